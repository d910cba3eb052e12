"""Keys for the chapter on planning when the probabilities are in doubt."""

from typing import Any

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import AVERAGE, Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.case import Case
from farmlib.files.loading import load_case
from farmlib.risk import cvar, plan_profits


def robust_value(profits: Array, p: Array, radius: float) -> Any:
    """The lowest expected profit over a total variation ball whose radius is below 1."""
    return radius * profits.min(axis=-1) + (1 - radius) * cvar(profits, p, 1 - radius)


def chapter_farm() -> Case:
    return load_case("tiny").replace(yield_premium=[8, 18], revenue_premium=[24, 52])


@exercise
def distance() -> Number:
    change = np.abs(chapter_farm().scenarios.probability.to_numpy() - [0.30, 0.30, 0.10, 0.30])
    return Number(
        change.sum() / 2,
        {
            "That counts the probability twice: as it leaves and as it arrives.": change.sum(),
            "That is the largest single change. Add up all that must move.": change.max(),
        },
        tolerance=0.002,
    )


@exercise
def adversary() -> Number:
    profit = np.array([800, 700, 500])
    p = np.array([0.2, 0.5, 0.3])
    radius = 0.3
    return Number(
        robust_value(profit, p, radius),
        {
            "That takes more probability from the best scenario than it has.": (
                p @ profit - radius * np.ptp(profit)
            ),
            "That moves only half as much as the radius allows.": robust_value(
                profit, p, radius / 2
            ),
            "That takes from every scenario alike. The adversary can do more harm.": (
                (1 - radius) * p @ profit + radius * profit.min()
            ),
            "That is the nominal mean, before the adversary moves.": p @ profit,
        },
        tolerance=0.5,
    )


@exercise
def switch() -> Number:
    farm = chapter_farm()
    plans, profits = plan_profits(farm, [200], timing="sidedress")
    bare, insured = profits[plans.policy.isin(["no insurance", "yield 85%"])].round()
    p = farm.scenarios.probability.to_numpy()
    lead = p @ (bare - insured)
    right = lead / (np.ptp(bare) - np.ptp(insured))
    return Number(
        right,
        {
            "The adversary attacks the insured plan too.": lead / np.ptp(bare),
            "The probability comes out of the good year, where the plans also differ.": (
                lead / (insured.min() - bare.min())
            ),
            "That is the drought's new probability. Give the amount moved.": p[-1] + right,
        },
        tolerance=0.001,
    )


def out_of_sample_key(seed: int) -> Number:
    """What a robust plan, chosen on a sampled history, earns on the case's own scenarios."""
    from farmlib.iowa import sample

    case = load_case("iowa-corn-corn")
    rates = range(120, 241, 10)
    _, seen = plan_profits(case.replace(scenarios=sample(15, seed)), rates, timing="split")
    _, profits = plan_profits(case, rates, timing="split")
    p = case.scenarios.probability.to_numpy()
    true = profits @ p
    promised = robust_value(seen, np.full(15, 1 / 15), 0.2)
    average = seen.mean(axis=1)
    pick = promised.argmax()
    mistakes = {
        "That is what the plan promises. Judge it on the case's scenarios.": promised[pick],
        "That is the plan's average over the history it was chosen on.": average[pick],
        "That is what the trusting plan delivers. Use the radius.": true[average.argmax()],
    }
    informed = true[robust_value(profits, p, 0.2).argmax()]
    if informed != true[pick]:
        mistakes["That plan was chosen on the truth. The farmer has only the history."] = informed
    return Number(true[pick], mistakes)


@exercise
def from_history() -> Number:
    return out_of_sample_key(seed=22)


class CappedOdds(Formulation):
    """The dual of the adversary's problem, with each cap's multiplier as a positive part.

    It is the CVaR of the profit, over the worst 1 / ratio of the probability.
    """

    def variables(self, data: Data) -> None:
        self.shares = cp.Variable(data.profit.shape[1], nonneg=True)
        self.threshold = cp.Variable()  # the multiplier of "the probabilities sum to 1"

    @rule
    def all_planted(self, data: Data) -> cp.Constraint:
        return cp.sum(self.shares) == 1

    def objective(self, data: Data) -> cp.Maximize:
        shortfall = cp.pos(self.threshold - data.profit @ self.shares)
        return cp.Maximize(self.threshold - data.ratio * data.probability @ shortfall)


class RatioLeftOut(CappedOdds):
    advice = f"Does the ratio reach your objective? If it does: {AVERAGE}"

    def reading(self, data: Data) -> Data:
        return data.replace(ratio=1)


class WorstScenario(CappedOdds):
    advice = "That is the worst case. This adversary has less freedom."

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(cp.min(data.profit @ self.shares))


class RatioUpsideDown(CappedOdds):
    advice = (
        "Your dual leaves the adversary no distribution. Check the sign of each cap's multiplier, "
        "and that the ratio loosens the caps."
    )

    def reading(self, data: Data) -> Data:
        return data.replace(ratio=1 / data.ratio)


class NonnegativeThreshold(CappedOdds):
    advice = "The probabilities sum to exactly 1. What does that say of that row's multiplier?"

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.threshold = cp.Variable(nonneg=True)


class LandLeftIdle(CappedOdds):
    advice = "She must plant all her land."

    def all_planted(self, data: Data) -> cp.Constraint:
        return cp.sum(self.shares) <= 1


@exercise
def capped_odds() -> Model:
    base = Data(
        probability=[0.4, 0.3, 0.2, 0.1],
        profit=[[420, 250, 150], [260, 300, 150], [160, 120, 170], [-120, 100, 130]],
        ratio=2,
    )
    trials = {
        "in the example": base,
        "with no doubt at all": base.replace(ratio=1),
        "with a loss in most years, whatever she plants": Data(
            probability=[0.25, 0.6, 0.15], profit=[[90, 40], [-20, -70], [-160, -30]], ratio=2.5
        ),
        "with so much doubt that any scenario could be certain": base.replace(ratio=12),
    }
    mistakes = wrong_models(
        RatioLeftOut, WorstScenario, RatioUpsideDown, NonnegativeThreshold, LandLeftIdle
    )
    return Model(CappedOdds.build, mistakes, trials=trials, random=("profit",))


class WassersteinBall(Formulation):
    """The dual of the adversary's transport problem, with its minima left as minima.

    Each outcome's probability goes where the profit, plus a charge for the distance, is lowest.
    """

    def variables(self, data: Data) -> None:
        self.contract = cp.Variable(nonneg=True)  # bu/acre
        self.multiplier = cp.Variable(nonneg=True)  # of the radius: the charge for distance, $/bu

    def profit(self, data: Data) -> cp.Expression:
        """In each outcome. Buying costs more than selling earns, so the trade is a minimum."""
        spare = data.harvest - self.contract
        if_sold = cp.multiply(data.selling_price, spare)
        if_bought = cp.multiply(data.buying_price, spare)
        return data.contract_price * self.contract + cp.minimum(if_sold, if_bought)

    def objective(self, data: Data) -> cp.Maximize:
        profit = self.profit(data)
        distance = np.abs(data.harvest[:, None] - data.harvest)
        lowest = cp.hstack([cp.min(profit + self.multiplier * row) for row in distance])
        return cp.Maximize(data.probability @ lowest - data.radius * self.multiplier)


class RadiusLeftOut(WassersteinBall):
    advice = (
        "That trusts the nominal probabilities. Does the radius reach your objective, and does a "
        "move earn the profit of the outcome where it ends?"
    )

    def reading(self, data: Data) -> Data:
        return data.replace(radius=0)


class WorstOutcome(WassersteinBall):
    advice = (
        "That is the worst case. Does your adversary pay for distance, and has each source of "
        "probability a multiplier of its own?"
    )

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(cp.min(self.profit(data)))


class UnseenOutcomesLeftOut(WassersteinBall):
    advice = "The adversary may also move probability to an outcome that has none."

    def reading(self, data: Data) -> Data:
        seen = data.probability > 0
        return data.replace(
            probability=data.probability[seen],
            harvest=data.harvest[seen],
            selling_price=data.selling_price[seen],
            buying_price=data.buying_price[seen],
        )


class FreeMultiplier(WassersteinBall):
    advice = "The adversary need not use the whole radius. What does that say of its multiplier?"

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.multiplier = cp.Variable()


@exercise
def wasserstein() -> Model:
    base = Data(
        harvest=[80, 130, 170, 190, 220],
        probability=[0, 0.1, 0.3, 0.4, 0.2],
        selling_price=[4.4, 4.0, 3.7, 3.6, 3.4],
        buying_price=[5.4, 4.8, 4.4, 4.2, 4.1],
        contract_price=4.0,
        radius=10,
    )
    trials = {
        "in the example": base,
        "with a contract that pays too little": base.replace(contract_price=3.2, radius=25),
        "with a bumper crop that would ruin the price": base.replace(
            harvest=[180, 120, 230, 160],
            probability=[0.5, 0.2, 0, 0.3],
            selling_price=[3.9, 4.6, 1.5, 4.1],
            buying_price=[4.4, 5.6, 3.8, 4.7],
            contract_price=3.7,
            radius=6,
        ),
        "with a radius too large for the adversary to use up": base.replace(
            harvest=[110, 160, 200],
            probability=[0.15, 0.5, 0.35],
            selling_price=[4.8, 3.6, 2.4],
            buying_price=[5.5, 4.4, 4.1],
            radius=150,
        ),
    }
    mistakes = wrong_models(RadiusLeftOut, WorstOutcome, UnseenOutcomesLeftOut, FreeMultiplier)
    random = ("harvest", "selling_price", "buying_price")
    return Model(WassersteinBall.build, mistakes, trials=trials, random=random)
