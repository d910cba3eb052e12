"""The models that chapter 11 asks for, each with a switch for every usual slip."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def crop_mix(data: Data, slip: str = "") -> cp.Problem:
    """The best mean under a floor on CVaR, with no variables for the trades or the shortfalls."""
    acres = cp.Variable(data.crop_yield.shape, nonneg=True)
    spare = cp.multiply(data.crop_yield, acres) - data.need[None, :]
    prices = (data.buying_price, data.selling_price)
    trade = cp.minimum(*(cp.multiply(price[None, :], spare) for price in prices))
    profit = cp.sum(trade - cp.multiply(data.planting_cost[None, :], acres), axis=1)
    planted = cp.sum(acres, axis=1)
    threshold = cp.Variable(nonneg=slip == "sign")
    tail = {"level": 1 - data.tail, "undivided": 1}.get(slip, data.tail)
    cvar = threshold - data.probability @ cp.pos(threshold - profit) / tail
    rules = [
        planted == data.land if slip == "no idling" else planted <= data.land,
        (profit if slip == "every year" else cvar) >= data.floor,
    ]
    if slip != "foresight":
        rules += [row == acres[0] for row in acres]
    return cp.Problem(cp.Maximize(cvar if slip == "safest" else data.probability @ profit), rules)


def winter_feed(data: Data, slip: str = "") -> cp.Problem:
    """The cheapest feed under a joint chance constraint, with a switch for each need."""
    tons = cp.Variable(len(data.price), nonneg=True)
    if slip == "fractions":
        met = cp.Variable(data.need.shape, bounds=[0, 1])
    else:
        met = cp.Variable(data.need.shape, boolean=True)
    wrong = {"shared out": data.risk / data.need.shape[1], "every year": 0, "level": 1 - data.risk}
    risk = wrong.get(slip, data.risk)
    rules = [data.probability @ met >= 1 - risk]
    rules += [tons @ data.content >= cp.multiply(need, met[s]) for s, need in enumerate(data.need)]
    if slip not in ("separate", "shared out"):
        rules += [column == met[:, 0] for column in met.T]
    return cp.Problem(cp.Minimize(data.price @ tons), rules)


def insured_rate(data: Data, slip: str = "") -> cp.Problem:
    """The best CVaR over every rate. A scenario that claims gives up its sales."""
    rate = cp.Variable(bounds=[0, data.max_rate])
    response = cp.Variable(len(data.probability))
    claims = cp.Variable(len(data.probability), boolean=True)
    pieces = zip(data.intercept, data.slope, strict=True)
    rules = [response <= 1 - claims, *(response <= a + b * data.share * rate for a, b in pieces)]
    income = cp.multiply(data.full_sales, response) + cp.multiply(data.guarantee, claims)
    paid_for = data.share * rate if slip == "applied" else rate
    profit = income - data.premium - data.nitrogen_price * paid_for
    threshold = cp.Variable()
    tail = {"level": 1 - data.tail, "mean": 1}.get(slip, data.tail)
    cvar = threshold - data.probability @ cp.pos(threshold - profit) / tail
    return cp.Problem(cp.Maximize(cp.min(profit) if slip == "worst" else cvar), rules)


_GROWER = Data(
    probability=[0.4, 0.35, 0.17, 0.08],
    crop_yield=[[2.6, 4.6], [2.4, 3.6], [2.3, 1.6], [1.8, 0.6]],
    planting_cost=[150, 230],
    need=[100, 120],
    buying_price=[238, 210],
    selling_price=[170, 160],
    land=500,
    tail=0.2,
    floor=40_000,
)
CROP_MIXES = {
    "in the example": _GROWER,
    "with only risky crops and a lender who allows a loss": _GROWER.replace(
        probability=[0.7, 0.2, 0.1],
        crop_yield=[[2.6, 4.0], [0.6, 1.0], [0.3, 0.2]],
        need=[20, 10],
        tail=0.25,
        floor=-20_000,
    ),
    "with three crops and a wide tail": Data(
        probability=[0.15, 0.1, 0.4, 0.3, 0.05],
        crop_yield=[[2.2, 5, 2], [2.4, 0.8, 5], [2.3, 5.5, 4], [2.2, 1.6, 3], [1.2, 1, 1]],
        planting_cost=[150, 230, 260],
        need=[50, 100, 0],
        buying_price=[238, 210, 120],
        selling_price=[170, 150, 90],
        land=300,
        tail=0.6,
        floor=25_000,
    ),
    "with a lender who asks for little": _GROWER.replace(
        probability=[0.75, 0.25], crop_yield=[[2.8, 3.0], [2.0, 2.0]], tail=0.4, floor=1_000
    ),
}

_HERD = Data(
    probability=[0.55, 0.17, 0.12, 0.1, 0.06],
    need=[[60, 10], [70, 12], [95, 11], [65, 19], [100, 20]],
    content=[[0.5, 0.06], [0.75, 0.45]],
    price=[90, 380],
    risk=0.2,
)
WINTERS = {
    "in the example": _HERD,
    "with a risk that two winters use up exactly": _HERD.replace(
        probability=[0.5, 0.25, 0.125, 0.125],
        need=[[50, 9], [60, 10], [90, 9], [55, 18]],
        risk=0.25,
    ),
    "with three nutrients and a feed that is not worth buying": Data(
        probability=[0.4, 0.25, 0.14, 0.09, 0.07, 0.05],
        need=[[60, 9, 1], [64, 10, 1], [90, 10, 1], [62, 17, 1], [60, 9, 4], [75, 14, 2]],
        content=np.array([[50, 6, 0.5], [75, 45, 1], [0, 0, 30], [45, 5, 0.5]]) / 100,
        price=[90, 380, 600, 140],
        risk=0.22,
    ),
    "with a need so large that a small M fails": _HERD.replace(
        probability=[0.85, 0.11, 0.04], need=[[40, 8], [3_000, 500], [45, 12]], risk=0.12
    ),
}
