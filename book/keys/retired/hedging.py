"""Retired keys of the chapter on progressive hedging."""

from farmlib.exercises.keys import Number, exercise
from farmlib.twostage import textbook_farmer


def _farmer_cost(*multipliers: float) -> float:
    return textbook_farmer(multipliers).extensive_form().objective


@exercise
def bundles() -> Number:
    both = _farmer_cost(1.2, 0.8)
    middle = _farmer_cost(1)
    return Number(
        (2 * both + middle) / 3,
        {
            "The two bundles are not equally likely.": (both + middle) / 2,
            "That is one bundle alone. Bring in the average year.": both,
            "The first adviser must use one plan for both of his years.": (
                (_farmer_cost(1.2) + middle + _farmer_cost(0.8)) / 3
            ),
        },
        tolerance=1,
    )
