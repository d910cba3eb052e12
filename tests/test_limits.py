"""Input that is endless, very deep or very wide is refused by name, without being read whole."""

import itertools

import cvxpy as cp
import pytest

import farmlib as fl
from farmlib.exercises import reading
from farmlib.tables import finding, headings


def endless_scenarios(case):
    x = cp.Variable(nonneg=True)
    fl.twostage.from_cvxpy([x], itertools.repeat((0.5, cp.Problem(cp.Minimize(x)))))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda case: fl.solve(case, rates=range(10**12)), "rates has more than 5,000,000"),
        (lambda case: fl.profit_curve(case, itertools.repeat(1)), "rates has more than 5,000,000"),
        (lambda case: fl.nitrate(range(10**12)), "rate has more than 5,000,000"),
        (lambda case: reading.numbers(range(10**12), 1), "answer has more than 5,000,000"),
        (lambda case: fl.read_scenarios(itertools.repeat({})), "more than 1,000,000"),
        (lambda case: fl.risk.cvar(range(10**12), [1], 0.1), "profit has more than 5,000,000"),
        (lambda case: fl.formulations.compare(case, itertools.repeat("")), "rungs has more than"),
        (lambda case: fl.twostage.TwoStageLP(c=[1], scenarios=itertools.repeat(0)), "5,000,000"),
        (lambda case: fl.widgets.Choice("Year", itertools.count()), "'Year' has more than"),
        (endless_scenarios, "first 5 probabilities sum to 2.5"),
    ],
)
def test_an_endless_argument(tiny, call, words):
    with pytest.raises(fl.CaseError, match=words):
        call(tiny)


DEEP = {
    "heading": "[sources" + ".a" * 200_000 + "]",
    "key": "a . " * 200_000 + "a = 1",
    "quoted key": "'a.b'.\"c\"." * 2000 + "a = 1",
    "list": "a = " + "[" * 5000 + "]" * 5000,
    "shorter list": "a = " + "[" * 150 + "]" * 150,
    "inline tables": "a = " + ("{" + "a." * 50 + "a = ") * 50 + "1" + "}" * 50,
}


@pytest.mark.parametrize("line", DEEP.values(), ids=DEEP)
def test_deep_nesting_in_a_case_file(tiny, tmp_path, line):
    path = fl.save_case(tiny, tmp_path / "farm.toml")
    path.write_text(f"{path.read_text()}\n{line}\n")
    with pytest.raises(fl.CaseError, match="farm.toml.*nested more than 100 deep"):
        fl.load_case(path)


def test_dots_in_text_or_a_comment_are_not_nesting(tiny, tmp_path):
    dots = "a." * 200
    case = tiny.replace(name=f'"{dots}', sources={dots: f"{dots}\n{dots}"})
    path = fl.save_case(case, tmp_path / "farm.toml")
    path.write_text(f"# {dots}\n{path.read_text()}")
    assert fl.load_case(path) == case


def test_the_search_for_a_header_does_not_weigh_each_cell_of_a_wide_table(tmp_path, monkeypatch):
    calls = []
    for module, name in itertools.product((finding, headings), ("tidy", "is_value", "is_empty")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda cell, real=real: calls.append(1) or real(cell))
    rows, width = 100, 2000
    (tmp_path / "wide.csv").write_text((",".join(["word"] * width) + "\n") * rows)
    with pytest.raises(fl.CaseError, match="none of the columns.* and 1975 more"):
        fl.read_scenarios(tmp_path / "wide.csv")
    assert len(calls) < rows * width / 4
