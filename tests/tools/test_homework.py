"""The instructor's problem sets and exams."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
import textwrap
from random import Random

import numpy as np
import pytest

from book.homework import shared
from farmlib import SolveError
from tools import BUILD, ROOT
from tools.chapters import by_name
from tools.homework import __main__ as command
from tools.homework.catalogue import load
from tools.homework.pages import markdown
from tools.homework.paper import draw_all
from tools.homework.question import (
    IllPosedError,
    Part,
    Question,
    StatedAnswer,
    Written,
    agree,
    draw,
    pick,
)

SEED = "a phrase that no student would guess"
BOOK = load()
PAPERS, FAMILIES = BOOK.papers, BOOK.families
every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=list(FAMILIES))
WITH_WORDS = {name: f for name, f in FAMILIES.items() if draw(f, Random(0)).written}
EXAMS = [paper for paper in PAPERS if paper.minutes]


def kinds(paper):
    return {FAMILIES[name] for name in paper.questions}


def pools(family, seeds):
    """Its written parts, by their place in the pool."""
    found = {}
    for seed in range(seeds):
        for part in draw(family, Random(seed)).written:
            found.setdefault(part.choice, []).append(part)
    return found


def passes(part, **changes):
    try:
        return all(agree(*pair) for pair in part.trial(StatedAnswer(**vars(part.said) | changes)))
    except SolveError:
        return False


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class") / "papers ü"
    run = [sys.executable, "-m", "tools.homework", "--seed", SEED, folder]
    done = subprocess.run(run, check=True, cwd=ROOT, capture_output=True, text=True)
    assert not done.stderr and "short" not in done.stdout
    return folder


@every_family
@pytest.mark.filterwarnings("error")
def test_a_second_method_confirms_each_variant(family):
    for seed in range(8):
        question = draw(family, Random(seed))
        dataclasses.replace(question, parts=question.numeric).confirm()
        assert question.marks == 10 and all(part.mistakes for part in question.numeric)


class Slips(ast.NodeTransformer):
    """A question's code, in which any step of the first method can be made to go wrong.

    A step is an expression that is assigned, returned, or given as an answer. It is known by its
    text, so a copy of it in the second method goes wrong too.
    """

    def __init__(self, family, *sources):
        trees = [ast.parse(source) for source in sources]
        self.steps = {step for tree in trees for node in ast.walk(tree) for step in steps(node)}
        self.wrong, self.taken = set(), {}
        names = {**family.__globals__, "_step": self.step}
        for tree in trees:
            tree.body = [x for x in tree.body if "homework.shared" not in getattr(x, "module", "")]
            exec(compile(ast.fix_missing_locations(self.visit(tree)), "slips", "exec"), names)
        self.family = names[family.__name__]
        # Keep the draws of the first numbers that are well posed, and then accept any numbers.
        states = []
        draw(lambda random: states.append(random.getstate()) or family(random), Random(0))
        self.state = states[-1]
        names["need"] = lambda *conditions: None

    def visit(self, node):
        text = ast.unparse(node) if isinstance(node, CALCULATIONS) else None
        node = self.generic_visit(node)
        if text not in self.steps or isinstance(getattr(node, "ctx", None), ast.Store):
            return node
        return ast.Call(ast.Name("_step", ast.Load()), [ast.Constant(text), node], [])

    def step(self, text, value):
        if not isinstance(value, int | float | np.number | np.ndarray):
            return value
        self.taken[text] = True
        if text not in self.wrong:
            return value
        is_index = np.issubdtype(np.asarray(value).dtype, np.integer)
        return value - 1 if is_index else 1.1 * value + 0.1

    def question(self, *wrong):
        self.wrong, random = set(wrong), Random()
        random.setstate(self.state)
        return self.family(random)


CALCULATIONS = (ast.BinOp, ast.UnaryOp, ast.Call, ast.Subscript)


def steps(node):
    values = []
    if isinstance(node, ast.Assign | ast.Return):
        values = node.value.elts if isinstance(node.value, ast.Tuple) else [node.value]
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Part":
        values = node.args[2:3]
    return [ast.unparse(value) for value in values if isinstance(value, CALCULATIONS)]


def told(question):
    return [question.story, *(part.ask for part in question.numeric)]


def answers(question):
    return np.array([part.answer for part in question.numeric], dtype=float)


def borrowed_steps(family, *sources):
    """The steps whose slips spoil an answer and mislead the second method, but no student."""
    slips = Slips(family, *sources)
    right, spoiling = slips.question(), []
    for step in list(slips.taken):
        try:
            slipped = slips.question(step)
        except (ArithmeticError, IllPosedError, IndexError, TypeError, ValueError):
            continue  # this slip would be noticed at once
        if told(slipped) == told(right) and not agree(answers(slipped), answers(right)):
            spoiling.append(step)
    all_wrong = slips.question(*spoiling)
    assert all(answers(all_wrong) != answers(right)), "no slip reaches one of the answers"
    if agree(all_wrong.second_method(), answers(right)):
        return []
    again = {step: slips.question(step).second_method() for step in spoiling}
    return [step for step in spoiling if not agree(again[step], answers(right))] or spoiling


@every_family
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a slip may divide by zero
def test_the_second_method_borrows_no_step_from_the_first(family):
    sources = map(inspect.getsource, [shared, inspect.getmodule(family)])
    assert borrowed_steps(family, *sources) == []


@pytest.mark.parametrize(
    ("second_method", "borrowed"),
    [
        ("area", ["side * side", "square(width)"]),
        ("square(width + 0)", ["side * side"]),
        ("2 * (area / 2)", ["side * side", "square(width)"]),
        ("(lambda side: side * side)(width)", ["side * side"]),
        ("sum(range(1, 2 * int(width), 2))", []),
    ],
)
def test_a_second_method_that_copies_the_first_is_caught(second_method, borrowed):
    source = textwrap.dedent(f"""
        def square(side):
            return side * side

        def plot(random):
            width = pick(random, 3.0, 9.0)
            area = square(width)
            part = Part(f"Square {{width}}.", 1, area, "", {{}})
            return Question("", "", [part], lambda: [{second_method}])
    """)
    names = {"Part": Part, "Question": Question, "pick": pick}
    exec(source, names)
    assert borrowed_steps(names["plot"], source) == borrowed


def test_an_answer_that_the_second_method_does_not_find_stops_the_command():
    parts = [Part("Halve 6.", 1, 3, "", {}), Part("Halve 5.", 1, 2.51, "", {})]
    with pytest.raises(ArithmeticError, match="two answers, 2.51 and 2.5, to: Halve 5"):
        Question("", "", parts, lambda: [3, 2.5]).confirm()


@pytest.mark.parametrize("family", WITH_WORDS.values(), ids=list(WITH_WORDS))
@pytest.mark.filterwarnings("error")
def test_each_written_answer_is_confirmed_and_any_wrong_number_in_it_would_show(family):
    tried = set()
    for parts in pools(family, 30).values():
        part, template = parts[0], " ".join(parts[0].answer)
        assert passes(part)
        assert set(re.findall(r"{(\w+)}", template)) == set(vars(part.said))
        assert not re.search(r"[2-9]|[0-9][.,]?[0-9]", template), "a number that no trial sees"
        for name, value in vars(part.said).items():
            if (place := (name, next(x for x in part.answer if f"{{{name}}}" in x))) not in tried:
                tried.add(place)
                wrong = "neither" if isinstance(value, str) else np.multiply(value, 0.5) - 0.01
                assert not all(passes(each, **{name: wrong}) for each in parts), place


def test_the_price_of_imports_is_confirmed_even_where_the_best_plan_imports_nothing():
    for part, *_ in pools(FAMILIES["off_farm.generators"], 30).values():
        assert not passes(part, abroad=part.said.abroad + 1)


def test_a_wrong_written_answer_stops_the_command():
    part = Written("Halve 6.", ["{half}."], StatedAnswer(half=2), lambda said: [(2 * said.half, 6)])
    with pytest.raises(ArithmeticError, match="two answers, 4 and 6, to: Halve 6"):
        Question("", "", [part], list).confirm()


@every_family
def test_the_answers_are_fresh(family):
    variants = [draw(family, Random(seed)) for seed in range(40)]
    assert len({tuple(part.answer for part in q.numeric) for q in variants}) >= 30
    assert {question.marks for question in variants} == {10}
    if any(family in kinds(exam) for exam in EXAMS):
        for parts in zip(*(question.written for question in variants), strict=True):
            assert len({part.choice for part in parts}) >= 3
            assert len({tuple(part.points) for part in parts}) >= 5


def test_numbers_that_hide_a_slip_are_drawn_again():
    def family(random):
        part = Part(
            "Square it.", 1, (n := random.choice([2, 2, 2, 3])) ** 2, "", {"doubles": 2 * n}
        )
        return Question("", "", [part], list)

    assert {draw(family, Random(seed)).parts[0].answer for seed in range(20)} == {9}


def test_an_exam_shares_no_answer_with_a_problem_set():
    for seed in range(10):
        drawn = draw_all(PAPERS, FAMILIES, str(seed)).values()
        questions = [q for paper in drawn for section in paper.values() for q in section]
        answers = [
            (q.title, n, round(p.answer, 2)) for q in questions for n, p in enumerate(q.numeric)
        ]
        assert len(set(answers)) == len(answers)
        words = [(q.title, part.choice) for q in questions for part in q.written]
        assert len(set(words)) == len(words)


def test_each_exam_has_two_kinds_that_no_set_has():
    for exam in EXAMS:
        others = set().union(*(kinds(paper) for paper in PAPERS if paper is not exam))
        assert len(kinds(exam) - others) >= 2


def test_the_seed_alone_decides_the_papers(folder):
    for seed, same in ((SEED, True), (SEED + ".", False)):
        drawn = draw_all(PAPERS, FAMILIES, seed)
        for paper in PAPERS:
            written = (folder / "answers" / f"{paper.name}-answers.md").read_text("utf-8")
            again = markdown(paper, drawn[paper.name], BOOK.chapters, answers=True)
            assert (again == written) == same


def test_a_students_sheet_has_neither_the_answers_nor_the_seed(folder):
    assert not any(SEED in path.read_text("utf-8") for path in folder.glob("*/*"))
    drawn = draw_all(PAPERS, FAMILIES, SEED)
    for paper in PAPERS:
        (path,) = folder.glob(f"*/{paper.name}.md")
        sheet = path.read_text("utf-8")
        key = (folder / "answers" / f"{paper.name}-answers.md").read_text("utf-8")
        assert not re.search(
            r"^- |Slips", sheet + path.with_suffix(".html").read_text("utf-8"), re.M
        )
        for question in (q for section in drawn[paper.name].values() for q in section):
            assert all(p.working in key and p.working not in sheet for p in question.numeric)
            assert all(x in key and x not in sheet for p in question.written for x in p.points)
        assert (path.parent.name == "exams") == ("by hand" in sheet)
        assert not (paper.minutes and "computer" in sheet)


def test_each_question_is_kept_to_one_printed_page(folder):
    sections = re.findall(
        r"(?s)<section>.*?</section>", (folder / "exams/final.html").read_text("utf-8")
    )
    assert [section.count("<h3>") for section in sections] == [1] * len(kinds(EXAMS[-1]))


def test_nothing_is_overwritten(folder):
    before = {path: path.read_bytes() for path in folder.glob("*/*")}
    with pytest.raises(FileExistsError, match="in use"):
        command.write(BOOK, "another seed", folder)
    assert {path: path.read_bytes() for path in folder.glob("*/*")} == before


@pytest.mark.parametrize(
    "place", [BUILD / "html" / "a", ROOT / "book" / "a", ROOT / "farmlib" / "a"]
)
def test_answers_do_not_go_where_they_would_be_published(place):
    with pytest.raises(PermissionError, match="committed or published"):
        command.write(BOOK, SEED, place)
    assert not place.exists()


def test_a_folder_that_cannot_be_made_is_named(monkeypatch, tmp_path):
    (tmp_path / "file").write_text("kept")
    monkeypatch.setattr(command, "sheets", lambda *_: {"exams/final.md": ""})
    monkeypatch.setattr(sys, "argv", ["homework", "--seed", SEED, str(tmp_path / "file" / "a")])
    with pytest.raises(SystemExit, match="Cannot write to"):
        command.main()
    assert (tmp_path / "file").read_text() == "kept"


def test_there_is_no_default_seed(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["homework"])
    with pytest.raises(SystemExit):
        command.main()
    assert "give a private seed" in capsys.readouterr().err


def test_the_task_takes_the_folder_from_the_users_place_and_leaves_the_seed(monkeypatch, tmp_path):
    calls = []
    monkeypatch.setenv("TASKS_CALLED_FROM", str(tmp_path))
    monkeypatch.setattr(command, "write", lambda *given: calls.append(given[1:]))
    monkeypatch.setattr("sys.argv", ["homework", "--seed", "oats", "out"])
    command.main()
    assert calls == [("oats", tmp_path.resolve() / "out")]


QUESTION = """
from tools.homework.question import Part, Question, pick

def _twice(number):
    return 2 * number

def double(random):
    n = pick(random, 3, 99)
    part = Part(f"Double {n}.", 10, _twice(n), "Add it to itself.", {"squares it": n * n})
    return Question("Doubling", "Here is a number.", [part], lambda: [n + n])
"""


@pytest.fixture
def course(tmp_path, monkeypatch):
    """Make and load a folder like book/homework, with one question in each of its files."""
    package = tmp_path / "course"
    package.mkdir()
    monkeypatch.syspath_prepend(tmp_path)

    def make(files, *papers):
        for name in files:
            (package / name).write_text(QUESTION)
        listed = ", ".join(f"Paper({name!r}, 'Quiz', {{'': {used}}})" for name, used in papers)
        (package / "papers.py").write_text(
            f"from tools.homework.paper import Paper\nPAPERS = [{listed}]"
        )
        return load("course")

    yield make
    for name in [name for name in sys.modules if name.partition(".")[0] == "course"]:
        del sys.modules[name]


def test_a_question_is_one_function_and_its_file_gives_its_chapter(course):
    catalogue = course(
        ["risk.py", "year.py", "shared.py"], ("quiz", ["risk.double", "year.double"])
    )
    sheet = command.sheets(catalogue, SEED)["problem-sets/quiz.md"]
    numbers = [int(by_name()[name].name[:2]) for name in ("year", "risk")]
    assert "On chapters {} and {}. There are 20 marks.".format(*numbers) in sheet


def test_a_question_keeps_its_numbers_in_another_file(course):
    catalogue = course(["risk.py", "year.py"], ("quiz", ["risk.double", "year.double"]))
    here, there = draw_all(catalogue.papers, catalogue.families, SEED)["quiz"][""]
    n = 3 + Random(f"quiz/double/{SEED}".encode()).randint(0, 96)
    assert here.parts[0].ask == there.parts[0].ask == f"Double {n}."


@pytest.mark.parametrize(
    ("files", "papers", "words"),
    [
        (["risk.py", "year.py"], [("quiz", ["risk.double"])], "No paper uses year.double"),
        (["risk.py"], [("quiz", ["risk.duble"])], "quiz names 'risk.duble'.*mean 'risk.double'"),
        (["risk.py"], [("quiz", ["risk.double", "risk._twice"])], "no such question"),
        (["risk.py"], [("quiz", ["risk.double", "risk.pick"])], "no such question"),
        (["risks.py"], [("quiz", ["risks.double"])], "risks.py does not have the name.* risk, "),
        (["11-risk.py"], [], "11-risk.py does not have the name of a chapter"),
        (["risk.py"], [("quiz", ["risk.double"])] * 2, "2 papers called quiz"),
    ],
)
def test_files_questions_and_papers_that_do_not_fit_stop_the_command(
    course, monkeypatch, tmp_path, files, papers, words
):
    monkeypatch.setattr(command, "load", lambda: course(files, *papers))
    monkeypatch.setattr(sys, "argv", ["homework", "--seed", SEED, str(tmp_path / "class")])
    with pytest.raises(SystemExit, match=words):
        command.main()
    assert not (tmp_path / "class").exists()
