"""The browser edition: its files, its Python under Node, and real JupyterLite in a browser."""

import functools
import hashlib
import http.server
import json
import re
import threading
import tomllib
from collections import Counter
from pathlib import Path

import pytest
from mutants import worked_models
from playwright.sync_api import expect

from farmlib.exercises import catalogue
from tools import ROOT
from tools import browser as browsing
from tools.editions import FENCE, NOTEBOOKS, read, tags
from tools.publish.lite import PYTHON, contents, packages, pyodide, runtime, trial
from tools.site.outputs import BuildError

CHAPTER = "02-known-weather.ipynb"
NOTEBOOK = "jupyterapp.shell.currentWidget.content"
CELLS = f"[...{NOTEBOOK}.model.cells]"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_no_assertion_cell_and_no_dead_link(path):
    cells = contents.for_browser(read(path)).cells
    assert not any("remove-cell" in tags(cell) for cell in cells)
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert prose.count("HiGHS stands in for SCIP here") == 1
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", re.sub(r"(?s)```.*?```", "", prose)):
        target = link.removeprefix(contents.SITE).partition("#")[0]
        if link.startswith(contents.SITE):
            assert (ROOT / target.replace(".html", ".md")).exists(), link
        else:
            assert target in ["", *(notebook.name for notebook in NOTEBOOKS)], link


@pytest.fixture
def distribution(tmp_path, monkeypatch):
    """A small stand-in for Pyodide's distribution, with its digests pinned."""
    (tmp_path / "pyodide").mkdir()
    (tmp_path / "pyodide" / "core.wasm").write_bytes(b"official")
    monkeypatch.setattr(pyodide, "DIGESTS", {"core.wasm": hashlib.sha256(b"official").hexdigest()})
    monkeypatch.setattr(pyodide, "KEPT", tmp_path / "kept")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    return tmp_path


def test_a_folder_saves_the_download_then_and_later(distribution):
    assert pyodide.files(distribution) == pyodide.files() == {"core.wasm": b"official"}


def test_a_changed_or_missing_file_is_refused_by_name(distribution):
    (distribution / "pyodide" / "core.wasm").write_bytes(b"tampered")
    with pytest.raises(BuildError, match="core.wasm .* SHA-256 differs"):
        pyodide.files(distribution)
    with pytest.raises(BuildError, match="core.wasm cannot be read from .*nowhere"):
        pyodide.files(distribution / "nowhere")
    assert not pyodide.KEPT.exists()


def test_a_failed_download_says_what_else_to_do(distribution):
    with pytest.raises(BuildError, match="(?s)did not download.*--pyodide FOLDER"):
        pyodide.files()


@pytest.mark.book
def test_every_binary_is_pinned_and_every_package_has_its_notice(published):
    python, notices = (
        published / "lite" / PYTHON,
        (published / "lite/LICENCES.txt").read_text("utf-8"),
    )
    for path in python.iterdir():
        data = path.read_bytes()
        if path.name in pyodide.DIGESTS:
            assert hashlib.sha256(data).hexdigest() == pyodide.DIGESTS[path.name]
        elif path.name != "pyodide-lock.json":
            assert not [
                name for name in packages.unzipped(data) if re.search(r"\.(so|wasm)$", name)
            ]
    names = [*packages.PINNED, *(wheel.partition("-")[0] for wheel in pyodide.PINS["wheels"])]
    assert [name for name in names if f"\n{name}: " not in notices] == []


@pytest.mark.book
def test_the_browsers_own_highs_gives_true_verdicts(published):
    """The badly scaled problems of tests/solvers, on the very build that readers get."""
    tests = (ROOT / "tests" / "solvers" / "test_random.py").read_text("utf-8")
    program = re.sub(r"(?m)^(import pytest|@pytest.*)$", "", tests)
    kinds = re.search(r'parametrize\("kind", (.*)\)', tests)[1]
    run = f"for kind in {kinds}: test_a_verdict_is_true_and_only_a_big_m_is_ever_refused(kind)"
    results = trial.run_cells(published / "lite" / PYTHON, [program, run, "1 / 0"])
    assert [result["error"] for result in results[:2]] == ["", ""]
    assert "ZeroDivisionError" in results[2]["error"]


#: What one session of the browser's Python is given, in this order.
SESSION = {
    "imports": "import os, sys, cvxpy as cp, farmlib as fl\nx = cp.Variable(integer=True)",
    "solves": "fl.solvers.run(cp.Problem(cp.Maximize(x), [x <= 3.5])).value",
    "unused": "'scipy.spatial' in sys.modules, os.path.isdir(f'{cp.__path__[0]}/../scipy/stats')",
    "used": "from scipy import optimize, stats\n"
    "optimize.milp([1], integrality=1, bounds=(1.5, 3)).fun, float(stats.norm.cdf(0))",
    "her own": "print('WORD = 7', file=open('mine.py', 'w', buffering=1))\nimport mine\nmine.WORD",
    "damaged": "from book_packages import PACKAGES\n"
    "whole = dict(PACKAGES['openpyxl'])\n"
    "PACKAGES['openpyxl'].update(dict.fromkeys(whole, 'another digest'))\n"
    "import openpyxl",
    "whole": "PACKAGES['openpyxl'].update(whole)\nimport openpyxl\nopenpyxl.Workbook().sheetnames",
    # The worst tenth is 0.04 at 300 and 0.06 at 540. The weight is 9 / (9 + 96).
    "number": "from farmlib.exercises import check\n"
    "[bool(check('risk.tail_by_hand', answer)) for answer in (444, 300)]",
    "retired": "[bool(check('risk.break_even_weight', answer)) for answer in (9 / 105, 0.5)]",
    "drawing": "from farmlib.drawings import year\n'layer' in year.timeline().to_dict()",
}


@pytest.fixture(scope="module")
def session(published):
    """What each cell shows, or its error."""
    worked = FENCE.findall(worked_models()["weather.manure_model"].source)[0]
    cells = SESSION | {"model": worked}
    results = trial.run_cells(published / "lite" / PYTHON, list(cells.values()))
    shown = [result["error"] or result["shown"] for result in results]
    return dict(zip(cells, shown, strict=True))


@pytest.mark.book
def test_an_import_loads_no_more_than_it_needs_and_finds_the_readers_own_modules(session):
    shown = [session[name] for name in ("imports", "solves", "unused", "used", "her own")]
    assert shown == ["", "3.0", "(False, False)", "(2.0, 0.5)", "7"]


@pytest.mark.book
def test_a_damaged_package_is_named_and_can_be_fetched_again(session):
    assert re.search(r"ConnectionError.*openpyxl-\w+\.zip did not download", session["damaged"])
    assert session["whole"] == "['Sheet']"


@pytest.mark.book
def test_each_kind_of_key_and_a_drawing_work_in_pyodide(session):
    assert "risk.break_even_weight" in catalogue.retired("risk")
    assert session["number"] == session["retired"] == "[True, False]"
    assert "Right. It has the right optimum" in session["model"]
    assert session["drawing"] == "True"


def test_the_browser_gets_the_packages_of_the_wheel_and_no_homework():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    paths = list(packages.farmlib().files)
    inside = {".".join(Path(path).parent.parts) for path in paths if path.endswith(".py")}
    assert inside == set(project["tool"]["setuptools"]["packages"])
    assert [path for path in paths if "homework" in path] == []


@pytest.mark.book
@pytest.mark.parametrize("start", ["17"])
def test_a_chapter_and_its_solutions_run_in_pyodide(published, start):
    """`python tasks.py pyodide` runs them all."""
    (path,) = (path for path in NOTEBOOKS if path.name.startswith(start))
    assert trial.faults(published / "lite" / PYTHON, path) == []


class Site:
    """The site below a folder, as GitHub Pages has it, on a host that lets a browser keep files.

    It counts each file that it sends whole.
    """

    def __init__(self, folder):
        self.sent, self.instead, site = Counter(), {}, self

        class Handler(http.server.SimpleHTTPRequestHandler):
            def translate_path(self, path):
                name = path.partition("?")[0].removeprefix("/a-book/")
                return str(site.instead.get(name) or super().translate_path(f"/{name}"))

            def end_headers(self):
                self.send_header("Cache-Control", "max-age=86400")
                super().end_headers()

            def log_request(self, code, *_):
                site.sent[self.path.partition("?")[0]] += code == 200 and self.command == "GET"

            def log_error(self, *_):
                pass

        handler = functools.partial(Handler, directory=folder)
        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
        self.address = f"http://127.0.0.1:{self.server.server_port}/a-book"
        threading.Thread(target=self.server.serve_forever, daemon=True).start()


def type_and_run(page, holding, code):
    """Type over the first code cell that holds some words, and give what it then shows."""
    at = page.evaluate(
        f"w => {CELLS}.findIndex(c => c.type === 'code' && c.sharedModel.source.includes(w))",
        holding,
    )
    page.evaluate(
        """async at => {
          const notebook = jupyterapp.shell.currentWidget.content;
          notebook.activeCellIndex = at;
          await notebook.scrollToItem(at);
        }""",
        at,
    )
    page.locator(".jp-Cell.jp-mod-active .cm-content").click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(code)
    page.evaluate("jupyterapp.commands.execute('notebook:run-cell').then(() => 1)")
    return json.dumps(page.evaluate(f"{CELLS}[{at}].outputs.toJSON()"))


def settled_top(element):
    """Its place in the window, once it has not moved for twenty frames."""
    return element.evaluate(
        """async element => {
          let top, still = 0;
          while (still < 20) {
            await new Promise(requestAnimationFrame);
            const now = element.getBoundingClientRect().top;
            still = now === top ? still + 1 : 0;
            top = now;
          }
          return top;
        }"""
    )


@pytest.fixture
def reader(published, browser, playwright, tmp_path):
    """The site, and a page in a browser that has a cache. It may ask nobody else for anything."""
    site, faults = Site(published), []
    context = browsing.with_profile(playwright, tmp_path / "profile")
    page = browsing.watched_page(context, faults)
    context.set_default_timeout(300_000)
    yield site, page
    context.close()
    site.server.shutdown()
    assert [fault for fault in faults if fault.startswith("outside")] == []


@pytest.mark.book
def test_a_reader_works_a_chapter(reader, published, tmp_path):
    site, page = reader

    def packages_sent():
        return {Path(path).name.partition("-")[0] for path in +site.sent if "/python/" in path}

    # She follows the chapter's link, and runs it all.
    page.goto(f"{site.address}/notebooks/{Path(CHAPTER).stem}.html")
    address = page.get_by_role("link", name="Run in your browser").first.evaluate("a => a.href")
    browsing.open_notebook(page, address)
    for _ in range(1500):  # the imports come while she reads
        if "cvxpy" not in packages_sent():
            page.wait_for_timeout(200)
    assert "cvxpy" in packages_sent()
    page.get_by_role("button", name="Run all", exact=True).click()
    page.wait_for_function(f"{CELLS}.findLast(c => c.type === 'code').executionCount")
    outputs = page.evaluate(f"{CELLS}.flatMap(c => c.outputs?.toJSON() ?? [])")
    assert [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"] == []
    assert page.evaluate(f"{CELLS}.find(c => c.type === 'code').executionCount") == 1
    assert not {"openpyxl", "jedi"} & packages_sent()
    expect(page.get_by_role("blockquote").first).to_be_in_viewport()
    link = page.get_by_role("link", name="More", exact=True).get_attribute("href")
    assert link == f"{site.address}/book/setup.html#in-your-browser"

    # A slider solves again.
    at = page.evaluate(f"{CELLS}.findIndex(c => /^explore\\(/m.test(c.sharedModel.source))")
    page.evaluate(f"jupyterapp.shell.currentWidget.content.scrollToItem({at})")
    panel = page.locator(".widget-vbox").first
    panel.locator(".vega-embed canvas").wait_for()
    words = panel.locator(".widget-html-content")
    sentence = words.inner_text()
    panel.locator(".noUi-handle").first.press("ArrowLeft")
    expect(words).not_to_have_text(sentence, timeout=120_000)
    assert "No answer" not in words.inner_text()

    # She writes a model, first wrongly.
    name, solution = next(iter(worked_models().items()))
    worked = "\n".join(FENCE.findall(solution.source))
    loose = f"{worked}\ncheck({name!r}, lambda data: cp.Problem(build(data).objective))"
    assert "Not yet." in type_and_run(page, "def build(data):", loose)
    assert "Right." in type_and_run(page, name, f"{worked}\ncheck({name!r}, build)")

    # A package does not arrive.
    (archive,) = (published / "lite" / PYTHON).glob("openpyxl-*")
    site.instead[f"lite/{PYTHON}/{archive.name}"] = tmp_path / "nothing"
    shown = type_and_run(page, "answer = None", "import openpyxl")
    assert f"{archive.name} did not download whole. Check the connection" in shown

    # Her own files go in, and a report comes out.
    use_her_module = "import my_farm; my_farm.ACRES * 2"
    assert "ModuleNotFoundError" in type_and_run(page, "import openpyxl", use_her_module)
    (tmp_path / "my_farm.py").write_text("ACRES = 320")
    with page.context.expect_page() as opened:
        page.get_by_role("button", name="Files", exact=True).click()
    files = opened.value
    with files.expect_file_chooser() as chooser:
        files.get_by_role("button", name="Upload").click()
    uploads = [ROOT / "tests/cases/tiny.toml", ROOT / "tests/cases/tiny-scenarios.csv"]
    uploads.append(tmp_path / "my_farm.py")
    chooser.value.set_files(uploads)
    for each in uploads:
        files.get_by_text(each.name, exact=True).wait_for()
    page.bring_to_front()
    assert '"text/plain": "640"' in type_and_run(page, use_her_module, use_her_module)
    shown = type_and_run(
        page, "answer = None", "fl.report(fl.load_case('tiny.toml')).save('out.csv')"
    )
    assert "out.csv" in shown and "rror" not in shown
    files.reload()
    files.get_by_text("out.csv", exact=True).click(button="right")
    with files.expect_download() as download:
        files.get_by_role("menuitem", name="Download", exact=True).click()
    assert "657.0" in Path(download.value.path()).read_text("utf-8-sig")
    files.close()

    # Run all leaves her where she is reading, which is far from the cell that is selected.
    page.evaluate(  # so that it has little to run
        f"{CELLS}.filter(c => c.type === 'code').forEach(c => c.sharedModel.setSource(''))"
    )
    page.evaluate(f"{NOTEBOOK}.activeCellIndex = 1")
    heading = page.get_by_role("heading", name="Exercises")
    page.evaluate("jupyterapp.commands.execute('book:run-all').then(() => 1)")  # clears outputs
    heading.evaluate("h => h.scrollIntoView({block: 'center'})")
    place = settled_top(heading)
    page.evaluate("jupyterapp.commands.execute('book:run-all').then(() => 1)")
    assert settled_top(heading) == pytest.approx(place, abs=2)
    assert page.evaluate(f"{NOTEBOOK}.activeCellIndex") == 1
    page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => 1)")

    # A second chapter downloads nothing twice.
    before = site.sent.copy()
    browsing.first_result(page, address.replace(CHAPTER, "03-scenarios.ipynb"))
    again = [path for path in site.sent - before if before[path]]
    assert [path for path in again if not path.endswith("index.html")] == []  # it has a query


@pytest.mark.book
def test_a_new_edition_gets_past_the_cache_and_leaves_her_work_alone(reader, published, tmp_path):
    site, page = reader
    address = f"{site.address}/lite/notebooks/index.html?path={CHAPTER}"

    def says(words):
        page.wait_for_function("window.jupyterapp?.shell.currentWidget?.context?.isReady")
        return page.evaluate(
            f"words => {CELLS}.some(c => c.sharedModel.source.includes(words))", words
        )

    def revise(name, old, new):
        site.instead[f"lite/{name}"] = revised = tmp_path / Path(name).name
        revised.write_text(
            (published / "lite" / name).read_text("utf-8").replace(old, new), "utf-8"
        )

    browsing.open_notebook(page, address)
    page.evaluate(f"{CELLS}.at(-1).sharedModel.setSource('My own words.')")
    page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => 1)")

    # The edition has new words, and a new Python, in an archive that goes by another name.
    revise(f"files/{CHAPTER}", "This notebook runs", "This edition runs")
    library = runtime.library(published / "lite" / PYTHON)
    revise("jupyter-lite.json", library, "newer.zip")
    site.instead[f"lite/{PYTHON}/newer.zip"] = published / "lite" / PYTHON / library

    browsing.open_notebook(page, address)
    assert site.sent[f"/a-book/lite/{PYTHON}/newer.zip"] == 1
    assert says("My own words.") and not says("This edition runs")

    page.on("dialog", lambda dialog: dialog.accept())
    with page.expect_navigation(url=address, wait_until="load"):
        page.get_by_role("button", name="Fresh copy").click()
    assert says("This edition runs") and not says("My own words.")
    page.goto(address.replace(".ipynb", " (my work 1).ipynb"))
    assert says("My own words.")


@pytest.mark.book
def test_from_a_file_the_link_says_to_serve(published, browser):
    page = browsing.guarded_page(browser, [])
    page.goto((published / "notebooks" / "03-scenarios.html").as_uri())
    link = page.locator(".farm-run").first
    assert "tasks.py serve" in link.inner_text() and link.get_attribute("href") is None
