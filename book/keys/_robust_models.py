"""The models that chapter 14 asks for, each with a switch for every usual slip."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def forward_sale(data: Data, slip: str = "") -> cp.Problem:
    """The best robust value over a Wasserstein ball, with the dual's minima left as minima."""
    contract = cp.Variable(nonneg=True)
    spare = data.harvest - contract
    trade = cp.minimum(
        cp.multiply(data.selling_price, spare), cp.multiply(data.buying_price, spare)
    )
    profit = data.contract_price * contract + trade

    distance = np.abs(data.harvest[:, None] - data.harvest)
    reach = np.flatnonzero(data.probability > 0) if slip == "seen only" else slice(None)
    toll = cp.Variable(nonneg=slip != "free toll")
    ends = cp.hstack([cp.min((profit + toll * row)[reach]) for row in distance])
    radius = {"trusting": 0, "worst case": distance.max()}.get(slip, data.radius)
    return cp.Problem(cp.Maximize(data.probability @ ends - radius * toll))


def crop_shares(data: Data, slip: str = "") -> cp.Problem:
    """The best robust value when no probability may grow by more than a ratio."""
    shares = cp.Variable(data.profit.shape[1], nonneg=True)
    profit = data.profit @ shares
    threshold = cp.Variable(nonneg=slip == "sign")
    ratio = {"trusting": 1, "inverted": 1 / data.ratio}.get(slip, data.ratio)
    value = threshold - ratio * data.probability @ cp.pos(threshold - profit)
    land = cp.sum(shares) <= 1 if slip == "idle" else cp.sum(shares) == 1
    return cp.Problem(cp.Maximize(cp.min(profit) if slip == "worst case" else value), [land])


_CROPS = Data(
    probability=[0.4, 0.3, 0.2, 0.1],
    profit=[[420, 250, 150], [260, 300, 150], [160, 120, 170], [-120, 100, 130]],
    ratio=2,
)
CROP_SHARES = {
    "in the example": _CROPS,
    "with no doubt at all": _CROPS.replace(ratio=1),
    "with a loss in most years, whatever she plants": Data(
        probability=[0.25, 0.6, 0.15], profit=[[90, 40], [-20, -70], [-160, -30]], ratio=2.5
    ),
    "with so much doubt that any scenario could be certain": _CROPS.replace(ratio=12),
}

_FARM = Data(
    harvest=[80, 130, 170, 190, 220],
    probability=[0, 0.1, 0.3, 0.4, 0.2],
    selling_price=[4.4, 4.0, 3.7, 3.6, 3.4],
    buying_price=[5.4, 4.8, 4.4, 4.2, 4.1],
    contract_price=4.0,
    radius=10,
)
FORWARD_SALES = {
    "in the example": _FARM,
    "with a contract that pays too little": _FARM.replace(contract_price=3.2, radius=25),
    "with a bumper crop that would ruin the price": _FARM.replace(
        harvest=[180, 120, 230, 160],
        probability=[0.5, 0.2, 0, 0.3],
        selling_price=[3.9, 4.6, 1.5, 4.1],
        buying_price=[4.4, 5.6, 3.8, 4.7],
        contract_price=3.7,
        radius=6,
    ),
    "with a radius too large for the adversary to use up": _FARM.replace(
        harvest=[110, 160, 200],
        probability=[0.15, 0.5, 0.35],
        selling_price=[4.8, 3.6, 2.4],
        buying_price=[5.5, 4.4, 4.1],
        radius=150,
    ),
}
