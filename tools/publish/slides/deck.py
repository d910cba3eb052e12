"""Making a deck from a chapter's slides, its prose and its outputs."""

import html
import re
from collections.abc import Iterator
from itertools import pairwise

from nbformat import NotebookNode

from tools.publish.slides.borrowing import Borrowing, as_html
from tools.publish.slides.places import ChapterText, Position
from tools.publish.slides.reading import Directive, Slide
from tools.site.outputs import BuildError


class Deck:
    """Making one runs nothing. Its error lists every slide that does not fit the chapter."""

    def __init__(self, slides: list[Slide], chapter: ChapterText) -> None:
        self.slides = slides
        self.chapter = chapter
        self.title = chapter.cells[0].source.partition("\n")[0].lstrip("# ")
        self._positions: dict[Slide, Position] = {}
        self._borrowings: dict[Directive, Borrowing] = {}
        faults = []
        for slide in slides:
            try:
                self._tie(slide)
            except BuildError as fault:
                faults.append(fault)
        if faults := faults + list(self._out_of_order()):
            raise BuildError("\n".join(map(str, faults)))

    def _tie(self, slide: Slide) -> None:
        position = self._positions[slide] = self.chapter.find(slide.place)
        for directive in slide.directives:
            if directive.name not in ("pause", "vote"):
                self._borrowings[directive] = Borrowing(directive, self.chapter, position.cell)

    def _out_of_order(self) -> Iterator[BuildError]:
        for (previous, earlier), (slide, later) in pairwise(self._positions.items()):
            if later < earlier:
                yield slide.place.line.fault(
                    f'In {self.chapter.name}, the place of "{slide.title}" (cell {later.cell + 1}) '
                    f'comes before that of "{previous.title}" (cell {earlier.cell + 1}). '
                    "Put the slides in the chapter's order, or give one of them other words."
                )

    def sections(self, executed: NotebookNode) -> Iterator[str]:
        """The title page and then each slide. ``executed`` is the notebook with its outputs."""
        outputs = {cell.id: cell.get("outputs", []) for cell in executed.cells}
        question = re.search(r"\*\*(\w[^*\n]*\?)\*\*", self.chapter.cells[0].source)
        yield (
            f'<section class="title"><h1>{html.escape(self.title)}</h1>'
            f"{as_html(question[1][0].upper() + question[1][1:]) if question else ''}"
            '<aside class="notes"><p>Page Down, Space or a clicker goes on. Esc shows every slide, '
            "and F fills the screen. The charts' controls work here.</p></aside></section>"
        )
        for slide in self.slides:
            notes = f'<aside class="notes">{self.notes(slide)}</aside>'
            yield f"<section>{self._body(slide, outputs)}{notes}</section>"

    def notes(self, slide: Slide) -> str:
        """The prose from this slide's place to the next one's, or to the end of its section."""
        position, paragraphs = self._positions[slide], self.chapter.paragraphs
        start = position.paragraph
        later = (other.paragraph for other in self._positions.values() if other.paragraph > start)
        notes: list[str] = []
        for words in paragraphs[start : min(later, default=None)]:
            if not words.startswith("#"):
                notes.append(words)
            elif notes:
                break
        if self.chapter.cells[position.cell].cell_type == "code":  # what led up to it, too
            notes.insert(0, paragraphs[start - 1])
        return as_html("\n\n".join(notes or paragraphs[start + 1 : start + 2]))

    def _body(self, slide: Slide, outputs: dict[str, list[NotebookNode]]) -> str:
        first, *others = map(as_html, slide.markdown)
        parts, chart, open_divs = [first], "", 0
        for directive, following in zip(slide.directives, others, strict=True):
            if directive.name == "pause":
                parts.append('<div class="fragment">')
                open_divs += 1
            elif directive.name == "vote":
                following = f'<div class="vote">{following}</div>'
            else:
                borrowed = self._borrowings[directive].html(outputs)
                found = re.search(r'<figure class="farm-chart">.*</figure>', borrowed, re.S)
                if not found:
                    parts.append(borrowed)
                elif chart:
                    raise directive.line.fault("A slide has room for one chart. Start another.")
                else:
                    chart = found[0]
            parts.append(following)
        body = "".join(parts) + "</div>" * open_divs
        if chart:  # the words go beside it, with its controls
            words = f'<div class="words">{body}</div>' if body.strip() else ""
            body = chart.removesuffix("</figure>") + words + "</figure>"
        return f'{as_html(f"## {slide.title}")}<div class="body">{body}</div>'
