"""What needs no iteration: the extensive form, wait-and-see, and why there is no optimum."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import SolveError
from farmlib.solvers import integer, linear
from farmlib.solvers.program import NO_LIMITS, Answer, Limits, Program, failure
from farmlib.twostage.blocks import Batch, ScaledProblem, joined
from farmlib.twostage.subproblems import NoOptimum, SecondStage, is_violated, solve_fully


def solve(problem: ScaledProblem, limits: Limits) -> tuple[Answer, float]:
    """The plan, its bound and its cost; or else the status "infeasible" or "unbounded"."""
    program = problem.extensive_form()
    if problem.has_integers:
        answer = integer.solve(program, limits, "column {}".format, highs_first={})
    else:
        answer = linear.solve(program, limits)
    if answer.x is None:
        return answer, -math.inf if answer.status == "unbounded" else math.inf
    # Beside the other costs, a solver may not notice that a rare recourse gains without end.
    rare = [block for block, p in zip(problem.blocks, problem.p, strict=True) if 0 < p < 1e-6]
    if rare and _unbounded_scenario(problem.only(rare), NO_LIMITS) is not None:
        return Answer("unbounded"), -math.inf
    return answer._replace(x=answer.x[: len(problem.first.cost)]), program.value(answer.x)


def is_allowed(problem: ScaledProblem, x: Array) -> bool:
    """Whether a plan meets the first stage's constraints, but for rounding."""
    first, least = problem.first, problem.least[0]
    breaks_a_row = is_violated(first.excess(x), first.sizes @ np.abs(x), least).any()
    return not (breaks_a_row or is_violated(np.abs(x - first.snapped(x)), np.abs(x), least).any())


def expected_cost(problem: ScaledProblem, x: Array, limits: Limits) -> float:
    if not is_allowed(problem, x):
        return math.inf
    first, x = problem.first, problem.first.snapped(x)
    try:
        second = SecondStage(problem, limits)
        return second.expected_cost(x, second.at(x))
    except NoOptimum:
        stages = first, *(batch.at(x) for batch in problem.batches)
        return -math.inf if all(_is_feasible(stage, limits) for stage in stages) else math.inf


def recourse_costs(problem: ScaledProblem, x: Array, limits: Limits) -> Array:
    """What an allowed plan's recourse costs in each scenario, which may be infinite."""
    with contextlib.suppress(NoOptimum):
        second = SecondStage(problem, limits)
        if not (relaxed := second.at(x)).feasible:  # so ask again where there is no shortfall
            costs = np.where(relaxed.values == 0, 0, math.inf)
            if rest := list(itertools.compress(problem.blocks, costs == 0)):
                costs[costs == 0] = recourse_costs(problem.only(rest), x, limits)
            return costs
        if (values := second.integer_costs(x, relaxed)) is not None:
            return values
    # Some recourse has no end, or none in whole numbers. To learn which, take each on its own.
    bare = replace(problem, first=problem.first.without_costs())
    return np.array([expected_cost(bare.only([block]), x, limits) for block in problem.blocks])


class WaitAndSee:
    """Each scenario chooses a copy of x of its own, to minimise its ``c.x + weight q.y``."""

    def __init__(self, problem: ScaledProblem, limits: Limits, weights: Array) -> None:
        self.limits, self.weights, first = limits, weights, replace(problem.first, constant=0.0)
        singly = (problem.batch(slice(s, s + 1)) for s in range(len(problem.p)))
        self.batches = list(singly) if problem.has_integers else problem.batches
        self._joined = [joined(first, b.spread_T(), b.second_stage, b.count) for b in self.batches]

    def programs(self, c: Array) -> Iterator[tuple[Batch, Program]]:
        """Each batch's program, over its copies and then its y. ``c`` has a row for each copy."""
        for batch, program in zip(self.batches, self._joined, strict=True):
            self.limits.tick()
            q = batch.second_stage.cost * self.weights[batch.scenarios][batch.column_owner]
            yield batch, program.but(cost=np.r_[c[batch.scenarios].ravel(), q])

    def solve(self, c: Array) -> tuple[Array, Array] | None:
        """Each scenario's least cost, and its copy. None if one of them has no optimum."""
        values, copies, size = [], [], c.shape[1]
        for batch, program in self.programs(c):
            if (z := solve_fully(program, self.limits).x) is None:
                return None
            owner = np.r_[np.repeat(np.arange(batch.count), size), batch.column_owner]
            values.append(np.bincount(owner, program.cost * z))
            copies.append(z[: batch.count * size].reshape(-1, size))
        return np.concatenate(values), np.vstack(copies)


def wait_and_see(problem: ScaledProblem, limits: Limits) -> Array | None:
    """Each feasible scenario's least cost, less its constant. None if one of them has no end."""
    scale = problem.amount / problem.unit
    c = np.array([problem.first.cost if b.c is None else b.c * scale for b in problem.blocks])
    alone = WaitAndSee(problem, limits, np.ones(len(c))).solve(c * (problem.p > 0)[:, None])
    return None if alone is None else alone[0]


def _is_feasible(program: Program, limits: Limits) -> bool:
    return solve_fully(program.without_costs(), limits).x is not None


def has_ray(problem: ScaledProblem, limits: Limits) -> bool:
    in_recourse = _unbounded_scenario(problem, limits) is not None
    return in_recourse or _has_ray(problem.extensive_form(), limits)


def _has_ray(program: Program, limits: Limits) -> bool:
    return linear.solve(linear.directions(program), limits).status == "unbounded"


def _unbounded_scenario(problem: ScaledProblem, limits: Limits) -> int | None:
    for batch in problem.batches:
        if _has_ray(batch.second_stage, limits):
            for s in range(len(problem.p))[batch.scenarios]:
                if _has_ray(problem.batch(slice(s, s + 1)).second_stage, limits):
                    return s
    return None


def no_optimum(problem: ScaledProblem, limits: Limits, first_rows: str, sign: float) -> SolveError:
    """The error for a problem that seems to have no optimum, naming the part that is to blame."""
    if _is_feasible(problem.extensive_form(), limits):
        if not has_ray(problem, limits):
            return failure("failed")
        cost, falls = ("cost", "falls") if sign > 0 else ("value", "rises")
        cause = f"the expected {cost} {falls} without end as x grows"
        if (s := _unbounded_scenario(problem, limits)) is not None:
            cause = f"the recourse {cost} of scenarios[{s}] {falls} without end"
        mend = f"Look for a missing limit, or a {cost} with the wrong sign."
        return SolveError(f"The problem is unbounded: {cause}. {mend}", "unbounded")

    cause = first_rows
    if _is_feasible(problem.first, limits):
        cause = "each scenario can be met on its own, but no one x suits them all"
        for s, block in enumerate(problem.blocks):
            if not _is_feasible(problem.only([block]).extensive_form(), limits):
                cause = f"no allowed x leaves scenarios[{s}] a feasible recourse"
                break
    if not problem.p.all():
        cause += " (the constraints of a scenario hold even if its probability is 0)"
    return SolveError(f"The problem is infeasible: {cause}.", "infeasible")
