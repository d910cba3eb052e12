"""Model (10) rewritten around one binary for each whole first-stage plan."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from farmlib.errors import check_number
from farmlib.farm.candidates import candidate_rates
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS, Plan, Policy
from farmlib.farm.profit import indemnity, require_case, require_rate
from farmlib.models.model import Model, Values
from farmlib.models.paper import as_rows
from farmlib.models.symbols import Symbols, require_room

RateAndTiming = tuple[float, str]


def shared_product(case: Case, rate: float) -> Model:
    """Model (10) with one binary for each timing and policy, shared by all the scenarios.

    It has the optimum of :func:`fixed_rate`, less the cost of the nitrogen, and no root gap.

    >>> round(fl.models.shared_product(fl.load_case("tiny"), rate=200).solve().value, 2)
    657.05
    """
    require_case("shared_product", case)
    require_rate(case, rate := check_number("shared_product: rate", rate))
    return product_over(case, [(rate, timing) for timing in TIMINGS], case.policies)


def product_over(case: Case, pairs: Sequence[RateAndTiming], policies: Sequence[Policy]) -> Model:
    """Choose one of these pairs with one of these policies, and then each planting window."""
    d = Symbols(case, "shared_product")
    plans = [(Plan(*pair, *v[:2]), v) for v in policies for pair in pairs]
    require_room("The shared product", len(plans) * (d.S + 1))
    t, i = rates_and_columns(pairs)
    A, r = d.H_beta[:, :, i] * case.response(d.k[:, i] * t), d.r[:, None]
    income = np.dstack([r * A + indemnity(case, *v[:2], A, r) for v in policies])  # (8), (9)
    cost = np.concatenate([d.g * t + v.premium for v in policies])
    dry = np.tile(1 - d.wet[:, i], len(policies))

    chosen = cp.Variable(len(plans), boolean=True, name="chosen")  # x_i y_v, the product
    on_time = cp.Variable((d.S, len(plans)), nonneg=True, name="on_time")  # eta, for j = 1
    constraints = [
        cp.sum(chosen) == 1,  # (7c), (7d)
        on_time <= cp.multiply(dry, as_rows(chosen, d.S)),  # (7g)-(7j), (10c)-(10e)
    ]
    if_late = (d.p @ income[1] - cost) @ chosen
    gain_on_time = cp.sum(d.p @ cp.multiply(income[0] - income[1], on_time))
    problem = cp.Problem(cp.Maximize(if_late + gain_on_time), constraints)  # (10a), less g t

    def read(values: Values) -> tuple[Plan, Policy]:
        return plans[np.argmax(values["chosen"])]

    return Model("shared product", problem, {"chosen": chosen, "on_time": on_time}, read)


def candidate_pairs(case: Case) -> list[RateAndTiming]:
    """Each timing with each of the rates among which it has an optimum."""
    require_case("A formulation", case)
    return [(t, timing) for timing in TIMINGS for t in candidate_rates(case, timing).tolist()]


def rates_and_columns(pairs: Sequence[RateAndTiming]) -> tuple[np.ndarray, np.ndarray]:
    """The rate of each pair, and the column of its timing."""
    return np.array([t for t, _ in pairs]), np.array([TIMINGS.index(i) for _, i in pairs])
