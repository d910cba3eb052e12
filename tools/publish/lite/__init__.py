"""The book in JupyterLite, on a Pyodide that the site serves itself.

``pyodide`` gets the official files, by ``download``. ``packages`` adds the rest, and ``runtime``
packs them. ``contents`` has the notebooks, and ``browser/`` the code that the reader runs.
"""

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.publish.lite import contents, notices, packages, runtime
from tools.publish.lite.packages import BROWSER, Files
from tools.publish.lite.pyodide import PINS
from tools.site.outputs import BuildError

#: Pyodide's files have the same names in every version, and a browser's cache must not mix two.
PYTHON = f"python/{PINS['version']}"
_APPS = ["lab", "notebooks", "tree", "edit"]
_KERNEL = "@jupyterlite/pyodide-kernel-extension"
_SETTINGS = {
    "@jupyterlab/notebook-extension:panel": {
        "toolbar": [
            {"name": "run-all", "command": "book:run-all", "rank": 29},
            {"name": "fresh", "command": "book:fresh-copy", "rank": 45},
            {"name": "files", "command": "book:files", "rank": 46},
        ]
    },
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 20},
}


def write(official: Files, into: Path) -> None:
    python = runtime.folder(official)
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        contents.write(home / "files")
        _configure(home, runtime.library(python))
        command = [sys.executable, "-m", "jupyterlite_core", "build", "--output-dir", str(into)]
        done = subprocess.run(command, cwd=home, capture_output=True, errors="replace")
    if done.returncode:
        raise BuildError(f"JupyterLite did not build:\n{(done.stdout + done.stderr)[-3000:]}")
    shutil.copytree(python, into / PYTHON)
    _add_scripts(into)
    icons = into / "static" / "favicons"  # the notebook's page asks for these, and gets none
    icons.mkdir(parents=True, exist_ok=True)
    for name in ("favicon-notebook.ico", "favicon-busy-1.ico"):
        shutil.copy(into / "notebooks" / "favicon.ico", icons / name)
    notices.write(packages.gather(official), into)


def _add_scripts(into: Path) -> None:
    edition = Path(shutil.copy(BROWSER / "edition.js", into))
    version = hashlib.sha256(edition.read_bytes()).hexdigest()[:12]
    first = f"<script>{(BROWSER / 'revalidate.js').read_text('utf-8')}</script>"
    last = f'<script type="module" src="../edition.js?v={version}"></script>'
    for app in _APPS:
        page = into / app / "index.html"
        text = page.read_text("utf-8").replace("<script", f"{first}<script", 1)
        page.write_text(text.replace("</head>", f"{last}</head>"), "utf-8")


def _configure(home: Path, library: str) -> None:
    extensions = [_KERNEL, "@jupyter-widgets/jupyterlab-manager"]
    building = {
        "apps": _APPS,
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        "ignore_sys_prefix": True,
        "federated_extensions": [str(packages.extensions() / name) for name in extensions],
    }
    kernel = {
        "pyodideUrl": f"./{PYTHON}/pyodide.mjs",
        "disablePyPIFallback": True,
        "loadPyodideOptions": {
            "packages": runtime.KERNEL_NEEDS,
            "stdLibURL": f"{PYTHON}/{library}",
        },
    }
    running = {"exposeAppInBrowser": True, "litePluginSettings": {f"{_KERNEL}:kernel": kernel}}
    for name, content in {
        "jupyter_lite_config.json": {"LiteBuildConfig": building},
        "jupyter-lite.json": {"jupyter-lite-schema-version": 0, "jupyter-config-data": running},
        "overrides.json": _SETTINGS,
    }.items():
        (home / name).write_text(json.dumps(content))
