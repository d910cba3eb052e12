"""The two methods of :func:`farmlib.solve` that go through SCIP."""

import math
import time
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from farmlib.common.arrays import Array
from farmlib.common.progress import progress
from farmlib.errors import CaseError, SolveError
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan, Policy
from farmlib.farm.profit import evaluate
from farmlib.models.disjunctive import over_candidates
from farmlib.models.model import Model
from farmlib.models.product import RateAndTiming, product_over
from farmlib.search.arrays import SearchSpace, Solution, require_agreement, tied
from farmlib.search.curves import profit_ceiling

Builder = Callable[[Case, Sequence[RateAndTiming], Sequence[Policy]], Model]

# The size of a MILP, in cells: one candidate rate and timing in one scenario.
BATCH_CELLS = 5_000  # built and handed to SCIP in a second or two, which no time limit can stop
ONE_SOLVE_CELLS = 40_000
CELLS_A_SECOND = 1_000  # roughly what SCIP proves in one large solve
MAX_CELLS = 10_000_000


def decomposition(
    case: Case, space: SearchSpace, rates: Sequence[Array], deadline: float
) -> Solution:
    """Algorithm 1: model (10), in its shared-product form, solved at one rate after another.

    The rates are taken coarse to fine, so that a time limit still leaves a good plan.
    """
    at = rates[0]  # the same for every timing
    batches = [[(t, timing) for timing in space.timings] for t in at[_coarse_to_fine(len(at))]]
    return _best_of(case, space, batches, product_over, "decomposition", deadline)


def milp(case: Case, space: SearchSpace, rates: Sequence[Array], deadline: float) -> Solution:
    """Model (7), repaired, with a binary for each rate at which an optimum can lie.

    That is one solve, unless the model is too large for one or for the time allowed. Then the
    candidates are dealt out among several smaller models of the same form.
    """
    pairs = [(t, timing) for timing, at in zip(space.timings, rates, strict=True) for t in at]
    scenarios = len(case.scenarios)
    cells = len(pairs) * scenarios
    if cells > MAX_CELLS:
        raise CaseError(
            f"method='milp' would weigh {len(pairs):,} candidate rates in each of "
            f"{scenarios:,} scenarios, which would take hours. Make the case smaller, "
            "as in shrink(case, 64, pieces=4), or use the default method, which is exact too."
        )
    at_once = cells <= min(ONE_SOLVE_CELLS, CELLS_A_SECOND * (deadline - time.monotonic()))
    count = 1 if at_once else min(math.ceil(cells / BATCH_CELLS), len(pairs))
    # A model offers the same policies at all its rates, so the uninsurable rates go apart.
    low = [pair for pair in pairs if pair[0] < space.insured_from]
    high = [pair for pair in pairs if pair[0] >= space.insured_from]
    dealt = (part[n::count] for n in _coarse_to_fine(count) for part in (high, low))
    batches = [batch for batch in dealt if batch]
    return _best_of(case, space, batches, over_candidates, "milp", deadline)


def _coarse_to_fine(count: int) -> list[int]:
    """The positions 0 to count - 1: the middle, then the quarters, the eighths and so on."""
    return sorted(range(count), key=lambda n: -((n + 1) & -(n + 1)))


def _best_of(
    case: Case,
    space: SearchSpace,
    batches: list[list[RateAndTiming]],
    build: Builder,
    method: str,
    deadline: float,
) -> Solution:
    """Solve one model for each batch of rates and timings, for as long as time allows."""
    found: dict[Plan, float] = {}
    bounds = [math.inf] * len(batches)  # on what each batch can earn
    proved = 0
    for n in progress(range(len(batches)), method):
        if time.monotonic() >= deadline:
            break
        on_offer = space.allowed(np.array([batches[n][0][0]])).ravel()
        model = build(case, batches[n], list(compress(space.policies, on_offer)))
        left = max(deadline - time.monotonic(), 0)
        try:
            result = model.solve(time_limit=left if math.isfinite(left) else None)
        except SolveError as error:
            if error.status != "time_limit":
                raise
            break
        assert result.plan is not None
        found[result.plan] = evaluate(case, result.plan).expected_profit
        bounds[n] = result.bound
        proved += result.status == "optimal"

    if proved < len(batches):
        # SCIP may have no plan yet, or a poor one. This one needs no search.
        simple = Plan(*batches[0][len(batches[0]) // 2], *space.policies[0][:2])
        found[simple] = evaluate(case, simple).expected_profit
    seen = [pair for n, batch in enumerate(batches) if bounds[n] < math.inf for pair in batch]
    plan, *ties = _tied_plans(case, space, seen, max(found, key=found.__getitem__))
    bound = profit = evaluate(case, plan).expected_profit
    if proved < len(batches):
        ceiling = profit_ceiling(case, space.timings, space.policies)
        for batch, known in zip(batches, bounds, strict=True):
            bound = max(bound, min(known, ceiling - case.nitrogen_price * min(batch)[0]))
    else:
        require_agreement(method, max(bounds), profit)
    status = "optimal" if proved == len(batches) else "time_limit"
    return Solution(plan, profit, float(bound), status, method, tuple(ties))


def _tied_plans(
    case: Case, space: SearchSpace, pairs: list[RateAndTiming], plan: Plan
) -> list[Plan]:
    """The plans that earn just what this one does, in the order that breaks ties.

    SCIP returns any one of its optima. The arrays name the others, and never a better plan.
    """
    profit, pairs = evaluate(case, plan).expected_profit, [*pairs, (plan.rate, plan.timing)]
    equal = []
    for i, timing in enumerate(space.timings):
        if len(at := np.unique([t for t, its in pairs if its == timing])):
            profits = space.profits(case, timing, at)
            same = tied(profits, profit) & tied(profit, profits)
            equal += [(at[t], i, v) for v, t in np.argwhere(same)]
    return space.in_tie_order(equal) or [plan]
