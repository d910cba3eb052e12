"""Checks for chapter 19, on integer recourse."""

from functools import partial

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model

CHANCE = np.array([0.6, 0.4])  # of a mild winter and a hard one
TONS = np.arange(61)  # up to what the shed holds
SHORT = np.maximum(np.array([[20], [50]]) - TONS, 0)


def _hay_costs(load_price: float, whole: bool = True) -> Array:
    """Each winter's cost at each of TONS, when a load is 60 tons."""
    return 100 * TONS + load_price * (np.ceil(SHORT / 60) if whole else SHORT / 60)


def _bound(costs: Array, prices: Array) -> float:
    return float(CHANCE @ (costs + np.outer(prices, TONS)).min(axis=1))


@exercise
def bounds() -> Number:
    costs = _hay_costs(12_000)
    relaxed = (CHANCE @ _hay_costs(12_000, whole=False)).min()
    best = max(_bound(costs, np.array([-2 / 3, 1]) * surcharge) for surcharge in range(300))
    return Number(
        [relaxed, best],
        {
            "The second is the optimum. A lottery costs less.": [relaxed, (CHANCE @ costs).min()],
            "The second is the bound with no prices.": [relaxed, _bound(costs, np.zeros(2))],
            "A lottery may not buy part of a load, so the two bounds differ.": [relaxed, relaxed],
            "Give the LP bound first.": [best, relaxed],
        },
        tolerance=0.5,
    )


@exercise
def cut() -> Number:
    tried, cost, floor = np.array([1, 0, 1]), 700, 200

    def coefficients(drop: float, signs: Array = 1 - 2 * tried, start: int = 2) -> Array:
        return np.r_[cost - drop * start, -drop * signs]

    return Number(
        coefficients(cost - floor),
        {
            "One change should bring the cut down to the floor, not to zero.": coefficients(cost),
            "The cut must be exact at the plan tried. Multiply out the brackets.": (
                coefficients(cost - floor, start=0)
            ),
            "Switching an entry on is a change too.": coefficients(cost - floor, -tried),
        },
        tolerance=0.5,
    )


@exercise
def step() -> Number:
    costs, copies = _hay_costs(9000), np.array([20, 50])
    away = copies - CHANCE @ copies
    room = 5000 - _bound(costs, np.zeros(2))
    prices = room / (CHANCE @ away**2) * away
    return Number(
        _bound(costs, prices),
        {
            "That is the target. At these prices an adviser changes his plan.": 5000,
            "That is the bound before the step.": _bound(costs, np.zeros(2)),
            "Weight the squares by the probabilities.": _bound(costs, room / (away @ away) * away),
            "Whoever wants more than the average should pay more.": _bound(costs, -prices),
        },
        tolerance=0.5,
    )


def _crews(
    data: Data,
    whole: bool = True,
    pooled: bool = False,
    adapts: bool = True,
    once: bool = True,
    paid: bool = True,
) -> cp.Problem:
    """Each crew has a table of the fields that it takes, with a row for each scenario."""
    booked = cp.Variable(len(data.fee), boolean=True)
    kind = {"boolean": True} if whole else {"nonneg": True}
    takes = [cp.Variable(data.worth.shape, **kind) for _ in data.fee]
    done = sum(takes)
    rows = [done <= 1] if once else []
    rows += [taken <= booked[crew] for crew, taken in enumerate(takes)]
    if pooled:
        rows.append(done @ data.need <= data.hours @ booked)
    else:
        rows += [taken @ data.need <= data.hours[:, crew] for crew, taken in enumerate(takes)]
    if not adapts:
        rows += [taken == taken[[0]] for taken in takes]
    saved = data.probability @ cp.sum(cp.multiply(data.worth, done), axis=1)
    return cp.Problem(cp.Maximize(saved - paid * data.fee @ booked), rows)


@exercise
def crews() -> Model:
    base = Data(
        probability=[0.5, 0.3, 0.2],
        fee=[2600, 2000, 1500],
        need=[12, 9, 7, 5],
        hours=[[24, 18, 12], [16, 13, 8], [11, 8, 6]],
        worth=[[3600, 2800, 2000, 1300], [4200, 3300, 2500, 1700], [5200, 4100, 3000, 2200]],
    )
    return Model(
        _crews,
        {
            "A field is harvested whole or not at all.": partial(_crews, whole=False),
            "Crews cannot pool their hours.": partial(_crews, pooled=True),
            "She gives out the fields after she sees the weather.": partial(_crews, adapts=False),
            "Yours harvests some field more than once.": partial(_crews, once=False),
            "In yours a crew works without being booked and paid.": partial(_crews, paid=False),
        },
        trials={
            "in the example": base,
            "with hours to spare": Data(
                probability=[0.7, 0.3],
                fee=[900, 700],
                need=[6, 4],
                hours=[[30, 20], [7, 5]],
                worth=[[2000, 1500], [3000, 2800]],
            ),
            "with crews just short of a field's hours": Data(
                probability=[0.6, 0.4],
                fee=[500, 400],
                need=[8, 8, 5],
                hours=[[12, 12], [7, 15]],
                worth=[[2400, 2100, 1000], [3000, 2600, 1900]],
            ),
            "with dear crews": base.replace(probability=[0.2, 0.2, 0.6], fee=[5200, 3600, 3100]),
        },
        random=("hours", "worth"),
    )


def _adviser(
    data: Data, free: bool = False, on_top: bool = False, boxed: bool = True, priced: bool = True
) -> cp.Problem:
    """The rate has a copy for each way to end: uninsured, insured with no claim, and claiming."""
    way = cp.Variable(3, boolean=True)
    rate, harvest = cp.Variable(3), cp.Variable(3)
    low, high = (data.low, data.high) if boxed else (0, 240)
    rows = [cp.sum(way) == 1, low * way <= rate, rate <= high * way]
    rows += [harvest <= a * way + b * rate for a, b in zip(data.intercept, data.slope, strict=True)]
    income = data.corn_price * cp.sum(harvest if on_top else harvest[:2]) + data.guarantee * way[2]
    cost = (data.nitrogen_price + priced * data.rate_charge) * cp.sum(rate)
    cost += (data.premium + priced * data.policy_charge) * (way[1] if free else way[1] + way[2])
    return cp.Problem(cp.Minimize(cost - income), rows)


@exercise
def adviser() -> Model:
    base = Data(
        low=0,
        high=240,
        intercept=[90, 130, 194],
        slope=[0.9, 0.4, 0.0],
        corn_price=3.5,
        nitrogen_price=0.6,
        guarantee=560,
        premium=26,
        rate_charge=0.5,
        policy_charge=-6,
    )
    return Model(
        _adviser,
        {
            "He can claim only if he buys the policy.": partial(_adviser, free=True),
            "The policy tops his sales up. It is not paid as well.": partial(_adviser, on_top=True),
            "The rate must stay within this branch.": partial(_adviser, boxed=False),
            "The adviser's two charges are left out.": partial(_adviser, priced=False),
        },
        trials={
            "in the example": base,
            "in a branch of high rates": base.replace(low=100),
            "in a branch of low rates, with a rebate": base.replace(high=140, rate_charge=-0.5),
            "with a policy that he is paid to take": base.replace(rate_charge=0, policy_charge=-40),
            "in a poor year": base.replace(low=40, intercept=[40, 100], slope=[0.5, 0.1]),
            "with sales far above the guarantee": base.replace(
                intercept=[150, 260], slope=[1, 0.1], corn_price=7
            ),
        },
    )
