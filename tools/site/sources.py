"""What a build depends on, judged by content and never by a file's date."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from tools import ROOT

#: The part of book/ that is installed with farmlib, as the package farmbook.
CONTENT = ("book/__init__.py", "book/keys", "book/drawings")
#: What can change a cell's output, besides the notebook's own code.
ENGINE = (
    "farmlib",
    *CONTENT,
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


def files(places: Iterable[str]) -> Iterator[Path]:
    for top in (ROOT / place for place in places):
        for path in sorted([top, *top.rglob("*")]):
            parts = path.relative_to(ROOT).parts
            if path.is_file() and not any(p == "__pycache__" or p.startswith(".") for p in parts):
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
