"""What every notebook's source must satisfy, short of running it."""

import ast
import re
import subprocess
import sys

import nbformat
import pytest

from tools import ROOT
from tools.editions import NOTEBOOKS, read, tags, with_solutions_as_cells, without

CHAPTERS = [path for path in NOTEBOOKS if path.name[0].isdigit()]
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
every_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


def sources(path, kind):
    return [cell.source for cell in read(path).cells if cell.cell_type == kind]


def checks_in(text):
    return re.findall(r'\bcheck\(\s*"([\w.]+)"', text)


@every_notebook
def test_nothing_is_stored_but_source(path):
    notebook = read(path)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata


@every_notebook
def test_the_prose_is_plain_markdown(path):
    prose = "\n".join(sources(path, "markdown"))
    assert not re.findall(r"```\{|^:::|\{[a-z:]+\}`|\\label\{|\\eqref|\\newcommand", prose, re.M)
    assert not re.findall(r"(?<!<span>)\\\$(?!</span>)", prose), r"write <span>\$</span>"


@every_notebook
def test_no_visible_cell_is_long(path):
    shown = [c for c in read(path).cells if c.cell_type == "code" and not tags(c)]
    assert [cell.source for cell in shown if len(cell.source.splitlines()) > 25] == []


@every_notebook
def test_the_code_fits_across_a_page(path):
    """Ruff sees to this only in notebooks/, since the rest of book/ has longer lines."""
    shown = [c for c in without(read(path), "remove-cell").cells if c.cell_type == "code"]
    assert [line for cell in shown for line in cell.source.splitlines() if len(line) > 88] == []


@every_notebook
def test_the_worked_solutions_pass_the_linter(path):
    lint = [sys.executable, "-m", "ruff", "check", "--ignore", "I", "--stdin-filename", path]
    text = nbformat.writes(with_solutions_as_cells(read(path)))
    done = subprocess.run(lint, input=text, capture_output=True, encoding="utf-8", cwd=ROOT)
    assert done.returncode == 0, done.stdout


@every_notebook
def test_no_cell_or_solution_needs_a_name_from_a_hidden_cell(path):
    """A reader's notebook has no hidden cells, and a failing one must not take the site with it."""
    lint = [sys.executable, "-m", "ruff", "check", "--select", "F821", "--stdin-filename", path]
    text = nbformat.writes(without(with_solutions_as_cells(read(path)), "remove-cell"))
    done = subprocess.run(lint, input=text, capture_output=True, encoding="utf-8", cwd=ROOT)
    assert done.returncode == 0, done.stdout


def private_names(code):
    """What is private among the imports from farmlib, and among the attributes of those."""
    nodes, imported, used = list(ast.walk(ast.parse(code))), {}, []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            used += [module + alias.name for alias in node.names]
            imported |= {alias.asname or alias.name: module + alias.name for alias in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            used.append(f"{imported.get(first, first)}.{rest}")
    return {name for name in used if re.fullmatch(r"farmlib(\.\w+)*\._(?!_)[\w.]*", name)}


@pytest.mark.parametrize(
    ("code", "private"),
    [
        ("from farmlib.exercises import _keys as keys", {"farmlib.exercises._keys"}),
        ("def f():\n    from farmlib._inner import name", {"farmlib._inner.name"}),
        ("import farmlib._inner", {"farmlib._inner"}),
        ("import farmlib as fl\nfl.risk._helper()", {"farmlib.risk._helper"}),
        ("from farmlib import risk as _risk\n_risk.cvar, _risk.__doc__, row._fields", set()),
    ],
)
def test_a_private_name_is_noticed(code, private):
    assert private_names(code) == private


@every_notebook
def test_nothing_private_is_taken_from_farmlib(path):
    cells = with_solutions_as_cells(read(path)).cells
    assert private_names("\n".join(c.source for c in cells if c.cell_type == "code")) == set()


@every_chapter
def test_a_chapter_has_both_kinds_of_what_if(path):
    code = "\n".join(sources(path, "code"))
    assert "what_if(" in code and "explore(" in code


@every_chapter
def test_each_exercise_has_a_hint_a_solution_and_a_matching_check(path):
    cells = read(path).cells
    starts = [n for n, cell in enumerate(cells) if "exercise" in tags(cell)]
    checked = 0
    for number, start in enumerate(starts, 1):
        end = next(n for n in range(start, len(cells)) if "solution" in tags(cells[n]))
        question, solution = cells[start].source, cells[end].source
        assert question.startswith(f"### Exercise {int(path.name[:2])}.{number}:")
        assert "<details><summary>Hint</summary>" in question
        assert solution.startswith("<details><summary>Worked solution</summary>")
        assert solution.endswith("</details>")
        asked = checks_in("\n".join(cell.source for cell in cells[start + 1 : end]))
        assert asked == checks_in(solution)
        checked += bool(asked)
        if "model" in tags(cells[start]):
            assert "def build(data):" in cells[end - 1].source and len(asked) == 1
        if "proof" in tags(cells[start]):
            marks = solution.partition("**Mark yourself.**")[2]
            assert len(re.findall(r"^- ", marks, re.M)) >= 3
    assert checked >= 5
