"""Checks for chapter 11, on risk."""

from functools import partial

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import FORESIGHT, Data, Model, general_slips
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, nitrate
from farmlib.files.loading import load_case
from farmlib.risk import cvar, plan_profits
from farmlib.search.methods import solve

from ._risk_models import CROP_MIXES, WINTERS, crop_mix, insured_rate, winter_feed


@exercise
def tail_by_hand() -> Number:
    profit, p = np.array([300, 540, 620, 700]), np.array([0.04, 0.16, 0.30, 0.50])
    return Number(
        cvar(profit, p, 0.1),
        {
            "That counts all of the outcome on the tail's edge. Split it.": cvar(profit, p, 0.2),
            "That is where the tail ends, the VaR. Average over the tail.": profit[1],
            "The worst outcome alone does not fill the tail.": profit[0],
            "Weight each outcome by its probability inside the tail.": profit[:2].mean(),
            "Divide by the tail's probability, to make it an average.": cvar(profit, p, 0.1) * 0.1,
        },
        tolerance=0.5,
    )


@exercise
def lender() -> Number:
    """Serves copies of the released notebook."""
    from farmlib.twostage import Scenario, TwoStageLP, textbook_farmer

    lp = textbook_farmer()

    def best_mean(floor: float) -> float:
        """The tail is narrower than any scenario, so a floor on CVaR is a floor on each profit."""
        floored = [
            Scenario(
                s.probability, s.q, np.vstack([s.T, lp.c]), np.vstack([s.W, s.q]), [*s.h, -floor]
            )
            for s in lp.scenarios
        ]
        return -TwoStageLP(c=lp.c, A=lp.A, b=lp.b, scenarios=floored).extensive_form().objective

    corner = textbook_farmer([1.2, 1, 0.8], [1 / 6, 1 / 6, 2 / 3]).extensive_form().x  # weight 0.5
    return Number(
        best_mean(55_000),
        {
            "That is the risk-neutral optimum, so your constraint does not bind. Is the tail the "
            "worst fifth, and is each shortfall tied to its scenario's profit?": best_mean(0),
            "That plan from the table is safer than it need be. Make CVaR a constraint, and "
            "maximise the mean alone.": -lp.expected_cost(corner),
            "That is the CVaR. The question asks for the expected profit.": 55_000,
        },
        tolerance=1,
    )


@exercise
def break_even_weight() -> Number:
    """Serves copies of the released notebook."""
    premium, on_average, in_the_tail = 24, 15, 120
    loss, gain = premium - on_average, in_the_tail - premium
    return Number(
        loss / (loss + gain),
        {
            "The mean has a weight too: one minus the weight on the tail.": loss / gain,
            "The premium is paid in the bad years as well.": loss / (loss + in_the_tail),
            "That is the weight on the mean. Give the weight on the tail.": gain / (loss + gain),
        },
        tolerance=0.001,
    )


@exercise
def highest_premium() -> Number:
    case = load_case("iowa-soybean-corn")
    bare = evaluate(case, Plan(130, "split")).table
    covered = evaluate(case, Plan(130, "split", "revenue", 0.85))

    def worth(weight: float, tail: float) -> float:
        both = np.array([bare.profit, bare.profit + covered.table.indemnity])
        p = bare.probability.to_numpy()
        return float(np.diff((1 - weight) * (both @ p) + weight * cvar(both, p, tail))[0])

    right = worth(0.25, 0.05)
    return Number(
        right,
        {
            "That is the gain after paying the case's premium. Give the whole price.": (
                right - covered.premium
            ),
            "That is what a risk-neutral farmer would pay.": covered.expected_indemnity,
            "The two weights are the wrong way round.": worth(0.75, 0.05),
            "This farmer's tail is narrower than the chapter's.": worth(0.25, 0.1),
        },
        tolerance=0.02,
    )


@exercise
def nitrate_cap() -> Number:
    """Serves copies of the released notebook."""
    rates = np.linspace(0, 240, 24_001)
    shares, chances = np.array([1, 0.8, 0.6, 0.4]), np.array([0.60, 0.24, 0.12, 0.04])
    dry = nitrate(np.outer(rates, shares))

    def cap(tail: float, wet_factor: float) -> float:
        miss = (0.8 * (dry > 13) + 0.2 * (wet_factor * dry > 13)) @ chances
        return float(rates[miss <= tail].max())

    return Number(
        cap(0.15, 1.25),
        {
            "That rate meets the limit in every scenario. You may give up on some.": cap(0, 1.25),
            "That gives up on too much. Add up the wet springs that it fails in.": cap(0.15, 1),
        },
        tolerance=0.15,
    )


@exercise
def exact_rate() -> Number:
    """Serves copies of the released notebook."""
    case = load_case("tiny")

    def safest(rates: Array, insurance: str | None, coverage: float | None) -> float:
        plans, profits = plan_profits(
            case, rates, timing="sidedress", insurance=insurance, coverage=coverage
        )
        return float(plans.rate.to_numpy()[cvar(profits, case.scenarios.probability, 0.2).argmax()])

    grid = np.linspace(0, case.response.t_max, 12_001)
    neutral = solve(case, timing="sidedress", insurance="revenue", coverage=0.75).plan.rate
    return Number(
        safest(grid, "revenue", 0.75),
        {
            "That is the best of the candidate rates. Look between them.": safest(
                candidate_rates(case, "sidedress"), "revenue", 0.75
            ),
            "That rate maximises the mean. Put all the weight on the tail.": neutral,
            "That is the best rate when the policy is free to change.": safest(grid, None, None),
        },
        tolerance=0.1,
    )


@exercise
def cvar_floor() -> Model:
    slips = {
        "That holds every scenario to the floor. The lender asks only about the tail's average.": (
            "every year"
        ),
        "Your tail is the wrong size: data.tail is the share inside it.": "level",
        "Your floor does not hold the tail. Check each shortfall: its sign, the profit that it "
        "uses, and the rate at which it is charged.": "undivided",
        "That is the best CVaR. She maximises the mean.": "safest",
        "The tail can end at a loss, so the threshold may have either sign.": "sign",
        "She may leave land idle.": "no idling",
        FORESIGHT: "foresight",  # under one floor for all scenarios, which a general slip cannot do
    }
    mistakes = {advice: partial(crop_mix, slip=slip) for advice, slip in slips.items()}
    return Model(crop_mix, general_slips(crop_mix, ("crop_yield",)) | mistakes, trials=CROP_MIXES)


@exercise
def joint_chance() -> Model:
    slips = {
        "That gives each nutrient a chance constraint of its own. A winter counts as a miss "
        "if any one of them runs short.": "separate",
        "Sharing the risk out among the nutrients is safe, but can cost too much.": "shared out",
        "data.risk is the chance of a miss, and not of a winter that is covered.": "level",
        "That covers every winter. He may give up on some.": "every year",
        "A winter is covered or it is not: he cannot give up on part of one.": "fractions",
    }
    mistakes = {advice: partial(winter_feed, slip=slip) for advice, slip in slips.items()}
    return Model(winter_feed, mistakes, trials=WINTERS, random=("need",))


@exercise
def safest_rate() -> Model:
    case = load_case("tiny")
    years = case.scenarios
    full_yield = case.max_yield * case.timing_factor["sidedress"] * years.weather_factor
    tiny = Data(
        probability=years.probability.tolist(),
        share=years.applied_sidedress.tolist(),
        full_sales=(full_yield * years.price).tolist(),
        guarantee=(0.75 * case.average_yield * years.price.clip(case.projected_price)).tolist(),
        intercept=list(case.response.intercepts),
        slope=list(case.response.slopes),
        premium=case.policy(Plan(0, "sidedress", "revenue", 0.75)).premium,
        nitrogen_price=case.nitrogen_price,
        max_rate=case.response.t_max,
        tail=0.2,
    )
    slips = {
        "That is the worst scenario alone. Average over the whole tail.": "worst",
        "That is the best mean. Is each shortfall charged at the tail's rate?": "mean",
        "Your tail is the wrong size: data.tail is the share inside it.": "level",
        "She pays for the whole rate, whatever share of it is applied.": "applied",
    }
    return Model(
        insured_rate,
        {advice: partial(insured_rate, slip=slip) for advice, slip in slips.items()},
        trials={
            "in the example": tiny,
            "with a tail that holds both claims and sales": tiny.replace(tail=0.6),
            "with nitrogen too dear to use": tiny.replace(nitrogen_price=3),
            "with nitrogen so cheap that she wants more than is allowed": tiny.replace(
                probability=[0.7, 0.2, 0.1],
                share=[1, 0.5, 0.9],
                full_sales=[900, 780, 300],
                guarantee=[560, 560, 600],
                nitrogen_price=0.05,
                tail=0.4,
            ),
        },
        random=("share", "full_sales", "guarantee"),
    )
