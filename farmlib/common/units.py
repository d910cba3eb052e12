"""The units of a farm's columns, and the mark that tells a farm's table from any other.

A name such as "price" does not say whose price it is. The mark is in the table's ``attrs``, which
pandas passes on to a copy or a selection.
"""

from typing import Any

import pandas as pd

FARM_TITLES = {
    "rate": "Nitrogen rate (lb/acre)",
    "applied": "Nitrogen applied (lb/acre)",
    "fraction": "Fraction of maximum yield",
    "harvest": "Harvest (bu/acre)",
    "price": "Harvest price ($/bu)",
    "sales": "Sales ($/acre)",
    "indemnity": "Indemnity ($/acre)",
    "income": "Income ($/acre)",
    "profit": "Profit ($/acre)",
    "expected_profit": "Expected profit ($/acre)",
    "nitrate": "Nitrate-N (mg/L)",
    "weather_factor": "Weather factor",
}
_MARK = "farm units"


def in_farm_units(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs[_MARK] = True
    return table


def has_farm_units(table: Any) -> bool:
    return _MARK in getattr(table, "attrs", ())
