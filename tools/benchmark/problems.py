"""The benchmark's two-stage problems, each named as ``kind`` or ``kind:scenarios``."""

import re

import cvxpy as cp
import numpy as np
from scipy import sparse

from farmlib.twostage import (
    Scenario,
    TwoStageLP,
    TwoStageProblem,
    from_samples,
    read_smps,
    textbook_farmer,
)

TOWNS, LANES, GOODS = 68, 120, 6


def network(scenarios: int, seed: int = 0) -> TwoStageLP:
    """Book capacity on freight lanes, and then route goods from their depots to random demands.

    More capacity can be hired late, and a town can buy locally, both at a high price. A scenario
    has 528 rows and 1,248 columns, about as many as the test problem "storm".
    """
    rng = np.random.default_rng(seed)
    tail = np.r_[np.arange(TOWNS), rng.integers(TOWNS, size=LANES - TOWNS)]
    head = (tail + np.r_[np.ones(TOWNS, int), rng.integers(2, TOWNS, LANES - TOWNS)]) % TOWNS
    towns, lanes = sparse.eye_array(TOWNS, format="csc"), sparse.eye_array(LANES)
    outflow = sparse.kron(sparse.eye_array(GOODS), towns[:, tail] - towns[:, head])
    W = sparse.block_array(  # the columns: goods moved, goods bought, capacity hired
        [
            [outflow, -sparse.eye_array(GOODS * TOWNS), None],
            [sparse.hstack([lanes] * GOODS), None, -lanes],
        ]
    )
    T = sparse.vstack([sparse.csr_array((GOODS * TOWNS, LANES)), -lanes])
    length, price = rng.uniform(1, 5, LANES), rng.uniform(15, 25, (GOODS, TOWNS))
    price[rng.random(price.shape) < 0.25] = 1  # the depots
    q = np.r_[np.tile(length, GOODS), price.ravel(), 5 * length]
    usual = rng.uniform(5, 20, GOODS * TOWNS) * (rng.random(GOODS * TOWNS) < 0.3)
    demands = usual * rng.uniform(0.5, 1.5, (scenarios, len(usual)))
    return TwoStageLP(
        c=2 * length,
        A=towns[:, tail],  # what may leave each town
        b=np.full(TOWNS, 400),
        scenarios=[Scenario(1 / scenarios, q, T, W, np.r_[-d, np.zeros(LANES)]) for d in demands],
    )


def battery(scenarios: int, seed: int = 0) -> TwoStageProblem:
    """A wind farm with a battery bids for each of 24 hours, and then pays for its imbalances."""
    rng, hours = np.random.default_rng(seed), 24
    usual = 50 + 20 * np.sin(2 * np.pi * np.arange(hours) / hours)
    wind, price = cp.Parameter(hours), cp.Parameter(hours)
    bid = cp.Variable(hours, name="bid", bounds=[0, 60])
    charge, discharge = (cp.Variable(hours, bounds=[0, 10]) for _ in range(2))
    level = cp.Variable(hours, bounds=[0, 40])
    surplus, shortage = (cp.Variable(hours, nonneg=True) for _ in range(2))
    day = cp.Problem(
        cp.Maximize(usual @ bid + price @ (0.6 * surplus - 1.5 * shortage)),
        [
            wind + discharge - charge == bid + surplus - shortage,
            level == cp.hstack([0, level[:-1]]) + 0.9 * charge - discharge / 0.9,
        ],
    )
    gusts = rng.normal(0, 3, (scenarios, hours)).cumsum(axis=1)
    winds = (rng.normal(20, 8, (scenarios, 1)) + gusts).clip(0, 50)
    prices = usual * rng.lognormal(0, 0.2, (scenarios, hours))
    return from_samples([bid], day, {wind: winds, price: prices})


def facilities(scenarios: int, seed: int = 0, *, whole: bool = False) -> TwoStageProblem:
    """Open some of 8 sites, and then serve 12 towns from them, or else pay a penalty.

    With ``whole``, a town is served in full by one site or not at all, which is integer recourse.
    """
    rng, sites, towns = np.random.default_rng(seed), 8, 12
    distance = 10 * np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((towns, 2)), axis=2)
    rent, capacity = rng.uniform(150, 300, sites), rng.uniform(60, 120, sites)
    demand, is_open = cp.Parameter(towns), cp.Variable(sites, name="open", boolean=True)
    share = cp.Variable((sites, towns), integer=whole, nonneg=True)
    unmet = 1 - cp.sum(share, axis=0)
    cost = rent @ is_open + demand @ (cp.sum(cp.multiply(distance, share), axis=0) + 20 * unmet)
    rules = [unmet >= 0, share @ demand <= cp.multiply(capacity, is_open)]
    demands = rng.uniform(10, 30, towns) * rng.uniform(0.5, 1.5, (scenarios, towns))
    return from_samples([is_open], cp.Problem(cp.Minimize(cost), rules), {demand: demands})


def load(name: str) -> TwoStageProblem:
    """One of the problems above, the farmer, or else an SMPS folder."""
    kind, count = found.groups() if (found := re.fullmatch(r"(.+):(\d+)", name)) else (name, "")
    if kind == "network":
        return network(int(count or 1))
    if kind == "battery":
        return battery(int(count or 1))
    if kind in ("facilities", "assignment"):
        return facilities(int(count or 1), whole=kind == "assignment")
    if kind == "farmer":
        return textbook_farmer(np.linspace(0.8, 1.2, int(count or 3)))
    return read_smps(kind, sample=int(count) if count else None)
