"""Inputs that break no rule and yet give a confident wrong plan: wrong units, and cash prices."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from farmlib.farm.response import Response

USUAL_SHORTFALL = 0.07  # of the projected price; cash runs some 30 cents, or 8%, under futures
CASH_PRICES = (
    "Check that both are futures prices, for the same year. Cash prices lie below futures, and "
    "taking one for the other makes revenue protection look like free money."
)


class Inputs(Protocol):
    """What the doubts read of a case. A case asks for them as it is made, so it imports this."""

    max_yield: float
    average_yield: float
    projected_price: float
    nitrogen_price: float
    late_planting_factor: float
    response: Response
    coverage: tuple[float, ...]
    yield_premium: tuple[float, ...]
    revenue_premium: tuple[float, ...]

    @property
    def timing_factor(self) -> Mapping[str, float]: ...
    @property
    def scenarios(self) -> pd.DataFrame: ...


def _about_units(case: Inputs) -> dict[str, str]:
    """Each doubt, under the input that it is about."""
    table, projected = case.scenarios, case.projected_price
    highest, weather = table["price"].max(), table["weather_factor"]
    doubts = {}
    if highest > 8 * projected > 0 or projected > 8 * highest > 0:
        doubts["price"] = (
            f"the highest price, {highest:g}, is far from the projected price of {projected:g}. "
            "Check that both are in dollars a bushel."
        )
    elif projected > 50:
        doubts["projected_price"] = (
            f"projected_price is {projected:g}, far more than corn has ever cost. Check that the "
            "prices are in dollars a bushel, not cents or dollars a ton."
        )
    elif 0 < 50 * (lowest := table["price"].min()) < projected:
        doubts["price"] = (
            f"the lowest price, {lowest:g}, is far from the projected price of {projected:g}. "
            "Check that both are in dollars a bushel."
        )
    if case.nitrogen_price > max(projected, 3) or 0 < case.nitrogen_price < 0.01:
        doubts["nitrogen_price"] = (
            f"nitrogen_price is {case.nitrogen_price:g}, and is seldom outside 0.2 to 1.2. "
            "Check that it is in dollars a pound of nitrogen, not cents or dollars a ton."
        )
    yields = {
        "max_yield": case.max_yield,
        "average_yield": case.average_yield * bool(case.coverage),
    }
    for name, value in yields.items():
        if 0 < value < 25 or value > 700:
            doubts[name] = (
                f"{name} is {value:g}, which is no corn yield in bushels an acre. Check the unit: "
                "a t/ha is 15.9 bu/acre."
            )
    if 700 >= yields["average_yield"] > 1.5 * case.max_yield * max(weather.max(), 1):
        doubts.setdefault(
            "max_yield",
            f"average_yield is {case.average_yield:g}, far more than the field can grow with a "
            f"max_yield of {case.max_yield:g}. Check that both are in bushels an acre.",
        )
    if not 5 <= case.response.t_max <= 2000 or 0 < max(case.response.fraction) < 0.05:
        doubts["response"] = (
            f"the response ends at a rate of {case.response.t_max:g}, and its highest fraction is "
            f"{max(case.response.fraction):g}. Check that the rates are in lb/acre, and that full "
            "yield is 1."
        )
    if weather.nunique() > 1 and weather.max() < 0.15:
        doubts["weather_factor"] = (
            f"the best weather_factor is {weather.max():.2g}, so every crop fails. Check that the "
            "yields behind it were in bushels an acre: an ordinary year is about 1."
        )
    factors = {
        "late_planting_factor": case.late_planting_factor,
        "the best timing_factor": max(case.timing_factor.values()),
    }
    for name, value in factors.items():
        if 0 < value < 0.2:
            doubts[name] = (
                f"{name} is {value:g}, so nearly all the crop is lost. Check that it multiplies "
                "yield: a loss of 4% is 0.96, and a gain of 4% is 1.04."
            )
    premium = max(case.yield_premium + case.revenue_premium, default=0)
    if premium > case.average_yield * projected > 300:
        doubts["premium"] = (
            f"a premium is {premium:g}, more than the crop that it insures. Check that the "
            "premiums are in dollars an acre, not cents or dollars a farm."
        )
    elif 0 < premium < 0.15 and max(case.coverage) >= 0.7:
        doubts["premium"] = (
            f"the highest premium is {premium:g}, so insurance is all but free. Check that the "
            "premiums are in dollars an acre, not rates or dollars a bushel."
        )
    return doubts


def _equally_likely_years(scenarios: pd.DataFrame) -> int | None:
    """How many equally likely years the table replays, if it looks like a record or a sample."""
    years = scenarios.groupby(["weather_factor", "price"])["probability"].sum()
    return len(years) if len(years) >= 5 and np.allclose(years, 1 / len(years)) else None


def price_shortfall(table: pd.DataFrame, projected: float) -> float:
    """How far the mean harvest price lies below the projected price, as a share of that."""
    mean = table["probability"].to_numpy() @ table["price"].to_numpy()
    return float(1 - mean / projected) if projected else 0.0


def about_prices(table: pd.DataFrame, projected: float, years: int | None) -> dict[str, str]:
    """The doubt that harvest prices which run low are cash prices.

    A record of n ``years`` may run low by chance. Since 1972, no run of October futures prices has
    averaged 0.42 / sqrt(n) below February's, or 7% below it by a steady margin.
    """
    shortfall = price_shortfall(table, projected)
    if not USUAL_SHORTFALL < shortfall < 0.875:  # lower still, it is a matter of units
        return {}
    p, ratio = table["probability"], table["price"] / projected
    if years:
        is_steady = math.sqrt(p @ (ratio - 1 + shortfall) ** 2) < 0.025
        is_low = is_steady or shortfall > 0.42 / math.sqrt(years)
    else:
        is_low = ratio[p > 0].nunique() >= 4 and p[ratio < 0.95].sum() >= 0.5
    words = f"the harvest prices average {shortfall:.0%} below the projected price. {CASH_PRICES}"
    return {"price": words} if is_low else {}


def about_price_level(case: Inputs) -> dict[str, str]:
    table = case.scenarios
    return about_prices(table, case.projected_price, _equally_likely_years(table))


def about(case: Inputs) -> dict[str, str]:
    return about_price_level(case) | _about_units(case)


def may_be_a_sample(case: Inputs) -> bool:
    """Equally likely years are a record if their prices are quotes, in quarters of a cent."""
    table = case.scenarios
    quarters = 400 * table["price"].to_numpy()
    is_quoted = np.allclose(quarters, quarters.round(), rtol=0, atol=1e-6)
    return not is_quoted and bool(_equally_likely_years(table))


def on_making(case: Inputs, parent: Inputs | None) -> dict[str, str]:
    """The doubts to voice as a case is made, perhaps by changing another.

    A sample, or some of the parent's own scenarios, can run low for no fault of the prices. Those
    are left to the report, and to whatever reads them from a file.
    """
    doubts = _about_units(case)
    is_low = price_shortfall(case.scenarios, case.projected_price) > USUAL_SHORTFALL
    if is_low and not may_be_a_sample(case) and not (parent and _has_the_prices_of(case, parent)):
        doubts = about_price_level(case) | doubts
    known = _about_units(parent).values() if parent and doubts else ()
    return {name: words for name, words in doubts.items() if words not in known}


def _has_the_prices_of(case: Inputs, parent: Inputs) -> bool:
    among = case.scenarios["price"].isin(parent.scenarios["price"]).all()
    return bool(among) and case.projected_price == parent.projected_price
