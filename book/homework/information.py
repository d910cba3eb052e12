"""Questions on the value of information."""

from itertools import product
from random import Random

import cvxpy as cp
import numpy as np

from book.homework.shared import best_policy
from tools.homework.question import (
    Part,
    Parts,
    Question,
    best,
    chances,
    listed,
    need,
    pick,
    several,
    show,
    table,
)


def forecast(random: Random) -> Question:
    profit = np.array([several(random, 3, 400, 800, 10), several(random, 3, 400, 800, 10)[::-1]])
    p, hit, alarm = chances(random, 2), pick(random, 0.7, 0.9, 0.1), pick(random, 0.1, 0.3, 0.1)
    joint = np.array([[hit, alarm], [1 - hit, 1 - alarm]]) * p  # message by weather
    expected, told = p @ profit, joint @ profit
    blind, seeing = expected[best(expected)], p @ profit.max(axis=1)
    informed = sum(row[best(row)] for row in told)
    need(informed > blind + 1)

    def again() -> list[float]:
        warned = np.array([hit, alarm])  # the chance of a warning, in each kind of summer
        heeding = max(
            p @ (warned * profit[:, if_warned] + (1 - warned) * profit[:, if_not])
            for if_warned, if_not in product(range(3), repeat=2)
        )
        alone = best_policy((p[:, None] * profit).sum(axis=0, keepdims=True))
        return [alone, best_policy(p[:, None] * profit) - alone, heeding - alone]

    story = (
        f"The summer is dry with probability {show(p[0])}. Three plans earn these dollars an acre."
        + table("ABC", {"Dry": profit[0], "Wet": profit[1]})
    )
    parts: Parts = [
        Part(
            "What is the best expected profit?",
            2,
            blind,
            f"The plans give {listed(expected)}.",
            {"picks a plan for each summer": seeing},
        ),
        Part(
            "What is the EVPI?",
            3,
            seeing - blind,
            f"With foresight she expects {show(seeing)}.",
            {"does not weight the summers": profit.max(axis=1).mean() - blind},
        ),
        Part(
            f"A forecaster warns of {hit:.0%} of dry summers, and gives the same warning before "
            f"{alarm:.0%} of wet ones. What is it worth to hear him before choosing?",
            5,
            informed - blind,
            f"Weighted by the joint probabilities, the plans give {listed(told[0])} after a "
            f"warning, and {listed(told[1])} after none. Add the best of each, and take off (a).",
            {
                "scales the EVPI by the hit rate": hit * (seeing - blind),
                "leaves out the false alarms": hit * p[0] * profit[0].max()
                + (np.array([(1 - hit) * p[0], p[1]]) @ profit).max()
                - blind,
            },
        ),
    ]
    return Question("What a forecast is worth", story, parts, again)
