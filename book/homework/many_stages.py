"""Questions on many stages."""

from random import Random

import cvxpy as cp
import numpy as np

from tools.homework.question import (
    Part,
    Parts,
    Question,
    Written,
    chances,
    listed,
    need,
    optimum,
    pick,
    several,
    show,
    table,
)


def two_months(random: Random) -> Question:
    need_of, p = several(random, 2, 10, 60, 10), chances(random, 2)
    low, high = need_of
    early, late = several(random, 2, 2, 8, 1)
    rush, bought = pick(random, 10, 30, 5), high + pick(random, 5, 25, 10)
    need(rush * p[1] > late + 0.1, bought - low > high)

    def onward(stock: np.ndarray) -> np.ndarray:
        return late * np.maximum(high - stock, 0)

    stocks = bought - need_of
    need(stocks[1] < high)

    def again() -> list[float]:
        first, second = cp.Variable(nonneg=True), cp.Variable(2, nonneg=True)
        kept, short = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
        last = cp.Variable((2, 2), nonneg=True)
        bill = early * first + p @ (rush * short + late * second + rush * last @ p)
        rules = [kept == first + short - need_of]
        rules += [last[s] >= need_of - kept[s] - second[s] for s in range(2)]
        here, more = (optimum(cp.Minimize(bill), *rules, first == x) for x in (bought, bought + 1))
        empty = optimum(cp.Minimize(late * first + rush * p @ short), first + short >= need_of)
        return [empty, here, more - here - early]

    story = (
        "A stable buys bales at the start of each of two months, before it knows that month's "
        f"need. They cost ${show(early)} in the first month and ${show(late)} in the second, and "
        f"any shortage is bought at ${show(rush)}. Storage is free, and bales are worthless at "
        "the end. The two months' needs are independent."
        + table(need_of, {"Probability": p}, "A month's need")
    )
    parts: Parts = [
        Part(
            "What is the least expected cost of the second month, if it starts with no stock?",
            2,
            late * high,
            f"A bale above {show(low)} saves {show(rush * p[1])} on average, so buy {show(high)}.",
            {"sees the need before buying": late * p @ need_of},
        ),
        Part(
            f"It buys {show(bought)} bales in the first month, and then does its best. What is the "
            "expected cost of both months?",
            3,
            early * bought + p @ onward(stocks),
            f"The stock is then {listed(stocks)}, with probabilities {listed(p)}. From there the "
            f"second month costs {listed(onward(stocks))}.",
            {"carries the mean stock forward": early * bought + float(onward(p @ stocks))},
        ),
        Part(
            "A cut on the second month's expected cost, as a function of the first purchase, is "
            "made there. What is its slope?",
            3,
            -late * p[1],
            "One more bale saves a purchase only after a month of high need.",
            {"saves a purchase in both cases": -late, "values it at a shortage": -rush * p[1]},
        ),
        Written(
            "Why may both nodes of the second month share their cuts? When could they not?",
            [
                "The months are independent, so the future depends on the past only by the stock.",
                "Not if the first need told of the second, unless it were made part of the state.",
            ],
        ),
    ]
    return Question("Stock as the state", story, parts, again)
