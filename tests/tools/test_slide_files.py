"""The files in book/slides: their format, an author's mistakes, and moving a fork's slides."""

import json
import re
from types import SimpleNamespace

import nbformat
import pytest
from decks import hay, small
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import chapters
from tools.editions import for_students
from tools.publish import slides
from tools.publish.slides import folder, reading
from tools.publish.slides.__main__ import main
from tools.site.outputs import BuildError

START = "## A\n<!-- at: Hay is -->\n"


def test_a_fence_holds_no_title_place_or_directive():
    fence = "```python\n## Not a slide\n<!-- at: nowhere -->\n{{output}}\n```\n"
    (slide,) = reading.parse(START + fence.rstrip(), "hay.md")
    assert (slide.place.words, slide.markdown, slide.directives) == ("Hay is", (fence,), ())


def test_a_remark_is_left_out_and_stray_spaces_do_no_harm():
    text = (
        "\n##  A \n\n<!--at:Hay is-->\n<!-- TODO: more\n{{code}} -->\n`{{vote}}`\n {{ pause }} \n"
    )
    (slide,) = reading.parse(text, "hay.md")
    assert (slide.title, slide.line.number, slide.place.words) == ("A", 2, "Hay is")
    assert slide.markdown[0].strip() == "`{{vote}}`"
    assert [directive.name for directive in slide.directives] == ["pause"]


@pytest.mark.parametrize(
    ("place", "notes"),
    [
        ("at: dear in a hard", "<p>Hay is dear"),
        ("at: | tons | cost |", "<table>"),
        ("cell: prose | at: 2", "<table>"),
        ("cell: prose", "<p><strong>How much?"),
    ],
)
def test_the_notes_start_at_the_place(place, notes):
    deck = small(f"## A\n<!-- {place} -->")
    assert deck.notes(deck.slides[0]).startswith(notes)


def test_a_slide_follows_its_words_into_another_cell():
    notebook = hay()
    before, after = notebook.cells[0].source.split("Hay is")
    notebook.cells[:1] = [new_markdown_cell(before), new_markdown_cell("Hay is" + after)]
    text = START + "{{table}}"
    assert list(small(text, notebook).sections(notebook)) == list(small(text).sections(hay()))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "has no slide"),
        ("\n# Hay\n" + START, 2, "before the first slide"),
        ("##\n<!-- at: Hay is -->", 1, "no title"),
        (START + "## B\nWords.", 3, '"B" has no place'),
        (START + "### B\n<!-- at: So buy -->", 4, "already has a place, on line 2"),
        (START + "##\N{NO-BREAK SPACE}B", 3, "needs an ordinary space"),
        ("## A\n<!-- att: Hay is -->", 2, 'no field "att"'),
        ("## A\n<!-- cell: prose | notes: Hay -->", 2, 'no field "notes"'),
        ("## A\n<!-- at: -->", 2, '"at" needs one value'),
        ("## A\n<!-- at: Hay is --> Words.", 2, "Text follows this comment"),
        ("## A\n<!-- at: Hay is\n\n" + START, 2, "comment is not closed"),
        (START + "```\nx\n\n" + START, 3, "code is never closed"),
        (START + "<div>x</div>\n" + START, 3, 'runs into "## A"'),
        ("## A\n<!-- at: Hay is deer -->", 2, 'not in hay.ipynb. Did you mean "Hay is dear"'),
        ("## A\n<!-- at: hay -->", 2, "in 2 places in hay.ipynb, first in cell 1 and .* cell 3"),
        ("## A\n<!-- cell: sum | at: Hay is -->", 2, "not in cell 2 of hay.ipynb"),
        ("## A\n<!-- cell: sums -->", 2, 'has the id "sums". Did you mean "sum"'),
        ("## B\n<!-- at: So buy -->\n" + START, 4, '"A" .* comes before that of "B"'),
        (START + "{{ouptut sum}}", 3, 'no {{ouptut}}. Did you mean "output"'),
        (START + "{{figure}}", 3, "no {{figure}}. There are: equation, table"),
        (START + "See {{output sum}}", 3, "on a line of its own"),
        (START + "{{output sum}", 3, "on a line of its own"),
        (START + "{{output sum}} {{pause}}", 3, "on a line of its own"),
        (START + "{{pause here}}", 3, 'no use for "here"'),
        (START + "{{equation 1.2}}", 3, 'has the tag "1.2". Its tags are: 1.1'),
        (START + "{{output gone}}", 3, 'has the id "gone"'),
        (START + '{{output "w = 4"}}', 3, '"w = 4" are not in hay.ipynb'),
        (START + "{{output}}", 3, "Cell 1 of hay.ipynb is not code"),
        (START + "{{table | acres}}", 3, 'has no table with "acres"'),
        (START + "{{code sum | y = 4}}", 3, 'no line with "y = 4". Did you mean "y = 2"'),
        (START + "{{code sum | z = | x =}}", 3, '"x =" only before "z ="'),
    ],
)
def test_a_mistake_is_named_with_its_line_before_anything_runs(text, line, cause):
    with pytest.raises(BuildError, match=f"^hay.md, line {line}: .*{cause}"):
        small(text)


def test_every_slide_that_has_lost_its_place_is_listed():
    with pytest.raises(BuildError, match="line 2: .*Oats.*\n.*line 6: .*Straw"):
        small(f"## B\n<!-- at: Oats -->\n{START}## C\n<!-- at: Straw -->")


class Fork:
    """A book whose chapters are "hay" and one that checks nothing."""

    def __init__(self, root):
        self.notebook = root / "01-hay.ipynb"
        self.nameless = root / "02-straw.ipynb"
        self.file = root / "book" / "slides" / "hay.md"
        self.file.parent.mkdir(parents=True)
        nbformat.write(hay(), self.notebook)
        nbformat.write(new_notebook(cells=[new_markdown_cell("# 2. Straw")]), self.nameless)

    def with_slides(self, notebook=None, **by_cell):
        notebook = notebook or hay()
        for cell in notebook.cells:
            if cell.id in by_cell:
                cell.metadata.slides = by_cell[cell.id]
        nbformat.write(notebook, self.notebook)
        return notebook


@pytest.fixture
def fork(tmp_path, monkeypatch):
    fork = Fork(tmp_path)
    monkeypatch.setattr(folder, "ROOT", tmp_path)
    monkeypatch.setattr(folder, "FOLDER", fork.file.parent)
    monkeypatch.setattr(chapters, "NOTEBOOKS", [fork.notebook, fork.nameless])
    return fork


def test_only_a_chapter_with_a_file_has_a_deck(fork, tmp_path, monkeypatch):
    monkeypatch.setattr(slides, "copy_assets", lambda into: into.mkdir())
    monkeypatch.setattr(slides, "Chapter", lambda *_: SimpleNamespace(with_outputs=hay))
    fork.file.write_text(START)
    slides.write(tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"01-hay.html", "index.html"}
    assert re.findall('<li><a href="(.*?)"', (tmp_path / "out/index.html").read_text()) == [
        "01-hay.html"
    ]


def test_a_chapter_without_a_name_goes_by_its_file(fork):
    fork.file.with_name("02-straw.md").write_text("## A\n<!-- at: Straw -->")
    assert list(folder.decks()) == [fork.nameless]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_may_have_a_byte_order_mark_and_any_line_ends(fork, encoding, newline):
    text = START + "Café\n{{equation 1.1}}\n```\n## x\n```\n"
    fork.file.write_text(text, encoding, newline=newline)
    assert folder.decks()[fork.notebook].slides == reading.parse(text, "book/slides/hay.md")


def test_another_encoding_is_named(fork):
    fork.file.write_text(START + "Café", "cp1252")
    with pytest.raises(BuildError, match="book/slides/hay.md, line 3: This is not UTF-8"):
        folder.decks()


@pytest.mark.parametrize("name", ["hey.md", "01-hay.md", "hay.md.txt"])
def test_a_file_of_no_chapter_is_named(fork, name):
    fork.file.with_name(name).write_text(START)
    with pytest.raises(BuildError, match=f'slides/{name}: .* no chapter.* Did you mean "hay.md"'):
        folder.decks()


@pytest.mark.filterwarnings("ignore:Non-unique cell id")
def test_a_repeated_id_is_named(fork):
    fork.notebook.write_text(fork.notebook.read_text().replace('"id": "answer"', '"id": "sum"'))
    fork.file.write_text(START + "{{output sum}}")
    with pytest.raises(BuildError, match='line 3: Cells 2 and 3 .* both have the id "sum"'):
        folder.decks()


def test_a_notebook_that_cannot_be_read_is_named(fork):
    fork.nameless.write_text("<<<<<<< HEAD")
    with pytest.raises(BuildError, match="02-straw.ipynb cannot be read"):
        folder.decks()


def test_slides_left_in_a_notebook_are_named_and_kept_from_students(fork):
    notebook = fork.with_slides(sum=[{"text": "## A"}])
    with pytest.raises(BuildError, match="01-hay.ipynb, cell 2: .*tools.publish.slides --move"):
        folder.decks()
    assert "slides" not in for_students(notebook).cells[1].metadata


def test_moving_writes_the_slides_and_changes_nothing_else(fork, capsys):
    plain = [fork.notebook.read_text("utf-8"), fork.nameless.read_text("utf-8")]
    fork.with_slides(
        prose=[{"text": "## Café\n{{equation 1.1}}\n\nWords.", "at": "Hay is"}],
        sum=[{"text": "## B\n{{output}}"}],
    )
    for _ in range(2):
        main(["--move"])
        assert fork.file.read_text("utf-8") == (
            "## Café\n<!-- at: Hay is -->\n{{equation 1.1}}\n\nWords.\n\n"
            "## B\n<!-- at: x = 1 -->\n{{output}}\n"
        )
        assert [fork.notebook.read_text("utf-8"), fork.nameless.read_text("utf-8")] == plain
        assert "All 2 slides fit" in capsys.readouterr().out


def test_moving_quotes_more_words_or_the_id_where_a_place_has_a_twin(fork):
    notebook = hay()
    notebook.cells += [new_markdown_cell("Hay is cheap.", id="more")]
    notebook.cells += [new_code_cell(notebook.cells[1].source, id="twin")]
    fork.with_slides(notebook, more=[{"text": "## A", "at": "Hay is"}], twin=[{"text": "## B"}])
    main(["--move"])
    assert re.findall("<!-- (.*) -->", fork.file.read_text()) == ["at: Hay is cheap.", "cell: twin"]


def test_moving_overwrites_no_file_and_does_not_let_her_forget_the_slides(fork):
    waiting = fork.file.with_name("hay.from-notebook.md")
    fork.file.write_text(START)
    fork.with_slides(prose=[{"text": "## Mine", "at": "So buy"}])
    with pytest.raises(SystemExit, match="hay.from-notebook.md: .* Copy those .* into hay.md"):
        main(["--move"])

    fork.with_slides(prose=[{"text": "## Another"}])
    with pytest.raises(SystemExit, match="the notebook keeps its own"):
        main(["--move"])
    assert fork.file.read_text() == START
    assert waiting.read_text() == "## Mine\n<!-- at: So buy -->\n"
    assert "## Another" in fork.notebook.read_text()


def test_moving_keeps_a_slide_that_has_lost_its_place_and_says_so(fork):
    fork.with_slides(prose=[{"text": "## Mine", "at": "Oats"}])
    with pytest.raises(SystemExit, match='hay.md, line 2: The words "Oats" are not in cell 1'):
        main(["--move"])
    assert fork.file.read_text() == "## Mine\n<!-- cell: prose | at: Oats -->\n"


@pytest.mark.parametrize(
    "listed", ["## A", ["## A"], [{"text": "A"}], [{"text": "## A", "notes": "Mine."}]]
)
def test_moving_leaves_alone_what_it_does_not_understand(fork, listed):
    fork.with_slides(sum=listed)
    with pytest.raises(SystemExit, match="01-hay.ipynb, cell 2: .* The notebook is as it was"):
        main(["--move"])
    assert json.loads(fork.notebook.read_text())["cells"][1]["metadata"] == {"slides": listed}
    assert not fork.file.exists()
