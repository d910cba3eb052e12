"""Searching over rates with arrays: the exact method, Algorithm 1 and the paper's heuristic."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.common.summary import summary_html
from farmlib.common.units import in_farm_units
from farmlib.errors import CaseError, SolveError, check_number, check_numbers, check_word
from farmlib.farm.case import Case
from farmlib.farm.plan import INSURANCE, TIMINGS, Plan, Policy
from farmlib.farm.profit import evaluate, require_case, require_rate
from farmlib.farm.response import fit_response
from farmlib.search.curves import expected_profits, profit_ceiling

MAX_TIES = 1_000


@dataclass(frozen=True)
class Solution:
    """The best plan found, and a bound that no plan within the method's reach can beat.

    ``status`` is "optimal" or "time_limit". ``ties`` holds the other plans that the search saw
    earn the same (at most 1,000).
    """

    plan: Plan
    expected_profit: float
    bound: float
    status: str
    method: str
    ties: tuple[Plan, ...] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        rows = {"plan": str(self.plan), "expected profit ($/acre)": f"{self.expected_profit:,.2f}"}
        rows |= {"bound ($/acre)": f"{self.bound:,.2f}", "status": self.status}
        rows |= {"method": self.method}
        if self.ties:
            more = f"; and {len(self.ties) - 3} more" if len(self.ties) > 3 else ""
            rows["tied with"] = "; ".join(map(str, self.ties[:3])) + more
        return summary_html(rows)


class SearchSpace(NamedTuple):
    """The timings and policies left open to a search, earliest and least insured first."""

    timings: tuple[str, ...]
    policies: tuple[Policy, ...]
    insured_from: float  # the lowest rate at which a policy is sold

    def allowed(self, rates: Array) -> np.ndarray:
        """Whether each policy, a row, can be had at each rate, a column."""
        uninsured = np.array([[policy.insurance == "none"] for policy in self.policies])
        return uninsured | (rates >= self.insured_from)

    def profits(self, case: Case, timing: str, rates: Array) -> Array:
        """Expected profit by policy and rate. A plan that is not allowed earns minus infinity."""
        earns = expected_profits(case, timing, self.policies, rates)
        return np.where(self.allowed(rates), earns, -np.inf)

    def allowed_rates(self, rates: Array) -> Array:
        """The rates at which some plan is allowed."""
        rates = rates[self.allowed(rates).any(axis=0)]
        if not len(rates):
            raise CaseError(
                f"Only insured plans were asked for, and no rate reaches insured_from="
                f"{self.insured_from:g}. Allow a higher rate, or going without insurance."
            )
        return rates

    def in_tie_order(self, equals: Iterable[tuple[float, int, int]]) -> list[Plan]:
        """Plans that earn the same, each given as its rate and the places of its timing and policy.

        Ties go to the lowest rate, then the earliest timing, then the least insurance.
        """
        first = sorted(equals)[: MAX_TIES + 1]
        return [Plan(t, self.timings[i], *self.policies[v][:2]) for t, i, v in first]


def search_space(
    case: Case,
    timing: str | None = None,
    insurance: str | None = None,
    coverage: float | None = None,
    insured_from: float = 0,
) -> SearchSpace:
    timings = TIMINGS if timing is None else (check_word("timing", timing, TIMINGS),)
    policies = case.policies
    if insurance is not None:
        check_word("insurance", insurance, INSURANCE)
        policies = tuple(p for p in policies if p.insurance == insurance)
    if coverage is not None:
        coverage = check_number("coverage", coverage, high=1)
        policies = tuple(p for p in policies if abs((p.coverage or 0) - coverage) < 1e-9)
    if not policies:
        asked = {"insurance": insurance, "coverage": coverage}
        wanted = " and ".join(f"{key}={v!r}" for key, v in asked.items() if v is not None)
        raise CaseError(
            f"No policy has {wanted}. This case offers: {', '.join(map(str, case.policies))}."
        )
    return SearchSpace(timings, policies, check_number("insured_from", insured_from))


def checked_rates(case: Case, rates: Iterable[float] | None) -> Array:
    """The given rates, sorted and each once; by default every whole number up to t_max."""
    if rates is None:
        return np.arange(math.floor(case.response.t_max) + 1, dtype=float)
    checked = np.unique(check_numbers("rates", rates))
    if not len(checked):
        raise CaseError("rates is empty. Give at least one rate.")
    require_rate(case, checked[-1])
    return checked


def tied(profit: Any, best: Any) -> Any:
    """Whether a profit equals the best one, but for rounding error."""
    return profit >= best - 1e-10 * np.maximum(1, np.abs(best))


def require_agreement(method: str, claimed: float, profit: float) -> None:
    """Insist that the best profit which a search claims is what its plan really earns."""
    if not math.isclose(claimed, profit, rel_tol=1e-5, abs_tol=1e-5):
        raise SolveError(
            f"The method {method!r} found a best profit of {claimed:.10g}, but its plan earns "
            f"{profit:.10g}. The case's numbers may be too far apart in size: check their units."
        )


def search(
    case: Case,
    space: SearchSpace,
    rates: Sequence[Array],
    method: str,
    deadline: float = math.inf,
) -> Solution:
    """The best plan, trying each timing at its own array of rates.

    The deadline, on the clock of ``time.monotonic``, is looked at after each timing.
    """
    found, left = [], list(space.timings)
    for i, at in enumerate(rates):
        profits = space.profits(case, left.pop(0), at)
        for t, v in np.argwhere(tied(profits, profits.max()).T)[: MAX_TIES + 1]:
            found.append((at[t], i, v, profits[v, t]))
        if time.monotonic() > deadline:
            break
    top = max(entry[-1] for entry in found)
    plan, *ties = space.in_tie_order((t, i, v) for t, i, v, earns in found if tied(earns, top))
    profit = evaluate(case, plan).expected_profit
    require_agreement(method, top, profit)
    bound = max(profit, profit_ceiling(case, left, space.policies))
    return Solution(plan, profit, bound, "time_limit" if left else "optimal", method, tuple(ties))


def heuristic(case: Case, pieces: int | None = None) -> Plan:
    """The paper's heuristic: the best plan whose rate is a breakpoint of the response.

    With ``pieces``, the plan is chosen on a fit with that many pieces, cut off at 100% as in the
    paper. Either way it comes with no guarantee, so this returns just the plan: :func:`evaluate`
    says what it earns.

    >>> print(fl.heuristic(fl.load_case("tiny")))
    160 lb/acre, sidedress, yield 85%
    """
    require_case("heuristic", case)
    if pieces is not None:
        case = case.replace(response=fit_response(case.response, pieces, corner=True))
    rates = [np.array(case.response.rate)] * len(TIMINGS)
    return search(case, search_space(case), rates, "heuristic").plan


def profit_table(
    case: Case,
    rates: Iterable[float] | None = None,
    *,
    timing: str | None = None,
    insurance: str | None = None,
    coverage: float | None = None,
    insured_from: float = 0,
) -> pd.DataFrame:
    """The expected profit of every plan at these rates (by default, every whole number).

    >>> table = fl.profit_table(fl.load_case("tiny"), [160], timing="fall", insurance="none")
    >>> table.expected_profit.round(2).tolist()
    [591.15]
    """
    require_case("profit_table", case)
    space = search_space(case, timing, insurance, coverage, insured_from)
    at = space.allowed_rates(checked_rates(case, rates))
    timings, policies = space.timings, space.policies
    profits = np.array([space.profits(case, i, at) for i in timings])
    t, i, v = np.nonzero(np.isfinite(profits).transpose(2, 0, 1))
    columns = {
        "rate": at[t],
        "timing": np.array(timings)[i],
        "insurance": np.array([p.insurance for p in policies])[v],
        "coverage": np.array([p.coverage for p in policies], dtype=float)[v],
        "policy": np.array([str(p) for p in policies])[v],
        "expected_profit": profits[i, v, t],
    }
    return in_farm_units(pd.DataFrame(columns))


def profit_curve(
    case: Case,
    rates: Iterable[float] | None = None,
    *,
    timing: str | None = None,
    insurance: str | None = None,
    coverage: float | None = None,
    insured_from: float = 0,
) -> pd.DataFrame:
    """The best plan at each rate. ``tied_timings`` lists every timing that earns as much.

    >>> fl.profit_curve(fl.load_case("tiny"), [0, 200]).expected_profit.round(2).tolist()
    [555.76, 657.05]
    """
    require_case("profit_curve", case)
    table = profit_table(
        case,
        rates,
        timing=timing,
        insurance=insurance,
        coverage=coverage,
        insured_from=insured_from,
    )
    most = table.groupby("rate").expected_profit.transform("max")
    best = table[tied(table.expected_profit, most)]
    timings: dict[float, dict[str, None]] = {}
    for rate, name in zip(best.rate, best.timing, strict=True):
        timings.setdefault(rate, {})[name] = None
    curve = best.drop_duplicates("rate").reset_index(drop=True)
    return curve.assign(tied_timings=[", ".join(names) for names in timings.values()])
