"""The Iowa cases and their sampler, held to the published figures they are built from."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import farmlib as fl
from farmlib import iowa
from farmlib.farm.case import FARM
from tools.calibration import iowa as iowa_cases

#: Rotation: unfertilised yield in bu/acre, most profitable rate in lb/acre (Iowa State).
PUBLISHED = {"corn-corn": (60, 181), "soybean-corn": (115, 124)}
ENTERPRISE_SUBSIDY = [0.80, 0.80, 0.80, 0.80, 0.80, 0.77, 0.68, 0.53]  # USDA RMA, 2020


@pytest.fixture(scope="module", params=PUBLISHED)
def rotation(request):
    return request.param


@pytest.fixture(scope="module")
def case(rotation):
    return fl.load_case(f"iowa-{rotation}")


@pytest.fixture(scope="module")
def years():
    return iowa.sample(400_000, seed=0)


def mean_harvest(case, rate, timing="spring"):
    table = fl.evaluate(case, fl.Plan(rate, timing)).table
    return table.probability @ table.harvest


def test_the_files_are_what_the_command_writes(case, rotation, tmp_path):
    iowa_cases.main(tmp_path)
    built = fl.load_case(tmp_path / f"iowa-{rotation}.toml")
    assert built == iowa_cases.build_case(rotation)
    pd.testing.assert_frame_equal(case.scenarios, built.scenarios, atol=2e-7, rtol=0)
    assert case == built.replace(scenarios=case.scenarios)


def test_the_table_has_the_published_moments(case):
    table = case.scenarios
    p, weather, log_price = table.probability, table.weather_factor, np.log(table.price / 3.88)
    by_level = p.groupby(weather).sum()
    mean, variance, skew = stats.rv_discrete(values=(by_level.index, by_level)).stats(moments="mvs")
    covariance = np.cov(weather, log_price, aweights=p, ddof=0)
    found = (
        *(mean, variance**0.5, skew, weather.min()),
        *(p @ log_price, covariance[1, 1] ** 0.5),
        covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]),
    )
    assert len(table) == 768
    assert found == pytest.approx((1, 0.124, -0.80, 0.59, -0.034, 0.191, -0.24), abs=1e-4)
    assert iowa.moments(table) == pytest.approx(found)


@pytest.mark.filterwarnings("error")
def test_one_year_has_no_skew_or_correlation():
    found = iowa.moments(iowa.sample(1, seed=0))
    assert found.yield_sd == 0 and np.isnan([found.yield_skew, found.correlation]).all()


def test_samples_have_the_published_moments(years):
    log_price = np.log(years.price / 3.88)
    assert years.weather_factor.mean() == pytest.approx(1, abs=0.001)
    assert years.weather_factor.std() == pytest.approx(0.124, abs=0.001)
    assert years.weather_factor.skew() == pytest.approx(-0.80, abs=0.03)
    assert log_price.mean() == pytest.approx(-0.034, abs=0.001)
    assert log_price.std() == pytest.approx(0.191, abs=0.001)
    assert log_price.corr(years.weather_factor) == pytest.approx(-0.24, abs=0.006)


def test_the_worst_of_53_sampled_years_is_typically_the_worst_on_record(years):
    worst = years.weather_factor.to_numpy()[: 53 * 7_000].reshape(-1, 53).min(axis=1)
    low, high = np.quantile(worst, [0.35, 0.65])
    assert low < 0.59 < high


def test_samples_and_table_agree_on_spring_and_field_days(years):
    columns = ["wet_spring", "applied_split", "applied_sidedress"]
    drawn, listed = (
        t.groupby(columns).probability.sum() for t in (years, iowa_cases.scenario_table())
    )
    pd.testing.assert_series_equal(drawn, listed, atol=0.003)
    assert years.applied_sidedress.mean() == pytest.approx(180 / 205, abs=0.005)


@pytest.mark.parametrize("insurance", ["none", "yield", "revenue"])
def test_the_table_values_a_plan_as_the_continuous_distribution_does(case, years, insurance):
    plan = fl.Plan(150, "split", insurance, None if insurance == "none" else 0.85)
    sampled = fl.evaluate(case.replace(scenarios=years), plan).expected_profit
    assert fl.evaluate(case, plan).expected_profit == pytest.approx(sampled, abs=1.5)


def test_a_seed_fixes_the_sample_and_a_larger_one_extends_it():
    small, large = (iowa.sample(n, seed=7).drop(columns="probability") for n in (5, 50))
    pd.testing.assert_frame_equal(small, large.head(5))
    assert not small.price.equals(iowa.sample(5, seed=8).price)
    rng = np.random.default_rng(7)
    assert iowa.sample(5, rng).price.equals(small.price)
    assert not iowa.sample(5, rng).price.equals(small.price)


@pytest.mark.parametrize(
    ("n", "seed", "cause"),
    [(0, 1, "n is 0"), (2.5, 1, "whole"), (10**9, 1, "whole"), (5, None, "seed"), (5, -1, "seed")],
)
def test_a_bad_request_for_a_sample_names_its_fault(n, seed, cause):
    with pytest.raises(fl.CaseError, match=cause):
        iowa.sample(n, seed)


def test_an_unknown_rotation_gets_a_suggestion():
    with pytest.raises(fl.CaseError, match="Did you mean 'soybean-corn'"):
        iowa.usual_plan("soy-corn")


def test_the_response_gives_the_published_yields_and_rate(case, rotation):
    unfertilised, advised = PUBLISHED[rotation]
    assert case.response.is_concave
    assert mean_harvest(case, 0) == pytest.approx(unfertilised, abs=0.01)
    assert mean_harvest(case, advised) == pytest.approx(194, abs=0.01)
    assert case.average_yield == 194
    at_ratio = case.replace(scenarios=case.scenarios.assign(price=4.0), nitrogen_price=0.40)
    assert fl.solve(at_ratio, timing="spring", insurance="none").plan.rate == advised


@pytest.mark.parametrize("insurance", ["yield", "revenue"])
def test_a_premium_is_the_unsubsidised_share_of_the_expected_indemnity(case, rotation, insurance):
    for coverage, subsidy in zip(case.coverage, ENTERPRISE_SUBSIDY, strict=True):
        usual = fl.evaluate(case, fl.Plan(PUBLISHED[rotation][1], "spring", insurance, coverage))
        assert usual.premium == pytest.approx((1 - subsidy) * usual.expected_indemnity, abs=0.005)


def test_growing_a_crop_beats_living_on_the_guarantee(case):
    # With no nitrogen, revenue protection pays in every scenario, so income is the guarantee.
    table = case.scenarios
    guarantee = 0.85 * 194 * (table.probability @ np.maximum(table.price, 3.88))
    idle = fl.solve(case, rate=0).expected_profit
    assert idle == pytest.approx(guarantee - case.revenue_premium[-1])
    assert fl.solve(case).expected_profit > idle + 25


def test_every_input_says_where_it_is_from(case):
    inputs = {*FARM, "timing_factor", "response", "coverage", "yield_premium"}
    inputs |= {"revenue_premium", *case.scenarios.columns.drop("probability")}
    assert set(case.sources) == inputs
    kinds = {"public source", "fitted", "assumed", "printed in the paper"}
    assert {text.split(":")[0] for text in case.sources.values()} == kinds
