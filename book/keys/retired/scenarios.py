"""The retired keys of the chapter on scenarios and recourse."""

from farmlib.exercises.keys import Number, exercise
from farmlib.farm.case import Case
from farmlib.files.loading import load_case

from ..scenarios import best_uninsured, break_even_key, given_rows


@exercise
def threshold() -> Number:
    return break_even_key(800)


def _knowing(case: Case, groups: list[list[int]]) -> list[float]:
    """What each group of rows adds to expected profit, if she is told the group in the fall."""
    parts = [case.scenarios.iloc[rows] for rows in groups]
    return [part.probability.sum() * best_uninsured(given_rows(case, part)) for part in parts]


@exercise
def forecast() -> Number:
    case = load_case("tiny")
    usual, drought = _knowing(case, [[0, 1, 2], [3]])
    return Number(
        usual + drought,
        {
            "She is not using the forecast: the drought is still tied to the rest.": (
                best_uninsured(case)
            ),
            "She knows too much: the three other scenarios must still share a plan.": (
                sum(_knowing(case, [[0], [1], [2], [3]]))
            ),
            "That is her profit when there is no drought. Average over both forecasts.": (
                usual / case.scenarios.probability[:3].sum()
            ),
        },
        tolerance=0.02,
    )
