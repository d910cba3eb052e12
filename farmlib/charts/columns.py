"""From a user's table to what Vega-Lite can draw: safe names, and numbers, dates or labels."""

import contextlib
import datetime
import hashlib
import re
from collections.abc import Hashable
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from farmlib.charts.display import shortened
from farmlib.common.units import FARM_TITLES, has_farm_units
from farmlib.errors import CaseError, quoted, warn

MISSING = "(missing)"
Limits = tuple[Any, Any] | None

# Vega-Lite reads a dot or a bracket as a path, and pastes names into JavaScript.
_BUILT_IN = "^(__|(constructor|toString|valueOf|hasOwnProperty)$)"
_UNSAFE = rf"""[.\[\]'"\\\x00-\x1f\u2028\u2029]|^$|{_BUILT_IN}"""
_ISO_DATE = r"\d{4}-\d\d-\d\d([ T].*)?"
_SLASHED_DATE = r"\d\d?/\d\d?/\d{4}"


def row_limit() -> float:
    return alt.data_transformers.options.get("max_rows") or np.inf


def field_of(column: Hashable, role: str = "") -> str:
    """The name under which a column is drawn. A ``role`` asks for a copy that can be changed."""
    if isinstance(column, str) and not role and not re.search(_UNSAFE, column):
        return column
    return f"_{role}{hashlib.sha256(repr(column).encode()).hexdigest()[:8]}"


def title_of(column: Hashable, is_farm: bool) -> str:
    words = " ".join(map(str, column)) if isinstance(column, tuple) else str(column)
    words = " ".join(words.split()).replace("\\", "∖").replace('"', "″")
    known = {"probability": "Probability"} | (FARM_TITLES if is_farm else {})
    return known.get(words, words + " " * bool(re.match(_BUILT_IN, words)))


class Table:
    """A copy of a table, in which each column that a chart asks for is made fit to draw."""

    #: Set by ``use_farm_units``.
    all_are_farms = False

    def __init__(self, data: Any, is_farm: bool = False) -> None:
        self.is_farm = is_farm or self.all_are_farms or has_farm_units(data)
        given = pd.DataFrame(data)
        if given.columns.nlevels > 1:  # as agg leaves them; a name with one level is ("year", "")
            names = [name if any(map(str, name[1:])) else name[0] for name in given.columns]
            given = given.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
        named = [name for name in given.index.names if name is not None and name not in given]
        self._given = (given.reset_index(named) if named else given).reset_index(drop=True)
        plain = {
            name: values
            for name, values in self._given.items()
            if isinstance(name, str) and not re.match(_BUILT_IN, name) and _is_plain(values)
        }
        self.frame = pd.DataFrame(plain, index=self._given.index)

    def column(self, name: Hashable) -> pd.Series:
        if name not in self._given:
            raise KeyError(f"The chart needs a column {name!r}. The table has {self.names}.")
        if isinstance(values := self._given[name], pd.DataFrame):
            raise CaseError(f"The table has {values.shape[1]} columns called {name!r}. Keep one.")
        return values.astype(object) if isinstance(values.dtype, pd.CategoricalDtype) else values

    @property
    def names(self) -> list[Hashable]:
        return list(self._given.columns)

    def is_asked_for(self, name: Hashable) -> bool:
        """Whether an optional argument names a column. A column may be called 0, or even None."""
        return bool(name) or name in self.names

    def chart(self, **properties: Any) -> alt.Chart:
        if len(self.frame) > row_limit():
            warn(
                f"The chart has {len(self.frame):,} rows, and the limit is {row_limit():,}. It can "
                "be saved but not shown. Draw a sample or a summary of them."
            )
        return alt.Chart(self.frame, **properties)

    def values(self, encoding: dict[str, Any]) -> pd.Series:
        return self.frame[encoding["field"]]

    def fields(self, *encodings: dict[str, Any]) -> list[str]:
        """Their fields, each once, after the state of a what-if's controls if there is one."""
        fields = dict.fromkeys(["_state", *(encoding["field"] for encoding in encodings)])
        return [field for field in fields if field in self.frame]

    def repeats(self, *encodings: dict[str, Any]) -> bool:
        return bool(self.frame.duplicated(self.fields(*encodings)).any())

    def _encode(self, name: Hashable, values: Any, kind: str, role: str = "") -> dict[str, Any]:
        if len(values) and values.isna().all():
            warn(f"The chart is blank: {name!r} has no value that this axis can show.")
        self.frame[field_of(name, role)] = values
        return {"field": field_of(name, role), "title": title_of(name, self.is_farm), "type": kind}

    def labels(self, name: Hashable) -> dict[str, Any]:
        """A column as categories. Numbers stay numbers, to the 8 digits that the site keeps."""
        values = self.column(name)
        if values.dtype.kind in "iuf" and np.isfinite(values.astype(float)).all():
            short = values if values.dtype.kind in "iu" else values.map(shortened)
            stay_distinct = short.nunique() >= values.map("{:.12g}".format).nunique()
            if stay_distinct:  # otherwise they are drawn as words
                return self._encode(name, short, "nominal", "" if short.equals(values) else "label")
        words = values.astype(object).map(_label).astype(object)
        is_same = words.tolist() == values.astype(object).where(values.notna(), None).tolist()
        return self._encode(name, words, "nominal", "" if is_same else "label")

    def numbers(self, name: Hashable, log: bool = False) -> dict[str, Any]:
        """A column as numbers. What is missing or infinite is left out of the drawing."""
        given = self.column(name)
        if (values := _as_numbers(given)) is None:
            odd = next(v for v in given.dropna() if _as_numbers(pd.Series([v])) is None)
            raise CaseError(f"The chart needs numbers in {name!r}, and it holds {quoted(odd)}.")
        if log and (values <= 0).any():
            return self._encode(name, values.where(values > 0), "quantitative", "log")
        return self._encode(name, given if given.dtype == np.int64 else values, "quantitative")

    def position(self, name: Hashable, log: bool = False, words: bool = False) -> dict[str, Any]:
        """A column as dates or numbers or, if ``words`` will do, as labels in the table's order."""
        values = self.column(name)
        if (dates := _as_dates(values)) is not None:
            return self._encode(name, dates, "temporal")
        if words and _as_numbers(values) is None and not any(map(is_number, values.dropna())):
            labels = self.labels(name)
            order = "ascending" if start_with_years(self.values(labels)) else None
            return labels | {"type": "ordinal", "sort": order}
        return self.numbers(name, log)

    def axis(
        self,
        name: Hashable,
        limits: Limits = None,
        log: bool = False,
        pad: float = 0,
        words: bool = False,
    ) -> dict[str, Any]:
        """An axis fixed to all the data, so that it holds still while a slider moves."""
        encoding = self.position(name, log, words)
        values = self.values(encoding).dropna()
        if encoding["type"] == "ordinal":
            fits = values.nunique() * max(map(len, values), default=0) < 75
            return encoding | {"axis": {"labelAngle": 0 if fits else -90, "labelOverlap": True}}
        if limits and None not in limits and limits[0] > limits[1]:
            warn(f"The limits of {name!r}, {limits}, are ignored. Give the lower one first.")
            limits = None
        low, high = limits or (None, None)
        low, high = values.min() if low is None else low, values.max() if high is None else high
        if encoding["type"] == "temporal":
            return encoding | (
                {"scale": {"domain": [moment(low), moment(high)]}} if len(values) else {}
            )
        scale: dict[str, Any] = {"type": "log"} if log else {"zero": False}
        if limits and len(values) and (values.max() < low < high or low < high < values.min()):
            warn(f"The chart is blank: {name!r} has no value from {low:g} to {high:g}.")
        if low < high:
            margin = 0 if limits or log else pad * (high - low)
            low = low - margin if low < 0 or low > margin else min(low, 0)
            scale |= {"domain": [float(low), float(high + margin)], "nice": False}
        if _are_years(values):
            each = {"values": list(range(int(low), int(high) + 1))} if high - low < 8 else {}
            encoding["axis"] = {"format": "d"} | each
        return encoding | {"scale": scale}

    def tooltip(self, *encodings: Any) -> list[dict[str, Any]]:
        tips = []
        for encoding in (each for each in encodings if isinstance(each, dict) and "field" in each):
            tip = {key: encoding[key] for key in ("field", "title", "type")}
            values = self.values(encoding)
            if values.dtype.kind in "iuf":
                tip |= {"type": "quantitative", "format": "d" if _are_years(values) else ",.6~r"}
            tips.append(tip)
        return tips


def moment(date: Any) -> dict[str, int]:
    """A date as Vega-Lite takes one in a chart's own settings."""
    at = pd.Timestamp(date)
    parts = (at.year, at.month, at.day, at.hour, at.minute, at.second)
    return dict(zip(("year", "month", "date", "hours", "minutes", "seconds"), parts, strict=True))


def _is_plain(values: pd.Series) -> bool:
    """Whether Altair can write a column out, so that a caller's own encodings may use it."""
    plain = str | int | float | np.integer | np.floating | np.bool_
    return values.dtype.kind in "iufbM" or all(isinstance(v, plain) for v in values.dropna())


def _label(value: Any) -> str:
    if pd.isna(value) is True:
        return MISSING
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def is_number(value: Any) -> bool:
    return _as_numbers(pd.Series([value])) is not None


def _as_numbers(values: pd.Series) -> pd.Series | None:
    if values.dtype.kind not in "mMc":
        with contextlib.suppress(TypeError, ValueError):
            numbers = pd.Series(values.to_numpy(float, na_value=np.nan))
            return numbers.where(np.isfinite(numbers))
    return None


def _as_dates(values: pd.Series) -> pd.Series | None:
    """Dates as their owner's clock shows them, or None if these are not dates."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.dt.to_timestamp()
    known = values.dropna()
    if values.dtype.kind == "M" or (len(known) and all(map(is_date, known))):
        with contextlib.suppress(ValueError):
            return pd.to_datetime(values, format="ISO8601").dt.tz_localize(None)
    if len(known) and all(isinstance(v, str) and re.fullmatch(_SLASHED_DATE, v) for v in known):
        for form in ("%m/%d/%Y", "%d/%m/%Y"):
            with contextlib.suppress(ValueError):
                dates = pd.to_datetime(values, format=form)
                if dates.dt.day.max() <= 12:
                    warn(f"The dates in {values.name!r} were read with the month first.")
                return dates
    return None


def start_with_years(labels: pd.Series) -> bool:
    """Whether these are such as 2019/20 or 2021-03, whose order is that of their text."""
    return all(re.fullmatch(r"(19|20)\d\d[-/]\d\d(\d\d|-\d\d)?", str(v)) for v in labels)


def is_date(value: Any) -> bool:
    if isinstance(value, str):
        return bool(re.fullmatch(_ISO_DATE, value))
    return isinstance(value, datetime.date)


def _are_years(values: pd.Series) -> bool:
    values = values.dropna()
    return bool(len(values) and values.between(1800, 2200).all() and (values % 1 == 0).all())
