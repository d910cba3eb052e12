"""A plan's recourse in one scenario, left in the user's own CVXPY objects.

Constraints x == plan would take a share of the duals, and could miss a limit by rounding. So the
plan's terms move to the right-hand side, and the rows give way by as much as rounding explains.
"""

import re
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, SolveError, naming
from farmlib.solvers import Outcome, cvxpy_state, expressions, integer, linear
from farmlib.solvers.program import Answer, Limits, Program, failure
from farmlib.twostage import checks, modelling
from farmlib.twostage.subproblems import is_violated


@expressions.within_depth("recourse")
def recourse(
    problem: cp.Problem, values: Mapping[Any, Any], *, time_limit: float | None = None
) -> Outcome:
    """Solve one scenario's problem, at its parameters' values, with the first stage fixed.

    ``values`` is a result's ``values``. Where a name and a shape do not pick out one variable, use
    the variable itself as the key. As with ``solvers.run``, the solution is left in the variables
    and the duals in the constraints. A constraint on the first stage alone has a dual of 0, and
    with integer recourse every dual is None.

    >>> order, sold = cp.Variable(name="order"), cp.Variable()
    >>> day = cp.Problem(cp.Maximize(3 * sold - order), [sold <= order, sold <= 10])
    >>> fl.twostage.recourse(day, {"order": 20}).value, float(day.constraints[1].dual_value)
    (10.0, 3.0)
    """
    start = time.monotonic()
    with checks.limited("recourse", time_limit) as limits, naming("recourse"):
        if not (isinstance(problem, cp.Problem) and isinstance(values, Mapping) and values):
            raise CaseError("give a CVXPY Problem, and then a plan by name, as in best.values.")
        plan = [checks.numbers(str(key), value) for key, value in values.items()]
        variables = [_variable(problem, k, v.shape) for k, v in zip(values, plan, strict=True)]
        if len(set(variables)) < len(variables):
            raise CaseError("two keys of values mean the same variable. Give it once.")
        x = np.concatenate([value.ravel() for value in plan])
        twin = cp.Problem(problem.objective, problem.constraints)  # which nothing has compiled yet
        program, compiled, order = modelling.with_x_first("the model", twin, variables)
        cvxpy_state.forget(problem)
        answer = _solve(program, x, limits)
    if answer.status == "infeasible":
        cause = "it breaks a first-stage constraint, or leaves this scenario no recourse"
        raise SolveError(f"recourse: the plan is infeasible: {cause}.", "infeasible")
    if answer.x is None:
        raise failure(answer.status)
    compiled.unpack(answer._replace(x=answer.x[np.argsort(order)]))
    cvxpy_state.take_solution(problem, compiled.given)
    value, bound = float(problem.value), compiled.sign * answer.bound + 0.0
    return Outcome(answer.status, value, bound, answer.nodes, time.monotonic() - start)


def _variable(problem: cp.Problem, key: Any, shape: tuple[int, ...]) -> cp.Variable:
    """The variable that a key means. A plan numbers those that share a name, as in "x (2)"."""
    names = (key, re.sub(r" \(\d+\)$", "", key)) if isinstance(key, str) else ()
    found = [v for v in problem.variables() if (v is key or v.name() in names) and v.shape == shape]
    if not found:
        raise CaseError(f"the problem has no variable {key} of shape {shape}.")
    if len(found) > 1:
        raise CaseError(
            f"{len(found)} variables could be {key}. Give them different names, or use the "
            "variables themselves as the keys of values."
        )
    return found[0]


def _solve(program: Program, plan: Array, limits: Limits) -> Answer:
    x = modelling.split(program, np.ones(len(program.row_low), bool), len(plan))[0].snapped(plan)
    is_first = np.arange(len(program.cost)) < len(x)
    at = np.r_[x, np.zeros(len(is_first) - len(x))]
    fixed, taken = replace(program, whole=is_first).with_integers_fixed(at), program.matrix @ at
    fixed = fixed.but(row_low=program.row_low - taken, row_high=program.row_high - taken)
    short = fixed.excess(nearest := linear.shortfall(fixed, limits).x)
    sizes = np.r_[np.abs(x), program.sizes @ np.abs(nearest)]
    if is_violated(np.r_[np.abs(x - plan), short], sizes, 1).any():
        return Answer("infeasible")
    whole = program.whole & ~is_first
    eased = fixed.but(row_low=fixed.row_low - short, row_high=fixed.row_high + short, whole=whole)
    if whole.any():
        return integer.solve(eased, limits, highs_first={})._replace(duals=None)
    return linear.solve(eased, limits)
