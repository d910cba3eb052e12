"""The PDF edition: small pages made by hand, and then the published book."""

import pytest

pytest.importorskip("typst")

import ctypes
import html
import re

import altair as alt
import pandas as pd
import pypdfium2 as pdfium
import yaml
from bs4 import BeautifulSoup
from IPython.core.formatters import DisplayFormatter

import farmlib as fl
from farmlib.exercises import Verdict
from farmlib.widgets import Choice, Slider, explore, what_if
from tools import ROOT, editions
from tools.publish import pdf
from tools.publish.pdf import content, pages
from tools.site import markup
from tools.site.outputs import BuildError

LEFT, RIGHT, BOTTOM, TOP = 79.2, 532.8, 72, 720  # of the type area, in points
FIRST = 4  # after the title page, the contents, the front page and a part's title


class Printed:
    """A PDF's text, bookmarks and links. Pages count from 0."""

    def __init__(self, path):
        self.document = pdfium.PdfDocument(path)
        self.pages = list(self.document)
        self.layers = [page.get_textpage() for page in self.pages]
        self.texts = [" ".join(layer.get_text_range().split()) for layer in self.layers]
        self.text = " ".join(self.texts)
        self.bookmarks = [
            (mark.level, mark.get_title(), mark.get_dest().get_index())
            for mark in self.document.get_toc()
        ]

    def page_of(self, words):
        return next(n for n, text in enumerate(self.texts) if n > 1 and words in text)

    def box(self, words):
        """The left, bottom, right and top of the words' last character."""
        layer = self.layers[self.page_of(words)]
        start, count = layer.search(words, match_case=True).get_next()
        return layer.get_charbox(start + count - 1)

    def links(self, n):
        """Where each link on a page leads: a page, an address, or None."""
        raw, found = pdfium.raw, []
        position, link = ctypes.c_int(0), raw.FPDF_LINK()
        while raw.FPDFLink_Enumerate(self.pages[n], position, link):
            if place := raw.FPDFLink_GetDest(self.document, link):
                index = raw.FPDFDest_GetDestPageIndex(self.document, place)
                found.append(index if index >= 0 else None)
            else:
                address = ctypes.create_string_buffer(2000)
                action = raw.FPDFLink_GetAction(link)
                raw.FPDFAction_GetURIPath(self.document, action, address, len(address))
                found.append(address.value.decode() or None)
        return found

    def kinds(self):
        return {each.type for page in self.pages for each in page.get_objects()}

    def overruns(self):
        """Text in the margins. Punctuation may hang, and heads and page numbers belong there."""
        found = []
        for n, layer in enumerate(self.layers):
            for box in map(layer.get_rect, range(layer.count_rects())):
                left, bottom, right, top = box
                is_furniture = TOP + 10 < bottom < TOP + 30 or BOTTOM - 35 < bottom < BOTTOM - 20
                is_level = is_furniture or (bottom > BOTTOM - 8 and top < TOP + 8)
                if left < LEFT - 3 or right > RIGHT + 7 or not is_level:
                    found.append((n + 1, layer.get_text_bounded(*box)))
        return found


@pytest.fixture
def printed(tmp_path):
    """Sets a book whose chapters, named ``one``, ``two``, ``3`` and so on, hold the HTML given."""

    def set_book(*bodies):
        site, names = tmp_path / "site", ["one", "two", *range(3, 20)][: len(bodies)]
        (site / "book").mkdir(parents=True, exist_ok=True)
        for name, body in zip(["front", *names], ["", *bodies], strict=True):
            page = f'<article><section id="top"><h1>Page {name}</h1>{body}</section></article>'
            (site / "book" / f"{name}.html").write_text(page, "utf-8")
        part = {"caption": "First part", "chapters": [{"file": f"book/{name}"} for name in names]}
        (tmp_path / "toc.yml").write_text(yaml.dump({"root": "book/front", "parts": [part]}))
        pdf.write(site, tmp_path / "book.pdf", tmp_path / "toc.yml")
        return Printed((tmp_path / "book.pdf").read_bytes())

    return set_book


def displayed(tex):
    return f'<div class="math">\\[{html.escape(tex)}\\]</div>'


def on_page(shown):
    return markup.with_html(DisplayFormatter().format(shown)[0])["text/html"]


def figure(title):
    chart = alt.Chart(pd.DataFrame({"x": [1]})).mark_point().encode(alt.X("x", title=title))
    return on_page(chart.properties(title="Dots"))


@pytest.fixture
def on_site(monkeypatch):
    for module in ("farmlib.charts.display", "farmlib.widgets"):
        monkeypatch.setattr(f"{module}.building_site", lambda: True)


def test_parts_chapters_and_sections_are_bookmarked_and_head_their_pages(printed):
    book = printed('<section id="a"><h2>Seed</h2>' + "<p>Corn.</p>" * 60 + "</section>")
    assert book.bookmarks[2:] == [(0, "First part", 3), (1, "Page one", FIRST), (2, "Seed", FIRST)]
    assert re.search(r"First part 4 Page one 5 Seed[ .]+5", book.texts[1])
    assert "Page one Seed" in book.texts[FIRST + 1] and "6" in book.texts[FIRST + 1]


@pytest.mark.parametrize(
    ("tex", "numbers"),
    [
        (r"a = b \tag{3.2}", ["(3.2)"]),
        (r"\begin{aligned} a &= b \\ &= c \end{aligned} \tag{5g, 5h}", ["(5g, 5h)"]),
        (r"\begin{align} a &= b \tag{1a} \\ c &= d \tag{1b} \end{align}", ["(1a)", "(1b)"]),
        (" + ".join("x" * 40) + r"\tag{9}", ["(9)"]),
    ],
)
def test_an_equation_keeps_its_number_and_fits(printed, tex, numbers):
    book = printed(displayed(tex))
    assert all(number in book.texts[FIRST] for number in numbers)
    assert not book.overruns()


def test_spaces_in_mathematics_have_their_widths(printed):
    spaces = [r"\!", "", r"\,", r"\;", r"\quad"]
    line = '<p><span class="math">\\(0{} \\#\\)</span></p>'
    book = printed("".join(line.format(space) for space in spaces))
    layer = book.layers[FIRST]
    marks = [n for n in range(layer.count_chars()) if layer.get_text_range(n, 1) == "#"]
    lefts = [layer.get_charbox(n)[0] for n in marks]
    ems = [(left - lefts[1]) / 11 for left in lefts]
    assert ems == pytest.approx([-3 / 18, 0, 3 / 18, 5 / 18, 1], abs=0.01)


def test_symbols_are_those_that_tex_means(printed):
    book = printed(displayed(r"\|x\| \lceil y \rceil \mathbf{u} \blacksquare 1{,}000 \text{ if }"))
    assert "‖𝑥‖⌈𝑦⌉𝐮■1,000if" in book.texts[FIRST].replace(" ", "")


@pytest.mark.parametrize(
    "holder", ["{}", r"\left( {} \right)", r"\begin{{aligned}} a &= {} \\ &= b \end{{aligned}}"]
)
def test_textstyle_puts_a_limit_beside_its_sum(printed, holder):
    book = printed(displayed(holder.format(r"\textstyle\sum_{\#} x")))
    assert book.box("#")[0] > book.box("∑")[2] - 1
    assert "\ue000" not in book.text


def test_dots_between_relations_are_raised(printed):
    book = printed(displayed(r"1, \dots, 2 \le \dots \le 3"))
    assert "1,…,2≤⋯≤3" in book.texts[FIRST].replace(" ", "")


def test_a_sign_that_continues_a_sum_is_spaced(printed):
    book = printed(displayed(r"\begin{aligned} a = {} & +\# \\ & +\% \end{aligned}"))
    assert book.box("%")[0] - book.box("#")[0] == pytest.approx(11 * 4 / 18, abs=0.3)


def test_a_number_is_on_the_baseline_of_its_equation(printed):
    book = printed(displayed(r"\sum_{i,j} x = 77 \tag{44}"))
    assert book.box("44")[1] == pytest.approx(book.box("77")[1], abs=0.5)


@pytest.mark.parametrize(
    ("source", "whole"),
    [
        ('<span class="math">\\(1 = 2\\)</span>', "1=2"),
        ("<span>$</span>/acre", "$/acre"),
        ("lb/acre", "lb/acre"),
        ("chapter 9", "chapter9"),
    ],
)
def test_no_line_ends_inside_a_short_formula_a_unit_or_a_reference(printed, source, whole):
    book = printed("".join(f"<p>{'i ' * n}{source} and so on</p>" for n in range(65, 95)))
    lines = "".join(layer.get_text_range() for layer in book.layers[FIRST:])
    assert re.sub("[ \u00a0]", "", lines).count(whole) == 30


def cell(code, output):
    return (
        f'<div class="cell"><div class="cell_input"><pre>{code}</pre></div>'
        f'<div class="cell_output"><pre>{output}</pre></div></div>'
    )


@pytest.mark.parametrize(
    "pair",
    [
        "<p>Before, so that</p>" + displayed(r"\frac{\text{After}}{2}"),
        displayed(r"\text{Before}") + '<span id="e"></span>' + displayed(r"\text{After}"),
        "<div><p><strong>Before</strong></p></div><table><tr><td>After</td></tr></table>",
        "<p>Before?</p><details><summary>Hint</summary><p>After</p></details>",
        cell("Before", "After"),
        "<pre>Before\n1\n2\nAfter" + "\n3" * 9 + "</pre>",
        "<pre>" + "1\n" * 4 + "Before\n2\n\n\n3\nAfter</pre>",
        '<div class="stream"><pre>Before</pre></div><div><p class="farm-verdict">After</p></div>',
    ],
)
def test_no_page_ends_between_what_belongs_together(printed, pair):
    book = printed(*(f"<div>Corn.{'<br>Corn.' * n}</div>{pair}" for n in range(34, 45)))
    assert all(("Before" in text) == ("After" in text) for text in book.texts)
    assert {"Corn" in text for text in book.texts if "After" in text} == {True, False}


@pytest.mark.parametrize("pair", ["def Before():  # why\n    After", "    Before,\n)  # After"])
def test_no_page_ends_where_code_opens_or_closes(printed, pair):
    book = printed(*("<pre>" + "corn\n" * n + pair + "\n2" * 4 + "</pre>" for n in range(50, 66)))
    assert all(("Before" in text) == ("After" in text) for text in book.texts)
    assert {text.count("corn") > 9 for text in book.texts if "After" in text} == {True, False}


def test_spaces_between_words_are_kept_and_none_is_added(printed):
    book = printed("<p>a <em>wet</em>\n<strong>June</strong>, un<em>like</em>ly (<b>so</b>).</p>")
    assert "a wet June, unlikely (so)." in book.text


HOSTILE = '#panic("x") $a$ *b* _c_ @d <e> [f] ] \\ \\u{41} // g /* h ` = -- ~'


@pytest.mark.parametrize(
    "holder",
    [
        "<p>{}</p>",
        "<h2>{}</h2>",
        "<pre>{}</pre>",
        "<p><code>{}</code></p>",
        "<ul><li>{}</li></ul>",
        "<table><tr><td>{}</td></tr></table>",
    ],
)
def test_text_is_never_markup(printed, holder):
    book = printed(holder.format(html.escape(HOSTILE)))
    assert HOSTILE.replace(" ", "") in book.texts[FIRST].replace(" ", "")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (displayed(r"\frac{1}{\nosuch}"), "nosuch"),
        (displayed(r"x^{2"), "x\\^{2"),
        (displayed(r"\color{red} x"), "color"),
        ('<p><a href="one.html#gone">there</a></p>', "one.html#gone"),
        ('<img src="field.png">', "field.png"),
        ("<p>玉</p>", "玉"),
        ("<pre>玉</pre>", "玉"),
        ("<table><tr><td>玉</td></tr></table>", "玉"),
        ('<svg viewBox="0 0 20 20"><text y="15">玉</text></svg>', "玉"),
        ('<figure class="farm-chart"><figcaption>Rain</figcaption></figure>', "Rain"),
    ],
)
def test_what_cannot_be_set_is_an_error_that_names_its_page(printed, tmp_path, body, cause):
    with pytest.raises(BuildError, match=f"(?s)^book/two .*{cause}"):
        printed("<p>Fine.</p>", body)
    assert not (tmp_path / "book.pdf").exists()


def test_a_glyph_missing_from_a_chart_is_an_error(printed, on_site):
    assert "θ≤∎" in printed(figure("θ ≤ ∎")).text.replace(" ", "")
    with pytest.raises(BuildError, match="^book/one .*玉"):
        printed(figure("玉"))


def test_links_lead_to_their_targets_and_a_download_is_plain_words(printed):
    targets = ["two.html", "../book/two.html#equation-3-2", "two.html#term-acre", "#top"]
    targets += ["https://example.org/a?b=1", "../_sources/one.ipynb"]
    filler, equation = "<p>Corn.</p>" * 45, displayed(r"a = b \tag{3.2}")
    book = printed(
        "".join(f'<p><a href="{target}">link {n}</a></p>' for n, target in enumerate(targets)),
        f'{filler}<span id="equation-3-2"></span>{equation}{filler}'
        '<table><tr><td><p><strong id="term-acre">acre</strong></p></td></tr></table>',
    )
    places = [FIRST + 1, book.page_of("(3.2)"), book.page_of("acre"), FIRST]
    assert len(set(places)) == 4
    assert book.links(FIRST)[:5] == [*places, "https://example.org/a?b=1"]
    assert "link 5" in book.text


def test_a_link_says_on_paper_where_it_leads(printed):
    book = printed(
        '<p>See <a href="two.html">the appendix</a>, <a href="two.html">chapter 2</a> and '
        '<a href="https://example.org/hay">an archive</a>.</p>',
        "<p>More.</p>",
    )
    assert "See the appendix (page 6), chapter 2 and an archive" in book.texts[FIRST]
    assert "https://example.org/hay" in book.texts[FIRST]


@pytest.mark.parametrize(("title", "floats"), [("Figure 4. Dots", True), ("Dots", False)])
def test_text_fills_the_page_that_a_tall_numbered_figure_does_not_fit(
    printed, on_site, title, floats
):
    panel = alt.Chart(pd.DataFrame({"x": [1]})).mark_point().encode(x="x", y="x")
    tall = on_page(alt.vconcat(panel, panel).properties(title=title))
    book = printed(f"<div>{'Corn.<br>' * 25}</div>{tall}<p>After</p>")
    assert book.page_of("Dots") == FIRST + 1
    assert (book.page_of("After") == FIRST) == floats


def test_a_solution_moves_to_the_back_and_is_linked_both_ways(printed):
    book = printed(
        '<section id="e"><h3>Exercise 1.1: hay</h3><p>How much?</p>'
        "<details><summary>Hint</summary><p>Weigh it.</p></details>"
        '<div class="cell tag_answer"><div class="cell_input"><pre>def weigh(): ...</pre></div>'
        '<form class="farm-answer">Your answer</form>'
        '<p class="farm-still">This check runs in Jupyter.</p></div>'
        "<details><summary>Worked solution</summary><p>Fifty tons.</p></details></section>"
        '<div class="farm-launch">Download</div><div class="cell tag_hide-input">'
        '<details class="hide"><summary>Show</summary><pre>draw()</pre></details></div>',
        "<p>More.</p>",
    )
    back = book.page_of("Fifty tons.")
    assert back == FIRST + 2 and "Page one Exercise 1.1: hay" in book.texts[back]
    assert "Hint. Weigh it. def weigh(): ... The worked solution is on page 7" in book.texts[FIRST]
    assert "The exercise is on page 5" in book.texts[back]
    assert (book.links(FIRST), book.links(back)) == ([back], [FIRST])
    assert not re.search("Your answer|Jupyter|Download|Show|draw", book.text)


def test_long_code_and_wide_tables_stay_whole_and_on_the_page(printed):
    line = "".join(f"{n}_" for n in range(120))
    cells = "".join(f"<td>{n}.125</td>" for n in range(1000, 1024))
    book = printed(
        f"<pre>{line}</pre><p><code>{line}</code></p><table><tr>{cells}</tr></table>"
        f"<table><tr><td><code>{'k' * 26}</code></td><td>{'wet ' * 90}</td></tr></table>"
    )
    assert re.sub("[ ↪\u200b]", "", book.text).count(line) == 2
    assert "1023.125" in book.text and not book.overruns()


def test_numbers_line_up_on_the_right_and_labels_on_the_left(printed):
    book = printed(pd.DataFrame({"x": [15, 9995]}, index=["Q", "Q and more"]).to_html())
    assert book.box("15")[2] == pytest.approx(book.box("9995")[2], abs=0.1)
    assert book.box("Q")[0] < LEFT + 6


def test_a_frame_has_one_row_of_headings_and_true_minus_signs(printed):
    book = printed(pd.DataFrame({"gain": [-1.5]}, pd.Index(["a-b"], name="plan")).to_html())
    assert "plan gain a-b −1.5" in book.text


def test_a_frame_of_sentences_is_set_from_the_left(printed):
    book = printed(pd.DataFrame({"source": ["Q", "wet " * 20]}).to_html())
    assert book.box("Q")[0] < LEFT + 30


def test_a_list_of_suffixes_wraps_in_its_cell(printed):
    book = printed(f"<table><tr><td>{'<code>.stoch</code>, ' * 30}</td></tr></table>")
    assert not book.overruns()


@pytest.mark.parametrize(("kind", "where"), [(what_if, "web page"), (explore, "notebook")])
def test_a_what_if_prints_its_starting_setting(printed, on_site, kind, where):
    def compute(rate, soil):
        return {"name": [f"bar {rate:g} {soil}"]}, f"Chose {rate:g} on {soil}."

    made = kind(
        compute,
        lambda table: alt.Chart(table).mark_bar().encode(y="name:N"),
        rate=Slider("Rate", 0.1, 0.5, 0.1, 0.3),
        soil=Choice("Soil", ["sand", "loam", "clay"], "loam"),
    )
    book = printed(f"<div>{on_page(made)}</div>")
    assert re.findall(r"Chose \S+ on \w+|bar \S+ \w+", book.text) == [
        "Chose 0.3 on loam",
        "bar 0.3 loam",
    ]
    assert "Rate: 0.3; Soil: loam" in book.text
    assert where in book.text and "Jupyter" not in book.text
    assert pdfium.raw.FPDF_PAGEOBJ_IMAGE not in book.kinds()


def test_a_what_if_may_number_its_settings_in_any_way(printed, on_site):
    params = [
        alt.param("rate", 1, alt.binding_range(min=1, max=3, step=1, name="Rate ")),
        alt.param("captions", [["Third."], ["Second."], ["First, <and>", "in two lines."]]),
        alt.param("caption", expr="captions[3 - rate]"),
    ]
    chart = alt.Chart(pd.DataFrame({"x": [1]})).mark_point().add_params(*params)
    book = printed(on_page(chart))
    assert "First, <and> in two lines." in book.text and "Third" not in book.text


def test_farmlibs_verdict_and_report_have_the_classes_that_choose_their_styles(tiny):
    shown = Verdict(True, "Right.")._repr_html_() + fl.report(tiny)._repr_html_()
    body = BeautifulSoup(shown, "html.parser")
    body.style.extract()
    written = content.of(pages.Page("one", None, "One", "", body), level=1)
    for style in ("verdict(", "report(", "panels(", f'lead([#"{tiny.name}"])'):
        assert f"#{style}" in written


def test_an_inline_drawing_is_drawn_to_its_view_box(printed):
    book = printed('<svg viewBox="900 0 100 20"><text x="950" y="15">Tile</text></svg>')
    assert LEFT < book.box("Tile")[0] < RIGHT


@pytest.fixture(scope="module")
def whole(published):
    return Printed(published / pdf.NAME)


def _parts():
    return yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))["parts"]


def _markdown(name):
    if (path := ROOT / f"{name}.md").exists():
        return path.read_text("utf-8")
    return "\n".join(cell.source for cell in _cells(name) if cell.cell_type == "markdown")


def _cells(name):
    path = ROOT / f"{name}.ipynb"
    cells = editions.read(path).cells if path.exists() else []
    return [cell for cell in cells if "remove-cell" not in editions.tags(cell)]


def _names():
    return [chapter["file"] for part in _parts() for chapter in part["chapters"]]


def _letters(words):
    return re.sub(r"[\W_]", "", words)


def _title(name):
    return _letters(re.search("^# (.*)", _markdown(name), re.MULTILINE)[1])


@pytest.mark.book
def test_the_book_has_every_part_and_chapter_in_order(whole):
    wanted = []
    for part in _parts():
        wanted.append((0, _letters(part["caption"])))
        wanted += [(1, _title(chapter["file"])) for chapter in part["chapters"]]
    found = [(level, _letters(title)) for level, title, _ in whole.bookmarks if level < 2]
    start = found.index(wanted[0])
    assert found[start : start + len(wanted)] == wanted


@pytest.mark.book
def test_every_equation_has_its_number_at_the_margin_in_its_chapter(whole):
    starts = [(_letters(title), n) for level, title, n in whole.bookmarks if level < 2]
    back = next(n for title, n in starts if title == "Workedsolutions")
    margins = [
        _letters(
            layer.get_text_bounded(RIGHT - 55, BOTTOM - 5, RIGHT + 5, TOP + 5).replace(")", "X")
        )
        for layer in whole.layers
    ]
    count = 0
    for name in _names():
        at = [title for title, _ in starts].index(_title(name))
        seen = "".join(margins[starts[at][1] : starts[at + 1][1]] + margins[back:])
        for tag in re.findall(r"\\tag\{(.*?)\}", _markdown(name)):
            assert f"{_letters(tag)}X" in seen, (name, tag)
            count += 1
    assert count > 100


@pytest.mark.book
def test_every_solution_is_at_the_back_and_linked_with_its_exercise(whole):
    cells = [cell for name in _names() for cell in _cells(name)]
    questions = "\n".join(cell.source for cell in cells if "exercise" in editions.tags(cell))
    numbers = re.findall(r"^#+ (Exercise [\w.]+)", questions, re.MULTILINE)
    assert len(numbers) == sum("solution" in editions.tags(cell) for cell in cells) > 0
    for number in numbers:
        asked, solved = (n for _, title, n in whole.bookmarks if title.split(":")[0] == number)
        assert f"The exercise is on page {asked + 1}" in whole.texts[solved], number
        assert asked in whole.links(solved), number
        pointer = f"The worked solution is on page {solved + 1}"
        near = [n for n in range(asked, asked + 3) if pointer in whole.texts[n]]
        assert near and solved in whole.links(near[0]), number


@pytest.mark.book
def test_every_chart_is_there_and_none_is_a_raster(whole, published):
    source = "".join((published / f"{name}.html").read_text("utf-8") for name in _names())
    titles, text = re.findall("<figcaption>(.*?)</figcaption>", source), _letters(whole.text)
    assert titles and not [each for each in titles if _letters(html.unescape(each)) not in text]
    assert pdfium.raw.FPDF_PAGEOBJ_IMAGE not in whole.kinds()


@pytest.mark.book
def test_no_tex_is_left_raw(whole):
    sources = "\n".join(map(_markdown, _names()))
    quoted = "".join(re.findall("(?s)```.*?```|`.*?`", sources))
    quoted += "".join(c.source for name in _names() for c in _cells(name) if c.cell_type == "code")
    command = r"\\(?:[a-zA-Z]{2,}|[\[(])"
    assert not set(re.findall(command, whole.text)) - set(re.findall(command, quoted))


@pytest.mark.book
def test_no_text_is_beyond_the_margins(whole):
    assert not whole.overruns()


@pytest.mark.book
def test_every_link_has_a_target(whole):
    targets = [target for n in range(len(whole.pages)) for target in whole.links(n)]
    assert len(targets) > 500 and None not in targets
    assert all(re.match("https?://|mailto:", each) for each in targets if isinstance(each, str))
