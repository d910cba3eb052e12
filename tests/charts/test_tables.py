"""Ordinary tables, drawn by Vega-Lite itself: the right marks, or else a word about why not."""

import datetime
import json
import re
import warnings
from decimal import Decimal

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert

import farmlib as fl
from farmlib import charts
from farmlib.charts import display
from farmlib.widgets import Choice, Slider, explore, what_if

pytestmark = pytest.mark.filterwarnings("error")
WORDS = {"title": "t", "description": "d"}


def drawn(chart):
    """Each mark that is drawn, with its place and colour, and all the text."""
    chart.to_dict()  # Altair's own validation
    spec = display.bundle(chart)["application/vnd.vegalite.v5+json"]
    scene = vl_convert.vegalite_to_scenegraph(json.dumps(spec, allow_nan=False), vl_version="5.20")
    marks, texts = [], []

    def walk(mark):
        for item in mark["items"]:
            if mark["marktype"] == "group":
                for inner in item.get("items", ()):
                    walk(inner)
            elif mark["marktype"] == "text":
                texts.append(str(item["text"]))
            elif mark["role"] == "mark" and item.get("defined", True):
                assert np.isfinite([item["x"], item["y"]]).all()
                marks.append(item)

    walk(scene["scenegraph"])
    assert not re.search("NaN|null|undefined", " ".join(texts))
    return marks, texts


@pytest.mark.parametrize(
    "name",
    [
        "Yield\nbu/acre",
        'Rows, 30"',
        "Farmer's",
        "a.b[0]",
        "a\\b",
        "n:Q",
        "",
        2020,
        0,
        ("yield", "mean"),
        "end",
        "constructor",
    ],
    ids=repr,
)
def test_any_column_name(name):
    numbers = pd.DataFrame(
        {name: [1.0, 2, 4], "v": [3, 5, 4], "w": list("pqr"), 7: fl.Plan(1, "fall")}
    )
    labels = pd.DataFrame({name: list("abc"), "v": [3, 5, 4]})
    for count, chart in [
        (6, charts.lines(numbers, "v", name, **WORDS) + charts.highlight(numbers, "v", name, "w")),
        (3, charts.points(labels, "v", "v", name, **WORDS)),
        (3, charts.bars(numbers, name, "w", **WORDS)),
        (3, charts.bars(labels, "v", name, **WORDS)),
        (3, charts.distribution(numbers, name, width=1, **WORDS)),
        (6, charts.regions(numbers, name, "v", "w", **WORDS)),
        (3, charts.heatmap(numbers, "v", "w", name, **WORDS)),
    ]:
        marks, _ = drawn(chart)
        assert len(marks) == count and len({(mark["x"], mark["y"]) for mark in marks}) >= 3


DAYS = pd.to_datetime(["2021-02-01", "2021-02-11", "2021-03-13"])


@pytest.mark.parametrize(
    "dates", [DAYS, DAYS.date, DAYS.astype(str), DAYS.to_period("D"), DAYS.tz_localize("UTC")]
)
def test_dates_lie_on_a_time_axis(dates):
    table = pd.DataFrame({"date": dates, "price": [4, 5, 4.5]})
    line = charts.lines(table.set_index("date"), "date", "price", **WORDS)
    marks, texts = drawn(line + charts.rule("sown", x=datetime.date(2021, 2, 21)))
    assert [mark["x"] / display.WIDTH for mark in marks] == pytest.approx([0, 0.25, 1, 0.5])
    assert any("Feb" in text for text in texts)


def test_years_have_no_comma_and_words_keep_their_order():
    table = pd.DataFrame(
        {"year": [2010, 2011, 2012], "month": ["May", "Jun", "Jul"], "v": [1, 2, 3]}
    )
    assert drawn(charts.lines(table, "year", "v", **WORDS))[1][:3] == ["2010", "2011", "2012"]
    assert drawn(charts.lines(table, "month", "v", **WORDS))[1][:3] == ["May", "Jun", "Jul"]


@pytest.mark.parametrize(
    "values",
    [[1, None, 3], pd.array([1, None, 3], "Int64"), ["1", None, "3"], [Decimal(1), np.inf, 3]],
)
def test_a_missing_number_is_left_out(values):
    table = pd.DataFrame({"x": [1, 2, 3], "y": values})
    for chart in charts.points(table, "x", "y", **WORDS), charts.bars(table, "y", "x", **WORDS):
        assert len(drawn(chart)[0]) == 2


def test_a_missing_label_is_a_label(tiny):
    table = fl.profit_table(tiny, [0, 80])
    marks, texts = drawn(charts.points(table, "rate", "expected_profit", "coverage", **WORDS))
    assert len(marks) == len(table) and len({mark["fill"] for mark in marks}) == 3
    assert {"(missing)", "0.75"} <= set(texts)


def test_what_cannot_be_drawn_is_named():
    table = pd.DataFrame({"x": [1, 2], "y": [3, "n/a"], "none": np.nan, "same": "a"})
    with pytest.raises(fl.CaseError, match="'y'.*'n/a'"):
        charts.lines(table, "x", "y", **WORDS)
    with pytest.warns(fl.CaseWarning, match="blank: 'none'"):
        charts.lines(table, "x", "none", **WORDS)
    with pytest.warns(fl.CaseWarning, match="no rows"):
        charts.points(table[:0], "x", "x", **WORDS)
    with pytest.warns(fl.CaseWarning, match="'same' repeats"):
        charts.bars(table, "x", "same", **WORDS)
    assert len({mark["y"] for mark in drawn(charts.bars(table, "x", "same", "x", **WORDS))[0]}) == 2


@pytest.mark.parametrize("heading", ["Probability", " PROBABILITY ", "prob."])
def test_a_histogram_finds_the_probabilities(heading):
    odds = pd.DataFrame({heading: [0.9, 0.1], "profit": [600, 100]})
    assert charts.distribution(odds, "profit", **WORDS).data.probability.tolist() == [0.9, 0.1]


def table(k):
    return pd.DataFrame({"x": [1, 2, 3], "y": [k, 2 * k, 3 * k], "kind": list("abc")})


def dots(data, color=None):
    return charts.points(data, "x", "y", color, **WORDS)


K = Slider("k", 1, 3, 1, 2)


@pytest.mark.parametrize(
    ("draw", "count"),
    [
        (lambda a, b: dots(a) | dots(b), 6),
        (lambda a, b: dots(a) & (dots(b) | dots(a)), 9),
        (lambda a, b: dots(a).facet("kind"), 3),
    ],
)
def test_each_panel_shows_one_setting(draw, count):
    assert len(drawn(what_if(lambda k: (table(k), table(2 * k)), draw, k=K))[0]) == count


def test_panels_with_different_labels_keep_their_own_colours():
    left, right = table(1)[:1], table(1).assign(kind=list("def"))
    marks, _ = drawn(dots(left, "kind") | dots(right, "kind"))
    assert [mark["fill"] for mark in marks[1:]] == list(charts.PALETTE[:3])


def test_an_index_keeps_its_name():
    chart = what_if(lambda k: table(k).set_index("x"), lambda d: dots(d.reset_index()), k=K)
    assert len(drawn(chart)[0]) == 3


def test_a_choice_may_hold_arrays():
    warnings.filterwarnings("ignore", "The `ipykernel.comm")  # which ipywidgets 7 uses
    options = {"wet": np.array([0.2, 0.8]), "even": np.array([0.5, 0.5])}
    odds = Choice("Odds", options, np.array([0.5, 0.5]))
    menu, reset, words, _ = explore(lambda p: (table(1), f"{p[0]}"), dots, p=odds).children
    menu.index = 0
    assert "0.2" in words.value
    reset.click()
    assert "0.5" in words.value


def test_too_many_rows_are_refused_before_the_work():
    seen = []

    def compute(k):
        seen.append(k)
        return pd.DataFrame({"x": range(241), "y": k})

    many = Slider("k", 1, 130, 1, 1)
    with pytest.raises(ValueError, match="31,330 rows.*limit is 30,000"):
        what_if(compute, dots, k=many)
    assert len(seen) == 3
    binned = what_if(compute, lambda data: charts.distribution(data, "y", **WORDS), k=many)
    assert len(drawn(binned)[0]) == 1


@pytest.mark.parametrize(
    "dates", [["3/13/2021", "2/1/2021", "2/11/2021"], ["13/03/2021", "01/02/2021", "11/02/2021"]]
)
def test_dates_as_spreadsheets_write_them(dates):
    line = charts.lines(pd.DataFrame({"date": dates, "v": [1, 2, 3]}), "date", "v", **WORDS)
    marks, _ = drawn(line + charts.rule("sown", x="2021-02-21"))
    assert sorted(m["x"] / display.WIDTH for m in marks) == pytest.approx([0, 0.25, 0.5, 1])
    with pytest.warns(fl.CaseWarning, match="month first"):
        charts.lines(pd.DataFrame({"date": dates[1:], "v": [1, 2]}), "date", "v", **WORDS)


def test_marketing_years_are_in_order_and_fill_the_width():
    seasons = pd.DataFrame({"year": ["2020/21", "2021/22", "2019/20"], "v": [1, 2, 3]})
    for chart in charts.lines, charts.points, lambda *a, **k: charts.heatmap(*a, "v", **k):
        marks, texts = drawn(chart(seasons, "year", "v", **WORDS))
        assert texts[:3] == ["2019/20", "2020/21", "2021/22"]
        assert max(mark["x"] for mark in marks) > display.WIDTH / 2


def test_a_point_with_no_neighbour_is_a_dot():
    gaps = pd.DataFrame({"x": range(6), "y": [1, None, 3, 4, 5, 6], "kind": list("aaaaab")})
    marks, _ = drawn(charts.lines(gaps, "x", "y", "kind", **WORDS))
    assert [mark["x"] for mark in marks if mark.get("size")] == [0, display.WIDTH]


def test_an_axis_reaches_its_rule_and_limits_leave_no_blank_in_silence():
    marks, _ = drawn(dots(table(1)) + charts.rule("goal", y=80))
    assert all(0 <= mark["y"] <= display.HEIGHT for mark in marks)
    marks, _ = drawn(charts.lines(table(1), "x", "y", y_limits=(0, None), **WORDS))
    assert [mark["y"] / display.HEIGHT for mark in marks] == pytest.approx([2 / 3, 1 / 3, 0])
    with pytest.warns(fl.CaseWarning, match="blank: 'y' has no value from 100 to 200"):
        charts.lines(table(1), "x", "y", y_limits=(100, 200), **WORDS)


def test_a_histogram_takes_percentages():
    odds = pd.DataFrame({"Probability (%)": [90, 10], "profit": [600, 100]})
    assert charts.distribution(odds, "profit", **WORDS).data.probability.tolist() == [0.9, 0.1]


def test_a_what_if_takes_a_dict_or_two_levels_of_names():
    assert len(drawn(what_if(lambda k: table(k).to_dict("list"), dots, k=K))[0]) == 3
    chart = what_if(
        lambda k: table(k).groupby("x").agg({"y": ["mean", "max"]}),
        lambda data: charts.points(data, "x", ("y", "mean"), **WORDS),
        k=K,
    )
    assert len(drawn(chart)[0]) == 3


def test_a_panel_that_drops_the_state_is_named():
    with pytest.warns(fl.CaseWarning, match="one part.*_state"):
        what_if(table, lambda data: dots(data) | dots(data[["x", "y"]]), k=K)


def test_what_would_mislead_is_named():
    farms = pd.DataFrame({"year": [2020, 2021] * 10, "farm": np.repeat(list("abcdefghij"), 2)})
    farms["yield"] = np.arange(20)
    with pytest.warns(fl.CaseWarning, match="zigzags"):
        charts.lines(farms, "year", "yield", **WORDS)
    with pytest.warns(fl.CaseWarning, match="10 labels"):
        charts.lines(farms, "year", "yield", "farm", **WORDS)
    with pytest.warns(fl.CaseWarning, match="lower one first"):
        charts.points(farms, "year", "yield", y_limits=(9, 0), **WORDS)
    marks, _ = drawn(charts.points(farms, "farm", "yield", **WORDS) + charts.rule("ours", x="c"))
    assert marks[-1]["x"] == pytest.approx(marks[4]["x"], abs=1)


def heights(*arguments, **columns):
    years = pd.DataFrame({"profit": [100, 200, 300, 400], **columns})
    return charts.distribution(years, "profit", *arguments, **WORDS).data.probability.tolist()


def test_a_histogram_is_weighted_only_by_the_probabilities_of_its_rows():
    alike, odds = [0.25] * 4, [0.1, 0.2, 0.3, 0.4]
    assert heights(probability_of_frost=[0.5, 0.7, 0.1, 0.3]) == alike
    assert heights(probability_of_frost=alike, probability=odds) == odds
    assert heights(prob=odds, Probability=odds) == odds
    by_farm = [0.2, 0.8, 0.6, 0.4]
    assert heights("farm", farm=list("aabb"), Probability=by_farm) == by_farm
    for doubtful in {"Probability": [0.9] * 4}, {"prob": list("hhll")}, {"probability_wet": odds}:
        with pytest.warns(fl.CaseWarning, match="count alike"):
            assert heights(**doubtful) == alike
    with pytest.warns(fl.CaseWarning, match="missing or negative"):
        assert heights(probability=[0.5, None, 0.2, 0.3]) == [0.5, 0, 0.2, 0.3]


@pytest.mark.parametrize("values", [DAYS, [1, "two", 3], list("pqr")])
def test_a_callers_own_encoding_can_use_any_column(values):
    chart = dots(table(1).assign(**{"lot no.": values})).encode(color=r"lot no\.:N")
    assert len({mark["fill"] for mark in drawn(chart)[0]}) == 3


def test_an_empty_name_is_no_column_and_a_rule_reads_any_number():
    line = charts.lines(table(1), "x", "y", group="", **WORDS)
    layers = charts.points(table(1), "x", "y", size="", **WORDS) + charts.highlight(
        table(1), "x", "y", ""
    )
    assert len(drawn(layers)[0]) == 6
    assert drawn(line + charts.rule("middle", x="2E0"))[0][-1]["x"] == display.WIDTH / 2


def test_numbers_as_labels_stay_apart_and_in_order():
    fields = table(1).assign(kind=[123456781.0, 123456782.0, 123456783.0])
    assert len({mark["fill"] for mark in drawn(dots(fields, "kind"))[0]}) == 3
    gaps = table(1).assign(x=[10, None, 9])
    assert drawn(charts.heatmap(gaps, "x", "kind", "y", **WORDS))[1][:3] == ["9", "10", "(missing)"]


def test_a_chart_too_long_to_show_can_be_saved(tmp_path):
    with pytest.warns(fl.CaseWarning, match="limit is 30,000"):
        chart = charts.points(pd.DataFrame({"x": range(30_001)}), "x", "x", **WORDS)
    with pytest.raises(alt.MaxRowsError):
        display.bundle(chart)
    chart.save(tmp_path / "chart.json")
    (rows,) = json.loads((tmp_path / "chart.json").read_text())["datasets"].values()
    assert len(rows) == 30_001
