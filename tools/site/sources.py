"""What a build depends on, judged by content and never by a file's date."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from tools import ROOT

#: The part of book/ that is installed with farmlib, as the package farmbook.
CONTENT = ("book/__init__.py", "book/keys", "book/drawings", "book/studies")
#: What can change any cell's output. A notebook's own code and the content that it uses can too.
ENGINE = (
    "farmlib",
    "book/_ext",
    "tools/site",
    "tools/claims",
    "tools/editions",
    "tools/kernel.py",
    "pyproject.toml",
    "constraints.txt",
)
#: What can change the look of every page.
FRAME = (*ENGINE, "book/_static", "_config.yml", "_toc.yml", "LICENSE")
#: What can change the site.
EVERYTHING = (*FRAME, "book", "notebooks")
#: What is within those, but is no source of the site or of any edition.
_PRIVATE = ROOT / "book" / "homework"


def files(places: Iterable[str]) -> Iterator[Path]:
    for top in (ROOT / place for place in places):
        for path in sorted([top, *top.rglob("*")]):
            parts = path.relative_to(ROOT).parts
            is_hidden = any(part == "__pycache__" or part.startswith(".") for part in parts)
            if path.is_file() and not is_hidden and not path.is_relative_to(_PRIVATE):
                yield path


def digest(*parts: str | bytes) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return whole.hexdigest()


def fingerprint(places: Iterable[str]) -> str:
    """A digest of the files' names and contents, and of the Python that picks among the pins."""
    named = (digest(path.relative_to(ROOT).as_posix(), path.read_bytes()) for path in files(places))
    return digest(sys.version, *named)
