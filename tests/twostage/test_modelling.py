"""Problems stated in CVXPY: by hand, against Birge and Louveaux, and a beginner's slips."""

import math

import cvxpy as cp
import numpy as np
import pytest

import farmlib as fl
from farmlib.twostage import from_cvxpy

METHODS = {
    "extensive": lambda problem: problem.extensive_form(),
    "single": lambda problem: problem.l_shaped(),
    "multiple": lambda problem: problem.l_shaped("multiple"),
    "boxed": lambda problem: problem.l_shaped("multiple", trust_region=True),
    "hedging": lambda problem: problem.progressive_hedging(),
}
every_method = pytest.mark.parametrize("solve", METHODS.values(), ids=METHODS)


def shop(order, demand, rent=0.0):
    sold = cp.Variable(nonneg=True, name="sold")
    return cp.Problem(cp.Maximize(3 * sold - order - rent), [sold <= order, sold <= demand])


def newsvendor(rent=0.0, **attributes):
    order = cp.Variable(nonneg=True, name="order", **attributes)
    return from_cvxpy([order], [(0.5, shop(order, demand, rent)) for demand in (10, 20)])


def farmer():
    acres = cp.Variable(3, nonneg=True, name="acres")

    def year(factor):
        grown = cp.multiply(factor * np.array([2.5, 3, 20]), acres)
        spare = grown[:2] - [200, 240]
        grain = cp.minimum(cp.multiply([170, 150], spare), cp.multiply([238, 210], spare))
        beets = 36 * grown[2] - 26 * cp.pos(grown[2] - 6000)
        profit = cp.sum(grain) + beets - np.array([150, 230, 260]) @ acres
        return cp.Problem(cp.Maximize(profit), [cp.sum(acres) <= 500])

    return from_cvxpy([acres], [(1 / 3, year(factor)) for factor in (1.2, 1, 0.8)])


@every_method
def test_the_answer_is_in_the_students_sense_with_her_constant(solve):
    result = solve(newsvendor(rent=7))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(3 * 15 - 20 - 7, abs=1e-4)
    assert result.objective <= result.bound <= result.objective + 1e-4
    assert result.values == {"order": pytest.approx(20, abs=1e-3)}


@every_method
def test_the_textbook_farmer_with_no_recourse_variable_written(solve):
    result = solve(farmer())
    assert result.objective == pytest.approx(108_390, rel=1e-5)
    assert result.values["acres"] == pytest.approx([170, 80, 250], abs=0.05)
    assert result.names == ("acres[0]", "acres[1]", "acres[2]")


def test_the_value_of_information_is_positive_when_maximising():
    value = farmer().value_of_information()
    assert (value.evpi, value.vss) == pytest.approx((7015.56, 1150), abs=0.01)
    assert (value.wait_and_see, value.mean_value) == pytest.approx((115_405.56, 118_600), abs=0.01)
    assert value.mean_value_x == pytest.approx([120, 80, 300])


def test_the_log_and_the_cuts_are_in_her_sense_too():
    result = newsvendor().l_shaped()
    assert (result.history.lower <= 25 + 1e-9).all() and (result.history.upper >= 25 - 1e-9).all()
    for order in (0, 5, 15, 30):
        takings = 1.5 * (min(order, 10) + min(order, 20))
        assert (result.cuts.constant + result.cuts["slope order"] * order >= takings - 1e-9).all()
    assert "expected value" in result._repr_html_()


@every_method
def test_matrix_variables_are_flattened_in_c_order(solve):
    """Each entry goes to the median of its three targets."""
    grid, level = cp.Variable((2, 3), name="grid"), cp.Variable(name="level", bounds=[-4, -1])
    middle = np.array([[1, -2, 3], [-4, 5, 6]])

    def year(shift):
        miss = cp.Variable((2, 3))
        goal = cp.Minimize(cp.sum(cp.abs(miss)) + level)
        return cp.Problem(goal, [miss == grid - middle - shift, cp.abs(grid) <= 50])

    problem = from_cvxpy([level, grid], [(1 / 3, year(shift)) for shift in (-1, 0, 5)])
    result = solve(problem)
    assert result.x == pytest.approx([-4, 1, -2, 3, -4, 5, 6], abs=1e-3)
    assert result.values["grid"] == pytest.approx(middle, abs=1e-3)
    assert result.objective == pytest.approx(6 * 2 - 4, abs=1e-4)
    assert problem.expected_cost({"grid": middle + 1, "level": -1}) == pytest.approx(6 * 7 / 3 - 1)


@every_method
def test_a_scenario_needs_no_recourse_and_no_constraints(solve):
    x = cp.Variable(bounds=[0, 10], name="x")
    years = [cp.Problem(cp.Maximize(3 * x)), cp.Problem(cp.Maximize(1 - x), [x <= 4])]
    result = solve(from_cvxpy([x], [(0.5, year) for year in years]))
    assert (result.objective, result.x[0]) == pytest.approx((4.5, 4), abs=1e-4)


def test_a_first_stage_price_may_be_random():
    x = cp.Variable(bounds=[0, 10])
    years = [(0.5, cp.Problem(cp.Maximize(gain * x))) for gain in (3, -1)]
    value = from_cvxpy([x], years).value_of_information()
    assert (value.stochastic, value.wait_and_see, value.vss) == pytest.approx((10, 15, 0))


def test_a_limit_that_differs_by_scenario_is_lifted_by_foresight():
    x = cp.Variable(nonneg=True)
    years = [(0.5, cp.Problem(cp.Maximize(x), [x <= most])) for most in (2, 6)]
    value = from_cvxpy([x], years).value_of_information()
    assert (value.stochastic, value.evpi, value.mean_value, value.vss) == (2, 2, 4, math.inf)


def test_parameters_are_read_as_each_scenario_is_taken():
    order, demand = cp.Variable(nonneg=True), cp.Parameter()
    one = shop(order, demand)

    def years():
        for value in (10, 20):
            demand.value = value
            yield 0.5, one

    assert from_cvxpy([order], years()).extensive_form().objective == pytest.approx(25)
    own = [(0.5, shop(order, cp.Parameter(value=value))) for value in (10, 20)]
    assert from_cvxpy([order], own).extensive_form().objective == pytest.approx(25)
    with pytest.warns(fl.CaseWarning, match="only the last value"):
        from_cvxpy([order], list(years()))


def test_her_problems_are_left_as_they_were():
    order = cp.Variable(nonneg=True)
    years = [(0.5, shop(order, demand)) for demand in (10, 20)]
    from_cvxpy([order], years).extensive_form()
    assert order.value is None
    assert years[0][1].solve(cp.HIGHS) == pytest.approx(20)


def test_names_stay_text_and_twins_are_told_apart():
    a, b = (cp.Variable(bounds=[0, most], name="<b>") for most in (1, 2))
    result = from_cvxpy([a, b], [(1, cp.Problem(cp.Maximize(a + b)))]).extensive_form()
    assert result.values == {"<b> (1)": 1, "<b> (2)": 2}
    assert "<b>" not in result._repr_html_()


def test_no_optimum_is_worded_in_her_sense():
    x = cp.Variable(nonneg=True)
    with pytest.raises(fl.SolveError, match="expected value rises without end"):
        from_cvxpy([x], [(1, cp.Problem(cp.Maximize(x)))]).extensive_form()


def test_a_recourse_without_end_is_worded_in_her_sense_throughout():
    x, y = cp.Variable(bounds=[0, 1]), cp.Variable(nonneg=True)
    with pytest.raises(fl.SolveError, match=r"recourse value .* rises .* a value with the wrong"):
        from_cvxpy([x], [(1, cp.Problem(cp.Maximize(x + y)))]).l_shaped()


def refusal(first_stage, problems):
    with pytest.raises(fl.CaseError) as caught:
        from_cvxpy(first_stage, [(1 / len(problems), problem) for problem in problems])
    return str(caught.value)


@pytest.mark.parametrize("name", ["order", None])
def test_a_first_stage_made_anew_in_each_scenario(name):
    orders = [cp.Variable(nonneg=True, name=name) for _ in range(3)]
    years = [shop(order, 10) for order in orders[1:]]
    for listed in ([orders[0]], [orders[1]], [orders[2]], orders[1:]):
        assert "made anew in each scenario" in refusal(listed, years)


def test_a_recourse_variable_shared_by_the_scenarios():
    order, sold = cp.Variable(), cp.Variable(name="sold")
    years = [cp.Problem(cp.Maximize(sold - order), [sold <= order, sold <= d]) for d in (1, 2)]
    assert "scenarios[0] and scenarios[1] share the variable sold" in refusal([order], years)


def test_mixed_senses():
    order = cp.Variable(nonneg=True)
    assert "senses are mixed" in refusal([order], [shop(order, 1), cp.Problem(cp.Minimize(order))])


@pytest.mark.parametrize(
    "term, words",
    [
        (lambda x, y: cp.square(y), "power"),
        (lambda x, y: -cp.log(y), "log"),
        (lambda x, y: cp.norm(cp.hstack([x, y]), 2), "pnorm"),
        (lambda x, y: x * y, "multiplies or divides"),
        (lambda x, y: x / y, "multiplies or divides"),
        (lambda x, y: -cp.abs(y), "faces the wrong way"),
    ],
)
def test_a_term_that_is_not_linear(term, words):
    x, y = cp.Variable(nonneg=True, name="x"), cp.Variable(name="y")
    for wrong in cp.Problem(cp.Minimize(term(x, y))), cp.Problem(cp.Minimize(x), [term(x, y) <= 1]):
        message = refusal([x], [cp.Problem(cp.Minimize(x)), wrong])
        assert "scenarios[1] is not linear" in message and words in message


def test_other_slips():
    x = cp.Variable(2, nonneg=True)
    year = cp.Problem(cp.Minimize(cp.sum(x)))
    assert "not a CVXPY Variable" in refusal([x[0]], [year])
    assert "each once" in refusal([x, x], [year])
    assert "price, which has no value" in refusal(
        [x], [cp.Problem(cp.Minimize(cp.Parameter(name="price") * x[0]))]
    )
    assert "scenarios[1]" in refusal([x], [year, cp.Problem(year.objective, [x >= math.nan])])
    for scenarios, words in ([year], "must be a pair"), ([], "empty"), ([(0.5, year)], "sum to"):
        with pytest.raises(fl.CaseError, match=words):
            from_cvxpy([x], scenarios)


def test_rounded_probabilities_are_rescaled_with_a_warning():
    order = cp.Variable(nonneg=True)
    with pytest.warns(fl.CaseWarning, match="rescaled"):
        problem = from_cvxpy([order], [(0.333, shop(order, demand)) for demand in (10, 20, 30)])
    assert problem.expected_cost([30]) == pytest.approx(3 * 20 - 30)


def test_a_finite_set_reads_its_parameter_in_each_scenario():
    order, sold, lot = cp.Variable(nonneg=True), cp.Variable(), cp.Parameter()
    rules = [sold <= order, cp.FiniteSet(sold, cp.hstack([0, lot]))]
    one = cp.Problem(cp.Maximize(3 * sold - order), rules)

    def years():
        for lot.value in (10, 20):
            yield 0.5, one

    assert from_cvxpy([order], years()).extensive_form().objective == pytest.approx(3 * 15 - 20)


def test_a_factor_of_unknown_sign_is_not_called_a_product_of_variables():
    x = cp.Variable(2)
    fine = cp.Problem(cp.Minimize(cp.Parameter(value=2) * cp.pos(x[0])))
    assert "needs nonneg=True" in refusal([x], [fine])
    mixed = cp.Problem(cp.Minimize(np.array([1, -1]) @ cp.abs(x)))
    assert "faces the wrong way" in refusal([x], [mixed])


@pytest.mark.parametrize(
    "order, promise, vss",
    [("abcd", 22, 0.5), ("bacd", 22, 0.5), ("cadb", 22, 0.5), ("abdc", math.nan, math.nan)],
)
def test_constraints_in_another_order_are_not_averaged_with_the_wrong_ones(order, promise, vss):
    """Mean demand is 7, so the mean-value plan is (2, 7). It earns 17.5, and (2, 8) earns 18."""
    x = cp.Variable(2, nonneg=True)

    def year(demand, order):
        y = cp.Variable(2, nonneg=True)
        rules = {"a": x[0] <= 2, "b": x[1] <= 8, "c": y <= x, "d": y <= demand}
        return cp.Problem(cp.Maximize(5 * y[0] + 3 * y[1] - cp.sum(x)), [rules[n] for n in order])

    value = from_cvxpy([x], [(0.5, year(4, "abcd")), (0.5, year(10, order))]).value_of_information()
    assert (value.mean_value, value.vss) == pytest.approx((promise, vss), nan_ok=True)


@every_method
@pytest.mark.parametrize(
    "clash",
    [lambda x, y: [x >= 5, x <= 3], lambda x, y: [y >= 5, y <= 3], lambda x, y: [2 * x == 7]],
)
def test_bounds_that_cross_are_infeasible(solve, clash):
    x, y = cp.Variable(integer=True), cp.Variable(nonneg=True)
    year = cp.Problem(cp.Minimize(x + 2 * y), [x + y >= 1, *clash(x, y)])
    problem = from_cvxpy([x], [(1, year)])
    assert problem.expected_cost([3]) == math.inf
    with pytest.raises(fl.SolveError, match="is infeasible"):
        solve(problem)


def test_free_integers_in_the_master():
    """Each entry is best at its middle demand. The third must go up from 22.5, which costs 0.05."""
    x, sizes = cp.Variable(4, integer=[(1, 2)]), np.arange(1, 5)

    def year(demand):
        short = cp.Variable(4, nonneg=True)
        return cp.Problem(cp.Minimize(cp.sum(x + 3 * short)), [x + short >= demand * sizes])

    problem = from_cvxpy([x], [(0.2, year(3)), (0.5, year(7.5)), (0.3, year(12))])
    result = problem.l_shaped("multiple", time_limit=60)
    assert result.objective == pytest.approx(75 + 0.9 * 45 + 0.05)
