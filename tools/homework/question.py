"""A question: its story, its parts with their marks, and a second method that confirms them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations, pairwise
from random import Random
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

import farmlib as fl


@dataclass(frozen=True)
class Part:
    """A part whose answer is a number. ``mistakes`` gives the number that each slip leads to."""

    ask: str
    marks: int
    answer: float
    working: str
    mistakes: Mapping[str, float]


#: What a written answer states, by name: its numbers, lists of numbers and verdicts.
StatedAnswer = SimpleNamespace
#: Pairs of values that were found in different ways, and must agree.
Pairs = Iterable[tuple[Any, Any]]


@dataclass(frozen=True)
class Written:
    """A part that is answered in words or symbols, with a mark for each line of its ``answer``.

    Those lines have a ``{name}`` for each thing ``said``. The ``trial`` is given the same things,
    so it tests what is printed.
    """

    ask: str
    answer: Sequence[str]
    said: StatedAnswer = field(default_factory=StatedAnswer)
    trial: Callable[[StatedAnswer], Pairs] = lambda _: ()
    #: Which of its question's alternatives this is.
    choice: int = 0

    @property
    def marks(self) -> int:
        return len(self.answer)

    @property
    def points(self) -> list[str]:
        words = {
            name: value if isinstance(value, str) else listed(np.ravel(value))
            for name, value in vars(self.said).items()
        }
        return [line.format_map(words) for line in self.answer]


Parts = Sequence[Part | Written]


def one_of(random: Random, *pool: Written) -> Written:
    choice = random.randrange(len(pool))
    return replace(pool[choice], choice=choice)


def changed(random: Random, model: Written, *changes: Written) -> Written:
    """Ask for a model, and then for one of several changes to it."""
    change = one_of(random, *changes)
    return Written(
        f"{model.ask} Then, for this part only, show how it would change if {change.ask}",
        [*model.answer, *change.answer],
        StatedAnswer(**vars(model.said), **vars(change.said)),
        lambda said: chain(model.trial(said), change.trial(said)),
        change.choice,
    )


@dataclass(frozen=True)
class Question:
    """``second_method`` finds the numbers of the parts again, in order, by another route."""

    title: str
    story: str
    parts: Parts
    second_method: Callable[[], Sequence[Any]]

    @property
    def marks(self) -> int:
        return sum(part.marks for part in self.parts)

    @property
    def numeric(self) -> list[Part]:
        return [part for part in self.parts if isinstance(part, Part)]

    @property
    def written(self) -> list[Written]:
        return [part for part in self.parts if isinstance(part, Written)]

    def confirm(self) -> None:
        numbers = zip(self.numeric, self.second_method(), strict=True)
        found = [(part.ask, part.answer, again) for part, again in numbers]
        found += [(part.ask, *pair) for part in self.written for pair in part.trial(part.said)]
        for ask, one, other in found:
            if not agree(one, other):
                raise ArithmeticError(
                    f'"{self.title}" has two answers, {one} and {other}, to: {ask}'
                )


def agree(one: Any, other: Any) -> bool:
    if isinstance(one, str):
        return bool(one == other)
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-7, atol=0.002)


Family = Callable[[Random], Question]


class IllPosedError(Exception):
    """These numbers make a tie, or miss the point of the question."""


def need(*conditions: Any) -> None:
    if not all(conditions):
        raise IllPosedError


def draw(family: Family, random: Random, unlike: Sequence[Question] = ()) -> Question:
    """A well-posed variant, in which every slip shows, that shares no answer with ``unlike``."""
    taken = [[part.answer for part in other.numeric] for other in unlike]
    for _ in range(100_000):
        try:
            question = family(random)
            for n, part in enumerate(question.numeric):
                need(apart([part.answer, *part.mistakes.values()]))
                need(*(apart([part.answer, answers[n]]) for answers in taken))
            for n, words in enumerate(question.written):
                need(*(words.choice != other.written[n].choice for other in unlike))
        except IllPosedError:
            continue
        return question
    raise ArithmeticError(
        f"No well-posed numbers were found for {family.__name__}. Each slip must give a number of "
        "its own. Each paper that uses the question needs other answers, and another choice from "
        "each written part's pool."
    )


def apart(numbers: Iterable[Any]) -> bool:
    """Whether they are finite, and can be told apart when rounded as a student would round."""
    found = [float(number) for number in numbers]
    return all(map(math.isfinite, found)) and all(
        abs(one - other) > 0.03 for one, other in combinations(found, 2)
    )


def best(values: Any) -> int:
    """The place of the largest value, which must have no rival."""
    *_, second, first = np.sort(values)
    need(apart([first, second]))
    return int(np.argmax(values))


def pick(random: Random, low: float, high: float, step: float = 1) -> float:
    return round(low + step * random.randint(0, round((high - low) / step)), 6)


def several(random: Random, count: int, low: int, high: int, step: int) -> np.ndarray:
    """Different round numbers, in rising order."""
    return np.array(sorted(random.sample(range(low, high + 1, step), count)), dtype=float)


def chances(random: Random, count: int, parts: int = 10) -> np.ndarray:
    """Probabilities in tenths, or other parts, which are not all equal."""
    cuts = [0, *sorted(random.sample(range(1, parts), count - 1)), parts]
    shares = np.array([high - low for low, high in pairwise(cuts)])
    need(np.ptp(shares))
    return shares / parts


def optimum(objective: Any, *rules: Any) -> float:
    return fl.solvers.run(cp.Problem(objective, list(rules))).value


def show(number: Any) -> str:
    text = f"{round(float(number), 4) + 0:,.4f}".rstrip("0").rstrip(".")
    return text.replace("-", "−")


def yes(verdict: Any) -> str:
    return "Yes" if verdict else "No"


def listed(numbers: Iterable[Any]) -> str:
    *first, last = map(show, numbers)
    return f"{', '.join(first)} and {last}" if first else last


def table(heads: Iterable[Any], rows: Mapping[str, Iterable[Any]], corner: str = "") -> str:
    top = [corner, *(head if isinstance(head, str) else show(head) for head in heads)]
    lines = [top, ["---", *["--:"] * (len(top) - 1)]]
    lines += [[name, *map(show, values)] for name, values in rows.items()]
    return "\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n\n"
