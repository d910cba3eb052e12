"""The benchmark's section on two-stage problems: our methods, as ratios to HiGHS alone."""

import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from farmlib.twostage import ConvergenceWarning, Result, TwoStageProblem
from tools import ROOT
from tools.benchmark.contenders import REFUSED
from tools.benchmark.problems import load
from tools.benchmark.sections import FULL, Row, Scale, duration, require_equal, timed

PEERS = ("SCIP's Benders", "mpi-sppy")
PEER_SECONDS = 60  # for reading the problem and solving it
METHOD_SECONDS = 20
METHODS: dict[str, Callable[..., Result]] = {
    "extensive_form": TwoStageProblem.extensive_form,
    "single": partial(TwoStageProblem.l_shaped, cuts="single"),
    "multiple": partial(TwoStageProblem.l_shaped, cuts="multiple"),
    "trust region": partial(TwoStageProblem.l_shaped, cuts="multiple", trust_region=True),
}
COMPARED = {
    "farmer": (3, 500, 5_000),
    "battery": (10, 100, 1_000),
    "facilities": (5, 200),
    "assignment": (3, 10),
}

Run = dict[str, float]


def save_extensive_form(problem: TwoStageProblem, path: Path) -> None:
    """The arguments of HiGHS's passModel, in order, with costs in the problem's own units."""
    scaled = problem._scaled
    whole, by_rows, minimise = scaled.extensive_form(), 2, 1
    matrix, costs = whole.matrix, (scaled.unit * whole.constant, scaled.unit * whole.cost)
    np.savez(
        path,
        *(len(whole.cost), matrix.shape[0], matrix.nnz, by_rows, minimise, *costs),
        *(whole.low, whole.high, whole.row_low, whole.row_high),
        *(matrix.indptr, matrix.indices, matrix.data, whole.whole.astype(np.int32)),
    )


def run(contender: str, name: str, folder: str) -> Run | str:
    """What was measured, or a few words on why nothing was."""
    command = [sys.executable, "-m", "tools.benchmark.contenders", contender, name, folder]
    limit = PEER_SECONDS if contender in PEERS else None
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired as stopped:
        return f"{'unsolved' if stopped.stdout else 'still reading'} at {limit} s"
    if not done.returncode:
        return json.loads(done.stdout.splitlines()[-1])
    if contender in PEERS:
        return "not installed" if "ModuleNotFoundError" in done.stderr else "failed"
    if done.returncode == REFUSED:
        return "refused"
    raise SystemExit(f"{contender} failed on {name}:\n{done.stderr}")


def measure(name: str, peers: bool) -> Row:
    """One problem, by each contender in turn."""
    problem, row = load(name), {"Problem": Path(name).name}
    with tempfile.TemporaryDirectory() as folder:
        save_extensive_form(problem, Path(folder, "whole.npz"))
        if peers:
            problem.write_smps(folder)
        direct = run("HiGHS", name, folder)
        assert not isinstance(direct, str)
        row["HiGHS"] = f"{duration(direct['seconds'])}, {direct['bytes'] / 1e6:,.0f} MB"
        for contender in ("interior point", "extensive_form", "l_shaped", *PEERS * peers):
            if contender == "interior point" and problem._scaled.has_integers:
                continue
            row[contender] = _cell(contender, run(contender, name, folder), direct)
    return row


def _cell(contender: str, found: Run | str, direct: Run) -> str:
    if isinstance(found, str):
        return found
    cell = f"{found['seconds'] / direct['seconds']:.3g}×"
    if contender in PEERS:
        is_right = np.isclose(found["objective"], direct["objective"], rtol=1e-5)
        return cell if is_right else f"{cell}, wrong"
    require_equal(contender, found["objective"], direct["objective"])
    if contender != "interior point" and direct["bytes"]:
        cell += f", memory {found['bytes'] / direct['bytes']:.2f}×"
    return cell


def ratios(names: Sequence[str], peers: bool = False) -> list[Row]:
    return [measure(name, peers) for name in names]


def two_stage(scale: Scale) -> list[Row]:
    return ratios(["network:200", "farmer:10000"] if scale is FULL else ["network:2", "farmer:20"])


def many_scenarios(scale: Scale) -> list[Row]:
    """The L-shaped method alone, where the extensive form is too slow to wait for."""
    rows = []
    for name in ["network:1000", "farmer:100000"] if scale is FULL else ["network:3"]:
        found = run("l_shaped", name, ".")
        if isinstance(found, str) or np.isnan(found["objective"]):
            raise SystemExit(f"l_shaped did not prove an optimum of {name}.")
        row = {"Problem": name, "Time": duration(found["seconds"])}
        rows.append(row | {"Peak memory": f"{found['peak'] / 1e6:,.0f} MB"})
    return rows


def compare(name: str) -> Row:
    """One problem by each of our methods. Those that finish must agree."""
    row, optima = {"Problem": name}, []
    for method, solve in METHODS.items():
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            seconds, result = timed(partial(solve, load(name), time_limit=METHOD_SECONDS))
        row[method] = duration(seconds)
        if result.status == "optimal":
            optima.append(result.objective)
            require_equal(f"{method} on {name}", result.objective, optima[0])
        else:
            row[method] = f"unsolved at {duration(seconds)}"
    return row


def methods(scale: Scale) -> list[Row]:
    sizes = COMPARED if scale is FULL else dict.fromkeys(COMPARED, (2,))
    return [compare(f"{kind}:{count}") for kind in sizes for count in sizes[kind]]
