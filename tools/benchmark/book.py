"""The benchmark's section on the book: how long a chapter runs, and how fast it redraws."""

import shutil
import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from tools import ROOT, browser
from tools.benchmark.sections import FULL, Row, Scale, duration
from tools.editions import NOTEBOOKS
from tools.site import build, sources
from tools.site.outputs import Chapter

# Each returns the milliseconds from moving a control to the first frame after its chart is redrawn.
_ON_THE_SITE = """async control => {
  const times = [], menu = control.tagName === 'SELECT';
  const ends = menu ? [control.options.length - 1, 0] : [control.max, control.min];
  for (const value of [...ends, control.value]) {
    const start = performance.now();
    control.value = value;
    control.dispatchEvent(new Event(menu ? 'change' : 'input'));
    await control.closest('figure').view.runAsync();
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    times.push(performance.now() - start);
  }
  return Math.max(...times);
}"""
_IN_JUPYTER = """async handle => {
  const panel = handle.closest('.widget-vbox'), old = panel.querySelector('canvas');
  const key = handle.ariaValueNow === handle.ariaValueMax ? 'ArrowLeft' : 'ArrowRight';
  const start = performance.now();
  handle.dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true}));
  while ((panel.querySelector('canvas') ?? old) === old) {
    if (performance.now() - start > 10000) return null;  // this step leaves the chart as it is
    await new Promise(requestAnimationFrame);
  }
  return performance.now() - start;
}"""


def slowest(page: Page, controls: str, script: str) -> float | None:
    """Each control is tried three times, and the slowest median counts."""
    medians = []
    for control in page.locator(controls).all():
        control.scroll_into_view_if_needed()
        times = []
        for _ in range(3):
            page.wait_for_timeout(500)
            if (ms := control.evaluate(script)) is not None:
                times.append(ms / 1000)
        if times:
            medians.append(median(times))
    return max(medians, default=None)


def book(scale: Scale) -> list[Row]:
    build.build()
    engine = sources.fingerprint(sources.ENGINE)

    rows = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        chromium = browser.launch(playwright)
        if chromium is None:
            raise SystemExit(browser.NO_BROWSER)
        for path in NOTEBOOKS if scale is FULL else NOTEBOOKS[:1]:
            url = (build.SITE / path.relative_to(ROOT).with_suffix(".html")).as_uri()
            page = browser.open_page(chromium, url, [], viewport=browser.DESKTOP)
            times: dict[str, float | None] = {"Execution": Chapter(path, engine).seconds}
            times["Site redraw"] = slowest(page, ".farm-controls [name]", _ON_THE_SITE)
            times["Jupyter redraw"] = None
            if "explore(" in path.read_text("utf-8"):
                home = Path(folder, path.stem)
                home.mkdir()
                shutil.copy(path, home)
                with browser.jupyterlab(home) as address:
                    browser.run_all(page, address(path.name))
                    page.locator(".widget-vbox canvas").last.wait_for(state="attached")
                    times["Jupyter redraw"] = slowest(page, ".noUi-handle", _IN_JUPYTER)
            page.context.close()
            row = {key: "" if t is None else duration(t) for key, t in times.items()}
            rows.append({"Page": path.stem} | row)
    return rows
