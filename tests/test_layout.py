"""The one-way imports that pyproject.toml lays down."""

import graphlib
import json
import shutil
import subprocess
import sys

import pytest

from tools import ROOT


def lint_imports(folder):
    program = "from importlinter.cli import lint_imports as l; raise SystemExit(l(no_cache=True))"
    command = [sys.executable, "-X", "utf8", "-c", program]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def import_cycle(folder, *packages):
    """Some modules that import one another in a ring, if there are any.

    import-linter compares only siblings, so it misses a ring through a package's __init__.py.
    """
    program = (
        "import grimp, json, sys; graph = grimp.build_graph(*sys.argv[1:], cache_dir=None); "
        "imported_by = graph.find_modules_directly_imported_by; "
        "print(json.dumps({module: list(imported_by(module)) for module in graph.modules}))"
    )
    imports = json.loads(
        subprocess.check_output([sys.executable, "-c", program, *packages], cwd=folder)
    )
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


def copy_with_a_line_added(folder, module, line):
    shutil.copytree(ROOT / "farmlib", folder / "farmlib")
    shutil.copy(ROOT / "pyproject.toml", folder)
    with open(folder / "farmlib" / module, "a") as file:
        file.write(f"\n{line}\n")
    return folder


def test_imports_point_one_way():
    done = lint_imports(ROOT)
    assert done.returncode == 0, done.stdout


def test_no_module_is_in_an_import_cycle():
    assert not import_cycle(ROOT, "farmlib", "tools")


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("farm/plan.py", "import farmlib.files.saving"),
        ("twostage/results.py", "import farmlib.farm.case"),
        ("tables/cells.py", "import pathlib"),
        ("stray.py", ""),
    ],
)
def test_an_import_the_wrong_way_or_a_stray_module_is_caught(tmp_path, module, line):
    done = lint_imports(copy_with_a_line_added(tmp_path, module, line))
    assert done.returncode and "BROKEN" in done.stdout


@pytest.mark.parametrize("hidden_by", ["if TYPE_CHECKING:", "def later():"])
def test_a_hidden_cycle_inside_a_package_is_caught(tmp_path, hidden_by):
    line = f"{hidden_by}\n    from farmlib.farm.case import Case"
    done = lint_imports(copy_with_a_line_added(tmp_path, "farm/doubts.py", line))
    assert done.returncode and "cycle among its modules and folders BROKEN" in done.stdout


def test_a_cycle_through_a_packages_own_module_is_caught(tmp_path):
    copy_with_a_line_added(tmp_path, "models/product.py", "from farmlib.models import full")
    assert import_cycle(tmp_path, "farmlib") == {"farmlib.models", "farmlib.models.product"}
