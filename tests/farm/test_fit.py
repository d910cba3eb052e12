"""fit_response, against hand calculations and two searches that share none of its reasoning."""

import itertools

import numpy as np
import pytest
from scipy.optimize import differential_evolution, lsq_linear

import farmlib as fl

FARMS = [name for name in fl.bundled_cases() if name != "tiny"]


def halved(name):
    """A case's response at half its height, so that no cap changes its fits."""
    response = fl.load_case(name).response
    return fl.Response(response.rate, np.array(response.fraction) / 2)


def noisy(seed, points=12):
    rng = np.random.default_rng(seed)
    rates = np.r_[0, np.sort(rng.choice(np.arange(5, 241, 5), points - 1, replace=False))]
    return fl.Response(rates, 0.8 - 0.5 * (1 - rates / 240) ** 2.5 + rng.normal(0, 0.01, points))


def error(fit, response):
    return np.sum((fit(response.rate) - response.fraction) ** 2)


def error_at(breaks, response):
    """The least squared error with these inner breakpoints."""
    t, u = np.array(response.rate), np.array(response.fraction)
    basis = np.column_stack([np.ones_like(t), t, *(np.maximum(t - b, 0) for b in breaks)])
    return np.sum((basis @ np.linalg.lstsq(basis, u)[0] - u) ** 2)


def test_a_fit_recovers_a_curve_that_is_already_piecewise_linear(tiny):
    rates = np.arange(241)
    fit = fl.fit_response(fl.Response(rates, tiny.response(rates)), 3)
    assert fit.rate == pytest.approx(tiny.response.rate, abs=0.1)
    assert fit.fraction == pytest.approx(tiny.response.fraction, abs=1e-3)


@pytest.mark.parametrize("name", fl.bundled_cases())
def test_fits_are_concave_capped_and_improve_with_more_pieces(name):
    response = fl.load_case(name).response
    counts = range(1, min(11, len(response.rate)))
    fits = [fl.fit_response(response, pieces) for pieces in counts]
    errors = [np.abs(fit(response.rate) - response.fraction).mean() for fit in fits]
    assert [len(fit.slopes) for fit in fits] == list(counts)
    assert all(
        np.diff(fit.slopes).max(initial=0) <= 1e-9 and max(fit.fraction) <= 1 for fit in fits
    )
    assert errors[-1] < errors[len(errors) // 2] < errors[0]


def test_a_fit_that_is_not_concave_is_refused():
    rates = np.arange(101)
    with pytest.raises(fl.CaseError, match="gets steeper"):
        fl.fit_response(fl.Response(rates, (rates / 100) ** 2), 3)


def test_the_papers_cap_makes_a_corner_where_the_fit_crosses_one():
    """By hand: the least-squares line is 0.65 + 0.0025 t, which reaches 1 at 140."""
    points = fl.Response([0, 80, 160], [0.6, 0.95, 1.0])
    lowered, cut = (fl.fit_response(points, 1, corner=corner) for corner in (False, True))
    assert lowered.rate == (0, 160) and lowered.fraction == pytest.approx((0.65, 1))
    assert cut.rate == pytest.approx((0, 140, 160)) and cut.fraction == pytest.approx((0.65, 1, 1))


def test_two_pieces_meet_between_the_points():
    """By hand: 0.2 + 0.004 t through the first three points meets 0.6 + 0.001 t at 400 / 3."""
    points = fl.Response([0, 50, 100, 150, 200], [0.2, 0.4, 0.6, 0.75, 0.8])
    fit = fl.fit_response(points, 2)
    assert fit.rate == pytest.approx((0, 400 / 3, 200))
    assert fit.fraction == pytest.approx((0.2, 0.6 + 0.4 / 3, 0.8))


@pytest.mark.parametrize("name", FARMS)
@pytest.mark.parametrize("pieces", [2, 3, 5])
def test_differential_evolution_finds_no_better_fit(name, pieces):
    response = halved(name)
    found = differential_evolution(
        error_at, [(0, 240)] * (pieces - 1), args=(response,), rng=0, maxiter=60, tol=1e-4
    )
    assert error(fl.fit_response(response, pieces), response) <= found.fun * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_noisy_points_get_the_best_concave_fit(seed):
    """Every pair of breakpoints on a grid is tried, with both bends held downwards."""
    response = noisy(seed)
    t, u = np.array(response.rate), np.array(response.fraction)
    assert not response.is_concave
    least = np.inf
    for breaks in itertools.combinations(np.arange(5, t[-1], 7.5), 2):
        basis = np.column_stack([np.ones_like(t), t, *(np.minimum(b - t, 0) for b in breaks)])
        found = lsq_linear(basis, u, ([-np.inf, -np.inf, 0, 0], np.inf), method="bvls")
        least = min(least, 2 * found.cost)
    fit = fl.fit_response(response, 3)
    assert fit.is_concave and error(fit, response) <= least * (1 + 1e-6)


def test_of_two_equal_fits_the_higher_breakpoint_wins():
    """By hand: the points are symmetric, and the best lines cross at 50 / 3 or at 70 / 3."""
    points = fl.Response([0, 10, 20, 30, 40], [0.1, 0.4, 0.5, 0.4, 0.1])
    fit = fl.fit_response(points, 2)
    assert fit.rate[1] == pytest.approx(70 / 3)
    assert error_at([50 / 3], points) == pytest.approx(error(fit, points))


PARABOLA = fl.Response(np.arange(0, 241, 10), 0.9 - 0.5 * np.linspace(1, 0, 25) ** 2)
LINE = fl.Response(np.arange(0, 241, 10), np.linspace(0.3, 0.9, 25))
FLAT = fl.Response(np.arange(0, 241, 10), np.full(25, 0.7))


@pytest.mark.parametrize("response", [*map(halved, FARMS), PARABOLA, LINE, FLAT, noisy(0, 30)])
def test_the_last_digits_of_the_points_do_not_move_a_breakpoint(response):
    """On the parabola, the line and the flat, many fits are exactly as good as the best."""
    rng = np.random.default_rng(0)
    for pieces in range(1, min(21 if response.is_concave else 6, len(response.rate) - 1)):
        usual = fl.fit_response(response, pieces)
        assert len(usual.slopes) == pieces
        for _ in range(3):
            moved = response.fraction * (1 + 1e-15 * rng.uniform(-1, 1, len(response.rate)))
            fit = fl.fit_response(fl.Response(response.rate, moved), pieces)
            assert fit.rate == pytest.approx(usual.rate, abs=1e-5)


@pytest.mark.parametrize("pieces", range(8, 15))
def test_with_two_points_to_a_piece_the_fit_meets_them_all(pieces):
    response = halved("iowa-soybean-corn")
    assert len(response.rate) == 16
    assert fl.fit_response(response, pieces)(response.rate) == pytest.approx(response.fraction)


def test_the_seed_is_accepted_and_changes_nothing():
    response = fl.load_case("paper-corn-corn").response
    assert fl.fit_response(response, 6, seed=7) == fl.fit_response(response, 6)
