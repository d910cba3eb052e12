"""The core file: one scenario's whole problem, in MPS format.

The solvers' own readers do not serve. They name no line, pass over faults in silence, and drop the
set names and row types by which the stoch file refers to this one.
"""

import math
import re

from farmlib.errors import CaseError, quoted, warn
from farmlib.twostage.smps.lines import File, Line, Section, sections

#: One number of the problem: ("entry", row, column), ("rhs", row), ("range", row), ("low", column)
#: or ("high", column). The objective is a row, and its right-hand side is minus its constant.
Place = tuple[str, ...]

#: The bounds that each kind sets. An empty text stands for the number on the line.
BOUNDS = {"UP": {"high": ""}, "LO": {"low": ""}, "FX": {"low": "", "high": ""}}
BOUNDS |= {"PL": {"high": "inf"}, "MI": {"low": "-inf"}, "FR": {"low": "-inf", "high": "inf"}}
BOUNDS |= {"UI": {"high": ""}, "LI": {"low": ""}, "BV": {"low": "0", "high": "1"}}
_ONE_SET = "If both apply, give them one name. If they are alternatives, keep one."
_KNOWN = ("OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")

#: The comments in a core that farmlib wrote.
NOTE = "* farmlib |"
NEGATED = "* The objective is to be maximised, and is written here with its sign changed."
_PULP_SIGNS = {"*SENSE:Maximize": -1.0, "*SENSE:Minimize": 1.0}
_SPEAKS_OF_MAXIMUM = re.compile(r"maximi[sz]|\bmax\b|(sense|objective|direction).*max", re.I)


class Core:
    """The file's rows and columns, in order, and its numbers, each with the line that gave it."""

    def __init__(self, file: File) -> None:
        self.path, self.objective = file.path, ""
        self._stated_sign: float | None = None
        self.rows: dict[str, str] = {}  # each with its kind: N, L, G or E
        self.is_whole: dict[str, bool] = {}  # the columns
        self.numbers: dict[Place, float] = {}
        self.lines: dict[Place, Line] = {}
        self.sets: dict[str, str] = {}  # the names of the right-hand side and the ranges
        self.bound_sets: set[str] = set()
        self.last_bound: dict[str, str] = {}  # the kind of each column's last bound
        self._set_of: dict[Place, str] = {}
        self.dollar_names: set[str] = set()
        for section in sections(file, ("NAME",), _KNOWN, self.dollar_names):
            if len(section.options) > 1:
                raise section.heading.fault("a line of data must start with a space.")
            getattr(self, f"_read_{section.name.lower()}")(section)
        if self.rows.get(self.objective) != "N" or not self.is_whole:
            raise CaseError(f"{self.path} needs some columns, and an objective: a row of kind N.")
        self.comments = re.findall(r"(?im)^[ \t]*((?:\*|NAME\b).*\S)", file.text)
        self.sign = self._sign()
        for column, is_whole in self.is_whole.items():
            low, high = (self.numbers.get((side, column)) for side in ("low", "high"))
            if is_whole and low is None and high is None:  # as HiGHS and SCIP read it
                self.numbers["high", column] = 1
            if low is None and high is not None and high < 0:
                self.numbers["low", column] = -math.inf

    def _sign(self) -> float:
        """OBJSENSE decides, and then PuLP's comment. Any other comment can only raise a doubt.

        Some writers, such as lp_solve, note a maximum and then negate the costs. Others do not.
        """
        pulp = next((text for text in self.comments if text in _PULP_SIGNS), "")
        sign = self._stated_sign or _PULP_SIGNS.get(pulp, 1.0)
        others = [text for text in self.comments if not text.startswith((NOTE, NEGATED))]
        if self._stated_sign:
            doubt = pulp if _PULP_SIGNS.get(pulp, sign) != sign else ""
            mend = "as OBJSENSE says. Delete whichever is wrong."
        else:
            doubt = next(filter(_SPEAKS_OF_MAXIMUM.search, others), "")
            mend = "with the costs as written. To settle it, add OBJSENSE MAX or MIN above ROWS."
        if doubt:
            done = "maximised" if sign < 0 else "minimised"
            warn(f"{self.path} says {quoted(doubt)}. The objective is {done}, {mend}")
        return sign

    def row(self, line: Line, name: str) -> str:
        if name not in self.rows:
            raise line.fault(f"the core file {self.path.name} has no row {quoted(name)}.")
        return name

    def column(self, line: Line, name: str) -> str:
        if name not in self.is_whole:
            raise line.fault(f"the core file {self.path.name} has no column {quoted(name)}.")
        return name

    def value(self, line: Line, place: Place, word: str) -> float:
        """A number for this place. It may be infinite only where that means no limit."""
        kind = self.rows[place[1]] if place[0] == "rhs" else place[0]
        value = line.value(word, is_limit=kind not in ("entry", "N"))
        has_range = place[0] == "rhs" and ("range", place[1]) in self.numbers
        is_open = kind in (("high", "L", "range") if value > 0 else ("low", "G", "range"))
        if math.isinf(value) and (has_range or not is_open):
            raise line.fault(f"nothing can meet a limit of {quoted(word)} here.")
        if kind == "range" and math.isinf(self.at(("rhs", place[1]))):
            raise line.fault("a range needs a finite right-hand side.")
        return value

    def _set(self, line: Line, place: Place, word: str) -> None:
        value = self.value(line, place, word)
        if self.numbers.get(place, value) != value and place[0] not in ("low", "high"):
            raise line.fault(f"line {self.lines[place].number} gave {' '.join(place)} already.")
        self.numbers[place], self.lines[place] = value, line

    def _only_word(self, section: Section) -> str:
        words = section.heading.words[1:] + [word for line in section.lines for word in line.words]
        if len(words) != 1:
            raise section.heading.fault(f"{section.name} needs one word.")
        return words[0]

    def _read_objsense(self, section: Section) -> None:
        word = self._only_word(section).upper()
        if word[:3] not in ("MAX", "MIN"):
            raise section.heading.fault(f"OBJSENSE is {quoted(word)}. Write MAX or MIN.")
        sign = -1.0 if word.startswith("MAX") else 1.0
        if self._stated_sign == -sign:
            raise section.heading.fault("an earlier OBJSENSE says the opposite. Keep one.")
        self._stated_sign = sign

    def _read_objname(self, section: Section) -> None:
        self.objective = self._only_word(section)

    def _read_rows(self, section: Section) -> None:
        for line in section.lines:
            kind, name = line.expect(2)
            if kind.upper() not in ("N", "L", "G", "E") or name in self.rows:
                raise line.fault("a row needs a kind, N, L, G or E, and a new name.")
            self.rows[name] = kind.upper()
            if kind.upper() == "N":
                self.objective = self.objective or name

    def _read_columns(self, section: Section) -> None:
        is_whole = False
        for line in section.lines:
            column, *rest = line.expect(3, 5)
            if rest[0].strip("'\"").upper() == "MARKER" and rest[0] not in self.rows:
                marker = rest[1].strip("'\"").upper()
                if marker not in ("INTORG", "INTEND"):
                    raise line.fault(f"the marker {quoted(marker)} is not INTORG or INTEND.")
                is_whole = marker == "INTORG"
                continue
            self.is_whole.setdefault(column, is_whole)
            for row, word in line.pairs(1):
                self._set(line, ("entry", self.row(line, row), column), word)

    def _read_rhs(self, section: Section) -> None:
        kind = "rhs" if section.name == "RHS" else "range"
        for line in section.lines:
            name, is_named = line.words[0], len(line.expect(2, 3, 4, 5)) % 2
            if is_named and (one := self.sets.setdefault(kind, name)) != name:
                raise line.fault(f"{quoted(name)} is a second set, after {quoted(one)}. {_ONE_SET}")
            for row, word in line.pairs(is_named):
                self._set(line, (kind, self.row(line, row)), word)

    _read_ranges = _read_rhs

    def _read_bounds(self, section: Section) -> None:
        for line in section.lines:
            kind, *rest = line.expect(2, 3, 4)
            if (kind := kind.upper()) not in BOUNDS:
                raise line.fault(f"the bound {quoted(kind)} is not one of {', '.join(BOUNDS)}.")
            has_number = "" in BOUNDS[kind].values()
            # The set's name may be left out, and a bound that needs no number may have one.
            name = ""
            if len(rest) == 3 or (len(rest) == 2 and not has_number and rest[1] in self.is_whole):
                self.bound_sets.add(name := rest.pop(0))
            column = self.column(line, rest[0])
            if has_number and len(rest) < 2:
                raise line.fault(f"the bound {kind} needs a number.")
            for side, word in BOUNDS[kind].items():
                # Some writers give every bound a set of its own. Only rival sets are a fault.
                if name and self._set_of.setdefault((side, column), name) != name:
                    raise line.fault(f"{quoted(name)} is a second set for this bound. {_ONE_SET}")
                self._set(line, (side, column), word or rest[1])
            self.last_bound[column] = kind
            self.is_whole[column] |= kind in ("BV", "LI", "UI")

    def at(self, place: Place) -> float:
        """A number, or what it is when the file leaves it out."""
        return self.numbers.get(place, {"high": math.inf, "range": math.nan}.get(place[0], 0.0))
