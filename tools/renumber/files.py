"""The book's text as passages, each of which knows its exact place in its file.

A notebook is edited in place like any other text, and is never written out again from its cells.
So no byte changes but those of the numbers, whichever program saved it.
"""

import json
import os
import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_SEARCHED = ("notebooks/*.ipynb", "README.md", "book/*.ipynb", "book/**/*.md", "book/**/*.py")
#: These keys serve released notebooks, whose numbers never change.
_FROZEN = "book/keys/retired"

_JSON_STRING = re.compile(r'"((?:[^"\\]|\\.)*)"')
_JSON_CHARACTER = re.compile(r"\\ud[89ab]..\\ud[c-f]..|\\u....|\\.|.", re.IGNORECASE)


class RenumberError(Exception):
    """The reasons why nothing was changed, one to a line."""


@dataclass(frozen=True)
class Passage:
    """A whole file, a cell of a notebook, or a string in a cell's metadata."""

    file: Path
    text: str
    #: Where each character of the text is in the file.
    offsets: Sequence[int]
    #: "code", "markdown" for a cell, "exercise" for a cell with that tag, or else "text".
    kind: str
    cell: str = ""

    def place(self, at: int) -> str:
        line = self.text.count("\n", 0, at) + 1
        name = self.file.as_posix()
        return f"{name}, {self.cell}, line {line}" if self.cell else f"{name}:{line}"


def read(root: Path) -> dict[Path, str]:
    """The text of each file that may cite an exercise, with its own line ends."""
    texts = {}
    for pattern in _SEARCHED:
        for file in sorted(path.relative_to(root) for path in root.glob(pattern)):
            if file.is_relative_to(_FROZEN) or any(part.startswith(".") for part in file.parts):
                continue
            texts[file] = _text(root, file)
    return texts


def _text(root: Path, file: Path) -> str:
    try:
        text = (root / file).read_bytes().decode("utf-8")
    except OSError as error:
        raise RenumberError(f"{file.as_posix()} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:  # plain English in UTF-16 decodes, with a zero to each letter
        raise RenumberError(f"{file.as_posix()} is not in UTF-8. Save it as UTF-8.")
    return text


def passages(file: Path, text: str) -> list[Passage]:
    if file.suffix != ".ipynb":
        words = re.sub(r"\r(?!\n)", "\n", text)  # a carriage return alone ends a line too
        return [Passage(file, words, range(len(text)), "code" if file.suffix == ".py" else "text")]
    try:
        return list(_cells(file, text))
    except (ValueError, LookupError, TypeError) as error:
        raise RenumberError(f"{file.as_posix()} cannot be read as a notebook: {error}") from None


def _cells(file: Path, text: str) -> Iterator[Passage]:
    notebook = json.loads(text.removeprefix("\N{BYTE ORDER MARK}"))
    cells = notebook["cells"]
    literals = defaultdict(list)
    for path, literal in zip(_strings(notebook), _JSON_STRING.finditer(text), strict=True):
        match path:
            case ("cells", _, "source", *_):  # the lines of a cell make one passage
                literals[path[:3]].append(literal)
            case ("cells", _, "metadata", *_):
                literals[path].append(literal)
    for (_, n, part, *_), lines in literals.items():
        words = "".join(json.loads(line[0]) for line in lines)
        offsets = [
            c.start() for line in lines for c in _JSON_CHARACTER.finditer(text, *line.span(1))
        ]
        if part == "metadata":
            yield Passage(file, words, offsets, "text", f"the metadata of cell {n + 1}")
        else:
            is_exercise = "exercise" in cells[n]["metadata"].get("tags", [])
            kind = "exercise" if is_exercise else cells[n]["cell_type"]
            yield Passage(file, words, offsets, kind, f"cell {n + 1}")


def _strings(value: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
    """The path to each string of a JSON document, in the order written. A key has an empty one."""
    if isinstance(value, str):
        yield path
    elif isinstance(value, list):
        for n, item in enumerate(value):
            yield from _strings(item, (*path, n))
    elif isinstance(value, dict):
        for key, item in value.items():
            yield ()
            yield from _strings(item, (*path, key))


def write(root: Path, texts: Mapping[Path, str]) -> None:
    """Write all the files or none. Each is made ready first, and then swapped into its place."""
    targets = [(root / file).resolve() for file in texts]
    with tempfile.TemporaryDirectory(prefix=".renumber-", dir=root) as folder:
        old = {target: Path(folder, f"{n}.old") for n, target in enumerate(targets)}
        new = {target: Path(folder, f"{n}.new") for n, target in enumerate(targets)}
        for target, text in zip(targets, texts.values(), strict=True):
            if not os.access(target, os.W_OK):
                raise RenumberError(f"{target} is read-only.")
            shutil.copy2(target, old[target])
            new[target].write_bytes(text.encode("utf-8"))
            shutil.copymode(target, new[target])
        try:
            for target in targets:
                os.replace(new[target], target)
        except BaseException:  # Ctrl+C too
            for target in targets:
                if not new[target].exists():
                    os.replace(old[target], target)
            raise
