"""The forms in which CVXPY takes integers and linear terms, through run and from_cvxpy."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize

import farmlib as fl
from farmlib import solvers
from farmlib.twostage import from_cvxpy


@pytest.mark.parametrize("kind", ["integer", "boolean"])
@pytest.mark.parametrize(
    ("shape", "given", "entries"),
    [
        (3, [], []),
        (3, [(0,), (2,)], [[0], [2]]),
        (3, [(0, 2)], [[0], [2]]),
        ((2, 3), [(1, 2)], [[1, 2]]),
        ((2, 3), {(0, 0), (1, 1)}, [[0, 0], [1, 1]]),
        ((2, 3), [(0, 0), (0, 2), (1, 1)], [[0, 0], [0, 2], [1, 1]]),
        ((2, 3), [(0, 2), (1, 0)], [[0, 2], [1, 0]]),  # there is no row 2, so these are entries
        ((2, 3), [(0, 1), (2, 0)], [[0, 2], [1, 0]]),  # and these are axes
        ((2, 3), ([0, 0], [1, 2]), [[0, 1], [0, 2]]),
        ((2, 3), ((0, 0), (1, 2)), [[0, 1], [0, 2]]),
        ((2, 3), np.ix_([1], [0, 2]), [[1, 0], [1, 2]]),
    ],
)
def test_an_index_list_makes_just_its_entries_whole(kind, shape, given, entries):
    def capped():
        x = cp.Variable(shape, name="x", **{kind: given})
        return x, cp.Problem(cp.Maximize(cp.sum(x)), [x <= 1.5])

    expected = np.full(shape, 1.5)
    for entry in entries:
        expected[tuple(entry)] = 1
    x, problem = capped()
    for _ in range(2):
        solvers.run(problem)
        assert x.value == pytest.approx(expected)
    x, problem = capped()
    assert from_cvxpy([x], [(1, problem)]).extensive_form().values["x"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shape", "given", "words"),
    [
        ((3, 3), [(0, 1), (2, 0)], "ambiguous"),
        (3, [np.array([False, False, True])], "True or False"),
        (3, [(3,)], "does not name entries"),
    ],
)
def test_an_index_list_in_doubt_is_refused(shape, given, words):
    x = cp.Variable(shape, integer=given)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x <= 1.5])
    for solve in solvers.run, lambda problem: from_cvxpy([x], [(1, problem)]):
        with pytest.raises(fl.SolveError, match=words):
            solve(problem)


def test_a_variable_keeps_its_index_list_and_a_parameter_is_read_again():
    x, cap = cp.Variable(3, integer=[(0,), (2,)]), cp.Parameter()
    written, problem = repr(x), cp.Problem(cp.Maximize(cp.sum(x)), [x <= cap])
    for cap.value, best in (1.5, 1 + 1.5 + 1), (2.25, 2 + 2.25 + 2):
        assert solvers.run(problem).value == problem.value == pytest.approx(best)
        assert problem.status == "optimal" and repr(x) == written


def test_the_entries_beside_a_boolean_may_be_negative():
    x = cp.Variable(4, boolean=[(0,), (1,)], integer=[(2,)])
    solvers.run(cp.Problem(cp.Minimize([1, -1, 1, 1] @ x), [x >= -2.5, x <= 7]))
    assert x.value == pytest.approx([0, 1, -2, -2.5])


def test_an_empty_index_list_leaves_a_linear_program_with_its_duals():
    x = cp.Variable(2, integer=np.nonzero([0, 0]))
    cap = x <= 1.5
    solvers.run(cp.Problem(cp.Maximize([2, 3] @ x), [cap]))
    assert cap.dual_value == pytest.approx([2, 3])


def shortfall(x, demand):
    bought = cp.Variable(3, nonneg=True)
    inner = cp.Problem(cp.Minimize(2 * cp.sum(bought)), [x + bought >= demand])
    return partial_optimize(inner, [bought])


def support(x, demand):
    price = cp.Variable(3)
    return cp.suppfunc(price, [price >= -1, price <= 2])(demand - x)


def either(x, demand):
    a, b = cp.Variable(boolean=True), cp.Variable(boolean=True)
    return cp.norm1(x - demand * cp.logic.Or(a, b)) + cp.norm1(x - demand) + a + 2 * b


TERMS = {
    "partial_optimize": shortfall,
    "suppfunc": support,
    "logic": either,
    "indicator": lambda x, demand: indicator([x >= demand - 1, cp.norm1(x) <= 30]),
    "cummax": lambda x, demand: cp.sum(cp.cummax(cp.abs(demand - x))),
    "cvar": lambda x, demand: 3 * cp.cvar(demand - x, 0.5),
    "dotsort": lambda x, demand: cp.dotsort(demand - x, [3, 1]),
    "power of 1": lambda x, demand: cp.sum(cp.power(cp.pos(demand - x), 1)),
    "exp of a parameter": lambda x, demand: cp.exp(cp.Parameter(value=0.1)) + cp.norm1(x - demand),
    "squared parameter": lambda x, demand: cp.Parameter(value=3) ** 2 + cp.norm1(x - demand),
}


@pytest.mark.parametrize("solvers_installed", ["every solver"], indirect=True)
@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_a_linear_form_agrees_with_cvxpy_on_the_extensive_form(term):
    x = cp.Variable(3, bounds=[0, 9])
    demands = {0.3: np.array([1.5, 4, 2]), 0.7: np.array([5, 1, 3.2])}
    years = [(p, cp.Problem(cp.Minimize(0.4 * cp.sum(x) + term(x, d)))) for p, d in demands.items()]
    whole = sum(p * year for p, year in years)
    best = whole.solve(solver="HIGHS" if whole.is_mixed_integer() else "CLARABEL", ignore_dpp=True)
    left = x.value.copy()
    assert from_cvxpy([x], years).extensive_form().objective == pytest.approx(best, abs=1e-5)
    assert np.array_equal(x.value, left)


@pytest.mark.parametrize("solvers_installed", ["every solver"], indirect=True)
@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_an_index_list_is_the_same_as_a_separate_integer_in_any_linear_form(term):
    def solve(x, rows):
        cost = 0.4 * cp.sum(x) + term(x, np.array([1.5, 4.2, 2.4]))
        return solvers.run(cp.Problem(cp.Minimize(cost), rows)).value

    plain = cp.Variable(3, bounds=[0, 9])
    best = solve(plain, [plain[[0, 2]] == cp.Variable(2, integer=True)])
    assert solve(cp.Variable(3, bounds=[0, 9], integer=[(0,), (2,)]), []) == pytest.approx(best)


def test_scenarios_may_share_a_partial_optimize():
    """Stock costs 1 and a shortfall 2, so all 6 units are stocked. The mean fee is 1.5."""
    x = cp.Variable(3, nonneg=True)
    cost = cp.sum(x) + shortfall(x, np.array([1, 2, 3]))
    years = [(0.5, cp.Problem(cp.Minimize(cost + fee))) for fee in (1, 2)]
    assert from_cvxpy([x], years).extensive_form().objective == pytest.approx(7.5)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (lambda x: cp.dotsort(cp.square(x), [3, 1]), "it has power"),
        (lambda x: indicator([cp.exp(x) <= 2]), "it has exp"),
        (lambda x: indicator([cp.abs(x) >= 1]), "faces the wrong way"),
        (lambda x: indicator([cp.FiniteSet(x, [1, 7])]), "ignores a FiniteSet"),
    ],
)
def test_what_hides_inside_a_linear_form_is_named(term, words):
    x = cp.Variable(3)
    with pytest.raises((fl.CaseError, fl.SolveError), match=words):
        from_cvxpy([x], [(1, cp.Problem(cp.Minimize(term(x))))])


def test_a_parameter_with_no_value_is_named():
    x = cp.Variable()
    with pytest.raises(fl.CaseError, match="cap, which has no value"):
        solvers.run(cp.Problem(cp.Maximize(x), [x <= cp.Parameter(name="cap")]))


def test_deep_nesting_is_named():
    stock = x = cp.Variable(nonneg=True)
    for _ in range(200):
        stock = 0.99 * stock + 1
    with pytest.raises(fl.CaseError, match="nested too deeply"):
        from_cvxpy([x], [(1, cp.Problem(cp.Minimize(stock)))])
    for call in (solvers.run, solvers.relaxation):
        with pytest.raises(fl.CaseError, match="nested too deeply"):
            call(cp.Problem(cp.Minimize(stock)))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    "distance",
    [
        lambda miss: cp.abs(2 * miss),
        lambda miss: cp.abs(cp.multiply(2, miss)),
        lambda miss: cp.maximum(2 * miss, -2 * miss),
        lambda miss: cp.max(cp.hstack([2 * miss, -2 * miss])),
        lambda miss: cp.norm_inf(cp.hstack([2 * miss, miss])),
        lambda miss: cp.pos(2 * miss) + cp.neg(2 * miss),
    ],
)
def test_no_bound_that_cvxpy_works_out_for_itself_cuts_off_the_optimum(distance, integer):
    """Past 5, a unit of x costs 2 and earns 3. So x is 9, at a cost of 2 * 4 - 27."""
    x = cp.Variable(2, integer=integer)
    cost = distance(np.array([1.0, 2.0]) @ x - 5) - 3 * x[0]
    problem = cp.Problem(cp.Minimize(cost), [x >= 0, x <= 9, x[1] == 0])
    assert solvers.run(problem).value == pytest.approx(-19)
    assert solvers.relaxation(problem) == pytest.approx(-19)
