"""Tell an exercise's number from the equations, sections and decimals that look the same.

A number is a reference only in these forms:

- after the word "exercise", as in "exercise 11.3";
- in a list after "exercises", as in "exercises 11.1, 11.3 to 11.5 and 12.2";
- in a table's column that has the heading "Exercise" or "Exercises";
- as a placeholder, such as 11.new or 11.new2, wherever it stands.

Text between backticks is only quoted, and is never a reference.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tools.renumber.files import Passage

_NUMBER = r"(?<![\d.])\d+\.(?:\d+(?![\d%]|\.\d)|new[a-z0-9_]*(?!\w))"
#: A space, or one line break, after which a comment or a quotation may go on.
_GAP = r"(?:[^\S\n]*\n[^\S\n]*(?:(?:#:?|>)[^\S\n]+)?|[^\S\n]+|&nbsp;)"
_TO = rf"(?:{_GAP}(?:to|through){_GAP}|{_GAP}?(?:--?|–){_GAP}?)"
_ITEM = rf"{_NUMBER}(?:{_TO}{_NUMBER})?"
#: Commas join a list only if "and", "or" or the end of the phrase shows where the list stops.
_LIST = (
    rf"{_ITEM}(?:(?:,{_GAP}{_ITEM})*"
    rf"(?:,?{_GAP}(?:and|or|&){_GAP}{_ITEM}|(?=[^\S\n]*(?:[|.;:)\]]|$))))?"
)

NUMBER = re.compile(_NUMBER, re.IGNORECASE)
_ITEMS = re.compile(rf"({_NUMBER})(?:{_TO}({_NUMBER}))?", re.IGNORECASE)
_CITATION = re.compile(
    rf"(?<![a-z])exercise(?:s{_GAP}[*\[]*{_LIST}|{_GAP}[*\[]*{_NUMBER})",
    re.IGNORECASE | re.MULTILINE,
)
_CELL = re.compile(rf"\s*[*\[]*({_LIST})", re.IGNORECASE)
_TABLE = re.compile(r"^(.*\|.*)\n[ |:-]*-[ |:-]*\r?\n((?:.*\|.*\n?)+)", re.MULTILINE)
_QUOTED = re.compile(r"(?<!`)`[^`\n]+`(?!`)")
_HEADING = re.compile(rf"^##+{_GAP}Exercise{_GAP}({_NUMBER})", re.IGNORECASE | re.MULTILINE)

#: What comes before a number that is plainly something else.
_NOT_AN_EXERCISE = re.compile(
    r"(?:\b(?:algorithm|definition|equation|figure|proposition|section|table|theorem)s?\s"
    r"|\\tag\{|\$|\$</span>|[−=<])\s?\Z",
    re.IGNORECASE,
)
#: What comes after one: a unit, or arithmetic.
_QUANTITY = re.compile(r" ?(?:(?:s|MB|bu|bushels|cents|lb|mg|times)\b|×|\\times|[<*] )")


@dataclass(frozen=True)
class Number:
    text: str
    at: int

    @property
    def end(self) -> int:
        return self.at + len(self.text)


#: One number, or the two ends of a range.
Reference = tuple[Number, ...]


def headings(passage: Passage) -> list[Number]:
    if passage.kind not in ("markdown", "exercise"):
        return []
    return [Number(found[1], found.start(1)) for found in _HEADING.finditer(passage.text)]


def references(passage: Passage) -> list[Reference]:
    """In the order of the text. An exercise's heading is one of them."""
    text = _QUOTED.sub(lambda quoted: "`" * len(quoted[0]), passage.text)
    spans = [found.span() for found in _CITATION.finditer(text)]
    if passage.kind != "code":
        spans += _exercise_columns(text)
    spans += [found.span() for found in NUMBER.finditer(text) if "new" in found[0].lower()]
    found: dict[int, Reference] = {}
    taken: set[Number] = set()
    for span in spans:
        for item in _ITEMS.finditer(text, *span):
            ends = tuple(Number(item[n], item.start(n)) for n in (1, 2) if item[n])
            if taken.isdisjoint(ends):
                found[item.start()] = ends
                taken.update(ends)
    return [found[at] for at in sorted(found)]


def _exercise_columns(text: str) -> Iterator[tuple[int, int]]:
    for table in _TABLE.finditer(text):
        heads = [head.strip(" *\r").lower() for head in table[1].split("|")]
        for row in re.compile(".+").finditer(text, *table.span(2)):
            at = row.start()
            for head, cell in zip(heads, row[0].split("|"), strict=False):
                if head in ("exercise", "exercises") and (numbers := _CELL.match(cell)):
                    yield at + numbers.start(1), at + numbers.end(1)
                at += len(cell) + 1


def doubtful(passage: Passage) -> Iterator[Number]:
    """The numbers that are in no form of reference, but that a writer might have meant as one."""
    cited = {number.at for reference in references(passage) for number in reference}
    for found in NUMBER.finditer(passage.text):
        before, after = passage.text[: found.start()], passage.text[found.end() :]
        line = before.rpartition("\n")[2]
        if found.start() in cited or _NOT_AN_EXERCISE.search(line) or _QUANTITY.match(after):
            continue
        is_equation = line.endswith("(") and after.startswith(")")
        is_in_words = passage.kind != "code" or re.search(r"#|[\"']\Z|[a-z]{2} \Z", line)
        if "exercise" in before[-60:].lower() or (is_in_words and not is_equation):
            yield Number(found[0], found.start())
