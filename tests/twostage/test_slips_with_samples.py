"""The slips that a student makes with tables and plans, and what she is told."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import farmlib as fl
from farmlib import twostage

STOCK = cp.Variable(2, nonneg=True, name="stock")
DEMAND = cp.Parameter(2, name="demand")
DAY = cp.Problem(cp.Minimize(cp.sum(STOCK) + 3 * cp.sum(cp.pos(DEMAND - STOCK))))
DAYS = pd.DataFrame({"north": [4.0, 6.0], "south": [1.0, 2.0]}, index=["Monday", "Tuesday"])


def test_a_missing_value_is_named_by_its_row_and_its_column():
    with pytest.raises(fl.CaseError, match="'Tuesday'.*demand has no value under 'south'. Fill"):
        twostage.from_samples([STOCK], DAY, {DEMAND: DAYS.replace(2.0, np.nan)})


def test_a_plan_in_the_wrong_form_is_told_the_right_one():
    problem = twostage.from_samples([STOCK], DAY, {DEMAND: DAYS})
    with pytest.raises(fl.CaseError, match=r"a whole result. Give its plan, as in best\.values"):
        problem.outcomes(problem.extensive_form())
    with pytest.raises(fl.CaseError, match="the variables' names as its keys"):
        problem.outcomes({STOCK: [6, 2]})


def test_a_level_in_place_of_a_tail_is_not_turned_into_the_wrong_tail():
    with pytest.raises(fl.CaseError, match="tail is 95. .* 0.05 for a CVaR at 95%"):
        twostage.textbook_farmer().with_cvar(0.5, 95)


def test_a_column_of_probability_is_not_taken_for_a_coordinate():
    with pytest.raises(fl.CaseError, match="pass it as probabilities="):
        twostage.forward_selection(DAYS.assign(probability=[0.9, 0.1]), 1)
