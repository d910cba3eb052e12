"""Small integer programs on which the presolve of HiGHS 1.14 calls a costlier plan optimal.

A farmer must buy enough fertiliser, in whole bags of two sizes or loose from a limited stock.
This file runs in the browser's Python too, so it does not import pytest.
"""

import itertools
import math

import cvxpy as cp
import numpy as np

from farmlib import solvers

MOST_BAGS = 9


def solved(need, sizes, prices, stock, loose_price):
    bags = cp.Variable(2, integer=True, bounds=[0, MOST_BAGS])
    loose = cp.Variable(bounds=[0, stock])
    cost = cp.Minimize(np.array(prices) @ bags + loose_price * loose)
    return solvers.run(cp.Problem(cost, [np.array(sizes) @ bags + loose >= need])).value


def by_trying_all(need, sizes, prices, stock, loose_price):
    least = math.inf
    for bags in itertools.product(range(MOST_BAGS + 1), repeat=2):
        loose = max(need - np.dot(sizes, bags), 0)
        if loose <= stock:
            least = min(least, np.dot(prices, bags) + loose_price * loose)
    return least


def draw(seed):
    rng = np.random.default_rng(seed)
    return {
        "need": rng.integers(1, 16) + 0.5,
        "sizes": rng.integers(1, 5, 2),
        "prices": rng.integers(2, 12, 2),
        "stock": rng.integers(2, 12),
        "loose_price": rng.integers(1, 6),
    }


def check_the_case_worked_by_hand():
    """Bags cost at least 5 a ton. Loose fertiliser costs 3, and the stock covers all 6.5 tons."""
    cost = solved(need=6.5, sizes=[1, 2], prices=[5, 11], stock=8, loose_price=3)
    assert math.isclose(cost, 19.5, rel_tol=1e-6), cost


def check_seeded_cases():
    cases = {seed: draw(seed) for seed in range(25)}
    wrong = [
        seed
        for seed, case in cases.items()
        if not math.isclose(solved(**case), by_trying_all(**case), rel_tol=1e-6)
    ]
    assert wrong == [], wrong
