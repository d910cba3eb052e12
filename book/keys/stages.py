"""Checks for chapter 15, on three stages."""

from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import MIN_INSURED_RATE, TIMINGS
from farmlib.files.loading import load_case
from farmlib.risk import plan_profits
from farmlib.search.methods import solve

from ._stages_models import averaged, with_contractor, with_forecast, with_limit

_RATE, _NITROGEN_PRICE = 200, 0.4
_LATE_FALL = "Yours decides on fall application after seeing the spring. That belongs to the root."

_HAND_TREE = {
    "probability": [0.45, 0.15, 0.2, 0.2],
    "node": [0, 0, 1, 1],
    "profit": [
        [720, 800, 760, 720],
        [720, 800, 709.6, 640],
        [720, 580, 550, 720],
        [720, 580, 512.2, 640],
    ],
}
_WIDE_TREE = {
    "probability": [0.1, 0.25, 0.15, 0.2, 0.18, 0.12],
    "node": [2, 0, 1, 0, 2, 1],
    "profit": [
        [610, 500, 640, 520],
        [620, 790, 700, 650],
        [630, 520, 610, 800],
        [640, 560, 690, 640],
        [650, 610, 630, 790],
        [660, 540, 620, 560],
    ],
}
_HARSH_TREE = {
    "probability": [0.6, 0.3, 0.1],
    "node": [0, 1, 1],
    "profit": [[300, 520, 480, 450], [100, -40, -20, -90], [-150, -80, -120, -10]],
}


def _hand_farm() -> Array:
    """Expected profit of each timing on the chapter's hand farm: a dry row and a wet row."""
    rainy_june = np.array([[0.25], [0.5]])
    factor = np.array([1, 1.1, 1.05, 1]) * np.array([[1, 1, 1, 1], [1, 0.75, 0.75, 1]])
    return 800 * factor * (1 - rainy_june * [0, 0, 0.06, 0.1]) - _NITROGEN_PRICE * _RATE


def _values(wet: float) -> tuple[float, Array]:
    """The hand farm's expected profit from waiting, and from each timing fixed in the fall."""
    p, profit = np.array([1 - wet, wet]), _hand_farm()
    return float(p @ profit[:, 1:].max(axis=1)), p @ profit


@exercise
def drier() -> Number:
    wait, fixed = _values(0.2)
    return Number(
        wait - fixed.max(),
        {
            "Fall application is no longer the best two-stage plan.": wait - fixed[0],
            "That is the three-stage optimum. Take away the two-stage one.": wait,
            "The two-stage means change with the probabilities too.": wait - _values(0.4)[1][1],
        },
        tolerance=0.1,
    )


@exercise
def surcharge() -> Number:
    wait, fixed = _values(0.4)
    right = (wait - fixed[0]) / _RATE
    return Number(
        right,
        {
            "That is the whole price in April. Give only the extra.": right + _NITROGEN_PRICE,
            "That is in dollars an acre. Give dollars a pound.": right * _RATE,
            "Compare waiting with fall application, not with spring.": (wait - fixed[1]) / _RATE,
        },
        tolerance=0.002,
    )


@exercise
def copies() -> Number:
    nodes, leaves = 3, 32
    at_root, in_april = nodes * leaves - 1, nodes * (leaves - 1)
    return Number(
        at_root + in_april,
        {
            "That ties all the April copies together, which makes two stages.": 2 * at_root,
            "That covers the root. The April decision needs equations too.": at_root,
            "That covers April. The root decision needs equations too.": in_april,
            "That is the number of copies. Each group needs one equation fewer.": (
                2 * nodes * leaves
            ),
        },
        tolerance=0.1,
    )


@exercise
def corn_after_corn() -> Number:
    """Serves copies of the released notebook, which have no minimum insured rate."""
    bundled = load_case("iowa-corn-corn")
    p, wet = bundled.scenarios.probability.to_numpy(), bundled.scenarios.wet_spring.to_numpy()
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

    (three, two), (three_before, two_before) = optima(0.87), optima(bundled.late_planting_factor)
    return Number(
        three - two,
        {
            "That is the three-stage optimum. Take away the two-stage one.": three,
            "That is with the case's own late-planting factor.": three_before - two_before,
            "Both farmers must face the changed late-planting factor.": three - two_before,
        },
    )


def _corn_optima(late: float, insured_from: float) -> tuple[float, float]:
    """Corn after corn's expected profit, with three stages and with two."""
    case = load_case("iowa-corn-corn").replace(late_planting_factor=late)
    p, wet = case.scenarios.probability.to_numpy(), case.scenarios.wet_spring.to_numpy()
    tables = []
    for timing in TIMINGS[1:]:
        rates = np.union1d(candidate_rates(case, timing), [insured_from])
        plans, profits = plan_profits(case, rates, timing=timing, insured_from=insured_from)
        tables.append(plans.assign(dry=profits @ (p * (1 - wet)), wet=profits @ (p * wet)))
    by_policy = pd.concat(tables).groupby("policy")[["dry", "wet"]].max().sum(axis=1)
    two = solve(case, insured_from=insured_from).expected_profit
    return max(by_policy.max(), two), two


@exercise
def corn_with_rule() -> Number:
    three, two = _corn_optima(0.87, MIN_INSURED_RATE)
    three_before, two_before = _corn_optima(0.96, MIN_INSURED_RATE)
    three_unruled, two_unruled = _corn_optima(0.87, 0)
    return Number(
        three - two,
        {
            "That is the three-stage optimum. Take away the two-stage one.": three,
            "That is with the case's own late-planting factor.": three_before - two_before,
            "Both farmers must face the changed late-planting factor.": three - two_before,
            "That insures a crop with no nitrogen. Keep the rule.": three_unruled - two_unruled,
        },
    )


@exercise
def booking() -> Number:
    """Serves copies of the released notebook, which ask for the profit alone."""
    fee, wet = 10, 0.4
    wait, fixed = _values(wet)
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
    """Serves copies of the released notebook."""
    accuracy, p = 0.8, np.array([0.6, 0.4])
    wait, fixed = _values(p[1])
    joint = p * np.array([[accuracy, 1 - accuracy], [1 - accuracy, accuracy]])  # a row a forecast
    return Number(
        max((joint @ _hand_farm())[:, 1:].max(axis=1).sum(), fixed[0]),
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
def contractor() -> Model:
    def one_timing(data: Data) -> cp.Problem:
        """Profit is linear, so one timing for all nodes earns what the average leaf does."""
        return with_contractor(averaged(data))

    return Model(
        with_contractor,
        {
            FORESIGHT: partial(with_contractor, april="leaf"),
            f"Each April node should choose its own timing. If yours do: {AVERAGE}": one_timing,
            AVERAGE: one_timing,
            _LATE_FALL: partial(with_contractor, fall="node"),
            "Yours books the contractor after seeing the spring.": partial(
                with_contractor, booking="node"
            ),
            "Yours sidedresses without paying.": lambda data: with_contractor(data.replace(fee=0)),
        },
        trials={
            "in the example": Data(**_HAND_TREE, fee=10),
            "with a steep fee": Data(**_HAND_TREE, fee=45),
            "with one booking that serves two April nodes": Data(**_WIDE_TREE, fee=12),
            "with a spring that brings only losses": Data(**_HARSH_TREE, fee=5),
        },
    )


@exercise
def bad_years() -> Model:
    return Model(
        with_limit,
        {
            FORESIGHT: partial(with_limit, april="leaf"),
            AVERAGE: lambda data: with_limit(averaged(data)),
            _LATE_FALL: partial(with_limit, fall="node"),
            "Yours sets the limit at each April node. It is on the whole tree.": partial(
                with_limit, at_each_node=True
            ),
            "The limit is missing, or never binds.": lambda data: with_limit(data.replace(limit=1)),
            "Yours allows no bad year at all.": lambda data: with_limit(data.replace(limit=0)),
            "A profit equal to the threshold is not a bad year.": lambda data: with_limit(
                data.replace(threshold=data.threshold + 0.01)
            ),
        },
        trials={
            "in the example": Data(**_HAND_TREE, threshold=700, limit=0.25),
            "with a strict limit": Data(**_HAND_TREE, threshold=700, limit=0.195),
            "with a lax limit": Data(**_HAND_TREE, threshold=700, limit=0.55),
            "with unequal leaves, and a limit that a coin toss could exploit": Data(
                **_WIDE_TREE, threshold=600, limit=0.15
            ),
            "with a spring that brings only losses": Data(
                **_HARSH_TREE, threshold=-100, limit=0.05
            ),
            "with a profit on the threshold": Data(**_HAND_TREE, threshold=640, limit=0.15),
        },
    )


@exercise
def on_a_forecast() -> Model:
    def no_news(data: Data) -> cp.Problem:
        return with_contractor(Data(**vars(averaged(data)) | {"fee": 0}))

    return Model(
        with_forecast,
        {
            FORESIGHT: partial(with_forecast, april="leaf"),
            f"Each forecast should have its own timing. If yours do: {AVERAGE}": no_news,
            AVERAGE: no_news,
            "Yours decides on fall application after the forecast.": partial(
                with_forecast, fall="node"
            ),
            "That farmer sees the true spring. Decide once for each forecast.": lambda data: (
                with_forecast(data.replace(says=np.eye(len(data.says))))
            ),
        },
        trials={
            "in the example": Data(**_HAND_TREE, says=[[0.8, 0.2], [0.2, 0.8]]),
            "with a forecast too poor to wait for": Data(
                **_HAND_TREE, says=[[0.6, 0.4], [0.3, 0.7]]
            ),
            "where it would pay to know June as well as the forecast": Data(
                **_WIDE_TREE, says=[[0.9, 0.1], [0.3, 0.7], [0.05, 0.95]]
            ),
            "with a forecast that brings only losses": Data(
                **_HARSH_TREE, says=[[0.7, 0.3, 0], [0.1, 0.3, 0.6]]
            ),
        },
    )
