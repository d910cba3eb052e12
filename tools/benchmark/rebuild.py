"""The benchmark's section on building the site, from nothing and after an edit."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from tools import ROOT
from tools.benchmark.sections import FULL, Row, Scale, duration, timed
from tools.editions import read
from tools.site import sources

CHAPTER = "notebooks/03-scenarios.ipynb"
KEYS = "book/keys/scenarios.py"
SLIDES = "book/slides/scenarios.md"


def rebuild(scale: Scale) -> list[Row]:
    """The builds are of a copy, so that the edits touch nothing of the author's."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve()
        for path in sources.files([*sources.EVERYTHING, "tools"]):
            target = copy / path.relative_to(ROOT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)
        if scale is not FULL:  # the pages are written, and only the one chapter is run
            for path in set(copy.glob("*/*.ipynb")) - {copy / CHAPTER}:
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

        def seconds_after_adding(words: str, name: str) -> float:
            with open(copy / name, "a", encoding="utf-8") as file:
                file.write(words)
            return seconds()

        clean = seconds()
        times = {
            "everything: a clean build": clean,
            "one word of chapter 3's prose": seconds_after(" Mended.", "markdown"),
            "one word of chapter 3's code": seconds_after("  # mended", "code"),
            "one line of chapter 3's keys": seconds_after_adding("# mended\n", KEYS),
            "one word of chapter 3's slides": seconds_after_adding("Mended.\n", SLIDES),
            "nothing": seconds(),
        }
    return [
        {"What changed": what, "Time": duration(took), "Share": f"{took / clean:.1%}"}
        for what, took in times.items()
    ]
