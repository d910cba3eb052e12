"""Reading the table in a CSV file or an xlsx workbook."""

import csv
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from farmlib.common.opening import MB, as_path, decode, read_bytes
from farmlib.errors import CaseError, quoted, suggest
from farmlib.tables import finding
from farmlib.tables.cells import Columns, Table, Unreadable
from farmlib.tables.finding import HEADER_WITHIN, MAX_ROWS, Row
from farmlib.tables.headings import find_header, header_score, listed, required

MAX_TABLE_BYTES = 200 * MB
MAX_UNPACKED_BYTES = 100 * MB
MAX_LINE = 100_000  # characters
MAX_SHEET_CELLS = 10_000_000

_LINE = r".*\n|.+"
_NOT_CALCULATED = Unreadable(
    "is a formula with no saved result. Open the workbook in a spreadsheet, recalculate and save."
)


def read_table(who: str, source: Any, columns: Columns, sheet: str | None = None) -> Table:
    """The table in a CSV file, an xlsx file or a DataFrame. A file's content decides which."""
    if not isinstance(source, str | os.PathLike):
        return finding.from_frame(who, source, columns)
    path = as_path(who, source)
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _read_xlsx(path, data, columns, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise CaseError(
            f"{path} is an old .xls workbook, or has a password. Save it as plain .xlsx or as CSV."
        )
    if sheet is not None:
        raise CaseError(f"sheet is {quoted(sheet)}, but {path} is not a workbook. Leave sheet out.")
    return _read_csv(path, decode(path, data)[0], columns)


def _read_csv(path: Path, text: str, columns: Columns) -> Table:
    headers = (
        (header_score(cells, columns), len(cells), separator, number)
        for separator in ",;\t|"
        for number, cells in itertools.islice(_csv_rows(path, text, separator), HEADER_WITHIN)
    )
    # With no known name in sight, the separator that gives most cells makes the clearest refusal.
    *_, separator, start = max(headers, key=lambda h: (h[0], h[1] * (not h[0])), default=(",", 0))
    if text.count("\n") > MAX_ROWS:  # count the rows before keeping any
        lines = itertools.islice(re.finditer(_LINE, text), start, None)
        with_digits = filter(re.compile(r"\d").search, (line[0] for line in lines))
        finding.check_size(str(path), sum(1 for _ in itertools.islice(with_digits, MAX_ROWS + 1)))
    rows = _whole_rows(path, _csv_rows(path, text, separator), separator, len(columns) // 2)
    return finding.from_rows(str(path), rows, columns, separator=separator)


def _csv_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        for n, line in enumerate(re.finditer(_LINE, text), 1):
            if line.end() - line.start() > MAX_LINE:
                raise CaseError(
                    f"{path}, row {n} is over {MAX_LINE:,} characters long, the limit. "
                    "Keep each row on its own line."
                )
            yield line[0]

    reader, number = csv.reader(lines(), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise _open_quote(path, number) from None


def _whole_rows(path: Path, rows: Iterator[Row], separator: str, many: int) -> Iterator[Row]:
    """Refuse a stray quotation mark, such as a ditto, that swallows the rows after it."""
    for number, cells in rows:
        if "\n" in "".join(cells):
            inner = (line for cell in cells for line in cell.split("\n")[1:])
            if any(line.count(separator) >= many and re.search(r"\d", line) for line in inner):
                raise _open_quote(path, number)
        yield number, cells


def _open_quote(path: Path, number: int) -> CaseError:
    return CaseError(
        f'{path}, row {number} opens a quotation mark (") that runs on over the next rows. '
        "Close it or delete it."
    )


def _read_xlsx(path: Path, data: bytes, columns: Columns, sheet: str | None) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > MAX_UNPACKED_BYTES:
                raise CaseError(
                    f"{path} unpacks to {size / MB:,.0f} MB, and the limit is "
                    f"{MAX_UNPACKED_BYTES // MB} MB. Save the table alone, as CSV."
                )
            if "xl/workbook.xml" not in archive.namelist():
                raise CaseError(
                    f"{path} is not an xlsx workbook, but another kind of zip archive. Unpack it, "
                    "or save the table as .xlsx or as CSV."
                )
            # Some programs store 0 for each formula, and ask the spreadsheet to work them out.
            stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            for each in (*results.worksheets, *formulas.worksheets):
                each.reset_dimensions()  # the size that a sheet declares is often wrong
            title = _choose_sheet(path, results, columns, sheet)
            where = f"{path}, sheet {quoted(title)}"
            rows = _sheet_rows(where, results[title], formulas[title], stale)
            return finding.from_rows(where, rows, columns)
    except (CaseError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise CaseError(
            f"{path} is not an xlsx workbook, or is damaged ({quoted(str(error))}). "
            "Save it again as .xlsx or as CSV."
        ) from error


def _choose_sheet(path: Path, book: Any, columns: Columns, wanted: str | None) -> str:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if not isinstance(wanted, str) or wanted not in sheets:
            raise CaseError(f"{path} has no sheet {quoted(wanted)}. {suggest(wanted, sheets)}")
        return wanted
    headers = {}
    for title, sheet in sheets.items():
        top = sheet.iter_rows(max_row=HEADER_WITHIN, values_only=True)
        _, headers[title] = find_header(list(top), columns, wordiest=True)
    scores = {title: header_score(cells, columns) for title, cells in headers.items()}
    full = [title for title, score in scores.items() if score == len(required(columns))]
    if len(full) > 1:
        raise CaseError(
            f"{path} has the table on {len(full)} sheets: {', '.join(map(quoted, full))}. "
            f'Say which to read, as in sheet = "{full[0]}".'
        )
    if not full and len(sheets) > 1:
        found = (f"{quoted(t)} has {listed(h) or 'no names'}" for t, h in headers.items())
        raise CaseError(
            f"{path} has no sheet with all the columns needed: "
            f"{', '.join(required(columns))}. {'; '.join(itertools.islice(found, 20))}."
        )
    return str(max(scores, key=scores.__getitem__))


def _sheet_rows(where: str, results: Any, formulas: Any, stale: bool) -> Iterator[Row]:
    count = 0
    for number, (row, written) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        count += max(1, len(row))
        if count > MAX_SHEET_CELLS:
            raise CaseError(
                f"{where} spans more than {MAX_SHEET_CELLS:,} cells, the limit. "
                "Copy the table alone to a new workbook."
            )
        cells = [cell.value for cell in row]
        for n, cell in enumerate(written):
            unsaved = cells[n] is None and row[n].data_type != "str"
            if cell.data_type == "f" and (unsaved or (stale and cells[n] == 0)):
                cells[n] = _NOT_CALCULATED
        yield number, cells
