"""The stoch file: independent distributions, each over changes to the core's numbers."""

import math
from dataclasses import dataclass, field

from farmlib.errors import quoted, warn
from farmlib.twostage.smps.core import BOUNDS, Core, Place
from farmlib.twostage.smps.lines import File, Line, Section, sections

Changes = dict[Place, float]


@dataclass
class Distribution:
    start: Line
    probabilities: list[float] = field(default_factory=list)
    outcomes: list[Changes] = field(default_factory=list)

    def add(self, line: Line, word: str, changes: Changes) -> Changes:
        if not 0 <= (probability := line.value(word)) <= 1:
            raise line.fault(f"the probability {word} is not from 0 to 1.")
        self.probabilities.append(probability)
        self.outcomes.append(changes)
        return changes


class Stoch:
    """Its ``distributions``, and for each random number the first line that changes it."""

    def __init__(self, file: File, core: Core, periods: list[str]) -> None:
        self.core, self.periods = core, [period.upper() for period in periods]
        self.distributions: dict[object, Distribution] = {}
        self.lines: dict[Place, Line] = {}
        self._owners: dict[Place, Distribution] = {}
        self._scenarios: dict[str, Changes] = {}
        self._named: set[str] = set()
        known = ("INDEP", "BLOCKS", "SCENARIOS")
        for section in sections(file, ("STOCH", "NAME"), known, core.dollar_names):
            for option in section.options:
                if option not in ("DISCRETE", "REPLACE", "ADD", "MULTIPLY"):
                    raise section.heading.fault(
                        f"{section.name} {option} is not read. Only DISCRETE distributions are: "
                        "draw a sample from this one, and list that."
                    )
            (self._read_indep if section.name == "INDEP" else self._read_outcomes)(section)
        if not self.lines and sum(len(each.outcomes) for each in self.distributions.values()) != 1:
            warn(f"{file.path} makes no number random, so only the core file's problem is left.")
        for place in [place for place in self.lines if place[0] in ("low", "high")]:
            self._lift_default(place)

    def _lift_default(self, place: Place) -> None:
        """A random bound lifts the default on its other side, as it would in the core file.

        A marked integer stays binary, though, if no lower bound lies outside 0 to 1.
        """
        side, column = place
        other, owner = ("high" if side == "low" else "low", column), self._owners[place]
        if other in self.core.lines or self._owners.get(other, owner) is not owner:
            return
        outcomes = [outcome for outcome in owner.outcomes if place in outcome]
        if side == "high":
            outcomes = [outcome for outcome in outcomes if outcome[place] < 0]
        elif all(0 <= outcome[place] <= 1 for outcome in outcomes):
            return
        for outcome in outcomes:
            outcome.setdefault(other, math.inf if side == "low" else -math.inf)

    def _check_period(self, line: Line, names: list[str]) -> None:
        """A file that names one period throughout means the second, whatever it calls it."""
        self._named.update(map(str.upper, names))
        if len(self._named) > 1 and (unknown := self._named.difference(self.periods)):
            raise line.fault(f"the time file has no period {quoted(min(unknown))}.")

    def _starts_with(self, line: Line, *codes: str) -> bool:
        """Whether the first word is one of these codes, and not a column of the same name."""
        first, second, *_ = *line.words, ""
        is_entry = first in self.core.is_whole and second in self.core.rows
        return first.upper() in codes and not is_entry

    def _places(self, line: Line, name: str, row: str) -> list[Place]:
        core = self.core
        if row in core.bound_sets and row not in core.rows:  # mpi-sppy's form of a random bound
            return self._bound_places(line, core.last_bound.get(name, "UP"), name)
        core.row(line, row)
        rhs = core.sets.get("rhs", "RHS").upper()
        if name in core.is_whole:
            if name == core.sets.get("rhs"):
                raise line.fault(f"{quoted(name)} is both a column and the right-hand side.")
            return [("entry", row, name)]
        if name.upper() == core.sets.get("range", "RANGES").upper() != rhs:
            return [("range", row)]
        if name.upper() in (rhs, "RIGHT") or name.upper().startswith("RHS"):
            return [("rhs", row)]
        raise line.fault(f"{core.path.name} has no column or right-hand side {quoted(name)}.")

    def _bound_places(self, line: Line, kind: str = "", name: str = "") -> list[Place]:
        kind, column = kind or line.words[0].upper(), self.core.column(line, name or line.words[2])
        if kind not in ("UP", "LO", "FX", "UI", "LI"):
            raise line.fault(f"a bound of kind {kind} cannot be random. Write UP, LO or FX.")
        return [(side, column) for side in BOUNDS[kind]]

    def _changes(
        self, section: Section, line: Line, places: list[Place], word: str, owner: Distribution
    ) -> Changes:
        changes = {}
        for place in places:
            if self._owners.setdefault(place, owner) is not owner:
                raise line.fault(f"line {self.lines[place].number} made this random already.")
            self.lines.setdefault(place, line)
            value = self.core.value(line, place, word)
            if "ADD" in section.options:
                value += self.core.at(place)
            elif "MULTIPLY" in section.options:
                value *= self.core.at(place)
            if not math.isfinite(value) and {"ADD", "MULTIPLY"}.intersection(section.options):
                raise line.fault("ADD and MULTIPLY need finite numbers, here and in the core file.")
            changes[place] = value
        return changes

    def _read_indep(self, section: Section) -> None:
        for line in section.lines:
            is_bound = self._starts_with(line, *BOUNDS)
            words = line.expect(4 + is_bound, 5 + is_bound)[is_bound:]
            places = self._bound_places(line) if is_bound else self._places(line, *words[:2])
            self._check_period(line, words[3:-1])
            owner = self.distributions.setdefault(tuple(places), Distribution(line))
            owner.add(line, words[-1], self._changes(section, line, places, words[2], owner))

    def _read_outcomes(self, section: Section) -> None:
        """A block's outcome starts from its first outcome, and a scenario from its parent."""
        owner, outcome, given = None, Changes(), set[Place]()
        code = "BL" if section.name == "BLOCKS" else "SC"
        for line in section.lines:
            if self._starts_with(line, code):
                owner, outcome = (self._start_block if code == "BL" else self._start_scenario)(line)
                given = set()
                continue
            if owner is None:
                raise line.fault(f"these numbers have no {code} line above them.")
            if self._starts_with(line, *BOUNDS):
                entries = [(line.expect(4)[3], self._bound_places(line))]
            else:
                name = line.expect(3, 5)[0]
                entries = [(word, self._places(line, name, row)) for row, word in line.pairs(1)]
            for word, places in entries:
                if given.intersection(places):
                    raise line.fault("this number has already been given for this outcome.")
                given.update(places)
                outcome |= self._changes(section, line, places, word, owner)

    def _start_block(self, line: Line) -> tuple[Distribution, Changes]:
        _, name, *period, probability = line.expect(3, 4)
        self._check_period(line, period)
        owner = self.distributions.setdefault(name, Distribution(line))
        start = dict(owner.outcomes[0]) if owner.outcomes else {}
        return owner, owner.add(line, probability, start)

    def _start_scenario(self, line: Line) -> tuple[Distribution, Changes]:
        _, name, parent, probability, *rest = (word.strip("'") for word in line.expect(4, 5, 6))
        self._check_period(line, rest[:1])
        if rest[1:]:  # SCIP's files add a bound on the cost, a mere hint to the solver
            line.value(rest[1], is_limit=True)
        if name in self._scenarios:
            raise line.fault(f"there is already a scenario {quoted(name)}.")
        if parent not in self._scenarios and parent.upper() != "ROOT":
            raise line.fault(f"the parent {quoted(parent)} is not ROOT, nor an earlier scenario.")
        owner = self.distributions.setdefault(None, Distribution(line))
        self._scenarios[name] = owner.add(line, probability, dict(self._scenarios.get(parent, {})))
        return owner, self._scenarios[name]
