"""How a chart reaches the reader: in Jupyter, in Colab or VS Code, and on the static site."""

import json
import textwrap
from typing import Any

import altair as alt
import numpy as np

from farmlib.common.environment import building_site, in_colab_or_vs_code

INK = "#333333"  # for rules and labels; the site swaps it for the text colour of its theme
WIDTH, HEIGHT = 520, 270
MAX_ROWS = 30_000
FOR_SITE = "application/vnd.farmlib.chart+json"  # tools/site/markup.py writes its HTML

Spec = dict[str, Any]

_LOOK = {
    "background": "white",
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": HEIGHT},
    "title": {"anchor": "start", "frame": "bounds", "fontSize": 14, "color": INK}
    | {"subtitleFontSize": 13, "subtitleColor": INK, "subtitlePadding": 6},
    "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
    | dict.fromkeys(("labelColor", "titleColor", "domainColor", "tickColor", "gridColor"), INK)
    | {"gridOpacity": 0.12, "labelSeparation": 6},
    "axisQuantitative": {"tickCount": 6},
    "legend": {"orient": "bottom", "labelFontSize": 12, "titleFontSize": 12, "labelLimit": 320}
    | {"labelColor": INK, "titleColor": INK, "titleLimit": 320, "symbolOpacity": 1, "columns": 4},
    "text": {"color": INK, "fontSize": 12},
    "rule": {"color": INK},
}


def enable() -> None:
    """Make every Altair chart in this kernel draw through farmlib."""
    alt.renderers.register("farmlib", _render)
    alt.renderers.enable("farmlib")
    alt.data_transformers.enable("default", max_rows=MAX_ROWS)


def bundle(chart: Any) -> Spec:
    """What a notebook shows for a chart. Skipping Altair's validation makes a redraw quick."""
    return _render(chart.to_dict(validate=False))


def _render(spec: Spec, **_: Any) -> Spec:
    spec = {**spec, "config": _LOOK}
    _keep_colours_apart(spec)
    _reach_rules(spec)
    title, description = _pop_text(spec, "title"), _pop_text(spec, "description")
    title = title.get("text", "") if isinstance(title, dict) else title
    title = " ".join(title) if isinstance(title, list) else title
    spec["description"] = description
    plain = {"text/plain": f"Chart: {title}. {description}"}
    if building_site():
        spec["datasets"] = {
            name: [{column: shortened(value) for column, value in row.items()} for row in rows]
            for name, rows in spec.get("datasets", {}).items()
        }
        chart = {"spec": spec, "title": title, "description": description, "ink": INK}
        return plain | {FOR_SITE: chart}

    spec["title"] = {"text": textwrap.wrap(title, 72) or ""}
    if any(param["name"] == "caption" for param in spec.get("params", ())):
        spec["title"]["subtitle"] = {"expr": "caption"}
    if in_colab_or_vs_code():  # Altair's documented route for these two; it needs the network
        page = alt.vegalite.v6.display.html_renderer(_script_safe(spec))
        return plain | page
    # JupyterLab and Notebook 7 draw version 5 offline, and do not know version 6.
    spec["$schema"] = "https://vega.github.io/schema/vega-lite/v5.json"
    return plain | {"application/vnd.vegalite.v5+json": spec}


def _keep_colours_apart(spec: Spec) -> list[list[Any]]:
    """Charts that are put together share the first one's colours, which may not cover the rest.

    Then each gets its own. This returns the labels of each colour scale that is still shared.
    """
    scale = (spec.get("encoding", {}).get("color") or {}).get("scale") or {}
    shared = [scale["domain"]] if isinstance(scale.get("domain"), list) and "range" in scale else []
    for kind in ("layer", "hconcat", "vconcat", "concat"):
        shared += [labels for part in spec.get(kind, ()) for labels in _keep_colours_apart(part)]
    if all(label in shared[0] for labels in shared for label in labels):
        return shared
    scales = spec.setdefault("resolve", {}).setdefault("scale", {})
    scales |= dict.fromkeys({"color", "strokeDash"} - set(scales), "independent")
    return []


def _reach_rules(spec: Spec) -> list[Spec]:
    """Stretch a fixed axis to a rule that lies beyond it. This returns the layers' encodings."""
    for kind in ("hconcat", "vconcat", "concat"):
        for panel in spec.get(kind, ()):
            _reach_rules(panel)
    encodings = [each for layer in spec.get("layer", ()) for each in _reach_rules(layer)]
    for way in "xy":
        places = [each[way] for each in encodings if way in each]
        rules = [p["datum"] for p in places if isinstance(p.get("datum"), float)]
        scales = [p["scale"] for p in places if p.get("type") == "quantitative" and p.get("scale")]
        for scale in scales:
            ends = scale.get("domain")
            if rules and isinstance(ends, list) and ends[0] < ends[-1]:
                shown = [at for at in rules if at > 0 or scale.get("type") != "log"]
                scale["domain"] = [min(*ends, *shown), max(*ends, *shown)]
    return [spec.get("encoding", {}), *encodings]


def _pop_text(spec: Spec, key: str) -> Any:
    """Remove the title or description from the chart and its layers, and return the first."""
    found = [spec.pop(key, ""), *(_pop_text(layer, key) for layer in spec.get("layer", ()))]
    return next(filter(None, found), "")


def _script_safe(spec: Spec) -> Spec:
    """Altair's page puts the chart in a script element, which a user's text must not close."""
    return json.loads(json.dumps(spec).replace("</", "<\\u200b/").replace("<!--", "<\\u200b!--"))


def shortened(value: Any) -> Any:
    """A float to the 8 digits that the site keeps, and anything else as it is."""
    return float(f"{value:.8g}") if isinstance(value, float | np.floating) else value
