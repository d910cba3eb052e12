"""The benchmark's section on building a problem from samples, and on scoring a plan in it."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from farmlib import twostage
from farmlib.common.arrays import Array
from tools.benchmark.sections import FULL, Row, Scale, duration, require_equal, timed

HOURS = 24


def battery(scenarios: int) -> tuple[cp.Variable, cp.Problem, dict[cp.Parameter, Array]]:
    """A wind farm bids for each hour, and meets its bids from the wind and a battery, or pays."""
    wind, price = cp.Parameter(HOURS, nonneg=True), cp.Parameter(HOURS, nonneg=True)
    bid = cp.Variable(HOURS, bounds=[0, 50], name="bid")
    charge, release = cp.Variable(HOURS, bounds=[0, 10]), cp.Variable(HOURS, bounds=[0, 10])
    stored, short = cp.Variable(HOURS + 1, bounds=[0, 40]), cp.Variable(HOURS, nonneg=True)
    rules = [
        stored[0] == 0,
        stored[1:] == stored[:-1] + 0.9 * charge - release,
        charge <= wind,
        bid <= wind - charge + release + short,
    ]
    day = cp.Problem(cp.Maximize(price @ (bid - 1.5 * short)), rules)
    rng, shape = np.random.default_rng(0), (scenarios, HOURS)
    return bid, day, {wind: 50 * rng.beta(2, 3, shape), price: rng.lognormal(4, 0.3, shape)}


def from_samples(scale: Scale) -> list[Row]:
    count = 10_000 if scale is FULL else 20
    bid, day, samples = battery(count)
    plan = {"bid": np.full(HOURS, 20.0)}

    def one_by_one() -> Iterator[tuple[float, cp.Problem]]:
        for s in range(count):
            for parameter, rows in samples.items():
                parameter.value = rows[s]
            yield 1 / count, day

    def at_once() -> twostage.TwoStageProblem:
        uncompiled = cp.Problem(day.objective, day.constraints)
        return twostage.from_samples([bid], uncompiled, samples)

    slow, generated = timed(lambda: twostage.from_cvxpy([bid], one_by_one()))
    fast, _ = timed(at_once, 5)
    tracemalloc.start()
    problem = at_once()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    expected = generated.expected_cost(plan)
    require_equal("from_samples", problem.expected_cost(plan), expected)
    mean_only, _ = timed(partial(problem.expected_cost, plan), 3)
    each, table = timed(partial(problem.outcomes, plan), 3)
    require_equal("outcomes", table.probability @ table.objective, expected)

    def megabytes(size: float) -> str:
        return f"{size / 1e6:,.1f} MB"

    comparisons = [
        ("`from_samples`, time", fast, "`from_cvxpy` with a generator", slow, duration),
        ("`from_samples`, peak memory", peak, "the finished problem", held, megabytes),
        ("`outcomes`, time", each, "`expected_cost`", mean_only, duration),
    ]
    return [
        {
            f"At {count:,} scenarios": f"{name}: {shown(value)}",
            "Beside": f"{rival}: {shown(base)}",
            "Ratio": f"{value / base:.3g}×",
        }
        for name, value, rival, base, shown in comparisons
    ]
