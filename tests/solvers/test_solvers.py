"""Each way in which CVXPY with SCIP can mislead, and that the wrapper does not."""

import _thread
import contextlib
import itertools
import math
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pyscipopt
import pytest

import farmlib as fl
from farmlib import solvers
from farmlib.formulations import LADDER
from farmlib.solvers.scip import _interruptible

pytestmark = pytest.mark.filterwarnings("error")


def knapsacks(sense=1, constant=1000):
    """Three knapsacks at once, small enough to enumerate. Returns the problem and its optimum."""
    rng = np.random.default_rng(4)
    weights = rng.integers(100, 1000, (3, 16))
    worth, room = weights.mean(axis=0) + rng.integers(0, 50, 16), weights.sum(axis=1) // 2
    choices = np.array(list(itertools.product((0, 1), repeat=16)))
    best = constant + (choices[(choices @ weights.T <= room).all(axis=1)] @ worth).max()
    x = cp.Variable(16, boolean=True)
    objective = cp.Maximize(constant + worth @ x)
    return cp.Problem(objective if sense == 1 else -objective, [weights @ x <= room]), sense * best


def test_a_row_with_one_variable_has_its_true_dual():
    """The textbook farmer's beets: a ton more quota earns 36 in place of 10."""
    at_quota, above = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    quota = at_quota <= 6000
    solvers.run(
        cp.Problem(cp.Maximize(36 * at_quota + 10 * above), [at_quota + above <= 7200, quota])
    )
    assert quota.dual_value == pytest.approx(26)


@pytest.mark.parametrize("boolean", [True, False])
def test_a_row_of_zeros_is_still_a_constraint(boolean):
    z = cp.Variable(boolean=boolean)
    assert solvers.run(cp.Problem(cp.Maximize(z), [z <= 1, 0 * z >= -1])).value == 1
    with pytest.raises(fl.SolveError, match="infeasible") as caught:
        solvers.run(cp.Problem(cp.Maximize(z), [z <= 1, 0 * z >= 1]))
    assert (caught.value.status, z.value) == ("infeasible", None)


def test_bounds_on_a_boolean_are_refused_and_an_equality_works():
    with pytest.raises(fl.SolveError, match="equality"):
        solvers.run(cp.Problem(cp.Maximize(cp.Variable(boolean=True, bounds=[0, 0]))))
    z = cp.Variable(boolean=True)
    assert solvers.run(cp.Problem(cp.Maximize(z), [z == 0])).value == 0


def test_a_time_limit_with_no_solution_leaves_no_stale_values():
    problem, best = knapsacks()
    assert solvers.run(problem).value == pytest.approx(best)
    with pytest.raises(fl.SolveError, match="Allow more time") as caught:
        solvers.run(problem, time_limit=0)
    assert caught.value.status == "time_limit"
    assert problem.variables()[0].value is None


@pytest.mark.parametrize("sense", [1, -1], ids=["maximise", "minimise"])
@pytest.mark.parametrize(
    ("limit", "status"), [({"node_limit": 1}, "node_limit"), ({"gap": 0.5}, "gap_limit")]
)
def test_each_limit_has_its_own_status_and_a_bound_with_the_constant_in_it(sense, limit, status):
    problem, best = knapsacks(sense, constant=1e5)
    outcome = solvers.run(problem, **limit, scip_params={"limits/restarts": 0})
    assert outcome.status == status
    value, bound, relaxed = (
        sense * v for v in (outcome.value, outcome.bound, solvers.relaxation(problem))
    )
    assert value - 1e-6 <= sense * best < bound
    assert status == "gap_limit" or bound <= relaxed + 1e-6
    assert outcome.gap == pytest.approx((bound - value) / value)


def market_split():
    """Any choice is a solution, and proving the best one takes days."""
    weights = np.random.default_rng(0).integers(0, 100, (8, 70))
    x, miss = cp.Variable(70, boolean=True), cp.Variable(8, nonneg=True)
    target = weights.sum(axis=1) // 2
    return cp.Problem(
        cp.Minimize(cp.sum(miss)), [weights @ x + miss == target]
    ), target - weights @ x


@pytest.mark.parametrize("solvers_installed", ["every solver"], indirect=True)
def test_ctrl_c_is_left_to_the_main_thread_while_scip_works_in_another():
    model = pyscipopt.Model()

    def catches():
        with _interruptible(model):
            return model.getParam("misc/catchctrlc")

    assert catches()
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(catches).result()


def test_the_stop_button_works_as_jupyter_presses_it_on_windows():
    problem, _ = market_split()
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(1, _thread.interrupt_main).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solvers.run(problem, node_limit=10**7)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert problem.status is None


def test_a_time_limit_keeps_the_best_solution():
    problem, misses = market_split()
    for seconds in (1, 4, 16, 64):  # a busy machine needs longer to find any solution
        with contextlib.suppress(fl.SolveError):
            outcome = solvers.run(problem, time_limit=seconds)
            break
    assert outcome.status == "time_limit"
    assert outcome.bound < outcome.value == pytest.approx(misses.value.sum())


@pytest.mark.parametrize(
    "build",
    [
        lambda case: fl.models.insurance(case, np.full(len(case.scenarios), 150.0)),
        fl.models.full,
        lambda case: fl.models.fixed_rate(case, 100),
        lambda case: fl.models.shared_product(case, 100),
        lambda case: LADDER["disaggregated"](case),
        lambda case: LADDER["candidate rates"](case),
    ],
)
def test_no_model_loops_over_its_scenarios(tiny, build):
    table = tiny.scenarios.loc[[0, 1, 2, 3] * 10].assign(probability=1 / 40)
    few, many = build(tiny), build(tiny.replace(scenarios=table))
    assert many.size.constraints > 5 * few.size.constraints
    assert len(many.problem.constraints) == len(few.problem.constraints)


def test_a_quadratic_objective_is_solved_accurately_and_not_by_scip(solvers_installed):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [170, 80, 280])), [cp.sum(x) <= 500])
    assert solvers.run(problem).value == pytest.approx(300)
    assert x.value == pytest.approx([160, 70, 270], abs=1e-5)
    assert problem.solver_stats.solver_name == (
        cp.HIGHS if solvers_installed == "HiGHS alone" else cp.CLARABEL
    )


def test_results_can_be_pickled(tiny):
    result = fl.models.known_weather(tiny).solve()
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.plan, copy.value, copy.values["t"]) == (result.plan, result.value, 160)
    best = fl.solve(tiny, "milp")
    assert pickle.loads(pickle.dumps(best)) == best


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("solve", [solvers.run, solvers.relaxation])
def test_no_optimum_is_an_error_that_says_why(solve, integer):
    x = cp.Variable(2, integer=integer)
    with pytest.raises(fl.SolveError, match="infeasible"):
        solve(cp.Problem(cp.Maximize(cp.sum(x)), [cp.sum(x) >= 2, x <= 0]))
    with pytest.raises(fl.SolveError, match="unbounded"):
        solve(cp.Problem(cp.Maximize(cp.sum(x)), [cp.sum(x) >= 2]))


def test_size_and_relaxation_of_a_problem_worked_by_hand():
    """The relaxation takes all of the first item and two thirds of the second."""
    x, spare = cp.Variable(2, boolean=True), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(7 + 5 * x[0] + 6 * x[1]), [2 * x[0] + 3 * x[1] + spare == 4])
    assert solvers.size(problem) == (3, 2, 1)
    assert solvers.run(problem).value == pytest.approx(13)
    assert solvers.relaxation(problem) == pytest.approx(16)
    assert x.value == pytest.approx([0, 1])
    with pytest.raises(fl.SolveError, match="linear"):
        solvers.relaxation(cp.Problem(cp.Minimize(cp.sum_squares(x))))


@pytest.mark.parametrize("boolean", [True, False])
@pytest.mark.parametrize(
    "limit", [{"time_limit": -1}, {"time_limit": math.nan}, {"gap": "1%"}, {"node_limit": 0.5}]
)
def test_a_bad_limit_is_named(limit, boolean):
    z = cp.Variable(boolean=boolean)
    with pytest.raises(fl.CaseError, match=next(iter(limit))):
        solvers.run(cp.Problem(cp.Maximize(z), [z <= 1]), **limit)


def test_limits_too_large_for_scip_mean_no_limit():
    problem, best = knapsacks()
    outcome = solvers.run(problem, time_limit=1e300, node_limit=10**30)
    assert (outcome.status, outcome.value) == ("optimal", pytest.approx(best))


def test_a_solver_that_ends_with_no_verdict_is_a_clear_error(monkeypatch):
    monkeypatch.setitem(solvers.highs._STATUS, "kOptimal", "failed")
    x = cp.Variable(nonneg=True)
    with pytest.raises(fl.SolveError, match="no verdict"):
        fl.solvers.run(cp.Problem(cp.Maximize(x), [2 * x <= 3]))


def tractor(M, hours=(5, 3)):
    """Two jobs share a tractor. The least sum of starts puts the short one first."""
    z, s = cp.Variable(2, boolean=True, name="first"), cp.Variable(2, nonneg=True)
    rows = [s[i] + hours[i] <= s[1 - i] + M * (1 - z[i]) for i in (0, 1)]
    return cp.Problem(cp.Minimize(cp.sum(s)), [*rows, cp.sum(z) == 1])


@pytest.mark.parametrize("hours", [(5, 3), (0.5, 0.3), (5e-4, 3e-4)])
@pytest.mark.parametrize("power", range(1, 20))
def test_a_big_m_gives_the_right_answer_or_is_named(power, hours):
    problem = tractor(10.0**power, hours)
    if 10.0**power + hours[1] == 10.0**power:
        hours = (0, 0)  # floating point loses the hours before any solver sees them
    try:
        assert solvers.run(problem).value == pytest.approx(hours[1], abs=10.0**power * 2e-15)
    except fl.SolveError as error:
        assert 10.0**power > 1e7 * hours[1] and error.status == "big_m"
        assert f"is multiplied by {10.0**power:g}" in str(error) and "first[" in str(error)
        assert problem.value is None


@pytest.mark.parametrize("big_m", [1e6, 1e8, 1e10])
def test_the_full_model_never_claims_more_than_its_plan_earns(tiny, big_m):
    one = tiny.replace(scenarios=tiny.scenarios[:1].assign(probability=1))
    try:
        result = fl.models.full(one, repaired=True, big_m=big_m).solve()
    except fl.SolveError as error:
        assert error.status == "big_m" and big_m > 1e6
    else:
        assert result.value == pytest.approx(fl.solve(one).expected_profit)


def test_a_small_row_is_not_hidden_by_a_large_one_beside_it():
    z = cp.Variable(2, boolean=True)
    rows = np.array([[20_000, 25_000], [0, 0]]) @ z >= np.array([20_000, 1])
    with pytest.raises(fl.SolveError, match="is infeasible"):
        solvers.run(cp.Problem(cp.Minimize(cp.sum(z)), [rows]))


def test_integers_come_back_whole():
    for seed in range(40):
        size, gain, fee = np.random.default_rng(seed).uniform(0.2, 1, (3, 4)).round(2)
        z, q = cp.Variable(4, boolean=True), cp.Variable(4, integer=True)
        rows = [size @ q <= 5.0, q >= 0, q <= 7 * z]
        solvers.run(cp.Problem(cp.Maximize(gain @ q - fee @ z), rows))
        assert set(z.value) <= {0, 1} and (q.value == q.value.astype(int)).all()


@pytest.mark.parametrize("constant", [-10_000, -5_000, -4_500, 0, 1e5])
def test_the_gap_asked_for_is_the_gap_reported(constant):
    problem, best = knapsacks(constant=constant)
    outcome = solvers.run(problem, gap=0.05)
    assert outcome.gap <= 0.05 and outcome.value - 1e-6 <= best <= outcome.bound + 1e-6


def test_a_limit_is_not_called_optimal_on_the_problem_either():
    problem, _ = knapsacks()
    outcome = solvers.run(problem, node_limit=1, scip_params={"limits/restarts": 0})
    assert (outcome.status, problem.status) == ("node_limit", "user_limit")


def test_nothing_of_an_earlier_solve_is_left():
    x, z, least = cp.Variable(nonneg=True), cp.Variable(boolean=True), cp.Parameter(value=0)
    land = x <= 5
    solvers.run(cp.Problem(cp.Maximize(3 * x), [land]))
    assert land.dual_value == pytest.approx(3)
    problem = cp.Problem(cp.Maximize(10 * x - 4 * z), [land, x <= 7 * z, x >= least])
    assert solvers.run(problem).value == problem.value == 46 and land.dual_value is None
    hard, _ = knapsacks()
    solvers.run(hard)
    with pytest.raises(fl.SolveError):
        solvers.run(hard, time_limit=0)
    assert (hard.status, hard.value, hard.variables()[0].value) == (None, None, None)
    least.value = 9
    with pytest.raises(fl.SolveError):
        solvers.run(problem)
    assert (problem.status, problem.value, x.value) == ("infeasible", -math.inf, None)


def test_duals_have_cvxpys_signs():
    for sense in cp.Minimize, cp.Maximize:
        x = cp.Variable(3)
        rows = [cp.sum(x) == 4, x >= -1, x[0] - x[1] <= 2, cp.abs(x[2]) <= 3]
        problem = cp.Problem(sense([1, 2, 4] @ x), rows)
        problem.solve(solver=cp.SCIPY)
        theirs = [row.dual_value for row in rows]
        solvers.run(problem)
        for row, dual in zip(rows, theirs, strict=True):
            assert row.dual_value == pytest.approx(dual, abs=1e-6)


def by_hand():
    """What CVXPY can state, each with its greatest value."""
    x, n = cp.Variable(), cp.Variable(2, integer=True)
    yield x, [cp.FiniteSet(x, [0, 80, 160, 240]), x <= 200], 160
    yield -cp.square(x - 100), [cp.FiniteSet(x, [0, 80, 160])], -400
    some = cp.Variable(3, boolean=[(0, 2)])
    yield cp.sum(some), [some <= 2.5], 4.5
    corner = cp.Variable((2, 3), integer=[(0, 1), (2, 0)])
    yield corner[0, 2] + corner[1, 0] + corner[0, 1], [corner <= 2.5], 6.5
    for kind in ({"diag": True}, {"symmetric": True}, {"diag": True, "integer": True}):
        D = cp.Variable((2, 2), **kind)
        yield cp.trace(D), [D <= 3], 6
    D = cp.Variable((2, 2), diag=True)
    yield -cp.sum_squares(D - 4), [D <= 3], -34
    yield cp.sum(n), [cp.norm(n) <= 5.1], 7
    yield cp.sum(n) + x, [cp.norm(cp.hstack([n, x])) <= 1.2], 1 + 0.44**0.5
    yield -cp.sum_squares(n - [0.4, 1.7]), [], -0.25
    yield -cp.norm(n - [1, 2]), [], 0
    yield cp.log(x), [x <= math.e], 1
    yield x, [x <= np.inf, x <= 2], 2
    yield cp.Constant(7), [], 7
    yield n[0], [n[0] <= 2.5, cp.Constant(1) <= 2], 2


@pytest.mark.parametrize(("objective", "rows", "best"), list(by_hand()))
def test_what_cvxpy_can_state_is_solved(objective, rows, best, solvers_installed):
    problem = cp.Problem(cp.Maximize(objective), rows)
    is_whole = problem.is_mixed_integer() or any(isinstance(row, cp.FiniteSet) for row in rows)
    is_beyond_highs = solvers.compiling.nonlinear_parts(problem) and (
        is_whole or not problem.is_qp()
    )
    if solvers_installed == "HiGHS alone" and is_beyond_highs:
        with pytest.raises(fl.SolveError, match="needs the solver (SCIP|Clarabel)"):
            solvers.run(problem)
        return
    outcome = solvers.run(problem)
    assert (outcome.status, outcome.value) == ("optimal", pytest.approx(best, abs=1e-5))


def test_or_else_it_is_refused_by_name():
    n, P = cp.Variable(2, integer=True), cp.Variable((2, 2), PSD=True)
    refused = {
        "with log": cp.Maximize(cp.sum(cp.log(n))),
        "a PSD variable": cp.Minimize(cp.trace(P) + n[0]),
        "index list boolean": cp.Minimize(cp.sum(cp.Variable(3, boolean=[(0,), (3,)]))),
    }
    for words, objective in refused.items():
        with pytest.raises(fl.SolveError, match=words):
            solvers.run(cp.Problem(objective, [n <= 7]))
    for solve in solvers.run, solvers.relaxation:
        with pytest.raises(fl.CaseError, match="NaN"):
            solve(cp.Problem(cp.Maximize(cp.sum(n)), [n <= np.array([1, np.nan]), n <= 9]))
    assert (
        solvers.size(cp.Problem(cp.Minimize(cp.sum(cp.Variable(3, boolean=[(0, 2)]))))).binaries
        == 2
    )


@pytest.mark.parametrize("solvers_installed", ["every solver"], indirect=True)
@pytest.mark.parametrize("integer", [True, False])
def test_no_optimum_of_a_convex_problem_is_named_rightly(integer):
    x, y = cp.Variable(integer=integer), cp.Variable()
    for rows, status in ([y >= 2], "infeasible"), ([], "unbounded"):
        problem = cp.Problem(cp.Maximize(x), [cp.square(y) <= 1, *rows])
        with pytest.raises(fl.SolveError) as caught:
            solvers.run(problem)
        assert caught.value.status == status and y.value is None


@pytest.mark.parametrize(
    ("package", "integer", "atom"),
    [("pyscipopt", True, cp.square), ("clarabel", False, cp.exp), ("highspy", False, cp.abs)],
)
def test_a_missing_solver_says_how_to_get_it(monkeypatch, package, integer, atom):
    monkeypatch.setitem(sys.modules, package, None)
    x = cp.Variable(integer=integer)
    with pytest.raises(fl.SolveError, match=f"pip install {package}"):
        solvers.run(cp.Problem(cp.Maximize(x), [atom(x) <= 1]))


@pytest.mark.filterwarnings("error")
def test_a_broadcast_under_an_atom_gives_no_warning():
    staff, need = cp.Variable(2, nonneg=True), np.array([[1, 4], [3, 2]])
    short = cp.sum(cp.pos(need - staff[None, :]))
    assert solvers.run(cp.Problem(cp.Minimize(cp.sum(staff) + 2 * short))).value == pytest.approx(7)


@pytest.mark.parametrize("penalty", [1, None])
def test_hedging_reaches_the_textbook_farmers_published_plan(penalty):
    result = fl.twostage.textbook_farmer().progressive_hedging(penalty)
    assert result.status == "optimal" and result.x == pytest.approx([170, 80, 250], abs=0.01)


@pytest.mark.parametrize("integer", [False, [(0,)]])
@pytest.mark.parametrize("corn", [-2.8e-14, -1e-11, -1e-5])
def test_a_limit_that_is_a_rounded_zero_does_not_make_a_problem_infeasible(corn, integer):
    """By hand: with no corn to sell, 100 of wheat at 170 and 4,000 of beets at 36 earn 161,000."""
    sold = cp.Variable(3, integer=integer)
    rows = [sold >= 0, sold <= np.array([100, corn, 4000])]
    problem = cp.Problem(cp.Maximize(np.array([170, 150, 36]) @ sold), rows)
    if corn > -1e-9:
        assert solvers.run(problem).value == pytest.approx(161_000)
    else:
        with pytest.raises(fl.SolveError, match="infeasible"):
            solvers.run(problem)


@pytest.mark.parametrize("unit", [1e-3, 1e-5])
@pytest.mark.parametrize("solvers_installed", ["every solver"], indirect=True)
def test_a_small_optimum_of_a_convex_problem_is_not_lost_in_the_solvers_gap(unit):
    """By hand: the point of x + y >= 2 that is nearest to 0 is (1, 1), and its dual is 2."""
    x = cp.Variable(2, nonneg=True)
    row = cp.sum(x) >= 2 * unit
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [row])
    assert solvers.run(problem).value / unit**2 == pytest.approx(2, rel=1e-4)
    assert problem.status == "optimal" and row.dual_value / unit == pytest.approx(2, rel=1e-3)
    assert x.value / unit == pytest.approx([1, 1], rel=1e-3)
    exact = cp.Problem(cp.Minimize(cp.norm(x - unit)))
    assert solvers.run(exact).value < 1e-8 and exact.status == "optimal"
