"""Questions on the candidate rates."""

from collections.abc import Callable
from random import Random

import cvxpy as cp
import numpy as np

from book.homework.shared import Field, sidedress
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
    pick,
    show,
)

#: Every ninth of a pound, which takes in each breakpoint divided by each share.
_GRID = np.arange(260 * 9 + 1) / 9


def candidates(random: Random) -> Question:
    field, share = Field(random), random.choice([0.5, 0.8])
    p = chances(random, 2)

    def expected(rates: np.ndarray, weights: np.ndarray = p) -> np.ndarray:
        sales = weights[0] * field.sales(rates) + weights[1] * field.sales(share * rates)
        return sales - field.cost * rates

    stretched = field.rates / share
    rates = np.union1d(field.rates, stretched[stretched < 260])
    profit = expected(rates)
    n, plain = best(profit), best(expected(field.rates))
    need(rates[n] not in field.rates)

    def again() -> list[float]:
        case = field.case([1, share], list(p))
        found, rough = sidedress(case), sidedress(case, field.rates)
        gain = found.expected_profit - rough.expected_profit
        return [found.plan.rate, found.expected_profit, gain]

    story = (
        f"{field.story()} The farmer sidedresses, and pays for all that she plans. With "
        f"probability {show(p[0])} June is fine, and it all goes on. Otherwise {share:.0%} of it "
        "does."
    )
    parts: Parts = [
        Part(
            "List the rates among which an optimum must lie. Which is best?",
            4,
            rates[n],
            f"The ends, and each breakpoint divided by each share: {listed(rates)} lb. They earn "
            f"{listed(profit)}.",
            {"tries only the breakpoints": field.rates[plain]},
        ),
        Part(
            "What is its expected profit an acre?",
            2,
            profit[n],
            "Read it from the list above.",
            {"takes the two Junes as equally likely": expected(rates, np.full(2, 0.5))[n]},
        ),
        Part(
            "How much is lost by trying only the four rates in the table?",
            2,
            profit[n] - expected(field.rates)[plain],
            f"The best of those is {show(field.rates[plain])} lb.",
            {"takes the breakpoints to be enough": 0},
        ),
        _candidates_in_words(random, field.rates, rates, expected, field.sales),
    ]
    return Question("Where to look", story, parts, again)


def _bends(values: np.ndarray) -> np.ndarray:
    return _GRID[1:-1][np.abs(np.diff(values, 2)) > 1e-7]


def _candidates_in_words(
    random: Random,
    breakpoints: np.ndarray,
    rates: np.ndarray,
    expected: Callable[[np.ndarray], np.ndarray],
    sales: Callable[[np.ndarray], np.ndarray],
) -> Written:
    third, cap = random.choice([0.75, 0.9]), pick(random, 95, 215, 10)
    joining, free = np.setdiff1d((breakpoints / third).round(6), rates), expected(rates).argmax()

    def joined(said: StatedAnswer) -> Pairs:
        two = expected(_GRID)
        yield said.rates, np.setdiff1d(_bends(two + sales(third * _GRID)), _bends(two))

    def capped(said: StatedAnswer) -> Pairs:
        bends = _bends(expected(_GRID))
        yield said.rates, [0, *bends[bends < cap], cap]
        yield said.best, _GRID[expected(_GRID[_GRID <= cap]).argmax()]

    return one_of(
        random,
        Written(
            "Why can no rate between two neighbours on your list be better than both?",
            [
                "Between neighbours, each scenario stays on one piece of the response.",
                "So expected profit is linear there, and is greatest at an end.",
            ],
            trial=lambda _: [(np.interp(_GRID, rates, expected(rates)), expected(_GRID))],
        ),
        Written(
            f"Suppose that there is a third kind of June, in which {third:.0%} goes on. Which "
            "rates join your list, and why?",
            [
                "Add {rates} lb.",
                "That June's profit bends where what goes on reaches a breakpoint.",
            ],
            StatedAnswer(rates=joining[joining < 260]),
            joined,
        ),
        Written(
            f"A law limits the planned rate to {show(cap)} lb. What is the list now, and which "
            "rate is best?",
            [
                "The limit is the new end: {rates} lb.",
                "The best is {best} lb, since profit rises all the way to the rate in (a)."
                if cap < rates[free]
                else "The best is still {best} lb, since the law allows it.",
            ],
            StatedAnswer(rates=[*rates[rates < cap], cap], best=min(cap, rates[free])),
            capped,
        ),
    )
