"""Questions on wrong probabilities."""

from itertools import product
from random import Random
from typing import Any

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


def ball(random: Random) -> Question:
    profit, p, other = several(random, 4, 300, 800, 20), chances(random, 4), chances(random, 4)
    radius = pick(random, 0.15, 0.45, 0.05)
    need(p[3] < radius - 0.01, radius < p[2] + p[3] - 0.01)
    worst = p + np.array([radius, 0, p[3] - radius, -p[3]])
    distance = np.abs(p - other).sum() / 2
    half = in_tail(p, 1 - radius / 2) @ profit + radius / 2 * profit[0]

    def again() -> list[float]:
        events = map(np.array, product([0, 1], repeat=4))
        q = cp.Variable(4, nonneg=True)
        rules = [cp.sum(q) == 1, cp.norm1(q - p) <= 2 * radius]
        least = optimum(cp.Minimize(profit @ q), *rules)
        return [max(event @ (p - other) for event in events), q.value[2], least]

    rows = {"Her probabilities": p, "A neighbour's": other}
    story = (
        f"A plan has four outcomes.{table(profit, rows, 'Profit ($/acre)')}The distance between "
        "two distributions is their total variation: the least probability that must be moved."
    )
    parts: Parts = [
        Part(
            "How far are the neighbour's probabilities from hers?",
            2,
            distance,
            "Half the sum of the absolute differences.",
            {"drops the half": 2 * distance},
        ),
        Part(
            f"An adversary picks the worst distribution within {show(radius)} of hers. What "
            f"probability does he leave on ${show(profit[2])}?",
            3,
            worst[2],
            f"He empties the best outcome first, and leaves {listed(worst)}.",
            {"takes only from the best outcome": p[2]},
        ),
        Part(
            "What is her expected profit then?",
            3,
            worst @ profit,
            "Weight the profits by those.",
            {
                "takes more from the best than it has": p @ profit - radius * np.ptp(profit),
                "moves half as much": half,
            },
        ),
        _ball_in_words(random, profit, p, radius, worst @ profit),
    ]
    return Question("Doubting the probabilities", story, parts, again)


def _ball_in_words(
    random: Random, profit: np.ndarray, p: np.ndarray, radius: float, value: float
) -> Written:
    """``value`` is her expected profit under the worst distribution within the radius."""
    q, reach = cp.Variable(4, nonneg=True), cp.Variable()

    def within(radius: Any) -> list[Any]:
        return [cp.sum(q) == 1, cp.norm1(q - p) <= 2 * radius]

    def exhausted(said: StatedAnswer) -> Pairs:
        yield said.worst, optimum(cp.Minimize(profit @ q), *within(1))
        yield said.radius, optimum(cp.Minimize(reach), *within(reach), profit @ q <= profit.min())

    def growing(said: StatedAnswer) -> Pairs:
        loss = value - optimum(cp.Minimize(profit @ q), *within(radius + 0.01))
        yield from [(said.loss, loss), (said.source - said.worst, 100 * loss)]
        on_line = profit @ q <= value - 100 * loss * (reach - radius) + 1e-7
        yield said.radius, optimum(cp.Maximize(reach), *within(reach), on_line)

    def program(said: StatedAnswer) -> Pairs:
        m = cp.Variable(4, nonneg=True)
        rows = [cp.sum(q) == 1, m >= p - q, cp.sum(m) <= said.radius]
        yield optimum(cp.Minimize(profit @ q), *rows), value

    return one_of(
        random,
        Written(
            "Name an error in her table that no radius guards against, and say why.",
            [
                "It may leave out an outcome worse than any that it has. (Or its worst profit may "
                "be too high.)",
                "The adversary can only reweight the profits in the table.",
            ],
        ),
        Written(
            "Beyond what radius does more doubt cost her nothing? Say why.",
            [
                "Beyond {radius}.",
                "By then he has moved all the probability to the worst outcome, {worst}.",
            ],
            StatedAnswer(radius=1 - p[0], worst=profit[0]),
            exhausted,
        ),
        Written(
            "The radius in (b) grows. What does each further 0.01 cost her at first, and up to "
            "what radius?",
            [
                "{loss}: he moves it from {source} to {worst}.",
                "Up to {radius}, where he has emptied {source} too.",
            ],
            StatedAnswer(
                loss=(profit[2] - profit[0]) / 100,
                source=profit[2],
                worst=profit[0],
                radius=p[2] + p[3],
            ),
            growing,
        ),
        Written(
            "Write the adversary's problem in (b) as a linear program.",
            [
                "Minimise Σ qₛ profitₛ over qₛ ≥ 0 with Σ qₛ = 1.",
                "With mₛ ≥ 0 moved out of each outcome: mₛ ≥ pₛ − qₛ and Σ mₛ ≤ {radius}.",
            ],
            StatedAnswer(radius=radius),
            program,
        ),
    )
