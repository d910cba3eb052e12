"""Which row of a table is its header, and which heading means which column."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from farmlib.errors import CaseError, quoted
from farmlib.tables.cells import Column, Columns, is_empty, is_value, tidy

_GLANCE = 100  # cells from the left, which are enough to tell a row of words from a row of data

# The units that a heading may add. Any other, such as (cents) or (t/ha), would change the meaning.
_UNITS = {
    "$/bu": "(usd?|dollars)?((per)?bu(shel)?)?",
    "bu/acre": "bu(shels)?((per)?(harvested)?ac(re)?)?",
    "yes/no": "yesno|yn|01|10",
}
_ANY_UNIT = r"(in)?([^a-z].*|.*(ha|hectare|kg|ton(ne)?s?|cents?|eur|bu|bushel|acre|pct|[^a-z]))"
_HEADING_MARK = r"\d{1,2}/(?!\w)|[(\[]\d[)\]]|[¹²³]|<b>value</b>"


def _key(heading: Any) -> str:
    return _bare(tidy(str(heading))[:100])


def _bare(text: str) -> str:
    """Tidy text without its spacing, its punctuation, or a footnote's mark such as USDA's "1/"."""
    return re.sub(r"[\s_\-.()\[\]/$#*'\":]", "", re.sub(_HEADING_MARK, "", text))


def _pattern(name: str, column: Column, also: bool = True) -> str:
    words, units = name.replace("_", ""), _UNITS.get(column.unit, "")
    return f"({words}|{column.also if also else words})({units})?"


def _column_named(heading: Any, columns: Columns, also: bool = True) -> str | None:
    key = _key(heading)
    return next((n for n in columns if re.fullmatch(_pattern(n, columns[n], also), key)), None)


def listed(headings: Iterable[Any]) -> str:
    """The headings that are there, for a message."""
    names = [quoted(heading) for heading in headings if not is_empty(heading)]
    return ", ".join(names[:25]) + (f" and {len(names) - 25} more" if len(names) > 25 else "")


def find_header(
    rows: Sequence[Sequence[Any]], columns: Columns, *, wordiest: bool = False
) -> tuple[int, Sequence[Any]]:
    """The place and cells of the row that names most columns, or else has most words, if any has.

    Of rows that name equally many it is the first, or if asked the one with most words.
    A row that holds values, under as wide a row of words, is data, even if a cell says "YEAR".
    """
    header: tuple[int, Sequence[Any]] = (0, ())
    best, widest = (0, 0), 0
    for place, cells in enumerate(rows):
        score = header_score(cells, columns)
        if score == len(required(columns)):
            return place, cells
        filled = [cell for cell in cells[:_GLANCE] if not is_empty(cell)]
        words = sum(not is_value(cell) for cell in filled)
        is_data = words < len(filled) <= widest + 1  # a column of row labels may have no name
        rank = (score, words if wordiest or not score else 0)
        if rank > best and not (is_data and widest > 1):
            header, best = (place, cells), rank
        if words == len(filled):
            widest = max(widest, words)
    return header


def header_score(cells: Sequence[Any], columns: Columns) -> int:
    """How many of the required columns a row names. A row is searched as one text, for speed."""
    text = tidy("\0".join(cell.strip()[:100] for cell in cells if isinstance(cell, str)))
    keys = f"\0{_bare(text)}\0"
    patterns = (f"\0{_pattern(name, columns[name])}\0" for name in required(columns))
    return sum(bool(re.search(pattern, keys)) for pattern in patterns)


def required(columns: Columns) -> list[str]:
    return [name for name, column in columns.items() if column.required]


def positions(where: str, header: Sequence[Any], columns: Columns) -> dict[str, int]:
    found: dict[str, int] = {}
    for also in (False, True):  # a column under its own name comes before one under another
        taken = set(found)
        for n, heading in enumerate(header):
            first = re.sub(r"\.\d+$", "", str(heading))  # pandas calls a second "price" "price.1"
            name = _column_named(heading, columns, also) or _column_named(first, columns, also)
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
            if (meant := _heading_meant(name, columns, others)) is not None:
                unit = columns[name].unit
                mend = f"Did you mean {name!r} for {quoted(meant)}? Rename that column"
                mend += f", and give it in {unit}." if unit in ("$/bu", "bu/acre") else "."
            raise CaseError(f"{where} has no column {name!r}. {mend} It has: {listed(header)}.")
    return found


def _heading_meant(name: str, columns: Columns, headings: Sequence[Any]) -> Any:
    """The heading that is plausibly this column: misspelt, cut short, or with another unit."""
    keys, wanted = {_key(heading): heading for heading in headings}, _key(name)
    alike = (key for key in keys if key[:1] == wanted[0] and key[-1] in wanted[-2:])
    close = difflib.get_close_matches(wanted, (k for k in alike if "cash" not in k), 1, 0.8)
    near = f"(?!.*cash)({wanted}{_ANY_UNIT}|{columns[name].near})"
    close += [key for key in keys if re.fullmatch(near, key)]
    close += [key for key in keys if len(key) >= 3 and wanted.startswith(key)]
    return keys[close[0]] if close else None
