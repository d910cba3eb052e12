"""From what farmlib shows in the site's build to the HTML of a page."""

import json

import altair as alt
import pytest
from bs4 import BeautifulSoup
from IPython.core.formatters import DisplayFormatter
from nbformat.v4 import new_code_cell, new_notebook, new_output

from farmlib.exercises import check
from farmlib.widgets import Choice, Slider, explore
from tools.site import answers, markup


@pytest.fixture(autouse=True)
def on_site(monkeypatch):
    monkeypatch.setenv("FARMLIB_STATIC", "1")


def on_page(shown, source="", tags=()):
    """It passes through JSON, as it does between a kernel and the build."""
    sent = json.loads(json.dumps(DisplayFormatter().format(shown)[0]))
    outputs = [new_output("display_data", sent)]
    notebook = new_notebook(cells=[new_code_cell(source, outputs=outputs)])
    notebook.cells[0].metadata.tags = list(tags)
    answers.drop_dead_code(notebook)
    markup.write_outputs(notebook)
    data = notebook.cells[0].outputs[0].data
    assert data.keys() <= {"text/plain", "text/html"}  # Sphinx warns of a type that is new to it
    return BeautifulSoup(data["text/html"], "html.parser")


@pytest.mark.parametrize(
    ("blank", "label"),
    [
        ("answer = None", "Your answer"),
        ("answer = None  # in <b>dollars</b>", "Your answer in <b>dollars</b>"),
        ("answer = None  # a word, in quotes", "Your answer"),
    ],
)
def test_a_box_has_its_unit_and_the_verdicts_of_the_check(blank, label):
    form = on_page(check("risk.highest_premium", None), blank, ["answer"]).form
    assert form.label.get_text().split() == label.split()
    verdicts = json.loads(form["data-key"])["verdicts"]
    assert len(verdicts) > 1
    for (number,), words in verdicts:
        assert check("risk.highest_premium", number).message == words


@pytest.mark.parametrize("blank", [None, lambda data: None])
def test_a_model_has_no_box_but_a_place_for_a_link(blank):
    page = on_page(check("weather.manure_model", blank), tags=["answer"])
    assert page.form is None and answers.RUN_IT in str(page.select_one("p.farm-still"))


def test_an_answered_check_keeps_its_verdict():
    verdict = check("risk.highest_premium", -1)
    assert on_page(verdict, tags=["answer"]).get_text() == verdict.message


def test_away_from_the_site_an_unanswered_check_is_only_words(monkeypatch):
    monkeypatch.delenv("FARMLIB_STATIC")
    shown, _ = DisplayFormatter().format(check("risk.highest_premium", None))
    assert shown.keys() == {"text/plain", "text/html"} and "Not answered" in shown["text/html"]


def test_live_controls_are_shown_at_their_start():
    page = on_page(
        explore(
            lambda acres, soil: ({"tons": [acres / 3]}, f"It is <{soil}>."),
            lambda table: alt.Chart(table, title="Hay").mark_bar().encode(x="tons"),
            acres=Slider("Acres", 0, 2000, 500, 1000),
            soil=Choice("Soil", {"light": "sand", '"heavy"': "clay"}, "clay"),
        )
    )
    note, sentence, figure = page.children
    assert note["data-start"] == 'Acres: 1,000; Soil: "heavy"'
    assert (sentence.get_text(), figure.figcaption.get_text()) == ("It is <clay>.", "Hay")
    assert list(json.loads(figure.script.string)["tables"].values()) == [{"tons": [333.33333]}]
