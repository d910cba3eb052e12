"""Scenarios from a history of yields and prices."""

import warnings

import numpy as np
import pandas as pd
import pytest

import farmlib as fl

# A trend of 160, 170, ... 200, plus departures that sum to zero and have no slope of their own.
HISTORY = pd.DataFrame(
    {
        "year": [2015, 2016, 2017, 2018, 2019],
        "yield": [176, 170, 148, 190, 216],
        "projected_price": [4.0, 4.0, 5.0, 2.0, 4.0],
        "harvest_price": [3.6, 4.0, 6.5, 2.0, 3.0],
    }
)
DETRENDED = 210 * np.array([176 / 160, 1, 148 / 180, 1, 216 / 200])

pytestmark = pytest.mark.filterwarnings("error")


def test_five_years_by_hand(tiny):
    table = fl.scenarios_from_history(HISTORY, tiny)
    years = table.groupby("year").first()
    assert years.trend.tolist() == pytest.approx([160, 170, 180, 190, 200])
    assert years.detrended_yield.to_numpy() == pytest.approx(DETRENDED)
    assert years.weather_factor.to_numpy() == pytest.approx(DETRENDED / 190)
    assert years.price.to_numpy() == pytest.approx(3.88 * np.array([0.9, 1, 1.3, 1, 0.75]))
    # tiny has three kinds of season for fieldwork, and every year meets each of them.
    assert table.probability.tolist() == pytest.approx([0.25 / 5, 0.55 / 5, 0.20 / 5] * 5)
    assert "+10.00 bu/acre a year, assumed grown with 240 lb/acre, fall" in table.attrs["source"]
    assert "assumed: wet_spring, applied_split, applied_sidedress" in table.attrs["source"]


@pytest.mark.parametrize("timing", fl.TIMINGS)
@pytest.mark.parametrize("max_yield", [150, 260])
def test_the_past_practice_harvests_the_detrended_yields_again(tiny, timing, max_yield):
    practice, case = fl.Plan(130, timing, "revenue", 0.85), tiny.replace(max_yield=max_yield)
    table = fl.scenarios_from_history(HISTORY, case, practice=practice)
    harvest = fl.evaluate(case.replace(scenarios=table), practice).table.harvest
    by_year = (5 * table.probability * harvest).groupby(table.year).sum()
    assert by_year.to_numpy() == pytest.approx(DETRENDED)


def test_gaps_and_another_target_year(tiny):
    years = np.array([1990, 1991, 2004, 2005, 2019])
    history = HISTORY.assign(**{"year": years, "yield": 120 + 2 * (years - 1990)})
    table = fl.scenarios_from_history(history, tiny, year=2025)
    assert table.detrended_yield.tolist() == pytest.approx([190] * 15)


def test_field_conditions_in_the_history_stay_with_their_year(tiny):
    history = HISTORY.assign(wet_spring=["no", "yes", "no", "no", "no"])
    table = fl.scenarios_from_history(history, tiny, practice=fl.Plan(240, "spring"))
    wet = table[table.wet_spring == 1]
    assert set(wet.year) == {2016} and wet.probability.sum() == pytest.approx(0.2)
    assert wet.weather_factor.tolist() == pytest.approx([210 / (190 * 1.04 * 0.96)] * 2)
    assert "wet_spring" not in table.attrs["source"]
    full = fl.scenarios_from_history(history.assign(applied_split=1, applied_sidedress=1), tiny)
    assert len(full) == 5 and "assumed:" not in full.attrs["source"]


def test_a_history_reads_the_same_however_it_is_saved(tiny, tmp_path):
    messy = HISTORY[::-1].rename(columns={"yield": "Yield (bu/acre)", "year": "YEAR "})
    messy.to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-16")
    messy.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
    expected = fl.scenarios_from_history(HISTORY, tiny)
    for source in (tmp_path / "a.csv", tmp_path / "a.xlsx", HISTORY.set_index("year")):
        assert fl.scenarios_from_history(source, tiny).equals(expected)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2017,", "2016,", "row 4: year is 2016, as in row 3"),
        ("2017,", "2107,", "row 4: year is 2107, and the year before it is 2019"),
        ("2017,", "17,", "row 4: year is '17'. Write the year in four digits"),
        ("2017,", "2017.5,", "row 4: year is '2017.5'"),
        ("2017,", "2017/19,", "row 4: year is '2017/19'"),
        ("2019,", "Average,", "row 6 .* totals row"),
        ("148", "", "row 4: yield is empty"),
        ("148", "14800", "row 4: yield is 14800"),
        ("176,4.0,3.6\n2016,170", "900,4.0,3.6\n2016,900", "falls to zero"),
        ("148", "999", "row 4: yield is 999. Detrended, that is over 3 times"),
        ("6.5", "650", "row 4: harvest_price is 650 against a projected_price of 5"),
        ("5.0", "0", "row 4: projected_price is 0"),
        ("yield", "yield (t/ha)", "Rename that column, and give it in bu/acre"),
        ("2019,216,4.0,3.0", "", "has 4 of the 5 years"),
    ],
)
def test_a_fault_in_a_history(tiny, tmp_path, old, new, words):
    warnings.simplefilter("ignore", fl.CaseWarning)
    (tmp_path / "past.csv").write_text(HISTORY.to_csv(index=False).replace(old, new))
    with pytest.raises(fl.CaseError, match=f"past.csv.*{words}"):
        fl.scenarios_from_history(tmp_path / "past.csv", tiny)


def test_an_insured_yield_that_does_not_fit_the_history_brings_a_warning(tiny):
    for average_yield in (130, 225):
        with pytest.warns(fl.CaseWarning, match=f"210 bu/acre.*{average_yield}"):
            fl.scenarios_from_history(HISTORY, tiny.replace(average_yield=average_yield))
    tonnes = HISTORY.assign(**{"yield": HISTORY["yield"] / 15.93})
    with pytest.warns(fl.CaseWarning, match="trend yield for 2020 is 13 bu/acre.*170"):
        fl.scenarios_from_history(tonnes, tiny)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"year": 2050}, "from 2015 to 2029"),
        ({"practice": 180}, "Write Plan"),
        ({"practice": fl.Plan(300, "fall")}, "240 or less"),
    ],
)
def test_faulty_options(tiny, options, words):
    with pytest.raises(fl.CaseError, match=words):
        fl.scenarios_from_history(HISTORY, tiny, **options)


@pytest.mark.parametrize(
    "headings",
    [
        {"year": "Crop Year", "yield": "Yield per harvested acre (bushels)"},
        {"year": "Marketing year 1/", "yield": "Corn yield 2/"},
        {"yield": "CORN, GRAIN - YIELD, MEASURED IN BU / ACRE"},
        {"harvest_price": "Harvest Price (dollars per bushel)"},
    ],
)
@pytest.mark.parametrize(
    "note", ["1/ Preliminary.", "2/ As of March 1, 2020", "Source: USDA, 2020"]
)
def test_a_table_as_usda_prints_it(tiny, tmp_path, headings, note):
    table = HISTORY.rename(columns=headings)
    (tmp_path / "a.csv").write_text(f"{table.to_csv(index=False)}\n{note}\n")
    foot = pd.DataFrame({table.columns[0]: [None, note]})
    pd.concat([table, foot]).to_excel(tmp_path / "a.xlsx", index=False)
    expected = fl.scenarios_from_history(HISTORY, tiny)
    for source in (table, tmp_path / "a.csv", tmp_path / "a.xlsx"):
        assert fl.scenarios_from_history(source, tiny).equals(expected)


def test_a_column_under_its_own_name_comes_first(tiny):
    both = HISTORY.assign(**{"Marketing year": "2015/16", "Corn yield": 1})
    assert fl.scenarios_from_history(both, tiny).equals(fl.scenarios_from_history(HISTORY, tiny))


@pytest.mark.parametrize(
    ("old", "new", "is_suggested"),
    [
        ("yield", "Value", True),
        ("yield", "Yeild", True),
        ("projected_price", "Spring Price", True),
        ("harvest_price", "October futures", True),
        ("harvest_price", "Harvested acres", False),
        ("harvest_price", "Price received", False),
        ("projected_price", "Projected acres", False),
        ("yield", "Soybean yield", False),
        ("yield", "Field", False),
    ],
)
def test_a_refusal_lists_the_columns_and_suggests_only_the_plausible(tiny, old, new, is_suggested):
    with pytest.raises(fl.CaseError, match=f"no column '{old}'.*It has: .*'{new}'") as caught:
        fl.scenarios_from_history(HISTORY.rename(columns={old: new}), tiny)
    assert ("Did you mean" in str(caught.value)) == is_suggested


def test_a_refusal_lists_the_sheets_and_the_names_that_are_there(tiny, tmp_path):
    strange = HISTORY.set_axis(["Season", "Crop", "Before", "After"], axis=1)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        strange.to_excel(book, sheet_name="Corn", index=False)
        pd.DataFrame({"Year": [2020], "Barge": [3]}).to_excel(
            book, sheet_name="Freight", index=False
        )
    with pytest.raises(
        fl.CaseError, match="no sheet with.*'Corn' has 'Season'.*'Freight' has 'Year'"
    ):
        fl.scenarios_from_history(tmp_path / "a.xlsx", tiny)
    strange.to_csv(tmp_path / "a.csv", sep=";", index=False)
    for name, sheet in ("a.xlsx", "Corn"), ("a.csv", None):
        with pytest.raises(fl.CaseError, match="It has: 'Season', 'Crop', 'Before', 'After'"):
            fl.scenarios_from_history(tmp_path / name, tiny, sheet=sheet)


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
@pytest.mark.parametrize("first", ["Year", "Season"])
def test_a_row_of_data_is_not_taken_for_the_column_names(tiny, tmp_path, form, first):
    source = pd.DataFrame({first: range(2010, 2016), "Span": "year", "Item": "yield", "Sum": 180})
    if form != "frame":
        write = source.to_csv if form == "csv" else source.to_excel
        write(source := tmp_path / f"long.{form}", index=False)
    with pytest.raises(fl.CaseError, match=f"It has: '{first}', 'Span', 'Item', 'Sum'"):
        fl.scenarios_from_history(source, tiny)
