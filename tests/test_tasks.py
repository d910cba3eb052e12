"""What tasks.py does before there is an environment, and the requirements that it installs."""

import os
import re
import subprocess
import sys
import tomllib
from itertools import chain

import altair as alt
import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tasks
from farmlib.widgets import Choice, Slider, explore

PROJECT = tomllib.loads((tasks.ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_a_long_install_shows_its_progress(capsys):
    pip = """
import time
print("Collecting numpy>=2", "Requirement already satisfied: six in x", sep="\\n", flush=True)
time.sleep(1)
print("Installing collected packages: numpy", flush=True)
time.sleep(1)
"""
    assert tasks.install(sys.executable, "-c", pip, every=0.05) is None
    said = capsys.readouterr().out
    assert "fetching: 2 packages" in said and "unpacking: 2 packages" in said


def test_a_failed_install_gives_its_reason():
    reason = tasks.install(sys.executable, "-c", "raise SystemExit('No matching distribution')")
    assert reason == "No matching distribution"


@pytest.mark.parametrize(
    ("version", "platform", "words"),
    [
        ((3, 9), "linux-x86_64", "Python 3.9.*3.11 to 3.14"),
        ((3, 15), "win-amd64", "Python 3.15.*3.11 to 3.14"),
        ((3, 13), "win-arm64", "x64"),
        ((3, 11), "win32", "64-bit"),
        ((3, 14), "macosx-14.0-x86_64", "^None$"),
    ],
)
def test_a_python_that_the_pins_do_not_cover_is_told_so(version, platform, words):
    assert re.search(words, str(tasks.unsupported(version, platform)))


def test_it_is_told_before_anything_is_installed(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 15, 0))
    monkeypatch.setattr(tasks, "prepare", pytest.fail)
    with pytest.raises(SystemExit, match="3.11 to 3.14"):
        tasks.main(["book"])


def test_the_pins_meet_every_requirement():
    """Otherwise pip refuses to make the environment."""
    lines = (tasks.ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    extras = chain.from_iterable(PROJECT["optional-dependencies"].values())
    for need in map(Requirement, [*PROJECT["dependencies"], *extras]):
        name = canonicalize_name(need.name)
        versions = [each.version for pin in pins if pin.name == name for each in pin.specifier]
        assert versions and all(version in need.specifier for version in versions), need


#: Colab has ipywidgets 7.7.1. These are that release's own lists of what can be set on a widget,
#: besides its layout.
COLAB = "7.7.1"
DESCRIBED = {"description", "description_tooltip", "style", "value"}
SELECTED = DESCRIBED | {"disabled", "index", "label", "options"}
COLAB_WIDGETS = {
    "Button": {"button_style", "description", "disabled", "icon", "style", "tooltip"},
    "Dropdown": SELECTED,
    "HTML": DESCRIBED | {"placeholder"},
    "Output": {"msg_id", "outputs"},
    "SelectionSlider": SELECTED | {"continuous_update", "orientation", "readout"},
    "VBox": {"box_style", "children"},
}


@pytest.mark.filterwarnings("ignore:The `ipykernel.comm")  # which ipywidgets 7 uses
def test_the_live_controls_need_nothing_that_colabs_ipywidgets_lacks():
    (need,) = (Requirement(line) for line in PROJECT["dependencies"] if "ipywidgets" in line)
    assert COLAB in need.specifier
    box = explore(
        lambda rate, crop: (pd.DataFrame({"rate": [rate]}), crop),
        lambda table: alt.Chart(table).mark_point(),
        rate=Slider("Rate", 0, 2, 1, 1),
        crop=Choice("Crop", {"corn": "corn", "oats": "oats"}, "corn"),
    )
    for widget in (box, *box.children):
        kind = type(widget).__name__
        assert kind in COLAB_WIDGETS, f"Look {kind} up in ipywidgets {COLAB}, and list it here."
        used = {
            name
            for name in widget.keys
            if not name.startswith("_") and getattr(widget, name) != widget.trait_defaults(name)
        }
        assert used - {"layout"} <= COLAB_WIDGETS[kind], kind


def test_a_path_is_taken_from_where_the_user_stands(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert tasks.run(sys.executable, "-m", "tools.editions", "for the class") == 0
    assert (tmp_path / "for the class" / "index.ipynb").is_file()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no process groups to signal")
def test_after_ctrl_c_a_step_has_time_to_tidy_up():
    step = """
import os, signal, time
try:
    time.sleep(1)
    os.killpg(0, signal.SIGINT)  # as a terminal does
    time.sleep(60)
except KeyboardInterrupt:
    time.sleep(1)
    print("tidied")
"""
    program = f"""
import signal, sys, tasks
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
try:
    tasks.run(sys.executable, "-c", {step!r})
except KeyboardInterrupt:
    print("stopped")
"""
    command = [sys.executable, "-c", program]
    said = subprocess.check_output(command, cwd=tasks.ROOT, start_new_session=True, text=True)
    assert said.split() == ["tidied", "stopped"]
