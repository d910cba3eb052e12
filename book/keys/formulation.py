"""The answer keys of the chapter on weak and strong formulations."""

import cvxpy as cp
import numpy as np

from farmlib import solvers
from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

# The farm of tight and hull.
PRICE = 5  # $/bu
GUARANTEE = 160  # bu/acre
HARVEST = 200  # bu/acre
LEAST, MOST = 80, 240  # the bounds on the harvest


def _big_m_claim(m1: float, m2: float) -> float:
    return m2 * (PRICE * (GUARANTEE - HARVEST) + m1) / (m1 + m2)


@exercise
def tight() -> Number:
    m1 = PRICE * MOST
    m2 = PRICE * (GUARANTEE - LEAST)
    return Number(
        _big_m_claim(m1, m2),
        {
            "That is the true claim. Let q be a fraction.": 0,
            "The first M must also leave room for a farmer who buys no policy.": (
                _big_m_claim(PRICE * (MOST - GUARANTEE), m2)
            ),
            "The two ceilings need different values of M.": _big_m_claim(m1, m1),
            "The harvest is never 0, so the largest claim is less than the whole guarantee.": (
                _big_m_claim(m1, PRICE * GUARANTEE)
            ),
        },
    )


def weak_link_key(x: float) -> Number:
    """The key for the most that (7i) allows over both windows, when a timing's binary is x."""
    z = np.array([0.7, 0.3])
    return Number(
        float(np.sum((x + z) / 2)),
        {
            "That is what the equalities allow. Use (7i) alone.": x,
            "That is one planting window. Add the other.": (x + z[0]) / 2,
            "Row (7i) has a 2 in front of alpha.": float(np.sum(x + z)),
        },
        tolerance=0.005,
    )


@exercise
def borrowed() -> Number:
    key = weak_link_key(0.4)
    slips = {
        "That is the share planted on time. Write (7i) for each window.": 0.7,
    }
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)


@exercise
def hull() -> Number:
    largest = PRICE * (GUARANTEE - LEAST)
    q = (MOST - HARVEST) / (MOST - LEAST)
    return Number(
        q * largest,
        {
            "That is the true claim. Let q be a fraction.": 0,
            "That gives the claim the share of the good harvest. Swap the shares.": (
                (1 - q) * largest
            ),
            "The part that claims still has a harvest. Take it off the guarantee.": (
                q * PRICE * GUARANTEE
            ),
            "That is what the big-M rows allow.": _big_m_claim(PRICE * MOST, largest),
        },
    )


class OneBuyer(Formulation):
    """Each buyer's lot is a weighted sum of the smallest and the largest that it can be.

    The two weights add up to the binary that chooses the buyer, so the relaxation is the convex
    hull of each scenario's choice.
    """

    def variables(self, data: Data) -> None:
        self.acres = cp.Variable(bounds=[0, data.land])
        self.chosen = cp.Variable(data.price.shape, boolean=True)
        self.weight_on_smallest = cp.Variable(data.price.shape, nonneg=True)
        self.weight_on_largest = cp.Variable(data.price.shape, nonneg=True)

    def smallest_lot(self, data: Data) -> Array:
        return np.broadcast_to(data.least, data.price.shape)

    def largest_lot(self, data: Data) -> Array:
        return np.minimum(data.most, data.harvest[:, None] * data.land)

    def lots(self, data: Data) -> cp.Expression:
        """The bushels that each buyer takes in each scenario."""
        small = cp.multiply(self.smallest_lot(data), self.weight_on_smallest)
        large = cp.multiply(self.largest_lot(data), self.weight_on_largest)
        return small + large

    @rule
    def weights_add_up(self, data: Data) -> cp.Constraint:
        return self.weight_on_smallest + self.weight_on_largest == self.chosen

    @rule
    def lot_is_possible(self, data: Data) -> cp.Constraint:
        possible = self.smallest_lot(data) <= self.largest_lot(data)
        return self.chosen <= possible

    @rule
    def one_buyer(self, data: Data) -> cp.Constraint:
        return cp.sum(self.chosen, axis=1) == 1

    @rule
    def whole_crop_is_sold(self, data: Data) -> cp.Constraint:
        return cp.sum(self.lots(data), axis=1) == data.harvest * self.acres

    def objective(self, data: Data) -> cp.Maximize:
        sales = cp.sum(cp.multiply(data.price, self.lots(data)), axis=1)
        fees = self.chosen @ data.fee
        return cp.Maximize(data.probability @ (sales - fees) - data.cost * self.acres)


class CropSharedAmongBuyers(OneBuyer):
    advice = "Yours shares a crop among buyers. It all goes to one."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.chosen = cp.Variable(self.chosen.shape, bounds=[0, 1])


class NoFees(OneBuyer):
    advice = "The buyers' fees are left out."

    def reading(self, data: Data) -> Data:
        return data.replace(fee=np.zeros_like(data.fee))


class NoSmallestLot(OneBuyer):
    advice = "A buyer refuses a lot that is too small."

    def reading(self, data: Data) -> Data:
        return data.replace(least=np.zeros_like(data.least))


class CropLeftUnsold(OneBuyer):
    advice = "Yours leaves part of a crop unsold."

    def whole_crop_is_sold(self, data: Data) -> cp.Constraint:
        return cp.sum(self.lots(data), axis=1) <= data.harvest * self.acres


class LotsNotBoundedByTheLand(OneBuyer):
    """Its optima are right, so only the demand on its relaxation finds it out."""

    advice = (
        "But its relaxation is weaker than the convex hull of each scenario's choice. Does each "
        "buyer have a copy of the first stage, and does that copy obey every bound that you know?"
    )

    def largest_lot(self, data: Data) -> Array:
        return np.broadcast_to(data.most, data.price.shape)


def _as_tight_as_the_hull(data: Data, problem: cp.Problem) -> str | None:
    sign = 1 if isinstance(problem.objective, cp.Maximize) else -1
    bound = sign * solvers.relaxation(problem)
    hull_bound = solvers.relaxation(OneBuyer.build(data))
    if bound > hull_bound + 1e-6 * (1 + abs(hull_bound)):
        return LotsNotBoundedByTheLand.advice
    return None


@exercise
def one_buyer() -> Model:
    base = Data(
        probability=[0.3, 0.5, 0.2],
        harvest=[100, 150, 200],
        price=[[4.0, 6.0, 5.0], [3.5, 5.5, 4.6], [3.0, 5.0, 4.2]],
        fee=[0, 1500, 4000],
        least=[0, 2000, 12000],
        most=[50000, 9000, 40000],
        land=100,
        cost=560,
    )
    return Model(
        OneBuyer.build,
        wrong_models(
            CropSharedAmongBuyers, NoFees, NoSmallestLot, CropLeftUnsold, LotsNotBoundedByTheLand
        ),
        trials={
            "in the example": base,
            "with a crop that is cheap to grow": base.replace(cost=250),
            "with a buyer who wants only large lots": Data(
                probability=[0.7, 0.3],
                harvest=[160, 110],
                price=[[3.0, 5.0], [3.5, 5.5]],
                fee=[100, 800],
                least=[0, 7000],
                most=[30000, 10000],
                land=60,
                cost=500,
            ),
            "with a crop that does not pay, and a fee due all the same": base.replace(
                cost=900, fee=[200, 1500, 4000]
            ),
        },
        random=("harvest", "price"),
        demand=_as_tight_as_the_hull,
    )


@exercise
def left_over() -> Number:
    from farmlib.formulations import LADDER

    case = load_case("tiny")
    plan = Plan(160, "fall", "revenue", 0.85)
    model = LADDER["disaggregated"](case)
    truth = evaluate(case, plan).expected_profit
    t, x, y = (model.variables[name] for name in "txy")
    bought = y[case.policies.index(case.policy(plan))] == 1
    bound = model.subject_to(t == plan.rate, x[0] == 1, bought).relaxation()
    return Number(
        bound - truth,
        {
            "That is the relaxation itself. Take away what the plan really earns.": bound,
            "Compare with what this plan earns, not with the best plan.": (
                bound - solve(case).expected_profit
            ),
            "The rate is still free. Fix it too.": (
                model.subject_to(x[0] == 1, bought).relaxation() - truth
            ),
        },
    )


@exercise
def budget() -> Number:
    case = load_case("tiny")
    loan = 60
    listed = -np.inf
    true = -np.inf
    for timing in TIMINGS:
        rates = candidate_rates(case, timing)
        for kind, coverage, premium in case.policies:
            most = (loan - premium) / case.nitrogen_price
            *old, new = (
                evaluate(case, Plan(t, timing, kind, coverage)).expected_profit
                for t in [*rates[rates <= most], most]
            )
            listed = max(listed, *old)
            true = max(true, *old, new)
    unlimited = solve(case).expected_profit
    return Number(
        true - listed,
        {
            "That is one model's profit. Give the difference between the two.": true,
            "That is what the candidates earn. Compare it with the other model.": listed,
            "One of your models has no budget. Add the row to both.": unlimited - listed,
            "That is what the budget costs the farmer. Compare the two models.": unlimited - true,
        },
    )


class DelayClause(Formulation):
    """There is a weight for each practice, uninsured and insured.

    Its income in each scenario is worked out beforehand, with the best planting that is allowed.
    """

    def sales(self, data: Data, harvest: Array) -> Array:
        return data.price[:, None] * harvest

    def claim(self, data: Data, harvest: Array, guarantee: float) -> Array:
        return data.projected_price * np.maximum(guarantee - harvest, 0)

    def income_on_time(self, data: Data, guarantee: float) -> Array:
        return self.sales(data, data.on_time) + self.claim(data, data.on_time, guarantee)

    def income_after_forced_delay(self, data: Data, guarantee: float) -> Array:
        return self.sales(data, data.late) + self.claim(data, data.late, guarantee)

    def income_after_chosen_delay(self, data: Data, guarantee: float) -> Array:
        return self.sales(data, data.late)

    def income_with_a_choice(self, data: Data, guarantee: float) -> Array:
        on_time = self.income_on_time(data, guarantee)
        return np.maximum(on_time, self.income_after_chosen_delay(data, guarantee))

    def profits(self, data: Data, guarantee: float, premium: float) -> Array:
        """The expected profit of each practice, under one policy."""
        if_forced = self.income_after_forced_delay(data, guarantee)
        if_free = self.income_with_a_choice(data, guarantee)
        income = data.forced * if_forced + (1 - data.forced) * if_free
        return data.probability @ income - data.cost - premium

    def variables(self, data: Data) -> None:
        self.weight = cp.Variable(2 * len(data.cost), nonneg=True)

    @rule
    def one_plan(self, data: Data) -> cp.Constraint:
        return cp.sum(self.weight) == 1

    def objective(self, data: Data) -> cp.Maximize:
        uninsured = self.profits(data, guarantee=0, premium=0)
        insured = self.profits(data, data.guarantee, data.premium)
        return cp.Maximize(np.concatenate([uninsured, insured]) @ self.weight)


class ClaimAfterAChosenDelay(DelayClause):
    advice = "Yours still pays after a delay that she chose."

    def income_after_chosen_delay(self, data: Data, guarantee: float) -> Array:
        return self.income_after_forced_delay(data, guarantee)


class NoClaimAfterAForcedDelay(DelayClause):
    advice = "A delay that was forced on her keeps its claim."

    def income_after_forced_delay(self, data: Data, guarantee: float) -> Array:
        return self.sales(data, data.late)


class NeverLateByChoice(DelayClause):
    advice = "She may still choose to plant late, with no claim."

    def income_with_a_choice(self, data: Data, guarantee: float) -> Array:
        return self.income_on_time(data, guarantee)


class NeverForcedLate(DelayClause):
    advice = "A wet spring can rule out planting on time."

    def reading(self, data: Data) -> Data:
        return data.replace(forced=np.zeros_like(data.forced))


class FreePolicy(DelayClause):
    advice = "Yours claims without paying for the policy."

    def reading(self, data: Data) -> Data:
        return data.replace(premium=0)


@exercise
def delay_clause() -> Model:
    base = Data(
        probability=[0.5, 0.3, 0.2],
        price=[4.0, 4.0, 2.0],
        on_time=[[180, 200], [150, 165], [100, 110]],
        late=[[165, 180], [125, 135], [80, 90]],
        forced=[[0, 0], [0, 1], [0, 0]],
        cost=[60, 70],
        guarantee=145,
        projected_price=4.0,
        premium=15,
    )
    return Model(
        DelayClause.build,
        wrong_models(
            ClaimAfterAChosenDelay,
            NoClaimAfterAForcedDelay,
            NeverLateByChoice,
            NeverForcedLate,
            FreePolicy,
        ),
        trials={
            "in the example": base,
            "with a frost that spares the late crop": base.replace(
                on_time=[[150, 160], [150, 165], [100, 110]],
                late=[[175, 190], [125, 135], [80, 90]],
            ),
            "with a policy that is not worth buying": base.replace(premium=90),
            "with a practice that is safe in a wet spring": Data(
                probability=[0.6, 0.4],
                price=[3.0, 5.0],
                on_time=[[130, 150, 140], [170, 190, 120]],
                late=[[110, 120, 115], [150, 130, 100]],
                forced=[[0, 0, 1], [0, 1, 1]],
                cost=[50, 80, 40],
                guarantee=150,
                projected_price=4.5,
                premium=20,
            ),
        },
        random=("price", "on_time", "late", "forced"),
    )
