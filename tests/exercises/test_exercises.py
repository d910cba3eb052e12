"""Every exercise's check, on the wrong answers that it should recognise.

A key cannot vouch for its own right answer. The site's build shows that each worked solution
reaches it by another route, and tests/release holds the answers that the released keys accepted.
"""

import re

import numpy as np
import pytest

import farmlib as fl
from farmlib.exercises import catalogue, check
from farmlib.exercises.keys import UNKNOWN, Number, Word, best_plan

EXERCISES = {
    name: make_key
    for chapter in catalogue.chapters()
    for name, make_key in (catalogue.current(chapter) | catalogue.retired(chapter)).items()
}


@pytest.mark.parametrize("name", sorted(EXERCISES))
def test_a_check_refuses_and_names_each_typical_mistake(name):
    key = EXERCISES[name]()
    assert key.mistakes
    for advice, wrong in key.mistakes.items():
        verdict = check(name, wrong)
        assert not verdict and advice in verdict.message
    for nonsense in (None, "what?", object(), [[1, 2], [3]], float("nan")):
        assert not check(name, nonsense)


@pytest.mark.parametrize("name", sorted(EXERCISES))
def test_a_number_that_is_far_off_is_refused(name):
    """A tolerance must be small beside the answer, or the check would pass a guess."""
    key = EXERCISES[name]()
    if isinstance(key, Number):
        right = np.asarray(key.right, dtype=float)
        size = np.abs(right[np.isfinite(right)]).max(initial=0) or 1
        for sign in (1, -1):
            assert not check(name, np.nan_to_num(right, posinf=0, neginf=0) + sign * 0.1 * size)


@pytest.mark.parametrize("name", sorted(EXERCISES))
def test_no_advice_gives_the_number_away(name):
    key = EXERCISES[name]()
    advice = " ".join(key.mistakes).replace(",", "")
    quoted = [float(text) for text in re.findall(r"\d+\.\d+|\d{2,}", advice)]
    if isinstance(key, Number) and np.size(key.right) == 1:
        assert not any(key.accepts(number) for number in quoted)
    else:
        assert isinstance(key, Word) or str(key.right) not in advice


def test_general_slips_are_recognised():
    key = Number(12.5, {"The premium is left out.": 21.5})
    assert key.judge(12.504) == (True, "Right.")
    assert "premium" in key.judge(21.5)[1]
    assert "sign" in key.judge(-12.5)[1]
    assert "100 times too large" in key.judge(1250)[1]
    assert "each scenario" in key.judge([1, 2, 3, 4])[1]
    assert key.judge(12.6) == (False, UNKNOWN)


def test_any_tied_plan_is_right(tiny):
    key = best_plan(tiny, {}, rate=0)
    assert all(key.judge(fl.Plan(0, timing, "revenue", 0.85))[0] for timing in fl.TIMINGS)
    assert "does better" in key.judge(fl.Plan(0, "fall"))[1]
    assert "fixes the plan's rate" in key.judge(fl.solve(tiny))[1]


def test_a_misspelt_name_gets_a_suggestion():
    name = min(EXERCISES)
    with pytest.raises(ValueError, match=f"Did you mean '{name}'"):
        check(name + "x", 1)
