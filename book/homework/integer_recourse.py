"""Questions on integer recourse."""

from itertools import product
from random import Random

import cvxpy as cp
import numpy as np

from tools.homework.question import (
    Pairs,
    Part,
    Parts,
    Question,
    StatedAnswer,
    Written,
    best,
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


def lorries(random: Random) -> Question:
    harvest, p = several(random, 2, 50, 140, 5), chances(random, 2)
    bins, rent = several(random, 2, 10, 45, 5), several(random, 2, 20, 150, 10)
    load, fare = random.choice([20, 25]), pick(random, 50, 100, 10)
    plans = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    left = np.maximum(harvest - (plans @ bins)[:, None], 0) / load
    recourse, relaxed = fare * np.ceil(left) @ p, fare * left @ p
    totals, floor = plans @ rent + recourse, recourse[3]
    need(recourse[1] > floor)

    def again() -> list[float]:
        x, trips = cp.Variable(2, boolean=True), cp.Variable(2, integer=True)
        rules = [trips >= 0, load * trips + bins @ x >= harvest]
        least, first = (
            optimum(cp.Minimize(fare * p @ trips), *rules, *fixed) for fixed in ([], [x == [1, 0]])
        )
        cut = (first - least) * (x[0] - x[1]) + least
        return [
            first,
            optimum(cp.Minimize(cut), x == [0, 1]),
            optimum(cp.Minimize(rent @ x + fare * p @ trips), *rules),
        ]

    story = (
        "Before the harvest a farmer may rent either or both of two bins. What they cannot hold "
        f"leaves in whole lorries, which take up to {load} tons for ${show(fare)} a trip."
        + table(["Bin 1", "Bin 2"], {"Holds (tons)": bins, "Rent ($)": rent})
        + table(harvest, {"Probability": p}, "Harvest (tons)")
    )
    parts: Parts = [
        Part(
            "What is the expected cost of lorries, *Q*, if she rents bin 1 alone?",
            2,
            recourse[1],
            f"She needs {listed(np.ceil(left[1]))} trips.",
            {"allows part of a trip": relaxed[1]},
        ),
        Part(
            "Let *x*₁ and *x*₂ be 1 for a rented bin, and *L* the least value of *Q* over all "
            "plans. Write the integer L-shaped cut at the plan in (a). What is its right-hand side "
            "if she rents bin 2 alone?",
            3,
            2 * floor - recourse[1],
            f"*L* = {show(floor)}, with both bins. The cut is *θ* ≥ {show(floor)} + "
            f"{show(recourse[1] - floor)} (*x*₁ − *x*₂).",
            {"counts only one of the two changes": floor, "takes L to be 0": -recourse[1]},
        ),
        Part(
            "What is the least expected cost, rent included?",
            3,
            totals[best(-totals)],
            f"No bin, bin 1, bin 2 and both cost {listed(totals)}.",
            {"allows part of a trip": (plans @ rent + relaxed).min()},
        ),
        _lorries_in_words(random, harvest, p, bins, load, fare, recourse),
    ]
    return Question("Whole lorries", story, parts, again)


def _lorries_in_words(
    random: Random,
    harvest: np.ndarray,
    p: np.ndarray,
    bins: np.ndarray,
    load: float,
    fare: float,
    recourse: np.ndarray,
) -> Written:
    """``recourse`` is its expected cost at each plan, from no bins to both."""
    plans = np.array(list(product([0, 1], repeat=2)))

    def expected(plan: np.ndarray, whole: bool) -> float:
        y = cp.Variable(2, integer=whole)
        return optimum(cp.Minimize(fare * p @ y), y >= 0, load * y >= harvest - bins @ plan)

    def relaxed(_: StatedAnswer) -> Pairs:
        gaps = [expected(plan, True) - expected(plan, False) for plan in plans]
        yield min(gaps) > -1e-6 and max(gaps) > 0.01, True

    def integer(said: StatedAnswer) -> Pairs:
        true = np.array([expected(plan, True) for plan in plans])
        cut = said.floor + said.rise * (1 - plans.sum(axis=1))
        yield from [(said.floor, true.min()), (cut[0], true[0]), (all(cut <= true + 1e-6), True)]

    def modelled(said: StatedAnswer) -> Pairs:
        y, part = cp.Variable(integer=True), cp.Variable()
        for plan in plans:
            left, true = said.tons - plan @ [said.one, said.two], harvest[1] - plan @ bins
            trips = np.ceil(max(true, 0) / load)
            yield optimum(cp.Minimize(said.fare * y), y >= 0, said.load * y >= left), fare * trips
            yield said.dual * left, optimum(cp.Minimize(fare * part), load * part >= true)

    left = "{tons} − {one} x₁ − {two} x₂"
    return one_of(
        random,
        Written(
            "Are cuts from the recourse's linear relaxation valid here? Are they enough to close "
            "the gap between the bounds?",
            [
                "Valid: they lie under the relaxed cost, which lies under Q.",
                "Not enough: they cannot reach Q at a plan that needs part of a trip.",
            ],
            trial=relaxed,
        ),
        Written(
            "Write the integer cut at the plan with no bins. Why is it valid at the other plans?",
            [
                "θ ≥ {floor} + {rise} (1 − x₁ − x₂).",
                "With any bin the bracket is 0 or less, so the cut asks for no more than L.",
            ],
            StatedAnswer(floor=recourse[-1], rise=recourse[0] - recourse[-1]),
            integer,
        ),
        Written(
            f"For the harvest of {show(harvest[1])} tons, write the recourse problem. What cut "
            "does its linear relaxation give at the plan with no bins?",
            [
                "Minimise {fare} y over whole y ≥ 0, with {load} y ≥ " + left + ".",
                "That harvest's lorries cost at least {dual} (" + left + ").",
            ],
            StatedAnswer(
                fare=fare, load=load, tons=harvest[1], one=bins[0], two=bins[1], dual=fare / load
            ),
            modelled,
        ),
    )
