"""A realistic Iowa farm's year in 2020, as a continuous distribution built from published figures.

:func:`sample` draws from it, and the scenarios of the two bundled ``iowa-*`` cases are a grid with
the same moments. The risk is that of the state's average yield: one farm's is larger.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtri

from farmlib.common.arrays import Array
from farmlib.common.units import in_farm_units
from farmlib.errors import check_count, check_word
from farmlib.farm.plan import Plan
from farmlib.farm.scenarios import MAX_SCENARIOS

__all__ = ["HISTORY", "moments", "sample", "usual_plan", "yield_mixture"]


class Moments(NamedTuple):
    """Yield as a share of its trend, and price as ln(harvest price / projected price)."""

    yield_mean: float
    yield_sd: float
    yield_skew: float
    worst_yield: float
    log_price_mean: float
    log_price_sd: float
    correlation: float


class Mixture(NamedTuple):
    """Relative yield is normal about one of two means, with the same SD about either."""

    disaster_probability: float
    disaster_mean: float
    ordinary_mean: float
    sd: float


#: Iowa's corn yields and corn futures prices, 1972 to 2024.
HISTORY = Moments(1.0, 0.124, -0.80, 0.59, -0.034, 0.191, -0.24)

PROJECTED_PRICE = 3.88
WET_SPRING = 0.2
FIELD_DAYS = {0.4: 0.04, 0.6: 0.12, 0.8: 0.24, 1.0: 0.60}  # share of a sidedress: probability
_ADVISED_RATE = {"corn-corn": 181.0, "soybean-corn": 124.0}  # lb/acre


def yield_mixture() -> Mixture:
    """Ordinary years, and rare disasters centred on the worst year, with the moments of history.

    >>> q, disaster, ordinary, sd = fl.iowa.yield_mixture()
    >>> disaster, round(q * disaster + (1 - q) * ordinary, 3)  # the worst year, and the mean
    (0.59, 1.0)
    """
    loss = HISTORY.yield_mean - HISTORY.worst_yield
    third_moment = HISTORY.yield_skew * HISTORY.yield_sd**3
    q = brentq(lambda q: (q**3 / (1 - q) ** 2 - q) * loss**3 - third_moment, 0, 0.2)
    sd = np.sqrt(HISTORY.yield_sd**2 - loss**2 * q / (1 - q))
    return Mixture(q, HISTORY.worst_yield, HISTORY.yield_mean + loss * q / (1 - q), float(sd))


def log_price_given(weather: Array) -> tuple[Array, float]:
    """The mean and SD of the log price ratio, which is normal once the yield is known."""
    slope = HISTORY.correlation * HISTORY.log_price_sd / HISTORY.yield_sd
    mean = HISTORY.log_price_mean + slope * (weather - HISTORY.yield_mean)
    return mean, HISTORY.log_price_sd * (1 - HISTORY.correlation**2) ** 0.5


def as_table(p: Array, weather: Array, price: Array, wet: np.ndarray, share: Array) -> pd.DataFrame:
    """A scenario table. ``share`` is how much of a sidedress reaches the field."""
    columns = {
        "probability": p,
        "weather_factor": weather,
        "price": price,
        "wet_spring": wet.astype(int),
        "applied_split": (0.4 + 0.6 * share).round(2),
        "applied_sidedress": share,
    }
    return in_farm_units(pd.DataFrame(columns))


def sample(n: int, seed: int | np.random.Generator) -> pd.DataFrame:
    """Draw ``n`` independent, equally likely years, as a scenario table for either rotation.

    Use it as ``case.replace(scenarios=sample(100, seed=1))``. With the same whole-number seed, a
    larger sample starts with the smaller one. A generator gives fresh years at every call.

    >>> fl.iowa.sample(4, seed=1).probability.tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    n = check_count("sample: n", n, high=MAX_SCENARIOS)
    if not isinstance(seed, np.random.Generator):
        check_count("sample: seed", seed, low=0)
        seed = np.random.default_rng(int(seed))
    kind, for_yield, for_price, for_spring, for_days = seed.random((n, 5)).T
    q, disaster, ordinary, sd = yield_mixture()
    weather = np.maximum(np.where(kind < q, disaster, ordinary) + sd * ndtri(for_yield), 0)
    mean, spread = log_price_given(weather)
    price = PROJECTED_PRICE * np.exp(mean + spread * ndtri(for_price))
    level = np.searchsorted(np.cumsum(list(FIELD_DAYS.values()))[:-1], for_days)
    share = np.array(list(FIELD_DAYS))[level]
    return as_table(np.full(n, 1 / n), weather, price, for_spring < WET_SPRING, share)


def moments(table: pd.DataFrame) -> Moments:
    """The figures of ``HISTORY``, for a scenario table. With no spread, a skew is NaN.

    >>> found = fl.iowa.moments(fl.load_case("iowa-corn-corn").scenarios)
    >>> round(found.yield_sd, 3), fl.iowa.HISTORY.yield_sd
    (0.124, 0.124)
    """
    p, weather = table.probability.to_numpy(), table.weather_factor.to_numpy()
    both = np.array([weather, np.log(table.price.to_numpy() / PROJECTED_PRICE)])
    mean = both @ p
    sd = np.sqrt((both - mean[:, None]) ** 2 @ p)
    y, r = (both - mean[:, None]) / np.where(sd > 1e-8, sd, np.nan)[:, None]
    figures = (mean[0], sd[0], p @ y**3, weather[p > 0].min(), mean[1], sd[1], p @ (y * r))
    return Moments(*map(float, figures))


def usual_plan(rotation: str) -> Plan:
    """Usual practice, at which the premiums are set: the advised rate, applied in spring.

    >>> print(fl.iowa.usual_plan("corn-corn"))
    181 lb/acre, spring, no insurance
    """
    return Plan(_ADVISED_RATE[check_word("rotation", rotation, _ADVISED_RATE)], "spring")
