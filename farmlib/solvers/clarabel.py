"""Clarabel, for problems that are convex but not linear. Without it, HiGHS takes the squares."""

import contextlib
import math
import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.errors import SolveError
from farmlib.solvers.highs import Highs
from farmlib.solvers.loading import is_installed, load
from farmlib.solvers.program import Answer, Limits, Program, failure

_NO_OPTIMUM = (cp.INFEASIBLE, cp.UNBOUNDED)


def solve(problem: cp.Problem, limits: Limits) -> str:
    """Solve in place, and say "optimal", "infeasible" or "unbounded". The rest are SolveErrors."""
    status = _solve_unchecked(problem, limits)
    if status in _NO_OPTIMUM:
        # Either verdict is about a ray, and large costs can fake one. So ask again without them.
        rows = [*problem.constraints, *problem.objective.expr.domain]
        anchor = sum(0 * cp.real(cp.sum(v + 0j)) for v in problem.variables())
        without_costs = _solve_unchecked(cp.Problem(cp.Minimize(anchor), rows), limits)
        if without_costs == cp.INFEASIBLE:
            return without_costs
        if status == cp.UNBOUNDED and without_costs == cp.OPTIMAL:
            return _solve_unchecked(problem, limits)  # again, to clear the point just found
    elif status == cp.OPTIMAL and all(map(_holds, problem.constraints)):
        if 0 < abs(problem.value) < 1e-3 and problem.variables() and is_installed("clarabel"):
            _solve_to_smaller_gap(problem, limits)
        return status
    raise failure("failed")


def _solve_to_smaller_gap(problem: cp.Problem, limits: Limits) -> None:
    """Clarabel stops at a gap of 1e-8, which may exceed a small optimum. Ask for a smaller gap.

    If that cannot be had, as when the optimum is 0, the first solution stands.
    """
    solution, gap = problem.solution, 1e-8 * abs(problem.value)
    again = cp.Problem(problem.objective, problem.constraints)  # a problem keeps its last settings
    with contextlib.suppress(SolveError):
        status = _solve_unchecked(again, limits, tol_gap_abs=gap, tol_gap_rel=gap)
        if status == cp.OPTIMAL and all(map(_holds, again.constraints)):
            solution = again.solution
    problem.unpack(solution)


def _solve_unchecked(problem: cp.Problem, limits: Limits, **settings: float) -> str:
    solver = cp.HIGHS if not is_installed("clarabel") and problem.is_qp() else cp.CLARABEL
    if solver == cp.CLARABEL:
        load("clarabel", "Clarabel")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s).*(inaccurate|or unbounded|SCIPY backend)")
            problem.solve(solver=solver, time_limit=min(limits.seconds, 1e9), **settings)
    except cp.SolverError as error:
        raise SolveError(f"The solver failed: {error}") from None
    if problem.status == cp.USER_LIMIT and not limits.seconds:
        raise failure("time_limit")
    return str(problem.status)


def _holds(constraint: cp.Constraint) -> bool:
    """Each row is judged by the size of its own two sides. A cone is judged as a whole."""
    if not constraint.size:
        return True
    values = [side.value for side in constraint.args]
    sizes = [abs(value.toarray() if sparse.issparse(value) else value) for value in values]
    if isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
        miss, size = constraint.residual, np.maximum(*sizes)
    else:
        with np.errstate(divide="ignore", invalid="ignore"):  # CVXPY divides by 0 at a cone's tip
            miss, size = constraint.violation(), max(np.max(each) for each in sizes)
    return bool(np.all(miss <= 1e-4 * np.maximum(size, 1)))


def solve_cones(program: Program) -> Answer:
    """A program with cones and no integers."""
    x = cp.Variable(len(program.cost), bounds=[program.low, program.high])
    above, below = np.isfinite(program.row_low), np.isfinite(program.row_high)
    rows = [cp.SOC(x[cone[0]], x[cone[1:]]) for cone in program.cones]
    rows.append(program.matrix[above] @ x >= program.row_low[above])
    rows.append(program.matrix[below] @ x <= program.row_high[below])
    status = solve(cp.Problem(cp.Minimize(program.cost @ x), rows), Limits())
    return Answer(status, x.value if status == cp.OPTIMAL else None, -math.inf)


def solve_squares(program: Program, squares: Array, limits: Limits) -> Array | None:
    """The least of ``cost.x + squares.x**2 / 2``, if the solver finds it. Nothing is checked."""
    if not is_installed("clarabel"):
        highs = Highs(program)
        highs.add_squares(squares)
        answer = highs.solve(limits)
        if answer.status == "time_limit":
            raise failure("time_limit")
        return answer.x
    clarabel = load("clarabel", "Clarabel")
    rows = sparse.vstack([program.matrix, sparse.eye_array(len(squares))], "csr")
    low, high = np.r_[program.row_low, program.low], np.r_[program.row_high, program.high]
    equal = low == high
    below, above = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, limits.seconds
    found = clarabel.DefaultSolver(
        sparse.diags_array(squares, format="csc"),
        program.cost,
        sparse.vstack([rows[equal], rows[below], -rows[above]], "csc"),
        np.r_[high[equal], high[below], -low[above]],
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(below.sum() + above.sum())],
        settings,
    ).solve()
    if not limits.seconds:
        raise failure("time_limit")
    return np.array(found.x) if str(found.status) == "Solved" else None
