"""Reading a file of slides, without its chapter. The contributors' page gives the format."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

from tools.site.outputs import BuildError

#: Each directive's name, and how many parts it may have between its bars.
_DIRECTIVES = {"equation": 1, "table": 2, "output": 2, "panel": 2, "code": 3, "vote": 0, "pause": 0}
_DIRECTIVE = re.compile(r"\s*\{\{\s*(\w+)(.*)\}\}\s*")
_DIRECTIVE_IN_TEXT = re.compile(r"(?<!`)\{\{\s*(" + "|".join(_DIRECTIVES) + r")\b")
_FIELD = re.compile(r"\s*<!--\s*[a-z]+\s*:")
_PLACE = "<!-- at: WORDS FROM THE CHAPTER -->"


@dataclass(frozen=True)
class Line:
    """A line of a file of slides, for an error to name."""

    file: str
    number: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"

    def fault(self, cause: str) -> BuildError:
        return BuildError(f"{self}: {cause}")


@dataclass(frozen=True)
class Place:
    """Words in the chapter, or a cell's id, or words in the cell with that id."""

    line: Line
    words: str = ""
    cell_id: str = ""


@dataclass(frozen=True)
class Directive:
    """A line such as ``{{code ID | first | last}}``. Its arguments stand between the bars."""

    line: Line
    name: str
    arguments: tuple[str, ...]


@dataclass(frozen=True)
class Slide:
    """One run of Markdown comes before the first directive, and one follows each of them."""

    line: Line
    title: str
    place: Place
    markdown: tuple[str, ...]
    directives: tuple[Directive, ...]


def suggestion(wrong: str, known: Iterable[str]) -> str:
    close = get_close_matches(wrong, set(known), n=1)
    return f' Did you mean "{close[0]}"?' if close else ""


def text_of(path: Path, file: str) -> str:
    """The file's text, with or without a byte order mark, and whatever ends its lines."""
    try:
        return path.read_text("utf-8-sig")
    except UnicodeDecodeError as error:
        line = Line(file, error.object.count(b"\n", 0, error.start) + 1)
        raise line.fault("This is not UTF-8. Save the file with that encoding.") from None


def parse(text: str, file: str) -> list[Slide]:
    """The slides in a text. ``file`` is the name that errors give it."""
    lines = text.split("\n")
    tokens = MarkdownIt().parse(text.rstrip() + "\n")
    blocks = {}  # the fences and the HTML, each under the index of its first line
    titles = {}
    for k, token in enumerate(tokens):
        if token.map is None:
            continue
        if token.type in ("fence", "html_block"):
            _check_closed(token, file)
            blocks[token.map[0]] = token
        elif token.markup == "##" and token.level == 0:
            titles[token.map[0]] = tokens[k + 1].content

    for n, line in enumerate(lines[: min(titles, default=None)]):
        if line.strip():
            raise Line(file, n + 1).fault(
                'This text is before the first slide. A slide starts with "## Title".'
            )
    if not titles:
        raise Line(file, 1).fault("The file has no slide. Write one, or delete the file.")
    return [
        _slide(Line(file, start + 1), titles[start], lines[:end], blocks)
        for start, end in pairwise([*titles, len(lines)])
    ]


def _check_closed(block: Token, file: str) -> None:
    """A fence or some HTML that is left open would swallow the slides that follow it."""
    assert block.map
    first, end = block.map
    line, content = Line(file, first + 1), block.content
    if block.type == "fence":
        has_closing_line = end - first == content.count("\n") + 2
        if not has_closing_line:
            raise line.fault(f"This code is never closed. End it with a line of {block.markup}.")
    elif content.lstrip().startswith("<!--"):
        if content.count("<!--") > content.count("-->"):
            raise line.fault("This comment is not closed. End it with --> before the next one.")
    elif title := re.search(r"^## .*", content, re.MULTILINE):
        raise line.fault(f'This HTML runs into "{title[0]}". Leave a blank line before the title.')


def _slide(start: Line, title: str, lines: list[str], blocks: dict[int, Token]) -> Slide:
    """The slide that starts at that line, and ends with the last of these lines."""
    if not title:
        raise start.fault("This slide has no title.")
    place = None
    runs: list[list[str]] = [[]]
    directives = []
    n = start.number
    while n < len(lines):
        line, block = Line(start.file, n + 1), blocks.get(n)
        is_fence = block is not None and block.type == "fence"
        is_comment = block is not None and lines[n].lstrip().startswith("<!--")
        end = block.map[1] if block and block.map and (is_fence or is_comment) else n + 1
        text = "\n".join(lines[n:end])
        if is_fence:
            runs[-1].append(text)
        elif is_comment:
            if not text.rstrip().endswith("-->"):
                raise line.fault("Text follows this comment. Move it to the next line.")
            if _FIELD.match(text):  # any other comment is the author's own, and is left out
                place = _place(line, text, earlier=place)
        elif re.match(r"##[^# \t]", text):
            raise line.fault('A title needs an ordinary space after "##".')
        elif directive := _directive(line, text):
            directives.append(directive)
            runs.append([])
        else:
            runs[-1].append(text)
        n = end
    if place is None:
        raise start.fault(f'The slide "{title}" has no place. Write {_PLACE} under its title.')
    markdown = tuple("\n".join(run) + "\n" for run in runs)
    return Slide(start, title, place, markdown, tuple(directives))


def _place(line: Line, comment: str, earlier: Place | None) -> Place:
    """A bar ends the field ``cell``, but not ``at``, since the chapter's words may have one."""
    fields: dict[str, str] = {}
    rest = comment.strip().removeprefix("<!--").removesuffix("-->")
    while rest.strip():
        name, _, value = (part.strip() for part in rest.partition(":"))
        if name not in ("at", "cell"):
            raise line.fault(f'There is no field "{name}". The fields are "at" and "cell".')
        value, _, rest = value.partition("|") if name == "cell" else (value, "", "")
        if name in fields or not value.strip():
            raise line.fault(f'The field "{name}" needs one value. Write {_PLACE}.')
        fields[name] = value.strip()
    if earlier:
        raise line.fault(
            f"This slide already has a place, on line {earlier.line.number}. "
            'If another slide starts here, give it a line such as "## Title".'
        )
    return Place(line, fields.get("at", ""), fields.get("cell", ""))


def _directive(line: Line, text: str) -> Directive | None:
    found = _DIRECTIVE.fullmatch(text)
    if not found or _DIRECTIVE_IN_TEXT.search(found[2]):
        if stray := _DIRECTIVE_IN_TEXT.search(text):
            raise line.fault("Write {{" + stray[1] + "}} whole, on a line of its own.")
        return None
    name, words = found[1], found[2].strip()
    if name not in _DIRECTIVES:
        advice = suggestion(name, _DIRECTIVES) or f" There are: {', '.join(_DIRECTIVES)}."
        raise line.fault("There is no {{" + name + "}}." + advice)
    arguments = tuple(part.strip() for part in words.split("|")) if words else ()
    if len(arguments) > _DIRECTIVES[name]:
        raise line.fault("{{" + name + "}} has no use for " + f'"{arguments[-1]}".')
    return Directive(line, name, arguments)
