"""An exercise on the site, where no cell can run: its answer box, and not the cell that made it."""

import re

from nbformat import NotebookNode

from tools.editions import tags
from tools.site import markup

#: Where `publish` puts its links: under a title, and where a check needs a running notebook.
EDITIONS = "<!--editions--><!--/editions-->"
RUN_IT = "<!--run-it--><!--/run-it-->"

_BLANK = re.compile(r"^answer = None(?: *# *(.*))?\n?", re.MULTILINE)
_CHECK = re.compile(r'^check\("[\w.]+", \w+\)\n?', re.MULTILINE)


def drop_dead_code(notebook: NotebookNode) -> None:
    """Whatever else the cell holds, such as a function to fill in, is part of the question."""
    for cell in notebook.cells:
        if "answer" not in tags(cell):
            continue
        unit = _unit(cell.source)
        if rest := _CHECK.sub("", _BLANK.sub("", cell.source)).strip():
            cell.source = rest
        else:  # a cell with no source would lose its output too
            cell.metadata.tags = [*tags(cell), "remove-input"]
        for output in cell.outputs:
            if question := output.get("data", {}).get(markup.QUESTION):
                output.data = {"text/html": markup.question(question, unit, RUN_IT)}


def _unit(source: str) -> str:
    """The comment on the blank, for the box's label. One that asks for quotes is not for a box."""
    comment = "".join(_BLANK.findall(source)[:1])
    return "" if re.search('"|in quotes', comment) else comment
