"""The answer keys of the chapter on risk."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import FORESIGHT, Data, Model, general_slips
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.risk import cvar


@exercise
def tail_by_hand() -> Number:
    profit = np.array([300, 540, 620, 700])
    p = np.array([0.04, 0.16, 0.30, 0.50])
    return Number(
        cvar(profit, p, 0.1),
        {
            "That counts all of the outcome on the tail's edge. Split it.": cvar(profit, p, 0.2),
            "That is where the tail ends, the VaR. Average over the tail.": profit[1],
            "The worst outcome alone does not fill the tail.": profit[0],
            "Weight each outcome by its probability inside the tail.": profit[:2].mean(),
            "Divide by the tail's probability, to make it an average.": cvar(profit, p, 0.1) * 0.1,
        },
        tolerance=0.5,
    )


class CVaRFloor(Formulation):
    """Each scenario has a copy of the acres, and nonanticipativity makes the copies equal.

    The trades and the shortfalls are functions of those, and so need no variables.
    """

    def variables(self, data: Data) -> None:
        self.acres = cp.Variable(data.crop_yield.shape, nonneg=True)
        self.threshold = cp.Variable()

    def profit(self, data: Data) -> cp.Expression:
        surplus = cp.multiply(data.crop_yield, self.acres) - data.need[None, :]
        buying = cp.multiply(data.buying_price[None, :], surplus)
        selling = cp.multiply(data.selling_price[None, :], surplus)
        return cp.sum(cp.minimum(buying, selling), axis=1) - self.acres @ data.planting_cost

    def mean_shortfall(self, data: Data) -> cp.Expression:
        return data.probability @ cp.pos(self.threshold - self.profit(data))

    def cvar(self, data: Data) -> cp.Expression:
        return self.threshold - self.mean_shortfall(data) / data.tail

    @rule
    def land(self, data: Data) -> cp.Constraint:
        return cp.sum(self.acres, axis=1) <= data.land

    @rule
    def floor(self, data: Data) -> cp.Constraint:
        return self.cvar(data) >= data.floor

    @rule
    def nonanticipativity(self, data: Data) -> list[cp.Constraint]:
        return [copy == self.acres[0] for copy in self.acres]

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(data.probability @ self.profit(data))


class FloorInEveryScenario(CVaRFloor):
    advice = (
        "That holds every scenario to the floor. The lender asks only about the tail's average."
    )

    def floor(self, data: Data) -> cp.Constraint:
        return self.profit(data) >= data.floor


class TailOfTheWrongSize(CVaRFloor):
    advice = "Your tail is the wrong size: data.tail is the share inside it."

    def reading(self, data: Data) -> Data:
        return data.replace(tail=1 - data.tail)


class ShortfallNotDividedByTheTail(CVaRFloor):
    advice = (
        "Your floor does not hold the tail. Check each shortfall: its sign, the profit that it "
        "uses, and the rate at which it is charged."
    )

    def cvar(self, data: Data) -> cp.Expression:
        return self.threshold - self.mean_shortfall(data)


class MaximisesTheCVaR(CVaRFloor):
    advice = "That is the best CVaR. She maximises the mean."

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(self.cvar(data))


class NonnegativeThreshold(CVaRFloor):
    advice = "The tail can end at a loss, so the threshold may have either sign."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.threshold = cp.Variable(nonneg=True)


class NoIdleLand(CVaRFloor):
    advice = "She may leave land idle."

    def land(self, data: Data) -> cp.Constraint:
        return cp.sum(self.acres, axis=1) == data.land


class PlantsKnowingTheYields(CVaRFloor):
    """It replaces the general slip, which would give each scenario a floor of its own."""

    advice = FORESIGHT

    def nonanticipativity(self, data: Data) -> list[cp.Constraint]:
        return []


@exercise
def cvar_floor() -> Model:
    base = Data(
        probability=[0.4, 0.35, 0.17, 0.08],
        crop_yield=[[2.6, 4.6], [2.4, 3.6], [2.3, 1.6], [1.8, 0.6]],
        planting_cost=[150, 230],
        need=[100, 120],
        buying_price=[238, 210],
        selling_price=[170, 160],
        land=500,
        tail=0.2,
        floor=40_000,
    )
    mistakes = wrong_models(
        FloorInEveryScenario,
        TailOfTheWrongSize,
        ShortfallNotDividedByTheTail,
        MaximisesTheCVaR,
        NonnegativeThreshold,
        NoIdleLand,
        PlantsKnowingTheYields,
    )
    return Model(
        CVaRFloor.build,
        general_slips(CVaRFloor.build, ("crop_yield",)) | mistakes,
        trials={
            "in the example": base,
            "with only risky crops and a lender who allows a loss": base.replace(
                probability=[0.7, 0.2, 0.1],
                crop_yield=[[2.6, 4.0], [0.6, 1.0], [0.3, 0.2]],
                need=[20, 10],
                tail=0.25,
                floor=-20_000,
            ),
            "with three crops and a wide tail": Data(
                probability=[0.15, 0.1, 0.4, 0.3, 0.05],
                crop_yield=[[2.2, 5, 2], [2.4, 0.8, 5], [2.3, 5.5, 4], [2.2, 1.6, 3], [1.2, 1, 1]],
                planting_cost=[150, 230, 260],
                need=[50, 100, 0],
                buying_price=[238, 210, 120],
                selling_price=[170, 150, 90],
                land=300,
                tail=0.6,
                floor=25_000,
            ),
            "with a lender who asks for little": base.replace(
                probability=[0.75, 0.25], crop_yield=[[2.8, 3.0], [2.0, 2.0]], tail=0.4, floor=1_000
            ),
        },
    )


@exercise
def highest_premium() -> Number:
    case = load_case("iowa-soybean-corn")
    bare = evaluate(case, Plan(130, "split")).table
    covered = evaluate(case, Plan(130, "split", "revenue", 0.85))

    def worth(weight: float, tail: float) -> float:
        both = np.array([bare.profit, bare.profit + covered.table.indemnity])
        p = bare.probability.to_numpy()
        return float(np.diff((1 - weight) * (both @ p) + weight * cvar(both, p, tail))[0])

    right = worth(0.25, 0.05)
    return Number(
        right,
        {
            "That is the gain after paying the case's premium. Give the whole price.": (
                right - covered.premium
            ),
            "That is what a risk-neutral farmer would pay.": covered.expected_indemnity,
            "The two weights are the wrong way round.": worth(0.75, 0.05),
            "This farmer's tail is narrower than the chapter's.": worth(0.25, 0.1),
        },
        tolerance=0.02,
    )


class JointChance(Formulation):
    """A binary says whether each need is met in each winter.

    A winter's binaries must agree, and that makes the chance constraint a joint one.
    """

    def variables(self, data: Data) -> None:
        self.tons = cp.Variable(len(data.price), nonneg=True)
        self.met = cp.Variable(data.need.shape, boolean=True)

    @rule
    def chance(self, data: Data) -> cp.Constraint:
        return data.probability @ self.met >= 1 - data.risk

    @rule
    def needs(self, data: Data) -> list[cp.Constraint]:
        supply = self.tons @ data.content
        return [supply >= cp.multiply(need, self.met[s]) for s, need in enumerate(data.need)]

    @rule
    def all_nutrients_together(self, data: Data) -> list[cp.Constraint]:
        return [nutrient == self.met[:, 0] for nutrient in self.met.T]

    def objective(self, data: Data) -> cp.Minimize:
        return cp.Minimize(data.price @ self.tons)


class IndividualChanceConstraints(JointChance):
    advice = (
        "That gives each nutrient a chance constraint of its own. A winter counts as a miss "
        "if any one of them runs short."
    )

    def all_nutrients_together(self, data: Data) -> list[cp.Constraint]:
        return []


class RiskSharedAmongNutrients(IndividualChanceConstraints):
    advice = "Sharing the risk out among the nutrients is safe, but can cost too much."

    def reading(self, data: Data) -> Data:
        nutrients = data.need.shape[1]
        return data.replace(risk=data.risk / nutrients)


class RiskReadAsReliability(JointChance):
    advice = "data.risk is the chance of a miss, and not of a winter that is covered."

    def reading(self, data: Data) -> Data:
        return data.replace(risk=1 - data.risk)


class EveryWinterCovered(JointChance):
    advice = "That covers every winter. He may give up on some."

    def reading(self, data: Data) -> Data:
        return data.replace(risk=0)


class PartOfAWinterCovered(JointChance):
    advice = "A winter is covered or it is not: he cannot give up on part of one."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.met = cp.Variable(self.met.shape, bounds=[0, 1])


@exercise
def joint_chance() -> Model:
    base = Data(
        probability=[0.55, 0.17, 0.12, 0.1, 0.06],
        need=[[60, 10], [70, 12], [95, 11], [65, 19], [100, 20]],
        content=[[0.5, 0.06], [0.75, 0.45]],
        price=[90, 380],
        risk=0.2,
    )
    return Model(
        JointChance.build,
        wrong_models(
            IndividualChanceConstraints,
            RiskSharedAmongNutrients,
            RiskReadAsReliability,
            EveryWinterCovered,
            PartOfAWinterCovered,
        ),
        trials={
            "in the example": base,
            "with a risk that two winters use up exactly": base.replace(
                probability=[0.5, 0.25, 0.125, 0.125],
                need=[[50, 9], [60, 10], [90, 9], [55, 18]],
                risk=0.25,
            ),
            "with three nutrients and a feed that is not worth buying": Data(
                probability=[0.4, 0.25, 0.14, 0.09, 0.07, 0.05],
                need=[[60, 9, 1], [64, 10, 1], [90, 10, 1], [62, 17, 1], [60, 9, 4], [75, 14, 2]],
                content=np.array([[50, 6, 0.5], [75, 45, 1], [0, 0, 30], [45, 5, 0.5]]) / 100,
                price=[90, 380, 600, 140],
                risk=0.22,
            ),
            "with a need so large that a small M fails": base.replace(
                probability=[0.85, 0.11, 0.04], need=[[40, 8], [3_000, 500], [45, 12]], risk=0.12
            ),
        },
        random=("need",),
    )


class SafestRate(Formulation):
    """A binary says whether each scenario claims. One that does gives up its sales.

    The shortfalls are functions of the profits, and so need no variables.
    """

    def variables(self, data: Data) -> None:
        self.rate = cp.Variable(bounds=[0, data.max_rate])
        self.response = cp.Variable(len(data.probability))
        self.claims = cp.Variable(len(data.probability), boolean=True)
        self.threshold = cp.Variable()

    @rule
    def no_sales_with_a_claim(self, data: Data) -> cp.Constraint:
        return self.response <= 1 - self.claims

    @rule
    def response_curve(self, data: Data) -> list[cp.Constraint]:
        applied = data.share * self.rate
        pieces = zip(data.intercept, data.slope, strict=True)
        return [self.response <= intercept + slope * applied for intercept, slope in pieces]

    def nitrogen_cost(self, data: Data) -> cp.Expression:
        return data.nitrogen_price * self.rate

    def profit(self, data: Data) -> cp.Expression:
        sales = cp.multiply(data.full_sales, self.response)
        guaranteed = cp.multiply(data.guarantee, self.claims)
        return sales + guaranteed - data.premium - self.nitrogen_cost(data)

    def objective(self, data: Data) -> cp.Maximize:
        shortfall = cp.pos(self.threshold - self.profit(data))
        return cp.Maximize(self.threshold - data.probability @ shortfall / data.tail)


class MaximisesTheWorstProfit(SafestRate):
    advice = "That is the worst scenario alone. Average over the whole tail."

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(cp.min(self.profit(data)))


class TailHoldsEveryScenario(SafestRate):
    advice = "That is the best mean. Is each shortfall charged at the tail's rate?"

    def reading(self, data: Data) -> Data:
        return data.replace(tail=1)


class TailReadAsConfidenceLevel(SafestRate):
    advice = TailOfTheWrongSize.advice

    def reading(self, data: Data) -> Data:
        return data.replace(tail=1 - data.tail)


class PaysOnlyForWhatIsApplied(SafestRate):
    advice = "She pays for the whole rate, whatever share of it is applied."

    def nitrogen_cost(self, data: Data) -> cp.Expression:
        return data.nitrogen_price * data.share * self.rate


@exercise
def safest_rate() -> Model:
    case = load_case("tiny")
    years = case.scenarios
    full_yield = case.max_yield * case.timing_factor["sidedress"] * years.weather_factor
    tiny = Data(
        probability=years.probability.tolist(),
        share=years.applied_sidedress.tolist(),
        full_sales=(full_yield * years.price).tolist(),
        guarantee=(0.75 * case.average_yield * years.price.clip(case.projected_price)).tolist(),
        intercept=list(case.response.intercepts),
        slope=list(case.response.slopes),
        premium=case.policy(Plan(0, "sidedress", "revenue", 0.75)).premium,
        nitrogen_price=case.nitrogen_price,
        max_rate=case.response.t_max,
        tail=0.2,
    )
    return Model(
        SafestRate.build,
        wrong_models(
            MaximisesTheWorstProfit,
            TailHoldsEveryScenario,
            TailReadAsConfidenceLevel,
            PaysOnlyForWhatIsApplied,
        ),
        trials={
            "in the example": tiny,
            "with a tail that holds both claims and sales": tiny.replace(tail=0.6),
            "with nitrogen too dear to use": tiny.replace(nitrogen_price=3),
            "with nitrogen so cheap that she wants more than is allowed": tiny.replace(
                probability=[0.7, 0.2, 0.1],
                share=[1, 0.5, 0.9],
                full_sales=[900, 780, 300],
                guarantee=[560, 560, 600],
                nitrogen_price=0.05,
                tail=0.4,
            ),
        },
        random=("share", "full_sales", "guarantee"),
    )
