"""Turning what a user typed into arrays, or saying what is wrong with it."""

import contextlib
import hashlib
import math
import time
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.common.probability import summing_to_one
from farmlib.common.progress import status_line
from farmlib.errors import CaseError, check_number
from farmlib.solvers.program import Limits

LARGEST = 1e14  # HiGHS refuses coefficients much above this
_SHARED: weakref.WeakValueDictionary[Any, Any] = weakref.WeakValueDictionary()


def numbers(name: str, value: Any) -> Any:
    """A read-only copy of an array-like, every entry a finite real number. Sparse stays sparse."""
    if sparse.issparse(value) and value.ndim == 2:
        matrix = sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        matrix.data = numbers(f"{name}.data", matrix.data)
        return matrix
    try:
        value = value.astype(float).filled(np.nan) if np.ma.is_masked(value) else value
        given = np.asarray(value.toarray() if sparse.issparse(value) else value)
        array = given.astype(float) if value is not None and given.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None:
        raise CaseError(
            f"{name} is {value!r:.60}, which is not an array of numbers. "
            "Give numbers only, in rows of equal length."
        )
    if not (is_fine := np.abs(array) <= LARGEST).all():
        at = tuple(np.argwhere(~is_fine)[0].tolist())
        raise CaseError(
            f"{name}{list(at) or ''} is {array[at]:g}. Write a finite number, at most "
            f"{LARGEST:g} in size. For a constraint with no limit, leave its row out."
        )
    array.flags.writeable = False
    return array


def vector(name: str, value: Any) -> Array:
    array = numbers(name, value)
    if array.ndim != 1 or not array.size:
        fault = f"has shape {array.shape}" if array.ndim else "is a bare number"
        raise CaseError(
            f"{name} {fault}. Give a flat list of one or more numbers, such as [2] or [2, 3]."
        )
    return array


def require_shape(name: str, matrix: Array, rows: tuple[str, int], cols: tuple[str, int]) -> None:
    """Insist on a row for each entry of one vector, and a column for each entry of another."""
    shape = (rows[1], cols[1])
    if matrix.shape != shape:
        hint = " It may need transposing." if matrix.shape == shape[::-1] else ""
        if matrix.ndim < 2:
            hint = " Write a list of rows, such as [[1, 2]] for one row or [[1], [2]] for two."
        raise CaseError(
            f"{name} has shape {matrix.shape} and needs {shape}: a row for each entry of "
            f"{rows[0]}, and a column for each entry of {cols[0]}.{hint}"
        )


def first_stage_rows(A: Any, b: Any, size: int) -> tuple[Array, Array]:
    if (A is None) != (b is None):
        raise CaseError("TwoStageLP was given only one of A and b. Give both, or neither.")
    if A is None or (0 in numbers("A", A).shape and not numbers("b", b).size):
        return np.zeros((0, size)), np.zeros(0)
    A, b = numbers("A", A), vector("b", b)
    require_shape("A", A, ("b", len(b)), ("c", size))
    return A, b


def variable_names(names: Any, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x[{j}]" for j in range(size))
    listed = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else ()
    if len(listed) != size or len({name for name in listed if isinstance(name, str)}) != size:
        raise CaseError(
            f"names is {names!r:.60}. Give a list with a different name for each of the {size} "
            "entries of c."
        )
    return listed


def probabilities(given: Sequence[float]) -> Array:
    mend = "They must sum to 1: write 1 / 3, say, in place of 0.3."
    return summing_to_one(np.array(given), "The scenarios' probabilities", mend, silent=0.99e-6)


@contextlib.contextmanager
def limited(method: str, time_limit: float | None) -> Iterator[Limits]:
    """The limits of some long work. Their ``tick`` keeps its status line alive, and takes news."""
    seconds = math.inf if time_limit is None else check_number(f"{method}: time_limit", time_limit)
    with status_line(method) as tell:
        yield Limits(time.monotonic() + seconds, tick=tell)


def shared(array: Any) -> Any:
    """The one copy of this array that every scenario with the same numbers holds."""
    parts = (array.data, array.indices, array.indptr) if sparse.issparse(array) else (array,)
    content = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
    return _SHARED.setdefault((len(parts), array.shape, array.dtype, content), array)


def labels(value: Any, axis: int) -> pd.Index | None:
    """The labels along one axis of a pandas object, unless they merely count from 0."""
    if not isinstance(value, pd.Series | pd.DataFrame) or axis >= value.ndim:
        return None
    found = value.axes[axis]
    return None if found.equals(pd.RangeIndex(len(found))) else found


def places(given: pd.Index | None, wanted: pd.Index | None) -> np.ndarray | None:
    """Where each wanted label lies among the given ones, if they are the same in another order."""
    if given is None or wanted is None or given.equals(wanted) or len(given) != len(wanted):
        return None
    return given.get_indexer(wanted) if given.is_unique and set(given) == set(wanted) else None


def aligned(inputs: dict[str, tuple[Any, int]], names: Any = None) -> tuple[Any, list[Any]]:
    """Inputs that share an axis, each given with which axis it is, with their labels in one order.

    The order is the first input's, or that of ``names`` if those are the labels. It comes first.
    """
    found = {key: own for key, pair in inputs.items() if (own := labels(*pair)) is not None}
    values = [value for value, _ in inputs.values()]
    if not found:
        return None, values
    leader, order = next(iter(found.items()))
    is_named = isinstance(names, list | tuple | pd.Index) and set(map(str, names)) == set(order)
    if is_named:
        order = pd.Index(names)
    has_plain = any(value is not None and key not in found for key, (value, _) in inputs.items())
    for n, (key, (value, axis)) in enumerate(inputs.items()):
        if key not in found or found[key].equals(order):
            continue
        at = places(found[key], order)
        if at is None or (has_plain and not is_named and leader != next(iter(inputs))):
            raise CaseError(
                f"{key} is labelled {list(found[key])!r:.80}, and {leader} is labelled "
                f"{list(order)!r:.80}. Give them the same labels in the same order, or drop the "
                "labels with .to_numpy() to match them by position."
            )
        values[n] = value.take(at, axis=axis)
    return order, values
