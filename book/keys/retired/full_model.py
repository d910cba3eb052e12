"""The retired keys of the chapter on the full model, its gap and its loophole."""

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import evaluate, indemnity
from farmlib.files.loading import load_case
from farmlib.search.methods import solve


@exercise
def forced_split() -> Number:
    case = load_case("tiny")
    best = solve(case)
    split = solve(case, timing="split").expected_profit
    return Number(
        best.expected_profit - split,
        {
            "That is the profit with split. How much has been given up?": split,
            "Let the rate adjust to the new timing.": (
                best.expected_profit
                - solve(case, timing="split", rate=best.plan.rate).expected_profit
            ),
            "That is spring. The timings are numbered from zero.": (
                best.expected_profit - solve(case, timing="spring").expected_profit
            ),
        },
    )


def _glut() -> Case:
    """The tiny case, with corn at two dollars in its second scenario."""
    case = load_case("tiny")
    table = case.scenarios
    table.loc[1, "price"] = 2.0
    return case.replace(scenarios=table)


@exercise
def fall() -> Number:
    case = _glut()
    result = evaluate(case, Plan(160, "fall", "yield", 0.85))
    p = result.table.probability
    kept = result.table.profit
    destroyed = indemnity(case, "yield", 0.85, 0, 0) - result.premium - result.nitrogen_cost
    return Number(
        max(p @ kept, destroyed),
        {
            "That destroys one scenario's crop. Does the fall response have a scenario index?": (
                p @ np.maximum(kept, destroyed)
            ),
            "That destroys the crop in every scenario. Is it worth it?": destroyed,
            "The premium is left out.": p @ kept + result.premium,
        },
    )


@exercise
def budget() -> Number:
    case = load_case("tiny")
    cash = 76

    def best(most_premium_counted: float) -> float:
        """A budget caps each policy's rate, and the cap is one more candidate."""
        profits = []
        for kind, coverage, premium in case.policies:
            cap = (cash - min(premium, most_premium_counted)) / case.nitrogen_price
            rates = np.concatenate([candidate_rates(case, timing) for timing in TIMINGS])
            found = solve(case, insurance=kind, coverage=coverage, rates=np.minimum(rates, cap))
            profits.append(found.expected_profit)
        return max(profits)

    return Number(
        best(np.inf),
        {
            "That plan costs more than the budget.": solve(case).expected_profit,
            "The premium comes out of the budget too.": best(0),
            "The rate need not be a breakpoint.": solve(case, rate=160).expected_profit,
        },
    )
