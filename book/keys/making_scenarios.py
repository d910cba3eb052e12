"""Answer keys for chapter 18, on making scenarios."""

import math
from functools import partial

import cvxpy as cp
import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model


@exercise
def loss() -> Number:
    small, reference = np.array([712, 718, 711]), np.array([689, 692, 701])
    chosen, best = small.argmax(), reference.argmax()
    mistakes = {
        "That is how far the promise lies from the optimum. Judge the plan.": small[chosen]
        - reference[best],
        "That is the promise less the delivery. Compare two deliveries.": small[chosen]
        - reference[chosen],
        "That is the set's own view of the two plans. Ask the reference.": small[chosen]
        - small[best],
        "That is the worst plan's loss. Which does the small set choose?": np.ptp(reference),
    }
    return Number(reference[best] - reference[chosen], mistakes)


@exercise
def slices() -> Number:
    width, n = 150, 5
    one_draw = width / n / math.sqrt(12)
    mistakes = {
        "That is for independent days. Each of these keeps to its own slice.": width
        / math.sqrt(12 * n),
        "That is the standard deviation of one draw. We want that of the mean.": one_draw,
        "That is the variance. Take its square root.": one_draw**2 / n,
    }
    return Number(one_draw / math.sqrt(n), mistakes)


@exercise
def second_kept() -> Number:
    points, p = np.array([400, 520, 700, 740, 960]), np.array([0.1, 0.2, 0.3, 0.25, 0.15])

    def distance(*kept: int) -> float:
        return p @ np.abs(points[:, None] - kept).min(axis=1)

    first = min(points, key=distance)
    mistakes = {
        "That is the distance after one step. Keep a second scenario.": distance(first),
        "The farthest scenario is not the one that saves most.": distance(first, 400),
        "A scenario that is kept serves its neighbours too.": distance(first, 960),
        "The most probable scenarios are not the best to keep.": distance(700, 740),
        "That is the best pair. Forward selection keeps its first choice.": distance(520, 740),
    }
    return Number(min(distance(first, second) for second in points), mistakes)


def _matching(
    data: Data, *, total: bool = True, spread: bool = True, signs: bool = True, square: bool = True
) -> cp.Problem:
    raised, lowered = (cp.Variable(len(data.level), nonneg=True) for _ in range(2))
    q = data.rounded + raised - lowered
    variance = data.sd**2 if square else data.sd
    rows = [q @ data.level == data.mean]
    rows += [cp.sum(q) == 1] * total + [q >= 0] * signs
    rows += [q @ (data.level - data.mean) ** 2 == variance] * spread
    return cp.Problem(cp.Minimize(cp.sum(raised + lowered)), rows)


@exercise
def least_change() -> Model:
    mistakes = {
        "Yours matches the mean and not the spread.": partial(_matching, spread=False),
        "Yours need not be a distribution: add its numbers up.": partial(_matching, total=False),
        "Yours lets a probability go negative.": partial(_matching, signs=False),
        "A standard deviation is not a variance.": partial(_matching, square=False),
    }
    five = Data(
        level=[140, 170, 200, 230, 260], rounded=[0.02, 0.18, 0.55, 0.22, 0.03], mean=200, sd=20
    )
    trials = {
        "in the example": five,
        "with a much smaller spread": five.replace(mean=203, sd=12),
        "with a larger spread": five.replace(mean=194, sd=32),
        "with six uneven levels": Data(
            level=[110, 150, 180, 195, 210, 240],
            rounded=[0.03, 0.07, 0.25, 0.3, 0.25, 0.1],
            mean=198,
            sd=20,
        ),
    }
    return Model(_matching, mistakes, trials=trials)


def _transport(
    data: Data, *, arrivals: bool = True, free: bool = True, power: int = 1
) -> cp.Problem:
    share = cp.Variable(data.distance.shape, nonneg=True)  # of each scenario's own probability
    rows = [cp.sum(row) == 1 for row in share]
    rows += [data.first @ share <= data.second] * arrivals
    rows += [share == data.second[None, :]] * (not free)
    cost = data.first**power @ cp.sum(cp.multiply(data.distance, share), axis=1)
    return cp.Problem(cp.Minimize(cost), rows)


def _apart(first: list[list[int]], second: list[list[int]]) -> np.ndarray:
    return np.abs(np.array(first)[:, None] - np.array(second)).sum(axis=2)


@exercise
def transport() -> Model:
    mistakes = {
        "Yours sends everything to the nearest scenario, whatever that one should receive.": (
            partial(_transport, arrivals=False)
        ),
        "Yours pairs the two sets at random. The moves are yours to choose.": partial(
            _transport, free=False
        ),
        "An amount moved is a probability. Do not weight it again.": partial(_transport, power=2),
    }
    line = _apart([[400], [700], [800]], [[400], [700]])
    trials = {
        "in the example": Data(first=[0.2, 0.5, 0.3], second=[0.5, 0.5], distance=line),
        "with the larger set second": Data(
            first=[0.7, 0.3],
            second=[0.1, 0.4, 0.3, 0.2],
            distance=_apart([[180], [220]], [[140], [190], [205], [260]]),
        ),
        "with two quantities in a scenario": Data(
            first=[0.15, 0.6, 0.25],
            second=[0.35, 0.2, 0.45],
            distance=_apart([[1, 8], [5, 4], [9, 3]], [[2, 5], [6, 7], [7, 1]]),
        ),
    }
    return Model(_transport, mistakes, trials=trials)


def _keeping(data: Data, *, whole: bool = True, weighted: bool = True) -> cp.Problem:
    size = len(data.chance)
    chance = data.chance if weighted else np.full(size, 1 / size)
    keep = cp.Variable(size, boolean=True) if whole else cp.Variable(size, bounds=[0, 1])
    moved = cp.Variable((size, size), nonneg=True)
    rows = [cp.sum(moved, axis=1) == chance, cp.sum(keep) == data.count]
    rows += [moved[s] <= chance[s] * keep for s in range(size)]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(data.distance, moved))), rows)


@exercise
def best_few() -> Model:
    def among(points: list[list[int]], chance: list[float], count: int) -> Data:
        return Data(chance=chance, distance=_apart(points, points), count=count)

    mistakes = {
        "Yours keeps a part of a scenario.": partial(_keeping, whole=False),
        "Yours treats the scenarios as equally likely.": partial(_keeping, weighted=False),
        "In yours nothing has to move. What becomes of a scenario that is dropped?": (
            lambda data: _keeping(data.replace(count=len(data.chance)))
        ),
    }
    trials = {
        "in the example": among(
            [[400], [500], [600], [700], [800]], [0.3, 0.15, 0.1, 0.15, 0.3], 2
        ),
        "with one to keep": among([[120], [180], [200], [230]], [0.1, 0.2, 0.3, 0.4], 1),
        "with two quantities in a scenario": among(
            [[6, 5], [1, 6], [5, 9], [6, 8], [9, 0], [0, 5]], [0.2, 0.1, 0.2, 0.15, 0.2, 0.15], 2
        ),
    }
    return Model(_keeping, mistakes, trials=trials)
