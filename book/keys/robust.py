"""Checks for chapter 14, on planning when the probabilities are in doubt."""

from functools import partial
from typing import Any

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, Model
from farmlib.farm.case import Case
from farmlib.files.loading import load_case
from farmlib.risk import cvar, plan_profits

from ._robust_models import CROP_SHARES, FORWARD_SALES, crop_shares, forward_sale


def _robust(profits: Array, p: Array, radius: float) -> Any:
    """The lowest expected profit over a total variation ball whose radius is below 1."""
    return radius * profits.min(axis=-1) + (1 - radius) * cvar(profits, p, 1 - radius)


def _farm() -> Case:
    return load_case("tiny").replace(yield_premium=[8, 18], revenue_premium=[24, 52])


@exercise
def distance() -> Number:
    change = np.abs(_farm().scenarios.probability.to_numpy() - [0.30, 0.30, 0.10, 0.30])
    return Number(
        change.sum() / 2,
        {
            "That counts the probability twice: as it leaves and as it arrives.": change.sum(),
            "That is the largest single change. Add up all that must move.": change.max(),
        },
        tolerance=0.002,
    )


@exercise
def adversary() -> Number:
    profit, p, radius = np.array([800, 700, 500]), np.array([0.2, 0.5, 0.3]), 0.3
    return Number(
        _robust(profit, p, radius),
        {
            "That takes more probability from the best scenario than it has.": (
                p @ profit - radius * np.ptp(profit)
            ),
            "That moves only half as much as the radius allows.": _robust(profit, p, radius / 2),
            "That takes from every scenario alike. The adversary can do more harm.": (
                (1 - radius) * p @ profit + radius * profit.min()
            ),
            "That is the nominal mean, before the adversary moves.": p @ profit,
        },
        tolerance=0.5,
    )


@exercise
def switch() -> Number:
    farm = _farm()
    plans, profits = plan_profits(farm, [200], timing="sidedress")
    bare, insured = profits[plans.policy.isin(["no insurance", "yield 85%"])].round()
    p = farm.scenarios.probability.to_numpy()
    lead = p @ (bare - insured)
    right = lead / (np.ptp(bare) - np.ptp(insured))
    return Number(
        right,
        {
            "The adversary attacks the insured plan too.": lead / np.ptp(bare),
            "The probability comes out of the good year, where the plans also differ.": (
                lead / (insured.min() - bare.min())
            ),
            "That is the drought's new probability. Give the amount moved.": p[-1] + right,
        },
        tolerance=0.001,
    )


@exercise
def textbook() -> Number:
    """Serves copies of the released notebook."""
    from farmlib.twostage import textbook_farmer

    def shifted(radius: float) -> Any:
        """The good harvest is best and the poor one worst under every plan."""
        return textbook_farmer(probabilities=[1 / 3 - radius, 1 / 3, 1 / 3 + radius])

    best, nominal = shifted(0.2).extensive_form(), shifted(0).extensive_form()
    return Number(
        -best.objective,
        {
            "That is the robust value of the old plan. Let the acres change.": (
                -shifted(0.2).expected_cost(nominal.x)
            ),
            "That is the robust plan's nominal mean. Give its robust value.": (
                -shifted(0).expected_cost(best.x)
            ),
            "That is the optimum with no doubt at all.": -nominal.objective,
            "Your adversary is helping. Pass profits, not costs.": (
                -shifted(-0.2).extensive_form().objective
            ),
        },
        tolerance=1,
    )


def _delivery(seed: int) -> Number:
    from farmlib.iowa import sample

    case, rates = load_case("iowa-corn-corn"), range(120, 241, 10)
    _, seen = plan_profits(case.replace(scenarios=sample(15, seed)), rates, timing="split")
    _, profits = plan_profits(case, rates, timing="split")
    p = case.scenarios.probability.to_numpy()
    true = profits @ p
    promised, average = _robust(seen, np.full(15, 1 / 15), 0.2), seen.mean(axis=1)
    pick = promised.argmax()
    mistakes = {
        "That is what the plan promises. Judge it on the case's scenarios.": promised[pick],
        "That is the plan's average over the history it was chosen on.": average[pick],
        "That is what the trusting plan delivers. Use the radius.": true[average.argmax()],
    }
    informed = true[_robust(profits, p, 0.2).argmax()]
    if informed != true[pick]:
        mistakes["That plan was chosen on the truth. The farmer has only the history."] = informed
    return Number(true[pick], mistakes)


@exercise
def delivered() -> Number:
    """Serves copies of the released notebook."""
    return _delivery(seed=2)


@exercise
def from_history() -> Number:
    return _delivery(seed=22)


@exercise
def ratio_set() -> Number:
    """Serves copies of the released notebook."""
    farm = _farm()
    p = farm.scenarios.probability.to_numpy()
    _, profits = plan_profits(farm, np.linspace(0, farm.response.t_max, 4_801))
    values, means = cvar(profits, p, 1 / 2), profits @ p
    return Number(
        values.max(),
        {
            "That is the robust value of the nominal plan. Let the plan change.": (
                values[means.argmax()]
            ),
            "That is the nominal optimum. Did the factor of two reach the dual?": means.max(),
            "That is the worst case. This adversary has less freedom.": profits.min(axis=1).max(),
            "That is the ball of radius 0.5. This set needs a dual of its own.": (
                _robust(profits, p, 1 / 2).max()
            ),
        },
        tolerance=0.05,
    )


@exercise
def capped_odds() -> Model:
    slips = {
        f"Does the ratio reach your objective? If it does: {AVERAGE}": "trusting",
        "That is the worst case. This adversary has less freedom.": "worst case",
        "Your dual leaves the adversary no distribution. Check the sign of each cap's multiplier, "
        "and that the ratio loosens the caps.": "inverted",
        "The probabilities sum to exactly 1. What does that say of that row's multiplier?": "sign",
        "She must plant all her land.": "idle",
    }
    mistakes = {advice: partial(crop_shares, slip=slip) for advice, slip in slips.items()}
    return Model(crop_shares, mistakes, trials=CROP_SHARES, random=("profit",))


@exercise
def wasserstein() -> Model:
    slips = {
        "That trusts the nominal probabilities. Does the radius reach your objective, and does a "
        "move earn the profit of the outcome where it ends?": "trusting",
        "That is the worst case. Does your adversary pay for distance, and has each source of "
        "probability a multiplier of its own?": "worst case",
        "The adversary may also move probability to an outcome that has none.": "seen only",
        "The adversary need not use the whole radius. What does that say of its multiplier?": (
            "free toll"
        ),
    }
    mistakes = {advice: partial(forward_sale, slip=slip) for advice, slip in slips.items()}
    random = ("harvest", "selling_price", "buying_price")
    return Model(forward_sale, mistakes, trials=FORWARD_SALES, random=random)
