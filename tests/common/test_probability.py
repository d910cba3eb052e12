"""Probabilities that nearly sum to 1."""

import numpy as np
import pytest

import farmlib as fl
from farmlib.common.probability import summing_to_one


def test_far_tails_may_be_cut_off_but_no_row_may_be_missing():
    with pytest.warns(fl.CaseWarning, match="sum to 0.999937; rescaled"):
        rescaled = summing_to_one(np.array([0.158623, 0.682691, 0.158623]), "They", "")
    assert rescaled.sum() == pytest.approx(1, abs=1e-12)
    for short in [0.158623, 0.682691, 0.157623], [1 / 30_000] * 29_999:
        with pytest.raises(fl.CaseError, match="further from 1"):
            summing_to_one(np.array(short), "They", "")
