"""The models that chapter 15 asks for, with switches that make them wrong.

Every leaf has its own copy of each decision, and copies that must agree are tied together.
"""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def _tied(copies: cp.Expression, data: Data, at: str) -> cp.Constraint:
    """The copies agree wherever they share the "root", a "node" or a "leaf"."""
    groups = {"root": 0 * data.node, "node": data.node, "leaf": np.arange(len(data.node))}[at]
    return copies == copies[(groups[:, None] == groups).argmax(axis=1)]


def _timings(data: Data, fall: str, april: str) -> tuple[cp.Variable, list[cp.Constraint]]:
    X = cp.Variable(data.profit.shape, boolean=True)
    return X, [cp.sum(X, axis=1) == 1, _tied(X[:, 0], data, fall), _tied(X, data, april)]


def averaged(data: Data) -> Data:
    """A tree with one leaf, the average."""
    return data.replace(probability=[1.0], node=[0], profit=[data.probability @ data.profit])


def with_contractor(
    data: Data, *, fall: str = "root", april: str = "node", booking: str = "root"
) -> cp.Problem:
    X, rules = _timings(data, fall, april)
    booked = cp.Variable(len(data.node), boolean=True)
    profit = cp.sum(cp.multiply(data.profit, X), axis=1) - data.fee * booked
    rules += [X[:, 3] <= booked, _tied(booked, data, booking)]
    return cp.Problem(cp.Maximize(data.probability @ profit), rules)


def with_limit(
    data: Data, *, fall: str = "root", april: str = "node", at_each_node: bool = False
) -> cp.Problem:
    X, rules = _timings(data, fall, april)
    excess = cp.sum(cp.multiply(data.profit < data.threshold, X), axis=1) - data.limit
    below = data.node == np.unique(data.node)[:, None] if at_each_node else 1
    rules.append((below * data.probability) @ excess <= 0)
    profit = cp.sum(cp.multiply(data.profit, X), axis=1)
    return cp.Problem(cp.Maximize(data.probability @ profit), rules)


def with_forecast(data: Data, *, fall: str = "root", april: str = "node") -> cp.Problem:
    """A tree with a leaf for each leaf and forecast, whose nodes are the forecasts."""
    joint = data.probability[:, None] * data.says[data.node]
    leaf, heard = np.indices(joint.shape).reshape(2, -1)
    tree = Data(probability=joint.ravel(), node=heard, profit=data.profit[leaf], fee=0)
    return with_contractor(tree, fall=fall, april=april)
