"""Forward selection: a few scenarios that stand for many, given the distances between them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from farmlib.common.arrays import Array

MAX_TO_SHRINK = 5_000  # the distances between so many take 200 MB
_TIE = 1e-10  # of the greatest distance: far above rounding error, far below a real difference


def forward_selection(
    distance: Array, p: Array, count: int, tick: Callable[[], None] = lambda: None
) -> tuple[list[int], Array]:
    """Keep, one at a time, the scenario that most cuts the expected distance to those kept.

    Ties are common: two equally likely scenarios that are each other's nearest cut the distance
    alike. So that rounding cannot decide, a tie goes to the earlier scenario, both for a place
    among those kept and for the probability of one that is dropped.
    """
    tolerance = _TIE * distance.max()
    kept: list[int] = []
    nearest = np.full(len(p), np.inf)
    while len(kept) < count and np.any(nearest[p > 0] > tolerance):
        tick()
        expected = p @ np.minimum(nearest[:, None], distance)
        expected[nearest <= tolerance] = np.inf  # kept already, or a copy of one that is
        kept.append(int(_first_least(expected, tolerance)))
        nearest = np.minimum(nearest, distance[:, kept[-1]])
    kept.sort()
    destination = _first_least(distance[:, kept], tolerance)
    return kept, np.bincount(destination, p, len(kept)).astype(float)


def _first_least(values: Array, tolerance: float) -> NDArray[np.intp]:
    """Along the last axis, the first place whose value is within the tolerance of the least."""
    return np.argmax(values <= values.min(axis=-1, keepdims=True) + tolerance, axis=-1)
