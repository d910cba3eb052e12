"""One test for each assertion in a hidden cell or a solution. The build has already run them."""

import re

import pytest

from tools.editions import NOTEBOOKS
from tools.site.outputs import Chapter

pytestmark = pytest.mark.book

ASSERTIONS = [claim for path in NOTEBOOKS for claim in Chapter(path, engine="").assertions()]


def name(claim):
    """Such as 03-scenarios-cell-12-line-2. It must be the same in each of xdist's processes."""
    place = re.sub(r'^notebooks/|\.ipynb|, under ".*"', "", claim.place)
    return "-".join(re.findall(r"\w+", place))


@pytest.mark.parametrize("claim", ASSERTIONS, ids=name)
def test_a_claim_holds(failed_claims, claim):
    for failed in failed_claims:
        if failed.claim == claim:
            pytest.fail(str(failed), pytrace=False)


def test_all_else_in_the_hidden_cells_runs_cleanly(failed_claims):
    if others := [str(failed) for failed in failed_claims if failed.claim not in ASSERTIONS]:
        pytest.fail("\n\n".join(others), pytrace=False)
