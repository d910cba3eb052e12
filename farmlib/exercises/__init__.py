"""The checks for the book's exercises. The keys themselves are in book/keys."""

import html
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

from farmlib.common.environment import building_site
from farmlib.errors import CaseError
from farmlib.exercises.catalogue import find
from farmlib.exercises.keys import UNANSWERED, Key

if TYPE_CHECKING:
    from farmlib.exercises.models import Data

__all__ = ["check", "example"]


@dataclass(frozen=True)
class Verdict:
    """What a check thinks of an answer. It is true when the answer is right."""

    right: bool
    message: str
    _unanswered: Key | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        style = f"border-left:4px solid {'#009E73' if self.right else '#E69F00'};padding-left:.6em"
        return (
            f'<p class="farm-verdict tex2jax_ignore mathjax_ignore" style="{style}">'
            f"{html.escape(self.message)}</p>"
        )

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """From this, tools/site/markup.py makes a box that checks a typed answer."""
        if self._unanswered is None:
            return {}
        return {"application/vnd.farmlib.question+json": {"key": self._unanswered.typed()}}


def check(name: str, answer: Any) -> Verdict:
    """Say whether an answer is right, or what kind of mistake it looks like. None is no answer.

    Where an exercise asks for a model, the answer is a function from data to a CVXPY problem.

    >>> fl.exercises.check("risk.tail_by_hand", None)
    Not answered yet. Replace None with your answer.
    >>> bool(fl.exercises.check("risk.tail_by_hand", 0))
    False
    """
    make_key = find("check", name)
    if answer is None or answer is ...:
        key = make_key() if building_site() else None
        return Verdict(False, "Not answered yet. Replace None with your answer.", key)
    right, message = make_key().judge(answer)
    on_site = message == UNANSWERED and building_site()
    return Verdict(right, message, make_key() if on_site else None)


def example(name: str, number: int = 1) -> "Data":
    """A set of data that the check of a model uses, to try your function on. They count from 1.

    >>> data = fl.exercises.example("weather.manure_model")
    >>> data.manure_limit, data.max_rate
    (60, 240)
    """
    from farmlib.exercises.models import Model  # CVXPY loads only now

    key = find("example", name)()
    if not isinstance(key, Model):
        raise CaseError(f"example: {name!r} does not ask for a model, so it has no data.")
    sets = dict(enumerate(key.trials.values(), 1))
    if not isinstance(number, Integral) or number not in sets:
        raise CaseError(f"example: {name!r} has sets 1 to {len(sets)}, and no set {number!r}.")
    return sets[number].replace()
