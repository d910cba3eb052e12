"""The retired keys of the chapter on the L-shaped method."""

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.twostage import Scenario, TwoStageLP, textbook_farmer

from ..l_shaped import farmer_cut


@exercise
def rent() -> Number:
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
                (year.q[:2] * tons[:2] - farmer.c[:2]).max()
            ),
        },
    )


@exercise
def multicut() -> Number:
    farmer = textbook_farmer()
    plans = [[90, 90, 320], [200, 150, 150]]
    years = [textbook_farmer([factor]) for factor in (1.2, 1, 0.8)]
    cuts = np.array([[farmer_cut(year, plan) for plan in plans] for year in years])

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
            "That is the bound from single cuts. Keep the scenarios apart.": (
                master(cuts.mean(axis=0, keepdims=True))
            ),
            "Weight each theta by its probability.": master(3 * cuts),
            "The probabilities are counted twice: in the cuts and in the objective.": (
                master(cuts / 3)
            ),
        },
        tolerance=1,
    )
