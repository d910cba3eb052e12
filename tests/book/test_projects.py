"""The marker's figures for projects A and B, worked out again by the page's methods."""

import bisect
import functools
import re
import warnings

import numpy as np
import pytest

import farmlib as fl
from tools import ROOT

PAGE = (ROOT / "book" / "projects.md").read_text("utf-8").replace("−", "-")
RATES = range(0, 241, 10)
ROTATIONS = ("iowa-corn-corn", "iowa-soybean-corn")


def rows(start, following=0):
    """The numbers in a row of a table and in those after it, but for their first cells."""
    lines = PAGE[PAGE.index(f"\n| {start}") + 1 :].splitlines()[: following + 1]
    return [[*map(float, re.findall(r"-?\d+\.?\d*", line.split("|", 2)[2]))] for line in lines]


@functools.cache
def plans(rotation, minimum, split):
    """Every plan with a whole rate, with its expected nitrate."""
    case = fl.load_case(rotation)
    case = case.replace(timing_factor={**case.timing_factor, "split": split})
    table, years = fl.profit_table(case, insured_from=minimum), case.scenarios
    nitrate = {
        (timing, rate): np.sum(
            years.probability * fl.nitrate(np.asarray(years.get(f"applied_{timing}", 1) * rate))
        )
        for timing, rate in set(zip(table.timing, table.rate, strict=True))
    }
    table["nitrate"] = [nitrate[key] for key in zip(table.timing, table.rate, strict=True)]
    return case, table


def choices(farms, transfer):
    """Each farmer's best plan, when a rule pays her `transfer(rate)`. A tie goes to the first."""
    best = []
    for _, table in farms:
        earned = (table.expected_profit + transfer(table.rate)).to_numpy()
        best.append(table.iloc[np.argmax(earned > earned.max() - 1e-8)])
    return best


def accounts(farms, transfer):
    """The rates, then the mean nitrate, and the means for the farmers, district and insurer."""
    chosen, rows = choices(farms, transfer), []
    for (case, _), best in zip(farms, chosen, strict=True):
        coverage = None if best.insurance == "none" else best.coverage
        result = fl.evaluate(case, fl.Plan(best.rate, best.timing, best.insurance, coverage))
        paid, insurer = transfer(best.rate), result.premium - result.expected_indemnity
        rows.append([result.expected_nitrate, result.expected_profit + paid, -paid, insurer])
    return np.array([*(best.rate for best in chosen), *np.mean(rows, axis=0)])


@pytest.mark.parametrize(
    ("setting", "minimum", "split"),
    [
        ("As set", fl.MIN_INSURED_RATE, 1.1),
        ("No minimum", 0, 1.1),
        ("Split at", fl.MIN_INSURED_RATE, 1.05),
    ],
)
def test_project_a(setting, minimum, split):
    farms = [plans(rotation, minimum, split) for rotation in ROTATIONS]
    today = accounts(farms, lambda rate: 0)

    def meets(transfer):
        return np.mean([best.nitrate for best in choices(farms, transfer)]) <= 0.8 * today[2]

    def tax(cents):
        return lambda rate: -cents / 100 * rate

    def payment(dollars, cap):
        return lambda rate: dollars * (rate <= cap)

    cents = bisect.bisect(range(300), False, key=lambda cents: meets(tax(cents)))
    offers = [
        (np.floor(100 * (t.expected_profit.max() - best) + 1) / 100, cap)
        for _, t in farms
        for cap, best in t.groupby("rate").expected_profit.max().cummax().items()
    ]
    offer = min(
        (offer for offer in offers if meets(payment(*offer))),
        key=lambda offer: sum(
            payment(*offer)(best.rate) for best in choices(farms, payment(*offer))
        ),
    )
    found = rows(setting, following=2)
    assert found[0] == pytest.approx(today, abs=0.051)
    for shown, rule, transfer in zip(
        found[1:], ([cents], offer), (tax(cents), payment(*offer)), strict=True
    ):
        assert shown == pytest.approx([*rule, *accounts(farms, transfer)], abs=0.051)

    for cap in range(0, 200, 5):  # to refuse cover above a rate is never enough
        kept = [(case, t[(t.rate <= cap) | (t.insurance == "none")]) for case, t in farms]
        assert np.mean([best.nitrate for best in choices(kept, lambda rate: 0)]) > 0.8 * today[2]


def test_project_a_has_two_ties_with_no_minimum():
    farms = [plans(rotation, 0, 1.1) for rotation in ROTATIONS]
    dollars, _, *shown = rows("No minimum", following=2)[2]
    highest = int(re.search(r"Every limit from 0 to (\d+) lb", PAGE)[1])
    at_the_limit = accounts(farms, lambda rate: dollars * (rate <= highest))
    past_the_limit = accounts(farms, lambda rate: dollars * (rate <= highest + 1))
    assert at_the_limit == pytest.approx(shown, abs=0.051)
    assert past_the_limit != pytest.approx(shown, abs=0.051)

    after_corn, _ = farms[0]
    results = [
        fl.evaluate(after_corn, fl.Plan(0, timing, "revenue", 0.85)) for timing in fl.TIMINGS
    ]
    assert np.ptp([result.expected_profit for result in results]) < 1e-8
    claims = np.array([result.expected_indemnity for result in results])
    saved = (claims[0] - claims[1:]) / len(ROTATIONS)
    assert saved.min() > 0
    assert f"up to {saved.max():.0f} dollars less" in PAGE


@pytest.mark.parametrize(("column", "years"), [(0, 8), (3, 40)])
def test_project_b_on_other_histories(column, years, truth):
    case, loss, gain = fl.load_case(ROTATIONS[0]), [], []
    for seed in range(100):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fl.CaseWarning)  # a short record can look doubtful
            record = case.replace(scenarios=fl.iowa.sample(years, seed=seed + 1))
        _, profit = fl.risk.plan_profits(record, RATES, insured_from=fl.MIN_INSURED_RATE)
        ordered = np.sort(profit, axis=1)
        kept = np.diff(np.minimum(np.arange(years + 1) / years, 0.9))
        average, robust = (
            np.argmax(ordered.mean(axis=1)),
            np.argmax(0.1 * ordered[:, 0] + ordered @ kept),
        )
        loss.append(truth.max() - truth[average])
        gain.append(truth[robust] - truth[average])
    for name, found in (("Sample average", loss), ("Gain over it from chapter 14", gain)):
        error = np.std(found) * np.sqrt(1 / 100 + 1 / 200)
        assert rows(name)[0][column] == pytest.approx(np.mean(found), abs=3 * error)


@pytest.fixture(scope="module")
def truth():
    """Each plan's expected profit, in the order of `plan_profits`."""
    case = fl.load_case(ROTATIONS[0])
    keys = ["rate", "timing", "policy"]
    order, _ = fl.risk.plan_profits(case, RATES, insured_from=fl.MIN_INSURED_RATE)
    test = case.replace(scenarios=fl.iowa.sample(40_000, seed=0))
    table = fl.profit_table(test, RATES, insured_from=fl.MIN_INSURED_RATE)
    return order[keys].merge(table, on=keys, how="left").expected_profit.to_numpy()
