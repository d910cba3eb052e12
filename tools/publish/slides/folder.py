"""The folder book/slides: which file is whose, and the check of them all against the notebooks."""

import sys
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tools import ROOT, chapters
from tools.publish.slides import reading
from tools.publish.slides.deck import Deck
from tools.publish.slides.places import ChapterText
from tools.site.outputs import BuildError

FOLDER = ROOT / "book" / "slides"
#: Slides that come out of a notebook wait in such a file if the chapter's own file has others.
WAITING = ".from-notebook.md"


def short(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()


def as_written(notebook: Path) -> NotebookNode:
    """``nbformat.read`` would hide a repeated id, by giving the cell a random one."""
    try:
        return nbformat.v4.reads(notebook.read_text("utf-8"))
    except (ValueError, AttributeError) as error:
        raise BuildError(f"{short(notebook)} cannot be read as a notebook: {error}") from None


def files() -> dict[Path, Path]:
    """Where each notebook's slides would be. One that has no name goes by that of its file."""
    try:
        names = {notebook: name for name, notebook in chapters.by_name().items()}
    except (ValueError, AttributeError) as error:
        for notebook in chapters.NOTEBOOKS:
            as_written(notebook)  # if this is the cause, it names the file
        raise BuildError(str(error)) from None
    return {path: FOLDER / f"{names.get(path, path.stem)}.md" for path in chapters.NOTEBOOKS}


def deck(notebook: Path, file: Path) -> Deck:
    slides = reading.parse(reading.text_of(file, short(file)), short(file))
    return Deck(slides, ChapterText(short(notebook), as_written(notebook)))


def decks() -> dict[Path, Deck]:
    """The deck of each notebook that has slides, or an error that lists the mistakes.

    It runs no notebook, so only a mistake about an output can still be found later.
    """
    # The front page has no deck: the list of the decks has its address.
    wanted = {notebook: file for notebook, file in files().items() if notebook.stem != "index"}
    faults = [*_left_in_notebooks(), *_strays([file.name for file in wanted.values()])]
    found = {}
    for notebook, file in wanted.items():
        if file.exists():
            try:
                found[notebook] = deck(notebook, file)
            except BuildError as fault:
                faults.append(str(fault))
    if faults:
        raise BuildError("\n".join(faults))
    return found


def _left_in_notebooks() -> Iterator[str]:
    for notebook in chapters.NOTEBOOKS:
        cells = enumerate(as_written(notebook).cells, 1)
        if numbers := [number for number, cell in cells if "slides" in cell.metadata]:
            yield (
                f'{short(notebook)}, cell {numbers[0]}: Its metadata has "slides", but slides are '
                f"read from {short(FOLDER)}. To move them there, run this in {ROOT}: "
                f"{sys.executable} -m tools.publish.slides --move"
            )


def _strays(names: list[str]) -> Iterator[str]:
    for path in sorted(FOLDER.glob("[!.]*")):
        if path.name.endswith(WAITING):
            own = path.name.removesuffix(WAITING) + ".md"
            yield (
                f"{short(path)}: These slides came out of a notebook, and differ from {own}. "
                f"Copy those that you want into {own}, and then delete this file."
            )
        elif path.suffix.lower() in (".md", ".markdown", ".txt") and path.name not in names:
            advice = reading.suggestion(path.name.lower(), names)
            yield (
                f"{short(path)}: This file belongs to no chapter. A chapter's slides are in "
                f"NAME.md, where NAME is the prefix of its checks.{advice}"
            )
