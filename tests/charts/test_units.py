"""A farm's columns get the farm's units, and the same names in any other table do not."""

import pandas as pd
import pytest

import farmlib as fl
from farmlib import charts, iowa, risk
from farmlib.common.units import FARM_TITLES
from farmlib.drawings import river
from farmlib.widgets import Slider, what_if

WORDS = {"title": "t", "description": "d"}
CHARTS = {
    "lines": lambda table, name: charts.lines(table, "step", name, **WORDS),
    "points": lambda table, name: charts.points(table, name, "step", **WORDS),
    "bars": lambda table, name: charts.bars(table, name, "step", **WORDS),
    "distribution": lambda table, name: charts.distribution(table, name, **WORDS),
    "regions": lambda table, name: charts.regions(table, "step", name, "step", **WORDS),
    "heatmap": lambda table, name: charts.heatmap(table, "step", "step", name, **WORDS),
    "highlight": lambda table, name: charts.highlight(table, "step", name),
}
every_chart = pytest.mark.parametrize("draw", CHARTS.values(), ids=list(CHARTS))

TINY = fl.load_case("tiny")
RATE, PRICE, PROFIT = "Nitrogen rate (lb/acre)", "Harvest price ($/bu)", "Profit ($/acre)"
EXPECTED = "Expected profit ($/acre)"
HISTORY = pd.DataFrame(
    {
        "year": range(2001, 2021),
        "yield": [160 + 2 * n + (-8, 8, 0)[n % 3] for n in range(20)],
        "projected_price": 4.0,
        "harvest_price": [(4.4, 3.6, 4.0)[n % 3] for n in range(20)],
    }
)


def titles(chart, column):
    """Each title that the column has, on an axis, in a legend or in a tooltip."""

    def within(spec):
        if isinstance(spec, dict):
            if spec.get("field") == column and spec.get("title"):
                yield spec["title"]
            spec = list(spec.values())
        if isinstance(spec, list):
            for part in spec:
                yield from within(part)

    return set(within(chart.to_dict(validate=False)))


@every_chart
def test_any_other_table_keeps_its_own_names(draw):
    for name in FARM_TITLES:
        assert titles(draw(pd.DataFrame({"step": [1, 2], name: [3, 4]}), name), name) == {name}


@every_chart
def test_every_chart_gives_a_farms_table_its_units(draw):
    table = fl.evaluate(TINY, fl.Plan(160, "fall")).table.rename_axis("step")
    assert titles(draw(table, "profit"), "profit") == {PROFIT}


@pytest.mark.parametrize(
    ("make", "column", "title"),
    [
        (lambda: TINY.scenarios, "price", PRICE),
        (lambda: TINY.scenarios.nlargest(2, "price")[["price"]], "price", PRICE),
        (lambda: TINY.response.table, "rate", RATE),
        (lambda: fl.load_case("paper-corn-corn").scenarios, "price", PRICE),
        (lambda: fl.load_case("paper-corn-corn").marginals["price"], "price", PRICE),
        (lambda: fl.read_scenarios(pd.DataFrame(TINY.scenarios.to_dict())), "price", PRICE),
        (lambda: fl.scenarios_from_history(HISTORY, TINY), "price", PRICE),
        (lambda: fl.profit_table(TINY, [0, 100]), "expected_profit", EXPECTED),
        (lambda: fl.profit_curve(TINY, [0, 100]).assign(view="all"), "rate", RATE),
        (lambda: risk.plan_profits(TINY, [0, 100])[0], "rate", RATE),
        (lambda: iowa.sample(5, seed=1), "price", PRICE),
    ],
)
def test_each_table_that_farmlib_makes_has_its_units(make, column, title):
    assert titles(charts.points(make(), column, column, **WORDS), column) == {title}


def test_the_units_pass_through_a_what_if():
    chart = what_if(
        lambda top: fl.profit_curve(TINY, [0, top]),
        lambda table: charts.lines(table, "rate", "expected_profit", **WORDS),
        top=Slider("Highest rate", 100, 200, 100, value=100),
    )
    assert titles(chart, "rate") == {RATE}


def test_a_drawing_of_the_farm_has_its_units():
    curve = pd.DataFrame({"rate": [0, 100], "gain": [1, 2], "region": "fall, no insurance"})
    assert RATE in titles(river.shaded(curve, "gain", y_title="Gain", title="t"), "rate")


def test_a_table_made_by_hand_has_the_units_only_while_they_are_in_use():
    table = pd.DataFrame({"step": [1, 2], "price": [3, 4]})
    charts.use_farm_units()
    try:
        assert titles(CHARTS["lines"](table, "price"), "price") == {PRICE}
    finally:
        charts.use_farm_units(False)
    assert titles(CHARTS["lines"](table, "price"), "price") == {"price"}
