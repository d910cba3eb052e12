"""What a solve leaves on a CVXPY problem. Only this file touches CVXPY's private state.

CVXPY has no public way to clear a problem's verdict, or to set it without evaluating the objective.
Values are set by ``save_value``, since assigning to ``value`` can refuse a solver's own answer.
"""

import contextlib
from collections.abc import Iterator

import cvxpy as cp

#: What ``problem.status`` and the three properties beside it read.
VERDICT = ("_status", "_value", "_solution", "_solver_stats")


def _primal_and_dual(problem: cp.Problem) -> list[cp.Variable]:
    duals = [dual for constraint in problem.constraints for dual in constraint.dual_variables]
    return [*problem.variables(), *duals]


def forget(problem: cp.Problem) -> None:
    """Clear all that an earlier solve left: values, duals and the problem's own verdict."""
    for variable in _primal_and_dual(problem):
        variable.save_value(None)
    for name in VERDICT:
        setattr(problem, name, None)


def take_solution(problem: cp.Problem, copy: cp.Problem) -> None:
    """Give a problem all that a solve left on its copy, which may end with further constraints."""
    for variable, solved in zip(_primal_and_dual(problem), _primal_and_dual(copy), strict=False):
        variable.save_value(solved.value)
    for name in VERDICT:
        setattr(problem, name, getattr(copy, name))


@contextlib.contextmanager
def without_values(problem: cp.Problem) -> Iterator[None]:
    """From the values that a solve has left, CVXPY works out a start, and can fail as it does."""
    with contextlib.ExitStack() as restore:
        for variable in problem.variables():
            restore.callback(variable.save_value, variable.value)
            variable.save_value(None)
        yield
