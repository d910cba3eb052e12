"""The reference models and the data of chapter 8's exercises that ask for a model."""

import cvxpy as cp
import numpy as np

from farmlib import solvers
from farmlib.exercises.models import Data

LOOSE = (
    "But its relaxation is weaker than the convex hull of each scenario's choice. Does each "
    "buyer have a copy of the first stage, and does that copy obey every bound that you know?"
)


def one_buyer(
    data: Data,
    *,
    whole: bool = True,
    fees: bool = True,
    least: bool = True,
    tight: bool = True,
    waste: bool = False,
) -> cp.Problem:
    """Each buyer's lot is a weighted average of the smallest and the largest that it can be."""
    acres = cp.Variable(bounds=[0, data.land])
    shape, per_acre = data.price.shape, data.harvest[:, None]
    smallest = np.broadcast_to(data.least * least, shape)
    largest = np.minimum(data.most, per_acre * (data.land if tight else np.inf))
    low, high = cp.Variable(shape, nonneg=True), cp.Variable(shape, nonneg=True)
    chosen = cp.Variable(shape, boolean=whole)
    lot = cp.multiply(smallest, low) + cp.multiply(largest, high)
    unsold = data.harvest * acres - cp.sum(lot, axis=1)
    rows = [
        chosen == low + high,
        chosen <= (smallest <= largest),
        cp.sum(chosen, axis=1) == 1,
        unsold >= 0 if waste else unsold == 0,
    ]
    income = cp.sum(cp.multiply(data.price, lot), axis=1) - chosen @ (data.fee * fees)
    return cp.Problem(cp.Maximize(data.probability @ income - data.cost * acres), rows)


def as_tight_as_the_hull(data: Data, problem: cp.Problem) -> str | None:
    sign = 1 if isinstance(problem.objective, cp.Maximize) else -1
    hull = solvers.relaxation(one_buyer(data))
    return LOOSE if sign * solvers.relaxation(problem) > hull + 1e-6 * (1 + abs(hull)) else None


_BUYERS = Data(
    probability=[0.3, 0.5, 0.2],
    harvest=[100, 150, 200],
    price=[[4.0, 6.0, 5.0], [3.5, 5.5, 4.6], [3.0, 5.0, 4.2]],
    fee=[0, 1500, 4000],
    least=[0, 2000, 12000],
    most=[50000, 9000, 40000],
    land=100,
    cost=560,
)
BUYER_TRIALS = {
    "in the example": _BUYERS,
    "with a crop that is cheap to grow": _BUYERS.replace(cost=250),
    "with a buyer who wants only large lots": Data(
        probability=[0.7, 0.3],
        harvest=[160, 110],
        price=[[3.0, 5.0], [3.5, 5.5]],
        fee=[100, 800],
        least=[0, 7000],
        most=[30000, 10000],
        land=60,
        cost=500,
    ),
    "with a crop that does not pay, and a fee due all the same": _BUYERS.replace(
        cost=900, fee=[200, 1500, 4000]
    ),
}


def chosen_delay(
    data: Data,
    *,
    claim_if_chosen: bool = False,
    claim_if_forced: bool = True,
    may_choose: bool = True,
    may_be_forced: bool = True,
    free_policy: bool = False,
) -> cp.Problem:
    """A weight for each practice, uninsured and insured, whose income is worked out beforehand."""
    forced, price = data.forced * may_be_forced, data.price[:, None]
    premium = 0 if free_policy else data.premium
    profits = []
    for insured in (0, 1):
        on_time, late = (
            price * crop + insured * data.projected_price * np.maximum(data.guarantee - crop, 0)
            for crop in (data.on_time, data.late)
        )
        delayed = late if claim_if_chosen else price * data.late
        if_free = np.maximum(on_time, delayed) if may_choose else on_time
        if_forced = late if claim_if_forced else price * data.late
        income = forced * if_forced + (1 - forced) * if_free
        profits.extend(data.probability @ income - data.cost - insured * premium)
    weight = cp.Variable(len(profits), nonneg=True)
    return cp.Problem(cp.Maximize(np.array(profits) @ weight), [cp.sum(weight) == 1])


_DELAY = Data(
    probability=[0.5, 0.3, 0.2],
    price=[4.0, 4.0, 2.0],
    on_time=[[180, 200], [150, 165], [100, 110]],
    late=[[165, 180], [125, 135], [80, 90]],
    forced=[[0, 0], [0, 1], [0, 0]],
    cost=[60, 70],
    guarantee=145,
    projected_price=4.0,
    premium=15,
)
DELAY_TRIALS = {
    "in the example": _DELAY,
    "with a frost that spares the late crop": _DELAY.replace(
        on_time=[[150, 160], [150, 165], [100, 110]], late=[[175, 190], [125, 135], [80, 90]]
    ),
    "with a policy that is not worth buying": _DELAY.replace(premium=90),
    "with a practice that is safe in a wet spring": Data(
        probability=[0.6, 0.4],
        price=[3.0, 5.0],
        on_time=[[130, 150, 140], [170, 190, 120]],
        late=[[110, 120, 115], [150, 130, 100]],
        forced=[[0, 0, 1], [0, 1, 1]],
        cost=[50, 80, 40],
        guarantee=150,
        projected_price=4.5,
        premium=20,
    ),
}
