"""The lines of an SMPS file, each of which knows where it is from."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from farmlib.common import opening
from farmlib.errors import CaseError, quoted
from farmlib.twostage.checks import LARGEST

MAX_BYTES = 500 * opening.MB
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.ASCII)
_LP_FORMAT = re.compile(r"\\|/[*/]|(MIN|MAX)(IMI[SZ]E|IMUM)?\b")
_OPTIONS = re.compile(r"DISCRETE|REPLACE|ADD|MULTIPLY|(IM|EX)PLICIT|UNORDERED|[LI]P|(MIN|MAX)\w*")


class Line(NamedTuple):
    path: Path
    number: int
    words: list[str]

    def fault(self, cause: str) -> CaseError:
        return CaseError(f"{self.path}, line {self.number}: {cause}")

    def expect(self, *counts: int) -> list[str]:
        if len(self.words) not in counts:
            raise self.fault(
                f"{quoted(' '.join(self.words))} has {len(self.words)} fields, and needs "
                f"{' or '.join(map(str, counts))}. A name cannot hold a space."
            )
        return self.words

    def value(self, word: str, is_limit: bool = False) -> float:
        """By the format's custom, 1e20 and more stand for infinity."""
        if not _NUMBER.fullmatch(word.lower()):
            raise self.fault(f"{quoted(word)} is not a number.")
        value = float(word.lower().replace("d", "e"))
        if abs(value) > LARGEST and not is_limit:
            raise self.fault(f"{quoted(word)} is too large: only a limit may exceed {LARGEST:g}.")
        return value if abs(value) < 1e20 else math.copysign(math.inf, value)

    def pairs(self, start: int) -> Iterator[tuple[str, str]]:
        return zip(self.words[start::2], self.words[start + 1 :: 2], strict=True)


class Section(NamedTuple):
    name: str
    options: list[str]
    heading: Line
    lines: list[Line]


class File(NamedTuple):
    path: Path
    text: str


def read(path: Path, may_be_empty: bool = False) -> File:
    return File(path, opening.decode(path, opening.read_bytes(path, MAX_BYTES, may_be_empty))[0])


def sections(
    file: File, titles: tuple[str, ...], known: tuple[str, ...], names: set[str]
) -> list[Section]:
    """A file's sections, less its title. One that is not known is refused, and never skipped.

    ``names`` gathers the names that start with $, so that they are not taken for remarks.
    """
    found: list[Section] = []
    has_ended, texts = False, file.text.split("\n")
    margin = next((text[: -len(text.lstrip())] for text in texts if text.strip()), "")
    for number, text in enumerate(texts, 1):
        line = Line(file.path, number, text.split())
        if text.startswith(("*", "$", f"{margin}*")):
            continue
        if "$" in text:
            _drop_remark(line, found[-1].name if found else "", (*titles, *known), names)
        if not line.words:
            continue
        name, *options = map(str.upper, line.words)
        if name in ("ENDATA", "ENDDATA") and not options:
            has_ended = True
        elif has_ended:
            raise line.fault(f"{quoted(text.strip())} comes after ENDATA. Move it, or delete it.")
        elif not found and _LP_FORMAT.match(name):
            raise line.fault("this file is in LP format. Have its program write it in MPS format.")
        elif found and _lacks_its_word(found[-1]) and not options:
            found[-1].lines.append(line)
        elif (
            not text[0].isspace()
            or (name in known and all(map(_OPTIONS.fullmatch, options)))
            or (name in (*titles, *known) and (not found or found[-1].name in titles))
        ):
            if name not in (*titles, *known):
                raise line.fault(
                    f"the section {quoted(line.words[0])} is not one that farmlib reads. It reads "
                    f"{', '.join(known)}. A line of data must start with a space."
                )
            found.append(Section(name, options, line, []))
        elif not found or found[-1].name in titles:
            raise line.fault(f"this line is in no section. One of {', '.join(known)} comes first.")
        else:
            found[-1].lines.append(line)
    if not has_ended:
        raise line.fault("the file ends without ENDATA, so it may have been cut short.")
    return [section for section in found if section.name not in titles]


def _lacks_its_word(section: Section) -> bool:
    return section.name in ("OBJSENSE", "OBJNAME") and not (section.options or section.lines)


def _drop_remark(line: Line, section: str, headings: tuple[str, ...], names: set[str]) -> None:
    """A $ starts a remark, except in a name. New names stand only in a line's first fields."""
    first, fields = line.words[0].upper(), 3 if section == "PERIODS" else 2
    if first != "OBJNAME" and (first in (*headings, "ENDATA") or section == "OBJSENSE"):
        fields = 1
    for n, word in enumerate(line.words):
        if word == "$" or (word.startswith("$") and n >= fields and word not in names):
            del line.words[n:]
        elif word.startswith("$"):
            names.add(word)
