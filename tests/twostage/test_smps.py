"""SMPS files: small ones worked by hand or by HiGHS's own reader, faults, and a fuzz."""

import contextlib
import gzip
import math
import random
import textwrap
import warnings
from statistics import NormalDist

import cvxpy as cp
import highspy
import numpy as np
import pytest
from scipy import sparse
from smps_shop import (
    BLOCKS,
    CORE,
    EXPLICIT,
    INDEP,
    SCENARIOS,
    SHOP,
    TIME,
    ending,
    optimum,
    saved,
    stoch,
)

import farmlib as fl
from farmlib.twostage import Scenario, TwoStageLP, from_cvxpy, read_smps, textbook_farmer


def by_highs(core):
    copy = core.parent.with_name(f"{core.parent.name}-copy.mps")
    copy.write_bytes(core.read_bytes())
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(copy)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


SAME_SHOP = {
    "INDEP": {},
    "BLOCKS": {"sto": BLOCKS},
    "SCENARIOS": {"sto": SCENARIOS},
    "explicit periods": {"tim": EXPLICIT},
    "unordered periods": {"tim": EXPLICIT.replace("EXPLICIT", "UNORDERED")},
    "PERIODS LP": {"tim": TIME.replace("PERIODS", "PERIODS LP")},
    "objective starts a period": {"tim": TIME.replace("CAP ", "COST")},
    "both periods start at one row": {"tim": TIME.replace("STOCK", "CAP")},
    "no period": {"sto": INDEP.replace("LATER", "")},
    "period named otherwise": {"sto": BLOCKS.replace("LATER", "STAGE-2")},
    "no DISCRETE": {"sto": SCENARIOS.replace(" DISCRETE", "")},
    "REPLACE": {"sto": SCENARIOS.replace("DISCRETE", "DISCRETE REPLACE")},
    "NAME for STOCH": {"sto": INDEP.replace("STOCH", "NAME")},
    "bare titles": {key: text.replace("SHOP", "") for key, text in SHOP.items()},
    "rhs for the set's name": {"sto": INDEP.replace(" B ", " rhs ")},
    "RHS1 for the set's name": {"sto": INDEP.replace(" B ", " RHS1 ")},
    "set named on the heading": {"cor": CORE.replace("RHS", "RHS B")},
    "set with no name": {"cor": CORE.replace(" B ", " "), "sto": INDEP.replace(" B ", " RHS ")},
    "empty sections": {"cor": ending("RANGES;BOUNDS")},
    "a spare N row": {
        "cor": CORE.replace(" L  CAP", " N  SPARE\n L  CAP").replace("RHS", " SELL SPARE 9\nRHS")
    },
    "OBJNAME": {"cor": CORE.replace("ROWS", "OBJNAME\n COST\nROWS\n N  SPARE")},
    "Fortran numbers": {"sto": INDEP.replace("10.0", ".1D+02").replace("20.0", "+2.E1")},
    "comments": {"cor": "* é\n" + CORE.replace("-1.0", "-1.0 $ a remark\n*\n") + "* end\n"},
    "remarks": {
        "cor": "$top\n" + CORE.replace("-1.0", "-1.0 $a remark").replace("ROWS", "ROWS $all"),
        "tim": TIME.replace("NOW", "NOW $first"),
        "sto": INDEP.replace("0.5", "0.5 $even"),
    },
    "names that start with $": {
        key: text.replace("DEMAND", "$D").replace("SELL", "$S").replace("LATER", "$L")
        for key, text in SHOP.items()
    },
    "MIN at the margin": {"cor": CORE.replace("ROWS", "OBJSENSE\nMIN\nROWS")},
    "a set for each bound": {"cor": ending("BOUNDS; LO A BUY 1; UP Z BUY 25; UP C SELL 40")},
    "branch at the first period": {
        "sto": stoch(
            "SCENARIOS; SC A 'ROOT' .5 NOW; B CAP 30 DEMAND 10; SC C A .5 LATER; B DEMAND 20"
        )
    },
    "SCIP's bound on a scenario": {"sto": SCENARIOS.replace("LATER", "LATER -99.0")},
}


@pytest.mark.parametrize("texts", SAME_SHOP.values(), ids=SAME_SHOP)
def test_ways_to_write_one_problem(tmp_path, texts):
    result = read_smps(saved(tmp_path, **texts)).extensive_form()
    assert result.objective == pytest.approx(-25)
    assert result.values == {"BUY": pytest.approx(20)}


TYPINGS = {
    "lower case": str.lower,
    "tabs": lambda text: text.replace("    ", "\t"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "padded lines": lambda text: text.replace("\n", "  \t\n\n"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "indented": lambda text: textwrap.indent("* a comment\n" + text, "  "),
    "gzipped": lambda text: gzip.compress(text.encode()),
    "DOS end of file": lambda text: text + "\x1a",
}


@pytest.mark.parametrize("typed", TYPINGS.values(), ids=TYPINGS)
@pytest.mark.parametrize("sto", [INDEP, BLOCKS, SCENARIOS], ids=["INDEP", "BLOCKS", "SCENARIOS"])
def test_ways_to_type_it(tmp_path, typed, sto):
    texts = {key: typed(text) for key, text in (SHOP | {"sto": sto}).items()}
    assert optimum(saved(tmp_path, **texts)) == pytest.approx(-25)


# Where it is not random, demand is 12.
RANDOM = {
    "nothing": ("SCENARIOS; SC A ROOT 1", 12 - 36),
    "price": ("INDEP; SELL COST -2 .5; SELL COST -6 .5", 12 - 4 * 12),
    "first-stage cost": ("INDEP; BUY COST 1 .5; BUY COST 2 .5", 1.5 * 12 - 36),
    "constant": ("INDEP; B COST 2 .5; B COST 4 .5", -24 - 3),
    "T": ("INDEP; BUY STOCK -1 .5; BUY STOCK -.5 .5", 12 - 3 * 9),
    "W": ("INDEP; SELL DEMAND 1 .5; SELL DEMAND 2 .5", 12 - 3 * 9),
    "entry that the core lacks": ("INDEP; BUY DEMAND 0 .5; BUY DEMAND .5 .5", 8 - 3 * 8),
    "UP": ("INDEP; UP BND SELL 4 LATER .5; UP BND SELL 8 LATER .5", 8 - 3 * 6),
    "LO": ("INDEP; LO BND SELL 0 .5; LO BND SELL 5 .5; SELL COST 1 1", 5 + 2.5),
    "FX": ("BLOCKS; BL F .9; FX BND SELL 2; BL F .1; FX BND SELL 9", 9 - 3 * 2.7),
    "range": ("INDEP; RANGES DEMAND 2 .5; RANGES DEMAND 6 .5; SELL COST 1 1", 10 + 8),
    "ADD": ("INDEP DISCRETE ADD; B DEMAND -2 .5; B DEMAND 8 .5", -25),
    "MULTIPLY": ("BLOCKS DISCRETE MULTIPLY; BL D .5; B DEMAND .5; BL D .5; B DEMAND 2", 24 - 45),
    "independent": (
        "INDEP; B DEMAND 10 .5; B DEMAND 20 .5;"
        "BLOCKS; BL P .5; SELL COST -2; BL P .5; SELL COST -6",
        20 - 4 * 15,
    ),
    "block keeps its first outcome": (
        "BLOCKS; BL D .5; B DEMAND 10; SELL COST -4; BL D .5; B DEMAND 20",
        20 - 4 * 15,
    ),
    "scenario keeps its parent's": (
        "SCENARIOS; SC A ROOT .5; B DEMAND 10; SELL COST -4; SC C A .5; B DEMAND 20",
        20 - 4 * 15,
    ),
    "scenario keeps the core's": (
        "SCENARIOS; SC A ROOT .5; B DEMAND 10; SELL COST -4; SC C ROOT .5; B DEMAND 20",
        20 - (40 + 60) / 2,
    ),
}


@pytest.mark.parametrize(("text", "cost"), RANDOM.values(), ids=RANDOM)
def test_each_kind_of_random_number_is_read_and_written(tmp_path, text, cost):
    problem = read_smps(saved(tmp_path / "given", sto=stoch(text)))
    assert problem.extensive_form().objective == pytest.approx(cost)
    assert optimum(problem.write_smps(tmp_path / "written")) == pytest.approx(cost)


def check_span(folder, column, ends, kind="N", rest="", is_marked=False):
    """Push one column each way, inside a box of 99.5, and have HiGHS's reader do the same."""
    for cost, end in zip((1, -1), ends, strict=True):
        own = f" {column} COST {cost} BELOW 1; {column} ABOVE 1 R 1"
        own = f" M 'MARKER' 'INTORG';{own}; M 'MARKER' 'INTEND'" if is_marked else own
        columns = f"{own}; Y LAST 1" if column == "X" else f" X LAST 1;{own}"
        core = (
            f"NAME;ROWS; N COST; G BELOW; L ABOVE; {kind} R; L LAST;COLUMNS;{columns};RHS;"
            f" B BELOW -99.5 ABOVE 99.5; B LAST 500{' R 10' * (kind != 'N')};{rest}ENDATA;"
        )
        time = f"TIME;PERIODS; X COST A; Y {'LAST' if column == 'X' else 'BELOW'} Z;ENDATA"
        texts = {"cor": core.replace(";", "\n"), "tim": time.replace(";", "\n")}
        problem = read_smps(saved(folder / "given", **texts, sto=stoch("SCENARIOS; SC A ROOT 1")))
        assert problem.extensive_form().objective == pytest.approx(cost * end)
        if f"BOUNDS; UP BND {column} -" not in rest:  # HiGHS keeps the lower bound at 0 there
            assert by_highs(folder / "given/shop.cor") == pytest.approx(cost * end)
        written = problem.write_smps(folder / "written", overwrite=True)
        assert optimum(written) == pytest.approx(cost * end)
        assert by_highs(written / "problem.cor") == pytest.approx(cost * end)


either_stage = pytest.mark.parametrize("column", "XY")


@either_stage
@pytest.mark.parametrize(
    ("kind", "width", "ends"),
    [
        ("L", 4, (6, 10)),
        ("L", -4, (6, 10)),
        ("G", 4, (10, 14)),
        ("G", -4, (10, 14)),
        ("E", 4, (10, 14)),
        ("E", -4, (6, 10)),
        ("G", 0, (10, 10)),
    ],
)
def test_ranges(tmp_path, column, kind, width, ends):
    check_span(tmp_path, column, ends, kind, f"RANGES; RNG R {width};")


@either_stage
@pytest.mark.parametrize(
    ("bounds", "is_marked", "ends"),
    [
        ("UP 4.5", False, (0, 4.5)),
        ("UP -4.5", False, (-99.5, -4.5)),
        ("LO -7,UP -4.5", False, (-7, -4.5)),
        ("LO -2.5", False, (-2.5, 99.5)),
        ("LO -1e30", False, (-99.5, 99.5)),
        ("FX 2.5", False, (2.5, 2.5)),
        ("FR", False, (-99.5, 99.5)),
        ("MI", False, (-99.5, 99.5)),
        ("PL", False, (0, 99.5)),
        ("BV", False, (0, 1)),
        ("BV 0.0", True, (0, 1)),
        ("LI 2", False, (2, 99)),
        ("UI 1e+30", False, (0, 99)),
        ("", True, (0, 1)),
        ("PL", True, (0, 99)),
        ("UP 7", True, (0, 7)),
    ],
)
def test_bounds_and_markers(tmp_path, column, bounds, is_marked, ends):
    lines = "".join(f" {b[:2]} BND {column}{b[2:]};" for b in bounds.split(",") if b)
    check_span(tmp_path, column, ends, rest=f"BOUNDS;{lines}", is_marked=is_marked)


@pytest.mark.parametrize("sense", ["OBJSENSE MAX", "OBJSENSE\n    MAXIMIZE"])
def test_a_maximum_with_a_constant(tmp_path, sense):
    core = ending(" B COST 5").replace("ROWS", f"{sense}\nROWS")
    core = core.replace("COST      1.0", "COST -1").replace("-3.0", "3")
    problem = read_smps(saved(tmp_path / "given", cor=core))
    assert problem.extensive_form().objective == pytest.approx(25 - 5)
    assert optimum(problem.write_smps(tmp_path / "written")) == pytest.approx(25 - 5)


PROFIT = CORE.replace("COST      1.0", "COST -1").replace("-3.0", "3")
SENSES = {
    "PuLP": ("*SENSE:Maximize\n" + PROFIT, 25, "is maximised, with the costs as written"),
    "lp_solve, which negates": ("*<meta origsense='MAX'>\n" + CORE, -25, "is minimised.*OBJSENSE"),
    "in words": ("* Maximise the profit\n" + PROFIT, -30, "is minimised.*OBJSENSE"),
    "in the title": (PROFIT.replace("SHOP", "SHOP (MAX)"), -30, "is minimised.*OBJSENSE"),
    "against MAX": ("*SENSE:Minimize\nOBJSENSE MAX\n" + PROFIT, 25, "maximised, as OBJSENSE"),
    "against MIN": ("*SENSE:Maximize\nOBJSENSE MIN\n" + CORE, -25, "minimised, as OBJSENSE"),
}


@pytest.mark.parametrize(("core", "best", "words"), SENSES.values(), ids=SENSES)
def test_a_sense_outside_objsense_gets_a_warning(tmp_path, core, best, words):
    with pytest.warns(fl.CaseWarning, match=f"shop.cor says .*{words}"):
        assert optimum(saved(tmp_path, cor=core)) == pytest.approx(best)


@pytest.mark.filterwarnings("error")
def test_a_sense_that_is_not_in_doubt_gets_none(tmp_path):
    assert optimum(saved(tmp_path, cor="*SENSE:Minimize\n" + CORE)) == pytest.approx(-25)
    problem = read_smps(saved(tmp_path, cor="*SENSE:Maximize\nOBJSENSE MAX\n" + PROFIT))
    core = problem.write_smps(tmp_path / "written") / "problem.cor"
    assert optimum(core) == pytest.approx(25)
    core.write_text(textwrap.indent(core.read_text().replace("\n", " \n"), " "))
    assert optimum(core) == pytest.approx(25)


MARKED = CORE.replace("    SELL      COST", " M 'MARKER' 'INTORG'\n SELL COST")
RANDOM_BOUNDS = {
    "mpi-sppy's UP": (ending("BOUNDS; UP BND SELL 9"), "SELL BND 4", "SELL BND 8", 8 - 3 * 6),
    "mpi-sppy's FX": (ending("BOUNDS; FX BND SELL 1"), "SELL BND 0", "SELL BND 8", 8 - 3 * 4),
    "mpi-sppy's LO": (ending("BOUNDS; LO BND SELL 1"), "SELL BND 4", "SELL BND 8", 12 - 36),
    "a general integer": (MARKED, "LO BND SELL 0", "LO BND SELL 2", 12 - 36),
    "still binary": (MARKED, "LO BND SELL 0", "LO BND SELL 1", 1 - 3),
    "a negative UP": (CORE, "UP BND SELL -2", "UP BND SELL 4", 4 - 3 * 1),
}


@pytest.mark.parametrize(("core", "one", "two", "cost"), RANDOM_BOUNDS.values(), ids=RANDOM_BOUNDS)
def test_a_random_bound_is_read_beside_the_cores(tmp_path, core, one, two, cost):
    sto = stoch(f"SCENARIOS; SC A ROOT .5; {one}; SC C ROOT .5; {two}")
    assert optimum(saved(tmp_path, cor=core, sto=sto)) == pytest.approx(cost)


@pytest.mark.parametrize("text", ["", "INDEP DISCRETE", "SCENARIOS; SC A ROOT .5; SC C ROOT .5"])
def test_a_stoch_file_with_no_data_gets_a_warning(tmp_path, text):
    with pytest.warns(fl.CaseWarning, match="shop.sto makes no number random"):
        assert optimum(saved(tmp_path, sto=stoch(text))) == pytest.approx(12 - 36)


def test_a_distribution_may_lose_its_tails_and_no_more(tmp_path):
    def bell(reach):
        """Prices around 5, out to so many standard deviations."""
        cdf, steps = NormalDist().cdf, np.arange(0.5 - reach, reach)
        lines = (f"; SELL COST {z - 5} {cdf(z + 0.5) - cdf(z - 0.5):.9f}" for z in steps)
        return saved(tmp_path, sto=stoch("INDEP" + "".join(lines)))

    for reach in 3, 4:
        with pytest.warns(fl.CaseWarning, match="rescaled"):
            assert optimum(bell(reach)) == pytest.approx(12 - 5 * 12)
    with pytest.raises(fl.CaseError, match="sum to 0.954"):
        read_smps(bell(2))
    with pytest.raises(fl.CaseError, match="sum to 0.998"):
        read_smps(saved(tmp_path, sto=stoch("INDEP" + f"; B DEMAND 9 {1 / 768}" * 767)))


FAULTS = [
    ("tim", TIME.replace("ENDATA", " SELL DEMAND LAST\nENDATA"), 5, "3 stages .NOW, LATER, LAST"),
    ("tim", TIME.replace("SELL", "BUY"), 4, "a column of its own"),
    ("tim", TIME.replace("LATER", "NOW"), 4, "needs a name"),
    ("tim", TIME.replace("STOCK", "stock"), 4, "no row 'stock'"),
    ("tim", TIME.replace("PERIODS", "PERIODS UNORDERED"), 3, "has 3 fields"),
    ("tim", EXPLICIT.replace("    CAP       NOW\n", ""), 2, "row 'CAP' is in no period"),
    ("tim", EXPLICIT.replace("ENDATA", " BUY LATER\nENDATA"), 12, "'BUY' needs one period"),
    ("cor", ending("QUADOBJ; BUY BUY 1"), 14, "section 'QUADOBJ'"),
    ("cor", CORE + "QSECTION\n BUY BUY 1\nENDATA", 15, "'QSECTION' comes after ENDATA"),
    ("cor", CORE.replace("ENDATA\n", ""), 14, "without ENDATA"),
    ("cor", CORE.replace("    B   ", "RHS"), 13, "must start with a space"),
    ("cor", CORE.replace("    SELL", "SELL"), 10, "must start with a space"),
    ("cor", CORE.replace("DEMAND", "DE MAND"), 6, "cannot hold a space"),
    ("cor", CORE.replace("30.0", "30,5"), 13, "'30,5' is not a number"),
    ("cor", CORE.replace("30.0", "nan"), 13, "'nan' is not a number"),
    ("cor", CORE.replace("30.0", "-1e30"), 13, "nothing can meet"),
    ("cor", CORE.replace("-3.0", "1e16"), 10, "too large"),
    ("cor", CORE.replace("SELL      DEMAND", "SELL CAP"), 11, "first-stage row 'CAP'"),
    ("cor", ending(" B STOCK 1e30;RANGES; RNG STOCK 5"), 16, "range needs a finite"),
    ("cor", ending(" B CAP 31"), 14, "line 13 gave"),
    ("cor", ending(" OTHER STOCK 1"), 14, "second set"),
    ("cor", ending("BOUNDS; UP A BUY 5; UP Z BUY 6"), 16, "second set for this bound"),
    ("cor", CORE.replace("ROWS", "OBJSENSE MAX\nOBJSENSE MIN\nROWS"), 3, "says the opposite"),
    ("cor", "\\ A shop\nMinimize\n obj: BUY\nEnd\n", 1, "in LP format"),
    ("cor", "max: 3 SELL;\n", 1, "is in LP format"),
    ("cor", ending("BOUNDS; SC BND BUY 5"), 15, "bound 'SC'"),
    ("cor", ending("BOUNDS; FX BND BUY inf"), 15, "nothing can meet"),
    ("sto", INDEP.replace("DISCRETE", "NORMAL"), 2, "INDEP NORMAL"),
    ("sto", INDEP.replace("DISCRETE", "UNIFORM"), 2, "INDEP UNIFORM"),
    ("sto", BLOCKS.replace("DISCRETE", "LINTR"), 2, "BLOCKS LINTR"),
    ("sto", stoch("CHANCE; G CC DEMAND 0.9"), 2, "section 'CHANCE'"),
    ("sto", stoch("INDEP; B DEMAND 1 .5; B DEMAND 2 .4"), 3, "sum to 0.9"),
    ("sto", stoch("INDEP; B DEMAND 1 1.5; B DEMAND 2 -.5"), 3, "not from 0 to 1"),
    ("sto", stoch("INDEP; B CAP 1 1"), 3, "first stage, which cannot be random"),
    ("sto", stoch("INDEP; UP BND BUY 1 1"), 3, "first stage, which cannot be random"),
    ("sto", stoch("INDEP; SOLD DEMAND 1 1"), 3, "'SOLD'"),
    ("sto", stoch("INDEP; B DEMAND 1 LATER 1; B STOCK 1 LAST 1"), 4, "no period 'LAST'"),
    ("sto", stoch("INDEP ADD; UP BND SELL 1 1"), 3, "need finite numbers"),
    ("sto", stoch("INDEP; B DEMAND 1 1;BLOCKS; BL D 1; B DEMAND 2"), 6, "line 3 made this random"),
    ("sto", stoch("BLOCKS; B DEMAND 2"), 3, "no BL line"),
    ("sto", stoch("SCENARIOS; SC A ROOT 1 LATER ON"), 3, "'ON' is not a number"),
    ("sto", stoch("SCENARIOS; SC A Z 1"), 3, "parent 'Z'"),
    ("sto", stoch("SCENARIOS; SC A ROOT 1; B DEMAND 1; B DEMAND 2"), 5, "already been given"),
    ("sto", stoch("SCENARIOS; SC A ROOT 1; SELL BND 8"), 4, "no row 'BND'"),
]


@pytest.mark.parametrize(("suffix", "text", "line", "cause"), FAULTS, ids=[f[3] for f in FAULTS])
def test_a_fault_names_its_file_line_and_cause(tmp_path, suffix, text, line, cause):
    with pytest.raises(fl.CaseError, match=rf"shop\.{suffix}, line {line}: .*{cause}"):
        read_smps(saved(tmp_path, **{suffix: text}))


def test_an_infinite_limit_frees_a_row_unless_it_has_a_range(tmp_path):
    sto = INDEP.replace("20.0", "1e30")
    assert optimum(saved(tmp_path, sto=sto)) == pytest.approx(30 - 3 * 20)
    with pytest.raises(fl.CaseError, match="shop.sto, line 4: nothing can meet"):
        read_smps(saved(tmp_path, cor=ending("RANGES; RNG DEMAND 5"), sto=sto))


def test_a_name_with_two_meanings_is_refused(tmp_path):
    with pytest.raises(fl.CaseError, match="shop.sto, line 3: 'BUY' is both"):
        read_smps(saved(tmp_path, **{k: text.replace(" B ", " BUY ") for k, text in SHOP.items()}))


def test_rounded_probabilities_are_rescaled_with_a_warning(tmp_path):
    thirds = stoch("INDEP" + "".join(f"; B DEMAND {demand} 0.333" for demand in (10, 20, 20)))
    with pytest.warns(fl.CaseWarning, match="shop.sto, line 3: .* sum to 0.999; rescaled"):
        assert optimum(saved(tmp_path, sto=thirds)) == pytest.approx(20 - 50)


def many(outcomes):
    places = "B DEMAND", "SELL COST", "BUY STOCK"
    lines = (f"; {place} {n} {1 / outcomes}" for place in places for n in range(outcomes))
    return stoch("INDEP" + "".join(lines))


def test_too_many_scenarios_are_refused_with_the_count(tmp_path):
    with pytest.raises(fl.CaseError, match="shop.sto has 1,000,000,000 scenarios.*sample=100"):
        read_smps(saved(tmp_path, sto=many(1000)))
    with pytest.raises(fl.CaseError, match="would give 1,000,000 scenarios"):
        read_smps(tmp_path, sample=10**6)
    assert "scenarios: 7)" in repr(read_smps(tmp_path, sample=7))


@pytest.mark.parametrize("options", [{"sample": 0}, {"sample": 2.5}, {"sample": "9"}, {"seed": -1}])
def test_bad_options_are_refused(tmp_path, options):
    with pytest.raises(fl.CaseError, match=f"read_smps: {next(iter(options))} is"):
        read_smps(saved(tmp_path), **options)


def test_samples_are_seeded_independent_and_in_proportion(tmp_path):
    text = "INDEP; B DEMAND 10 .2; B DEMAND 20 .8; B DEMAND 99 0; SELL COST -2 .7; SELL COST -6 .3"
    saved(tmp_path, sto=stoch(text))

    def drawn(seed):
        blocks = read_smps(tmp_path, sample=2000, seed=seed)._blocks
        assert {block.probability for block in blocks} == {1 / 2000}
        return [(block.row_high[1], block.q[0]) for block in blocks]

    draws = drawn(1)
    assert draws == drawn(1) != drawn(2)
    chances = {(10, -2): 0.14, (10, -6): 0.06, (20, -2): 0.56, (20, -6): 0.24}
    assert {pair: draws.count(pair) / 2000 for pair in draws} == pytest.approx(chances, abs=0.03)


def test_matrices_are_sparse_and_held_once(tmp_path):
    blocks = read_smps(saved(tmp_path, sto=many(4)))._blocks
    assert len(blocks) == 64
    assert all(sparse.issparse(block.T) and sparse.issparse(block.W) for block in blocks)
    assert len({id(block.W) for block in blocks}) == 1
    assert len({id(block.T) for block in blocks}) == 4


def test_the_textbook_farmer_goes_round_twice(tmp_path):
    first = textbook_farmer()
    once = read_smps(first.write_smps(tmp_path / "once"))
    twice = read_smps(once.write_smps(tmp_path / "twice"))
    for problem in once, twice:
        result = problem.extensive_form()
        assert abs(result.objective) == pytest.approx(108_390)
        assert result.objective == pytest.approx(first.extensive_form().objective)
        assert list(result.values) == list(first.extensive_form().values)
        assert result.x == pytest.approx([170, 80, 250])


def test_shapes_and_sense_are_kept(tmp_path):
    order, sizes = cp.Variable((2, 2), nonneg=True, name="order"), np.array([[1, 2], [3, 4]])
    profits = (cp.sum(3 * cp.minimum(order, demand * sizes) - order) + 7 for demand in (10, 20))
    years = [(0.5, cp.Problem(cp.Maximize(profit))) for profit in profits]
    result = read_smps(from_cvxpy([order], years).write_smps(tmp_path)).extensive_form()
    assert result.objective == pytest.approx(25 * 10 + 7)
    assert result.values["order"] == pytest.approx(20 * sizes)


def test_any_names_are_kept(tmp_path):
    names = ["RHS", "a b", "a_b", "", "*", "$ x", "'MARKER'", "blé|", "x\nENDATA", "long" * 99]
    size = len(names)
    need = Scenario(1, q=[9], T=-np.eye(size), W=-np.zeros((size, 1)), h=-np.arange(size))
    folder = TwoStageLP(c=np.ones(size), scenarios=[need], names=names).write_smps(tmp_path / "a")
    values = read_smps(folder).extensive_form().values
    assert values == pytest.approx(dict(zip(names, range(size), strict=True)))
    assert by_highs(folder / "problem.cor") == pytest.approx(45)


def test_scenarios_of_different_sizes_are_written(tmp_path):
    small = Scenario(0.5, q=[-3], T=[[-1], [0]], W=[[1], [1]], h=[0, 10])
    large = Scenario(0.5, q=[-3, -4], T=[[-1], [0], [0]], W=[[1, 1], [1, 0], [0, 1]], h=[0, 15, 5])
    for n, scenarios in enumerate([[small, large], [large, small]]):
        folder = TwoStageLP(c=[1], scenarios=scenarios).write_smps(tmp_path / str(n))
        assert optimum(folder) == pytest.approx(20 - (30 + 65) / 2)


FULL_CORE = ending("RANGES; RNG DEMAND 50;BOUNDS; UP BND BUY 25; MI BND SELL").replace(
    "    SELL      COST",
    " M 'MARKER' 'INTORG'\n MORE COST 2 STOCK -1\n M 'MARKER' 'INTEND'\n SELL COST",
)
SEEDS = {
    "cor": [CORE, FULL_CORE],
    "tim": [TIME],
    "sto": [INDEP, BLOCKS, SCENARIOS, *(stoch(text) for text, _ in RANDOM.values())],
}
WORDS = [
    *sorted({word for texts in SEEDS.values() for text in texts for word in text.split()}),
    *"0 -0 1e30 -1e30 1e19 1e-320 1e999 inf nan 1_0 ٣ $ * ' E G FR BV LI OBJSENSE OBJNAME".split(),
    "",
    "9" * 400,
]


def mutated(rng, text):
    lines = text.split(b"\n")
    i, j = rng.randrange(len(lines)), rng.randrange(len(lines))
    words, at = lines[i].split() or [b""], rng.randrange(len(lines[i]) + 1)
    match rng.randrange(9):
        case 0:
            lines[i] = b""
        case 1:
            lines.insert(j, lines[i])
        case 2:
            lines[i], lines[j] = lines[j], lines[i]
        case 3:
            lines[i] = lines[i][:at]
        case 4:
            lines[i:] = [lines[i][:at]]
        case 5:
            lines[i] = lines[i][:at] + rng.randbytes(1) + lines[i][at + 1 :]
        case _:
            words[rng.randrange(len(words))] = rng.choice(WORDS).encode()
            lines[i] = b" " * lines[i].startswith(b" ") + b" ".join(words)
    return b"\n".join(lines)


def damaged(folder, seed):
    """The problem in some damaged files, or None if they are refused as they should be."""
    rng = random.Random(seed)
    texts = {key: rng.choice(choices).encode() for key, choices in SEEDS.items()}
    if texts["cor"] == CORE.encode() and rng.random() < 0.5:
        texts["tim"] = EXPLICIT.encode()
    for key in rng.choices(list(texts), k=rng.choice([1, 1, 2, 3])):
        texts[key] = mutated(rng, texts[key])
    with warnings.catch_warnings(action="ignore", category=fl.CaseWarning):
        try:
            return read_smps(saved(folder, **texts), sample=rng.choice([None, None, 3]))
        except fl.CaseError as error:
            assert any(str(error).startswith(str(folder / f"shop.{key}")) for key in texts), seed
            return None


def test_damaged_files_give_a_problem_or_name_the_file(tmp_path):
    problems = list(filter(None, (damaged(tmp_path, seed) for seed in range(1500))))
    assert 100 < len(problems) < 1000
    for problem in problems[:100]:
        with contextlib.suppress(fl.SolveError):
            assert math.isfinite(problem.extensive_form().objective)
