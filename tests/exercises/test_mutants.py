"""The check of each model, against its worked solution and against wrong models made from that.

A change that cannot alter any optimum is listed, with the reason, under `harmless` in the
metadata of the solution's cell.
"""

import cvxpy as cp
import pytest
from mutants import Worked, worked_models

from farmlib.exercises import catalogue, check, example
from farmlib.exercises.models import AVERAGE, FORESIGHT, general_slips

SOLUTIONS = worked_models()
every_model = pytest.mark.parametrize("name", SOLUTIONS)


def key_of(name):
    return catalogue.find("key_of", name)()


def form(problem):
    return sorted(v.size for v in problem.variables()), sorted(c.size for c in problem.constraints)


@every_model
def test_a_formulation_unlike_the_keys_own_is_right(name):
    build = Worked(SOLUTIONS[name]).build()
    assert (verdict := check(name, build)), verdict
    assert form(build(example(name))) != form(key_of(name).right(example(name)))


@every_model
def test_the_opposite_sense_is_right_only_with_the_opposite_sign(name):
    build = Worked(SOLUTIONS[name]).build()

    def negated(data):
        problem = build(data)
        return cp.Problem(-problem.objective, problem.constraints)

    def reversed_only(data):
        problem = build(data)
        return cp.Problem(type(-problem.objective)(problem.objective.expr), problem.constraints)

    assert key_of(name).accepts(negated)
    assert not key_of(name).accepts(reversed_only)


@every_model
def test_every_change_to_a_rule_is_caught(name):
    key, harmless = key_of(name), SOLUTIONS[name].metadata.get("harmless", {})
    mutants = dict(Worked(SOLUTIONS[name]).mutants(key.trials.values()))
    assert any(change.startswith("loosen") for change in mutants)
    passed = {change for change, build in mutants.items() if key.accepts(build)}
    assert passed == set(harmless)
    assert all(harmless.values())


@every_model
def test_foresight_and_averaging_are_caught_and_named(name):
    """A key whose scenarios are no plain list, as on a tree, has these two among its mistakes."""
    key = key_of(name)
    if key.random:
        wrong = general_slips(Worked(SOLUTIONS[name]).build(), key.random)
    else:
        wrong = {a: build for a, build in key.mistakes.items() if a in (FORESIGHT, AVERAGE)}
        assert len(wrong) == 2 or not hasattr(example(name), "probability")
    for advice, build in wrong.items():
        verdict = check(name, build)
        assert not verdict and advice in verdict.message, (advice, verdict)
