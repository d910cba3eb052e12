"""The mean-CVaR objective, which is itself a mean once it has a threshold.

The mean of the highest ``tail`` of a cost g is the least value of t + E[max(g - t, 0)] / tail. So t
joins the first stage, and each scenario gains an excess u >= 0 with a row g - t - u <= 0. The cost
that all scenarios share adds to the mean and to the CVaR alike, and is left out of g.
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

    def threshold(self, costs: Array, p: Array) -> float:
        """The best threshold for these costs: their value at risk."""
        return -float(np.quantile(-costs, self.tail, weights=p, method="inverted_cdf"))

    def of(self, costs: Array, p: Array, threshold: float | None = None) -> float:
        """The objective of these costs, at their best threshold or at a given one."""
        t = self.threshold(costs, p) if threshold is None else threshold
        if costs.max() == math.inf or t == -math.inf:
            return math.inf if costs.max() == math.inf else t
        mean = p[p > 0] @ costs[p > 0] if self.weight < 1 else 0
        cvar = t + p @ np.maximum(costs - t, 0) / self.tail
        return float((1 - self.weight) * mean + self.weight * cvar)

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
                old, row = sparse.csr_array(matrix), np.append(costs / unit, -1)
                data, at = np.append(old.data, row[row != 0]), np.append(old.indices, row.nonzero())
                shape = old.shape[0] + 1, len(row)
                made[key] = sparse.csr_array((data, at, np.append(old.indptr, len(data))), shape)
            return made[key]

        def extended(b: Block) -> Block:
            c, constant = b.extra_costs(first)
            ends = {"row_low": -np.inf, "row_high": -constant / unit}
            ends |= {"low": 0, "high": np.inf, "whole": False}
            longer: Any = {key: np.append(getattr(b, key), end) for key, end in ends.items()}
            q = np.append((1 - self.weight) * b.q, unit * self.weight / tail)
            T, W = bordered(b.T, b.c, c), bordered(b.W, b.q, b.q)
            return Block(b.probability, q, T, W, **longer, in_order=b.in_order)

        t = Program.linear(np.array([unit * self.weight]), np.zeros((0, 1)), 0, 0, -np.inf, np.inf)
        wider = joined(first, sparse.csr_array((0, len(first.cost))), t)
        return ScaledProblem.of(wider, [extended(block) for block in blocks])
