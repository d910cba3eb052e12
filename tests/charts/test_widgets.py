import json
import re
import sys
import types

import pandas as pd
import pytest
import vl_convert

import farmlib as fl
from farmlib import charts
from farmlib.charts import display
from farmlib.widgets import Choice, Slider, explore, what_if
from tools.site import markup

VEGA_LITE_5 = "application/vnd.vegalite.v5+json"
HOSTILE = '</script><img src=x onerror="alert(1)">'


def area(side, shape):
    if side == 4:
        raise fl.CaseError("The side is <too> long.")
    value = side**2 * {"square": 1, "triangle": 0.5}[shape]
    return pd.DataFrame({"Area (sq. m)": [value], "shape": [shape]}), f"It is {value:g}."


def draw(table):
    return charts.bars(table, "Area (sq. m)", "shape", title="Area", description="One bar.")


def controls(longest):
    return {
        "side": Slider("Side (m)", 1, longest, 0.5, 2),
        "shape": Choice("Shape", ["square", "triangle"]),
    }


@pytest.mark.parametrize(("side", "shape", "shown"), [(2, 0, 4), (1.5, 1, 1.125), (3, 1, 4.5)])
def test_what_if_draws_just_the_chosen_setting(side, shape, shown):
    spec = display.bundle(what_if(area, draw, **controls(3)))[VEGA_LITE_5]
    spec["params"][0]["value"], spec["params"][1]["value"] = side, shape
    svg = vl_convert.vegalite_to_svg(spec, vl_version="5.21")
    assert svg.count('aria-roledescription="bar"') == 1
    assert f"Area (sq. m): {shown:g};" in svg and f"It is {shown:g}." in svg


def test_what_if_refuses_a_chart_that_its_controls_cannot_move():
    with pytest.raises(ValueError, match="_state"):
        what_if(area, lambda table: draw(table.drop(columns="_state")), **controls(3))


def test_explore_redraws_shows_errors_in_words_and_resets():
    side, shape, reset, words, picture = explore(area, draw, **controls(4)).children
    first = picture.outputs
    side.value, shape.value = 3, "triangle"
    assert "It is 4.5." in words.value and picture.outputs != first
    side.value = 4
    assert "The side is &lt;too&gt; long." in words.value and not picture.outputs
    reset.click()
    assert (side.value, shape.value, picture.outputs) == (2, "square", first)


def test_the_build_runs_a_callback_at_its_extremes(monkeypatch):
    monkeypatch.setenv("FARMLIB_STATIC", "1")
    assert explore(area, draw, **controls(3)).sentence == "It is 4."
    with pytest.raises(fl.CaseError, match="long"):
        explore(area, draw, **controls(4))


def hostile_chart():
    table = pd.DataFrame({"v": [1], "name": [HOSTILE]})
    return charts.bars(table, "v", "name", title=HOSTILE, description=HOSTILE)


def test_text_stays_text_on_the_site(monkeypatch):
    monkeypatch.setenv("FARMLIB_STATIC", "1")
    page = markup.with_html(display.bundle(hostile_chart()))["text/html"]
    assert "<img" not in page
    tables = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["tables"]
    assert [table["name"] for table in tables.values()] == [[HOSTILE]]


@pytest.mark.parametrize("frontend", ["Colab", "VS Code"])
def test_colab_and_vs_code_get_altairs_html(monkeypatch, frontend):
    if frontend == "Colab":
        monkeypatch.setitem(sys.modules, "google.colab", types.ModuleType("colab"))
    else:
        monkeypatch.setattr(sys.modules["__main__"], "__vsc_ipynb_file__", "a", raising=False)
    page = display.bundle(hostile_chart())["text/html"]
    assert "vegaEmbed" in page and page.count("</script>") == page.count("<script")


def test_a_timing_keeps_its_colour_whatever_else_is_drawn(tiny):
    def colours(table):
        chart = charts.lines(table, "rate", "expected_profit", "timing", title="t", description="d")
        scale = chart.to_dict()["encoding"]["color"]["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=True))

    table = fl.profit_table(tiny, [0, 80], insurance="none")
    assert len(set(colours(table).values())) == 4
    assert colours(table[table.timing == "split"])["split"] == colours(table)["split"]


def test_bars_of_policies_take_the_colour_of_their_kind():
    table = pd.DataFrame({"policy": ["revenue 80%", "revenue 85%", "yield 85%"], "gain": [1, 2, 3]})
    chart = charts.bars(table, "gain", "policy", title="t", description="d")
    colours = chart.to_dict()["layer"][0]["encoding"]["color"]["scale"]["range"]
    assert colours == [charts.RED, charts.RED, charts.SKY]


def test_a_histogram_adds_up_probability_and_not_rows():
    table = pd.DataFrame({"profit": [1, 4, 12], "probability": [0.1, 0.2, 0.7]})
    bins = charts.distribution(table, "profit", title="t", description="d", width=10).data
    assert list(bins.profit) == [0, 10] and list(bins.probability) == pytest.approx([0.3, 0.7])
