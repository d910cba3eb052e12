"""How a deck is made, the rules for the book's own decks, and each of them in a real browser."""

import json
import re

import altair as alt
import decks
import pandas as pd
import pytest
from decks import hay, small
from nbformat.v4 import new_output

from farmlib import charts
from tools import browser as browsing
from tools.publish import slides
from tools.publish.slides import folder
from tools.site import build, sources
from tools.site.outputs import BuildError, Chapter

FILES = {notebook: file for notebook, file in folder.files().items() if file.exists()}
every_deck = pytest.mark.parametrize("path", FILES, ids=lambda path: FILES[path].stem)
START = "## A\n<!-- at: Hay is -->\n"


def test_a_slide_borrows_from_its_chapter_and_has_its_prose_for_notes():
    deck = small(
        "## One\n<!-- at: Hay is -->\n{{equation 1.1}}\n{{pause}}\nIt costs <span>\\$</span>5.\n"
        "## Two\n<!-- at: So buy -->\n{{code sum | y = | y =}}\n{{output sum}}\n{{table | tons}}"
    )
    title, one, two = deck.sections(hay())
    assert "<h1>1. Hay</h1><p>How much?</p>" in title
    shown, notes = one.split("<aside")
    assert r"\[a &lt; b \tag{1.1}\]" in shown and "fragment" in shown and "$</span>5" in shown
    assert "Hay is dear" in notes and "So buy" not in notes and "So buy" in two
    assert ">y" in two.replace("</span>", "") and ">3<" not in two and "&lt;b&gt;6" in two
    assert "<td>2000</td>" in two


@pytest.mark.parametrize(
    "text",
    [
        "<!-- at: y = 2 -->\n{{output}}",
        '<!-- at: y = 2 -->\n{{output "z = 3"}}',
        "<!-- cell: sum -->\n{{output sum | 6}}",
    ],
)
def test_a_cell_of_code_is_named_by_its_words_or_its_id_and_a_hidden_cell_is_no_rival(text):
    _, slide = small(f"## A\n{text}").sections(hay())
    assert slide == (
        '<section><h2>A</h2>\n<div class="body"><div class="output"><pre>&lt;b&gt;6&lt;/b&gt;</pre>'
        '</div></div><aside class="notes"><p>So buy little hay.</p>\n</aside></section>'
    )


@pytest.fixture
def with_charts(monkeypatch):
    monkeypatch.setenv("FARMLIB_STATIC", "1")
    rows = pd.DataFrame({"x": [1, 2], "y": [3, 4]})
    panels = [
        charts.lines(rows, "x", "y", title=title, description="A line.")
        for title in ("Hay", "Straw")
    ]
    stack = charts.display.bundle(
        alt.vconcat(*panels, title="Both </script>", description="</script>")
    )
    notebook = hay()
    notebook.cells[1].outputs = [new_output("display_data", stack)]
    return notebook


def test_a_slide_shows_one_panel_of_a_stack(with_charts):
    _, slide = small(START + "{{panel sum | Straw}}").sections(with_charts)
    spec = json.loads(re.search('json">(.*?)</script>', slide)[1])["spec"]
    assert "Straw" in str(spec["vconcat"]) and "Hay" not in str(spec["vconcat"])


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("{{panel sum | Oats}}", 'line 3: Cell 2 of hay.ipynb has no panel with "Oats"'),
        ("{{output sum | Oats}}", 'line 3: Cell 2 of hay.ipynb has no output with "Oats"'),
        ("{{output answer}}", "line 3: Cell 3 of hay.ipynb has no output"),
        ("{{panel sum | Hay}}\n{{panel sum | Straw}}", "line 4: A slide has room for one chart"),
    ],
)
def test_a_mistake_about_an_output_is_named(with_charts, text, error):
    deck = small(START + text)
    with pytest.raises(BuildError, match=f"hay.md, {error}"):
        list(deck.sections(with_charts))


def test_a_changed_script_has_another_address_and_so_is_not_taken_from_a_cache(monkeypatch):
    def addresses():
        text = slides.page(small(START), hay(), "hay")
        return set(re.findall(r'"([^"]*\.(?:js|css)[^"]*)"', text))

    before = addresses()
    monkeypatch.setattr(sources, "fingerprint", lambda _: "another")
    assert before & addresses() == {"../_static/mathjax/tex-chtml.js"}


def test_each_broken_rule_names_the_file_and_the_slide():
    deck = small(START + "word " * 51 + "\n## B\n<!-- at: So buy -->\n6 or 2,000 or 7.5")
    assert decks.outline_faults(deck) == [
        "hay.md: 3 slides with the title, not 20 to 35",
        *(f"hay.md: no slide has {kind}" for kind in decks.KINDS),
        'hay.md, line 1, "A": 51 words, and the most is 50',
        'hay.md, line 4, "B": the chapter has no prose there for its notes',
    ]
    assert decks.number_faults(deck, hay()) == ['hay.md, line 4, "B": 7.5 is not in the chapter']


def test_every_file_belongs_to_a_chapter_and_fits_it():
    assert folder.decks().keys() == FILES.keys()


@every_deck
def test_a_deck_is_a_lecture(path):
    assert decks.outline_faults(folder.deck(path, FILES[path])) == []


@pytest.mark.book
@every_deck
def test_a_deck_quotes_its_chapters_own_numbers(path):
    """Some are only printed. This needs no site, and runs the notebook only if it has changed."""
    deck = folder.deck(path, FILES[path])
    with build.alone():
        executed = Chapter(path, sources.fingerprint(sources.ENGINE)).with_outputs()
    assert decks.number_faults(deck, executed) == []


@pytest.mark.book
@every_deck
def test_every_slide_fits_its_frame(published, browser, path):
    names = [f"the title page of {path.name}"]
    names += map(decks.named, folder.deck(path, FILES[path]).slides)
    faults = []
    page = browsing.guarded_page(browser, faults, viewport={"width": 1024, "height": 768})
    assert decks.open_deck(page, (published / f"slides/{path.stem}.html").as_uri()) == len(names)
    for number, name in enumerate(names):
        faults += [f"{name}: {fault}" for fault in decks.slide_faults(page, number)]
    page.context.close()
    assert faults == []


@pytest.mark.book
def test_a_clicker_works_after_a_slider_and_the_notes_open(published, browser):
    page = browsing.guarded_page(browser, [])
    decks.open_deck(page, (published / "slides" / "03-scenarios.html").as_uri())
    number = page.evaluate(
        "Reveal.getSlides().findIndex(s => s.innerHTML.includes('input\":\"range'))"
    )
    assert decks.slide_faults(page, number) == []
    slider, chart = page.locator(".present [type=range]").first, page.locator(".present .farm-view")
    before = chart.inner_html()
    slider.press("End")
    value = slider.input_value()
    assert chart.inner_html() != before and page.evaluate("Reveal.getIndices().h") == number
    page.keyboard.press("PageDown")
    assert page.evaluate("Reveal.getIndices().h") == number + 1
    page.keyboard.press("PageUp")
    assert slider.input_value() == value
    slider.click()
    page.keyboard.press("ArrowRight")  # as other clickers send
    assert page.evaluate("Reveal.getIndices().h") == number + 1

    with page.expect_popup() as opened:
        page.keyboard.press("s")
    words = page.evaluate(
        "Reveal.getCurrentSlide().querySelector('.notes p').firstChild.textContent"
    )
    opened.value.wait_for_function(
        "words => document.body.innerText.includes(words)", arg=words.strip()
    )

    page.evaluate(
        "Reveal.getCurrentSlide().querySelector('.body').innerHTML += '<p>x</p>'.repeat(30)"
    )
    assert any("too tall" in fault for fault in decks.slide_faults(page, number + 1))
