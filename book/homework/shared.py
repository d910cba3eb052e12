"""What the questions of several chapters share."""

from collections.abc import Callable, Iterable
from random import Random
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import farmlib as fl
from farmlib.search.arrays import Solution
from tools.homework.question import Pairs, need, optimum, pick, several, show, table


class Field:
    """A response in three straight pieces, with the prices of corn and of nitrogen."""

    def __init__(self, random: Random) -> None:
        self.rates = np.array([0, *several(random, 2, 40, 200, 20), 260])
        self.slopes = np.array([pick(random, 0.5, 0.8, 0.1), pick(random, 0.2, 0.3, 0.05), 0.05])
        gains = np.cumsum([0, *self.slopes * np.diff(self.rates)])
        self.yields = pick(random, 70, 110, 5) + gains
        self.price = pick(random, 3.5, 5, 0.5)
        self.cost = pick(random, 0.3, 0.6, 0.05)
        need(150 <= self.yields[-1] <= 240)

    def story(self) -> str:
        return (
            "A field's yield is linear between these points, and no more than 260 lb/acre may be "
            f"planned.{table(self.rates, {'Yield (bu/acre)': self.yields}, 'Applied (lb/acre)')}"
            f"Corn sells for ${self.price:.2f} a bushel, and nitrogen costs ${self.cost:.2f} a "
            "pound. There is no insurance. Profit is sales less the cost of nitrogen."
        )

    def sales(self, applied: np.ndarray | float) -> np.ndarray:
        return self.price * np.interp(applied, self.rates, self.yields)

    def case(self, shares: list[float], probability: list[float]) -> fl.Case:
        tiny = fl.load_case("tiny")
        years = pd.DataFrame([tiny.scenarios.iloc[0]] * len(shares)).assign(
            probability=probability, price=self.price, weather_factor=1, applied_sidedress=shares
        )
        return tiny.replace(
            max_yield=self.yields[-1],
            average_yield=0.9 * self.yields[-1],
            projected_price=self.price,
            nitrogen_price=self.cost,
            timing_factor=dict.fromkeys(fl.TIMINGS, 1),
            response=fl.Response(tuple(self.rates), tuple(self.yields / self.yields[-1])),
            scenarios=years,
        )


def sidedress(case: fl.Case, rates: np.ndarray | list[float] | None = None) -> Solution:
    return fl.solve(case, "enumeration", rates=rates, timing="sidedress", insurance="none")


class Switch:
    """A yield claim, whose shortfall in dollars runs from ``-spare`` to ``most``."""

    def __init__(self, random: Random) -> None:
        self.price, self.guarantee = pick(random, 3, 5), pick(random, 120, 160, 5)
        self.harvests = np.arange(pick(random, 60, 110, 10), pick(random, 200, 240, 10) + 1)
        self.harvest = self.guarantee + pick(random, 5, 30, 5)
        self.most = self.price * (self.guarantee - self.harvests[0])
        self.spare = self.price * (self.harvests[-1] - self.guarantee)
        self.now = self.price * (self.guarantee - self.harvest)

    def shortfall(self, harvest: np.ndarray | float) -> np.ndarray:
        """The story's ℓ at any harvest, for the second methods."""
        return np.asarray(self.price * (self.guarantee - harvest))

    def story(self) -> str:
        return (
            f"A harvest *A* lies between {show(self.harvests[0])} and {show(self.harvests[-1])} "
            f"bu/acre. The claim should be *σ* = max(*ℓ*, 0), where *ℓ* = {show(self.price)} "
            f"({show(self.guarantee)} − *A*). The model maximises *σ*, and *q* is binary."
        )

    def smallest(self, limit: cp.Expression, sign: int) -> float:
        """The least M that keeps the true claim possible at every harvest."""
        shortfall = self.shortfall(self.harvests)
        claim = np.maximum(shortfall, 0)
        needs = {-1: [claim - shortfall], 1: [claim], 0: [claim - shortfall, claim]}[sign]
        return optimum(cp.Minimize(limit), *(each <= limit for each in needs))


def best_policy(weighted: np.ndarray) -> float:
    """The best choice of one column in each row, as a linear program."""
    choice = cp.Variable(weighted.shape, nonneg=True)
    return optimum(cp.Maximize(cp.sum(cp.multiply(weighted, choice))), cp.sum(choice, axis=1) == 1)


def in_tail(p: np.ndarray, tail: float) -> np.ndarray:
    """How much of each scenario's probability lies in the tail. The worst comes first."""
    return np.diff(np.minimum(np.cumsum([0, *p]), tail))


def against_story(
    story: Callable[[Any], Any], x: cp.Variable, plans: Iterable[Any], *model: Any
) -> Pairs:
    """The model's value and the story's, which needs no solver: at its optimum, and at plans."""
    yield optimum(*model), story(x.value)
    for plan in plans:
        yield optimum(*model, x == plan), story(plan)
