"""Answer keys for chapter 9, on the value of information."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Model
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.plan import MIN_INSURED_RATE, TIMINGS
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

from ._information_models import (
    BUYERS,
    LISTENERS,
    TENANTS,
    insure_then_listen,
    rent_then_plant,
)

# The table of the first two exercises: a row for each plan; a poor, an average and a good year.
_PAYOFF = np.array([[620, 700, 780], [480, 720, 800], [440, 710, 860]])
_P = np.array([0.2, 0.6, 0.2])


def _evpi_and_vss(p: np.ndarray) -> list[float]:
    expected = _PAYOFF @ p
    best = expected.max()
    return [_PAYOFF.max(axis=0) @ p - best, best - expected[_PAYOFF[:, 1].argmax()]]


@exercise
def by_hand() -> Number:
    evpi, vss = _evpi_and_vss(_P)
    promised = _PAYOFF[:, 1].max() - (_PAYOFF @ _P).max()
    mistakes = {
        "The two are in the wrong order: EVPI comes first.": [vss, evpi],
        "The years are not equally likely: weight them.": _evpi_and_vss(np.full(3, 1 / 3)),
        "VSS uses what the mean-value plan delivers, not what it promises.": [evpi, promised],
        "EVPI is measured from the best plan, not from the mean-value plan.": [evpi + vss, vss],
    }
    return Number([evpi, vss], mistakes)


@exercise
def warning() -> Number:
    best = (_PAYOFF @ _P).max()
    joint = np.column_stack([_P * [1, 0, 0], _P * [0, 1, 1]])
    by_message = (_PAYOFF @ joint).max(axis=0)
    mistakes = {
        "That is perfect information. With no warning, one plan must serve both the other "
        "years.": _evpi_and_vss(_P)[0],
        "That is the profit with the warning. Its value is the gain.": by_message.sum(),
        "The two messages are not equally likely.": (by_message / joint.sum(axis=0)).mean() - best,
    }
    return Number(by_message.sum() - best, mistakes)


def _jensen(price: float) -> Number:
    harvest, p, guarantee = np.array([100, 200]), np.array([0.25, 0.75]), 150

    def excess(p: np.ndarray, guarantee: float) -> float:
        return price * (p @ np.maximum(harvest, guarantee) - max(p @ harvest, guarantee))

    right = excess(p, guarantee)
    mistakes = {
        "The two harvests are not equally likely.": excess(np.full(2, 0.5), guarantee),
        "That would be so without insurance. Add the indemnity.": excess(p, 0),
        "The premium is paid in the mean year too.": right - 10,
    }
    return Number(right, mistakes)


@exercise
def reverse_jensen() -> Number:
    key = _jensen(5)
    slips = {
        "That is the poor year's shortfall in bushels. Price it, and weight it.": 150 - 100,
    }
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)


@exercise
def jensen() -> Number:
    """Serves copies of the released notebook."""
    return _jensen(4)


@exercise
def independent_crops() -> Number:
    from farmlib.twostage import textbook_farmer

    rows = list(itertools.product((1.2, 1.0, 0.8), repeat=3))
    value = textbook_farmer(rows).value_of_information()
    together = textbook_farmer().value_of_information()
    mistakes = {
        "That is for crops that share one multiplier. Give each its own.": together.evpi,
        "That is the value of the stochastic solution.": value.vss,
        "That is the wait-and-see profit. EVPI is a difference.": -value.wait_and_see,
    }
    return Number(value.evpi, mistakes, tolerance=1)


def _best_profit(case: Case) -> float:
    return solve(case).expected_profit


def _knowing(columns: list[str], best: Callable[[Case], float] = _best_profit) -> float:
    """Expected profit on the Iowa farm when these columns are known before the plan is made."""
    case, total = load_case("iowa-corn-corn"), 0.0
    groups = [rows for _, rows in case.scenarios.groupby(columns)] if columns else [case.scenarios]
    for rows in groups:
        chance = rows.probability.sum()
        given = rows.assign(probability=rows.probability / chance)
        total += chance * best(case.replace(scenarios=given))
    return total


def _under_the_rule(
    case: Case, insurance: str | None = None, coverage: float | None = None
) -> float:
    return solve(
        case, insurance=insurance, coverage=coverage, insured_from=MIN_INSURED_RATE
    ).expected_profit


def _spring_after_field_days(best: Callable[[Case], float]) -> Number:
    blind, both = _knowing([], best), _knowing(["applied_sidedress", "wet_spring"], best)
    days, spring = _knowing(["applied_sidedress"], best), _knowing(["wet_spring"], best)
    mistakes = {
        "That is its value to a farmer who does not know the field days.": spring - blind,
        "That is the value of both together. She already has the field days.": both - blind,
        "That is the profit with both forecasts, not the gain from the second.": both,
    }
    return Number(both - days, mistakes)


@exercise
def second_forecast() -> Number:
    """Serves copies of the released notebook."""
    return _spring_after_field_days(_under_the_rule)


@exercise
def policy_first() -> Number:
    """Serves copies of the notebook that ask for this as a number."""
    blind = _knowing([], _under_the_rule)
    informed = max(
        _knowing(["price"], partial(_under_the_rule, insurance=insurance, coverage=coverage))
        for insurance, coverage, _ in load_case("iowa-corn-corn").policies
    )
    mistakes = {
        "That lets the policy depend on the price. One policy must serve every message.": (
            _knowing(["price"], _under_the_rule) - blind
        ),
        "That is the profit with the forecast, not the gain.": informed,
    }
    return Number(informed - blind, mistakes)


@exercise
def two_forecasts() -> Number:
    """Serves copies of the released notebook, which asks this with no minimum rate."""
    return _spring_after_field_days(_best_profit)


@exercise
def good_practice() -> Number:
    """Serves copies of the released notebook, which asks this with a minimum of 151 lb/acre."""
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
        "That is the profit with the forecast, not the gain.": _knowing(
            ["price"], insured_only_above
        ),
    }
    return Number(value(insured_only_above), mistakes)


@exercise
def late_forecast() -> Model:
    slips = {
        "Yours plants before the forecast comes. Only the renting must be done by then.": "deaf",
        "He may leave rented land idle.": "no idling",
    }
    mistakes = {advice: partial(rent_then_plant, slip=slip) for advice, slip in slips.items()}
    return Model(rent_then_plant, mistakes, trials=TENANTS, random=("crop_yield",))


@exercise
def noisy_forecast() -> Model:
    slips = {
        "Yours plants the same whatever the message.": "deaf",
        "Yours plants knowing the year. He knows only the message.": "perfect",
        "Yours hears the message before it rents the land.": "rents late",
        "`says` is a probability given the scenario. How likely is the pair?": "says alone",
        "Each message must count by the probability that it is heard.": "given",
        "He may leave rented land idle.": "no idling",
    }
    mistakes = {advice: partial(rent_then_plant, slip=slip) for advice, slip in slips.items()}
    return Model(rent_then_plant, mistakes, trials=LISTENERS, random=("crop_yield", "says"))


@exercise
def deadline() -> Model:
    slips = {
        "Yours hears the message before it picks the policy.": "buys late",
        "The best policy with no forecast need not be best when one is coming.": "blind",
        "Yours keeps the same plan whatever the message.": "deaf",
        "Yours plans knowing the year. She knows only the message.": "perfect",
    }
    mistakes = {advice: partial(insure_then_listen, slip=slip) for advice, slip in slips.items()}
    return Model(insure_then_listen, mistakes, trials=BUYERS)
