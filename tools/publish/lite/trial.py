"""Run the notebooks, with their solutions and assertions, in the browser edition's own Python."""

import argparse
import json
import re
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from farmlib.widgets import NO_ANSWER
from tools.editions import NOTEBOOKS, read, tags, with_solutions_as_cells
from tools.publish.lite import pyodide, runtime
from tools.publish.lite.packages import BROWSER
from tools.site.build import cores
from tools.site.outputs import BuildError


def run_cells(python: Path, cells: Sequence[str]) -> list[dict[str, str]]:
    """Each cell's ``error``, its ``warning`` and what it has ``shown``."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cells.json").write_text(json.dumps(cells), "utf-8")
        runtime.run(python, BROWSER / "run_notebook.py", Path(folder))
        return json.loads(Path(folder, "results.json").read_text("utf-8"))


def faults(python: Path, path: Path) -> list[str]:
    """A cell tagged ``scip`` asserts something of SCIP's own search, and so is left out."""
    notebook = with_solutions_as_cells(read(path))
    cells = [c.source for c in notebook.cells if c.cell_type == "code" and "scip" not in tags(c)]
    found = []
    for source, result in zip(cells, run_cells(python, cells), strict=True):
        stuck = re.search(re.escape(NO_ANSWER) + ".{0,200}", result["shown"])
        if cause := result["error"] or result["warning"] or (stuck and stuck[0]):
            cause = re.sub(r"\x1b\[[\d;]*m", "", cause)
            found.append(f"{path.name}, in the cell\n{source[:300]}\n...\n{cause[-1500:]}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser("python tasks.py pyodide", description=__doc__)
    parser.add_argument("names", nargs="*", help="how their names start, as 03; default: all")
    names = parser.parse_args().names
    if unknown := [n for n in names if not any(p.name.startswith(n) for p in NOTEBOOKS)]:
        parser.error(f"no notebook's name starts with {unknown[0]!r}")
    paths = [path for path in NOTEBOOKS if path.name.startswith(tuple(names or [""]))]

    def attempt(path: Path) -> list[str]:
        start = time.monotonic()
        found = faults(python, path)
        line = f"{path.stem:<28}{time.monotonic() - start:4.0f} s  {len(found) or 'no'} faults"
        print("\n\n".join([line, *found]), flush=True)
        return found

    try:
        python = runtime.folder(pyodide.files())
        with ThreadPoolExecutor(cores()) as pool:
            sys.exit(any(list(pool.map(attempt, paths))))
    except BuildError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
