"""The models that a released notebook on problems from other fields solves in its hidden cells.

It imports them as ``farmlib.exercises._off_farm_models``. It finds their variables by name, and
reads the fund's portfolios with a row for each path, so those names and shapes must stay.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp

from farmlib.exercises.models import Data
from farmlib.exercises.variations import Formulation

from ..off_farm import (
    EndSeenAtHalfTime,
    Fish,
    FractionalTrucks,
    Freight,
    Fund,
    NoTradeAtHalfTime,
    Nurses,
    Overbooking,
    Power,
    PromiseLeftOut,
    Pumps,
    Relief,
)

nurses = Nurses.build
fish = Fish.build
power = Power.build
relief = Relief.build
pumps = Pumps.build


def overbooking(data: Data, *, promise: str = "on average") -> cp.Problem:
    models = {"on average": Overbooking, "never": PromiseLeftOut}
    return _pick("promise", promise, models).build(data)


def freight(data: Data, *, whole: bool = True) -> cp.Problem:
    models = {True: Freight, False: FractionalTrucks}
    return _pick("whole", whole, models).build(data)


def fund(data: Data, *, knows: str = "the past", trades: bool = True) -> cp.Problem:
    models = {
        ("the past", True): Fund,
        ("the past", False): NoTradeAtHalfTime,
        ("the end, at half time", True): EndSeenAtHalfTime,
    }
    return _pick("(knows, trades)", (knows, trades), models).build(data)


def _pick(name: str, value: Any, models: Mapping[Any, type[Formulation]]) -> type[Formulation]:
    if value not in models:
        raise ValueError(f"{name} must be one of {list(models)}, not {value!r}.")
    return models[value]
