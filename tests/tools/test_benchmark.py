"""The benchmark's bookkeeping. Nothing here depends on how long anything takes."""

import re

import pytest

from tools.benchmark import __main__ as benchmark
from tools.benchmark import problems, sample, sections, twostage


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
    for name in benchmark.SECTIONS:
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
