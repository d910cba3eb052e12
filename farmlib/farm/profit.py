"""The arithmetic of one plan: yield, indemnity, profit and nitrate, scenario by scenario."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from farmlib.common.arrays import Array
from farmlib.common.summary import summary_html
from farmlib.common.units import in_farm_units
from farmlib.errors import CaseError, check_array, check_word
from farmlib.farm.case import Case, scenario_column
from farmlib.farm.plan import INSURANCE, TIMINGS, Plan, Policy, require_plan

KG_PER_HA = 1.12085  # in one lb/acre


def nitrate(rate: ArrayLike) -> Any:
    """Nitrate-N in drainage water, in mg/L, after applying ``rate`` lb/acre.

    The curve reproduces the eight points of the paper's section 5.4. It ignores timing and weather.

    >>> fl.nitrate([0, 205]).round(2).tolist()
    [7.05, 20.23]
    """
    return 5.72 + 1.33 * np.exp(0.0104 * KG_PER_HA * check_array("nitrate: rate", rate))


def applied_share(case: Case, timing: str) -> Array:
    """The paper's k: the share of the planned rate that reaches the field, in each scenario."""
    if check_word("timing", timing, TIMINGS) in ("fall", "spring"):
        return np.ones_like(scenario_column(case, "probability"))
    return scenario_column(case, f"applied_{timing}").copy()


def forced_late(case: Case, timing: str) -> np.ndarray:
    """In each scenario, whether a wet spring rules out planting on time."""
    return (scenario_column(case, "wet_spring") == 1) & (timing in ("spring", "split"))


def yield_potential(case: Case, timing: str) -> Array:
    """The paper's H times beta, in bu/acre: a row for planting on time and a row for late."""
    factor = case.timing_factor[check_word("timing", timing, TIMINGS)]
    on_time = case.max_yield * factor * scenario_column(case, "weather_factor")
    return np.outer([1, case.late_planting_factor], on_time)


def indemnity(
    case: Case, insurance: str, coverage: float | None, harvest: ArrayLike, price: ArrayLike
) -> Any:
    """What a policy pays in $/acre on a harvest in bu/acre: equations (8) and (9).

    >>> paid = fl.indemnity(fl.load_case("tiny"), "yield", 0.75, harvest=100, price=3.50)
    >>> print(f"{paid:.2f}")  # $3.88 for each bushel short of 75% of 170
    106.70
    """
    check_word("indemnity: insurance", insurance, INSURANCE)
    require_case("indemnity", case)
    harvest = check_array("indemnity: harvest", harvest)
    price = check_array("indemnity: price", price)
    try:
        harvest, price = np.broadcast_arrays(harvest, price)
    except ValueError:
        raise CaseError(
            f"indemnity: harvest has shape {np.shape(harvest)} and price has shape "
            f"{np.shape(price)}. Give one price, or one for each harvest."
        ) from None
    if insurance == "none":
        return 0 * harvest
    guarantee = case.average_yield * (Plan(0, "fall", insurance, coverage).coverage or 0)
    if insurance == "yield":
        return case.projected_price * np.maximum(guarantee - harvest, 0)  # (8)
    insured_price = np.maximum(case.projected_price, price)
    return np.maximum(guarantee * insured_price - price * harvest, 0)  # (9)


def plant(case: Case, timing: str, policy: Policy, u: Array) -> tuple[np.ndarray, Array, Array]:
    """The recourse: whether she plants late, with the harvest and the indemnity that follow.

    ``u`` is the response in each scenario, or a row of them for each rate. She takes the open
    window that earns more, and plants on time when the two earn the same.
    """
    price = scenario_column(case, "price")
    harvests = np.array([potential * u for potential in yield_potential(case, timing)])
    payouts = indemnity(case, policy.insurance, policy.coverage, harvests, price)
    income = price * harvests + payouts
    late = forced_late(case, timing) | (income[1] > income[0] * (1 + 1e-12))
    return late, np.where(late, harvests[1], harvests[0]), np.where(late, payouts[1], payouts[0])


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a plan earns, in $/acre, and what it does. ``table`` has a row for each scenario."""

    plan: Plan
    expected_profit: float
    expected_sales: float
    expected_indemnity: float
    premium: float
    nitrogen_cost: float
    expected_applied: float  # lb/acre
    expected_nitrate: float  # mg/L, from the nitrogen applied in each scenario
    table: pd.DataFrame = field(repr=False)

    def _repr_html_(self) -> str:
        money = {
            "expected sales": self.expected_sales,
            "expected indemnity": self.expected_indemnity,
            "premium": 0 - self.premium,
            "nitrogen cost": 0 - self.nitrogen_cost,
            "expected profit": self.expected_profit,
        }
        return summary_html(
            {"plan": str(self.plan)}
            | {f"{name} ($/acre)": f"{value:,.2f}" for name, value in money.items()}
            | {"expected nitrogen applied (lb/acre)": f"{self.expected_applied:.1f}"}
            | {"expected nitrate (mg/L)": f"{self.expected_nitrate:.1f}"}
        )


def require_case(who: str, case: object) -> None:
    if not isinstance(case, Case):
        raise CaseError(f"{who} needs a Case, not {type(case).__name__}. load_case() makes one.")


def require_rate(case: Case, rate: float) -> None:
    if rate > case.response.t_max:
        # Every digit, since a rate from a solver may be over by a hair.
        given, most = (str(float(t)).removesuffix(".0") for t in (rate, case.response.t_max))
        raise CaseError(
            f"The rate {given} lb/acre is past the end of this case's response. "
            f"Choose {most} or less."
        )


def evaluate(case: Case, plan: Plan) -> Evaluation:
    """Follow a plan through every scenario, planting in the better window that is open.

    >>> result = fl.evaluate(fl.load_case("tiny"), fl.Plan(160, "fall"))
    >>> round(result.expected_profit, 2), round(result.nitrogen_cost, 2)
    (591.15, 64.0)
    """
    require_case("evaluate", case)
    require_plan("evaluate", plan)
    require_rate(case, plan.rate)
    policy = case.policy(plan)
    premium, nitrogen_cost = policy.premium, case.nitrogen_price * plan.rate
    p, price = scenario_column(case, "probability"), scenario_column(case, "price")
    applied = applied_share(case, plan.timing) * plan.rate
    late, harvest, payout = plant(case, plan.timing, policy, case.response(applied))

    table = pd.DataFrame(
        {
            "probability": p,
            "applied": applied,
            "planting": np.where(late, "late", "on time"),
            "harvest": harvest,
            "price": price,
            "sales": price * harvest,
            "indemnity": payout,
            "profit": price * harvest + payout - premium - nitrogen_cost,
            "nitrate": nitrate(applied),
        }
    )
    means = {
        f"expected_{name}": float(p @ table[name].to_numpy())
        for name in ("profit", "sales", "indemnity", "applied", "nitrate")
    }
    table = in_farm_units(table)
    return Evaluation(plan, premium=premium, nitrogen_cost=nitrogen_cost, table=table, **means)
