"""The master problems that chapter 12 asks for, with switches that make them wrong."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from farmlib.exercises.models import Data
from farmlib.twostage import TwoStageLP


def after_trying(lp: TwoStageLP, plans: Sequence[Sequence[float]]) -> Data:
    """A problem's matrices, and each scenario's dual prices at each plan."""
    prices = [
        [-linprog(s.q, s.W, s.h - s.T @ np.array(plan)).ineqlin.marginals + 0.0 for plan in plans]
        for s in lp.scenarios
    ]
    return Data(
        c=np.array(lp.c),
        A=np.array(lp.A),
        b=np.array(lp.b),
        probability=[s.probability for s in lp.scenarios],
        T=[s.T + 0.0 for s in lp.scenarios],
        h=[s.h for s in lp.scenarios],
        prices=prices,
    )


def multicut(
    data: Data, *, single: bool = False, free: bool = True, power: int = 1, sign: int = 1
) -> cp.Problem:
    """Each estimate has its scenario's probability inside it."""
    x = cp.Variable(len(data.c), nonneg=True)
    cuts = [
        sign * p**power * (prices @ T @ x - prices @ h)
        for p, prices, T, h in zip(data.probability, data.prices, data.T, data.h, strict=True)
    ]
    groups = [cp.sum(cp.vstack(cuts), axis=0)] if single else cuts
    thetas = [cp.Variable(nonneg=not free) for _ in groups]
    rules = [theta >= row for theta, rows in zip(thetas, groups, strict=True) for row in rows]
    return cp.Problem(cp.Minimize(data.c @ x + sum(thetas)), [data.A @ x <= data.b, *rules])


def boxed(
    data: Data, *, reach: float = 1, shared: bool = False, signed: bool = True, free: bool = True
) -> cp.Problem:
    """The variables are the steps up and down from the centre."""
    up, down = (cp.Variable(len(data.c), nonneg=True) for _ in range(2))
    x, theta = data.centre + up - down, cp.Variable(nonneg=not free)
    distance = cp.sum(up + down) if shared else up + down
    rules = [
        data.A @ x <= data.b,
        theta >= data.alpha + data.beta @ x,
        distance <= reach * data.radius,
    ]
    return cp.Problem(cp.Minimize(data.c @ x + theta), [*rules, x >= 0] if signed else rules)
