"""The answer keys of the chapter on the L-shaped method."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.twostage import Scenario, TwoStageLP, textbook_farmer

# The hay that the herd eats in each winter, and that winter's probability.
EATEN = np.array([10, 30, 60])
CHANCES = np.array([0.5, 0.3, 0.2])
FALL, MIDWINTER = 100, 300  # $/ton


def _hay_cut(tons: float, weights: Array = CHANCES) -> Array:
    prices = weights * MIDWINTER * (tons < EATEN)
    return np.array([prices @ EATEN, -prices.sum()])


@exercise
def cut() -> Number:
    constant, slope = _hay_cut(20)
    return Number(
        [constant, slope],
        {
            "The constant is the line's height at zero, not at the plan tried.": [
                constant + 20 * slope,
                slope,
            ],
            "Q is the midwinter bill alone. Leave out the fall's hay.": [constant, slope + FALL],
            "Weight each winter by its probability.": _hay_cut(20, np.full(3, 1 / 3)),
            "In a winter with hay to spare, another ton saves nothing.": _hay_cut(0),
            "More hay lowers the bill. Check the slope's sign.": [constant, -slope],
        },
    )


def farmer_cut(lp: TwoStageLP, plan: list[int]) -> Array:
    """The constant and slopes of the recourse cost, by differences, away from its kinks."""
    points = plan - np.eye(4, 3, -1)
    values = np.array([lp.expected_cost(x) - lp.c @ x for x in points])
    slope = values[0] - values[1:]
    return np.r_[values[0] - slope @ plan, slope]


@exercise
def margins() -> Number:
    farmer = textbook_farmer()
    plan = [90, 90, 320]
    slope = farmer_cut(farmer, plan)[1:]
    return Number(
        -(farmer.c + slope),
        {
            "The planting cost is left out.": -slope,
            "That is the cut's slope, a cost. Add the planting, and turn it into profit.": slope,
            "That is the average year alone. Use all three.": -(
                farmer.c + farmer_cut(textbook_farmer([1]), plan)[1:]
            ),
        },
    )


@exercise
def bound() -> Number:
    first = _hay_cut(0)
    second = _hay_cut(40)
    tons = (first[0] - second[0]) / (second[1] - first[1])
    theta = first @ [1, tons]
    return Number(
        FALL * tons + theta,
        {
            "That is theta alone. Add the hay bought in the fall.": theta,
            "That is the master's plan. What does the master think it costs?": tons,
            "That is the plan's true cost, an upper bound. The master knows only its cuts.": (
                FALL * tons + _hay_cut(tons) @ [1, tons]
            ),
        },
        tolerance=0.5,
    )


class TrustRegion(Formulation):
    """The variables are the estimate, and each entry's steps up and down from the centre."""

    def variables(self, data: Data) -> None:
        self.up = cp.Variable(len(data.c), nonneg=True)
        self.down = cp.Variable(len(data.c), nonneg=True)
        self.theta = cp.Variable()

    def plan(self, data: Data) -> cp.Expression:
        return data.centre + self.up - self.down

    @rule
    def first_stage(self, data: Data) -> cp.Constraint:
        return data.A @ self.plan(data) <= data.b

    @rule
    def plan_is_nonnegative(self, data: Data) -> cp.Constraint:
        return self.plan(data) >= 0

    @rule
    def optimality_cuts(self, data: Data) -> cp.Constraint:
        return self.theta >= data.alpha + data.beta @ self.plan(data)

    @rule
    def box(self, data: Data) -> cp.Constraint:
        return self.up + self.down <= data.radius

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.c @ self.plan(data) + self.theta)


class NoBox(TrustRegion):
    advice = "Yours has no box, or one that never binds."

    def box(self, data: Data) -> list[cp.Constraint]:
        return []


class RadiusReadAsWidth(TrustRegion):
    advice = "The radius reaches from the centre to each side."

    def reading(self, data: Data) -> Data:
        return data.replace(radius=data.radius / 2)


class RadiusSharedAmongEntries(TrustRegion):
    advice = "Each entry may move by the whole radius, whatever the others do."

    def box(self, data: Data) -> cp.Constraint:
        return cp.sum(self.up + self.down) <= data.radius


class NegativeAmounts(TrustRegion):
    advice = "The box does not replace the plan's own limits. Can an amount be negative?"

    def plan_is_nonnegative(self, data: Data) -> list[cp.Constraint]:
        return []


class NonnegativeEstimate(TrustRegion):
    advice = "Yours keeps an estimate from going below zero. A recourse can earn money."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.theta = cp.Variable(nonneg=True)


@exercise
def box() -> Model:
    hay = Data(
        c=[FALL], A=[[1]], b=[60], alpha=[9600, 0], beta=[[-300], [0]], centre=[60], radius=5
    )
    farmer = textbook_farmer()
    cuts = np.array([farmer_cut(farmer, plan) for plan in ([200, 150, 150], [90, 90, 320])])
    land = Data(
        c=np.array(farmer.c),
        A=[[1, 1, 1]],
        b=[500],
        alpha=cuts[:, 0],
        beta=cuts[:, 1:],
        centre=[200, 150, 150],
        radius=20,
    )
    feeds = Data(
        c=[FALL, 150],
        A=[[1, 1]],
        b=[60],
        alpha=[10_800],
        beta=[[-300, -120]],
        centre=[10, 2],
        radius=6,
    )
    return Model(
        TrustRegion.build,
        wrong_models(
            NoBox, RadiusReadAsWidth, RadiusSharedAmongEntries, NegativeAmounts, NonnegativeEstimate
        ),
        trials={
            "in the example, where the box must stop a step down": hay,
            "with a wide box": hay.replace(radius=40),
            "where both the box and the land must stop a step up": land,
            "with a centre near the edge": feeds,
        },
    )


class MulticutMaster(Formulation):
    """Each scenario's cuts are weighted by its probability, so the estimates simply add up."""

    def variables(self, data: Data) -> None:
        self.x = cp.Variable(len(data.c), nonneg=True)
        self.theta = cp.Variable(len(data.probability))

    def cuts(self, data: Data) -> cp.Expression:
        """Their heights at x, with a row for each scenario and a column for each plan tried."""
        scenarios = zip(data.probability, data.prices, data.T, data.h, strict=True)
        return cp.vstack([p * prices @ (T @ self.x - h) for p, prices, T, h in scenarios])

    @rule
    def first_stage(self, data: Data) -> cp.Constraint:
        return data.A @ self.x <= data.b

    @rule
    def optimality_cuts(self, data: Data) -> cp.Constraint:
        return self.theta >= cp.max(self.cuts(data), axis=1)

    def expected_recourse(self, data: Data) -> cp.Expression:
        return cp.sum(self.theta)

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.c @ self.x + self.expected_recourse(data))


class SingleCuts(MulticutMaster):
    advice = "Those are single cuts. Keep the scenarios apart."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.theta = cp.Variable()

    def optimality_cuts(self, data: Data) -> cp.Constraint:
        return self.theta >= cp.sum(self.cuts(data), axis=0)


class NonnegativeScenarioEstimates(MulticutMaster):
    advice = NonnegativeEstimate.advice

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.theta = cp.Variable(self.theta.shape, nonneg=True)


class CutsUpsideDown(MulticutMaster):
    advice = "Your cuts are upside down. A dual price is what one more unit of a row saves."

    def reading(self, data: Data) -> Data:
        return data.replace(prices=-data.prices)


class ProbabilitiesCountedTwice(MulticutMaster):
    advice = "The probabilities are counted twice: in the cuts and in the objective."

    def expected_recourse(self, data: Data) -> cp.Expression:
        return data.probability @ self.theta


class ProbabilitiesLeftOut(MulticutMaster):
    advice = "Yours adds the estimates up. Weight each by its probability."

    def reading(self, data: Data) -> Data:
        return data.replace(probability=np.ones_like(data.probability))


def _after_trying(lp: TwoStageLP, plans: Sequence[Sequence[float]]) -> Data:
    """A problem's matrices, and each scenario's dual prices at each plan."""
    prices = [
        [-linprog(s.q, s.W, s.h - s.T @ np.array(plan)).ineqlin.marginals + 0.0 for plan in plans]
        for s in lp.scenarios
    ]
    return Data(
        c=np.array(lp.c),
        A=np.array(lp.A),
        b=np.array(lp.b),
        probability=[s.probability for s in lp.scenarios],
        T=[s.T + 0.0 for s in lp.scenarios],
        h=[s.h for s in lp.scenarios],
        prices=prices,
    )


@exercise
def multicut_master() -> Model:
    winters = [
        Scenario(p, [MIDWINTER], [[-1]], [[-1]], [-tons])
        for p, tons in zip(CHANCES, EATEN, strict=True)
    ]
    hay = TwoStageLP(c=[FALL], A=[[1]], b=[60], scenarios=winters)
    four_years = textbook_farmer([1.3, 1.1, 0.9, 0.6], [0.1, 0.4, 0.3, 0.2])
    two_years = textbook_farmer([1.2, 0.7], [0.8, 0.2])
    return Model(
        MulticutMaster.build,
        wrong_models(
            SingleCuts,
            NonnegativeScenarioEstimates,
            CutsUpsideDown,
            ProbabilitiesCountedTwice,
            ProbabilitiesLeftOut,
        ),
        trials={
            "in the example": _after_trying(textbook_farmer(), [[90, 90, 320], [200, 150, 150]]),
            "with hay for three winters": _after_trying(hay, [[0], [40]]),
            "with four unequal years": _after_trying(
                four_years, [[0, 0, 500], [300, 150, 50], [50, 160, 290]]
            ),
            "after one plan": _after_trying(two_years, [[150, 50, 300]]),
        },
        random=("T", "h", "prices"),
    )


@exercise
def drought() -> Number:
    def needed(multiplier: float) -> float:
        year = textbook_farmer([multiplier]).scenarios[0]
        return float(year.h[1] / year.T[1, 1])

    return Number(
        needed(0.6),
        {
            "That feeds the cattle in an average year. Use the drought's yield.": needed(1),
            "That is the bad year's cut. The drought is worse.": needed(0.8),
            "A feasibility cut is not weighted by its probability.": 0.01 * needed(0.6),
        },
    )


@exercise
def far_rent() -> Number:
    tons = np.array([2.5, 3, 20])
    planting = textbook_farmer().c
    extra = 28

    def best(*prices: float) -> float:
        return float((tons * prices - planting).max())

    return Number(
        best(170, 150, extra),
        {
            "Far out, the beet quota is long since filled.": best(170, 150, 36),
            "The planting cost is left out.": tons[2] * extra,
            "Far out, the cattle are fed. Grain is worth only its selling price.": (
                best(238, 210, extra)
            ),
            "That leaves out what beets fetch beyond the quota.": best(170, 150, 10),
            "That is an acre's worth at 500, where the quota still matters. Look far out.": (
                np.mean([24 * extra, 20 * extra, 16 * 36]) - planting[2]
            ),
        },
    )
