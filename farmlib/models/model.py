"""What a model function returns, and what solving it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np

from farmlib import solvers
from farmlib.common.arrays import Array
from farmlib.common.summary import summary_html
from farmlib.errors import CaseError
from farmlib.farm.plan import Plan, Policy

Values = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Result(solvers.Outcome):
    """How a model's solve ended, with its decisions and the value of each named variable.

    ``value`` is the model's own objective: :func:`farmlib.evaluate` says what the plan really
    earns. Model (6) chooses only a ``policy``, so its ``plan`` is None.
    """

    plan: Plan | None
    policy: Policy
    values: Values = field(repr=False)

    def _repr_html_(self) -> str:
        rows = {"plan": str(self.plan)} if self.plan else {"policy": str(self.policy)}
        rows |= {"objective ($/acre)": f"{self.value:,.2f}", "bound ($/acre)": f"{self.bound:,.2f}"}
        return summary_html(rows | {"status": self.status, "nodes": f"{self.nodes:,}"})


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A CVXPY problem, and its variables under the paper's names.

    A variable with one part for each planting window is a list: on time, then late.
    """

    name: str
    problem: cp.Problem
    variables: Mapping[str, Any]
    _decisions: Callable[[Values], tuple[Plan | None, Policy]]
    _scip_params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> solvers.Size:
        """How many variables, binary variables and constraints there are."""
        return solvers.size(self.problem)

    def relaxation(self) -> float:
        """The optimum when every binary may lie anywhere from 0 to 1: an upper bound.

        >>> round(fl.models.shared_product(fl.load_case("tiny"), rate=200).relaxation(), 2)
        657.05
        """
        return solvers.relaxation(self.problem)

    def subject_to(self, *constraints: cp.Constraint) -> "Model":
        """The same model with more constraints on its variables.

        >>> model = fl.models.known_weather(fl.load_case("tiny"))
        >>> print(model.subject_to(model.variables["t"] <= 80).solve().plan)
        80 lb/acre, sidedress, no insurance
        """
        for constraint in constraints:
            if not isinstance(constraint, cp.Constraint):
                raise CaseError(
                    f"subject_to needs CVXPY constraints, not {type(constraint).__name__}. Write "
                    "one such as model.variables['t'] <= 100, and put a * before a list of them."
                )
        problem = cp.Problem(self.problem.objective, [*self.problem.constraints, *constraints])
        return Model(self.name, problem, self.variables, self._decisions, self._scip_params)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float | None = None,
        node_limit: int | None = None,
    ) -> Result:
        """Solve with SCIP. A limit that comes before any solution is a :class:`SolveError`.

        >>> result = fl.models.shared_product(fl.load_case("tiny"), rate=200).solve()
        >>> result.status, str(result.policy)
        ('optimal', 'yield 85%')
        """
        outcome = solvers.run(
            self.problem,
            time_limit=time_limit,
            gap=gap,
            node_limit=node_limit,
            scip_params=dict(self._scip_params),
        )
        values = {
            name: np.array([part.value for part in v] if isinstance(v, list) else v.value) + 0.0
            for name, v in self.variables.items()
        }
        plan, policy = self._decisions(values)
        return Result(**vars(outcome), plan=plan, policy=policy, values=values)

    def __repr__(self) -> str:
        return f"Model({self.name}: {self.size})"
