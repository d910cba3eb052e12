"""Keys for the chapter on many stages."""

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models


@exercise
def dearer() -> Number:
    fall = 140 * 20
    short = 15
    hard = 0.4
    neighbour = hard * 150 * short
    dealer = hard * 300 * short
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


def _on_path(data: Data) -> Array:
    """A row for each node of a tree, with a 1 for each node on the path to it."""
    on_path = np.eye(len(data.parent))
    for node, parent in enumerate(data.parent):
        if parent >= 0:
            on_path[node] += on_path[parent]
    return on_path


def _path_probability(data: Data) -> Array:
    """For each node, the product of the chances on the path to it."""
    return np.prod(data.chance ** _on_path(data), axis=1)


def _leaves(data: Data) -> list[int]:
    return [n for n in range(len(data.parent)) if n not in data.parent]


def _separate_paths(data: Data) -> Data:
    """The tree taken apart, so that each leaf's path has a root and nodes of its own."""
    on_path = _on_path(data)
    probability = _path_probability(data)
    copied: list[int] = []  # the node of the tree that each new node copies
    parent: list[int] = []
    chance: list[float] = []
    for leaf in _leaves(data):
        path = np.flatnonzero(on_path[leaf]).tolist()
        root = len(copied)
        steps = len(path) - 1
        copied += path
        parent += [-1, *range(root, root + steps)]
        chance += [probability[leaf]] + [1.0] * steps
    return data.replace(
        parent=parent, chance=chance, demand=data.demand[copied], price=data.price[copied]
    )


def _average_path(data: Data) -> Data:
    """A tree with one path, which has each stage's expected demand and price."""
    stage = _on_path(data).sum(axis=1)
    weights = _path_probability(data) * (stage == np.unique(stage)[:, None])  # stages x nodes
    return data.replace(
        parent=np.arange(len(weights)) - 1,
        chance=np.ones(len(weights)),
        demand=weights @ data.demand,
        price=weights @ data.price,
    )


class Delivery(Formulation):
    """Each node has two purchases. The stock is not a variable, but a sum along the path."""

    def variables(self, data: Data) -> None:
        self.ordered = cp.Variable(len(data.parent), nonneg=True)  # tons from the grower
        self.rushed = cp.Variable(len(data.parent), nonneg=True)  # tons from the dealer

    def owned(self, data: Data) -> cp.Expression:
        """The hay left in the shed at each node, and the hay just ordered there."""
        return data.start + _on_path(data) @ (self.ordered + self.rushed - data.demand)

    @rule
    def cattle_fed(self, data: Data) -> cp.Constraint:
        return self.owned(data) - self.ordered >= 0

    @rule
    def fits_in_shed(self, data: Data) -> cp.Constraint:
        return self.owned(data) <= data.shed

    def cost(self, data: Data) -> cp.Expression:
        """At each node."""
        return cp.multiply(data.price, self.ordered) + data.dealer * self.rushed

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(_path_probability(data) @ self.cost(data))


class DeliveredAtOnce(Delivery):
    advice = "Yours feeds hay at the node where it is ordered."

    def cattle_fed(self, data: Data) -> cp.Constraint:
        return self.owned(data) >= 0


class NoRoomKeptForOrder(Delivery):
    advice = "Yours keeps no room in the shed for the order."

    def fits_in_shed(self, data: Data) -> cp.Constraint:
        return self.owned(data) - self.ordered <= data.shed


class WeightedByConditionalChance(Delivery):
    advice = "A node's chance is given its parent. Weight it by the chance of its whole path."

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.chance @ self.cost(data))


class DeliveryWithForesight(Delivery):
    advice = FORESIGHT

    def reading(self, data: Data) -> Data:
        return _separate_paths(data)


class DeliveryOnAveragePath(Delivery):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        return _average_path(data)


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
    trials = {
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
    }
    mistakes = wrong_models(
        DeliveredAtOnce,
        NoRoomKeptForOrder,
        WeightedByConditionalChance,
        DeliveryWithForesight,
        DeliveryOnAveragePath,
    )
    return Model(Delivery.build, mistakes, trials=trials)


@exercise
def cut() -> Number:
    stock = 30
    price = 110
    hard = 0.4
    bought = 4800 / 300 - (stock - 25)  # after a hard half; a mild one leaves enough
    value = hard * price * bought
    slope = -hard * price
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
    lower = 11_400
    mean = 11_700
    deviation = 2_000
    count = 400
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
        stock = 60.0
        total = 60 * (100 + holding)
        for target in (35, 30, 20, 10, 0):
            neighbour = min(max(target + demand - stock, 0), 15)
            dealer = max(demand - stock - neighbour, 0)
            stock += neighbour + dealer - demand
            total += 140 * neighbour + 300 * dealer + holding * stock
        return total

    chance = np.array([0.3, 0.5, 0.2])
    demands = (10, 20, 30)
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


def _cvar(costs: cp.Expression, p: Array, tail: float, threshold: cp.Expression) -> cp.Expression:
    """Its least value, over the threshold, is the CVaR of the costs."""
    return threshold + p @ cp.pos(costs - threshold) / tail


class NestedCvar(Formulation):
    """The root's burden is one expression, built by recursion, with a threshold at each node.

    The stock is not a variable, but a sum along the path.
    """

    def variables(self, data: Data) -> None:
        self.bought = cp.Variable(len(data.parent), nonneg=True)
        self.threshold = cp.Variable(len(data.parent))  # a leaf does not use its own

    def left(self, data: Data) -> cp.Expression:
        return _on_path(data) @ (self.bought - data.demand)

    @rule
    def cattle_fed(self, data: Data) -> cp.Constraint:
        return self.left(data) >= 0

    @rule
    def fits_in_shed(self, data: Data) -> cp.Constraint:
        return self.left(data) <= data.shed

    def cost(self, data: Data) -> cp.Expression:
        """At each node."""
        return cp.multiply(data.price, self.bought)

    def burden(self, data: Data, node: int) -> cp.Expression:
        paid = self.cost(data)[node]
        children = np.flatnonzero(data.parent == node)
        if not children.size:
            return paid
        burdens = cp.hstack([self.burden(data, child) for child in children.tolist()])
        return paid + _cvar(burdens, data.chance[children], data.tail, self.threshold[node])

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(self.burden(data, 0))


class OneCvarOfTheTotal(NestedCvar):
    advice = "Yours takes one CVaR, of the total. Take one at each node."

    def objective(self, data: Data) -> cp.Minimize:
        leaves = _leaves(data)
        totals = _on_path(data)[leaves] @ self.cost(data)
        probability = _path_probability(data)[leaves]
        return cp.Minimize(_cvar(totals, probability, data.tail, self.threshold[0]))


class MeanOfTheChildren(NestedCvar):
    advice = "Yours takes the mean of the children, and not of their tail."

    def reading(self, data: Data) -> Data:
        return data.replace(tail=1)


class TailOfTheWrongSize(NestedCvar):
    advice = "The tail is the share that counts, and not the share left out."

    def reading(self, data: Data) -> Data:
        return data.replace(tail=1 - data.tail)


class OneThresholdForAll(NestedCvar):
    advice = "Yours uses one threshold for all the CVaRs."

    @rule
    def same_threshold(self, data: Data) -> cp.Constraint:
        return self.threshold == self.threshold[0]


class WeightedByPathProbability(NestedCvar):
    advice = "Weight a child by its chance given its parent, and not by its whole path's."

    def reading(self, data: Data) -> Data:
        return data.replace(chance=_path_probability(data))


class NestedWithForesight(NestedCvar):
    """A path that is known has no risk, so its burden is its cost. The paths are then averaged."""

    advice = FORESIGHT

    def reading(self, data: Data) -> Data:
        return _separate_paths(data)

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(_path_probability(data) @ self.cost(data))


class NestedOnAveragePath(NestedCvar):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        return _average_path(data)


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
    trials = {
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
    }
    mistakes = wrong_models(
        OneCvarOfTheTotal,
        MeanOfTheChildren,
        TailOfTheWrongSize,
        OneThresholdForAll,
        WeightedByPathProbability,
        NestedWithForesight,
        NestedOnAveragePath,
    )
    return Model(NestedCvar.build, mistakes, trials=trials)
