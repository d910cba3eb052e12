"""Questions on insurance claims, and how to model them."""

from random import Random

import cvxpy as cp
import numpy as np

import farmlib as fl
from book.homework.shared import Switch
from tools.homework.question import (
    Part,
    Parts,
    Question,
    Written,
    chances,
    listed,
    need,
    optimum,
    pick,
    show,
    table,
)


def claims(random: Random) -> Question:
    average, coverage = pick(random, 160, 200, 20), pick(random, 0.7, 0.85, 0.05)
    projected, premium = pick(random, 4, 5, 0.5), pick(random, 15, 40)
    guarantee, p = average * coverage, chances(random, 3)
    harvest = np.array([pick(random, 80, 110, 5), pick(random, 150, 175, 5), 200])
    price = projected + np.array([pick(random, 0.5, 1.5, 0.5), -pick(random, 1, 1.5, 0.5), 0])
    short = guarantee - harvest
    paid = np.maximum(np.maximum(price, projected) * guarantee - price * harvest, 0)
    fixed = np.maximum(projected * guarantee - price * harvest, 0)
    need(p[2] >= 0.5, short[0] > 0, short[1] < 0, paid[1] > 0)

    def again() -> list[float]:
        tiny = fl.load_case("tiny")
        years = tiny.scenarios.assign(price=projected)
        case = tiny.replace(average_yield=average, projected_price=projected, scenarios=years)
        revenue = np.asarray(fl.indemnity(case, "revenue", coverage, harvest, price))
        on_yield = np.asarray(fl.indemnity(case, "yield", coverage, harvest, price))
        return [on_yield[0], revenue[0], revenue[1], p @ revenue - premium]

    rows = {"Probability": p, "Harvest (bu/acre)": harvest, "Harvest price ($/bu)": price}
    story = (
        f"A farm's average yield is {show(average)} bu/acre, the projected price is "
        f"${projected:.2f}, and policies cover {coverage:.0%}. Give amounts in dollars an acre."
        + table(["Drought", "Glut", "Good year"], rows)
    )
    parts: Parts = [
        Part(
            "What does yield protection pay in the drought?",
            2,
            projected * short[0],
            f"The guarantee is {show(guarantee)} bushels, and each one short is paid at the "
            "projected price.",
            {
                "pays at the harvest price": price[0] * short[0],
                "leaves out the coverage": projected * (average - harvest[0]),
            },
        ),
        Part(
            "What does revenue protection pay in the drought?",
            3,
            paid[0],
            f"The guarantee rises with the price: {show(price[0])} × {show(short[0])}.",
            {"keeps the guarantee at the projected price": fixed[0]},
        ),
        Part(
            "What does it pay in the glut?",
            2,
            paid[1],
            f"{show(projected)} × {show(guarantee)} − {show(price[1])} × {show(harvest[1])}.",
            {"lets the guarantee fall with the price, or looks only at the yield": 0},
        ),
        Part(
            f"Its premium is ${show(premium)}. What does it add to expected profit?",
            3,
            p @ paid - premium,
            f"Weight the claims, {listed(paid)}, and take off the premium.",
            {"leaves out the premium": p @ paid, "does not weight": paid.mean() - premium},
        ),
    ]
    return Question("Claims", story, parts, again)


def big_m(random: Random) -> Question:
    switch, lazy = Switch(random), pick(random, 1000, 5000, 500)
    need(switch.spare > switch.most)

    def again() -> list[float]:
        safe, claim, q = switch.smallest(cp.Variable(), 0), cp.Variable(), cp.Variable()
        shortfall = switch.shortfall(switch.harvest)
        return [safe] + [
            optimum(cp.Maximize(claim), claim <= shortfall + m * (1 - q), claim <= m * q, q <= 1)
            for m in (lazy, safe)
        ]

    def leak(ask: str, marks: int, m: float) -> Part:
        working = f"The two ceilings meet at (*ℓ* + *M*)/2, and *ℓ* = {show(switch.now)}."
        slips = {"sets q to a half": switch.now + m / 2, "gives the true claim": 0}
        return Part(ask, marks, (switch.now + m) / 2, working, slips)

    story = (
        f"{switch.story()} Its rows are *σ* ≥ *ℓ*, *σ* ≥ 0, *σ* ≤ *ℓ* + *M* (1 − *q*) and "
        "*σ* ≤ *M q*."
    )
    parts: Parts = [
        Part(
            "What is the smallest *M* that cuts off no harvest?",
            4,
            switch.spare,
            f"A claim needs *M* ≥ {show(switch.most)}. With no claim, *ℓ* + *M* must be 0 or more "
            "at the largest harvest.",
            {"sizes M by the largest claim": switch.most, "adds both": switch.most + switch.spare},
        ),
        leak(
            f"Let *q* be a fraction, with *A* = {show(switch.harvest)} and *M* = {show(lazy)}. "
            "How large can *σ* be?",
            2,
            lazy,
        ),
        leak("How large with your *M*?", 2, switch.spare),
        Written(
            "Why are the first two rows not enough?",
            ["They are only floors.", "The objective pushes σ up, so it would be unbounded."],
        ),
    ]
    return Question("A switch", story, parts, again)
