"""The chart of "Run the farm". It works out a plan's profit in the browser, as a control moves.

Its formulas repeat :func:`farmlib.evaluate` in Vega's expression language, and a browser test
holds the two together.
"""

import itertools
import warnings
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from farmlib import charts
from farmlib.errors import CaseWarning
from farmlib.farm.case import FARM, Case
from farmlib.farm.plan import TIMINGS
from farmlib.farm.profit import KG_PER_HA, evaluate
from farmlib.files.loading import load_case
from farmlib.search.arrays import profit_table
from farmlib.search.methods import solve
from farmlib.widgets import Choice, Slider, chart_parameter

SOURCES = {"Iowa's public figures": "iowa", "the paper, reconstructed": "paper"}
ROTATIONS = {"corn after corn": "corn-corn", "corn after soybeans": "soybean-corn"}
NITROGEN = Slider("Nitrogen price ($/lb)", 0.2, 0.8, 0.1, 0.4)
MARKET = Slider("Harvest prices, up or down (%)", -20, 20, 10, 0)
MAX_RATE = 240  # lb/acre
BIN, TOP = 25, 1200  # $/acre: the width of the histogram's bars, and where the last one starts


def at_prices(case: Case, nitrogen_price: float, market: float) -> Case:
    """The case with every harvest price moved by ``market`` per cent. Premiums stay as they are."""
    table = case.scenarios
    table["price"] *= 1 + market / 100
    with warnings.catch_warnings(action="ignore", category=CaseWarning):  # a low market is meant
        return case.replace(nitrogen_price=nitrogen_price, scenarios=table)


def _inputs(case: Case) -> dict[str, Any]:
    return {key: getattr(case, key) for key in FARM} | {
        "u": case.response(np.arange(case.response.t_max + 2)).tolist(),
        "timing_factor": list(case.timing_factor.values()),
        "policies": [{**p._asdict(), "coverage": p.coverage or 0} for p in case.policies],
    }


def _best(case: Case) -> dict[str, Any]:
    best = evaluate(case, solve(case).plan)
    return {
        "profit": best.expected_profit,
        "nitrate": best.expected_nitrate,
        "words": f"The best plan at these prices: {best.plan}.",
        "winners": _winners(case, round(best.plan.rate)),
    }


def _winners(case: Case, rate: int) -> list[str]:
    """The plans near the best rate that are within a cent of the best that the slider allows."""
    table = profit_table(case, range(max(rate - 5, 0), min(rate + 5, MAX_RATE) + 1))
    top = table[table.expected_profit > table.expected_profit.max() - 0.01]
    policies = [str(policy) for policy in case.policies]
    return [
        f"{row.rate:.0f} {TIMINGS.index(row.timing)} {policies.index(row.policy)}"
        for row in top.itertuples()
    ]


def _params(cases: list[Case]) -> list[alt.Parameter]:
    controls: dict[str, Slider | Choice] = {
        "rate": Slider("Nitrogen rate (lb/acre)", 0, MAX_RATE, 1, 120),
        "timing": Choice("Timing", TIMINGS),
        "policy": Choice("Insurance", map(str, cases[0].policies)),
        "rotation": Choice("Rotation", ROTATIONS),
        "nitrogen_price": NITROGEN,
        "market": MARKET,
        "inputs": Choice("Numbers from", SOURCES),
        "reveal": Choice("Best plan", ["hide it", "show it"]),
    }
    made = {name: chart_parameter(control, name) for name, control in controls.items()}
    grid = itertools.product(cases, NITROGEN.values, MARKET.values)
    prices = f"(which * {len(NITROGEN.values)} + {made['nitrogen_price'][1]})"
    hidden = "'Can you find the best plan? It stays hidden until you do, or ask to see it.'"
    return [
        *(param for param, _ in made.values()),
        alt.param("farms", [_inputs(case) for case in cases]),
        alt.param("optima", [_best(at_prices(*setting)) for setting in grid]),
        alt.param("which", expr=f"inputs * {len(ROTATIONS)} + rotation"),
        alt.param("farm", expr="farms[which]"),
        alt.param("cover", expr="farm.policies[policy]"),
        alt.param("best", expr=f"optima[{prices} * {len(MARKET.values)} + {made['market'][1]}]"),
        alt.param("found", expr="indexof(best.winners, rate + ' ' + timing + ' ' + policy) >= 0"),
        alt.param("shown", expr="found || reveal == 1"),
        alt.param("named", expr="(found ? 'Well done! ' : '') + best.words"),
        alt.param("caption", expr=f"shown ? named : {hidden}"),
    ]


def _scenario_formulas() -> dict[str, str]:
    guarantee = "farm.average_yield * cover.coverage"

    def claim(harvest: str) -> str:
        return (
            f"(cover.insurance == 'yield' ? farm.projected_price * max({guarantee} - {harvest}, 0)"
            f" : max({guarantee} * max(farm.projected_price, datum.r) - datum.r * {harvest}, 0))"
        )

    def income(harvest: str) -> str:
        return f"datum.r * {harvest} + {claim(harvest)}"

    below, above = "farm.u[floor(datum.applied)]", "farm.u[floor(datum.applied) + 1]"
    nitrate = f"5.72 + 1.33 * exp(0.0104 * {KG_PER_HA} * datum.applied)"
    forced = "datum.wet_spring && (timing == 1 || timing == 2)"
    late_is_better = f"{income('datum.late')} > ({income('datum.early')}) * (1 + 1e-12)"
    return {
        "r": "datum.price * (1 + market / 100)",
        "applied": "rate * [1, 1, datum.applied_split, datum.applied_sidedress][timing]",
        "u": f"{below} + (datum.applied % 1) * ({above} - {below})",
        "early": "farm.max_yield * datum.weather_factor * farm.timing_factor[timing] * datum.u",
        "late": "datum.early * farm.late_planting_factor",
        "A": f"{forced} || {late_is_better} ? datum.late : datum.early",
        "paid": claim("datum.A"),
        "profit": "datum.r * datum.A + datum.paid - cover.premium - nitrogen_price * rate",
        "p_sales": "datum.probability * datum.r * datum.A",
        "p_paid": "datum.probability * datum.paid",
        "p_profit": "datum.probability * datum.profit",
        "p_nitrate": f"datum.probability * ({nitrate})",
    }


def _histogram() -> alt.Chart:
    return (
        alt.Chart(height=120)
        .transform_calculate(low=f"min(floor(datum.profit / {BIN}) * {BIN}, {TOP})")
        .transform_aggregate(chance="sum(probability)", groupby=["low"])
        .transform_calculate(high=f"datum.low + {BIN}")
        .mark_rect(color=charts.BLUE)
        .encode(
            x=alt.X(
                "low:Q",
                title="Your profit ($/acre)",
                scale={"domain": [-100, TOP + BIN], "nice": False},
            ),
            x2="high:Q",
            y=alt.Y("chance:Q", title="Probability", axis={"tickCount": 3}),
            y2=alt.datum(0),
        )
    )


def _bars(rows: dict[str, str], title: str, limits: list[int], digits: int) -> alt.LayerChart:
    """A labelled bar for each formula, which may use the expectations over the scenarios."""
    x = {"title": title, "scale": {"domain": limits, "nice": False}, "stack": None}
    base = alt.Chart().encode(
        y=alt.Y("row:N", sort=list(rows), title=None, axis={"ticks": False, "labelPadding": 4})
    )
    colour = alt.ExprRef(
        f"test(/best/, datum.row) ? '{charts.ORANGE}' : "
        f"test(/your/, datum.row) ? '{charts.BLUE}' : '{charts.GREY}'"
    )
    text = f"datum.row == 'best plan' && !shown ? '?' : format(datum.amount, ',.{digits}f')"
    return (
        alt.layer(
            base.mark_bar(color=colour).encode(x=alt.X("amount:Q", **x)),
            base.mark_text(align="left", dx=4).encode(x=alt.X("end:Q", **x), text="text:N"),
            height=19 * len(rows),
        )
        .transform_aggregate(**{n: f"sum(p_{n})" for n in ("sales", "paid", "profit", "nitrate")})
        .transform_calculate(**rows)
        .transform_fold(list(rows), ["row", "amount"])
        .transform_calculate(end="max(datum.amount, 0)", text=text)
    )


def farm_game() -> alt.VConcatChart:
    """Controls for a plan, a rotation and prices, over the profit and nitrate that they lead to.

    The best plan and its nitrate are hidden until the reader finds that plan, or asks for it.
    """
    cases = [load_case(f"{s}-{r}") for s in SOURCES.values() for r in ROTATIONS.values()]
    data = pd.concat([case.scenarios.assign(case=n) for n, case in enumerate(cases)])
    money = {
        "crop sales": "datum.sales",
        "insurance claims": "datum.paid",
        "premium": "0 - cover.premium",
        "nitrogen": "0 - nitrogen_price * rate",
        "your profit": "datum.profit",
        "short of best by": "max(best.profit - datum.profit, 0)",
    }
    water = {"your plan": "datum.nitrate", "best plan": "shown ? best.nitrate : 0"}
    chart = alt.vconcat(
        _bars(money, "Expected value ($/acre)", [-200, 1300], 2),
        _histogram(),
        _bars(water, "Expected nitrate-N (mg/L)", [0, 35], 1),
        data=data,
        spacing=10,
        title="How close can you get to the best plan?",
        description="From the top: the parts of your expected profit and how far it falls short of "
        "the best plan's; how likely each level of profit is (the last bar holds everything over "
        f"${TOP:,}); and the nitrate in the drains.",
    )
    chart = chart.transform_filter("datum.case == which")
    return chart.transform_calculate(**_scenario_formulas()).add_params(*_params(cases))
