"""What the methods return: plain data that shows as a table in a notebook."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from farmlib.common.arrays import Array
from farmlib.common.summary import summary_html
from farmlib.twostage.blocks import ScaledProblem

MAX_SHOWN = 40  # entries of a plan, in a notebook


class ConvergenceWarning(UserWarning):
    """A method stopped before it had shown its plan to be optimal."""


class Terms(NamedTuple):
    """The user's names and sense. ``sign`` is -1 if she maximises, and 1 if she minimises."""

    shapes: Mapping[str, tuple[int, ...]]  # of the first-stage variables, in order
    sign: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each entry of x."""
        return tuple(
            name + (str(list(at)) if at else "")
            for name, shape in self.shapes.items()
            for at in np.ndindex(shape)
        )


class Progress:
    """The best plan and the bounds of a run, in scaled units, with a log in the user's."""

    def __init__(
        self, problem: ScaledProblem, terms: Terms, tolerance: float, tell: Callable[[str], None]
    ) -> None:
        self.problem, self.terms, self.tolerance, self.tell = problem, terms, tolerance, tell
        self.lower, self.upper = -math.inf, math.inf
        self.x = np.full(len(problem.first.cost), math.nan)
        self._bounds: list[float] = []
        self._history: list[dict[str, Any]] = []
        self._trials: list[Array] = []

    def offer(self, x: Array, cost: float) -> None:
        if cost < self.upper:
            self.x, self.upper = x, float(cost)
            self.bound_by(-math.inf)

    def bound_by(self, lower: float) -> None:
        """Take in a lower bound. Any bound that the best plan beats is false, and is dropped."""
        most = self.upper + self._slack(self.upper, max(self.tolerance, 1e-6))
        self._bounds = [bound for bound in (*self._bounds, float(lower)) if bound <= most]
        self.lower = min(max(self._bounds, default=-math.inf), self.upper)

    def _slack(self, cost: float, share: float) -> float:
        """A share of a cost. Neither a constant nor the choice of units can make it generous."""
        first = self.problem.first
        terms = first.cost * np.nan_to_num(self.x)
        size = np.abs(terms).sum() + abs(cost - first.constant - terms.sum())
        size = max(size, math.prod(self.problem.least))
        return float(share * min(size, max(1, abs(cost))) + 1e-15 * abs(first.constant))

    def are_close(self, lower: float, upper: float, within: float = 0) -> bool:
        return upper < math.inf and upper - lower <= self._slack(upper, within or self.tolerance)

    @property
    def has_met(self) -> bool:
        return self.are_close(self.lower, self.upper)

    def as_objective(self, cost: Any) -> Any:
        """A cost in the user's units and sense."""
        return self.terms.sign * self.problem.unit * cost + 0.0

    def as_plan(self, x: Array) -> Array:
        """A plan in the user's units, without the threshold of a CVaR, which comes last."""
        return x[: sum(map(math.prod, self.terms.shapes.values()))] * self.problem.amount

    @property
    def range(self) -> list[float]:
        return sorted([self.as_objective(self.lower), self.as_objective(self.upper)])

    def record(self, trial: Array, **row: Any) -> None:
        lower, upper = self.range
        self._history.append(row | {"lower": lower, "upper": upper})
        self._trials.append(self.as_plan(trial))
        self.tell(f"iteration {len(self._trials)}, from {lower:,.8g} to {upper:,.8g}")

    def fields(self, status: str, message: str) -> dict[str, Any]:
        """What every result holds."""
        ends = {"objective": self.as_objective(self.upper), "bound": self.as_objective(self.lower)}
        words = {"status": status, "message": message, "names": self.terms.names}
        return ends | words | {"x": self.as_plan(self.x), "_terms": self.terms}

    def tables(self, *columns: str) -> dict[str, Any]:
        """What the result of an iterative method adds."""
        index = pd.RangeIndex(1, len(self._trials) + 1, name="iteration")
        history = pd.DataFrame(self._history, index, list(columns))
        if "cost" in history:
            history["cost"] = self.as_objective(history["cost"])
        trials = pd.DataFrame(self._trials, index, self.terms.names, float)
        return {"iterations": len(index), "history": history, "trials": trials}


def _shown(value: float) -> str:
    return f"{value + 0:,.2f}" if abs(value) >= 100 else f"{round(value, 12) + 0:.6g}"


@dataclass(frozen=True, eq=False)
class Result:
    """A plan ``x``, its expected ``objective``, and a ``bound`` that no plan can beat.

    ``values`` has the plan by name and shape. ``status`` is "optimal", "time_limit", "gap_limit",
    "iteration_limit" or "stalled", and ``message`` says it in words. A method that stops before
    finding any feasible plan gives an infinitely bad objective, and an ``x`` of NaN.
    """

    objective: float
    x: Array
    bound: float
    status: str
    message: str = field(repr=False)
    names: tuple[str, ...] = field(repr=False)
    _terms: Terms | None = field(default=None, repr=False, kw_only=True)

    @property
    def values(self) -> dict[str, Any]:
        """Each first-stage variable under its name: a number, or an array of its own shape."""
        shapes = self._terms.shapes if self._terms else dict.fromkeys(self.names, ())
        parts = iter(np.split(self.x, np.cumsum([math.prod(shape) for shape in shapes.values()])))
        named = {name: next(parts).reshape(shape) for name, shape in shapes.items()}
        return {name: part if part.ndim else float(part) for name, part in named.items()}

    def _rows(self) -> dict[str, str]:
        shown = zip(self.names[:MAX_SHOWN], self.x, strict=False)
        plan = {f"plan: {name}": _shown(x) for name, x in shown}
        if len(self.x) > MAX_SHOWN:
            plan["plan: the rest"] = f"{len(self.x) - MAX_SHOWN:,} more, in .values"
        is_profit = self._terms and self._terms.sign < 0
        words = ("expected value", "upper bound") if is_profit else ("expected cost", "lower bound")
        ends = dict(zip(words, map(_shown, (self.objective, self.bound)), strict=True))
        return plan | ends | {"status": f"{self.status}. {self.message}"}

    def _repr_html_(self) -> str:
        return summary_html(self._rows())


@dataclass(frozen=True, eq=False)
class _Iterated(Result):
    iterations: int
    history: pd.DataFrame = field(repr=False)
    trials: pd.DataFrame = field(repr=False)

    def _rows(self) -> dict[str, str]:
        return super()._rows() | {"iterations": f"{self.iterations:,}"}


@dataclass(frozen=True, eq=False)
class LShapedResult(_Iterated):
    """A :class:`Result`, with the number of ``iterations`` and three tables.

    ``history`` has a row for each iteration: the best ``lower`` and ``upper`` bounds so far, the
    trial plan's ``cost``, the number of ``cuts`` added, and the ``step``: "optimality",
    "feasibility", or "ray" when the master was unbounded. With integers it may be "relaxation",
    which gives cuts but no cost, or "integer". ``trials`` has the master's plan in each iteration,
    or for a ray its direction.

    ``cuts`` has a row for each cut, read as ``constant + slope.x <= 0`` for feasibility, and
    otherwise ``constant + slope.x <= theta`` (``>=`` when maximising). Its ``scenario`` is missing
    for a single cut, and is the first of the group where scenarios were pooled.
    """

    cuts: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False)
class HedgingResult(_Iterated):
    """A :class:`Result`, with the number of ``iterations`` and what happened in them.

    ``history`` has a row for each iteration: the best ``lower`` (Lagrangian) and ``upper`` bounds
    so far, the ``penalty``, the ``primal_residual`` (how far the copies are from their average) and
    the ``dual_residual`` (how far the average moved, times the penalty). ``trials`` has the average
    plan in each iteration. ``prices`` has the last prices on non-anticipativity, a row for each
    scenario. They average to 0 under ``weights``: the probabilities, except that a scenario with
    under a quarter of an equal share is raised to about that, and its recourse cost cut to match.
    """

    prices: pd.DataFrame = field(repr=False)
    weights: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class InformationValue:
    """Four objectives, of which ``wait_and_see``, ``stochastic`` and ``mean_value_result`` go from
    best to worst.

    ``mean_value`` is what the mean-value problem promises, and ``mean_value_result`` is what its
    plan ``mean_value_x`` gives on meeting the scenarios. ``note`` explains a VSS that is infinite
    (that plan is infeasible, or there is none) or NaN (the scenarios differ in size).
    """

    stochastic: float
    wait_and_see: float
    mean_value: float
    mean_value_result: float
    x: Array
    mean_value_x: Array | None
    note: str
    _sign: float = field(default=1.0, repr=False, kw_only=True)

    @property
    def evpi(self) -> float:
        """The expected value of perfect information; infinite if a scenario alone is unbounded."""
        return self._sign * (self.stochastic - self.wait_and_see) + 0.0

    @property
    def vss(self) -> float:
        """The value of the stochastic solution: what it saves over the mean-value plan."""
        return self._sign * (self.mean_value_result - self.stochastic) + 0.0

    def _repr_html_(self) -> str:
        cost = "cost" if self._sign > 0 else "value"
        values = {
            f"{cost} with perfect information (wait-and-see)": self.wait_and_see,
            f"{cost} of the stochastic plan": self.stochastic,
            f"{cost} of the mean-value plan": self.mean_value_result,
            f"{cost} that the mean-value problem promises": self.mean_value,
            "EVPI": self.evpi,
            "VSS": self.vss,
        }
        rows = {name: _shown(value) for name, value in values.items()}
        return summary_html(rows | ({"note": self.note} if self.note else {}))
