"""What-ifs, of two kinds that take the same three things.

``compute`` takes one keyword for each control and returns a table, or several, and optionally a
last item that is a sentence. ``draw`` takes the tables and returns a chart.

- :func:`what_if` computes every setting now and packs them into one chart, which then needs no
  kernel. It works on the site and in Jupyter.
- :func:`explore` computes again at each move, so its steps can be fine. It needs Jupyter.
"""

import html
import itertools
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from farmlib.charts import display
from farmlib.charts.columns import row_limit
from farmlib.common.environment import building_site
from farmlib.common.progress import progress
from farmlib.errors import check_length, warn

__all__ = ["Choice", "Slider", "explore", "what_if"]

display.enable()

MAX_SETTINGS = 2_000
MAX_STEPS = 1_000_000
#: What ``explore`` says before an error. A run without a reader looks for these words.
NO_ANSWER = "No answer at this setting."


class Slider:
    """A number from ``low`` to ``high``, which starts at ``value``. Put its unit in the label.

    >>> fl.widgets.Slider("Nitrogen ($/lb)", 0.2, 0.8, 0.2, value=0.4).values
    [0.2, 0.4, 0.6, 0.8]
    """

    def __init__(self, label: str, low: float, high: float, step: float, value: float) -> None:
        if not (step > 0 and low < high):
            raise ValueError(f"Slider {label!r} needs low < high and a step above 0.")
        count = math.floor((high - low) / step + 1e-9) + 1
        if count > MAX_STEPS:
            raise ValueError(
                f"Slider {label!r} has {count:,} steps, and the limit is {MAX_STEPS:,}."
            )
        self.label, self.step = label, step
        self.values = [round(low + n * step, 10) for n in range(count)]
        if round(value, 10) not in self.values:
            raise ValueError(f"Slider {label!r} starts at {value}, which is not one of its steps.")
        self._start = self.values.index(round(value, 10))
        self.value = self.values[self._start]

    def _param(self, name: str) -> tuple[alt.Parameter, str]:
        """The chart's control, and an expression for its position among the values."""
        low, high = self.values[0], self.values[-1]
        bind = alt.binding_range(min=low, max=high, step=self.step, name=f"{self.label} ")
        return alt.param(name, self.value, bind), f"round(({name} - {low}) / {self.step})"

    def _widget(self, widgets: Any) -> Any:
        options = [(f"{value:,g}", value) for value in self.values]
        return widgets.SelectionSlider(options=options, value=self.value, continuous_update=False)


class Choice:
    """One of a few options: a list, or a mapping from the words shown to the values meant.

    It starts at ``value``, or else at the first option.

    >>> cover = fl.widgets.Choice("Coverage", {"low": 0.5, "high": 0.85})
    >>> cover.names, cover.value
    (['low', 'high'], 0.5)
    """

    def __init__(
        self, label: str, options: Mapping[str, Any] | Iterable[Any], value: Any = None
    ) -> None:
        if not isinstance(options, Mapping):
            options = check_length(f"Choice {label!r}", options, MAX_STEPS)
        named = options if isinstance(options, Mapping) else {str(v): v for v in options}
        self.label, self.names, self.values = label, list(named), list(named.values())
        starts = [n for n, each in enumerate(self.values) if value is None or _same(each, value)]
        if len(self.values) < 2 or not starts:
            raise ValueError(f"Choice {label!r} needs two or more options, its value among them.")
        self._start, self.value = starts[0], self.values[starts[0]]

    def _param(self, name: str) -> tuple[alt.Parameter, str]:
        positions = list(range(len(self.values)))
        bind = alt.binding_select(options=positions, labels=self.names, name=f"{self.label} ")
        return alt.param(name, self._start, bind), name

    def _widget(self, widgets: Any) -> Any:
        return widgets.Dropdown(options=[str(name) for name in self.names], index=self._start)


def _same(one: Any, other: Any) -> bool:
    """Equality that takes arrays and tables too."""
    if isinstance(one, np.ndarray | pd.Series | pd.DataFrame):
        return one is other or np.array_equal(one, other)
    return not isinstance(other, np.ndarray | pd.Series | pd.DataFrame) and one == other


Control = Slider | Choice
Compute = Callable[..., Any]
Draw = Callable[..., Any]


def chart_parameter(control: Control, name: str) -> tuple[alt.Parameter, str]:
    """A control for a chart that is built by hand, and an expression for its position."""
    return control._param(name)


def _answer(compute: Compute, setting: Mapping[str, Any]) -> tuple[list[pd.DataFrame], str]:
    result = compute(**setting)
    parts = list(result) if isinstance(result, tuple) else [result]
    sentence = parts.pop() if isinstance(parts[-1], str) else ""
    return [pd.DataFrame(part) if isinstance(part, dict) else part for part in parts], sentence


def _settings(values: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())]


def what_if(compute: Compute, draw: Draw, **controls: Control) -> Any:
    """A chart with controls, over every combination of their values.

    ``draw`` is given the tables of all settings, stacked and told apart by a column ``_state``. It
    must keep that column. There may be 2,000 settings, and 30,000 rows in each table that is drawn.

    >>> def compute(rate): return {"item": ["nitrogen"], "cost": [0.5 * rate]}
    >>> def draw(table): return fl.charts.bars(table, "cost", "item", title="Cost", description="$")
    >>> rate = fl.widgets.Slider("Rate (lb/acre)", 0, 200, 100, value=100)
    >>> fl.widgets.what_if(compute, draw, rate=rate).data["cost"].tolist()
    [0.0, 50.0, 100.0]
    """
    count = math.prod(len(control.values) for control in controls.values())
    if count > MAX_SETTINGS:
        raise ValueError(
            f"what_if would compute {count:,} settings, and its limit is {MAX_SETTINGS:,}. "
            "Use coarser steps, or explore()."
        )
    settings = _settings({name: control.values for name, control in controls.items()})
    # A few settings come first, to see whether the whole would be too large.
    trial = {n: _answer(compute, settings[n]) for n in sorted({0, count // 2, count - 1})}
    if min(max(map(len, tables)) for tables, _ in trial.values()) * count > row_limit():
        drawn = [_holders(draw(*_stacked([answer]))) for answer in trial.values()]
        _check_rows(count * min(max((len(p.data) for p in parts), default=0) for parts in drawn))
    todo = progress(range(count), "what_if")
    answers = [trial.get(n) or _answer(compute, settings[n]) for n in todo]
    stacked = _stacked(answers)
    chart = draw(*stacked).copy()
    holders = _holders(chart)
    if not holders:
        raise ValueError(
            "what_if: draw dropped the column _state, so no control would do anything."
        )
    if any(_lost_state(part.data, table) for part in _parts(chart) for table in stacked):
        warn("what_if: one part of the chart lacks the column _state, so it shows every setting.")
    for part in holders:
        _check_rows(len(part.data))
        earlier = [] if part.transform is alt.Undefined else part.transform
        part.transform = [alt.FilterTransform(filter="datum._state == state"), *earlier]

    params, state = [], "0"
    for name, control in controls.items():
        param, position = control._param(f"choose_{name}")
        params.append(param)
        state = f"({state}) * {len(control.values)} + {position}"
    params.append(alt.param("state", expr=state))
    if any(sentence for _, sentence in answers):
        lines = [textwrap.wrap(text, 84, break_on_hyphens=False) for _, text in answers]
        params += [alt.param("captions", lines), alt.param("caption", expr="captions[state]")]
    return chart.add_params(*params)


def _stacked(answers: list[tuple[list[pd.DataFrame], str]]) -> list[pd.DataFrame]:
    """Each table of all the settings, one above another. An index with a name is kept."""
    return [
        pd.concat(
            [table if isinstance(table, pd.DataFrame) else pd.DataFrame(table) for table in tables],
            keys=range(len(tables)),
            names=["_state", *tables[0].index.names],
        )
        .reset_index(0)
        .pipe(_numbered)
        for tables in zip(*(tables for tables, _ in answers), strict=True)
    ]


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    has_name = any(name is not None for name in table.index.names)
    return table if has_name else table.reset_index(drop=True)


def _parts(chart: Any) -> list[Any]:
    """The parts of a chart, however it is laid out, that have a table of their own."""
    inner = [
        part
        for kind in ("layer", "vconcat", "hconcat", "concat")
        for part in getattr(chart, kind, ())
    ]
    inner += [chart.spec] if hasattr(chart, "spec") else []
    own = [chart] if hasattr(chart.data, "columns") else []
    return own + [each for part in inner for each in _parts(part)]


def _holders(chart: Any) -> list[Any]:
    return [part for part in _parts(chart) if "_state" in part.data.columns]


def _lost_state(drawn: Any, table: pd.DataFrame) -> bool:
    """Whether what is drawn is the table of all the settings, without what tells them apart."""
    if "_state" in drawn.columns or len(drawn) != len(table):
        return False
    shared = [name for name in drawn.columns if name in table]
    return bool(shared) and all(_same(np.asarray(drawn[name]), table[name]) for name in shared)


def _check_rows(rows: int) -> None:
    if rows > row_limit():
        raise ValueError(
            f"what_if would draw about {rows:,} rows over all its settings, and its limit is "
            f"{row_limit():,}. Use coarser steps or a smaller table, or explore()."
        )


def explore(compute: Compute, draw: Draw, **controls: Control) -> Any:
    """Live controls that compute and draw again at each move, with a reset button.

    The site has no kernel, so it shows the starting answer. Its build also tries the controls'
    extremes, where an error fails the build.

    >>> def compute(rate): return {"item": ["nitrogen"], "cost": [0.5 * rate]}
    >>> def draw(table): return fl.charts.bars(table, "cost", "item", title="Cost", description="$")
    >>> panel = fl.widgets.explore(compute, draw, rate=fl.widgets.Slider("Rate", 0, 200, 1, 100))
    >>> panel.children[0].value  # end a cell with `panel` to show it
    100
    """
    if building_site():
        return _still(compute, draw, controls)
    import ipywidgets as widgets

    knobs = {name: control._widget(widgets) for name, control in controls.items()}
    for name, knob in knobs.items():
        knob.description, knob.style.description_width = controls[name].label, "17em"
        knob.layout.width = "min(40em, 98%)"
    words, picture = widgets.HTML(), widgets.Output()
    reset = widgets.Button(description="Reset", tooltip="Put every control back")

    def redraw(_: object = None) -> None:
        if reset.disabled:
            return
        try:
            tables, sentence = _answer(
                compute, {n: controls[n].values[knob.index] for n, knob in knobs.items()}
            )
            data = display.bundle(draw(*tables))
            # Assigning outputs, and not capturing them, keeps headless runs from stalling.
            picture.outputs = ({"output_type": "display_data", "data": data, "metadata": {}},)
        except Exception as error:  # a callback's traceback would never reach the reader
            sentence, picture.outputs = f"{NO_ANSWER} {_in_words(error)}", ()
        words.value = f'<p role="status" style="line-height:1.4">{html.escape(sentence)}</p>'

    def put_back(_: object) -> None:
        reset.disabled = True  # draw once, not once for each control
        for name, knob in knobs.items():
            knob.index = controls[name]._start
        reset.disabled = False
        redraw()

    for knob in knobs.values():
        knob.observe(redraw, "index")
    reset.on_click(put_back)
    redraw()
    return widgets.VBox([*knobs.values(), reset, words, picture])


def _in_words(error: Exception) -> str:
    ours = isinstance(error, ValueError | RuntimeError)
    return str(error) if ours else f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class _Still:
    """What the site shows in the place of live controls. tools/site/markup.py writes its HTML."""

    controls: list[tuple[str, str]]
    sentence: str
    chart: dict[str, Any]

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return {"text/plain": self.sentence, "application/vnd.farmlib.still+json": vars(self)}


def _still(compute: Compute, draw: Draw, controls: Mapping[str, Control]) -> _Still:
    start = {name: control.value for name, control in controls.items()}
    trials = _settings({name: [c.values[0], c.values[-1]] for name, c in controls.items()})
    for name, control in controls.items():
        if isinstance(control, Choice):
            trials += [start | {name: value} for value in control.values[1:-1]]
    for setting in trials:
        draw(*_answer(compute, setting)[0])

    tables, sentence = _answer(compute, start)
    shown = [
        (c.label, str(c.names[c._start]) if isinstance(c, Choice) else format(c.value, ",g"))
        for c in controls.values()
    ]
    return _Still(shown, sentence, display.bundle(draw(*tables))[display.FOR_SITE])
