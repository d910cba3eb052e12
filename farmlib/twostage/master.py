"""The master problem: the first stage, and what the cuts so far say about the second.

``lshaped`` derives a cut a_s + b_s.x <= Q_s(x) for each scenario s. Pool the scenarios into groups:
one in all for single cuts, or one each for multiple cuts. If group g has probability P_g, the mean
of its cuts, with weights p_s / P_g, is a cut a + b.x below its mean recourse cost. With a variable
theta_g in place of that cost, the master problem is to minimise, over the first stage,

    c.x + sum of P_g theta_g,  subject to  a + b.x <= theta_g  for each optimality cut of group g,
                                           a + b.x <= 0        for each feasibility cut.

Any feasible plan meets every cut with its true costs as the thetas, so the optimum is a lower
bound. It is no bound inside a trust region, nor before the first optimality cuts bring the thetas.
"""

import array
import itertools
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.solvers import linear
from farmlib.solvers.highs import Highs
from farmlib.solvers.program import Limits, Program, failure
from farmlib.solvers.scaling import is_tame
from farmlib.twostage.blocks import ScaledProblem, joined
from farmlib.twostage.subproblems import Evaluation, NoOptimum, solve_fully

IDLE_LIMIT = 30  # solves in a row in which a cut does nothing, before it may be dropped
#: Each group needs a few pivots, and each pivot touches every cut, so the work grows as the square
#: of the groups. Past so many, devex pricing is used, which makes a pivot cheaper.
MANY_GROUPS = 2_000


@dataclass(frozen=True, slots=True)
class Cut:
    kind: str  # "optimality", "feasibility", or "integer", which is an optimality cut too
    group: int  # or the scenario, for feasibility
    constant: float
    slope: array.array = field(hash=False)  # compact like NumPy's, but == compares it as a whole


class Proposal(NamedTuple):
    """A plan and the master's value there; or, if ``value`` is None, a direction without end."""

    x: Array
    value: float | None
    is_bound: bool = False  # whether no plan at all can cost less than that value


class Master:
    def __init__(self, problem: ScaledProblem, groups: int, limits: Limits) -> None:
        self.first, self.limits, count = problem.first, limits, len(problem.p)
        self.group = np.arange(count) * groups // count
        self.weights = np.bincount(self.group, problem.p).astype(float)
        share = problem.p / np.where(self.weights, self.weights, 1)[self.group]
        self._pool = sparse.csr_array((share, (self.group, np.arange(count))))
        self.cuts: dict[Cut, int] = {}  # each with the iteration that found it
        self._held: list[Cut] = []  # those that are rows now, in order
        self._dropped: set[Cut] = set()  # and the rest
        self._idle = np.zeros(0, int)
        self._highs: Highs | None = None
        self._program = self.first.relaxed()
        self.has_thetas = False

    def add(self, answer: Evaluation, iteration: int, kind: str = "") -> int:
        """Take in the cuts of a pass over the scenarios, and count those that are new."""
        if answer.feasible:
            chosen = np.arange(len(self.weights))
            terms = self._pool @ np.c_[answer.constants, answer.slopes]
        else:  # the worst shortfall in each group
            order = np.lexsort((-answer.values, self.group))
            worst = order[np.unique(self.group[order], return_index=True)[1]]
            chosen = worst[answer.values[worst] > 0]
            terms = np.c_[answer.constants, answer.slopes][chosen]
        noise = np.minimum(1e-9, 1e-12 * np.abs(terms).max(axis=1, keepdims=True))
        terms[np.abs(terms) <= noise] = 0  # or the master would look badly scaled
        kind = kind or ("optimality" if answer.feasible else "feasibility")
        rows = zip(chosen.tolist(), map(np.ndarray.tolist, terms), strict=True)
        cuts = (Cut(kind, group, row[0], array.array("d", row[1:])) for group, row in rows)
        new = [cut for cut in cuts if cut not in self.cuts or cut in self._dropped]
        if answer.feasible and not self.has_thetas:
            no_rows = sparse.csr_array((0, len(self.first.cost)))
            thetas = Program.linear(self.weights, np.zeros((0, len(chosen))), 0, 0, -np.inf, np.inf)
            self._program, self._highs = joined(self._program, no_rows, thetas), None
            self.has_thetas = True
        if new:
            self._add_rows(new)
            self.cuts |= {cut: iteration for cut in new if cut not in self.cuts}
        return len(new)

    def _add_rows(self, cuts: list[Cut]) -> None:
        old, size = self._program, len(self.first.cost)
        on_theta = [0 if cut.kind == "feasibility" else -1 for cut in cuts]
        entries = np.c_[np.fromiter((cut.slope for cut in cuts), (float, (size,))), on_theta]
        row, column = entries.nonzero()
        at = column + (column == size) * np.array([cut.group for cut in cuts])[row]
        starts = np.searchsorted(row, np.arange(len(cuts) + 1))
        rows = sparse.csr_array((entries[row, column], at, starts), (len(cuts), len(old.cost)))
        high = -np.array([cut.constant for cut in cuts])
        self._program = replace(
            old,
            matrix=sparse.vstack([old.matrix, rows], "csr"),
            row_low=np.r_[old.row_low, np.full(len(cuts), -np.inf)],
            row_high=np.r_[old.row_high, high],
        )
        self._held += cuts
        self._dropped.difference_update(cuts)
        self._idle = np.r_[self._idle, np.zeros(len(cuts), int)]
        if self._highs:
            self._highs.add_rows(rows, high)

    def drop_idle_cuts(self) -> None:
        """A smaller master is quicker. A cut that is needed again will be found again."""
        stays = (self._idle < IDLE_LIMIT) | [cut.kind == "feasibility" for cut in self._held]
        if stays.mean() < 0.8:
            old, rows = self._program, np.r_[np.ones(len(self.first.row_low), bool), stays]
            kept = {key: getattr(old, key)[rows] for key in ("matrix", "row_low", "row_high")}
            self._program = replace(old, **kept)
            self._dropped.update(itertools.compress(self._held, ~stays))
            self._held = list(itertools.compress(self._held, stays))
            self._idle = self._idle[stays]
            if self._highs:
                self._highs.delete_rows(np.flatnonzero(~rows))

    def program(self, box: tuple[Array, Array] | None = None, whole: bool = False) -> Program:
        program, size = self._program, len(self.first.cost)
        if whole:
            return replace(program, whole=np.r_[self.first.whole, program.whole[size:]])
        if box is None:
            return program
        low, high = np.r_[box[0], program.low[size:]], np.r_[box[1], program.high[size:]]
        return replace(program, low=low, high=high)

    def propose(self, box: tuple[Array, Array] | None = None, whole: bool = False) -> Proposal:
        """The best plan by the cuts so far: within a box, or with its integers whole, if asked."""
        program, size = self.program(box, whole), len(self.first.cost)
        best = None
        if not whole and (self._highs or is_tame(self.first)):
            self._highs = self._highs or Highs(self._program, presolve="off")
            if len(self.weights) >= MANY_GROUPS:
                self._highs.set(simplex_dual_edge_weight_strategy=1)
            self._highs.set_columns(program.low[:size], program.high[:size])
            if box is None:
                best = linear.again(self._highs, program, self.limits, 1e-11)
            elif (answer := self._highs.solve(self.limits)).status == "optimal":
                best = answer  # it is only a place to try, so it needs no proof
        best = best or solve_fully(program, self.limits)
        if best.status == "infeasible":
            raise NoOptimum
        if best.status == "unbounded":
            if (ray := linear.ray(program, self.limits)) is None:
                raise failure("failed")
            return Proposal(ray[:size], None)
        if whole:  # a MILP's tolerance lets a theta lie below its cuts
            exact = linear.solve(program.with_integers_fixed(best.x), self.limits)
            best = best if exact.x is None else exact
        elif best.duals is not None:
            self._idle = (self._idle + 1) * (best.duals[len(self.first.row_low) :] == 0)
        x = np.clip(best.x[:size], program.low[:size], program.high[:size]) + 0.0
        return Proposal(x, best.bound if self.has_thetas else -math.inf, box is None)

    def best_neighbour(self, centre: Array) -> tuple[Array, float]:
        """Of the binary plans that differ from this in one or two entries, the best by the cuts."""
        first, size = self.first, len(centre)
        flips = np.eye(size, dtype=bool)[np.array(np.triu_indices(size))].any(axis=0)
        plans = np.where(flips, 1 - centre, centre)
        rows = self._program.matrix[:, :size] @ plans.T
        own, cuts = np.split(rows, [len(first.row_low)])
        cuts += np.array([cut.constant for cut in self._held])[:, None]
        # The last row is for the feasibility cuts, as if they had a theta that must stay at 0.
        thetas = np.full((len(self.weights) + 1, len(plans)), -np.inf)
        groups = [-1 if cut.kind == "feasibility" else cut.group for cut in self._held]
        np.maximum.at(thetas, groups, cuts)
        allowed = (thetas[-1] <= 0) & ((plans >= first.low) & (plans <= first.high)).all(axis=1)
        allowed &= ((own.T >= first.row_low) & (own.T <= first.row_high)).all(axis=1)
        likely = np.flatnonzero(self.weights)
        values = first.constant + plans @ first.cost + self.weights[likely] @ thetas[likely]
        values[~allowed] = np.inf
        return plans[values.argmin()], float(values.min())
