"""One page on a case: its best plan, that plan's risk, and its nitrate."""

import csv
import html
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from farmlib.common import opening
from farmlib.common.arrays import Array
from farmlib.common.writing import write_file, writing
from farmlib.errors import CaseError, warn
from farmlib.farm import doubts
from farmlib.farm.case import Case
from farmlib.farm.plan import MIN_INSURED_RATE, Plan, policy_name
from farmlib.farm.profit import Evaluation, applied_share, evaluate, nitrate, require_case
from farmlib.files.loading import DATA
from farmlib.files.svg import line_chart
from farmlib.risk import cvar
from farmlib.search.arrays import Solution, profit_table
from farmlib.search.methods import solve

TAIL = 0.1
NITROGEN_CUTS = (0.1, 0.25)
CROP = "best plan that grows a crop"

#: Each figure of the table: its words on the page, and its decimals.
_FIGURES = {
    "expected_sales": ("Expected sales", 2),
    "expected_indemnity": ("Expected indemnity", 2),
    "premium": ("Premium", 2),
    "nitrogen_cost": ("Nitrogen cost", 2),
    "expected_profit": ("Expected profit", 2),
    "profit_sd": ("Standard deviation of profit", 2),
    "worst_tenth": ("Mean profit in the worst tenth of years", 2),
    "worst_profit": ("Profit in the worst scenario", 2),
    "expected_nitrate": ("Expected nitrate-N (mg/L)", 1),
}


@dataclass(frozen=True, eq=False)
class Report:
    """What :func:`report` found. ``table`` has a row for the best plan and for each alternative.

    If the best plan starves the crop, the next row is the best plan that grows one, and the
    alternatives vary that. Money is in $/acre. ``worst_tenth`` is the mean profit over the worst
    10% of probability.
    """

    case: Case
    best: Solution
    table: pd.DataFrame = field(repr=False)
    _body: str = field(repr=False)

    def _repr_html_(self) -> str:
        classes = "farm-report tex2jax_ignore mathjax_ignore"  # a $ in a name is not mathematics
        style = (DATA / "report.css").read_text(encoding="utf-8")
        return f'<style>\n{style}</style><div class="{classes}">{self._body}</div>'

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the page as a self-contained .html file, or the table as .csv or .xlsx.

        >>> print(fl.report(fl.load_case("tiny")).save("farm.html"))
        farm.html
        """
        given = opening.as_path("save", path)
        formats = {".html": self._page, ".csv": self._csv, ".xlsx": self._xlsx}
        if given.suffix.lower() not in formats:
            raise CaseError(
                f"{given} is not a name for a report. End it with .html, .csv or .xlsx."
            )
        with writing(given, overwrite) as target:
            write_file(target, formats[given.suffix.lower()](), overwrite)
        return given

    def _page(self) -> bytes:
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<meta name="color-scheme" content="light dark">'
            f"<title>{_escaped(self.case.name)}</title></head>"
            f"<body><main>{self._repr_html_()}</main></body></html>\n"
        ).encode()

    def _csv(self) -> bytes:
        # CSV cannot mark a cell as text, so a name that a spreadsheet would run gets a ' in front.
        name = re.sub(r"^(?=\s*[-=+@＝＋－＠]|[\t\r\n])", "'", _printable(self.case.name))
        text = self.table.assign(case=name).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
        return text.encode("utf-8-sig")  # without the mark, Excel assumes a Windows code page

    def _xlsx(self) -> bytes:
        data = io.BytesIO()
        with pd.ExcelWriter(data, engine="openpyxl") as writer:
            table = self.table.assign(case=_printable(self.case.name))
            table.to_excel(writer, sheet_name="report", index=False)
            for cell in writer.sheets["report"]["A"]:
                cell.data_type, cell.quotePrefix = "s", True  # text, even if it starts with =
        return data.getvalue()


def report(case: Case) -> Report:
    """Solve a case, and set out the best plan, its risk and its nitrate on one page.

    The result shows itself in a notebook, and ``report(case).save("farm.html")`` keeps it.

    >>> fl.report(fl.load_case("tiny")).table.choice.tolist()
    ['best plan', 'without insurance', '10% less nitrogen', '25% less nitrogen']
    """
    require_case("report", case)
    suspicions = list(doubts.about(case).values())
    for doubt in suspicions:
        warn(doubt)
    best = solve(case)
    plan = best.plan
    plans = {"best plan": plan}
    if crop := _best_with_a_crop(case, plan):
        plan = plans[CROP] = crop
    if plan.insurance != "none":
        plans["without insurance"] = Plan(plan.rate, plan.timing)
    elif case.coverage:
        plans["most insurance"] = Plan(plan.rate, plan.timing, "revenue", max(case.coverage))
    for cut in NITROGEN_CUTS if plan.rate else ():
        plans[f"{cut:.0%} less nitrogen"] = replace(plan, rate=(1 - cut) * plan.rate)
    if crop:  # an alternative that broke the rule could beat the plan that keeps to it
        plans = {
            label: each
            for label, each in plans.items()
            if each is best.plan or each.insurance == "none" or each.rate >= _lowest_insured(case)
        }
    results = {label: evaluate(case, each) for label, each in plans.items()}
    table = pd.DataFrame(
        {"case": case.name, "choice": label} | _row(result) for label, result in results.items()
    )
    body = [
        f'<p class="farm-name" role="heading" aria-level="2">{_escaped(case.name)}</p>',
        _summary(case, best, table.iloc[0]) + _crop_summary(case, results.get(CROP)),
        _table_html(table, plans.values()),
        f'<div class="farm-figures">{_risk_chart(results)}{_rate_charts(case, results)}</div>',
        _list_html("Read with care", _cautions(case, best, results, suspicions)),
        _list_html(
            "Sources, as the case states them",
            [f"{key}: {text}" for key, text in case.sources.items()] or ["None are stated."],
        ),
    ]
    return Report(case, best, table, "".join(body))


def _lives_on_claims(result: Evaluation) -> bool:
    return bool(result.table["probability"] @ (result.table["indemnity"] > 0) > 0.5)


def _lowest_insured(case: Case) -> float:
    """A response that peaks below the rule's rate needs no more than its peak to grow a crop."""
    return min(MIN_INSURED_RATE, case.response.rate[int(np.argmax(case.response.fraction))])


def _best_with_a_crop(case: Case, best: Plan) -> Plan | None:
    """The best plan under the rule against no-nitrogen claims, if the best of all breaks it."""
    lowest = _lowest_insured(case)
    if best.rate >= lowest or not _lives_on_claims(evaluate(case, best)):
        return None
    return solve(case, insured_from=lowest).plan


def _crop_summary(case: Case, result: Evaluation | None) -> str:
    if result is None:
        return ""
    return (
        "<p>That plan starves the crop and lives on claims, which a real policy would not pay. The "
        f"best plan that grows a crop is <b>{result.plan}</b>. It earns "
        f"<b>{result.expected_profit:,.2f}</b> dollars an acre, and any column to its right "
        "changes one thing in it. To find it, insurance was allowed only from "
        f"{_lowest_insured(case):g} lb/acre up.</p>"
    )


def _sorted_outcomes(result: Evaluation) -> tuple[Array, Array]:
    """The profits that can happen, lowest first, and their probabilities."""
    table = result.table[result.table["probability"] > 0].sort_values("profit")
    return table["profit"].to_numpy(), table["probability"].to_numpy()


def _row(result: Evaluation) -> dict[str, object]:
    profit, p = _sorted_outcomes(result)
    risk = {
        "profit_sd": float(np.sqrt(p @ (profit - result.expected_profit) ** 2)),
        "worst_tenth": float(cvar(profit, p, TAIL)),
        "worst_profit": float(profit[0]),
    }
    figures = vars(result) | risk
    return vars(result.plan) | {name: figures[name] for name in _FIGURES}


def _summary(case: Case, best: Solution, row: pd.Series) -> str:
    count = len(case.scenarios)
    return (
        f"<p>Over {count:,} scenario{'s' * (count != 1)}, the best plan is <b>{best.plan}</b>. "
        f"It earns <b>{best.expected_profit:,.2f}</b> dollars an acre on average, and "
        f"<b>{row['worst_tenth']:,.2f}</b> in the worst tenth of years. Its drainage water carries "
        f"<b>{row['expected_nitrate']:.1f}</b> mg/L of nitrate-N.</p>"
    )


def _table_html(table: pd.DataFrame, plans: Iterable[Plan]) -> str:
    rows = {
        "Nitrogen rate (lb/acre)": [f"{round(rate, 1):g}" for rate in table["rate"]],
        "Timing": list(table["timing"]),
        "Insurance": [policy_name(plan.insurance, plan.coverage) for plan in plans],
    }
    for name, (words, digits) in _FIGURES.items():
        sign = -1 if name in ("premium", "nitrogen_cost") else 1
        rows[words] = [f"{sign * value:z,.{digits}f}" for value in table[name]]
    heads = "".join(
        f'<th scope="col">{head}</th>' for head in ["(money in dollars an acre)", *table["choice"]]
    )
    lines = "".join(
        f'<tr><th scope="row">{words}</th><td>{"</td><td>".join(cells)}</td></tr>'
        for words, cells in rows.items()
    )
    return f'<div class="farm-wide" tabindex="0"><table><tr>{heads}</tr>{lines}</table></div>'


def _risk_chart(results: dict[str, Evaluation]) -> str:
    """The best plan, beside the one that grows a crop or else beside its other insurance."""
    levels = np.linspace(0, 1, 401)
    lines = {}
    for label, result in list(results.items())[:2]:
        if result.plan.rate == results["best plan"].plan.rate or label == CROP:
            profit, p = _sorted_outcomes(result)
            at = np.minimum(np.searchsorted(np.cumsum(p), levels), len(p) - 1)
            lines[label] = profit[at], 100 * levels
    low, median, high = lines["best plan"][0][[0, 200, -1]]
    return line_chart(
        f"The best plan earns {low:,.0f} to {high:,.0f} dollars an acre",
        f"The chance of each profit or less. The best plan's median is {median:,.0f} dollars.",
        lines,
        "Profit (dollars an acre)",
        "Chance of this profit or less (%)",
    )


def _rate_charts(case: Case, results: dict[str, Evaluation]) -> str:
    """Profit and nitrate by rate, at the best plan's timing and policy and at the crop's."""
    result = results["best plan"]
    plan, crop = result.plan, results.get(CROP, result).plan
    rates = np.union1d(np.linspace(0, case.response.t_max, 61), [plan.rate, crop.rate])
    p = case.scenarios["probability"].to_numpy()
    profit_lines, nitrate_lines = {}, {}
    for each in dict.fromkeys([plan, replace(crop, rate=plan.rate)]):
        label = f"{each.timing}, {policy_name(each.insurance, each.coverage)}"
        table = profit_table(
            case, rates, timing=each.timing, insurance=each.insurance, coverage=each.coverage
        )
        share = applied_share(case, each.timing)
        profit_lines[label] = rates, table["expected_profit"].to_numpy()
        nitrate_lines[label] = rates, np.array([p @ nitrate(share * rate) for rate in rates])
    profits, nitrates = (next(iter(lines.values()))[1] for lines in (profit_lines, nitrate_lines))
    against = f"against {nitrates[0]:.1f} unfertilised" if plan.rate else "with no fertiliser"
    return line_chart(
        f"Expected profit peaks at {round(plan.rate, 1):g} lb/acre",
        f"Expected profit by rate. It is {profits[0]:,.0f} dollars with no nitrogen and "
        f"{result.expected_profit:,.0f} at the ringed best rate.",
        profit_lines,
        "Nitrogen rate (lb/acre)",
        "Expected profit (dollars an acre)",
        (plan.rate, result.expected_profit),
    ) + line_chart(
        f"Nitrate is {result.expected_nitrate:.1f} mg/L, {against}",
        f"Expected nitrate by rate, up to {nitrates[-1]:,.1f} mg/L. The best rate is ringed.",
        nitrate_lines,
        "Nitrogen rate (lb/acre)",
        "Expected nitrate-N (mg/L)",
        (plan.rate, result.expected_nitrate),
    )


def _cautions(
    case: Case, best: Solution, results: dict[str, Evaluation], suspicions: list[str]
) -> list[str]:
    notes = [f"In this case, {doubt}" for doubt in suspicions]
    if best.ties:
        notes.append(f"Other plans earn the same, among them {best.ties[0]}.")
    if best.plan.rate == case.response.t_max:
        notes.append("The best rate is the last one in the response. A higher one might earn more.")
    if _lives_on_claims(results["best plan"]):
        is_both = CROP in results and _lives_on_claims(results[CROP])
        notes.append(
            "The best plan claims on its insurance in most years"
            f"{', and so does the one that grows a crop' * is_both}. Check average_yield and "
            "projected_price against the scenarios, and that past yields were detrended. A real "
            "policy does not cover losses from too little fertiliser."
        )
        shortfall = doubts.price_shortfall(case.scenarios, case.projected_price)
        if shortfall > 0.04 and not suspicions:
            notes.append(
                f"The harvest prices average {shortfall:.0%} below the projected price. A short "
                f"record can do that by chance. {doubts.CASH_PRICES}"
            )
    return [
        *notes,
        "Profit is sales and indemnity, less nitrogen and premium. Seed, land and all other costs "
        "are still to come out of it. Sales are at futures prices, and cash prices are usually "
        "lower.",
        "Nitrate is read from one general curve of the nitrogen applied. It knows nothing of this "
        "farm's soil or drains.",
    ]


def _list_html(heading: str, items: Sequence[str]) -> str:
    return f"<p><b>{heading}</b></p><ul>{''.join(f'<li>{_escaped(i)}</li>' for i in items)}</ul>"


def _printable(text: str) -> str:
    """Text without the control characters that HTML and xlsx cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _escaped(text: str) -> str:
    return html.escape(_printable(text))
