"""The answer keys of the chapter on scenarios and recourse."""

import cvxpy as cp
import numpy as np
import pandas as pd

from farmlib.exercises.keys import Number, Word, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.search.methods import solve


@exercise
def expected() -> Number:
    case = load_case("tiny")
    plan = Plan(80, "spring")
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


def break_even_key(sales: float) -> Number:
    """The key for the probability of a wet June at which an extra pound just pays."""
    case = load_case("tiny")
    share = 0.8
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
    case = load_case("tiny")
    sales = 1200
    key = break_even_key(sales)
    steep = sales * case.response.slopes[1]
    advice = "Count the share lost in a wet June, and what the pound is worth in a dry one."
    return Number(key.right, {**key.mistakes, advice: case.nitrogen_price / steep}, key.tolerance)


class ForwardSale(Formulation):
    """The forward sale is the only variable.

    In October she sells what is left, which may be negative, and pays the fee on any shortage.
    """

    def variables(self, data: Data) -> None:
        self.forward = cp.Variable(nonneg=True)

    @rule
    def limit(self, data: Data) -> cp.Constraint:
        return self.forward <= data.limit

    def objective(self, data: Data) -> cp.Maximize:
        left = data.harvest - self.forward
        october = cp.multiply(data.price, left) - data.fee * cp.neg(left)
        return cp.Maximize(data.forward_price * self.forward + data.probability @ october)


class NoFee(ForwardSale):
    advice = "A missing bushel costs more than a spare one fetches."

    def reading(self, data: Data) -> Data:
        return data.replace(fee=0)


class UnlimitedForwardSale(ForwardSale):
    advice = "She cannot sell forward without limit."

    def limit(self, data: Data) -> list[cp.Constraint]:
        return []


class NeverShort(ForwardSale):
    advice = "She may promise more than a poor year gives, and buy the rest."

    @rule
    def harvest_covers_the_sale(self, data: Data) -> cp.Constraint:
        return self.forward <= data.harvest


class BuysForward(ForwardSale):
    advice = "She may sell forward, but yours also buys."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.forward = cp.Variable()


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
        ForwardSale.build,
        wrong_models(NoFee, UnlimitedForwardSale, NeverShort, BuysForward),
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


def given_rows(case: Case, table: pd.DataFrame) -> Case:
    """The case with just these rows, and their probabilities scaled to sum to 1."""
    return case.replace(
        scenarios=table.assign(probability=table.probability / table.probability.sum())
    )


def best_uninsured(case: Case) -> float:
    return solve(case, insurance="none").expected_profit


@exercise
def independent() -> Number:
    case = load_case("tiny")
    table = case.scenarios
    first, second = np.indices((len(table),) * 2).reshape(2, -1)
    p = table.probability.to_numpy()
    price = table.price.to_numpy()
    pairs = table.iloc[first].assign(price=price[second], probability=p[first] * p[second])
    return Number(
        best_uninsured(case.replace(scenarios=pairs)),
        {
            "That is the original case, in which each price comes with its own weather.": (
                best_uninsured(case)
            ),
            "The pairs are not equally likely. Multiply their probabilities.": (
                best_uninsured(given_rows(case, pairs.assign(probability=1.0)))
            ),
        },
        tolerance=0.02,
    )


def _amount_by_forecast(data: Data) -> cp.Expression:
    """An amount in each scenario. Scenarios that come with the same forecast share a variable."""
    forecasts, heard = np.unique(data.forecast, return_inverse=True)
    return cp.Variable(len(forecasts), nonneg=True)[heard]


class Forecast(Formulation):
    """There is a rate for each forecast, and a top-up for each scenario."""

    def variables(self, data: Data) -> None:
        self.rate = _amount_by_forecast(data)
        self.top_up = cp.Variable(len(data.probability), nonneg=True)

    @rule
    def load(self, data: Data) -> cp.Constraint:
        return self.top_up <= data.load

    def applied(self, data: Data) -> cp.Expression:
        return cp.multiply(data.share, self.rate) + self.top_up

    def cost_of_order(self, data: Data) -> cp.Expression:
        return data.nitrogen_price * self.rate

    def objective(self, data: Data) -> cp.Maximize:
        response = cp.min(data.intercepts + cp.outer(self.applied(data), data.slopes), axis=1)
        sales = cp.multiply(data.full_sales, response)
        costs = self.cost_of_order(data) + data.top_up_price * self.top_up
        return cp.Maximize(data.probability @ (sales - costs))


class ForecastIgnored(Forecast):
    advice = "She is not using the forecast: yours ties scenarios that she can tell apart."

    def reading(self, data: Data) -> Data:
        return data.replace(forecast=np.zeros_like(data.forecast))


class TopUpBeforeTheScenario(Forecast):
    advice = "The top-up comes after she has learnt the scenario."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.top_up = _amount_by_forecast(data)


class UnlimitedLoad(Forecast):
    advice = "The aeroplane cannot carry any amount."

    def load(self, data: Data) -> list[cp.Constraint]:
        return []


class ShareScalesTheTopUp(Forecast):
    advice = "All of a top-up goes on, whatever the share."

    def applied(self, data: Data) -> cp.Expression:
        return cp.multiply(data.share, self.rate + self.top_up)


class PaysOnlyForWhatGoesOn(Forecast):
    advice = "She pays for her whole order, whatever goes on."

    def cost_of_order(self, data: Data) -> cp.Expression:
        return data.nitrogen_price * cp.multiply(data.share, self.rate)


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
        Forecast.build,
        wrong_models(
            ForecastIgnored,
            TopUpBeforeTheScenario,
            UnlimitedLoad,
            ShareScalesTheTopUp,
            PaysOnlyForWhatGoesOn,
        ),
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


@exercise
def bad_year() -> Number:
    table = evaluate(load_case("iowa-corn-corn"), Plan(190, "split")).table
    p = table.probability
    low = table.profit < 550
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
