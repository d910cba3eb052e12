"""Variables that are whole in only some entries, as in ``cp.Variable(3, integer=[(0,), (2,)])``.

CVXPY documents a list with a tuple for each entry, but reads a sequence for each axis. We take
either form, and compile a copy of the problem whose variables have the second.
"""

import contextlib
import copy
import weakref
from typing import Any

import cvxpy as cp
import numpy as np

from farmlib.errors import SolveError

# A copy lasts as long as its problem, so that CVXPY can reuse its work when a parameter changes.
_COPIES = weakref.WeakKeyDictionary[cp.Problem, cp.Problem]()


def places(variable: cp.Variable, kind: str) -> np.ndarray:
    """The places, in Fortran order, of a variable's "boolean" or "integer" entries."""
    given, shape = variable.attributes[kind], variable.shape or (1,)
    if given is True or not given:
        return np.arange(variable.size if given else 0)
    try:
        if any(variable.attributes[key] for key in ("diag", "symmetric", "sparsity", "PSD", "NSD")):
            raise ValueError("CVXPY misplaces them in a matrix with a structure")
        return _read_list(given, shape)
    except (TypeError, ValueError) as error:
        raise SolveError(
            f"The index list {kind}={given!s:.80} of {variable.name()} cannot be used: {error}. "
            f"Give a list of positions for each axis, as in {kind}=([0, 2],) for entries 0 and 2, "
            f"or {kind}=([0, 0], [1, 2]) for entries (0, 1) and (0, 2) of a matrix.",
            "unsupported",
        ) from None


def _read_list(given: Any, shape: tuple[int, ...]) -> np.ndarray:
    items = list(given)
    if any(np.asarray(item).dtype == bool for item in items):
        raise ValueError("it holds True or False where positions are needed")
    forms: list[Any] = [items] if isinstance(given, list | tuple) else []
    if not isinstance(given, tuple) and all(isinstance(item, tuple) for item in items):
        forms.append(np.transpose(items))
    readings = []
    for axes in forms:
        with contextlib.suppress(TypeError, ValueError):
            readings.append(np.unique(np.ravel_multi_index(tuple(axes), shape, order="F")))
    if not readings:
        raise ValueError(f"it does not name entries of the shape {shape}")
    if not np.array_equal(readings[0], readings[-1]):
        raise ValueError("it is ambiguous, since each tuple could be an entry or an axis")
    return readings[0]


def with_lists_by_axis(problem: cp.Problem, parts: list[Any]) -> cp.Problem:
    """The problem, or a copy if it has an index list. ``parts`` are those that ``walk`` gives."""
    listed = [variable for variable in problem.variables() if _listed_kinds(variable)]
    if listed and problem not in _COPIES:
        # A deep copy gives a variable a new id, so the leaves and a suppfunc's set are shared.
        shared = [*problem.parameters(), *(part for part in parts if not part.args)]
        shared += [v for part in parts for v in vars(part).values() if isinstance(v, cp.suppfunc)]
        copies = {id(each): each for each in shared}
        limits = []
        for variable in listed:
            copies[id(variable)], rows = _variable_by_axis(variable)
            limits += rows
        for part in reversed(parts):  # from the leaves up, so that the recursion stays shallow
            copy.deepcopy(part, copies)
        objective, constraints = copy.deepcopy((problem.objective, problem.constraints), copies)
        _COPIES[problem] = cp.Problem(objective, constraints + limits)
    return _COPIES.get(problem, problem)


def _listed_kinds(variable: cp.Variable) -> list[str]:
    given = {kind: variable.attributes[kind] for kind in ("boolean", "integer")}
    return [kind for kind, value in given.items() if value and value is not True]


def _variable_by_axis(variable: cp.Variable) -> tuple[cp.Variable, list[cp.Constraint]]:
    """A variable with the same id and the same whole entries, and any constraints that it needs."""

    def axes(*kinds: str) -> tuple[np.ndarray, ...]:
        found = np.unique(np.concatenate([places(variable, kind) for kind in kinds]))
        return np.unravel_index(found, variable.shape or (1,), order="F")

    attributes = variable.attributes | {kind: axes(kind) for kind in _listed_kinds(variable)}
    # CVXPY 1.9.0 takes every entry to be nonnegative if one is boolean. So tell it of none.
    is_partly_boolean = 0 < len(places(variable, "boolean")) < variable.size
    has_false_sign = is_partly_boolean and variable.is_nonneg() and not attributes["nonneg"]
    if has_false_sign:
        attributes |= {"boolean": False, "integer": axes("boolean", "integer")}
    new = cp.Variable(variable.shape, variable.name(), variable.id, **attributes)
    return new, [new[axes("boolean")] >= 0, new[axes("boolean")] <= 1] if has_false_sign else []
