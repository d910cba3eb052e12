"""An Iowa corn farmer's year as a stochastic program.

The names below need only NumPy and pandas. The submodules, which bring in the solvers and the
chart libraries, load when first used.

``help`` on any function shows an example. The examples take these imports for granted:
``import farmlib as fl``, ``import cvxpy as cp``, ``import numpy as np``, ``import pandas as pd``.
"""

import importlib
from types import ModuleType

from farmlib.errors import CaseError, CaseWarning, SolveError
from farmlib.farm.case import Case
from farmlib.farm.plan import MIN_INSURED_RATE, TIMINGS, Plan
from farmlib.farm.profit import evaluate, indemnity, nitrate
from farmlib.farm.reduction import shrink
from farmlib.farm.response import Response, fit_response
from farmlib.files.history import scenarios_from_history
from farmlib.files.loading import bundled_cases, load_case
from farmlib.files.report import report
from farmlib.files.saving import new_case, save_case
from farmlib.files.scenarios import read_scenarios
from farmlib.search.arrays import heuristic, profit_curve, profit_table
from farmlib.search.methods import solve

__all__ = [
    "MIN_INSURED_RATE",
    "TIMINGS",
    "Case",
    "CaseError",
    "CaseWarning",
    "Plan",
    "Response",
    "SolveError",
    "bundled_cases",
    "evaluate",
    "fit_response",
    "heuristic",
    "indemnity",
    "load_case",
    "new_case",
    "nitrate",
    "profit_curve",
    "profit_table",
    "read_scenarios",
    "report",
    "save_case",
    "scenarios_from_history",
    "shrink",
    "solve",
]

_SUBMODULES = (
    "charts",
    "exercises",
    "formulations",
    "iowa",
    "models",
    "paper",
    "risk",
    "solvers",
    "twostage",
    "widgets",
)


def __getattr__(name: str) -> ModuleType:
    if name in _SUBMODULES:
        return importlib.import_module(f"farmlib.{name}")
    raise AttributeError(f"module 'farmlib' has no attribute {name!r}")
