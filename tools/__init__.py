"""Commands that maintain the book. They are not part of the installed package."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "_build"

# nbformat imports jsonschema, which spends two seconds on loading this optional checker of web
# addresses. No notebook's schema needs it, and None here tells Python that a module is absent.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def users_path(text: str) -> Path:
    """A path as its user means it: from where she called tasks.py, not from the project."""
    return Path(os.path.realpath(Path(os.environ.get("TASKS_CALLED_FROM", ""), text)))
