"""Forward selection settles ties by the order of the scenarios, and never by rounding."""

import numpy as np
import pytest

import farmlib as fl
from farmlib import iowa
from farmlib.farm.reduction import forward_selection

several_roundings = pytest.mark.parametrize("seed", range(8))


def disturbed(values, seed):
    """The same numbers but for their last digits."""
    values = np.asarray(values, float)
    return values * (1 + 1e-14 * np.random.default_rng(seed).uniform(-1, 1, values.shape))


def select(points, p, count, seed):
    points = disturbed(points, seed)
    return forward_selection(abs(points[:, None] - points), disturbed(p, seed), count)


@several_roundings
def test_of_two_that_are_each_others_nearest_the_earlier_is_kept(seed):
    """By hand: 400 is the median, and then either 900 or 800 leaves a distance of 20."""
    kept, p = select([900, 400, 800], [0.2, 0.6, 0.2], 2, seed)
    assert kept == [0, 1] and p == pytest.approx([0.4, 0.6])


@several_roundings
def test_a_scenario_midway_between_two_gives_its_probability_to_the_earlier(seed):
    kept, p = select([400, 500, 600], [0.3, 0.1, 0.6], 2, seed)
    assert kept == [0, 2] and p == pytest.approx([0.4, 0.6])


@several_roundings
def test_scenarios_that_differ_only_by_rounding_count_as_one(seed):
    kept, p = select([400, 400, 700, 700], [0.1, 0.2, 0.3, 0.4], 3, seed)
    assert kept == [0, 2] and p == pytest.approx([0.3, 0.7])


def test_a_small_real_difference_is_no_tie():
    kept, _ = select([900, 400, 800], [0.2 - 1e-7, 0.6, 0.2 + 1e-7], 2, seed=0)
    assert kept == [1, 2]


def test_a_very_rare_scenario_is_kept_when_there_is_room():
    kept, p = select([400, 700, 900, 400], [0.5, 0.3, 1e-15, 0.2], 3, seed=0)
    assert kept == [0, 1, 2] and p == pytest.approx([0.7, 0.3, 1e-15], rel=1e-9, abs=0)


@several_roundings
def test_the_last_digits_of_a_sample_do_not_change_what_shrink_keeps(seed):
    case, years = fl.load_case("iowa-corn-corn"), iowa.sample(60, seed=1)
    nearly = years.assign(price=disturbed(years.price, seed))
    one, other = (fl.shrink(case.replace(scenarios=t), 30).scenarios for t in (years, nearly))
    assert other.to_numpy(float) == pytest.approx(one.to_numpy(float))
