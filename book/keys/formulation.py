"""Checks for chapter 8, on weak and strong formulations."""

from functools import partial

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Model
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import applied_share, evaluate, forced_late, indemnity, yield_potential
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

from . import _formulation_models as models

# The farm of exercises 8.1 and 8.3: $/bu, and then bu/acre.
PRICE, GUARANTEE, LEAST, MOST, HARVEST = 5, 160, 80, 240, 200


def _big_m_claim(m1: float, m2: float) -> float:
    return m2 * (PRICE * (GUARANTEE - HARVEST) + m1) / (m1 + m2)


@exercise
def tight() -> Number:
    m1, m2 = PRICE * MOST, PRICE * (GUARANTEE - LEAST)
    return Number(
        _big_m_claim(m1, m2),
        {
            "That is the true claim. Let q be a fraction.": 0,
            "The first M must also leave room for a farmer who buys no policy.": _big_m_claim(
                PRICE * (MOST - GUARANTEE), m2
            ),
            "The two ceilings need different values of M.": _big_m_claim(m1, m1),
            "The harvest is never 0, so the largest claim is less than the whole guarantee.": (
                _big_m_claim(m1, PRICE * GUARANTEE)
            ),
        },
    )


def _link(x: float) -> Number:
    z = np.array([0.7, 0.3])
    return Number(
        float(np.sum((x + z) / 2)),
        {
            "That is what the equalities allow. Use (7i) alone.": x,
            "That is one planting window. Add the other.": (x + z[0]) / 2,
            "Row (7i) has a 2 in front of alpha.": float(np.sum(x + z)),
        },
        tolerance=0.005,
    )


@exercise
def borrowed() -> Number:
    key = _link(0.4)
    slips = {
        "That is the share planted on time. Write (7i) for each window.": 0.7,
    }
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)


@exercise
def link() -> Number:
    """Serves copies of the released notebook."""
    return _link(0.2)


@exercise
def hull() -> Number:
    largest, q = PRICE * (GUARANTEE - LEAST), (MOST - HARVEST) / (MOST - LEAST)
    return Number(
        q * largest,
        {
            "That is the true claim. Let q be a fraction.": 0,
            "That gives the claim the share of the good harvest. Swap the shares.": (1 - q)
            * largest,
            "The part that claims still has a harvest. Take it off the guarantee.": (
                q * PRICE * GUARANTEE
            ),
            "That is what the big-M rows allow.": _big_m_claim(PRICE * MOST, largest),
        },
    )


@exercise
def left_over() -> Number:
    from farmlib.formulations import LADDER

    case, plan = load_case("tiny"), Plan(160, "fall", "revenue", 0.85)
    model, truth = LADDER["disaggregated"](case), evaluate(case, plan).expected_profit
    t, x, y = (model.variables[name] for name in "txy")
    bought = y[case.policies.index(case.policy(plan))] == 1
    bound = model.subject_to(t == plan.rate, x[0] == 1, bought).relaxation()
    return Number(
        bound - truth,
        {
            "That is the relaxation itself. Take away what the plan really earns.": bound,
            "Compare with what this plan earns, not with the best plan.": (
                bound - solve(case).expected_profit
            ),
            "The rate is still free. Fix it too.": (
                model.subject_to(x[0] == 1, bought).relaxation() - truth
            ),
        },
    )


@exercise
def size() -> Number:
    scenarios, candidates, policies = 768, 30, 16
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
def budget() -> Number:
    case, loan = load_case("tiny"), 60
    listed, true = -np.inf, -np.inf
    for timing in TIMINGS:
        rates = candidate_rates(case, timing)
        for kind, coverage, premium in case.policies:
            most = (loan - premium) / case.nitrogen_price
            *old, new = (
                evaluate(case, Plan(t, timing, kind, coverage)).expected_profit
                for t in [*rates[rates <= most], most]
            )
            listed, true = max(listed, *old), max(true, *old, new)
    unlimited = solve(case).expected_profit
    return Number(
        true - listed,
        {
            "That is one model's profit. Give the difference between the two.": true,
            "That is what the candidates earn. Compare it with the other model.": listed,
            "One of your models has no budget. Add the row to both.": unlimited - listed,
            "That is what the budget costs the farmer. Compare the two models.": unlimited - true,
        },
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


@exercise
def one_buyer() -> Model:
    build = models.one_buyer
    return Model(
        build,
        {
            "Yours shares a crop among buyers. It all goes to one.": partial(build, whole=False),
            "The buyers' fees are left out.": partial(build, fees=False),
            "A buyer refuses a lot that is too small.": partial(build, least=False),
            "Yours leaves part of a crop unsold.": partial(build, waste=True),
            models.LOOSE: partial(build, tight=False),
        },
        trials=models.BUYER_TRIALS,
        random=("harvest", "price"),
        demand=models.as_tight_as_the_hull,
    )


@exercise
def delay_clause() -> Model:
    build = models.chosen_delay
    return Model(
        build,
        {
            "Yours still pays after a delay that she chose.": partial(build, claim_if_chosen=True),
            "A delay that was forced on her keeps its claim.": partial(
                build, claim_if_forced=False
            ),
            "She may still choose to plant late, with no claim.": partial(build, may_choose=False),
            "A wet spring can rule out planting on time.": partial(build, may_be_forced=False),
            "Yours claims without paying for the policy.": partial(build, free_policy=True),
        },
        trials=models.DELAY_TRIALS,
        random=("price", "on_time", "late", "forced"),
    )
