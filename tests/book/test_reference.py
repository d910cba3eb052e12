"""The reference's examples, its coverage of the interface, and what importing farmlib loads."""

import re
import subprocess
import sys

import manual
import pytest

import farmlib as fl
from tools import ROOT

REFERENCE = (ROOT / "book" / "reference.md").read_text("utf-8")


@pytest.mark.parametrize("page", ["book/reference.md", "book/two-stage.ipynb", "README.md"])
def test_the_examples_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert manual.run(page)


@pytest.mark.parametrize("name", ["", *fl._SUBMODULES])
def test_every_public_name_is_in_the_reference(name):
    module = getattr(fl, name) if name else fl
    assert [n for n in module.__all__ if not re.search(rf"[`.]{n}\b", REFERENCE)] == []


def test_solving_a_case_loads_no_solver_or_chart_library():
    program = "import sys, farmlib as fl; fl.solve(fl.load_case('tiny')); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "pandas" in loaded
    assert {"cvxpy", "pyscipopt", "scipy", "altair", "ipywidgets", "pwlf"}.isdisjoint(loaded)
