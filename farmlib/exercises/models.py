"""The key of an exercise that asks for a model: a function from data to a CVXPY problem.

The reader's function and the key's own are solved on several small sets of data, and their optima
are compared. Each set is made so that some rule of the story binds in it.
"""

import contextlib
import copy
import functools
import itertools
import math
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

from farmlib import solvers
from farmlib.errors import SolveError, suggest
from farmlib.exercises.keys import RIGHT, UNANSWERED, Key
from farmlib.solvers import expressions

FORESIGHT = "Yours sees the future: a decision that comes first is made anew in each scenario."
AVERAGE = "Yours plans for the average scenario alone. Give each scenario its own recourse."
UNWEIGHTED = "Yours treats the scenarios as equally likely. Weight them by their probabilities."

_SECONDS = 30  # for one solve of a reader's model, which should need a fraction of one
_MAX_ENTRIES = 2_000_000  # in a reader's model, which should need a few thousand
_MAX_EXPRESSIONS = 100_000


class Data(SimpleNamespace):
    """An exercise's numbers, by name. Lists of numbers become arrays."""

    def __init__(self, **fields: Any) -> None:
        arrays = {name: np.array(v) for name, v in fields.items() if isinstance(v, list)}
        super().__init__(**(fields | arrays))

    def replace(self, **changes: Any) -> "Data":
        """A copy, with some of the numbers changed."""
        for name in changes:
            getattr(self, name)
        return Data(**copy.deepcopy(vars(self) | changes))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"The data has no {name!r}. {suggest(name, vars(self))}")

    def __repr__(self) -> str:
        shown = {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in vars(self).items()}
        return "\n".join(f"data.{name} = {value!r}" for name, value in shown.items())


Build = Callable[[Data], Any]


class _UnusableError(Exception):
    """A model has no optimum to compare, for a reason that its writer should be told."""


@dataclass(frozen=True)
class Model(Key):
    """A model, right if it has the optimum of ``right`` on every one of the ``trials``.

    ``trials`` maps a phrase such as "with a wet spring" to its data; the first is the example.
    ``mistakes`` maps advice to a wrong model. ``random`` names the fields whose first axis is the
    scenario, beside ``probability``, and so adds the three slips that any such model can make.
    ``demand`` may ask more of a model with the right optima: it gives a complaint, or None.
    """

    trials: Mapping[str, Data] = field(kw_only=True)
    random: tuple[str, ...] = field(default=(), kw_only=True)
    demand: Callable[[Data, cp.Problem], str | None] | None = field(default=None, kw_only=True)

    def slips(self) -> Mapping[str, Build]:
        if not self.random:
            return self.mistakes
        return {**self.mistakes, **general_slips(self.right, self.random)}

    def accepts(self, answer: Build) -> bool:
        try:
            return all(map(_agree, self._scores(answer), self._best)) and not self._unmet(answer)
        except _UnusableError:
            return False

    def judge(self, answer: Any) -> tuple[bool, str]:
        if not callable(answer):
            return False, "Not yet. Give the function itself, as in check(name, build)."
        scores: list[float] = []
        try:
            scores.extend(self._scores(answer))
            complaint = self._miss(answer, scores) or self._unmet(answer)
        except _UnusableError as error:
            if str(error) == UNANSWERED:
                return False, UNANSWERED
            earlier = [self._difference(n, scores[n]) for n in self._missed(scores)[:1]]
            complaint = " ".join([*earlier, str(error)])
        if complaint:
            return False, f"Not yet. {complaint}"
        return True, f"{RIGHT} It has the right optimum on all {len(scores)} sets of data."

    @functools.cached_property
    def _best(self) -> list[float]:
        return list(self._scores(self.right))

    @functools.cached_property
    def _is_profit(self) -> bool:
        return self._maximises(self.right)

    def _maximises(self, build: Build) -> bool:
        problem = _built(build, next(iter(self.trials.values())))
        return isinstance(problem.objective, cp.Maximize)

    def _ignored(self, build: Build) -> list[str]:
        """The fields that the key's own model cannot do without, and that this one never reads."""

        def needs(model: Build, name: str) -> bool:
            for data in self.trials.values():
                try:
                    _built(model, Data(**{n: v for n, v in vars(data).items() if n != name}))
                except _UnusableError:
                    return True
            return False

        names = vars(next(iter(self.trials.values())))
        return [name for name in names if not needs(build, name) and needs(self.right, name)]

    def _scores(self, build: Build) -> Iterator[float]:
        for n, (when, data) in enumerate(self.trials.items(), 1):
            try:
                yield _score(_built(build, data))
            except _UnusableError as error:
                if n == 1:
                    raise
                raise _UnusableError(f"On set {n}, {when}: {error}") from None

    def _unmet(self, build: Build) -> str | None:
        if self.demand is None:
            return None
        for data in self.trials.values():
            with _explained():
                try:
                    complaint = self.demand(data, _built(build, data))
                except SolveError as error:
                    complaint = str(error)
            if complaint:
                return f"Its optima are right. {complaint}"
        return None

    def _missed(self, scores: list[float]) -> list[int]:
        return [n for n, score in enumerate(scores) if not _agree(score, self._best[n])]

    def _difference(self, n: int, score: float) -> str:
        more = score > self._best[n]
        sign, verb = (1, "earns") if self._is_profit else (-1, "costs")
        if math.isinf(score):
            found = "is unbounded" if more else "is infeasible"
        elif math.isinf(self._best[n]):
            found = "finds a plan where there is none"
        else:
            found = (
                f"{verb} {sign * score + 0:,.7g}, which is "
                f"{'more' if more == self._is_profit else 'less'} than "
                f"{'is possible' if more else 'the best plan does'} ({sign * self._best[n]:,.7g})"
            )
        return f"On set {n + 1}, {list(self.trials)[n]}, yours {found}."

    def _miss(self, build: Build, scores: list[float]) -> str | None:
        """What is wrong with these scores, as exactly as can be told without giving the row."""
        if not (missed := self._missed(scores)):
            return None
        n, phrases = missed[0], list(self.trials)
        cause = self._known_cause(build, scores) or _likely_cause(
            scores[n], self._best[n], everywhere=len(missed) == len(scores)
        )
        if 1 < len(missed) < len(scores):
            others = "; ".join(f"{phrases[k]} (set {k + 1})" for k in missed[1:])
            cause += f" It also misses {others}."
        return (
            f"It is right on {len(scores) - len(missed)} of {len(scores)} sets of data. "
            f"{self._difference(n, scores[n])} {cause}"
        )

    def _known_cause(self, build: Build, scores: list[float]) -> str | None:
        for advice, wrong in self.slips().items():
            if all(map(_agree, self._scores(wrong), scores)):
                return advice
        if self._maximises(build) != self._is_profit:
            goal = "maximises" if self._is_profit else "minimises"
            return f"The story {goal}, and yours goes the other way: check the objective's signs."
        if math.isfinite(scores[0]) and scores[0] and all(_agree(s, scores[0]) for s in scores):
            return "It gives one optimum whatever the data. Take every number from data."
        if ignored := self._ignored(build):
            fields = " or ".join(f"data.{name}" for name in ignored)
            return f"It never reads {fields}. Find the part of the story that needs it."
        return None


def _likely_cause(score: float, best: float, everywhere: bool) -> str:
    if score == math.inf:
        return "Look for a variable that lacks its sign, or that no rule or balance holds in."
    if score <= best:
        return "A rule seems to be too strict, or a choice or an income left out."
    cause = "A rule seems to be missing or too loose, or a cost left out."
    if everywhere:
        cause += (
            " Look first at the rules that always matter: a balance, a choice of one, a link "
            "between two variables, a sign, a whole number."
        )
    return cause


def general_slips(build: Build, random: tuple[str, ...]) -> dict[str, Build]:
    """A model with its first stage untied, with the mean for its scenarios, and unweighted."""

    def certain(data: Data, pick: Callable[[np.ndarray], Any]) -> cp.Problem:
        one = {name: np.array([pick(getattr(data, name))]) for name in random}
        return _built(build, data.replace(probability=[1.0], **one))

    def untied(data: Data) -> cp.Problem:
        chances = enumerate(data.probability.tolist())
        return sum(p * certain(data, functools.partial(_row, s)) for s, p in chances)

    def averaged(data: Data) -> cp.Problem:
        return certain(data, lambda values: np.average(values, axis=0, weights=data.probability))

    def unweighted(data: Data) -> cp.Problem:
        count = len(data.probability)
        return _built(build, data.replace(probability=np.full(count, 1 / count)))

    return {FORESIGHT: untied, AVERAGE: averaged, UNWEIGHTED: unweighted}


def _row(s: int, values: np.ndarray) -> Any:
    return values[s]


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-5)


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """Whatever stops CVXPY or a solver on a reader's model becomes a verdict."""
    try:
        yield
    except _UnusableError:
        raise
    except RecursionError:
        raise _UnusableError(expressions.TOO_DEEP) from None
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise _UnusableError(f"Your problem could not be solved. {cause}") from None


@_explained()
def _built(build: Build, data: Data) -> cp.Problem:
    try:
        problem = build(data.replace())
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        if isinstance(error, RecursionError) and "cvxpy" in frames[len(frames) // 2].filename:
            raise
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        where = f" at `{own[-1].line}`" if own and own[-1].line else ""
        raise _UnusableError(
            f"Your function stopped{where}, with {type(error).__name__}: {error}"
        ) from None
    if problem is None or problem is ...:
        raise _UnusableError(UNANSWERED)
    if not isinstance(problem, cp.Problem):
        raise _UnusableError(
            f"Return the cp.Problem itself. Yours returns a {type(problem).__name__}."
        )
    _check_size(problem)
    expressions.require_values(problem, "It")
    if not problem.variables():
        raise _UnusableError("Your problem has no variables, so it decides nothing.")
    if not problem.is_dcp():
        raise _UnusableError(
            "CVXPY cannot see that your problem is convex. Look for a product of two variables, "
            "or a maximum or minimum that the objective pushes the wrong way."
        )
    return problem


def _check_size(problem: cp.Problem) -> None:
    """Refuse a model that would exhaust the memory, before CVXPY writes it out."""
    parts = list(itertools.islice(expressions.walk(problem), _MAX_EXPRESSIONS + 1))
    if len(parts) > _MAX_EXPRESSIONS:
        cause = f"more than {_MAX_EXPRESSIONS:,} expressions. Use vectors in place of loops"
    elif expressions.entries(parts) > _MAX_ENTRIES:
        shape = max((part.shape for part in parts), key=math.prod)
        cause = f"more than {_MAX_ENTRIES:,} entries, and a part of shape {shape}. Check the shapes"
    else:
        return
    raise _UnusableError(f"Your problem is too large to check: it has {cause}.")


@_explained()
def _score(problem: cp.Problem) -> float:
    """The optimum as a profit, so that to minimise a cost and to maximise minus it are the same."""
    try:
        outcome = solvers.run(problem, time_limit=_SECONDS)
    except SolveError as error:
        if error.status not in ("infeasible", "unbounded"):
            raise
        return math.inf if error.status == "unbounded" else -math.inf
    if outcome.status != "optimal":
        raise _UnusableError(f"Your problem was not solved in {_SECONDS} s. Is an M very large?")
    return outcome.value if isinstance(problem.objective, cp.Maximize) else -outcome.value
