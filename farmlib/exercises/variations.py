"""How a key writes its right model, and each wrong model as a variation of that.

The right model is a class that knows of no mistake. A wrong model is a subclass that has a name
and advice of its own, and overrides only the part that a reader would get wrong.
"""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import cvxpy as cp

from farmlib.exercises.models import Build, Data


def rule(method: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a method that gives a constraint or a list of them. A variation drops it with []."""
    method.is_rule = True  # type: ignore[attr-defined]
    return method


class Formulation:
    """A model in named parts: its variables, a method for each rule, and its objective."""

    #: In a wrong model, what to tell the reader whose optima agree with it.
    advice: ClassVar[str]

    def reading(self, data: Data) -> Data:
        """The data that the other methods get. A variation may misread it."""
        return data

    def variables(self, data: Data) -> None:
        """Declare the variables, as attributes."""
        raise NotImplementedError

    def objective(self, data: Data) -> cp.Minimize | cp.Maximize:
        raise NotImplementedError

    @classmethod
    def build(cls, data: Data) -> cp.Problem:
        model = cls()
        data = model.reading(data)
        model.variables(data)
        constraints = []
        for name in cls._rules():
            made = getattr(model, name)(data)
            constraints += made if isinstance(made, list) else [made]
        return cp.Problem(model.objective(data), constraints)

    @classmethod
    def _rules(cls) -> list[str]:
        """Their names, in the order in which they were first written."""
        members = (item for base in reversed(inspect.getmro(cls)) for item in vars(base).items())
        return list(dict.fromkeys(name for name, each in members if hasattr(each, "is_rule")))


def wrong_models(*variations: type[Formulation]) -> dict[str, Build]:
    """The ``mistakes`` of a model's key, from its variations."""
    mistakes: dict[str, Build] = {each.advice: each.build for each in variations}
    if len(mistakes) < len(variations):
        names = ", ".join(each.__name__ for each in variations)
        raise ValueError(f"Two of these wrong models give the same advice: {names}.")
    return mistakes
