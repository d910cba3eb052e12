"""Each notebook's outputs, kept from one build to the next.

Outputs are filed under a digest of the notebook's code and of everything that the code stands on,
with a list of the keys and drawings that the run used. A change of prose or of a slide therefore
runs nothing, and a changed key runs only the notebooks that use it. Only a run in which every
visible cell succeeded is filed, in one step, and the claims that failed are filed with it.
"""

import ast
import json
import os
import textwrap
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tools import BUILD, ROOT, kernel
from tools.claims import arithmetic, running
from tools.claims.running import Claim, FailedClaim, Failure
from tools.editions import read, with_solutions_as_cells
from tools.site import sources, used

STORE = BUILD / "outputs"


class BuildError(Exception):
    """The reason that the book did not build, in words for its author."""


def _file_of(notebook: Path) -> Path:
    return STORE / f"{notebook.relative_to(ROOT).as_posix()}.json"


def filed_outputs(page: Path) -> bytes:
    """All that is filed for a page, unread. One without code has nothing."""
    return _file_of(page).read_bytes() if _file_of(page).exists() else b""


class Chapter:
    """A notebook as the site shows it: with its worked solutions as cells."""

    def __init__(self, path: Path, engine: str) -> None:
        self.path, self.name, self._engine = path, path.relative_to(ROOT).as_posix(), engine
        try:
            self._source = read(path)
            self.notebook = with_solutions_as_cells(self._source)
        except (ValueError, AttributeError, nbformat.ValidationError) as error:
            raise BuildError(f"{self.name} cannot be read as a notebook: {error}") from None
        self._code = running.code_cells(self.notebook)
        # A cell's tags can let it fail or be skipped, so they count as its code does.
        code = (json.dumps([cell.source, cell.metadata.get("tags")]) for cell in self._code)
        kernelspec = str(self.notebook.metadata.get("kernelspec"))
        self._key = sources.digest(engine, arithmetic.settings(), kernelspec, *code)
        self._file = _file_of(path)

    def _filed(self) -> NotebookNode:
        """The last run that was filed, or nothing."""
        try:
            return nbformat.from_dict(json.loads(self._file.read_text("utf-8")))
        except (OSError, ValueError):
            return NotebookNode()

    @property
    def is_current(self) -> bool:
        return self._is_current(self._filed())

    def _is_current(self, run: NotebookNode) -> bool:
        return bool(run.get("key") == self._key) and used.are_unchanged(run.used)

    @property
    def seconds(self) -> float:
        """How long its last run took, whatever has changed since. Infinite if it has had none."""
        return float(self._filed().get("seconds", "inf"))

    def run(
        self, environment: Mapping[str, str], stop: threading.Event | None = None
    ) -> Iterator[Failure]:
        """Run it as the site does, but file nothing. A failing visible cell is a BuildError."""
        try:
            yield from running.run(self.notebook, {"FARMLIB_STATIC": "1", **environment}, stop)
        except kernel.CellFailed as failure:
            code = textwrap.indent(failure.cell.source, "    ")
            raise BuildError(f"{self._place(failure.cell)}:\n\n{code}\n\n{failure}") from None
        except kernel.DidNotStart as error:
            raise BuildError(f"No kernel would start for {self.name}:\n\n{error}") from None

    def execute(self, stop: threading.Event | None = None) -> None:
        start = time.monotonic()
        with used.recording(self.notebook) as files:
            failures = list(self.run({}, stop))
        if sources.fingerprint(sources.ENGINE) != self._engine:
            raise BuildError(f"farmlib or the build changed while {self.name} ran. Build again.")
        run = {
            "key": self._key,
            "used": files,
            "seconds": time.monotonic() - start,
            "language_info": self.notebook.metadata.language_info,
            "outputs": [cell.outputs for cell in self._code],
            "failures": failures,
        }
        self._file.parent.mkdir(parents=True, exist_ok=True)
        draft = self._file.with_suffix(".draft")
        draft.write_text(json.dumps(run), "utf-8")
        os.replace(draft, self._file)

    def with_outputs(self) -> NotebookNode:
        """The notebook with its outputs, which are made now if none are filed."""
        run = self._filed()
        if not self._is_current(run):
            self.execute()
            return self.notebook
        self.notebook.metadata.language_info = run.language_info
        for cell, outputs in zip(self._code, run.outputs, strict=True):
            cell.outputs = outputs
        return self.notebook

    def assertions(self) -> list[Claim]:
        """Every assertion in its hidden cells and its worked solutions. This runs nothing."""
        return [
            self._claim(number, line, statement)
            for number, cell in enumerate(self._code)
            for line, statement in running.assertions(cell).items()
        ]

    def failed_claims(self) -> list[FailedClaim]:
        """Those of the run that is filed, which must be current."""
        return [self.described(Failure(*each)) for each in self._filed().failures]

    def described(self, failure: Failure) -> FailedClaim:
        statement = running.statements(self._code[failure.cell]).get(failure.line)
        return FailedClaim(self._claim(failure.cell, failure.line, statement), failure.cause)

    def _claim(self, number: int, line: int, statement: ast.stmt | None) -> Claim:
        cell = self._code[number]
        place, text = self._place(cell), cell.source
        if running.is_verdict(cell):  # the author wrote the check, and not this assertion
            text = "".join(self._code[number - 1].source.rpartition("check(")[1:])
        elif statement:
            place += f", line {line}"
            text = textwrap.dedent(ast.get_source_segment(text, statement, padded=True) or "")
        return Claim(self.name, number, line, place, text)

    def _place(self, cell: NotebookNode) -> str:
        """Where the author finds a cell: its number, and the heading above it."""
        at = [each.id for each in self._source.cells].index(cell.metadata.get("solution", cell.id))
        prose = (each.source for each in self._source.cells[:at] if each.cell_type == "markdown")
        headings = [text.lstrip("# ").partition("\n")[0] for text in prose if text.startswith("#")]
        place = f"{self.name}, cell {at + 1}"
        place += " (a worked solution)" if "solution" in cell.metadata else ""
        return place + (f', under "{headings[-1]}"' if headings else "")
