"""A case: one farm, the policies on offer, and the scenarios it faces."""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import FrozenInstanceError, dataclass
from types import MappingProxyType
from typing import Any

import pandas as pd

from farmlib.common.arrays import Array
from farmlib.common.summary import summary_html
from farmlib.errors import CaseError, check_keys, check_number, check_numbers, check_word, warn
from farmlib.farm import doubts
from farmlib.farm import scenarios as scenario_tables
from farmlib.farm.plan import TIMINGS, Plan, Policy, policy_name, require_plan
from farmlib.farm.response import Response

MAX_COVERAGE_LEVELS = 50

#: Each single number of a case: its highest sensible value, and its unit.
FARM = {
    "max_yield": (1e6, "bu/acre"),
    "average_yield": (1e6, "bu/acre"),
    "projected_price": (1e6, "$/bu"),
    "nitrogen_price": (1e6, "$/lb"),
    "late_planting_factor": (3.0, "multiplier"),
}
_IMMUTABLE_INPUTS = ("name", *FARM, "response", "coverage", "yield_premium", "revenue_premium")
#: The case that is being copied with changes, if one is.
_PARENT: ContextVar["Case | None"] = ContextVar("parent", default=None)


@dataclass(init=False, eq=False, repr=False)
class Case:
    """Everything a model needs to know. A case never changes: :meth:`replace` makes a new one.

    Give either ``scenarios``, a table, or ``marginals``, five small tables to be multiplied out.
    ``sources`` says where inputs are from, as free text under any keys.

    >>> case = fl.load_case("tiny")
    >>> case.max_yield, case.scenarios.price.tolist()
    (190.0, [3.9, 3.3, 3.7, 4.8])
    """

    name: str
    max_yield: float
    average_yield: float
    projected_price: float
    nitrogen_price: float
    late_planting_factor: float
    response: Response
    coverage: tuple[float, ...]
    yield_premium: tuple[float, ...]
    revenue_premium: tuple[float, ...]
    _timing_factor: dict[str, float]
    _scenarios: pd.DataFrame
    _marginals: dict[str, pd.DataFrame] | None
    _sources: dict[str, str]

    def __init__(
        self,
        *,
        name: str,
        max_yield: float,
        average_yield: float,
        projected_price: float,
        nitrogen_price: float,
        late_planting_factor: float,
        timing_factor: Mapping[str, float],
        response: Response,
        coverage: Sequence[float] = (),
        yield_premium: Sequence[float] = (),
        revenue_premium: Sequence[float] = (),
        scenarios: Any = None,
        marginals: Mapping[str, Any] | None = None,
        sources: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise CaseError(f"name is {name!r}. Write text, in quotes.")
        if not isinstance(response, Response):
            raise CaseError(f"response is {response!r}. Give a Response(rate, fraction).")
        if (scenarios is None) == (marginals is None):
            raise CaseError("A case needs either scenarios or marginals. Give one of the two.")
        if marginals is not None:
            marginals = scenario_tables.checked_marginals(marginals)
            scenarios = scenario_tables.product(marginals)
        farm = (max_yield, average_yield, projected_price, nitrogen_price, late_planting_factor)
        for key, value in zip(FARM, farm, strict=True):
            self.__dict__[key] = check_number(f"farm.{key}", value, high=FARM[key][0])
        self.__dict__.update(
            _checked_insurance(coverage, yield_premium, revenue_premium),
            name=name,
            response=response,
            _timing_factor=_checked_timing_factor(timing_factor),
            _scenarios=scenario_tables.checked_table(scenarios),
            _marginals=marginals,
            _sources=_checked_sources(sources or {}),
        )
        for doubt in doubts.on_making(self, _PARENT.get()).values():
            warn(doubt)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(
            f"A case never changes. Make a new one: case = case.replace({name}=...)."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def scenarios(self) -> pd.DataFrame:
        """A copy of the scenario table."""
        return self._scenarios.copy()

    @property
    def marginals(self) -> dict[str, pd.DataFrame] | None:
        """Copies of the five marginals, or None if the case lists its scenarios."""
        return self._marginals and {name: t.copy() for name, t in self._marginals.items()}

    @property
    def timing_factor(self) -> Mapping[str, float]:
        """The yield multiplier of each timing."""
        return MappingProxyType(self._timing_factor)

    @property
    def sources(self) -> Mapping[str, str]:
        """Where the inputs are from."""
        return MappingProxyType(self._sources)

    @property
    def policies(self) -> tuple[Policy, ...]:
        """Every choice of insurance, least first: none, then by coverage, yield before revenue."""
        offers = [Policy("none", None, 0.0)]
        levels = zip(self.coverage, self.yield_premium, self.revenue_premium, strict=True)
        for coverage, for_yield, for_revenue in sorted(levels):
            offers.append(Policy("yield", coverage, for_yield))
            offers.append(Policy("revenue", coverage, for_revenue))
        return tuple(offers)

    def policy(self, plan: Plan) -> Policy:
        """The policy that a plan buys.

        >>> fl.load_case("tiny").policy(fl.Plan(160, "fall", "yield", 0.85))
        Policy(insurance='yield', coverage=0.85, premium=9.0)
        """
        require_plan("policy", plan)
        for policy in self.policies:
            same_level = abs((policy.coverage or 0) - (plan.coverage or 0)) < 1e-9
            if policy.insurance == plan.insurance and same_level:
                return policy
        raise CaseError(
            f"The plan buys {policy_name(plan.insurance, plan.coverage)}, which this case does not "
            f"offer. Its coverage levels: {', '.join(f'{f:g}' for f in self.coverage) or 'none'}."
        )

    def replace(self, **changes: Any) -> "Case":
        """A copy with some inputs changed.

        ``timing_factor`` and ``marginals`` may name just the entries that change.

        >>> case = fl.load_case("tiny")
        >>> case.replace(nitrogen_price=0.6).nitrogen_price, case.nitrogen_price
        (0.6, 0.4)
        """
        inputs = self._inputs()
        for key in changes:
            check_word("replace: the input", key, inputs)
        for key in ("timing_factor", "marginals"):
            if isinstance(changes.get(key), Mapping):
                changes[key] = {**(inputs[key] or {}), **changes[key]}
        if "scenarios" in changes or "marginals" in changes:
            inputs.update(scenarios=None, marginals=None)
        token = _PARENT.set(self)
        try:
            return Case(**{**inputs, **changes})
        finally:
            _PARENT.reset(token)

    def _inputs(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _IMMUTABLE_INPUTS} | {
            "timing_factor": self._timing_factor,
            "scenarios": None if self._marginals else self._scenarios,
            "marginals": self._marginals,
            "sources": self._sources,
        }

    def _identity(self) -> tuple[Any, ...]:
        plain = (getattr(self, key) for key in _IMMUTABLE_INPUTS)
        return (*plain, *self._timing_factor.values(), frozenset(self._sources.items()))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Case)
            and self._identity() == other._identity()
            and self._scenarios.equals(other._scenarios)
        )

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"Case({self.name!r}, {len(self._scenarios):,} scenarios)"

    def _repr_html_(self) -> str:
        rows = {"name": self.name}
        rows |= {key: f"{getattr(self, key):g} {unit}" for key, (_, unit) in FARM.items()}
        rows["timing_factor"] = ", ".join(f"{i} {f:g}" for i, f in self._timing_factor.items())
        rows["response"] = repr(self.response).removeprefix("Response(").removesuffix(")")
        rows["coverage"] = ", ".join(f"{100 * f:g}%" for f in self.coverage) or "none on offer"
        rows["scenarios"] = f"{len(self._scenarios):,}"
        return summary_html(rows)


def scenario_column(case: Case, name: str) -> Array:
    """One column, read-only. The arithmetic uses this, as ``case.scenarios`` copies the table."""
    values = case._scenarios[name].to_numpy().view()
    values.flags.writeable = False
    return values


def _checked_timing_factor(factors: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(factors, Mapping):
        raise CaseError(f"timing_factor is {factors!r}. Give a factor for each of {TIMINGS}.")
    check_keys("timing_factor", factors, TIMINGS)
    return {i: check_number(f"timing_factor.{i}", factors[i], high=3) for i in TIMINGS}


def _checked_insurance(coverage: Any, for_yield: Any, for_revenue: Any) -> dict[str, Any]:
    levels = check_numbers("insurance.coverage", coverage, high=1)
    if len(levels) > MAX_COVERAGE_LEVELS:
        raise CaseError(
            f"insurance.coverage has {len(levels)} levels. Give {MAX_COVERAGE_LEVELS} at most."
        )
    for level in levels:
        if level == 0 or levels.count(level) > 1:
            raise CaseError(f"insurance.coverage has {level:g}. List each level once, above 0.")
    checked = {"coverage": levels}
    for key, premiums in (("yield_premium", for_yield), ("revenue_premium", for_revenue)):
        checked[key] = check_numbers(f"insurance.{key}", premiums, high=1e6)
        if len(checked[key]) != len(levels):
            raise CaseError(
                f"insurance.{key} has {len(checked[key])} values and insurance.coverage has "
                f"{len(levels)}. Give one premium for each coverage level."
            )
    return checked


def _checked_sources(sources: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(sources, Mapping):
        raise CaseError(f"sources is {sources!r}. Give a table of text, one entry for each input.")
    for key, text in sources.items():
        if not isinstance(key, str) or not isinstance(text, str):
            raise CaseError(f"sources.{key} is {text!r}. Write text, in quotes.")
    return dict(sources)
