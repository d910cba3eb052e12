"""The table of the paper's results, the comparison, and the calibration of the paper-* cases."""

import brute
import numpy as np
import pandas as pd
import pytest

import farmlib as fl
from farmlib import paper
from farmlib.farm.case import FARM
from tools.calibration import fit as calibration_fit
from tools.calibration import inputs
from tools.calibration import paper as calibrate
from tools.calibration import split as calibration_split

RESULTS = paper.results()
USABLE = RESULTS[RESULTS.group != ""]


def rows(query):
    return RESULTS.query(query)


@pytest.fixture(scope="module")
def cases():
    return [fl.load_case(f"paper-{rotation}") for rotation in inputs.ROTATIONS]


@pytest.fixture(scope="module")
def comparison(cases):
    return paper.compare(*cases)


def test_the_table_obeys_the_papers_own_arithmetic():
    """A mistyped figure would break one of the sums by which the paper's figures are related."""
    table_2 = rows("where == 'Table 2'").groupby("quantity").paper.apply(np.array)
    gaps = 100 * (1 - table_2["profit"] / table_2["best_profit"])
    assert list(gaps) == pytest.approx(list(table_2["gap"]), abs=0.005)
    assert list(table_2["heuristic_rate"]) == list(rows("quantity == 'profit'")["at"])

    printed = RESULTS.groupby(["quantity", "rotation"]).paper.first()
    corn, soy = (
        printed["best_profit", rotation]
        - rows(f"quantity == 'forgone' and rotation == '{rotation}'").set_index("at").paper
        for rotation in inputs.ROTATIONS
    )
    assert corn[0] == pytest.approx(soy[0], abs=0.05)  # one guarantee in both rotations
    assert (corn[0] - corn[46]) / 46 == pytest.approx(0.40)
    assert corn.min() == pytest.approx(printed["lowest_profit", "corn-corn"], abs=0.1)


def test_the_roles_are_the_seeded_draw():
    aside = USABLE.role == "set aside"
    assert set(USABLE.group[aside]) == calibration_split.set_aside(RESULTS)
    assert set(USABLE.role[~aside]) == {"fitted"}
    assert aside.mean() >= 0.25
    assert USABLE.group[aside].nunique() >= USABLE.group.nunique() / 4
    assert not set(USABLE.group[aside]) & set(USABLE.group[~aside])


def test_the_fit_cannot_see_what_was_set_aside():
    def misfits(role):
        changed = RESULTS.copy()
        pick = (changed.role == role) & (changed.unit == "$/acre")
        changed.loc[pick, "paper"] += 10
        return calibration_fit.FittedResults(changed).misfits(inputs.starting_values())

    assert np.array_equal(misfits("set aside"), misfits("no such role"))
    assert not np.array_equal(misfits("fitted"), misfits("no such role"))


@pytest.mark.parametrize("seed", range(3))
def test_the_fits_quick_arithmetic_is_farmlibs(seed):
    rng, values = np.random.default_rng(seed), {}
    for name, unknown in inputs.UNKNOWNS.items():
        drawn = rng.uniform(inputs.column("low", [name]), inputs.column("high", [name]))
        values[name] = drawn.round(unknown.places or 2)
    for rotation, farm in calibration_fit.profit_tables(values).items():
        case = calibrate.build_case(values, rotation)
        assert case.response.is_concave
        table = fl.profit_table(case).expected_profit.to_numpy().reshape(241, 4, 17)
        # The case's premiums are rounded to a cent, and its response to seven places.
        assert np.abs(table.transpose(1, 2, 0) - farm.baseline).max() < 0.007


def test_the_fit_recovers_inputs_from_their_own_results():
    truth = inputs.starting_values() | {"max_yield": np.r_[180.0], "average_yield": np.r_[170.0]}
    pair = [calibrate.build_case(truth, rotation) for rotation in inputs.ROTATIONS]
    some = rows("role == 'fitted' and quantity in ('profit', 'lowest_profit')")
    anchors = rows("quantity == 'best_rate'")
    made = pd.concat([some.assign(paper=paper.compare(*pair, rows=some).ours), anchors])
    target = calibration_fit.FittedResults(made)
    target.rows = target.rows[: len(some)]  # the best rates are for reference only
    free = ["max_yield", "average_yield"]
    _, found = calibration_fit.fit(target, inputs.starting_values(), free)
    assert [found[name].item() for name in free] == pytest.approx([180, 170], abs=0.02)


def test_compare_agrees_with_brute_force_on_another_case(tiny):
    other = tiny.replace(nitrogen_price=0.7)
    table = paper.compare(tiny, other, rows=rows("premiums == 'baseline' and role != 'not used'"))
    for rotation, case in zip(inputs.ROTATIONS, (tiny, other), strict=True):
        scenarios = case.scenarios.to_dict("records")
        plans = pd.DataFrame(
            (t, i, kind, brute.profit(case, t, i, kind, level, scenarios))
            for t in range(int(case.response.t_max) + 1)
            for i in brute.TIMINGS
            for kind, level, _ in brute.policies(case)
        ).set_axis(["rate", "timing", "insurance", "profit"], axis=1)
        plans["profit"] = plans.profit.round(8)
        curve = plans.loc[plans.groupby("rate").profit.idxmax()].set_index("rate")
        bare = plans[plans.insurance == "none"].groupby("rate").profit.max()
        expected = {
            "best_rate": curve.profit.idxmax(),
            "best_profit": curve.profit.max(),
            "lowest_profit": curve.profit.min(),
            "lowest_uninsured": bare.min(),
            "best_uninsured": bare.max(),
            "fall_rate": plans.rate[plans[plans.timing == "fall"].profit.idxmax()],
            "fall_ends": curve.index[curve.timing != "fall"][0],
            "revenue_ends": curve.index[curve.insurance == "revenue"][-1],
        }
        mine = table[table.rotation == rotation]
        assert dict(mine.groupby("quantity").ours.first()[list(expected)]) == pytest.approx(
            expected
        )
        forgone = mine[mine.quantity == "forgone"]
        lost = curve.profit.max() - curve.profit[forgone["at"]].to_numpy()
        assert list(forgone.difference) == pytest.approx(list(lost - forgone.paper), abs=1e-6)


def test_a_holder_of_the_supplement_brings_their_own_high_premiums(tiny, tmp_path):
    case = fl.load_case(fl.new_case(tmp_path / "authors.toml", like="tiny"))
    dear, free = (paper.high_premiums(tiny, factor) for factor in (1000, 0))
    asked = rows("premiums == 'high' and quantity in ('best_policy', 'insurance_ends')")
    table = paper.compare(case, case, high=(dear, free), rows=asked)
    ours = table.set_index(["rotation", "quantity"]).ours
    assert ours["corn-corn", "best_policy"] == "no insurance"
    assert ours["soybean-corn", "best_policy"] == "revenue 85%"
    assert ours["soybean-corn", "insurance_ends"] == tiny.response.t_max


def test_what_a_case_cannot_give_is_a_miss_with_a_reason(tiny):
    bare = tiny.replace(
        coverage=[], yield_premium=[], revenue_premium=[], response=fl.Response((0, 150), (0.5, 1))
    )
    table = paper.compare(bare, bare)
    corn = table[table.rotation == "corn-corn"].groupby("quantity").last(skipna=False)
    for quantity, reason in (("revenue_ends", "no such point"), ("forgone", "past the end")):
        assert np.isnan(corn.ours[quantity]) and not corn.agrees[quantity]
        assert reason in corn.note[quantity]
    assert np.isnan(paper.errors(table).rms["fitted", "$/acre"])


def test_errors_by_hand():
    table = pd.DataFrame(
        {
            "role": ["fitted", "fitted", "fitted", "set aside", "not comparable"],
            "unit": ["$/acre", "$/acre", "words", "$/acre", "s"],
            "difference": [1, -7, np.nan, 2, np.nan],
            "agrees": pd.array([True, False, False, None, None], "boolean"),
        }
    )
    errors = paper.errors(table)
    assert list(errors.loc["fitted", "$/acre"]) == [2, 5, 7, 1]
    assert list(errors.misses) == [1, 1, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: paper.compare("paper-corn-corn", c), "needs a Case"),
        (lambda c: paper.compare(c, c, high=c), "two cases"),
        (lambda c: paper.compare(c, c, rows=RESULTS[["paper"]]), "rows of results"),
        (lambda c: paper.high_premiums(c, -1), "0 or more"),
    ],
)
def test_bad_input_is_named(tiny, call, message):
    with pytest.raises(fl.CaseError, match=message):
        call(tiny)


def test_the_reconstruction_misses_just_what_the_appendix_says(comparison):
    missed = comparison[~comparison.agrees.fillna(True)]
    assert set(
        zip(missed.role, missed.rotation, missed.premiums, missed.quantity, strict=True)
    ) == {
        ("fitted", "corn-corn", "high", "rate_change"),
        ("fitted", "soybean-corn", "high", "rate_change"),
        ("set aside", "corn-corn", "high", "best_policy"),
        ("set aside", "corn-corn", "high", "insurance_ends"),
        ("set aside", "soybean-corn", "high", "insurance_ends"),
        ("set aside", "soybean-corn", "baseline", "policy_order"),
    }
    assert (comparison.ours.isna() == (comparison.role == "not comparable")).all()


def test_the_heuristic_follows_table_2(comparison):
    """No fit aimed at these rates. The limits record how close they came: they were not aims."""
    table = comparison[comparison.quantity == "heuristic_rate"].set_index("at")
    assert set(table.role) == {"not used"}
    off, rate = table.difference, table.ours.astype(float)
    assert off.abs().max() < 7
    assert rate.loc[3:5].is_monotonic_increasing and rate.loc[6:10].is_monotonic_increasing
    assert rate.loc[3:5].min() > 205 > rate.loc[6:10].max()  # the paper's drops at six pieces too


def test_table_2_needs_the_corner_for_few_pieces_but_not_for_six(cases):
    corn, printed = cases[0], rows("quantity == 'heuristic_rate'").set_index("at").paper
    for pieces in (3, 4, 5, 6):
        lowered = corn.replace(response=fl.fit_response(corn.response, pieces))
        with_corner, without = (
            abs(plan.rate - printed.loc[pieces])
            for plan in (fl.heuristic(corn, pieces), fl.heuristic(lowered))
        )
        assert (2 * with_corner < without) if pieces < 6 else (with_corner == without < 1)


def test_the_appendix_counts_the_unknowns_and_the_results():
    def unknowns(*shapes):
        return sum(np.size(u.start) for u in inputs.UNKNOWNS.values() if u.shape in ("", *shapes))

    chosen = paper.trials().query("chosen")["shape"].iloc[0]
    assert (unknowns(), unknowns(chosen), len(rows("role == 'fitted'"))) == (36, 54, 52)


@pytest.mark.parametrize("role", ["fitted", "set aside"])
def test_the_record_of_trials_is_true_of_the_files(comparison, role):
    trials = paper.trials().query("role == @role").set_index("shape")
    errors, chosen = paper.errors(comparison).loc[role], trials[trials.chosen].iloc[0]
    assert chosen["rms $/acre"] == pytest.approx(errors.rms["$/acre"], abs=0.005)
    assert chosen["rms lb/acre"] == pytest.approx(errors.rms["lb/acre"], abs=0.05)
    assert chosen.misses == errors.misses.sum()
    start = calibrate.score(inputs.starting_values(), role)
    assert dict(trials.loc["start", list(start)]) == start


def test_the_cases_are_plausible_and_say_what_they_are(cases):
    for case in cases:
        assert "reconstruction" in case.name
        given = {*FARM, *case.marginals, "timing_factor", "response", "coverage"}
        for key in given | {"yield_premium", "revenue_premium"}:
            assert any(w in case.sources[key] for w in ("printed", "public", "fitted", "assumed"))
        assert [len(table) for table in case.marginals.values()] == [4, 4, 4, 2, 6]
        assert case.nitrogen_price == 0.40
        assert (np.diff([case.yield_premium, case.revenue_premium]) > 0).all()
        assert (np.array(case.revenue_premium) > case.yield_premium).all()
        assert case.response.rate == tuple(range(241)) and max(case.response.fraction) == 1
        assert case.response.is_concave
        assert all(fl.fit_response(case.response, n).is_concave for n in range(1, 11))
    corn, soy = cases
    assert corn.replace(name=soy.name, response=soy.response) == soy
