"""A right model in parts, and the wrong models that vary it."""

import cvxpy as cp
import pytest

from farmlib import solvers
from farmlib.exercises.models import Data
from farmlib.exercises.variations import Formulation, rule, wrong_models


class Crates(Formulation):
    def variables(self, data):
        self.crates = cp.Variable(integer=True)

    @rule
    def weight(self, data):
        return 2 * self.crates <= data.load

    @rule
    def floor(self, data):
        return [self.crates >= 0, self.crates <= 9]

    def objective(self, data):
        return cp.Maximize(self.crates)


class NoWeightLimit(Crates):
    advice = "weight"

    def weight(self, data):
        return []


class PartsOfCrates(Crates):
    advice = "parts"

    def variables(self, data):
        self.crates = cp.Variable()


class HalfTheLoad(Crates):
    advice = "half"

    def reading(self, data):
        return data.replace(load=data.load / 2)


class NeverMoreThanTwo(Crates):
    advice = "two"

    @rule
    def invented(self, data):
        return self.crates <= 2


def test_a_variation_changes_its_own_part_and_leaves_the_right_model_alone():
    models = wrong_models(NoWeightLimit, PartsOfCrates, HalfTheLoad, NeverMoreThanTwo)
    models["right"] = Crates.build
    optima = {advice: solvers.run(build(Data(load=7))).value for advice, build in models.items()}
    assert optima == pytest.approx({"weight": 9, "parts": 3.5, "half": 1, "two": 2, "right": 3})


def test_a_variation_that_forgets_its_own_advice_is_refused():
    class Heavier(HalfTheLoad):
        pass

    with pytest.raises(ValueError, match="same advice: HalfTheLoad, Heavier"):
        wrong_models(HalfTheLoad, Heavier)
