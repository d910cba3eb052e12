"""Checks for chapter 5, on the full model, its gap and its loophole."""

from functools import partial

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Model
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import evaluate, indemnity
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

from ._full_model_models import (
    LOAN_TRIALS,
    REPAIR_TRIALS,
    WAITING_TRIALS,
    rate_and_policy,
    timing_and_policy,
)


def _glut() -> Case:
    """The tiny case, with corn at two dollars in its second scenario."""
    case = load_case("tiny")
    table = case.scenarios
    table.loc[1, "price"] = 2.0
    return case.replace(scenarios=table)


@exercise
def binaries() -> Number:
    case = load_case("paper-corn-corn")
    scenarios, timings, windows, switches = len(case.scenarios), len(TIMINGS), 2, 4
    first, second = timings + 2 * len(case.coverage), windows + timings * windows + switches
    total = first + scenarios * second
    return Number(
        total,
        {
            "The first stage is shared: count it just once.": scenarios * (first + second),
            "That is the second stage alone. Add the timings and policies.": total - first,
            "The insurance switches are left out.": total - scenarios * switches,
            "Each coverage level has two kinds of policy.": total - len(case.coverage),
        },
    )


@exercise
def forced_split() -> Number:
    case = load_case("tiny")
    best, split = solve(case), solve(case, timing="split").expected_profit
    return Number(
        best.expected_profit - split,
        {
            "That is the profit with split. How much has been given up?": split,
            "Let the rate adjust to the new timing.": best.expected_profit
            - solve(case, timing="split", rate=best.plan.rate).expected_profit,
            "That is spring. The timings are numbered from zero.": best.expected_profit
            - solve(case, timing="spring").expected_profit,
        },
    )


@exercise
def gap() -> Number:
    incumbent, open_nodes = 600, np.array([590, 690, 750])
    bound = open_nodes.max()
    return Number(
        100 * (bound - incumbent) / incumbent,
        {
            "We measure the gap against the incumbent.": 100 * (bound - incumbent) / bound,
            "The optimum could be in any open node, so the most hopeful one sets the bound.": (
                100 * (open_nodes[1] - incumbent) / incumbent
            ),
            "That is in dollars. Give a percentage.": bound - incumbent,
        },
        tolerance=0.1,
    )


@exercise
def threshold() -> Number:
    case = load_case("tiny")
    harvest = evaluate(case, Plan(200, "sidedress")).table.harvest[2]
    total_loss = float(indemnity(case, "yield", 0.75, 0, 0))
    return Number(
        total_loss / harvest,
        {
            "That is where the first bushel stops paying. Compare the whole crop with none.": (
                case.projected_price
            ),
            "That insures the whole average yield. Apply the coverage.": (
                total_loss / 0.75 / harvest
            ),
            "That is for the other coverage level.": total_loss / 0.75 * 0.85 / harvest,
        },
    )


@exercise
def fall() -> Number:
    case = _glut()
    result = evaluate(case, Plan(160, "fall", "yield", 0.85))
    p, kept = result.table.probability, result.table.profit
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
    case, cash = load_case("tiny"), 76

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


@exercise
def insured_wait() -> Model:
    slips = {
        "Yours lets her wait until summer with no policy.": partial(timing_and_policy, barred=()),
        "Her rule runs one way: she may insure an early timing too.": (
            partial(timing_and_policy, barred=((1, 0), (0, 1)))
        ),
        "Her rule is backwards: yours insures only if she waits.": (
            partial(timing_and_policy, barred=((0, 1),))
        ),
        "She may go uninsured. Does a row forbid that, or too small an M?": (
            partial(timing_and_policy, barred=((1, 0), (0, 0)))
        ),
        "The guarantee's value rises with the price.": partial(timing_and_policy, rises=False),
    }
    return Model(timing_and_policy, slips, trials=WAITING_TRIALS, random=("price", "harvest"))


_FIELD_SLIPS = {
    "Yours can destroy a crop to claim on it.": partial(rate_and_policy, honest=False),
    "Not all of the planned nitrogen reaches the field.": partial(rate_and_policy, shares=False),
    "Something has no ceiling. Floors alone do not hold a claim that she wants large.": (
        partial(rate_and_policy, ceiling=False)
    ),
}
_RANDOM = ("price", "potential", "share")


@exercise
def honest_harvest() -> Model:
    return Model(rate_and_policy, _FIELD_SLIPS, trials=REPAIR_TRIALS, random=_RANDOM)


@exercise
def loan() -> Model:
    slips = {
        "Yours spends more than the bank will lend.": partial(rate_and_policy, loan=False),
        "The premium comes out of the loan too.": partial(rate_and_policy, premium_on_loan=False),
        "She may go uninsured. Does a row forbid that, or too small an M?": (
            partial(rate_and_policy, optional=False)
        ),
    }
    return Model(rate_and_policy, _FIELD_SLIPS | slips, trials=LOAN_TRIALS, random=_RANDOM)
