"""Questions on three stages."""

from collections.abc import Callable, Sequence
from itertools import product
from random import Random
from typing import Any

import cvxpy as cp
import numpy as np

from book.homework.shared import against_story, best_policy
from tools.homework.question import (
    Pairs,
    Part,
    Parts,
    Question,
    StatedAnswer,
    Written,
    apart,
    best,
    chances,
    changed,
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


def _payoffs(random: Random, *shape: int) -> np.ndarray:
    return np.reshape([pick(random, 400, 800, 10) for _ in range(np.prod(shape))], shape)


def tree(random: Random) -> Question:
    spring, summer = chances(random, 2), np.array([chances(random, 2), chances(random, 2)])
    profit = _payoffs(random, 2, 2, 2)  # spring, summer, action
    need((profit[:, 0].min(axis=1) > profit[:, 1].max(axis=1)).all())
    at_node = np.einsum("ij,ijk->ik", summer, profit)
    need(best(at_node[0]) != best(at_node[1]))
    ahead = spring @ at_node
    waiting, leaf = spring @ at_node.max(axis=1), spring[:, None] * summer
    seeing = (leaf * profit.max(axis=2)).sum()
    weighted = leaf[:, :, None] * profit

    def again() -> list[float]:
        rows = [weighted.sum(axis=(0, 1))[None], weighted.sum(axis=1), weighted.reshape(4, 2)]
        early, between, late = map(best_policy, rows)
        return [early, between, late - between]

    heads = ["Wet, good", "Wet, poor", "Dry, good", "Dry, poor"]
    rows = {"Probability": leaf.ravel(), "Apply in spring": profit[..., 0].ravel()}
    story = (
        "The spring is wet or dry, and then the summer is good or poor. The farmer has two ways to "
        "apply her nitrogen, which earn these dollars an acre."
        + table(heads, rows | {"Sidedress": profit[..., 1].ravel()}, "Spring, summer")
    )
    parts: Parts = [
        Part(
            "What does she expect, if she must choose before the spring?",
            2,
            ahead[best(ahead)],
            f"The two ways give {listed(ahead)}.",
            {"does not weight the leaves": profit.mean(axis=(0, 1)).max()},
        ),
        Part(
            "What does she expect, if she sees the spring in time to choose, but not the summer?",
            4,
            waiting,
            f"After a wet spring the two give {listed(at_node[0])}, and after a dry one "
            f"{listed(at_node[1])}. Weight the better ones by {listed(spring)}.",
            {
                "lets her see the summer": seeing,
                "does not rescale at the nodes": spring**2 @ at_node.max(axis=1),
            },
        ),
        Part(
            "What would she then pay to know the summer too?",
            2,
            seeing - waiting,
            f"Choosing at each leaf gives {show(seeing)}.",
            {"counts the spring's value again": seeing - ahead.max()},
        ),
        _tree_in_words(random, weighted),
    ]
    return Question("Waiting for spring", story, parts, again)


def _tree_in_words(random: Random, weighted: np.ndarray) -> Written:
    """``weighted`` is profit times the leaf's probability, by spring, summer and action."""
    by_spring, by_summer = weighted.sum(axis=1), weighted.sum(axis=0)
    ahead, waiting = by_spring.sum(axis=0), by_spring.max(axis=1).sum()
    gain, fee = waiting - ahead.max(), pick(random, 2, 20)
    need(apart([gain, fee]))
    ways = ["applies in spring", "sidedresses"]
    wet, dry = (ways[n] for n in (by_spring.argmax(axis=1) if gain > fee else [ahead.argmax()] * 2))

    def search(*equal: tuple[int, int]) -> tuple[float, Sequence[int]]:
        """The best of the 16 strategies that treats these pairs of leaves alike, and its value."""
        allowed = (x for x in product([0, 1], repeat=4) if all(x[i] == x[j] for i, j in equal))
        return max((weighted.reshape(4, 2)[range(4), x].sum(), x) for x in allowed)

    def tied(_: StatedAnswer) -> Pairs:
        yield search((0, 1), (2, 3))[0], waiting
        yield search((0, 1), (2, 3), (1, 2))[0], ahead.max()

    def foretold(said: StatedAnswer) -> Pairs:
        value, _ = search((0, 2), (1, 3))
        yield from [(said.value, value), (sum(said.parts), value)]

    def charged(said: StatedAnswer) -> Pairs:
        late, early = search((0, 1), (2, 3)), search((0, 1), (2, 3), (1, 2))
        _, x = max(early, (late[0] - fee, late[1]))
        yield from [(said.gain, late[0] - early[0]), (said.verdict, yes(x != early[1]))]
        yield from [(said.wet, ways[x[0]]), (said.dry, ways[x[2]])]

    return one_of(
        random,
        Written(
            "A model gives each leaf its own choice, *x*₁ to *x*₄ in the table's order. Which "
            "non-anticipativity rows give (b), and which further row gives (a)?",
            ["x₁ = x₂ and x₃ = x₄.", "One row between the pairs, such as x₂ = x₃."],
            trial=tied,
        ),
        Written(
            "She must choose before the spring, but a forecaster who is never wrong tells her "
            "the summer. Which leaves must share a choice, and what does she expect?",
            [
                "The two good summers share one, and the two poor summers another.",
                "Weighted by the leaves' probabilities, the better ways give {parts}: in all, "
                "{value}.",
            ],
            StatedAnswer(parts=by_summer.max(axis=1), value=by_summer.max(axis=1).sum()),
            foretold,
        ),
        Written(
            f"To put off the choice until she has seen the spring costs ${show(fee)} an acre. "
            "Should she pay? What does she then do in each spring?",
            [
                "{verdict}: waiting gains (b) less (a), which is {gain}.",
                "If it is wet she {wet}, and if it is dry she {dry}.",
            ],
            StatedAnswer(verdict=yes(gain > fee), gain=gain, wet=wet, dry=dry),
            charged,
        ),
    )


def onions(random: Random) -> Question:
    winter, spring = chances(random, 2), np.array([chances(random, 2, 5), chances(random, 2, 5)])
    leaf = winter[:, None] * spring
    orders = np.array([several(random, 2, 10, 60, 10), several(random, 2, 10, 60, 10)])
    market = several(random, 2, 10, 60, 10)
    cost, shop, stored = (
        pick(random, 20, 60, 5),
        pick(random, 70, 100, 10),
        pick(random, 35, 65, 10),
    )
    # A tonne beyond the small order is kept if it earns more from the chance of the large one.
    hope = shop * spring[:, 1]
    keeps = np.array([best(pair) for pair in zip(market, hope, strict=True)])
    reserve = orders[[0, 1], keeps]
    need(keeps.sum() == 1, winter @ market < cost - 1, stored > reserve.min())

    def after(x: float, reserve: np.ndarray = reserve) -> np.ndarray:
        """What each winter's node expects from sales."""
        kept = np.minimum(x, reserve)
        return market * (x - kept) + shop * (spring * np.minimum(kept[:, None], orders)).sum(axis=1)

    def seeing(x: float) -> float:
        sold = np.minimum(x, orders)
        return float((leaf * (shop * sold + market[:, None] * (x - sold))).sum() - cost * x)

    bends = np.union1d(orders[:, 0], reserve)
    profit = np.array([winter @ after(x) - cost * x for x in bends])
    n = best(profit)
    need(n > 0, apart([stored, bends[n]]))

    def again() -> list[float]:
        x, sold = cp.Variable(nonneg=True), cp.Variable(2, nonneg=True)
        sent = cp.Variable(4, nonneg=True)
        early = sold[[0, 0, 1, 1]]
        sales = cp.multiply(market.repeat(2), early) + shop * sent
        goal = cp.Maximize(leaf.ravel() @ sales - cost * x)
        rules = [early + sent <= x, sent <= orders.ravel()]
        return [optimum(goal, *rules, x == stored), optimum(goal, *rules)]

    heads = ["Mild, small", "Mild, large", "Hard, small", "Hard, large"]
    story = (
        f"A merchant buys onions in autumn at ${show(cost)} a tonne. She then learns the winter, "
        f"and may sell any amount at market: for ${show(market[0])} a tonne if it is mild, and "
        f"${show(market[1])} if it is hard. The market closes before she learns a shop's order in "
        f"spring. The shop pays ${show(shop)} a tonne for as much of its order as she can fill. "
        "What is left is thrown away."
        + table(
            heads, {"Probability": leaf.ravel(), "Order (tonnes)": orders.ravel()}, "Winter, order"
        )
    )
    parts: Parts = [
        _onions_model(random, orders, leaf, cost, market, shop),
        Part(
            f"She buys {show(stored)} tonnes, and then does her best. What is her expected profit?",
            3,
            winter @ after(stored) - cost * stored,
            "Given a mild and a hard winter, a tonne kept for the large order earns "
            f"{listed(hope)}, against {listed(market)} at market. So she keeps up to "
            f"{listed(reserve)} tonnes, and expects sales of {listed(after(stored))}. Weight them "
            f"by {listed(winter)}, and take off the purchase.",
            {
                "lets the winter's sale see the order": seeing(stored),
                "always keeps enough for the large order": winter @ after(stored, orders[:, 1])
                - cost * stored,
            },
        ),
        Part(
            "What is the best expected profit, over all purchases?",
            2,
            profit[n],
            "Profit bends at the small orders, and at the most that she keeps. At "
            f"{listed(bends)} tonnes it is {listed(profit)}.",
            {
                "lets the winter's sale see the order": max(map(seeing, orders.ravel())),
                "takes the margin on the mean order": (shop - cost) * (leaf * orders).sum(),
            },
        ),
    ]
    return Question("Onions in store", story, parts, again)


def _onions_model(
    random: Random,
    orders: np.ndarray,
    leaf: np.ndarray,
    cost: float,
    market: np.ndarray,
    shop: float,
) -> Written:
    rot, late = pick(random, 0.1, 0.3, 0.05), max(market[1], cost) + pick(random, 2, 8)
    winter, node = leaf.sum(axis=1), [0, 0, 1, 1]
    x, y, z, u = (cp.Variable(shape, nonneg=True) for shape in ((), 2, 4, 2))

    def profits(x: float, rot: float = 0, buys: bool = False) -> np.ndarray:
        """By the tonnes that she might keep, the winter and the order."""
        kept = np.array([0, x, *orders.ravel(), *orders[0] / (1 - rot)])[:, None, None]
        kept = kept if buys else np.minimum(kept, x)
        trade = np.where(kept > x, late, market[:, None]) * (x - kept)
        return trade + shop * np.minimum(kept * [[1 - rot], [1]], orders) - cost * x

    def expected(x: float, rot: float = 0, buys: bool = False) -> float:
        return (leaf * profits(x, rot, buys)).sum(axis=2).max(axis=0).sum()

    def mean(said: StatedAnswer) -> Any:
        return said.mild * y[0] + said.hard * y[1] + said.shop * leaf.ravel() @ z - said.cost * x

    def trial(story: Callable[[float], Any], goal: Any, left: Any, *more: Any) -> Pairs:
        rows = [z <= orders.ravel(), z <= left[node], *more]
        return against_story(story, x, [5, orders.max() + 5], cp.Maximize(goal), *rows)

    def rotting(said: StatedAnswer) -> Pairs:
        return trial(lambda x: expected(x, rot), mean(said), cp.multiply([said.sound, 1], x - y))

    def fixed(said: StatedAnswer) -> Pairs:
        def story(x: float) -> float:
            return (leaf * profits(x)).sum(axis=(1, 2)).max()

        return trial(story, mean(said), x - y, y[0] == y[1])

    def buying(said: StatedAnswer) -> Pairs:
        goal = mean(said) - said.buy_mild * u[0] - said.buy_hard * u[1]
        return trial(lambda x: expected(x, buys=True), goal, x + u - y)

    def gloomy(said: StatedAnswer) -> Pairs:
        t = cp.Variable()
        floor = t <= cp.multiply(said.market, y)[node] + said.shop * z - said.cost * x
        return trial(lambda x: profits(x).min(axis=2).max(axis=0).min(), t, x - y, floor)

    return changed(
        random,
        Written(
            "Write a linear program that maximises her expected profit.",
            [
                "One purchase x ≥ 0, a delivery zₛ ≥ 0 for each leaf, and a sale yₙ ≥ 0 for each "
                "winter: y₁ if mild, y₂ if hard. Leaves with the same winter must share their y.",
                "Maximise {mild} y₁ + {hard} y₂ + {shop} Σ pₛ zₛ − {cost} x. Each market price is "
                "weighted by its winter's probability.",
                "At each leaf, zₛ is at most the order, and zₛ ≤ x − yₙ for its own winter.",
            ],
            StatedAnswer(
                mild=winter[0] * market[0], hard=winter[1] * market[1], shop=shop, cost=cost
            ),
            lambda said: trial(expected, mean(said), x - y),
        ),
        Written(
            f"{rot:.0%} of what she keeps rotted after a mild winter, and none after a hard one.",
            [
                "zₛ ≤ {sound} (x − y₁): the loss is on what is kept, and not on x.",
                "Only the two mild leaves change, and the objective does not.",
            ],
            StatedAnswer(sound=1 - rot),
            rotting,
        ),
        Written(
            "she had to fix in autumn how much goes to market. Could the optimum rise?",
            [
                "Add y₁ = y₂, or use one y for both winters.",
                "No: a further row leaves her fewer strategies.",
            ],
            trial=fixed,
        ),
        Written(
            f"she could also buy at ${show(late)} a tonne once she knows the winter, though not "
            "the order.",
            [
                "A purchase uₙ ≥ 0 for each winter, not each leaf, and −{buy_mild} u₁ − "
                "{buy_hard} u₂ in the objective.",
                "At each leaf, zₛ ≤ x + uₙ − yₙ takes the place of zₛ ≤ x − yₙ.",
            ],
            StatedAnswer(buy_mild=late * winter[0], buy_hard=late * winter[1]),
            buying,
        ),
        Written(
            "she cared only for her profit in the worst of the four outcomes.",
            [
                "Maximise a free variable t, with no probabilities. The rows stay.",
                "At each leaf, t ≤ rₙ yₙ + {shop} zₛ − {cost} x, where the market prices rₙ "
                "are {market}.",
            ],
            StatedAnswer(market=market),
            gloomy,
        ),
    )
