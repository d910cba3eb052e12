"""Finding the paragraph or the code of a chapter that a slide names."""

import re
from dataclasses import dataclass

from nbformat import NotebookNode

from tools.editions import tags
from tools.publish.slides.reading import Place, suggestion


@dataclass(frozen=True, order=True)
class Position:
    """Both count from zero through the whole chapter. Code has the paragraph that follows it."""

    cell: int
    paragraph: int


def paragraphs(cell: NotebookNode) -> list[str]:
    if cell.cell_type != "markdown" or "remove-cell" in tags(cell):
        return []
    prose = re.sub(r"^```.*?^```|</?details>", "", cell.source, flags=re.S | re.M)
    prose = re.sub(r"<summary>(.*?)</summary>", r"**\1.**", prose)
    return [words.strip() for words in re.split(r"\n\s*\n", prose) if words.strip()]


def one_line(text: str) -> str:
    return " ".join(text.split())


class ChapterText:
    """A notebook's paragraphs and code. Words are found wherever their lines happen to break."""

    def __init__(self, name: str, notebook: NotebookNode) -> None:
        self.name = name
        self.cells: list[NotebookNode] = notebook.cells
        self.paragraphs: list[str] = []
        self.starts: list[Position] = []  # of each cell
        self.passages: dict[Position, str] = {}  # each paragraph and each visible cell of code
        for number, cell in enumerate(self.cells):
            self.starts.append(Position(number, len(self.paragraphs)))
            if cell.cell_type == "code" and "remove-cell" not in tags(cell):
                self.passages[self.starts[-1]] = one_line(cell.source)
            for paragraph in paragraphs(cell):
                self.passages[Position(number, len(self.paragraphs))] = one_line(paragraph)
                self.paragraphs.append(paragraph)

    def having(self, words: str) -> list[Position]:
        wanted = one_line(words)
        return [position for position, passage in self.passages.items() if wanted in passage]

    def find(self, place: Place) -> Position:
        """The one position that fits. None, or more than one, is an error."""
        if not place.cell_id:
            return self._only(place, list(self.passages), self.name)
        number = self._cell_number(place)
        if not place.words:
            return self.starts[number]
        own = [position for position in self.passages if position.cell == number]
        return self._only(place, own, f"cell {number + 1} of {self.name}")

    def _cell_number(self, place: Place) -> int:
        ids = [cell.id for cell in self.cells]
        numbers = [number for number, each in enumerate(ids) if each == place.cell_id]
        if not numbers:
            advice = suggestion(place.cell_id, ids) or (
                ' Words can name a cell too, as in {{output "WORDS"}} or <!-- at: WORDS -->.'
            )
            raise place.line.fault(f'No cell of {self.name} has the id "{place.cell_id}".{advice}')
        if len(numbers) > 1:
            raise place.line.fault(
                f"Cells {numbers[0] + 1} and {numbers[1] + 1} of {self.name} both have the id "
                f'"{place.cell_id}". Give one of them another.'
            )
        return numbers[0]

    def _only(self, place: Place, among: list[Position], where: str) -> Position:
        found = [position for position in self.having(place.words) if position in among]
        if not found:
            length = len(place.words.split())
            passages = (self.passages[position].split() for position in among)
            runs = (" ".join(p[n : n + length]) for p in passages for n in range(len(p)))
            raise place.line.fault(
                f'The words "{place.words}" are not in {where}.{suggestion(place.words, runs)}'
            )
        if len(found) > 1:
            first, second = (position.cell + 1 for position in found[:2])
            raise place.line.fault(
                f'The words "{place.words}" are in {len(found)} places in {where}, first in cell '
                f"{first} and then in cell {second}. Quote more words, so that only one place fits."
            )
        return found[0]
