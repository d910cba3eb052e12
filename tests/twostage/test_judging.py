"""Judging a plan: its outcomes, its recourse and duals, its CVaR and its optimality gap."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import farmlib as fl
from farmlib import twostage
from farmlib.twostage import Scenario, TwoStageLP, from_samples, optimality_gap, recourse

INF = np.inf


def stall(demands, *, firm=False, whole=False, sense=-1, probabilities=None):
    """Buy at 1 and sell at 3. A firm demand must all be met, and whole sales go in pairs."""
    order, sold = cp.Variable(nonneg=True, name="order"), cp.Variable(integer=whole)
    demand, units = cp.Parameter(name="demand"), (2 if whole else 1) * sold
    rows = [units <= order, units == demand if firm else units <= demand, order <= 100]
    goal = cp.Maximize(3 * units - order) if sense < 0 else cp.Minimize(order - 3 * units)
    day = cp.Problem(goal, rows)
    return from_samples([order], day, {demand: demands}, probabilities=probabilities)


def objectives(problem, plan):
    return pytest.approx(problem.outcomes(plan).objective.tolist())


def test_each_scenario_has_its_own_first_stage_cost_and_constant_from_every_source(tmp_path):
    x, y = cp.Variable(nonneg=True, name="x"), cp.Variable(nonneg=True)
    c, d = cp.Parameter(), cp.Parameter()
    day = cp.Problem(cp.Maximize(d - c * x - y), [y >= 5 - x])
    sampled = from_samples([x], day, {c: [1, 4], d: [100, 0]}, probabilities=[0.25, 0.75])
    days = [cp.Problem(cp.Maximize(b - a * x - cp.pos(5 - x))) for a, b in [(1, 100), (4, 0)]]
    listed = twostage.from_cvxpy([x], zip([0.25, 0.75], days, strict=True))
    for problem in (sampled, listed, twostage.read_smps(sampled.write_smps(tmp_path))):
        assert objectives(problem, {"x": 2}) == [95, -11]
        assert problem.with_cvar(1, 0.5).extensive_form().objective == pytest.approx(-5)
        assert problem.value_of_information().wait_and_see == pytest.approx(20)


def test_smps_files_may_have_a_random_first_stage_cost_and_constant(tmp_path):
    files = {
        "cor": "NAME\nROWS\n N COST\n L TOP\n G NEED\nCOLUMNS\n X COST 1 TOP 1\n X NEED 1\n"
        " Y COST 1 NEED 1\nRHS\n B TOP 9 NEED 5\n",
        "tim": "TIME\nPERIODS\n X TOP ONE\n Y NEED TWO\n",
        "sto": "STOCH\nSCENARIOS DISCRETE\n SC A ROOT 0.5 TWO\n B COST -100\n"
        " SC C ROOT 0.5 TWO\n X COST 4\n",
    }
    for suffix, text in files.items():
        (tmp_path / f"small.{suffix}").write_text(text + "ENDATA\n")
    assert objectives(twostage.read_smps(tmp_path), [2]) == [105, 11]


@pytest.mark.parametrize("sense", [1, -1])
def test_a_scenario_that_fails_leaves_the_others_filled_in(sense):
    demands = np.random.default_rng(0).uniform(0, 30, 1500)  # enough for several batches
    expected = np.where(demands <= 29.9, 29.9 - 3 * demands, INF)
    assert np.isinf(expected).any()
    assert objectives(stall(demands, firm=True, sense=sense), [29.9]) == sense * expected
    whole = stall([4, 5, 6, 40], firm=True, whole=True, sense=sense)
    assert objectives(whole, [10]) == sense * np.array([-2, INF, -8, INF])


def test_a_scenario_may_be_unbounded_or_have_probability_0():
    days = [Scenario(p, [q], [[-1]], [[-1]], [-10]) for p, q in [(0.5, 3), (0.5, -1), (0, 5)]]
    assert objectives(TwoStageLP(c=[1], scenarios=days), [4]) == [22, -INF, 34]
    assert objectives(stall([10, 20], probabilities=[1, 0]), [15]) == [15, 30]


def test_tiny_units_come_back_as_they_were_given():
    days = [Scenario(0.5, [3e-5], [[-1]], [[-1]], [-demand]) for demand in (1e-6, 2e-6)]
    problem = TwoStageLP(c=[1e-5], scenarios=days)
    assert (problem.outcomes([1e-6]).objective * 1e11).tolist() == pytest.approx([1, 4])
    assert problem.with_cvar(1, 0.5).l_shaped().objective * 1e11 == pytest.approx(2)


def test_a_plan_that_breaks_the_first_stage_fails_everywhere_with_a_warning():
    with pytest.warns(fl.CaseWarning, match="breaks a first-stage constraint"):
        assert objectives(stall([10, 20]), [101]) == [-INF, -INF]
    assert objectives(stall([10, 20]), [100 + 1e-9]) == [-70, -40]
    with pytest.raises(fl.CaseError, match="outcomes: plan needs these names"):
        stall([10, 20]).outcomes({"bid": 1})
    with pytest.raises(fl.SolveError, match="time limit"):
        stall([10, 20]).outcomes([5], time_limit=0)


def depots(integer=False):
    """Open depots, and then ship to two towns, or pay 20 for each unit that is short."""
    is_open = cp.Variable(3, boolean=True, name="open")
    ship = cp.Variable((3, 2), nonneg=True, integer=integer, name="ship")
    need, room = cp.Parameter(2, value=[7.0, 6]), cp.Parameter(3, value=[5.0, 9, 20])
    short = cp.Variable(2, nonneg=True)
    cost = [10, 15, 40] @ is_open + cp.sum(cp.multiply(np.array([[1, 4], [3, 2], [1, 1]]), ship))
    rows = [cp.sum(ship, 0) + short == need, cp.sum(ship, 1) <= cp.multiply(room, is_open)]
    rows += [cp.sum(is_open) <= 2, is_open[0] <= 1]
    return cp.Problem(cp.Minimize(cost + 20 * cp.sum(short)), rows), is_open, ship, need, room


@pytest.mark.parametrize("error", [0, 1e-9, -1e-9])
def test_the_duals_are_the_slopes_by_finite_differences(error):
    day, is_open, ship, need, room = depots()
    plan = {"open": np.array([1, 1, 0]) + error}
    base = recourse(day, plan).value
    assert base == day.value == pytest.approx(25 + 5 + 6 + 12)
    assert is_open.value.tolist() == [1, 1, 0]
    assert ship.value == pytest.approx(np.array([[5, 0], [2, 6], [0, 0]]))
    duals = [np.copy(row.dual_value) for row in day.constraints]
    assert duals[2:] == [0, 0]
    for parameter, dual in zip((need, room), duals, strict=False):
        for i in range(2):
            usual = parameter.value
            parameter.value = usual + 0.01 * (np.arange(len(usual)) == i)
            assert (recourse(day, plan).value - base) / 0.01 == pytest.approx(-dual[i], abs=1e-6)
            parameter.value = usual


def test_the_problem_is_as_it_was_after_recourse():
    day, is_open, *_ = depots()
    before = str(day)
    assert recourse(day, {"open": [0, 0, 1]}).value == pytest.approx(53)
    assert str(day) == before
    assert fl.solvers.run(day).value == pytest.approx(48)


def test_integer_recourse_has_no_duals():
    day, _, ship, need, room = depots(integer=True)
    room.value = [5.5, 9, 20]
    assert recourse(day, {"open": [1, 1, 0]}).value == pytest.approx(48)
    assert ship.value[0, 0] == 5 and all(row.dual_value is None for row in day.constraints)


@pytest.mark.parametrize("plan", [[1, 1, 1], [0.5, 0, 0], [-1, 0, 0]])
def test_recourse_refuses_an_infeasible_plan_and_leaves_no_old_answer(plan):
    day, _, ship, *_ = depots()
    recourse(day, {"open": [1, 0, 0]})
    with pytest.raises(fl.SolveError, match="plan is infeasible") as stop:
        recourse(day, {"open": plan})
    assert (stop.value.status, ship.value, day.value) == ("infeasible", None, None)


def test_rounding_in_a_plan_is_forgiven_behind_a_large_factor_or_inside_a_norm():
    x, y = cp.Variable(2, name="x"), cp.Variable(nonneg=True)
    day = cp.Problem(cp.Maximize(2 * y), [y <= 1e6 * x[0] + x[1] - 3, x >= 0, cp.norm1(x) <= 4])
    for plan, value in ([-1e-9, 3], 0), ([0, 3 - 1e-8], 0), ([0, 4 + 1e-8], 2):
        assert recourse(day, {"x": plan}).value == pytest.approx(value, abs=1e-6)
    assert [np.max(row.dual_value) for row in day.constraints] == pytest.approx([2, 0, 0])


def test_variables_without_names_or_with_one_name():
    plain, one = cp.Variable(bounds=[0, 1]), cp.Variable(name="x", bounds=[0, 2])
    grid, d = cp.Variable((2, 3), name="x", bounds=[0, np.arange(6).reshape(2, 3)]), cp.Parameter()
    day = cp.Problem(cp.Maximize(plain + one + cp.sum(grid) + d))
    values = from_samples([plain, one, grid], day, {d: [0, 1]}).extensive_form().values
    d.value = 0
    assert recourse(day, values).value == pytest.approx(18)
    assert grid.value.tolist() == [[0, 1, 2], [3, 4, 5]]
    twin = cp.Variable(name="x", bounds=[0, 5])
    other = cp.Variable(name="y", bounds=[0, 1])
    day = cp.Problem(cp.Maximize(one + 10 * twin - other))
    assert recourse(day, {one: 1, twin: 2}).value == pytest.approx(21)
    for values, message in [
        ({"x (1)": 1, "x (2)": 2}, "2 variables could be x"),
        ({one: 1, "y": 1, other: 1}, "the same variable"),
        ({"z": 1}, "no variable z"),
        ({one: [1, 2]}, r"no variable x of shape \(2,\)"),
        ({one: np.nan}, "x is nan"),
        ([1, 2], "plan by name"),
    ]:
        with pytest.raises(fl.CaseError, match=message):
            recourse(day, values)


def test_recourse_takes_a_product_of_parameters_as_a_bound():
    x, a = cp.Variable(name="x"), cp.Parameter(value=2)
    y = cp.Variable(bounds=[0, a * a])
    day = cp.Problem(cp.Maximize(a * y), [y <= x])
    for plan, used, dual in (3, 3, 2), (5, 4, 0):
        recourse(day, {"x": plan})
        assert [y.value, day.constraints[0].dual_value] == pytest.approx([used, dual])


def test_recourse_reads_a_finite_set_afresh():
    x, y, sizes = cp.Variable(name="x"), cp.Variable(), cp.Parameter(2)
    day = cp.Problem(cp.Maximize(y), [cp.FiniteSet(y, sizes), y <= x])
    for sizes.value, best in ([1, 4], 4), ([2, 9], 2):
        assert recourse(day, {"x": 5}).value == pytest.approx(best)


METHODS = {
    "extensive": lambda problem: problem.extensive_form(),
    "single": lambda problem: problem.l_shaped(),
    "multiple": lambda problem: problem.l_shaped("multiple"),
    "boxed": lambda problem: problem.l_shaped("multiple", trust_region=True),
    "hedging": lambda problem: problem.progressive_hedging(),
}


@pytest.mark.parametrize("solve", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize(
    ("weight", "mean", "worst"),
    [(0, 108_390, 48_820), (0.5, 107_100, 56_800), (5 / 6, 103_313.33, 57_640), (1, None, 59_950)],
)
def test_cvar_gives_the_figures_of_the_chapter_on_risk(solve, weight, mean, worst):
    problem = twostage.textbook_farmer().with_cvar(weight, tail=0.2)
    best = solve(problem)
    assert best.status == "optimal"
    assert -best.objective == pytest.approx((1 - weight) * (mean or 0) + weight * worst, rel=1e-5)
    assert problem.expected_cost(best.values) == pytest.approx(best.objective, rel=1e-5)
    assert -problem.outcomes(best.x).objective.max() == pytest.approx(worst, rel=1e-4)
    assert list(best.values) == list(best.names) == ["wheat", "corn", "beets"]
    for table in (getattr(best, name, None) for name in ("trials", "prices")):
        assert table is None or list(table) == ["wheat", "corn", "beets"]


@pytest.mark.parametrize("seed", range(8))
def test_cvar_agrees_with_a_search_over_plans_and_with_its_definition(seed):
    rng = np.random.default_rng(seed)
    demands, p = rng.integers(0, 20, 7), rng.dirichlet(np.ones(7))
    costs, fees = rng.uniform(0.5, 1.5, 7), rng.normal(0, 5, 7)
    weight, tail, sense = min(rng.uniform(0, 1.3), 1), rng.uniform(0.02, 0.9), (-1) ** seed
    x = cp.Variable(integer=True, bounds=[0, 20], name="x")
    demand, cost, fee = cp.Parameter(), cp.Parameter(), cp.Parameter()
    profit = 3 * cp.minimum(x, demand) - cost * x - fee
    day = cp.Problem(cp.Maximize(profit) if sense > 0 else cp.Minimize(-profit))
    plain = from_samples([x], day, {demand: demands, cost: costs, fee: fees}, probabilities=p)
    problem = plain.with_cvar(weight, tail)

    def score(profits):
        return (1 - weight) * profits @ p + weight * fl.risk.cvar(profits, p, tail)

    plans = np.arange(21)[:, None]
    profits = 3 * np.minimum(plans, demands) - costs * plans - fees
    for name in ("extensive", "single", "boxed"):
        assert sense * METHODS[name](problem).objective == pytest.approx(score(profits).max())
    assert sense * problem.expected_cost([9]) == pytest.approx(score(profits)[9])
    assert objectives(problem, [9]) == sense * profits[9]
    value = problem.value_of_information()
    assert value.evpi == pytest.approx(score(profits.max(axis=0)) - score(profits).max())
    (usual,) = plain.value_of_information().mean_value_x.astype(int)
    assert value.vss == pytest.approx(score(profits).max() - score(profits)[usual], abs=1e-7)
    assert value.x.shape == value.mean_value_x.shape == (1,)


def test_the_cuts_of_a_cvar_problem_meet_its_objective_at_the_best_plan():
    problem = stall([10, 20, 30, 40]).with_cvar(0.5, 0.3)
    best = problem.l_shaped()
    assert list(best.cuts) == ["iteration", "kind", "scenario", "constant", "slope order"]
    # The best order is 20. It sells for 30, 60, 60 and 60, and the threshold is 60.
    later = 0.5 * 52.5 - 0.5 * (30 / 4) / 0.3
    assert (best.cuts.constant + best.cuts["slope order"] * 20).min() == pytest.approx(later)


def test_the_edges_of_cvar(tmp_path):
    plain = stall([10, 20, 30, 90], probabilities=[0.2, 0.4, 0.4, 0])
    careful = plain.with_cvar(1, 1e-12)
    assert careful.l_shaped().objective == pytest.approx(20)
    assert careful.expected_cost([30]) == pytest.approx(0)
    for same in (plain, plain.with_cvar(0, 0.1), plain.with_cvar(1, 1), careful.with_cvar(0, 0.1)):
        assert same.l_shaped().objective == pytest.approx(36)
    assert careful.with_cvar(0.5, 0.4).expected_cost([30]) == pytest.approx((36 + 15) / 2)
    assert stall([10]).with_cvar(0.5, 0.1).l_shaped().objective == pytest.approx(20)
    assert stall([10, 20], firm=True).with_cvar(0.5, 0.1).expected_cost([15]) == -INF
    assert "x of size 1" in repr(careful) and "CVaR" in repr(careful)
    with pytest.raises(fl.CaseError, match="no place for a CVaR"):
        careful.write_smps(tmp_path)
    for weight, tail in (2, 0.1), (-1, 0.1), (0.5, 0), (0.5, 10), ("a", 0.1):
        with pytest.raises(fl.CaseError, match="with_cvar: "):
            plain.with_cvar(weight, tail)


def test_cvar_with_integer_recourse_is_solved_whole_and_refused_by_cuts():
    day, is_open, _, need, _ = depots(integer=True)
    problem = from_samples([is_open], day, {need: [[2, 2], [7, 6], [12, 9]]}).with_cvar(1, 1 / 3)
    assert problem.extensive_form().objective == pytest.approx(10 + 40 + 21)
    with pytest.raises(fl.SolveError, match=r"with_cvar.*Use extensive_form") as stop:
        problem.l_shaped()
    assert stop.value.status == "unsupported"


def test_hedging_a_cvar_is_refused_with_highs_alone(monkeypatch):
    monkeypatch.setattr(twostage.problem, "is_installed", lambda name: False)
    with pytest.raises(fl.SolveError, match="needs Clarabel"):
        stall([10, 20]).with_cvar(0.5, 0.5).progressive_hedging()


def uniform_days(n, rng):
    """With demand uniform up to 30, an order x earns 2 x - x^2 / 20, which is 20 at x = 20."""
    days = [Scenario(1 / n, [-3], [[-1], [0]], [[1], [1]], [0, d]) for d in rng.uniform(0, 30, n)]
    return TwoStageLP(c=[1], scenarios=days)


def test_the_gap_is_that_of_the_procedure_written_out():
    drawn = []

    def draw(n, rng):
        drawn.append(rng.uniform(0, 30, n))
        return stall(drawn[-1])

    found = optimality_gap(draw, {"order": 14}, size=10, batches=5, confidence=0.9, seed=3)
    assert len(np.unique(drawn)) == 50
    assert not np.isin(np.random.default_rng(3).uniform(0, 30, 10), drawn).any()
    optima = np.array([max(3 * np.minimum(x, d).mean() - x for x in d) for d in drawn])
    earned = 3 * np.minimum(14, drawn).mean(axis=1) - 14
    assert found.table.optimum.tolist() == pytest.approx(optima)
    assert found.table.objective.tolist() == pytest.approx(earned)
    assert found.gap == pytest.approx(np.mean(optima - earned))
    assert found.limit == pytest.approx(
        found.gap + stats.t.ppf(0.9, 4) * stats.sem(optima - earned)
    )
    again = optimality_gap(uniform_days, [14], size=10, batches=5, confidence=0.9, seed=3)
    assert again.limit == pytest.approx(found.limit)


def test_the_limit_covers_the_true_gap():
    runs = [optimality_gap(uniform_days, [10], size=20, batches=5, seed=s) for s in range(40)]
    assert sum(run.limit >= 5 for run in runs) >= 35  # the true gap is 20 - 15
    assert 4.5 < np.mean([run.gap for run in runs]) < 6.5


def test_a_cvar_threshold_comes_from_a_draw_of_its_own():
    drawn = []

    def draw(n, rng):
        drawn.append(rng.uniform(0, 30, n))
        return stall(drawn[-1]).with_cvar(1, 0.25)

    found = optimality_gap(draw, [25], size=10, batches=3)
    profits = 3 * np.minimum(25, drawn) - 25
    threshold = np.sort(profits[1])[2]  # the first batch has shown that there is a CVaR
    expected = threshold - np.maximum(threshold - profits[[0, 2, 3]], 0).mean(axis=1) / 0.25
    assert found.table.objective.tolist() == pytest.approx(expected)


def test_large_batches_get_the_same_answer(monkeypatch):
    small = optimality_gap(uniform_days, [10], size=30, batches=2)
    monkeypatch.setattr(twostage.lshaped, "LARGE", 0)
    monkeypatch.delattr(twostage.TwoStageProblem, "extensive_form")
    assert optimality_gap(uniform_days, [10], size=30, batches=2).gap == pytest.approx(small.gap)


def test_a_batch_that_is_cut_short_counts_by_its_bound(monkeypatch):
    exact, solve = optimality_gap(uniform_days, [10], size=5, batches=3), TwoStageLP.extensive_form

    def stopped(problem, time_limit):
        best = solve(problem)
        return replace(best, objective=INF, bound=best.bound - 2, status="time_limit")

    monkeypatch.setattr(TwoStageLP, "extensive_form", stopped)
    with pytest.warns(twostage.ConvergenceWarning, match="3 of the 3 batches"):
        assert optimality_gap(uniform_days, [10], size=5, batches=3).limit == pytest.approx(
            exact.limit + 2
        )
    with pytest.warns(twostage.ConvergenceWarning):
        assert optimality_gap(uniform_days, [10], time_limit=0).limit == INF


def test_an_infeasible_plan_is_told_its_scenarios():
    def draw(n, rng):
        return stall(pd.Series([5, 25, 6, 30], list("abcd")), firm=True)

    with pytest.raises(fl.SolveError, match=r"infeasible in 2 .*'b', 'd'.*outcomes") as stop:
        optimality_gap(draw, [10], size=4)
    assert stop.value.status == "infeasible"


@pytest.mark.parametrize(
    "wrong", [{"size": 0}, {"batches": 1}, {"confidence": 95}, {"confidence": 0.05}, {"seed": -1}]
)
def test_the_gap_names_a_bad_argument(wrong):
    with pytest.raises(fl.CaseError, match=f"optimality_gap: {next(iter(wrong))}"):
        optimality_gap(uniform_days, [10], **wrong)


def test_the_gap_needs_fresh_problems():
    for draw in (stall([1, 2]), lambda n, rng: rng.random(n)):
        with pytest.raises(fl.CaseError, match="must return a TwoStageProblem"):
            optimality_gap(draw, [10])
    with pytest.warns(fl.CaseWarning, match="all alike"):
        optimality_gap(lambda n, rng: stall([1, 2]), [10], batches=2)
