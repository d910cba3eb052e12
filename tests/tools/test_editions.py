"""The students' copy, and the edition in which the solutions run."""

import re
import subprocess
import sys

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sphinx.errors import ConfigError

from book._ext.farm_site import launch_links
from tools import ROOT, kernel
from tools.editions import (
    NOTEBOOKS,
    in_one_folder,
    read,
    tags,
    with_solutions_as_cells,
    write_student_copy,
)
from tools.site import build
from tools.site.downloads import for_download

every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("student")
    subprocess.run([sys.executable, "-m", "tools.editions", folder], check=True, cwd=ROOT)
    return folder


@every_notebook
def test_the_student_copy_has_the_exercises_and_no_solutions(copy, path):
    student = read(copy / path.name)
    assert not any("<summary>Worked solution" in cell.source for cell in student.cells)
    questions = [[c.id for c in n.cells if "exercise" in tags(c)] for n in (student, read(path))]
    assert questions[0] == questions[1]
    assert not any("remove-cell" in tags(c) for c in student.cells)


def test_the_student_copy_has_each_notebook_of_the_book_under_its_own_name(copy):
    assert sorted(path.name for path in copy.iterdir()) == sorted(p.name for p in build.notebooks())


@every_notebook
def test_each_link_of_the_student_copy_finds_its_file(copy, path):
    prose = "\n".join(c.source for c in read(copy / path.name).cells if c.cell_type == "markdown")
    files = re.findall(r"\]\((?!http)([^)#\s]+)[)#]", re.sub(r"(?s)```.*?```", "", prose))
    assert [name for name in files if not (copy / name).is_file()] == []


@pytest.mark.parametrize(
    ("written", "with_a_site", "with_none"),
    [
        ("[a](02-x.ipynb#top)", "[a](02-x.ipynb#top)", "[a](02-x.ipynb#top)"),
        ("[a](../notebooks/02-x.ipynb)", "[a](02-x.ipynb)", "[a](02-x.ipynb)"),
        ("[a](../book/y.ipynb#top)", "[a](y.ipynb#top)", "[a](y.ipynb#top)"),
        ("[0, 1] [a](../book/z.md#top)", "[0, 1] [a](/book/z.html#top)", "[0, 1] a"),
        ("[a [b]](z.md)", "[a [b]](/book/z.html)", "a [b]"),
        ("[a](http://localhost/z.md)", "[a](http://localhost/z.md)", "[a](http://localhost/z.md)"),
    ],
)
def test_links_from_either_folder_work_in_one_folder(written, with_a_site, with_none):
    notebook = new_notebook(cells=[new_markdown_cell(written)])
    assert in_one_folder(notebook, "/").cells[0].source == with_a_site
    assert in_one_folder(notebook).cells[0].source == with_none


def test_the_student_copy_overwrites_nothing(tmp_path):
    work = tmp_path / NOTEBOOKS[-1].name
    work.write_text("my answers")
    with pytest.raises(FileExistsError, match=work.name):
        write_student_copy(tmp_path)
    assert list(tmp_path.iterdir()) == [work] and work.read_text() == "my answers"


def test_no_cell_of_the_student_copy_uses_a_name_from_one_that_was_left_out(copy):
    lint = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", copy]
    done = subprocess.run(lint, capture_output=True, encoding="utf-8")
    assert done.returncode == 0 and not done.stderr, done.stdout


@pytest.mark.book
@pytest.mark.parametrize("start", ["03", "12", "16"])
def test_run_all_on_an_unanswered_copy_ends_cleanly_in_an_empty_folder(copy, start):
    """Unlike the build's run, this has live controls, no solutions and no assertions."""
    notebook = read(next(copy.glob(f"{start}-*.ipynb")))
    kernel.run(notebook)
    answers = [cell.outputs for cell in notebook.cells if "answer" in tags(cell)]
    assert all("Not answered yet" in str(outputs) for outputs in answers if outputs)
    assert "No answer at this setting" not in str(notebook.metadata.get("widgets"))


def test_a_wrong_worked_solution_fails_the_build():
    define = "from farmlib.exercises import Verdict\ncheck = lambda right: Verdict(right, 'oops')"
    solutions = [
        new_markdown_cell(f"So:\n\n```python\ncheck({right})\n```", metadata={"tags": ["solution"]})
        for right in (True, False)
    ]
    notebook = with_solutions_as_cells(new_notebook(cells=[new_code_cell(define), *solutions]))
    with pytest.raises(kernel.CellFailed, match="oops"):
        kernel.run(notebook)
    assert [bool(c.outputs) for c in notebook.cells if tags(c)] == [False, True]


@pytest.mark.parametrize(
    ("site", "written", "downloaded"),
    [
        ("http://localhost/b", "[a](02-x.ipynb)", "[a](http://localhost/b/notebooks/02-x.html)"),
        (
            "http://localhost/",
            "[E[x]](../book/y.md#a-farmers-year)",
            "[E[x]](http://localhost/book/y.html#a-farmer-s-year)",
        ),
        (
            "",
            "[0, 1] in [a](02-x.ipynb)",
            '[0, 1] in <cite data-page="notebooks/02-x.html">a</cite>',
        ),
        ("", "[above](#the-model)", "[above](#The-model)"),
        (
            "",
            "[a](http://localhost/z.md) f[0](x) g[0]()",
            "[a](http://localhost/z.md) f[0](x) g[0]()",
        ),
    ],
)
def test_a_downloads_link_needs_no_file_beside_it(site, written, downloaded):
    headings = {
        "book/y": {"a-farmers-year": ("a-farmer-s-year", "A farmer's year")},
        "notebooks/01-w": {"the-model": ("the-model", "The model")},
    }
    notebook = new_notebook(cells=[new_markdown_cell(written)])
    assert for_download(notebook, "notebooks/01-w", site, headings).cells[0].source == downloaded


def test_binder_and_colab_appear_only_with_a_repository():
    assert "http" not in launch_links("notebooks/a", "", "main")
    links = launch_links("notebooks/a", "https://github.com/OWNER/NAME.git", "main")
    assert "mybinder.org/v2/gh/OWNER/NAME/main?labpath=notebooks/a.ipynb" in links
    assert "colab.research.google.com/github/OWNER/NAME/blob/main/notebooks/a.ipynb" in links
    with pytest.raises(ConfigError, match="OWNER/NAME"):
        launch_links("notebooks/a", "my repository", "main")
