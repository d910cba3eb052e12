"""Decide what each number becomes, or why the book cannot be renumbered safely."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tools.renumber.files import Passage, RenumberError
from tools.renumber.references import Number, Reference, doubtful, headings, references

_BY_POSITION = re.compile(
    r"\b(?:first|second|third|last|next|previous|preceding|following)(?: \w+)? exercises?\b",
    re.IGNORECASE,
)
_LINK = re.compile(r"#exercise-(\d+)[.-]?(\d*)", re.IGNORECASE)


@dataclass(frozen=True)
class Change:
    passage: Passage
    old: Number
    new: str

    def __str__(self) -> str:
        return _quote(self.passage, self.old.at, self.old.end, f"{self.old.text} -> {self.new}")


def numbering(book: Sequence[Passage]) -> dict[str, str]:
    """The number that each exercise should have, by the number in its heading."""
    numbers: dict[str, str] = {}
    places: dict[str, str] = {}
    so_far: Counter[int] = Counter()
    faults = []
    for passage in book:
        found = headings(passage)
        if passage.kind == "exercise" and not found:
            faults.append(
                f"{passage.place(0)}: this exercise needs a heading such as "
                '"### Exercise 11.new: its title".'
            )
        for number in found:
            place = passage.place(number.at)
            if number.text in places:
                faults.append(
                    f"{place}: {number.text} is also the number at {places[number.text]}. Give "
                    "each new exercise a placeholder of its own, such as 11.new or 11.new2."
                )
            elif prefix := re.match(r"\d+", passage.file.name):
                chapter = int(prefix[0])
                so_far[chapter] += 1
                numbers[number.text] = f"{chapter}.{so_far[chapter]}"
                places[number.text] = place
            else:
                faults.append(f"{place}: this notebook's name has no chapter's number.")
    if faults:
        raise RenumberError("\n".join(faults))
    return numbers


def changes(book: Sequence[Passage], numbers: Mapping[str, str]) -> list[Change]:
    found, faults = [], []
    for passage in book:
        for reference in references(passage):
            try:
                if re.match(r"[-–—]+\d", passage.text[reference[-1].end :]):
                    raise RenumberError('write a range in full, as in "exercises 11.2 to 11.4".')
                for old, new in zip(reference, _renumbered(reference, numbers), strict=True):
                    if new != old.text:
                        found.append(Change(passage, old, new))
            except RenumberError as fault:
                faults.append(f"{passage.place(reference[0].at)}: {fault}")
    if faults:
        raise RenumberError("\n".join(faults))
    return found


def _renumbered(reference: Reference, numbers: Mapping[str, str]) -> list[str]:
    ends = [number.text for number in reference]
    for end in ends:
        if end not in numbers:
            raise RenumberError(f"there is no exercise {end}. Reword or remove this reference.")
    if len(ends) == 1:
        return [numbers[ends[0]]]
    # A range with a placeholder was written for the new order, and any other for the old one.
    is_new = any("new" in end.lower() for end in ends)
    members = _between(*(numbers[end] if is_new else end for end in ends))
    if not members:
        raise RenumberError(f"the range {ends[0]} to {ends[1]} must run forwards, in one chapter.")
    if is_new:
        return [members[0], members[-1]]
    if all(member in numbers for member in members):
        after = sorted((numbers[member] for member in members), key=_parts)
        if after == _between(after[0], after[-1]):
            return [after[0], after[-1]]
    raise RenumberError(
        f"the range {ends[0]} to {ends[1]} would no longer hold the same exercises. List those "
        "that you mean, by the numbers that their headings have at present."
    )


def _parts(number: str) -> tuple[int, int]:
    chapter, place = number.split(".")
    return int(chapter), int(place)


def _between(first: str, last: str) -> list[str]:
    (chapter, start), (other, stop) = _parts(first), _parts(last)
    return [f"{chapter}.{n}" for n in range(start, stop + 1)] if chapter == other else []


def doubts(book: Sequence[Passage], numbers: Mapping[str, str]) -> Iterator[str]:
    """What is left alone, though the new numbers may have made it wrong."""
    moved = {old: new for old, new in numbers.items() if old != new}
    # A number that no heading has, and that is about to be given out, may be a removed exercise's.
    notes = {new: "given to another exercise" for new in moved.values() if new not in numbers}
    notes |= {old: f"that exercise becomes {new}" for old, new in moved.items()}
    linked = {number.replace(".", "") for number in notes}
    reordered = {p.file for p in book if any(number.text in moved for number in headings(p))}
    for passage in book:
        for number in doubtful(passage):
            if number.text in notes:
                said = _quote(passage, number.at, number.end, number.text)
                yield f"{said} ({notes[number.text]})"
        for link in _LINK.finditer(passage.text):
            if link[1] + link[2] in linked:
                yield _quote(passage, *link.span(), link[0])
        if passage.file in reordered:
            for words in _BY_POSITION.finditer(passage.text):
                yield _quote(passage, *words.span(), words[0])


def _quote(passage: Passage, start: int, end: int, words: str) -> str:
    before = passage.text[:start].rpartition("\n")[2][-40:].lstrip()
    after = passage.text[end:].partition("\n")[0][:30].rstrip()
    return f"{passage.place(start)}: {before}[{words}]{after}"


def applied(texts: Mapping[Path, str], edits: Sequence[Change]) -> dict[Path, str]:
    """The new text of each file that changes."""
    changed: dict[Path, str] = {}
    # From the end backwards, so that a longer number does not shift those still to be changed.
    for edit in sorted(edits, key=lambda edit: edit.passage.offsets[edit.old.at], reverse=True):
        file, offsets = edit.passage.file, edit.passage.offsets
        text = changed.get(file, texts[file])
        changed[file] = (
            text[: offsets[edit.old.at]] + edit.new + text[offsets[edit.old.end - 1] + 1 :]
        )
    return changed
