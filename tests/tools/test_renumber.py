"""Numbering the exercises, and the references to them."""

import json
import os
import subprocess
import sys

import pytest

import tasks
from tools import ROOT
from tools.renumber import __main__ as command
from tools.renumber.__main__ import renumber
from tools.renumber.files import RenumberError

#: A new first exercise, so that 2.1 to 2.5 become 2.2 to 2.6.
INSERTED = ["2.new", "2.1", "2.2", "2.3", "2.4", "2.5"]


def cell(text, kind="markdown", **metadata):
    return {"cell_type": kind, "metadata": metadata, "source": text.splitlines(keepends=True)}


def exercise(number, title="hay"):
    return cell(f"### Exercise {number}: {title}\n\nHow much?", tags=["exercise"])


def notebook(*cells, indent=1, ensure_ascii=False):
    document = {"cells": cells, "metadata": {}, "nbformat": 4}
    return json.dumps(document, indent=indent, ensure_ascii=ensure_ascii) + "\n"


def put(root, name, text):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return root / name


def book(root, numbers, guide=""):
    """Chapter 2 has these exercises, and chapter 3 has two. This gives the guide's file."""
    put(root, "notebooks/02-oats.ipynb", notebook(*map(exercise, numbers)))
    put(root, "notebooks/03-rye.ipynb", notebook(exercise("3.1"), exercise("3.2")))
    return put(root, "book/teaching.md", guide)


def contents(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


def refusal(root, **options):
    before = contents(root)
    with pytest.raises(RenumberError) as caught:
        renumber(root, **options)
    assert contents(root) == before
    return str(caught.value)


def test_the_book_is_in_order():
    run = [sys.executable, *tasks.TASKS["renumber"][0].split(), "--check"]
    done = subprocess.run(run, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    cells = (json.loads(path.read_bytes())["cells"] for path in ROOT.glob("notebooks/*.ipynb"))
    count = sum("exercise" in c["metadata"].get("tags", []) for each in cells for c in each)
    assert f"All {count} exercises" in done.stdout


def test_exercises_are_added_removed_and_moved_between_chapters(tmp_path, capsys):
    oats = [exercise("2.3", "c"), exercise("2.new", "n"), exercise("2.1", "a")]
    rye = [exercise("3.1", "x"), exercise("2.4", "d"), exercise("3.2", "y")]
    put(tmp_path, "notebooks/02-oats.ipynb", notebook(*oats))
    put(tmp_path, "notebooks/03-rye.ipynb", notebook(*rye))
    readme = put(tmp_path, "README.md", "Try exercises 2.1, 2.3, 2.4, 3.1 and 3.2. Then 2.new.")
    renumber(tmp_path)
    assert readme.read_text() == "Try exercises 2.3, 2.1, 3.2, 3.1 and 3.3. Then 2.2."
    assert (tmp_path / "notebooks/02-oats.ipynb").read_text() == notebook(
        exercise("2.1", "c"), exercise("2.2", "n"), exercise("2.3", "a")
    )
    assert (tmp_path / "notebooks/03-rye.ipynb").read_text() == notebook(
        exercise("3.1", "x"), exercise("3.2", "d"), exercise("3.3", "y")
    )
    said = capsys.readouterr().out
    assert said.count(" -> ") == 10
    assert "notebooks/03-rye.ipynb, cell 2, line 1: ### Exercise [2.4 -> 3.2]: d" in said
    done = contents(tmp_path)
    renumber(tmp_path)
    assert contents(tmp_path) == done


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("As in exercise 2.1.", "As in exercise 2.2."),
        ("Exercise 2.5's hint, exercise 2.1(b)", "Exercise 2.6's hint, exercise 2.2(b)"),
        ("see exercise\n2.1 and exercise\r\n  2.2", "see exercise\n2.2 and exercise\r\n  2.3"),
        ("| exercise |\r|---|\r| 2.1 |\r", "| exercise |\r|---|\r| 2.2 |\r"),
        ("> see exercise\n> 2.1", "> see exercise\n> 2.2"),
        ("exercise\xa02.1, exercise&nbsp;2.2", "exercise\xa02.2, exercise&nbsp;2.3"),
        ("exercise **2.1**, _exercise 2.2_", "exercise **2.2**, _exercise 2.3_"),
        ("[exercise 2.1](02-oats.ipynb)", "[exercise 2.2](02-oats.ipynb)"),
        ("exercises 2.1, 2.2, or 3.1", "exercises 2.2, 2.3, or 3.1"),
        ("| Exercises 2.1, 2.3 | 2.4 |", "| Exercises 2.2, 2.4 | 2.4 |"),
        ("exercises 2.1 to 2.3 and 2.4–2.5", "exercises 2.2 to 2.4 and 2.5–2.6"),
        ("exercises 2.new to 2.2", "exercises 2.1 to 2.3"),
        ("exercises 2.1 and 2.2, 2.5 tons", "exercises 2.2 and 2.3, 2.5 tons"),
        ("In exercises 2.1 to 2.2, 2.5 tons", "In exercises 2.2 to 2.3, 2.5 tons"),
        ("the yield of exercise 2.1 to 2.5", "the yield of exercise 2.2 to 2.5"),
        (
            "| tons | Exercise |\n|--:|---|\n| 2.1 | 2.1 |\n| 2.3 | 2.3, 2.4 |\n\n| 2.1 | 2.1 |",
            "| tons | Exercise |\n|--:|---|\n| 2.1 | 2.2 |\n| 2.3 | 2.4, 2.5 |\n\n| 2.1 | 2.1 |",
        ),
    ],
)
def test_each_form_of_reference_is_rewritten(tmp_path, before, after):
    guide = book(tmp_path, INSERTED, before)
    renumber(tmp_path)
    assert guide.read_bytes().decode() == after


@pytest.mark.parametrize(
    ("text", "is_listed"),
    [
        ("Problem (2.1), section 2.2, Table 2.3 and {{equation 2.4}}", False),
        (r"$$x = 2.1 \tag{2.2}$$ costs <span>\$</span>2.5, or 2.3% of 12.1 or 2.15", False),
        ("Version 2.1.3, and 3.1 tons", False),
        ("It takes 2.1 s, or 2.2 times as long, and 2.3 < x < 2.4.", False),
        ("Write `exercise 2.new` or `exercise 7.7`.", True),
        ("It yields 2.5 tons.", True),
        ("Do 2.3 first.", True),
        ("The exercise on hay (2.3) is hard.", True),
        ("## Exercises\n\n2.5 tons are left.", True),
        ("[The hay](02-oats.ipynb#exercise-23-hay)", True),
    ],
)
def test_other_numbers_are_left_alone_and_listed_if_doubtful(tmp_path, capsys, text, is_listed):
    guide = book(tmp_path, INSERTED, text)
    renumber(tmp_path)
    assert guide.read_text() == text
    assert ("teaching.md" in capsys.readouterr().out.partition("left alone")[2]) == is_listed


def test_a_bare_number_of_a_removed_exercise_and_a_next_exercise_are_listed(tmp_path, capsys):
    book(tmp_path, [], "Do 2.2 first.")
    cells = [exercise("2.1"), cell("The next exercise proves it."), exercise("2.3")]
    put(tmp_path, "notebooks/02-oats.ipynb", notebook(*cells))
    renumber(tmp_path)
    listed = capsys.readouterr().out.partition("left alone")[2]
    assert "[2.2] first. (given to another exercise)" in listed and "[next exercise]" in listed


def test_code_slides_and_homework_follow_but_not_the_keys_of_released_notebooks(tmp_path):
    book(tmp_path, INSERTED)
    code = "x = 2.1  # Exercise {}: hay, and exercise\n# {}\n"
    names = ["keys/oats.py", "homework/oats.py", "slides/oats.md"]
    live = [put(tmp_path, f"book/{name}", code.format(2.1, 2.2)) for name in names]
    frozen = put(tmp_path, "book/keys/retired/oats.py", code.format(2.1, 2.9))
    renumber(tmp_path)
    assert [path.read_text() for path in live] == [code.format(2.2, 2.3)] * 3
    assert frozen.read_text() == code.format(2.1, 2.9)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("style", [{}, {"indent": 2, "ensure_ascii": True}, {"indent": None}])
def test_no_other_byte_of_a_notebook_changes(tmp_path, line_end, style):
    def saved(new, *others):
        cells = [
            cell(f'"σ" \\ 🌽\tin exercise\n{others[-1]} and {new}', why=f"é exercise {others[0]}"),
            cell(f"## Exercise {others[0]}: a comment", "code") | {"outputs": ["exercise 2.1"]},
            *map(exercise, [new, *others]),
        ]
        return notebook(*cells, **style).replace("\n", line_end).encode()

    path = put(
        tmp_path, "notebooks/02-oats.ipynb", saved("2.new", *(f"2.{n}" for n in range(1, 10)))
    )
    path.chmod(0o664)
    mode = path.stat().st_mode
    renumber(tmp_path)
    assert path.read_bytes() == saved(*(f"2.{n}" for n in range(1, 11)))
    assert path.stat().st_mode == mode


def test_a_heading_may_have_a_space_that_does_not_break(tmp_path):
    heading = "### Exercise\xa0{}: hay"
    path = put(tmp_path, "notebooks/02-oats.ipynb", notebook(cell(heading.format("2.new"))))
    renumber(tmp_path)
    assert path.read_text("utf-8") == notebook(cell(heading.format("2.1")))


def test_a_range_whose_exercises_only_change_places_stays(tmp_path):
    guide = book(tmp_path, ["2.3", "2.1", "2.2"], "exercises 2.1 to 2.3, and exercises 2.1 to 2.2")
    renumber(tmp_path)
    assert guide.read_text() == "exercises 2.1 to 2.3, and exercises 2.2 to 2.3"


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize(
    ("numbers", "guide", "words"),
    [
        ("2.new 2.1 2.1", "", "cell 3, line 1: 2.1 is also the number at notebooks/02-oats"),
        ("2.new 2.new", "", "2.new is also the number"),
        ("2.1 3.2", "", "03-rye.ipynb, cell 2, line 1: 3.2 is also"),
        ("2.1 new", "", "cell 2, line 1: this exercise needs a heading"),
        ("2.1 2.3", "\nSee exercise 2.2.", "book/teaching.md:2: there is no exercise 2.2"),
        ("2.1", "exercises 2.1 and 2.2", "there is no exercise 2.2"),
        ("2.1", "See 2.new.", "there is no exercise 2.new"),
        ("2.1 2.new 2.2", "exercises 2.1 to 2.2", "teaching.md:1: the range 2.1 to 2.2 would no"),
        ("2.1 2.3", "exercises 2.1–2.3", "would no longer hold"),
        ("2.1 2.3 2.4 2.2", "exercises 2.1 to 2.3", "would no longer hold"),
        ("2.1 2.2", "exercises 2.2 to 2.1", "must run forwards"),
        ("2.1 2.2", "exercises 2.1 to 3.2", "in one chapter"),
        ("2.new 2.1 2.2", "exercises 2.1–2", "write a range in full"),
        ("2.new 2.1 2.2", "exercise 2.1-2.2", "write a range in full"),
        ("2.new 2.1", "exercise 2.1".encode("utf-16-le"), "teaching.md is not in UTF-8"),
        ("2.new 2.1", "é exercise 2.1".encode("cp1252"), "teaching.md is not in UTF-8"),
    ],
)
def test_what_is_unsafe_is_refused_with_its_place(tmp_path, numbers, guide, words, check):
    book(tmp_path, numbers.split(), guide)
    assert words in refusal(tmp_path, check=check)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("04-hay.ipynb", "<<<<<<< HEAD\n{}", "04-hay.ipynb cannot be read as a notebook"),
        ("04-hay.ipynb", "[]", "04-hay.ipynb cannot be read as a notebook"),
        ("hay.ipynb", notebook(exercise("4.new")), "name has no chapter's number"),
    ],
)
def test_a_notebook_that_is_no_chapter_is_named(tmp_path, name, text, words):
    book(tmp_path, INSERTED)
    put(tmp_path, f"notebooks/{name}", text)
    assert words in refusal(tmp_path)


def test_check_fails_on_a_book_that_is_out_of_order_and_changes_nothing(tmp_path, monkeypatch):
    book(tmp_path, ["2.2", "2.1"])
    before = contents(tmp_path)
    monkeypatch.setattr(command, "ROOT", tmp_path)
    monkeypatch.setattr(sys, "argv", ["renumber", "--check"])
    with pytest.raises(SystemExit, match="out of order"):
        command.main()
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("fault", "raised"), [(PermissionError, RenumberError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_if_one_file_cannot_be_written_none_is(tmp_path, monkeypatch, fault, raised):
    guide = book(tmp_path, INSERTED, "exercise 2.1")
    before, replace, written = contents(tmp_path), os.replace, []

    def locked(source, target):
        if target == guide.resolve():
            raise fault
        written.append(target)
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(raised):
        renumber(tmp_path)
    assert written and contents(tmp_path) == before
