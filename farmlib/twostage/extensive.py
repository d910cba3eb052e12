"""What needs no iteration: the extensive form, foresight, and why there is no optimum."""

import math

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import SolveError
from farmlib.solvers import integer, linear
from farmlib.solvers.program import NO_LIMITS, Answer, Limits, Program, failure
from farmlib.twostage.blocks import Batch, ScaledProblem
from farmlib.twostage.subproblems import NoOptimum, SecondStage, is_violated, solve_fully


def solve(problem: ScaledProblem, limits: Limits) -> tuple[Answer, float]:
    """The plan, its bound and its cost; or else the status "infeasible" or "unbounded"."""
    program = problem.extensive_form()
    try:
        if problem.has_integers:
            answer = integer.solve(program, limits, "column {}".format, highs_first={})
        else:
            answer = linear.solve(program, limits)
    except SolveError as error:
        if error.status != "time_limit":
            raise
        answer = Answer("time_limit")
    # Beside the other costs, a solver may not notice that a rare recourse gains without end.
    rare = [block for block, p in zip(problem.blocks, problem.p, strict=True) if 0 < p < 1e-6]
    if (
        answer.x is not None
        and rare
        and _unbounded_scenario(problem.only(rare), NO_LIMITS) is not None
    ):
        answer = Answer("unbounded")
    if answer.x is None:
        return answer, -math.inf if answer.status == "unbounded" else math.inf
    return answer._replace(x=answer.x[: len(problem.first.cost)]), program.value(answer.x)


def expected_cost(problem: ScaledProblem, x: Array, limits: Limits) -> float:
    first, least = problem.first, problem.least[0]
    breaks_a_row = is_violated(first.excess(x), first.sizes @ np.abs(x), least).any()
    if breaks_a_row or is_violated(np.abs(x - first.snapped(x)), np.abs(x), least).any():
        return math.inf
    try:
        return SecondStage(problem, limits).cost(x)
    except NoOptimum:
        stages = first, *(batch.at(x) for batch in problem.batches)
        return -math.inf if all(_is_feasible(stage, limits) for stage in stages) else math.inf


class WaitAndSee:
    """Each scenario chooses an x of its own."""

    def __init__(self, problem: ScaledProblem, limits: Limits) -> None:
        batches = problem.batches_of(1) if problem.has_integers else problem.batches
        self.limits, self.batches = (
            limits,
            [(batch, batch.with_copies(problem.first)) for batch in batches],
        )

    def solve(self, c: Array, weights: Array) -> tuple[Array, Array] | None:
        """Each scenario's least ``c.x + weight q.y``, with its x. None if one of them has none."""
        values, copies = [], []
        for batch, program in self.batches:
            self.limits.tick()
            own = c[batch.scenarios]
            cost = priced(batch, own, weights)
            if (z := solve_fully(program.but(cost=cost), self.limits).x) is None:
                return None
            owner = np.r_[np.repeat(np.arange(batch.count), c.shape[1]), batch.column_owner]
            values.append(np.bincount(owner, cost * z))
            copies.append(z[: own.size].reshape(own.shape))
        return np.concatenate(values), np.vstack(copies)


def priced(batch: Batch, c: Array, weights: Array) -> Array:
    """The costs of a batch's copies of x, and then of its recourse."""
    return np.r_[c.ravel(), batch.second_stage.cost * weights[batch.scenarios][batch.column_owner]]


def wait_and_see(problem: ScaledProblem, limits: Limits) -> float:
    """The expected cost with foresight, for a problem that is known to be feasible."""
    lift = problem.amount / problem.unit
    c = np.array([problem.first.cost if b.c is None else b.c * lift for b in problem.blocks])
    alone = WaitAndSee(problem, limits).solve(c * (problem.p > 0)[:, None], np.ones(len(c)))
    return -math.inf if alone is None else problem.first.constant + float(problem.p @ alone[0])


def _is_feasible(program: Program, limits: Limits) -> bool:
    return solve_fully(program.without_costs(), limits).x is not None


def has_ray(problem: ScaledProblem, limits: Limits) -> bool:
    return _unbounded_scenario(problem, limits) is not None or _is_unbounded(
        problem.extensive_form(), limits
    )


def _is_unbounded(program: Program, limits: Limits) -> bool:
    return linear.solve(linear.directions(program), limits).status == "unbounded"


def _unbounded_scenario(problem: ScaledProblem, limits: Limits) -> int | None:
    for batch in problem.batches:
        if _is_unbounded(batch.second_stage, limits):
            for s in range(batch.scenarios.start, batch.scenarios.stop):
                if _is_unbounded(problem.batch(s, s + 1).second_stage, limits):
                    return s
    return None


def no_optimum(problem: ScaledProblem, limits: Limits, first_rows: str) -> SolveError:
    """The error for a problem that seems to have no optimum, naming the part that is to blame."""
    if _is_feasible(problem.extensive_form(), limits):
        if not has_ray(problem, limits):
            return failure("failed")
        cause = "the expected cost falls without end as x grows"
        if (s := _unbounded_scenario(problem, limits)) is not None:
            cause = f"the recourse cost of scenarios[{s}] falls without end"
        mend = "Look for a missing limit, or a cost with the wrong sign."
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
