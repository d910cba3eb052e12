"""The retired keys of the chapter on sampling."""

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.farm.reduction import forward_selection

from ..sampling import mean_profit_key


@exercise
def five_days() -> Number:
    return mean_profit_key(np.array([40, 150, 90, 120, 60]))


@exercise
def keep_two() -> Number:
    profit = np.array([400, 620, 700, 740, 880])
    p = np.array([0.1, 0.2, 0.3, 0.25, 0.15])
    distance = np.abs(profit[:, None] - profit).astype(float)

    def moved(kept: list[int]) -> Array:
        return distance[:, kept].min(axis=1)

    one, two = (forward_selection(distance, p, count)[0] for count in (1, 2))
    mistakes = {
        "That is the distance after one step. Keep a second scenario.": p @ moved(one),
        "Weight each distance by its probability.": moved(two).mean(),
        "The most probable scenarios are not the best to keep.": p @ moved([*np.argsort(p)[-2:]]),
    }
    return Number(p @ moved(two), mistakes)
