"""Finding a table in rows of cells or in a DataFrame."""

import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd

from farmlib.errors import CaseError, check_length, quoted
from farmlib.tables.cells import Columns, Table, is_empty, is_value, tidy
from farmlib.tables.headings import find_header, header_score, listed, positions, required

MAX_ROWS = 1_000_000
HEADER_WITHIN = 100  # rows from the top

Row = tuple[int, Sequence[Any]]  # its number, and its cells

_FOOTNOTE = re.compile(
    r"(\d{1,2}/|\(\d{1,2}\)|\[\d{1,2}\]|[¹²³*]+|(sources?|notes?):)\s*(\d{4}\S* )?[^\W\d_]", re.I
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean)\b")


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
    start, header = find_header([cells for _, cells in top], columns)
    if not header_score(header, columns):
        needed = ", ".join(required(columns))
        if sum(not is_empty(name) for name in header) > 1:
            raise CaseError(
                f"{where} has none of the columns needed: {needed}. It has: {listed(header)}."
            )
        raise CaseError(
            f"{where} has no row of column names. Start the table with: {needed}, separated by "
            "commas, semicolons or tabs."
        )
    at = positions(f"{where}, {row_name(top[start][0])}," if start else where, header, columns)
    last = max(at.values())
    for number, cells in top[:start]:
        if len(cells) > last and all(is_value(cells[n]) for n in at.values()):
            raise CaseError(
                f"{where}, {row_name(number)} holds values, but is above the column names. "
                "Move it under them, or delete it."
            )

    body = _without_notes(itertools.chain(top[start + 1 :], rows))
    if separator:
        body = _aligned(where, body, len(header), last, separator)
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


def _aligned(where: str, rows: Iterable[Row], width: int, last: int, mark: str) -> Iterator[Row]:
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
        at = positions(where, header, columns)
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
