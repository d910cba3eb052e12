"""How far a plan is from the true optimum: the multiple replications procedure.

In a batch of fresh scenarios, the plan's mean cost is unbiased and the batch's optimum is too low
on average. So their difference, which is never negative, overstates the true gap on average, and
independent batches give a confidence limit (Mak, Morton and Wood). That stays true if a bound
stands in for the optimum, or if the plan's CVaR has a threshold that was fixed beforehand.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from farmlib.errors import CaseError, SolveError, check_count, check_number, quoted, warn
from farmlib.solvers.program import Limits
from farmlib.twostage import checks, lshaped
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import ConvergenceWarning, Result


@dataclass(frozen=True, eq=False)
class GapEstimate:
    """The mean ``gap`` of the batches, and a ``limit`` on the true gap at this ``confidence``.

    ``table`` has a row for each batch: its "optimum", the plan's "objective" there, the "gap"
    between them, and the "status" of the solve. If that stopped short, the optimum is its bound.
    """

    gap: float
    limit: float
    confidence: float
    table: pd.DataFrame = field(repr=False)


def optimality_gap(
    draw: Callable[[int, np.random.Generator], TwoStageProblem],
    plan: Any,
    *,
    size: int = 100,
    batches: int = 20,
    confidence: float = 0.95,
    seed: int = 0,
    time_limit: float | None = None,
) -> GapEstimate:
    """Estimate how much worse a plan is than the best one for the true distribution.

    ``draw(size, rng)`` gives a problem of so many fresh scenarios, and is called for each batch
    with a generator of its own. If it gives a ``with_cvar`` problem, one more draw sets the plan's
    threshold. The batches share the ``time_limit``. One that is cut short widens the limit, and one
    that is never reached makes it infinite.

    >>> def draw(n, rng):  # a batch of ordinary years, in which the best plan earns 118,600
    ...     return fl.twostage.textbook_farmer(rng.normal(1, 1e-9, n))
    >>> round(fl.twostage.optimality_gap(draw, [170, 80, 250], size=3, batches=2).limit)
    9250
    """
    from scipy.special import stdtrit

    who, rows, threshold = "optimality_gap", [], None
    size, batches = check_count(f"{who}: size", size), check_count(f"{who}: batches", batches, 2)
    confidence = check_number(f"{who}: confidence", confidence, 0.5, 0.999999)
    seed = check_count(f"{who}: seed", seed, low=0)
    with checks.limited(who, time_limit) as limits:
        try:
            for batch in range(1, batches + 1):
                limits.tick(f"batch {batch} of {batches}")
                problem, costs, p = _drawn(draw, size, [seed, batch], plan, limits)
                risk, sign = problem._risk, problem._terms.sign
                if risk and threshold is None:
                    threshold = risk.threshold(*_drawn(draw, size, [seed, 0, 1], plan, limits)[1:])
                cost = risk.of(costs, p, threshold) if risk else float(p[p > 0] @ costs[p > 0])
                best = _solved(problem, limits.seconds / (batches - batch + 2))  # a share to spare
                gap = max(cost - sign * best.bound, 0.0)
                rows.append([best.bound, sign * cost, gap, best.status])
        except SolveError as error:
            if error.status != "time_limit":
                raise
    rows += [[math.nan, math.nan, math.inf, "time_limit"]] * (batches - len(rows))
    index = pd.RangeIndex(1, batches + 1, name="batch")
    table = pd.DataFrame(rows, index, ["optimum", "objective", "gap", "status"])
    if stopped := (table.status != "optimal").sum():
        words = f"{stopped} of the {batches} batches stopped short, which widens the limit"
        warn(f"{who}: {words}. Allow more time, or a smaller size.", ConvergenceWarning)
    elif table.optimum.nunique() == table.objective.nunique() == 1:
        warn(f"{who}: the batches are all alike. Does draw take its scenarios from rng?")
    gap = float(table.gap.mean())
    margin = stdtrit(batches - 1, confidence) * table.gap.sem() if gap < math.inf else 0
    return GapEstimate(gap, gap + float(margin), confidence, table)


def _drawn(draw: Any, size: int, stream: list[int], plan: Any, limits: Limits) -> tuple[Any, ...]:
    """A batch, the plan's cost in each of its scenarios, and their probabilities."""
    problem = draw(size, np.random.default_rng(stream)) if callable(draw) else None
    if not isinstance(problem, TwoStageProblem):
        raise CaseError("optimality_gap: draw(size, rng) must return a TwoStageProblem.")
    costs = problem._costs(problem._flat("optimality_gap: plan", plan), limits)
    if failed := pd.Series(costs, problem._labels).index[costs == math.inf].tolist():
        raise SolveError(
            f"optimality_gap: the plan is infeasible in {len(failed):,} of the {len(costs):,} "
            f"scenarios of a batch: {quoted(list(dict.fromkeys(failed)))}. To see them all, call "
            f"draw({size}, np.random.default_rng({stream})).outcomes(plan).",
            "infeasible",
        )
    return problem, costs, problem._scaled.p


def _solved(problem: TwoStageProblem, seconds: float) -> Result:
    limit = seconds if seconds < math.inf else None
    is_large = sum(sum(block.W.shape) for block in problem._blocks) > lshaped.LARGE
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        if is_large and not problem._scaled.has_integers:
            return problem.l_shaped("multiple", trust_region=True, time_limit=limit)
        return problem.extensive_form(time_limit=limit)
