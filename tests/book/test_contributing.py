"""The key that the contributors' page gives as its example."""

import cvxpy as cp
import manual

from farmlib.exercises.keys import exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models


def stall(data, has_shelf):
    order, sold = cp.Variable(nonneg=True), cp.Variable(len(data.demand))
    rules = [sold <= order, sold <= data.demand] + [order <= data.shelf] * has_shelf
    return cp.Problem(cp.Maximize(data.price * data.probability @ sold - data.cost * order), rules)


def test_the_example_accepts_a_right_model_and_names_its_mistake():
    imported = (exercise, Data, Model, Formulation, rule, wrong_models)
    names = {"cp": cp} | {each.__name__: each for each in imported}
    exec(manual.fences("book/contributing.md", "python")[0], names)
    key = names["newsvendor"]()
    assert key.judge(lambda data: stall(data, has_shelf=True))[0]
    right, message = key.judge(lambda data: stall(data, has_shelf=False))
    # By hand: 20 papers earn 3 * 16 - 20 = 28, and the 15 that fit earn 3 * 13 - 15 = 24.
    assert not right and "earns 28, which is more than is possible (24)" in message
    assert "must fit on the shelf" in message
