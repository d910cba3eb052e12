"""The answer keys of the chapter on the farmer's year."""

import numpy as np
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.farm.case import Case
from farmlib.farm.profit import KG_PER_HA, nitrate
from farmlib.farm.response import Response
from farmlib.files.loading import load_case

PRICE = 3.90  # $/bu, in the chapter's ordinary year


def _profit(case: Case, rate: ArrayLike) -> Array:
    rate = np.asarray(rate, dtype=float)
    return PRICE * case.max_yield * case.response(rate) - case.nitrogen_price * rate


@exercise
def profit() -> Number:
    case = load_case("tiny")
    rate = 100
    sales = PRICE * case.max_yield
    cost = case.nitrogen_price * rate
    u = case.response
    return Number(
        _profit(case, rate),
        {
            "That is the sales. The nitrogen has still to be paid for.": sales * u(rate),
            "You read the response at the breakpoint below. Go on along the next piece.": (
                sales * u(80) - cost
            ),
            "The first piece has ended by this rate. The next one is less steep.": (
                sales * (u.intercepts[0] + u.slopes[0] * rate) - cost
            ),
            "That is the profit at the maximum yield, which this rate does not reach.": (
                sales - cost
            ),
        },
        tolerance=0.05,
    )


@exercise
def break_even() -> Number:
    case = load_case("tiny")
    bushels = case.max_yield * case.response.slopes
    return Number(
        3.30 * bushels[1],
        {
            "That uses the chapter's corn price, and the question has a lower one.": (
                PRICE * bushels[1]
            ),
            "That is in bushels a pound. Turn it into dollars.": bushels[1],
            "At that price she stops fertilising altogether. Which piece goes first?": (
                3.30 * bushels[0]
            ),
            "That is the worth of the last piece, which she does not buy even now.": (
                3.30 * bushels[2]
            ),
        },
    )


@exercise
def not_concave() -> Number:
    response = Response((0, 60, 120, 180, 240), (0.50, 0.80, 0.82, 0.95, 0.96))
    case = load_case("tiny").replace(response=response)
    profits = _profit(case, response.rate)
    return Number(
        profits.max() - profits[1],
        {
            "The rule does lose something here. Look past the first piece that fails to pay.": 0,
            "To reach the steep piece she must also buy the flat one before it.": (
                profits[3] - profits[2]
            ),
            "That is the extra sales. The extra nitrogen has to be paid for.": (
                PRICE * case.max_yield * (response(180) - response(60))
            ),
            "That is the best profit. The question asks how much the rule loses.": profits.max(),
        },
        tolerance=0.05,
    )


@exercise
def cost_of_fit() -> Number:
    import pwlf

    def fit_and_choice(case: Case) -> tuple[Case, float]:
        breaks = (0, 50, 100, 240)
        model = pwlf.PiecewiseLinFit(case.response.rate, case.response.fraction)
        model.fit_with_breaks(breaks)
        fit = case.replace(response=Response(breaks, tuple(model.predict(breaks).clip(max=1))))
        return fit, breaks[_profit(fit, breaks).argmax()]

    soy = load_case("iowa-soybean-corn")
    corn = load_case("iowa-corn-corn")
    best, best_corn = (_profit(case, case.response.rate).max() for case in (soy, corn))
    fit, rate = fit_and_choice(soy)
    return Number(
        best - _profit(soy, rate),
        {
            "The rate is chosen on the fit, but it must be judged on the full curve.": (
                best - _profit(fit, rate)
            ),
            "That is for corn after corn.": best_corn - _profit(corn, fit_and_choice(corn)[1]),
            "That is what the rate earns. The question asks how much is lost.": _profit(soy, rate),
        },
    )


@exercise
def nitrate_limit() -> Number:
    rates = np.linspace(0, 400, 4001)
    rate = float(np.interp(12, nitrate(rates), rates))
    return Number(
        rate,
        {
            "That is in kg/ha. The question asks for lb/acre.": rate * KG_PER_HA,
            "The conversion from kg/ha is the wrong way round.": rate * KG_PER_HA**2,
            "Undo the exponential with the natural logarithm, not base ten.": rate / np.log(10),
        },
        tolerance=0.6,
    )


def charged_rate_key(dollars: float) -> Number:
    """The key for the best whole rate, when each mg/L of nitrate costs so many dollars."""
    rates = np.arange(241)

    def best(name: str, charged: Array | float) -> int:
        return int(rates[np.argmax(_profit(load_case(name), rates) - charged)])

    corn = "iowa-corn-corn"
    charged = dollars * nitrate(rates)
    return Number(
        best(corn, charged),
        {
            "That is the best rate with no charge at all.": best(corn, 0),
            "The charge is a cost: take it away from the profit.": best(corn, -charged),
            "That is for corn after soybeans.": best("iowa-soybean-corn", charged),
            "Equation (1.5) takes the nitrogen in kg/ha, and the rates are in lb/acre.": (
                best(corn, dollars * nitrate(rates / KG_PER_HA))
            ),
        },
        tolerance=0.5,
    )


@exercise
def charged_rate() -> Number:
    case = load_case("iowa-corn-corn")
    dollars = 11
    key = charged_rate_key(dollars)
    corners = np.array(case.response.rate)
    corner = corners[np.argmax(_profit(case, corners) - dollars * nitrate(corners))]
    slips = {"The charge is curved, so the best rate need not be a breakpoint.": corner}
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)
