"""Awkward input, and methods that are stopped early."""

import copy
import dataclasses
import itertools
import math
import pickle
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import farmlib as fl
from farmlib.common import progress
from farmlib.twostage import ConvergenceWarning, Scenario, TwoStageLP, master, textbook_farmer

METHODS = {
    "extensive_form": {},
    "l_shaped": {"cuts": "multiple", "trust_region": True},
    "progressive_hedging": {},
}
every_method = pytest.mark.parametrize("method", METHODS)


def solve(problem, method, **more):
    return getattr(problem, method)(**METHODS[method], **more)


def shortfall(p, demand, price=3):
    return Scenario(p, q=[price], T=[[-1]], W=[[-1]], h=[-demand])


@every_method
@pytest.mark.parametrize("p", [1e-7, 1e-10, 1e-13])
def test_a_rare_scenario_counts_and_binds(method, p):
    dear = TwoStageLP(c=[1], scenarios=[shortfall(1 - p, 10), shortfall(p, 20, 0.5 / p)])
    assert solve(dear, method).objective == pytest.approx(10 + 0.5 * 10, rel=1e-5)
    strict = Scenario(p, q=[1], T=[[-1]], W=[[0]], h=[-20])
    bound = TwoStageLP(c=[1], scenarios=[shortfall(1 - p, 10), strict])
    assert solve(bound, method).objective == pytest.approx(20, rel=1e-5)


@every_method
def test_a_rare_recourse_that_gains_without_end(method):
    scenarios = [shortfall(1, 10), shortfall(1e-13, 10, price=-1)]
    with pytest.raises(fl.SolveError, match=r"unbounded.*scenarios\[1\]"):
        solve(TwoStageLP(c=[1], scenarios=scenarios), method)


@pytest.mark.parametrize("p", [0.166667, 0.1667, 0.167])
def test_rounded_probabilities_are_rescaled_with_a_warning(p):
    with pytest.warns(fl.CaseWarning, match="rescaled"):
        lp = TwoStageLP(c=[1], scenarios=[shortfall(p, face) for face in range(1, 7)])
    assert lp.expected_cost([0]) == pytest.approx(3 * 3.5, rel=1e-12)


def labelled(T):
    h = pd.Series({"hay": -10, "grain": -20})
    W = pd.DataFrame([[0, -1], [-1, 0]], ["grain", "hay"], ["buy hay", "buy grain"])
    buying = Scenario(1, pd.Series({"buy grain": 9, "buy hay": 2}), T, W, h)
    return TwoStageLP(c=pd.Series({"meadow": 3, "field": 1}), scenarios=[buying])


def test_labels_are_aligned_or_refused():
    T = pd.DataFrame([[-1, 0], [0, -1]], ["grain", "hay"], ["field", "meadow"])
    result = labelled(T).extensive_form()  # buy the hay at 2, and grow the grain at 1
    assert (result.objective, list(result.x)) == (40, [0, 20])
    assert labelled(T).expected_cost(pd.Series({"field": 20, "meadow": 10})) == 50
    for wrong in T.rename(columns={"field": "Field"}), T.rename(index={"hay": "straw"}):
        with pytest.raises(fl.CaseError, match="labelled"):
            labelled(wrong)


def test_sparse_stays_sparse_and_is_held_once():
    size = 20_000  # dense, one matrix would take 3 GB
    scenarios = [
        Scenario(0.5, np.full(size, 3), -sparse.eye_array(size, 1), -sparse.eye(size), -h)
        for h in (np.ones(size), np.full(size, 2))
    ]
    assert sparse.issparse(scenarios[0].W) and scenarios[0].W is scenarios[1].W
    lp = TwoStageLP(c=[1], scenarios=scenarios)
    for method in ("extensive_form", "l_shaped"):
        assert solve(lp, method).objective == pytest.approx(2 + 4.5 * (size - 1))


@every_method
def test_wherever_time_runs_out_the_bounds_hold(method, monkeypatch):
    """The clock is a counter here, so the method is stopped at each of its steps in turn."""
    farmer, endings = textbook_farmer(), set()
    for limit in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 10**6):
        monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = solve(farmer, method, time_limit=limit)
        endings.add(result.status)
        assert result.bound - 1e-6 <= -108_390 <= result.objective + 1e-6
        assert [w.category for w in caught] == [ConvergenceWarning] * (result.status != "optimal")
        if result.objective < math.inf:
            assert farmer.expected_cost(result.x) == pytest.approx(result.objective)
    assert endings == {"optimal", "time_limit"}


def test_value_of_information_out_of_time_gives_no_number():
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        value = textbook_farmer(np.linspace(0.8, 1.2, 50)).value_of_information(time_limit=0)
    assert math.isnan(value.evpi) and math.isnan(value.vss) and "time_limit" in value.note


@every_method
def test_a_time_limit_must_be_seconds(method):
    for limit in (-1, "soon", math.nan):
        with pytest.raises(fl.CaseError, match="time_limit"):
            solve(textbook_farmer(), method, time_limit=limit)


def test_long_work_shows_its_bounds(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)  # a log gets only a few of the lines
    textbook_farmer().l_shaped()
    assert "from -108,390 to -108,390" in "".join(capsys.readouterr())


def test_a_scenario_can_be_replaced_and_keeps_its_labels():
    day = Scenario(0.5, [3], pd.DataFrame([[-1, -5]], columns=["b", "a"]), [[-1]], [-10])
    assert list(dataclasses.asdict(day)) == ["probability", "q", "T", "W", "h"]
    sure = dataclasses.replace(day, probability=1)
    lp = TwoStageLP(c=pd.Series({"a": 1, "b": 2}), scenarios=[sure])
    assert lp.extensive_form().x == pytest.approx([2, 0])
    narrow = dataclasses.replace(sure, T=[[-2]])
    assert TwoStageLP(c=[1], scenarios=[narrow]).extensive_form().x == pytest.approx([5])


@pytest.mark.parametrize(
    "copied",
    [
        copy.copy,
        copy.deepcopy,
        dataclasses.replace,
        lambda day: pickle.loads(pickle.dumps(day)),
        lambda day: dataclasses.replace(day, T=sparse.csr_array(day.T)),
    ],
)
def test_a_copy_of_a_scenario_keeps_its_labels(copied):
    """A unit of a gives 5 for a cost of 1, so two of them meet the demand."""
    day = Scenario(1, [3], pd.DataFrame([[-1, -5]], columns=["b", "a"]), [[-1]], [-10])
    lp = TwoStageLP(c=pd.Series({"a": 1, "b": 2}), scenarios=[copied(day)])
    assert lp.extensive_form().x == pytest.approx([2, 0])
    turned = dataclasses.replace(lp, c=pd.Series({"b": 2, "a": 1}))
    assert turned.extensive_form().x == pytest.approx([0, 2])


@pytest.mark.parametrize("loose_limit", [1, 1e9])
def test_a_tiny_demand_is_no_rounded_zero_beside_a_loose_limit(loose_limit):
    strict = Scenario(1, q=[1], T=[[-1]], W=[[0]], h=[-1e-10])
    lp = TwoStageLP(c=[1], A=[[1]], b=[loose_limit], scenarios=[strict])
    assert lp.expected_cost([0]) == math.inf


def test_expected_cost_out_of_time_gives_no_number():
    with pytest.raises(fl.SolveError) as caught:
        textbook_farmer(np.linspace(0.8, 1.2, 50)).expected_cost([170, 80, 250], time_limit=0)
    assert caught.value.status == "time_limit"


def test_a_cut_that_was_dropped_can_come_back_and_is_listed_once(monkeypatch):
    monkeypatch.setattr(master, "IDLE_LIMIT", 1)
    farmer = textbook_farmer(np.random.default_rng(0).uniform(0.7, 1.3, (20, 3)))
    result = solve(farmer, "l_shaped")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(farmer.extensive_form().objective)
    assert not result.cuts.drop(columns="iteration").duplicated().any()
