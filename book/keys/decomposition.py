"""The answer keys of the chapter on decomposition by rate and the exact method."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Best, Number, Word, best_plan, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import applied_share, indemnity, nitrate, yield_potential
from farmlib.farm.response import Response
from farmlib.files.loading import load_case
from farmlib.search.arrays import heuristic
from farmlib.search.methods import solve


@exercise
def zeta() -> Number:
    case = load_case("tiny")
    rate = 50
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


class OnePlanter(Formulation):
    """Binaries give each field its timing, and say in each scenario whether it is on time.

    Each of the second kind is split into a part for each timing. Only the chosen timing's part
    can be positive, so the parts are the products of the two kinds.
    """

    def variables(self, data: Data) -> None:
        scenarios, timings = data.late.shape
        fields = len(data.acres)
        self.timing = cp.Variable((fields, timings), boolean=True)
        self.on_time = cp.Variable((scenarios, fields), boolean=True)
        self.parts = [cp.Variable((fields, timings), nonneg=True) for _ in range(scenarios)]

    @rule
    def one_timing(self, data: Data) -> cp.Constraint:
        return cp.sum(self.timing, axis=1) == 1

    @rule
    def parts_add_up(self, data: Data) -> list[cp.Constraint]:
        return [cp.sum(part, axis=1) == self.on_time[s] for s, part in enumerate(self.parts)]

    @rule
    def only_the_chosen_timing(self, data: Data) -> list[cp.Constraint]:
        return [part <= self.timing for part in self.parts]

    @rule
    def wet_spring(self, data: Data) -> list[cp.Constraint]:
        return [part <= 1 - data.forced[[s]] for s, part in enumerate(self.parts)]

    @rule
    def planter(self, data: Data) -> cp.Constraint:
        return self.on_time @ data.acres <= data.planter

    def objective(self, data: Data) -> cp.Maximize:
        """The income if every field were late, and the gain from those that are on time."""
        income = data.acres @ self.timing @ (data.probability @ data.late)
        for s, part in enumerate(self.parts):
            income += data.probability[s] * data.acres @ part @ (data.on_time[s] - data.late[s])
        return cp.Maximize(income)


class UnlimitedPlanter(OnePlanter):
    advice = "Yours plants more on time than the planter can."

    def planter(self, data: Data) -> list[cp.Constraint]:
        return []


class PlanterForEachField(OnePlanter):
    advice = "The fields must share the one planter."

    def planter(self, data: Data) -> list[cp.Constraint]:
        return [acres * self.on_time[:, f] <= data.planter for f, acres in enumerate(data.acres)]


class PartOfAFieldOnTime(OnePlanter):
    advice = "Yours plants part of a field on time."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.on_time = cp.Variable(self.on_time.shape, bounds=[0, 1])


class NeverForcedLate(OnePlanter):
    advice = "A wet spring can rule out planting on time."

    def wet_spring(self, data: Data) -> list[cp.Constraint]:
        return []


class OneTimingForAllFields(OnePlanter):
    advice = "The fields need not all have the same timing."

    @rule
    def same_timing(self, data: Data) -> cp.Constraint:
        return self.timing == self.timing[:1]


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
        OnePlanter.build,
        wrong_models(
            UnlimitedPlanter,
            PlanterForEachField,
            PartOfAFieldOnTime,
            NeverForcedLate,
            OneTimingForAllFields,
        ),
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


@exercise
def count() -> Number:
    case = load_case("tiny")
    breakpoints = np.array([0, 60, 150, 200])
    shares = np.array([1, 0.75, 0.6, 0.6])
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


def wet_summers_key(shares: list[float], slips: dict[str, Plan]) -> Best:
    """The key for the tiny case's best plan, with these applied shares for a sidedress."""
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
    return wet_summers_key([0.9, 0.75, 0.7, 0.9], slips)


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


class RiverLimit(Formulation):
    """There is a weight for each timing, whose best plan is worked out beforehand.

    The limit caps the timing's rate. The cap and the candidate rates below it include a best rate.
    """

    def expected_nitrate(self, case: Case, timing: str, rate: float) -> float:
        applied = applied_share(case, timing) * rate
        return case.scenarios.probability.to_numpy() @ nitrate(applied)

    def cap(self, data: Data, timing: str) -> float:
        def excess(rate: float) -> float:
            return self.expected_nitrate(data.case, timing, rate) - data.limit

        return brentq(excess, 0, data.case.response.t_max)

    def candidates(self, data: Data, timing: str) -> Array:
        return np.minimum(candidate_rates(data.case, timing), self.cap(data, timing))

    def best_profit(self, data: Data, timing: str) -> float:
        return solve(data.case, timing=timing, rates=self.candidates(data, timing)).expected_profit

    def variables(self, data: Data) -> None:
        self.weight = cp.Variable(len(TIMINGS), nonneg=True)

    @rule
    def one_timing(self, data: Data) -> cp.Constraint:
        return cp.sum(self.weight) == 1

    def objective(self, data: Data) -> cp.Maximize:
        profits = np.array([self.best_profit(data, timing) for timing in TIMINGS])
        return cp.Maximize(profits @ self.weight)


class CapIsNoCandidate(RiverLimit):
    advice = "The best rate may lie on the limit, between two of the old candidates."

    def candidates(self, data: Data, timing: str) -> Array:
        rates = candidate_rates(data.case, timing)
        return rates[rates <= self.cap(data, timing)]


class CapIsTheOnlyCandidate(RiverLimit):
    advice = "The highest rate allowed is not always the best."

    def candidates(self, data: Data, timing: str) -> Array:
        return np.array([self.cap(data, timing)])


class NitrateOfThePlannedRate(RiverLimit):
    advice = "Nitrate comes from the nitrogen applied, not the rate planned."

    def expected_nitrate(self, case: Case, timing: str, rate: float) -> float:
        return float(nitrate(rate))


class NitrateOfTheMeanAmount(RiverLimit):
    advice = "That is the nitrate at the mean amount applied, and the curve bends."

    def expected_nitrate(self, case: Case, timing: str, rate: float) -> float:
        applied = applied_share(case, timing) * rate
        return float(nitrate(case.scenarios.probability.to_numpy() @ applied))


@exercise
def river_limit() -> Model:
    case = load_case("tiny")
    rival = case.replace(timing_factor={**case.timing_factor, "spring": 1.15})
    return Model(
        RiverLimit.build,
        wrong_models(
            CapIsNoCandidate, CapIsTheOnlyCandidate, NitrateOfThePlannedRate, NitrateOfTheMeanAmount
        ),
        trials={
            "in the example": Data(case=case, limit=15),
            "with a limit so strict that it pays to live on the policy": Data(case=case, limit=8),
            "with a limit that the best plan just misses": Data(case=case, limit=17),
            "with a limit that the best plan meets": Data(case=case, limit=20),
            "on a farm where another timing is best": Data(case=rival, limit=11),
        },
    )
