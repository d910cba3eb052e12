"""The retired keys of the chapter on weak and strong formulations."""

import cvxpy as cp
import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import TIMINGS
from farmlib.farm.profit import applied_share, forced_late, indemnity, yield_potential
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

from ..formulation import ClaimAfterAChosenDelay, DelayClause, weak_link_key


@exercise
def link() -> Number:
    return weak_link_key(0.2)


@exercise
def size() -> Number:
    scenarios = 768
    candidates = 30
    policies = 16
    plans = candidates * (policies + 1)
    return Number(
        plans * (scenarios + 1),
        {
            "Count the first-stage binaries too.": plans * scenarios,
            "Going without insurance is a choice as well.": candidates * policies * (scenarios + 1),
            "Late planting needs no variable of its own here.": plans * (2 * scenarios + 1),
            "The 30 candidates already include the timing.": 4 * plans * (scenarios + 1),
        },
        tolerance=0.5,
    )


@exercise
def chosen_delay() -> Number:
    tiny = load_case("tiny")
    case = tiny.replace(
        scenarios=tiny.scenarios.assign(price=[3.9, 3.3, 3.7, 2.0]), revenue_premium=[60, 90]
    )
    p, price = case.scenarios[["probability", "price"]].to_numpy().T

    profits = []
    for timing in TIMINGS:  # with no claim to gain by it, a delay is never worth choosing
        on_time, late = yield_potential(case, timing)
        rates = candidate_rates(case, timing)
        u = case.response(np.outer(rates, applied_share(case, timing)))
        A = np.where(forced_late(case, timing), late, on_time) * u
        for kind, coverage, premium in case.policies:
            income = price * A + indemnity(case, kind, coverage, A, price)
            profits.extend(income @ p - premium - case.nitrogen_price * rates)
    return Number(
        float(max(profits)),
        {
            "That is the best profit without the new rule.": solve(case).expected_profit,
            "That forbids every claim. Only a chosen delay loses it.": (
                solve(case, insurance="none").expected_profit
            ),
            "That uses the old prices and premiums.": solve(tiny).expected_profit,
        },
    )


def chosen_delay_model(data: Data, *, claim_if_chosen: bool = False) -> cp.Problem:
    """The model that a released notebook imports from farmlib.exercises._formulation_models."""
    model = ClaimAfterAChosenDelay if claim_if_chosen else DelayClause
    return model.build(data)
