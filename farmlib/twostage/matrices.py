"""A problem stated as matrices, in the textbooks' standard form."""

import copy
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, check_length, check_number
from farmlib.solvers.program import Program
from farmlib.twostage import checks
from farmlib.twostage.blocks import Block
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import Terms


@dataclass(frozen=True, init=False, eq=False)
class Scenario:
    """One way the future may go: recourse ``y >= 0`` costs ``q.y``, with ``T x + W y <= h``.

    Scenarios may differ in all four arrays, and in their numbers of rows and recourse variables.
    A sparse matrix stays sparse, and scenarios with equal matrices hold one copy between them.
    """

    probability: float
    q: Array
    T: Any
    W: Any
    h: Array
    _labels: InitVar[Any] = None  # not a field, and yet dataclasses.replace hands it on

    def __init__(
        self,
        probability: float,
        q: ArrayLike,
        T: ArrayLike,
        W: ArrayLike,
        h: ArrayLike,
        _labels: Any = None,
    ) -> None:
        y, (q, W) = checks.aligned({"q": (q, 0), "W": (W, 1)})
        rows, (h, T, W) = checks.aligned({"h": (h, 0), "T": (T, 0), "W": (W, 0)})
        self.__dict__.update(
            probability=check_number("Scenario: probability", probability, high=1),
            q=checks.vector("Scenario: q", q),
            T=checks.shared(checks.numbers("Scenario: T", T)),
            W=checks.shared(checks.numbers("Scenario: W", W)),
            h=checks.vector("Scenario: h", h),
        )
        checks.require_shape("Scenario: W", self.W, ("h", len(self.h)), ("q", len(self.q)))
        labels = vars(self)["_labels"] = {"x": checks.labels(T, 1), "y": y, "rows": rows}
        sizes = {"x": self.T.shape[1:], "y": self.q.shape, "rows": self.h.shape}
        for key, old in (_labels or {}).items():
            if labels[key] is None and np.shape(old) == sizes[key]:
                labels[key] = old

    @property
    def _axes(self) -> dict[str, Any]:
        """The labels of x, y and the rows, where pandas gave any."""
        return vars(self)["_labels"]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class TwoStageLP(TwoStageProblem):
    """Minimise ``c.x + E[q.y]`` subject to ``A x <= b``, ``T x + W y <= h`` and ``x, y >= 0``.

    ``A`` and ``b`` may be left out, and ``names`` labels the entries of ``x`` in tables.
    Labelled pandas input is matched by its labels, and refused if they differ.
    """

    c: Array
    A: Any
    b: Array
    scenarios: tuple[Scenario, ...]
    names: tuple[str, ...]

    _no_first_stage = "no x >= 0 meets A x <= b"

    def __init__(
        self,
        *,
        c: ArrayLike,
        scenarios: Iterable[Scenario],
        A: ArrayLike | None = None,
        b: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        listed = list(_listed(scenarios))
        _, (b, A) = checks.aligned({"b": (b, 0), "A": (A, 0)})
        labelled = {s: each for s, each in enumerate(listed) if each._axes["x"] is not None}
        tables = {
            f"scenarios[{s}].T": (pd.DataFrame(each.T, columns=each._axes["x"]), 1)
            for s, each in labelled.items()
        }
        order, (c, A, *moved) = checks.aligned({"c": (c, 0), "A": (A, 1)} | tables, names)
        for (s, each), T in zip(labelled.items(), moved, strict=True):
            listed[s] = copy.copy(each)
            labels = each._axes | {"x": order}
            vars(listed[s]).update(T=checks.shared(checks.numbers("T", T)), _labels=labels)

        costs = checks.vector("c", c)
        rows, limits = checks.first_stage_rows(A, b, len(costs))
        for s, each in enumerate(listed):
            checks.require_shape(f"scenarios[{s}].T", each.T, ("h", len(each.h)), ("c", len(costs)))
        names = checks.variable_names(names, len(costs))
        vars(self).update(
            c=costs, A=rows, b=limits, scenarios=tuple(listed), names=names, _order=order
        )
        p = checks.probabilities([each.probability for each in listed])
        super().__init__(
            Program.linear(costs, rows, -np.inf, limits, 0, np.inf),
            [_block(each, chance, listed[0]) for each, chance in zip(listed, p, strict=True)],
            Terms(dict.fromkeys(names, ())),
        )


@functools.lru_cache(maxsize=64)
def _standard_limits(rows: int, columns: int) -> dict[str, Any]:
    limits = {"row_low": np.full(rows, -np.inf), "whole": np.zeros(columns, bool)}
    return limits | {"low": np.zeros(columns), "high": np.full(columns, np.inf)}


def _block(s: Scenario, probability: float, like: Scenario) -> Block:
    """Labelled rows and recourse go in the first scenario's order, so that they have a mean."""
    q, T, W, h = s.q, s.T, s.W, s.h
    if (rows := checks.places(s._axes["rows"], like._axes["rows"])) is not None:
        T, W, h = T[rows], W[rows], h[rows]
    if (columns := checks.places(s._axes["y"], like._axes["y"])) is not None:
        q, W = q[columns], W[:, columns]
    return Block(probability, q, T, W, row_high=h, **_standard_limits(*W.shape))


def _listed(scenarios: Iterable[Scenario]) -> tuple[Scenario, ...]:
    listed = tuple(check_length("scenarios", scenarios)) if isinstance(scenarios, Iterable) else ()
    if not listed or isinstance(scenarios, Mapping):
        raise CaseError("scenarios must be a list of one or more Scenario objects.")
    for s, scenario in enumerate(listed):
        if not isinstance(scenario, Scenario):
            raise CaseError(
                f"scenarios[{s}] is a {type(scenario).__name__}. "
                "Write Scenario(probability=..., q=..., T=..., W=..., h=...)."
            )
    return listed
