"""A problem stated in CVXPY: one whole problem for each scenario, all sharing the first stage."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from farmlib.common.progress import progress
from farmlib.errors import CaseError, check_length, check_number, warn
from farmlib.solvers import compiling, expressions
from farmlib.solvers.program import Program
from farmlib.twostage import checks
from farmlib.twostage.blocks import Block
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import Terms

MAX_SCENARIOS = 1_000_000


class _Scenario(NamedTuple):
    """A scenario's matrices, with x in the first columns. Its bounds are still rows."""

    probability: float
    problem: cp.Problem
    program: Program
    sign: float


@expressions.within_depth("from_cvxpy")
def from_cvxpy(
    first_stage: Iterable[cp.Variable], scenarios: Iterable[tuple[float, cp.Problem]]
) -> TwoStageProblem:
    """Make a two-stage problem from pairs of a probability and that scenario's whole problem.

    Each problem includes the first stage's terms and constraints, and uses the very same
    ``first_stage`` variables. Its other variables are its recourse, and must be its own. A problem
    may be anything that CVXPY turns into a linear program, with or without integers.

    A parameter is read as its scenario is taken from ``scenarios``. So a generator may set the
    parameters of one problem and yield it again and again.

    >>> order = cp.Variable(nonneg=True, name="order")  # buy at 1, and sell up to the demand at 3
    >>> days = [cp.Problem(cp.Maximize(3 * cp.minimum(order, d) - order)) for d in (10, 20)]
    >>> fl.twostage.from_cvxpy([order], [(0.5, day) for day in days]).extensive_form().values
    {'order': 20.0}
    """
    variables = listed_variables("from_cvxpy", first_stage)
    size = sum(variable.size for variable in variables)
    if isinstance(scenarios, dict | cp.Problem) or not isinstance(scenarios, Iterable):
        raise CaseError("from_cvxpy: scenarios must be a list of (probability, problem) pairs.")
    listed, total = [], 0.0
    for s, pair in enumerate(progress(scenarios, "from_cvxpy")):
        listed.append(_compiled(s, pair, variables))
        total += listed[-1].probability
        if s >= MAX_SCENARIOS or total > 2:  # a generator may never end
            raise CaseError(
                f"from_cvxpy: the first {s + 1:,} probabilities sum to {total:g}. Give at most "
                f"{MAX_SCENARIOS:,} scenarios, with probabilities that sum to 1."
            )
    if not listed:
        raise CaseError("from_cvxpy: scenarios is empty. Give (probability, problem) pairs.")
    _check_stages(listed, variables)
    p = checks.probabilities([each.probability for each in listed])
    p = p / p.sum()

    # The rows on x alone that every scenario has are the first stage.
    programs, in_order = [each.program for each in listed], _are_in_order(listed, variables, size)
    common = _common_rows(programs, in_order)
    costs = np.array([program.cost[:size] for program in programs])
    is_same = (costs == costs[0]).all(axis=0)
    blocks = []
    for program, is_common, chance, c in zip(programs, common, p, costs, strict=True):
        block = split(program, is_common, size)[1]._replace(probability=chance, in_order=in_order)
        blocks.append(block._replace(c=None if is_same.all() else c, constant=program.constant))
    first = split(programs[0], common[0], size)[0].but(
        cost=np.where(is_same, costs[0], p @ costs),
        constant=float(p @ [program.constant for program in programs]),
    )
    return TwoStageProblem(first, blocks, Terms(shapes(variables), listed[0].sign))


def listed_variables(who: str, given: Any) -> list[cp.Variable]:
    is_one = isinstance(given, cp.Expression) or not isinstance(given, Iterable)
    listed = [given] if is_one else check_length(f"{who}: first_stage", given)
    for each in listed:
        if not isinstance(each, cp.Variable):
            raise CaseError(
                f"{who}: first_stage holds {each!s:.60}, which is not a CVXPY Variable. "
                "List whole variables, and not slices, expressions or names."
            )
    if not listed or len({variable.id for variable in listed}) < len(listed):
        raise CaseError(f"{who}: first_stage must list one or more variables, each once.")
    return listed


def shapes(variables: list[cp.Variable]) -> dict[str, tuple[int, ...]]:
    """Variables that have the same name are told apart by their places in the list."""
    counts = Counter(variable.name() for variable in variables)
    return {
        v.name() + f" ({n})" * (counts[v.name()] > 1): v.shape for n, v in enumerate(variables, 1)
    }


def _are_in_order(listed: list[_Scenario], first: list[cp.Variable], size: int) -> bool:
    """Whether row i means the same in every scenario, as when one function wrote them all.

    Their constraints must agree in kind, shape and variables. That cannot tell ``x[0] <= 2`` from
    ``x[1] <= 8``, so their rows on x alone must also not be the same rows in another order.
    """

    def outline(each: _Scenario) -> list[Any]:
        shapes = {v.id: v.shape for v in (*first, *each.problem.variables())}
        place = {key: n for n, key in enumerate(shapes)}
        rows = each.problem.constraints
        kinds = [(type(r), r.shape, sorted(place[v.id] for v in r.variables())) for r in rows]
        return [each.program.matrix.shape, *shapes.values(), *kinds]

    def on_x(program: Program) -> tuple[Any, ...]:
        has_no_y = np.diff(program.matrix[:, size:].indptr) == 0
        return tuple(row[:2] for row in _rows(program, np.flatnonzero(has_no_y)))

    usual, orders = outline(listed[0]), {on_x(each.program) for each in listed}
    is_shuffled = len(orders) > 1 and len({tuple(sorted(order)) for order in orders}) == 1
    return not is_shuffled and all(outline(each) == usual for each in listed)


def _rows(program: Program, places: Iterable[int] | None = None) -> Iterator[tuple[Any, ...]]:
    """Each row's columns, entries and limits, as plain numbers that can be compared."""
    matrix = program.matrix
    for n in range(matrix.shape[0]) if places is None else places:
        span = slice(matrix.indptr[n], matrix.indptr[n + 1])
        columns, entries = matrix.indices[span].tolist(), matrix.data[span].tolist()
        yield tuple(columns), tuple(entries), program.row_low[n], program.row_high[n]


def _common_rows(programs: list[Program], in_order: bool) -> list[np.ndarray]:
    """For each scenario, which of its rows all the others have: in the same place, or anywhere."""
    one, *others = programs
    if not in_order:
        common = set(_rows(one)).intersection(*map(_rows, others))
        return [np.array([row in common for row in _rows(each)], bool) for each in programs]
    is_common = np.ones(len(one.row_low), bool)
    for other in others:
        is_common &= np.diff((other.matrix != one.matrix).indptr) == 0
        is_common &= (other.row_low == one.row_low) & (other.row_high == one.row_high)
    return [is_common] * len(programs)


def _compiled(s: int, pair: Any, variables: list[cp.Variable]) -> _Scenario:
    where = f"from_cvxpy: scenarios[{s}]"
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], cp.Problem)):
        raise CaseError(f"{where} must be a pair: a probability, and then a CVXPY Problem.")
    probability, problem = check_number(f"{where}: the probability", pair[0], high=1), pair[1]
    program, compiled, _ = with_x_first(where, problem, variables)
    return _Scenario(probability, problem, program, compiled.sign)


def with_x_first(
    where: str, problem: cp.Problem, variables: list[cp.Variable]
) -> tuple[Program, compiling.Compiled, np.ndarray]:
    """One scenario's matrices, what they came from, and where each of their columns was there."""
    _check_linear(where, problem)
    # Every entry of x needs a column, with its own bounds and kind, and so does some recourse.
    used, first = ({v.id for v in listed} for listed in (problem.variables(), variables))
    idle = [v for v in variables if v.id not in used]
    idle += [] if used - first else [cp.Variable(bounds=[0, 0])]
    # Once it has compiled a problem, CVXPY does not read the parameters of a FiniteSet again.
    has_set = any(isinstance(row, cp.FiniteSet) for row in problem.constraints)
    padded = problem
    if idle or has_set:
        padded = problem + cp.Problem(type(problem.objective)(sum(0 * cp.sum(v) for v in idle)))
    if any(v.parameters() for v in padded.variables()) and not padded.is_dpp():
        padded = _with_bounds_as_constraints(padded)
    try:
        compiled = compiling.Compiled(padded, bounds_as_rows=True)
    except CaseError as error:
        raise CaseError(f"{where}: {error}") from None
    places = []
    for variable in variables:
        if (own := compiled.columns(variable)) is None:
            raise CaseError(
                f"{where}: the first-stage variable {variable.name()} is symmetric, diagonal, "
                "sparse or complex. Make it a plain variable, and say the rest with constraints."
            )
        places.append(own)
    old, x = compiled.program, np.concatenate(places)
    order = np.r_[x, np.setdiff1d(np.arange(len(old.cost)), x)]
    matrix = sparse.csr_array(old.matrix[:, order]).sorted_indices()
    columns = {key: getattr(old, key)[order] for key in ("cost", "low", "high", "whole")}
    return replace(old, matrix=matrix, **columns), compiled, order


def _with_bounds_as_constraints(problem: cp.Problem) -> cp.Problem:
    """A parameter in a bound can hide that a problem is DPP, or keep it from compiling at all."""
    bounded, plain = [v for v in problem.variables() if v.parameters()], {}
    for v in bounded:
        signs = {"bounds": None, "nonneg": v.is_nonneg(), "nonpos": v.is_nonpos()}
        plain[id(v)] = cp.Variable(v.shape, v.name(), v.id, **v.attributes | signs)
    rows = [*problem.constraints, *(row for v in bounded for row in v.domain)]
    return cp.Problem(problem.objective.tree_copy(plain), [row.tree_copy(plain) for row in rows])


def _check_linear(where: str, problem: cp.Problem) -> None:
    expressions.require_values(problem, where)
    if parts := compiling.nonlinear_parts(problem):
        raise CaseError(
            f"{where} is not linear: it has {parts}. Keep to sums, abs, pos, maximum and the like, "
            "or stand straight pieces in for a curve."
        )
    rows = (part for part in expressions.walk(problem) if isinstance(part, cp.Constraint))
    for part in (problem.objective, *rows):
        if not part.is_dcp():
            products = expressions.products_of_variables(part)
            causes = (f"{each!s:.80} multiplies or divides by a variable" for each in products)
            cause = "a max, min, pos or abs faces the wrong way, which takes a binary"
            if any(not (each.is_nonneg() or each.is_nonpos()) for each in part.parameters()):
                cause += ", or is multiplied by a Parameter that needs nonneg=True"
            raise CaseError(f"{where} is not linear: in {part!s:.120}, {next(causes, cause)}.")


def _check_stages(listed: list[_Scenario], first: list[cp.Variable]) -> None:
    """The slips that put a variable in the wrong stage, or a scenario in the wrong sense."""
    senses = ["minimize" if each.sign > 0 else "maximize" for each in listed]
    if len(set(senses)) > 1:
        s = next(s for s, sense in enumerate(senses) if sense != senses[0])
        raise CaseError(
            f"from_cvxpy: the senses are mixed. scenarios[0] is to {senses[0]} and scenarios[{s}] "
            f"is to {senses[s]}. Negate one objective, so that all have the same sense."
        )
    used = [{v.id: v for v in each.problem.variables()} for each in listed]
    for variable in first:
        _check_shared(variable, used)
    owners: dict[int, int] = {}
    inner_variables = functools.cache(expressions.inner_variables)
    for s, own in enumerate(used):
        for key in own.keys() - {variable.id for variable in first}:
            other = listed[owners.setdefault(key, s)]
            is_yielded_again = other.problem is listed[s].problem
            if not is_yielded_again and key not in inner_variables(other.problem):
                raise CaseError(
                    f"from_cvxpy: scenarios[{owners[key]}] and scenarios[{s}] share the variable "
                    f"{own[key].name()}. If it is recourse, make a new one in each scenario. If it "
                    "is decided first, list it in first_stage."
                )
    if len(listed) > 1 and listed[0].problem.parameters():
        programs = (each.program for each in listed)
        data = ([*program.cost, program.constant, *_rows(program)] for program in programs)
        if all(one == other for one, other in itertools.pairwise(data)):
            warn(
                "from_cvxpy: the scenarios are all alike. A parameter holds only the last value "
                "that it was given, so make one for each scenario, or use plain numbers."
            )


def _check_shared(variable: cp.Variable, used: list[dict[int, cp.Variable]]) -> None:
    """A scenario may do without a first-stage variable, but not have a twin in its place."""
    same_shape = [sum(each.shape == variable.shape for each in own.values()) for own in used]
    usual = min((same_shape[s] for s, own in enumerate(used) if variable.id in own), default=0)
    for s, own in enumerate(used):
        has_twin = any(each.name() == variable.name() for each in own.values())
        if variable.id not in own and (has_twin or same_shape[s] >= usual):
            raise CaseError(
                f"from_cvxpy: scenarios[{s}] does not use the first-stage variable "
                f"{variable.name()}. Was it made anew in each scenario? Make it once, outside the "
                "function that builds a scenario, and use that same object in all of them."
            )


def split(program: Program, is_common: np.ndarray, size: int) -> tuple[Program, Block]:
    """The two stages. A row that all scenarios share, on one variable alone, becomes its bound."""
    matrix, low, high = program.matrix, program.low.copy(), program.high.copy()
    is_bound = is_common & (np.diff(matrix.indptr) == 1)
    at = matrix.indptr[:-1][is_bound]
    ends = np.array([program.row_low[is_bound], program.row_high[is_bound]]) / matrix.data[at]
    ends.sort(axis=0)
    np.maximum.at(low, matrix.indices[at], ends[0] + 0.0)
    np.minimum.at(high, matrix.indices[at], ends[1] + 0.0)

    T, W = matrix[:, :size], matrix[:, size:]
    is_first = is_common & ~is_bound & (np.diff(W.indptr) == 0)
    rows, x, y = ~is_first & ~is_bound, slice(size), slice(size, None)
    limits = program.row_low[is_first], program.row_high[is_first]
    first = Program(program.cost[x], T[is_first], *limits, low[x], high[x], program.whole[x])
    arrays = [program.cost[y], T[rows], W[rows], program.row_low[rows], program.row_high[rows]]
    arrays += (low[y], high[y], program.whole[y])
    return first, Block(1.0, *(checks.shared(array.copy()) for array in arrays))
