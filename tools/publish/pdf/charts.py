"""A chart of the site as a vector figure. A what-if is drawn at its starting setting."""

import functools
import json
from typing import Any
from xml.etree import ElementTree

import vl_convert
from bs4 import Tag

from tools.publish.pdf import fonts
from tools.publish.pdf.markup import Unprintable, call, string

Spec = dict[str, Any]

_WIDTH = 560  # of the plot, in pixels; with its axes, it then about fills the line
_HEIGHT = 200  # lower than on the site: a chart that does not fit leaves its page short


def figure(element: Tag) -> str:
    title, description = (_words(element, part) for part in ("figcaption", ".farm-description"))
    try:
        payload = json.loads(_words(element, "script"))
        spec = payload["spec"]
        spec["datasets"] = {
            name: [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
            for name, table in payload["tables"].items()
        }
        sentence, note = _explored(element) or _start(spec)
        drawing = _svg(spec)
    except (ValueError, KeyError) as error:
        raise Unprintable(f"the chart {title!r} cannot be drawn: {error}") from None
    return call("chart", *map(string, (title, sentence, drawing, description, note)))


def _words(element: Tag, selector: str) -> str:
    found = element.select_one(selector)
    return found.get_text() if found else ""


def _explored(element: Tag) -> tuple[str, str] | None:
    """What ``explore`` wrote above its figure: a note of its controls, and then its sentence."""
    note = element.find_previous_sibling(attrs={"data-start": True})
    if note is None:
        return None
    sentence = note.find_next_sibling("p")
    return (
        sentence.get_text() if sentence else "",
        f"{note['data-start']}. The controls are live in this chapter’s notebook.",
    )


def _start(spec: Spec) -> tuple[str, str]:
    """A what-if's sentence, and a note of where its controls stand."""
    params = spec.get("params", [])
    controls = [p for p in params if isinstance(p.get("bind"), dict) and "value" in p]
    if not controls:
        return "", ""
    settings = "; ".join(map(_setting, controls))
    is_what_if = any(param["name"] == "captions" for param in params)
    sentence = _caption(params) if is_what_if else ""
    return sentence, f"{settings}. The controls are live on this chapter’s web page."


def _setting(control: Spec) -> str:
    bind, value = control["bind"], control["value"]
    if "options" in bind:
        shown = bind.get("labels", bind["options"])[bind["options"].index(value)]
    else:
        shown = f"{value:,.10g}".replace("-", "−")
    return f"{bind['name'].strip()}: {shown}"


def _caption(params: list[Spec]) -> str:
    """Vega works it out, as it does on the site. Only the chart knows which sentence is which."""
    words = {
        "params": [param for param in params if "select" not in param],
        "data": {"values": [{}]},
        "mark": {"type": "text", "text": {"expr": "join(caption, ' ')"}},
    }
    drawn = vl_convert.vegalite_to_svg(words, allowed_base_urls=[])
    return "".join(ElementTree.fromstring(drawn).itertext())


def _svg(spec: Spec) -> str:
    _register_font()
    spec["config"] = spec.get("config", {}) | {"font": fonts.SANS, "background": None}
    spec["config"].setdefault("view", {})["continuousHeight"] = _HEIGHT
    _resize(spec, _WIDTH)
    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


@functools.cache
def _register_font() -> None:
    """Vega must measure its labels in the font that Typst sets them in."""
    vl_convert.register_font_directory(str(fonts.folder()))


def _resize(part: Spec, room: float) -> None:
    """Fit each plot to the page. A legend that is stacked for a phone's sake is spread out."""
    for channel in part.get("encoding", {}).values():
        if isinstance(channel, dict) and (channel.get("legend") or {}).get("columns") == 1:
            channel["legend"]["columns"] = 3
    if panels := part.get("hconcat"):
        for panel in panels:
            _resize(panel, (room + 64) / len(panels) - 64)
    elif panels := part.get("vconcat") or part.get("concat"):
        if "concat" in part:
            part["columns"] = 1
        for panel in panels:
            _resize(panel, room)
            if isinstance(panel.get("height"), int):
                panel["height"] = min(panel["height"], _HEIGHT)
    elif "spec" in part:
        _resize(part["spec"], min(room, 200))
    else:
        part["width"] = room
        for layer in part.get("layer", ()):
            _resize(layer, room)
