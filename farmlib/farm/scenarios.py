"""Scenario tables: their checks, and their product from independent marginals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.common.probability import summing_to_one
from farmlib.common.units import in_farm_units
from farmlib.errors import CaseError, check_keys, quoted
from farmlib.tables import finding
from farmlib.tables.cells import Column, Table

MAX_SCENARIOS = finding.MAX_ROWS

#: Each column of a scenario table, with its unit and highest sensible value. None may be negative.
COLUMNS = {
    "probability": Column("share", 1.0),
    "weather_factor": Column("share", 3.0),
    "price": Column("$/bu", 1e6),
    "wet_spring": Column("yes/no", 1.0),
    "applied_split": Column("share", 1.0),
    "applied_sidedress": Column("share", 1.0),
}

#: The five marginals and what each lists beside its probabilities. Weather factors multiply.
MARGINALS = {
    "precipitation": ("weather_factor",),
    "temperature": ("weather_factor",),
    "price": ("price",),
    "spring": ("wet_spring",),
    "field_days": ("applied_split", "applied_sidedress"),
}


def checked_table(
    table: Any, where: str = "scenarios", columns: Sequence[str] = tuple(COLUMNS)
) -> pd.DataFrame:
    """A fresh table of just these columns, as numbers in range, with probabilities summing to 1."""
    return as_scenarios(finding.from_frame(where, table, {name: COLUMNS[name] for name in columns}))


def as_scenarios(table: Table) -> pd.DataFrame:
    values: dict[str, Any] = table.numbers()
    values["probability"] = _summing_to_one(values["probability"], table)
    if "wet_spring" in values:
        values["wet_spring"] = values["wet_spring"].astype(int)
    return in_farm_units(pd.DataFrame(values))


def _summing_to_one(probability: Array, table: Table) -> Array:
    total = probability.sum()
    mend = "Look for a missing or repeated row, or a mistyped probability."
    if len(probability) > 1 and abs(total - 2 * probability[-1]) < 0.02 < total - 1:
        mend = f"If {table.row_name(len(probability) - 1)} is a totals row, delete it."
    return summing_to_one(probability, f"{table.where}: the probability values", mend)


def checked_marginals(marginals: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    if not isinstance(marginals, Mapping):
        raise CaseError(f"marginals is {quoted(marginals)}. Give a table for each of the five.")
    check_keys("marginals", marginals, MARGINALS)
    checked = {
        name: checked_table(marginals[name], f"marginals.{name}", ("probability", *columns))
        for name, columns in MARGINALS.items()
    }
    sizes = [len(table) for table in checked.values()]
    if math.prod(sizes) > MAX_SCENARIOS:
        raise CaseError(
            f"The marginals make {' x '.join(map(str, sizes))} = {math.prod(sizes):,} scenarios, "
            f"and the limit is {MAX_SCENARIOS:,}. List fewer outcomes."
        )
    return checked


def product(marginals: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Every combination of the marginals' outcomes, the last marginal changing fastest."""
    picks = np.indices([len(table) for table in marginals.values()]).reshape(len(marginals), -1)
    columns = {name: np.ones(picks.shape[1]) for name in COLUMNS}
    for table, pick in zip(marginals.values(), picks, strict=True):
        for name in table.columns:
            columns[name] *= table[name].to_numpy()[pick]
    return in_farm_units(pd.DataFrame(columns))
