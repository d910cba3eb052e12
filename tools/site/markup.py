"""The site's HTML for what farmlib shows there: charts, answer boxes and controls at rest.

In the site's build, farmlib gives each of these as plain data, in an output with a MIME type of its
own. The styles, the scripts, the slides and the PDF rely on the markup that is written here.
"""

import json
from collections.abc import Mapping
from html import escape
from typing import Any

from nbformat import NotebookNode

Data = Mapping[str, Any]

#: A Vega-Lite ``spec``, its ``title`` and ``description``, and the ``ink`` of its text and rules.
CHART = "application/vnd.farmlib.chart+json"
#: What ``explore`` starts with: its ``controls`` as labels and values, a ``sentence``, a ``chart``.
STILL = "application/vnd.farmlib.still+json"
#: An unanswered check. Its ``key`` is a table of verdicts, or None if no answer can be typed.
QUESTION = "application/vnd.farmlib.question+json"


def write_outputs(notebook: NotebookNode) -> None:
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "data" in output:
                output.data = with_html(output.data)


def with_html(bundle: Data) -> Data:
    """An output's forms by MIME type, with HTML in the place of farmlib's data."""
    for kind, write in ((CHART, _figure), (STILL, _still), (QUESTION, question)):
        if kind in bundle:
            return {"text/html": write(bundle[kind])}
    return bundle


def question(data: Data, unit: str = "", link: str = "") -> str:
    """A box that checks a typed answer, or else a note and a ``link`` to where the check runs."""
    key = data["key"]
    if key is None:
        return f'<p class="farm-still">This check runs in Jupyter.{link}</p>'
    after = f" <small>{escape(unit)}</small>" if unit else ""
    return (
        f'<form class="farm-answer" data-key="{escape(json.dumps(key))}">'
        f'<label>{escape(key["prompt"])} <input autocomplete="off">{after}</label> '
        '<button>Check</button><p role="status"></p></form>'
    )


def _still(data: Data) -> str:
    start = "; ".join(f"{label}: {value}" for label, value in data["controls"])
    note = f"In Jupyter this cell has live controls. Here they are at their start ({start})."
    return (
        f'<p class="farm-still" data-start="{escape(start)}">{escape(note)}</p>'
        f"<p>{escape(data['sentence'])}</p>{_figure(data['chart'])}"
    )


def _figure(chart: Data) -> str:
    spec = dict(chart["spec"])
    tables = {name: _columns(rows) for name, rows in spec.pop("datasets", {}).items()}
    payload = {"spec": spec, "tables": tables, "ink": chart["ink"]}
    script = json.dumps(payload, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<figure class="farm-chart"><figcaption>{escape(chart["title"])}</figcaption>'
        '<div class="farm-controls"></div><p class="farm-caption" aria-live="polite"></p>'
        '<div class="farm-view"></div>'
        f'<p class="farm-description">{escape(chart["description"])}</p>'
        f'<script type="application/json">{script}</script></figure>'
    )


def _columns(rows: list[Data]) -> dict[str, list[Any]]:
    """A table goes column by column, which is several times smaller."""
    names = rows[0] if rows else ()
    return {name: [row.get(name) for row in rows] for name in names}
