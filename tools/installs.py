"""Install farmlib as its users do, in new environments outside the checkout, and use it.

One install is from the wheel that the site offers. The other is from this repository's last
commit, by a git URL. Both fetch their dependencies, so they need a network. The editable install
that runs this is tried too. Each must solve a case, check exercises and draw a chapter's figure.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tools import ROOT
from tools.site import assets

PROGRAM = """
import sys
import farmlib as fl
home = sys.argv[1]
assert fl.__file__.startswith(home), fl.__file__
best = fl.solve(fl.load_case("paper-corn-corn"))
assert best.status == "optimal"
assert abs(fl.solve(fl.load_case("tiny"), "milp").expected_profit - 657.0508528) < 1e-4
import farmlib.charts, farmlib.twostage, farmlib.widgets

import cvxpy as cp
from farmlib.drawings.year import timeline
from farmlib.exercises import check
assert check("risk.tail_by_hand", (4 * 300 + 6 * 540) / 10) and not check("risk.tail_by_hand", 300)
assert check("risk.break_even_weight", 9 / 105)  # which only a released notebook asks for
idle = cp.Problem(cp.Maximize(-cp.Variable(nonneg=True)))
assert "sets of data" in check("risk.cvar_floor", lambda data: idle).message
assert sys.modules["farmbook.keys.risk"].__file__.startswith(home)
assert timeline().to_dict()
print(best)
"""


def try_install(source: str) -> None:
    print(f"Installing {source}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder).resolve()
        venv.create(home / "env", with_pip=True)
        python = home / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        pins = ROOT / "constraints.txt"
        subprocess.run([python, "-m", "pip", "install", "-q", "-c", pins, source], check=True)
        subprocess.run([python, "-I", "-c", PROGRAM, home], check=True, cwd=home)


def try_editable() -> None:
    print("Trying the editable install", flush=True)
    with tempfile.TemporaryDirectory() as elsewhere:
        subprocess.run([sys.executable, "-I", "-c", PROGRAM, ROOT], check=True, cwd=elsewhere)


if __name__ == "__main__":
    try_editable()
    try_install(str(next(assets.folder().glob("*.whl"))))
    try_install(f"git+{ROOT.as_uri()}")
