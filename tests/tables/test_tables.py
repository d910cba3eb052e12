"""Scenario tables as people save them: read the same, or refused with the place and the mend."""

import datetime
import io
import tracemalloc
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import farmlib as fl
from farmlib.files import sheets
from farmlib.tables import finding

CLEAN = (Path(__file__).parents[1] / "cases" / "tiny-scenarios.csv").read_text()
HEADER, *LINES = CLEAN.splitlines()
NAMES = HEADER.split(",")
ROWS = [
    [0.40, 1.00, 3.90, 0, 1.00, 1.00],
    [0.25, 1.00, 3.30, 0, 0.88, 0.80],
    [0.20, 0.90, 3.70, 1, 0.88, 0.80],
    [0.15, 0.60, 4.80, 0, 1.00, 1.00],
]
EXPECTED = pd.DataFrame(ROWS, columns=NAMES)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TYPED = """\
Müller's farm, 2024; draft
exported,2024-01-05

Season, Price ($/bu) ,PROBABILITY,Weather Factor,Wet-Spring,AppliedSplit,applied sidedress,Notes
average year,$3.90,40%,100%,no,1,1,
#2,$ 3.30,25 %,1,FALSE,88%,.8,"cheap, and
late"
,,,,,,,
wet,3.70 $,0.2,9E-1,Yes,0.88,80.0%
drought,4.8\u00a0,15%,0.6,N,1.,+1,,

Source: my notebook
"""

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fl.read_scenarios(path, **options)

    return read


def same(table):
    pd.testing.assert_frame_equal(table, EXPECTED, check_exact=True)


def refusal(call, *args, **options):
    with pytest.raises(fl.CaseError) as caught:
        call(*args, **options)
    return str(caught.value)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def edited(archive, old, new):
    """A workbook with its XML changed, to match what programs other than openpyxl write."""
    with zipfile.ZipFile(io.BytesIO(archive)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return data.getvalue()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_typed_table_reads_the_same_in_any_encoding_with_any_line_ends(read, encoding, ending):
    same(read(TYPED.replace("\n", ending).encode(encoding)))


@pytest.mark.parametrize(
    "content",
    [
        GERMAN,
        "sep=;\n" + GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace("3,90", "3,900"),
        GERMAN.replace("3,90", "3.9"),
        '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
        CLEAN.replace(",", ";").replace("3.90", "3.900"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("3.90", "３．９０"),
        CLEAN + "# checked by Ann\n",
        f"```csv\n{CLEAN}```\n",
        ("Ферма\n" + CLEAN).encode("cp1251"),
        ("農場\n" + CLEAN).encode("cp932"),
        EXPECTED.to_csv(),
    ],
)
def test_other_ways_to_write_the_same_table(read, content):
    same(read(content))


def test_a_percentage_is_the_same_float_as_its_decimal(read):
    assert 33.3 / 100 != 0.333
    assert read(CLEAN.replace("0.88", "33.3%")).applied_split[1] == 0.333


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("3.70", "", ["row 4: price is empty", "3.90"]),
        ("3.70", "NaN", ["row 4: price is 'NaN'", "not a number"]),
        ("3.70", "1e999", ["row 4: price is inf"]),
        ("3.70", "#DIV/0!", ["row 4", "'#DIV/0!'"]),
        ("3.70", "-3.70", ["row 4: price is -3.7", "0 or more"]),
        ("3.70", "-$3.70", ["row 4: price is -3.7"]),
        ("3.70", "3_70", ["row 4", "'3_70'"]),
        ("3.70", "3.7¹", ["row 4", "'3.7¹'"]),
        ("3.70", "3.70%", ["row 4", "dollars a bushel"]),
        ("3.70", "€3.70", ["row 4", "dollars a bushel"]),
        ("3.70", "TRUE", ["row 4", "'TRUE'"]),
        ("3.70", '"1,234"', ["row 4", "decimals or thousands", "1.234 for", "1234 for"]),
        ("3.70", "3,70", ["row 4 has 7 cells and the header has 6", "not 3,90"]),
        ("3.70,", "", ["row 4 has 5 cells"]),
        ("3.70,1", "3.70,0.5", ["row 4: wet_spring is '0.5'", "yes or no"]),
        ("3.70,1", "3.70,maybe", ["row 4: wet_spring is 'maybe'"]),
        ("0.25", "25", ["row 3: probability is 25", "If you mean 25%, write 0.25"]),
        ("0.25", "$0.25", ["row 3: probability is '$0.25'"]),
        ("0.25", "0.20", ["sum to 0.95"]),
        ("price", "prise", ["no column 'price'", "Did you mean 'price' for 'prise'"]),
        ("price", "price (cents)", ["'price (cents)'", "give it in $/bu"]),
        ("applied_split", "applied_split (%)", ["no column 'applied_split'"]),
        ("sidedress", "sidedress,Price", ["repeated column 'price': columns 3 and 7"]),
        (HEADER, f"{HEADER}\n-,-,$/bu,,share,share", ["row 2", "row of units"]),
        ("3.70", "3.\x0070", ["line 4 holds a NUL"]),
        (HEADER, "", ["no row of column names"]),
        (HEADER, f"{LINES[0]}\n{HEADER}", ["row 1", "above the column names"]),
        (LINES[3], f"{LINES[3]}\nTotal,,,,,", ["row 6", "totals row"]),
        (LINES[3], f"{LINES[3]}\n1,0.92,3.85,0,0.95,0.91", ["If row 6 is a totals row"]),
        (LINES[3], "\n" + LINES[3].replace(",", ";"), ["row 6 has 1 cell "]),
        (LINES[3], f"\nsee below,,,,,\n{LINES[3]}", ["row 6: probability is 'see below'"]),
        ("\n".join(LINES), "", ["no rows of values"]),
        (CLEAN, " \n", ["is empty"]),
    ],
)
def test_a_fault_is_named_with_its_file_row_value_and_mend(read, old, new, words):
    message = refusal(read, CLEAN.replace(old, new))
    assert all(word in message for word in ["table.csv", *words]), message


def test_a_point_among_decimal_commas_may_be_a_thousands_separator(read):
    assert "Write 1,234 for the one" in refusal(read, GERMAN.replace("3,70", "1.234"))
    assert read(GERMAN.replace("3,70", "1,234")).price[2] == 1.234
    no_clue = HEADER.replace(",", ";") + "\n1;1;{};0;1;1"
    for cell in ("1.234", "1,234"):
        assert f"Write {cell}0 for the one" in refusal(read, no_clue.format(cell))
        assert read(no_clue.format(cell + "0")).price[0] == 1.234  # the mend that it offers


def test_rows_are_numbered_as_in_the_file(read):
    assert "row 10: price is '4.8o'" in refusal(read, TYPED.replace("4.8\u00a0", "4.8o"))


def test_cells_that_slip_into_a_spare_column_are_noticed(read):
    header = "probability,weather_factor,wet_spring,applied_split,applied_sidedress,price,notes"
    assert read(f"{header}\n.5,1,0,1,1,3.9\n.5,1,0,1,1,4,dry year").price.tolist() == [3.9, 4]
    assert "row 2 has 8 cells" in refusal(read, f"{header}\n.5,1,0,1,1,3,90,\n.5,1,0,1,1,4,")
    assert "the header has 7" in refusal(read, f"{header}\n.5,1,0,1,1,3,90\n.5,1,0,1,1,4")


def test_a_ditto_mark_does_not_swallow_a_row(read):
    notes = ["notes", "good", '"', '"', "dry"]
    text = "\n".join(map(",".join, zip(CLEAN.splitlines(), notes, strict=True)))
    assert "row 3 opens a quotation mark" in refusal(read, text)


def with_probabilities(values):
    return EXPECTED.iloc[[0] * len(values)].assign(probability=values)


@pytest.mark.parametrize(
    "values",
    [[0.333] * 3, [0.33] * 3, [0.143] * 7, ["16.7%"] * 6, [0.9, 0.0999, 1.23e-7], [0.0013] * 768],
)
def test_probabilities_off_by_rounding_are_rescaled_with_a_warning(values):
    with pytest.warns(fl.CaseWarning, match="rescaled") as caught:
        table = fl.read_scenarios(with_probabilities(values))
    assert caught[0].filename == __file__
    assert table.probability.sum() == pytest.approx(1, abs=1e-12)
    pd.testing.assert_frame_equal(fl.read_scenarios(table), table, check_exact=True)


@pytest.mark.parametrize(
    "values",
    [
        [0.3] * 3,
        [0.332] * 3,
        [0.5, 0.49],
        [0.41, 0.25, 0.2, 0.16],
        [0.05] * 19,
        [1 / 768] * 767,
        [0, 0],
    ],
)
def test_probabilities_further_off_are_refused(values):
    assert "than rounding explains" in refusal(fl.read_scenarios, with_probabilities(values))


@settings(max_examples=60)
@given(st.lists(st.integers(1, 997), min_size=2, max_size=30), st.sampled_from([".3f", ".4g"]))
def test_any_distribution_survives_rounding(weights, style):
    warnings.simplefilter("ignore", fl.CaseWarning)
    exact = np.array(weights) ** 1.1 / np.sum(np.array(weights) ** 1.1)
    table = fl.read_scenarios(with_probabilities([format(p, style) for p in exact]))
    assert table.probability.to_numpy() == pytest.approx(exact, abs=0.01)


@settings(max_examples=150)
@given(st.integers(0, len(TYPED)), st.integers(0, 4), st.text('01.,;"%$-e\n\t\0é', max_size=3))
def test_a_damaged_table_is_read_or_refused_and_never_crashes(tmp_path_factory, at, cut, text):
    warnings.simplefilter("ignore", fl.CaseWarning)
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes((TYPED[:at] + text + TYPED[at + cut :]).encode())
    try:
        assert len(fl.read_scenarios(path)) == 4
    except fl.CaseError as error:
        assert "damaged.csv" in str(error)


def test_a_workbook_with_a_title_text_cells_and_other_sheets(read):
    rows = [["My farm"], [], [None, *map(str.upper, NAMES)], *([None, *row] for row in ROWS)]
    rows[3][1:5] = "40%", 1, "$3.90", False
    book = workbook(Notes=[["price", "see the next sheet"]], Data=rows)
    same(read(book))
    same(read(edited(book, b'<dimension ref="A1:G7"', b'<dimension ref="A1:B4"')))


def test_a_table_on_two_sheets_needs_a_choice(read):
    book = workbook(Old=[NAMES, [1, 1, 9, 0, 1, 1]], New=[NAMES, *ROWS])
    assert "2 sheets: 'Old', 'New'" in refusal(read, book)
    same(read(book, sheet="New"))
    assert "Did you mean 'New'" in refusal(read, book, sheet="new")
    assert "not a workbook" in refusal(read, CLEAN, sheet="New")


def test_a_formula_is_read_by_its_saved_result_or_refused(read):
    book = workbook(Data=[NAMES, [0.4, 1, "=7.8/2", 0, 1, 1], *ROWS[1:]])
    formula = b"<f>7.8/2</f><v />"
    same(read(edited(book, formula, b"<f>7.8/2</f><v>3.9</v>")))
    for unsaved in (book, edited(book, formula, b"<f>7.8/2</f><v>0</v>")):
        assert "sheet 'Data', row 2: price is a formula with no saved" in refusal(read, unsaved)
    all_formulas = workbook(Data=[NAMES, *ROWS, [], ["=0"] * 6])
    assert "row 7: probability is a formula" in refusal(read, all_formulas)


def test_a_number_that_a_spreadsheet_turned_into_a_date(read):
    book = workbook(Data=[NAMES, [1, 1, datetime.date(2024, 9, 3), 0, 1, 1]])
    assert "row 2: price is the date or time 2024-09-03" in refusal(read, book)


def test_files_that_are_not_tables(read, tmp_path):
    book = workbook(Data=[NAMES, *ROWS])
    assert "damaged" in refusal(read, book[:-300])
    assert "damaged" in refusal(read, edited(book, b"</sheetData>", b""))
    assert "old .xls" in refusal(read, b"\xd0\xcf\x11\xe0" + bytes(500))
    assert "not a text file" in refusal(read, b"\x89PNG\r\n" + bytes(501))
    assert "is a folder" in refusal(fl.read_scenarios, tmp_path)
    assert "Did you mean 'table.csv'" in refusal(fl.read_scenarios, tmp_path / "tabel.csv")


def test_a_messy_frame_is_read_like_a_messy_file(tiny):
    messy = pd.read_csv(io.StringIO(GERMAN), sep=";", dtype=str).rename(columns=str.title)
    messy["Wet_Spring"] = ["no", False, "TRUE", 0]
    messy.loc[9] = None
    untouched = messy.copy()
    assert tiny.replace(scenarios=messy) == tiny
    pd.testing.assert_frame_equal(messy, untouched)
    same(fl.read_scenarios(pd.read_csv(io.StringIO("My farm,,,,,\n" + CLEAN))))
    same(fl.read_scenarios(EXPECTED.set_index("price")))
    same(fl.read_scenarios(EXPECTED.convert_dtypes().astype({"wet_spring": bool})))
    same(fl.read_scenarios(EXPECTED.astype(str).map(Decimal)))
    same(fl.read_scenarios(EXPECTED.to_dict("records")))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (EXPECTED.assign(price=[4, 4, np.nan, 4]), "row 3 (index 2): price is empty (NaN)"),
        (EXPECTED.assign(price=[4, -1, 4, 4]).set_axis(list("abcd")), "(index 'b'): price is -1"),
        (EXPECTED.assign(price=True), "price is True, which is not a number"),
        (EXPECTED.assign(price=1j), "not a number"),
        (EXPECTED.assign(wet_spring=np.inf), "wet_spring is inf"),
        (EXPECTED.assign(**{"price.1": 5}), "repeated column 'price'"),
        (EXPECTED[[*NAMES, "price"]], "repeated column 'price'"),
        (EXPECTED.drop(columns="applied_split"), "no column 'applied_split'. Add it"),
        (EXPECTED[:0], "no rows"),
        (EXPECTED.to_dict("list") | {"price": [4]}, "weather_factor has 4, price has 1"),
        ("table.csv", "read_scenarios() reads a file"),
        (7, "must be a table"),
    ],
)
def test_a_faulty_frame(tiny, table, words):
    assert words in refusal(tiny.replace, scenarios=table)


def test_what_is_past_a_limit_is_refused_before_it_is_held_in_memory(tiny, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(sheets.MAX_TABLE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open("xl/workbook.xml", "w") as part:
            for _ in range(101):
                part.write(bytes(sheets.MB))
    (tmp_path / "long.csv").write_text(HEADER + "\n1,1" * 1_000_001)
    sample = fl.load_case(Path(__file__).parents[1] / "cases" / "marginals.toml")
    wide = {
        name: pd.concat([table] * 50).assign(probability=1 / (50 * len(table)))
        for name, table in sample.marginals.items()
    }
    tracemalloc.start()
    try:
        assert "the limit is 200 MB" in refusal(fl.read_scenarios, tmp_path / "huge.csv")
        assert "unpacks to 101 MB" in refusal(fl.read_scenarios, tmp_path / "bomb.xlsx")
        assert "more than 1,000,000 rows" in refusal(fl.read_scenarios, tmp_path / "long.csv")
        assert "more than 1,000,000" in refusal(fl.read_scenarios, {"price": range(10**10)})
        assert "= 7,500,000,000 scenarios" in refusal(tiny.replace, marginals=wide)
        assert tracemalloc.get_traced_memory()[1] < 20 * sheets.MB
    finally:
        tracemalloc.stop()


def test_the_limits_on_rows_lines_and_cells(read, monkeypatch):
    assert "row 6 is over 100,000 characters" in refusal(read, CLEAN + "," * 100_001)
    monkeypatch.setattr(finding, "MAX_ROWS", 4)
    same(read(TYPED))
    assert "more than 4 rows" in refusal(read, workbook(Data=[NAMES, *ROWS, ROWS[0]]))
    monkeypatch.setattr(sheets, "MAX_SHEET_CELLS", 29)
    assert "more than 29 cells" in refusal(read, workbook(Data=[NAMES, *ROWS]))


def test_a_zipped_table_is_called_a_zip_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "years.zip", "w") as archive:
        archive.writestr("years.csv", "probability,price\n1,4\n")
    with pytest.raises(fl.CaseError, match="another kind of zip archive. Unpack it"):
        fl.read_scenarios(tmp_path / "years.zip")
