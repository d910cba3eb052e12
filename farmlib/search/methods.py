"""One front door to the four ways of finding the best plan."""

import math
import time
from collections.abc import Iterable

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, check_number, check_word
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.profit import require_case
from farmlib.search.arrays import Solution, checked_rates, search, search_space

METHODS = ("exact", "breakpoints", "enumeration", "decomposition", "milp")


def solve(
    case: Case,
    method: str = "breakpoints",
    *,
    rate: float | None = None,
    timing: str | None = None,
    insurance: str | None = None,
    coverage: float | None = None,
    rates: Iterable[float] | None = None,
    time_limit: float | None = None,
    insured_from: float = 0,
) -> Solution:
    """Find the plan with the highest expected profit.

    ``rate``, ``timing``, ``insurance`` and ``coverage`` each fix that part of the plan, and
    ``rates`` limits the rate to a list of up to 5,000,000. Otherwise "exact" and "milp" search
    every real rate, "enumeration" the whole numbers, and "decomposition" the response's own
    breakpoints. The default, "breakpoints", is another name for "exact".
    No policy is sold at a rate below ``insured_from``, such as ``MIN_INSURED_RATE``.
    After ``time_limit`` seconds the best plan so far comes back, with a bound on what was missed.

    >>> best = fl.solve(fl.load_case("tiny"))
    >>> print(f"{best.plan}: {best.expected_profit:.2f}")
    200 lb/acre, sidedress, yield 85%: 657.05
    """
    require_case("solve", case)
    check_word("solve: method", method, METHODS)
    deadline = math.inf
    if time_limit is not None:
        deadline = time.monotonic() + check_number("solve: time_limit", time_limit)
    if rate is not None:
        if rates is not None:
            raise CaseError("solve was given both rate and rates. Give one of the two.")
        rates = [check_number("solve: rate", rate)]
    space = search_space(case, timing, insurance, coverage, insured_from)
    given = None if rates is None else checked_rates(case, rates)
    at = [
        space.allowed_rates(_rates_to_try(case, method, given, i, space.insured_from))
        for i in space.timings
    ]

    if method in ("decomposition", "milp"):
        from farmlib.search import scip  # CVXPY loads only now

        run = scip.decomposition if method == "decomposition" else scip.milp
        return run(case, space, at, deadline)
    return search(case, space, at, method, deadline)


def _rates_to_try(
    case: Case, method: str, given: Array | None, timing: str, insured_from: float
) -> Array:
    """The rates that a method tries. Where insurance begins is one more place for an optimum."""
    if given is not None:
        return given
    if method == "enumeration":
        return checked_rates(case, None)
    rates = case.response.rate if method == "decomposition" else candidate_rates(case, timing)
    return np.union1d(rates, min(insured_from, case.response.t_max))
