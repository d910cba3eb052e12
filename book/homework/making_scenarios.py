"""Questions on making scenarios."""

from random import Random

import cvxpy as cp
import numpy as np
from scipy.spatial.distance import cdist

from tools.homework.question import (
    Part,
    Parts,
    Question,
    Written,
    best,
    chances,
    listed,
    need,
    optimum,
    several,
    show,
    table,
)


def reduction(random: Random) -> Question:
    yields, p = several(random, 4, 100, 220, 10), chances(random, 4)
    far = np.abs(yields[:, None] - yields)
    alone = p @ far
    first = best(-alone)
    paired = p @ np.minimum(far, far[:, [first]])
    second = best(-paired)
    need((far[first] != far[second]).all())
    share = p @ (far[second] < far[first])

    def again() -> list[float]:
        def carry(kept: list[int]) -> tuple[float, float]:
            moved = cp.Variable((4, len(kept)), nonneg=True)
            work = cp.sum(cp.multiply(cdist(yields[:, None], yields[kept, None]), moved))
            return optimum(cp.Minimize(work), cp.sum(moved, axis=1) == p), moved.value[:, -1].sum()

        one = min(range(4), key=lambda s: carry([s])[0])
        two = min(range(4), key=lambda s: carry([one, s])[0])
        return [yields[one], *carry([one, two])]

    story = (
        "Four scenarios are to be cut to two by forward selection. The distance between two "
        "scenarios is the difference in yield."
        + table(yields, {"Probability": p}, "Yield (bu/acre)")
    )
    parts: Parts = [
        Part(
            "Which yield is kept first?",
            3,
            yields[first],
            f"Keeping each alone leaves a distance of {listed(alone)}.",
            {"keeps the likeliest": yields[best(p)]},
        ),
        Part(
            "What is the transport distance from the four to the two that are kept?",
            3,
            paired[second],
            f"Adding each to the first leaves {listed(paired)}.",
            {"does not weight": np.minimum(far[first], far[second]).sum()},
        ),
        Part(
            "What probability does the second kept scenario get?",
            2,
            share,
            f"It is {show(yields[second])}, and takes all that are nearer to it than to the first.",
            {"rescales the two kept probabilities": p[second] / (p[first] + p[second])},
        ),
        Written(
            "How would you judge whether the two are good enough for planning?",
            ["Find the best plan for the two.", "See what it loses, judged on all four."],
        ),
    ]
    return Question("Fewer scenarios", story, parts, again)
