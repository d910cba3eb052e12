"""Curves drawn over the regions of the rate in which one timing and policy is best."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from farmlib import charts
from farmlib.common.units import in_farm_units

__all__ = ["panels", "shaded"]

_TIE = "tie"
_SHADES = {_TIE: charts.PINK, "revenue 85%": charts.RED, "yield 85%": charts.SKY}
_SHADES |= {"revenue": charts.ORANGE, "yield": charts.GREEN, "no insurance": charts.GREY}
_LETTER = 6.2  # pixels across, in a label
_LINE = 11  # pixels from top to bottom, in a label
_ENDS: dict[str, dict[str, Any]] = {
    "datum.high": {"y": "height", "align": "left", "dx": 4},
    "!datum.high": {"y": 0, "align": "right", "dx": -4},
}


def _shade(region: str) -> str:
    return next(colour for words, colour in _SHADES.items() if words in region)


def _bands(curve: pd.DataFrame) -> pd.DataFrame:
    """A row for each run of one region, with its label in lines and the pixels that it needs."""
    bands = curve.loc[curve.region != curve.region.shift(), ["rate", "region"]]
    lines = bands.region.str.split(", ")
    return bands.assign(
        end=bands.rate.shift(-1, fill_value=curve.rate.max()),
        label=lines.str.join("\n"),
        room=[_LETTER * max(map(len, label)) for label in lines],
    )


def shaded(
    curve: pd.DataFrame, *columns: str, y_title: str, title: str, description: str = ""
) -> alt.LayerChart:
    """A line for each of ``columns`` against ``rate``, over a band for each run of ``region``.

    A region reads "timing, policy". Under a single line, a narrow band has its label on end.
    Several lines would cross that label, so there, as for the narrowest bands, only the tooltip
    names it. The only legend is that of the lines.
    """
    bands = _bands(curve)
    first = curve[columns[0]]
    bands["high"] = first > (first.min() + first.max()) / 2
    names = bands.region.unique().tolist()
    rows = curve.melt("rate", list(columns), var_name="part", value_name=y_title)
    low, high = rows[y_title].min(), rows[y_title].max()
    limits = (low - 0.04 * (high - low), high + 0.24 * (high - low))  # room for the labels
    lines = charts.lines(
        in_farm_units(rows),
        "rate",
        y_title,
        "part" if len(columns) > 1 else None,
        title=title,
        description=description,
        y_limits=limits,
    )
    if len(columns) == 1:
        lines = lines.encode(color=alt.value(charts.INK))

    base = alt.Chart(bands).encode(x=lines.encoding.x)
    fill = alt.Fill("region:N", scale={"domain": names, "range": list(map(_shade, names))})
    areas = base.mark_rect(opacity=0.25).encode(
        x2="end:Q",
        fill=fill.legend(None),
        tooltip=["region:N", alt.Tooltip("rate:Q", title="from (lb/acre)")],
    )
    edges = base.mark_rule(opacity=0.35)
    across = f"(datum.end - datum.rate) / {curve.rate.max()} * width"
    fits = f"{across} > datum.room"
    labels = base.mark_text(
        align="left",
        baseline="top",
        dx=3,
        y=4,
        fontSize=_LINE,
        lineBreak="\n",
        text=alt.ExprRef(f"{fits} ? datum.label : ''"),
    )
    narrow = f"!({fits}) && {across} > {_LINE}"
    on_end = [  # at the top or the foot, whichever is further from the line
        base.mark_text(
            angle=270,
            baseline="top",
            dy=2,
            fontSize=_LINE,
            text=alt.ExprRef(f"{narrow} && {side} ? datum.region : ''"),
            **place,
        )
        for side, place in _ENDS.items()
        if len(columns) == 1
    ]
    return alt.layer(areas, edges, lines, labels, *on_end)


def panels(
    curves: Mapping[str, pd.DataFrame], *columns: str, y_title: str, title: str, description: str
) -> alt.VConcatChart:
    """One :func:`shaded` chart above another, each under its name."""
    parts = [
        shaded(curve, *columns, y_title=y_title, title=name).properties(height=230)
        for name, curve in curves.items()
    ]
    return alt.vconcat(*parts, title=title, description=description).resolve_scale(
        fill="independent"
    )
