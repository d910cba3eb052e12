"""From a CVXPY problem to a :class:`Program`, and back, by CVXPY's interface for custom solvers.

CVXPY negates an objective that is maximised, gives atoms such as abs variables of their own, and
stacks all the variables, each in Fortran order, into one x. Its standard form is

    minimise c.x + d   subject to   A x + s = b,   low <= x <= high,

where the slack s is 0 in the first rows, nonnegative in the next, and in second-order cones in the
last. So the Program's rows are A x = b, then A x <= b, then A x + s = b with s as new columns.

On the way back those columns are dropped, and CVXPY undoes its own steps. Its dual u belongs to the
Lagrangian c.x + u.(A x - b), so the optimum rises with b at the rate -u. An Answer's duals are that
rate, and are negated for CVXPY.
"""

import contextlib
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.eval_params import EvalParams
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from farmlib.errors import CaseError, SolveError
from farmlib.solvers.cvxpy_state import take_solution, without_values
from farmlib.solvers.expressions import (
    curved_parts,
    has_curved_constant,
    needs_helper_variables,
    require_values,
    walk,
)
from farmlib.solvers.index_lists import with_lists_by_axis
from farmlib.solvers.program import Answer, Program

_HARMLESS_WARNINGS = "(?s).*(SCIPY backend|order of the flatten|Reading from a sparse|not DPP)"


class _Receiver(ConicSolver):
    """A solver, as CVXPY sees it, that only takes the matrices and hands back an answer."""

    MIP_CAPABLE = BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, cp.SOC]

    def name(self) -> str:
        return "FARMLIB"

    def import_solver(self) -> None:
        pass

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(self, *_: Any, **__: Any) -> None:
        raise TypeError("farmlib.solvers calls the solver itself.")

    def invert(self, answer: Answer, inverse: Any) -> Solution:
        if answer.x is None:
            return failure_solution(answer.status)
        duals = None
        if answer.duals is not None:
            rows = inverse[self.EQ_CONSTR] + inverse[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(0 - answer.duals, utilities.extract_dual_value, rows)
        status = cp.OPTIMAL if answer.status == "optimal" else cp.USER_LIMIT
        return Solution(status, answer.bound, {inverse[self.VAR_ID]: answer.x}, duals, {})


class _ReceiverWithoutBounds(_Receiver):
    """The same, but every bound comes as a row, and CVXPY works out none of its own."""

    BOUNDED_VARIABLES = False


_WITH_BOUNDS, _WITHOUT_BOUNDS = _Receiver(), _ReceiverWithoutBounds()


def nonlinear_parts(problem: cp.Problem) -> str:
    """The names of what keeps CVXPY from turning a problem into a linear program."""
    names = curved_parts(problem)
    if names and problem.is_dcp():  # some are straight after all, such as a power of 1
        with contextlib.suppress(SolveError, CaseError):
            return names if Compiled(problem, bounds_as_rows=True).program.cones else ""
    return names


def _check(problem: cp.Problem, parts: list[Any]) -> None:
    require_values(problem)
    sets = {part.id for part in parts if isinstance(part, cp.FiniteSet)}
    if sets - {row.id for row in problem.constraints}:
        raise SolveError(
            "CVXPY ignores a FiniteSet inside indicator or partial_optimize. Put it among the "
            "problem's own constraints.",
            "unsupported",
        )


class Compiled:
    """A problem's :class:`Program`. That minimises, so ``sign`` is -1 if the problem maximises."""

    def __init__(self, problem: cp.Problem, *, bounds_as_rows: bool = False) -> None:
        parts = list(walk(problem))
        _check(problem, parts)
        self.given, self._problem = problem, with_lists_by_axis(problem, parts)
        # CVXPY would keep a term such as exp(parameter) as a cone, to reuse it with other values.
        as_numbers = bool(problem.parameters()) and has_curved_constant(parts)
        # For a solver that takes bounds, CVXPY works some out for its helper variables. They can
        # be wrong, as when it takes 0 times infinity for 0, and then they cut the optimum off.
        takes_bounds = not bounds_as_rows and not needs_helper_variables(parts)
        receiver = _WITH_BOUNDS if takes_bounds else _WITHOUT_BOUNDS
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", _HARMLESS_WARNINGS)
                with without_values(self._problem):
                    compiled = self._problem.get_problem_data(receiver, ignore_dpp=as_numbers)
        except cp.SolverError:
            raise SolveError(
                f"No solver here takes integers together with {curved_parts(problem)}. With "
                "integers, keep to linear terms, squares and norms, or use straight pieces.",
                "unsupported",
            ) from None
        data, self._chain, self._inverse = compiled
        self._layout = data["param_prob"]  # where each variable lies in x
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        self.program = _program(data, float(self._inverse[-1]["offset"]))

    def columns(self, variable: cp.Variable) -> np.ndarray | None:
        """Where a variable's entries lie in x, in C order, if they lie there as they are."""
        (kept, *_) = self._chain.compose_var_id_map().get(variable.id, [variable.id])
        start = self._layout.var_id_to_col.get(kept)
        if start is None or self._layout.id_to_var[kept].size != variable.size:
            return None
        return start + np.arange(variable.size).reshape(variable.shape, order="F").ravel()

    def linear_map(self, parameters: list[cp.Parameter]) -> tuple[Any, Any] | None:
        """How the Program depends on these parameters, or None if CVXPY has not kept track.

        The first matrix takes their entries, in Fortran order, and then a 1. It gives the costs,
        the constant, the entries of A and the rows' limits. The second has the shape of A, and says
        where each of its entries is in that list. CVXPY's own map gives [-A, b], column by column.
        """
        layout, starts = self._layout, self._layout.param_id_to_col
        parts = [*walk(self._problem), *self._problem.parameters(), *self._chain.reductions]
        is_hidden = any(isinstance(p, cp.FiniteSet | cp.CallbackParam | EvalParams) for p in parts)
        if is_hidden or any(each.id not in starts for each in parameters):
            return None
        fixed = np.ones(layout.total_param_size + 1)
        for each in layout.parameters:
            fixed[starts[each.id] : starts[each.id] + each.size] = np.ravel(each.value, order="F")
        chosen = np.concatenate([starts[each.id] + np.arange(each.size) for each in parameters])
        fixed[chosen] = 0
        (height, width), tensor = self.program.matrix.shape, sparse.coo_array(layout.A)
        of_b = np.int64(height) * width + np.arange(height)
        used, at = np.unique(np.r_[of_b, tensor.row], return_inverse=True)
        data = np.where(np.isin(tensor.row, of_b), tensor.data, -tensor.data)
        rest = sparse.csr_array((data, (at[height:], tensor.col)), (len(used), len(fixed)))
        whole = sparse.vstack([layout.q, rest], "csc")
        linear = sparse.hstack([whole[:, chosen], sparse.csc_array(whole @ fixed[:, None])], "csr")
        columns, rows = np.array(np.divmod(used[: len(used) - height], height), np.intp)
        places = width + 1 + np.arange(len(rows))
        return linear, sparse.csr_array((places, (rows, columns)), (height, width))

    def name(self, column: int) -> str:
        for variable in self._problem.variables():
            if (columns := self.columns(variable)) is not None and column in columns:
                at = np.unravel_index(np.argmax(columns == column), variable.shape)
                return variable.name() + (str([int(n) for n in at]) if at else "")
        return "an integer variable"

    def unpack(self, answer: Answer) -> None:
        """Leave the answer in the problem, as ``problem.solve`` would."""
        if answer.x is not None:
            answer = answer._replace(x=answer.x[: self._layout.x.size])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            self._problem.unpack_results(answer, self._chain, self._inverse)
        if self._problem is not self.given:
            take_solution(self.given, self._problem)


def _program(data: dict[str, Any], constant: float) -> Program:
    cost, matrix, limit, dims = data["c"], sparse.csr_array(data["A"]), data["b"], data["dims"]
    low, high = (
        np.full(len(cost), default) if data[key] is None else data[key].astype(float)
        for key, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    if (
        np.isnan(np.r_[limit, low, high]).any()
        or not np.isfinite(np.r_[cost, matrix.data, constant]).all()
    ):
        raise CaseError(
            "The problem's data contains NaN, or an infinite coefficient. Look for a missing value."
        )
    x, whole = data["param_prob"].x, np.zeros(len(cost), bool)
    binary, integer = ([int(at[0]) for at in listed] for listed in (x.boolean_idx, x.integer_idx))
    whole[binary + integer] = True
    low[binary], high[binary] = low[binary].clip(0), high[binary].clip(max=1)

    linear, slacks = dims.zero + dims.nonneg, sum(dims.soc)
    at, free = np.arange(len(limit)), np.full(slacks, np.inf)
    if slacks:
        matrix = sparse.hstack([matrix, sparse.eye_array(len(limit), slacks, k=-linear)], "csr")
    matrix.eliminate_zeros()
    cones = np.split(len(cost) + np.arange(slacks), np.cumsum(dims.soc, dtype=int))[:-1]
    return Program(
        cost=np.r_[cost, np.zeros(slacks)],
        matrix=matrix,
        row_low=np.where((at < dims.zero) | (at >= linear), limit, -np.inf),
        row_high=limit,
        low=np.r_[low, -free],
        high=np.r_[high, free],
        whole=np.r_[whole, np.zeros(slacks, bool)],
        constant=constant,
        cones=tuple(cones),
    )
