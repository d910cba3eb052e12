"""What farmlib takes for granted about CVXPY's insides. A failure here says what has changed."""

import cvxpy as cp
import numpy as np
import pytest

from farmlib.solvers import cvxpy_state
from farmlib.solvers.compiling import Compiled

PROPERTIES = ("status", "value", "solution", "solver_stats")


def solved():
    x = cp.Variable(2)
    cap = x <= [1, 2]
    problem = cp.Problem(cp.Maximize([3, 4] @ x), [cap])
    problem.solve(solver=cp.SCIPY)
    return problem, x, cap


def test_cvxpy_keeps_a_verdict_where_farmlib_clears_it():
    problem, x, cap = solved()
    missing = set(cvxpy_state.VERDICT) - set(vars(problem))
    assert not missing, f"CVXPY's Problem has no {missing}. Mend farmlib/solvers/cvxpy_state.py."
    assert all(getattr(problem, name) is not None for name in PROPERTIES)
    cvxpy_state.forget(problem)
    left = [name for name in PROPERTIES if getattr(problem, name) is not None]
    assert not left, f"CVXPY keeps {left} elsewhere. Mend farmlib/solvers/cvxpy_state.py."
    assert x.value is None and cap.dual_value is None


def test_values_are_hidden_and_then_put_back_even_after_an_error():
    problem, x, _ = solved()
    with pytest.raises(KeyboardInterrupt), cvxpy_state.without_values(problem):
        assert x.value is None
        raise KeyboardInterrupt
    assert x.value == pytest.approx([1, 2])


def test_cvxpy_gives_the_standard_form_that_compiling_describes():
    x = cp.Variable(2, integer=True, bounds=[-4, 5])
    rows = [cp.SOC(x[0], x[1:]), x[0] + 2 * x[1] <= 6, 3 * x[0] + x[1] == 8]
    program = Compiled(cp.Problem(cp.Maximize(7 + x[0] - x[1]), rows)).program
    assert (program.cost.tolist(), program.constant) == ([-1, 1, 0, 0], -7)
    matrix = [[3, 1, 0, 0], [1, 2, 0, 0], [-1, 0, 1, 0], [0, -1, 0, 1]]
    assert program.matrix.toarray().tolist() == matrix
    assert program.row_low.tolist() == [8, -np.inf, 0, 0]
    assert program.row_high.tolist() == [8, 6, 0, 0]
    assert (program.low[:2].tolist(), program.high[:2].tolist()) == ([-4, -4], [5, 5])
    assert program.whole.tolist() == [True, True, False, False]
    assert [cone.tolist() for cone in program.cones] == [[2, 3]]
