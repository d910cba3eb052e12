"""A small line chart as SVG text.

A saved report must draw with no script and no network. Altair needs one or the other, or else a
renderer that only the book's build installs.
"""

import html
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array

_WIDTH, _HEIGHT = 300, 210
_LEFT, _RIGHT, _TOP, _BOTTOM = 42, 280, 26, 170
_STYLES = ('stroke="#2B8CC4"', 'stroke="#D55E00" stroke-dasharray="6 3"')


def line_chart(
    title: str,
    description: str,
    lines: Mapping[str, tuple[ArrayLike, ArrayLike]],
    x_title: str,
    y_title: str,
    ring: tuple[float, float] | None = None,
) -> str:
    """A figure of one or two named lines, in the page's own text colour, with a point ringed."""
    x_ticks, y_ticks = (_ticks(np.hstack([xy[n] for xy in lines.values()])) for n in (0, 1))

    def across(x: ArrayLike) -> Array:
        return np.interp(np.asarray(x, float), x_ticks[[0, -1]], [_LEFT, _RIGHT])

    def down(y: ArrayLike) -> Array:
        return np.interp(np.asarray(y, float), y_ticks[[0, -1]], [_BOTTOM, _TOP])

    parts = [_text(0, 12, y_title, "start"), _text((_LEFT + _RIGHT) / 2, 204, x_title, "middle")]
    for tick, x in zip(x_ticks, across(x_ticks), strict=True):
        parts.append(_path([x, x], [_TOP, _BOTTOM], 'stroke="currentColor" opacity="0.15"'))
        parts.append(_text(x, _BOTTOM + 16, f"{tick:,g}", "middle"))
    for tick, y in zip(y_ticks, down(y_ticks), strict=True):
        parts.append(_path([_LEFT, _RIGHT], [y, y], 'stroke="currentColor" opacity="0.15"'))
        parts.append(_text(_LEFT - 5, y + 4, f"{tick:,g}", "end"))
    legend = []
    for (name, (xs, ys)), style in zip(lines.items(), _STYLES[: len(lines)], strict=True):
        style += ' stroke-width="2.5"'
        parts.append(_path(across(xs), down(ys), style))
        sample = (
            f'<svg width="24" height="8" aria-hidden="true">{_path([0, 24], [4, 4], style)}</svg>'
        )
        legend.append(f"<span>{sample} {html.escape(name)}</span>")
    if ring:
        parts.append(
            f'<circle cx="{across(ring[0]):.1f}" cy="{down(ring[1]):.1f}" r="5" fill="none" '
            'stroke="currentColor" stroke-width="2"/>'
        )
    return (
        f"<figure><figcaption>{html.escape(title)}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{html.escape(description)}" '
        f'font-size="12" fill="currentColor">{"".join(parts)}</svg>{" ".join(legend)}</figure>'
    )


def _ticks(values: Array) -> Array:
    """Round numbers, at most seven, that span the values."""
    low, high = float(values.min()), float(values.max())
    if high - low < 1e-3 * max(1, abs(high)):
        low, high = low - 0.5, high + max(0.5, 0.01 * abs(high))
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * m for m in (1, 2, 5, 10) if (high - low) / (unit * m) <= 5.001)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return np.linspace(first * step, last * step, last - first + 1).round(9) + 0.0


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{html.escape(text)}</text>'


def _path(xs: ArrayLike, ys: ArrayLike, style: str) -> str:
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in np.column_stack([xs, ys]))
    return f'<polyline points="{points}" fill="none" {style}/>'
