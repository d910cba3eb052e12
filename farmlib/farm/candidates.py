"""The few rates among which an optimum must lie. Chapter 6 has the proof."""

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import CaseError
from farmlib.farm.case import Case, scenario_column
from farmlib.farm.profit import applied_share

MAX_CANDIDATES = 5_000_000  # for one timing


def candidate_rates(case: Case, timing: str) -> Array:
    """The rates among which this timing has an optimum: each breakpoint / k, 0 and t_max."""
    breakpoints, t_max = np.array(case.response.rate), case.response.t_max
    shares = np.unique(applied_share(case, timing)[scenario_column(case, "probability") > 0])
    if len(shares) * len(breakpoints) > MAX_CANDIDATES:
        raise CaseError(
            f"{len(shares):,} different values of applied_{timing} and {len(breakpoints):,} points "
            f"of the response make more than {MAX_CANDIDATES:,} candidate rates. Round the shares, "
            "use fit_response() for fewer points, or choose method='enumeration'."
        )
    with np.errstate(over="ignore"):
        rates = (breakpoints / shares[shares > 0, None]).ravel()
    return np.unique(np.r_[0, rates[rates < t_max].round(11).clip(max=t_max), t_max])
