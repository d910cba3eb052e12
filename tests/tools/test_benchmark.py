"""The benchmark's bookkeeping. Nothing here depends on how long anything takes."""

import re

import cvxpy as cp
import pytest

from farmlib.twostage import Scenario, TwoStageLP, from_cvxpy
from tools.benchmark import __main__ as benchmark
from tools.benchmark import classic, problems, sample, sections, twostage


def test_a_run_rewrites_its_own_table_and_nothing_else(tmp_path, monkeypatch):
    before = benchmark.PAGE.read_text(encoding="utf-8")
    page = tmp_path / "benchmark.md"
    page.write_text(before, encoding="utf-8")
    monkeypatch.setattr(benchmark, "PAGE", page)
    monkeypatch.setitem(benchmark.SECTIONS, "exact", lambda scale: [{"a": "1"}, {"b": "2"}])
    benchmark.main(["exact"])
    after = page.read_text(encoding="utf-8")
    assert "| a | b |\n| --- | --- |\n| 1 |  |\n|  | 2 |" in after
    assert benchmark.machine() in after
    for section in ("exact", "machines"):
        before, after = (benchmark.rewritten(text, section, "") for text in (before, after))
    assert after == before


def test_each_machine_is_named_once_with_the_tables_that_it_last_measured():
    page = "<!-- begin machines --><!-- end machines -->"
    for record in [
        ("exact", "2001-01-01", "Old: slow"),
        ("milp", "2001-01-01", "Old: slow"),
        ("l_shaped", "2001-01-01", "Old: slow"),
        ("book", "2002-02-02", "Old: slow"),
        ("milp", "2003-03-03", "New"),
    ]:
        page = benchmark.with_record(page, *record)
    assert page.splitlines()[2:-2] == [
        "- Old: slow",
        "  - 2001-01-01: `exact`, `l_shaped`",
        "  - 2002-02-02: `book`",
        "- New",
        "  - 2003-03-03: `milp`",
    ]


def test_the_page_has_a_place_for_every_section():
    page = benchmark.PAGE.read_text(encoding="utf-8")
    for name in (*benchmark.SECTIONS, "classics"):
        assert "a new table" in benchmark.rewritten(page, name, "a new table")
    with pytest.raises(SystemExit, match="markers"):
        benchmark.rewritten(page, "no such section", "")


def test_a_wrong_answer_stops_the_run():
    with pytest.raises(SystemExit, match="The MILP gave"):
        sections.require_equal("The MILP", 617.0, 617.01)


def test_sampled_scenarios_are_all_different():
    table = sample.sampled_case(500, own_shares=True).scenarios
    assert table[["weather_factor", "price", "applied_sidedress"]].nunique().tolist() == [500] * 3


def test_the_network_is_of_the_size_that_the_page_gives():
    (one, other) = problems.network(2).scenarios
    assert one.W.shape == (528, 1248) and one.W is other.W and (one.h != other.h).any()


def test_a_folder_on_the_command_line_is_printed_and_leaves_the_page_alone(tmp_path, capsys):
    before = benchmark.PAGE.read_bytes()
    benchmark.main(["--smps", f"{problems.load('farmer:3').write_smps(tmp_path / 'farm')}:5"])
    assert re.search(r"\| farm:5 \| .* MB( \| [\d.e+]+×.*?){3} \|", capsys.readouterr().out)
    assert benchmark.PAGE.read_bytes() == before


def test_the_section_on_samples_makes_its_three_comparisons():
    rows = benchmark.SECTIONS["from_samples"](sections.QUICK)
    assert [float(row["Ratio"].rstrip("×")) > 0 for row in rows] == [True] * 3


def test_a_peer_with_a_wrong_answer_is_marked():
    direct, found = {"seconds": 2, "objective": 10}, {"seconds": 1, "objective": 11}
    assert twostage._cell("mpi-sppy", found, direct) == "0.5×, wrong"
    with pytest.raises(SystemExit, match="l_shaped gave 11"):
        twostage._cell("l_shaped", found, direct)


@pytest.mark.parametrize("kind", ["battery", "facilities", "assignment"])
def test_the_methods_agree_on_each_problem_that_the_benchmark_makes_up(kind):
    problem = problems.load(f"{kind}:1")
    found = problem.l_shaped("multiple", trust_region=True)
    assert found.objective == pytest.approx(problem.extensive_form().objective)


def test_a_method_that_runs_out_of_time_is_marked(monkeypatch):
    assert "unsolved" not in str(twostage.compare("farmer:3"))
    monkeypatch.setattr(twostage, "METHOD_SECONDS", 0)
    assert twostage.compare("farmer:3")["single"].startswith("unsolved at ")


def test_an_interval_by_hand():
    """The standard error is 1000 / sqrt(3), and Student's t on 2 degrees of freedom is 4.3027."""
    assert classic.interval([1000, 2000, 3000], 0) == "2,000 ± 2,484"


def test_the_classic_experiment_brackets_a_known_optimum(tmp_path, monkeypatch):
    """Stock costs 1 and a shortfall 3. Demand is 10 or 20, so 20 is best, and always costs 20."""
    days = [Scenario(0.5, q=[3], T=[[-1]], W=[[-1]], h=[-demand]) for demand in (10, 20)]
    TwoStageLP(c=[1], scenarios=days).write_smps(tmp_path / "shop")
    page = tmp_path / "benchmark.md"
    page.write_text(benchmark.PAGE.read_text(encoding="utf-8"), encoding="utf-8")
    monkeypatch.setattr(benchmark, "PAGE", page)
    shop = classic.Classic("shop", 200, 50, "low", "high", 1)
    monkeypatch.setattr(classic, "CLASSICS", {"Shop": shop})
    with pytest.warns(UserWarning, match="all alike"):
        benchmark.main(["--classics", str(tmp_path)])
    row = "| Shop | 200 | 20.0 ± 0.0 | low | 20.0 ± 0.0 | high | 0.00 |"
    assert row in page.read_text(encoding="utf-8")
    assert str(tmp_path) not in page.read_text(encoding="utf-8")

    monkeypatch.setattr(benchmark, "SECTIONS", {"exact": lambda scale: [{"a": "1"}]})
    benchmark.main([])
    assert row in page.read_text(encoding="utf-8")


def test_a_missing_classic_is_named_before_any_work(tmp_path):
    (tmp_path / "ssn").mkdir()
    with pytest.raises(SystemExit, match=r"each of: lands_1e6, 20term, storm\."):
        classic.classics(sections.FULL, tmp_path)


def test_a_problem_that_a_method_does_not_take_is_marked_as_refused(tmp_path):
    acres, loads = cp.Variable(bounds=[0, 3]), cp.Variable(integer=True)
    year = cp.Problem(cp.Minimize(loads - acres), [loads >= acres])
    folder = str(from_cvxpy([acres], [(1, year)]).write_smps(tmp_path))
    assert twostage.run("l_shaped", folder, folder) == "refused"
