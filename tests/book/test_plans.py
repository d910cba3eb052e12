"""The teaching guide's plans, and what the course promises to ask of a student."""

import re
from collections import Counter

import pytest

from book.homework.papers import APPLIED, METHODS, PAPERS
from tools import ROOT
from tools.editions import NOTEBOOKS, read, tags
from tools.homework.catalogue import load

CHAPTER = load().chapters
GUIDE = (ROOT / "book" / "teaching.md").read_text("utf-8")
PROJECTS = (ROOT / "book" / "projects.md").read_text("utf-8")
NOTEBOOK = {int(path.name[:2]): path for path in NOTEBOOKS if path.name[0].isdigit()}


def numbers(text):
    """What follows a semicolon is needed only for a part."""
    return set(map(int, re.findall(r"\d+", text.partition(";")[0])))


NEEDS = {int(n): numbers(cell) for n, cell in re.findall(r"(?m)^\| \[(\d+)\..*?\|(.*?)\|", GUIDE)}


def needed_by(due, course):
    for paper in PAPERS:
        if re.search(rf"\b{paper.name.replace('set-', 'set ')}\b", due, re.I):
            yield from (
                CHAPTER[kind] for part in ("", course) for kind in paper.sections.get(part, ())
            )
    for letter in re.findall(r"\b[ABC]\b", due):
        yield from numbers(re.search(rf"## {letter}\. .*\n\n\*(Needs.*)\*", PROJECTS)[1])
    yield from map(int, re.findall(r"(\d+)\.\d+", due))


def test_every_chapter_has_its_row():
    assert set(NEEDS) == set(NOTEBOOK)


@pytest.mark.parametrize(
    ("plan", "course"),
    [
        ("An applied course", APPLIED),
        ("A graduate methods course", METHODS),
        ("A short module", None),
    ],
)
def test_nothing_is_needed_before_it_is_taught(plan, course):
    table = GUIDE.partition(f"### {plan}\n")[2].partition("\n#")[0]
    taught = set()
    for row in re.findall(r"(?m)^\|(.*)\|$", table)[2:]:
        _, chapters, _, due = row.split("|")
        for chapter in map(int, re.findall(r"\d+", chapters)):
            assert NEEDS[chapter] <= taught, row
            taught.add(chapter)
        assert set(needed_by(due, course)) <= taught, row
    assert len(taught) >= 6


def test_the_student_models_in_every_chapter_of_method_and_proves_too():
    found = {
        n: Counter(t for c in read(path).cells for t in tags(c)) for n, path in NOTEBOOK.items()
    }
    assert [n for n in NOTEBOOK if not found[n]["model"]] == [1]  # which has no solver yet
    total = sum(found.values(), Counter())
    assert total["model"] >= 25 and total["proof"] >= 12 and found[17]["model"] >= 8
