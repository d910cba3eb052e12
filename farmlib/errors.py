"""What farmlib raises, and the checks on single values that raise it."""

import contextlib
import difflib
import inspect
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

__all__ = ["CaseError", "CaseWarning", "SolveError"]

MAX_ITEMS = 5_000_000  # in any list that is given as an argument

_PREFIX = ContextVar("prefix", default="")


class CaseError(ValueError):
    """A fault in a case, in its files, or in a plan put to it."""


class CaseWarning(UserWarning):
    """Something was mended or looks doubtful, such as rounded probabilities or a wrong unit."""


class SolveError(RuntimeError):
    """A solver ended without a solution. ``status`` says why."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


def warn(message: str, kind: type[Warning] = CaseWarning) -> None:
    """Give a warning that points at the caller's own line, not at one of farmlib's."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("farmlib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(_PREFIX.get() + message, kind, stacklevel=level)


@contextlib.contextmanager
def naming(file: object) -> Iterator[None]:
    """Start each error and warning from this block with the name of the file at fault."""
    token = _PREFIX.set(f"{file}: ")
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None
    finally:
        _PREFIX.reset(token)


def quoted(value: Any) -> str:
    """A value as a message shows it: text in quotes, and nothing very long."""
    shown = repr(str(value)) if isinstance(value, str) else str(value)
    return shown if len(shown) <= 90 else f"{shown[:87]}..."


def suggest(word: object, known: Iterable[str]) -> str:
    """Say which of the known words was probably meant, or else list them."""
    known = list(known)
    close = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."


def check_word(name: str, value: object, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise CaseError(f"{name} is {value!r}, which is not known. {suggest(value, known)}")
    return str(value)


def check_keys(name: str, given: Iterable[Any], known: Iterable[str]) -> None:
    """Insist on exactly the known keys."""
    given, known = list(given), list(known)
    for key in given:
        if key not in known:
            raise CaseError(f"{name} has an unknown key {key!r}. {suggest(key, known)}")
    for key in known:
        if key not in given:
            raise CaseError(f"{name} has no {key!r}. Add it.")


def check_number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:  # such as a CVXPY variable's value
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        mend = "Write a plain one, such as 0.85, without quotes."
        raise CaseError(f"{name} is {quoted(value)}, which is not a number. {mend}")
    try:
        number = float(value) + 0.0  # never -0.0
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise CaseError(f"{name} is {number}. Write a finite number.")
    nearest = min(max(number, low), high)
    if high <= 1 and abs(number - nearest) <= 1e-11:  # such as a mean of shares that are all 1
        return float(nearest)
    if number < low:
        raise CaseError(f"{name} is {number:g}. It must be {low:g} or more.")
    if number > high:
        percent = high <= 3 and 5 <= number <= 100 * high
        mend = f" If you mean {number:g}%, write {number / 100:g}." if percent else ""
        raise CaseError(f"{name} is {number:.12g}. It must be {high:g} or less.{mend}")
    return number


def check_length(name: str, items: Iterable[Any], most: int = MAX_ITEMS) -> list[Any]:
    """The items as a list. No more are read than it takes to see that there are too many."""
    listed = list(itertools.islice(items, most + 1))
    if len(listed) > most:
        raise CaseError(f"{name} has more than {most:,} items, the limit. Give fewer.")
    return listed


def check_numbers(
    name: str, values: object, low: float = 0.0, high: float = math.inf
) -> tuple[float, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise CaseError(f"{name} is {values!r}. Write a list of numbers, in square brackets.")
    items = enumerate(check_length(name, values), 1)
    return tuple(check_number(f"{name}, item {n},", value, low, high) for n, value in items)


def check_array(name: str, values: Any) -> np.ndarray:
    """A number or an array of numbers, as floats."""
    if isinstance(values, range):
        values = check_length(name, values)
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise CaseError(f"{name} is {quoted(values)}. Give a number or an array of them.") from None


def check_count(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    number = check_number(name, value, low)
    if number != int(number) or number > high:
        span = f"from {low} to {high:g}" if math.isfinite(high) else f"of {low} or more"
        raise CaseError(f"{name} is {number:g}. It must be a whole number {span}.")
    return int(number)
