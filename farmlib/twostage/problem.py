"""A two-stage problem, however it was stated, and the front door to each method."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from farmlib.common import opening
from farmlib.common.arrays import Array
from farmlib.common.summary import summary_html
from farmlib.errors import CaseError, SolveError, check_count, check_number, check_word, warn
from farmlib.solvers.loading import is_installed
from farmlib.solvers.program import Limits, Program, failure
from farmlib.twostage import checks, extensive, hedging, lshaped, results
from farmlib.twostage.blocks import Block, ScaledProblem
from farmlib.twostage.cvar import MeanCVaR
from farmlib.twostage.master import Master
from farmlib.twostage.results import ConvergenceWarning, Progress, Terms
from farmlib.twostage.smps.writing import Writer
from farmlib.twostage.subproblems import NoOptimum

_STOPS = {
    "time_limit": "reached its time_limit. Allow more time",
    "stalled": "could get no further in floating point. Loosen tolerance, or rescale the data",
    "gap": "could get no further. With integers, prices need not close the gap between the bounds",
}


class TwoStageProblem:
    """What ``from_samples``, ``from_cvxpy`` and ``read_smps`` give. A ``TwoStageLP`` is one too.

    A scenario of probability 0 adds no cost, but its constraints still hold, in every method: the
    plan must leave it some recourse. To ignore a scenario, leave it out.

    Every method answers a problem that has no optimum with a :class:`~farmlib.SolveError` whose
    ``status`` is "infeasible" or "unbounded". One that stops short, as at its ``time_limit`` in
    seconds, gives a :class:`ConvergenceWarning`, and bounds that still hold.
    """

    _order: pd.Index | None = None  # the labels of x, if it was given any
    _labels: pd.Index | None = None  # and those of the scenarios
    _risk: MeanCVaR | None = None
    _no_first_stage = "no plan meets the first-stage constraints"

    def __init__(self, first: Program, blocks: Sequence[Block], terms: Terms) -> None:
        self._first, self._blocks, self._terms = first, blocks, terms

    @cached_property
    def _scaled(self) -> ScaledProblem:
        return ScaledProblem.of(self._first, self._blocks)

    @cached_property
    def _to_solve(self) -> ScaledProblem:
        """What the methods minimise the mean of."""
        return self._risk.as_mean(self._first, self._blocks) if self._risk else self._scaled

    def __repr__(self) -> str:
        count = len(self._blocks)
        risk = f", {self._risk}" if self._risk else ""
        return (
            f"{type(self).__name__}(x of size {len(self._first.cost)}, scenarios: {count:,}{risk})"
        )

    def _repr_html_(self) -> str:
        rows, columns = np.sum([block.W.shape for block in self._blocks], axis=0)
        sizes = {
            "first-stage variables": len(self._first.cost),
            "first-stage constraints": len(self._first.row_low),
            "scenarios": len(self._blocks),
            "second-stage variables, in all": columns,
            "second-stage constraints, in all": rows,
        }
        if integers := self._first.whole.sum() + sum(block.whole.sum() for block in self._blocks):
            sizes["integer variables, in all"] = integers
        shown = {name: f"{size:,}" for name, size in sizes.items()}
        return summary_html(shown | ({"objective": str(self._risk)} if self._risk else {}))

    @contextlib.contextmanager
    def _running(
        self, method: str, time_limit: float | None, tolerance: float = 1e-9
    ) -> Iterator[tuple[Progress, Limits]]:
        """If time runs out, the block ends quietly, and ``Progress`` has what it had found."""
        tolerance = check_number(f"{method}: tolerance", tolerance, 1e-12, 1)
        with checks.limited(method, time_limit) as limits:
            try:
                yield Progress(self._to_solve, self._terms, tolerance, limits.tick), limits
            except NoOptimum:
                words = self._no_first_stage, self._terms.sign
                raise extensive.no_optimum(
                    self._to_solve, Limits(tick=limits.tick), *words
                ) from None
            except SolveError as error:
                if error.status != "time_limit":
                    raise

    def extensive_form(self, *, time_limit: float | None = None, gap: float = 0) -> results.Result:
        """Solve one large program that holds every scenario.

        With integers, ``gap`` lets it stop once the bound is within that share of the objective.

        >>> round(fl.twostage.textbook_farmer().extensive_form().objective)
        -108390
        """
        status = "time_limit"
        with self._running("extensive_form", time_limit) as (progress, limits):
            limits = replace(limits, gap=check_number("extensive_form: gap", gap))
            status = self._extensive(progress, limits)
        message = _ending("extensive_form", status, progress)
        if status == "optimal":
            message = f"Solved as one {'MILP' if self._scaled.has_integers else 'LP'}."
        return results.Result(**progress.fields(status, message))

    def _extensive(self, progress: Progress, limits: Limits) -> str:
        answer, cost = extensive.solve(self._to_solve, limits)
        if answer.status in ("infeasible", "unbounded"):
            raise NoOptimum
        progress.offer(answer.x, cost)
        progress.bound_by(answer.bound)
        return answer.status

    def l_shaped(
        self,
        cuts: str = "single",
        *,
        tolerance: float = 1e-8,
        max_iterations: int = 1_000,
        trust_region: bool = False,
        time_limit: float | None = None,
    ) -> results.LShapedResult:
        """Solve by the L-shaped method, until the bounds meet to a relative ``tolerance``.

        Each iteration adds a "single" cut on the expected recourse cost, or "multiple" cuts, one
        for each scenario. The recourse need not be complete, nor the first stage bounded.

        With ``trust_region`` it starts from the mean-value plan, keeps each step inside a box, and
        pools the scenarios into 100 groups at most. If the first stage is all binary, it tries the
        plans near the best one before it solves the master as a MILP. With multiple cuts that is
        the fast way for many scenarios. For a few, :meth:`extensive_form` is quicker.

        The first stage may have integers. So may the recourse, if the first stage is all binary.

        >>> fl.twostage.textbook_farmer().l_shaped("multiple").x.round().tolist()
        [170.0, 80.0, 250.0]
        """
        multiple = check_word("l_shaped: cuts", cuts, ("single", "multiple")) == "multiple"
        most = check_count("l_shaped: max_iterations", max_iterations)
        lshaped.require_suitable(self._to_solve, (*self._terms.names, "the threshold of with_cvar"))
        with self._running("l_shaped", time_limit, tolerance) as (progress, limits):
            run = lshaped.LShaped(progress, limits, multiple, boxed=bool(trust_region))
            status = run.run(most)
        return results.LShapedResult(
            **progress.fields(status, _ending("l_shaped", status, progress, most)),
            **progress.tables("step", "lower", "upper", "cost", "cuts"),
            cuts=_cut_table(run.master, progress, multiple),
        )

    def progressive_hedging(
        self,
        penalty: float | None = None,
        *,
        tolerance: float = 1e-6,
        max_iterations: int = 2_000,
        bound_every: int = 5,
        time_limit: float | None = None,
    ) -> results.HedgingResult:
        """Solve by progressive hedging, until the bounds meet to a relative ``tolerance``.

        Give a ``penalty`` for the plain method, with that penalty throughout. By default it starts
        from the size of the costs and is tuned on the way, and the steps are damped. The bounds
        take two more passes over the scenarios, so they are worked out at the start and then every
        ``bound_every`` iterations.

        Where a scenario is unbounded on its own the Lagrangian bound may be minus infinity to the
        end. The method then stops on its primal and dual residuals, once the extensive form has
        confirmed its plan, and ``message`` says so.

        With integers it is a heuristic: it is called "optimal" only if its bounds meet, and is
        otherwise "stalled" once they stop moving.

        >>> fl.twostage.textbook_farmer().progressive_hedging().x.round().tolist()
        [170.0, 80.0, 250.0]
        """
        method, status = "progressive_hedging", "time_limit"
        if self._risk and not is_installed("clarabel"):  # HiGHS can cycle on the free threshold
            cause = "with_cvar needs Clarabel here, which a browser lacks. Use l_shaped()"
            raise SolveError(f"{method}: {cause} or extensive_form().", "unsupported")
        if penalty is not None:
            penalty = check_number(f"{method}: penalty", penalty, 1e-12, 1e12)
        most = check_count(f"{method}: max_iterations", max_iterations)
        with self._running(method, time_limit, tolerance) as (progress, limits):
            run = hedging.Hedging(progress, limits)
            status = run.run(penalty, most, check_count(f"{method}: bound_every", bound_every))
        status = "optimal" if status == "time_limit" and progress.has_met else status
        advice = "" if penalty is None else ", or change the penalty, or leave it out"
        message = _ending(method, status, progress, most, advice)
        if run.confirmed and not progress.has_met:
            message = (
                "The copies agree and their average has stopped moving. The bounds did not meet, "
                "because at these prices some scenario is unbounded on its own, so the plan was "
                "checked against the extensive form."
            )
        prices = progress.as_objective(run.prices[:, : len(self._first.cost)])
        prices = prices / progress.problem.amount
        return results.HedgingResult(
            **progress.fields("stalled" if status == "gap" else status, message),
            **progress.tables("lower", "upper", "penalty", "primal_residual", "dual_residual"),
            prices=pd.DataFrame(prices, columns=self._terms.names).rename_axis("scenario"),
            weights=run.scenarios.weights,
        )

    def expected_cost(self, x: Any, *, time_limit: float | None = None) -> float:
        """The objective of a plan, with the best recourse in each scenario.

        ``x`` is flat, as in a result, or by name, as in its ``values``. The answer is infinitely
        bad if the plan breaks a first-stage constraint or leaves some scenario without recourse,
        and infinitely good if a recourse has no end.

        >>> round(fl.twostage.textbook_farmer().expected_cost([120, 80, 300]))
        -107240
        """
        with checks.limited("expected_cost", time_limit) as limits:
            return self._terms.sign * self._cost(self._flat("expected_cost: x", x), limits) + 0.0

    def _cost(self, x: Array, limits: Limits) -> float:
        """The objective of a plan, as a cost in the user's units."""
        problem = self._scaled
        if self._risk:
            return self._risk.of(self._costs(x, limits), problem.p)
        return problem.unit * extensive.expected_cost(problem, x / problem.amount, limits)

    def _costs(self, x: Array, limits: Limits) -> Array:
        """The same in each scenario. One of probability 0 needs a weight, to get its costs back."""
        problem = self._scaled if self._scaled.p.all() else self._scaled.only(self._blocks)
        if not extensive.is_allowed(problem, x / problem.amount):
            warn("The plan breaks a first-stage constraint, so it fails in every scenario.")
            return np.full(len(problem.p), math.inf)
        later = extensive.recourse_costs(problem, problem.first.snapped(x / problem.amount), limits)
        extras = (block.extra_costs(self._first) for block in self._blocks)
        return self._first.value(x) + problem.unit * later + [c @ x + d for c, d in extras]

    def outcomes(self, plan: Any, *, time_limit: float | None = None) -> pd.DataFrame:
        """A table of each scenario's "probability", and of the plan's whole "objective" there.

        ``plan`` is as for :meth:`expected_cost`, and may come from another problem with the same
        variables. A scenario that it leaves without recourse has an infinitely bad objective. If it
        breaks a first-stage constraint they all have, and a warning says so.

        >>> fl.twostage.textbook_farmer().outcomes([170, 80, 250]).objective.round().tolist()
        [-167000.0, -109350.0, -48820.0]
        """
        with checks.limited("outcomes", time_limit) as limits:
            costs = self._costs(self._flat("outcomes: plan", plan), limits)
        table = {"probability": self._scaled.p, "objective": self._terms.sign * costs + 0.0}
        numbers = pd.RangeIndex(len(costs), name="scenario")
        return pd.DataFrame(table, numbers if self._labels is None else self._labels)

    def with_cvar(self, weight: float, tail: float) -> "TwoStageProblem":
        """A new problem, whose objective is ``(1 - weight) * mean + weight * CVaR``.

        CVaR is the mean over the worst ``tail`` of the probability: the highest costs, or the
        lowest profits. Only :meth:`outcomes` goes on giving the plain objective. A second call
        replaces the weight and the tail of the first.

        >>> worst_year = fl.twostage.textbook_farmer().with_cvar(weight=1, tail=1 / 3)
        >>> round(worst_year.expected_cost([170, 80, 250]))
        -48820
        """
        weight = check_number("with_cvar: weight", weight, high=1)
        if not 0 < (tail := check_number("with_cvar: tail", tail)) <= 1:
            mend = "Give the share of the worst scenarios, such as 0.05 for a CVaR at 95%."
            raise CaseError(f"with_cvar: tail is {tail:g}. {mend}")
        other = TwoStageProblem(self._first, self._blocks, self._terms)
        other._order, other._labels = self._order, self._labels
        other._risk = MeanCVaR(weight, tail) if weight > 0 and tail < 1 else None
        return other

    def _flat(self, where: str, x: Any) -> Array:
        shapes, names = self._terms.shapes, self._terms.names
        if isinstance(x, results.Result):
            raise CaseError(f"{where} is a whole result. Give its plan, as in best.values.")
        if isinstance(x, Mapping):
            if not all(isinstance(key, str) for key in x):
                raise CaseError(f"{where} must have the variables' names as its keys, in quotes.")
            if {name: np.shape(value) for name, value in x.items()} != shapes:
                raise CaseError(f"{where} needs these names and shapes: {shapes!r:.300}.")
            x = np.concatenate([np.ravel(x[name]) for name in shapes])
        elif (given := checks.labels(x, 0)) is not None and not given.equals(self._order):
            at = checks.places(given, pd.Index(names) if set(given) == set(names) else self._order)
            x = x if at is None else x.take(at)
            if at is None and self._order is not None and set(given) != set(names):
                raise CaseError(f"{where} is labelled {list(given)!r:.80}, unlike c.")
        plan = checks.vector(where, x)
        if len(plan) != len(names):
            raise CaseError(
                f"{where} has {len(plan)} entries. Give {len(names)}, one for each "
                "first-stage variable."
            )
        return plan

    def value_of_information(self, *, time_limit: float | None = None) -> results.InformationValue:
        """EVPI and VSS, with the four objectives that they compare.

        The mean-value problem averages the scenarios' numbers entry by entry. If several plans
        solve it, VSS is that of the one the solver returns. What ``time_limit`` cuts short is NaN,
        and ``note`` then gives the bounds that were reached.

        After :meth:`with_cvar`, that objective takes the place of the mean over the scenarios. It
        is applied to the scenarios' own optima for ``wait_and_see``, and to the outcomes of the
        mean-value plan for ``mean_value_result``. Do not write a CVaR by hand: its threshold cannot
        be told from a decision, and would be fixed with the mean-value plan, which inflates VSS.

        >>> value = fl.twostage.textbook_farmer().value_of_information()
        >>> round(value.evpi, 2), round(value.vss, 2)
        (7015.56, 1150.0)
        """
        method, sign = "value_of_information", self._terms.sign
        best = foresight = promise = result = math.nan
        mean_x, note = None, None
        with self._running(method, time_limit) as (progress, limits):
            if self._quickest(progress, limits) != "time_limit":
                best = progress.upper * progress.problem.unit
                foresight = min(self._wait_and_see(limits), best)
                promise, mean_x, result, note = self._mean_value(limits)
        return results.InformationValue(
            stochastic=sign * best + 0.0,
            wait_and_see=sign * foresight + 0.0,
            mean_value=sign * promise + 0.0,
            mean_value_result=sign * max(result, best) + 0.0,
            x=progress.as_plan(progress.x),
            mean_value_x=mean_x,
            note=_ending(method, "time_limit", progress) if note is None else note,
            _sign=sign,
        )

    def _quickest(self, progress: Progress, limits: Limits) -> str:
        """By the L-shaped method if the problem is large, and otherwise or failing that, whole."""
        status = ""
        if lshaped.is_worthwhile(progress.problem):
            with contextlib.suppress(SolveError):
                status = lshaped.LShaped(progress, limits, multiple=True, boxed=True).run(200)
        return status if status in ("optimal", "time_limit") else self._extensive(progress, limits)

    def _wait_and_see(self, limits: Limits) -> float:
        problem, first = self._scaled, self._first
        if (alone := extensive.wait_and_see(problem, limits)) is None:
            return -math.inf
        costs = problem.unit * alone + [block.extra_costs(first)[1] for block in self._blocks]
        total = self._risk.of(costs, problem.p) if self._risk else float(problem.p @ costs)
        return first.constant + total

    def _mean_value(self, limits: Limits) -> tuple[float, Array | None, float, str]:
        """The mean-value problem's optimum and plan, the plan's true cost, and any remark."""
        if (mean := self._scaled.mean()) is None:
            note = "The scenarios differ in size or form, so they have no mean. "
            note += "For VSS, give each the same constraints in the same order."
            return math.nan, None, math.nan, note
        answer, promise = extensive.solve(mean, limits)
        if answer.status == "time_limit":
            raise failure("time_limit")
        if answer.x is None:
            note = f"The mean-value problem is {answer.status}, so it gives no plan."
            return promise, None, math.inf, note
        x = answer.x * mean.amount
        result = self._cost(x, limits)
        stranded = "The mean-value plan leaves some scenario with no feasible recourse."
        return promise * mean.unit, x, result, stranded if result == math.inf else ""

    def write_smps(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the three SMPS files into a folder, for :func:`read_smps` or another program.

        >>> sorted(file.name for file in fl.twostage.textbook_farmer().write_smps("farm").iterdir())
        ['problem.cor', 'problem.sto', 'problem.tim']
        """
        home = opening.as_path("write_smps", folder)
        if self._risk:
            raise CaseError("write_smps: SMPS has no place for a CVaR. Write the plain problem.")
        return Writer(self._first, self._blocks, self._terms).save(home, overwrite)


def _ending(method: str, status: str, progress: Progress, most: int = 0, advice: str = "") -> str:
    """Say how a method ended, and warn if it ended early."""
    if status == "optimal":
        return "The lower and upper bounds met."
    if status == "gap_limit":
        return "The bound is within the gap that was asked for."
    why = _STOPS.get(status, f"reached max_iterations={most}. Allow more iterations{advice}")
    message = (
        f"{method} {why}. So far it has shown only that the optimum lies between "
        "{:,.10g} and {:,.10g}.".format(*progress.range)
    )
    warn(message, ConvergenceWarning)
    return message


def _cut_table(master: Master, progress: Progress, multiple: bool) -> pd.DataFrame:
    amount, names, cuts = progress.problem.amount, progress.terms.names, master.cuts
    on_theta = np.array([cut.kind != "feasibility" for cut in cuts], bool)
    groups = np.array([cut.group for cut in cuts], int)
    scenario = pd.array(np.where(on_theta, np.searchsorted(master.group, groups), groups), "Int64")
    scenario[on_theta & (not multiple)] = pd.NA
    unit = np.where(on_theta, progress.as_objective(1), amount)
    slopes = np.fromiter((cut.slope for cut in cuts), (float, progress.x.shape), len(cuts))
    # The threshold of a CVaR is held at its value in the best plan, and so joins the constant.
    slopes, hidden = np.hsplit(slopes, [len(names)])
    constants = [cut.constant for cut in cuts] + hidden @ np.nan_to_num(progress.x[len(names) :])
    slopes = slopes * unit[:, None] / amount + 0.0
    start = {"iteration": list(cuts.values()), "kind": [cut.kind for cut in cuts]}
    start |= {"scenario": scenario, "constant": unit * constants + 0.0}
    return pd.DataFrame(start).join(pd.DataFrame(slopes, columns=[f"slope {n}" for n in names]))
