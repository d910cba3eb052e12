"""Two-stage linear programs of your own, with or without integers, and three ways to solve them.

State one in CVXPY (``modelling``, or ``parameters`` with ``samples``), as ``matrices`` or in
``smps`` files. Each becomes a first stage and ``blocks`` of scenarios behind the methods of
``problem``: ``extensive``, ``lshaped`` with its ``master`` and ``subproblems``, and ``hedging``.
A plan is judged by ``scoring``, ``cvar``, ``one_scenario`` and ``gap``.
"""

from farmlib.twostage.examples import textbook_farmer, uninsured_farm
from farmlib.twostage.gap import GapEstimate, optimality_gap
from farmlib.twostage.matrices import Scenario, TwoStageLP
from farmlib.twostage.modelling import from_cvxpy
from farmlib.twostage.one_scenario import recourse
from farmlib.twostage.parameters import from_samples
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import (
    ConvergenceWarning,
    HedgingResult,
    InformationValue,
    LShapedResult,
    Result,
)
from farmlib.twostage.samples import forward_selection
from farmlib.twostage.smps.reading import read_smps

__all__ = [
    "ConvergenceWarning",
    "GapEstimate",
    "HedgingResult",
    "InformationValue",
    "LShapedResult",
    "Result",
    "Scenario",
    "TwoStageLP",
    "TwoStageProblem",
    "forward_selection",
    "from_cvxpy",
    "from_samples",
    "optimality_gap",
    "read_smps",
    "recourse",
    "textbook_farmer",
    "uninsured_farm",
]
