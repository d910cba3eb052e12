"""The kinds of answer key. A key knows the right answer, and those of typical mistakes.

An exercise is a function that computes its key from a case, marked with :func:`exercise`.
``mistakes`` maps what to tell the reader to the wrong answer that calls for it.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from farmlib.exercises import reading
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.search.methods import solve

RIGHT = "Right."
UNANSWERED = "Not answered yet. Make the function return a cp.Problem."
UNKNOWN = "Not yet, and it is not a slip that this check knows. Try the hint."


@dataclass(frozen=True)
class Key:
    right: Any
    mistakes: Mapping[str, Any]

    def read(self, answer: Any) -> Any:
        """The answer in a form to compare. A ValueError says what was wanted instead."""
        raise NotImplementedError

    def same(self, answer: Any, known: Any) -> bool:
        return bool(answer == known)

    def accepts(self, answer: Any) -> bool:
        return self.same(answer, self.right)

    def slips(self) -> Mapping[str, Any]:
        return self.mistakes

    def typed(self) -> dict[str, Any] | None:
        """The verdicts as plain data for the site's answer box, if the answer can be typed."""
        return None

    def judge(self, answer: Any) -> tuple[bool, str]:
        try:
            answer = self.read(answer)
            if self.accepts(answer):
                return True, RIGHT
        except ValueError as error:
            return False, f"Not yet. {error}"
        for advice, wrong in self.slips().items():
            if self.same(answer, wrong):
                return False, f"Not yet. {advice}"
        return False, UNKNOWN

    def _table(self, prompt: str, plain: Callable[[Any], Any]) -> dict[str, Any]:
        verdicts = [(plain(wrong), f"Not yet. {advice}") for advice, wrong in self.slips().items()]
        return {
            "prompt": prompt,
            "verdicts": [(plain(self.right), RIGHT), *verdicts],
            "else": UNKNOWN,
            "patterns": reading.PATTERNS,
        }


@dataclass(frozen=True)
class Number(Key):
    """A number, or a list of them, right to within ``tolerance``."""

    tolerance: float = 0.01

    def read(self, answer: Any) -> np.ndarray:
        return reading.numbers(answer, self.right)

    def same(self, answer: Any, known: Any) -> bool:
        return bool(np.allclose(answer, known, rtol=1e-9, atol=self._tolerance(known)))

    def _tolerance(self, known: Any) -> float:
        """A percentage has 100 times the tolerance, and may have been rounded to a whole number."""
        is_percentage = np.any(self.right) and np.array_equal(known, np.multiply(self.right, 100.0))
        return max(100 * self.tolerance, 0.5) if is_percentage else self.tolerance

    def slips(self) -> Mapping[str, Any]:
        right = np.asarray(self.right, dtype=float)
        slips = {**self.mistakes, "The sign is the wrong way round.": -right}
        if np.any(np.abs(right * 100) > 2 * self._tolerance(right * 100)):  # or else 0 would match
            slips["That is 100 times too large: a percentage for a fraction?"] = right * 100
        if np.all(np.abs(right) > 200 * self.tolerance):
            slips["That is 100 times too small: a fraction for a percentage?"] = right / 100
        return slips

    def judge(self, answer: Any) -> tuple[bool, str]:
        """25% is right where 25 is, and where 0.25 is."""
        with contextlib.suppress(ValueError):
            if isinstance(answer, str) and "%" in answer and self.accepts(self.read(answer) / 100):
                return True, RIGHT
        return super().judge(answer)

    def typed(self) -> dict[str, Any] | None:
        size = int(np.size(self.right))
        prompt = "Your answer" if size == 1 else f"Your {size} numbers, with spaces between"
        # As text, because JSON has no infinity.
        table = self._table(prompt, lambda value: [str(float(v)) for v in np.ravel(value)])
        tolerances = [self._tolerance(known) for known in (self.right, *self.slips().values())]
        return table | {
            "tolerances": tolerances,
            "unreadable": f"Not yet. {reading.unreadable(size)}",
        }


@dataclass(frozen=True)
class Word(Key):
    """One of a few words. ``mistakes`` covers every wrong one."""

    def _words(self) -> str:
        return ", ".join(sorted({self.right, *self.mistakes.values()}))

    def read(self, answer: Any) -> str:
        for word in (self.right, *self.mistakes.values()):
            if reading.word(str(answer)) == reading.word(word):
                return word
        raise ValueError(f"Answer with one of: {self._words()}.")

    def typed(self) -> dict[str, Any] | None:
        table = self._table(f"Your answer ({self._words()})", reading.word)
        return table | {"else": f"Not yet. Answer with one of: {self._words()}."}


@dataclass(frozen=True)
class Best(Key):
    """A decision, a plan or numbers, judged by its ``score``, so that any tied optimum is right.

    Higher scores are better. For a decision that is not allowed, ``score`` raises a ValueError
    that says why.
    """

    score: Callable[[Any], float] = field(kw_only=True)
    tolerance: float = 0.005

    def read(self, answer: Any) -> Any:
        if not isinstance(self.right, Plan):
            return reading.numbers(answer, self.right)[()]
        answer = getattr(answer, "plan", answer)
        if not isinstance(answer, Plan):
            raise ValueError("The answer should be a plan: fl.Plan(rate, timing, ...).")
        return answer

    def accepts(self, answer: Any) -> bool:
        return self.score(answer) >= self.score(self.right) - self.tolerance

    def same(self, answer: Any, known: Any) -> bool:
        if isinstance(known, Plan):
            rest = [(plan.timing, plan.insurance, plan.coverage) for plan in (answer, known)]
            return rest[0] == rest[1] and math.isclose(answer.rate, known.rate, abs_tol=0.05)
        return bool(np.allclose(answer, known, rtol=1e-3, atol=0.01))

    def judge(self, answer: Any) -> tuple[bool, str]:
        right, message = super().judge(answer)
        better = "Not yet. That is allowed, but another choice does better."
        return right, better if message == UNKNOWN else message


def best_plan(case: Case, mistakes: Mapping[str, Plan], **fixed: Any) -> Best:
    """The key for "find the best plan", with any part of the plan fixed as in ``solve``."""

    def score(plan: Plan) -> float:
        for part, value in fixed.items():
            if getattr(plan, part) != value:
                raise ValueError(f"The exercise fixes the plan's {part} at {value!r}.")
        return evaluate(case, plan).expected_profit

    return Best(solve(case, **fixed).plan, mistakes, score=score)


class Exercise:
    """A key that is computed when it is first needed, and then kept."""

    def __init__(self, make_key: Callable[[], Key]) -> None:
        self._make_key = functools.cache(make_key)

    def __call__(self) -> Key:
        return self._make_key()


def exercise(make_key: Callable[[], Key]) -> Exercise:
    """Offer a function of book/keys/NAME.py to ``check``, as "NAME.function"."""
    return Exercise(make_key)
