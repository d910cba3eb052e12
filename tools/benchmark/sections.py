"""The benchmark's measurements. Each section returns the rows of one table."""

import functools
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import farmlib as fl
from farmlib import models
from farmlib.formulations import LADDER, compare
from farmlib.twostage import textbook_farmer
from tools import ROOT

Row = dict[str, str]


class Scale(NamedTuple):
    """How much to measure."""

    scenarios: int
    ladder: tuple[int, ...]
    ladder_at: int  # the size at which the rungs are set side by side
    samples: tuple[int, int, int]
    own_shares: tuple[int, ...]
    patience: float  # multiplies every time limit


FULL = Scale(
    768, (4, 8, 16, 32, 64, 128, 256, 512, 768), 8, (10_000, 30_000, 100_000), (5_000, 100_000), 1
)
QUICK = Scale(8, (1, 2), 2, (100, 300, 1_000), (50,), 0.3)


@functools.cache
def farm(scenarios: int, pieces: int | None = None) -> fl.Case:
    return fl.shrink(fl.load_case("paper-corn-corn"), scenarios, pieces=pieces)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds on the wall clock, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def require_equal(what: str, found: float, expected: float) -> None:
    """A wrong answer has no speed worth reporting."""
    if not abs(found - expected) <= 1e-6 * abs(expected):
        raise SystemExit(f"{what} gave {found!r}, and the check gave {expected!r}.")


def in_fresh_python(*arguments: str) -> Any:
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def attempt(build: Callable[[], models.Model], limit: float) -> tuple[float, models.Result | None]:
    """Build and solve. The result is None if the limit came before any solution."""

    def work() -> models.Result | None:
        try:
            return build().solve(time_limit=limit)
        except fl.SolveError as error:
            if error.status != "time_limit":
                raise
            return None

    return timed(work)


def ending(result: models.Result | None) -> str:
    if result is None:
        return "no plan found"
    if result.status == "optimal":
        return "proved"
    return f"gap {result.gap:.1%}" if result.gap < 100 else "a plan, but no useful bound"


def everyday(scale: Scale) -> list[Row]:
    script = "import time; t = time.perf_counter(); import farmlib; print(time.perf_counter() - t)"
    seconds = statistics.median(in_fresh_python("-c", script) for _ in range(3))
    rows = [{"Task": "`import farmlib`", "Time": duration(seconds)}]
    for name in fl.bundled_cases():
        seconds, _ = timed(functools.partial(fl.solve, fl.load_case(name)), 3)
        rows.append({"Task": f"`solve` on `{name}`", "Time": duration(seconds)})
    response = fl.load_case("paper-corn-corn").response
    seconds, _ = timed(lambda: fl.fit_response(response, 20))  # once, since fits are cached
    rows.append({"Task": "`fit_response`, 241 points to 20 pieces", "Time": duration(seconds)})
    return rows


def exact(scale: Scale) -> list[Row]:
    rows = []
    for pieces in (10, None):
        case = farm(scale.scenarios, pieces)
        seconds, _ = timed(functools.partial(fl.solve, case), 7)
        row = {"Scenarios": f"{scale.scenarios:,}", "Pieces": f"{len(case.response.slopes)}"}
        rows.append(row | {"Time": duration(seconds)})
    return rows


def scaling(scale: Scale) -> list[Row]:
    rows = []
    runs = [(n, "six") for n in scale.samples] + [(n, "own") for n in scale.own_shares]
    for size, shares in runs:
        run = in_fresh_python("-m", "tools.benchmark.sample", str(size), shares)
        require_equal(f"The exact method on {size:,} scenarios", run["profit"], run["check"])
        row = {
            "Scenarios": f"{size:,}",
            "Applied shares": "the case's" if shares == "six" else "one each",
            "Candidates": f"{run['candidates']:,}",
            "Time": duration(run["seconds"]),
            "Per 1,000": duration(1000 * run["seconds"] / size),
            "Peak memory": f"{run['bytes'] / 1e6:,.0f} MB{'' if run['resident'] else ' (traced)'}",
        }
        rows.append(row)
    return rows


def decomposition(scale: Scale) -> list[Row]:
    case = farm(scale.scenarios)
    rates = np.linspace(0, case.response.t_max, 5)
    seconds, best = timed(lambda: fl.solve(case, "decomposition", rates=rates))
    require_equal("Algorithm 1", best.expected_profit, fl.solve(case, rates=rates).expected_profit)
    rate = best.plan.rate
    slow, printed = attempt(lambda: models.fixed_rate(case, rate), 120 * scale.patience)
    if printed and printed.status == "optimal":
        require_equal(
            "Model (10)", printed.value - case.nitrogen_price * rate, best.expected_profit
        )

    def row(name: str, model: models.Model, result: str) -> Row:
        counts = {key.title(): f"{count:,}" for key, count in model.size._asdict().items()}
        return {"Model (10)": name, **counts, "Result": result}

    return [
        row("shared product", models.shared_product(case, rate), "proved")
        | {"Time": duration(seconds / len(rates))},
        row("as printed", models.fixed_rate(case, rate), ending(printed))
        | {"Time": duration(slow)},
    ]


def ladder(scale: Scale) -> list[Row]:
    limit, rows = 10 * scale.patience, []
    for name, build in LADDER.items():
        most, shown = "none", {}
        for size in scale.ladder:
            case = farm(size, 4)
            seconds, result = attempt(functools.partial(build, case), limit)
            proved = result is not None and result.status == "optimal" and seconds <= limit
            if result and proved:
                most = f"{size:,}"
                if name != "as printed":  # which is another problem: it may destroy the crop
                    require_equal(name, result.value, fl.solve(case).expected_profit)
            if size == scale.ladder_at:
                shown = {"Nodes": f"{result.nodes:,}" if result else "", "Time": duration(seconds)}
                shown["Result"] = ending(result)
            if not proved and size >= scale.ladder_at:
                break
        facts = compare(farm(scale.ladder_at, 4), name).iloc[0]
        row = {
            key.title(): f"{facts[key]:,.0f}" for key in ("variables", "binaries", "constraints")
        }
        row["Root gap"] = f"{facts.root_gap:,.1%}"
        rows.append({f"At {scale.ladder_at} scenarios": name} | row | shown)
        rows[-1][f"Most scenarios proved in {limit:g} s"] = most
    return rows


def milp(scale: Scale) -> list[Row]:
    rows = []
    runs = [
        (min(64, scale.scenarios), 4, 10),
        (scale.scenarios, 4, 60),
        (scale.scenarios, None, 10),
    ]
    for size, pieces, allowed in runs:
        case, limit = farm(size, pieces), allowed * scale.patience
        seconds, best = timed(functools.partial(fl.solve, case, "milp", time_limit=limit))
        optimum, proved = fl.solve(case).expected_profit, best.status == "optimal"
        require_equal("The MILP's bound", min(best.bound, optimum), optimum)
        if proved:
            require_equal("The MILP", best.expected_profit, optimum)
        short = f"{optimum - best.expected_profit:.2f} short of the optimum"
        above = f"bound {best.bound - optimum:.2f} above it"
        row = {"Model": '`method="milp"`', "Scenarios": f"{size:,}"}
        row |= {"Pieces": f"{len(case.response.slopes)}", "Limit": duration(limit)}
        row["Result"] = "proved" if proved else f"stopped {short}, {above}"
        rows.append(row | {"Time": duration(seconds)})

    limit = 60 * scale.patience
    seconds, printed = attempt(lambda: models.full(farm(scale.scenarios, 4)), limit)
    row = {"Model": "(7) as printed", "Scenarios": f"{scale.scenarios:,}", "Pieces": "4"}
    return [
        *rows,
        row | {"Limit": duration(limit), "Result": ending(printed), "Time": duration(seconds)},
    ]


def l_shaped(scale: Scale) -> list[Row]:
    size = 1_000 if scale is FULL else 20
    lp = textbook_farmer(np.linspace(0.8, 1.2, size))
    whole, expected = timed(lp.extensive_form)
    seconds, found = timed(lp.l_shaped)
    require_equal("The L-shaped method", found.objective, expected.objective)
    row = {"Method": "L-shaped", "Scenarios": f"{size:,}", "Iterations": f"{found.iterations}"}
    return [
        row | {"Time": duration(seconds)},
        {"Method": "extensive form", "Scenarios": f"{size:,}", "Time": duration(whole)},
    ]


SECTIONS = {
    section.__name__: section
    for section in (everyday, exact, scaling, decomposition, ladder, milp, l_shaped)
}
