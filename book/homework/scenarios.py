"""Questions on scenarios and recourse."""

from collections.abc import Callable
from itertools import product
from random import Random
from typing import Any

import cvxpy as cp
import numpy as np

import farmlib as fl
from book.homework.shared import against_story
from farmlib import twostage
from tools.homework.question import (
    Pairs,
    Part,
    Parts,
    Question,
    StatedAnswer,
    Written,
    best,
    chances,
    changed,
    listed,
    need,
    pick,
    several,
    show,
    table,
)


def marginals(random: Random) -> Question:
    yields, p = several(random, 3, 120, 220, 10), chances(random, 3)
    prices, q = several(random, 2, 3, 6, 1), chances(random, 2)
    sales = np.outer(yields, prices)
    floor = pick(random, 500, 900, 50)
    low = sales < floor
    need(1 < low.sum() < 5, floor not in sales)
    others, first, each = random.randint(3, 6), random.randint(3, 8), random.randint(4, 12)

    def again() -> list[float]:
        crops, markets = zip(yields, p, strict=True), zip(prices, q, strict=True)
        years = [(y * r, a * b) for (y, a), (r, b) in product(crops, markets)]
        blocks = [cp.Variable(each) for _ in product(years, range(others))]
        model = cp.Problem(cp.Minimize(cp.sum(cp.hstack([cp.Variable(first), *blocks]))))
        return [
            sum(value * chance for value, chance in years),
            sum(chance for value, chance in years if value < floor),
            fl.solvers.size(model).variables,
        ]

    story = (
        "A farm's yield and its price are independent."
        + table(yields, {"Probability": p}, "Yield (bu/acre)")
        + table(prices, {"Probability": q}, "Price ($/bu)")
    )
    parts: Parts = [
        Part(
            "What are the expected sales an acre?",
            3,
            p @ sales @ q,
            f"By independence, {show(p @ yields)} × {show(q @ prices)}.",
            {"takes the six scenarios as equally likely": sales.mean()},
        ),
        Part(
            f"What is the probability that sales fall below ${show(floor)}?",
            3,
            p @ low @ q,
            f"Add the products {listed(np.outer(p, q)[low])}.",
            {"counts the scenarios": low.mean()},
        ),
        Part(
            f"A third independent quantity has {others} outcomes. A model has {first} first-stage "
            f"variables, stated once, and {each} of recourse. How many has its extensive form?",
            2,
            first + 6 * others * each,
            f"{first} + 3 × 2 × {others} × {each}.",
            {
                "adds the outcomes": first + (5 + others) * each,
                "copies the first stage": 6 * others * (first + each),
            },
        ),
        Written(
            "In truth a poor harvest tends to bring a high price. If the two tables stay as they "
            "are, is your answer to (a) too high or too low, and why?",
            ["Too high.", "Expected sales are the product of the means plus the covariance."],
        ),
    ]
    return Question("Multiplying out", story, parts, again)


def order(random: Random) -> Question:
    demand, p = several(random, 3, 20, 120, 10), chances(random, 3)
    cost, rush, refund = pick(random, 5, 8), pick(random, 10, 20), pick(random, 1, 4)

    def expected(x: float, refund: float = refund) -> float:
        later = rush * np.maximum(demand - x, 0) - refund * np.maximum(x - demand, 0)
        return float(cost * x + p @ later)

    costs, mean = np.array([expected(x) for x in demand]), p @ demand
    n = best(-costs)

    def again() -> list[float]:
        early = cp.Variable(nonneg=True)

        def season(need: float) -> cp.Problem:
            late, spare = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
            bill = cost * early + rush * late - refund * spare
            return cp.Problem(cp.Minimize(bill), [early + late - spare == need])

        problem = twostage.from_cvxpy([early], list(zip(p, map(season, demand), strict=True)))
        value = problem.value_of_information()
        return [value.stochastic, value.evpi, value.vss]

    story = (
        f"A town buys road salt in summer at ${show(cost)} a sack. In winter it makes up any "
        f"shortage at ${show(rush)}, and in spring it returns what is left for ${show(refund)}."
        + table(demand, {"Probability": p}, "Sacks needed")
    )
    parts: Parts = [
        _salt_model(random, demand, p, cost, rush, refund),
        Part(
            "What is the least expected cost?",
            2,
            costs[n],
            f"The cost bends only at the three needs, where it is {listed(costs)}.",
            {
                "lets the order see the winter": cost * mean,
                "leaves out the refund": min(expected(x, 0) for x in demand),
            },
        ),
        Part(
            "What is the EVPI?",
            2,
            costs[n] - cost * mean,
            f"With foresight it buys just what it needs, for {show(cost * mean)} on average.",
            {"starts from the mean-value plan": expected(mean) - cost * mean},
        ),
        Part(
            "What is the VSS?",
            2,
            expected(mean) - costs[n],
            f"The mean-value plan orders {show(mean)}, and truly costs {show(expected(mean))}.",
            {"uses that plan's promise": costs[n] - cost * mean},
        ),
    ]
    return Question("Salt for the winter", story, parts, again)


def _salt_model(
    random: Random, demand: np.ndarray, p: np.ndarray, cost: float, rush: float, refund: float
) -> Written:
    fee, limit = pick(random, 20, 90, 10), pick(random, 5, 15)
    x, q = cp.Variable(nonneg=True), cp.Variable(3, boolean=True)
    y, z, u = (cp.Variable(3, nonneg=True) for _ in range(3))

    def winter(stock: float, fee: float = 0, limit: float = np.inf) -> np.ndarray:
        short = np.maximum(demand - stock, 0)
        return rush * short + fee * (short > 1e-6) - refund * np.clip(stock - demand, 0, limit)

    def trial(said: StatedAnswer, later: Callable[[float], Any], extra: Any, *rows: Any) -> Pairs:
        goal = cp.Minimize(said.cost * x + p @ (said.rush * y - said.refund * z + extra))
        return against_story(lambda x: cost * x + later(x), x, [0, demand[1] + 5], goal, *rows)

    def plain(said: StatedAnswer) -> Pairs:
        for balance in (x + y - z == demand, x + y - z >= demand):
            yield from trial(said, lambda x: p @ winter(x), 0, balance)

    def charged(said: StatedAnswer) -> Pairs:
        for m in (demand, said.m):
            rows = [x + y - z == demand, y <= cp.multiply(m, q)]
            yield from trial(said, lambda x: p @ winter(x, fee), said.fee * q, *rows)

    def limited(said: StatedAnswer) -> Pairs:
        rows = [x + y - z >= demand, z <= said.limit]
        return trial(said, lambda x: p @ winter(x, limit=limit), 0, *rows)

    def warned(said: StatedAnswer) -> Pairs:
        def later(x: float) -> float:
            costs = [p * ((cost + 1) * (s - x) + winter(s)) for s in np.maximum([0, *demand], x)]
            return min(each[:2].sum() for each in costs) + min(each[2] for each in costs)

        one, other = np.searchsorted(demand, said.alike)
        return trial(said, later, said.price * u, x + u + y - z == demand, u[one] == u[other])

    return changed(
        random,
        Written(
            "Write the extensive form that minimises the expected cost.",
            [
                "One order x ≥ 0. In each scenario a shortage yₛ ≥ 0 and a return zₛ ≥ 0, with "
                "x + yₛ − zₛ = dₛ (or ≥), where dₛ is the need.",
                "Minimise {cost} x + Σ pₛ ({rush} yₛ − {refund} zₛ).",
            ],
            StatedAnswer(cost=cost, rush=rush, refund=refund),
            plain,
        ),
        Written(
            f"buying any salt in winter brought a fixed charge of ${show(fee)}.",
            [
                "A binary qₛ in each scenario, and {fee} Σ pₛ qₛ in the objective.",
                "yₛ ≤ M qₛ, where M = dₛ or {m} will do.",
            ],
            StatedAnswer(fee=fee, m=demand[2]),
            charged,
        ),
        Written(
            f"only {show(limit)} sacks could be returned, and the rest were given away.",
            [
                "zₛ ≤ {limit} in each scenario.",
                "The balance must be x + yₛ − zₛ ≥ dₛ, or gain a variable for what is given away.",
            ],
            StatedAnswer(limit=limit),
            limited,
        ),
        Written(
            f"it learned in autumn only whether the need will be {show(demand[2])}, and could "
            f"then buy more at ${show(cost + 1)}.",
            [
                "A purchase uₛ ≥ 0 joins each balance, and {price} Σ pₛ uₛ the objective.",
                "The needs of {alike} share one purchase, since it cannot tell them apart.",
            ],
            StatedAnswer(price=cost + 1, alike=demand[:2]),
            warned,
        ),
    )
