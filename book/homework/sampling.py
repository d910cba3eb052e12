"""Questions on sampling."""

from itertools import product
from random import Random

import cvxpy as cp
import numpy as np
from scipy import stats

from tools.homework.question import (
    Part,
    Parts,
    Question,
    Written,
    best,
    chances,
    listed,
    pick,
    show,
    table,
)


def gap(random: Random) -> Question:
    gaps = np.array([pick(random, 0, 9) for _ in range(4)])
    candidate = np.array([pick(random, 600, 700) for _ in range(4)])
    optima, mean, spread = candidate + gaps, gaps.mean(), gaps.std(ddof=1)

    def again() -> list[float]:
        paired = stats.ttest_rel(optima, candidate, alternative="less")
        estimate = optima.mean() - candidate.mean()
        return [estimate, 2 * estimate / paired.statistic, paired.confidence_interval(0.95).high]

    rows = {"The batch's optimum": optima, "Her plan, on the batch": candidate}
    story = (
        "A farmer tests her plan on four fresh, independent batches of years. These are mean "
        f"profits in dollars an acre.{table(range(1, 5), rows, 'Batch')}Student's *t* with three "
        "degrees of freedom exceeds 2.353 with probability 0.05."
    )
    parts: Parts = [
        Part(
            "What is the mean of the batches' gaps?",
            2,
            mean,
            f"They are {listed(gaps)}.",
            {"uses the best of the optima": optima.max() - candidate.mean()},
        ),
        Part(
            "What is their sample standard deviation?",
            2,
            spread,
            f"The squared deviations add to {show(3 * spread**2)}. Divide by 3, and take the root.",
            {"divides by 4": gaps.std()},
        ),
        Part(
            "Give a one-sided 95% limit on what her plan loses against the best.",
            3,
            mean + 2.353 * spread / 2,
            f"{show(mean)} + 2.353 × {show(spread)} / √4.",
            {"leaves out the root": mean + 2.353 * spread, "uses 1.645": mean + 1.645 * spread / 2},
        ),
        Written(
            "With ever more batches of this size, does the limit tend to her true loss? Say why.",
            [
                "Not in general: it tends to the expected gap of a batch.",
                "That exceeds her loss by the upward bias of a batch's optimum.",
                "Only larger batches shrink that bias.",
            ],
        ),
    ]
    return Question("How good is her plan?", story, parts, again)


def bias(random: Random) -> Question:
    p, safe = chances(random, 2), pick(random, 550, 650, 10)
    risky = safe + np.array([-pick(random, 50, 200, 10), pick(random, 30, 150, 10)])
    true = np.array([safe, p @ risky])
    seen = np.array([risky[0], risky.mean(), risky[1]])
    chance = np.array([p[0] ** 2, 2 * p[0] * p[1], p[1] ** 2])
    chosen = np.array([best([safe, mean]) for mean in seen])
    promise, earned = chance @ np.maximum(seen, safe), chance @ true[chosen]

    def again() -> list[float]:
        profit, totals = np.array([[safe, safe], risky]), np.zeros(2)
        for years in map(list, product(range(2), repeat=2)):
            means = profit[:, years].mean(axis=1)
            totals += p[years].prod() * np.array([means.max(), profit[means.argmax()] @ p])
        return [np.average(profit, axis=1, weights=p).max(), *totals]

    story = (
        f"A safe plan always earns ${show(safe)}. A risky one earns ${show(risky[0])} with "
        f"probability {show(p[0])}, and otherwise ${show(risky[1])}. An adviser sees two "
        "independent years, and picks the plan with the higher mean over those two."
    )
    parts: Parts = [
        Part(
            "What is the true optimum?",
            2,
            true[best(true)],
            f"The plans give {listed(true)}.",
            {"picks a plan for each year": p @ np.maximum(risky, safe)},
        ),
        Part(
            "What is the expected value of the optimum that she sees?",
            4,
            promise,
            f"Two, one and no bad years have probabilities {listed(chance)}. She then sees "
            f"{listed(np.maximum(seen, safe))}.",
            {"takes the sample optimum to be unbiased": true.max()},
        ),
        Part(
            "What does her choice earn in a fresh year, on average over samples?",
            4,
            earned,
            f"In those three cases the plan that she picks truly earns {listed(true[chosen])}.",
            {"judges it on the sample": promise},
        ),
    ]
    return Question("A promise from two years", story, parts, again)
