"""The farmer's first-stage decisions."""

from dataclasses import dataclass
from typing import NamedTuple

from farmlib.errors import CaseError, check_number, check_word

TIMINGS = ("fall", "spring", "split", "sidedress")
INSURANCE = ("none", "yield", "revenue")

#: The book's one rule against no-nitrogen claims: a policy is sold only with a plan of at least
#: this many lb/acre. It is assumed: two thirds of the 181 lb once advised for corn after corn.
MIN_INSURED_RATE = 120


def policy_name(insurance: str, coverage: float | None) -> str:
    return "no insurance" if coverage is None else f"{insurance} {100 * coverage:g}%"


class Policy(NamedTuple):
    """One choice of insurance, with its premium in $/acre. Going without is a choice too."""

    insurance: str
    coverage: float | None
    premium: float

    def __str__(self) -> str:
        return policy_name(self.insurance, self.coverage)


@dataclass(frozen=True)
class Plan:
    """A nitrogen rate in lb/acre, its timing, and at most one insurance policy.

    >>> print(fl.Plan(160, "spring", "revenue", 0.75))
    160 lb/acre, spring, revenue 75%
    """

    rate: float
    timing: str
    insurance: str = "none"
    coverage: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", check_number("Plan: rate", self.rate))
        object.__setattr__(self, "timing", check_word("Plan: timing", self.timing, TIMINGS))
        insurance = check_word("Plan: insurance", self.insurance, INSURANCE)
        object.__setattr__(self, "insurance", insurance)
        coverage = self.coverage
        if insurance == "none":
            # A table has NaN or 0 where an uninsured plan has no coverage.
            if coverage is not None and coverage == coverage and coverage != 0:
                raise CaseError(
                    f"Plan: coverage is {coverage!r} with no insurance. "
                    "Add insurance='yield' or 'revenue', or leave coverage out."
                )
            coverage = None
        elif coverage is None:
            raise CaseError(f"Plan: {insurance} protection needs a coverage, such as 0.85.")
        else:
            coverage = check_number("Plan: coverage", coverage, high=1)
        object.__setattr__(self, "coverage", coverage)

    def __str__(self) -> str:
        policy = policy_name(self.insurance, self.coverage)
        return f"{round(self.rate, 2):g} lb/acre, {self.timing}, {policy}"


def require_plan(who: str, plan: object) -> None:
    if not isinstance(plan, Plan):
        mend = "Give its .plan" if hasattr(plan, "plan") else "Write Plan(rate, timing)"
        raise CaseError(f"{who} needs a Plan, not {type(plan).__name__}. {mend}.")
