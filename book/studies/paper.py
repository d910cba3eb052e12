"""The appendix's comparison with the paper's printed results, offered as ``farmlib.paper``."""

import json
import math
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from farmlib.errors import CaseError, check_number
from farmlib.farm.case import Case
from farmlib.farm.profit import evaluate, nitrate, require_case
from farmlib.files.loading import DATA
from farmlib.search.arrays import heuristic, profit_curve
from farmlib.search.methods import solve

#: Each quantity in words, its unit, and how close the reconstruction aims to be, if it has an aim.
_QUANTITIES: dict[str, tuple[str, str, float | None]] = {
    "best_rate": ("best rate", "lb/acre", 2),
    "best_timing": ("best timing", "words", None),
    "best_policy": ("best policy", "words", None),
    "best_profit": ("best profit", "$/acre", 0.5),
    "profit": ("profit at {:g} lb", "$/acre", None),
    "forgone": ("profit forgone at {:g} lb", "$/acre", 1.5),
    "gap": ("share of profit forgone at {:g} lb", "%", None),
    "lowest_profit": ("lowest profit over all rates", "$/acre", None),
    "lowest_uninsured": ("lowest profit, uninsured", "$/acre", None),
    "best_uninsured": ("best profit, uninsured", "$/acre", None),
    "applied": ("expected nitrogen applied", "lb/acre", None),
    "fall_rate": ("best rate with fall forced", "lb/acre", None),
    "fall_ends": ("first rate at which fall is beaten", "lb/acre", 5),
    "revenue_ends": ("last rate with revenue protection", "lb/acre", 5),
    "insurance_ends": ("last rate with insurance", "lb/acre", 5),
    "timing_order": ("best timings as the rate rises", "words", None),
    "policy_order": ("best policies as the rate rises", "words", None),
    "insurance_order": ("best insurance as the rate rises", "words", None),
    "rate_change": ("best rate against the baseline's", "words", None),
    "lowest_coverage": ("lowest coverage bought", "%", None),
    "timing_rank": ("the two best timings", "words", None),
    "heuristic_rate": ("heuristic's rate with {:g} pieces", "lb/acre", None),
    "heuristic_time": ("heuristic's run time with {:g} pieces", "s", None),
    "enumeration_time": ("enumeration's run time", "s", None),
    "nitrate": ("nitrate at {:g} lb", "mg/L", None),
}


def results() -> pd.DataFrame:
    """The results that the paper prints, one to a row, with their sections and ``role``.

    The calibration aimed at the rows that are "fitted" and not at those "set aside", though it
    started from a rough fit that had seen both. Rows that repeat one another share a ``group``, and
    so a role. It could use none of the rest: "not used" (the heuristic's rates, which are therefore
    a test), "nitrate curve" (no case enters) and "not comparable" (run times).

    >>> fl.paper.results().query("quantity == 'best_rate'").paper.tolist()
    [205.0, 145.0]
    """
    table = pd.read_csv(DATA / "paper-results.csv", dtype=str, keep_default_na=False)
    table["at"] = pd.to_numeric(table["at"])
    words, units, _ = zip(*(_QUANTITIES[q] for q in table.quantity), strict=True)
    printed = [p if u == "words" else float(p) for p, u in zip(table.paper, units, strict=True)]
    labels = [text.format(at) for text, at in zip(words, table["at"], strict=True)]
    return table.assign(result=labels, unit=units, paper=pd.Series(printed, dtype=object))


def _calibration() -> dict[str, Any]:
    return dict(json.loads((DATA / "paper-calibration.json").read_text(encoding="utf-8")))


def trials() -> pd.DataFrame:
    """The errors of each model shape that the calibration tried, and of the fit it started from.

    Only that start and the chosen shape were ever held against the results set aside.

    >>> fl.paper.trials().query("chosen").role.tolist()
    ['fitted', 'set aside']
    """
    return pd.DataFrame(_calibration()["trials"])


def high_premiums(case: Case, factor: float | None = None) -> Case:
    """The case with every premium raised, as in section 5.3: by default, by the fitted factor.

    >>> fl.paper.high_premiums(fl.load_case("tiny"), factor=2).yield_premium  # from 4 and 9
    (8.0, 18.0)
    """
    require_case("high_premiums", case)
    if factor is None:
        factor = _calibration()["high_premium_factor"]
    factor = check_number("high_premiums: factor", factor)
    return case.replace(
        name=f"{case.name}, high premiums",
        yield_premium=factor * np.array(case.yield_premium),
        revenue_premium=factor * np.array(case.revenue_premium),
    )


class _CaseStudy:
    """Section 5 for one case, over whole-number rates as in the paper."""

    def __init__(self, case: Case, baseline: "_CaseStudy | None" = None) -> None:
        self.case, self.baseline = case, baseline or self
        self.best = solve(case, "enumeration")

    @cached_property
    def curve(self) -> pd.DataFrame:
        return profit_curve(self.case).set_index("rate")

    def value(self, quantity: str, at: float) -> float | str:
        case, plan, top = self.case, self.best.plan, self.best.expected_profit
        match quantity:
            case "best_rate" | "best_timing":
                return getattr(plan, quantity.removeprefix("best_"))  # type: ignore[no-any-return]
            case "best_policy":
                return str(case.policy(plan))
            case "best_profit":
                return top
            case "profit":
                return solve(case, rate=at).expected_profit
            case "forgone":
                return top - solve(case, rate=at).expected_profit
            case "gap":
                return 100 * (1 - solve(case, rate=at).expected_profit / top) if top else math.nan
            case "lowest_profit":
                return self.curve.expected_profit.min()
            case "lowest_uninsured":
                return profit_curve(case, insurance="none").expected_profit.min()
            case "best_uninsured":
                return solve(case, "enumeration", insurance="none").expected_profit
            case "applied":
                return evaluate(case, plan).expected_applied
            case "fall_rate":
                return solve(case, "enumeration", timing="fall").plan.rate
            case "fall_ends":  # a tie goes to fall, which is how the paper's Figure 4 shows it
                return self.curve.index[self.curve.timing != "fall"].min()
            case "revenue_ends":
                return self.curve.index[self.curve.insurance == "revenue"].max()
            case "insurance_ends":
                return self.curve.index[self.curve.insurance != "none"].max()
            case "timing_order" | "policy_order" | "insurance_order":
                choices = self.curve[quantity.removesuffix("_order")]
                return " > ".join(choice for choice, _ in groupby(choices))
            case "rate_change":
                change = plan.rate - self.baseline.best.plan.rate
                return "higher" if change > 0 else "lower" if change < 0 else "same"
            case "lowest_coverage":
                return 100 * self.curve.coverage.min()
            case "timing_rank":
                earns = {i: solve(case, rate=plan.rate, timing=i) for i in case.timing_factor}
                ranked = sorted(earns, key=lambda i: -earns[i].expected_profit)
                return " and ".join(sorted(ranked[:2]))
            case "heuristic_rate":
                return heuristic(case, int(at)).rate
            case "nitrate":
                return float(nitrate(at))
        return math.nan  # a run time


def _for_both(values: list[Any]) -> Any:
    """One answer for the two rotations: the lower number, or each wording once."""
    return " / ".join(dict.fromkeys(values)) if isinstance(values[0], str) else np.fmin(*values)


def compare(
    corn_corn: Case,
    soybean_corn: Case,
    *,
    high: tuple[Case, Case] | None = None,
    rows: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The table of :func:`results` with ``ours`` and ``difference`` (ours less the paper's) added.

    ``high`` is the same two farms with the high premiums of section 5.3; by default they come from
    :func:`high_premiums`. ``rows`` picks some rows of :func:`results`. ``agrees`` says whether
    words match, or a number is within its ``tolerance``; a number with no tolerance has no verdict.
    What a case cannot give, such as a switch that never comes, is NaN, and ``note`` says why.

    The heuristic's fits have the paper's cap, min(fit, 1), and it may choose the corner that the
    cap makes. That the authors' heuristic could do so is our inference.

    >>> cases = fl.load_case("paper-corn-corn"), fl.load_case("paper-soybean-corn")
    >>> rates = fl.paper.results().query("quantity == 'best_rate'")
    >>> fl.paper.compare(*cases, rows=rates).agrees.tolist()
    [True, True]
    """
    if high is not None and (not isinstance(high, tuple | list) or len(high) != 2):
        raise CaseError("compare: high must be two cases, corn-corn and then soybean-corn.")
    for case in (corn_corn, soybean_corn, *(high or ())):
        require_case("compare", case)
    table = results() if rows is None else rows
    if not isinstance(table, pd.DataFrame) or not set(results()) <= set(table):
        raise CaseError("compare: rows must be rows of results(), with all its columns.")

    cases = {"corn-corn": corn_corn, "soybean-corn": soybean_corn}
    studies = {}
    for n, (name, case) in enumerate(cases.items()):
        studies[name, "baseline"] = baseline = _CaseStudy(case)
        studies[name, "high"] = _CaseStudy(high[n] if high else high_premiums(case), baseline)

    found = []
    for row in table.itertuples():
        names = list(cases) if row.rotation == "both" else [row.rotation]
        ours: Any = math.nan
        note = row.note
        try:
            values = [studies[name, row.premiums].value(row.quantity, row.at) for name in names]
            ours = _for_both(values) if len(values) > 1 else values[0]
            if pd.isna(ours) and row.role != "not comparable":
                note = "This case has no such point."
        except CaseError as error:
            note = str(error)
        tolerance = _QUANTITIES[row.quantity][2]
        if row.unit == "words":
            difference, agrees = math.nan, ours == row.paper
        else:
            difference = ours - row.paper
            agrees = None if tolerance is None else abs(difference) <= tolerance
        found.append((ours, difference, tolerance, agrees, note))
    types = dict(ours=object, difference=float, tolerance=float, agrees="boolean", note=str)
    added = pd.DataFrame(found, table.index, list(types), dtype=object).astype(types)
    first = ["section", "where", "rotation", "premiums", "result", "unit", "role", "paper"]
    return pd.concat([table[first], added, table[["quantity", "at", "group"]]], axis=1)


def errors(comparison: pd.DataFrame) -> pd.DataFrame:
    """Sum up a table from :func:`compare`, with a row for each role and unit.

    ``rms`` and ``worst`` are over the numbers, and NaN if the cases could not give one of them.
    ``misses`` counts the words that differ and the numbers outside their tolerance.

    >>> rows = pd.DataFrame({"difference": [1, -7], "agrees": [True, False]})
    >>> fl.paper.errors(rows.assign(role="fitted", unit="lb/acre")).to_dict("records")
    [{'results': 2, 'rms': 5.0, 'worst': 7, 'misses': 1}]
    """
    rows = comparison[comparison.role != "not comparable"]
    rows = rows.assign(size=rows.difference.abs(), miss=~rows.agrees.fillna(True))
    return rows.groupby(["role", "unit"]).agg(
        results=("size", "size"),
        rms=("size", lambda size: math.sqrt((size**2).mean(skipna=False))),
        worst=("size", lambda size: size.max(skipna=False)),
        misses=("miss", "sum"),
    )
