"""Time one way of solving a two-stage problem, in a process of its own so that its memory shows.

python -m tools.benchmark.contenders CONTENDER PROBLEM FOLDER

The folder holds the problem as others take it. Each contender does its imports, and gives a
function that reads the problem. That gives the function to be timed, which returns the objective.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from tools.benchmark.memory import resident

Solve = Callable[[], float]
#: The exit status when the problem is not of a kind that the method takes.
REFUSED = 3


def highs(problem: str, folder: Path, solver: str = "choose") -> Callable[[], Solve]:
    import highspy

    def solve(arrays: list[Any]) -> float:
        model = highspy.Highs()
        for option in ("output_flag", False), ("solver", solver), ("mip_rel_gap", 0.0):
            model.setOptionValue(*option)
        model.passModel(*(array if array.ndim else array.item() for array in arrays))
        model.run()
        return float(model.getObjectiveValue())

    return lambda: partial(solve, list(np.load(folder / "whole.npz").values()))


def ours(problem: str, folder: Path, method: str, **options: Any) -> Callable[[], Solve]:
    import highspy  # noqa: F401

    from farmlib import SolveError
    from tools.benchmark.problems import load

    def solve(loaded: Any) -> float:
        try:
            result = getattr(loaded, method)(**options)
        except SolveError as error:
            if error.status == "unsupported":
                sys.exit(REFUSED)
            raise
        return loaded._terms.sign * result.objective if result.status == "optimal" else np.nan

    return lambda: partial(solve, load(problem))


def scip_benders(problem: str, folder: Path) -> Callable[[], Solve]:
    import pyscipopt

    def solve(model: Any) -> float:
        model.optimize()
        return float(model.getObjVal())

    def read() -> Solve:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParam("reading/storeader/usebenders", True)
        for name in ("problem.cor", "problem.tim", "problem.sto"):
            model.readProblem(str(folder / name))
        return partial(solve, model)

    return read


def mpi_sppy(problem: str, folder: Path) -> Callable[[], Solve]:
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.problem_io.smps_module import scenario_creator

    lines = (folder / "problem.sto").read_text().splitlines()
    names = [line.split()[1] for line in lines if line.startswith(" SC ")]
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 10_000}
    options |= {"root_solver_options": {}, "sp_solver_options": {}, "tol": 1e-6}
    where = {"cfg": SimpleNamespace(smps_dir=str(folder))}

    def read() -> Solve:
        method = LShapedMethod(options, names, scenario_creator, scenario_creator_kwargs=where)
        return lambda: float(method.lshaped_algorithm().Problem[0].Lower_bound)

    return read


CONTENDERS: dict[str, Callable[..., Callable[[], Solve]]] = {
    "HiGHS": highs,
    "interior point": partial(highs, solver="ipm"),
    "extensive_form": partial(ours, method="extensive_form"),
    "l_shaped": partial(ours, method="l_shaped", cuts="multiple", trust_region=True),
    "SCIP's Benders": scip_benders,
    "mpi-sppy": mpi_sppy,
}


def main(contender: str, problem: str, folder: str) -> None:
    report = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the peers print from C
    read = CONTENDERS[contender](problem, Path(folder))
    before, seconds, peak = resident("VmRSS"), list[float](), 0
    while sum(seconds) < 1 and len(seconds) < 9:
        solve = read()
        print("read", file=report, flush=True)
        start = time.perf_counter()
        objective = solve()
        seconds.append(time.perf_counter() - start)
        peak = peak or resident("VmHWM")
    run = {"seconds": statistics.median(seconds), "objective": objective}
    print(json.dumps(run | {"bytes": peak - before, "peak": peak}), file=report, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
