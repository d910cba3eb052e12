"""The book's charts. Each returns an Altair chart, so ``+`` lays one over another.

Every chart takes a ``title`` that says what to see, and a ``description`` for a reader who cannot
see it. An axis is titled by its column's name, or in a farm's table by its meaning and its unit.
An axis takes numbers or dates, and x takes words too. A missing number is left out of the drawing,
and a missing label is drawn as "(missing)".
"""

import itertools
import re
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from farmlib.charts import display
from farmlib.charts.columns import Limits, Table, is_date, is_number, moment, start_with_years
from farmlib.charts.display import INK
from farmlib.errors import check_number, warn

__all__ = [
    "INK",
    "PALETTE",
    "bars",
    "distribution",
    "heatmap",
    "highlight",
    "lines",
    "points",
    "regions",
    "rule",
    "use_farm_units",
]

display.enable()

# Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, RED, GREY = "#56B4E9", "#D55E00", "#8C8C8C"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY, "#999933", "#8E6BD6")
_FIXED_COLOURS = {"fall": ORANGE, "spring": GREEN, "split": PINK, "sidedress": BLUE}
_FIXED_COLOURS |= {"none": GREY, "no insurance": GREY, "yield": SKY, "revenue": RED}
_DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3])


def use_farm_units(on: bool = True) -> None:
    """Treat every table as a farm's, in this kernel. The tables that farmlib makes always are.

    >>> years = pd.DataFrame({"rain": [20, 35], "price": [6, 4]})
    >>> fl.charts.use_farm_units()
    >>> chart = fl.charts.points(years, "rain", "price", title="Prices", description="They fall.")
    >>> fl.charts.use_farm_units(False)
    >>> chart.to_dict()["encoding"]["y"]["title"]
    'Harvest price ($/bu)'
    """
    Table.all_are_farms = on


def _fixed_colour(name: object) -> str | None:
    return _FIXED_COLOURS.get(re.sub(r" (protection|[\d.]+%)$", "", str(name)))


def _colour(table: Table, column: str | None) -> Any:
    """Colours in order of first appearance. A timing or a policy has the same one everywhere."""
    if column is None:
        return alt.value(BLUE)
    labels = table.labels(column)
    names = table.values(labels).drop_duplicates().tolist()
    colours: dict[Any, str] = {}
    for name in names:
        fixed = _fixed_colour(name)
        if fixed and fixed not in colours.values():
            colours[name] = fixed
    if len(names) > len(PALETTE):
        warn(
            f"Some colours repeat: {column!r} has {len(names)} labels, for {len(PALETTE)} colours."
        )
    spare = itertools.cycle([colour for colour in PALETTE if colour not in colours.values()])
    scale = {"domain": names, "range": [colours.get(name) or next(spare) for name in names]}
    legend: dict[str, Any] = {} if table.column(column).dtype.kind in "iufb" else {"title": None}
    if any(len(str(name)) > 16 for name in names):
        legend["columns"] = 1
    return labels | {"scale": scale, "legend": legend}


def _table(data: pd.DataFrame) -> Table:
    table = Table(data)
    if not len(table.frame):
        warn("The chart is blank: its table has no rows.")
    return table


def _width_for_words(across: dict[str, Any]) -> dict[str, int]:
    """Left alone, Vega-Lite gives each word on an axis 20 pixels."""
    return {"width": display.WIDTH} if across["type"] == "ordinal" else {}


def lines(
    data: pd.DataFrame,
    x: str,
    y: str,
    color: str | None = None,
    *,
    title: str,
    description: str,
    dots: bool = False,
    steps: bool = False,
    group: str | None = None,
    x_limits: Limits = None,
    y_limits: Limits = None,
    log_x: bool = False,
    log_y: bool = False,
) -> alt.Chart:
    """One line for each value of ``color``, and within it for each value of ``group``.

    >>> curve = fl.load_case("tiny").response.table
    >>> chart = fl.charts.lines(curve, "rate", "fraction", title="Yield", description="It rises.")
    >>> chart.to_dict()["encoding"]["x"]["title"]
    'Nitrogen rate (lb/acre)'
    """
    table = _table(data)
    colour = _colour(table, color)
    across, up = table.axis(x, x_limits, log_x, words=True), table.axis(y, y_limits, log_y, 0.04)
    encoding = {"x": across, "y": up}
    if color is not None:  # dashes too, so that a line that runs on top of another does not hide it
        names = colour["scale"]["domain"]
        dashes = [_DASHES[n % len(_DASHES)] for n in range(len(names))]
        colour["legend"] |= {"symbolType": "stroke", "symbolSize": 500, "symbolStrokeWidth": 3}
        encoding["strokeDash"] = colour | {"scale": {"domain": names, "range": dashes}}
    if table.is_asked_for(group):
        encoding["detail"] = table.labels(group)
    mark: dict[str, Any] = {"interpolate": "step-after" if steps else "linear", "point": dots}
    keys = ["_state", colour.get("field"), encoding.get("detail", {}).get("field")]
    rows = table.frame.dropna(subset=across["field"])
    rows = rows if across["type"] == "ordinal" else rows.sort_values(across["field"], kind="stable")
    line = [rows[key] for key in keys if key in rows] or [pd.Series(0, rows.index)]
    heights = rows[up["field"]].groupby(line, observed=True)
    repeats = rows[across["field"]].groupby(line, observed=True).value_counts() > 1
    if repeats.mean() > 0.5 and not steps:
        warn(
            f"The line zigzags, because {x!r} repeats. Name the column that tells the lines apart."
        )
    is_alone = rows[up["field"]].notna() & heights.shift(1).isna() & heights.shift(-1).isna()
    if is_alone.any() and not dots:  # a line cannot show a point that has no neighbour
        table.frame["_alone"] = is_alone.reindex(table.frame.index, fill_value=False)
        mark["point"] = {"size": alt.ExprRef("datum._alone ? 45 : 0")}
    return (
        table.chart(title=title, description=description, **_width_for_words(across))
        .mark_line(strokeWidth=2.5, clip=bool(x_limits or y_limits), **mark)
        .encode(**encoding, color=colour, tooltip=table.tooltip(colour, across, up))
    )


def points(
    data: pd.DataFrame,
    x: str,
    y: str,
    color: str | None = None,
    *,
    title: str,
    description: str,
    size: str | None = None,
    x_limits: Limits = None,
    y_limits: Limits = None,
) -> alt.Chart:
    """A scatter of dots, with areas in proportion to ``size``.

    >>> years = pd.DataFrame({"rain": [20, 35], "price": [6, 4]})
    >>> chart = fl.charts.points(years, "rain", "price", title="Prices", description="They fall.")
    >>> chart.to_dict()["encoding"]["y"]["title"]
    'price'
    """
    table = _table(data)
    across, up = table.axis(x, x_limits, pad=0.04, words=True), table.axis(y, y_limits, pad=0.06)
    colour, area = _colour(table, color), alt.value(45)
    if table.is_asked_for(size):
        area = table.numbers(size)
        largest = np.nan_to_num(table.values(area).max())
        area |= {"scale": {"domain": [0, float(largest)], "range": [12, 600]}, "legend": None}
    return (
        table.chart(title=title, description=description, **_width_for_words(across))
        .mark_circle(opacity=0.8, clip=bool(x_limits or y_limits))
        .encode(x=across, y=up, color=colour, size=area)
        .encode(tooltip=table.tooltip(colour, across, up, area))
    )


def bars(
    data: pd.DataFrame,
    value: str,
    label: str,
    color: str | None = None,
    *,
    title: str,
    description: str,
    digits: int = 2,
) -> alt.LayerChart:
    """One horizontal bar from zero for each label, in the table's order, with its value.

    >>> crops = pd.DataFrame({"crop": ["wheat", "corn"], "acres": [170, 80]})
    >>> chart = fl.charts.bars(crops, "acres", "crop", title="Land", description="Mostly wheat.")
    >>> chart.to_dict()["layer"][0]["encoding"]["y"]["scale"]["domain"]
    ['wheat', 'corn']
    """
    table = _table(data)
    number, labels, colour = table.numbers(value), table.labels(label), _colour(table, color)
    low, high = (float(end(np.r_[0, table.values(number).dropna()])) for end in (min, max))
    names = table.values(labels).drop_duplicates().tolist()
    x = table.axis(value, (low, high + 0.3 * (high - low or 1))) | {"stack": None}
    y = labels | {"title": None, "scale": {"domain": names}}
    place = {"y": y | {"axis": {"labelLimit": 150, "ticks": False, "labelPadding": 6}}}

    keys, rows = [labels], 1
    if color is not None and table.repeats(labels):  # a bar for each colour
        place["yOffset"] = table.labels(color) | {"sort": None}
        keys, rows = [labels, colour], len(colour["scale"]["domain"])
    if table.repeats(*keys):
        warn(f"Some bars hide others, because {label!r} repeats. Give each label one row.")
    fixed = [_fixed_colour(name) for name in names]
    if color is None and all(fixed):  # the axis names each bar, so two may share a colour
        colour = _colour(table, label) | {"scale": {"domain": names, "range": fixed}}
    if "field" in colour and color in (None, label):
        colour["legend"] = None

    base, length = table.chart().encode(**place), f"datum[{number['field']!r}]"
    text = base.mark_text(align="left", dx=4).transform_calculate(
        _end=f"isValid({length}) ? max(0, {length}) : null"
    )
    return alt.layer(
        base.mark_bar().encode(x=x, color=colour, tooltip=table.tooltip(labels, number)),
        text.encode(x=x | {"field": "_end"}, text=number | {"format": f",.{digits}f"}),
        title=title,
        description=description,
        height=max(30, 20 * rows) * len(names),
    )


def distribution(
    data: pd.DataFrame,
    value: str,
    color: str | None = None,
    *,
    title: str,
    description: str,
    width: float | None = None,
) -> alt.Chart:
    """A histogram in bins of this width. With no column of "probability", rows count alike.

    >>> years = pd.DataFrame({"profit": [110, 150, 190, 240]})
    >>> words = {"title": "Profit", "description": "It is mostly below 200."}
    >>> fl.charts.distribution(years, "profit", width=100, **words).data["probability"].tolist()
    [0.75, 0.25]
    """
    given = _table(data)
    values = given.values(given.numbers(value))
    span = float(np.nan_to_num(values.max() - values.min())) or 1.0
    width = check_number("distribution: width", width or float(f"{span / 30:.1g}"))
    keys = [key for key in ("_state", color) if key in given.names and key != value]
    groups = [given.values(given.labels(key)).rename(key) for key in keys]

    p = _probabilities(given, value, groups)
    if p is not None:
        if (p[values.isna()] > 0).any():
            warn(f"The bars leave out some probability, where {value!r} is missing or infinite.")
    else:
        p = values.notna().astype(float)
        p /= p.groupby(groups).transform("sum") if groups else p.sum()

    start = (np.floor(values / width + 1e-9) * width).rename(value)
    height = "probability" if value != "probability" else "share"
    bins = p.rename(height).groupby([*groups, start], sort=False).sum().reset_index()
    table = Table(bins.assign(_end=bins[value] + width), given.is_farm)
    across = table.axis(value, (bins[value].min(), bins[value].max() + width))
    up, colour = table.axis(height, (0, 1.05 * bins[height].max())), _colour(table, color)
    return (
        table.chart(title=title, description=description)
        .mark_rect(opacity=0.9 if color is None else 0.6)
        .encode(x=across, x2="_end:Q", y=up, y2=alt.datum(0), color=colour)
        .encode(tooltip=table.tooltip(colour, across, up))
    )


def _probabilities(table: Table, value: str, groups: list[pd.Series]) -> pd.Series | None:
    """The column "probability", or else one such as "Prob. (%)" that holds a distribution."""
    alike = [n for n in table.names if n != value and re.match(r"(?i)\s*prob(abilit|\W*$)", str(n))]
    if "probability" in alike:
        p = table.values(table.numbers("probability"))
        if not (p >= 0).all():
            warn("The bars may mislead, because a probability is missing or negative.")
        return p.fillna(0)
    for name in alike:
        p = pd.to_numeric(table.column(name), errors="coerce").astype(float)
        p /= 100 if "%" in str(name) and p.max() > 1 else 1
        totals = (p.groupby(groups[:n]).sum() if n else p.sum() for n in range(len(groups) + 1))
        is_distribution = (p >= 0).all() and any(np.allclose(t, 1, atol=0.02) for t in totals)
        is_named = re.fullmatch(r"(?i)\s*prob(ability|abilities)?\W*", str(name))
        if is_named and is_distribution:
            return p
        if is_named or is_distribution:
            warn(f"The rows count alike. To weight them by {name!r}, call it 'probability'.")
    return None


def regions(
    data: pd.DataFrame, x: str, y: str, label: str, *, title: str, description: str
) -> alt.LayerChart:
    """A curve over shaded bands, one for each run of the same label.

    >>> best = pd.DataFrame({"cost": [1, 2, 3], "gain": [9, 7, 6], "plan": ["a", "a", "b"]})
    >>> chart = fl.charts.regions(best, "cost", "gain", "plan", title="Plans", description="Two.")
    >>> chart.layer[0].data["cost"].tolist()  # where each band starts
    [1, 3]
    """
    table = Table(data)
    across, colour = table.axis(x), _colour(table, label)
    state = table.frame.get("_state", pd.Series(0, table.frame.index))
    rows = table.frame.assign(_state=state).dropna(subset=across["field"])
    rows = rows.sort_values(["_state", across["field"]], kind="stable")
    runs = rows[["_state", colour["field"]]]
    bands = rows[(runs != runs.shift()).any(axis=1)]
    ends = bands[across["field"]].groupby(bands["_state"]).shift(-1)
    bands = bands[table.fields(across, colour)].assign(
        _end=ends.fillna(rows[across["field"]].max())
    )
    colour["legend"] |= {"columns": 1, "symbolOpacity": 0.45}
    shade = alt.Chart(bands).mark_rect(opacity=0.3)
    shade = shade.encode(
        x=across, x2={"field": "_end"}, color=colour, tooltip=table.tooltip(colour, across)
    )
    curve = lines(data, x, y, title=title, description=description).encode(color=alt.value(INK))
    return shade + curve


def heatmap(
    data: pd.DataFrame, x: str, y: str, color: str, *, title: str, description: str
) -> alt.Chart:
    """A grid of cells, coloured by a number or by a label.

    >>> grid = pd.DataFrame({"x": [1, 2], "y": [1, 1], "gain": [5, 8]})
    >>> chart = fl.charts.heatmap(grid, "x", "y", "gain", title="Gain", description="It rises.")
    >>> chart.to_dict()["encoding"]["color"]["scale"]["domain"]
    [5.0, 8.0]
    """
    table = _table(data)
    if table.column(color).dtype.kind in "iuf":
        colour: dict[str, Any] = table.axis(color) | {"legend": {"gradientLength": 200}}
        colour["scale"]["scheme"] = "viridis"
        colour.pop("axis", None)
    else:
        colour = _colour(table, color)

    def side(column: str, way: str) -> dict[str, Any]:
        """Numbers and dates rise up and across, and words keep their order."""
        labels, axis = table.labels(column), {"labelAngle": 0, "labelOverlap": True}
        values = table.values(labels)
        order: Any = way if values.dtype.kind in "iuf" or start_with_years(values) else None
        if order is None and table.column(column).dtype.kind == "f":  # numbers drawn as words
            rows = table.column(column).sort_values(ascending=way == "ascending").index
            order = values[rows].drop_duplicates().tolist()
        return labels | {"type": "ordinal", "axis": axis, "sort": order}

    across, up = side(x, "ascending"), side(y, "descending")
    if table.repeats(across, up):
        warn(f"Some cells hide others, because a pair of {x!r} and {y!r} repeats.")
    return (
        table.chart(title=title, description=description)
        .mark_rect()
        .encode(x=across, y=up, color=colour, tooltip=table.tooltip(across, up, colour))
        .properties(width=display.WIDTH, height=display.HEIGHT)
    )


def highlight(data: pd.DataFrame, x: str, y: str, label: str | None = None) -> alt.LayerChart:
    """Rings round a few points, to lay over a chart that has the same ``x`` and ``y`` columns.

    >>> best = pd.DataFrame({"rate": [150], "profit": [420], "note": ["the optimum"]})
    >>> [layer.mark.type for layer in fl.charts.highlight(best, "rate", "profit", "note").layer]
    ['point', 'text']
    """
    table = Table(data)
    across, up = table.position(x, words=True), table.position(y)
    text = table.labels(label) if table.is_asked_for(label) else None
    base = table.chart().encode(x=across, y=up)
    layers = [base.mark_point(color=INK, size=110, strokeWidth=2, opacity=1)]
    if text:
        align = _inward(f"datum[{across['field']!r}]")
        layers.append(base.mark_text(dy=18, align=align).encode(text=text))
    return alt.layer(*layers)


def rule(label: str, *, x: Any = None, y: float | None = None) -> alt.LayerChart:
    """A labelled dashed line at one value of ``x`` or of ``y``, to lay over a chart.

    >>> fl.charts.rule("Break-even", y=0).to_dict()["layer"][0]["encoding"]
    {'y': {'datum': 0.0}}
    """
    if (x is None) == (y is None):
        raise ValueError("rule needs either x= or y=. Give one of the two.")
    base = alt.Chart(pd.DataFrame({"label": [label]}))
    place: dict[str, Any]
    if isinstance(x, np.datetime64) or is_date(str(x)):
        base, place = base.encode(x=alt.datum(moment(x), type="temporal")), {"y": -7}
    elif isinstance(x, str) and not is_number(x):  # on an axis of words
        base, place = base.encode(x=alt.datum(x, type="ordinal")), {"y": -7}
    elif x is not None:
        base, place = base.encode(x=alt.datum(float(x))), {"y": -7, "align": _inward(str(float(x)))}
    elif y is not None:
        base, place = base.encode(y=alt.datum(float(y))), {"x": 4, "dy": -8, "align": "left"}
    return base.mark_rule(strokeDash=[4, 3]) + base.mark_text(text=label, **place)


def _inward(x: str) -> Any:
    """Text alignment that keeps a label near an edge inside the chart."""
    share = f"scale('x', {x}) / width"
    return alt.ExprRef(f"{share} < 0.15 ? 'left' : {share} > 0.85 ? 'right' : 'center'")
