"""What cells say: numbers as people write them, and what is wrong with those that are not."""

import contextlib
import datetime
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, check_number, quoted


class Column(NamedTuple):
    """What a column holds. ``unit`` is "share", "$/bu", "bu/acre", "yes/no" or "year".

    ``also`` is a pattern for other headings that mean this column, and ``near`` for those that may.
    Both are matched against the heading in lower case, without spaces or most punctuation.
    """

    unit: str
    high: float
    low: float = 0.0
    required: bool = True
    also: str = "(?!)"
    near: str = "(?!)"


Columns = Mapping[str, Column]


class Unreadable(NamedTuple):
    """A cell that its file could not give a value for, and the reason."""

    reason: str


_FLAGS = dict.fromkeys(["yes", "y", "true", "wet"], 1.0)
_FLAGS |= dict.fromkeys(["no", "n", "false", "dry"], 0.0)
_SIGNS = {"share": {"%"}, "$/bu": {"$", "us$", "usd", "$/bu", "usd/bu"}}
_SIGNS["bu/acre"] = {"bu", "bu/ac", "bu/acre"}
_EXAMPLES = {
    "share": "a number, such as 0.25 or 25%",
    "$/bu": "dollars a bushel, such as 3.90 or $3.90",
    "bu/acre": "bushels an acre, such as 185",
    "yes/no": "yes or no (or 1 or 0)",
    "year": "the year in four digits, such as 2019",
}
_NUMBER = re.compile(
    r"(?P<minus>[-+]?)(?P<before>\$|us\$|usd)? ?(?P<whole>[-+]?[0-9]*)"
    r"(?:(?P<mark>[.,])(?P<places>[0-9]*))?(?:e(?P<power>[-+]?[0-9]{1,3}))? ?(?P<after>[^0-9]*)"
)
_PLAIN_NUMBERS = re.compile(r"[-+0-9.eE \n]*")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_USDA_YEAR = re.compile(r"([0-9]{4})(?:[-/]([0-9]{2}|[0-9]{4}))?(?: +[0-9]{1,2}/| ?[*¹²³]+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))


@dataclass(frozen=True)
class Table:
    """The cells of the wanted columns, with what it takes to name a cell as its owner sees it."""

    where: str
    columns: Columns
    cells: Mapping[str, Any]
    row_name: Callable[[int], str]
    usual_mark: str | None = "."  # the decimal mark to assume if no cell proves one

    def place(self, row: int, name: str) -> str:
        return f"{self.where}, {self.row_name(row)}: {name}"

    def numbers(self) -> dict[str, Array]:
        """Each column as numbers in range, or else an error that names the first bad cell."""
        return {name: self._column(name) for name in self.columns if name in self.cells}

    def _column(self, name: str) -> Array:
        cells, column = self.cells[name], self.columns[name]
        values = self._plain_numbers(name)
        good = (values >= column.low) & (values <= column.high) & _is_right_kind(values, column)
        seen: dict[str | None, float] = {}
        for row in np.flatnonzero(~good).tolist():
            cell = cells[row]
            text = cell if isinstance(cell, str) else None
            if text is None or text not in seen:
                seen[text] = _read_cell(self.place(row, name), cell, column, self._mark)
            values[row] = seen[text]
        return values

    def _plain_numbers(self, name: str) -> Array:
        """The whole column at one stroke where nothing in it needs thought; otherwise NaNs."""
        cells = self.cells[name]
        if isinstance(cells, np.ndarray):
            if cells.dtype.kind in ("iufb" if self.columns[name].unit == "yes/no" else "iuf"):
                return cells.astype(float)
        elif self._point_is_plain:
            with contextlib.suppress(TypeError, ValueError):
                if _PLAIN_NUMBERS.fullmatch("\n".join(cells)):
                    return np.array(cells, dtype=float)
        return np.full(len(cells), np.nan)

    def _texts(self) -> Iterator[str]:
        lists = (cells for cells in self.cells.values() if isinstance(cells, list))
        return (cell for cell in itertools.chain(*lists) if isinstance(cell, str))

    @cached_property
    def _point_is_plain(self) -> bool:
        return self.usual_mark == "." and not any("," in text for text in self._texts())

    @cached_property
    def _mark(self) -> str | None:
        if self._point_is_plain:
            return "."
        marks = _decimal_marks(set(self._texts())) or {self.usual_mark or "?"}
        return marks.pop() if marks in ({"."}, {","}) else None


def tidy(text: str) -> str:
    """Lower-case text without padding, invisible characters or full-width forms."""
    if not text.isascii() or "\x1a" in text:
        # Not NFKC, which would turn a footnote mark, as in 3.9¹, into one more digit.
        text = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "\uff01" <= c <= "\uff5e" else c
            for c in text.translate(_INVISIBLE).replace("\u2212", "-")
        )
    return text.strip().lower()


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not tidy(cell)
    return cell is None or cell is pd.NA or cell is pd.NaT or (_is_real(cell) and cell != cell)


def _is_real(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def is_value(cell: Any) -> bool:
    """Whether a cell looks like data, rather than a label or a note."""
    if not isinstance(cell, str):
        return not is_empty(cell)
    parts = _number_parts(cell)
    if parts:
        return not parts["after"] or any(parts["after"] in signs for signs in _SIGNS.values())
    return tidy(cell) in _FLAGS


def _number_parts(text: str) -> re.Match[str] | None:
    parts = _NUMBER.fullmatch(tidy(text).removeprefix("'"))
    if not parts or not (parts["whole"].lstrip("+-") or parts["places"]):
        return None
    return None if parts["minus"] and parts["whole"].startswith(("+", "-")) else parts


def _is_ambiguous(parts: re.Match[str]) -> bool:
    digits = f"{parts['whole']}{parts['mark']}{parts['places']}"
    return not parts["power"] and bool(_COULD_BE_THOUSANDS.fullmatch(digits))


def _decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove: 0,25 and 3,9 prove the comma, but 1,234 nothing."""
    found = (_number_parts(cell) for cell in cells if isinstance(cell, str))
    return {
        parts["mark"] for parts in found if parts and parts["mark"] and not _is_ambiguous(parts)
    }


def _read_cell(place: str, cell: Any, column: Column, mark: str | None) -> float:
    """A cell's number, in range. ``mark`` is the table's decimal mark, if that is beyond doubt."""
    mend = f"Write {_EXAMPLES[column.unit]}."
    if isinstance(cell, Unreadable):
        raise CaseError(f"{place} {cell.reason}")
    if is_empty(cell):
        raise CaseError(f"{place} is {'empty (NaN)' if _is_real(cell) else 'empty'}. {mend}")
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise CaseError(f"{place} is the date or time {cell}. Format the cell as a number. {mend}")
    value = cell
    if isinstance(cell, str):
        flag = _FLAGS.get(tidy(cell)) if column.unit == "yes/no" else None
        value = _read_text(place, cell, column, mark) if flag is None else flag
    elif isinstance(cell, bool | np.bool_) and column.unit == "yes/no":
        value = float(cell)
    if not _is_real(value):
        raise CaseError(f"{place} is {quoted(cell)}, which is not a number. {mend}")
    if not _is_right_kind(value, column):
        raise CaseError(f"{place} is {quoted(cell)}. {mend}")
    value = float(value) if isinstance(value, Decimal) else value
    if column.unit == "bu/acre" and column.high < value < 1e9:
        raise CaseError(f"{place} is {value:g}. Is it in another unit, such as kg/ha? {mend}")
    return check_number(place, value, column.low, column.high)


def _is_right_kind(value: Any, column: Column) -> Any:
    """Whether a number, or each of an array, is whole where the column needs it to be."""
    if column.unit not in ("yes/no", "year"):
        return True
    with np.errstate(invalid="ignore"):
        return (value >= column.low) & (value <= column.high) & (value % 1 == 0)


def _read_text(place: str, cell: str, column: Column, mark: str | None) -> float | None:
    if column.unit == "year" and (year := _USDA_YEAR.fullmatch(tidy(cell))):
        is_one_season = not year[2] or str(int(year[1]) + 1).endswith(year[2])
        return float(year[1]) if is_one_season else None
    parts = _number_parts(cell)
    if not parts:
        return None
    sign = (parts["before"] or "") + parts["after"].replace(" ", "")
    if sign and sign not in _SIGNS.get(column.unit, ()):
        return None
    whole, places = parts["minus"] + parts["whole"], parts["places"] or ""
    if parts["mark"] != mark and _is_ambiguous(parts):
        decimal = f"{whole}{mark}{places}" if mark else f"{whole}{parts['mark']}{places}0"
        raise CaseError(
            f"{place} is {quoted(cell)}, where {parts['mark']!r} could mark decimals or thousands. "
            f"Write {decimal} for the one or {whole}{places} for the other."
        )
    # Moving the exponent, where dividing would round, makes 33.3% the very same float as 0.333.
    return float(f"{whole}.{places}e{int(parts['power'] or 0) - 2 * (sign == '%')}")
