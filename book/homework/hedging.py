"""Questions on progressive hedging."""

from random import Random
from typing import Any

import cvxpy as cp
import numpy as np

from tools.homework.question import (
    Pairs,
    Part,
    Parts,
    Question,
    StatedAnswer,
    Written,
    chances,
    listed,
    need,
    one_of,
    optimum,
    pick,
    several,
    show,
    table,
)


def hedging(random: Random) -> Question:
    demand, p = several(random, 2, 20, 90, 10), chances(random, 2)
    cost, rush = pick(random, 2, 5), pick(random, 8, 15)
    penalty = random.choice([0.1, 0.2, 0.25, 0.5])
    mean = p @ demand
    prices = penalty * (demand - mean)
    step = mean - (cost + prices[0]) / penalty
    need(demand[0] < step < 100)
    corners = np.array([0, *demand, 100])
    priced = (cost + prices[:, None]) * corners + rush * np.maximum(demand[:, None] - corners, 0)
    lowest = priced.min(axis=1)

    def again() -> list[float]:
        x = cp.Variable(2, bounds=[0, 100])
        own = cost * x + rush * cp.pos(demand - x)
        optimum(cp.Minimize(cp.sum(own)))
        centre = np.average(x.value, weights=p)
        w = penalty * (x.value - centre)
        bound = optimum(cp.Minimize(p @ (own + cp.multiply(w, x))))
        optimum(cp.Minimize(cp.sum(own) + w @ x + penalty / 2 * cp.sum_squares(x - centre)))
        return [w[0], x.value[0], bound]

    story = (
        f"A clinic orders between 0 and 100 doses at ${show(cost)} each, and buys any shortage "
        f"later at ${show(rush)}.{table(demand, {'Probability': p}, 'Doses needed')}Progressive "
        f"hedging, with *ρ* = {show(penalty)} and the penalty (*ρ*/2)(*x* − mean)², starts from "
        "each scenario's own best order. The price *w* adds *w x* to a scenario's cost."
    )
    parts: Parts = [
        Part(
            "What is the first price in the scenario with the smaller need?",
            2,
            prices[0],
            f"The orders average {show(mean)}, so the prices are {listed(prices)}.",
            {"does not weight the mean": penalty * (demand[0] - demand.mean())},
        ),
        Part(
            "What does that scenario order next?",
            3,
            step,
            f"Above its need, the slope is {show(cost)} − {show(-prices[0])} + *ρ* (*x* − "
            f"{show(mean)}). Set it to 0.",
            {"leaves out the price": max(mean - cost / penalty, demand[0])},
        ),
        Part(
            "What Lagrangian bound do the first prices give?",
            3,
            p @ lowest,
            f"With the prices and no penalty, the scenarios' least costs are {listed(lowest)}.",
            {"does not solve the scenarios again": p @ ((cost + prices) * demand)},
        ),
        _hedging_in_words(random, demand, p, cost, rush),
    ]
    return Question("One round of hedging", story, parts, again)


def _hedging_in_words(
    random: Random, demand: np.ndarray, p: np.ndarray, cost: float, rush: float
) -> Written:
    offered, agreed, slope = -pick(random, 1, 9), demand.mean(), cost - rush * p[1]
    need(abs(slope) > 0.05)
    x = cp.Variable(2, bounds=[0, 100])

    def least(prices: Any, *rows: Any) -> float:
        own = cost * x + rush * cp.pos(demand - x) + cp.multiply(prices, x)
        return optimum(cp.Minimize(p @ own), *rows)

    def balanced(said: StatedAnswer) -> Pairs:
        shared = least(0, x[0] == x[1])
        yield least([offered, said.price], x[0] == x[1]), shared
        yield least([offered, said.price]) <= shared + 1e-6, True

    def stalled(said: StatedAnswer) -> Pairs:
        yield said.slope, least(0, x == agreed + 1) - least(0, x == agreed)
        least(0, x[0] == x[1])
        yield said.way, "more" if x.value[0] > agreed else "less"

    relaxed = "Letting each scenario choose its own order can only lower that cost."
    return one_of(
        random,
        Written(
            "Which property of the prices makes that a lower bound, and how?",
            [
                "Their probability-weighted sum is 0, so they add nothing to the expected cost of "
                "an order that both scenarios share.",
                relaxed,
            ],
        ),
        Written(
            f"You try a price of {show(offered)} for the smaller need. Which price for the larger "
            "balances it, and why does the pair then give a lower bound?",
            [
                "{price}, so that the probability-weighted sum is 0.",
                "They add nothing to the expected cost of a shared order. " + relaxed,
            ],
            StatedAnswer(price=-offered * p[0] / p[1]),
            balanced,
        ),
        Written(
            f"Another run starts both scenarios at {show(agreed)}, with a far heavier penalty. "
            "Some rounds later both still order about that. Why is that no proof that it is "
            "best? Is it best?",
            [
                "A heavy penalty forces agreement, while the mean may still be moving.",
                "No: the expected cost has a slope of {slope} there, so order {way}.",
            ],
            StatedAnswer(slope=slope, way="less" if slope > 0 else "more"),
            stalled,
        ),
    )
