"""The change of units that scaling.py derives."""

import numpy as np
import pytest

from farmlib.solvers.highs import Highs
from farmlib.solvers.program import Program
from farmlib.solvers.scaling import Units


def test_the_optimum_and_its_duals_are_recovered_from_any_units():
    """By hand: x + y >= 4 and x - y <= 2 meet at (3, 1), where 2 x + 4 y is 10.

    The duals solve u + v = 2 and u - v = 4.
    """
    matrix = np.array([[1.0, 1.0], [1.0, -1.0]])
    program = Program.linear(np.array([2.0, 4.0]), matrix, [4, -np.inf], [np.inf, 2], 0.5, 3.5)
    units = Units(rows=np.array([8, 0.25]), columns=np.array([0.5, 16]), cost=32.0)
    answer = units.restore(Highs(units.apply(program)).solve())
    assert answer.x == pytest.approx([3, 1])
    assert answer.bound == pytest.approx(10)
    assert answer.duals == pytest.approx([3, -1])
