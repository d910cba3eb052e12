"""Runs in a notebook's kernel, after its last cell, to list the book's files that it imported."""

import json
import sys
from pathlib import Path

_PACKAGES = ("farmbook", "farmlib.drawings.")


def write_report(path: str) -> None:
    modules = [module for name, module in sys.modules.items() if name.startswith(_PACKAGES)]
    Path(path).write_text(json.dumps([module.__file__ for module in modules if module.__file__]))
