"""The build: run what has changed, side by side, and then let Sphinx write the pages."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from tools import BUILD, ROOT
from tools.claims import arithmetic
from tools.claims.running import Claim, FailedClaim
from tools.site import assets, sources
from tools.site.outputs import STORE, BuildError, Chapter

SITE = BUILD / "html"
#: Written last, by a build that wrote every page. Without it, Sphinx starts from nothing.
_STAMP = BUILD / "finished.json"


def pages() -> list[str]:
    """The pages in the table of contents, each as its path without a suffix."""

    def listed(entry: object) -> list[str]:
        if isinstance(entry, list):
            return [name for each in entry for name in listed(each)]
        if not isinstance(entry, dict):
            return []
        own = [entry[key] for key in ("root", "file") if key in entry]
        return own + listed(list(entry.values()))

    try:
        contents = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
    except yaml.YAMLError as error:
        raise BuildError(f"_toc.yml cannot be read: {error}") from None
    return [re.sub(r"\.(ipynb|md)$", "", name) for name in listed(contents)]


def notebooks() -> list[Path]:
    return [path for name in pages() if (path := ROOT / f"{name}.ipynb").exists()]


def build(clean: bool = False) -> list[FailedClaim]:
    """Bring the site up to date, and return the claims that fail, whenever they were checked.

    Any other failing cell or warning is a :class:`BuildError`.
    """
    with alone():
        if clean:
            _STAMP.unlink(missing_ok=True)
            _remove(STORE, BUILD / "assets")
        stamp = _finished()
        if stamp.get("sources") != _sources():
            stamp = _build()
        return [FailedClaim(Claim(*claim), cause) for claim, cause in stamp["failed claims"]]


def editions() -> str | None:
    """What made the editions in the site, if it has any."""
    return _finished().get("editions")


@contextlib.contextmanager
def adding_editions(made_by: str) -> Iterator[None]:
    """They stay until a source changes. The next build then writes the plain site from nothing."""
    stamp = _finished()
    if stamp.get("sources") != _sources():
        raise BuildError("A file changed while the editions were being made. Publish again.")
    _STAMP.unlink()
    yield
    _STAMP.write_text(json.dumps(stamp | {"editions": made_by, "site": _listing()}))


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """Keep other builds of this book waiting."""
    BUILD.mkdir(exist_ok=True)
    lock = FileLock(BUILD / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print("Waiting for another build of this book to end.", flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _build() -> dict[str, Any]:
    wanted = _sources()
    frame = sources.digest(sources.fingerprint(sources.FRAME), arithmetic.settings())
    failed = _execute()
    print("Writing the pages.", flush=True)
    if had_editions := editions():
        print("The editions are out of date, and are left out. `publish` makes them.", flush=True)
    can_reuse = _finished().get("frame") == frame and not had_editions
    _STAMP.unlink(missing_ok=True)
    if not can_reuse:
        _remove(SITE, BUILD / ".doctrees", BUILD / "jupyter_execute")
    _sphinx()
    if _sources() != wanted:
        raise BuildError("A file changed while the book was being built. Build again.")
    stamp = {"sources": wanted, "frame": frame, "site": _listing(), "failed claims": failed}
    _STAMP.write_text(json.dumps(stamp))
    return stamp


def _sources() -> str:
    pages_anywhere = [f"{name}{suffix}" for name in pages() for suffix in (".md", ".ipynb")]
    files = sources.fingerprint([*sources.EVERYTHING, *pages_anywhere])
    return sources.digest(files, arithmetic.settings())


def _finished() -> dict[str, Any]:
    """The last build's stamp, if that build succeeded and its site is still as it left it."""
    try:
        stamp = json.loads(_STAMP.read_text())
    except (OSError, ValueError):
        return {}
    return stamp if stamp.get("site") == _listing() else {}


def _listing() -> str:
    return sources.fingerprint([SITE.relative_to(ROOT).as_posix()])


def _remove(*folders: Path) -> None:
    for folder in folders:
        if folder.exists():
            shutil.rmtree(folder)


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _execute() -> list[FailedClaim]:
    """Run each notebook whose outputs are out of date, longest first. An error stops the rest."""
    engine = sources.fingerprint(sources.ENGINE)
    chapters = [Chapter(path, engine) for path in notebooks()]
    stale = [chapter for chapter in chapters if not chapter.is_current]
    stale.sort(key=lambda c: (c.seconds, c.path.stat().st_size), reverse=True)
    if stale:
        print(f"Running {len(stale)} of {len(chapters)} notebooks.", flush=True)
    stop = threading.Event()
    with ThreadPoolExecutor(cores()) as pool:
        runs: dict[Future[None], Chapter] = {pool.submit(c.execute, stop): c for c in stale}
        made = pool.submit(assets.folder)
        try:
            for n, run in enumerate(as_completed(runs), 1):
                run.result()
                chapter = runs[run]
                line = f"{n:>4}/{len(stale)}  {chapter.path.stem:<28}{chapter.seconds:4.0f} s"
                print(line, flush=True)
            made.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return [failed for chapter in chapters for failed in chapter.failed_claims()]


def _sphinx() -> None:
    program = "import tools; from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", program, "build", str(ROOT), "-W", "--keep-going", "-q"]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        # After Sphinx's own words, Jupyter Book adds a traceback that says only that they exist.
        words = re.split(r"^Traceback \(most recent call last\):", done.stderr, flags=re.M)[0]
        words = re.sub(r"\x1b\[[\d;]*m", "", words.strip() or done.stderr or done.stdout)
        raise BuildError(words.replace(f"{ROOT}{os.sep}", ""))
