"""The chapter on formulation's ladder of models, offered as ``farmlib.formulations``."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any

import cvxpy as cp
import pandas as pd

from farmlib.common.progress import progress
from farmlib.errors import SolveError, check_length, check_word
from farmlib.farm.case import Case
from farmlib.models import Model, full, tight_m
from farmlib.models.disjunctive import disaggregated, over_candidates
from farmlib.models.paper import WINDOWS, as_rows
from farmlib.models.product import candidate_pairs, product_over
from farmlib.search.methods import solve


def _repaired(case: Case) -> Model:
    return full(case, repaired=True)


def _tight(case: Case) -> Model:
    return full(case, repaired=True, big_m=tight_m(case))


def _linked(case: Case) -> Model:
    """Alpha is a table whose rows add up to x and whose columns add up to z. That implies (7i)."""
    model = _tight(case)
    x, z, alpha = (model.variables[name] for name in ("x", "z", "alpha"))
    return model.subject_to(
        alpha[0] + alpha[1] == as_rows(x, z.shape[0]),
        *(cp.sum(alpha[j], axis=1) == z[:, j] for j in WINDOWS),
    )


def _candidates(case: Case) -> Model:
    return over_candidates(case, candidate_pairs(case), case.policies)


def _product(case: Case) -> Model:
    return product_over(case, candidate_pairs(case), case.policies)


LADDER: Mapping[str, Callable[[Case], Model]] = MappingProxyType(
    {
        "as printed": full,
        "repaired": _repaired,
        "tight M": _tight,
        "equalities for the links": _linked,
        "disaggregated": disaggregated,
        "candidate rates": _candidates,
        "shared product": _product,
    }
)


def compare(
    case: Case, rungs: Iterable[str] = tuple(LADDER), *, node_limit: int | None = None
) -> pd.DataFrame:
    """A row for each rung: its size, its relaxation, and its root gap as a fraction of the optimum.

    With a ``node_limit`` SCIP solves each rung too, and the table adds how far it got.

    >>> table = fl.formulations.compare(fl.load_case("tiny"), ["shared product"])
    >>> table.relaxation.round(2).tolist(), table.root_gap.round(4).tolist()
    ([657.05], [0.0])
    """
    names = [
        check_word("compare: rung", n, LADDER)
        for n in ([rungs] if isinstance(rungs, str) else check_length("compare: rungs", rungs))
    ]
    optimum = solve(case).expected_profit
    rows = []
    for name in progress(names, "formulations"):
        model = LADDER[name](case)
        bound = model.relaxation()
        row: dict[str, Any] = model.size._asdict()
        row |= {"relaxation": bound, "root_gap": max(bound - optimum, 0) / max(abs(optimum), 1e-12)}
        rows.append(row if node_limit is None else row | _searched(model, node_limit))
    return pd.DataFrame(rows, index=pd.Index(names, name="formulation"))


def _searched(model: Model, node_limit: int) -> dict[str, Any]:
    try:
        result = model.solve(node_limit=node_limit)
    except SolveError as error:
        if error.status != "node_limit":
            raise
        return {"status": error.status, "nodes": node_limit}
    return {key: getattr(result, key) for key in ("status", "nodes", "value", "bound")}
