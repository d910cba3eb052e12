"""Questions on the farmer's year."""

from random import Random

import cvxpy as cp
import numpy as np

from book.homework.shared import Field, sidedress
from tools.homework.question import (
    Part,
    Parts,
    Question,
    Written,
    best,
    listed,
    need,
    optimum,
    show,
)


def rate(random: Random) -> Question:
    field = Field(random)
    profit = field.sales(field.rates) - field.cost * field.rates
    n = best(profit)
    worth = field.price * field.slopes
    need(n == 2)

    def again() -> list[float]:
        case = field.case([1], [1])
        found = sidedress(case)
        dear, whole = cp.Variable(), np.arange(261)
        net = field.price * case.max_yield * case.response(whole) - dear * whole
        stays = optimum(cp.Maximize(dear), net <= net[int(found.plan.rate)])
        return [found.plan.rate, found.expected_profit, stays]

    parts: Parts = [
        Part(
            "Which rate earns the most, if all that is planned goes on?",
            3,
            field.rates[n],
            f"A pound earns {listed(worth)} dollars on the three pieces. Stop where that falls "
            "below its cost.",
            {"maximises the harvest": 260, "stops at the first breakpoint": field.rates[1]},
        ),
        Part(
            "What is the profit an acre at that rate?",
            2,
            profit[n],
            f"{show(field.price)} × {show(field.yields[n])} − {show(field.cost)} × "
            f"{show(field.rates[n])}.",
            {"leaves out the nitrogen": field.price * field.yields[n]},
        ),
        Part(
            "Above what price of nitrogen would a lower rate earn more?",
            3,
            worth[1],
            "The price of corn times the slope just below the best rate.",
            {"uses the piece above": worth[2], "leaves the slope in bushels": field.slopes[1]},
        ),
        Written(
            "Why is it safe to stop at the first pound that does not pay?",
            ["The slopes fall: the response is concave.", "So no later pound can pay either."],
        ),
    ]
    return Question("How much nitrogen?", field.story(), parts, again)
