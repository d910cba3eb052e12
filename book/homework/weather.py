"""Questions on known weather."""

from random import Random

import cvxpy as cp
import numpy as np

import farmlib as fl
from book.homework.shared import Field, sidedress
from tools.homework.question import Part, Parts, Question, best, listed, need, pick, show


def wet_june(random: Random) -> Question:
    field, share = Field(random), random.choice([0.5, 0.8])
    planned = pick(random, 100, 240, 10)
    rates = np.append(field.rates[field.rates < 260 * share] / share, 260)
    profit = field.sales(share * rates) - field.cost * rates
    n = best(profit)
    need(0 < n < len(rates) - 1)
    sales, bill = field.sales(share * planned), field.cost * planned

    def again() -> list[float]:
        case = field.case([share], [1])
        found = sidedress(case)
        given = fl.evaluate(case, fl.Plan(planned, "sidedress"))
        return [given.expected_profit, found.plan.rate, found.expected_profit]

    story = (
        f"{field.story()} The farmer sidedresses. She knows that June will be wet, so that only "
        f"{share:.0%} of the planned nitrogen will go on. She pays for all of it."
    )
    parts: Parts = [
        Part(
            f"What is her profit an acre if she plans {show(planned)} lb?",
            3,
            float(sales - bill),
            f"{show(share * planned)} lb go on and bring {show(sales)} dollars; the order costs "
            f"{show(bill)}.",
            {
                "scales the harvest, not the nitrogen": float(share * field.sales(planned) - bill),
                "pays only for what goes on": float(sales - share * bill),
            },
        ),
        Part(
            "Which planned rate earns the most?",
            4,
            rates[n],
            f"Profit bends at each breakpoint divided by the share. At {listed(rates)} lb it is "
            f"{listed(profit)}.",
            {
                "gives the nitrogen applied": rates[n] * share,
                "multiplies the breakpoint by the share": rates[n] * share**2,
            },
        ),
        Part(
            "What does it earn?",
            3,
            profit[n],
            "Read it from the list above.",
            {"pays only for what goes on": profit[n] + (1 - share) * field.cost * rates[n]},
        ),
    ]
    return Question("A wet June", story, parts, again)
