import itertools
import re
import sys
from types import SimpleNamespace

import pytest

from farmlib.common.progress import progress


@pytest.mark.parametrize(
    ("step", "static", "shown"), [(1, "", True), (0, "", False), (1, "1", False)]
)
def test_a_bar_shows_only_on_long_work_and_never_on_the_site(
    monkeypatch, capsys, step, static, shown
):
    monkeypatch.setenv("FARMLIB_STATIC", static)
    monkeypatch.setattr("tqdm.std.time", itertools.count(1, step).__next__)  # seconds a look
    assert list(progress(range(9), "rates")) == list(range(9))
    assert ("rates:" in "".join(capsys.readouterr())) == shown


def output(monkeypatch, capsys):
    """What 1,000 steps print, on a clock that gains a second at each look."""
    clock = itertools.count(1).__next__
    monkeypatch.setenv("FARMLIB_STATIC", "")
    monkeypatch.setattr("tqdm.std.time", clock)
    monkeypatch.setattr("farmlib.common.progress.time", SimpleNamespace(monotonic=clock))
    list(progress(range(1000), "rates"))
    return capsys.readouterr()


def test_a_log_gets_a_few_plain_lines(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())  # imported, but not running
    out, err = output(monkeypatch, capsys)
    assert not out and re.fullmatch(r"(rates: +\d+% \d+/1000 \[[ -~]*\]\n){3,10}", err)


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    out, err = output(monkeypatch, capsys)
    assert not out and "\rrates:  50%|" in err and "\n" not in err


def test_a_notebook_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=object()))
    out, err = output(monkeypatch, capsys)
    assert not err and "\rrates:  50%|" in out and "\n" not in out
