"""The models that chapter 13 asks for, with switches that make them wrong."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.models import Data


def bundled(
    data: Data,
    *,
    copies: str = "bundle",
    priced: bool = True,
    mean: bool = False,
    sells: bool = False,
) -> cp.Problem:
    """There is a copy of the purchase for each "bundle", for each "winter", or for "all"."""
    winters = len(data.probability)
    owner = {"bundle": data.bundle, "winter": np.arange(winters), "all": np.zeros(winters, int)}
    bought = cp.Variable(owner[copies].max() + 1, bounds=[0, data.shed])[owner[copies]]
    together = (data.bundle[:, None] == data.bundle) * data.probability
    eaten = together @ data.eaten / together.sum(axis=1) if mean else data.eaten
    price = data.fall_price + priced * data.surcharge[data.bundle]
    lacking = eaten - bought if sells else cp.pos(eaten - bought)
    cost = cp.multiply(price, bought) + data.midwinter_price * lacking
    return cp.Problem(cp.Minimize(data.probability @ cost))


def lotteries(data: Data, *, whole: bool = False, tied: slice = slice(None)) -> cp.Problem:
    """Each lottery is tied to the first, in the ``tied`` entries of the plan."""
    chances = [cp.Variable(len(data.points), boolean=whole) for _ in data.probability]
    rules = [rule for chance in chances for rule in (chance >= 0, cp.sum(chance) == 1)]
    rules += [(chance - chances[0]) @ data.points[:, tied] == 0 for chance in chances[1:]]
    terms = zip(data.probability, data.costs, chances, strict=True)
    return cp.Problem(cp.Minimize(sum(p * costs @ chance for p, costs, chance in terms)), rules)
