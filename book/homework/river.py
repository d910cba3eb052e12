"""Questions on the farmer and the river."""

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
    apart,
    best,
    listed,
    need,
    one_of,
    optimum,
    pick,
    several,
    show,
    table,
    yes,
)


def frontier(random: Random) -> Question:
    profit, nitrate = several(random, 4, 600, 700, 2)[::-1], several(random, 4, 8, 24, 1)[::-1]
    cap = nitrate[2] + 0.5
    ratios = (profit[0] - profit[1:]) / (nitrate[0] - nitrate[1:])
    n = best(-ratios)
    need(n > 0, apart(ratios))
    tax = pick(random, 2, 12)
    after = profit - tax * nitrate
    chosen = best(after)

    def again() -> list[float]:
        plan, rate = cp.Variable(4, boolean=True), cp.Variable()
        one = cp.sum(plan) == 1
        return [
            profit.max() - optimum(cp.Maximize(profit @ plan), one, nitrate @ plan <= cap),
            optimum(cp.Maximize(rate), profit - rate * nitrate <= profit[0] - rate * nitrate[0]),
            profit.max() - optimum(cp.Maximize(profit @ plan - tax * (nitrate @ plan)), one),
        ]

    rows = {"Expected profit ($/acre)": profit, "Expected nitrate (mg/L)": nitrate}
    story = f"A farmer picks one of four plans, for the most profit.{table('ABCD', rows)}"
    parts: Parts = [
        Part(
            f"What does a limit of {show(cap)} mg/L cost her, in dollars an acre?",
            2,
            profit[0] - profit[2],
            "She moves from A to C.",
            {"takes the cleanest plan": profit[0] - profit[3]},
        ),
        Part(
            "With no limit, each mg/L is taxed. Above what tax does she leave plan A?",
            3,
            ratios[n],
            f"The least of the profit lost for each mg/L saved: {listed(ratios)}.",
            {"compares A only with B": ratios[0]},
        ),
        Part(
            f"How much worse off is she under a tax of ${show(tax)} an acre for each mg/L?",
            3,
            profit[0] - after[chosen],
            f"After tax the plans earn {listed(after)}.",
            {"leaves out the tax that she pays": profit[0] - profit[chosen]},
        ),
        _frontier_in_words(random, profit, nitrate, cap, tax, first="BCD"[n]),
    ]
    return Question("The price of clean water", story, parts, again)


def _frontier_in_words(
    random: Random, profit: np.ndarray, nitrate: np.ndarray, cap: float, tax: float, first: str
) -> Written:
    """``first`` is the plan that a rising tax moves her to from A. It is C or D."""
    asked = random.choice("BC")

    def taxed(said: StatedAnswer) -> Pairs:
        rate, lead, n = cp.Variable(nonneg=True), cp.Variable(), "ABCD".index(asked)
        after = profit - rate * nitrate
        ahead = optimum(cp.Maximize(lead), after[np.arange(4) != n] + lead <= after[n])
        yield said.verdict, yes(ahead > 0)
        leaves = optimum(cp.Maximize(rate), after <= after[0])
        yield said.first, "ABCD"[np.argmax(profit - (leaves + 0.001) * nitrate)]

    def split(said: StatedAnswer) -> Pairs:
        x, dirty = cp.Variable(4, nonneg=True), nitrate > cap
        share = (cap - nitrate[~dirty]) / (nitrate[dirty, None] - nitrate[~dirty])
        pairs = share * profit[dirty, None] + (1 - share) * profit[~dirty]
        rows = [cp.sum(x) == 1, nitrate @ x <= said.cap]
        yield optimum(cp.Maximize(profit @ x), *rows), pairs.max()

    def paid(said: StatedAnswer) -> Pairs:
        income = profit + tax * np.maximum(nitrate[0] - nitrate, 0)
        yield said.plan, "ABCD"[income.argmax()]
        yield said.gain, income.max() - (profit - tax * nitrate).max()

    reached = [
        "{verdict}: {first} is the first to overtake A.",
        "So she picks it at a tax just above the one in (b).",
    ]
    skipped = [
        "{verdict}: {first} overtakes A before that plan does.",
        "From there on {first} stays ahead of it, with less nitrate to be taxed.",
    ]
    return one_of(
        random,
        Written(
            f"Can any tax on each mg/L make her choose plan {asked}? Say why.",
            reached if asked == first else skipped,
            StatedAnswer(verdict=yes(asked == first), first=first),
            taxed,
        ),
        Written(
            "There is no tax. She may now split her land among the plans, and the limit in (a) is "
            "on the farm's average. Write her linear program.",
            [
                "Maximise Σ profitₖ xₖ over shares xₖ ≥ 0 that add up to 1.",
                "One row for the river: Σ nitrateₖ xₖ ≤ {cap}.",
            ],
            StatedAnswer(cap=cap),
            split,
        ),
        Written(
            f"In place of the tax in (c), she is paid ${show(tax)} an acre for each mg/L below "
            f"{show(nitrate[0])}. Which plan does she pick, and how much better off is she than "
            "under the tax?",
            [
                "{plan}, as under the tax.",
                "Every plan earns {gain} more than under the tax, so their order is the same.",
            ],
            StatedAnswer(plan="ABCD"[np.argmax(profit - tax * nitrate)], gain=tax * nitrate[0]),
            paid,
        ),
    )
