"""The mean-CVaR objective, which is itself a mean once it has a threshold.

By Rockafellar and Uryasev, the mean of the highest ``tail`` of a cost g is the least value, over
thresholds t, of t + E[max(g - t, 0)] / tail. So t joins the first stage, and each scenario gains an
excess u >= 0 with a row g - t - u <= 0. The part of the cost that is the same in every scenario
adds to the mean and to the CVaR alike, and is left out of g.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.solvers.program import Program
from farmlib.solvers.scaling import sizes
from farmlib.twostage.blocks import Block, ScaledProblem, joined


class MeanCVaR(NamedTuple):
    weight: float
    tail: float

    def __str__(self) -> str:
        return f"weight {self.weight:g} on the CVaR of the worst {self.tail:g}"

    def threshold(self, costs: Array, p: Array) -> float:
        """The best threshold for these costs: their value at risk."""
        worst_first = np.argsort(-costs)
        is_full = p[worst_first].cumsum() >= self.tail * (1 - 1e-10)
        return float(costs[worst_first[is_full.argmax()]])

    def of(self, costs: Array, p: Array, threshold: float | None = None) -> float:
        """The objective of these costs, at their best threshold or at a given one."""
        if costs.max() == math.inf:
            return math.inf
        costs, p = costs[p > 0], p[p > 0]
        if (t := self.threshold(costs, p) if threshold is None else threshold) == -math.inf:
            return t
        cvar = t + p @ np.maximum(costs - t, 0) / self.tail
        return float(
            cvar if self.weight == 1 else self.weight * cvar + (1 - self.weight) * p @ costs
        )

    def as_mean(self, first: Program, blocks: Sequence[Block]) -> ScaledProblem:
        """The problem whose expected cost is this objective. Its last x is the threshold."""
        # The methods take steps of one size in every x. So t and u count in units of a usual cost.
        usual = sizes(first.cost, *(block.q for block in blocks[:: 1 + len(blocks) // 50]))
        unit = 2.0 ** np.round(np.median(np.log2(usual))) if len(usual) else 1.0
        # Any tail up to the least probability gives the worst case, and a tiny one scales badly.
        tail = max(self.tail, min(block.probability for block in blocks if block.probability))
        made: dict[tuple[int, int], Any] = {}  # so that what the scenarios shared, they share still

        def bordered(matrix: Any, source: Array | None, costs: Array) -> Any:
            if (key := (id(matrix), id(source))) not in made:
                made[key] = _with_row(sparse.csr_array(matrix), np.append(costs / unit, -1))
            return made[key]

        def extended(block: Block) -> Block:
            c, constant = block.extra_costs(first)
            return Block(
                block.probability,
                np.append((1 - self.weight) * block.q, unit * self.weight / tail),
                bordered(block.T, block.c, c),
                bordered(block.W, block.q, block.q),
                np.append(block.row_low, -math.inf),
                np.append(block.row_high, -constant / unit),
                np.append(block.low, 0),
                np.append(block.high, math.inf),
                np.append(block.whole, False),
                in_order=block.in_order,
            )

        t = Program.linear(np.array([unit * self.weight]), np.zeros((0, 1)), 0, 0, -np.inf, np.inf)
        wider = joined(first, sparse.csr_array((0, len(first.cost))), t)
        return ScaledProblem.of(wider, [extended(block) for block in blocks])


def _with_row(matrix: Any, row: Array) -> Any:
    """A sparse matrix with one more column, and then this row below it."""
    (at,) = row.nonzero()
    data, columns = np.append(matrix.data, row[at]), np.append(matrix.indices, at)
    starts, shape = np.append(matrix.indptr, len(data)), (matrix.shape[0] + 1, len(row))
    return sparse.csr_array((data, columns.astype(np.int32), starts.astype(np.int32)), shape)
