"""Checks for chapter 6, on decomposition by rate and the exact method."""

from functools import partial

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from farmlib.exercises.keys import Best, Number, Word, best_plan, exercise
from farmlib.exercises.models import Data, Model
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import applied_share, evaluate, indemnity, nitrate, yield_potential
from farmlib.farm.response import Response
from farmlib.files.loading import load_case
from farmlib.search.arrays import heuristic
from farmlib.search.methods import solve


@exercise
def zeta() -> Number:
    case, rate = load_case("tiny"), 50
    year = case.scenarios.iloc[2]
    on_time, late = yield_potential(case, "sidedress")[:, 2]

    def paid(kind: str, potential: float, share: float) -> float:
        harvest = potential * case.response(share * rate)
        return float(indemnity(case, kind, 0.85, harvest, year.price))

    share = year.applied_sidedress
    return Number(
        paid("revenue", late, share),
        {
            "Not all of the planned nitrogen is applied.": paid("revenue", late, 1),
            "That is for planting on time.": paid("revenue", on_time, share),
            "That is what yield protection would pay.": paid("yield", late, share),
        },
        tolerance=0.05,
    )


@exercise
def crossover() -> Number:
    case = load_case("tiny")
    low, high = (solve(case, rate=rate).expected_profit for rate in (160, 200))
    rise = (high - low) / (200 - 160)
    return Number(
        case.nitrogen_price + rise,
        {
            "That is the rise in price. Those profits are already net of the nitrogen.": rise,
            "The farmer pays for the planned rate, not the applied one.": (
                (case.nitrogen_price + rise) / case.scenarios.applied_sidedress.min()
            ),
        },
    )


@exercise
def count() -> Number:
    case = load_case("tiny")
    breakpoints, shares = np.array([0, 60, 150, 200]), np.array([1, 0.75, 0.6, 0.6])
    case = case.replace(
        response=Response(tuple(breakpoints), case.response.fraction),
        scenarios=case.scenarios.assign(applied_sidedress=shares),
    )
    return Number(
        len(candidate_rates(case, "sidedress")),
        {
            "Those are just the breakpoints. Allow for the shares.": len(breakpoints),
            "Divide by the share, and drop what is past the highest rate.": (
                len(np.unique(np.outer(breakpoints, shares)))
            ),
            "Some of those are repeats, or past the highest rate.": (
                len(breakpoints) * len(set(shares))
            ),
        },
    )


def _wetter(shares: list[float], slips: dict[str, Plan]) -> Best:
    case = load_case("tiny")
    wet = case.replace(scenarios=case.scenarios.assign(applied_sidedress=shares))
    return best_plan(
        wet,
        {
            "That is the heuristic's plan. The best rate need not be a breakpoint.": heuristic(wet),
            "That was best with the old shares.": solve(case).plan,
            "Close, but the best rate need not be whole.": solve(wet, "enumeration").plan,
            **slips,
        },
    )


@exercise
def wet_summers() -> Best:
    wettest = Plan(160 / 0.7, "sidedress", "yield", 0.85)
    slips = {"That plans for the wettest summer. Are the last pounds worth their price?": wettest}
    return _wetter([0.9, 0.75, 0.7, 0.9], slips)


@exercise
def wetter() -> Best:
    """Serves copies of the released notebook."""
    return _wetter([0.9, 0.75, 0.75, 0.9], {})


@exercise
def tie_ends() -> Number:
    case = load_case("tiny")
    guarantee = 0.85 * case.average_yield

    def rate_for(harvest: float, timing: str) -> float:
        """The rate that grows this harvest in the first scenario, where all of it is applied."""
        fraction = harvest / yield_potential(case, timing)[0, 0]
        return float(np.interp(fraction, case.response.fraction, case.response.rate))

    at_projected = guarantee * case.projected_price / case.scenarios.price[0]
    return Number(
        rate_for(guarantee, "sidedress"),
        {
            "The tie ends with the first timing to outgrow the guarantee, and that is not fall.": (
                rate_for(guarantee, "fall")
            ),
            "This scenario's price is above the projected one, which raises the guarantee.": (
                rate_for(at_projected, "sidedress")
            ),
        },
        tolerance=0.1,
    )


@exercise
def breaks() -> Word:
    return Word(
        "cap",
        {
            "The proof needs the response to be linear between breakpoints, and no more.": "dip",
            "That cost is still linear in the rate.": "refund",
            "The best of three convex functions is convex, like the best of two.": "window",
        },
    )


@exercise
def nitrate_cap() -> Number:
    case, cap = load_case("tiny"), 15

    def best(timing: str, highest: float) -> float:
        rates = np.minimum(candidate_rates(case, timing), highest)
        return solve(case, timing=timing, rates=rates).expected_profit

    def limit(timing: str) -> float:
        def excess(rate: float) -> float:
            return evaluate(case, Plan(rate, timing)).expected_nitrate - cap

        return float(brentq(excess, 0, case.response.t_max))

    planned = float(brentq(lambda rate: nitrate(rate) - cap, 0, case.response.t_max))
    return Number(
        max(best(timing, limit(timing)) for timing in TIMINGS),
        {
            "That plan breaks the limit.": solve(case).expected_profit,
            "The highest rate allowed is a new candidate.": solve(case, rate=160).expected_profit,
            "Nitrate comes from the nitrogen applied, not the rate planned.": (
                max(best(timing, planned) for timing in TIMINGS)
            ),
        },
    )


def _limited(data: Data, slip: str = "") -> cp.Problem:
    """A weight for each timing, whose best plan within the limit is worked out beforehand."""
    case, p = data.case, data.case.scenarios.probability.to_numpy()

    def best(timing: str) -> float:
        k = applied_share(case, timing)
        k = {"planned": 1, "mean": p @ k}.get(slip, k)
        cap = brentq(lambda t: np.sum(p * nitrate(k * t)) - data.limit, 0, case.response.t_max)
        rates = candidate_rates(case, timing)
        tried = {"no cap": rates[rates <= cap], "cap": [cap]}.get(slip, np.minimum(rates, cap))
        return solve(case, timing=timing, rates=tried).expected_profit

    weight = cp.Variable(len(TIMINGS), nonneg=True)
    profits = np.array([best(timing) for timing in TIMINGS])
    return cp.Problem(cp.Maximize(profits @ weight), [cp.sum(weight) == 1])


@exercise
def river_limit() -> Model:
    slips = {
        "The best rate may lie on the limit, between two of the old candidates.": "no cap",
        "The highest rate allowed is not always the best.": "cap",
        "Nitrate comes from the nitrogen applied, not the rate planned.": "planned",
        "That is the nitrate at the mean amount applied, and the curve bends.": "mean",
    }
    case = load_case("tiny")
    rival = case.replace(timing_factor={**case.timing_factor, "spring": 1.15})
    trials = {
        "in the example": Data(case=case, limit=15),
        "with a limit so strict that it pays to live on the policy": Data(case=case, limit=8),
        "with a limit that the best plan just misses": Data(case=case, limit=17),
        "with a limit that the best plan meets": Data(case=case, limit=20),
        "on a farm where another timing is best": Data(case=rival, limit=11),
    }
    mistakes = {advice: partial(_limited, slip=slip) for advice, slip in slips.items()}
    return Model(_limited, mistakes, trials=trials)


def _fields(
    data: Data, *, planter: str = "all", whole: bool = True, wet: bool = True, alike: bool = False
) -> cp.Problem:
    """A binary for each field's window, which the timings then share out."""
    shape = len(data.acres), data.late.shape[1]
    timing = cp.Variable(shape, boolean=True)
    rows = [cp.sum(timing, axis=1) == 1, *([timing == timing[:1]] if alike else [])]
    income = data.acres @ timing @ (data.probability @ data.late)
    for s, p in enumerate(data.probability):
        window, both = cp.Variable(shape[0], boolean=whole), cp.Variable(shape, nonneg=True)
        rows += [both <= timing, cp.sum(both, axis=1) == window]
        rows += [both <= 1 - wet * data.forced[[s]]]
        sown = {"all": data.acres @ window, "each": cp.multiply(data.acres, window)}
        rows += [sown[planter] <= data.planter[s]] if planter else []
        income += p * data.acres @ both @ (data.on_time[s] - data.late[s])
    return cp.Problem(cp.Maximize(income), rows)


@exercise
def one_planter() -> Model:
    farm = Data(
        probability=[0.6, 0.4],
        acres=[40, 70, 100],
        on_time=[[600, 640], [580, 620]],
        late=[[520, 560], [480, 500]],
        forced=[[0, 0], [0, 1]],
        planter=[210, 108],
    )
    return Model(
        _fields,
        {
            "Yours plants more on time than the planter can.": partial(_fields, planter=""),
            "The fields must share the one planter.": partial(_fields, planter="each"),
            "Yours plants part of a field on time.": partial(_fields, whole=False),
            "A wet spring can rule out planting on time.": partial(_fields, wet=False),
            "The fields need not all have the same timing.": partial(_fields, alike=True),
        },
        trials={
            "in the example": farm,
            "with a slow planter": farm.replace(planter=[138, 60]),
            "with a frost that spares the late crop": Data(
                probability=[0.5, 0.3, 0.2],
                acres=[50, 80],
                on_time=[[600, 630, 610], [450, 470, 480], [590, 620, 560]],
                late=[[550, 570, 560], [540, 560, 530], [500, 480, 510]],
                forced=[[0, 0, 0], [0, 0, 0], [0, 1, 0]],
                planter=[130, 130, 60],
            ),
        },
        random=("on_time", "late", "forced", "planter"),
    )
