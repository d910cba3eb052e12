"""The retired keys of the chapter on the value of information."""

from collections.abc import Callable

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

from ..information import jensen_gap_key


@exercise
def jensen() -> Number:
    return jensen_gap_key(4)


def _best_profit(case: Case) -> float:
    return solve(case).expected_profit


def _knowing(columns: list[str], best: Callable[[Case], float] = _best_profit) -> float:
    """Expected profit on the Iowa farm when these columns are known before the plan is made."""
    case = load_case("iowa-corn-corn")
    total = 0.0
    groups = [rows for _, rows in case.scenarios.groupby(columns)] if columns else [case.scenarios]
    for rows in groups:
        chance = rows.probability.sum()
        given = rows.assign(probability=rows.probability / chance)
        total += chance * best(case.replace(scenarios=given))
    return total


@exercise
def two_forecasts() -> Number:
    blind = _knowing([])
    days = _knowing(["applied_sidedress"])
    spring = _knowing(["wet_spring"])
    both = _knowing(["applied_sidedress", "wet_spring"])
    mistakes = {
        "That is its value to a farmer who does not know the field days.": spring - blind,
        "That is the value of both together. She already has the field days.": both - blind,
        "That is the profit with both forecasts, not the gain from the second.": both,
    }
    return Number(both - days, mistakes)


@exercise
def good_practice() -> Number:
    minimum = 151

    def insured_only_above(case: Case) -> float:
        rates = np.concatenate([candidate_rates(case, timing) for timing in TIMINGS])
        insured = solve(case, rates=np.maximum(rates, minimum))
        return max(insured.expected_profit, solve(case, insurance="none").expected_profit)

    def uninsured(case: Case) -> float:
        return solve(case, insurance="none").expected_profit

    def value(best: Callable[[Case], float]) -> float:
        return _knowing(["price"], best) - _knowing([], best)

    mistakes = {
        "That is the value with no rule: strike out the plans that break it.": value(_best_profit),
        "That strikes out every insured plan. Keep those with enough nitrogen.": value(uninsured),
        "That is the profit with the forecast, not the gain.": (
            _knowing(["price"], insured_only_above)
        ),
    }
    return Number(value(insured_only_above), mistakes)
