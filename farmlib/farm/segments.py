"""The concave curve of a few straight pieces that is nearest to some points, by least squares.

The error is not convex in the breakpoints, so a search that moves them stops at a local optimum.
For concave points there is an exact method. Drop the rule that the pieces must join, divide the
points into runs, and give each run its own least-squares line. Dynamic programming finds the best
division, and no curve that joins can do better.

The best lines join by themselves. The line of a concave run lies on or above the points at both
of its ends, and beyond them. Where two runs meet, each end point is at least as near to its own
line as to the other, or moving it across would lower the error. So each line is the lower one at
its own end point, the two cross in the gap between the runs, and the curve is the lowest line.

Points that are not concave are first moved onto a concave curve: see :func:`made_concave`.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from farmlib.common.arrays import Array

Run = tuple[int, int]  # the places of its first and last points


def concave_fit(t: Array, u: Array, pieces: int) -> tuple[Array, Array]:
    """The best fit to concave points: its breakpoints, ends included, and its heights there."""
    runs = _best_runs(t, u, pieces)
    slopes, intercepts = np.array([_line(t[i : j + 1], u[i : j + 1]) for i, j in runs]).T
    breaks = [t[0]]
    for n in range(1, pieces):
        low, high = t[runs[n - 1][1]], t[runs[n][0]]
        bend = slopes[n - 1] - slopes[n]
        crossing = (intercepts[n] - intercepts[n - 1]) / bend if bend > 1e-11 else high
        breaks.append(np.clip(round(crossing, 8), low, high))
    breaks.append(t[-1])
    return np.array(breaks), (np.outer(breaks, slopes) + intercepts).min(axis=1)


def free_fit(t: Array, u: Array, pieces: int) -> tuple[Array, Array]:
    """A good fit that may bend either way: least squares, with breakpoints between the runs."""
    runs = _best_runs(t, u, pieces)
    inner = [(t[runs[n - 1][1]] + t[runs[n][0]]) / 2 for n in range(1, pieces)]
    breaks = np.array([t[0], *inner, t[-1]])
    weights = np.column_stack([np.interp(t, breaks, unit) for unit in np.eye(pieces + 1)])
    return breaks, np.linalg.lstsq(weights, u)[0].astype(float)


def _line(t: Array, u: Array) -> tuple[float, float]:
    """The slope and the intercept of the least-squares line."""
    across = t - t.mean()
    slope = np.sum(across * (u - u.mean())) / np.sum(across**2)
    return slope, u.mean() - slope * t.mean()


def _tie(u: Array) -> float:
    """Squared errors that differ by less than this are tied. Rounding is far smaller."""
    return 1e-12 * float(np.sum((u - u[0]) ** 2)) + 1e-24


def _run_errors(t: Array, u: Array) -> Array:
    """At [i, j], the squared error of the best line for points i to j. It needs i < j."""
    errors = np.full((len(t), len(t)), np.inf)
    for i in range(len(t) - 1):
        x, y = t[i + 1 :] - t[i], u[i + 1 :] - u[i]  # measured from point i, to keep their digits
        count, sum_x, sum_y = np.arange(len(x)) + 2, x.cumsum(), y.cumsum()
        xx = (x * x).cumsum() - sum_x * sum_x / count
        xy = (x * y).cumsum() - sum_x * sum_y / count
        yy = (y * y).cumsum() - sum_y * sum_y / count
        errors[i, i + 1 :] = yy - xy * xy / xx
    return errors


def _best_runs(t: Array, u: Array, pieces: int) -> list[Run]:
    """The division with the least error. Among ties, the last run starts latest, and so on back.

    Two runs may share a point, which they must when there are fewer than two points to a piece.
    """
    errors, tie = _run_errors(t, u), _tie(u)
    # before[n][i] is the least error of n runs that a run from point i can follow.
    # through[n][j] is the least error of n + 1 runs that end at point j.
    before, through = [np.where(np.arange(len(t)) == 0, 0, np.inf)], []
    for _ in range(pieces):
        through.append((before[-1][:, None] + errors).min(axis=0))
        before.append(np.minimum(through[-1], np.append(np.inf, through[-1][:-1])))
    runs, last = [], len(t) - 1
    for n in reversed(range(pieces)):
        first = int(np.flatnonzero(before[n] + errors[:, last] <= through[n][last] + tie)[-1])
        runs.append((first, last))
        is_shared = through[n - 1][first] <= before[n][first] + tie
        last = first if is_shared else first - 1
    return runs[::-1]


def made_concave(t: Array, u: Array, pieces: int) -> Array:
    """The heights at t of a concave curve of so many pieces, as near to u as a search can find.

    A concave curve is a line, less a positive multiple of max(t - b, 0) for each breakpoint b. A
    breakpoint in the gap between two points acts as a mixture of one at each of them. So once the
    gaps are chosen, the best curve is a problem of non-negative least squares. The search moves
    breakpoints while that helps. It starts twice: from the best runs of the nearest concave
    points, and from those of the points as they are.
    """
    lines = np.linalg.qr(np.column_stack([np.ones_like(t), t]))[0]
    hinges = -np.maximum(t[:, None] - t, 0) / np.ptp(t)
    hinges, target = (part - lines @ (lines.T @ part) for part in (hinges, u))  # less their lines
    nearest = u - _fit_in_gaps(hinges, target, range(len(t) - 1)).residuals
    starts = ([last for _, last in _best_runs(t, points, pieces)[:-1]] for points in (nearest, u))
    tie = _tie(u)
    one, other = (_local_search(hinges, target, gaps, tie) for gaps in starts)
    return u - (other if other.error < one.error - tie else one).residuals


class _Fit(NamedTuple):
    residuals: Array
    error: float  # the sum of their squares


def _fit_in_gaps(hinges: Array, target: Array, gaps: Iterable[int]) -> _Fit:
    """The best curve that bends in these gaps. Gap g lies between points g and g + 1."""
    from scipy.optimize import nnls

    ends = {0, len(target) - 1}  # a hinge at an end point is only a line
    residuals = target
    if at := sorted({place for gap in gaps for place in (gap, gap + 1)} - ends):
        weights = nnls(hinges[:, at], target, maxiter=50 * len(target))[0]
        residuals = target - hinges[:, at] @ weights
    return _Fit(residuals, float(np.sum(residuals**2)))


def _local_search(hinges: Array, target: Array, gaps: list[int], tie: float) -> _Fit:
    """Start with a breakpoint in each of these gaps, and move them for as long as that helps."""
    best, has_moved = _fit_in_gaps(hinges, target, gaps), True
    while has_moved:
        has_moved = False
        for move in _moves(len(gaps), len(target) - 1):
            trial = sorted(gap + move.get(n, 0) for n, gap in enumerate(gaps))
            if trial[0] >= 0 and trial[-1] < len(target) - 1:
                fit = _fit_in_gaps(hinges, target, trial)
                if fit.error < best.error - tie:
                    gaps, best, has_moved = trial, fit, True
    return best


def _moves(breakpoints: int, gaps: int) -> Iterator[dict[int, int]]:
    """How far to move which breakpoints: one by any distance, or two neighbours a little way."""
    far = sorted({round(1.5**power) for power in range(19) if 1.5**power < gaps})
    for n in range(breakpoints):
        yield from ({n: sign * step} for step in far for sign in (-1, 1))
    near = (-3, -2, -1, 1, 2, 3)
    for n in range(breakpoints - 1):
        yield from ({n: one, n + 1: other} for one in near for other in near)
