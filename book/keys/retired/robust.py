"""Retired keys of the chapter on planning when the probabilities are in doubt."""

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.risk import cvar, plan_profits
from farmlib.twostage import TwoStageLP, textbook_farmer

from ..robust import chapter_farm, out_of_sample_key, robust_value


@exercise
def textbook() -> Number:
    def shifted(radius: float) -> TwoStageLP:
        """The good harvest is best and the poor one worst under every plan."""
        return textbook_farmer(probabilities=[1 / 3 - radius, 1 / 3, 1 / 3 + radius])

    best = shifted(0.2).extensive_form()
    nominal = shifted(0).extensive_form()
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


@exercise
def delivered() -> Number:
    return out_of_sample_key(seed=2)


@exercise
def ratio_set() -> Number:
    farm = chapter_farm()
    p = farm.scenarios.probability.to_numpy()
    _, profits = plan_profits(farm, np.linspace(0, farm.response.t_max, 4_801))
    values = cvar(profits, p, 1 / 2)
    means = profits @ p
    return Number(
        values.max(),
        {
            "That is the robust value of the nominal plan. Let the plan change.": (
                values[means.argmax()]
            ),
            "That is the nominal optimum. Did the factor of two reach the dual?": means.max(),
            "That is the worst case. This adversary has less freedom.": profits.min(axis=1).max(),
            "That is the ball of radius 0.5. This set needs a dual of its own.": (
                robust_value(profits, p, 1 / 2).max()
            ),
        },
        tolerance=0.05,
    )
