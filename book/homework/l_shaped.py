"""Questions on the L-shaped method."""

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


def cuts(random: Random) -> Question:
    demand, p = several(random, 3, 20, 90, 10), chances(random, 3)
    cost, rush = pick(random, 2, 6), pick(random, 10, 20, 5)
    trial = pick(random, 25, 55, 10)
    need(demand[0] < trial < demand[1])

    def recourse(x: float) -> float:
        return float(rush * p @ np.maximum(demand - x, 0))

    slope = -rush * p[1:].sum()
    need(cost + slope < -0.1)
    following = trial - recourse(trial) / slope
    costs = [cost * x + recourse(x) for x in (trial, following)]

    def again() -> list[float]:
        x, late, theta = cp.Variable(nonneg=True), cp.Variable(3, nonneg=True), cp.Variable()
        covered = late >= demand - trial
        height = optimum(cp.Minimize(rush * p @ late), covered)
        gradient = -covered.dual_value.sum()
        cut = theta >= height + gradient * (x - trial)
        lower = optimum(cp.Minimize(cost * x + theta), cut, theta >= 0)
        upper = min(
            optimum(cp.Minimize(cost * plan + rush * p @ late), late >= demand - plan)
            for plan in (trial, float(x.value))
        )
        return [height, gradient, lower, upper]

    story = (
        f"A grain drier's owner books *x* ≥ 0 tanks of gas at ${show(cost)} each, and buys any "
        f"shortage later at ${show(rush)}. Spare gas is worth nothing. Fractions are allowed."
        + table(demand, {"Probability": p}, "Tanks needed")
        + f"The single-cut L-shaped method first tries *x* = {show(trial)}. Its master starts with "
        "*θ* ≥ 0."
    )
    parts: Parts = [
        Part(
            "What is the expected cost of the recourse there?",
            2,
            recourse(trial),
            f"The shortages are {listed(np.maximum(demand - trial, 0))}.",
            {"counts spare gas as income": rush * (p @ demand - trial)},
        ),
        Part(
            "What is the slope of the cut?",
            2,
            slope,
            f"The dual is {show(rush)} where gas is short and 0 elsewhere. Weight it, and negate.",
            {"has the wrong sign": -slope, "adds the first-stage cost": cost + slope},
        ),
        Part(
            "Solve the master. What lower bound does it give?",
            3,
            cost * following,
            f"It books until the cut reaches 0, at *x* = {show(following)}.",
            {"takes that plan's true cost": costs[1]},
        ),
        Part(
            "What is the best upper bound, once that plan has been tried too?",
            2,
            min(costs),
            f"The two plans truly cost {listed(costs)}.",
            {"takes the other plan": max(costs)},
        ),
        _cuts_in_words(random, demand, p, rush, trial),
    ]
    return Question("One round of cuts", story, parts, again)


def _cuts_in_words(
    random: Random, demand: np.ndarray, p: np.ndarray, rush: float, first: float
) -> Written:
    """``first`` is the plan at which the first cut is made."""
    short, limit = random.choice(demand[1:]), pick(random, 5, 10)
    x, late = cp.Variable(nonneg=True), cp.Variable(3, nonneg=True)

    def cut(weights: Any) -> tuple[float, float]:
        """Its height at the first plan and its slope, from the duals."""
        covered = late >= demand - first
        return optimum(cp.Minimize(rush * weights @ late), covered), -covered.dual_value.sum()

    def exact(said: StatedAnswer) -> Pairs:
        height, slope = cut(p)
        rows = [late >= demand - x, rush * p @ late <= height + slope * (x - first) + 1e-7]
        yield [said.low, said.high], [optimum(way(x), *rows) for way in (cp.Minimize, cp.Maximize)]

    def multicut(said: StatedAnswer) -> Pairs:
        yield [said.dual * (said.need - first), -said.dual], cut(demand == short)

    def feasible(said: StatedAnswer) -> Pairs:
        yield said.least, optimum(cp.Minimize(x), late >= demand - x, late <= limit)
        yield first < said.least, True

    return one_of(
        random,
        Written(
            "Why is *θ* ≥ 0 valid here, though not in every problem?",
            ["This recourse never earns money; one that sells a surplus can."],
        ),
        Written(
            "For which *x* does the first cut give the expected cost of the recourse exactly?",
            ["From {low} to {high}, where the first plan's duals stay optimal."],
            StatedAnswer(low=demand[0], high=demand[1]),
            exact,
        ),
        Written(
            "At the first plan, what cut would the multicut method make for the need of "
            f"{show(short)}?",
            ["θₛ ≥ {dual} ({need} − x), or that times the scenario's probability."],
            StatedAnswer(dual=rush, need=short),
            multicut,
        ),
        Written(
            f"If only {show(limit)} tanks could be bought later, what feasibility cut would the "
            "largest need give?",
            ["x ≥ {least}."],
            StatedAnswer(least=demand[2] - limit),
            feasible,
        ),
    )
