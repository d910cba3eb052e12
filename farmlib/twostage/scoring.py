"""What one plan costs in each scenario."""

import math
from dataclasses import replace

import numpy as np

from farmlib.common.arrays import Array
from farmlib.solvers.program import Limits, Program
from farmlib.twostage import extensive
from farmlib.twostage.blocks import ScaledProblem
from farmlib.twostage.subproblems import NoOptimum, SecondStage


def costs(first: Program, problem: ScaledProblem, x: Array, limits: Limits) -> Array:
    """Each scenario's whole cost. That, ``first`` and ``x`` are in the user's units."""
    if not extensive.is_allowed(problem, x / problem.amount):
        return np.full(len(problem.p), math.inf)
    x = problem.first.snapped(x / problem.amount)
    # A scenario of probability 0 has had its costs dropped, and needs them back.
    later = _recourse(problem if problem.p.all() else problem.only(problem.blocks), x, limits)
    x = x * problem.amount
    extras = (block.extra_costs(first) for block in problem.blocks)
    return first.value(x) + problem.unit * later + [c @ x + constant for c, constant in extras]


def _recourse(problem: ScaledProblem, x: Array, limits: Limits) -> Array:
    try:
        second = SecondStage(problem, limits)
        relaxed = second.at(x)
        if not relaxed.feasible:  # it gave the shortfalls, so ask again where there is none
            found, rest = (
                np.full(len(problem.p), math.inf),
                np.flatnonzero(relaxed.values == 0).tolist(),
            )
            if rest:
                found[rest] = _recourse(problem.only([problem.blocks[s] for s in rest]), x, limits)
            return found
        if (values := second.integer_costs(x, relaxed)) is not None:
            return values
    except NoOptimum:
        pass
    # Some recourse has no end, or none in whole numbers. To learn which, take each on its own.
    bare = replace(problem, first=problem.first.without_costs())
    return np.array([extensive.expected_cost(bare.only([b]), x, limits) for b in problem.blocks])
