"""A problem as the solvers take it, what they give back, and how an answer is checked."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.errors import SolveError

#: The error of one sum, as a share of the sizes of its terms: a few units in a float's last place.
SUM_ERROR = 1e-15
#: What a longer calculation may leave in place of 0, as a share of the numbers beside it, or of 1.
ROUNDED_ZERO = 1e-13
#: How far two calculations of the same bound may differ, as a share of that bound.
_SAME_BOUND = 1e-11

_NO_SOLUTION = {
    "infeasible": "The problem is infeasible: no point meets all its constraints.",
    "unbounded": "The problem is unbounded: its objective can be improved without end.",
    "time_limit": "The time limit came before any solution was found. Allow more time.",
    "node_limit": "The node limit came before any solution was found. Allow more nodes.",
    "failed": "The solver reached no verdict that stands checking. The problem may be badly "
    "scaled: choose units that bring its numbers closer to 1.",
}


def failure(status: str) -> SolveError:
    return SolveError(_NO_SOLUTION.get(status, f"The solver stopped with status {status}."), status)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``constant + cost.x``, within limits on each row of ``matrix x`` and on each x.

    The entries of x marked in ``whole`` are integers. Each of the ``cones`` lists some entries, of
    which the first is at least the length of the rest.
    """

    cost: Array
    matrix: Any  # sparse, by rows
    row_low: Array
    row_high: Array
    low: Array
    high: Array
    whole: np.ndarray
    _: KW_ONLY
    constant: float = 0.0
    cones: tuple[np.ndarray, ...] = ()

    def __post_init__(self) -> None:
        # A browser's NumPy counts in 32 bits, and refuses the 64-bit places that CVXPY gives.
        if self.matrix.indptr.itemsize > np.dtype(np.intp).itemsize:
            self.matrix.indptr = self.matrix.indptr.astype(np.intp)
            self.matrix.indices = self.matrix.indices.astype(np.intp)

    @classmethod
    def linear(
        cls, cost: Array, matrix: Any, row_low: Any, row_high: Any, low: Any, high: Any
    ) -> "Program":
        """A program with no integers. A number stands for the same limit on every row or entry."""
        (rows, columns), matrix = matrix.shape, sparse.csr_array(matrix)
        row_low, row_high = (np.full(rows, limit, float) for limit in (row_low, row_high))
        low, high = (np.full(columns, limit, float) for limit in (low, high))
        return cls(cost, matrix, row_low, row_high, low, high, np.zeros(columns, bool))

    @cached_property
    def sizes(self) -> Any:
        """The matrix without its signs."""
        return abs(self.matrix)

    @cached_property
    def transposes(self) -> tuple[Any, Any]:
        """The matrix and its sizes, ready to be multiplied by duals."""
        return self.matrix.T, self.sizes.T

    def but(self, **vectors: Any) -> "Program":
        """The same matrix, and all that is known of it, with other costs or limits."""
        other = copy.copy(self)
        vars(other).update(vectors, sizes=self.sizes, transposes=self.transposes)
        return other

    def relaxed(self) -> "Program":
        return replace(self, whole=np.zeros_like(self.whole))

    def without_costs(self) -> "Program":
        return replace(self, cost=np.zeros_like(self.cost), constant=0.0)

    def uncrossed(self) -> "Program":
        """The same, except that bounds which cross only by rounding meet at one point."""
        if not self.has_crossed_bounds:
            return self
        meet = np.isclose(self.low, self.high, rtol=_SAME_BOUND, atol=ROUNDED_ZERO)
        return replace(self, high=np.where(meet & (self.low > self.high), self.low, self.high))

    @property
    def has_crossed_bounds(self) -> bool:
        return bool((self.low > self.high).any())

    def value(self, x: Array) -> float:
        return float(self.constant + self.cost @ x)

    def snapped(self, x: Array) -> Array:
        """The nearest point that is within the bounds and whole where it should be."""
        x = np.clip(x, self.low, self.high)
        return np.where(self.whole, x.round(), x) + 0.0

    def excess(self, x: Array) -> Array:
        """By how much x breaks each row."""
        activity = self.matrix @ x
        return np.maximum(self.row_low - activity, activity - self.row_high).clip(0)

    def misses(self, x: Array) -> Array:
        """The excess, where it is more than a solver's tolerance explains.

        The tolerance comes from the row's continuous terms. Terms in whole numbers are exact but
        for rounding, so a big M on a binary buys a row no slack.
        """
        miss = self.excess(x)
        slack = 1e-7 * (self.sizes @ np.where(self.whole, 0, 1 + np.abs(x)))
        slack += SUM_ERROR * (self.sizes @ np.abs(x)) + 1e-9
        return np.where(miss <= slack, 0, miss)

    def costly_error(self, x: Array, duals: Array | float = 0) -> float:
        """The largest error in a row that is more than rounding, and could change the value.

        A solver may break a row by 1e-7. With a penalty of 1e7 on that row, it saves a whole unit.
        A row with a dual is also in error if it falls short of the limit that the dual presses on.
        """
        activity, size = self.matrix @ x, self.sizes @ np.abs(x)
        low = np.where(duals < 0, self.row_high, self.row_low)
        high = np.where(duals > 0, self.row_low, self.row_high)
        error = np.maximum(low - activity, activity - high)
        error[error <= SUM_ERROR * size + 1e-20] = 0
        if not error.any():
            return 0.0
        entries = np.where(self.sizes.data, self.sizes.data, np.inf)
        price = (np.abs(self.cost[self.sizes.indices]) / entries).max(initial=0)
        is_costly = error * price > 1e-9 * (np.abs(self.cost) @ np.abs(x))
        return float(error[is_costly | (error > 1e-9 * size + ROUNDED_ZERO)].max(initial=0))

    def magnified(self, x: Array, zoom: float) -> "Program":
        """The program whose variables are the steps from x, multiplied by ``zoom``."""
        taken = self.matrix @ x
        return self.but(
            row_low=(self.row_low - taken) * zoom,
            row_high=(self.row_high - taken) * zoom,
            low=(self.low - x) * zoom,
            high=(self.high - x) * zoom,
        )

    def holds(self, x: Array) -> bool:
        outside = (
            np.linalg.norm(x[cone[1:]]) * (1 - 1e-6) > x[cone[0]] + 1e-6 for cone in self.cones
        )
        return not (self.misses(x).any() or any(outside))

    def with_integers_fixed(self, x: Array) -> "Program":
        """What is left to choose. The integers' terms move to the right-hand side, exactly."""
        fixed = np.where(self.whole, x, 0)
        taken, free = self.matrix @ fixed, ~self.whole
        rounding = SUM_ERROR * (self.sizes @ np.abs(fixed))
        matrix = sparse.csr_array(self.matrix * free)
        matrix.eliminate_zeros()
        return replace(
            self.relaxed(),
            matrix=matrix,
            row_low=self.row_low - taken - rounding,
            row_high=self.row_high - taken + rounding,
            low=np.where(free, self.low, x),
            high=np.where(free, self.high, x),
        )


class Answer(NamedTuple):
    """How a solve ended. ``duals`` say how fast the optimum rises with each row's limit."""

    status: str
    x: Any = None
    bound: float = -math.inf
    duals: Any = None
    nodes: int = 0


@dataclass(frozen=True)
class Limits:
    """When a solver must stop. ``deadline`` is on the clock of ``time.monotonic``.

    HiGHS calls ``tick`` now and then during a long solve.
    """

    deadline: float = math.inf
    gap: float = 0.0
    nodes: int | None = None
    scip_params: dict[str, Any] = field(default_factory=dict)
    tick: Callable[..., None] = lambda: None

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)


NO_LIMITS = Limits()
