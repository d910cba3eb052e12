"""Moving slides out of the cells' metadata, where a fork of an earlier release may have its own."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from tools.publish.slides import folder, reading
from tools.publish.slides.places import ChapterText, one_line
from tools.site.outputs import BuildError

#: A place quotes the whole of a short line, and otherwise enough words to be recognised.
_SHORT_LINE = 60
_FEWEST_WORDS = 5
_MOST_WORDS = 12


def move(notebook: Path, file: Path) -> Path | None:
    """Write a notebook's slides to a file, and only then take them out of the notebook.

    If ``file`` has other slides, they go beside it. The result is the file that has them, if any.
    """
    chapter = ChapterText(folder.short(notebook), folder.as_written(notebook))
    if not any("slides" in cell.metadata for cell in chapter.cells):
        return None
    text = "\n".join(_slides(chapter))
    target = _save(text, file) if text else None
    content = json.loads(notebook.read_text("utf-8"))
    for cell in content["cells"]:
        cell["metadata"].pop("slides", None)
    _write(notebook, json.dumps(content, indent=1, ensure_ascii=False) + "\n")
    return target


def _save(text: str, file: Path) -> Path:
    waiting = file.with_name(file.stem + folder.WAITING)
    for target in (file, waiting):
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            _write(target, text)
        if reading.text_of(target, folder.short(target)) == text:
            return target
    raise BuildError(
        f"{folder.short(file)} and {waiting.name} both have other slides, so the notebook keeps "
        f"its own. Copy what you want from {waiting.name}, delete it, and run this again."
    )


def _write(path: Path, text: str) -> None:
    """In one step, so that an interruption leaves no half of a file."""
    draft = path.with_name(f".{path.name}.draft")
    draft.write_text(text, "utf-8", newline="\n")
    draft.replace(path)


def _slides(chapter: ChapterText) -> Iterator[str]:
    for number, cell in enumerate(chapter.cells):
        listed = cell.metadata.get("slides", [])
        if not isinstance(listed, list) or not all(map(_is_slide, listed)):
            raise BuildError(
                f'{chapter.name}, cell {number + 1}: "slides" must be a list, and each slide must '
                'have a "text" that starts with "## ", and no other field but "at". '
                "The notebook is as it was."
            )
        for slide in listed:
            title, *body = re.split(r"\r\n?|\n", slide["text"].rstrip())
            place = _place(chapter, number, one_line(slide.get("at", "")))
            yield "\n".join([title, f"<!-- {place} -->", *body, ""])


def _is_slide(slide: object) -> bool:
    return (
        isinstance(slide, dict)
        and slide.keys() <= {"text", "at"}
        and all(isinstance(value, str) for value in slide.values())
        and slide.get("text", "").startswith("## ")
    )


def _place(chapter: ChapterText, number: int, at: str) -> str:
    """Words that only this place has. The cell's id is the last resort."""
    cell = chapter.cells[number]
    is_code = cell.cell_type == "code"
    own = [position for position in chapter.having(at) if position.cell == number]
    if own:
        for words in _quotations(cell, chapter.passages[own[0]], at):
            if chapter.having(words) == own[:1] and "-->" not in words and "<!--" not in words:
                return f"at: {words}"
    return f"cell: {cell.id} | at: {at}" if at and not is_code else f"cell: {cell.id}"


def _quotations(cell: NotebookNode, passage: str, at: str) -> Iterator[str]:
    """Words from a passage, with those that say most about it first."""
    if at:
        yield at
        openings = [passage[passage.index(at) :]]
    elif cell.cell_type == "code":
        lines = [line for line in cell.source.splitlines() if line.strip()]
        # A long line that starts a statement says more than an import or the inside of a bracket.
        openings = sorted(lines, key=lambda line: not re.match(r"(?!import |from )\w.{11}", line))
    else:  # an exercise may be given another number
        unnumbered = re.sub(r"^#+ Exercise [\d.]+(?=: )", "", passage)
        openings = [unnumbered.removeprefix(": "), unnumbered]
    for opening in [*openings, passage]:
        words = opening.split()
        if len(opening) <= _SHORT_LINE:
            yield " ".join(words)
        for count in range(_FEWEST_WORDS, _MOST_WORDS + 1):
            yield " ".join(words[:count])
