"""Checks for chapter 20, on many stages."""

from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model

_Build = Callable[[Data], cp.Problem]


@exercise
def dearer() -> Number:
    fall, short, hard = 140 * 20, 15, 0.4
    neighbour, dealer = hard * 150 * short, hard * 300 * short
    return Number(
        fall + neighbour + dealer,
        {
            "That buys 35 tons in the fall. Does each still save its price?": (
                140 * 35 + hard * dealer
            ),
            "The second half can be hard whatever the first was.": fall + neighbour + hard * dealer,
            "That leaves out the hay bought in the fall.": neighbour + dealer,
            "That buys enough for the worst winter. The last tons do not pay.": 140 * 50,
        },
        tolerance=0.5,
    )


@exercise
def cut() -> Number:
    stock, price, hard = 30, 110, 0.4
    bought = 4800 / 300 - (stock - 25)  # after a hard half; a mild one leaves enough
    value, slope = hard * price * bought, -hard * price
    return Number(
        [value - slope * stock, slope],
        {
            "That is the height at the trial stock. Give the height at zero.": [value, slope],
            "That is too steep. Going by its two cuts, does stage 2 buy in both weathers?": [
                price * (bought + stock),
                -price,
            ],
        },
        tolerance=0.5,
    )


@exercise
def gap() -> Number:
    lower, mean, deviation, count = 11_400, 11_700, 2_000, 400
    margin = 1.96 * deviation / count**0.5
    return Number(
        mean + margin - lower,
        {
            "That takes the sample's mean for the truth. Allow for its error.": mean - lower,
            "That uses the hopeful end of the interval.": mean - margin - lower,
            "That uses the spread of one winter, and not of the mean.": (
                mean + 1.96 * deviation - lower
            ),
            "That is the upper limit on the cost. Take away the lower bound.": mean + margin,
        },
        tolerance=0.5,
    )


@exercise
def persistent() -> Number:
    def cost(demand: float, holding: float = 5) -> float:
        stock, total = 60.0, 60 * (100 + holding)
        for target in (35, 30, 20, 10, 0):
            neighbour = min(max(target + demand - stock, 0), 15)
            dealer = max(demand - stock - neighbour, 0)
            stock += neighbour + dealer - demand
            total += 140 * neighbour + 300 * dealer + holding * stock
        return total

    chance, demands = np.array([0.3, 0.5, 0.2]), (10, 20, 30)
    costs = np.array([cost(demand) for demand in demands])
    return Number(
        chance @ costs,
        {
            "The three winters are not equally likely.": costs.mean(),
            "That leaves out the cost of holding hay.": chance @ [cost(d, 0) for d in demands],
            "That leaves out the fall.": chance @ costs - 60 * 105,
            "Hay bought in the fall pays for holding in the fall too.": chance @ costs - 60 * 5,
        },
        tolerance=0.6,
    )


def _paths(data: Data) -> tuple[Array, Array]:
    """A row for each node that marks the path to it, and the probability of that path."""
    on_path = np.eye(len(data.parent))
    for n in range(1, len(on_path)):
        on_path[n] += on_path[data.parent[n]]
    return on_path, np.prod(data.chance**on_path, axis=1)


def _chain(data: Data, blend: Array) -> Data:
    """A tree with one branch, whose stages are these blends of the nodes."""
    return data.replace(
        parent=np.arange(len(blend)) - 1,
        chance=np.ones(len(blend)),
        demand=blend @ data.demand,
        price=blend @ data.price,
    )


def _leaves(data: Data) -> list[int]:
    return [n for n in range(len(data.parent)) if n not in data.parent]


def _foresight(build: _Build, data: Data) -> cp.Problem:
    on_path, p = _paths(data)
    nodes = np.eye(len(p))
    return sum(float(p[n]) * build(_chain(data, nodes[on_path[n] > 0])) for n in _leaves(data))


def _average(build: _Build, data: Data) -> cp.Problem:
    on_path, p = _paths(data)
    stage = on_path.sum(axis=1)
    return build(_chain(data, p * (stage == np.unique(stage)[:, None])))


def _tree_slips(build: _Build) -> dict[str, _Build]:
    return {FORESIGHT: partial(_foresight, build), AVERAGE: partial(_average, build)}


def _delivery(
    data: Data, *, late: bool = True, reserved: bool = True, multiplied: bool = True
) -> cp.Problem:
    on_path, p = _paths(data)
    ordered, rushed = (cp.Variable(len(p), nonneg=True) for _ in range(2))
    owned = data.start + on_path @ (ordered + rushed - data.demand)
    left = owned - ordered if late else owned
    cost = cp.multiply(data.price, ordered) + data.dealer * rushed
    rows = [left >= 0, (owned if reserved else left) <= data.shed]
    return cp.Problem(cp.Minimize((p if multiplied else data.chance) @ cost), rows)


@exercise
def delivery() -> Model:
    base = Data(
        parent=[-1, 0, 0, 1, 1, 2, 2],
        chance=[1, 0.6, 0.4, 0.8, 0.2, 0.3, 0.7],
        demand=[5, 10, 25, 10, 25, 15, 30],
        price=[100, 90, 150, 80, 130, 110, 170],
        dealer=300,
        shed=40,
        start=8,
    )
    return Model(
        _delivery,
        {
            "Yours feeds hay at the node where it is ordered.": partial(_delivery, late=False),
            "Yours keeps no room in the shed for the order.": partial(_delivery, reserved=False),
            "A node's chance is given its parent. Weight it by the chance of its whole path.": (
                partial(_delivery, multiplied=False)
            ),
            **_tree_slips(_delivery),
        },
        trials={
            "in the example": base,
            "with a small, empty shed": base.replace(shed=20, start=0),
            "with a full shed and a cheap dealer": base.replace(start=40, dealer=140),
            "with four stages and uneven branching": Data(
                parent=[-1, 0, 0, 0, 1, 2, 2, 3, 4, 4, 5, 6, 7, 7],
                chance=[1, 0.2, 0.5, 0.3, 1, 0.6, 0.4, 1, 0.7, 0.3, 1, 1, 0.45, 0.55],
                demand=[0, 8, 15, 28, 12, 10, 24, 20, 6, 18, 14, 26, 12, 32],
                price=[120, 70, 125, 180, 140, 95, 160, 150, 90, 120, 100, 150, 130, 190],
                dealer=260,
                shed=35,
                start=4,
            ),
        },
    )


def _cvar(costs: cp.Expression, p: Array, tail: float, edge: cp.Variable) -> cp.Expression:
    return edge + p @ cp.pos(costs - edge) / tail


def _nested(
    data: Data, *, whole: bool = False, tail: float | None = None, shared: bool = False
) -> cp.Problem:
    on_path, p = _paths(data)
    bought = cp.Variable(len(p), nonneg=True)
    left = on_path @ (bought - data.demand)
    cost = cp.multiply(data.price, bought)
    first_edge = cp.Variable()

    def burden(n: int) -> cp.Expression:
        below = np.flatnonzero(data.parent == n)
        if not below.size:
            return cost[n]
        burdens = cp.hstack([burden(child) for child in below.tolist()])
        edge = first_edge if shared else cp.Variable()
        return cost[n] + _cvar(burdens, data.chance[below], tail or data.tail, edge)

    ends = _leaves(data)
    totals = cp.hstack([cp.sum(cost[np.flatnonzero(on_path[n])]) for n in ends])
    objective = _cvar(totals, p[ends], data.tail, first_edge) if whole else burden(0)
    return cp.Problem(cp.Minimize(objective), [left >= 0, left <= data.shed])


@exercise
def nested() -> Model:
    base = Data(
        parent=[-1, 0, 0, 1, 1, 2, 2],
        chance=[1, 0.6, 0.4, 0.6, 0.4, 0.6, 0.4],
        demand=[0, 10, 25, 10, 25, 10, 25],
        price=[100, 150, 150, 300, 300, 300, 300],
        shed=60,
        tail=0.5,
    )
    return Model(
        _nested,
        {
            "Yours takes one CVaR, of the total. Take one at each node.": (
                partial(_nested, whole=True)
            ),
            "Yours takes the mean of the children, and not of their tail.": (
                partial(_nested, tail=1)
            ),
            "The tail is the share that counts, and not the share left out.": (
                lambda data: _nested(data, tail=1 - data.tail)
            ),
            "Yours uses one threshold for all the CVaRs.": partial(_nested, shared=True),
            "Weight a child by its chance given its parent, and not by its whole path's.": (
                lambda data: _nested(data.replace(chance=_paths(data)[1]))
            ),
            **_tree_slips(_nested),
        },
        trials={
            "in the example": base,
            "with a small shed": base.replace(shed=20, tail=0.7),
            "with a wide tail": base.replace(tail=0.9),
            "with four stages and uneven branching": Data(
                parent=[-1, 0, 0, 0, 1, 2, 2, 3, 4, 4, 5, 6, 7, 7],
                chance=[1, 0.2, 0.5, 0.3, 1, 0.6, 0.4, 1, 0.7, 0.3, 1, 1, 0.8, 0.2],
                demand=[5, 8, 15, 28, 12, 10, 24, 20, 6, 18, 14, 26, 12, 32],
                price=[120, 70, 125, 180, 140, 95, 160, 150, 90, 220, 100, 250, 130, 290],
                shed=35,
                tail=0.6,
            ),
        },
    )
