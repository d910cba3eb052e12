"""A problem set or an exam, and how a seed gives its numbers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from random import Random

from tools.homework.question import Family, Question, draw


@dataclass(frozen=True)
class Paper:
    """A problem set, or an exam of so many ``minutes``. All do the section that has no heading."""

    name: str
    title: str
    #: The names of the questions under each heading, such as "risk.tail".
    sections: Mapping[str, Sequence[str]]
    minutes: int | None = None

    @property
    def questions(self) -> list[str]:
        return [name for section in self.sections.values() for name in section]


Drawn = dict[str, list[Question]]


def draw_all(
    papers: Iterable[Paper], families: Mapping[str, Family], seed: str
) -> dict[str, Drawn]:
    """Every paper's questions, by section. No answer is that of the same part on another paper.

    Each question has a generator of its own, seeded through SHA-512 by ``Random``, so the numbers
    on one paper tell nothing about another's to anyone who cannot guess the seed. The name of the
    question's file is no part of that seed, so a question can move and keep its numbers.
    """
    so_far: dict[Family, list[Question]] = defaultdict(list)

    def fresh(paper: Paper, family: Family) -> Question:
        random = Random(f"{paper.name}/{family.__name__}/{seed}".encode("utf-8", "surrogatepass"))
        so_far[family].append(draw(family, random, so_far[family]))
        return so_far[family][-1]

    return {
        paper.name: {
            heading: [fresh(paper, families[name]) for name in names]
            for heading, names in paper.sections.items()
        }
        for paper in papers
    }
