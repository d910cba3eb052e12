"""Checks for chapter 4, on crop insurance and big-M constraints."""

from functools import partial

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, indemnity
from farmlib.files.loading import load_case


@exercise
def claim() -> Number:
    farm = load_case("tiny").replace(average_yield=180, projected_price=4)
    harvest, price, coverage = 110, 5, 0.8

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
    case, harvest = load_case("tiny"), 160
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
            "That is the claim on the mean harvest at the mean price. Average the claims.": float(
                indemnity(case, "revenue", 0.85, harvest, price)
            ),
            "Those are the harvests at the chapter's rate. Work out new ones.": evaluate(
                case, Plan(160, "fall", "revenue", 0.85)
            ).expected_indemnity,
        },
    )


@exercise
def relaxed() -> Number:
    case, harvest, big_m = load_case("tiny"), 190, 2000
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
    harvest, price = np.array([200, 50]), np.array([3.5, 7.5])
    sales, r0 = price * harvest, case.projected_price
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


@exercise
def smallest_m() -> Number:
    """Serves copies of the released notebook."""
    case = load_case("tiny")
    harvest, price = np.array([200, 120]), np.array([3.5, 6.6])
    # Going uninsured stretches a row furthest: by the crop's value, at one price or the other.
    return Number(
        (np.maximum(case.projected_price, price) * harvest).max(),
        {
            "That covers the largest claim. The rows of a policy not bought need more.": (
                indemnity(case, "revenue", 0.85, harvest, price).max()
            ),
            "That is enough for the yield protection rows. Try the revenue rows too.": (
                case.projected_price * harvest.max()
            ),
            "That is safe, but it pairs one scenario's price with another's harvest.": (
                price.max() * harvest.max()
            ),
        },
    )


@exercise
def exclusion() -> Number:
    case, premiums = load_case("tiny"), np.array([3, 8])
    table = evaluate(case, Plan(80, "fall")).table
    p, harvest, price = table[["probability", "harvest", "price"]].to_numpy().T
    guarantees = case.average_yield * case.projected_price * np.array(case.coverage)
    paid = np.maximum(guarantees[:, None] - price * harvest, 0)
    usual = np.array([indemnity(case, "revenue", f, harvest, price) for f in case.coverage])
    return Number(
        max(paid @ p - premiums),
        {
            "The premium is left out.": max(paid @ p),
            "Your guarantee still rises with the harvest price.": max(usual @ p - premiums),
            "The scenarios are not equally likely.": max(paid.mean(axis=1) - premiums),
        },
    )


@exercise
def exclusion_bound() -> Number:
    case, premiums = load_case("tiny"), np.array([0, 3, 8])
    table = evaluate(case, Plan(80, "fall")).table
    p, sales = table[["probability", "sales"]].to_numpy().T
    guarantees = case.average_yield * case.projected_price * np.array([0, *case.coverage])
    loss = guarantees[:, None] - sales
    paid = np.maximum(loss, 0)

    def relaxation(first_m: Array | float, second_m: Array | float) -> float:
        # A claim rises to where its two ceilings meet. That is linear in the guarantee, so one
        # whole policy is as good as any mixture.
        return max(second_m * (loss + first_m) / (first_m + second_m) @ p - premiums)

    optimum, shared = max(paid @ p - premiums), sales.max()
    return Number(
        [optimum, relaxation(sales, paid[-1])],
        {
            "The optimum is right. For the second number, let the binaries be fractions.": [
                optimum,
                optimum,
            ],
            "The optimum is right, but every ceiling shares one M. Give each its own.": [
                optimum,
                relaxation(shared, shared),
            ],
            "The optimum is right, but each scenario can have its own M.": [
                optimum,
                relaxation(shared, paid.max()),
            ],
            "Give the optimum first.": [relaxation(sales, paid[-1]), optimum],
        },
    )


def _exclusion(
    data: Data,
    *,
    optional: bool = True,
    shrinks: bool = True,
    ceiling: bool = True,
    sold: bool = True,
) -> cp.Problem:
    """Profit is convex in the nitrogen, so each policy is tried at both ends of its range."""
    policies = [(0, 0)] * optional + list(zip(data.guarantee, data.premium, strict=True))
    profits = []
    for extra in (0, data.limit):
        sales = data.price * (data.harvest + data.gain * extra)
        counted = sales if shrinks else data.price * data.harvest
        for guarantee, premium in policies:
            income = sold * sales + np.maximum(guarantee - counted, 0)
            profits.append(data.probability @ income - premium - data.nitrogen_price * extra)
    weight = cp.Variable(len(profits), nonneg=True)
    return cp.Problem(cp.Maximize(profits @ weight), [cp.sum(weight) == 1] if ceiling else [])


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
        _exclusion,
        {
            "She may go uninsured. Does a row forbid that, or too small an M?": (
                partial(_exclusion, optional=False)
            ),
            "The bushels that the extra nitrogen grows also shrink the claim.": (
                partial(_exclusion, shrinks=False)
            ),
            "Something has no ceiling. Floors alone do not hold a claim that she wants large.": (
                partial(_exclusion, ceiling=False)
            ),
            "The sales count too, and not only the net benefit.": partial(_exclusion, sold=False),
        },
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
