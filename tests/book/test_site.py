"""Every page in the table of contents, in a real browser."""

import re

import pages
import pytest
import yaml

from tools import ROOT
from tools import browser as browsing
from tools.editions import NOTEBOOKS, read, tags

pytestmark = pytest.mark.book

TOC = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
PAGES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]


def test_the_contents_list_every_page():
    files = [*NOTEBOOKS, *ROOT.glob("book/*.md")]
    assert sorted(PAGES) == sorted(f"{path.parent.name}/{path.stem}" for path in files)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_light_and_holds_no_dead_widget(site, name):
    assert pages.markup_faults(site / f"{name}.html") == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_check_has_its_box_or_says_where_it_runs(site, path):
    text = (site / path.relative_to(ROOT).with_suffix(".html")).read_text("utf-8")
    checks = sum("answer" in tags(cell) for cell in read(path).cells)
    assert text.count('class="farm-answer"') + text.count("This check runs in") == checks


@pytest.mark.parametrize("name", PAGES)
def test_a_page_works_on_a_desktop(visit, site, name):
    page, faults = visit(name, viewport=browsing.DESKTOP)
    faults += pages.mathematics_faults(page) + pages.link_faults(page, site)
    faults += pages.chart_faults(page) + pages.control_faults(page) + pages.answer_box_faults(page)
    assert faults == []
    if name.startswith("notebooks/"):
        assert page.locator(".farm-controls [name]").count() > 0


@pytest.mark.parametrize("name", PAGES)
def test_a_page_reads_on_a_phone_in_the_dark(visit, name):
    page, faults = visit(name, viewport=browsing.PHONE, color_scheme="dark")
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    faults += pages.chart_faults(page) + pages.cut_off_faults(page) + pages.contrast_faults(page)
    assert faults == []


def test_numbers_and_terms_are_links_and_no_dead_cell_is_shown(visit):
    page, _ = visit("notebooks/06-decomposition")

    def target(words):
        return page.locator("article p a", has_text=words).first.get_attribute("href")

    assert target("(6.4)") == "#equation-6-4"
    assert target("(7)") == "05-full-model.html#equation-7a"
    assert target("sidedress") == "../book/glossary.html#term-sidedress"
    assert page.locator("a.farm-term[href$=sidedress]").count() == 1
    assert page.locator(".farm-answer").count() and "answer = None" not in page.inner_text(
        "article"
    )


@pytest.mark.parametrize(
    ("name", "anchor", "title"),
    [
        ("11-risk", "chance-constraints", "Chance constraints"),
        ("12-l-shaped", "exercise-12-3-a-feasibility-cut", "a feasibility cut"),
    ],
)
def test_a_released_link_finds_a_heading_that_is_renumbered_or_optional(
    browser, site, name, anchor, title
):
    page = browsing.guarded_page(browser, [])
    page.goto(f"{(site / 'notebooks' / name).as_uri()}.html#{anchor}")
    assert title in page.locator("section:target > :is(h2, h3)").inner_text()
    page.context.close()


def test_a_word_in_another_sense_is_no_link(site):
    """Time consistency is not SAA's consistency, and a worst case is not a farm's case."""
    for name, term in (("15-three-stages", "consistent"), ("14-wrong-probabilities", "case")):
        text = (site / "notebooks" / f"{name}.html").read_text("utf-8")
        assert term in text and f'#term-{term}"' not in text


def test_a_formula_keeps_its_stop(site):
    text = (site / "notebooks" / "12-l-shaped.html").read_text("utf-8")
    stops = re.findall(r"\\\)</span>[,.](</span>)?", text)
    assert stops and all(stops)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_equation_that_a_page_cites_exists(site, path):
    text = (site / path.relative_to(ROOT).with_suffix(".html")).read_text("utf-8")
    prose = re.sub(r'(?s)<(a|pre|code|script)\b.*?</\1>|<span class="math.*?</span>', "", text)
    paragraphs = " ".join(re.findall(r"(?s)<p>.*?</p>", prose))
    assert re.findall(r"\((?:[1-9]\d?\.\d\d?[a-z]?|\d\d?[a-z])\)", paragraphs) == []


def test_charts_and_mathematics_draw_from_a_plain_file(browser, site):
    faults = []
    page = browsing.open_page(browser, (site / "notebooks/04-insurance.html").as_uri(), faults)
    assert pages.chart_faults(page) + pages.mathematics_faults(page) + faults == []


def test_the_checks_notice_a_spoilt_page(visit, site):
    page, faults = visit("notebooks/04-insurance", viewport=browsing.PHONE, color_scheme="dark")
    page.evaluate("""() => {
      const article = document.querySelector('article');
      article.insertAdjacentHTML('beforeend',
        '<p style="width:900px"><a href="nowhere.html">x</a></p><span class="math">x</span>');
      article.querySelector('.farm-view text').setAttribute('fill', '#222');
      article.querySelector('.farm-view').querySelectorAll('.role-mark').forEach(m => m.remove());
      const control = article.querySelector('.farm-controls [name]');
      control.replaceWith(control.cloneNode(true));  // a copy has no listeners
    }""")
    assert pages.cut_off_faults(page) and pages.contrast_faults(page) and pages.chart_faults(page)
    assert pages.link_faults(page, site) and pages.mathematics_faults(page)
    assert any("changes nothing" in fault for fault in pages.control_faults(page))
