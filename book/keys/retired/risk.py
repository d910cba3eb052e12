"""The retired keys of the chapter on risk."""

import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.profit import nitrate
from farmlib.files.loading import load_case
from farmlib.risk import cvar, plan_profits
from farmlib.search.methods import solve


@exercise
def lender() -> Number:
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
    premium = 24
    on_average = 15
    in_the_tail = 120
    loss = premium - on_average
    gain = in_the_tail - premium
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
def nitrate_cap() -> Number:
    rates = np.linspace(0, 240, 24_001)
    shares = np.array([1, 0.8, 0.6, 0.4])
    chances = np.array([0.60, 0.24, 0.12, 0.04])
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
            "That is the best of the candidate rates. Look between them.": (
                safest(candidate_rates(case, "sidedress"), "revenue", 0.75)
            ),
            "That rate maximises the mean. Put all the weight on the tail.": neutral,
            "That is the best rate when the policy is free to change.": safest(grid, None, None),
        },
        tolerance=0.1,
    )
