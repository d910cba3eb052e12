"""SCIP, for programs with integers."""

import contextlib
import io
import math
import signal
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from farmlib.errors import CaseError
from farmlib.solvers.loading import load
from farmlib.solvers.program import Answer, Limits, Program

_STATUS = {
    "timelimit": "time_limit",
    "gaplimit": "gap_limit",
    "nodelimit": "node_limit",
    "totalnodelimit": "node_limit",
    "inforunbd": "infeasible_or_unbounded",
}
# On big-M models this one family of cuts takes most of SCIP's time and saves few nodes.
_USUAL: dict[str, Any] = {"separating/aggregation/freq": -1}
#: For a program that the usual settings may get wrong. Any tighter, and SCIP's LP solver protests.
STRICT = {"numerics/feastol": 1e-7, "numerics/sumepsilon": 1e-7}
NO_PRESOLVE = {"presolving/maxrounds": 0, "presolving/maxrestarts": 0}


def solve(program: Program, limits: Limits, settings: dict[str, Any] | None = None) -> Answer:
    """What SCIP says, unchecked."""
    model, x = _model(program)
    params = _USUAL | {"limits/gap": limits.gap, "limits/time": min(limits.seconds, 1e19)}
    params["limits/totalnodes"] = -1 if limits.nodes is None else limits.nodes
    for name, value in (params | (settings or {}) | limits.scip_params).items():
        try:
            model.setParam(name, value)
        except (KeyError, TypeError, ValueError) as error:
            raise CaseError(
                f"scip_params: SCIP does not take {name} = {value!r} ({error})."
            ) from None
    with _interruptible(model):
        try:
            model.optimize()
        except Exception:  # SCIP raises a bare Exception on numerical trouble
            return Answer("failed")
    status = _STATUS.get(model.getStatus(), model.getStatus())
    best = model.getBestSol() if model.getNSols() else None
    bound = model.getDualbound()
    return Answer(
        status,
        None if best is None else np.array([best[variable] for variable in x]),
        bound if abs(bound) < 1e19 else math.copysign(math.inf, bound),
        nodes=model.getNTotalNodes(),
    )


def _model(program: Program) -> tuple[Any, list[Any]]:
    scip = load("pyscipopt", "SCIP")
    model = scip.Model()
    model.redirectOutput()
    model.hideOutput()

    def finite(limits: Any) -> list[float | None]:
        return [limit if math.isfinite(limit) else None for limit in limits.tolist()]

    binary = program.whole & (program.low == 0) & (program.high == 1)
    kinds = np.select([binary, program.whole], ["B", "I"], "C").tolist()
    columns = zip(kinds, finite(program.low), finite(program.high), program.cost, strict=True)
    x = [model.addVar(vtype=kind, lb=low, ub=high, obj=cost) for kind, low, high, cost in columns]
    model.addObjoffset(program.constant)  # so that SCIP's gap is of the whole objective

    terms, matrix = [scip.scip.Term(variable) for variable in x], program.matrix
    starts, at, entries = (part.tolist() for part in (matrix.indptr, matrix.indices, matrix.data))
    sides = zip(finite(program.row_low), finite(program.row_high), strict=True)
    for i, (low, high) in enumerate(sides):
        if low is not None or high is not None:
            row = {terms[at[k]]: entries[k] for k in range(starts[i], starts[i + 1])}
            model.addCons(scip.ExprCons(scip.Expr(row), low, high))
    for top, *rest in program.cones:
        model.addCons(scip.sqrt(scip.quicksum(x[j] * x[j] for j in rest)) <= x[top])
    return model, x


@contextlib.contextmanager
def _interruptible(model: Any) -> Iterator[None]:
    """Let Ctrl+C or Jupyter's stop button end the search, and keep SCIP's complaints off the page.

    SCIP catches a real signal itself. On Windows, Jupyter only leaves word for Python, which must
    be given a turn now and then to see it.
    """
    events = load("pyscipopt", "SCIP").SCIP_EVENTTYPE
    model.attachEventHandlerCallback(lambda *_: None, [events.NODESOLVED, events.LPSOLVED])
    if threading.current_thread() is not threading.main_thread():
        model.setParam("misc/catchctrlc", False)  # the signal is the main thread's to hear
        yield
        return
    usual = signal.signal(signal.SIGINT, lambda *_: model.interruptSolve())
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            yield
    finally:
        signal.signal(signal.SIGINT, usual or signal.SIG_DFL)
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
