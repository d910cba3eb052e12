"""The benchmark's section on building the site, from nothing and after an edit."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from tools import ROOT
from tools.benchmark.sections import FULL, Row, Scale, duration, timed, verdict
from tools.editions import read
from tools.site import sources

CHAPTER = "notebooks/03-scenarios.ipynb"


def rebuild(scale: Scale) -> list[Row]:
    """The builds are of a copy, so that the edits touch nothing of the author's."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve()
        for path in sources.files([*sources.EVERYTHING, "tools"]):
            target = copy / path.relative_to(ROOT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)
        if scale is not FULL:  # the pages are written, and only the one chapter is run
            for path in set(copy.glob("notebooks/*.ipynb")) - {copy / CHAPTER}:
                notebook = read(path)
                notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
                notebook.cells = [cell for cell in notebook.cells if not cell.metadata.get("tags")]
                nbformat.write(notebook, path)

        def seconds() -> float:
            # Unlike the command `book`, this does not take a failed claim for an error.
            program = "from tools.site.__main__ import build_or_exit; build_or_exit()"
            command = [sys.executable, "-c", program]
            return timed(lambda: subprocess.run(command, cwd=copy, check=True))[0]

        def seconds_after(words: str, kind: str) -> float:
            notebook = read(copy / CHAPTER)
            next(cell for cell in notebook.cells if cell.cell_type == kind).source += words
            nbformat.write(notebook, copy / CHAPTER)
            return seconds()

        clean = seconds()
        later = [
            ("one word of chapter 3's prose", seconds_after(" Mended.", "markdown"), 0.2),
            ("one word of chapter 3's code", seconds_after("  # mended", "code"), 0.2),
            ("nothing", seconds(), 0.05),
        ]
    first = {"What changed": "everything: a clean build", "Time": duration(clean), "Share": ""}
    return [first | verdict(scale, "600 s", clean <= 600)] + [
        {"What changed": what, "Time": duration(took), "Share": f"{took / clean:.1%}"}
        | verdict(scale, f"{most:.0%}", took <= most * clean)
        for what, took, most in later
    ]
