"""Questions on risk."""

from random import Random

import cvxpy as cp
import numpy as np

from book.homework.shared import in_tail
from tools.homework.question import (
    Pairs,
    Part,
    Parts,
    Question,
    StatedAnswer,
    Written,
    chances,
    listed,
    need,
    one_of,
    optimum,
    pick,
    several,
    show,
    table,
)


def tail(random: Random) -> Question:
    profit, p = several(random, 4, 300, 800, 20), chances(random, 4)
    size = random.choice([0.2, 0.25, 0.4, 0.5])
    need(p[0] < size, np.abs(p.cumsum() - size).min() > 0.01)
    inside = in_tail(p, size)
    edge = int(np.searchsorted(p.cumsum(), size))
    mean, cvar = p @ profit, inside @ profit / size
    sure = pick(random, 400, 700, 10)
    need(cvar < sure < mean)

    def again() -> list[float]:
        level, weight = cp.Variable(), cp.Variable()
        value = optimum(cp.Maximize(level - p @ cp.pos(level - profit) / size))
        indifferent = (1 - weight) * np.average(profit, weights=p) + weight * value >= sure
        return [float(level.value), value, 100 * optimum(cp.Maximize(weight), indifferent)]

    story = (
        f"A plan has four outcomes.{table(profit, {'Probability': p}, 'Profit ($/acre)')}"
        f"The tail is the worst {size:.0%} of the probability."
    )
    parts: Parts = [
        Part(
            "What is the VaR, the profit at the tail's edge?",
            2,
            profit[edge],
            f"The probabilities add up to {listed(p.cumsum())}.",
            {"stops an outcome short": profit[edge - 1]},
        ),
        Part(
            "What is the CVaR?",
            3,
            cvar,
            f"Weight the profits by {listed(inside)}, and divide by {show(size)}.",
            {
                "counts all of the outcome on the edge": np.average(
                    profit[: edge + 1], weights=p[: edge + 1]
                ),
                "counts none of it": np.average(profit[:edge], weights=p[:edge]),
            },
        ),
        Part(
            f"She could let the land for a sure ${show(sure)}. She maximises (1 − *λ*) × mean + "
            "*λ* × CVaR. Above what *λ*, as a percentage, does she let it?",
            3,
            100 * (mean - sure) / (mean - cvar),
            f"({show(mean)} − {show(sure)}) / ({show(mean)} − {show(cvar)}).",
            {"swaps the weights": 100 * (sure - cvar) / (mean - cvar)},
        ),
        _tail_in_words(random, profit, p, inside, edge, sure),
    ]
    return Question("The bad years", story, parts, again)


def _tail_in_words(
    random: Random, profit: np.ndarray, p: np.ndarray, inside: np.ndarray, edge: int, sure: float
) -> Written:
    """``inside`` is the part of each outcome's probability that lies in the tail."""
    size, raised = inside.sum(), random.randrange(edge + 1)
    cvar = inside @ profit / size
    theta, d = cp.Variable(), cp.Variable(4, nonneg=True)

    def program(said: StatedAnswer) -> Pairs:
        q = cp.Variable(4, nonneg=True)
        yield optimum(cp.Maximize(theta - p @ d / said.size), d >= theta - profit), cvar
        yield optimum(cp.Minimize(profit @ q), cp.sum(q) == 1, q <= p / said.size), cvar

    def risen(said: StatedAnswer) -> Pairs:
        after = profit + 10 * (np.arange(4) == raised)
        yield said.cvar, optimum(cp.Maximize(theta - p @ d / size), d >= theta - after) - cvar
        rise = theta.value - profit[edge]
        yield said.var, f"rises by {show(rise)}" if abs(rise) > 1e-6 else "stays"
        yield said.cvar, 10 * said.fills / said.size

    def held(said: StatedAnswer) -> Pairs:
        gift = cp.Variable()  # added to every outcome, until the rows can hold
        rows = [d >= theta - profit - gift, theta - p @ d / said.size >= said.floor]
        yield cvar + optimum(cp.Minimize(gift), *rows), sure

    return one_of(
        random,
        Written(
            "Write a linear program whose optimum is your answer to (b).",
            [
                "Maximise θ − (Σ pₛ dₛ) / {size}, with θ free. (Or minimise Σ qₛ profitₛ, with "
                "Σ qₛ = 1.)",
                "Subject to dₛ ≥ θ − profitₛ and dₛ ≥ 0. (Or to 0 ≤ qₛ ≤ pₛ / {size}.)",
            ],
            StatedAnswer(size=size),
            program,
        ),
        Written(
            f"The outcome of ${show(profit[raised])} rises by $10. What happens to the VaR and "
            "the CVaR, and why?",
            [
                "The VaR {var}, since this outcome is " + "not " * (raised < edge) + "on the edge.",
                "The CVaR rises by {cvar}, since this outcome fills {fills} of the tail's {size}.",
            ],
            StatedAnswer(
                var="rises by 10" if raised == edge else "stays",
                cvar=10 * inside[raised] / size,
                fills=inside[raised],
                size=size,
            ),
            risen,
        ),
        Written(
            "In a linear program, the four profits depend on the plan. Write rows that hold the "
            f"CVaR at ${show(sure)} or more.",
            [
                "New variables: a free θ, and dₛ ≥ 0 with dₛ ≥ θ − profitₛ.",
                "One row for all: θ − (Σ pₛ dₛ) / {size} ≥ {floor}.",
            ],
            StatedAnswer(size=size, floor=sure),
            held,
        ),
    )
