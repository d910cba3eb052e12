"""What needs no iteration: the extensive form, foresight, and why there is no optimum."""

import math

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import SolveError
from farmlib.solvers import integer, linear
from farmlib.solvers.program import NO_LIMITS, Answer, Limits, Program, failure
from farmlib.twostage.recourse import NoOptimum, SecondStage, matters, solved
from farmlib.twostage.stack import Part, Stack


def solve(stack: Stack, limits: Limits) -> tuple[Answer, float]:
    """The plan, its bound and its cost; or else the status "infeasible" or "unbounded"."""
    program = stack.whole
    try:
        if stack.has_integers:
            answer = integer.solve(program, limits, "column {}".format, highs_first={})
        else:
            answer = linear.solve(program, limits)
    except SolveError as error:
        if error.status != "time_limit":
            raise
        answer = Answer("time_limit")
    # Beside the other costs, a solver may not notice that a rare recourse gains without end.
    rare = [block for block, p in zip(stack.blocks, stack.p, strict=True) if 0 < p < 1e-6]
    if answer.x is not None and rare and _bottomless(stack.only(rare), NO_LIMITS) is not None:
        answer = Answer("unbounded")
    if answer.x is None:
        return answer, -math.inf if answer.status == "unbounded" else math.inf
    return answer._replace(x=answer.x[: len(stack.first.cost)]), program.value(answer.x)


def expected_cost(stack: Stack, x: Array, limits: Limits) -> float:
    first, least = stack.first, stack.least[0]
    breaks_a_row = matters(first.excess(x), first.sizes @ np.abs(x), least).any()
    if breaks_a_row or matters(np.abs(x - first.snapped(x)), np.abs(x), least).any():
        return math.inf
    try:
        return SecondStage(stack, limits).cost(x)
    except NoOptimum:
        stages = first, *(part.at(x) for part in stack.parts)
        return -math.inf if all(_is_feasible(stage, limits) for stage in stages) else math.inf


class Foresight:
    """Each scenario chooses an x of its own."""

    def __init__(self, stack: Stack, limits: Limits) -> None:
        parts = stack.cut_into(1) if stack.has_integers else stack.parts
        self.limits, self.parts = limits, [(part, part.with_copies(stack.first)) for part in parts]

    def solve(self, c: Array, weights: Array) -> tuple[Array, Array] | None:
        """Each scenario's least ``c.x + weight q.y``, with its x. None if one of them has none."""
        values, copies = [], []
        for part, program in self.parts:
            self.limits.tick()
            own = c[part.scenarios]
            cost = priced(part, own, weights)
            if (z := solved(program.but(cost=cost), self.limits).x) is None:
                return None
            owner = np.r_[np.repeat(np.arange(part.count), c.shape[1]), part.column_owner]
            values.append(np.bincount(owner, cost * z))
            copies.append(z[: own.size].reshape(own.shape))
        return np.concatenate(values), np.vstack(copies)


def priced(part: Part, c: Array, weights: Array) -> Array:
    """The costs of a part's copies of x, and then of its recourse."""
    return np.r_[c.ravel(), part.second.cost * weights[part.scenarios][part.column_owner]]


def wait_and_see(stack: Stack, limits: Limits) -> float:
    """The expected cost with foresight, for a problem that is known to be feasible."""
    lift = stack.amount / stack.unit
    c = np.array([stack.first.cost if b.c is None else b.c * lift for b in stack.blocks])
    alone = Foresight(stack, limits).solve(c * (stack.p > 0)[:, None], np.ones(len(c)))
    return -math.inf if alone is None else stack.first.constant + float(stack.p @ alone[0])


def _is_feasible(program: Program, limits: Limits) -> bool:
    return solved(program.without_costs(), limits).x is not None


def has_ray(stack: Stack, limits: Limits) -> bool:
    return _bottomless(stack, limits) is not None or _falls(stack.whole, limits)


def _falls(program: Program, limits: Limits) -> bool:
    return linear.solve(linear.directions(program), limits).status == "unbounded"


def _bottomless(stack: Stack, limits: Limits) -> int | None:
    for part in stack.parts:
        if _falls(part.second, limits):
            for s in range(part.scenarios.start, part.scenarios.stop):
                if _falls(stack.part(s, s + 1).second, limits):
                    return s
    return None


def no_optimum(stack: Stack, limits: Limits, first_rows: str) -> SolveError:
    """The error for a problem that seems to have no optimum, naming the part that is to blame."""
    if _is_feasible(stack.whole, limits):
        if not has_ray(stack, limits):
            return failure("failed")
        cause = "the expected cost falls without end as x grows"
        if (s := _bottomless(stack, limits)) is not None:
            cause = f"the recourse cost of scenarios[{s}] falls without end"
        mend = "Look for a missing limit, or a cost with the wrong sign."
        return SolveError(f"The problem is unbounded: {cause}. {mend}", "unbounded")

    cause = first_rows
    if _is_feasible(stack.first, limits):
        cause = "each scenario can be met on its own, but no one x suits them all"
        for s, block in enumerate(stack.blocks):
            if not _is_feasible(stack.only([block]).whole, limits):
                cause = f"no allowed x leaves scenarios[{s}] a feasible recourse"
                break
    if not stack.p.all():
        cause += " (the constraints of a scenario hold even if its probability is 0)"
    return SolveError(f"The problem is infeasible: {cause}.", "infeasible")
