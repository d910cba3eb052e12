"""Solving a CVXPY problem so that the verdict can be believed. Only this folder talks to a solver.

``compiling`` turns a problem into matrices. ``linear`` and ``integer`` check what ``highs`` and
``scip`` say about them, and ``clarabel`` takes what is not linear.
"""

import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp

from farmlib.errors import CaseError, SolveError, check_count, check_number
from farmlib.solvers import clarabel, integer, linear
from farmlib.solvers.compiling import Compiled, nonlinear_parts
from farmlib.solvers.cvxpy_state import forget
from farmlib.solvers.expressions import walk, within_depth
from farmlib.solvers.index_lists import places
from farmlib.solvers.program import Answer, Limits, failure

__all__ = ["Outcome", "Size", "relaxation", "run", "size"]

_MOST_NODES = 2**31 - 1  # a solver rejects a limit that overflows


@dataclass(frozen=True)
class Outcome:
    """How a solve ended, as plain data. The optimum lies between ``value`` and ``bound``.

    ``status`` is "optimal", "time_limit", "gap_limit" or "node_limit". ``seconds`` includes
    CVXPY's compilation.
    """

    status: str
    value: float
    bound: float
    nodes: int
    seconds: float

    @property
    def gap(self) -> float:
        """The distance from value to bound, as a fraction of the value."""
        return abs(self.bound - self.value) / max(abs(self.value), 1e-12)


class Size(NamedTuple):
    """A problem as written, before any presolve. Signs and bounds do not count as constraints."""

    variables: int
    binaries: int
    constraints: int

    def __str__(self) -> str:
        return "{:,} variables, {:,} of them binary; {:,} constraints".format(*self)


def _require_problem(who: str, problem: object) -> None:
    if not isinstance(problem, cp.Problem):
        mend = "Give its .problem" if hasattr(problem, "problem") else "cp.Problem() makes one"
        raise CaseError(f"{who} needs a CVXPY Problem, not {type(problem).__name__}. {mend}.")


@within_depth("size")
def size(problem: cp.Problem) -> Size:
    """Count a problem's variables, binary variables and constraints.

    >>> x = cp.Variable(3, boolean=True)
    >>> fl.solvers.size(cp.Problem(cp.Maximize(cp.sum(x)), [x[0] + x[1] <= 1]))
    Size(variables=3, binaries=3, constraints=1)
    """
    _require_problem("size", problem)
    variables = problem.variables()
    return Size(
        sum(v.size for v in variables),
        sum(len(places(v, "boolean")) for v in variables),
        sum(c.size for c in problem.constraints),
    )


@within_depth("relaxation")
def relaxation(problem: cp.Problem) -> float:
    """The optimum of a linear problem when its integers may be fractions, found by HiGHS.

    No presolve of the integers and no cuts come into it, so it measures the formulation alone.
    The problem and the values of its variables are left as they were.

    >>> n = cp.Variable(integer=True)
    >>> round(fl.solvers.relaxation(cp.Problem(cp.Maximize(n), [2 * n <= 7])), 6)
    3.5
    """
    _require_problem("relaxation", problem)
    if parts := nonlinear_parts(problem):
        raise SolveError(
            f"relaxation takes only problems that are linear. This one has {parts}.",
            "unsupported",
        )
    if not problem.variables():
        return run(problem).value
    compiled = _compiled(problem)
    answer = linear.solve(compiled.program.relaxed())
    if answer.x is None:
        raise failure(answer.status)
    return compiled.sign * answer.bound + 0.0


@within_depth("run")
def run(
    problem: cp.Problem,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    node_limit: int | None = None,
    scip_params: dict[str, Any] | None = None,
) -> Outcome:
    """Solve a CVXPY problem, and leave the solution in its variables.

    SCIP takes problems with integers. HiGHS takes linear programs, because its duals can be
    trusted, and Clarabel takes the rest. Integers come back whole, and the answer is checked with
    them whole. With no solution that stands checking, this raises :class:`SolveError`. Either way
    nothing of an earlier solve is left on the problem.

    ``gap`` is a limit on :attr:`Outcome.gap`. ``time_limit`` covers compiling and solving, though
    neither compiling nor handing a large problem to SCIP can be cut short.

    >>> n = cp.Variable(integer=True)
    >>> outcome = fl.solvers.run(cp.Problem(cp.Maximize(10 * n), [2 * n <= 7]))
    >>> outcome.status, outcome.value, float(n.value)
    ('optimal', 30.0, 3.0)
    """
    _require_problem("run", problem)
    start = time.monotonic()
    limits = Limits(
        math.inf if time_limit is None else start + check_number("run: time_limit", time_limit),
        check_number("run: gap", gap or 0),
        None
        if node_limit is None
        else min(check_count("run: node_limit", node_limit), _MOST_NODES),
        scip_params or {},
    )
    forget(problem)
    try:
        answer, shortfall = _solve(problem, limits)
    except BaseException:
        forget(problem)
        raise
    if answer.status in ("infeasible", "unbounded") or shortfall is None:
        raise failure(answer.status)
    value = float(problem.value)
    bound = value + shortfall if isinstance(problem.objective, cp.Maximize) else value - shortfall
    return Outcome(answer.status, value, bound, answer.nodes, time.monotonic() - start)


def _solve(problem: cp.Problem, limits: Limits) -> tuple[Answer, float | None]:
    """The answer, and how far its value may be from the optimum: None if it has no value."""
    if not problem.variables() or not _is_linear_or_integer(problem):
        status = clarabel.solve(problem, limits)
        if status == "optimal" and problem.variables():
            _require_value(problem, problem.solution.opt_val, 0)
        return Answer(status), 0.0
    compiled = _compiled(problem)
    program = compiled.program
    if program.whole.any() or program.cones:
        answer = integer.solve(program, limits, compiled.name)
    else:
        answer = linear.solve(program, limits)
    if answer.x is not None or answer.status in ("infeasible", "unbounded"):
        compiled.unpack(answer)
    if answer.x is None:
        return answer, None
    if answer.status != "optimal":
        return answer, program.value(answer.x) - answer.bound
    _require_value(problem, compiled.sign * answer.bound, abs(program.cost) @ abs(answer.x))
    return answer, 0.0


def _is_linear_or_integer(problem: cp.Problem) -> bool:
    sets = (part for part in walk(problem) if isinstance(part, cp.FiniteSet))
    return problem.is_mixed_integer() or problem.is_lp() or next(sets, None) is not None


def _require_value(problem: cp.Problem, claimed: float, terms: float) -> None:
    """The solver saw a rewritten problem. The objective as the user wrote it must agree."""
    if abs(problem.value - claimed) > 1e-4 * max(1, abs(claimed), terms):
        raise failure("failed")


def _compiled(problem: cp.Problem) -> Compiled:
    for variable in problem.variables():
        if variable.attributes["boolean"] is True and variable.attributes["bounds"] is not None:
            raise SolveError(
                f"The boolean variable {variable.name()} has bounds=, which CVXPY passes to some "
                "solvers and not to others. Fix it with an equality constraint instead.",
                "unsupported",
            )
    return Compiled(problem)
