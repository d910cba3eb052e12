"""The L-shaped method of Van Slyke and Wets, with a trust region and integer cuts if need be.

We minimise c.x + sum of p_s Q_s(x). By LP duality, the recourse cost of scenario s is

    Q_s(x) = min {q.y : W y <= h - T x, y >= 0} = max {u.(h - T x) : u W <= q, u <= 0}.

The dual's constraints do not contain x. So the duals u that are optimal at a trial plan z are
feasible at every x, and give an optimality cut: Q_s(x) >= u.(h - T x) = Q_s(z) - u T (x - z).
If z leaves no recourse, argue in the same way about F_s(x), the least total by which the rows must
be broken. It has to be 0, and its duals give a feasibility cut: 0 >= F_s(z) - u T (x - z).
Both cuts keep this last form when rows have two limits, or y has other bounds.

1. Solve the ``master`` problem, for a trial plan z and a lower bound.
2. Solve the ``subproblems`` at z. If all are feasible, the cost of z is an upper bound.
3. Stop if the bounds have met. Otherwise add the cuts to the master, and go to step 1.
"""

import contextlib
import math

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import SolveError
from farmlib.solvers import linear
from farmlib.solvers.program import NO_LIMITS, Limits, Program
from farmlib.twostage.blocks import ScaledProblem
from farmlib.twostage.master import Master, Proposal
from farmlib.twostage.results import Progress
from farmlib.twostage.subproblems import Evaluation, NoOptimum, SecondStage

FIRST_RADIUS = 0.002  # of the plan's size: a small box soon grows, and a large one wastes steps
MAX_GROUPS = 100  # of scenarios, for multiple cuts in a trust region
LARGE = 20_000  # second-stage rows and columns in all, past which the extensive form is slow
MANY_SCENARIOS = 500  # with fewer, the extensive form often wins even then
MAX_SEARCH = 1e7  # numbers to be held at once, in a search of a binary plan's neighbours


class TrustRegion:
    """A box about the best plan. It doubles after a good step, and halves after bad ones."""

    def __init__(self, first: Program) -> None:
        self.first, self.centre, self.cost = first, np.zeros(0), math.inf
        self.radius = self.first_radius = 0.0
        self.bad_steps = 0

    @property
    def box(self) -> tuple[Array, Array] | None:
        """None before there is a plan, or once it is so large that the cost may have no end."""
        if not 0 < self.radius < 1e4 * self.first_radius:
            return None
        low, high = self.centre - self.radius, self.centre + self.radius
        return np.maximum(low, self.first.low), np.minimum(high, self.first.high)

    def learn(self, trial: Proposal, cost: float) -> None:
        if self.cost == math.inf:
            self.centre, self.cost = trial.x, cost
            if cost < math.inf:
                self.radius = self.first_radius = FIRST_RADIUS * max(np.abs(trial.x).max(), 1)
            return
        assert trial.value is not None
        promised, gained = self.cost - trial.value, self.cost - cost
        if gained > 1e-4 * promised:
            if gained > 0.5 * promised and np.abs(trial.x - self.centre).max() > 0.99 * self.radius:
                self.radius *= 2
            self.centre, self.cost, self.bad_steps = trial.x, cost, 0
        elif gained < -promised:
            self.bad_steps += 1
            if self.bad_steps >= 3 or gained < -3 * promised:
                self.radius, self.bad_steps = self.radius / 2, 0


class LShaped:
    """One run. With integers it first finds the cuts of the relaxation, which are cheap."""

    def __init__(self, progress: Progress, limits: Limits, multiple: bool, boxed: bool) -> None:
        problem = progress.problem
        self.problem, self.progress, self.limits = problem, progress, limits
        groups = min(len(problem.p), MAX_GROUPS if boxed else math.inf) if multiple else 1
        self.master = Master(problem, int(groups), limits)
        self.second = SecondStage(problem, limits)
        self.region = TrustRegion(problem.first) if boxed else None
        self.is_relaxed, self.relaxed_cost = problem.has_integers, math.inf
        self.searches_nearby = boxed and bool(_is_binary(problem.first).all())
        self.latest = np.zeros(0)  # the last trial plan

    def run(self, max_iterations: int) -> str:
        status = "iteration_limit"
        try:
            for iteration in range(1, max_iterations + 1):
                if not self._step(iteration):
                    return "optimal" if self.progress.has_met else "stalled"
        except SolveError as error:
            if error.status != "time_limit":
                raise
            status = "time_limit"
        if self.region:  # steps inside the box prove nothing, so ask once without it
            self.master.limits = NO_LIMITS
            with contextlib.suppress(SolveError):
                self._propose(None)
        return "optimal" if self.progress.has_met else status

    def _propose(self, box: tuple[Array, Array] | None) -> Proposal:
        trial = self.master.propose(box, self.problem.has_integers and not self.is_relaxed)
        if trial.is_bound and trial.value is not None:
            self.progress.bound_by(trial.value)
        return trial

    def _next_trial(self, iteration: int) -> Proposal:
        region = self.region
        if region and iteration == 1 and (mean := self.problem.mean()):
            if (x := linear.solve(mean.extensive_form().relaxed(), self.limits).x) is not None:
                return Proposal(x[: len(mean.first.cost)], -math.inf)
        if self.searches_nearby and (trial := self._promising_neighbour()):
            return trial
        if not (region and region.box):
            return self._propose(None)

        def promises(trial: Proposal) -> bool:
            return trial.value is not None and not self.progress.are_close(trial.value, region.cost)

        self.master.drop_idle_cuts()
        if promises(trial := self._propose(region.box)):
            return trial
        if promises(trial := self._propose(None)):  # nothing is left in the box, so look outside
            region.radius *= 2
        return trial

    def _promising_neighbour(self) -> Proposal | None:
        """A trust region for binaries: the plans within two changes of the best or the latest.

        To list these is far quicker than to solve the master as a MILP. That is left until none of
        them promises a gain, and it alone gives the bound.
        """
        progress, size = self.progress, len(self.latest)
        if progress.upper == math.inf or (len(self.master.cuts) + size) * size**2 / 2 > MAX_SEARCH:
            return None
        found = map(self.master.best_neighbour, (progress.x, self.latest))
        x, value = min(found, key=lambda pair: pair[1])
        return None if progress.are_close(value, progress.upper) else Proposal(x, value)

    def _step(self, iteration: int) -> bool:
        """One trial plan, and the cuts that it gives. False if there is nothing more to do."""
        problem, progress = self.problem, self.progress
        trial = self._next_trial(iteration)  # step 1
        x, answer = trial.x, self.second.at(trial.x, ray=trial.value is None)  # step 2
        if trial.value is None:
            # Along a ray, the second stages give the rate at which the true cost changes far out.
            # Either that falls too, or their duals make a cut that closes the ray.
            rates = np.r_[problem.first.cost * x, problem.p * answer.values]
            if answer.feasible and linear.falls(rates):
                raise NoOptimum
            added = self.master.add(answer, iteration)
            progress.record(x / problem.amount, step="ray", cost=math.nan, cuts=added)
            return bool(added)

        self.latest = x
        step = "optimality" if answer.feasible else "feasibility"
        cost = problem.cost(x, answer.values) if answer.feasible else math.inf
        if self.region:
            self.region.learn(trial, cost)
        if self.is_relaxed:
            added = self.master.add(answer, iteration)
            self.relaxed_cost = min(self.relaxed_cost, cost)
            if not added or progress.are_close(progress.lower, self.relaxed_cost, 1e-3):
                self.is_relaxed, self.region = False, None
            progress.record(x, step="relaxation", cost=math.nan, cuts=added)
            return True

        if problem.has_integer_recourse and answer.feasible:
            # Once there is a plan, solve no MILP if the LPs already show the master to be wrong.
            is_wrong = progress.upper < math.inf and not progress.are_close(trial.value, cost)
            if is_wrong and (added := self.master.add(answer, iteration)):
                progress.record(x, step="relaxation", cost=math.nan, cuts=added)
                return True
            step, (answer, cost) = "integer", self._integer_cuts(x, answer)
        progress.offer(x, cost)
        kind = step if answer.feasible else "feasibility"
        added = 0 if progress.has_met else self.master.add(answer, iteration, kind)  # step 3
        progress.record(x, step=step, cost=cost, cuts=added)
        if not added and not progress.has_met and not trial.is_bound:
            was_confined = bool(self.region) or self.searches_nearby
            self.region, self.searches_nearby = None, False  # the plain method may get further
            return was_confined
        return bool(added)

    def _integer_cuts(self, x: Array, relaxed: Evaluation) -> tuple[Evaluation, float]:
        """The cuts of Laporte and Louveaux at a binary x, and its cost.

        ``here + toward.z`` is 1 at z = x, and 0 or less at any other binary z. So a relaxed cut
        stays true when that much of what the integers cost at x is added to it.
        """
        toward = np.where(self.problem.first.low == self.problem.first.high, 0, 2 * x - 1)
        here, values = 1 - toward @ x, self.second.integer_costs(x, relaxed)
        if values is None:  # no recourse, so x itself is cut off
            one = np.eye(len(self.problem.p), 1).ravel()
            return Evaluation(False, one, here * one, np.outer(one, toward)), math.inf
        extra = np.maximum(values - relaxed.values, 0)
        constants = relaxed.constants + extra * here
        slopes = relaxed.slopes + np.outer(extra, toward)
        return Evaluation(True, values, constants, slopes), self.problem.cost(x, values)


def is_worthwhile(problem: ScaledProblem) -> bool:
    """Whether the method, in a trust region, is likely to be quicker than the extensive form."""
    size = sum(sum(block.W.shape) for block in problem.blocks)
    return len(problem.p) >= MANY_SCENARIOS and size > LARGE and not problem.has_integers


def _is_binary(first: Program) -> np.ndarray:
    return first.whole & (first.low > -1) & (first.high < 2)


def require_suitable(problem: ScaledProblem, names: tuple[str, ...]) -> None:
    is_binary = _is_binary(problem.first)
    if problem.has_integer_recourse and not is_binary.all():
        raise SolveError(
            "l_shaped takes integer recourse only when every first-stage variable is binary, and "
            f"{names[is_binary.argmin()]} is not. With integers the recourse cost is not convex, "
            "so cuts from its duals could remove the best plan. A FiniteSet counts as integer "
            "recourse, even on the first stage. Use extensive_form().",
            "unsupported",
        )
