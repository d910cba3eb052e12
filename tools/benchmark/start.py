"""The benchmark's section on the wait for a first result, in JupyterLite and in local Jupyter."""

import contextlib
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from statistics import median
from urllib.parse import unquote, urlsplit

from playwright.sync_api import Playwright, sync_playwright

from tools import ROOT, browser
from tools.benchmark.sections import FULL, Row, Scale, duration
from tools.site import build
from tools.site.serve import serve

CHAPTERS = ("01-farmers-year.ipynb", "03-scenarios.ipynb")


def start(scale: Scale) -> list[Row]:
    if not build.editions():
        raise SystemExit("The table `start` needs JupyterLite. Run `python tasks.py publish`.")
    rows = []
    with sync_playwright() as playwright, serve(build.SITE) as site:
        for name in CHAPTERS:
            runs = [_both(playwright, site, name) for _ in range(3 if scale is FULL else 1)]
            local, lite, size = map(median, zip(*runs, strict=True))
            row = {"Chapter": Path(name).stem, "Local": duration(local), "Browser": duration(lite)}
            row |= {"Ratio": f"{lite / local:.1f}", "Download": f"{size / 1e6:.0f} MB"}
            rows.append(row)
    return rows


def _both(playwright: Playwright, site: str, name: str) -> tuple[float, float, int]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(ROOT / "notebooks" / name, folder)
        local, _ = _visit(playwright, browser.jupyterlab(Path(folder)), name)
    in_browser = contextlib.nullcontext(f"{site}/lite/notebooks/index.html?path={{}}".format)
    lite, asked = _visit(playwright, in_browser, name)
    files = {build.SITE / unquote(urlsplit(url).path).lstrip("/") for url in asked}
    return local, lite, sum(file.stat().st_size for file in files if file.is_file())


def _visit(
    playwright: Playwright, server: AbstractContextManager[Callable[[str], str]], name: str
) -> tuple[float, list[str]]:
    """The seconds from starting the server to the first result, and what the page asked for."""
    asked: list[str] = []
    with tempfile.TemporaryDirectory() as profile:
        context = browser.with_profile(playwright, Path(profile))
        if context is None:
            raise SystemExit(browser.NO_BROWSER)
        page = browser.watched_page(context, [])
        context.on("request", lambda request: asked.append(request.url))
        began = time.monotonic()
        with server as address:
            browser.first_result(page, address(name))
            seconds = time.monotonic() - began
            context.close()
    return seconds, asked
