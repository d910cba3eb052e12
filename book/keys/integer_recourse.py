"""Keys for the chapter on integer recourse."""

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models

CHANCE = np.array([0.6, 0.4])  # of a mild winter and a hard one
TONS = np.arange(61)  # up to what the shed holds
SHORT = np.maximum(np.array([[20], [50]]) - TONS, 0)


def _hay_costs(load_price: float, whole: bool = True) -> Array:
    """Each winter's cost at each of TONS, when a load is 60 tons."""
    return 100 * TONS + load_price * (np.ceil(SHORT / 60) if whole else SHORT / 60)


def _bound(costs: Array, prices: Array) -> float:
    return float(CHANCE @ (costs + np.outer(prices, TONS)).min(axis=1))


@exercise
def bounds() -> Number:
    costs = _hay_costs(12_000)
    relaxed = (CHANCE @ _hay_costs(12_000, whole=False)).min()
    best = max(_bound(costs, np.array([-2 / 3, 1]) * surcharge) for surcharge in range(300))
    return Number(
        [relaxed, best],
        {
            "The second is the optimum. A lottery costs less.": [relaxed, (CHANCE @ costs).min()],
            "The second is the bound with no prices.": [relaxed, _bound(costs, np.zeros(2))],
            "A lottery may not buy part of a load, so the two bounds differ.": [relaxed, relaxed],
            "Give the LP bound first.": [best, relaxed],
        },
        tolerance=0.5,
    )


@exercise
def cut() -> Number:
    tried = np.array([1, 0, 1])
    cost = 700
    floor = 200

    def coefficients(drop: float, signs: Array = 1 - 2 * tried, start: int = 2) -> Array:
        return np.r_[cost - drop * start, -drop * signs]

    return Number(
        coefficients(cost - floor),
        {
            "One change should bring the cut down to the floor, not to zero.": coefficients(cost),
            "The cut must be exact at the plan tried. Multiply out the brackets.": (
                coefficients(cost - floor, start=0)
            ),
            "Switching an entry on is a change too.": coefficients(cost - floor, -tried),
        },
        tolerance=0.5,
    )


class Crews(Formulation):
    """Each crew has a table of the fields that it takes, with a row for each scenario."""

    def variables(self, data: Data) -> None:
        self.booked = cp.Variable(len(data.fee), boolean=True)
        self.takes = [cp.Variable(data.worth.shape, boolean=True) for _ in data.fee]

    def harvested(self) -> cp.Expression:
        """For each scenario and field, the number of crews that take it."""
        return cp.sum(self.takes)

    @rule
    def at_most_once(self, data: Data) -> cp.Constraint:
        return self.harvested() <= 1

    @rule
    def only_if_booked(self, data: Data) -> list[cp.Constraint]:
        return [table <= self.booked[crew] for crew, table in enumerate(self.takes)]

    @rule
    def within_hours(self, data: Data) -> list[cp.Constraint]:
        return [table @ data.need <= data.hours[:, crew] for crew, table in enumerate(self.takes)]

    def objective(self, data: Data) -> cp.Maximize:
        worth = cp.sum(cp.multiply(data.worth, self.harvested()), axis=1)
        return cp.Maximize(data.probability @ worth - data.fee @ self.booked)


class FractionalFields(Crews):
    advice = "A field is harvested whole or not at all."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.takes = [cp.Variable(data.worth.shape, nonneg=True) for _ in data.fee]


class PooledHours(Crews):
    advice = "Crews cannot pool their hours."

    def within_hours(self, data: Data) -> cp.Constraint:
        return self.harvested() @ data.need <= data.hours @ self.booked


class FieldsGivenInAdvance(Crews):
    advice = "She gives out the fields after she sees the weather."

    @rule
    def same_fields(self, data: Data) -> list[cp.Constraint]:
        return [table == table[[0]] for table in self.takes]


class HarvestedTwice(Crews):
    advice = "Yours harvests some field more than once."

    def at_most_once(self, data: Data) -> list[cp.Constraint]:
        return []


class WorkWithoutBooking(Crews):
    advice = "In yours a crew works without being booked and paid."

    def only_if_booked(self, data: Data) -> list[cp.Constraint]:
        return []


@exercise
def crews() -> Model:
    base = Data(
        probability=[0.5, 0.3, 0.2],
        fee=[2600, 2000, 1500],
        need=[12, 9, 7, 5],
        hours=[[24, 18, 12], [16, 13, 8], [11, 8, 6]],
        worth=[[3600, 2800, 2000, 1300], [4200, 3300, 2500, 1700], [5200, 4100, 3000, 2200]],
    )
    trials = {
        "in the example": base,
        "with hours to spare": Data(
            probability=[0.7, 0.3],
            fee=[900, 700],
            need=[6, 4],
            hours=[[30, 20], [7, 5]],
            worth=[[2000, 1500], [3000, 2800]],
        ),
        "with crews just short of a field's hours": Data(
            probability=[0.6, 0.4],
            fee=[500, 400],
            need=[8, 8, 5],
            hours=[[12, 12], [7, 15]],
            worth=[[2400, 2100, 1000], [3000, 2600, 1900]],
        ),
        "with dear crews": base.replace(probability=[0.2, 0.2, 0.6], fee=[5200, 3600, 3100]),
    }
    mistakes = wrong_models(
        FractionalFields, PooledHours, FieldsGivenInAdvance, HarvestedTwice, WorkWithoutBooking
    )
    return Model(Crews.build, mistakes, trials=trials, random=("hours", "worth"))


UNINSURED, NO_CLAIM, CLAIM = range(3)  # the ways in which an adviser's year can end


class Adviser(Formulation):
    """A disjunction of the three ways to end the year, with a binary for each.

    Each way has a copy of the rate and of the harvest, which counts only if that way is chosen.
    """

    def variables(self, data: Data) -> None:
        self.way = cp.Variable(3, boolean=True)
        self.rate = cp.Variable(3)
        self.harvest = cp.Variable(3)

    @rule
    def one_way(self, data: Data) -> cp.Constraint:
        return cp.sum(self.way) == 1

    @rule
    def within_branch(self, data: Data) -> list[cp.Constraint]:
        return [self.rate >= data.low * self.way, self.rate <= data.high * self.way]

    @rule
    def response(self, data: Data) -> list[cp.Constraint]:
        lines = zip(data.intercept, data.slope, strict=True)
        return [
            self.harvest <= intercept * self.way + slope * self.rate for intercept, slope in lines
        ]

    def insured(self) -> cp.Expression:
        return self.way[NO_CLAIM] + self.way[CLAIM]

    def income(self, data: Data) -> cp.Expression:
        sales = data.corn_price * (self.harvest[UNINSURED] + self.harvest[NO_CLAIM])
        return sales + data.guarantee * self.way[CLAIM]

    def objective(self, data: Data) -> cp.Minimize:
        nitrogen = (data.nitrogen_price + data.rate_charge) * cp.sum(self.rate)
        policy = (data.premium + data.policy_charge) * self.insured()
        return cp.Minimize(nitrogen + policy - self.income(data))


class ClaimWithoutPolicy(Adviser):
    advice = "He can claim only if he buys the policy."

    def insured(self) -> cp.Expression:
        return self.way[NO_CLAIM]


class GuaranteeOnTopOfSales(Adviser):
    advice = "The policy tops his sales up. It is not paid as well."

    def income(self, data: Data) -> cp.Expression:
        return data.corn_price * cp.sum(self.harvest) + data.guarantee * self.way[CLAIM]


class BranchIgnored(Adviser):
    advice = "The rate must stay within this branch."

    def reading(self, data: Data) -> Data:
        return data.replace(low=0, high=240)


class ChargesLeftOut(Adviser):
    advice = "The adviser's two charges are left out."

    def reading(self, data: Data) -> Data:
        return data.replace(rate_charge=0, policy_charge=0)


@exercise
def adviser() -> Model:
    base = Data(
        low=0,
        high=240,
        intercept=[90, 130, 194],
        slope=[0.9, 0.4, 0.0],
        corn_price=3.5,
        nitrogen_price=0.6,
        guarantee=560,
        premium=26,
        rate_charge=0.5,
        policy_charge=-6,
    )
    trials = {
        "in the example": base,
        "in a branch of high rates": base.replace(low=100),
        "in a branch of low rates, with a rebate": base.replace(high=140, rate_charge=-0.5),
        "with a policy that he is paid to take": base.replace(rate_charge=0, policy_charge=-40),
        "in a poor year": base.replace(low=40, intercept=[40, 100], slope=[0.5, 0.1]),
        "with sales far above the guarantee": base.replace(
            intercept=[150, 260], slope=[1, 0.1], corn_price=7
        ),
    }
    mistakes = wrong_models(
        ClaimWithoutPolicy, GuaranteeOnTopOfSales, BranchIgnored, ChargesLeftOut
    )
    return Model(Adviser.build, mistakes, trials=trials)


@exercise
def step() -> Number:
    costs = _hay_costs(9000)
    copies = np.array([20, 50])
    away = copies - CHANCE @ copies
    room = 5000 - _bound(costs, np.zeros(2))
    prices = room / (CHANCE @ away**2) * away
    return Number(
        _bound(costs, prices),
        {
            "That is the target. At these prices an adviser changes his plan.": 5000,
            "That is the bound before the step.": _bound(costs, np.zeros(2)),
            "Weight the squares by the probabilities.": _bound(costs, room / (away @ away) * away),
            "Whoever wants more than the average should pay more.": _bound(costs, -prices),
        },
        tolerance=0.5,
    )
