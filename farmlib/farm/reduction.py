"""Shrinking a case to a few scenarios that stand for the rest."""

import numpy as np

from farmlib.common.arrays import Array
from farmlib.common.selection import MAX_TO_SHRINK, forward_selection
from farmlib.errors import CaseError, check_count
from farmlib.farm.case import Case
from farmlib.farm.plan import TIMINGS, Plan
from farmlib.farm.profit import evaluate, require_case
from farmlib.farm.response import fit_response


def shrink(case: Case, scenarios: int, *, pieces: int | None = None) -> Case:
    """A case with at most this many scenarios and, if asked, a response of so many pieces.

    Scenarios are kept by forward selection, and each one dropped gives its probability to the
    nearest one kept. Two scenarios are near when a spread of trial plans earn about the same in
    both, so the distance is in dollars an acre and follows what matters to the decision.
    A tie goes to the earlier scenario.

    >>> small = fl.shrink(fl.load_case("paper-corn-corn"), 8, pieces=4)
    >>> len(small.scenarios), small.response
    (8, Response(4 pieces, 0 to 240 lb/acre))
    """
    require_case("shrink", case)
    count, table = check_count("shrink: scenarios", scenarios), case.scenarios
    changes: dict[str, object] = {}
    if count < len(table):
        if len(table) > MAX_TO_SHRINK:
            raise CaseError(
                f"shrink compares every pair of scenarios and takes {MAX_TO_SHRINK:,} at most. "
                f"This case has {len(table):,}: draw a sample of them first."
            )
        kept, probability = forward_selection(_distances(case), table.probability.to_numpy(), count)
        note = f"{len(kept)} of {len(table)} scenarios, kept by forward selection"
        changes["scenarios"] = table.iloc[kept].assign(probability=probability)
        changes["sources"] = {**case.sources, "shrunk": note}
        changes["name"] = f"{case.name} ({len(kept)} scenarios)"
    if pieces is not None:
        changes["response"] = fit_response(case.response, pieces)
    return case.replace(**changes)


def _distances(case: Case) -> Array:
    from scipy.spatial.distance import cdist

    policies = {case.policies[0], *case.policies[-2:]}  # none, and the two fullest
    plans = [
        Plan(share * case.response.t_max, timing, policy.insurance, policy.coverage)
        for share in (0.4, 0.6, 0.8)
        for timing in TIMINGS
        for policy in sorted(policies, key=str)
    ]
    profits = np.array([evaluate(case, plan).table.profit for plan in plans]).T
    return cdist(profits, profits, "cityblock") / len(plans)
