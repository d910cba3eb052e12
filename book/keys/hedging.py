"""Keys for the chapter on progressive hedging."""

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, FORESIGHT, UNWEIGHTED, Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.twostage import Scenario, TwoStageLP, textbook_farmer

TONS = np.arange(0, 60.5, 0.5)  # up to what the shed holds


def _hay_bill(eaten: float, price: float) -> Array:
    """An adviser's cost at each of TONS, with his price added to the fall's."""
    return (100 + price) * TONS + 300 * np.maximum(eaten - TONS, 0)


@exercise
def bound() -> Number:
    p = np.array([0.6, 0.4])
    rebate = 140

    def bills(surcharge: float) -> Array:
        return np.array([_hay_bill(20, -rebate), _hay_bill(50, surcharge)])

    balanced = bills(rebate * p[0] / p[1])
    return Number(
        p @ balanced.min(axis=1),
        {
            "The prices must balance when weighted by probability.": p @ bills(rebate).min(axis=1),
            "Weight the two advisers by their probabilities.": balanced.min(axis=1).mean(),
            "At these prices the advisers change their plans.": (
                p @ balanced[[0, 1], np.searchsorted(TONS, [20, 50])]
            ),
            "Would the hard adviser still buy in the fall?": (
                p @ balanced[[0, 1], np.searchsorted(TONS, [60, 50])]
            ),
        },
        tolerance=0.5,
    )


class BundledHay(Formulation):
    """Each bundle has one fall purchase. In midwinter, the positive part of the lack is bought."""

    def variables(self, data: Data) -> None:
        self.bought = cp.Variable(len(data.surcharge), bounds=[0, data.shed])  # tons, by bundle

    def fall_cost(self, data: Data) -> cp.Expression:
        price = data.fall_price + data.surcharge
        return cp.multiply(price, self.bought)[data.bundle]

    def midwinter_cost(self, data: Data) -> cp.Expression:
        return data.midwinter_price * cp.pos(data.eaten - self.bought[data.bundle])

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.probability @ (self.fall_cost(data) + self.midwinter_cost(data)))


class PurchaseForEachWinter(BundledHay):
    advice = FORESIGHT

    def reading(self, data: Data) -> Data:
        alone = np.arange(len(data.bundle))
        return data.replace(bundle=alone, surcharge=data.surcharge[data.bundle])


class AverageWinterOfEachBundle(BundledHay):
    advice = AVERAGE

    def reading(self, data: Data) -> Data:
        chance = np.bincount(data.bundle, weights=data.probability)
        mean = np.bincount(data.bundle, weights=data.probability * data.eaten) / chance
        return data.replace(eaten=mean[data.bundle])


class OnePurchaseForAllBundles(BundledHay):
    advice = "Yours makes all the advisers agree. Each bundle has its own purchase."

    @rule
    def all_agree(self, data: Data) -> cp.Constraint:
        return self.bought == self.bought[0]


class SurchargesLeftOut(BundledHay):
    advice = "The surcharges are left out."

    def fall_cost(self, data: Data) -> cp.Expression:
        return data.fall_price * self.bought[data.bundle]


class SpareHaySold(BundledHay):
    advice = "Yours sells spare hay in midwinter."

    def midwinter_cost(self, data: Data) -> cp.Expression:
        return data.midwinter_price * (data.eaten - self.bought[data.bundle])


class EquallyLikelyWinters(BundledHay):
    advice = UNWEIGHTED

    def reading(self, data: Data) -> Data:
        winters = len(data.probability)
        return data.replace(probability=np.full(winters, 1 / winters))


@exercise
def bundled_hay() -> Model:
    hay = Data(
        probability=[0.5, 0.3, 0.2],
        eaten=[10, 30, 60],
        bundle=[0, 1, 0],
        surcharge=[-9, 21],
        fall_price=100,
        midwinter_price=300,
        shed=60,
    )
    trials = {
        "in the example": hay,
        "with a rebate that makes spare hay pay, up to the shed's limit": hay.replace(
            surcharge=[60, -140], shed=45
        ),
        "with a surcharge that makes midwinter cheaper": hay.replace(surcharge=[-90, 210], shed=70),
        "with five winters in three bundles": hay.replace(
            probability=[0.1, 0.3, 0.2, 0.25, 0.15],
            eaten=[55, 20, 35, 15, 80],
            bundle=[2, 0, 1, 2, 0],
            surcharge=[14, 21, -30],
            fall_price=120,
            midwinter_price=400,
        ),
    }
    mistakes = wrong_models(
        PurchaseForEachWinter,
        AverageWinterOfEachBundle,
        OnePurchaseForAllBundles,
        SurchargesLeftOut,
        SpareHaySold,
        EquallyLikelyWinters,
    )
    return Model(BundledHay.build, mistakes, trials=trials)


@exercise
def prices() -> Number:
    p = np.array([0.5, 0.3, 0.2])
    old = np.array([-20, 0, 50])
    tons = np.array([30, 40, 70])
    step = 2 * (tons - p @ tons)
    return Number(
        old + step,
        {
            "Weight the average by the probabilities.": old + 2 * (tons - tons.mean()),
            "That is the change. Add it to the old prices.": step,
            "Whoever wants more than the average should pay more, not less.": old - step,
            "The step is the whole penalty times the deviation.": old + step / 2,
        },
    )


@exercise
def adviser() -> Number:
    def choice(price: float, penalty: float) -> float:
        return float(TONS[np.argmin(_hay_bill(50, price) + penalty / 2 * (TONS - 30) ** 2)])

    return Number(
        choice(120, 20),
        {
            "Your price is left out.": choice(0, 20),
            "A positive price is a surcharge, not a rebate.": choice(-120, 20),
            "The penalty term has a half in front of it.": choice(120, 40),
            "The penalty is left out.": choice(120, 0),
            "Each ton bought now also saves one in midwinter.": choice(120 + 300, 20),
        },
    )


@exercise
def first_bound() -> Number:
    years = [textbook_farmer([factor]) for factor in (1.2, 1, 0.8)]
    alone = np.array([year.extensive_form().x for year in years])

    def lagrangian(penalty: float) -> float:
        priced = [
            TwoStageLP(c=year.c + penalty * away, A=year.A, b=year.b, scenarios=year.scenarios)
            for year, away in zip(years, alone - alone.mean(axis=0), strict=True)
        ]
        return float(np.mean([lp.extensive_form().objective for lp in priced]))

    return Number(
        lagrangian(0.5),
        {
            "That is the bound with no prices. Update them first.": lagrangian(0),
            "The prices have the wrong sign: copy minus average.": lagrangian(-0.5),
            "The deviations must be multiplied by the penalty.": lagrangian(1),
        },
        tolerance=1,
    )


def _insured_farm(rates: range) -> Data:
    """The chapter's table of plans, with nitrogen at 60 cents."""
    case = load_case("tiny").replace(nitrogen_price=0.6)
    plans = [Plan(t, "sidedress", *v) for v in [("none", None), ("yield", 0.85)] for t in rates]
    return Data(
        probability=case.scenarios.probability.tolist(),
        points=[[plan.rate / 100, plan.insurance != "none"] for plan in plans],
        costs=np.column_stack([-evaluate(case, plan).table.profit for plan in plans]),
    )


class Lotteries(Formulation):
    """Each scenario has a chance of drawing each plan.

    Every scenario's average plan is tied to that of the first.
    """

    def variables(self, data: Data) -> None:
        self.chance = cp.Variable(data.costs.shape, nonneg=True)  # scenarios x plans

    @rule
    def one_draw(self, data: Data) -> cp.Constraint:
        return cp.sum(self.chance, axis=1) == 1

    @rule
    def same_average(self, data: Data) -> cp.Constraint:
        average = self.chance @ data.points
        return average == average[[0]]

    def objective(self, data: Data) -> cp.Minimize:
        cost = cp.sum(cp.multiply(data.costs, self.chance), axis=1)
        return cp.Minimize(data.probability @ cost)


class OnlyFirstEntryAgrees(Lotteries):
    advice = "The averages must agree in every entry of the plan."

    def same_average(self, data: Data) -> cp.Constraint:
        average = self.chance @ data.points[:, 0]
        return average == average[0]


class BinaryChances(Lotteries):
    advice = (
        "Each scenario needs a lottery of its own, with chances that may be fractions. "
        f"If yours has that: {AVERAGE}"
    )

    def variables(self, data: Data) -> None:
        self.chance = cp.Variable(data.costs.shape, boolean=True)


@exercise
def lottery() -> Model:
    trials = {
        "in the example": _insured_farm(range(0, 241, 20)),
        "with a quarrel over each entry": Data(
            probability=[0.7, 0.3],
            points=[[0, 0], [0, 1], [1, 0], [1, 1]],
            costs=[[20, 50, 60, 25], [70, 10, 15, 80]],
        ),
        "with a hump in one scenario": Data(
            probability=[0.2, 0.5, 0.3],
            points=[[0], [1], [3]],
            costs=[[10, 60, 20], [50, 15, 45], [40, 30, 5]],
        ),
    }
    mistakes = wrong_models(OnlyFirstEntryAgrees, BinaryChances)
    return Model(Lotteries.build, mistakes, trials=trials, random=("costs",))


@exercise
def branch() -> Number:
    def best_bound(rates: range) -> float:
        """By its dual: each scenario mixes plans, and the mixtures have one average, x."""
        table = _insured_farm(rates)
        W = np.vstack([table.points.T, np.ones(len(table.points))])
        T = -np.eye(3, 2)
        h = np.array([0, 0, 1])
        mixtures = [
            Scenario(p, q, np.r_[T, -T], np.r_[W, -W], np.r_[h, -h])
            for p, q in zip(table.probability, table.costs, strict=True)
        ]
        return TwoStageLP(c=[0, 0], scenarios=mixtures).extensive_form().objective

    sides = best_bound(range(0, 181, 20)), best_bound(range(200, 241, 20))
    return Number(
        min(sides),
        {
            "That bounds one branch only. The best plan may be in the other.": max(sides),
            "That is the bound before branching.": best_bound(range(0, 241, 20)),
            "The branches are alternatives, not scenarios: do not average them.": sum(sides) / 2,
        },
    )
