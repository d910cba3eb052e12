"""What a risk-averse search needs: every plan's profit in every scenario, and its lower tail."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array
from farmlib.common.units import in_farm_units
from farmlib.errors import CaseError, check_array, check_number
from farmlib.farm.case import Case
from farmlib.farm.profit import applied_share, plant, require_case
from farmlib.search.arrays import checked_rates, search_space

__all__ = ["cvar", "plan_profits"]

MAX_PROFITS = 50_000_000  # 400 MB


def cvar(profit: ArrayLike, probability: ArrayLike, tail: float) -> Any:
    """The mean profit over the worst ``tail`` of the probability: 0.1 is the worst tenth.

    ``profit`` has one value for each scenario, or a row of them for each plan. A scenario on the
    edge of the tail counts in part. A ``tail`` of 1 gives the expected profit.

    >>> print(f"{fl.risk.cvar([100, 200, 600], [0.1, 0.2, 0.7], tail=0.2):.0f}")
    150
    """
    values, p = check_array("cvar: profit", profit), check_array("cvar: probability", probability)
    if check_number("cvar: tail", tail, high=1) == 0:
        raise CaseError("cvar: tail is 0. Give a share above 0, such as 0.1 for the worst tenth.")
    if p.ndim != 1 or values.shape[-1:] != p.shape:
        raise CaseError(
            f"cvar: profit has shape {values.shape} and probability has shape {p.shape}. "
            "Give one probability for each scenario, with the scenarios along profit's last axis."
        )
    if not np.isfinite(values).all():
        raise CaseError("cvar: a profit is missing or infinite. Give a number for each scenario.")
    if not (np.all(p >= 0) and abs(p.sum() - 1) <= 1e-6):
        raise CaseError("cvar: the probabilities must be 0 or more, and sum to 1.")
    order = np.argsort(values)
    inside = np.diff(np.minimum(p[order].cumsum(axis=-1), tail), prepend=0)
    return (inside * np.take_along_axis(values, order, axis=-1)).sum(axis=-1) / tail


def plan_profits(
    case: Case,
    rates: Iterable[float],
    *,
    timing: str | None = None,
    insurance: str | None = None,
    coverage: float | None = None,
    insured_from: float = 0,
) -> tuple[pd.DataFrame, Array]:
    """Every plan at these rates, and their profits in $/acre: plans by scenarios.

    The keywords narrow the plans, as in :func:`farmlib.solve`. Plans come in the order that breaks
    ties: by rate, then timing, then least insurance.

    >>> plans, profits = fl.risk.plan_profits(fl.load_case("tiny"), [160], insurance="none")
    >>> plans.timing[0], profits.shape, round(float(profits[0] @ [0.4, 0.25, 0.2, 0.15]), 2)
    ('fall', (4, 4), 591.15)
    """
    require_case("plan_profits", case)
    space = search_space(case, timing, insurance, coverage, insured_from)
    at = space.allowed_rates(checked_rates(case, rates))
    timings, policies = space.timings, space.policies
    price = case.scenarios.price.to_numpy()
    count = len(at) * len(timings) * len(policies)
    if count * len(price) > MAX_PROFITS:
        raise CaseError(
            f"plan_profits was asked for {count:,} plans in {len(price):,} scenarios, and holds "
            f"{MAX_PROFITS:,} profits at most. Give fewer rates, or fix the timing or the policy."
        )
    profits = np.empty((len(at), len(timings), len(policies), len(price)))
    for i, name in enumerate(timings):
        u = case.response(np.outer(at, applied_share(case, name)))
        for v, policy in enumerate(policies):
            _, harvest, payout = plant(case, name, policy, u)
            costs = policy.premium + case.nitrogen_price * at[:, None]
            profits[:, i, v] = price * harvest + payout - costs
    plans = pd.DataFrame(
        [(t, name, str(policy)) for t in at for name in timings for policy in policies],
        columns=["rate", "timing", "policy"],
    )
    allowed = np.repeat(space.allowed(at).T, len(timings), axis=0).ravel()
    rows = slice(None) if allowed.all() else allowed  # a slice makes no copy
    return in_farm_units(plans[rows].reset_index(drop=True)), profits.reshape(count, -1)[rows]
