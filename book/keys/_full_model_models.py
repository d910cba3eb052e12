"""The reference models and the data of chapter 5's exercises that ask for a model."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def rate_and_policy(
    data: Data,
    *,
    honest: bool = True,
    shares: bool = True,
    loan: bool = True,
    premium_on_loan: bool = True,
    optional: bool = True,
    ceiling: bool = True,
) -> cp.Problem:
    """A weight for each policy at each of chapter 6's candidate rates. The loan adds one rate."""
    share = data.share if shares else np.ones_like(data.share)
    if hasattr(data, "loan"):
        policies = [(0, 0)] * optional + list(zip(data.guarantee, data.premium, strict=True))
        cash = data.loan if loan else np.inf
    else:
        policies, cash = [(data.guarantee, 0)], np.inf
    corners = np.diff(data.intercept) / -np.diff(data.slope)
    kinks = np.outer(corners, 1 / share).ravel()

    profits = []
    for guarantee, premium in policies:
        most = min(data.max_rate, (cash - premium * premium_on_loan) / data.nitrogen_price)
        for rate in [0, most, *kinks[kinks < most]] if most >= 0 else []:
            response = np.min(data.intercept + np.outer(share * rate, data.slope), axis=1)
            crop = data.potential * response
            income = data.price * crop + data.projected_price * np.maximum(guarantee - crop, 0)
            if not honest:
                income = np.maximum(income, data.projected_price * guarantee)
            profits.append(data.probability @ income - data.nitrogen_price * rate - premium)
    return _best_of(profits, ceiling)


def _best_of(profits: list[float], ceiling: bool = True) -> cp.Problem:
    weight = cp.Variable(len(profits), nonneg=True)
    rows = [cp.sum(weight) == 1] if ceiling else []
    return cp.Problem(cp.Maximize(np.array(profits) @ weight), rows)


def timing_and_policy(
    data: Data, *, barred: tuple[tuple[int, int], ...] = ((1, 0),), rises: bool = True
) -> cp.Problem:
    """A weight for each timing, insured and not, unless its (waits, insured) is ``barred``."""
    price = np.maximum(data.projected_price, data.price) if rises else data.projected_price
    profits = []
    for harvest, waits in zip(data.harvest.T, data.waits, strict=True):
        for insured in (0, 1):
            if (waits, insured) not in barred:
                income = np.maximum(data.price * harvest, insured * price * data.guarantee)
                profits.append(data.probability @ income - insured * data.premium)
    return _best_of(profits)


_TINY_AT_160 = Data(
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
WAITING_TRIALS = {
    "in the example": _TINY_AT_160,
    "with a policy too dear to buy": _TINY_AT_160.replace(premium=70),
    "with a glut, and an early timing that is best insured": _TINY_AT_160.replace(
        probability=[0.5, 0.3, 0.2],
        price=[4.1, 2.4, 5.0],
        harvest=[[190, 205], [185, 200], [20, 60]],
        waits=[1, 0],
    ),
}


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
REPAIR_TRIALS = {
    "in the example, where a glut tempts her to destroy a crop": _GLUT,
    "with cheap nitrogen": _GLUT.replace(nitrogen_price=0.1, price=[4.0, 3.5, 5.0]),
    "with dear nitrogen": _GLUT.replace(nitrogen_price=2.5),
    "with three pieces, and a poor crop at a low price": _THREE_PIECES,
}


def _on_loan(farm: Data, loan: float, guarantee: list[float], premium: list[float]) -> Data:
    return Data(**vars(farm) | {"loan": loan, "guarantee": guarantee, "premium": premium})


LOAN_TRIALS = {
    "in the example, which has a glut": _on_loan(_GLUT, 60, [120, 140], [6, 14]),
    "with ample cash and cheap nitrogen": _on_loan(
        _GLUT.replace(nitrogen_price=0.1), 100, [120, 140], [6, 14]
    ),
    "with dear nitrogen": _on_loan(_GLUT.replace(nitrogen_price=2.5), 50, [140], [20]),
    "with a policy that the loan cannot cover": _on_loan(_THREE_PIECES, 30, [100, 170], [25, 35]),
    "with dear policies": _on_loan(_THREE_PIECES, 120, [110, 120, 130], [40, 50, 60]),
}
