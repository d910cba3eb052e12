"""Models (5), (6), (7) and (10), as the paper prints them, and the repair of (7).

A variable indexed by window is a list of two, on time and late. Rows are scenarios, and columns
are timings in the order of TIMINGS: the paper's i = 1, 2, 3, 4 are columns 0, 1, 2, 3.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, check_count, check_number, check_numbers
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS, Plan, Policy
from farmlib.farm.profit import indemnity, require_rate
from farmlib.farm.response import Response, require_concave
from farmlib.models.model import Model, Values
from farmlib.models.symbols import Symbols, plan_reader, require_room

WINDOWS = (0, 1)
ROUND_M = 10_000.0  # the paper gives no M: this is the sort of number that one reaches for


def known_weather(case: Case, scenario: int = 0) -> Model:
    """Model (5): the best uninsured plan if this row of ``case.scenarios`` is sure to happen.

    >>> best = fl.models.known_weather(fl.load_case("tiny"), scenario=0).solve()
    >>> best.plan.rate, round(best.value, 2)  # 3.90 * 190 * 1.12 * 0.99 - 0.40 * 160
    (160.0, 757.62)
    """
    d = Symbols(case, "known_weather")
    s = check_count("known_weather: scenario", scenario, low=0, high=d.S - 1)
    require_concave(case.response, "Model (5)")
    a, b = case.response.intercepts, case.response.slopes

    t = cp.Variable(nonneg=True, name="t")
    x, z = cp.Variable(4, boolean=True, name="x"), cp.Variable(2, boolean=True, name="z")
    alpha = [cp.Variable(4, boolean=True, name=f"alpha{j}") for j in WINDOWS]  # (5n)
    w = [cp.Variable(4, nonneg=True, name=f"w{j}") for j in WINDOWS]  # (5o)
    u1, u2 = cp.Variable(nonneg=True, name="u1"), cp.Variable(2, nonneg=True, name="u2")  # (5p)
    u = cp.hstack([u1, u1, u2])
    A = sum(d.H_beta[j, s] @ w[j] for j in WINDOWS)

    constraints = [
        cp.sum(x) == 1,  # (5b)
        cp.sum(z) == 1,  # (5c)
        x[1:3] + z[0] <= 2 - d.wet[s, 1:3],  # (5d)
        *(x + z[j] >= 2 * alpha[j] for j in WINDOWS),  # (5e)
        cp.sum(alpha[0] + alpha[1]) == 1,  # (5f)
        u1 <= a + b * t,  # (5g)
        *(u[i] <= a + b * d.k[s, i] * t for i in (2, 3)),  # (5h)
        *(u - (1 - alpha[j]) <= w[j] for j in WINDOWS),  # (5i), (5k)
        *(w[j] <= alpha[j] for j in WINDOWS),  # (5i), (5k)
        *(w[j] <= u for j in WINDOWS),  # (5j), (5l)
        t <= case.response.t_max,  # (5m)
    ]
    problem = cp.Problem(cp.Maximize(-d.g * t + d.r[s] * A), constraints)  # (5a)
    variables = {"t": t, "x": x, "z": z, "alpha": alpha, "u": u, "w": w, "A": A}
    return Model("(5)", problem, variables, plan_reader(case))


def insurance(case: Case, harvest: ArrayLike, *, big_m: ArrayLike | None = None) -> Model:
    """Model (6): the policy with the best expected net payout, given each scenario's harvest.

    ``big_m`` is as in :func:`full`.

    >>> best = fl.models.insurance(fl.load_case("tiny"), harvest=[170, 170, 170, 100]).solve()
    >>> str(best.policy), round(best.value, 2)  # 0.15 * 3.88 * (0.85 * 170 - 100) - 9
    ('yield 85%', 16.9)
    """
    d = Symbols(case, "insurance")
    A = np.array(check_numbers("insurance: harvest", harvest))
    if len(A) != d.S:
        raise CaseError(
            f"insurance: harvest has {len(A):,} values and the case has {d.S:,} scenarios. "
            "Give one harvest for each scenario."
        )
    y = cp.Variable(len(d.c), boolean=True, name="y")  # (6m)
    claims, constraints = _indemnities(d, y, A, _checked_m(big_m, _least_m(d, A, A)))  # (6b)-(6k)
    constraints.append(cp.sum(y) == 1)  # (6l)
    benefit = -d.c @ y + d.p @ (claims["sigma1"] + claims["sigma2"])  # (6a)

    def read(values: Values) -> tuple[None, Policy]:
        return None, case.policies[np.argmax(values["y"])]

    return Model("(6)", cp.Problem(cp.Maximize(benefit), constraints), {"y": y, **claims}, read)


def full(case: Case, *, repaired: bool = False, big_m: ArrayLike | None = None) -> Model:
    """Model (7): rate, timing and policy first, then planting and claims in every scenario.

    As printed, (7e) and (7f) only cap the yield, so the solver may destroy a crop to collect on
    it. ``repaired=True`` makes them equalities, for a response of any shape.

    ``big_m`` is one number, one for each scenario, or a table such as :func:`tight_m` gives. The
    default is 10,000, or more if the case needs it. Too small an M gives a wrong answer.

    >>> round(fl.models.full(fl.load_case("tiny"), repaired=True).solve().value, 2)
    657.05
    """
    d = Symbols(case, "full")
    a, b = case.response.intercepts, case.response.slopes
    require_room("Model (7)", 26 * d.S + 2 * len(b) * (len(np.unique(d.k)) if repaired else 0))
    M = _checked_m(big_m, _least_m(d, np.zeros(d.S), d.H_beta.max(axis=(0, 2))))

    t = cp.Variable(nonneg=True, name="t")  # (7x)
    x = cp.Variable(4, boolean=True, name="x")  # (7y)
    y = cp.Variable(len(d.c), boolean=True, name="y")
    u1 = cp.Variable(nonneg=True, name="u1")
    u2 = cp.Variable((d.S, 2), nonneg=True, name="u2")  # (7z)
    w = [cp.Variable((d.S, 4), nonneg=True, name=f"w{j}") for j in WINDOWS]  # (7aa)
    u = cp.hstack([u1 * np.ones((d.S, 2)), u2])
    A = sum(cp.sum(cp.multiply(d.H_beta[j], w[j]), axis=1) for j in WINDOWS)

    constraints = [
        t <= case.response.t_max,  # (7b)
        cp.sum(x) == 1,  # (7c)
        cp.sum(y) == 1,  # (7d)
    ]
    if repaired:
        shares, which = np.unique(d.k, return_inverse=True)
        exact, on_curve = on_the_curve(case.response, shares, t)
        constraints += [
            *on_curve,
            u1 == exact[-1],  # (7e), repaired
            u2 == exact[which.reshape(d.S, 4)[:, 2:]],  # (7f), repaired
        ]
    else:
        require_concave(case.response, "Model (7) as printed")
        constraints.append(u1 - b * t <= a)  # (7e)
        for i in (2, 3):
            lines = np.tile(a, (d.S, 1)) + np.outer(d.k[:, i], b) * t
            constraints.append(as_columns(u[:, i], len(b)) <= lines)  # (7f)
    planting, rows = _planting(d, x)  # (7g)-(7j)
    constraints += rows
    for alpha, w_j in zip(planting["alpha"], w, strict=True):
        constraints += [u - (1 - alpha) <= w_j, w_j <= alpha, w_j <= u]  # (7k)-(7n)
    claims, rows = _indemnities(d, y, A, M)  # (7o)-(7w)
    constraints += rows

    income = cp.multiply(d.r, A) + claims["sigma1"] + claims["sigma2"]
    problem = cp.Problem(cp.Maximize(-d.g * t - d.c @ y + d.p @ income), constraints)  # (7a)
    variables = {"t": t, "x": x, "y": y, "u": u, "w": w, "A": A, **planting, **claims}
    return Model("(7), repaired" if repaired else "(7)", problem, variables, plan_reader(case))


def fixed_rate(case: Case, rate: float) -> Model:
    """Model (10): timing, policy and planting at a given rate, where indemnities are numbers.

    The objective is the paper's rho, which leaves out the cost of the nitrogen.

    >>> rho = fl.models.fixed_rate(fl.load_case("tiny"), rate=200).solve().value
    >>> round(rho - 0.40 * 200, 2)
    657.05
    """
    d = Symbols(case, "fixed_rate")
    require_rate(case, rate := check_number("fixed_rate: rate", rate))
    require_room("Model (10)", d.S * (2 + 8 * len(d.c)))
    A, r = d.H_beta * case.response(d.k * rate), d.r[:, None]
    x, y = cp.Variable(4, boolean=True, name="x"), cp.Variable(len(d.c), boolean=True, name="y")

    planting, rows = _planting(d, x)
    constraints = [cp.sum(x) == 1, cp.sum(y) == 1, *rows]  # (7c), (7d), (7g)-(7j)
    income = sum(cp.multiply(r * A[j], planting["alpha"][j]) for j in WINDOWS)
    claimed = []
    for v, (kind, coverage, _) in enumerate(case.policies[1:], 1):
        zeta = indemnity(case, kind, coverage, A, r)  # (8), (9)
        for j in WINDOWS:
            eta = cp.Variable((d.S, 4), boolean=True, name=f"eta{j}_{v}")  # (10f)
            chosen = as_rows(x, d.S) + as_columns(planting["z"][:, j], 4) + y[v]
            constraints.append(chosen - 3 * eta >= 0)  # (10c), (10d)
            income += cp.multiply(zeta[j], eta)
            claimed.append(eta)
    if claimed:
        constraints.append(cp.sum(sum(claimed), axis=1) <= 1)  # (10e)
    problem = cp.Problem(cp.Maximize(-d.c @ y + cp.sum(d.p @ income)), constraints)  # (10a)

    def read(values: Values) -> tuple[Plan, Policy]:
        policy = case.policies[np.argmax(values["y"])]
        return Plan(rate, TIMINGS[np.argmax(values["x"])], *policy[:2]), policy

    return Model("(10)", problem, {"x": x, "y": y, **planting, "eta": claimed}, read)


def tight_m(case: Case) -> Array:
    """A small M that is safe in the repaired model (7), for each big-M row and each scenario.

    The five rows are (7p), (7q), (7s), (7u) and (7v).

    >>> M = fl.models.tight_m(fl.load_case("tiny"))
    >>> M.shape, round(float(M[0, 0]), 2)  # 3.88 * 190 * 1.12: the largest harvest's worth
    ((5, 4), 825.66)
    """
    d, u = Symbols(case, "tight_m"), case.response.fraction
    return _least_m(d, d.H_beta.min(axis=(0, 2)) * min(u), d.H_beta.max(axis=(0, 2)) * max(u))


def on_the_curve(
    response: Response, shares: Array, t: cp.Expression, on: Any = 1
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """u(k t) for each share k, and the constraints that hold it exactly on the curve.

    The applied nitrogen fills the pieces from the left, and a binary opens a piece only when the
    one before is full. Where ``on`` is 0, t and u are 0.
    """
    widths, rises = np.diff(response.rate), np.diff(response.fraction)
    fill = cp.Variable((len(shares), len(widths)), nonneg=True, name="fill")
    constraints = [fill @ widths == shares * t, fill[:, 0] <= on]
    if len(widths) > 1:
        opened = cp.Variable((len(shares), len(widths) - 1), boolean=True, name="opened")
        constraints += [fill[:, 1:] <= opened, opened <= fill[:, :-1]]
    return response.fraction[0] * on + fill @ rises, constraints


def as_rows(row: cp.Expression, count: int) -> cp.Expression:
    """A matrix with this row in each of its rows: the same first stage for every scenario."""
    return cp.outer(np.ones(count), row)


def as_columns(column: cp.Expression, count: int) -> cp.Expression:
    """A matrix with this column in each of its columns."""
    return cp.outer(column, np.ones(count))


def _planting(d: Symbols, x: cp.Variable) -> tuple[dict[str, Any], list[cp.Constraint]]:
    """The planting window in each scenario, which models (7) and (10) share."""
    z = cp.Variable((d.S, 2), boolean=True, name="z")
    alpha = [cp.Variable((d.S, 4), boolean=True, name=f"alpha{j}") for j in WINDOWS]  # (7ab)
    return {"z": z, "alpha": alpha}, [
        cp.sum(z, axis=1) == 1,  # (7g)
        *(x[i] + z[:, 0] <= 2 - d.wet[:, i] for i in (1, 2)),  # (7h)
        *(as_rows(x, d.S) + as_columns(z[:, j], 4) - 2 * alpha[j] >= 0 for j in WINDOWS),  # (7i)
        cp.sum(alpha[0] + alpha[1], axis=1) == 1,  # (7j)
    ]


def _indemnities(
    d: Symbols, y: cp.Variable, A: Any, M: Array
) -> tuple[dict[str, Any], list[cp.Constraint]]:
    """What the policy pays on the harvests A, which models (6) and (7) share."""
    sigma1 = cp.Variable(d.S, nonneg=True, name="sigma1")  # (6k)
    sigma2 = cp.Variable(d.S, nonneg=True, name="sigma2")
    q1, q2, q3, q4 = q = [cp.Variable(d.S, boolean=True, name=f"q{n}") for n in (1, 2, 3, 4)]
    yield_loss = d.mu * d.r0 * (d.f1 @ y) - d.r0 * A
    loss_at_r0 = d.mu * d.r0 * (d.f2 @ y) - cp.multiply(d.r, A)
    loss_at_r = d.mu * d.r * (d.f2 @ y) - cp.multiply(d.r, A)
    return {"sigma1": sigma1, "sigma2": sigma2, "q": q}, [
        sigma1 >= yield_loss,  # (6b), (7o)
        sigma1 <= yield_loss + cp.multiply(M[0], q1),  # (6c), (7p)
        sigma1 <= cp.multiply(M[1], 1 - q1),  # (6d), (7q)
        sigma2 >= loss_at_r0,  # (6e), (7r)
        sigma2 <= loss_at_r0 + cp.multiply(M[2], q2),  # (6f), (7s)
        sigma2 >= loss_at_r,  # (6g), (7t)
        sigma2 <= loss_at_r + cp.multiply(M[3], q3),  # (6h), (7u)
        sigma2 <= cp.multiply(M[4], q4),  # (6i), (7v)
        q2 + q3 + q4 == 2,  # (6j), (7w)
    ]


def _least_m(d: Symbols, least: Array, most: Array) -> Array:
    """The furthest that each big-M row must give way when harvests lie between least and most."""
    guarantee = d.mu * d.f1.max()
    rows = [
        d.r0 * most,
        d.r0 * (guarantee - least),
        np.maximum(d.r * most, guarantee * (d.r - d.r0)),
        np.maximum(d.r * most, guarantee * (d.r0 - d.r)),
        guarantee * np.maximum(d.r0, d.r) - d.r * least,
    ]
    return np.maximum(rows, 0)


def _checked_m(big_m: Any, safe: Array) -> Array:
    if big_m is None:
        return np.full(safe.shape, max(ROUND_M, safe.max()))
    given = np.array(big_m, dtype=object)
    if given.shape not in ((), safe.shape[1:], safe.shape):
        raise CaseError(
            f"big_m has shape {given.shape}. Give one number, one for each of the "
            f"{safe.shape[1]:,} scenarios, or a table of shape {safe.shape}."
        )
    numbers = [check_number("big_m", m) for m in given.flat]
    return np.broadcast_to(np.reshape(numbers, given.shape), safe.shape)
