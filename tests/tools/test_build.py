"""The build, tried on a book of two small notebooks."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
import zipfile

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import ROOT
from tools.claims import arithmetic
from tools.editions import NOTEBOOKS, read

pytestmark = pytest.mark.book

# Each run leaves a line in the book's file "runs", so that a test can tell what was executed.
COUNT = "import os, farmlib\nprint({name!r}, file=open(os.environ['RUNS'], 'a', buffering=1))"
SHOW = "print('the word is', farmlib.WORD)"


class Book:
    def __init__(self, folder):
        self.folder, self.env = folder, os.environ | {"RUNS": str(folder / "runs")}
        for name in ("book/_ext", "book/_static", "tools"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("constraints.txt", "LICENSE", "_config.yml"):
            shutil.copy(ROOT / name, folder)
        self.set_repository("")
        project = (ROOT / "pyproject.toml").read_text("utf-8")
        few = 'packages = ["farmbook", "farmbook.keys", "farmlib"]'
        self.write("pyproject.toml", re.sub(r"(?ms)^packages = \[.*?\]", few, project))
        self.write("book/__init__.py", "")
        self.write("book/keys/__init__.py", "")
        self.write("farmlib/data/word", "maize")
        self.write("farmlib/__init__.py", "WORD = open(__path__[0] + '/data/word').read()")
        self.write("_toc.yml", "format: jb-book\nroot: index\nchapters: [{file: one}, {file: two}]")
        self.write("index.md", "# A book\n\nSee [this](two.ipynb#a-section).")
        self.notebook("one")
        self.notebook("two")

    def write(self, name, text):
        """An edit that keeps the file's date, as a copy or an unpacked archive may."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        os.utime(path, (1e9, 1e9))

    def set_repository(self, address):
        config = (self.folder / "_config.yml").read_text("utf-8")
        self.write("_config.yml", re.sub(r"(?m)^  url:.*", f'  url: "{address}"', config))

    def notebook(self, name, code=SHOW, prose="## A section", more=()):
        cells = [new_markdown_cell(f"# {name}"), new_code_cell(COUNT.format(name=name))]
        cells += [new_markdown_cell(prose), new_code_cell(code), *more]
        notebook = new_notebook(cells=cells, metadata=read(NOTEBOOKS[0]).metadata)
        self.write(f"{name}.ipynb", nbformat.writes(notebook))

    def start(self, *arguments):
        self.write("runs", "")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        command = [sys.executable, "-m", *arguments]
        # A shell's background job ignores Ctrl+C, and would hand that on.
        usual = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            return subprocess.Popen(command, cwd=self.folder, env=self.env, **pipes)
        finally:
            signal.signal(signal.SIGINT, usual)

    def build(self, *options, fails=False):
        """What the build printed."""
        return self.run("tools.site", *options, fails=fails)

    def run(self, *arguments, fails=False):
        process = self.start(*arguments)
        said = process.communicate()[0]
        assert bool(process.returncode) == fails, said
        return said

    @property
    def ran(self):
        return sorted((self.folder / "runs").read_text().split())

    def page(self, name):
        return (self.folder / "_build" / "html" / f"{name}.html").read_text("utf-8")


def hidden(code):
    return new_code_cell(code, metadata={"tags": ["remove-cell"]})


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path)


def test_only_what_changed_runs_again(book):
    said = book.build()
    assert book.ran == ["one", "two"] and "the word is maize" in book.page("one")
    assert len(said.splitlines()) == 5 and "encryption" not in said
    assert str(book.folder / "_build" / "html" / "index.html") in said.splitlines()[-1]
    assert (book.folder / "_build" / "html" / ".nojekyll").is_file()

    assert not re.search(r"lite/|slides/|uncertainty\.pdf", book.page("one") + book.page("index"))
    assert len(book.build().splitlines()) == 1 and book.ran == []

    book.notebook("one", prose="## A section\n\nMended.")
    book.notebook("two", code="print(6 * 7, 'bushels')")
    book.build()
    assert book.ran == ["two"] and "42 bushels" in book.page("two")
    assert "Mended." in book.page("one") and "the word is maize" in book.page("one")

    (book.folder / "_build" / "html" / "one.html").unlink()
    book.build()
    assert book.ran == [] and "Mended." in book.page("one")


def test_a_changed_key_runs_only_its_own_notebook_and_a_slide_or_homework_runs_none(book):
    book.write("farmlib/common/content.py", (ROOT / "farmlib/common/content.py").read_text("utf-8"))
    book.write("book/keys/first.py", "from ._sums import TOTAL\nRIGHT = TOTAL + 1")
    book.write("book/keys/_sums.py", "TOTAL = 10")
    book.write("book/keys/second.py", "RIGHT = 22")
    show = "from farmlib.common.content import load\nprint(load('keys.{}').RIGHT, 'acres')"
    book.notebook("one", show.format("first"))
    book.notebook("two", show.format("second"))
    book.build()
    assert "11 acres" in book.page("one") and "22 acres" in book.page("two")

    book.write("book/keys/_sums.py", "TOTAL = 300")  # which only the first key imports
    book.write("book/keys/unused.py", "RIGHT = 0")
    book.build()
    assert book.ran == ["one"] and "301 acres" in book.page("one")
    (wheel,) = (book.folder / "_build" / "html" / "_static").glob("*.whl")
    assert zipfile.ZipFile(wheel).read("farmbook/keys/_sums.py") == b"TOTAL = 300"

    book.write("book/slides/first.md", "## A slide")
    book.build()
    assert book.ran == [] and "301 acres" in book.page("one")
    book.write("book/homework/first.py", "QUESTION = 1")
    assert "Writing the pages" not in book.build()

    (book.folder / "book" / "keys" / "second.py").unlink()
    assert "farmbook.keys.second" in book.build(fails=True) and book.ran == ["two"]


def test_editions_stay_only_while_they_are_current_and_a_failed_download_harms_nothing(book):
    pytest.importorskip("typst")
    book.env["PIP_NO_INDEX"] = "1"
    book.notebook("one", more=[hidden("assert 1 > 2")])  # which is listed, and stops nothing
    process = book.start("tools.publish")
    said = process.communicate()[0]
    assert "assert 1 > 2" in said
    assert process.returncode and "Pyodide did not download" in said and "Traceback" not in said
    assert "the word is maize" in book.page("one") and "lite/" not in book.page("one")
    assert "Writing the pages" not in book.build(fails=True)

    link = """
from tools.publish import assembly
with assembly.build.adding_editions("a test"):
    (assembly.build.SITE / "lite").mkdir()
    assembly._add_links(assembly.build.SITE)
"""
    subprocess.run([sys.executable, "-c", link], cwd=book.folder, check=True)
    assert "assert 1 > 2" in book.build(fails=True)
    assert "lite/notebooks/index.html?path=one.ipynb" in book.page("one")
    book.notebook("two", prose="## A section\n\nMended.")
    assert "out of date" in book.build(fails=True)
    assert "lite/" not in book.page("one") and not (book.folder / "_build/html/lite").exists()


def test_a_change_in_farmlib_reaches_every_page(book):
    book.build()
    book.write("farmlib/data/word", "beans")
    book.build()
    assert all("the word is beans" in book.page(name) for name in ("one", "two"))

    book.build("--clean")
    assert book.ran == ["one", "two"]


def test_the_code_the_extension_and_the_pins_all_count(book):
    def engine():
        program = "from tools.site.sources import *; print(fingerprint(ENGINE))"
        return subprocess.check_output([sys.executable, "-c", program], cwd=book.folder)

    seen = {engine()}
    for name in ("farmlib/__init__.py", "book/_ext/farm_site.py", "constraints.txt"):
        book.write(name, (book.folder / name).read_text("utf-8") + "\n")
        seen.add(engine())
    assert len(seen) == 4


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero"),
        ("import warnings; warnings.warn('h' + 'mm')", "UserWarning: hmm"),
        ("os._exit(1)", "The kernel died"),
    ],
)
def test_a_failing_cell_or_a_warning_fails_every_build_and_is_shown_last(book, code, cause):
    book.notebook("two", code)
    for _ in range(2):
        last = book.build(fails=True).partition("The book did not build.")[2]
        assert last.strip().startswith('two.ipynb, cell 4, under "A section"')
        assert code in last and cause in last and "\x1b" not in last


def test_failed_claims_are_all_listed_by_every_build_and_cost_the_site_nothing(book):
    claims = hidden("assert 1 > 2, 'sec' + 'ret'\nassert 2 > 1\nassert (\n    3 > 4\n)")
    verdict = "class check(int):\n    right = False\n    __repr__ = lambda _: 'Not ' + 'yet'"
    worked = "```python\nprint(6 * 7, 'acres')\ncheck(5)\n```"
    solution = new_markdown_cell(worked, metadata={"tags": ["solution"]})
    book.notebook("one", more=[claims, new_code_cell("print('the', 'end')")])
    book.notebook("two", verdict, more=[solution])
    listed = """The site is whole, but 3 claims of the text did not hold.

one.ipynb, cell 5, under "A section", line 1:
    assert 1 > 2, 'sec' + 'ret'
AssertionError: secret

one.ipynb, cell 5, under "A section", line 3:
    assert (
        3 > 4
    )
AssertionError

two.ipynb, cell 5 (a worked solution), under "A section":
    check(5)
AssertionError: Not yet
"""
    assert listed in book.build(fails=True)
    assert "the end" in book.page("one") and "42 acres" in book.page("two")
    site = book.folder / "_build" / "html"
    for path in [*site.glob("*.*"), *site.glob("_sources/*")]:
        assert not re.search(b"(?i)secret|assert|not yet", path.read_bytes()), path
    assert listed in book.build(fails=True) and book.ran == []

    # Each is one failed test, even when several processes share the tests.
    (book.folder / "tests").mkdir()
    shutil.copy(ROOT / "tests" / "conftest.py", book.folder / "tests")
    tests = (ROOT / "tests" / "book" / "test_claims.py").read_text("utf-8")
    ours = "from tools.site.build import notebooks\nNOTEBOOKS = notebooks()"
    book.write("tests/test_it.py", tests.replace("from tools.editions import NOTEBOOKS", ours))
    said = book.run("pytest", "--numprocesses=2", fails=True)
    assert "3 failed, 2 passed" in said and "[one-cell-5-line-3]" in said

    # The places follow a change of prose, which runs nothing.
    book.notebook("two", verdict, more=[new_markdown_cell("## Exercises"), solution])
    said = book.build(fails=True)
    assert 'cell 6 (a worked solution), under "Exercises"' in said and book.ran == []


def test_outputs_are_not_kept_across_a_change_of_arithmetic(book):
    book.notebook("one", "print(os.environ.get('GLIBC_TUNABLES'))")
    book.build()
    book.env["GLIBC_TUNABLES"] = "glibc.cpu.hwcaps=-FMA4"
    book.build()
    assert book.ran == ["one", "two"] and "hwcaps=-FMA4" in book.page("one")


def test_a_recheck_lists_what_fails_only_on_an_older_processor_and_writes_nothing(book):
    try:
        arithmetic.changes(arithmetic.older())
    except arithmetic.NothingOlder:
        assert "No notebook was run" in book.run("tools.claims") and book.ran == []
        return
    book.write("farmlib/widgets.py", "explore = None")
    luck = "assert os.environ.get('GLIBC_TUNABLES') == " + repr(os.environ.get("GLIBC_TUNABLES"))
    book.notebook("one", more=[hidden(f"{luck}\nassert True\n{luck}")])
    book.notebook("two", more=[hidden(luck), new_code_cell("1 / 0")])
    said = book.run("tools.claims", fails=True)
    assert re.findall(r"(?m)^(\w+).ipynb, cell (\d).*?(\d?):$", said) == [
        ("one", "5", "1"),
        ("one", "5", "3"),
        ("two", "5", "1"),
        ("two", "6", ""),
    ]
    book.notebook("one")
    assert "Every claim holds" in book.run("tools.claims", "on") and book.ran == ["one"]
    assert not (book.folder / "_build").exists()


def test_a_download_links_to_the_sites_address_and_follows_a_heading(book):
    config = (book.folder / "_config.yml").read_text("utf-8")
    book.write("_config.yml", re.sub("baseurl:.*", "baseurl: http://localhost/a-book", config))
    prose = "## A section\n\nSee [that](two.ipynb#the-farmers-year) and [this](#a-section)."
    book.notebook("one", prose=prose, more=[hidden("assert True")])
    book.notebook("two", prose="## A section\n\n## The farmer's year")
    book.build()
    cells = read(book.folder / "_build" / "html" / "_sources" / "one.ipynb").cells
    assert len(cells) == 4 and "[this](#A-section)" in cells[2].source
    anchor = re.search(r"\[that\]\(http://localhost/a-book/two.html#(.*?)\)", cells[2].source)[1]
    assert f'<section id="{anchor}">' in book.page("two")

    book.write("_config.yml", re.sub("baseurl:.*", "baseurl: my site", config))
    assert "html.baseurl in _config.yml is 'my site'" in book.build(fails=True)


def test_a_link_broken_from_the_other_end_fails_every_build(book):
    book.build()
    book.notebook("two", prose="## Another name")
    for _ in range(2):
        last = book.build(fails=True).partition("The book did not build.")[2]
        assert "index.md" in last and "a-section" in last and "Traceback" not in last


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_notebook_is_not_taken_for_finished(book, how):
    if os.name == "nt" and how == "SIGINT":
        pytest.skip("Windows cannot send Ctrl+C to one process")
    gate = book.folder / "gate"
    wait = f"import time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.05)\n{SHOW}"
    book.notebook("two", wait)
    process = book.start("tools.site")
    while "two" not in book.ran:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    process.send_signal(getattr(signal, how, signal.SIGTERM))
    said = process.communicate(timeout=120)[0]  # the cell itself would wait for ever
    assert process.returncode and "Traceback" not in said
    gate.touch()
    book.build()
    assert "two" in book.ran and "the word is maize" in book.page("two")


def test_pages_cut_short_are_not_taken_for_finished(book):
    die = """
def setup(app, usual=setup):
    if Path(ROOT, "die").exists():
        app.connect("doctree-resolved", lambda *_: __import__("os")._exit(9))
    return usual(app)
"""
    extension = "book/_ext/farm_site.py"
    book.write(extension, (book.folder / extension).read_text("utf-8") + die)
    book.build()
    book.notebook("one", prose="## A section\n\nMended.")
    book.write("die", "")  # Sphinx has read the edit, and stops before it writes the page
    book.build(fails=True)
    (book.folder / "die").unlink()
    book.build()
    assert "Mended." in book.page("one")


def test_one_setting_switches_on_binder_and_colab_and_serve_shows_it(book):
    book.set_repository("https://github.com/OWNER/NAME")
    book.notebook("one", more=[hidden("assert 1 > 2")])  # which is listed, and stops nothing
    opened = book.folder / "opened"
    book.write("browser.py", f"import sys; open({str(opened)!r}, 'w').write(sys.argv[1])")
    python = sys.executable.replace("\\", "/")
    book.env["BROWSER"] = f"{json.dumps(python, ensure_ascii=False)} browser.py %s"
    with book.start("tools.site.serve", "--port", "0") as process:
        try:
            assert any("assert 1 > 2" in line for line in process.stdout)
            line = next(line for line in process.stdout if line.startswith("Serving"))
            address = re.search(r"http://127\.0\.0\.1:\d+/", line)[0]
            no_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = no_proxy.open(f"{address}one.html").read().decode()
            for _ in range(600):
                if opened.exists() and opened.read_text():
                    break
                time.sleep(0.1)
        finally:
            process.kill()
    assert opened.read_text() == address
    assert "mybinder.org/v2/gh/OWNER/NAME/main" in page and "github/OWNER/NAME/blob/main" in page
