"""Which files of the book's content a notebook's run used, so that no other's change reruns it.

The kernel itself says which modules it imported, so a key that imports another is accounted for.
"""

import contextlib
import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from tools import ROOT
from tools.site import in_kernel, sources

#: Each file's digest, by its path from the book's root.
Digests = dict[str, str]

#: An expression for the kernel's side, which adds no name to the notebook's.
_IN_KERNEL = f"__import__('importlib').import_module({in_kernel.__name__!r})"


@contextlib.contextmanager
def recording(notebook: NotebookNode) -> Iterator[Digests]:
    """Run the notebook inside this. The result is then filled with the files that it used.

    The digests are from before the run, so an edit during it leaves the outputs out of date.
    """
    before = {path: sources.digest(path.read_bytes()) for path in sources.files(sources.CONTENT)}
    used: Digests = {}
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "modules.json")
        code = f"{_IN_KERNEL}.write_report({str(report)!r})"
        notebook.cells.append(new_code_cell(code, metadata={"tags": ["remove-cell"]}))
        try:
            yield used
        finally:
            notebook.cells.pop()
        imported = {Path(path).resolve() for path in json.loads(report.read_text())}
    for path, digest in before.items():
        if path.resolve() in imported or path.suffix != ".py":  # any key may read a data file
            used[path.relative_to(ROOT).as_posix()] = digest


def are_unchanged(used: Mapping[str, str]) -> bool:
    return all(
        (ROOT / name).is_file() and sources.digest((ROOT / name).read_bytes()) == digest
        for name, digest in used.items()
    )
