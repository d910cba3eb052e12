"""The form that every method works on: a first stage, and a block of data for each scenario."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.solvers.program import Program
from farmlib.solvers.scaling import sizes

BATCH_SIZE = 2_000  # rows and columns: enough that Python's share of a solve is small


class Block(NamedTuple):
    """One scenario: y costs ``q.y``, with limits on each row of ``T x + W y`` and on each y.

    The matrices are dense, or sparse by rows. Scenarios that agree on an array share one copy.
    """

    probability: float
    q: Array
    T: Any
    W: Any
    row_low: Array
    row_high: Array
    low: Array
    high: Array
    whole: np.ndarray
    c: Array | None = None  # the cost of x in this scenario, where that is random too
    in_order: bool = True  # whether its rows are known to match the other scenarios', one by one
    constant: float | None = None  # of its objective, where that is random too

    def extra_costs(self, first: Program) -> tuple[Array, float]:
        """How far its cost of x and its constant lie above their means, which ``first`` has."""
        c = first.cost if self.c is None else self.c
        return c - first.cost, 0.0 if self.constant is None else self.constant - first.constant


@dataclass(frozen=True, eq=False)
class Batch:
    """Some scenarios as one system: their T one above another, and their W along a diagonal."""

    scenarios: slice
    count: int
    T: Any
    second_stage: Program  # at x = 0, and not weighted by probability
    row_owner: np.ndarray  # each row's scenario, counted from the batch's first
    column_owner: np.ndarray

    def at(self, x: Array) -> Program:
        taken, second = self.T @ x, self.second_stage
        left = np.array([second.row_low, second.row_high]) - taken
        left[np.abs(left) <= 1e-15 * np.abs(taken)] = 0  # a limit that is used up exactly
        return second.but(row_low=left[0], row_high=left[1])

    def spread_T(self) -> Any:
        """T along a diagonal too, as if each scenario had a copy of x of its own."""
        T, size = self.T.tocoo(), self.T.shape[1]
        entries = (T.data, (T.row, T.col + size * self.row_owner[T.row]))
        return sparse.csr_array(entries, shape=(T.shape[0], self.count * size))


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """A problem to be minimised, in units that suit a solver, whose tolerances are absolute.

    Amounts and costs that are tiny are scaled up: x and y here are multiples of ``amount``, and
    total costs of ``unit``. A scenario of probability 0 has its costs set to 0.
    """

    first: Program
    blocks: Sequence[Block]  # as they were given; :meth:`batch` scales them
    p: Array
    unit: float
    amount: float

    @classmethod
    def of(cls, first: Program, blocks: Sequence[Block]) -> "ScaledProblem":
        p, some = np.array([b.probability for b in blocks]), blocks[:: 1 + len(blocks) // 50]
        cost_scale = _common_scale(sizes(first.cost, *(b.q for b in some)))
        rows = _row_scales(first.matrix)
        problem = cls(_scaled(first, rows, 1, 1), blocks, p / p.sum(), 1.0, 1.0)
        amount = 1.0
        if not problem.has_integers:
            sample = problem.only(some).extensive_form()
            largest = _row_largest(sample.matrix)
            limits = np.array([sample.row_low, sample.row_high]) / np.where(largest, largest, 1)
            amount /= _common_scale(sizes(*limits, sample.low, sample.high))
        first = _scaled(first, rows, cost_scale, amount)
        return replace(problem, first=first, unit=amount / cost_scale, amount=amount)

    @cached_property
    def has_integer_recourse(self) -> bool:
        return bool(np.concatenate([block.whole for block in self.blocks]).any())

    @property
    def has_integers(self) -> bool:
        return bool(self.first.whole.any()) or self.has_integer_recourse

    @cached_property
    def least(self) -> tuple[float, float]:
        """The smallest amount and cost in some of the scenarios: beside these, 0 is judged."""
        sample = self.only(self.blocks[:: 1 + len(self.blocks) // 50]).extensive_form()
        amounts = sizes(sample.row_low, sample.row_high, sample.low, sample.high)
        # Not beside the largest: next to a loose limit, a real amount would pass for a zero.
        return min(_smallest(amounts, beside=1), 1), min(_smallest(sizes(sample.cost), beside=1), 1)

    def cost(self, x: Array, recourse: Array) -> float:
        """The expected cost of a plan, given what its recourse costs in each scenario."""
        return self.first.value(x) + float(self.p @ recourse)

    def only(self, blocks: Sequence[Block]) -> "ScaledProblem":
        """The same first stage and units, with other scenarios, each of weight 1."""
        return replace(self, blocks=blocks, p=np.ones(len(blocks)))

    def batch(self, scenarios: slice) -> Batch:
        blocks = self.blocks[scenarios]
        T, W = (_stacked([getattr(b, key) for b in blocks], key == "W") for key in "TW")
        rows, columns = np.array([b.W.shape for b in blocks]).T
        row_owner, column_owner = (np.repeat(np.arange(len(blocks)), n) for n in (rows, columns))
        keys = ("q", "row_low", "row_high", "low", "high", "whole")
        q, *limits = (np.concatenate([getattr(b, key) for b in blocks]) for key in keys)
        second = Program(q * (self.p[scenarios] > 0)[column_owner], W, *limits)
        scales = _row_scales(T, W)
        second = _scaled(second, scales, self.amount / self.unit, self.amount)
        return Batch(
            scenarios, len(blocks), _scaled_rows(T, scales), second, row_owner, column_owner
        )

    @cached_property
    def batches(self) -> list[Batch]:
        """The scenarios in runs of about one size. With integer recourse, each goes alone."""
        mean_size = np.mean([sum(block.W.shape) for block in self.blocks])
        step = 1 if self.has_integer_recourse else max(1, int(BATCH_SIZE / max(mean_size, 1)))
        return [self.batch(slice(start, start + step)) for start in range(0, len(self.p), step)]

    def extensive_form(self) -> Program:
        batch = self.batch(slice(0, len(self.p)))
        weighted = batch.second_stage.cost * self.p[batch.column_owner]
        return joined(self.first, batch.T, replace(batch.second_stage, cost=weighted))

    def mean(self) -> "ScaledProblem | None":
        """The mean-value problem, in which every number is the mean, if the scenarios have one."""
        likely, p = [b for b in self.blocks if b.probability > 0], self.p[self.p > 0]
        if not all(_can_average(likely[0], block) for block in likely):
            return None
        means: dict[str, Any] = {}
        for key in ("q", "T", "W", "row_low", "row_high", "low", "high"):
            arrays, which = _distinct([getattr(block, key) for block in likely])
            if len(arrays) > 1:
                means[key] = sum(w * a for w, a in zip(np.bincount(which, p), arrays, strict=True))
        return self.only([likely[0]._replace(probability=1.0, c=None, constant=None, **means)])


def _can_average(one: Block, other: Block) -> bool:
    """Whether each entry means the same in both. Rows in an unknown order must agree in sign."""

    def form(block: Block) -> Iterator[Any]:
        yield block.whole
        if not block.in_order:
            yield np.isfinite(block.row_low)
            for matrix in block.T, block.W:
                yield from (matrix.indptr, matrix.indices, matrix.data > 0)

    return one.W.shape == other.W.shape and all(map(np.array_equal, form(one), form(other)))


def joined(first: Program, T: Any, second: Program, copies: int = 1) -> Program:
    """So many copies of the first program, and then the second, whose rows gain the terms T x."""
    top = sparse.kron(sparse.eye_array(copies), first.matrix, "csr") if copies > 1 else first.matrix
    blank = sparse.csr_array((top.shape[0], len(second.cost)))
    rows = [sparse.hstack(pair, "csr") for pair in ((top, blank), (T, second.matrix))]
    keys = ("cost", "row_low", "row_high", "low", "high", "whole")
    cost, *limits = (np.r_[np.tile(getattr(first, k), copies), getattr(second, k)] for k in keys)
    matrix = sparse.csr_array(sparse.vstack(rows, "csr"))
    return Program(cost, matrix, *limits, constant=first.constant)


def _distinct(arrays: list[Any]) -> tuple[list[Any], list[int]]:
    """Each array once, however many scenarios share it, and which of these each scenario has."""
    distinct = {id(array): array for array in arrays}
    place = {key: n for n, key in enumerate(distinct)}
    return list(distinct.values()), [place[id(array)] for array in arrays]


def _stacked(matrices: list[Any], diagonal: bool) -> Any:
    """The matrices one above another. Each distinct one is taken apart only once."""
    if len(matrices) == 1 and sparse.issparse(matrices[0]):
        return matrices[0]
    distinct, which = _distinct(matrices)
    apart = []
    for matrix in distinct:
        if sparse.issparse(matrix):
            apart.append((matrix.data, matrix.indices, np.diff(matrix.indptr)))
        else:
            rows, columns = matrix.nonzero()
            apart.append((matrix[rows, columns], columns, np.bincount(rows, minlength=len(matrix))))
    data, columns, counts = zip(*(apart[n] for n in which), strict=True)
    starts = np.cumsum([0, *(matrix.shape[1] * diagonal for matrix in matrices)])
    at = np.concatenate(columns) + np.repeat(starts[:-1], list(map(len, columns)))
    ends = np.r_[0, np.concatenate(counts).cumsum()]
    shape = len(ends) - 1, starts[-1] if diagonal else matrices[0].shape[1]
    return sparse.csr_array((np.concatenate(data), np.int32(at), np.int32(ends)), shape)


def _row_largest(*matrices: Any) -> Array:
    largest = np.zeros(matrices[0].shape[0])
    for matrix in matrices:
        rows = np.repeat(np.arange(len(largest)), np.diff(matrix.indptr).astype(np.intp))
        np.maximum.at(largest, rows, np.abs(matrix.data))
    return largest


def _row_scales(*matrices: Any) -> Array:
    largest = _row_largest(*matrices)
    return np.where(largest < 1e-3, _scale_up(largest), 1)


def _scaled_rows(matrix: Any, rows: Array) -> Any:
    return matrix if (rows == 1).all() else sparse.csr_array(sparse.diags_array(rows) @ matrix)


def _scaled(program: Program, rows: Array, cost: float, amount: float) -> Program:
    # An integer's bounds move in to whole numbers, unless they miss one only by rounding.
    whole_low = np.ceil(program.low - 1e-9 - 1e-15 * np.abs(program.low)) + 0.0
    whole_high = np.floor(program.high + 1e-9 + 1e-15 * np.abs(program.high))
    return replace(
        program,
        cost=program.cost * cost,
        constant=program.constant * cost / amount,
        matrix=_scaled_rows(program.matrix, rows),
        row_low=program.row_low * rows / amount,
        row_high=program.row_high * rows / amount,
        low=np.where(program.whole, whole_low, program.low / amount),
        high=np.where(program.whole, whole_high, program.high / amount),
    ).uncrossed()


def _scale_up(size: Any) -> Any:
    """The power of two that brings a size below 1 up to about 1, and leaves others alone."""
    return 2.0 ** np.clip(-np.frexp(size)[1], 0, 200)


def _smallest(values: Array, beside: float) -> float:
    """The smallest size that is more than a rounded zero, among numbers of the size ``beside``."""
    return values[values > 1e-14 * beside].min(initial=math.inf)


def _common_scale(values: Array) -> float:
    """One factor that brings the largest up to 1, and the smallest to 0.01 if there is room."""
    largest = values.max(initial=0)
    return float(
        _scale_up(np.clip(100 * _smallest(values, beside=largest), 1e-6 * largest, largest))
    )
