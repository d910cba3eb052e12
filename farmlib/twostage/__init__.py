"""Two-stage linear programs of your own, with or without integers, and three ways to solve them.

State one in CVXPY (``modelling``), as matrices (``matrices``) or in SMPS files (``smps``). Each
becomes a first stage and ``blocks`` of scenarios behind the methods of ``problem``: ``extensive``,
``lshaped`` with its ``master`` and ``subproblems``, and ``hedging``.
"""

from farmlib.twostage.examples import textbook_farmer, uninsured_farm
from farmlib.twostage.matrices import Scenario, TwoStageLP
from farmlib.twostage.modelling import from_cvxpy
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import (
    ConvergenceWarning,
    HedgingResult,
    InformationValue,
    LShapedResult,
    Result,
)
from farmlib.twostage.smps.reading import read_smps

__all__ = [
    "ConvergenceWarning",
    "HedgingResult",
    "InformationValue",
    "LShapedResult",
    "Result",
    "Scenario",
    "TwoStageLP",
    "TwoStageProblem",
    "from_cvxpy",
    "read_smps",
    "textbook_farmer",
    "uninsured_farm",
]
