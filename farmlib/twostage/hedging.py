"""Progressive hedging, of Rockafellar and Wets, with bounds on both sides.

Let f_s(x) = c.x + Q_s(x) be what x costs in scenario s. Give each scenario a copy x_s, and minimise
the sum of p_s f_s(x_s) subject to non-anticipativity: x_s = z for every s. Put prices w_s on those
constraints, with sum of p_s w_s = 0, and a penalty rho on breaking them. Then repeat:

1. For each s, let x_s minimise f_s(x) + w_s.x + rho |x - z|^2 / 2 over the first stage.
2. Set z to the average, sum of p_s x_s.
3. Add rho (x_s - z) to each w_s. By step 2, the prices still average to 0.

So for any one plan x the terms p_s w_s.x cancel, and its cost is the sum of p_s (f_s(x) + w_s.x).
Minimising each term on its own gives the Lagrangian lower bound. The cost of a feasible plan near z
is an upper bound. In the code, ``ScenarioProblems.weights`` stand in for p.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.solvers import clarabel
from farmlib.solvers.loading import is_installed
from farmlib.solvers.program import Limits, Program
from farmlib.solvers.scaling import sizes
from farmlib.twostage import extensive
from farmlib.twostage.blocks import ScaledProblem, joined
from farmlib.twostage.master import Master
from farmlib.twostage.results import Progress
from farmlib.twostage.subproblems import NoOptimum, SecondStage, solve_fully

PATIENCE = 40  # iterations with integers in which neither bound moves, before giving up
_TANGENTS = np.r_[-(2.0 ** np.arange(-7, 2)), 2.0 ** np.arange(-7, 2)]


class ScenarioProblems:
    """Every scenario's problem with its own copy of x, at prices and under a penalty."""

    def __init__(self, problem: ScaledProblem, limits: Limits) -> None:
        self.first, self.limits, self.has_integers = problem.first, limits, problem.has_integers
        # A rare scenario needs a real vote, or its constraints would go unheard. Any positive
        # weights will do, once each recourse cost is rescaled to keep its expectation.
        weights = np.maximum(problem.p, 0.25 / len(problem.p))
        self.weights = weights / weights.sum()
        self.alone = extensive.WaitAndSee(problem, limits, problem.p / self.weights)

    def lagrangian(self, prices: Array) -> tuple[float, Array | None]:
        """With no penalty: the Lagrangian bound, and the copies."""
        centred = prices - self.weights @ prices
        if not (found := self.alone.solve(self.first.cost + centred)):
            return -math.inf, None
        return self.first.constant + float(self.weights @ found[0]), found[1]

    def solve(self, prices: Array, average: Array, rho: float, size: float) -> Array | None:
        """The copies, a row for each scenario; or None if the solver cannot find them."""
        copies, solve = [], self._linear if self.has_integers else self._squared
        for batch, program in self.alone.programs(self.first.cost + prices):
            if (own := solve(program, np.tile(average, batch.count), rho, size)) is None:
                return None
            copies.append(own.reshape(batch.count, -1))
        return np.clip(np.vstack(copies), self.first.low, self.first.high)

    def _squared(self, program: Program, centre: Array, rho: float, size: float) -> Array | None:
        start = np.r_[centre, np.zeros(len(program.cost) - len(centre))]
        taken, is_copy = program.matrix @ start, np.arange(len(start)) < len(centre)
        # The variables are steps from the average, in multiples of the plan's size.
        # HiGHS's tolerances are coarser than Clarabel's, so it needs the finer unit first.
        units = (size, 30 * size, size / 30)
        for unit in units if is_installed("clarabel") else np.roll(units, 1):
            steps = program.but(
                row_low=(program.row_low - taken) / unit,
                row_high=(program.row_high - taken) / unit,
                low=(program.low - start) / unit,
                high=(program.high - start) / unit,
            )
            step = clarabel.solve_squares(steps, np.where(is_copy, rho * unit, 0), self.limits)
            if step is not None:
                return centre + unit * step[is_copy]
        return None

    def _linear(self, program: Program, centre: Array, rho: float, size: float) -> Array | None:
        """For integers. A binary's square is itself, and tangents stand in for any other."""
        first, count = self.first, len(centre)
        is_binary = first.whole & (first.low == 0) & (first.high == 1)
        cost = program.cost.copy()
        cost[:count] += rho * (0.5 - centre) * is_binary
        rest, slopes = np.flatnonzero(~is_binary), size * _TANGENTS[:, None]
        penalised = replace(program, cost=cost)
        if len(rest):
            pick = sparse.kron(slopes, sparse.eye_array(count, len(cost), format="csr")[rest])
            high = (slopes * centre[rest] + slopes**2 / 2).ravel()
            penalised = _with_maxima(penalised, pick, high, np.full(len(rest), rho))
        z = solve_fully(penalised, self.limits).x
        return None if z is None else z[:count]

    def spread(self, rows: Array) -> float:
        """The root mean square length of the scenarios' rows."""
        return math.sqrt(self.weights @ (rows**2).sum(axis=1))


def _with_maxima(program: Program, rows: sparse.sparray, high: Array, cost: Array) -> Program:
    """New variables of this cost, each at least 0 and at least its rows less ``high``, in turn."""
    maxima = sparse.vstack([-sparse.eye_array(len(cost))] * (len(high) // len(cost)))
    return joined(program, rows, Program.linear(cost, maxima, -np.inf, high, 0, np.inf))


class PrimalHeuristic:
    """Turns averages into plans, since an average need not suit every scenario."""

    def __init__(self, progress: Progress, limits: Limits) -> None:
        problem, self.progress, self.limits = progress.problem, progress, limits
        self.master, self.second = Master(problem, 1, limits), SecondStage(problem, limits)
        self.tried: set[tuple[float, ...]] = set()

    def offer_near(self, target: Array) -> None:
        """Try the nearest allowed plan, moving on by feasibility cuts until there is a recourse."""
        eye = sparse.eye_array(len(target))
        while True:
            allowed = self.master.program(whole=True).without_costs()
            if (allowed.excess(x := allowed.snapped(target)) > 1e-9).any():
                distances = sparse.vstack([eye, -eye]), np.r_[target, -target], np.ones(len(target))
                if (z := solve_fully(_with_maxima(allowed, *distances), self.limits).x) is None:
                    raise NoOptimum
                x = z[: len(target)]
            if tuple(x.tolist()) in self.tried:
                return
            if (answer := self.second.at(x)).feasible:
                break
            if not self.master.add(answer, 0):
                return  # rounding keeps it just outside, and a later average may do better
        self.tried.add(tuple(x.tolist()))
        self.progress.offer(x, self.second.expected_cost(x, answer))

    @cached_property
    def optimum(self) -> float:
        """The last resort with no bound: small residuals can hide a variable in tiny units."""
        answer, cost = extensive.solve(self.progress.problem, self.limits)
        return cost if answer.status == "optimal" else -math.inf


class Restarts:
    """Damping for the spiral that plain progressive hedging makes round an LP's optimum.

    Each step is doubled and then pulled towards an anchor (Halpern's iteration). When the steps
    have shrunk, or the anchor is old, it moves up, and the penalty is set nearer to the ratio of
    how far the prices and the plan have travelled.
    """

    def __init__(self, scenarios: ScenarioProblems, state: Array) -> None:
        self.spread, self.anchor = scenarios.spread, state
        self.age, self.total, self.first_step = 0, 0, 0.0

    def advance(self, old: Array, new: Array, rho: float) -> tuple[Array, float]:
        """The next state and penalty. A state is the average, above the rows of prices."""
        step = math.hypot(rho * np.linalg.norm(new[0] - old[0]), self.spread(new[1:] - old[1:]))
        self.age, self.total = self.age + 1, self.total + 1
        if self.age == 1:
            self.first_step = step
        if step > 0.2 * self.first_step and self.age < max(3, 0.2 * self.total):
            return (self.age * (2 * new - old) + self.anchor) / (self.age + 1), rho
        travel, self.anchor, self.age = new - self.anchor, new, 0
        ratio = self.spread(travel[1:]) / max(rho * float(np.linalg.norm(travel[0])), 1e-300)
        return new, rho * float(np.clip(math.sqrt(ratio), 1 / 3, 3))


class Hedging:
    """One run. It is ``confirmed`` if it ended on the extensive form's word, having no bound."""

    def __init__(self, progress: Progress, limits: Limits) -> None:
        self.problem, self.progress, self.limits = progress.problem, progress, limits
        self.scenarios = ScenarioProblems(self.problem, limits)
        self.heuristic = PrimalHeuristic(progress, limits)
        self.prices, self.confirmed = np.zeros((len(self.problem.p), len(progress.x))), False

    def _start(self) -> Array:
        """Each scenario on its own. If one has no optimum there, the problem may have none."""
        lower, copies = self.scenarios.lagrangian(self.prices)
        if copies is None:
            if extensive.has_ray(self.problem, self.limits):
                raise NoOptimum
            copies = np.zeros_like(self.prices)
        self.progress.bound_by(lower)
        self.heuristic.offer_near(self.scenarios.weights @ copies)
        return copies

    def run(self, penalty: float | None, max_iterations: int, bound_every: int) -> str:
        problem, progress, scenarios = self.problem, self.progress, self.scenarios
        copies, weights = self._start(), scenarios.weights
        average, second = weights @ copies, problem.batches[0].second_stage
        amounts, costs = sizes(second.row_low, second.row_high), sizes(second.cost)
        size = scenarios.spread(copies) or float(amounts.max(initial=0)) or 1.0
        cost_size = float(np.linalg.norm(problem.first.cost) or costs.max(initial=0)) or 1.0
        rho_unit = problem.unit / problem.amount**2
        rho = cost_size / size if penalty is None else penalty / rho_unit
        state = np.vstack([average, rho * (copies - average)])  # z, above the rows of w
        restarts = None if penalty or problem.has_integers else Restarts(scenarios, state)
        last_gain, gap = 0, math.inf

        for iteration in range(1, max_iterations + 1):
            if (found := scenarios.solve(state[1:], state[0], rho, size)) is None:  # step 1
                if problem.has_integers and progress.upper == math.inf:
                    raise NoOptimum
                return "stalled"
            copies, average = found, weights @ found  # step 2
            self.prices = state[1:] + rho * (copies - average)  # step 3
            primal = scenarios.spread(copies - average)
            # A move too small for floating point to show is not the same as no move.
            dual = rho * float(np.linalg.norm(average - state[0]) + 1e-15 * size)
            size = max(scenarios.spread(copies), size / 2, 1e-3)
            residual = max(primal / size, dual / max(cost_size, scenarios.spread(self.prices)))
            is_still = residual <= progress.tolerance / 10

            is_due = iteration % bound_every == 0 or iteration in (1, max_iterations)
            if is_due or (is_still and problem.has_integers):
                self._update_bounds(copies, average, is_still)
            primal, dual = primal * problem.amount, dual * rho_unit * problem.amount
            residuals = {"primal_residual": primal, "dual_residual": dual}
            progress.record(average, penalty=rho * rho_unit, **residuals)
            if self.confirmed or progress.has_met:
                return "optimal"
            if progress.upper - progress.lower < gap * (1 - 1e-4):
                last_gain, gap = iteration, progress.upper - progress.lower
            is_stuck = is_still or iteration - last_gain >= PATIENCE + bound_every
            if is_stuck and problem.has_integers:
                return "gap"
            new = np.vstack([average, self.prices])
            state, rho = restarts.advance(state, new, rho) if restarts else (new, rho)
        return "iteration_limit"

    def _update_bounds(self, copies: Array, average: Array, is_still: bool) -> None:
        self.heuristic.offer_near(average)
        if self.problem.has_integers:
            self.heuristic.offer_near(copies[np.abs(copies - average).sum(axis=1).argmin()])
        lower, _ = self.scenarios.lagrangian(self.prices)
        self.progress.bound_by(lower)
        # Agreement alone proves nothing: a large penalty makes the copies agree on any plan.
        if lower == -math.inf and is_still and not self.problem.has_integers:
            self.confirmed = self.progress.are_close(self.heuristic.optimum, self.progress.upper)
