"""The browser's HiGHS is SciPy's, which is older than the one that farmlib asks for elsewhere."""

from pathlib import Path

import fertiliser
import pytest

from tools.publish.lite import PYTHON, trial

WITH_EACH_SET_OF_OPTIONS = """
from dataclasses import replace
from farmlib.solvers.highs import LIGHT, STRICT, Highs
from farmlib.solvers.program import Limits, Program

program = Program.linear(np.array([5.0, 3.0]), np.ones((1, 2)), 6.5, np.inf, 0, 8)
program = replace(program, whole=np.array([True, False]))
for options in (LIGHT, STRICT, {"presolve": "off"}):
    print(f"{Highs(program, **options).solve(Limits(nodes=100)).bound:.4f}")
"""


@pytest.mark.book
def test_it_is_right_where_highs_1_14_is_wrong_and_works_with_our_options(published):
    cells = [
        Path(fertiliser.__file__).read_text("utf-8"),
        "check_the_case_worked_by_hand()",
        "check_seeded_cases()",
        WITH_EACH_SET_OF_OPTIONS,
    ]
    results = trial.run_cells(published / "lite" / PYTHON, cells)
    assert [result["error"] for result in results] == [""] * len(cells)
    assert results[-1]["shown"].split() == ["19.5000"] * 3
