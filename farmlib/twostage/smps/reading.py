"""From the three files to a problem: which stage each number is in, and the scenarios."""

import itertools
import json
import math
import os
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from farmlib.common import opening
from farmlib.common.arrays import Array
from farmlib.common.probability import summing_to_one
from farmlib.common.progress import progress
from farmlib.errors import CaseError, check_count, quoted
from farmlib.solvers.program import Program
from farmlib.twostage import checks
from farmlib.twostage.blocks import Block
from farmlib.twostage.problem import TwoStageProblem
from farmlib.twostage.results import Terms
from farmlib.twostage.smps.core import NOTE, Core, Place
from farmlib.twostage.smps.finding import three_files
from farmlib.twostage.smps.lines import File, sections
from farmlib.twostage.smps.stoch import Distribution, Stoch

MAX_SCENARIOS = 100_000
MAX_SIZE = 100_000_000  # rows, columns and entries, over all the scenarios
TAILS = 0.003  # a normal distribution loses nearly this if it is cut at three standard deviations


def read_smps(
    path: str | os.PathLike[str], *, sample: int | None = None, seed: int = 0
) -> TwoStageProblem:
    """Read a two-stage problem in SMPS format, from its folder or from any one of its three files.

    Of several cores or time files, a stoch file takes those whose names start its own.
    With ``sample``, that many equally likely scenarios are drawn, in place of all of them.

    >>> fl.twostage.read_smps(fl.twostage.textbook_farmer().write_smps("farm"), sample=50)
    TwoStageProblem(x of size 3, scenarios: 50)
    """
    count = None if sample is None else check_count("read_smps: sample", sample)
    rng = np.random.default_rng(check_count("read_smps: seed", seed, low=0))
    core_file, time_file, stoch_file = three_files(opening.as_path("read_smps", path))
    core = Core(core_file)
    periods, later = _stages(time_file, core)
    stoch = Stoch(stoch_file, core, periods)
    layout, distributions = _Layout(core, later, stoch), list(stoch.distributions.values())

    total = count or math.prod(len(each.outcomes) for each in distributions)
    if total > (most := max(1, min(MAX_SCENARIOS, MAX_SIZE // len(layout.base)))):
        shown = f"{total:,}" if total < 1e15 else f"about {Decimal(total):.1e}"
        raise CaseError(
            f"{stoch_file.path} {'would give' if count else 'has'} {shown} scenarios, and the "
            f"limit for this problem is {most:,}. Draw fewer, as in "
            f"read_smps(path, sample={min(most, 100)})."
        )
    changes = [[layout.located(outcome) for outcome in each.outcomes] for each in distributions]
    blocks, costs, shift = [], layout.spans["first costs"], np.zeros(len(layout.x) + 1)
    for probability, picks in progress(list(_draws(distributions, count, rng)), "read_smps"):
        numbers = layout.base.copy()
        for outcomes, pick in zip(changes, picks, strict=True):
            numbers[outcomes[pick][0]] = outcomes[pick][1]
        blocks.append(layout.block(probability, numbers))
        shift += probability * (numbers[costs] - layout.base[costs])
    first = layout.first(core.sign * (layout.base[costs] + shift))
    return TwoStageProblem(first, blocks, _terms(core, layout.x))


def _stages(file: File, core: Core) -> tuple[list[str], set[Place]]:
    """The periods' names, and the second period's rows and columns."""
    found = sections(file, ("TIME", "NAME"), ("PERIODS", "ROWS", "COLUMNS"), core.dollar_names)
    if [section.name for section in found].count("PERIODS") != 1:
        raise CaseError(f"{file.path} needs one section PERIODS.")
    (_, options, heading, lines), *listed = sorted(found, key=lambda s: s.name != "PERIODS")
    is_explicit = listed or {"EXPLICIT", "UNORDERED"}.intersection(options)
    periods = [line.expect(1 if is_explicit else 3)[-1] for line in lines]
    if len(periods) != 2:
        raise (lines[2] if len(lines) > 2 else heading).fault(
            f"the problem has {len(periods)} stages ({', '.join(periods[:9])}), and farmlib reads "
            "only two-stage problems."
        )
    rows, columns = [("row", n) for n in core.rows], [("column", n) for n in core.is_whole]
    given: dict[Place, str] = {}
    if not is_explicit:  # each period runs from its first column and row
        for line in lines:
            column, row = core.column(line, line.words[0]), core.row(line, line.words[1])
            keys = rows[rows.index(("row", row)) :] + columns[columns.index(("column", column)) :]
            given |= dict.fromkeys(keys, line.words[2])
    for section in listed:
        kind, check = ("row", core.row) if section.name == "ROWS" else ("column", core.column)
        for line in section.lines:
            name, period = line.expect(2)
            earlier = given.setdefault((kind, check(line, name)), period)
            if earlier != period or period not in periods:
                raise line.fault(f"{quoted(name)} needs one period, {' or '.join(periods)}.")
    for kind, name in [row for row in rows if core.rows[row[1]] != "N"] + columns:
        if is_explicit and (kind, name) not in given:
            raise heading.fault(f"the {kind} {quoted(name)} is in no period.")
    if len({given[key] for key in columns if key in given}) < 2:
        raise lines[1].fault("each of the two periods needs a name and a column of its own.")
    return periods, {key for key, period in given.items() if period == periods[1]}


def _draws(
    distributions: list[Distribution], sample: int | None, rng: np.random.Generator
) -> Iterator[tuple[float, Any]]:
    """Each scenario's probability, and which outcome of each distribution it has."""
    chances, mend = [], "Look for a missing or repeated line."
    for each in distributions:
        what = f"{each.start.path}, line {each.start.number}: the probabilities that start here"
        p = summing_to_one(np.array(each.probabilities), what, mend, tails=TAILS)
        chances.append(p / p.sum())
    if sample:
        picks = np.array([rng.choice(len(p), sample, p=p) for p in chances]).reshape(-1, sample)
        return ((1 / sample, pick) for pick in picks.T)
    every = itertools.product(*(range(len(p)) for p in chances))
    return ((math.prod(p[n] for p, n in zip(chances, pick, strict=True)), pick) for pick in every)


def _terms(core: Core, columns: list[str]) -> Terms:
    """A file that farmlib wrote has a comment with the names and the sense that its user gave."""
    parts = (text[len(NOTE) : -1] for text in core.comments if text.startswith(NOTE))
    try:
        note = json.loads("".join(parts))
        shapes = {str(name): tuple(shape) for name, shape in note["shapes"]}
        terms = Terms(shapes, -1.0 if note["negated"] else 1.0)
        size = sum(map(math.prod, shapes.values()))
        if core.sign > 0 and size == len(columns) == len(terms.names):
            return terms
    except (ValueError, TypeError, KeyError):
        pass
    return Terms(dict.fromkeys(columns, ()), core.sign)


class _Layout:
    """A scenario's numbers in one flat array, ``base``, with a span for each of its parts."""

    def __init__(self, core: Core, later: set[Place], stoch: Stoch) -> None:
        self.core, self.stoch = core, stoch
        rows = [name for name, kind in core.rows.items() if kind != "N"]
        self.top = [name for name in rows if ("row", name) not in later]
        self.rows = [name for name in rows if ("row", name) in later]
        self.x = [name for name in core.is_whole if ("column", name) not in later]
        self.y = [name for name in core.is_whole if ("column", name) in later]
        entries = [place for place in {**core.numbers, **stoch.lines} if place[0] == "entry"]
        for place in filter(core.at, _Pattern(entries, self.top, self.y).places):
            raise core.lines[place].fault(
                f"the second-stage column {place[2]!r} is in the first-stage row {place[1]!r}. "
                "Check the time file."
            )
        sides = {"A": (self.top, self.x), "T": (self.rows, self.x), "W": (self.rows, self.y)}
        self.patterns = {key: _Pattern(entries, *sides[key]) for key in sides}
        goal = core.objective
        groups: dict[str, list[Place]] = {key: self.patterns[key].places for key in "TW"}
        groups["first costs"] = [*(("entry", goal, name) for name in self.x), ("rhs", goal)]
        groups["q"] = [("entry", goal, name) for name in self.y]
        groups["rows"] = [(kind, name) for kind in ("rhs", "range") for name in self.rows]
        groups["bounds"] = [(side, name) for side in ("low", "high") for name in self.y]
        self.at = {place: n for n, place in enumerate(itertools.chain(*groups.values()))}
        self.base = np.array([core.at(place) for place in self.at], float)
        ends = np.cumsum([0, *map(len, groups.values())])
        self.spans = {key: slice(*ends[n : n + 2]) for n, key in enumerate(groups)}
        self.is_random = {key: bool(stoch.lines.keys() & groups[key]) for key in groups}
        self.kinds = np.array([core.rows[name] for name in self.rows], str)
        self.whole = np.array([core.is_whole[name] for name in self.y], bool)
        self._made_once: dict[str, Any] = {}

    def located(self, changes: dict[Place, float]) -> tuple[np.ndarray, Array]:
        for place, value in changes.items():
            is_unused = place[0] not in ("low", "high") and self.core.rows[place[1]] == "N"
            if place not in self.at and not is_unused and value != self.core.at(place):
                raise self.stoch.lines[place].fault(
                    "this changes a row or a bound of the first stage, which cannot be random."
                )
        kept = {self.at[place]: value for place, value in changes.items() if place in self.at}
        return np.array(list(kept), int), np.array(list(kept.values()))

    def _made(self, key: str, numbers: Array) -> Any:
        """The arrays that a span makes. Where nothing in it is random, they are made once."""
        if key in self._made_once and not self.is_random[key]:
            return self._made_once[key]
        values = numbers[self.spans[key]].copy()
        if key in ("T", "W"):
            made = checks.shared(self.patterns[key].matrix(values))
        elif key == "rows":
            made = _row_limits(self.kinds, *np.split(values, 2))
        else:
            made = np.split(values, 2) if key == "bounds" else self.core.sign * values
        self._made_once[key] = made
        return made

    def block(self, probability: float, numbers: Array) -> Block:
        q, T, W, rows, bounds = (self._made(k, numbers) for k in ("q", "T", "W", "rows", "bounds"))
        block = Block(probability, q, T, W, rows[0], rows[1], bounds[0], bounds[1], self.whole)
        if not self.is_random["first costs"]:
            return block
        costs = self._made("first costs", numbers)
        return block._replace(c=costs[:-1], constant=-costs[-1])

    def first(self, costs: Array) -> Program:
        """The first stage, given the mean of its costs and of the objective's right-hand side."""
        core, pattern = self.core, self.patterns["A"]

        def numbers(kind: str, names: list[str]) -> Array:
            return np.array([core.at((kind, name)) for name in names], float)

        kinds = np.array([core.rows[name] for name in self.top], str)
        return Program(
            costs[:-1],
            pattern.matrix(np.array([core.at(place) for place in pattern.places], float)),
            *_row_limits(kinds, numbers("rhs", self.top), numbers("range", self.top)),
            numbers("low", self.x),
            numbers("high", self.x),
            np.array([core.is_whole[name] for name in self.x]),
            constant=-costs[-1],
        )


class _Pattern:
    """The ``places`` of the entries that lie in one matrix, row by row."""

    def __init__(self, entries: list[Place], rows: list[str], columns: list[str]) -> None:
        i, j = ({name: n for n, name in enumerate(names)} for names in (rows, columns))
        inside = sorted((i[p[1]], j[p[2]], p) for p in entries if p[1] in i and p[2] in j)
        row, self._columns = (np.array([each[n] for each in inside], np.int32) for n in (0, 1))
        self._starts = np.searchsorted(row, np.arange(len(rows) + 1)).astype(np.int32)
        self.places, self._shape = [each[2] for each in inside], (len(rows), len(columns))

    def matrix(self, values: Array) -> Any:
        return sparse.csr_array((values, self._columns, self._starts), self._shape)


def _row_limits(kinds: np.ndarray, rhs: Array, ranges: Array) -> tuple[Array, Array]:
    """A range opens a row by its size, away from its limit. For an equality, its sign counts."""
    width = np.where(np.isnan(ranges), np.where(kinds == "E", 0, np.inf), np.abs(ranges))
    down = (kinds == "L") | ((kinds == "E") & (ranges < 0))
    other = np.where(np.isinf(width), 0, rhs) + np.where(down, -width, width)
    return np.where(down, other, rhs), np.where(down, rhs, other)
