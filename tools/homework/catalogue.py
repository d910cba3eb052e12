"""Find the questions and the papers in book/homework, and check that they fit together."""

import inspect
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path

from tools import chapters
from tools.homework.paper import Paper
from tools.homework.question import Family

_NOT_CHAPTERS = ("__init__", "papers", "shared")


class CatalogueError(Exception):
    """The files, the questions and the papers do not fit together."""


@dataclass(frozen=True)
class Catalogue:
    papers: Sequence[Paper]
    #: The function that draws each question, by the question's name, such as "risk.tail".
    families: Mapping[str, Family]
    #: The number of the chapter that each question examines, by the same name.
    chapters: Mapping[str, int]


def load(package: str = "book.homework") -> Catalogue:
    notebooks = chapters.by_name()
    families: dict[str, Family] = {}
    numbers: dict[str, int] = {}
    folder = Path(import_module(package).__path__[0])
    for file in sorted(folder.glob("[!.]*.py")):
        if file.stem in _NOT_CHAPTERS:
            continue
        if file.stem not in notebooks:
            raise CatalogueError(
                f"{file} does not have the name of a chapter. Those are: {', '.join(notebooks)}. "
                "What several chapters use goes in shared.py."
            )
        module = import_module(f"{package}.{file.stem}")
        for name, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and not name.startswith("_"):
                families[f"{file.stem}.{name}"] = function
                numbers[f"{file.stem}.{name}"] = int(notebooks[file.stem].name.partition("-")[0])
    papers = import_module(f"{package}.papers").PAPERS
    _check(papers, list(families), folder / "papers.py")
    return Catalogue(papers, families, numbers)


def _check(papers: Sequence[Paper], known: Sequence[str], file: Path) -> None:
    for name, count in Counter(paper.name for paper in papers).items():
        if count > 1:
            raise CatalogueError(f"{file} has {count} papers called {name}. Rename or remove one.")
    for paper in papers:
        for name in paper.questions:
            if name not in known:
                close = get_close_matches(str(name), known, n=1)
                raise CatalogueError(
                    f"In {file}, {paper.name} names {name!r}, and there is no such question. "
                    'Give its file and its function, as in "risk.tail".'
                    + (f" Did you mean {close[0]!r}?" if close else "")
                )
    used = {name for paper in papers for name in paper.questions}
    if unused := [name for name in known if name not in used]:
        raise CatalogueError(
            f"No paper uses {', '.join(unused)}. Name each question in {file}. If a function is "
            "not a question, start its name with an underscore."
        )
