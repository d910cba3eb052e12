"""The yield response to nitrogen, u(t), and its piecewise-linear fit."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array
from farmlib.common.units import in_farm_units
from farmlib.errors import CaseError, check_array, check_count, check_numbers
from farmlib.farm import segments

MAX_RATE = 2_000.0
MAX_POINTS = 2_001
MAX_PIECES = 20


@dataclass(frozen=True, repr=False)
class Response:
    """The fraction of maximum yield at each nitrogen rate, linear between the points.

    Call it to read the curve. The rates start at 0 and end at ``t_max``.

    >>> response = fl.Response(rate=[0, 100, 200], fraction=[0.5, 0.9, 1.0])
    >>> response([50, 150]).round(2).tolist()
    [0.7, 0.95]
    """

    rate: tuple[float, ...]
    fraction: tuple[float, ...]

    def __post_init__(self) -> None:
        rate = check_numbers("response.rate", self.rate, high=MAX_RATE)
        fraction = check_numbers("response.fraction", self.fraction, high=1)
        if len(rate) != len(fraction):
            raise CaseError(
                f"response.rate has {len(rate)} values and response.fraction has "
                f"{len(fraction)}. Give one fraction for each rate."
            )
        if not 2 <= len(rate) <= MAX_POINTS:
            raise CaseError(f"response.rate has {len(rate)} values. Give 2 to {MAX_POINTS:,}.")
        for before, after in zip(rate, rate[1:], strict=False):
            if after <= before:
                raise CaseError(
                    f"response.rate has {after:g} after {before:g}. Sort the rates in increasing "
                    "order, each once, and their fractions with them."
                )
        if rate[0] != 0:
            raise CaseError(
                f"response.rate starts at {rate[0]:g}. Start at 0, with the unfertilised fraction."
            )
        object.__setattr__(self, "rate", rate)
        object.__setattr__(self, "fraction", fraction)

    def __call__(self, rate: ArrayLike) -> Any:
        return np.interp(check_array("response: rate", rate), self.rate, self.fraction)

    def __repr__(self) -> str:
        return f"Response({len(self.rate) - 1} pieces, 0 to {self.t_max:g} lb/acre)"

    @property
    def t_max(self) -> float:
        """The highest rate allowed, in lb/acre."""
        return self.rate[-1]

    @property
    def slopes(self) -> Array:
        """The paper's b_l: one slope for each piece."""
        return np.diff(self.fraction) / np.diff(self.rate)

    @property
    def intercepts(self) -> Array:
        """The paper's a_l: where the line of each piece meets a rate of 0."""
        return np.array(self.fraction[:-1]) - self.slopes * self.rate[:-1]

    @property
    def is_concave(self) -> bool:
        """Whether no piece is steeper than the one before, beyond rounding error."""
        return bool(np.all(np.diff(self.slopes) <= 1e-9))

    @property
    def table(self) -> pd.DataFrame:
        """The points, one to a row."""
        return in_farm_units(pd.DataFrame({"rate": self.rate, "fraction": self.fraction}))


def _steeper(response: Response) -> str:
    rate = response.rate[1 + int(np.argmax(np.diff(response.slopes) > 1e-9))]
    return f"gets steeper at {rate:g} lb/acre"


def require_concave(response: Response, who: str) -> None:
    if not response.is_concave:
        raise CaseError(
            f"{who} needs a concave response, and this one {_steeper(response)}. "
            "The default method of solve() takes any shape."
        )


def fit_response(
    response: Response, pieces: int, *, seed: int = 0, corner: bool = False
) -> Response:
    """Fit a concave curve of ``pieces`` straight pieces to the points, by least squares.

    For concave points it is the global optimum, and of equally good fits it has the highest
    breakpoints. Other points get the best concave fit that a search finds, or a ``CaseError`` if
    a fit that is not concave has less than half its error. Nothing is random: ``seed`` is unused.

    Where the fit passes 100%, its breakpoints are lowered to 100%, which keeps the number of
    pieces. With ``corner`` it is cut off flat instead, as in the paper: min(fit, 1) gains a
    breakpoint where the fit crosses 100%.

    >>> points = fl.Response([0, 50, 100, 150, 200], [0.5, 0.7, 0.9, 0.95, 1.0])
    >>> np.round(fl.fit_response(points, pieces=2).rate).tolist()
    [0.0, 100.0, 200.0]
    """
    if not isinstance(response, Response):
        raise CaseError(
            f"fit_response needs a Response, not {type(response).__name__}. "
            "Give case.response, or Response(rate, fraction)."
        )
    check_count("fit_response: seed", seed, low=0)
    most = min(MAX_PIECES, len(response.rate) - 1)
    pieces = check_count("fit_response: pieces", pieces, high=most)
    fitted = response
    if pieces < len(response.rate) - 1:
        fitted = (_cut_off if corner else _lowered)(*_fit(response, pieces))
    if not fitted.is_concave:
        raise CaseError(
            f"The best fit with {pieces} pieces is not concave: it {_steeper(fitted)}. Try fewer "
            "pieces, or keep the points as they are: the default method of solve() takes any shape."
        )
    return fitted


def _lowered(rate: Array, height: Array) -> Response:
    return Response(tuple(rate), tuple(np.clip(height, 0, 1)))


def _cut_off(rate: Array, height: Array) -> Response:
    over = np.where(np.abs(height - 1) < 1e-9, 0, height - 1)
    n = np.flatnonzero(over[:-1] * over[1:] < 0)
    crossings = rate[n] + np.diff(rate)[n] * over[n] / (over[n] - over[n + 1])
    kept = np.unique([rate[0], *rate[over <= 0], *crossings, rate[-1]])
    return _lowered(kept, np.where(np.isin(kept, crossings), 1, np.interp(kept, rate, height)))


@lru_cache(maxsize=128)
def _fit(response: Response, pieces: int) -> tuple[Array, Array]:
    """The breakpoints of the best fit, and its heights there before any cap.

    It is concave, unless a fit that is not concave is found with less than half the error.
    """
    t, u = np.array(response.rate), np.array(response.fraction)
    if response.is_concave:
        return segments.concave_fit(t, u, pieces)
    concave = segments.concave_fit(t, segments.made_concave(t, u, pieces), pieces)
    free = segments.free_fit(t, u, pieces)
    concave_error, free_error = (np.sum((np.interp(t, *fit) - u) ** 2) for fit in (concave, free))
    return free if 2 * free_error < concave_error else concave
