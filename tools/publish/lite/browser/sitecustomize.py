"""Runs as Python starts in the browser, so that each package is fetched when it is first imported.

Pyodide's own loader sees only the imports in a cell, and then loads a whole package with all that
it depends on. Here a finder on ``sys.meta_path`` puts the files in place, and Python's own finder
then imports them. The gains below are out of about ten seconds to the first result with CVXPY.
"""

import hashlib
import importlib
import io
import os
import re
import site
import sys
from collections import defaultdict
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from types import ModuleType
from typing import Any
from zipfile import ZipFile

from book_packages import PACKAGES  # a module's name -> its archives, with their SHA-256

HOME = site.getsitepackages()[0]

Members = list[tuple[ZipFile, str]]


class Packages:
    """The first finder, and the loader of each package that has not been fetched yet."""

    def __init__(self) -> None:
        self._unfetched: dict[str, dict[str, str]] = dict(PACKAGES)
        self._scipy_parts: dict[str, Members] = defaultdict(list)
        self.loading: list[str] = []

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if "" in sys.path:  # Pyodide and IPython each put it there, but it is for ReadersModules
            sys.path.remove("")
        if name in self._unfetched:
            # Only an import fetches it. IPython and others ask whether packages are there that
            # they do not then use, and those would add about 5 MB.
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if name in self._scipy_parts:
            unpack(self._scipy_parts.pop(name))
        if name == "scipy.optimize":
            # CVXPY imports it only to see that it is there. To run it at its first use, and not
            # at once, saves about a second.
            spec: Any = PathFinder.find_spec(name, path)
            spec.loader = LazyLoader(spec.loader)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's empty module will do, since the real one takes its place."""

    def exec_module(self, module: ModuleType) -> None:
        """An import gives whatever this leaves in ``sys.modules``."""
        name = module.__name__
        self._install(self._unfetched[name])
        del sys.modules[name]
        self.loading.append(name)
        try:
            importlib.import_module(name)
        finally:
            self.loading.pop()

    def _install(self, archives: dict[str, str]) -> None:
        """A part of SciPy stays packed until its import. That saves 0.3 s and 25 MB of memory."""
        opened = [ZipFile(io.BytesIO(fetch(name, digest))) for name, digest in archives.items()]
        members = []
        for archive in opened:
            for path in archive.namelist():
                if part := re.match(r"scipy/([a-z]+)/", path):
                    self._scipy_parts[f"scipy.{part[1]}"].append((archive, path))
                else:
                    members.append((archive, path))
        unpack(members)
        self._unfetched = {name: own for name, own in self._unfetched.items() if own != archives}


class ReadersModules:
    """The last finder. It looks in the notebook's folder, but not while a package is loading.

    That folder is in the browser's storage, where each look is a request. With the folder on
    ``sys.path``, a chapter's imports would make about 130 of them.
    """

    def __init__(self, packages: Packages) -> None:
        self._packages = packages

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if path or self._packages.loading:
            return None
        if not (os.path.exists(f"{name}.py") or os.path.isdir(name)):
            return None  # PathFinder would make a request for every file in the folder
        sys.path_importer_cache.pop(os.getcwd(), None)  # she may have uploaded it a moment ago
        return PathFinder.find_spec(name, [os.getcwd()])


def unpack(members: Members) -> None:
    """``ZipFile.extract`` and ``importlib.invalidate_caches`` would each add half a second."""
    for folder in sorted({os.path.dirname(path) for _, path in members}):
        os.makedirs(f"{HOME}/{folder}", exist_ok=True)
    for archive, path in members:
        if not path.endswith("/"):
            with open(f"{HOME}/{path}", "wb", buffering=0) as file:
                file.write(archive.read(path))
    for folder in (HOME, f"{HOME}/scipy"):  # so that PathFinder lists them again
        sys.path_importer_cache.pop(folder, None)


def fetch(name: str, digest: str) -> bytes:
    import js
    import pyodide_js

    request = js.XMLHttpRequest.new()
    request.open("GET", pyodide_js.lockfileBaseUrl + name, False)
    request.responseType = "arraybuffer"
    try:
        request.send()
        data: bytes = request.response.to_bytes()
    except Exception:  # the browser's own error, when there is no connection
        data = b""
    if hashlib.sha256(data).hexdigest() != digest:
        # No ImportError, which a library would take to mean that it must do without.
        raise ConnectionError(
            f"{name} did not download whole. Check the connection, save your work, and reload the "
            "page."
        )
    return data


packages = Packages()
sys.meta_path.insert(0, packages)
sys.meta_path.append(ReadersModules(packages))
