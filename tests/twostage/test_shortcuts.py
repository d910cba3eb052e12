"""What makes the L-shaped method quicker must leave its answers alone."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from farmlib.solvers.program import NO_LIMITS, failure
from farmlib.twostage import extensive, from_samples, lshaped, master, textbook_farmer
from farmlib.twostage.subproblems import SecondStage

PROBABILITIES = [0.2, 0, 0.1, 0.3, 0.15, 0.25]


def plants(seed):
    """Build up to four of six plants. Demand must be met, so many plans have no recourse."""
    rng = np.random.default_rng(seed)
    built, made = cp.Variable(6, name="built", boolean=True), cp.Variable(6, nonneg=True)
    demand, price = cp.Parameter(), cp.Parameter(6)
    year = cp.Problem(
        cp.Minimize(rng.uniform(5, 30, 6) @ built + price @ made + 100),
        [
            cp.sum(built) <= 4,
            built[0] == built[1],
            made <= cp.multiply(rng.uniform(4, 9, 6), built),
            cp.sum(made) >= demand,
        ],
    )
    samples = {demand: rng.uniform(5, 16, 6), price: rng.uniform(1, 9, (6, 6))}
    return from_samples([built], year, samples, probabilities=PROBABILITIES)


PLANS = np.array(list(itertools.product((0.0, 1.0), repeat=6)))


@pytest.mark.parametrize("cuts", ["single", "multiple"])
@pytest.mark.parametrize("seed", range(3))
def test_a_search_among_neighbours_ends_at_the_optimum(cuts, seed):
    problem = plants(seed)
    found = problem.l_shaped(cuts, trust_region=True)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(problem.extensive_form().objective)
    assert problem.expected_cost(found.x) == pytest.approx(found.objective)


def test_with_a_cut_at_every_plan_the_best_neighbour_is_the_truly_best():
    problem = plants(0)
    scaled = problem._scaled
    cuts, second = master.Master(scaled, 6, NO_LIMITS), SecondStage(scaled, NO_LIMITS)
    plans = PLANS[(PLANS.sum(axis=1) <= 4) & (PLANS[:, 0] == PLANS[:, 1])]
    for plan in plans:
        cuts.add(second.at(plan), 1)
    costs = np.array([problem.expected_cost(plan) for plan in plans])
    assert np.isinf(costs).any()
    for centre in PLANS:
        is_near = np.isin(np.abs(plans - centre).sum(axis=1), (1, 2))
        value = scaled.unit * cuts.best_neighbour(centre)[1]
        assert value == pytest.approx(costs[is_near].min(initial=np.inf))


def test_a_neighbour_that_gives_no_new_cut_does_not_end_the_run(monkeypatch):
    monkeypatch.setattr(master.Master, "best_neighbour", lambda self, centre: (centre, -1e9))
    problem = plants(1)
    found = problem.l_shaped("multiple", trust_region=True)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(problem.extensive_form().objective)


def test_the_pricing_for_many_groups_gives_the_textbooks_optimum(monkeypatch):
    monkeypatch.setattr(master, "MANY_GROUPS", 1)
    found = textbook_farmer().l_shaped("multiple")
    assert (found.objective, *found.x) == pytest.approx((-108_390, 170, 80, 250))


def fails(*arguments):
    raise failure("failed")


@pytest.mark.parametrize("ending", [None, fails, lambda *arguments: "stalled"])
def test_the_value_of_information_of_a_large_problem(monkeypatch, ending):
    """Birge and Louveaux's figures, whether or not the L-shaped method gets to the end."""
    monkeypatch.setattr(lshaped, "LARGE", 0)
    monkeypatch.setattr(lshaped, "MANY_SCENARIOS", 0)
    if ending:
        monkeypatch.setattr(lshaped.LShaped, "run", ending)
    sizes, solve = [], extensive.solve

    def counted(problem, limits):
        sizes.append(len(problem.p))
        return solve(problem, limits)

    monkeypatch.setattr(extensive, "solve", counted)
    value = textbook_farmer([1.2, 1.0, 0.8] * 40).value_of_information()
    assert (value.evpi, value.vss) == pytest.approx((7015.56, 1150), abs=0.01)
    assert (120 in sizes) == bool(ending)


def test_the_value_of_information_under_cvar_is_the_same_by_either_method(monkeypatch):
    problem = textbook_farmer(np.linspace(0.8, 1.2, 100)).with_cvar(weight=0.5, tail=0.1)
    whole = problem.value_of_information()
    monkeypatch.setattr(lshaped, "LARGE", 0)
    monkeypatch.setattr(lshaped, "MANY_SCENARIOS", 0)
    value = problem.value_of_information()
    assert (value.evpi, value.vss) == pytest.approx((whole.evpi, whole.vss), abs=0.01)
