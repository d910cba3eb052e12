"""From a CVXPY problem to a :class:`Program`, and back. Only this file leans on CVXPY's insides."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.elementwise.logic import LogicExpression
from cvxpy.reductions.eliminate_pwl.canonicalizers import CANON_METHODS as PIECEWISE_LINEAR
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.transforms.partial_optimize import PartialProblem
from scipy import sparse

from farmlib.errors import CaseError, SolveError
from farmlib.solvers.program import Answer, Program

TOO_DEEP = (
    "An expression is nested too deeply for CVXPY, as when a loop builds each balance from the one "
    "before. Give each step a variable of its own, and link the steps by constraints."
)
_LINEAR = (cp.Variable, AffAtom, LogicExpression, PartialProblem, cp.transforms.indicator)


class _Matrices(ConicSolver):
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


class _Rows(_Matrices):
    """The same, but every bound comes as a row, and CVXPY works out none of its own."""

    BOUNDED_VARIABLES = False


_MATRICES, _ROWS = _Matrices(), _Rows()


def has_integers(problem: cp.Problem) -> bool:
    return problem.is_mixed_integer() or any(
        isinstance(part, cp.FiniteSet) for part in walk(problem)
    )


@contextlib.contextmanager
def within_depth(who: str) -> Iterator[None]:
    """CVXPY reads an expression by recursion, which a few hundred levels of nesting exhaust."""
    try:
        yield
    except RecursionError:
        raise CaseError(f"{who}: {TOO_DEEP}") from None


def walk(problem: cp.Problem) -> Iterator[Any]:
    """Every constraint and expression, with those inside ``partial_optimize`` and ``indicator``."""
    waiting = [problem]
    while waiting:
        part = waiting.pop()
        if isinstance(part, cp.Problem):
            waiting += [*reversed(part.constraints), part.objective.expr]
        else:
            yield part
            waiting += reversed(part.args)


def entries(parts: list[Any]) -> float:
    """Roughly how many numbers CVXPY must write for the ``parts`` that :func:`walk` gave."""
    terms: dict[int, float] = {}  # the coefficients in one entry of each part
    for part in reversed(parts):
        size = max(1, math.prod(part.shape))
        if type(part) is cp.MulExpression:
            merged = [math.prod(part.args[0].shape[-1:])] * 2
        else:  # a sum merges the entries of its argument, but a slice only picks among them
            is_slice = type(part).__name__.endswith("index")
            merged = [1 if is_slice else max(1, arg.size / size) for arg in part.args]
        inner = zip(merged, part.args, strict=True)
        below = sum(n * terms.get(id(arg), 0) for n, arg in inner)
        terms[id(part)] = 1 if isinstance(part, cp.Variable) else below
    return sum(math.prod(part.shape) * max(1, terms[id(part)]) for part in parts)


def inner_variables(problem: cp.Problem) -> set[int]:
    """The ids of the variables that belong to a ``partial_optimize`` alone."""
    inner = (part for part in walk(problem) if isinstance(part, PartialProblem))
    kept = {part: {v.id for v in part.dont_opt_vars} for part in inner}
    return {v.id for part, outer in kept.items() for v in part.variables() if v.id not in outer}


def require_values(problem: cp.Problem, where: str = "The problem") -> None:
    for parameter in problem.parameters():
        if parameter.value is None:
            raise CaseError(f"{where} has the parameter {parameter.name()}, which has no value.")


def marked(variable: cp.Variable, kind: str) -> np.ndarray:
    """The places, in Fortran order, of a variable's "boolean" or "integer" entries.

    An index list is left on the variable as a tuple with an array for each axis, because that is
    the only form which every part of CVXPY reads rightly.
    """
    given, shape = variable.attributes[kind], variable.shape or (1,)
    if given is True or not given:
        return np.arange(variable.size if given else 0)
    try:
        if any(variable.attributes[key] for key in ("diag", "symmetric", "sparsity", "PSD", "NSD")):
            raise ValueError("CVXPY misplaces them in a matrix with a structure")
        places = _places(given, shape)
    except (TypeError, ValueError) as error:
        raise SolveError(
            f"The index list {kind}={given!s:.80} of {variable.name()} cannot be used: {error}. "
            f"Give a list of positions for each axis, as in {kind}=([0, 2],) for entries 0 and 2, "
            f"or {kind}=([0, 0], [1, 2]) for entries (0, 1) and (0, 2) of a matrix.",
            "unsupported",
        ) from None
    variable.attributes[kind] = np.unravel_index(places, shape, order="F")
    setattr(variable, f"{kind}_idx", variable.attributes[kind])
    return places


def _places(given: Any, shape: tuple[int, ...]) -> np.ndarray:
    """CVXPY documents a list with a tuple for each entry, but reads a sequence for each axis."""
    items = list(given)
    if any(np.asarray(item).dtype == bool for item in items):
        raise ValueError("it holds True or False where positions are needed")
    forms: list[Any] = [items] if isinstance(given, list | tuple) else []
    if not isinstance(given, tuple) and all(isinstance(item, tuple) for item in items):
        forms.append(np.transpose(items))
    readings = []
    for axes in forms:
        with contextlib.suppress(TypeError, ValueError):
            readings.append(np.unique(np.ravel_multi_index(tuple(axes), shape, order="F")))
    if not readings:
        raise ValueError(f"it does not name entries of the shape {shape}")
    if not np.array_equal(readings[0], readings[-1]):
        raise ValueError("it is ambiguous, since each tuple could be an entry or an axis")
    return readings[0]


def forget(problem: cp.Problem) -> None:
    """Clear all that an earlier solve left: values, duals and the problem's own verdict."""
    duals = [dual for constraint in problem.constraints for dual in constraint.dual_variables]
    for variable in (*problem.variables(), *duals):
        variable.save_value(None)
    problem._status = problem._value = problem._solution = problem._solver_stats = None


def nonlinear_parts(problem: cp.Problem) -> str:
    """The names of what keeps CVXPY from turning a problem into a linear program."""
    names = _curves(problem)
    if names and problem.is_dcp():  # some are straight after all, such as a power of 1
        with contextlib.suppress(SolveError, CaseError):
            return names if Compiled(problem, bounds_as_rows=True).program.cones else ""
    return names


def _curves(problem: cp.Problem) -> str:
    names = []
    for part in walk(problem):
        kind = type(part).__name__
        if isinstance(part, cp.Constraint):
            if kind not in ("Inequality", "Equality", "NonNeg", "NonPos", "Zero", "FiniteSet"):
                names.append(f"a {kind} constraint")
        elif not (isinstance(part, _LINEAR) or part.is_constant()):
            if type(part) not in PIECEWISE_LINEAR or part.args[0].is_complex():
                names.append(kind.removesuffix("Approx").lower())
    for variable in problem.variables():
        names += [f"a {key} variable" for key in ("PSD", "NSD") if variable.attributes[key]]
    return ", ".join(dict.fromkeys(names))


def _check(problem: cp.Problem) -> None:
    require_values(problem)
    for variable in problem.variables():
        marked(variable, "boolean"), marked(variable, "integer")
    sets = {part.id for part in walk(problem) if isinstance(part, cp.FiniteSet)}
    if sets - {row.id for row in problem.constraints}:
        raise SolveError(
            "CVXPY ignores a FiniteSet inside indicator or partial_optimize. Put it among the "
            "problem's own constraints.",
            "unsupported",
        )


@contextlib.contextmanager
def _without_values(problem: cp.Problem) -> Iterator[None]:
    """From the values that a solve has left, CVXPY works out a start, and can fail as it does."""
    with contextlib.ExitStack() as restore:
        for variable in problem.variables():
            restore.callback(setattr, variable, "_value", variable._value)
            variable._value = None
        yield


class Compiled:
    """A problem's :class:`Program`. That minimises, so ``sign`` is -1 if the problem maximises."""

    def __init__(self, problem: cp.Problem, *, bounds_as_rows: bool = False) -> None:
        _check(problem)
        # CVXPY would keep a term such as exp(parameter) as a cone, to reuse it with other values.
        atoms = (part for part in walk(problem) if part.args and isinstance(part, cp.Expression))
        as_numbers = bool(problem.parameters()) and any(
            atom.is_constant() and not isinstance(atom, AffAtom) for atom in atoms
        )
        try:
            # CVXPY multiplies 0 by infinity as it works out bounds, and NumPy warns of it.
            with warnings.catch_warnings(), np.errstate(invalid="ignore"), _without_values(problem):
                warnings.filterwarnings("ignore", "(?s).*(SCIPY backend|order of the flatten)")
                form = _ROWS if bounds_as_rows else _MATRICES
                compiled = problem.get_problem_data(form, ignore_dpp=as_numbers)
        except cp.SolverError:
            raise SolveError(
                f"No solver here takes integers together with {_curves(problem)}. With "
                "integers, keep to linear terms, squares and norms, or use straight pieces.",
                "unsupported",
            ) from None
        data, self._chain, self._inverse = compiled
        self._problem, self._stuffed = problem, data["param_prob"]
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        self.program = _program(data, float(self._inverse[-1]["offset"]))

    def columns(self, variable: cp.Variable) -> np.ndarray | None:
        """Where a variable's entries lie in x, in C order, if they lie there as they are."""
        (kept, *_) = self._chain.compose_var_id_map().get(variable.id, [variable.id])
        start = self._stuffed.var_id_to_col.get(kept)
        if start is None or self._stuffed.id_to_var[kept].size != variable.size:
            return None
        return start + np.arange(variable.size).reshape(variable.shape, order="F").ravel()

    def name(self, column: int) -> str:
        for variable in self._problem.variables():
            if (columns := self.columns(variable)) is not None and column in columns:
                at = np.unravel_index(np.argmax(columns == column), variable.shape)
                return variable.name() + (str([int(n) for n in at]) if at else "")
        return "an integer variable"

    def unpack(self, answer: Answer) -> None:
        """Leave the answer in the problem, as ``problem.solve`` would."""
        if answer.x is not None:
            answer = answer._replace(x=answer.x[: self._stuffed.x.size])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            self._problem.unpack_results(answer, self._chain, self._inverse)


def _program(data: dict[str, Any], constant: float) -> Program:
    """CVXPY gives equalities, then inequalities, then cones: in each, ``b - A x`` is the slack."""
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

    # Each row of a cone becomes an equality, whose slack is a new column.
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


def products_of_variables(part: Any) -> Iterator[cp.Expression]:
    """The terms of an objective or a constraint that multiply or divide by a variable."""
    for term in part.args:
        if isinstance(term, cp.Expression) and not term.is_dcp():
            yield from products_of_variables(term)
            varies = [bool(factor.variables()) for factor in term.args]
            is_product = isinstance(term, cp.MulExpression) and all(varies)
            if is_product or (isinstance(term, DivExpression) and varies[1]):
                yield term
