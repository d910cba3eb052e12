"""Checks for chapter 7, on what cleaner water costs the farmer."""

from functools import partial

import cvxpy as cp
import numpy as np

from farmlib import paper
from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, nitrate
from farmlib.files.loading import load_case
from farmlib.search.arrays import profit_curve, profit_table
from farmlib.search.methods import solve


def _by_rate(case: Case) -> tuple[Array, Array]:
    """The best profit and the nitrate at each whole-number rate."""
    curve = profit_curve(case)
    return curve.expected_profit.to_numpy(), nitrate(curve.rate)


@exercise
def claim_chance() -> Number:
    bushels, price, cost = 0.35, 4.00, 0.40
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
    rate, shares, p = 220, np.array([1, 0.75, 0.5]), np.array([0.5, 0.3, 0.2])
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


@exercise
def tipping_charge() -> Number:
    profit, water = _by_rate(load_case("iowa-soybean-corn"))
    slopes = (profit[1:] - profit[0]) / (water[1:] - water[0])
    best, jump = profit.argmax(), slopes.argmax() + 1
    return Number(
        slopes.max(),
        {
            "She lowers her rate as the charge rises, before she jumps.": slopes[best - 1],
            "She pays the charge at a rate of zero too.": (profit[jump] - profit[0]) / water[jump],
        },
        tolerance=0.06,
    )


def _minimum_rate(limit: int) -> Number:
    rows = paper.results().query("quantity == 'forgone' and rotation == 'corn-corn'")
    forgone, cost = dict(zip(rows["at"], rows.paper, strict=True)), 0.40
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
    key = _minimum_rate(118)
    slips = {
        "That is the profit forgone at the limit. Compare it with living on the policy.": 38.58,
    }
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)


@exercise
def minimum_rate() -> Number:
    """Serves copies of the released notebook."""
    return _minimum_rate(100)


@exercise
def own_history() -> Number:
    case, rate = load_case("paper-corn-corn"), 100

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


@exercise
def watershed() -> Number:
    (corn, water), (soy, _) = (_by_rate(load_case(f"paper-{r}-corn")) for r in ("corn", "soybean"))
    share, target = 0.3, 12

    def loss(share: float) -> Array:
        return np.add.outer(share * (corn.max() - corn), (1 - share) * (soy.max() - soy))

    def least(share: float) -> float:
        meets = np.add.outer(share * water, (1 - share) * water) <= target
        return float(loss(share)[meets].min())

    each = water <= target
    return Number(
        least(share),
        {
            "Only the mixed water must meet the target, not each field.": (
                loss(share)[np.outer(each, each)].min()
            ),
            "The two rotations do not cover equal areas.": least(0.5),
            "The two shares of the land are swapped.": least(1 - share),
        },
    )


def _planner(
    data: Data,
    *,
    whole: bool = True,
    mixed: bool = True,
    alike: bool = False,
    credit: bool = False,
    by_land: bool = True,
) -> cp.Problem:
    """The planner picks limits, and each farmer's answer to each is worked out beforehand."""
    listed = range(1, data.profit.shape[1] + 1)
    farmed = np.array([[profit[:n].argmax() for n in listed] for profit in data.profit])
    forgone = data.profit.max(axis=1, keepdims=True) - np.maximum.accumulate(data.profit, axis=1)
    limit = cp.Variable(farmed.shape, boolean=whole)
    rows = [cp.sum(limit, axis=1) == 1, limit >= 0, *([limit == limit[:1]] if alike else [])]

    water = cp.vstack([data.nitrate[:, rates] @ limit[n] for n, rates in enumerate(farmed)])
    removed = cp.Variable(water.shape, nonneg=not credit)  # from each group's water
    left = water - removed
    rows.append((data.share @ left if mixed else left) <= data.standard)
    paid = cp.sum(cp.multiply(forgone, limit), axis=1)
    payments = data.share @ paid if by_land else cp.sum(paid)
    treatment = data.treatment * data.share @ removed @ data.probability
    return cp.Problem(cp.Minimize(payments + treatment), rows)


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
        _planner,
        {
            "Yours blends several rates in one group.": partial(_planner, whole=False),
            "Only the mixed water is treated, not each group's.": partial(_planner, mixed=False),
            "The groups need not all have the same limit.": partial(_planner, alike=True),
            "Water that beats the standard earns nothing.": partial(_planner, credit=True),
            "A group's payment counts in proportion to its land.": partial(_planner, by_land=False),
        },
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
