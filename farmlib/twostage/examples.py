"""Two problems that the book solves again and again."""

import numpy as np
from numpy.typing import ArrayLike

from farmlib.errors import CaseError
from farmlib.farm.case import Case
from farmlib.farm.profit import applied_share, forced_late, require_case, yield_potential
from farmlib.farm.response import require_concave
from farmlib.twostage import checks
from farmlib.twostage.matrices import Scenario, TwoStageLP


def textbook_farmer(
    multipliers: ArrayLike = (1.2, 1.0, 0.8), probabilities: ArrayLike | None = None
) -> TwoStageLP:
    """The farmer of Birge and Louveaux, *Introduction to Stochastic Programming*, section 1.1.

    x is the acres of wheat, corn and sugar beets. Each scenario multiplies the mean yields by one
    of the ``multipliers``: a number, or a row of three, one for each crop. Scenarios are equally
    likely unless ``probabilities`` is given. The objective is a cost in dollars: minus the profit.

    y, in tons: wheat and corn bought; wheat and corn sold; beets sold within the quota and past it.

    >>> round(fl.twostage.textbook_farmer([1.0]).extensive_form().objective)  # the mean yields
    -118600
    """
    factors = checks.numbers("textbook_farmer: multipliers", multipliers)
    if not factors.ndim or factors.shape[1:] not in ((), (3,)) or not factors.size:
        raise CaseError(
            f"textbook_farmer: multipliers has shape {factors.shape}. Give a list with a number, "
            "or a row of three numbers, for each scenario."
        )
    if factors.min() < 0:
        raise CaseError(f"textbook_farmer: a multiplier is {factors.min():g}. Give 0 or more.")
    p = np.full(len(factors), 1 / len(factors))
    if probabilities is not None:
        p = checks.vector("textbook_farmer: probabilities", probabilities)
    if len(p) != len(factors):
        raise CaseError(
            f"textbook_farmer has {len(factors)} scenarios and {len(p)} probabilities. "
            "Give one probability for each scenario."
        )
    q = [238, 210, -170, -150, -36, -10]
    W = [
        [-1, 0, 1, 0, 0, 0],  # wheat for the cattle
        [0, -1, 0, 1, 0, 0],  # corn for the cattle
        [0, 0, 0, 0, 1, 1],  # no more beets sold than grown
        [0, 0, 0, 0, 1, 0],  # the beet quota
    ]
    T = -np.eye(4, 3) * [2.5, 3, 20]
    return TwoStageLP(
        c=[150, 230, 260],
        A=[[1, 1, 1]],
        b=[500],
        scenarios=[
            Scenario(chance, q, T * factor + 0.0, W, [-200, -240, 0, 6000])
            for chance, factor in zip(p, factors, strict=True)
        ],
        names=["wheat", "corn", "beets"],
    )


def uninsured_farm(case: Case, timing: str) -> TwoStageLP:
    """Our farm with no insurance and the timing fixed. The response must be concave.

    x is the nitrogen rate in lb/acre. y is the harvest in bu/acre, which lies under every piece of
    the response, in the better planting window that is open. The objective is minus the expected
    profit, in $/acre.

    >>> fl.twostage.uninsured_farm(fl.load_case("tiny"), "spring").l_shaped().x.round().tolist()
    [160.0]
    """
    require_case("uninsured_farm", case)
    require_concave(case.response, "uninsured_farm")
    on_time, late = yield_potential(case, timing)
    potential = np.where(forced_late(case, timing), late, np.maximum(on_time, late))
    a, b, table = case.response.intercepts, case.response.slopes, case.scenarios
    seasons = zip(
        table.probability, table.price, potential, applied_share(case, timing), strict=True
    )
    return TwoStageLP(
        c=[case.nitrogen_price],
        A=[[1]],
        b=[case.response.t_max],
        scenarios=[
            Scenario(p, q=[-price], T=-most * k * b[:, None], W=np.ones((len(a), 1)), h=most * a)
            for p, price, most, k in seasons
        ],
        names=["rate"],
    )
