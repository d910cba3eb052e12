"""An equation, a table, some code, an output or a panel, just as the chapter has it, in HTML."""

import html
import json
import re
from textwrap import dedent
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from tools.publish.slides.places import ChapterText, paragraphs
from tools.publish.slides.reading import Directive, Place, suggestion
from tools.site import markup
from tools.site.outputs import BuildError

#: These can be borrowed only after the notebook has run.
_FROM_OUTPUTS = ("output", "panel")


def _tex(tex: str, options: dict[str, Any]) -> str:
    return html.escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


_MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_tex, double_inline=True)


def as_html(markdown: str) -> str:
    """A deck is for showing, so links are left as their words."""
    return re.sub(r"</?a\b[^>]*>", "", _MARKDOWN.render(markdown))


class Borrowing:
    """What one directive takes. Making it checks all that can be known without the outputs."""

    def __init__(self, directive: Directive, chapter: ChapterText, own_cell: int) -> None:
        self._directive = directive
        self._chapter = chapter
        first, *self._marks = directive.arguments or ("",)
        if directive.name == "equation":
            self._html = self._equation(first)
            return
        number = chapter.find(self._place(first)).cell if first else own_cell
        self._cell = chapter.cells[number]
        self._where = f"Cell {number + 1} of {chapter.name}"
        if directive.name == "table":
            self._html = self._table()
        elif directive.name == "code":
            self._html = self._code()
        elif self._cell.cell_type != "code":
            raise directive.line.fault(
                f"{self._where} is not code, so it has no {directive.name}. Name a cell, as in "
                + ("{{" + directive.name + ' "WORDS IN ITS CODE"}}.')
            )

    def html(self, outputs: dict[str, list[NotebookNode]]) -> str:
        """``outputs`` has the outputs of each cell, under its id."""
        name, words = self._directive.name, "".join(self._marks)
        if name not in _FROM_OUTPUTS:
            return self._html
        shown = [_shown(output) for output in outputs.get(self._cell.id, [])]
        if name == "output" and (chosen := [part for part in shown if words in part]):
            return f'<div class="output">{"".join(chosen)}</div>'
        if name == "panel" and (chart := _panel("".join(shown), words)):
            return chart
        raise self._missing(name, words)

    def _place(self, name: str) -> Place:
        if quoted := re.fullmatch(r'"(.+)"', name):
            return Place(self._directive.line, words=quoted[1])
        return Place(self._directive.line, cell_id=name)

    def _equation(self, tag: str) -> str:
        prose = "\n".join(c.source for c in self._chapter.cells if c.cell_type == "markdown")
        for tex in re.findall(r"\$\$(.*?)\$\$", prose, re.S):
            if rf"\tag{{{tag}}}" in tex:
                return f'<div class="math block">{_tex(tex, {"display_mode": True})}</div>'
        known = ", ".join(re.findall(r"\\tag\{(.*?)\}", prose)) or "none"
        raise self._directive.line.fault(
            f'No equation of {self._chapter.name} has the tag "{tag}". Its tags are: {known}.'
        )

    def _table(self) -> str:
        words = "".join(self._marks)
        for paragraph in paragraphs(self._cell):
            if paragraph.startswith("|") and words in paragraph:
                return as_html(paragraph)
        raise self._missing("table", words)

    def _code(self) -> str:
        """All of it, or from the first line with one mark to the next line with the other."""
        lines = self._cell.source.splitlines()
        if self._marks:
            lines = lines[self._first_with(self._marks[0], lines) :]
        if len(self._marks) > 1:
            lines = lines[: self._first_with(self._marks[1], lines) + 1]
        if not (code := dedent("\n".join(lines))):
            raise self._missing("code", "")
        return highlight(code, PythonLexer(), HtmlFormatter(noclasses=True, nobackground=True))

    def _first_with(self, mark: str, lines: list[str]) -> int:
        for number, line in enumerate(lines):
            if mark in line:
                return number
        if mark in self._cell.source:
            raise self._directive.line.fault(
                f'{self._where} has "{mark}" only before "{self._marks[0]}". Swap them.'
            )
        openings = (line.strip()[: len(mark)] for line in lines)
        raise self._missing("line", mark, suggestion(mark, openings))

    def _missing(self, kind: str, words: str, advice: str = "") -> BuildError:
        having = f' with "{words}"' if words else ""
        return self._directive.line.fault(f"{self._where} has no {kind}{having}.{advice}")


def _panel(shown: str, title: str) -> str:
    """A stack of charts is too small to read on a slide. This keeps the one with that title."""
    found = re.search(r'<script type="application/json">(.*?)</script>', shown)
    if not found:
        return ""
    chart = json.loads(found[1])
    stack = chart["spec"].get("vconcat", [])
    stack[:] = [part | {"height": 280} for part in stack if json.dumps(title) in json.dumps(part)]
    return shown.replace(found[1], json.dumps(chart).replace("<", r"\u003c")) if stack else ""


def _shown(output: NotebookNode) -> str:
    data = markup.with_html(output.get("data", {}))
    for kind in ("text/html", "image/svg+xml"):
        if kind in data:
            return str(data[kind])
    if "text/markdown" in data:
        return as_html(data["text/markdown"])
    return f"<pre>{html.escape(output.get('text') or data.get('text/plain', ''))}</pre>"
