"""The models that chapter 9 asks for, with a switch for every usual slip."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def rent_then_plant(data: Data, slip: str = "") -> cp.Problem:
    """Rent, hear a message, plant, and trade. Without ``data.says`` the message is the scenario."""
    count = len(data.probability)
    says = getattr(data, "says", np.eye(count))
    says = {"deaf": np.ones((count, 1)), "perfect": np.eye(count)}.get(slip, says)
    joint = data.probability[:, None] * says
    if slip in ("says alone", "given"):
        joint = joint / joint.sum(axis=0) if slip == "given" else says
    year, message = np.nonzero(joint)

    rented = cp.Variable(says.shape[1])
    acres = cp.Variable((says.shape[1], len(data.need)), nonneg=True)
    spare = cp.multiply(data.crop_yield[year], acres[message]) - data.need[None, :]
    trade = cp.minimum(
        spare @ np.diag(data.buying_price),
        spare @ np.diag(data.selling_price),
        np.tile(data.selling_price * data.quota, (len(year), 1)),
    )
    costs = data.rent * rented + acres @ data.planting_cost
    profit = joint[year, message] @ (cp.sum(trade, axis=1) - costs[message])
    profit += (joint.sum() - 1) * data.rent * rented[0]  # paid once, even if the weights are wrong

    planted = cp.sum(acres, axis=1)
    rules = [planted == rented if slip == "no idling" else planted <= rented]
    if slip != "rents late":
        rules.append(rented == rented[0])
    return cp.Problem(cp.Maximize(profit), rules)


_TENANT = Data(
    probability=[0.3, 0.5, 0.2],
    crop_yield=[[3.0, 4.0], [2.5, 3.0], [2.0, 1.5]],
    rent=100,
    planting_cost=[150, 230],
    need=[100, 120],
    buying_price=[238, 210],
    selling_price=[170, 150],
    quota=[700, 900],
)
TENANTS = {
    "in the example": _TENANT,
    "with a year in which corn is not worth planting": _TENANT.replace(
        probability=[0.65, 0.35], crop_yield=[[2.5, 3.5], [2.8, 0.6]], rent=40
    ),
    "with three crops and dear land": Data(
        probability=[0.1, 0.4, 0.3, 0.2],
        crop_yield=[[3.2, 2.4, 24], [2.5, 3.0, 20], [1.8, 3.8, 17], [2.0, 2.2, 12]],
        rent=200,
        planting_cost=[150, 230, 260],
        need=[100, 300, 0],
        buying_price=[238, 210, 50],
        selling_price=[170, 150, 36],
        quota=[300, 200, 6_000],
    ),
}
_SAYS = (
    [[0.98, 0.02], [0.9, 0.1], [0.15, 0.85]],
    [[0.7, 0.3, 0], [0.05, 0.25, 0.7]],
    [[0.8, 0.2, 0], [0.2, 0.7, 0.1], [0, 0.3, 0.7], [0.1, 0.1, 0.8]],
)
LISTENERS = {
    when: Data(**vars(data), says=says)
    for (when, data), says in zip(TENANTS.items(), _SAYS, strict=True)
}


def insure_then_listen(data: Data, slip: str = "") -> cp.Problem:
    """A weight for each policy, whose best plan for each message is worked out beforehand."""
    p = data.q.sum(axis=1)
    score = data.payoff @ {"deaf": p[:, None], "perfect": np.diag(p)}.get(slip, data.q)
    blind = data.holds[(data.payoff @ p).argmax()] == 1
    offers = {"buys late": np.ones((1, len(score))), "blind": data.holds.T[blind]}
    profits = [score[held == 1].max(axis=0).sum() for held in offers.get(slip, data.holds.T)]
    weight = cp.Variable(len(profits), nonneg=True)
    return cp.Problem(cp.Maximize(np.array(profits) @ weight), [cp.sum(weight) == 1])


_BUYER = Data(
    payoff=[[430, 620, 760], [450, 680, 860], [590, 600, 730], [560, 650, 830]],
    holds=[[1, 0], [1, 0], [0, 1], [0, 1]],
    q=[[0.18, 0.02], [0.05, 0.45], [0, 0.3]],
)
BUYERS = {
    "in the example": _BUYER,
    "with a policy that is not worth buying": _BUYER.replace(
        payoff=[[490, 620, 760], [450, 680, 860], [550, 560, 690], [520, 610, 790]]
    ),
    "with three policies and three messages": Data(
        payoff=[[400, 800], [520, 700], [460, 770], [600, 640], [540, 730]],
        holds=[[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]],
        q=[[0.25, 0.1, 0.05], [0.05, 0.15, 0.4]],
    ),
}
