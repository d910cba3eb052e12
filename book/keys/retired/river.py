"""The retired keys of the chapter on what cleaner water costs the farmer."""

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.files.loading import load_case

from ..river import minimum_rate_key, profit_and_nitrate


@exercise
def minimum_rate() -> Number:
    return minimum_rate_key(100)


@exercise
def watershed() -> Number:
    (corn, water), (soy, _) = (
        profit_and_nitrate(load_case(f"paper-{r}-corn")) for r in ("corn", "soybean")
    )
    share = 0.3
    target = 12

    def loss(share: float) -> Array:
        return np.add.outer(share * (corn.max() - corn), (1 - share) * (soy.max() - soy))

    def least(share: float) -> float:
        meets = np.add.outer(share * water, (1 - share) * water) <= target
        return float(loss(share)[meets].min())

    each = water <= target
    return Number(
        least(share),
        {
            "Only the mixed water must meet the target, not each field.": (
                loss(share)[np.outer(each, each)].min()
            ),
            "The two rotations do not cover equal areas.": least(0.5),
            "The two shares of the land are swapped.": least(1 - share),
        },
    )
