"""The ladder of formulations, and the two methods of solve() that are built on it."""

import dataclasses
import itertools
from types import SimpleNamespace

import brute
import numpy as np
import pytest
from hypothesis import given, settings
from strategies import cases

import farmlib as fl
from farmlib.formulations import LADDER, compare
from farmlib.search import arrays, scip

METHODS = ("decomposition", "milp")


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


def with_columns(case, **columns):
    return case.replace(scenarios=case.scenarios.assign(**columns))


EDGES = {
    "a share of 0": lambda c: with_columns(c, applied_sidedress=[1, 0, 0.8, 0], applied_split=0.0),
    "a probability of 0": lambda c: with_columns(c, probability=[0.5, 0, 0.5, 0]),
    "no policies": lambda c: c.replace(coverage=[], yield_premium=[], revenue_premium=[]),
    "no crop": lambda c: with_columns(c, weather_factor=0.0),
    "free corn": lambda c: with_columns(c, price=[0, 2, 0, 4.8]),
    "late is better": lambda c: c.replace(late_planting_factor=1.1),
    "falling": lambda c: c.replace(response=fl.Response([0, 100, 240], [0.5, 1, 0.1])),
    "not concave": lambda c: c.replace(response=fl.Response([0, 80, 120, 240], [0.4, 0.4, 1, 0.9])),
}


@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_through_every_scip_method(tiny, edge):
    case = EDGES[edge](tiny)
    expected = brute.best(case)
    assert fl.solve(case, "milp").expected_profit == close(expected)
    assert LADDER["tight M"](case).solve().value == close(expected)
    at_breakpoints = brute.best(case, case.response.rate)
    assert fl.solve(case, "decomposition").expected_profit == close(at_breakpoints)


@pytest.mark.parametrize("method", METHODS)
def test_there_is_a_plan_when_every_plan_loses_money(tiny, method):
    """Algorithm 1 as printed starts its best value at 0, and would return nothing here."""
    case, rates = tiny.replace(nitrogen_price=20), [80, 160]
    best = fl.solve(case, method, rates=rates)
    assert best.expected_profit == close(brute.best(case, rates))
    assert (best.plan.rate, best.status) == (80, "optimal") and best.expected_profit < 0


@pytest.mark.parametrize("rung", list(LADDER)[2:])
@settings(max_examples=12)
@given(case=cases(max_scenarios=3))
def test_every_rung_has_the_true_optimum(rung, case):
    model, expected = LADDER[rung](case), brute.best(case)
    result = model.solve()
    assert result.value == close(expected)
    assert fl.evaluate(case, result.plan).expected_profit == close(expected)
    assert model.relaxation() >= expected - 1e-5


@settings(max_examples=40)
@given(cases())
def test_the_scip_methods_choose_as_the_arrays_do_ties_and_all(case):
    for method, rates in (("milp", None), ("decomposition", case.response.rate)):
        ours, arrays = fl.solve(case, method), fl.solve(case, rates=rates)
        assert ours == dataclasses.replace(arrays, method=method)


def test_the_recourse_of_the_milp_is_in_its_variables(tiny):
    """Corn at $2 under yield protection: planting late to claim more pays, and SCIP must see it."""
    case = with_columns(tiny, price=[3.9, 2.0, 3.7, 4.8], weather_factor=[1, 0.5, 0.9, 0.6])
    model = LADDER["candidate rates"](case)
    model = model.subject_to(model.variables["y"][3] == 1)
    result = model.solve()
    table = fl.evaluate(case, result.plan).table
    assert result.values["late"].round().tolist() == [0, 1, 0, 0]
    assert result.values["A"] == close(table.harvest.to_numpy())
    assert result.values["sigma1"] == close(table.indemnity.to_numpy())
    assert model.subject_to(model.variables["late"][1] == 0).solve().value < result.value - 1


def test_the_milp_is_exact_where_its_relaxation_is_not(tiny):
    """Two timings fail in different years, and the relaxation insures each for half a premium."""
    years = {"probability": [0.5, 0.5], "weather_factor": [1, 1], "price": [3.88, 3.88]}
    years |= {"wet_spring": [1, 0], "applied_split": [1, 0], "applied_sidedress": [1, 0]}
    case = tiny.replace(
        scenarios=years,
        late_planting_factor=0.45,
        timing_factor={"fall": 0.6, "spring": 1.1, "split": 1.1, "sidedress": 1.1},
        yield_premium=[400, 80],
        revenue_premium=[400, 400],
    )
    expected = brute.best(case)
    assert LADDER["candidate rates"](case).relaxation() == close(expected + 80 / 2)
    assert LADDER["shared product"](case).relaxation() == close(expected)
    assert fl.solve(case, "milp").expected_profit == close(expected)


def test_the_printed_model_is_weak_and_the_ladder_closes_its_gap(tiny):
    gaps = compare(tiny).root_gap
    assert gaps["as printed"] > 10 > 1 > gaps["tight M"] > 0.3
    assert 0.05 > gaps["disaggregated"] > 0.001
    assert gaps[["candidate rates", "shared product"]].max() < 1e-8

    weather = [1, 1, 0.9, 0.6, 0.95, 0.8, 0.7, 1.05]
    table = tiny.scenarios.loc[[0, 1, 2, 3] * 2].assign(probability=1 / 8, weather_factor=weather)
    case = tiny.replace(scenarios=table)
    weak, strong = compare(case, ["as printed", "candidate rates"], node_limit=10).itertuples()
    assert (weak.status, strong.status) == ("node_limit", "optimal")
    assert strong.value == close(brute.best(case)) and weak.bound > 1.2 * strong.value


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "fixed",
    [
        {"timing": "spring"},
        {"insurance": "none"},
        {"insurance": "revenue", "coverage": 0.75},
        {"coverage": 0.75, "timing": "split"},
        {"rate": 0},
        {"rates": [33.3, 199, 12]},
    ],
)
def test_fixed_parts_of_the_plan_are_kept(tiny, method, fixed):
    free = method == "decomposition" and not {"rate", "rates"} & set(fixed)
    arrays = fl.solve(tiny, **fixed, **({"rates": tiny.response.rate} if free else {}))
    assert fl.solve(tiny, method, **fixed) == dataclasses.replace(arrays, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_no_time_at_all_gives_a_plan_and_a_valid_bound(tiny, method):
    best = fl.solve(tiny, method, timing="split", insurance="yield", time_limit=0)
    assert (best.status, best.plan.timing, best.plan.insurance) == ("time_limit", "split", "yield")
    assert best.expected_profit == fl.evaluate(tiny, best.plan).expected_profit
    assert best.bound >= fl.solve(tiny, timing="split", insurance="yield").expected_profit


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_part_way_keeps_the_best_so_far(tiny, method, monkeypatch):
    """The clock moves 100 seconds at each look, and the MILP is dealt into small batches."""
    monkeypatch.setattr(scip, "ONE_SOLVE_CELLS", 0)
    monkeypatch.setattr(scip, "BATCH_CELLS", 20)
    rates = np.array([0.0, 40, 120, 200, 240])
    optimum, run = brute.best(tiny, rates), getattr(scip, method)
    found = []
    for deadline in range(50, 1400, 100):
        clock = SimpleNamespace(monotonic=itertools.count(step=100).__next__)
        monkeypatch.setattr(scip, "time", clock)
        found.append(run(tiny, arrays.search_space(tiny), [rates] * 4, deadline))
    for best in found:
        assert best.expected_profit - 1e-9 <= optimum <= best.bound + 1e-9
        assert best.status == "time_limit" or best.expected_profit == best.bound == close(optimum)
    profits = [best.expected_profit for best in found]
    assert profits == sorted(profits) and profits[0] < profits[-1]
    assert (found[0].status, found[-1].status) == ("time_limit", "optimal")


def test_the_milp_proves_64_scenarios():
    case = fl.shrink(fl.load_case("paper-corn-corn"), 64, pieces=4)
    assert fl.solve(case, "milp") == dataclasses.replace(fl.solve(case), method="milp")


@pytest.mark.parametrize("method", METHODS)
def test_a_case_too_large_is_refused_with_the_mend(tiny, method):
    size = 60_000
    table = tiny.scenarios.sample(size, replace=True, random_state=0)
    table = table.assign(probability=1 / size, applied_split=np.linspace(0.5, 1, size))
    with pytest.raises(fl.CaseError, match="shrink"):
        fl.solve(tiny.replace(scenarios=table), method)


def test_an_unknown_rung_is_named(tiny):
    with pytest.raises(fl.CaseError, match="Did you mean 'disaggregated'"):
        compare(tiny, "disagregated")
