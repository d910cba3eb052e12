"""Model (7), repaired, and rewritten with no big M.

A scenario ends in one of six ways: planting on time or late, and then no claim, a yield claim or
a revenue claim. Income is linear within each. So every scenario splits its own copy of the first
stage among the six, and each part earns what that ending pays.

Variables for the endings are nested lists, indexed ``[claim][window]``.
"""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from farmlib.farm.case import Case
from farmlib.farm.plan import Plan, Policy
from farmlib.models.model import Model, Values
from farmlib.models.paper import WINDOWS, as_rows, on_the_curve
from farmlib.models.product import RateAndTiming, rates_and_columns
from farmlib.models.symbols import Symbols, plan_reader, require_room

CLAIMS = (0, 1, 2)  # none, yield, revenue

# The first relaxation all but settles this model. Probing its binaries beforehand takes longer
# than the solve, and the simplex method is quicker here with devex pricing.
_ONE_LARGE_LP = {"propagating/probing/maxprerounds": 0, "lp/pricing": "d"}


def disaggregated(case: Case) -> Model:
    """A copy of the rate for each timing, and a copy of the response for each ending."""
    d, curve = Symbols(case, "disaggregated"), case.response
    require_room("The model", d.S * (53 + len(d.c)) + 4 * len(curve.rate) * len(np.unique(d.k)))
    x = cp.Variable(4, boolean=True, name="x")
    t = cp.Variable(4, nonneg=True, name="t")  # the rate under the chosen timing, else 0
    alpha = [[cp.Variable((d.S, 4), boolean=True) for _ in WINDOWS] for _ in CLAIMS]
    w = [[cp.Variable((d.S, 4), nonneg=True) for _ in WINDOWS] for _ in CLAIMS]

    constraints = [t <= curve.t_max * x, cp.sum(x) == 1]  # (7b), (7c)
    for i in range(4):
        shares, which = np.unique(d.k[:, i], return_inverse=True)
        u, on_curve = on_the_curve(curve, shares, t[i], on=x[i])
        constraints += [*on_curve, _total(w)[:, i] == u[which]]  # (7e), (7f)
    constraints += [
        sum(ending[0] for ending in alpha) <= 1 - d.wet,  # (7h)
        _total(alpha) == as_rows(x, d.S),  # (7i), (7j)
    ]
    for e, j in np.ndindex(3, 2):  # (7k)-(7n)
        constraints.append(w[e][j] >= min(curve.fraction) * alpha[e][j])
        constraints.append(w[e][j] <= max(curve.fraction) * alpha[e][j])
    income, variables, rows = _expected_income(d, alpha, [_harvest(d.H_beta, part) for part in w])

    problem = cp.Problem(cp.Maximize(income - d.g * cp.sum(t)), constraints + rows)  # (7a)
    variables |= {"t": cp.sum(t), "x": x}
    return Model("disaggregated", problem, variables, plan_reader(case))


def over_candidates(
    case: Case, pairs: Sequence[RateAndTiming], policies: Sequence[Policy]
) -> Model:
    """A binary for each of these rates and timings, split among the endings of each scenario.

    The yield that each pair gives in each scenario and window is worked out beforehand. The
    window, the claim, the harvest and the indemnity are variables.
    """
    d = Symbols(case, "milp", policies)
    require_room("The model", d.S * (6 * len(pairs) + len(d.c) + 5))
    t, i = rates_and_columns(pairs)
    A = d.H_beta[:, :, i] * case.response(d.k[:, i] * t)  # (7e), (7f)

    # An ending is shut if planting must be late (7h), or if not even the fullest policy pays.
    r = d.r[:, None]
    pays = [A >= 0, A < d.mu * d.f1.max(), r * A < d.mu * d.f2.max() * np.maximum(d.r0, r)]
    is_open = [d.wet[:, i] == 0, True]
    most = [[np.where(pays[e][j] & is_open[j], np.inf, 0) for j in WINDOWS] for e in CLAIMS]

    pick = cp.Variable(len(pairs), boolean=True, name="pick")
    alpha = [[cp.Variable(top.shape, bounds=[0, top]) for top in row] for row in most]
    constraints = [
        cp.sum(pick) == 1,  # (7c)
        _total(alpha) == as_rows(pick, d.S),  # (7i), (7j)
    ]
    income, variables, rows = _expected_income(d, alpha, [_harvest(A, part) for part in alpha])
    problem = cp.Problem(cp.Maximize(income - d.g * t @ pick), constraints + rows)  # (7a)

    def read(values: Values) -> tuple[Plan, Policy]:
        policy = policies[int(np.argmax(values["y"]))]
        return Plan(*pairs[int(np.argmax(values["pick"]))], *policy[:2]), policy

    return Model("candidate rates", problem, variables | {"pick": pick}, read, _ONE_LARGE_LP)


def _total(endings: list[list[cp.Variable]]) -> Any:
    return sum(on_time + late for on_time, late in endings)


def _harvest(yields: np.ndarray, weights: list[cp.Variable]) -> Any:
    return sum(cp.sum(cp.multiply(yields[j], weights[j]), axis=1) for j in WINDOWS)


def _expected_income(
    d: Symbols, alpha: list[list[cp.Variable]], A: list[Any]
) -> tuple[Any, dict[str, Any], list[cp.Constraint]]:
    """Expected income less the premium, from the harvest A that falls under each kind of claim."""
    y = cp.Variable(len(d.c), boolean=True, name="y")
    late = cp.Variable(d.S, boolean=True, name="late")
    q1, q2 = q = [cp.Variable(d.S, boolean=True, name=f"q{e}") for e in (1, 2)]  # is there a claim?
    claimed = cp.Variable((d.S, len(d.c)), nonneg=True, name="claimed")  # on which policy?
    sigma1 = cp.Variable(d.S, nonneg=True, name="sigma1")
    sigma2 = cp.Variable(d.S, nonneg=True, name="sigma2")
    guarantee = cp.multiply(d.mu * np.maximum(d.r0, d.r), claimed @ d.f2)
    constraints = [
        cp.sum(y) == 1,  # (7d)
        late == cp.sum(sum(ending[1] for ending in alpha), axis=1),  # (7g)
        claimed <= as_rows(y, d.S),
        q1 == cp.sum(sum(alpha[1]), axis=1),
        q1 == claimed @ np.sign(d.f1),
        sigma1 == d.r0 * (d.mu * claimed @ d.f1 - A[1]),  # (7o)-(7q)
        q2 == cp.sum(sum(alpha[2]), axis=1),
        q2 == claimed @ np.sign(d.f2),
        sigma2 == guarantee - cp.multiply(d.r, A[2]),  # (7r)-(7w)
    ]
    income = d.p @ (cp.multiply(d.r, sum(A)) + sigma1 + sigma2) - d.c @ y
    variables = {"y": y, "late": late, "A": sum(A), "q": q, "sigma1": sigma1, "sigma2": sigma2}
    return income, variables, constraints
