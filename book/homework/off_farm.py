"""Questions on modelling a story from off the farm."""

from collections.abc import Callable
from random import Random
from typing import Any

import cvxpy as cp
import numpy as np

from book.homework.shared import against_story
from farmlib import twostage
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
    optimum,
    pick,
    several,
    show,
    table,
)


class Island:
    """Kinds of generator, from the dearest to build to the cheapest. The last is to import."""

    def __init__(self, random: Random, kinds: int, levels: int, parts: int) -> None:
        self.demand, self.p = several(random, levels, 20, 150, 10), chances(random, levels, parts)
        self.rent = np.array([*several(random, kinds, 10, 90, 5)[::-1], 0])
        self.fuel = np.array([*several(random, kinds, 10, 100, 10), pick(random, 150, 300, 50)])
        # Each layer of demand goes to the kind that is cheapest for the chance that it is needed.
        self.layers = np.diff([0, *self.demand])
        self.used = self.p[::-1].cumsum()[::-1]
        self.by_layer = self.rent + np.outer(self.used, self.fuel)
        chosen = np.array([best(-row) for row in self.by_layer])
        self.plan = np.bincount(chosen, self.layers, kinds + 1)[:-1]
        need(self.plan.all())
        self.least = float(self.layers @ self.by_layer.min(axis=1))
        self.steady = best(-(self.rent + self.fuel))
        self.foresight = float((self.rent + self.fuel)[self.steady] * self.p @ self.demand)

    def story(self) -> str:
        rows = {
            "Rent ($ a unit of capacity)": self.rent[:-1],
            "Fuel ($ a unit made)": self.fuel[:-1],
        }
        return (
            "An island rents generators before it knows the day's demand. Then it runs them up to "
            f"their capacity, and imports any rest at ${show(self.fuel[-1])} a unit."
            + table("ABC"[: len(self.plan)], rows, "Generator")
            + table(self.demand, {"Probability": self.p}, "Demand (units)")
        )

    def running(self, plan: np.ndarray) -> np.ndarray:
        made = np.diff(np.minimum(np.cumsum([0, *plan, np.inf]), self.demand[:, None]))
        return made @ self.fuel

    def cost(self, plan: np.ndarray) -> float:
        return float(self.rent[:-1] @ plan + self.p @ self.running(plan))

    def problem(self) -> twostage.TwoStageProblem:
        capacity = cp.Variable(len(self.plan), nonneg=True)

        def day(demand: float) -> cp.Problem:
            made = cp.Variable(len(self.fuel), nonneg=True)
            bill = self.rent[:-1] @ capacity + self.fuel @ made
            return cp.Problem(cp.Minimize(bill), [made[:-1] <= capacity, cp.sum(made) >= demand])

        days = zip(self.p, map(day, self.demand), strict=True)
        return twostage.from_cvxpy([capacity], list(days))

    def working(self) -> str:
        return (
            f"The layers of demand, {listed(self.layers)} units, are needed with probabilities "
            f"{listed(self.used)}. At its cheapest a unit of each costs "
            f"{listed(self.by_layer.min(axis=1))}. The capacities are {listed(self.plan)}."
        )


def generators(random: Random) -> Question:
    island = Island(random, kinds=2, levels=3, parts=10)
    given = several(random, 2, 20, 60, 10)
    need(island.demand[0] < given.sum() < island.demand[2], (given != island.plan).any())

    def again() -> list[float]:
        problem = island.problem()
        return [problem.expected_cost(given), problem.extensive_form().objective]

    parts: Parts = [
        _generators_model(random, island.demand, island.p, island.rent[:-1], island.fuel),
        Part(
            f"What is the expected cost of renting {show(given[0])} units of A and "
            f"{show(given[1])} of B?",
            3,
            island.cost(given),
            f"The rent is {show(island.rent[:-1] @ given)}. Running the cheapest fuel first, the "
            f"three days cost {listed(island.running(given))}.",
            {
                "leaves out the rent": island.p @ island.running(given),
                "does not weight": island.rent[:-1] @ given + island.running(given).mean(),
            },
        ),
        Part(
            "What is the least expected cost? Think of demand in layers, and of how often each "
            "layer is needed.",
            3,
            island.least,
            island.working(),
            {"lets the capacities see the demand": island.foresight},
        ),
    ]
    return Question("Power for an island", island.story(), parts, again)


def _generators_model(
    random: Random, demand: np.ndarray, p: np.ndarray, rent: np.ndarray, fuel: np.ndarray
) -> Written:
    limit, share, peak = pick(random, 5, 30, 5), pick(random, 0.6, 0.9, 0.1), demand[2]
    need(limit < p @ demand)
    x, y, z = (cp.Variable(shape, nonneg=True) for shape in (2, (2, 3), 3))

    def rows() -> list[Any]:
        return [y <= x[:, None], y[0] + y[1] + z >= demand]

    def trial(said: StatedAnswer, share: float, *more: Any) -> Pairs:
        def story(plan: np.ndarray) -> float:
            a = np.minimum(demand, plan[0])
            b = np.minimum(demand - a, plan[1] * np.array([1, 1, share]))
            return rent @ plan + fuel @ [a, b, demand - a - b] @ p

        bill = said.a * x[0] + said.b * x[1]
        bill += p @ (said.run_a * y[0] + said.run_b * y[1] + said.abroad * z)
        plans = [[10, peak - 10], [10, peak - 15]]  # the second imports on the highest day
        return against_story(story, x, plans, cp.Minimize(bill), *rows(), *more)

    def capped(said: StatedAnswer) -> Pairs:
        yield from trial(said, 1, z <= said.limit)
        least = optimum(cp.Minimize(cp.sum(x)), *rows(), z <= said.limit)
        yield from [(said.least, least), (peak - least, limit)]

    def averaged(said: StatedAnswer) -> Pairs:
        yield from trial(said, 1, p @ z <= said.limit)
        least = optimum(cp.Minimize(cp.sum(x)), *rows(), p @ z <= said.limit)
        yield p @ np.maximum(demand - least, 0), limit

    return changed(
        random,
        Written(
            "Write the extensive form that minimises the expected cost.",
            [
                "Capacities x₁ ≥ 0 of A and x₂ ≥ 0 of B, with no scenario index; outputs yₖₛ ≥ 0 "
                "and imports zₛ ≥ 0.",
                "Minimise {a} x₁ + {b} x₂ + Σ pₛ ({run_a} y₁ₛ + {run_b} y₂ₛ + {abroad} zₛ).",
                "yₖₛ ≤ xₖ, and y₁ₛ + y₂ₛ + zₛ is at least (or just) the demand in each scenario.",
            ],
            StatedAnswer(a=rent[0], b=rent[1], run_a=fuel[0], run_b=fuel[1], abroad=fuel[2]),
            lambda said: trial(said, 1),
        ),
        Written(
            f"only {show(limit)} units could be imported on any day. Which plans would then have "
            "no recourse on some day?",
            ["zₛ ≤ {limit}. Plans with x₁ + x₂ < {least} have none at the highest demand."],
            StatedAnswer(limit=limit, least=peak - limit),
            capped,
        ),
        Written(
            f"imports could average no more than {show(limit)} units a day.",
            ["One row for all the scenarios: Σ pₛ zₛ ≤ {limit}."],
            StatedAnswer(limit=limit),
            averaged,
        ),
        Written(
            f"B could run at only {share:.0%} of its capacity when demand is {show(peak)}.",
            ["In that scenario alone, y₂ₛ ≤ {share} x₂."],
            StatedAnswer(share=share),
            lambda said: trial(said, share, y[1, 2] <= said.share * x[1]),
        ),
    )


def larger_island(random: Random) -> Question:
    island = Island(random, kinds=3, levels=7, parts=20)
    for_the_mean = island.cost(np.eye(4)[island.steady, :-1] * (island.p @ island.demand))

    def again() -> list[float]:
        value = island.problem().value_of_information()
        return [value.stochastic, value.evpi, value.vss]

    parts: Parts = [
        Part(
            "Model this in CVXPY, and hand in the code. What is the least expected cost?",
            5,
            island.least,
            island.working(),
            {"lets the capacities see the demand": island.foresight},
        ),
        Part(
            "What is the EVPI?",
            2,
            island.least - island.foresight,
            f"With foresight it rents only {'ABC'[island.steady]}, and expects to pay "
            f"{show(island.foresight)}.",
            {"starts from the mean-value plan": for_the_mean - island.foresight},
        ),
        Part(
            "What is the VSS?",
            3,
            for_the_mean - island.least,
            f"The mean-value plan rents {show(island.p @ island.demand)} units of that kind, and "
            f"truly costs {show(for_the_mean)}.",
            {"uses that plan's promise": island.least - island.foresight},
        ),
    ]
    return Question("A larger island (with a computer)", island.story(), parts, again)


def van(random: Random) -> Question:
    p, room = chances(random, 4), pick(random, 100, 200, 10) + 5
    demand = np.array([several(random, 4, 10, 100, 10) for _ in range(3)])
    demand[2] = demand[2, ::-1]
    cost = np.array([pick(random, 2, 5) for _ in range(3)])
    price = cost + np.array([pick(random, 3, 9) for _ in range(3)])
    # Each further crate of a fruit earns less than the last, so the van takes the best crates.
    crates = np.arange(1, 101)
    sells = (demand[:, None, :] >= crates[:, None]) @ p
    gains = np.sort((price[:, None] * sells - cost[:, None]).ravel())[::-1]
    full, free = gains[: int(room)].sum(), gains[gains > 0].sum()
    last = gains[int(room) - 1]
    need(last > 0, not apart([last, gains[int(room)]]))

    def again() -> list[float]:
        def profit(space: float) -> float:
            load = cp.Variable(3, nonneg=True)
            days = [
                cp.Problem(
                    cp.Maximize(price @ cp.minimum(load, wanted) - cost @ load),
                    [cp.sum(load) <= space],
                )
                for wanted in demand.T
            ]
            problem = twostage.from_cvxpy([load], list(zip(p, days, strict=True)))
            return problem.extensive_form().objective

        return [profit(room), profit(room + 1) - profit(room)]

    fruits = ["Apples", "Plums", "Pears"]
    story = (
        f"A grower loads a van with up to {show(room)} crates before she knows how busy the market "
        "will be. What she does not sell is lost."
        + table(fruits, {"Cost ($ a crate)": cost, "Price ($ a crate)": price})
        + table(
            "WXYZ", {"Probability": p} | dict(zip(fruits, demand, strict=True)), "Demand on day"
        )
    )
    parts: Parts = [
        Part(
            "Model this in CVXPY, and hand in the code. What is the best expected profit?",
            5,
            full,
            "A crate earns its price times the chance that it sells, less its cost. Load the "
            f"{show(room)} that earn most.",
            {"leaves out the van's limit": free},
        ),
        Part(
            "What would room for one more crate be worth?",
            3,
            gains[int(room)],
            "The gain on the best crate that is left behind: the dual of the van's row.",
            {"takes the best margin, as if that crate always sold": (price - cost).max()},
        ),
        Written(
            "Which kind of recourse is this? Would (a) change if the three demands moved together "
            "in some other way, while each kept its own distribution?",
            [
                "Simple recourse: it only counts each fruit's surplus or shortage.",
                "No: expected profit is a sum over fruits, so only each one's own odds matter.",
            ],
        ),
    ]
    return Question("Loading a van (with a computer)", story, parts, again)


def dairy(random: Random) -> Question:
    p, cost = chances(random, 2), pick(random, 3, 9)
    # Cheese earns more a crate, and yoghurt more a can. Each array has yoghurt first.
    cans = np.array([pick(random, 1, 2), pick(random, 4, 5)])
    worth = several(random, 2, 5, 15, 1)[::-1]
    price = cans * worth
    orders = np.array([several(random, 2, 10, 60, 10), several(random, 2, 5, 30, 5)[::-1]]).T
    need(price[1] > price[0], worth[1] > cost)
    milk = orders * cans  # week by product

    def expected(x: float, ranked: tuple[int, int] = (0, 1)) -> float:
        used = np.diff(np.minimum(milk[:, ranked].cumsum(axis=1), x), prepend=0)
        return float(p @ used @ worth[list(ranked)] - cost * x)

    bends, mean = np.unique(milk.cumsum(axis=1)), p @ milk.sum(axis=1)
    profit = np.array([expected(x) for x in bends])
    n, promise = best(profit), p @ milk @ (worth - cost)
    vss = profit[n] - expected(mean)
    need(vss > 1)

    def again() -> list[float]:
        x, made = cp.Variable(nonneg=True), cp.Variable((2, 2), nonneg=True)
        goal, enough = cp.Maximize(p @ made @ price - cost * x), made @ cans <= x
        optimum(goal, enough, made <= np.array([p @ orders] * 2))
        for_the_mean = optimum(goal, enough, made <= orders, x == x.value)
        return [for_the_mean, optimum(goal, enough, made <= orders) - for_the_mean]

    products = {"Milk (cans a crate)": cans, "Price ($ a crate)": price}
    weeks = {"Probability": p, "Yoghurt (crates)": orders[:, 0], "Cheese (crates)": orders[:, 1]}
    story = (
        f"A dairy buys milk at ${show(cost)} a can before it knows the week's orders. Then it "
        "makes yoghurt and cheese. It may turn orders down, and sells no more than is ordered. "
        "Spare milk is poured away. Fractions are allowed."
        + table(["Yoghurt", "Cheese"], products)
        + table(["Cold week", "Hot week"], weeks, "Orders")
    )
    parts: Parts = [
        _dairy_model(random, orders, p, cost, cans, price),
        Part(
            "It buys just enough milk for the mean orders. What is its expected profit?",
            2,
            expected(mean),
            f"It buys {show(mean)} cans. A can earns {show(worth[0])} as yoghurt and "
            f"{show(worth[1])} as cheese, so yoghurt comes first in each week.",
            {
                "gives the mean week's promise": promise,
                "makes cheese first, for its price": expected(mean, (1, 0)),
            },
        ),
        Part(
            "Find the best amount of milk. What is the VSS?",
            3,
            vss,
            "Profit bends where a week's yoghurt, or all its orders, are just met. At "
            f"{listed(bends)} cans it is {listed(profit)}. So buy {show(bends[n])}, and take off "
            "(b).",
            {
                "uses the mean week's promise": promise - profit[n],
                "lets the milk see the orders": promise - expected(mean),
            },
        ),
    ]
    return Question("Milk for the week", story, parts, again)


def _dairy_model(
    random: Random,
    orders: np.ndarray,
    p: np.ndarray,
    cost: float,
    cans: np.ndarray,
    price: np.ndarray,
) -> Written:
    fee, limit = pick(random, 40, 120, 10), pick(random, 10, 30, 5)
    share, milk = pick(random, 0.6, 0.9, 0.1), orders * cans  # week by product
    x = cp.Variable(nonneg=True)
    y, z, u = (cp.Variable(2, nonneg=True) for _ in range(3))

    def sales(stock: Any, least: float = 0, most: float = 1) -> np.ndarray:
        """Each week's, with between these shares of its cheese order. Yoghurt comes first."""
        yoghurt = np.minimum(stock - least * milk[:, 1], milk[:, 0])
        return price / cans @ [yoghurt, np.minimum(stock - yoghurt, most * milk[:, 1])]

    def rows(said: StatedAnswer, stock: Any = x) -> list[Any]:
        return [said.a * y + said.b * z <= stock, y <= orders[:, 0], z <= orders[:, 1]]

    def trial(said: StatedAnswer, later: Callable[[float], Any], extra: Any, *rows: Any) -> Pairs:
        goal = cp.Maximize(p @ (said.yoghurt * y + said.cheese * z - extra) - said.cost * x)
        plans = [share * milk[0, 1], milk.sum()]
        return against_story(lambda x: later(x) - cost * x, x, plans, goal, *rows)

    def vat(said: StatedAnswer, early: bool) -> Pairs:
        def later(x: float) -> float:
            ways = np.array([sales(x) - fee, sales(x, most=0)])
            return (ways @ p).max() if early else ways.max(axis=0) @ p

        q = cp.Variable(() if early else 2, boolean=True)
        for m in (said.m, orders[:, 1]):
            yield from trial(said, later, said.fee * q, *rows(said), z <= cp.multiply(m, q))

    def topped_up(said: StatedAnswer) -> Pairs:
        def later(x: float) -> float:
            buys = np.clip([0, *milk.cumsum(axis=1).ravel() - x], 0, limit)
            return np.max([sales(x + more) - (cost + 2) * more for more in buys], axis=0) @ p

        return trial(said, later, said.late * u, *rows(said, x + u), u <= said.limit)

    def bound(said: StatedAnswer) -> Pairs:
        yield from trial(said, lambda x: p @ sales(x, share), 0, *rows(said), z >= said.floors)
        yield said.least, optimum(cp.Minimize(x), *rows(said), z >= share * orders[:, 1])

    switch, hire = "where M = {m}, or that week's cheese order, will do.", show(fee)
    return changed(
        random,
        Written(
            "Write the extensive form that maximises the expected profit.",
            [
                "Milk x ≥ 0 with no scenario index; crates of yoghurt yₛ ≥ 0 and of cheese zₛ ≥ 0.",
                "Maximise Σ pₛ ({yoghurt} yₛ + {cheese} zₛ) − {cost} x.",
                "In each week {a} yₛ + {b} zₛ ≤ x, and neither yₛ nor zₛ exceeds its orders.",
            ],
            StatedAnswer(yoghurt=price[0], cheese=price[1], cost=cost, a=cans[0], b=cans[1]),
            lambda said: trial(said, lambda x: p @ sales(x), 0, *rows(said)),
        ),
        Written(
            f"making any cheese needed a vat, hired for ${hire} before the orders are known.",
            [
                "One binary q with no scenario index, and −{fee} q in the objective.",
                "zₛ ≤ M q, " + switch,
            ],
            StatedAnswer(fee=fee, m=orders[0, 1]),
            lambda said: vat(said, early=True),
        ),
        Written(
            f"making any cheese needed a vat, hired for ${hire} once the orders are known.",
            [
                "A binary qₛ for each week, and −{fee} Σ pₛ qₛ in the objective.",
                "zₛ ≤ M qₛ, " + switch,
            ],
            StatedAnswer(fee=fee, m=orders[0, 1]),
            lambda said: vat(said, early=False),
        ),
        Written(
            f"up to {show(limit)} more cans could be bought at ${show(cost + 2)} once the orders "
            "are known.",
            [
                "A purchase 0 ≤ uₛ ≤ {limit}, and −{late} Σ pₛ uₛ in the objective.",
                "Each week's milk row has x + uₛ on its right.",
            ],
            StatedAnswer(limit=limit, late=cost + 2),
            topped_up,
        ),
        Written(
            f"it had to fill at least {share:.0%} of each week's cheese order. What would that "
            "force on the milk?",
            ["zₛ is at least {floors} in the two weeks.", "That induces x ≥ {least}."],
            StatedAnswer(floors=share * orders[:, 1], least=share * milk[0, 1]),
            bound,
        ),
    )
