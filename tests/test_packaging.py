"""What the wheel holds, and that it can check an exercise with no checkout beside it."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from tools import ROOT

CHECK = """
import sys
sys.path.insert(0, sys.argv[1])
sys.meta_path[:] = [each for each in sys.meta_path if "editable" not in repr(each).lower()]
from farmlib.exercises import check
print(check("risk.tail_by_hand", (4 * 300 + 6 * 540) / 10), sys.modules["farmbook.keys"].__file__)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built as pip builds it from a git URL: with the whole book beside it, homework and all."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("farmlib", "book"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("dist/*.whl"))) as archive:
        yield archive


def modules(folder, package):
    paths = (ROOT / folder).rglob("*.py")
    return {f"{package}/{path.relative_to(ROOT / folder).as_posix()}" for path in paths}


def test_the_wheel_has_all_of_farmlib_and_no_page_slide_or_homework(wheel):
    content = {name for name in wheel.namelist() if not name.startswith("farmlib")}
    assert content == {"farmbook/__init__.py"}.union(
        *(modules(f"book/{name}", f"farmbook/{name}") for name in ("keys", "drawings", "studies"))
    )
    assert modules("farmlib", "farmlib") <= set(wheel.namelist())


def test_the_wheel_checks_an_answer_and_says_so_if_its_keys_are_lost(wheel, tmp_path):
    def check():
        command = [sys.executable, "-I", "-c", CHECK, tmp_path]
        return subprocess.run(command, capture_output=True, text=True)

    wheel.extractall(tmp_path)
    assert check().stdout == f"Right. {tmp_path / 'farmbook' / 'keys' / '__init__.py'}\n"
    shutil.rmtree(tmp_path / "farmbook")
    assert "answer keys and drawings are missing. Install farmlib with pip" in check().stderr
