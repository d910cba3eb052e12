"""The answer keys of the chapter on the value of information."""

import itertools

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models

# The table of by_hand and warning: a row for each plan; a poor, an average and a good year.
_PAYOFF = np.array([[620, 700, 780], [480, 720, 800], [440, 710, 860]])
_P = np.array([0.2, 0.6, 0.2])


def _evpi_and_vss(p: np.ndarray) -> list[float]:
    expected = _PAYOFF @ p
    best = expected.max()
    return [_PAYOFF.max(axis=0) @ p - best, best - expected[_PAYOFF[:, 1].argmax()]]


@exercise
def by_hand() -> Number:
    evpi, vss = _evpi_and_vss(_P)
    promised = _PAYOFF[:, 1].max() - (_PAYOFF @ _P).max()
    mistakes = {
        "The two are in the wrong order: EVPI comes first.": [vss, evpi],
        "The years are not equally likely: weight them.": _evpi_and_vss(np.full(3, 1 / 3)),
        "VSS uses what the mean-value plan delivers, not what it promises.": [evpi, promised],
        "EVPI is measured from the best plan, not from the mean-value plan.": [evpi + vss, vss],
    }
    return Number([evpi, vss], mistakes)


class LateForecast(Formulation):
    """He rents once, and plants for each message. A perfect forecast's message is the scenario.

    The trade in each crop is a concave function of its surplus, and so needs no variables.
    """

    def joint_probability(self, data: Data) -> Array:
        """A row for each scenario, and a column for each message."""
        return np.diag(data.probability)

    def variables(self, data: Data) -> None:
        messages = self.joint_probability(data).shape[1]
        self.rented = cp.Variable()
        self.acres = cp.Variable((messages, len(data.need)), nonneg=True)

    @rule
    def land(self, data: Data) -> cp.Constraint:
        return cp.sum(self.acres, axis=1) <= self.rented

    def rent(self, data: Data) -> cp.Expression:
        return data.rent * self.rented

    def trade(self, data: Data, scenario: int, message: int) -> cp.Expression:
        """The sales, less the purchases."""
        surplus = cp.multiply(data.crop_yield[scenario], self.acres[message]) - data.need
        buying = cp.multiply(data.buying_price, surplus)
        selling = cp.multiply(data.selling_price, cp.minimum(surplus, data.quota))
        return cp.sum(cp.minimum(buying, selling))

    def objective(self, data: Data) -> cp.Maximize:
        joint = self.joint_probability(data)
        profit = -self.rent(data)
        for scenario, message in np.argwhere(joint):
            planting = data.planting_cost @ self.acres[message]
            profit += joint[scenario, message] * (self.trade(data, scenario, message) - planting)
        return cp.Maximize(profit)


class PlantsBeforeTheForecast(LateForecast):
    advice = "Yours plants before the forecast comes. Only the renting must be done by then."

    @rule
    def same_planting(self, data: Data) -> cp.Constraint:
        return self.acres == self.acres[:1]


class NoIdleLand(LateForecast):
    advice = "He may leave rented land idle."

    def land(self, data: Data) -> cp.Constraint:
        return cp.sum(self.acres, axis=1) == self.rented


# The trials of late_forecast, which noisy_forecast uses too.
_TENANT = Data(
    probability=[0.3, 0.5, 0.2],
    crop_yield=[[3.0, 4.0], [2.5, 3.0], [2.0, 1.5]],
    rent=100,
    planting_cost=[150, 230],
    need=[100, 120],
    buying_price=[238, 210],
    selling_price=[170, 150],
    quota=[700, 900],
)
_TENANTS = {
    "in the example": _TENANT,
    "with a year in which corn is not worth planting": _TENANT.replace(
        probability=[0.65, 0.35], crop_yield=[[2.5, 3.5], [2.8, 0.6]], rent=40
    ),
    "with three crops and dear land": Data(
        probability=[0.1, 0.4, 0.3, 0.2],
        crop_yield=[[3.2, 2.4, 24], [2.5, 3.0, 20], [1.8, 3.8, 17], [2.0, 2.2, 12]],
        rent=200,
        planting_cost=[150, 230, 260],
        need=[100, 300, 0],
        buying_price=[238, 210, 50],
        selling_price=[170, 150, 36],
        quota=[300, 200, 6_000],
    ),
}


@exercise
def late_forecast() -> Model:
    return Model(
        LateForecast.build,
        wrong_models(PlantsBeforeTheForecast, NoIdleLand),
        trials=_TENANTS,
        random=("crop_yield",),
    )


@exercise
def independent_crops() -> Number:
    from farmlib.twostage import textbook_farmer

    rows = list(itertools.product((1.2, 1.0, 0.8), repeat=3))
    value = textbook_farmer(rows).value_of_information()
    together = textbook_farmer().value_of_information()
    mistakes = {
        "That is for crops that share one multiplier. Give each its own.": together.evpi,
        "That is the value of the stochastic solution.": value.vss,
        "That is the wait-and-see profit. EVPI is a difference.": -value.wait_and_see,
    }
    return Number(value.evpi, mistakes, tolerance=1)


@exercise
def warning() -> Number:
    best = (_PAYOFF @ _P).max()
    joint = np.column_stack([_P * [1, 0, 0], _P * [0, 1, 1]])
    by_message = (_PAYOFF @ joint).max(axis=0)
    mistakes = {
        "That is perfect information. With no warning, one plan must serve both the other "
        "years.": _evpi_and_vss(_P)[0],
        "That is the profit with the warning. Its value is the gain.": by_message.sum(),
        "The two messages are not equally likely.": (by_message / joint.sum(axis=0)).mean() - best,
    }
    return Number(by_message.sum() - best, mistakes)


class Deadline(Formulation):
    """There is a weight for each policy, whose best plan for each message is found beforehand."""

    def menus(self, data: Data) -> Array:
        """A row for each choice that she can make first, with 1 for each plan that stays open."""
        return data.holds.T

    def profit(self, data: Data, menu: Array) -> float:
        """The expected profit, if she takes the menu's best plan after each message."""
        by_plan_and_message = data.payoff[menu == 1] @ data.q
        return by_plan_and_message.max(axis=0).sum()

    def variables(self, data: Data) -> None:
        self.weight = cp.Variable(len(self.menus(data)), nonneg=True)

    @rule
    def one_policy(self, data: Data) -> cp.Constraint:
        return cp.sum(self.weight) == 1

    def objective(self, data: Data) -> cp.Maximize:
        profits = np.array([self.profit(data, menu) for menu in self.menus(data)])
        return cp.Maximize(profits @ self.weight)


class PolicyAfterTheMessage(Deadline):
    advice = "Yours hears the message before it picks the policy."

    def menus(self, data: Data) -> Array:
        return np.ones((1, len(data.payoff)))


class PolicyThatIsBestWithNoForecast(Deadline):
    advice = "The best policy with no forecast need not be best when one is coming."

    def menus(self, data: Data) -> Array:
        best_plan = (data.payoff @ data.q.sum(axis=1)).argmax()
        return data.holds.T[data.holds[best_plan] == 1]


class PlanIgnoresTheMessage(Deadline):
    advice = "Yours keeps the same plan whatever the message."

    def reading(self, data: Data) -> Data:
        return data.replace(q=data.q.sum(axis=1, keepdims=True))


class PlansKnowingTheYear(Deadline):
    advice = "Yours plans knowing the year. She knows only the message."

    def reading(self, data: Data) -> Data:
        return data.replace(q=np.diag(data.q.sum(axis=1)))


@exercise
def deadline() -> Model:
    base = Data(
        payoff=[[430, 620, 760], [450, 680, 860], [590, 600, 730], [560, 650, 830]],
        holds=[[1, 0], [1, 0], [0, 1], [0, 1]],
        q=[[0.18, 0.02], [0.05, 0.45], [0, 0.3]],
    )
    return Model(
        Deadline.build,
        wrong_models(
            PolicyAfterTheMessage,
            PolicyThatIsBestWithNoForecast,
            PlanIgnoresTheMessage,
            PlansKnowingTheYear,
        ),
        trials={
            "in the example": base,
            "with a policy that is not worth buying": base.replace(
                payoff=[[490, 620, 760], [450, 680, 860], [550, 560, 690], [520, 610, 790]]
            ),
            "with three policies and three messages": Data(
                payoff=[[400, 800], [520, 700], [460, 770], [600, 640], [540, 730]],
                holds=[[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]],
                q=[[0.25, 0.1, 0.05], [0.05, 0.15, 0.4]],
            ),
        },
    )


class NoisyForecast(LateForecast):
    """He rents once and plants for each message, as before, but a message can be wrong.

    So each pair of a scenario and a message counts by its joint probability.
    """

    def joint_probability(self, data: Data) -> Array:
        return data.probability[:, None] * data.says


class PlantingIgnoresTheMessage(PlantsBeforeTheForecast, NoisyForecast):
    advice = "Yours plants the same whatever the message."


class PlantsKnowingTheYear(NoisyForecast):
    advice = "Yours plants knowing the year. He knows only the message."

    def reading(self, data: Data) -> Data:
        return data.replace(says=np.eye(len(data.probability)))


class RentsAfterTheMessage(NoisyForecast):
    advice = "Yours hears the message before it rents the land."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.rented = cp.Variable(data.says.shape[1])

    def rent(self, data: Data) -> cp.Expression:
        heard = self.joint_probability(data).sum(axis=0)
        return data.rent * (heard @ self.rented)


class WeightedByTheLikelihood(NoisyForecast):
    advice = "`says` is a probability given the scenario. How likely is the pair?"

    def joint_probability(self, data: Data) -> Array:
        return data.says


class WeightedByThePosterior(NoisyForecast):
    advice = "Each message must count by the probability that it is heard."

    def joint_probability(self, data: Data) -> Array:
        joint = super().joint_probability(data)
        return joint / joint.sum(axis=0)


class NoIdleLandWithNoise(NoIdleLand, NoisyForecast):
    """The same mistake and advice, in the model with a noisy forecast."""


@exercise
def noisy_forecast() -> Model:
    likelihoods = (
        [[0.98, 0.02], [0.9, 0.1], [0.15, 0.85]],
        [[0.7, 0.3, 0], [0.05, 0.25, 0.7]],
        [[0.8, 0.2, 0], [0.2, 0.7, 0.1], [0, 0.3, 0.7], [0.1, 0.1, 0.8]],
    )
    trials = {
        when: Data(**vars(tenant), says=says)
        for (when, tenant), says in zip(_TENANTS.items(), likelihoods, strict=True)
    }
    return Model(
        NoisyForecast.build,
        wrong_models(
            PlantingIgnoresTheMessage,
            PlantsKnowingTheYear,
            RentsAfterTheMessage,
            WeightedByTheLikelihood,
            WeightedByThePosterior,
            NoIdleLandWithNoise,
        ),
        trials=trials,
        random=("crop_yield", "says"),
    )


def jensen_gap_key(price: float) -> Number:
    """The key for an insured crop's expected income, less its income in the mean year."""
    harvest = np.array([100, 200])
    p = np.array([0.25, 0.75])
    guarantee = 150

    def excess(p: np.ndarray, guarantee: float) -> float:
        return price * (p @ np.maximum(harvest, guarantee) - max(p @ harvest, guarantee))

    right = excess(p, guarantee)
    mistakes = {
        "The two harvests are not equally likely.": excess(np.full(2, 0.5), guarantee),
        "That would be so without insurance. Add the indemnity.": excess(p, 0),
        "The premium is paid in the mean year too.": right - 10,
    }
    return Number(right, mistakes)


@exercise
def reverse_jensen() -> Number:
    key = jensen_gap_key(5)
    slips = {
        "That is the poor year's shortfall in bushels. Price it, and weight it.": 150 - 100,
    }
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)
