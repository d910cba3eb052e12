"""Checks for chapter 3, scenarios and recourse."""

from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd

from farmlib.exercises.keys import Number, Word, exercise
from farmlib.exercises.models import Data, Model
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.search.methods import solve


def _given(case: Case, table: pd.DataFrame) -> Case:
    """The case with just these rows, and their probabilities scaled to sum to 1."""
    return case.replace(
        scenarios=table.assign(probability=table.probability / table.probability.sum())
    )


def _best(case: Case) -> float:
    return solve(case, insurance="none").expected_profit


def _knowing(case: Case, groups: list[list[int]]) -> list[float]:
    """What each group of rows adds to expected profit, if she is told the group in the fall."""
    parts = [case.scenarios.iloc[rows] for rows in groups]
    return [part.probability.sum() * _best(_given(case, part)) for part in parts]


@exercise
def expected() -> Number:
    case, plan = load_case("tiny"), Plan(80, "spring")
    result = evaluate(case, plan)
    never_late = case.replace(scenarios=case.scenarios.assign(wet_spring=0))
    return Number(
        result.expected_profit,
        {
            "The scenarios are not equally likely. Weight each by its probability.": (
                result.table.profit.mean()
            ),
            "In one scenario this plan makes her plant late.": (
                evaluate(never_late, plan).expected_profit
            ),
            "That is the expected sales. The nitrogen has still to be paid for.": (
                result.expected_sales
            ),
        },
        tolerance=0.1,
    )


@exercise
def peeking() -> Word:
    return Word(
        "c",
        {
            "She has seen the spring by the time she plants. That is recourse.": "a",
            "This rule uses the probabilities, which she knows, and not the outcome.": "b",
            "Last summer is over before she chooses, so she may use it.": "d",
        },
    )


def _threshold(sales: float) -> Number:
    case, share = load_case("tiny"), 0.8
    g = case.nitrogen_price
    _, steep, flat = sales * case.response.slopes
    return Number(
        (g - flat) / (share * steep - flat),
        {
            "In a wet June only part of the extra pound reaches the crop.": (
                (g - flat) / (steep - flat)
            ),
            "The extra pound is worth a little in a dry June too.": g / (share * steep),
            "That is the probability of a dry June.": (share * steep - g) / (share * steep - flat),
        },
        tolerance=0.006,
    )


@exercise
def jump() -> Number:
    case, sales = load_case("tiny"), 1200
    key, steep = _threshold(sales), sales * case.response.slopes[1]
    advice = "Count the share lost in a wet June, and what the pound is worth in a dry one."
    return Number(key.right, {**key.mistakes, advice: case.nitrogen_price / steep}, key.tolerance)


@exercise
def threshold() -> Number:
    """Serves copies of the released notebook."""
    return _threshold(800)


@exercise
def bad_year() -> Number:
    table = evaluate(load_case("iowa-corn-corn"), Plan(190, "split")).table
    p, low = table.probability, table.profit < 550
    return Number(
        p[low].sum(),
        {
            "That is the share of the rows. The scenarios are not equally likely.": low.mean(),
            "That is the probability of the other years.": p[~low].sum(),
            "That compares the sales with the target, and not the profit.": (
                p[table.sales < 550].sum()
            ),
        },
        tolerance=0.002,
    )


@exercise
def independent() -> Number:
    case = load_case("tiny")
    table = case.scenarios
    first, second = np.indices((len(table),) * 2).reshape(2, -1)
    p, price = table.probability.to_numpy(), table.price.to_numpy()
    pairs = table.iloc[first].assign(price=price[second], probability=p[first] * p[second])
    return Number(
        _best(case.replace(scenarios=pairs)),
        {
            "That is the original case, in which each price comes with its own weather.": (
                _best(case)
            ),
            "The pairs are not equally likely. Multiply their probabilities.": (
                _best(_given(case, pairs.assign(probability=1.0)))
            ),
        },
        tolerance=0.02,
    )


@exercise
def forecast() -> Number:
    case = load_case("tiny")
    usual, drought = _knowing(case, [[0, 1, 2], [3]])
    return Number(
        usual + drought,
        {
            "She is not using the forecast: the drought is still tied to the rest.": _best(case),
            "She knows too much: the three other scenarios must still share a plan.": (
                sum(_knowing(case, [[0], [1], [2], [3]]))
            ),
            "That is her profit when there is no drought. Average over both forecasts.": (
                usual / case.scenarios.probability[:3].sum()
            ),
        },
        tolerance=0.02,
    )


def _forward_sale(
    data: Data, *, fee: bool = True, limit: bool = True, buy_back: bool = True, buys: bool = False
) -> cp.Problem:
    forward = cp.Variable(nonneg=not buys)
    left = data.harvest - forward
    october = cp.multiply(data.price, left) - fee * data.fee * cp.neg(left)
    rows = [forward <= data.limit] if limit else []
    if not buy_back:
        rows.append(left >= 0)
    return cp.Problem(cp.Maximize(data.forward_price * forward + data.probability @ october), rows)


@exercise
def forward_sale() -> Model:
    base = Data(
        probability=[0.40, 0.25, 0.20, 0.15],
        harvest=[188, 188, 169, 113],
        price=[3.9, 3.3, 3.7, 4.8],
        forward_price=3.95,
        fee=0.5,
        limit=200,
    )
    return Model(
        _forward_sale,
        {
            "A missing bushel costs more than a spare one fetches.": (
                partial(_forward_sale, fee=False)
            ),
            "She cannot sell forward without limit.": partial(_forward_sale, limit=False),
            "She may promise more than a poor year gives, and buy the rest.": (
                partial(_forward_sale, buy_back=False)
            ),
            "She may sell forward, but yours also buys.": partial(_forward_sale, buys=True),
        },
        trials={
            "in the example": base,
            "with a low limit": base.replace(limit=140),
            "with a poor forward price": base.replace(
                probability=[0.7, 0.3], harvest=[200, 120], price=[3.6, 5.0], forward_price=3.7
            ),
            "with a chance of losing the whole crop": base.replace(
                probability=[0.6, 0.3, 0.1], harvest=[210, 150, 0], price=[3.2, 4.1, 5.5], fee=1.2
            ),
        },
        random=("harvest", "price"),
    )


def _forecast(
    data: Data,
    *,
    listens: bool = True,
    waits: bool = True,
    load: bool = True,
    lost: bool = False,
    refund: bool = False,
) -> cp.Problem:
    labels, heard = np.unique(data.forecast * listens, return_inverse=True)
    rate = cp.Variable(len(labels), nonneg=True)[heard]
    top_up = cp.Variable(len(heard), nonneg=True)[np.arange(len(heard)) if waits else heard]
    received = cp.multiply(data.share, rate) + cp.multiply(data.share if lost else 1, top_up)
    response = cp.min(data.intercepts + cp.outer(received, data.slopes), axis=1)
    paid_for = cp.multiply(data.share, rate) if refund else rate
    costs = data.nitrogen_price * paid_for + data.top_up_price * top_up
    profit = data.probability @ (cp.multiply(data.full_sales, response) - costs)
    return cp.Problem(cp.Maximize(profit), [top_up <= data.load] if load else [])


@exercise
def forecast_model() -> Model:
    base = Data(
        probability=[0.40, 0.25, 0.20, 0.15],
        share=[1.0, 0.8, 0.8, 1.0],
        forecast=[0, 0, 0, 1],
        full_sales=[830, 702, 709, 613],
        intercepts=[0.45, 0.65, 0.99],
        slopes=[0.004625, 0.002125, 0.0],
        nitrogen_price=0.4,
        top_up_price=0.8,
        load=20,
    )
    return Model(
        _forecast,
        {
            "She is not using the forecast: yours ties scenarios that she can tell apart.": (
                partial(_forecast, listens=False)
            ),
            "The top-up comes after she has learnt the scenario.": partial(_forecast, waits=False),
            "The aeroplane cannot carry any amount.": partial(_forecast, load=False),
            "All of a top-up goes on, whatever the share.": partial(_forecast, lost=True),
            "She pays for her whole order, whatever goes on.": partial(_forecast, refund=True),
        },
        trials={
            "in the example": base,
            "with three forecasts, in no order": base.replace(
                probability=[0.3, 0.1, 0.25, 0.15, 0.2],
                share=[1.0, 0.6, 0.7, 0.9, 0.8],
                forecast=[2, 0, 2, 1, 0],
                full_sales=[800, 650, 760, 300, 720],
                load=40,
            ),
            "with a cheap top-up and a large load": base.replace(
                probability=[0.7, 0.3],
                share=[0.9, 0.5],
                forecast=[0, 1],
                full_sales=[800, 700],
                top_up_price=0.6,
                load=200,
            ),
        },
        random=("share", "forecast", "full_sales"),
    )
