"""The way to the book's keys, drawings and studies, which are installed beside farmlib.

In a checkout they are in the folder ``book``, beside ``farmlib``. The wheel has the same files as
the package ``farmbook``. The checkout's come first, so the keys always belong to this farmlib.
"""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

PACKAGE = "farmbook"
_CHECKOUT = Path(__file__).parents[2] / "book"


def load(name: str) -> ModuleType:
    """Import a module of the book's content, such as "keys.risk"."""
    if PACKAGE not in sys.modules and (_CHECKOUT / "keys").is_dir():
        spec = importlib.util.spec_from_file_location(PACKAGE, _CHECKOUT / "__init__.py")
        assert spec is not None
        sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)  # it has no code to run
    if PACKAGE not in sys.modules and importlib.util.find_spec(PACKAGE) is None:
        raise ModuleNotFoundError(
            "The book's answer keys and drawings are missing. Install farmlib with pip, which "
            "brings them too: a copy of its folder alone does not have them.",
            name=PACKAGE,
        )
    return importlib.import_module(f"{PACKAGE}.{name}")
