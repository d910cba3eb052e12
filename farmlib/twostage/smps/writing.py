"""Writing a problem as SMPS, in the plainest form, which other programs read too.

That is a minimisation with a list of SCENARIOS, in which only right-hand sides and matrix entries
change. So a random bound is written as a row, and so are random costs.
"""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from farmlib.common.writing import saving, write_set
from farmlib.errors import CaseError
from farmlib.solvers.program import Program
from farmlib.twostage.blocks import Block
from farmlib.twostage.results import Terms
from farmlib.twostage.smps.core import NEGATED, NOTE
from farmlib.twostage.smps.finding import SUFFIXES, WRITTEN

RHS = "RHS1"  # mpi-sppy takes a line that starts with plain RHS for a heading
NO_LIMIT = 1e20  # infinite to SCIP and HiGHS; mpi-sppy refuses a row whose limit is 1e30

Numbers = dict[tuple[str, str], float]  # by column, or RHS, and row


class Writer:
    def __init__(self, first: Program, blocks: Sequence[Block], terms: Terms) -> None:
        self.first, self.terms, self.blocks = first, terms, blocks
        width = 1 + max(len(block.q) for block in blocks)  # the last y is always held at 0
        plain = (re.sub(r"[^A-Za-z0-9]+", "_", name)[:40].strip("_") for name in terms.names)
        self.x = [f"X{j}_{name}" for j, name in enumerate(plain)]
        self.y = [f"Y{j}" for j in range(width)]
        q, low, high, whole = (_padded(blocks, key, width) for key in ("q", "low", "high", "whole"))
        self.low, self.high, self.whole = low.min(axis=0), high.max(axis=0), whole.any(axis=0)
        if ((whole != self.whole) & ((low != 0) | (high != 0))).any():
            raise CaseError("write_smps: SMPS needs the same integer variables in every scenario.")
        moving = np.flatnonzero(((low != self.low) | (high != self.high)).any(axis=0))
        self.has_cost_row = (q != q[0]).any() or any(block.c is not None for block in blocks)

        self.kinds: dict[str, str] = {}
        (self.top,) = self._rows("A", [(first.matrix, self.x)], [first.row_low], [first.row_high])
        if not self.kinds:  # SCIP needs a row in each stage, so here is one with no limit
            self.kinds["SPARE"] = "L"
            self.top = {(self.x[0], "SPARE"): 1.0, (RHS, "SPARE"): NO_LIMIT}
        self.first_rows = len(self.kinds)
        height = max(len(block.row_low) for block in blocks)
        lows, highs = (_padded(blocks, key, height) for key in ("row_low", "row_high"))
        matrices = [
            (sparse.hstack([sparse.coo_array(b.T), sparse.coo_array(b.W)]), self.x + self.y)
            for b in blocks
        ]
        bounds = (sparse.eye_array(width, format="csr")[moving], self.y)
        rows = self._rows("R", matrices, lows, highs)
        limits = self._rows("B", [bounds] * len(blocks), low[:, moving], high[:, moving])
        self.scenarios = [own | more for own, more in zip(rows, limits, strict=True)]

        later = list(self.kinds)[self.first_rows :]
        full = set(later).intersection(*({r for c, r in own if c != RHS} for own in self.scenarios))
        for own in self.scenarios:  # Pyomo refuses a row with no variable
            own |= {(self.y[-1], row): 1.0 for row in later if row not in full}

        self.kinds["DEFINE"] = "E"  # REST is the constant, and the recourse cost if that is random
        costs = dict(zip(self.x, first.cost, strict=True)) | {"REST": 1.0}
        costs |= dict(zip(self.y, q[0] * (not self.has_cost_row), strict=True))
        self.top |= {(column, "COST"): cost for column, cost in costs.items()}
        for numbers, block, own in zip(self.scenarios, blocks, q, strict=True):
            constant = first.constant if block.constant is None else block.constant
            numbers |= {("REST", "DEFINE"): 1.0, (RHS, "DEFINE"): constant}
            if self.has_cost_row:
                extra = np.r_[block.extra_costs(first)[0], own]
                named = zip(self.x + self.y, extra, strict=True)
                numbers |= {(name, "DEFINE"): -cost for name, cost in named if cost}

    def save(self, home: Path, overwrite: bool) -> Path:
        texts = zip(WRITTEN, (self.core(), self.time(), self.stoch()), strict=True)
        files = {name: "\n".join([*lines, "ENDATA", ""]).encode() for name, lines in texts}
        known = {suffix for suffixes in SUFFIXES.values() for suffix in suffixes}
        with saving(home):
            for path in sorted(home.iterdir()) if home.is_dir() else ():
                is_ours = path.name in files and path.is_file()
                if path.suffix.lower() in known and not (is_ours and overwrite):
                    mend = "Give overwrite=True, or name" if is_ours else "Name"
                    raise CaseError(f"{home} already holds {path.name}. {mend} another folder.")
            home.mkdir(parents=True, exist_ok=True)
            write_set(home, files)
        return home

    def _rows(
        self, prefix: str, matrices: list[tuple[sparse.sparray, list[str]]], low: Any, high: Any
    ) -> list[Numbers]:
        """Each scenario's numbers. A row with two limits becomes two; one with none is blank."""
        lows, highs = np.array(low), np.array(high)
        is_equal = (lows == highs).all(axis=0)
        sides = {"E": np.where(is_equal, highs, np.inf), "L": highs, "G": lows}
        found: list[Numbers] = [{} for _ in matrices]
        for kind, limits in sides.items():
            is_on = np.isfinite(limits) & (is_equal == (kind == "E"))
            self.kinds |= {f"{prefix}{i}{kind}": kind for i in np.flatnonzero(is_on.any(axis=0))}
            for s, (matrix, names) in enumerate(matrices):
                rows = {i: f"{prefix}{i}{kind}" for i in np.flatnonzero(is_on[s])}
                entries = zip(*sparse.find(matrix), strict=True)
                found[s] |= {(names[j], rows[i]): value for i, j, value in entries if i in rows}
                found[s] |= {(RHS, row): limits[s, i] for i, row in rows.items()}
        return found

    def core(self) -> Iterator[str]:
        note = json.dumps({"negated": self.terms.sign < 0, "shapes": [*self.terms.shapes.items()]})
        yield "NAME          PROBLEM FREE"
        if self.terms.sign < 0:
            yield NEGATED
        yield from (f"{NOTE}{note[at : at + 66]}|" for at in range(0, len(note), 66))
        yield from ("ROWS", " N  COST", *(f" {kind}  {row}" for row, kind in self.kinds.items()))
        lines: dict[str, list[str]] = {}
        for (column, row), value in (self.top | self.scenarios[0]).items():
            lines.setdefault(column, []).append(_line(column, row, value))
        first, names = self.first, [*self.x, *self.y, "REST"]
        yield "COLUMNS"
        for n, is_whole in enumerate(np.r_[first.whole, self.whole, False]):
            own = lines[names[n]]
            markers = [f"    M{n}{end}  'MARKER'  '{end}'" for end in ("INTORG", "INTEND")]
            yield from [markers[0], *own, markers[1]] if is_whole else own
        yield from ("RHS", *lines[RHS], "BOUNDS")
        bounds = np.r_[first.low, self.low, -np.inf], np.r_[first.high, self.high, np.inf]
        for name, low, high in zip(names, *bounds, strict=True):
            if low == -np.inf and high == np.inf:
                yield f" FR BND       {name}"
                continue
            yield f" MI BND       {name}" if low == -np.inf else _line("BND", name, low, "LO")
            yield f" PL BND       {name}" if high == np.inf else _line("BND", name, high, "UP")

    def time(self) -> Iterator[str]:
        rows = list(self.kinds)
        yield from ("TIME          PROBLEM", "PERIODS")
        yield f"    {self.x[0]:<9} {rows[0]:<9} FIRST"
        yield f"    {self.y[0]:<9} {rows[self.first_rows]:<9} SECOND"

    def stoch(self) -> Iterator[str]:
        one = self.scenarios[0]
        changing = {
            key: None
            for own in self.scenarios
            for key in {**one, **own}
            if own.get(key, 0) != one.get(key, 0)
        }
        yield from ("STOCH         PROBLEM", "SCENARIOS     DISCRETE")
        total = sum(block.probability for block in self.blocks)
        for s, (block, own) in enumerate(zip(self.blocks, self.scenarios, strict=True), 1):
            yield f" SC SCEN{s:<5} ROOT      {float(block.probability / total)!r}  SECOND"
            yield from (_line(*key, own.get(key, 0)) for key in changing)


def _line(name: str, row: str, value: float, code: str = "") -> str:
    return f" {code:<2} {name:<9} {row:<9} {float(value) + 0.0!r}"


def _padded(blocks: Sequence[Block], key: str, length: int) -> np.ndarray:
    """A row for each scenario. One with fewer variables or rows gets more, all held at 0."""
    arrays = (getattr(block, key) for block in blocks)
    return np.array([np.pad(array, (0, length - len(array))) for array in arrays])
