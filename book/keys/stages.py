"""Keys for the chapter on three stages."""

import cvxpy as cp
import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import MIN_INSURED_RATE, TIMINGS
from farmlib.files.loading import load_case
from farmlib.risk import plan_profits
from farmlib.search.methods import solve

_RATE = 200
_NITROGEN_PRICE = 0.4


def hand_farm_profits() -> Array:
    """Expected profit of each timing on the chapter's hand farm: a dry row and a wet row."""
    rainy_june = np.array([[0.25], [0.5]])
    factor = np.array([1, 1.1, 1.05, 1]) * np.array([[1, 1, 1, 1], [1, 0.75, 0.75, 1]])
    return 800 * factor * (1 - rainy_june * [0, 0, 0.06, 0.1]) - _NITROGEN_PRICE * _RATE


def hand_farm_values(wet: float) -> tuple[float, Array]:
    """The hand farm's expected profit from waiting, and from each timing fixed in the fall."""
    p = np.array([1 - wet, wet])
    profit = hand_farm_profits()
    return float(p @ profit[:, 1:].max(axis=1)), p @ profit


@exercise
def drier() -> Number:
    wait, fixed = hand_farm_values(0.2)
    _, fixed_before = hand_farm_values(0.4)
    return Number(
        wait - fixed.max(),
        {
            "Fall application is no longer the best two-stage plan.": wait - fixed[0],
            "That is the three-stage optimum. Take away the two-stage one.": wait,
            "The two-stage means change with the probabilities too.": wait - fixed_before[1],
        },
        tolerance=0.1,
    )


@exercise
def surcharge() -> Number:
    wait, fixed = hand_farm_values(0.4)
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
    nodes = 3
    leaves = 32
    at_root = nodes * leaves - 1
    in_april = nodes * (leaves - 1)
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


# The next three exercises share these trees, and each extends the model Timing.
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
_FALL = TIMINGS.index("fall")
_SIDEDRESS = TIMINGS.index("sidedress")
_LATE_FALL = "Yours decides on fall application after seeing the spring. That belongs to the root."


def _first_leaf(data: Data) -> Array:
    """For each leaf, the first leaf that has the same April node."""
    return (data.node[:, None] == data.node).argmax(axis=1)


def _average_leaf(data: Data) -> Data:
    """A tree with one leaf, the average."""
    return data.replace(probability=[1.0], node=[0], profit=[data.probability @ data.profit])


class Timing(Formulation):
    """Every leaf has its own copy of the choice of timing.

    Nonanticipativity constraints tie the copies that the farmer cannot tell apart.
    """

    def variables(self, data: Data) -> None:
        self.chosen = cp.Variable(data.profit.shape, boolean=True)  # leaves x timings

    @rule
    def one_timing(self, data: Data) -> cp.Constraint:
        return cp.sum(self.chosen, axis=1) == 1

    @rule
    def fall_at_root(self, data: Data) -> cp.Constraint:
        return self.chosen[:, _FALL] == self.chosen[0, _FALL]

    @rule
    def timing_at_node(self, data: Data) -> cp.Constraint:
        return self.chosen == self.chosen[_first_leaf(data)]

    def profit(self, data: Data) -> cp.Expression:
        """At each leaf."""
        return cp.sum(cp.multiply(data.profit, self.chosen), axis=1)

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(data.probability @ self.profit(data))


class Contractor(Timing):
    """Every leaf has a copy of the timing and of the booking, which is tied at the root."""

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.booked = cp.Variable(len(data.node), boolean=True)

    @rule
    def sidedress_needs_booking(self, data: Data) -> cp.Constraint:
        return self.chosen[:, _SIDEDRESS] <= self.booked

    @rule
    def booking_at_root(self, data: Data) -> cp.Constraint:
        return self.booked == self.booked[0]

    def profit(self, data: Data) -> cp.Expression:
        return super().profit(data) - data.fee * self.booked


class ContractorWithForesight(Contractor):
    advice = FORESIGHT

    def timing_at_node(self, data: Data) -> list[cp.Constraint]:
        return []


class OneTimingForAllNodes(Contractor):
    """Profit is linear, so this has the optimum of the average leaf. The advice covers both."""

    advice = f"Each April node should choose its own timing. If yours do: {AVERAGE}"

    def timing_at_node(self, data: Data) -> cp.Constraint:
        return self.chosen == self.chosen[[0]]


class ContractorOnAverageLeaf(Contractor):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        return _average_leaf(data)


class ContractorWithFallDecidedLate(Contractor):
    advice = _LATE_FALL

    def fall_at_root(self, data: Data) -> list[cp.Constraint]:
        return []


class BookedInApril(Contractor):
    advice = "Yours books the contractor after seeing the spring."

    def booking_at_root(self, data: Data) -> cp.Constraint:
        return self.booked == self.booked[_first_leaf(data)]


class SidedressWithoutBooking(Contractor):
    advice = "Yours sidedresses without paying."

    def sidedress_needs_booking(self, data: Data) -> list[cp.Constraint]:
        return []


@exercise
def contractor() -> Model:
    trials = {
        "in the example": Data(**_HAND_TREE, fee=10),
        "with a steep fee": Data(**_HAND_TREE, fee=45),
        "with one booking that serves two April nodes": Data(**_WIDE_TREE, fee=12),
        "with a spring that brings only losses": Data(**_HARSH_TREE, fee=5),
    }
    mistakes = wrong_models(
        ContractorWithForesight,
        OneTimingForAllNodes,
        ContractorOnAverageLeaf,
        ContractorWithFallDecidedLate,
        BookedInApril,
        SidedressWithoutBooking,
    )
    return Model(Contractor.build, mistakes, trials=trials)


class BadYears(Timing):
    """Every leaf has a copy of the timing, and one chance constraint covers the whole tree."""

    def is_bad(self, data: Data) -> Array:
        """For each leaf and timing."""
        return data.profit < data.threshold

    def bad_year(self, data: Data) -> cp.Expression:
        """At each leaf, 1 if the timing chosen makes a bad year, and otherwise 0."""
        return cp.sum(cp.multiply(self.is_bad(data), self.chosen), axis=1)

    @rule
    def rarely_bad(self, data: Data) -> cp.Constraint:
        return data.probability @ self.bad_year(data) <= data.limit


class BadYearsWithForesight(BadYears):
    advice = FORESIGHT

    def timing_at_node(self, data: Data) -> list[cp.Constraint]:
        return []


class BadYearsOnAverageLeaf(BadYears):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        return _average_leaf(data)


class BadYearsWithFallDecidedLate(BadYears):
    advice = _LATE_FALL

    def fall_at_root(self, data: Data) -> list[cp.Constraint]:
        return []


class LimitAtEachNode(BadYears):
    advice = "Yours sets the limit at each April node. It is on the whole tree."

    def rarely_bad(self, data: Data) -> cp.Constraint:
        joint = (data.node == np.unique(data.node)[:, None]) * data.probability  # nodes x leaves
        return joint @ self.bad_year(data) <= data.limit * joint.sum(axis=1)


class LimitLeftOut(BadYears):
    advice = "The limit is missing, or never binds."

    def rarely_bad(self, data: Data) -> list[cp.Constraint]:
        return []


class NoBadYearAllowed(BadYears):
    advice = "Yours allows no bad year at all."

    def rarely_bad(self, data: Data) -> cp.Constraint:
        return self.bad_year(data) == 0


class ThresholdCountedAsBad(BadYears):
    advice = "A profit equal to the threshold is not a bad year."

    def is_bad(self, data: Data) -> Array:
        return data.profit <= data.threshold


@exercise
def bad_years() -> Model:
    trials = {
        "in the example": Data(**_HAND_TREE, threshold=700, limit=0.25),
        "with a strict limit": Data(**_HAND_TREE, threshold=700, limit=0.195),
        "with a lax limit": Data(**_HAND_TREE, threshold=700, limit=0.55),
        "with unequal leaves, and a limit that a coin toss could exploit": Data(
            **_WIDE_TREE, threshold=600, limit=0.15
        ),
        "with a spring that brings only losses": Data(**_HARSH_TREE, threshold=-100, limit=0.05),
        "with a profit on the threshold": Data(**_HAND_TREE, threshold=640, limit=0.15),
    }
    mistakes = wrong_models(
        BadYearsWithForesight,
        BadYearsOnAverageLeaf,
        BadYearsWithFallDecidedLate,
        LimitAtEachNode,
        LimitLeftOut,
        NoBadYearAllowed,
        ThresholdCountedAsBad,
    )
    return Model(BadYears.build, mistakes, trials=trials)


class Forecast(Timing):
    """The timing is chosen on a larger tree, whose April nodes are the forecasts.

    That tree has a leaf for each pair of a given leaf and a forecast.
    """

    def reading(self, data: Data) -> Data:
        joint = data.probability[:, None] * data.says[data.node]  # leaves x forecasts
        leaf, heard = np.indices(joint.shape).reshape(2, -1)
        return Data(probability=joint.ravel(), node=heard, profit=data.profit[leaf])


class ForecastWithForesight(Forecast):
    advice = FORESIGHT

    def timing_at_node(self, data: Data) -> list[cp.Constraint]:
        return []


class OneTimingForAllForecasts(Forecast):
    """Profit is linear, so this has the optimum of the average leaf. The advice covers both."""

    advice = f"Each forecast should have its own timing. If yours do: {AVERAGE}"

    def timing_at_node(self, data: Data) -> cp.Constraint:
        return self.chosen == self.chosen[[0]]


class ForecastOnAverageLeaf(Forecast):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        return _average_leaf(data)


class FallDecidedAfterForecast(Forecast):
    advice = "Yours decides on fall application after the forecast."

    def fall_at_root(self, data: Data) -> list[cp.Constraint]:
        return []


class TrueSpringSeen(Forecast):
    advice = "That farmer sees the true spring. Decide once for each forecast."

    def reading(self, data: Data) -> Data:
        return super().reading(data.replace(says=np.eye(len(data.says))))


@exercise
def on_a_forecast() -> Model:
    trials = {
        "in the example": Data(**_HAND_TREE, says=[[0.8, 0.2], [0.2, 0.8]]),
        "with a forecast too poor to wait for": Data(**_HAND_TREE, says=[[0.6, 0.4], [0.3, 0.7]]),
        "where it would pay to know June as well as the forecast": Data(
            **_WIDE_TREE, says=[[0.9, 0.1], [0.3, 0.7], [0.05, 0.95]]
        ),
        "with a forecast that brings only losses": Data(
            **_HARSH_TREE, says=[[0.7, 0.3, 0], [0.1, 0.3, 0.6]]
        ),
    }
    mistakes = wrong_models(
        ForecastWithForesight,
        OneTimingForAllForecasts,
        ForecastOnAverageLeaf,
        FallDecidedAfterForecast,
        TrueSpringSeen,
    )
    return Model(Forecast.build, mistakes, trials=trials)


def _corn_optima(late: float, insured_from: float) -> tuple[float, float]:
    """Corn after corn's expected profit, with three stages and with two."""
    case = load_case("iowa-corn-corn").replace(late_planting_factor=late)
    p = case.scenarios.probability.to_numpy()
    wet = case.scenarios.wet_spring.to_numpy()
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
