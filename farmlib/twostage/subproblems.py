"""The second stage: what a plan costs in each scenario, and the cuts that its duals give."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from farmlib.common.arrays import Array
from farmlib.solvers import integer, linear
from farmlib.solvers.highs import LIGHT, Highs
from farmlib.solvers.program import Answer, Limits, Program, failure
from farmlib.solvers.scaling import is_tame
from farmlib.twostage.blocks import Batch, ScaledProblem

#: Batches keep a solver of their own, ready to go on, up to so many rows and columns in all. The
#: rest keep only their last basis, which takes little memory.
LIVE_SIZE = 500_000


class Evaluation(NamedTuple):
    """The second stage's answer, with a cut ``constant + slope.x`` for each scenario.

    If ``feasible``, ``values`` are the recourse costs and each cut lies below its scenario's cost.
    If not, ``values`` are the shortfalls, and each cut is at most 0 wherever recourse exists.
    """

    feasible: bool
    values: Array
    constants: Array
    slopes: Array


class NoOptimum(Exception):
    """The problem is infeasible or unbounded. Its extensive form can say which, and why."""


def is_violated(excess: Array, size: Array, least: float) -> Any:
    """Whether rows whose terms have this size are broken by more than a solver's tolerance.

    The tolerance shrinks with a small row, down to the ``least`` amount in the problem.
    """
    return excess > 2e-7 * np.clip(size, least, 1) + 1e-11 * size


def solve_fully(program: Program, limits: Limits) -> Answer:
    """A program of either kind, solved to the end."""
    if not program.whole.any():
        return linear.solve(program, limits)
    # With no limit on an integer, the light settings can branch for ever.
    is_free = (program.whole & np.isinf(program.low) & np.isinf(program.high)).any()
    answer = integer.solve(program, limits, highs_first={} if is_free else LIGHT)
    if answer.status == "time_limit":
        raise failure("time_limit")
    return answer


class SecondStage:
    """Every scenario's problem, each starting from where its last solve ended."""

    def __init__(self, problem: ScaledProblem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        stages = [batch.second_stage for batch in problem.batches]
        if any(program.has_crossed_bounds for program in (problem.first, *stages)):
            raise NoOptimum  # no cut can mend that
        room = np.cumsum([sum(program.matrix.shape) for program in stages])
        self._solvers = [
            _BatchSolver(batch, used <= LIVE_SIZE, problem.least[0])
            for batch, used in zip(problem.batches, room, strict=True)
        ]

    def at(self, x: Array, *, ray: bool = False) -> Evaluation:
        """Solve them at x, with any integers relaxed; or with ``ray``, far out towards x."""
        answers, basis, limits = [], None, self.limits
        for solver in self._solvers:
            limits.tick()
            answers.append(solver.along_ray(x, limits) if ray else solver.at(x, limits, basis))
            basis = solver.basis
        feasible = all(answer.feasible for answer in answers)
        tables = ([t * (answer.feasible == feasible) for t in answer[1:]] for answer in answers)
        return Evaluation(feasible, *map(np.concatenate, zip(*tables, strict=True)))

    def integer_costs(self, x: Array, relaxed: Evaluation) -> Array | None:
        """The costs with the integers whole, just after :meth:`at` gave them relaxed."""
        values = relaxed.values.copy()
        for s, solver in enumerate(self._solvers if self.problem.has_integer_recourse else ()):
            self.limits.tick()
            program = solver.batch.at(x)
            y = program.snapped(solver.y)
            if not (np.allclose(y, solver.y, 0, 1e-9) and program.holds(y)):
                if (y := solve_fully(program, self.limits).x) is None:
                    return None
            values[s] = program.value(y)
        return values

    def expected_cost(self, x: Array, relaxed: Evaluation) -> float:
        """The cost of a plan that the first stage allows, just after :meth:`at` has solved it."""
        values = self.integer_costs(x, relaxed) if relaxed.feasible else None
        return math.inf if values is None else self.problem.cost(x, values)


class _BatchSolver:
    def __init__(self, batch: Batch, stays_live: bool, least_amount: float) -> None:
        self.batch, self.stays_live, self.is_tame = batch, stays_live, is_tame(batch.second_stage)
        self.least_amount = least_amount
        self.relaxed = replace(batch, second_stage=batch.second_stage.relaxed())
        self.highs: Highs | None = None
        self.basis: Any = None
        self.y = np.zeros(0)
        self._moving = np.unique(batch.T.tocoo().row).astype(np.int32)  # the rows that hold x
        self._transposed_T = batch.spread_T().T

    def at(self, x: Array, limits: Limits, neighbours_basis: Any) -> Evaluation:
        program = self.relaxed.at(x)
        best = self._warm_started(program, limits, neighbours_basis) if self.is_tame else None
        feasible, values, duals = self._cost_or_shortfall(program, best, x, limits)
        slopes = self._slopes(duals)
        return Evaluation(feasible, values, values - slopes @ x, slopes)

    def along_ray(self, ray: Array, limits: Limits) -> Evaluation:
        """Far out, the limits drop away. The duals there still give a cut for the true limits."""
        batch, true = self.batch, self.batch.second_stage
        program = replace(batch, second_stage=linear.directions(true)).at(ray)
        feasible, values, duals = self._cost_or_shortfall(program, None, ray, limits)
        reduced = true.cost * feasible - duals @ true.matrix
        constants = _dual_value(batch.row_owner, duals, true.row_low, true.row_high, batch.count)
        constants += _dual_value(batch.column_owner, reduced, true.low, true.high, batch.count)
        return Evaluation(feasible, values, constants, self._slopes(duals))

    def _warm_started(self, program: Program, limits: Limits, neighbours: Any) -> Answer | None:
        if highs := self.highs:
            rows = self._moving
            highs.set_rows(rows, program.row_low[rows], program.row_high[rows])
        else:
            highs = Highs(program, presolve="off")
            highs.basis = self.basis or neighbours
        best = linear.again(highs, program, limits)
        if not self.highs:
            self.highs, self.basis = highs if self.stays_live else None, highs.basis
        return best

    def _cost_or_shortfall(
        self, program: Program, best: Answer | None, x: Array, limits: Limits
    ) -> tuple[bool, Any, Array]:
        """Whether there is a recourse, each scenario's cost or shortfall, and the duals."""
        batch = self.batch
        if best is None:
            nearest = linear.shortfall(program, limits)
            short = program.excess(nearest.x)
            size = abs(batch.T) @ np.abs(x) + np.abs(program.matrix @ nearest.x)
            if (broken := is_violated(short, size, self.least_amount)).any():
                is_short = np.bincount(batch.row_owner, broken, batch.count) > 0
                gaps = np.bincount(batch.row_owner, short, batch.count)
                return False, gaps * is_short, nearest.duals * is_short[batch.row_owner]
            # If x lies on the edge of what is feasible, only rounding has put it outside.
            give = (short + 1e-15 * size) * short.any()
            eased = program.but(row_low=program.row_low - give, row_high=program.row_high + give)
            best = linear.solve(eased, limits)
        if best.x is None:
            raise NoOptimum if best.status == "unbounded" else failure("failed")
        self.y = best.x
        return True, np.bincount(batch.column_owner, program.cost * best.x, batch.count), best.duals

    def _slopes(self, duals: Array) -> Array:
        return -(self._transposed_T @ duals).reshape(self.batch.count, -1) + 0.0


def _dual_value(owner: np.ndarray, duals: Array, low: Array, high: Array, count: int) -> Any:
    """For each scenario, the sum of its duals times the limits that they press on."""
    limit = np.where(duals > 0, low, high)
    return np.bincount(owner, duals * np.where(np.isfinite(limit), limit, 0), count) + 0.0
