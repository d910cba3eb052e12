"""Finding a table in rows of cells or in a DataFrame, and reading its columns as numbers."""

import contextlib
import difflib
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, check_length, quoted
from farmlib.tables.cells import (
    Column,
    decimal_marks,
    is_empty,
    is_right_kind,
    is_value,
    read_cell,
    tidy,
)

__all__: list[str] = []

MAX_ROWS = 1_000_000
HEADER_WITHIN = 100  # rows from the top
_GLANCE = 100  # cells from the left, which are enough to tell a row of words from a row of data

Columns = Mapping[str, Column]
Row = tuple[int, Sequence[Any]]  # its number, and its cells

# The units that a heading may add. Any other, such as (cents) or (t/ha), would change the meaning.
_UNITS = {
    "$/bu": "(usd?|dollars)?((per)?bu(shel)?)?",
    "bu/acre": "bu(shels)?((per)?(harvested)?ac(re)?)?",
    "yes/no": "yesno|yn|01|10",
}
_ANY_UNIT = r"(in)?([^a-z].*|.*(ha|hectare|kg|ton(ne)?s?|cents?|eur|bu|bushel|acre|pct|[^a-z]))"
_PLAIN_NUMBERS = re.compile(r"[-+0-9.eE \n]*")
_FOOTNOTE = re.compile(
    r"(\d{1,2}/|\(\d{1,2}\)|\[\d{1,2}\]|[¹²³*]+|(sources?|notes?):)\s*(\d{4}\S* )?[^\W\d_]", re.I
)
_HEADING_MARK = r"\d{1,2}/(?!\w)|[(\[]\d[)\]]|[¹²³]|<b>value</b>"
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean)\b")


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
        good = (values >= column.low) & (values <= column.high) & is_right_kind(values, column)
        seen: dict[str | None, float] = {}
        for row in np.flatnonzero(~good).tolist():
            cell = cells[row]
            text = cell if isinstance(cell, str) else None
            if text is None or text not in seen:
                seen[text] = read_cell(self.place(row, name), cell, column, self._mark)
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
        marks = decimal_marks(set(self._texts())) or {self.usual_mark or "?"}
        return marks.pop() if marks in ({"."}, {","}) else None


def _key(heading: Any) -> str:
    return _bare(tidy(str(heading))[:100])


def _bare(text: str) -> str:
    """Tidy text without its spacing, its punctuation, or a footnote's mark such as USDA's "1/"."""
    return re.sub(r"[\s_\-.()\[\]/$#*'\":]", "", re.sub(_HEADING_MARK, "", text))


def _pattern(name: str, column: Column, also: bool = True) -> str:
    words, units = name.replace("_", ""), _UNITS.get(column.unit, "")
    return f"({words}|{column.also if also else words})({units})?"


def _name(heading: Any, columns: Columns, also: bool = True) -> str | None:
    key = _key(heading)
    return next((n for n in columns if re.fullmatch(_pattern(n, columns[n], also), key)), None)


def listed(headings: Iterable[Any]) -> str:
    """The headings that are there, for a message."""
    names = [quoted(heading) for heading in headings if not is_empty(heading)]
    return ", ".join(names[:25]) + (f" and {len(names) - 25} more" if len(names) > 25 else "")


def likely_header(rows: Sequence[Sequence[Any]], columns: Columns) -> Sequence[Any]:
    """The row that names most columns, or else the one with most words in it."""
    ranks = _header_ranks(rows, columns)
    return rows[ranks.index(max(ranks))] if any(map(any, ranks)) else ()


def _header_ranks(rows: Sequence[Sequence[Any]], columns: Columns) -> list[tuple[int, int]]:
    """Each row's score and count of words, down to the first row that names every column.

    A row that holds values, under as wide a row of words, is data, even if a cell says "YEAR".
    """
    ranks: list[tuple[int, int]] = []
    widest = 0
    for cells in rows:
        filled = [cell for cell in cells[:_GLANCE] if not is_empty(cell)]
        score, words = header_score(cells, columns), sum(not is_value(cell) for cell in filled)
        if score == len(required(columns)):
            return [*ranks, (score, words)]
        is_data = words < len(filled) <= widest + 1  # a column of row labels may have no name
        ranks.append((0, 0) if is_data and widest > 1 else (score, words))
        if words == len(filled):
            widest = max(widest, words)
    return ranks


def header_score(cells: Sequence[Any], columns: Columns) -> int:
    """How many of the required columns a row names. A row is searched as one text, for speed."""
    text = tidy("\0".join(cell.strip()[:100] for cell in cells if isinstance(cell, str)))
    keys = f"\0{_bare(text)}\0"
    patterns = (f"\0{_pattern(name, columns[name])}\0" for name in required(columns))
    return sum(bool(re.search(pattern, keys)) for pattern in patterns)


def required(columns: Columns) -> list[str]:
    return [name for name, column in columns.items() if column.required]


def _positions(where: str, header: Sequence[Any], columns: Columns) -> dict[str, int]:
    found: dict[str, int] = {}
    for also in (False, True):  # a column under its own name comes before one under another
        taken = set(found)
        for n, heading in enumerate(header):
            first = re.sub(
                r"\.\d+$", "", str(heading)
            )  # pandas reads a second "price" as "price.1"
            name = _name(heading, columns, also) or _name(first, columns, also)
            if name is None or name in taken:
                continue
            if name in found:
                raise CaseError(
                    f"{where} has a repeated column {name!r}: columns {found[name] + 1} and "
                    f"{n + 1}. Keep one, and delete or rename the other."
                )
            found[name] = n
    others = [heading for n, heading in enumerate(header) if n not in found.values()]
    for name in required(columns):
        if name not in found:
            mend = f"Add it. The columns needed are: {', '.join(required(columns))}."
            if (meant := _probably(name, columns, others)) is not None:
                unit = columns[name].unit
                mend = f"Did you mean {name!r} for {quoted(meant)}? Rename that column"
                mend += f", and give it in {unit}." if unit in ("$/bu", "bu/acre") else "."
            raise CaseError(f"{where} has no column {name!r}. {mend} It has: {listed(header)}.")
    return found


def _probably(name: str, columns: Columns, headings: Sequence[Any]) -> Any:
    """The heading that is plausibly this column: misspelt, cut short, or with another unit."""
    keys, wanted = {_key(heading): heading for heading in headings}, _key(name)
    alike = (key for key in keys if key[:1] == wanted[0] and key[-1] in wanted[-2:])
    close = difflib.get_close_matches(wanted, (k for k in alike if "cash" not in k), 1, 0.8)
    near = f"(?!.*cash)({wanted}{_ANY_UNIT}|{columns[name].near})"
    close += [key for key in keys if re.fullmatch(near, key)]
    close += [key for key in keys if len(key) >= 3 and wanted.startswith(key)]
    return keys[close[0]] if close else None


def check_size(where: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise CaseError(f"{where} has more than {MAX_ROWS:,} rows, the limit. Use fewer.")
    if not rows:
        raise CaseError(f"{where} has no rows of values. Add at least one under the column names.")


def from_rows(
    where: str,
    rows: Iterable[Row],
    columns: Columns,
    *,
    separator: str | None = None,
    row_name: Callable[[int], str] = "row {}".format,
) -> Table:
    """The table in these rows: past any title, without empty rows or the notes at its foot."""
    rows = iter(rows)
    top = list(itertools.islice(rows, HEADER_WITHIN))
    ranks = _header_ranks([cells for _, cells in top], columns)
    scores = [score for score, _ in ranks]
    if not any(scores):
        needed = ", ".join(required(columns))
        names = top[ranks.index(max(ranks))][1] if any(map(any, ranks)) else ()
        if sum(not is_empty(name) for name in names) > 1:
            raise CaseError(
                f"{where} has none of the columns needed: {needed}. It has: {listed(names)}."
            )
        raise CaseError(
            f"{where} has no row of column names. Start the table with: {needed}, separated by "
            "commas, semicolons or tabs."
        )
    start = scores.index(max(scores))
    header = top[start][1]
    at = _positions(f"{where}, {row_name(top[start][0])}," if start else where, header, columns)
    last = max(at.values())
    for number, cells in top[:start]:
        if len(cells) > last and all(is_value(cells[n]) for n in at.values()):
            raise CaseError(
                f"{where}, {row_name(number)} holds values, but is above the column names. "
                "Move it under them, or delete it."
            )

    body = _without_notes(itertools.chain(top[start + 1 :], rows))
    if separator:
        body = _in_step(where, body, len(header), last, separator)
    numbers: list[int] = []
    kept: dict[str, list[Any]] = {name: [] for name in at}
    for number, cells in body:
        numbers.append(number)
        check_size(where, len(numbers))
        if len(cells) <= last:
            cells = [*cells, *[None] * (last + 1 - len(cells))]
        for name, n in at.items():
            kept[name].append(cells[n])
        label = tidy(cells[0]) if isinstance(cells[0], str) else ""
        totals = _SUMMARY.match(label) and not all(is_value(cells[n]) for n in at.values())
        if totals or (len(numbers) == 1 and not any(map(is_value, cells))):
            raise CaseError(
                f"{where}, {row_name(number)} is not a full row of values: {quoted(list(cells))}. "
                "If it is a totals row or a row of units, delete it."
            )
    check_size(where, len(numbers))
    mark = None if separator == ";" else "."
    return Table(where, columns, kept, lambda row: row_name(numbers[row]), mark)


def _without_notes(rows: Iterable[Row]) -> Iterator[Row]:
    """Drop empty rows, and the last rows if they are footnotes, or words after a gap or a #."""
    held: list[Row] = []
    gap = False
    for row in rows:
        first = next((cell for cell in row[1] if not is_empty(cell)), None)
        if first is None:
            gap = True
        elif _is_note(first, row[1], gap):
            held.append(row)
            gap = True
        else:
            yield from held  # not the foot after all: these are rows, with faults to be named
            yield row
            held, gap = [], False


def _is_note(first: Any, cells: Sequence[Any], after_gap: bool) -> bool:
    if not isinstance(first, str):
        return False
    # A note's commas may have split it, leaving years, or a day.
    values = (c for c in cells if is_value(c) and not re.fullmatch(r"(19|20)\d\d\.?", str(c)))
    if _FOOTNOTE.match(first.strip()):
        return len(list(values)) <= 1
    if not (after_gap or first.startswith(("# ", "```"))) or is_value(first):
        return False
    return not re.match(r"\W*\d(?!\d* [^\W\d_]{2})", first) and not list(values)


def _in_step(where: str, rows: Iterable[Row], width: int, last: int, mark: str) -> Iterator[Row]:
    """Refuse text rows whose cells may have slipped into the wrong columns.

    A row may leave off its notes or end in spare separators. But once the columns after the last
    wanted one hold numbers, a row of the wrong length could be a slip, with no way to tell.
    """
    odd, numbers_after = None, False
    for number, cells in rows:
        numbers_after = numbers_after or any(map(is_value, cells[last + 1 :]))
        spills = len(cells) > width and not all(map(is_empty, cells[width:]))
        if spills or len(cells) <= last or (odd is None and len(cells) != width):
            odd = number, cells
        if odd and (numbers_after or spills or len(cells) <= last):
            mend = "Fill in what is missing, or delete the row if it is a note or a total."
            if len(odd[1]) > width:
                mend = "Delete the extra cells, or give their column a name."
                mend += " Write a decimal as 3.90, not 3,90." * (mark == ",")
            raise CaseError(
                f"{where}, row {odd[0]} has {len(odd[1])} cell{'s' * (len(odd[1]) != 1)} and the "
                f"header has {width}: {quoted(mark.join(odd[1]))}. {mend}"
            )
        yield number, cells


def from_frame(where: str, table: Any, columns: Columns) -> Table:
    """The table in a DataFrame, or in anything that pandas can make one of."""
    frame = _as_frame(where, table)
    index = frame.index

    def row_name(n: int) -> str:
        if not isinstance(table, pd.DataFrame):
            return f"item {n + 1}"
        return f"row {n + 1} (index {quoted(index[n])})" if n >= 0 else "the header"

    if any(name is not None and name not in frame.columns for name in index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = list(frame.columns)
    if header == list(columns):
        at = {name: n for n, name in enumerate(header)}
    elif header_score(header, columns) == len(required(columns)):
        at = _positions(where, header, columns)
    else:
        at = {}
    cells = {name: frame.iloc[:, n].to_numpy() for name, n in at.items()}
    if cells and all(c.dtype.kind in "iufb" and not np.isnan(c).any() for c in cells.values()):
        check_size(where, len(frame))
        return Table(where, columns, cells, row_name)
    rows = itertools.chain([header], frame.itertuples(index=False, name=None))
    return from_rows(where, enumerate(rows, -1), columns, row_name=row_name)


def _as_frame(where: str, table: Any) -> pd.DataFrame:
    if table is None or isinstance(table, str | bytes | os.PathLike):
        raise CaseError(f"{where} is {quoted(table)}. Give a table: read_scenarios() reads a file.")
    if isinstance(table, Iterator | range):
        table = check_length(where, table, MAX_ROWS)
    lengths = {}
    if isinstance(table, Mapping):
        lengths = {
            key: len(values)
            for key, values in table.items()
            if isinstance(values, Sized) and not isinstance(values, str) and np.iterable(values)
        }
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"{key} has {n}" for key, n in lengths.items())
            raise CaseError(f"{where} has lists of unequal length: {counts}. Make them equal.")
    if isinstance(table, pd.DataFrame | list) or lengths:
        check_size(where, max(lengths.values(), default=len(table)))
    try:
        return table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError, OverflowError) as error:
        raise CaseError(f"{where} must be a table, or lists of equal length ({error}).") from None
