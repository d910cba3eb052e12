"""The answer keys of the chapter on crop insurance and big-M constraints."""

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, indemnity
from farmlib.files.loading import load_case


@exercise
def claim() -> Number:
    farm = load_case("tiny").replace(average_yield=180, projected_price=4)
    harvest = 110
    price = 5
    coverage = 0.8

    def paid(insurance: str, level: float) -> float:
        return float(indemnity(farm, insurance, level, harvest, price))

    fixed_guarantee = farm.average_yield * coverage * farm.projected_price - price * harvest
    return Number(
        paid("revenue", coverage),
        {
            "That is what yield protection would pay.": paid("yield", coverage),
            "The price rose. What does that do to the guarantee?": fixed_guarantee,
            "That insures the whole average yield. Apply the coverage.": paid("revenue", 1),
        },
    )


@exercise
def trigger() -> Number:
    case = load_case("tiny")
    harvest = 160
    insured = case.average_yield * case.projected_price
    return Number(
        0.85 * insured / harvest,
        {
            "That insures the whole average yield. Apply the coverage.": insured / harvest,
            "Sales come from this year's harvest, not the average.": 0.85 * case.projected_price,
            "A price just under the projected one still leaves sales above the guarantee.": (
                case.projected_price
            ),
        },
    )


@exercise
def worth() -> Number:
    case = load_case("tiny")
    result = evaluate(case, Plan(80, "fall", "revenue", 0.85))
    harvest, price = result.table.probability @ result.table[["harvest", "price"]]
    return Number(
        result.expected_indemnity,
        {
            "That is the gain at today's premium. You want the premium that leaves no gain.": (
                result.expected_indemnity - result.premium
            ),
            "The scenarios are not equally likely.": result.table.indemnity.mean(),
            "That is the claim on the mean harvest at the mean price. Average the claims.": (
                float(indemnity(case, "revenue", 0.85, harvest, price))
            ),
            "Those are the harvests at the chapter's rate. Work out new ones.": (
                evaluate(case, Plan(160, "fall", "revenue", 0.85)).expected_indemnity
            ),
        },
    )


@exercise
def relaxed() -> Number:
    case = load_case("tiny")
    harvest = 190
    big_m = 2000
    loss = case.projected_price * (0.85 * case.average_yield - harvest)
    return Number(
        (loss + big_m) / 2,
        {
            "That is the true indemnity. A fractional q allows more.": max(loss, 0),
            "Half-way is not the best q. Make the two ceilings equal.": loss + big_m / 2,
            "The loss is negative here, and it still counts in one ceiling.": big_m / 2,
        },
    )


@exercise
def shared_m() -> Number:
    case = load_case("tiny")
    harvest = np.array([200, 50])
    price = np.array([3.5, 7.5])
    sales = price * harvest
    r0 = case.projected_price
    between_losses = np.abs(price - r0) * 0.85 * case.average_yield
    claims = indemnity(case, "revenue", 0.85, harvest, price)
    return Number(
        np.max([r0 * harvest, sales, between_losses, claims]),
        {
            "That covers the largest claim. Some rows must be lifted further.": claims.max(),
            "That covers the sales. Yield protection values a crop at another price.": sales.max(),
            "That is safe, but it pairs one scenario's price with another's harvest.": (
                price.max() * harvest.max()
            ),
        },
    )


class Exclusion(Formulation):
    """Profit is convex in the extra nitrogen, so a best plan buys none or all that is allowed.

    The model has a weight for each policy at each of those two amounts.
    """

    def policies(self, data: Data) -> list[tuple[float, float]]:
        """The guarantee and the premium of each. The first is to go uninsured."""
        return [(0, 0), *zip(data.guarantee, data.premium, strict=True)]

    def sales(self, data: Data, extra: float) -> Array:
        return data.price * (data.harvest + data.gain * extra)

    def claim(self, data: Data, extra: float, guarantee: float) -> Array:
        return np.maximum(guarantee - self.sales(data, extra), 0)

    def income(self, data: Data, extra: float, guarantee: float) -> Array:
        return self.sales(data, extra) + self.claim(data, extra, guarantee)

    def profits(self, data: Data) -> Array:
        """The expected profit of each plan."""
        profits = []
        for extra in (0, data.limit):
            for guarantee, premium in self.policies(data):
                income = data.probability @ self.income(data, extra, guarantee)
                profits.append(income - premium - data.nitrogen_price * extra)
        return np.array(profits)

    def variables(self, data: Data) -> None:
        self.weight = cp.Variable(len(self.profits(data)), nonneg=True)

    @rule
    def one_plan(self, data: Data) -> cp.Constraint:
        return cp.sum(self.weight) == 1

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(self.profits(data) @ self.weight)


class AlwaysInsured(Exclusion):
    advice = "She may go uninsured. Does a row forbid that, or too small an M?"

    def policies(self, data: Data) -> list[tuple[float, float]]:
        return list(zip(data.guarantee, data.premium, strict=True))


class ClaimIgnoresTheExtraBushels(Exclusion):
    advice = "The bushels that the extra nitrogen grows also shrink the claim."

    def claim(self, data: Data, extra: float, guarantee: float) -> Array:
        return np.maximum(guarantee - data.price * data.harvest, 0)


class ClaimWithNoCeiling(Exclusion):
    advice = "Something has no ceiling. Floors alone do not hold a claim that she wants large."

    def objective(self, data: Data) -> cp.Maximize:
        excess_claim = cp.Variable(nonneg=True)
        return cp.Maximize(self.profits(data) @ self.weight + excess_claim)


class SalesLeftOut(Exclusion):
    advice = "The sales count too, and not only the net benefit."

    def income(self, data: Data, extra: float, guarantee: float) -> Array:
        return self.claim(data, extra, guarantee)


@exercise
def exclusion_model() -> Model:
    base = Data(
        probability=[0.40, 0.25, 0.20, 0.15],
        price=[3.9, 3.3, 3.7, 4.8],
        harvest=[156, 156, 140, 94],
        gain=[0.40, 0.40, 0.36, 0.24],
        guarantee=[495, 561],
        premium=[3, 8],
        nitrogen_price=1.1,
        limit=80,
    )
    return Model(
        Exclusion.build,
        wrong_models(AlwaysInsured, ClaimIgnoresTheExtraBushels, ClaimWithNoCeiling, SalesLeftOut),
        trials={
            "in the example": base,
            "with cheap nitrogen and dear policies": base.replace(
                nitrogen_price=0.4, premium=[40, 70]
            ),
            "with cheap nitrogen and a failed crop": base.replace(
                probability=[0.8, 0.2],
                price=[3.8, 4.6],
                harvest=[160, 50],
                gain=[0.4, 0.2],
                nitrogen_price=0.4,
            ),
            "with 1,000 acres, which need a larger M": Data(
                probability=[0.5, 0.3, 0.2],
                price=[4.2, 3.1, 4.5],
                harvest=[170_000, 150_000, 40_000],
                gain=[0.5, 0.4, 0.1],
                guarantee=[420_000, 500_000, 580_000],
                premium=[9_000, 15_000, 45_000],
                nitrogen_price=0.4,
                limit=60_000,
            ),
        },
        random=("price", "harvest", "gain"),
    )
