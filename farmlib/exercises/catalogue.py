"""Finding an exercise's key by its name, "chapter.function", among the modules of book/keys."""

import functools
import pkgutil
from collections.abc import Callable

from farmlib.common import content
from farmlib.errors import CaseError, suggest
from farmlib.exercises.keys import Exercise, Key

Exercises = dict[str, Callable[[], Key]]


def find(who: str, name: str) -> Callable[[], Key]:
    """The function that computes a key. ``who`` is the caller, for an error to name."""
    name = str(name)
    chapter = name.partition(".")[0]
    if chapter not in chapters():
        raise CaseError(f"{who}: no chapter is called {chapter!r}. {suggest(chapter, chapters())}")
    offered = current(chapter)
    if found := offered.get(name) or retired(chapter).get(name):
        return found
    raise CaseError(f"{who}: no exercise is called {name!r}. {suggest(name, offered)}")


def chapters() -> list[str]:
    return sorted({*_modules("keys"), *_modules("keys.retired")})


def current(chapter: str) -> Exercises:
    return _exercises("keys", chapter)


def retired(chapter: str) -> Exercises:
    """The keys that only a released notebook calls."""
    return _exercises("keys.retired", chapter)


@functools.cache
def _modules(package: str) -> list[str]:
    found = pkgutil.iter_modules(content.load(package).__path__)
    return [module.name for module in found if not module.ispkg and module.name[0] != "_"]


def _exercises(package: str, chapter: str) -> Exercises:
    if chapter not in _modules(package):
        return {}
    members = vars(content.load(f"{package}.{chapter}")).items()
    return {f"{chapter}.{name}": each for name, each in members if isinstance(each, Exercise)}
