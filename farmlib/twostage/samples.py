"""Tables with a row for each scenario: reading them, and keeping a few of their rows."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from farmlib.common import selection
from farmlib.common.arrays import Array
from farmlib.common.progress import status_line
from farmlib.errors import CaseError, check_count, naming, quoted
from farmlib.twostage import checks


class Table(NamedTuple):
    name: str
    given: Any

    @property
    def labels(self) -> Any:
        return self.given.index if isinstance(self.given, pd.Series | pd.DataFrame) else None

    def row(self, s: int) -> str:
        return f"row {s}" + ("" if self.labels is None else f" (labelled {quoted(self.labels[s])})")

    def numbers(self, shape: Any = None) -> Array:
        """The rows, each of this shape or else of the first one's, but for axes of length 1."""
        rows = np.asanyarray(self.given) if hasattr(self.given, "__array__") else self.given
        is_listed = isinstance(rows, list | tuple | range | np.ndarray) and np.iterable(rows)
        if not (is_listed and len(rows)):
            raise CaseError(f"{self.name} is {quoted(rows)}. Give a row for each scenario.")
        if self.labels is not None:
            self._require_no_gaps()
        try:
            whole = checks.numbers(self.name, rows)
        except CaseError:  # so find the row at fault
            whole = None
        for s in range(len(rows) if whole is None else 1):
            row = checks.numbers(where := f"in {self.row(s)}, {self.name}", rows[s])
            shape = row.shape if shape is None else shape
            if row.squeeze().shape != tuple(n for n in shape if n != 1):
                raise CaseError(f"{where} has shape {row.shape}, and needs {shape} in each row.")
        return np.reshape([np.ravel(row) for row in rows] if whole is None else whole, (-1, *shape))

    def _require_no_gaps(self) -> None:
        frame = pd.DataFrame(self.given)
        for s, k in np.argwhere(frame.isna().to_numpy())[:1]:
            column = f" under {quoted(frame.columns[k])}" if self.given.ndim > 1 else ""
            mend = "Fill it in, or drop that row from every table."
            raise CaseError(f"in {self.row(s)}, {self.name} has no value{column}. {mend}")

    def require(self, is_fine: np.ndarray, rule: str) -> None:
        if not is_fine.all():
            raise CaseError(f"in {self.row(np.argwhere(~is_fine)[0, 0])}, {self.name} must {rule}.")


def chances(tables: list[Table], probabilities: Any) -> Array:
    """The probabilities of the rows, once the tables are seen to have the same rows."""
    p = np.full(len(tables[0].given), 1 / len(tables[0].given))
    if probabilities is not None:
        tables = [*tables, Table("probabilities", probabilities)]
        p = tables[-1].numbers(())
        tables[-1].require(p >= 0, "be 0 or more")
    for one, other in itertools.permutations(tables, 2):
        if (end := len(one.given)) < len(other.given):
            raise CaseError(f"{other.name} has a {other.row(end)}, but {one.name} ends before it.")
        if checks.places(checks.labels(one.given, 1), checks.labels(other.given, 1)) is not None:
            raise CaseError(f"{one.name} and {other.name} have their columns in different orders.")
    for one, other in itertools.pairwise(table for table in tables if table.labels is not None):
        if not one.labels.equals(other.labels):
            s = next(s for s in range(len(p)) if not one.labels[[s]].equals(other.labels[[s]]))
            raise CaseError(
                f"{one.row(s)} of {one.name} and {other.row(s)} of {other.name} disagree. Give "
                "them the same labels in the same order, or drop the labels with .to_numpy()."
            )
    p = checks.probabilities(p.tolist())
    return p / p.sum()


@naming("forward_selection")
def forward_selection(
    samples: Any, count: int, *, probabilities: Any = None, distance: Any = None
) -> tuple[Any, Any]:
    """At most ``count`` rows that stand for all the ``samples``, and their probabilities.

    Each step keeps the row that most cuts the expected distance to those kept. A dropped row gives
    its probability to the nearest one kept. The distance is Euclidean, unless ``distance`` is a
    square table of them. It takes 5,000 rows at most, and pandas input keeps its labels.

    >>> fl.twostage.forward_selection([10, 11, 12, 30], 2)
    (array([11., 30.]), array([0.75, 0.25]))
    """
    from scipy.spatial.distance import cdist

    table, count = Table("samples", samples), check_count("count", count)
    is_unguided = probabilities is None or distance is None
    if is_unguided and "probability" in getattr(samples, "columns", ()):
        mend = "Drop that column, and pass it as probabilities=."
        raise CaseError(f"samples has a column of probability, which would be misread. {mend}")
    rows = table.numbers()
    check_count("the number of rows", len(rows), high=selection.MAX_TO_SHRINK)
    flat = rows.reshape(len(rows), -1)
    pairs = Table("distance", cdist(flat, flat) if distance is None else distance)
    apart, p = pairs.numbers((len(rows),)), chances([table, pairs], probabilities)
    pairs.require(
        (apart >= 0) & (apart.diagonal() == 0)[:, None], "be 0 or more, and 0 on the diagonal"
    )
    with status_line("forward_selection") as tick:
        kept, p = selection.forward_selection(apart, p, count, tick)
    if table.labels is None:
        return rows[kept], p
    return samples.iloc[kept], pd.Series(p, table.labels[kept], name="probability")
