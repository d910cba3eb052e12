"""The retired keys of the chapter on decomposition by rate and the exact method."""

import numpy as np
from scipy.optimize import brentq

from farmlib.exercises.keys import Best, Number, exercise
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import evaluate, nitrate, yield_potential
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

from ..decomposition import wet_summers_key


@exercise
def crossover() -> Number:
    case = load_case("tiny")
    low, high = (solve(case, rate=rate).expected_profit for rate in (160, 200))
    rise = (high - low) / (200 - 160)
    return Number(
        case.nitrogen_price + rise,
        {
            "That is the rise in price. Those profits are already net of the nitrogen.": rise,
            "The farmer pays for the planned rate, not the applied one.": (
                (case.nitrogen_price + rise) / case.scenarios.applied_sidedress.min()
            ),
        },
    )


@exercise
def wetter() -> Best:
    return wet_summers_key([0.9, 0.75, 0.75, 0.9], {})


@exercise
def tie_ends() -> Number:
    case = load_case("tiny")
    guarantee = 0.85 * case.average_yield

    def rate_for(harvest: float, timing: str) -> float:
        """The rate that grows this harvest in the first scenario, where all of it is applied."""
        fraction = harvest / yield_potential(case, timing)[0, 0]
        return float(np.interp(fraction, case.response.fraction, case.response.rate))

    at_projected = guarantee * case.projected_price / case.scenarios.price[0]
    return Number(
        rate_for(guarantee, "sidedress"),
        {
            "The tie ends with the first timing to outgrow the guarantee, and that is not fall.": (
                rate_for(guarantee, "fall")
            ),
            "This scenario's price is above the projected one, which raises the guarantee.": (
                rate_for(at_projected, "sidedress")
            ),
        },
        tolerance=0.1,
    )


@exercise
def nitrate_cap() -> Number:
    case = load_case("tiny")
    cap = 15

    def best(timing: str, highest: float) -> float:
        rates = np.minimum(candidate_rates(case, timing), highest)
        return solve(case, timing=timing, rates=rates).expected_profit

    def limit(timing: str) -> float:
        def excess(rate: float) -> float:
            return evaluate(case, Plan(rate, timing)).expected_nitrate - cap

        return float(brentq(excess, 0, case.response.t_max))

    planned = float(brentq(lambda rate: nitrate(rate) - cap, 0, case.response.t_max))
    return Number(
        max(best(timing, limit(timing)) for timing in TIMINGS),
        {
            "That plan breaks the limit.": solve(case).expected_profit,
            "The highest rate allowed is a new candidate.": solve(case, rate=160).expected_profit,
            "Nitrate comes from the nitrogen applied, not the rate planned.": (
                max(best(timing, planned) for timing in TIMINGS)
            ),
        },
    )
