"""The project's commands. They need only Python 3.11 to 3.14, and keep their packages in .venv.

python tasks.py book [--clean]    execute the notebooks that changed, and build _build/html
python tasks.py serve             build the site, and open it in the browser
python tasks.py publish [--pyodide FOLDER]
                                  build it with JupyterLite, slides and a PDF
python tasks.py test [OPTIONS]    run the tests, on every core; the options go to pytest
python tasks.py lab               open the notebooks in JupyterLab
python tasks.py student [FOLDER]  write the notebooks without solutions (_build/student)
python tasks.py homework --seed S [FOLDER]
                                  write problem sets, exams and their answers (_build/homework)
python tasks.py renumber [--check]
                                  number the exercises in order, and rewrite the references
python tasks.py lint              run ruff and mypy
python tasks.py pyodide [NAMES]   run the notebooks and their solutions in the browser's Python
python tasks.py recheck [NAMES]   check the claims under an older processor's arithmetic
python tasks.py benchmark         measure speed, and rewrite book/benchmark.md
python tasks.py calibrate         make the bundled paper-* and iowa-* cases again
python tasks.py installs          try farmlib's wheel and its git URL in new environments
python tasks.py browser           download a Chromium for the browser tests
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import contextlib
import hashlib
import json
import os
import re
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

#: Each task's steps, as arguments to Python. What follows the task's name goes to its last step.
TASKS = {
    "book": ["-m tools.site"],
    "serve": ["-m tools.site.serve"],
    "publish": ["-m tools.publish"],
    "pyodide": ["-m tools.publish.lite.trial"],
    "recheck": ["-m tools.claims"],
    "test": ["-m pytest --numprocesses=auto --dist=worksteal"],
    "lab": [
        "-m jupyterlab notebooks/index.ipynb --ServerApp.root_dir=."
        " --MappingKernelManager.transport_encryption=auto"
    ],
    "student": ["-m tools.editions"],
    "homework": ["-m tools.homework"],
    "renumber": ["-m tools.renumber"],
    "lint": ["-m ruff check .", "-m ruff format --check .", "-m mypy"],
    "benchmark": ["-m tools.benchmark"],
    "calibrate": ["-m tools.calibration.iowa", "-m tools.calibration.paper"],
    "installs": ["-m tools.installs"],
    "browser": ["-m playwright install chromium"],
}


def unsupported(version: tuple[int, int], platform: str, kind: str = "cpython") -> str | None:
    """Why the pinned packages have no wheels for this Python, if that is known to be so."""
    if not (3, 11) <= version <= (3, 14):
        return (
            f"This is Python {version[0]}.{version[1]}, and the pinned packages are built for "
            "3.11 to 3.14. Install one of those, and run this with it, as in `python3.13 tasks.py` "
            "or, on Windows, `py -3.13 tasks.py`."
        )
    if kind != "cpython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "The book's pinned packages need the standard build of CPython, from python.org."
    if platform in ("win32", "win-arm64") or platform.endswith(("i686", "armv7l")):
        return (
            f"The book's pinned packages have no build for {platform}. Use a 64-bit Python. On "
            "Windows on ARM, install the x64 one, which runs there by emulation."
        )
    return None


def run(*command: str | Path) -> int:
    settings = {
        "PATH": os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", "")]),
        "PYTHONUTF8": "1",
        "JUPYTER_PREFER_ENV_PATH": "1",  # this environment's kernel, not one of the user's
        "TASKS_CALLED_FROM": os.getcwd(),
    }
    step = subprocess.Popen(command, cwd=ROOT, env={**os.environ, **settings})
    try:
        return step.wait()
    except KeyboardInterrupt:  # Ctrl+C reaches the step too, which needs time to stop its kernels
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        with contextlib.suppress(subprocess.TimeoutExpired):
            step.wait(10)
        step.kill()
        raise


def install(*command: str | Path, every: float = 5) -> str | None:
    """Run pip, and say every few seconds how far it has got. If it fails, give its last words."""
    with tempfile.TemporaryDirectory() as folder:
        log, start = Path(folder, "pip.log"), time.monotonic()
        with log.open("wb") as out:
            pip = subprocess.Popen(command, cwd=ROOT, stdout=out, stderr=out)
        while True:
            try:
                status = pip.wait(every)
            except subprocess.TimeoutExpired:
                status = None
            said = log.read_text("utf-8", "replace")
            if status is not None:
                return "\n".join(said.splitlines()[-30:]) if status else None
            step = "unpacking" if "Installing collected" in said else "fetching"
            count = len(set(re.findall(r"^(?:Collecting|Req.*?:) ([\w.-]+)", said, re.M)))
            print(f"  {time.monotonic() - start:3.0f} s  {step}: {count} packages", flush=True)


def fingerprint() -> str:
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    return hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()


def prepare() -> None:
    """Make the environment, unless it was already made from these pins in this folder."""
    wanted, stamp = fingerprint(), VENV / "installed"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing the pinned packages into .venv. This takes a few minutes, once.", flush=True)
    if run(sys.executable, "-m", "venv", VENV):
        sys.exit("Python could not make .venv. On Debian or Ubuntu, install python3-venv first.")
    install_extras("lab,book,test")
    # The notebooks link to the book's Markdown pages, which JupyterLab would open as raw text.
    lab = VENV / "share" / "jupyter" / "lab" / "settings"
    lab.mkdir(parents=True, exist_ok=True)
    viewers = {"defaultViewers": {"markdown": "Markdown Preview"}}
    overrides = {"@jupyterlab/docmanager-extension:plugin": viewers}
    (lab / "overrides.json").write_text(json.dumps(overrides))
    stamp.write_text(wanted)


def prepare_to_publish() -> None:
    from tools.publish import programs  # here, since an old Python cannot read it

    extras = ",".join(["publish", *programs.missing()])
    wanted, stamp = fingerprint() + extras, VENV / "installed-to-publish"
    if not stamp.exists() or stamp.read_text() != wanted:
        print("Installing the packages that make the editions, once.", flush=True)
        install_extras(extras)
        stamp.write_text(wanted)


def install_extras(extras: str) -> None:
    pip = (PYTHON, "-u", "-m", "pip", "install", "-c", "constraints.txt", "-e", f".[{extras}]")
    if (reason := install(*pip)) is not None:
        sys.exit(f"{reason}\n\nThe packages did not install. This step needs a network.")


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in TASKS:
        print(__doc__)
        if arguments and arguments[0] not in ("-h", "--help"):
            sys.exit(f"There is no task called {arguments[0]!r}.")
        return 0
    task, *extra = arguments
    if task == "lab" and hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        extra.append("--allow-root")
    if reason := unsupported(
        sys.version_info[:2], sysconfig.get_platform(), sys.implementation.name
    ):
        sys.exit(reason)
    prepare()
    if task in ("publish", "pyodide"):
        prepare_to_publish()
    *first, last = (step.split() for step in TASKS[task])
    for step in (*first, last + extra):
        if status := run(PYTHON, *step):
            return status
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
