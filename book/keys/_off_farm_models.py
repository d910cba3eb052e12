"""The reference models of chapter 17. A keyword, when set, makes a slip that its key knows."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def nurses(
    data: Data, *, pooled: bool = False, unlimited: bool = False, idle: bool = True
) -> cp.Problem:
    rostered = cp.Variable(len(data.agency), nonneg=True, name="rostered")
    rules = [] if unlimited else [cp.sum(rostered) <= data.hours]
    if not idle:
        rules.append(rostered <= data.need.min(axis=0))
    cost = data.wage * cp.sum(rostered)
    for chance, need in zip(data.probability, data.need, strict=True):
        on_ward = rostered
        if pooled:
            on_ward = cp.Variable(len(need), nonneg=True)
            rules.append(cp.sum(on_ward) <= cp.sum(rostered))
        cost += chance * data.agency @ cp.pos(need - on_ward)
    return cp.Problem(cp.Minimize(cost), rules)


def fish(
    data: Data, *, cannery: bool = True, limit_each: bool = False, twice: bool = False
) -> cp.Problem:
    sent = cp.Variable(len(data.room), bounds=[0, data.room], name="sent")
    canned = cp.Variable(data.price.shape, nonneg=True)
    rules = [
        cp.sum(sent) <= data.catch,
        canned <= sent[None, :],
        (canned if limit_each else cp.sum(canned, axis=1)) <= cannery * data.cannery_limit,
    ]
    gain = cp.sum(cp.multiply(data.cannery_price - (not twice) * data.price, canned), axis=1)
    profit = data.probability @ (data.price @ sent + gain) - data.freight @ sent
    return cp.Problem(cp.Maximize(profit), rules)


def power(
    data: Data, *, always_on: bool = False, unlimited: bool = False, adapts: bool = True
) -> cp.Problem:
    built = cp.Variable(len(data.limit), nonneg=True, name="built")
    share = cp.Variable(data.available.shape, nonneg=True)  # of each scenario's demand
    output = cp.multiply(data.demand[:, None], share)
    available = np.ones(share.shape) if always_on else data.available
    rules = (
        [cp.sum(share, axis=1) == 1]
        if adapts
        else [cp.sum(share, axis=1) >= 1, output == output[[0]]]
    )
    rules += [output[s] <= cp.multiply(row, built) for s, row in enumerate(available)]
    if not unlimited:
        rules.append(built <= data.limit)
    cost = data.capital @ built + data.probability @ output @ data.fuel
    return cp.Problem(cp.Minimize(cost), rules)


def overbooking(data: Data, *, promise: str = "on average", signed: bool = False) -> cp.Problem:
    sold = cp.Variable(len(data.fare), bounds=[0, data.requests], name="sold")
    excess = data.show @ sold - data.seats
    bumped = excess if signed else cp.pos(excess)
    rules = {
        "on average": [data.probability @ bumped <= data.promise],
        "always": [bumped <= data.promise],
        "never": [],
    }
    profit = data.fare @ sold - data.compensation * data.probability @ bumped
    return cp.Problem(cp.Maximize(profit), rules[promise])


def relief(
    data: Data, *, whole: bool = True, stock_late: bool = False, tied: bool = True
) -> cp.Problem:
    opened = cp.Variable(len(data.rent), boolean=whole)
    stock = cp.Variable(len(data.rent), nonneg=True, name="stock")
    rules = [opened <= 1, stock <= (cp.multiply(data.room, opened) if tied else data.room)]
    cost = data.rent @ opened + (0 if stock_late else data.kit_price * cp.sum(stock))
    for chance, need in zip(data.probability, data.need, strict=True):
        sent = cp.Variable(data.haul.shape, nonneg=True)
        rules += [cp.sum(sent, axis=1) <= stock, cp.sum(sent, axis=0) <= need]
        per_kit = data.haul - data.airlift + stock_late * data.kit_price
        cost += chance * (data.airlift * need.sum() + cp.sum(cp.multiply(per_kit, sent)))
    return cp.Problem(cp.Minimize(cost), rules)


def freight(data: Data, *, whole: bool = True, hired_early: bool = False) -> cp.Problem:
    booked = cp.Variable(nonneg=True, name="booked")
    by_road = cp.Variable(len(data.load), nonneg=True)
    trucks = cp.Variable((len(data.load), len(data.truck_size)), integer=whole)
    rules = [trucks >= 0, data.load - by_road <= booked, by_road <= trucks @ data.truck_size]
    if hired_early:
        rules.append(trucks == trucks[[0]])
    cost = data.rail_price * booked + data.probability @ trucks @ data.truck_price
    return cp.Problem(cp.Minimize(cost), rules)


def fund(data: Data, *, knows: str = "the past", trades: bool = True) -> cp.Problem:
    """A copy of both decisions for each path, tied where she cannot tell the paths apart."""
    branches, assets = data.second_growth.shape[1:]
    early = np.repeat(data.first_growth, branches, axis=0)
    late = data.second_growth.reshape(-1, assets)
    chance = data.probability.ravel()
    if knows == "the mean":
        early, late, chance = chance[None] @ early, chance[None] @ late, np.ones(1)
    first = cp.Variable(early.shape, nonneg=True, name="first")
    second = cp.Variable(early.shape, nonneg=True, name="second")
    grown = cp.multiply(early, first)
    rules = [
        cp.sum(first, axis=1) == data.savings,
        cp.sum(second - grown, axis=1) == 0 if trades else second == grown,
    ]
    if knows != "everything":
        rules.append(first == first[[0]])
    if knows == "the past":
        rules.append(second == second[np.arange(len(chance)) // branches * branches])
    surplus = cp.sum(cp.multiply(late, second), axis=1) - data.target
    return cp.Problem(cp.Maximize(chance @ cp.minimum(surplus, data.penalty * surplus)), rules)


def pumps(
    data: Data, *, knows: str = "the odds", unlimited: bool = False, all_pay: bool = False
) -> cp.Problem:
    """One stock of spares, and a big M that lifts the bills of the contracts not signed."""
    signed = cp.Variable(len(data.fee), boolean=True, name="signed")
    spares = cp.Variable(len(data.failures), nonneg=True, name="spares")  # a copy a scenario
    bill = cp.Variable()
    chance = data.chance[[0] * len(data.fee)] if knows == "the first row" else data.chance
    if knows == "the mean":
        rushed = cp.pos(chance @ data.failures - spares[0])
    else:
        rushed = chance @ cp.pos(data.failures - spares)
    big_m = (data.spare_price + data.rush_price) * data.failures.max()
    rules = [
        cp.sum(signed) == 1,
        bill
        >= data.spare_price * chance @ spares + data.rush_price * rushed - big_m * (1 - signed),
    ]
    if knows != "everything":
        rules.append(spares == spares[0])
    if not unlimited:
        rules.append(spares <= data.shelf)
    others = all_pay * data.rush_price * (chance @ data.failures) @ (1 - signed)
    return cp.Problem(cp.Minimize(data.fee @ signed + bill + others), rules)
