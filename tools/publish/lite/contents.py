"""The notebooks as the browser gets them."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from tools.editions import NOTEBOOKS, in_one_folder, read, without

#: edition.js turns a link that starts so into the address of a page of the site.
SITE = "#site/"
NOTE = f"""\
> **This notebook runs in your browser.** Press **Run all**. The first cell takes the longest.
> HiGHS stands in for SCIP here: optima are the same, but node counts, gaps and the choice among
> ties can differ from the text's. Your work is saved in this browser alone, and is lost if you
> clear its data, so use **File > Download** to keep a copy.
> [More]({SITE}book/setup.html#in-your-browser)"""


def for_browser(notebook: NotebookNode) -> NotebookNode:
    edition = in_one_folder(without(notebook, "remove-cell"), SITE)
    edition.cells.insert(0, new_markdown_cell(NOTE, id="in-the-browser"))
    edition.metadata.kernelspec = {
        "name": "python",
        "display_name": "Python (Pyodide)",
        "language": "python",
    }
    return edition


def write(into: Path) -> None:
    into.mkdir()
    for path in NOTEBOOKS:
        nbformat.write(for_browser(read(path)), into / path.name)
