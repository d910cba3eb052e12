"""The answer keys of the chapter on the full model, its gap and its loophole."""

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import evaluate, indemnity
from farmlib.files.loading import load_case


class InsuredWait(Formulation):
    """There is a weight for each plan that she accepts: a timing, with the policy or without."""

    def accepts(self, waits: bool, insured: bool) -> bool:
        return insured or not waits

    def guaranteed_revenue(self, data: Data) -> Array:
        return data.guarantee * np.maximum(data.projected_price, data.price)

    def profit(self, data: Data, harvest: Array, insured: bool) -> float:
        sales = data.price * harvest
        if insured:
            return (
                data.probability @ np.maximum(sales, self.guaranteed_revenue(data)) - data.premium
            )
        return data.probability @ sales

    def profits(self, data: Data) -> Array:
        """The expected profit of each plan."""
        profits = []
        for harvest, waits in zip(data.harvest.T, data.waits == 1, strict=True):
            for insured in (False, True):
                if self.accepts(waits, insured):
                    profits.append(self.profit(data, harvest, insured))
        return np.array(profits)

    def variables(self, data: Data) -> None:
        self.weight = cp.Variable(len(self.profits(data)), nonneg=True)

    @rule
    def one_plan(self, data: Data) -> cp.Constraint:
        return cp.sum(self.weight) == 1

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(self.profits(data) @ self.weight)


class WaitsUninsured(InsuredWait):
    advice = "Yours lets her wait until summer with no policy."

    def accepts(self, waits: bool, insured: bool) -> bool:
        return True


class RuleRunsBothWays(InsuredWait):
    advice = "Her rule runs one way: she may insure an early timing too."

    def accepts(self, waits: bool, insured: bool) -> bool:
        return insured == waits


class RuleRunsBackwards(InsuredWait):
    advice = "Her rule is backwards: yours insures only if she waits."

    def accepts(self, waits: bool, insured: bool) -> bool:
        return waits or not insured


class InsuredAtEveryTiming(InsuredWait):
    advice = "She may go uninsured. Does a row forbid that, or too small an M?"

    def accepts(self, waits: bool, insured: bool) -> bool:
        return insured


class GuaranteeAtTheProjectedPrice(InsuredWait):
    advice = "The guarantee's value rises with the price."

    def guaranteed_revenue(self, data: Data) -> Array:
        return data.guarantee * data.projected_price


@exercise
def insured_wait() -> Model:
    # The tiny case, at 160 lb/acre.
    base = Data(
        probability=[0.40, 0.25, 0.20, 0.15],
        price=[3.9, 3.3, 3.7, 4.8],
        harvest=[
            [188, 196, 199, 211],
            [188, 196, 191, 196],
            [169, 169, 165, 177],
            [113, 117, 120, 126],
        ],
        waits=[0, 0, 1, 1],
        guarantee=144.5,
        projected_price=3.88,
        premium=26,
    )
    return Model(
        InsuredWait.build,
        wrong_models(
            WaitsUninsured,
            RuleRunsBothWays,
            RuleRunsBackwards,
            InsuredAtEveryTiming,
            GuaranteeAtTheProjectedPrice,
        ),
        trials={
            "in the example": base,
            "with a policy too dear to buy": base.replace(premium=70),
            "with a glut, and an early timing that is best insured": base.replace(
                probability=[0.5, 0.3, 0.2],
                price=[4.1, 2.4, 5.0],
                harvest=[[190, 205], [185, 200], [20, 60]],
                waits=[1, 0],
            ),
        },
        random=("price", "harvest"),
    )


@exercise
def binaries() -> Number:
    case = load_case("paper-corn-corn")
    scenarios = len(case.scenarios)
    timings = len(TIMINGS)
    windows = 2
    switches = 4
    first = timings + 2 * len(case.coverage)
    second = windows + timings * windows + switches
    total = first + scenarios * second
    return Number(
        total,
        {
            "The first stage is shared: count it just once.": scenarios * (first + second),
            "That is the second stage alone. Add the timings and policies.": total - first,
            "The insurance switches are left out.": total - scenarios * switches,
            "Each coverage level has two kinds of policy.": total - len(case.coverage),
        },
    )


@exercise
def gap() -> Number:
    incumbent = 600
    open_nodes = np.array([590, 690, 750])
    bound = open_nodes.max()
    return Number(
        100 * (bound - incumbent) / incumbent,
        {
            "We measure the gap against the incumbent.": 100 * (bound - incumbent) / bound,
            "The optimum could be in any open node, so the most hopeful one sets the bound.": (
                100 * (open_nodes[1] - incumbent) / incumbent
            ),
            "That is in dollars. Give a percentage.": bound - incumbent,
        },
        tolerance=0.1,
    )


@exercise
def threshold() -> Number:
    case = load_case("tiny")
    harvest = evaluate(case, Plan(200, "sidedress")).table.harvest[2]
    total_loss = float(indemnity(case, "yield", 0.75, 0, 0))
    return Number(
        total_loss / harvest,
        {
            "That is where the first bushel stops paying. Compare the whole crop with none.": (
                case.projected_price
            ),
            "That insures the whole average yield. Apply the coverage.": (
                total_loss / 0.75 / harvest
            ),
            "That is for the other coverage level.": total_loss / 0.75 * 0.85 / harvest,
        },
    )


class HonestHarvest(Formulation):
    """There is a weight for each candidate rate, whose harvest is worked out beforehand.

    Profit is convex between the rates at which some scenario's response has a kink. So those
    rates, with zero and the highest, include a best one.
    """

    def candidates(self, data: Data, highest: float) -> list[float]:
        breakpoints = np.diff(data.intercept) / -np.diff(data.slope)
        kinks = np.outer(breakpoints, 1 / data.share).ravel()
        return [0, highest, *kinks[kinks < highest]]

    def income(self, data: Data, rate: float, guarantee: float) -> Array:
        """The sales and the indemnity in each scenario."""
        response = np.min(data.intercept + np.outer(data.share * rate, data.slope), axis=1)
        harvest = data.potential * response
        return data.price * harvest + data.projected_price * np.maximum(guarantee - harvest, 0)

    def profit(self, data: Data, rate: float, guarantee: float) -> float:
        """The expected income, less the cost of the nitrogen."""
        return data.probability @ self.income(data, rate, guarantee) - data.nitrogen_price * rate

    def profits(self, data: Data) -> Array:
        """The expected profit of each plan."""
        rates = self.candidates(data, data.max_rate)
        return np.array([self.profit(data, rate, data.guarantee) for rate in rates])

    def variables(self, data: Data) -> None:
        self.weight = cp.Variable(len(self.profits(data)), nonneg=True)

    @rule
    def one_plan(self, data: Data) -> cp.Constraint:
        return cp.sum(self.weight) == 1

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(self.profits(data) @ self.weight)


class CropDestroyed(HonestHarvest):
    advice = "Yours can destroy a crop to claim on it."

    def income(self, data: Data, rate: float, guarantee: float) -> Array:
        total_loss = data.projected_price * guarantee
        return np.maximum(super().income(data, rate, guarantee), total_loss)


class WholeRateApplied(HonestHarvest):
    advice = "Not all of the planned nitrogen reaches the field."

    def reading(self, data: Data) -> Data:
        return data.replace(share=np.ones_like(data.share))


class ClaimWithNoCeiling(HonestHarvest):
    advice = "Something has no ceiling. Floors alone do not hold a claim that she wants large."

    def objective(self, data: Data) -> cp.Maximize:
        excess_claim = cp.Variable(nonneg=True)
        return cp.Maximize(self.profits(data) @ self.weight + excess_claim)


# The two farms of honest_harvest, which loan uses too.
_GLUT = Data(
    probability=[0.5, 0.3, 0.2],
    price=[4.0, 2.0, 5.0],
    potential=[210, 200, 120],
    share=[1.0, 0.8, 1.0],
    intercept=[0.5, 0.8],
    slope=[0.004, 0.001],
    max_rate=200,
    nitrogen_price=0.55,
    guarantee=140,
    projected_price=4.0,
)
_THREE_PIECES = _GLUT.replace(
    probability=[0.7, 0.3],
    price=[4.5, 3.0],
    potential=[200, 110],
    share=[0.9, 0.6],
    intercept=[0.4, 0.7, 0.9],
    slope=[0.005, 0.002, 0.0004],
    nitrogen_price=0.4,
)


@exercise
def honest_harvest() -> Model:
    return Model(
        HonestHarvest.build,
        wrong_models(CropDestroyed, WholeRateApplied, ClaimWithNoCeiling),
        trials={
            "in the example, where a glut tempts her to destroy a crop": _GLUT,
            "with cheap nitrogen": _GLUT.replace(nitrogen_price=0.1, price=[4.0, 3.5, 5.0]),
            "with dear nitrogen": _GLUT.replace(nitrogen_price=2.5),
            "with three pieces, and a poor crop at a low price": _THREE_PIECES,
        },
        random=("price", "potential", "share"),
    )


class Loan(HonestHarvest):
    """There is a weight for each policy that the loan covers, at each candidate rate.

    The cash that a premium leaves sets that policy's highest rate, which is a candidate too.
    """

    def policies(self, data: Data) -> list[tuple[float, float]]:
        """The guarantee and the premium of each. The first is to go uninsured."""
        return [(0, 0), *zip(data.guarantee, data.premium, strict=True)]

    def cash_for_nitrogen(self, data: Data, premium: float) -> float:
        return data.loan - premium

    def profits(self, data: Data) -> Array:
        profits = []
        for guarantee, premium in self.policies(data):
            cash = self.cash_for_nitrogen(data, premium)
            if cash >= 0:
                highest = min(data.max_rate, cash / data.nitrogen_price)
                for rate in self.candidates(data, highest):
                    profits.append(self.profit(data, rate, guarantee) - premium)
        return np.array(profits)


class CropDestroyedWithLoan(CropDestroyed, Loan):
    """The same mistake and advice, in the model with a loan."""


class WholeRateAppliedWithLoan(WholeRateApplied, Loan):
    """The same mistake and advice, in the model with a loan."""


class ClaimWithNoCeilingWithLoan(ClaimWithNoCeiling, Loan):
    """The same mistake and advice, in the model with a loan."""


class UnlimitedLoan(Loan):
    advice = "Yours spends more than the bank will lend."

    def reading(self, data: Data) -> Data:
        return data.replace(loan=np.inf)


class PremiumOutsideTheLoan(Loan):
    advice = "The premium comes out of the loan too."

    def cash_for_nitrogen(self, data: Data, premium: float) -> float:
        return data.loan


class AlwaysInsured(Loan):
    advice = "She may go uninsured. Does a row forbid that, or too small an M?"

    def policies(self, data: Data) -> list[tuple[float, float]]:
        return list(zip(data.guarantee, data.premium, strict=True))


def _on_loan(farm: Data, loan: float, guarantee: list[float], premium: list[float]) -> Data:
    return Data(**vars(farm) | {"loan": loan, "guarantee": guarantee, "premium": premium})


@exercise
def loan() -> Model:
    return Model(
        Loan.build,
        wrong_models(
            CropDestroyedWithLoan,
            WholeRateAppliedWithLoan,
            ClaimWithNoCeilingWithLoan,
            UnlimitedLoan,
            PremiumOutsideTheLoan,
            AlwaysInsured,
        ),
        trials={
            "in the example, which has a glut": _on_loan(
                _GLUT, loan=60, guarantee=[120, 140], premium=[6, 14]
            ),
            "with ample cash and cheap nitrogen": _on_loan(
                _GLUT.replace(nitrogen_price=0.1), loan=100, guarantee=[120, 140], premium=[6, 14]
            ),
            "with dear nitrogen": _on_loan(
                _GLUT.replace(nitrogen_price=2.5), loan=50, guarantee=[140], premium=[20]
            ),
            "with a policy that the loan cannot cover": _on_loan(
                _THREE_PIECES, loan=30, guarantee=[100, 170], premium=[25, 35]
            ),
            "with dear policies": _on_loan(
                _THREE_PIECES, loan=120, guarantee=[110, 120, 130], premium=[40, 50, 60]
            ),
        },
        random=("price", "potential", "share"),
    )
