"""Questions on the strength of a formulation."""

from random import Random

import cvxpy as cp
import numpy as np

from book.homework.shared import Switch
from tools.homework.question import (
    Part,
    Parts,
    Question,
    Written,
    optimum,
    show,
)


def two_ms(random: Random) -> Question:
    switch = Switch(random)
    most, spare, now = switch.most, switch.spare, switch.now

    def again() -> list[float]:
        first, second = (switch.smallest(cp.Variable(), sign) for sign in (-1, 1))
        mix, ends = (
            cp.Variable(len(switch.harvests), nonneg=True),
            switch.shortfall(switch.harvests),
        )
        hull = cp.Maximize(np.maximum(ends, 0) @ mix)
        averages_to_the_harvest = switch.harvests @ mix == switch.harvest
        return [first, second, optimum(hull, cp.sum(mix) == 1, averages_to_the_harvest)]

    story = f"{switch.story()} Its ceilings are *σ* ≤ *ℓ* + *M*₁ (1 − *q*) and *σ* ≤ *M*₂ *q*."
    parts: Parts = [
        Part(
            "What is the smallest safe *M*₁?",
            2,
            spare,
            "Minus *ℓ* at the largest harvest.",
            {"swaps the two": most},
        ),
        Part(
            "What is the smallest safe *M*₂?",
            2,
            most,
            "*ℓ* at the smallest harvest.",
            {"lets the harvest fall to nothing": switch.price * switch.guarantee},
        ),
        Part(
            f"With these, how large can the relaxation make *σ* at *A* = {show(switch.harvest)}?",
            3,
            most * (now + spare) / (most + spare),
            f"The ceilings meet at *M*₂ (*ℓ* + *M*₁)/(*M*₁ + *M*₂), and *ℓ* = {show(now)}.",
            {"uses the larger M in both rows": (now + max(most, spare)) / 2},
        ),
        Written(
            "Show that no valid linear rows for this one claim can give a lower value in (c).",
            [
                "The true points at the smallest and the largest harvest must both be allowed.",
                "A relaxation is convex, so it holds the chord between them.",
                "The value in (c) lies on that chord.",
            ],
        ),
    ]
    return Question("As tight as can be", story, parts, again)
