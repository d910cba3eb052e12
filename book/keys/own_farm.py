"""Keys for chapter 16, your own farm."""

from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd

import farmlib as fl
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model


@exercise
def detrend() -> Number:
    grown, then, now = 120, 194 - 2 * 18, 194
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
    case, harvest, projected, at_harvest = fl.load_case("tiny"), 130, 5.00, 6.25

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
    case, detrended = fl.load_case("tiny"), 150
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


@exercise
def tipping_point() -> Number:
    def first(name: str) -> int:
        case = fl.load_case(name)
        low, high = round(case.average_yield), 400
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
def recent_years() -> Number:
    case = fl.load_case("tiny")
    five = {
        "year": range(2015, 2020),
        "yield": [200, 186, 156, 190, 208],
        "projected_price": [4.00, 3.50, 4.00, 5.00, 4.00],
        "harvest_price": [3.60, 3.50, 5.00, 4.75, 3.20],
    }
    table = fl.scenarios_from_history(five, case)

    def profit(weight: pd.Series | float) -> float:
        p = table["probability"] * weight
        return fl.solve(
            case.replace(scenarios=table.assign(probability=p / p.sum()))
        ).expected_profit

    weight = np.exp2((table["year"] - 2019) / 2)
    return Number(
        profit(weight),
        {
            "That gives every year the same weight.": profit(1.0),
            "That gives the oldest year the most weight.": profit(1 / weight),
            "The weights replaced the probabilities, so the odds of a wet spring changed. "
            "Multiply them instead.": profit(weight / table["probability"]),
        },
    )


def _advance(data: Data, *, slip: str = "") -> cp.Problem:
    """The whole crop at the year's price, and then what the advance sale gains or loses."""
    weight = np.exp2((1 if slip == "reversed" else -1) * data.age / data.half_life)
    p = weight if slip == "unscaled" else weight / weight.sum()
    harvest = p @ data.harvest if slip == "mean" else data.harvest
    price = p @ data.price if slip == "mean" else data.price
    ahead = cp.Variable(len(p), bounds=[0, data.limit])  # a copy for each year
    gain = cp.multiply(data.offer - price, ahead) - data.fee * cp.pos(ahead - harvest)
    rows = [] if slip == "untied" else [ahead == ahead[0]]
    if slip == "never short":
        rows.append(ahead <= harvest)
    return cp.Problem(cp.Maximize(p @ (price * harvest + gain)), rows)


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
    slips = {
        FORESIGHT: "untied",
        AVERAGE: "mean",
        "Yours gives the oldest year the most weight.": "reversed",
        "Your weights are not probabilities: add them up.": "unscaled",
        "Yours never lets her fall short. She can buy what she lacks.": "never short",
    }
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
    mistakes = {advice: partial(_advance, slip=slip) for advice, slip in slips.items()}
    return Model(_advance, mistakes, trials=trials)
