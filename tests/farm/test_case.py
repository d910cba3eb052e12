import pickle

import numpy as np
import pytest

import farmlib as fl
from farmlib.farm.case import scenario_column


def test_a_case_cannot_be_changed(tiny):
    with pytest.raises(AttributeError):
        tiny.max_yield = 1
    with pytest.raises(TypeError):
        tiny.timing_factor["fall"] = 2
    table = tiny.scenarios
    table.loc[0, "price"] = 99
    with pytest.raises(ValueError, match="read-only"):
        scenario_column(tiny, "price")[0] = 99
    assert tiny.scenarios.price[0] == scenario_column(tiny, "price")[0] == 3.90


def test_replace_changes_only_what_it_is_given(tiny):
    changed = tiny.replace(timing_factor={"fall": 0.9})
    assert dict(changed.timing_factor) == {**tiny.timing_factor, "fall": 0.9}
    assert changed != tiny
    assert changed.replace(timing_factor={"fall": 1}) == tiny == pickle.loads(pickle.dumps(tiny))
    with pytest.raises(fl.CaseError, match="Did you mean 'nitrogen_price'"):
        tiny.replace(nitrogen_prise=1)


@pytest.mark.parametrize("name", ["paper-corn-corn", "paper-soybean-corn"])
def test_the_papers_cases_are_768_combinations_and_say_they_are_a_reconstruction(name):
    case = fl.load_case(name)
    assert [len(table) for table in case.marginals.values()] == [4, 4, 4, 2, 6]
    assert len(case.scenarios) == 768
    assert "reconstruction" in case.name.lower()
    mean = {
        key: table.probability @ table.iloc[:, 1]
        for key, table in {**case.marginals, "all": case.scenarios}.items()
    }
    assert mean["all"] == pytest.approx(mean["precipitation"] * mean["temperature"])


def test_a_name_stays_text_in_a_notebook(tiny):
    shown = tiny.replace(name="<script>alert(1)</script>")._repr_html_()
    assert "<script>" not in shown and "&lt;script&gt;" in shown


def test_shrinking_merges_the_scenarios_that_are_alike(tiny):
    table = tiny.scenarios.iloc[[0, 0, 3]].assign(
        probability=[0.5, 0.3, 0.2], price=[3.9, 3.91, 4.8]
    )
    small = fl.shrink(tiny.replace(scenarios=table), 2).scenarios
    assert small[["probability", "weather_factor"]].to_numpy() == pytest.approx(
        np.array([[0.8, 1], [0.2, 0.6]])
    )


def test_the_plan_from_a_shrunk_case_does_well_on_the_whole_one():
    case = fl.load_case("paper-corn-corn")
    small = fl.shrink(case, 32)
    assert len(small.scenarios) == 32
    loss = fl.solve(case).expected_profit - fl.evaluate(case, fl.solve(small).plan).expected_profit
    assert loss < 1
    assert fl.shrink(case, 1000) == case


@pytest.mark.parametrize(("share", "taken"), [(1 + 4e-16, 1), (-1e-16, 0)])
def test_a_share_that_only_rounding_puts_out_of_range_is_taken_at_its_limit(tiny, share, taken):
    case = tiny.replace(scenarios=tiny.scenarios.assign(applied_split=share))
    assert (case.scenarios.applied_split == taken).all()
    assert fl.Response([0, 100], [0.5, share]).fraction[1] == taken
    with pytest.raises(fl.CaseError, match="is 1.000000001. It must be 1 or less"):
        tiny.replace(scenarios=tiny.scenarios.assign(applied_split=1 + 1e-9))
