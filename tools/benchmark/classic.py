"""The benchmark's section on the classic test problems: bounds on each optimum, from samples."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from farmlib.solvers.highs import Highs
from farmlib.solvers.program import Limits
from farmlib.twostage import TwoStageProblem, optimality_gap, read_smps
from tools.benchmark.sections import FULL, Row, Scale, duration, require_equal, timed

BATCHES = 5  # for the lower bound, and again for the upper, which keeps its memory small
HIGHS_SECONDS = 60


class Classic(NamedTuple):
    """A problem, how much of it to sample, and the bounds of Linderoth, Shapiro and Wright."""

    folder: str
    size: int  # of each sample that is solved
    fresh: int  # the scenarios in which the plan is scored
    published_lower: str
    published_upper: str
    decimals: int


CLASSICS = {
    "LandS": Classic("lands_1e6", 5_000, 50_000, "225.62 ± 0.02", "225.624 ± 0.005", 2),
    "20term": Classic("20term", 200, 5_000, "254,298.57 ± 38.74", "254,311.55 ± 5.56", 0),
    "ssn": Classic("ssn", 200, 5_000, "9.84 ± 0.10", "9.913 ± 0.022", 2),
    "storm": Classic("storm", 200, 5_000, "15,498,657.8 ± 73.9", "15,498,739.41 ± 19.11", 0),
}


def interval(values: ArrayLike, decimals: int) -> str:
    """The mean of independent values, and half the width of its 95% confidence interval."""
    half = stats.t.ppf(0.975, np.size(values) - 1) * stats.sem(values)
    return f"{np.mean(np.asarray(values)):,.{decimals}f} ± {half:,.{decimals}f}"


def _time_of_highs(problem: TwoStageProblem, expected: float) -> str:
    highs = Highs(problem._scaled.extensive_form())
    seconds, answer = timed(lambda: highs.solve(Limits(time.monotonic() + HIGHS_SECONDS)))
    if answer.status == "time_limit":
        return f"over {HIGHS_SECONDS} s"
    require_equal("HiGHS", problem._terms.sign * problem._scaled.unit * answer.bound, expected)
    return duration(seconds)


def measure(folder: Path, classic: Classic) -> Row:
    """One sample gives a plan. Other samples bound the optimum from below, and score the plan."""

    def draw(size: int, rng: np.random.Generator) -> TwoStageProblem:
        return read_smps(folder / classic.folder, sample=size, seed=int(rng.integers(2**31)))

    rng = np.random.default_rng(1)
    problem = draw(classic.size, rng)
    seconds, best = timed(lambda: problem.l_shaped("multiple", trust_region=True))
    gap = optimality_gap(draw, best.values, size=classic.size, batches=BATCHES)
    tables = [draw(classic.fresh // BATCHES, rng).outcomes(best.values) for _ in range(BATCHES)]
    costs = np.concatenate([table["objective"] for table in tables])
    return {
        "Sample": f"{classic.size:,}",
        "Lower bound": interval(gap.table["optimum"], classic.decimals),
        "Published lower": classic.published_lower,
        "Upper bound": interval(costs, classic.decimals),
        "Published upper": classic.published_upper,
        "Gap at most": f"{gap.limit:,.{classic.decimals + 1}f}",
        "l_shaped": duration(seconds),
        "HiGHS": _time_of_highs(problem, best.objective),
    }


def classics(scale: Scale, folder: Path) -> list[Row]:
    if missing := [c.folder for c in CLASSICS.values() if not (folder / c.folder).is_dir()]:
        raise SystemExit(f"{folder} needs an SMPS folder for each of: {', '.join(missing)}.")
    rows = []
    for name, classic in CLASSICS.items():
        sized = classic if scale is FULL else classic._replace(size=5, fresh=20)
        rows.append({"Problem": name} | measure(folder, sized))
    return rows
