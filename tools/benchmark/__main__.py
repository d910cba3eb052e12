"""Measure farmlib's speed, and rewrite the tables of book/benchmark.md."""

import argparse
import datetime
import os
import platform
import re
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

from farmlib import CaseError
from tools import BUILD, ROOT, users_path
from tools.benchmark import sections, twostage
from tools.benchmark.book import book
from tools.benchmark.classic import classics
from tools.benchmark.from_samples import from_samples
from tools.benchmark.rebuild import rebuild
from tools.benchmark.sections import FULL, QUICK, Row
from tools.benchmark.start import start

PAGE = ROOT / "book" / "benchmark.md"
QUICK_PAGE = BUILD / "benchmark-quick.md"
SECTIONS = sections.SECTIONS | {
    "two_stage": twostage.two_stage,
    "many_scenarios": twostage.many_scenarios,
    "from_samples": from_samples,
    "methods": twostage.methods,
    "build": rebuild,
    "book": book,
    "start": start,
}


def markdown(rows: Sequence[Row]) -> str:
    """A table with a column for every key that any row has."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns), *([row.get(c, "") for c in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def rewritten(page: str, section: str, text: str) -> str:
    """The page with this text between the section's two markers."""
    begin, end = f"<!-- begin {section} -->", f"<!-- end {section} -->"
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"{PAGE.name} has lost its markers. Put back {begin} and {end}.")
    return f"{before}{begin}\n\n{text}\n\n{end}{after}"


def with_record(page: str, section: str, date: str, setup: str) -> str:
    """The page, with the section listed under this machine. Each machine is named only once."""
    listed = page.partition("<!-- begin machines -->")[2].partition("<!-- end machines -->")[0]
    records: dict[str, tuple[str, str]] = {}
    for line in listed.splitlines():
        if line.startswith("- "):
            known = line.removeprefix("- ")
        elif dated := re.fullmatch(r" +- ([\d-]+): (.*)", line):
            records |= dict.fromkeys(re.findall(r"\w+", dated[2]), (known, dated[1]))
    records[section] = (setup, date)

    days: dict[str, dict[str, list[str]]] = {}
    for name, (known, day) in records.items():
        days.setdefault(known, {}).setdefault(day, []).append(f"`{name}`")
    lines = []
    for known, tables_by_day in days.items():
        lines.append(f"- {known}")
        lines += [f"  - {day}: {', '.join(names)}" for day, names in sorted(tables_by_day.items())]
    return rewritten(page, "machines", "\n".join(lines))


def machine() -> str:
    import pyscipopt

    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    processor = named[1] if named else platform.processor() or platform.machine()
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "cvxpy", "highspy"))
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}, SCIP {pyscipopt.Model().version()}"
    )


def _problem(name: str) -> str:
    """A folder is the user's. Any other name may be one of the benchmark's own problems."""
    return str(users_path(name)) if users_path(name.rsplit(":", 1)[0]).exists() else name


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; default: all")
    parser.add_argument(
        "--quick", action="store_true", help="try the code on small cases, and write under _build"
    )
    parser.add_argument(
        "--smps",
        nargs="+",
        type=_problem,
        metavar="FOLDER[:N]",
        help="print the two_stage table for these problems instead, with N sampled scenarios",
    )
    parser.add_argument("--peers", action="store_true", help="with --smps: SCIP and mpi-sppy too")
    parser.add_argument(
        "--classics",
        type=users_path,
        metavar="FOLDER",
        help="measure the table of LandS, 20term, ssn and storm, whose files are in this folder",
    )
    args = parser.parse_args(argv)
    if args.peers and not args.smps:
        parser.error("--peers goes with --smps.")
    if args.smps:
        try:
            print(f"{markdown(twostage.ratios(args.smps, args.peers))}\n\n{machine()}")
        except CaseError as error:
            parser.error(str(error))
        if not args.sections and not args.classics:
            return
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section is called {unknown[0]!r}. Choose from: {', '.join(SECTIONS)}.")
    chosen = {name: SECTIONS[name] for name in args.sections}
    if args.classics:
        chosen["classics"] = partial(classics, folder=args.classics)
    chosen, target = chosen or SECTIONS, QUICK_PAGE if args.quick else PAGE

    page = PAGE.read_text(encoding="utf-8")
    for name in (*chosen, "machines"):
        rewritten(page, name, "")  # a lost marker should stop the run now, not minutes from now
    target.parent.mkdir(exist_ok=True)
    for name, section in chosen.items():
        print(f"\n{name} ...", flush=True)
        table = markdown(section(QUICK if args.quick else FULL))
        print(table, flush=True)
        page = rewritten(page, name, table)
        page = with_record(page, name, str(datetime.date.today()), machine())
        target.write_text(page, encoding="utf-8", newline="\n")
    print(f"\nWrote {target}")


if __name__ == "__main__":
    main()
