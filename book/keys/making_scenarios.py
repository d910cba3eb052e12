"""Keys for the chapter on making scenarios."""

import math

import cvxpy as cp
import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models


@exercise
def loss() -> Number:
    small = np.array([712, 718, 711])
    reference = np.array([689, 692, 701])
    chosen = small.argmax()
    best = reference.argmax()
    mistakes = {
        "That is how far the promise lies from the optimum. Judge the plan.": (
            small[chosen] - reference[best]
        ),
        "That is the promise less the delivery. Compare two deliveries.": (
            small[chosen] - reference[chosen]
        ),
        "That is the set's own view of the two plans. Ask the reference.": (
            small[chosen] - small[best]
        ),
        "That is the worst plan's loss. Which does the small set choose?": np.ptp(reference),
    }
    return Number(reference[best] - reference[chosen], mistakes)


@exercise
def slices() -> Number:
    width = 150
    n = 5
    one_draw = width / n / math.sqrt(12)
    mistakes = {
        "That is for independent days. Each of these keeps to its own slice.": (
            width / math.sqrt(12 * n)
        ),
        "That is the standard deviation of one draw. We want that of the mean.": one_draw,
        "That is the variance. Take its square root.": one_draw**2 / n,
    }
    return Number(one_draw / math.sqrt(n), mistakes)


class MomentMatching(Formulation):
    """Each rounded probability is raised or lowered, and the sum of those changes is minimised."""

    def variables(self, data: Data) -> None:
        self.raised = cp.Variable(len(data.level), nonneg=True)
        self.lowered = cp.Variable(len(data.level), nonneg=True)

    def probability(self, data: Data) -> cp.Expression:
        return data.rounded + self.raised - self.lowered

    def variance(self, data: Data) -> cp.Expression:
        return self.probability(data) @ (data.level - data.mean) ** 2

    @rule
    def sums_to_one(self, data: Data) -> cp.Constraint:
        return cp.sum(self.probability(data)) == 1

    @rule
    def nonnegative(self, data: Data) -> cp.Constraint:
        return self.probability(data) >= 0

    @rule
    def mean_matched(self, data: Data) -> cp.Constraint:
        return self.probability(data) @ data.level == data.mean

    @rule
    def variance_matched(self, data: Data) -> cp.Constraint:
        return self.variance(data) == data.sd**2

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(cp.sum(self.raised + self.lowered))


class VarianceLeftOut(MomentMatching):
    advice = "Yours matches the mean and not the spread."

    def variance_matched(self, data: Data) -> list[cp.Constraint]:
        return []


class SumNotOne(MomentMatching):
    advice = "Yours need not be a distribution: add its numbers up."

    def sums_to_one(self, data: Data) -> list[cp.Constraint]:
        return []


class NegativeProbabilities(MomentMatching):
    advice = "Yours lets a probability go negative."

    def nonnegative(self, data: Data) -> list[cp.Constraint]:
        return []


class StandardDeviationAsVariance(MomentMatching):
    advice = "A standard deviation is not a variance."

    def variance_matched(self, data: Data) -> cp.Constraint:
        return self.variance(data) == data.sd


@exercise
def least_change() -> Model:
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
    mistakes = wrong_models(
        VarianceLeftOut, SumNotOne, NegativeProbabilities, StandardDeviationAsVariance
    )
    return Model(MomentMatching.build, mistakes, trials=trials)


def _distances(first: list[list[int]], second: list[list[int]]) -> np.ndarray:
    """The 1-norm distance from each point of the first set to each of the second."""
    return np.abs(np.array(first)[:, None] - np.array(second)).sum(axis=2)


class Transport(Formulation):
    """Each scenario of the first set sends shares of its own probability to those of the second.

    Both sets sum to 1, so it is enough that no destination receives too much.
    """

    def variables(self, data: Data) -> None:
        self.share = cp.Variable(data.distance.shape, nonneg=True)  # sources x destinations

    @rule
    def all_leaves(self, data: Data) -> list[cp.Constraint]:
        return [cp.sum(row) == 1 for row in self.share]

    @rule
    def arrivals(self, data: Data) -> cp.Constraint:
        return data.first @ self.share <= data.second

    def mean_distance(self, data: Data) -> cp.Expression:
        """How far each source's probability travels."""
        return cp.sum(cp.multiply(data.distance, self.share), axis=1)

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.first @ self.mean_distance(data))


class AllToTheNearest(Transport):
    advice = "Yours sends everything to the nearest scenario, whatever that one should receive."

    def arrivals(self, data: Data) -> list[cp.Constraint]:
        return []


class IndependentPairing(Transport):
    advice = "Yours pairs the two sets at random. The moves are yours to choose."

    @rule
    def independent(self, data: Data) -> cp.Constraint:
        return self.share == data.second[None, :]


class MovesWeightedTwice(Transport):
    advice = "An amount moved is a probability. Do not weight it again."

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.first**2 @ self.mean_distance(data))


@exercise
def transport() -> Model:
    line = _distances([[400], [700], [800]], [[400], [700]])
    trials = {
        "in the example": Data(first=[0.2, 0.5, 0.3], second=[0.5, 0.5], distance=line),
        "with the larger set second": Data(
            first=[0.7, 0.3],
            second=[0.1, 0.4, 0.3, 0.2],
            distance=_distances([[180], [220]], [[140], [190], [205], [260]]),
        ),
        "with two quantities in a scenario": Data(
            first=[0.15, 0.6, 0.25],
            second=[0.35, 0.2, 0.45],
            distance=_distances([[1, 8], [5, 4], [9, 3]], [[2, 5], [6, 7], [7, 1]]),
        ),
    }
    mistakes = wrong_models(AllToTheNearest, IndependentPairing, MovesWeightedTwice)
    return Model(Transport.build, mistakes, trials=trials)


@exercise
def second_kept() -> Number:
    points = np.array([400, 520, 700, 740, 960])
    p = np.array([0.1, 0.2, 0.3, 0.25, 0.15])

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


class ScenarioReduction(Formulation):
    """A binary keeps each scenario, and amounts of probability move to those that are kept.

    To keep one more never does harm, so exactly ``count`` are kept.
    """

    def variables(self, data: Data) -> None:
        self.keep = cp.Variable(len(data.chance), boolean=True)
        self.moved = cp.Variable(data.distance.shape, nonneg=True)  # sources x destinations

    @rule
    def all_moves(self, data: Data) -> cp.Constraint:
        return cp.sum(self.moved, axis=1) == data.chance

    @rule
    def only_to_kept(self, data: Data) -> list[cp.Constraint]:
        return [self.moved[s] <= chance * self.keep for s, chance in enumerate(data.chance)]

    @rule
    def number_kept(self, data: Data) -> cp.Constraint:
        return cp.sum(self.keep) == data.count

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(cp.sum(cp.multiply(data.distance, self.moved)))


class PartlyKept(ScenarioReduction):
    advice = "Yours keeps a part of a scenario."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.keep = cp.Variable(len(data.chance), bounds=[0, 1])


class EquallyLikelyScenarios(ScenarioReduction):
    advice = "Yours treats the scenarios as equally likely."

    def reading(self, data: Data) -> Data:
        size = len(data.chance)
        return data.replace(chance=np.full(size, 1 / size))


class NothingMoves(ScenarioReduction):
    advice = "In yours nothing has to move. What becomes of a scenario that is dropped?"

    def all_moves(self, data: Data) -> list[cp.Constraint]:
        return []


@exercise
def best_few() -> Model:
    def among(points: list[list[int]], chance: list[float], count: int) -> Data:
        return Data(chance=chance, distance=_distances(points, points), count=count)

    trials = {
        "in the example": among(
            [[400], [500], [600], [700], [800]], [0.3, 0.15, 0.1, 0.15, 0.3], 2
        ),
        "with one to keep": among([[120], [180], [200], [230]], [0.1, 0.2, 0.3, 0.4], 1),
        "with two quantities in a scenario": among(
            [[6, 5], [1, 6], [5, 9], [6, 8], [9, 0], [0, 5]], [0.2, 0.1, 0.2, 0.15, 0.2, 0.15], 2
        ),
    }
    mistakes = wrong_models(PartlyKept, EquallyLikelyScenarios, NothingMoves)
    return Model(ScenarioReduction.build, mistakes, trials=trials)
