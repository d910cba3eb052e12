"""From CVXPY through SMPS files to mpi-sppy, on this machine alone."""

import importlib.util
import math
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import manual
import pytest
from twostage_draws import draw, least_cost, stated

pytestmark = pytest.mark.skipif(
    not (importlib.util.find_spec("mpisppy") or os.environ.get("REQUIRE_MPI")),
    reason='needs the extra "mpi": see book/two-stage.ipynb',
)


def output(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def test_the_manuals_command_gives_bounds_that_hold_our_optimum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    optimum = -manual.run("book/two-stage.ipynb")["best"].objective
    (command,) = (text for text in manual.fences("book/two-stage.ipynb", "sh") if "mpiexec" in text)
    printed = output(shlex.split(command.replace("\\\n", " ")), tmp_path)
    last = re.search(r"at termination\n.*Best Bound.*\n.*\] +\d+ +(?:\D+ )?(\S+) +(\S+)", printed)
    bound, incumbent = map(float, last.groups())
    assert 1.05 * optimum < bound <= optimum + 1e-3
    assert optimum - 1e-3 <= incumbent < 0.95 * optimum


READ_EACH = """
import pathlib, types
from mpisppy.opt.ef import ExtensiveForm
from mpisppy.problem_io.smps_module import scenario_creator
for folder in pathlib.Path().iterdir():
    lines = (folder / "problem.sto").read_text().splitlines()
    names = [line.split()[1] for line in lines if line.startswith(" SC ")]
    where = {"cfg": types.SimpleNamespace(smps_dir=str(folder))}
    form = ExtensiveForm(
        {"solver": "appsi_highs"}, names, scenario_creator, scenario_creator_kwargs=where
    )
    form.solve_extensive_form()
    (folder / "optimum").write_text(str(form.get_objective_value()))
"""


def test_it_reads_every_kind_of_random_number_as_we_mean_it(tmp_path):
    expected = {}
    for seed in range(16):
        data = draw(seed, "linear" if seed < 8 else "integer anywhere")
        if math.isfinite(cost := least_cost(data)):
            expected[stated(data).write_smps(tmp_path / str(seed))] = cost
    output([sys.executable, "-c", READ_EACH], tmp_path)
    found = {folder: float((folder / "optimum").read_text()) for folder in expected}
    assert len(found) >= 8 and found == pytest.approx(expected, abs=1e-4)
