"""Reading a scenario table."""

from typing import Any

import pandas as pd

from farmlib.farm.scenarios import COLUMNS, as_scenarios
from farmlib.files.sheets import read_table


def read_scenarios(source: Any, *, sheet: str | None = None) -> pd.DataFrame:
    """Read and check a scenario table: the path of a CSV or xlsx file, or a DataFrame.

    Titles, extra columns, decimal commas, ``25%``, ``$3.90`` and the like are understood. Anything
    in doubt is a :class:`CaseError`. ``sheet`` picks from a workbook that holds several tables.

    >>> typed = fl.load_case("tiny").scenarios.assign(price=["$3.90", "$3.30", "$3.70", "$4.80"])
    >>> fl.read_scenarios(typed).price.tolist()
    [3.9, 3.3, 3.7, 4.8]
    """
    return as_scenarios(read_table("scenarios", source, COLUMNS, sheet))
