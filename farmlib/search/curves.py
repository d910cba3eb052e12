"""Expected profit of many plans at once, with arrays.

Fix a timing and a policy. In one scenario, with the better planting window taken, income depends
on the response fraction u alone, and it is a line plus a hinge:

    income(u) = a u + max(D - b u, 0)

Here ``a u`` is what the larger harvest sells for, D is the guarantee in dollars, and b is how fast
the claim's advantage shrinks as the crop grows. Everything below sums that over the scenarios.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from farmlib.common.arrays import Array
from farmlib.farm.case import Case, scenario_column
from farmlib.farm.plan import Policy
from farmlib.farm.profit import applied_share, forced_late, yield_potential
from farmlib.farm.response import Response

# Array elements handled at a time: few enough to stay in the processor's cache, or in memory.
_BLOCK, _LARGE_BLOCK = 60_000, 2_000_000


class _Years(NamedTuple):
    """The scenarios as one timing sees them: the least and most yield its open windows allow."""

    p: Array
    share: Array
    price: Array
    least: Array
    most: Array

    def blocks(self, size: int) -> list["_Years"]:
        size = max(1, size)
        return [_Years(*(v[s : s + size] for v in self)) for s in range(0, len(self.p), size)]


def _merged_years(case: Case, timing: str) -> _Years:
    on_time, late = yield_potential(case, timing)
    first = np.where(forced_late(case, timing), late, on_time)
    p, price = scenario_column(case, "probability"), scenario_column(case, "price")
    rows = np.array(
        [applied_share(case, timing), price, np.minimum(first, late), np.maximum(first, late)]
    )
    # Scenarios that this timing cannot tell apart are merged.
    order = np.lexsort(rows)
    rows = rows[:, order]
    starts = np.flatnonzero(np.r_[True, np.any(rows[:, 1:] != rows[:, :-1], axis=0)])
    return _Years(np.add.reduceat(p[order], starts), *rows[:, starts])


def _hinge(case: Case, years: _Years, policy: Policy) -> tuple[Array, Array]:
    """D and b, for each scenario."""
    guarantee, r0 = case.average_yield * (policy.coverage or 0), case.projected_price
    a = years.price * years.most
    if policy.insurance == "revenue":
        return guarantee * np.maximum(r0, years.price), a
    # While yield protection pays, a bushel earns the price and forfeits r0 of the claim.
    gain = years.price - r0
    return np.full_like(a, guarantee * r0), a - np.maximum(gain * years.least, gain * years.most)


def expected_profits(case: Case, timing: str, policies: Sequence[Policy], rates: Array) -> Array:
    """Expected profit, with a row for each policy and a column for each of the sorted rates."""
    years, points = _merged_years(case, timing), len(case.response.rate)
    method = _by_kinks if len(rates) > 12 * points else _by_rates
    income = sum(method(case, b, policies, rates) for b in years.blocks(_LARGE_BLOCK // points))
    premiums = np.array([[policy.premium] for policy in policies])
    return income - premiums - case.nitrogen_price * rates


def profit_ceiling(case: Case, timings: Sequence[str], policies: Sequence[Policy]) -> float:
    """A quick bound on any plan's profit: free nitrogen, and the best u in every scenario."""
    ends = np.array([[min(case.response.fraction)], [max(case.response.fraction)]])
    best = -np.inf
    for years in (_merged_years(case, timing) for timing in timings):
        for policy in policies:
            D, b = _hinge(case, years, policy)
            income = years.price * years.most * ends + np.maximum(D - b * ends, 0)
            best = max(best, income.max(axis=0) @ years.p - policy.premium)
    return float(best)


def _by_rates(case: Case, years: _Years, policies: Sequence[Policy], rates: Array) -> Array:
    """Work out every scenario at every rate. The cost is scenarios x rates."""
    income = np.zeros((len(policies), len(rates)))
    for block in years.blocks(_BLOCK // len(rates)):
        shares, which = np.unique(block.share, return_inverse=True)
        u = case.response(np.outer(shares, rates))[which]
        income += (block.p * block.price * block.most) @ u
        for row, policy in zip(income, policies, strict=True):
            if policy.insurance != "none":
                D, b = _hinge(case, block, policy)
                claim = u * -b[:, None]
                claim += D[:, None]
                row += block.p @ np.maximum(claim, 0, out=claim)
    return income


def _by_kinks(case: Case, years: _Years, policies: Sequence[Policy], rates: Array) -> Array:
    """Add up where each scenario's income changes slope. The cost is scenarios x pieces.

    This is what keeps the exact method quick when every scenario has its own applied share, and
    so brings candidate rates of its own.
    """
    u = np.array(case.response.fraction)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        kinks = np.array(case.response.rate[:-1]) / years.share[:, None]
    kinks = np.minimum(np.nan_to_num(kinks), case.response.t_max)
    slots = np.searchsorted(rates, kinks)

    def hinge_sum(D: Array, b: Array) -> Array:
        """The expectation of max(D - b u(k t), 0) at every rate t."""
        height = D[:, None] - b[:, None] * u  # at each breakpoint
        slope = -(years.p * b * years.share)[:, None] * case.response.slopes
        starts_on, ends_on = height[:, :-1] > 0, height[:, 1:] > 0
        change = slope * starts_on
        change[:, 1:] -= (slope * ends_on)[:, :-1]
        # Inside a piece the hinge may open or close.
        s, piece = np.nonzero((starts_on != ends_on) & (years.share[:, None] > 0))
        at = _crossing(case.response, height[s, piece], height[s, piece + 1], piece, years.share[s])
        flip = np.where(starts_on[s, piece], -1, 1) * slope[s, piece]
        return (
            years.p @ np.maximum(height[:, 0], 0)
            + _ramps(rates, slots.ravel(), kinks.ravel(), change.ravel())
            + _ramps(rates, np.searchsorted(rates, at), at, flip)
        )

    sales = hinge_sum(np.zeros_like(years.p), -years.price * years.most)
    return np.array([sales + hinge_sum(*_hinge(case, years, policy)) for policy in policies])


def _crossing(response: Response, start: Array, end: Array, piece: np.ndarray, k: Array) -> Array:
    """The planned rate at which a height passes zero on its way along a piece."""
    applied = np.array(response.rate)[piece] + np.diff(response.rate)[piece] * start / (start - end)
    with np.errstate(over="ignore"):
        return np.minimum(applied / k, response.t_max)


def _ramps(rates: Array, slots: np.ndarray, kinks: Array, changes: Array) -> Array:
    """The sum of change * max(t - kink, 0) at every rate t; a slot is a kink's place in rates."""
    slope = np.bincount(slots, changes, len(rates) + 1)[:-1].cumsum()
    return slope * rates - np.bincount(slots, changes * kinks, len(rates) + 1)[:-1].cumsum()
