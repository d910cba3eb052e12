"""Scenarios from a farm's own record of yields and prices."""

from typing import Any

import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.common.units import in_farm_units
from farmlib.errors import CaseError, check_count, quoted, warn
from farmlib.farm import doubts
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, require_case
from farmlib.farm.scenarios import COLUMNS, MAX_SCENARIOS
from farmlib.files import sheets
from farmlib.tables.cells import Column, Table

MIN_YEARS = 5
MAX_YEARS_AHEAD = 10
MAX_GAP = 25  # years; a longer one is more likely a mistyped year
MAX_PRICE_MOVE = 4  # times, between planting and harvest; more is a slip of units
ORDINARY_SLOPES = (-1.0, 4.0)  # bu/acre a year; Iowa's has been about 2.2

_FIELD_CONDITIONS = ["wet_spring", "applied_split", "applied_sidedress"]
# The headings that USDA's tables use are taken as they are. Looser ones are only suggested.
_COLUMNS = {
    "year": Column("year", 2200, 1800, also="(crop|harvest|marketing|mkt|commodity|calendar)year"),
    "yield": Column(
        "bu/acre",
        1000,
        also=r"(corn,?(grain)?)?yield(per(harvested)?acre|,?measuredin)?",
        near="(farm|county|actual|grain|harvest(ed)?|average|avg)yield.*|value|bu(shels)?(per)?acre",
    ),
    "projected_price": Column("$/bu", 1e6, 0.01, near="(proj|spring|feb|base).*(price|futures).*"),
    "harvest_price": Column("$/bu", 1e6, 0.01, near="(harv|fall|oct).*(price|futures).*"),
} | {name: COLUMNS[name]._replace(required=False) for name in _FIELD_CONDITIONS}


def scenarios_from_history(
    history: Any,
    case: Case,
    *,
    practice: Plan | None = None,
    year: int | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Replay each past year as a scenario for ``case``, its yield and price kept together.

    ``history`` is a CSV or xlsx file or a DataFrame with the columns year, yield, projected_price
    and harvest_price. Each yield is moved along a straight-line trend to ``year`` (by default, the
    one after the last). Each price is the case's projected price times that year's ratio of
    harvest to projected price.

    ``practice`` is the rate and timing that grew those crops (by default, ample nitrogen in the
    fall). The weather factors are scaled so that it harvests the detrended yields again.

    If the history has no wet_spring, applied_split or applied_sidedress, the case's own are
    assumed, independent of the year, so a year may take several rows. Beside a scenario table's
    columns, the result has year, yield, trend and detrended_yield. Its ``attrs["source"]`` says
    what was measured and what assumed, in words for the case's ``sources``.

    >>> past = pd.DataFrame({"year": range(2015, 2020), "yield": [170, 172, 174, 176, 178]})
    >>> past = past.assign(projected_price=4.0, harvest_price=4.0)
    >>> table = fl.scenarios_from_history(past, fl.load_case("tiny"))
    >>> table.detrended_yield.round().unique().tolist()  # every year is moved to 2020
    [180.0]
    """
    require_case("scenarios_from_history", case)
    if practice is not None and not isinstance(practice, Plan):
        raise CaseError(f"practice is {quoted(practice)}. Write Plan(rate, timing).")
    table = sheets.read_table("history", history, _COLUMNS, sheet)
    years = pd.DataFrame(table.numbers()).astype({"year": int}).sort_values("year", kind="stable")
    _check_years(table, years)
    first, last = years["year"].iloc[[0, -1]]
    year = check_count("year", last + 1 if year is None else year, first, last + MAX_YEARS_AHEAD)

    trend = np.polynomial.Polynomial.fit(years["year"], years["yield"], 1)
    slope = trend(1) - trend(0)
    if min(trend(first), trend(last), trend(year)) <= 0:
        raise CaseError(
            f"{table.where}: a straight line through the yields falls to zero between {first} and "
            f"{max(last, year)}, so it cannot be their trend. {_trend_mend(years)}"
        )
    years["trend"] = trend(years["year"].to_numpy())
    years["detrended_yield"] = years["yield"] / years["trend"] * trend(year)
    years["price"] = case.projected_price * _price_moves(table, years)
    level = _doubt_level(case, trend(year), year)
    for doubt in (_doubt_mixed_units(years), _doubt_trend(years, slope, year), level):
        if doubt:
            warn(f"{table.where}: {doubt}")

    assumed = [name for name in _FIELD_CONDITIONS if name not in years]
    rows = _with_field_conditions(years, case, assumed)
    ample = case.response.rate[int(np.argmax(case.response.fraction))]
    past = Plan(practice.rate, practice.timing) if practice else Plan(ample, "fall")
    rows["weather_factor"] = _weather_factors(table, rows, case, past)

    result = rows[["year", *COLUMNS, "yield", "trend", "detrended_yield"]].reset_index(drop=True)
    result = result.astype({"wet_spring": int})
    as_years = years.assign(probability=1 / len(years))
    for doubt in doubts.about_prices(as_years, case.projected_price, len(years)).values():
        warn(f"{table.where}: {doubt}")
    result.attrs["source"] = (
        f"fitted: {len(years)} equally likely years of history, {first} to {last}; yields moved to "
        f"{year} along a trend of {slope:+.2f} bu/acre a year, "
        f"{'as' if practice else 'assumed'} grown with {past.rate:g} lb/acre, {past.timing}"
    )
    if assumed:
        result.attrs["source"] += (
            f"; assumed: {', '.join(assumed)} as in the case, independent of the year"
        )
    return in_farm_units(result)


def _trend_mend(years: pd.DataFrame) -> str:
    span = int(np.ptp(years["year"])) + 1
    if span > 40:
        return f"Yields have not followed one line for {span} years: use the last 20 to 40."
    return "Check the yields. One bad year near either end tilts a short record: add more years."


def _doubt_trend(years: pd.DataFrame, slope: float, year: int) -> str | None:
    """A line that leads far from any ordinary one, or that makes a monster of some year."""
    mean, ahead = years["yield"].mean(), year - years["year"].mean()
    forecast, ordinary = (mean + each * ahead for each in (slope, np.clip(slope, *ORDINARY_SLOPES)))
    line = f"the fitted trend, {slope:+.1f} bu/acre a year,"
    is_beyond_the_record = forecast > 1.08 * years["yield"].max()
    if not 0.8 <= forecast / ordinary <= (1.2 if is_beyond_the_record else 1.4):
        return (
            f"{line} is hard to believe: Iowa's is about +2.2. It expects {forecast:.0f} bu/acre "
            f"in {year}, from a record that averages {mean:.0f}. {_trend_mend(years)}"
        )
    top = years.loc[years["detrended_yield"].idxmax()]
    if top["detrended_yield"] > min(1.6 * years["yield"].max(), 2 * forecast):
        return (
            f"{line} turns the yield of {top['yield']:g} in {top['year']:.0f} into "
            f"{top['detrended_yield']:.0f} bu/acre, where {forecast:.0f} is usual. "
            f"{_trend_mend(years)}"
        )
    return None


def _doubt_mixed_units(years: pd.DataFrame) -> str | None:
    """A yield that is a ruin in bu/acre, and would be an ordinary one in t/ha."""
    usual = years["yield"].quantile(0.75)
    odd = years[(15.9 * years["yield"]).between(0.6 * usual, 1.3 * usual)]
    if odd.empty or not usual:
        return None
    return (
        f"the yield of {odd['year'].iloc[0]} is {odd['yield'].iloc[0]:.3g}, where a good year's is "
        f"{usual:.0f}. Unless the crop failed, check that it is in bu/acre: a t/ha is 15.9."
    )


def _doubt_level(case: Case, usual: float, year: int) -> str | None:
    start = f"the trend yield for {year} is {usual:.0f} bu/acre, but the case"
    units = "Check that the yields are in bu/acre: a t/ha is 15.9."
    # The upper limit is tight: insuring more than a field grows soon makes it pay to grow nothing.
    if case.coverage and not 2 / 3 <= case.average_yield / usual <= 1.05:
        return (
            f"{start} insures an average_yield of {case.average_yield:g}. {units} Set "
            "average_yield to this farm's own."
        )
    if not case.max_yield / 4 <= usual <= 2 * case.max_yield:
        return f"{start} has a max_yield of {case.max_yield:g}. {units}"
    return None


def _check_years(table: Table, years: pd.DataFrame) -> None:
    """``years`` is sorted by year, and its index still counts the rows of the table."""
    steps = np.diff(years["year"])
    for n in np.flatnonzero((steps == 0) | (steps > MAX_GAP))[:1]:
        (before, after), (a, b) = years["year"].iloc[n : n + 2], years.index[n : n + 2]
        if before == after:
            raise CaseError(
                f"{table.place(b, 'year')} is {after}, as in {table.row_name(a)}. Give each year "
                "once, for one farm or county."
            )
        raise CaseError(
            f"{table.place(b, 'year')} is {after}, and the year before it is {before}, in "
            f"{table.row_name(a)}. Mend the mistyped one, or leave no gap over {MAX_GAP} years."
        )
    if len(years) < MIN_YEARS:
        raise CaseError(
            f"{table.where} has {len(years)} of the {MIN_YEARS} years it takes to fit a trend. "
            "Add more: a county's record can stand in for a short one."
        )


def _price_moves(table: Table, years: pd.DataFrame) -> pd.Series:
    moves = years["harvest_price"] / years["projected_price"]
    for row in moves.index[~moves.between(1 / MAX_PRICE_MOVE, MAX_PRICE_MOVE)][:1]:
        raise CaseError(
            f"{table.place(row, 'harvest_price')} is {years['harvest_price'][row]:g} against a "
            f"projected_price of {years['projected_price'][row]:g}. Give both in dollars a bushel."
        )
    return moves


def _with_field_conditions(years: pd.DataFrame, case: Case, assumed: list[str]) -> pd.DataFrame:
    """Each year under each of the case's outcomes for the columns that the history lacks."""
    outcomes = pd.DataFrame({"probability": [1.0]})
    if assumed:
        outcomes = case.scenarios.groupby(assumed, as_index=False)["probability"].sum()
        outcomes = outcomes[outcomes["probability"] > 0]
    if len(years) * len(outcomes) > MAX_SCENARIOS:
        raise CaseError(
            f"{len(years)} years times the case's {len(outcomes):,} outcomes for "
            f"{', '.join(assumed)} pass the limit of {MAX_SCENARIOS:,} scenarios. "
            "Use shrink() on the case first."
        )
    rows = years.reset_index(names="row").merge(outcomes, how="cross").set_index("row")
    return rows.assign(probability=rows["probability"] / len(years))


def _weather_factors(table: Table, rows: pd.DataFrame, case: Case, past: Plan) -> Array:
    """Each year's detrended yield, over what the past practice harvests at a factor of 1."""
    neutral = case.replace(
        scenarios=rows.assign(weather_factor=1.0, price=case.projected_price)[list(COLUMNS)]
    )
    weighted = rows["probability"] * evaluate(neutral, past).table["harvest"].to_numpy()
    usual = weighted.groupby("row").transform("sum") * rows.index.nunique()
    factors = rows["detrended_yield"].to_numpy() / np.maximum(usual.to_numpy(), 1e-9)
    if factors.max() > COLUMNS["weather_factor"].high:
        worst = int(np.argmax(factors))
        year = rows.iloc[worst]
        if year["yield"] < 1.5 * usual.iloc[worst]:
            raise CaseError(
                f"{table.where}: a straight line is no trend for these years. It turns the yield "
                f"of {year['yield']:g} in {year['year']:.0f} into {year['detrended_yield']:.0f} "
                f"bu/acre. {_trend_mend(rows)}"
            )
        raise CaseError(
            f"{table.place(rows.index[worst], 'yield')} is {rows['yield'].iloc[worst]:g}. "
            f"Detrended, that is over 3 times the {usual.iloc[worst]:.0f} bu/acre that the case "
            "gives the past practice. Check the yield, max_yield and practice."
        )
    return factors
