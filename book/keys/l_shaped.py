"""Checks for chapter 12, on the L-shaped method."""

from functools import partial

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.twostage import Scenario, TwoStageLP, textbook_farmer

from . import _l_shaped_models as masters

EATEN, CHANCES = np.array([10, 30, 60]), np.array([0.5, 0.3, 0.2])  # in each winter
FALL, MIDWINTER = 100, 300  # $/ton
SIGNED = "Yours keeps an estimate from going below zero. A recourse can earn money."


def _hay_cut(tons: float, weights: Array = CHANCES) -> Array:
    prices = weights * MIDWINTER * (tons < EATEN)
    return np.array([prices @ EATEN, -prices.sum()])


def _farmer_cut(lp: TwoStageLP, plan: list[int]) -> Array:
    """The constant and slopes of the recourse cost, by differences, away from its kinks."""
    points = plan - np.eye(4, 3, -1)
    values = np.array([lp.expected_cost(x) - lp.c @ x for x in points])
    slope = values[0] - values[1:]
    return np.r_[values[0] - slope @ plan, slope]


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


@exercise
def bound() -> Number:
    first, second = _hay_cut(0), _hay_cut(40)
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
def margins() -> Number:
    farmer, plan = textbook_farmer(), [90, 90, 320]
    slope = _farmer_cut(farmer, plan)[1:]
    return Number(
        -(farmer.c + slope),
        {
            "The planting cost is left out.": -slope,
            "That is the cut's slope, a cost. Add the planting, and turn it into profit.": slope,
            "That is the average year alone. Use all three.": -(
                farmer.c + _farmer_cut(textbook_farmer([1]), plan)[1:]
            ),
        },
    )


@exercise
def rent() -> Number:
    """Serves copies of the released notebook."""
    farmer = textbook_farmer([1])
    year = farmer.scenarios[0]
    tons = -np.diag(year.T)
    sales = -year.q[[2, 3, 5]] * tons
    return Number(
        (sales - farmer.c).max(),
        {
            "Far out, the beet quota is long since filled.": -year.q[4] * tons[2] - farmer.c[2],
            "The planting cost is left out.": sales.max(),
            "Far out, the cattle are fed. Grain is worth only its selling price.": (
                year.q[:2] * tons[:2] - farmer.c[:2]
            ).max(),
        },
    )


@exercise
def far_rent() -> Number:
    tons, planting, extra = np.array([2.5, 3, 20]), textbook_farmer().c, 28

    def best(*prices: float) -> float:
        return float((tons * prices - planting).max())

    return Number(
        best(170, 150, extra),
        {
            "Far out, the beet quota is long since filled.": best(170, 150, 36),
            "The planting cost is left out.": tons[2] * extra,
            "Far out, the cattle are fed. Grain is worth only its selling price.": best(
                238, 210, extra
            ),
            "That leaves out what beets fetch beyond the quota.": best(170, 150, 10),
            "That is an acre's worth at 500, where the quota still matters. Look far out.": (
                np.mean([24 * extra, 20 * extra, 16 * 36]) - planting[2]
            ),
        },
    )


@exercise
def multicut() -> Number:
    """Serves copies of the released notebook, which ask for the bound alone."""
    farmer, plans = textbook_farmer(), [[90, 90, 320], [200, 150, 150]]
    years = [textbook_farmer([factor]) for factor in (1.2, 1, 0.8)]
    cuts = np.array([[_farmer_cut(year, plan) for plan in plans] for year in years])

    def master(groups: Array) -> float:
        """A master is itself a two-stage LP, with each free theta the difference of two y."""
        thetas = [
            Scenario(1 / len(groups), [1, -1], rows[:, 1:], [[-1, 1]] * len(rows), -rows[:, 0])
            for rows in groups
        ]
        lp = TwoStageLP(c=farmer.c, A=farmer.A, b=farmer.b, scenarios=thetas)
        return lp.extensive_form().objective

    return Number(
        master(cuts),
        {
            "That is the bound from single cuts. Keep the scenarios apart.": master(
                cuts.mean(axis=0, keepdims=True)
            ),
            "Weight each theta by its probability.": master(3 * cuts),
            "The probabilities are counted twice: in the cuts and in the objective.": master(
                cuts / 3
            ),
        },
        tolerance=1,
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
        masters.multicut,
        {
            "Those are single cuts. Keep the scenarios apart.": partial(
                masters.multicut, single=True
            ),
            SIGNED: partial(masters.multicut, free=False),
            "Your cuts are upside down. A dual price is what one more unit of a row saves.": (
                partial(masters.multicut, sign=-1)
            ),
            "The probabilities are counted twice: in the cuts and in the objective.": partial(
                masters.multicut, power=2
            ),
            "Yours adds the estimates up. Weight each by its probability.": partial(
                masters.multicut, power=0
            ),
        },
        trials={
            "in the example": masters.after_trying(
                textbook_farmer(), [[90, 90, 320], [200, 150, 150]]
            ),
            "with hay for three winters": masters.after_trying(hay, [[0], [40]]),
            "with four unequal years": masters.after_trying(
                four_years, [[0, 0, 500], [300, 150, 50], [50, 160, 290]]
            ),
            "after one plan": masters.after_trying(two_years, [[150, 50, 300]]),
        },
        random=("T", "h", "prices"),
    )


@exercise
def box() -> Model:
    hay = Data(
        c=[FALL], A=[[1]], b=[60], alpha=[9600, 0], beta=[[-300], [0]], centre=[60], radius=5
    )
    farmer = textbook_farmer()
    cuts = np.array([_farmer_cut(farmer, plan) for plan in ([200, 150, 150], [90, 90, 320])])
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
        masters.boxed,
        {
            "Yours has no box, or one that never binds.": partial(masters.boxed, reach=1000),
            "The radius reaches from the centre to each side.": partial(masters.boxed, reach=0.5),
            "Each entry may move by the whole radius, whatever the others do.": partial(
                masters.boxed, shared=True
            ),
            "The box does not replace the plan's own limits. Can an amount be negative?": partial(
                masters.boxed, signed=False
            ),
            SIGNED: partial(masters.boxed, free=False),
        },
        trials={
            "in the example, where the box must stop a step down": hay,
            "with a wide box": hay.replace(radius=40),
            "where both the box and the land must stop a step up": land,
            "with a centre near the edge": feeds,
        },
    )
