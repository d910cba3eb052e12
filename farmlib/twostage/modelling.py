"""A problem stated in CVXPY: one whole problem for each scenario, all sharing the first stage."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from farmlib.common.progress import progress
from farmlib.errors import CaseError, check_length, check_number, warn
from farmlib.solvers import compiling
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
    rows: list[tuple[Any, ...]]  # each row's entries and limits, in a form that can be compared


@compiling.within_depth("from_cvxpy")
def from_cvxpy(
    first_stage: Iterable[cp.Variable], scenarios: Iterable[tuple[float, cp.Problem]]
) -> TwoStageProblem:
    """Make a two-stage problem from pairs of a probability and that scenario's whole problem.

    Each problem includes the first stage's terms and constraints, and uses the very same
    ``first_stage`` variables. Its other variables are its recourse, and must be its own. A problem
    may be anything that CVXPY turns into a linear program, with or without integers.

    A parameter is read as its scenario is taken from ``scenarios``. So a generator may set the
    parameters of one problem and yield it again and again.
    """
    variables = _first_stage(first_stage)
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

    # What every scenario says alike about x alone is the first stage.
    is_alike = _are_alike(listed, variables, size)
    keys = [list(enumerate(each.rows)) if is_alike else each.rows for each in listed]
    common = set(keys[0]).intersection(*keys[1:])
    is_common = [np.array([key in common for key in own], bool) for own in keys]
    first, _ = _split(listed[0].program, is_common[0], size)
    costs = np.array([each.program.cost[:size] for each in listed])
    is_same = (costs == costs[0]).all(axis=0)
    blocks = [
        _split(each.program, mask, size)[1]._replace(
            probability=chance, c=None if is_same.all() else c
        )
        for each, mask, chance, c in zip(listed, is_common, p, costs, strict=True)
    ]
    if not is_alike:
        blocks = [block._replace(form=_pattern(block)) for block in blocks]
    first = first.but(
        cost=np.where(is_same, costs[0], p @ costs),
        constant=float(p @ [each.program.constant for each in listed]),
    )
    sign = -1.0 if isinstance(listed[0].problem.objective, cp.Maximize) else 1.0
    return TwoStageProblem(first, blocks, Terms(_shapes(variables), sign))


def _first_stage(given: Any) -> list[cp.Variable]:
    is_one = isinstance(given, cp.Expression) or not isinstance(given, Iterable)
    listed = [given] if is_one else check_length("from_cvxpy: first_stage", given)
    for each in listed:
        if not isinstance(each, cp.Variable):
            raise CaseError(
                f"from_cvxpy: first_stage holds {each!s:.60}, which is not a CVXPY Variable. "
                "List whole variables, and not slices, expressions or names."
            )
    if not listed or len({variable.id for variable in listed}) < len(listed):
        raise CaseError("from_cvxpy: first_stage must list one or more variables, each once.")
    return listed


def _shapes(variables: list[cp.Variable]) -> dict[str, tuple[int, ...]]:
    """Variables that have the same name are told apart by their places in the list."""
    counts = Counter(variable.name() for variable in variables)
    return {
        v.name() + f" ({n})" * (counts[v.name()] > 1): v.shape for n, v in enumerate(variables, 1)
    }


def _are_alike(listed: list[_Scenario], first: list[cp.Variable], size: int) -> bool:
    """Whether the scenarios were written in one way and one order, so that rows match by place."""
    forms = {(each.program.matrix.shape, _form(each.problem, first)) for each in listed}
    on_x = {
        tuple(
            each.rows[n][:2]
            for n in np.flatnonzero(np.diff(each.program.matrix[:, size:].indptr) == 0)
        )
        for each in listed
    }
    is_shuffled = len(on_x) > 1 and len({tuple(sorted(own)) for own in on_x}) == 1
    return len(forms) == 1 and not is_shuffled


def _pattern(block: Block) -> int:
    """Scenarios that were written differently have a mean only if their entries line up."""
    parts = [part for m in (block.T, block.W) for part in (m.indptr, m.indices, m.data > 0)]
    return hash(tuple(part.tobytes() for part in (*parts, np.isfinite(block.row_low))))


def _form(problem: cp.Problem, first: list[cp.Variable]) -> int:
    shapes = {v.id: v.shape for v in (*first, *problem.variables())}
    place = {key: n for n, key in enumerate(shapes)}
    rows = [
        (type(row), row.shape, *sorted(place[v.id] for v in row.variables()))
        for row in problem.constraints
    ]
    return hash((*shapes.values(), *rows))


def _compiled(s: int, pair: Any, variables: list[cp.Variable]) -> _Scenario:
    where = f"from_cvxpy: scenarios[{s}]"
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], cp.Problem)):
        raise CaseError(f"{where} must be a pair: a probability, and then a CVXPY Problem.")
    probability, problem = check_number(f"{where}: the probability", pair[0], high=1), pair[1]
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
    try:
        compiled = compiling.Compiled(padded, bounds_as_rows=True)
    except CaseError as error:
        raise CaseError(f"{where}: {error}") from None
    places = []
    for variable in variables:
        if (own := compiled.columns(variable)) is None:
            raise CaseError(
                f"from_cvxpy: the first-stage variable {variable.name()} is symmetric, diagonal, "
                "sparse or complex. Make it a plain variable, and say the rest with constraints."
            )
        places.append(own)
    old, x = compiled.program, np.concatenate(places)
    order = np.r_[x, np.setdiff1d(np.arange(len(old.cost)), x)]
    matrix = sparse.csr_array(old.matrix[:, order]).sorted_indices()
    columns = {key: getattr(old, key)[order] for key in ("cost", "low", "high", "whole")}
    program = replace(old, matrix=matrix, **columns)
    spans = zip(matrix.indptr, matrix.indptr[1:], old.row_low, old.row_high, strict=False)
    rows = [
        (matrix.indices[a:b].tobytes(), matrix.data[a:b].tobytes(), *limits)
        for a, b, *limits in spans
    ]
    return _Scenario(probability, problem, program, rows)


def _check_linear(where: str, problem: cp.Problem) -> None:
    compiling.require_values(problem, where)
    if parts := compiling.nonlinear_parts(problem):
        raise CaseError(
            f"{where} is not linear: it has {parts}. Keep to sums, abs, pos, maximum and the like, "
            "or stand straight pieces in for a curve."
        )
    rows = (part for part in compiling.walk(problem) if isinstance(part, cp.Constraint))
    for part in (problem.objective, *rows):
        if not part.is_dcp():
            products = (each for side in part.args for each in _products(side))
            causes = (f"{each!s:.80} multiplies or divides by a variable" for each in products)
            cause = "a max, min, pos or abs faces the wrong way, which takes a binary"
            if any(not (each.is_nonneg() or each.is_nonpos()) for each in part.parameters()):
                cause += ", or is multiplied by a Parameter that needs nonneg=True"
            raise CaseError(f"{where} is not linear: in {part!s:.120}, {next(causes, cause)}.")


def _products(expression: cp.Expression) -> Iterator[cp.Expression]:
    if isinstance(expression, cp.Expression) and not expression.is_dcp():
        for part in expression.args:
            yield from _products(part)
        kind, varies = type(expression).__name__, [bool(a.variables()) for a in expression.args]
        is_product = kind in ("multiply", "MulExpression") and all(varies)
        if is_product or (kind == "DivExpression" and varies[1]):
            yield expression


def _check_stages(listed: list[_Scenario], first: list[cp.Variable]) -> None:
    """The slips that put a variable in the wrong stage, or a scenario in the wrong sense."""
    senses = [each.problem.objective.NAME for each in listed]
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
    for s, own in enumerate(used):
        for key in own.keys() - {variable.id for variable in first}:
            other = listed[owners.setdefault(key, s)]
            is_yielded_again = other.problem is listed[s].problem
            if not is_yielded_again and key not in compiling.inner_variables(other.problem):
                raise CaseError(
                    f"from_cvxpy: scenarios[{owners[key]}] and scenarios[{s}] share the variable "
                    f"{own[key].name()}. If it is recourse, make a new one in each scenario. If it "
                    "is decided first, list it in first_stage."
                )
    one = listed[0]
    if len(listed) > 1 and one.problem.parameters():
        costs = {(each.program.cost.tobytes(), each.program.constant) for each in listed}
        if len(costs) == 1 and all(each.rows == one.rows for each in listed):
            warn(
                "from_cvxpy: the scenarios are all alike. A parameter holds only the last value "
                "that it was given, so make one for each scenario, or use plain numbers."
            )


def _check_shared(variable: cp.Variable, used: list[dict[int, cp.Variable]]) -> None:
    """A scenario may do without a first-stage variable, but not have a twin in its place."""

    def alike(own: dict[int, cp.Variable]) -> int:
        return sum(each.shape == variable.shape for each in own.values())

    usual = min((alike(own) for own in used if variable.id in own), default=0)
    for s, own in enumerate(used):
        has_twin = any(each.name() == variable.name() for each in own.values())
        if variable.id not in own and (has_twin or alike(own) >= usual):
            raise CaseError(
                f"from_cvxpy: scenarios[{s}] does not use the first-stage variable "
                f"{variable.name()}. Was it made anew in each scenario? Make it once, outside the "
                "function that builds a scenario, and use that same object in all of them."
            )


def _split(program: Program, is_common: np.ndarray, size: int) -> tuple[Program, Block]:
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
