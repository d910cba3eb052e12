"""HiGHS, for linear programs, as a second opinion on integer ones, and as a stand-in."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from farmlib.common.arrays import Array
from farmlib.common.environment import in_browser
from farmlib.errors import SolveError
from farmlib.solvers.loading import load
from farmlib.solvers.program import NO_LIMITS, Answer, Limits, Program

_STATUS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    "kTimeLimit": "time_limit",
    "kSolutionLimit": "node_limit",
}
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
#: For a program that the usual settings got wrong.
STRICT: dict[str, Any] = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
#: For small integer programs that are solved again and again, where these cost more than they save.
LIGHT = {
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


class Highs:
    """A program held in HiGHS. After a change, the next solve starts from the last one's basis."""

    def __init__(self, program: Program, *, may_be_long: bool = False, **options: Any) -> None:
        self._highs, self._is_integer = load("highspy", "HiGHS").Highs(), program.whole.any()
        self.set(output_flag=False, mip_abs_gap=0.0, **options)
        matrix, by_rows, minimise = program.matrix, 2, 1
        status = self._highs.passModel(
            *(len(program.cost), matrix.shape[0], matrix.nnz, by_rows, minimise, program.constant),
            *(program.cost, program.low, program.high, program.row_low, program.row_high),
            *(matrix.indptr, matrix.indices, matrix.data, program.whole.astype(np.int32)),
        )
        self._refused = status.name == "kError"
        is_large = matrix.nnz > (2_000 if self._is_integer else 50_000)
        self._is_long = (may_be_long or is_large) and not in_browser()

    def add_squares(self, squares: Array) -> None:
        """Add ``squares.x**2 / 2`` to the objective."""
        (at,), triangular = np.nonzero(squares), 1
        starts = np.searchsorted(at, np.arange(len(squares) + 1)).astype(np.int32)
        status = self._highs.passHessian(
            len(squares), len(at), triangular, starts, at.astype(np.int32), squares[at]
        )
        self._refused |= status.name == "kError"

    def set_rows(self, rows: np.ndarray, low: Array, high: Array) -> None:
        self._highs.changeRowsBounds(len(rows), rows, low, high)

    def set_columns(self, low: Array, high: Array) -> None:
        """Change the bounds of the first few columns."""
        self._highs.changeColsBounds(len(low), np.arange(len(low), dtype=np.int32), low, high)

    def add_rows(self, matrix: Any, high: Array) -> None:
        low, parts = np.full(len(high), -np.inf), (matrix.indptr, matrix.indices, matrix.data)
        status = self._highs.addRows(len(high), low, high, matrix.nnz, *parts)
        self._refused |= status.name == "kError"

    def delete_rows(self, rows: np.ndarray) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        if basis is not None and basis.valid:
            self._highs.setBasis(basis)

    def set(self, **options: Any) -> None:
        """The ``LIGHT`` options only save time, so a version of HiGHS may lack any of them."""
        for name, value in options.items():
            if self._highs.setOptionValue(name, value).name == "kError" and name not in LIGHT:
                raise SolveError(f"HiGHS {self._highs.version()} does not take {name} = {value!r}.")

    def solve(self, limits: Limits = NO_LIMITS) -> Answer:
        """What HiGHS says, unchecked."""
        highs = self._highs
        if self._refused:
            return Answer("failed")
        self.set(time_limit=highs.getRunTime() + limits.seconds, mip_rel_gap=float(limits.gap))
        if limits.nodes is not None:
            self.set(mip_max_nodes=limits.nodes)
        self._run_in_thread(limits.tick) if self._is_long else highs.run()
        status, info = _STATUS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
        has_point = status == "optimal" or (self._is_integer and info.primal_solution_status == 2)
        if not has_point:
            return Answer(status, bound=math.inf if status == "infeasible" else -math.inf)
        solution = highs.getSolution()
        x: Array = np.array(solution.col_value)
        if self._is_integer:
            return Answer(status, x, info.mip_dual_bound, nodes=info.mip_node_count)
        return Answer(status, x, info.objective_function_value, np.array(solution.row_dual))

    def _run_in_thread(self, tick: Callable[[], None]) -> None:
        """Solve in another thread, so that this one can show progress and hear Ctrl+C.

        highspy's ``startSolve`` would do this, but it allows only one solve in the whole process.
        """
        highs, finished, cancelled = self._highs, threading.Event(), threading.Event()

        def work() -> None:
            try:
                highs.run()
                # Windows may hang if this thread ends with its scheduler. 1.15 has the second name.
                reset = getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler
                reset(False)
            finally:
                finished.set()

        def stop_if_cancelled(event: Any) -> None:
            event.interrupt(cancelled.is_set())

        checkpoints = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        for checkpoint in checkpoints:
            checkpoint.subscribe(stop_if_cancelled)
        worker = threading.Thread(target=work, daemon=True)
        try:
            worker.start()
            while not finished.wait(0.2):
                tick()
        finally:
            cancelled.set()
            if worker.is_alive():
                worker.join()
            for checkpoint in checkpoints:
                checkpoint.unsubscribe(stop_if_cancelled)
