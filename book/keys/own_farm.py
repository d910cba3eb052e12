"""Keys for the chapter on your own farm."""

import cvxpy as cp
import numpy as np
import pandas as pd

import farmlib as fl
from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models


@exercise
def detrend() -> Number:
    grown = 120
    then = 194 - 2 * 18
    now = 194
    return Number(
        grown / then * now,
        {
            "That adds the trend's gain in bushels. Keep the year's share of its trend.": (
                grown + now - then
            ),
            "That is the share of the trend. Now turn it into bushels for 2020.": grown / then,
            "The ratio of the trends is upside down: an old yield should move up.": (
                grown * then / now
            ),
        },
        tolerance=0.06,
    )


@exercise
def replayed_claim() -> Number:
    case = fl.load_case("tiny")
    harvest = 130
    projected = 5.00
    at_harvest = 6.25

    def claim(price: float, insurance: str = "revenue") -> float:
        return float(fl.indemnity(case, insurance, 0.85, harvest, price))

    return Number(
        claim(case.projected_price * at_harvest / projected),
        {
            "That uses the old year's own price. Carry over only its move.": claim(at_harvest),
            "That carries over the price's move in dollars. Carry over its ratio.": claim(
                case.projected_price + at_harvest - projected
            ),
            "That values the shortfall at the projected price, as yield protection would.": claim(
                at_harvest, "yield"
            ),
            "The guarantee of revenue protection rises when the harvest price does.": 0,
        },
        tolerance=0.011,
    )


@exercise
def weather_factor() -> Number:
    case = fl.load_case("tiny")
    detrended = 150
    calm = case.replace(scenarios=case.scenarios.assign(weather_factor=1))
    table = fl.evaluate(calm, fl.Plan(80, "spring")).table
    usual = table.probability @ table.harvest
    return Number(
        detrended / usual,
        {
            "That blames the weather for what the low rate cost. Allow for the past practice.": (
                detrended / case.max_yield
            ),
            "Nearly. A wet spring sometimes delays planting under this timing.": (
                detrended / table.harvest.max()
            ),
            "The timing's own factor is missing.": detrended / usual * case.timing_factor["spring"],
            "The ratio is upside down: a poor year has a factor below 1.": usual / detrended,
        },
        tolerance=0.001,
    )


class AdvanceSale(Formulation):
    """The whole crop is valued at the year's price, and the advance sale adds a gain or a loss.

    Each year has a copy of the advance sale, and the copies must agree.
    """

    def variables(self, data: Data) -> None:
        self.ahead = cp.Variable(len(data.age), bounds=[0, data.limit])  # bu

    @rule
    def nonanticipativity(self, data: Data) -> cp.Constraint:
        return self.ahead == self.ahead[0]

    def weight(self, data: Data) -> Array:
        return np.exp2(-data.age / data.half_life)

    def probability(self, data: Data) -> Array:
        weight = self.weight(data)
        return weight / weight.sum()

    def objective(self, data: Data) -> cp.Maximize:
        crop = data.price * data.harvest
        gain = cp.multiply(data.offer - data.price, self.ahead)
        fees = data.fee * cp.pos(self.ahead - data.harvest)
        return cp.Maximize(self.probability(data) @ (crop + gain - fees))


class SaleForEachYear(AdvanceSale):
    advice = FORESIGHT

    def nonanticipativity(self, data: Data) -> list[cp.Constraint]:
        return []


class AverageYear(AdvanceSale):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        p = self.probability(data)
        return data.replace(age=[0], harvest=[p @ data.harvest], price=[p @ data.price])


class OldYearsWeighMost(AdvanceSale):
    advice = "Yours gives the oldest year the most weight."

    def weight(self, data: Data) -> Array:
        return np.exp2(data.age / data.half_life)


class WeightsNotNormalised(AdvanceSale):
    advice = "Your weights are not probabilities: add them up."

    def probability(self, data: Data) -> Array:
        return self.weight(data)


class NeverShort(AdvanceSale):
    advice = "Yours never lets her fall short. She can buy what she lacks."

    @rule
    def within_harvest(self, data: Data) -> cp.Constraint:
        return self.ahead <= data.harvest


@exercise
def advance_sale() -> Model:
    five = Data(
        age=[5, 4, 3, 2, 1],
        harvest=[211, 194, 161, 194, 210],
        price=[3.49, 3.88, 4.85, 3.69, 3.10],
        half_life=2,
        offer=3.88,
        limit=220,
        fee=0.5,
    )
    trials = {
        "in the example": five,
        "with a buyer who takes little": five.replace(limit=120, half_life=3),
        "with an offer that is not worth taking": five.replace(offer=3.4),
        "with gaps in the record": Data(
            age=[1, 2, 6, 9],
            harvest=[205, 140, 180, 220],
            price=[3.4, 5.0, 4.1, 3.2],
            half_life=5,
            offer=4.3,
            limit=200,
            fee=0.7,
        ),
    }
    mistakes = wrong_models(
        SaleForEachYear, AverageYear, OldYearsWeighMost, WeightsNotNormalised, NeverShort
    )
    return Model(AdvanceSale.build, mistakes, trials=trials)


@exercise
def tipping_point() -> Number:
    def first(name: str) -> int:
        case = fl.load_case(name)
        low = round(case.average_yield)
        high = 400
        while high - low > 1:
            middle = (low + high) // 2
            bare = fl.solve(case.replace(average_yield=middle)).plan.rate == 0
            low, high = (low, middle) if bare else (middle, high)
        return high

    right = first("iowa-soybean-corn")
    return Number(
        right,
        {
            "At that value the best plan still uses nitrogen.": right - 1,
            "That is the answer for corn after corn. Load the other rotation.": first(
                "iowa-corn-corn"
            ),
        },
        tolerance=0.1,
    )


@exercise
def mend_a_table() -> Number:
    case = fl.load_case("tiny")
    mended = pd.DataFrame(
        [
            [0.50, 1.05, 3.60, 0, 1.00, 1.0],
            [0.35, 0.95, 3.90, 1, 0.88, 0.8],
            [0.15, 0.65, 5.10, 0, 1.00, 1.0],
        ],
        columns=case.scenarios.columns,
    )

    def profit(table: pd.DataFrame) -> float:
        return fl.solve(case.replace(scenarios=table)).expected_profit

    return Number(
        profit(mended),
        {
            "That is the case with its own scenarios. Put the mended ones in.": profit(
                case.scenarios
            ),
            "The seasons are not equally likely. Keep the table's probabilities.": profit(
                mended.assign(probability=1 / 3)
            ),
            "A row was deleted that only needed mending.": profit(
                mended.drop(1).assign(probability=lambda t: t.probability / t.probability.sum())
            ),
        },
    )
