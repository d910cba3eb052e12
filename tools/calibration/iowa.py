"""Rewrite the two bundled Iowa cases from their published figures.

Their scenarios are a grid with the moments of the continuous distribution in farmlib.iowa.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import root
from scipy.special import ndtr

from farmlib import Case, Plan, Response, evaluate, save_case, solve
from farmlib.common.arrays import Array
from farmlib.files.loading import DATA
from farmlib.iowa import (
    FIELD_DAYS,
    HISTORY,
    PROJECTED_PRICE,
    WET_SPRING,
    as_table,
    log_price_given,
    usual_plan,
    yield_mixture,
)

_TREND_YIELD = 194.0  # bu/acre
_PRICE_RATIO = 0.10  # $/lb of nitrogen over $/bu of corn, at which the advised rates are best
_TIMING_FACTOR = {"fall": 1.0, "spring": 1.04, "split": 1.10, "sidedress": 1.04}
_LATE_FACTOR = 0.96
_SUBSIDY = {0.5: 0.8, 0.55: 0.8, 0.6: 0.8, 0.65: 0.8, 0.7: 0.8, 0.75: 0.77, 0.8: 0.68, 0.85: 0.53}

#: For each rotation: its name, and the unfertilised yield in bu/acre.
_ROTATIONS = {
    "corn-corn": ("corn after corn", 60.0),
    "soybean-corn": ("corn after soybeans", 115.0),
}

_SOURCES = {
    "max_yield": "fitted: usual practice (spring application at the advised rate) yields 194 "
    "bu/acre on average, Iowa's 1972-2024 trend for 2020 (USDA NASS); assumed for both rotations",
    "average_yield": "assumed: the insured average is the expected yield under usual practice",
    "projected_price": "public source: 2020, from "
    "farmdocdaily.illinois.edu/2020/03/crop-insurance-decisions-for-2020.html",
    "nitrogen_price": "public source: urea, USDA Iowa Production Cost Report, 11 February 2020. "
    "It is also the paper's price. Anhydrous ammonia cost $0.30/lb",
    "late_planting_factor": "public source: planting from 5 to 15 May, from "
    "crops.extension.iastate.edu/post/delayed-planting-afflicted-northern-iowa. Assumed: a wet "
    "spring delays planting no further (to 25 May it would be 0.87)",
    "timing_factor": "public source: Iowa Nutrient Reduction Strategy, read second-hand. Spring "
    "+4% and split +10% against fall, sidedress 0% against spring. Each is taken at face value, "
    "although they are separate comparisons and put split above both of its parts",
    "response": "fitted: a quadratic with a plateau, at points 10 lb apart, through the "
    "unfertilised yield (60 bu/acre after corn, 115 after soybeans; Iowa State CROP 3073, read "
    "second-hand) and the most profitable rate at a price ratio of 0.10 (181 and 124 lb/acre; "
    "crops.extension.iastate.edu/dont-double-dip-soybean). Assumed: rates end at 240 lb/acre",
    "coverage": "public source: the levels of USDA RMA's 2020 subsidy schedule",
    "yield_premium": "fitted: not a quoted premium, but the expected indemnity under usual "
    "practice less USDA RMA's 2020 subsidy for enterprise units, with no loading. A level that "
    "never pays under usual practice is free",
    "revenue_premium": "fitted: worked out in the same way as yield_premium",
    "weather_factor": "fitted: 12 levels with the mean (1), SD (0.124), skew (-0.80) and worst "
    "year (0.59) of Iowa's yield over its trend, 1972-2024, computed from USDA NASS",
    "price": "fitted: 8 levels with the mean (-0.034) and SD (0.191) of ln(October / February "
    "futures price), 1972-2024, and its correlation with yield (-0.24), computed from "
    "second-hand monthly averages",
    "wet_spring": "assumed: one year in five, independent of all else",
    "applied_sidedress": "assumed: four shares, independent of all else, whose mean of 88% is "
    "what the paper's planned and applied rates imply",
    "applied_split": "printed in the paper: 40% before planting, and 60% as a sidedress",
}


def _nearest_level_chances(levels: Array, mean: Array | float, sd: float) -> Array:
    """The chance that a normal variable falls nearest to each level."""
    edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
    return np.diff(ndtr((edges - mean) / sd))


def _joint_probability(weather: Array, log_price: Array) -> Array:
    """A probability for each yield (row) and price (column), with the moments of history.

    Rounding the continuous distribution to the grid moves its moments a little. Exponential
    tilting puts them back, with the least change in relative entropy.
    """
    q, disaster, ordinary, sd = yield_mixture()
    by_yield = q * _nearest_level_chances(weather, disaster, sd) + (1 - q) * _nearest_level_chances(
        weather, ordinary, sd
    )
    rounded = by_yield[:, None] * _nearest_level_chances(
        log_price, *log_price_given(weather[:, None])
    )
    y, r = np.broadcast_arrays(
        (weather[:, None] - HISTORY.yield_mean) / HISTORY.yield_sd,
        (log_price - HISTORY.log_price_mean) / HISTORY.log_price_sd,
    )
    misses = np.array(
        [y, y**2 - 1, y**3 - HISTORY.yield_skew, r, r**2 - 1, y * r - HISTORY.correlation]
    )

    def tilted(weights: Array) -> Array:
        mass = rounded * np.exp(np.tensordot(weights, misses, 1))
        return mass / mass.sum()

    fit = root(lambda weights: np.tensordot(misses, tilted(weights)), np.zeros(len(misses)))
    p = tilted(fit.x).round(7)
    p.flat[p.argmax()] += 1 - p.sum()
    return p


def scenario_table() -> pd.DataFrame:
    """The 768 scenarios of both cases: 12 yields x 8 prices x 2 springs x 4 applied shares."""
    weather = (HISTORY.worst_yield + 0.06 * np.arange(12)).round(2)
    price = (PROJECTED_PRICE * np.exp(HISTORY.log_price_mean + 0.13 * np.arange(-3.5, 4))).round(2)
    joint = _joint_probability(weather, np.log(price / PROJECTED_PRICE))
    share, by_share = np.array(list(FIELD_DAYS.items())).T
    y, r, wet, k = np.indices((*joint.shape, 2, len(share))).reshape(4, -1)
    p = joint[y, r] * np.where(wet, WET_SPRING, 1 - WET_SPRING) * by_share[k]
    return as_table(p.round(10), weather[y], price[r], wet, share[k])


def _response(unfertilised: float, advised: float) -> tuple[float, Response]:
    """The plateau's expected yield under usual practice, and the curve that rises to it.

    At the advised rate the yield is the trend, and one more pound just pays for itself.
    """
    bend = (_TREND_YIELD - unfertilised - _PRICE_RATIO * advised) / advised**2
    join = advised + _PRICE_RATIO / (2 * bend)
    plateau = unfertilised + bend * join**2
    rate = np.r_[0, np.arange(10 + advised % 10, join + 10, 10), 240]
    fraction = 1 - bend * np.maximum(join - rate, 0) ** 2 / plateau
    return plateau, Response(tuple(rate), tuple(fraction.round(6)))


def build_case(rotation: str) -> Case:
    """Work out the bundled case for "corn-corn" or "soybean-corn" from the published figures."""
    usual = usual_plan(rotation)
    name, unfertilised = _ROTATIONS[rotation]
    plateau, response = _response(unfertilised, usual.rate)
    usual_factor = _TIMING_FACTOR[usual.timing] * (1 - WET_SPRING * (1 - _LATE_FACTOR))
    free = [0.0] * len(_SUBSIDY)
    case = Case(
        name=f"Iowa, from public figures: {name}",
        max_yield=round(plateau / usual_factor, 2),
        average_yield=_TREND_YIELD,
        projected_price=PROJECTED_PRICE,
        nitrogen_price=0.40,
        late_planting_factor=_LATE_FACTOR,
        timing_factor=_TIMING_FACTOR,
        response=response,
        coverage=list(_SUBSIDY),
        yield_premium=free,
        revenue_premium=free,
        scenarios=scenario_table(),
        sources=_SOURCES,
    )

    def premium(insurance: str, coverage: float) -> float:
        insured = evaluate(case, Plan(usual.rate, usual.timing, insurance, coverage))
        return round(insured.expected_indemnity * (1 - _SUBSIDY[coverage]), 2)

    return case.replace(
        yield_premium=[premium("yield", level) for level in _SUBSIDY],
        revenue_premium=[premium("revenue", level) for level in _SUBSIDY],
    )


def main(folder: Path = DATA) -> None:
    for rotation in _ROTATIONS:
        case, path = build_case(rotation), folder / f"iowa-{rotation}.toml"
        save_case(case, path, overwrite=True)
        best = solve(case)
        print(f"{path.name}: {best.plan}, ${best.expected_profit:.2f}/acre")


if __name__ == "__main__":
    main()
