"""The answer keys of the chapter on what cleaner water costs the farmer."""

import cvxpy as cp
import numpy as np

from farmlib import paper
from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, nitrate
from farmlib.files.loading import load_case
from farmlib.search.arrays import profit_curve, profit_table
from farmlib.search.methods import solve


@exercise
def claim_chance() -> Number:
    bushels = 0.35
    price = 4.00
    cost = 0.40
    return Number(
        1 - cost / (bushels * price),
        {
            "That is the chance of no claim.": cost / (bushels * price),
            "Turn the extra bushels into dollars first.": 1 - cost / bushels,
            "The bushels that a pound adds are left out.": 1 - cost / price,
        },
        tolerance=0.006,
    )


@exercise
def expected_nitrate() -> Number:
    rate = 220
    shares = np.array([1, 0.75, 0.5])
    p = np.array([0.5, 0.3, 0.2])
    each = nitrate(rate * shares)
    return Number(
        p @ each,
        {
            "That is the nitrate at the mean, and the curve bends.": nitrate(rate * p @ shares),
            "That is the nitrate if the whole plan is applied.": nitrate(rate),
            "The three summers are not equally likely.": each.mean(),
        },
        tolerance=0.06,
    )


@exercise
def walk_away() -> Number:
    case = load_case("paper-corn-corn")
    profits = profit_table(case, [150], timing="sidedress").expected_profit.to_numpy()
    premiums = np.array([policy.premium for policy in case.policies[1:]])
    net = profits[1:] - profits[0]
    factors = 1 + net / premiums
    return Number(
        factors.max(),
        {
            "That is the rise. The factor includes the premium she pays now.": factors.max() - 1,
            "That is when she drops today's best policy. Another outlasts it.": (
                factors[net.argmax()]
            ),
            "That is when the first policy stops paying its way, not the last.": factors.min(),
        },
    )


def profit_and_nitrate(case: Case) -> tuple[Array, Array]:
    """The best profit and the nitrate at each whole-number rate."""
    curve = profit_curve(case)
    return curve.expected_profit.to_numpy(), nitrate(curve.rate)


@exercise
def tipping_charge() -> Number:
    profit, water = profit_and_nitrate(load_case("iowa-soybean-corn"))
    slopes = (profit[1:] - profit[0]) / (water[1:] - water[0])
    best = profit.argmax()
    jump = slopes.argmax() + 1
    return Number(
        slopes.max(),
        {
            "She lowers her rate as the charge rises, before she jumps.": slopes[best - 1],
            "She pays the charge at a rate of zero too.": (profit[jump] - profit[0]) / water[jump],
        },
        tolerance=0.06,
    )


class Planner(Formulation):
    """A binary picks each group's limit, and its reply to each limit is worked out beforehand.

    The nitrate removed is counted by the group that it came from, in each scenario.
    """

    def variables(self, data: Data) -> None:
        self.limit = cp.Variable(data.profit.shape, boolean=True)
        self.removed = cp.Variable((len(data.share), len(data.probability)), nonneg=True)

    def nitrate_left(self, data: Data) -> cp.Expression:
        """The nitrate from each group in each scenario, after treatment."""
        water = []
        for group, profit in enumerate(data.profit):
            replies = [profit[: limit + 1].argmax() for limit in range(len(profit))]
            water.append(data.nitrate[:, replies] @ self.limit[group])
        return cp.vstack(water) - self.removed

    @rule
    def one_limit(self, data: Data) -> cp.Constraint:
        return cp.sum(self.limit, axis=1) == 1

    @rule
    def standard(self, data: Data) -> cp.Constraint:
        return data.share @ self.nitrate_left(data) <= data.standard

    def profit_forgone(self, data: Data) -> cp.Expression:
        """What an acre of each group loses under its limit."""
        best = data.profit.max(axis=1, keepdims=True)
        best_within_limit = np.maximum.accumulate(data.profit, axis=1)
        return cp.sum(cp.multiply(best - best_within_limit, self.limit), axis=1)

    def payments(self, data: Data) -> cp.Expression:
        return data.share @ self.profit_forgone(data)

    def objective(self, data: Data) -> cp.Minimize:
        treatment = data.treatment * data.share @ self.removed @ data.probability
        return cp.Minimize(self.payments(data) + treatment)


class BlendOfLimits(Planner):
    advice = "Yours blends several rates in one group."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.limit = cp.Variable(self.limit.shape, bounds=[0, 1])


class StandardForEachGroup(Planner):
    advice = "Only the mixed water is treated, not each group's."

    def standard(self, data: Data) -> cp.Constraint:
        return self.nitrate_left(data) <= data.standard


class OneLimitForAllGroups(Planner):
    advice = "The groups need not all have the same limit."

    @rule
    def same_limit(self, data: Data) -> cp.Constraint:
        return self.limit == self.limit[:1]


class CreditForCleanWater(Planner):
    advice = "Water that beats the standard earns nothing."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.removed = cp.Variable(self.removed.shape)


class PaymentsNotWeightedByLand(Planner):
    advice = "A group's payment counts in proportion to its land."

    def payments(self, data: Data) -> cp.Expression:
        return cp.sum(self.profit_forgone(data))


@exercise
def planner() -> Model:
    basin = Data(
        probability=[0.7, 0.3],
        nitrate=[[6, 8, 11, 15], [9, 12, 17, 24]],
        share=[0.3, 0.7],
        profit=[[560, 550, 600, 617], [570, 630, 643, 640]],
        standard=12,
        treatment=10,
    )
    return Model(
        Planner.build,
        wrong_models(
            BlendOfLimits,
            StandardForEachGroup,
            OneLimitForAllGroups,
            CreditForCleanWater,
            PaymentsNotWeightedByLand,
        ),
        trials={
            "in the example": basin,
            "with dear treatment": basin.replace(treatment=40),
            "with a strict standard": basin.replace(standard=8, treatment=15),
            "with three groups": Data(
                probability=[0.2, 0.5, 0.3],
                nitrate=[[5, 8, 12], [7, 11, 16], [8, 14, 22]],
                share=[0.5, 0.2, 0.3],
                profit=[[540, 530, 610], [560, 620, 625], [500, 570, 600]],
                standard=13,
                treatment=12,
            ),
        },
        random=("nitrate",),
    )


def minimum_rate_key(limit: int) -> Number:
    """The key for the minimum rate at which living on the policy is no better than this limit."""
    rows = paper.results().query("quantity == 'forgone' and rotation == 'corn-corn'")
    forgone = dict(zip(rows["at"], rows.paper, strict=True))
    cost = 0.40
    return Number(
        (forgone[limit] - forgone[0]) / cost,
        {
            "That is in dollars. How many pounds does it buy?": forgone[limit] - forgone[0],
            "Living on the policy already costs her something at zero.": forgone[limit] / cost,
        },
        tolerance=0.6,
    )


@exercise
def least_minimum() -> Number:
    key = minimum_rate_key(118)
    slips = {
        "That is the profit forgone at the limit. Compare it with living on the policy.": 38.58,
    }
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)


@exercise
def own_history() -> Number:
    case = load_case("paper-corn-corn")
    rate = 100

    def profit(earned_at: float, insurance: str | None = None) -> float:
        years = evaluate(case, Plan(earned_at, "sidedress")).table
        farm = case.replace(average_yield=years.probability @ years.harvest)
        return solve(farm, rate=rate, timing="sidedress", insurance=insurance).expected_profit

    return Number(
        profit(rate),
        {
            "That keeps the old guarantee.": solve(case, rate=rate).expected_profit,
            "She may still buy a policy, on the new guarantee.": profit(rate, insurance="none"),
            "Her history comes from the rate that she uses now.": profit(solve(case).plan.rate),
        },
    )
