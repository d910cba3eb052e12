"""A problem stated as matrices, in the textbooks' standard form."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from farmlib.errors import CaseError, check_length, check_number
from farmlib.solvers.program import Program
from farmlib.twostage import checks
from farmlib.twostage.blocks import Block
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import Terms


@dataclass(frozen=True, eq=False)
class Scenario:
    """One way the future may go: recourse ``y >= 0`` costs ``q.y``, with ``T x + W y <= h``.

    Scenarios may differ in all four arrays, and in their numbers of rows and recourse variables.
    A sparse matrix stays sparse, and scenarios with equal matrices hold one copy between them.

    >>> fl.twostage.Scenario(0.5, q=[3], T=[[-1]], W=[[-1]], h=[-10]).h  # x + y >= 10
    array([-10.])
    """

    probability: float
    q: Any
    T: Any
    W: Any
    h: Any
    # What pandas called x, y and the rows. The arrays lose these labels, so dataclasses.replace has
    # to pass them on. It does that for an InitVar, which asdict, astuple and repr leave out.
    _labels: InitVar[dict[str, Any] | None] = None

    def __post_init__(self, inherited: dict[str, Any] | None) -> None:
        y, (q, W) = checks.aligned({"q": (self.q, 0), "W": (self.W, 1)})
        rows, (h, T, W) = checks.aligned({"h": (self.h, 0), "T": (self.T, 0), "W": (W, 0)})
        labels = {"x": checks.labels(T, 1), "y": y, "rows": rows}
        probability = check_number("Scenario: probability", self.probability, high=1)
        q = checks.vector("Scenario: q", q)
        T = checks.shared(checks.numbers("Scenario: T", T))
        W = checks.shared(checks.numbers("Scenario: W", W))
        h = checks.vector("Scenario: h", h)
        checks.require_shape("Scenario: W", W, ("h", len(h)), ("q", len(q)))
        for axis, shape in ("x", T.shape[1:]), ("y", q.shape), ("rows", h.shape):
            if inherited and labels[axis] is None and np.shape(inherited[axis]) == shape:
                labels[axis] = inherited[axis]
        _set_frozen(self, probability=probability, q=q, T=T, W=W, h=h, _labels=labels)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoStageLP(TwoStageProblem):
    """Minimise ``c.x + E[q.y]`` subject to ``A x <= b``, ``T x + W y <= h`` and ``x, y >= 0``.

    ``A`` and ``b`` may be left out, and ``names`` labels the entries of ``x`` in tables.
    Labelled pandas input is matched by its labels, and refused if they differ.

    >>> days = [fl.twostage.Scenario(0.5, [3], [[-1]], [[-1]], [-demand]) for demand in (10, 20)]
    >>> fl.twostage.TwoStageLP(c=[1], scenarios=days).expected_cost([10])  # 10 + 0.5 * 3 * 10
    25.0
    """

    c: Any
    A: Any = None
    b: Any = None
    scenarios: Sequence[Scenario]
    names: Any = None

    _no_first_stage = "no x >= 0 meets A x <= b"

    def __post_init__(self) -> None:
        listed = _listed(self.scenarios)
        _, (b, A) = checks.aligned({"b": (self.b, 0), "A": (self.A, 0)})
        on_x = {"c": (self.c, 0), "A": (A, 1)}
        labelled = {s: x for s, each in enumerate(listed) if (x := each._labels["x"]) is not None}
        for s, x in labelled.items():  # the places of T's columns, to be put in order with c
            on_x[f"scenarios[{s}].T"] = pd.Series(range(len(x)), x), 0
        order, (c, A, *places) = checks.aligned(on_x, self.names)
        for (s, x), columns in zip(labelled.items(), places, strict=True):
            if not x.equals(order):
                T, labels = listed[s].T[:, columns.to_numpy()], listed[s]._labels | {"x": order}
                listed[s] = replace(listed[s], T=T, _labels=labels)

        c = checks.vector("c", c)
        A, b = checks.first_stage_rows(A, b, len(c))
        for s, each in enumerate(listed):
            checks.require_shape(f"scenarios[{s}].T", each.T, ("h", len(each.h)), ("c", len(c)))
        names = checks.variable_names(self.names, len(c))
        _set_frozen(self, c=c, A=A, b=b, scenarios=tuple(listed), names=names, _order=order)
        p = checks.probabilities([each.probability for each in listed])
        first = Program.linear(c, A, -np.inf, b, 0, np.inf)
        blocks = [_block(each, chance, listed[0]) for each, chance in zip(listed, p, strict=True)]
        _set_frozen(self, _first=first, _blocks=blocks, _terms=Terms(dict.fromkeys(names, ())))


def _set_frozen(instance: object, **attributes: Any) -> None:
    for name, value in attributes.items():
        object.__setattr__(instance, name, value)


@functools.lru_cache(maxsize=64)
def _standard_limits(rows: int, columns: int) -> dict[str, Any]:
    limits = {"row_low": np.full(rows, -np.inf), "whole": np.zeros(columns, bool)}
    return limits | {"low": np.zeros(columns), "high": np.full(columns, np.inf)}


def _block(s: Any, probability: float, like: Any) -> Block:
    """Labelled rows and recourse go in the first scenario's order, so that they have a mean."""
    q, T, W, h = s.q, s.T, s.W, s.h
    if (rows := checks.places(s._labels["rows"], like._labels["rows"])) is not None:
        T, W, h = T[rows], W[rows], h[rows]
    if (columns := checks.places(s._labels["y"], like._labels["y"])) is not None:
        q, W = q[columns], W[:, columns]
    return Block(probability, q, T, W, row_high=h, **_standard_limits(*W.shape))


def _listed(scenarios: Iterable[Scenario]) -> list[Any]:
    listed = list(check_length("scenarios", scenarios)) if isinstance(scenarios, Iterable) else []
    if not listed or isinstance(scenarios, Mapping):
        raise CaseError("scenarios must be a list of one or more Scenario objects.")
    for s, scenario in enumerate(listed):
        if not isinstance(scenario, Scenario):
            raise CaseError(
                f"scenarios[{s}] is a {type(scenario).__name__}. "
                "Write Scenario(probability=..., q=..., T=..., W=..., h=...)."
            )
    return listed
