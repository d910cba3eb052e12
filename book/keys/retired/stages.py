"""Retired keys of the chapter on three stages."""

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import TIMINGS
from farmlib.files.loading import load_case
from farmlib.risk import plan_profits
from farmlib.search.methods import solve

from ..stages import hand_farm_profits, hand_farm_values


@exercise
def booking() -> Number:
    fee = 10
    wet = 0.4
    wait, fixed = hand_farm_values(wet)
    return Number(
        max(wait - fee, fixed[:3].max()),
        {
            "That books the contractor in April, after the spring is seen.": wait - wet * fee,
            "That sidedresses without paying. Link the booking to the timing.": wait,
            "That is the best without a booking. Is the fee worth paying?": fixed[:3].max(),
        },
        tolerance=0.1,
    )


@exercise
def forecast() -> Number:
    accuracy = 0.8
    p = np.array([0.6, 0.4])
    wait, fixed = hand_farm_values(p[1])
    joint = p * np.array([[accuracy, 1 - accuracy], [1 - accuracy, accuracy]])  # a row a forecast
    return Number(
        max((joint @ hand_farm_profits())[:, 1:].max(axis=1).sum(), fixed[0]),
        {
            "That farmer sees the true spring. Group the leaves by the forecast.": wait,
            "That farmer learns nothing. Group by what the forecast says.": fixed.max(),
            "A wrong forecast does harm: the farmer acts on it.": (
                accuracy * wait + (1 - accuracy) * fixed.max()
            ),
        },
        tolerance=0.1,
    )


@exercise
def corn_after_corn() -> Number:
    """The value of the third stage, with no minimum insured rate."""
    bundled = load_case("iowa-corn-corn")
    p = bundled.scenarios.probability.to_numpy()
    wet = bundled.scenarios.wet_spring.to_numpy()
    by_node = np.column_stack([p * (1 - wet), p * wet])

    def optima(late: float) -> tuple[float, float]:
        """With three stages and with two."""
        case = bundled.replace(late_planting_factor=late)
        best = []
        for timing in TIMINGS[1:]:
            rates = candidate_rates(case, timing)
            _, profits = plan_profits(case, rates, timing=timing)
            best.append((profits @ by_node).reshape(len(rates), -1, 2).max(axis=0))
        wait = np.max(best, axis=0).sum(axis=1).max()  # one policy for both nodes
        return max(wait, solve(case, timing="fall").expected_profit), solve(case).expected_profit

    three, two = optima(0.87)
    three_before, two_before = optima(bundled.late_planting_factor)
    return Number(
        three - two,
        {
            "That is the three-stage optimum. Take away the two-stage one.": three,
            "That is with the case's own late-planting factor.": three_before - two_before,
            "Both farmers must face the changed late-planting factor.": three - two_before,
        },
    )
