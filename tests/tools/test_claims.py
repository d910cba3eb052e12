"""Hidden cells that fail in every way, and the imitation of an older processor."""

import os
import platform

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools import kernel
from tools.claims import arithmetic, running, undrawn


def hidden(code):
    return new_code_cell(code, metadata={"tags": ["remove-cell"]})


MANY = """\
assert 1 > 2, "first"
assert 2 > 1
for n in range(3):
    assert {}[n]
    assert n < 1, f"n is {n}"
    reached = n
_lost = 1 / 0
import warnings
assert warnings.warn("hmm") is None
def twice(x):
    assert x > 0, "within"
    return 2 * x
"""
EXPECTED = """\
try:
    assert int("x")
except ValueError:
    pass
else:
    raise AssertionError("It should have been refused.")
with warnings.catch_warnings(record=True, action="always") as said:
    assert warnings.warn("awaited") is None
assert len(said) == 1
"""


def test_no_failure_hides_another_and_none_leaves_an_output():
    cells = [
        hidden(MANY),
        hidden(EXPECTED),
        hidden("assert twice(-1) == -2\nimport sys\nprint('plain', file=sys.stderr)"),
        hidden("assert ("),
        hidden("%time assert True"),
        new_code_cell("print(reached)"),
    ]
    notebook = new_notebook(cells=cells)
    *found, unreadable = running.run(notebook, {})
    assert found == [
        (0, 1, "AssertionError: first"),
        (0, 4, "KeyError: 0"),
        (0, 5, "AssertionError: n is 1"),
        (0, 7, "ZeroDivisionError: division by zero"),
        (0, 9, "UserWarning: hmm"),
        (0, 11, "AssertionError: within"),
        (2, running.WHOLE_CELL, "It gave a warning:\nplain\n"),
    ]
    assert unreadable.cell == 3 and "SyntaxError" in unreadable.cause
    assert [cell.outputs for cell in notebook.cells[:-1]] == [[]] * 5
    assert notebook.cells[-1].outputs[0].text == "2\n" and notebook.cells[0].source == MANY


def test_the_run_outlives_a_hidden_cell_that_kills_the_kernel_but_not_a_visible_error():
    cells = [hidden("import os\nos._exit(1)"), hidden("assert False"), new_code_cell("assert 0")]
    found = []
    with pytest.raises(kernel.CellFailed) as stopped:
        for failure in running.run(new_notebook(cells=cells), {}):
            found.append(failure)
    assert stopped.value.cell.source == "assert 0"
    assert "The kernel died" in found[0].cause and found[1:] == [(1, 1, "AssertionError")]


def test_an_assertion_in_a_worked_solution_is_a_claim_but_any_other_error_is_not():
    code = "print('before')\nfor n in (1, 2):\n    assert n < 2, 'two'\n6 * 7"
    first, second = (new_code_cell(text, metadata={"solution": "a"}) for text in ("5", code))
    notebook = new_notebook(cells=[first, second])
    assert list(running.run(notebook, {})) == [(1, 3, "AssertionError: two")]
    (five,), (before, result) = (cell.outputs for cell in notebook.cells)
    assert (five.data["text/plain"], before.text) == ("5", "before\n")
    assert result.data["text/plain"] == "42" and notebook.cells[1].source == code

    notebook.cells[1].source = "assert 1 / 0"
    with pytest.raises(kernel.CellFailed, match="ZeroDivisionError"):
        list(running.run(notebook, {}))


def test_an_undrawn_run_still_computes_each_setting_and_reports_each_failure():
    code = """
from farmlib.widgets import Slider, explore, what_if
seen = []
def compute(x):
    seen.append(x)
    return {"x": [x]}
what_if(compute, lambda table: 1 / 0, x=Slider("x", 1, 3, 1, 2))
explore(compute, lambda table: 1 / 0, x=Slider("x", 4, 8, 1, 6))
seen
"""
    notebook = new_notebook(cells=[new_code_cell(code), hidden("assert False, sorted(seen)")])
    found = list(running.run(notebook, {"FARMLIB_STATIC": "1", "PYTHONSTARTUP": undrawn.__file__}))
    assert found == [(1, 1, "AssertionError: [1, 2, 3, 4, 6, 8]")]
    assert notebook.cells[0].outputs == []


def test_the_machines_own_settings_are_kept(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "AMD64")
    monkeypatch.setattr(os, "environ", {})
    assert arithmetic.older()["OPENBLAS_CORETYPE"] == "Nehalem"
    os.environ.update(OPENBLAS_CORETYPE="Haswell", GLIBC_TUNABLES="glibc.malloc.check=0")
    older = arithmetic.older()
    assert older["OPENBLAS_CORETYPE"] == "Haswell"
    assert older["GLIBC_TUNABLES"].startswith("glibc.malloc.check=0:glibc.cpu.hwcaps=-AVX2,-FMA")


def test_another_kind_of_processor_is_told_that_it_has_nothing_older(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "arm64")
    with pytest.raises(arithmetic.NothingOlder, match="arm64"):
        arithmetic.older()


def test_settings_that_change_nothing_never_pass_for_an_older_processor():
    with pytest.raises((arithmetic.NotImitated, arithmetic.NothingOlder)):
        arithmetic.changes({"A_MISSPELT_NAME": "Nehalem"})
