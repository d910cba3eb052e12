"""A problem stated as one CVXPY problem, with samples of its parameters."""

import contextlib
import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.common.progress import progress
from farmlib.errors import CaseError, SolveError, naming
from farmlib.solvers import expressions
from farmlib.solvers.program import Limits, Program
from farmlib.twostage import checks, modelling
from farmlib.twostage.blocks import Block
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import Terms
from farmlib.twostage.samples import Table, chances


@expressions.within_depth("from_samples")
def from_samples(
    first_stage: Iterable[cp.Variable],
    problem: cp.Problem,
    samples: Mapping[cp.Parameter, Any],
    *,
    probabilities: Any = None,
    time_limit: float | None = None,
) -> TwoStageProblem:
    """Make a two-stage problem from one scenario's CVXPY problem, and samples of its parameters.

    ``samples`` maps each random parameter to an array or a pandas object, with a row for each
    scenario. The rows are equally likely unless ``probabilities`` is given. Any other parameter
    has its own value in every scenario. The problem is compiled once, unless it is not DPP, as when
    two parameters are multiplied. It then goes through :func:`from_cvxpy`, which is far slower.

    >>> order, demand = cp.Variable(nonneg=True, name="order"), cp.Parameter()
    >>> day = cp.Problem(cp.Maximize(3 * cp.minimum(order, demand) - order))
    >>> fl.twostage.from_samples([order], day, {demand: [10, 20]}).extensive_form().values
    {'order': 20.0}
    """
    variables = modelling.listed_variables("from_samples", first_stage)
    timed = checks.limited("from_samples", time_limit)
    with timed as limits, naming("from_samples"), contextlib.ExitStack() as restore:
        _check_model(variables, problem, samples)
        for parameter in samples:
            restore.callback(parameter.save_value, parameter.value)
        tables = [Table(parameter.name(), given) for parameter, given in samples.items()]
        values, p = list(map(_read, samples, tables)), chances(tables, probabilities)

        def scenario(s: int) -> tuple[float, cp.Problem]:
            for parameter, rows in zip(samples, values, strict=True):
                parameter.value = rows[s]
            return p[s], problem

        program, compiled, order = modelling.with_x_first("the model", scenario(0)[1], variables)
        if found := compiled.linear_map(list(samples)):
            terms = Terms(modelling.shapes(variables), compiled.sign)
            v = np.c_[*(rows.reshape(len(p), -1, order="F") for rows in values), np.ones(len(p))]
            first, blocks = _at_once(program, order, *found, v, p, len(terms.names))
            listed = list(progress(_timed(blocks, limits), "from_samples"))
            made = TwoStageProblem(first, listed, terms)
        else:
            made = modelling.from_cvxpy(variables, map(scenario, _timed(range(len(p)), limits)))
    made._labels = next((table.labels for table in tables if table.labels is not None), None)
    return made


def _check_model(variables: list[cp.Variable], problem: Any, samples: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise CaseError(f"problem must be a CVXPY Problem, not {type(problem).__name__}.")
    if not isinstance(samples, Mapping) or set(map(type, samples)) != {cp.Parameter}:
        raise CaseError("samples must map CVXPY Parameters to their rows, as in {demand: [8, 9]}.")
    for leaf in {*variables, *samples} - {*problem.variables(), *problem.parameters()}:
        raise CaseError(f"the problem does not use {leaf.name()}. Was one of them made anew?")
    for each in problem.parameters():
        if type(each) is cp.Parameter and each not in samples and each.value is None:
            raise CaseError(f"the parameter {each.name()} has no samples and no value. Give one.")


def _read(parameter: cp.Parameter, table: Table) -> Array:
    """A parameter's samples, which must be as it was declared."""
    values = table.numbers(parameter.shape)
    table.require((values >= -1e-10) | (not parameter.is_nonneg()), "be nonnegative, as declared")
    table.require((values <= 1e-10) | (not parameter.is_nonpos()), "be nonpositive, as declared")
    if {key for key, on in parameter.attributes.items() if on} - {"nonneg", "pos", "nonpos", "neg"}:
        for s, row in enumerate(values):
            try:
                parameter.value = row
            except ValueError as error:
                raise CaseError(f"in {table.row(s)} of {table.name}: {error}") from None
    return values


def _timed(items: Iterable[Any], limits: Limits) -> Iterator[Any]:
    for item in items:
        if not limits.seconds:
            raise SolveError("from_samples reached its time_limit. Allow more time.", "time_limit")
        yield item


def _at_once(
    one: Program, order: Any, linear: Any, places: Any, v: Array, p: Array, size: int
) -> tuple[Program, Iterator[Block]]:
    """The two stages, from ``one`` scenario's program and its ``linear`` map of the rows of v."""
    usual, moving = linear @ v[0], np.unique(linear[:, :-1].tocoo().row)
    varies = np.zeros(len(usual), bool)
    varies[moving] = np.ptp(linear[moving, :-1] @ v[:, :-1].T, axis=1) > 0
    places = places[:, order].sorted_indices()
    places.data *= (varies | (usual != 0))[places.data]
    places.eliminate_zeros()
    sides: Any = np.arange(len(usual) - len(one.row_high), len(usual))
    is_common = ~varies[sides] & (_refilled(places, varies[places.data]).sum(axis=1) == 0)
    one = replace(one, matrix=_refilled(places, usual[places.data]))
    first, like = modelling.split(one, is_common, size)
    # A program that holds places instead of numbers, when split alike, shows where each has gone.
    guide = replace(one, cost=order, matrix=places, row_low=sides, row_high=sides)
    at = modelling.split(guide, is_common, size)[1]

    def each(part: Any, at: Any) -> Iterable[Any]:
        numbers, at = (part.data, at.data) if sparse.issparse(part) else (part, at)
        if not (varies[at] & np.isfinite(numbers)).any():
            return [part] * len(p)
        rows = v @ linear[at].T
        np.copyto(rows, numbers, where=np.isinf(numbers))
        return (_refilled(part, row.copy()) for row in rows) if sparse.issparse(part) else rows

    x, constants = order[:size], (v @ linear[[len(order)]].T).ravel()
    costs = each(first.cost, x) if varies[x].any() else [None] * len(p)
    parts = [each(getattr(like, k), getattr(at, k)) for k in ("q", "T", "W", "row_low", "row_high")]
    same = [[part] * len(p) for part in (like.low, like.high, like.whole)]
    blocks = map(Block, p, *parts, *same, costs, [True] * len(p), constants)
    mean = np.where(varies[x], linear[x] @ (p @ v), first.cost)
    return first.but(cost=mean, constant=float(p @ constants)), blocks


def _refilled(matrix: Any, data: np.ndarray) -> Any:
    """A sparse matrix that shares another's pattern, which saves both time and memory."""
    other = copy.copy(matrix)
    other.data = data
    return other
