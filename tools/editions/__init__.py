"""The editions made from each notebook: the one that the site executes, and the students' copy.

A worked solution is one Markdown cell, tagged ``solution``, with its code in ``python`` fences
inside a ``<details>`` element. It folds in every notebook viewer, and Run All neither runs it nor
shows its answer. The site's edition turns the fences into real cells.
"""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from tools import ROOT

NOTEBOOKS = [
    path for folder in ("notebooks", "book") for path in sorted((ROOT / folder).glob("*.ipynb"))
]

FENCE = re.compile(r"^```python\n(.*?)\n```$", re.DOTALL | re.MULTILINE)
_LINK = re.compile(
    r"\[(?P<words>(?:[^][]|\[[^][]*\])+)\]"
    r"\((?:\.\./\w+/)?(?P<name>[\w-]+)\.(?P<kind>md|ipynb)(?P<heading>#[^)\s]*)?\)"
)
_MUST_BE_RIGHT = "assert Out[max(Out)].right, Out[max(Out)]  # noqa: F821"


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _with_cells(notebook: NotebookNode, cells: list[NotebookNode]) -> NotebookNode:
    return nbformat.from_dict({**notebook, "cells": cells})


def with_solutions_as_cells(notebook: NotebookNode) -> NotebookNode:
    """The solutions' code becomes cells. One that ends on a check fails unless it is right."""
    cells = []
    for cell in notebook.cells:
        if "solution" not in tags(cell):
            cells.append(cell)
            continue
        for n, part in enumerate(FENCE.split(cell.source)):
            if n % 2:
                origin = {"solution": cell.id}
                cells.append(new_code_cell(part, metadata=origin))
                if re.search(r"^check\(", part, re.MULTILINE):
                    hidden = origin | {"tags": ["remove-cell"]}
                    cells.append(new_code_cell(_MUST_BE_RIGHT, metadata=hidden))
            elif part.strip():
                cells.append(new_markdown_cell(part))
    return _with_cells(notebook, cells)


def without(notebook: NotebookNode, *dropped: str) -> NotebookNode:
    """A copy that has no cell with any of these tags.

    A fork may still have slides in its cells' metadata. They give answers away, so they go too.
    """
    kept = _with_cells(notebook, [c for c in notebook.cells if set(dropped).isdisjoint(tags(c))])
    for cell in kept.cells:
        cell.metadata.pop("slides", None)
    return kept


def in_one_folder(notebook: NotebookNode, site: str | None = None) -> NotebookNode:
    """A copy whose links work in a folder that holds all the notebooks and nothing else.

    The Markdown pages of book/ are not there. A link to one leads to the ``site``, or is left as
    its words if there is none.
    """

    def relink(link: re.Match[str]) -> str:
        words, name, heading = link["words"], link["name"], link["heading"] or ""
        if link["kind"] == "ipynb":
            return f"[{words}]({name}.ipynb{heading})"
        return f"[{words}]({site}book/{name}.html{heading})" if site else words

    edition = _with_cells(notebook, notebook.cells)
    for cell in edition.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(relink, cell.source)
    return edition


def for_students(notebook: NotebookNode) -> NotebookNode:
    """No solutions, and none of the hidden assertions that hold the prose to the outputs."""
    return without(notebook, "solution", "remove-cell")


def write_student_copy(folder: Path) -> list[Path]:
    """Write every notebook into a folder. It never overwrites, since a file may hold answers."""
    targets = [folder / path.name for path in NOTEBOOKS]
    if taken := [target for target in targets if target.exists()]:
        raise FileExistsError(
            f"{taken[0]} exists and may hold someone's work. Name another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for source, target in zip(NOTEBOOKS, targets, strict=True):
        nbformat.write(in_one_folder(for_students(read(source))), target)
    return targets
