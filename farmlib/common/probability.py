"""Probabilities that miss 1 only because they were rounded, or a distribution lost its tails."""

import math

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import CaseError, warn


def summing_to_one(
    probability: Array, what: str, mend: str, silent: float = 1e-9, tails: float = 1e-4
) -> Array:
    """Rescale them with a warning, or refuse them. ``what`` names them, as a sentence's subject.

    Unequal probabilities may miss 1 by ``tails``, however many digits they have. Equal ones have no
    tails to cut off, so there a gap means a missing row.
    """
    total = math.fsum(probability.tolist())
    if abs(total - 1) <= silent:
        return probability
    summed = f"{what} sum to {total:.10g}"
    allowed = max(_rounding_error(probability), tails if len(set(probability)) > 1 else 0)
    if abs(total - 1) >= allowed - 1e-12:
        raise CaseError(f"{summed}, which is further from 1 than rounding explains. {mend}")
    warn(f"{summed}; rescaled to sum to 1.")
    return probability / total


def _rounding_error(probability: Array) -> float:
    """How far rounding could have moved the total: under half a last place for each value.

    The values may have been rounded to so many decimals, or to so many significant digits. Fewer
    than two cannot be told from a slip, and nor can a total 2% out.
    """
    above_zero = probability[probability > 1e-30]
    leading_place = 10.0 ** np.floor(np.log10(above_zero) + 1)
    most = 1e-6
    for values, scale in ((probability, 1.0), (above_zero, leading_place)):
        for digits in range(2, 10):
            step = np.broadcast_to(scale * 10.0**-digits, values.shape)
            if np.allclose(values / step, np.round(values / step), rtol=1e-12, atol=1e-9):
                most = max(most, float(step.sum()) / 2)
                break
    return min(most, 0.02)
