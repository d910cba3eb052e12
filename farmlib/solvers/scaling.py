"""Better units for a program. Solvers' tolerances are absolute, and suit numbers near 1.

Take positive diagonal matrices R and C and a number k > 0, and put x = C z. These are equivalent:

    minimise c.x + d         subject to    a <= A x <= b,           low <= x <= high
    minimise k (C c.z + d)   subject to  R a <= R A C z <= R b,   C^-1 low <= z <= C^-1 high

Each feasible z gives a feasible x, at 1/k of its cost. So an optimal z gives the optimum x = C z,
and a bound is divided by k. A dual w_i of the second is the rate at which k times the optimum rises
with R_i b_i, so the dual of the first is R_i w_i / k. C is 1 for an integer, which so stays whole.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from farmlib.common.arrays import Array
from farmlib.solvers.program import ROUNDED_ZERO, Answer, Program

# These are logarithms to base 2, as are the amounts that they are compared with.
_ROUNDED_ZERO = round(np.log2(ROUNDED_ZERO))  # beside the largest amount in the whole program
_SURELY_MEANT = -30  # above about 1e-9 an amount is no rounded zero, however large the others
_NEGLIGIBLE = -40  # 1e-12 of a block's largest amount, or of 1 if that is less, sets no unit
_WIDEST_SPREAD = 13  # a block's unit is at most 8,192 times below its amounts' geometric mean


def sizes(*arrays: Array) -> Array:
    """The sizes of the numbers that are neither zero nor infinite."""
    values = np.abs(np.concatenate(arrays))
    return values[(values > 0) & (values < np.inf)]


def is_tame(program: Program) -> bool:
    """Whether its numbers lie where a solver's tolerances mean what they should."""
    entries, costs = sizes(program.matrix.data), sizes(program.cost)
    limits = sizes(program.row_low, program.row_high, program.low, program.high)
    return bool(
        np.all((entries >= 1e-5) & (entries <= 1e5))
        and np.all((limits >= 1e-5) & (limits <= 1e9))
        and (not len(costs) or 1e-3 <= costs.max() <= 1e7)
    )


class Units(NamedTuple):
    """The diagonals of R and C, and k. All are powers of two, so nothing is lost to rounding."""

    rows: Array
    columns: Array
    cost: float

    @classmethod
    def as_given(cls, program: Program) -> "Units":
        return cls(np.ones(len(program.row_low)), np.ones(len(program.cost)), 1.0)

    @classmethod
    def balanced(cls, program: Program) -> "Units":
        if program.cones:
            return cls.as_given(program)
        rows, columns = (2.0 ** shifts.round() for shifts in _log_factors(program))
        costs = sizes(program.cost * columns)
        smallest = max(costs.min(), 1e-6 * costs.max()) if len(costs) else 1.0
        return cls(rows, columns, float(2.0 ** -np.log2(smallest).round()))

    def apply(self, program: Program) -> Program:
        matrix = program.matrix.copy()
        matrix.data = matrix.data * np.repeat(self.rows, np.diff(matrix.indptr))
        matrix.data *= self.columns[matrix.indices]
        return replace(
            program,
            cost=program.cost * self.columns * self.cost,
            constant=program.constant * self.cost,
            matrix=matrix,
            row_low=program.row_low * self.rows,
            row_high=program.row_high * self.rows,
            low=program.low / self.columns,
            high=program.high / self.columns,
        )

    def inverse(self) -> "Units":
        return Units(1 / self.rows, 1 / self.columns, 1 / self.cost)

    def restore(self, answer: Answer) -> Answer:
        """An answer to the scaled program, as an answer to the original."""
        return answer._replace(
            x=None if answer.x is None else answer.x * self.columns,
            duals=None if answer.duals is None else answer.duals * self.rows / self.cost,
            bound=answer.bound / self.cost,
        )


def _log_factors(program: Program) -> tuple[Array, Array]:
    """The logarithms r and c of the factors for the rows and the columns.

    First, the sum of (log |A_ij| + r_i + c_j)^2 over the entries in continuous columns is minimised
    in r and in c by turns. In a connected block, adding t to each c and taking it from each r keeps
    those entries, but divides the limits and bounds by 2^t. So t makes the block's smallest amounts
    about 1, and a big M cannot shrink those that matter into the tolerance.
    """
    entries = sparse.coo_array(program.matrix)
    (m, n), (i, j), size = entries.shape, entries.coords, np.abs(entries.data)
    free = ~program.whole[j] & (size > 0)
    rows, columns, logs = np.zeros(m), np.zeros(n), np.log2(size[free])
    for _ in range(20):
        for shifts, owner in (rows, i[free]), (columns, j[free]):
            shifts -= _means(owner, logs + rows[i[free]] + columns[j[free]], len(shifts))

    links = sparse.coo_array((logs * 0 + 1, (i[free], m + j[free])), shape=(m + n, m + n))
    count, block = connected_components(links, directed=False)
    bounds = np.minimum(_logs(program.low), _logs(program.high))
    amounts = np.r_[_row_amounts(program, entries) + rows, bounds - columns]
    owner, amounts = block[np.isfinite(amounts)], amounts[np.isfinite(amounts)]
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    np.maximum.at(most, owner, amounts)
    real = amounts > np.minimum(most[owner], 0) + _NEGLIGIBLE
    real &= amounts > min(most.max() + _ROUNDED_ZERO, _SURELY_MEANT)
    np.minimum.at(least, owner[real], amounts[real])
    least = np.maximum(least, _means(owner[real], amounts[real], count) - _WIDEST_SPREAD)

    # Beside an integer, the amounts may all be big Ms. So there the user's own units are the limit.
    own = -_means(block[m:], columns, count)
    has_integers = np.bincount(block[i[program.whole[j]]], minlength=count) > 0
    least = np.where(has_integers | np.isinf(least), np.minimum(least, own), least)
    return rows - least[block[:m]], np.where(program.whole, 0, columns + least[block[m:]])


def _row_amounts(program: Program, entries: Any) -> Array:
    """The log of each row's least amount: a limit, an integer's term, or what those leave over."""
    on_whole = program.whole[entries.coords[1]]
    row, term = entries.coords[0][on_whole], entries.data[on_whole]
    least = np.full(entries.shape[0], np.inf)
    np.minimum.at(least, row, _logs(term))
    for limit in program.row_low, program.row_high:
        least = np.minimum(least, _logs(limit))
        left = limit[row] - term
        np.minimum.at(least, row, _logs(left * (np.abs(left) > 1e-14 * np.abs(term))))
    return least


def _logs(values: Array) -> Array:
    """The log of each size, or infinity for a zero, which says nothing of scale."""
    return np.log2(np.where(values == 0, np.inf, np.abs(values)))


def _means(owner: np.ndarray, values: Array, count: int) -> Array:
    return np.bincount(owner, values, count) / np.bincount(owner, minlength=count).clip(1)
