"""Verdicts on awkwardly scaled problems, against exact arithmetic and hand calculations."""

import itertools
import math
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

import farmlib as fl
from farmlib import solvers, twostage
from farmlib.search import arrays, scip
from farmlib.twostage.master import Master

STOP = {"tolerance": 1e-6, "max_iterations": 60}  # well above a penalty of 1e8 times rounding
METHODS = {
    "extensive form": lambda problem: problem.extensive_form(),
    "single cut": lambda problem: problem.l_shaped(**STOP),
    "multiple cuts": lambda problem: problem.l_shaped("multiple", **STOP),
    "trust region": lambda problem: problem.l_shaped("multiple", trust_region=True, **STOP),
    "hedging": lambda problem: problem.progressive_hedging(max_iterations=150),
}
exact = np.vectorize(Fraction, otypes=[object])


class Feed:
    """Two crops meet two needs in three years. Some of a shortage is bought, and the rest is fined.

    An infinite penalty forbids the rest. With ``whole``, the first crop comes in whole fields.
    """

    def __init__(
        self, seed, *, penalty=10, amount=1, money=1, cap=50, rare=1 / 3, constant=0, whole=False
    ):
        rng = np.random.default_rng(seed)
        units = np.array([amount if whole else 1, 1])
        self.c = rng.uniform(1, 2, 2).round(1) * money * units
        self.yields = rng.uniform(0.2, 1, (3, 2, 2)).round(2) * units
        self.needs = rng.uniform(1, 5, (3, 2)).round(1) * amount
        self.p = np.array([rare, (1 - rare) / 2, (1 - rare) / 2])
        self.price, self.penalty, self.most = 2.0 * money, penalty * money, 1.0 * amount
        self.caps = np.array([25 if whole else cap, cap], float)
        self.constant, self.whole, self.sign = constant, whole, (-1) ** seed

    def cost(self, x, forgiven=0):
        x, most = exact(x), Fraction(self.most)
        short = np.maximum(exact(self.needs) - exact(self.yields) @ x, 0)
        costs, fined = Fraction(self.price) * np.minimum(short, most), np.maximum(short - most, 0)
        if self.penalty < math.inf:
            costs += Fraction(self.penalty) * fined
        elif fined.max() > forgiven * most:
            return math.inf
        return Fraction(self.constant) + exact(self.c) @ x + exact(self.p) @ costs.sum(axis=1)

    def optimum(self):
        """The cost is convex and piecewise linear, so it is least where two of its edges meet."""
        rows = zip(exact(self.yields).reshape(-1, 2), exact(self.needs).ravel(), strict=True)
        edges = [(*row, need - less) for row, need in rows for less in exact([0.0, self.most])]
        edges += [(0, 1, Fraction(0)), (0, 1, Fraction(self.caps[1]))]
        fields = [(1, 0, Fraction(n)) for n in (range(26) if self.whole else (0, self.caps[0]))]
        pairs = itertools.combinations(edges + fields, 2)
        corners = [
            ((e * d - b * f) / (a * d - b * c), (a * f - e * c) / (a * d - b * c))
            for (a, b, e), (c, d, f) in (itertools.product(edges, fields) if self.whole else pairs)
            if a * d != b * c
        ]
        allowed = [x for x in corners if 0 <= x[0] <= self.caps[0] and 0 <= x[1] <= self.caps[1]]
        return min(map(self.cost, set(allowed)))

    def years(self):
        """The plan's variables, and each year's problem. Odd seeds maximise the negative cost."""
        plan, years = [cp.Variable(integer=self.whole), cp.Variable()], []
        for yields, needs in zip(self.yields, self.needs, strict=True):
            x, bought, fined = cp.hstack(plan), *(cp.Variable(2, nonneg=True) for _ in range(2))
            cost, supply = self.c @ x + self.price * cp.sum(bought), yields @ x + bought
            if self.penalty < math.inf:
                cost, supply = cost + self.penalty * cp.sum(fined), supply + fined
            objective = cp.Minimize(cost + self.constant)
            rows = [supply >= needs, bought <= self.most, x >= 0, x <= self.caps]
            years.append(cp.Problem(objective if self.sign > 0 else -objective, rows))
        return plan, list(zip(self.p.tolist(), years, strict=True))

    def answers(self, methods):
        """Each method's name, status, plan, objective and bound."""
        plan, years = self.years()
        problem = twostage.from_cvxpy(plan, years)
        for name in methods:
            try:
                if name == "run":
                    found = solvers.run(sum(p * year for p, year in years))
                    x = [float(variable.value) for variable in plan]
                    yield name, found.status, x, found.value, found.bound
                else:
                    found = METHODS[name](problem)
                    yield name, found.status, found.x, found.objective, found.bound
            except fl.SolveError as error:
                yield name, error.status, None, None, None

    def verdicts(self, methods):
        """For each method "right", "refused", or what is wrong."""
        best = self.optimum()
        # The last digits of a plan are rounded, and the penalty multiplies them.
        rounding = 1e-14 * np.nan_to_num(self.penalty, posinf=0) * self.most
        size = abs(float(best) - self.constant)
        slack = 2e-6 * size + rounding + 1e-14 * abs(self.constant)
        for name, status, x, objective, bound in self.answers(methods):
            verdict = "right" if status == "optimal" else "refused"
            if status in ("infeasible", "unbounded"):
                verdict = "right" if (status, best) == ("infeasible", math.inf) else status
            elif x is not None and math.isfinite(objective):
                own = self.cost(x, forgiven=1e-5)
                if own == math.inf or abs(self.sign * objective - own) > slack:
                    verdict = f"reports {objective} for a plan that costs {float(own)}"
                elif self.sign * bound > best + slack:
                    verdict = f"has the bound {bound}, beyond the optimum {float(best)}"
                elif status == "optimal" and own > best + slack:
                    verdict = f"calls {float(own)} optimal, and not {float(best)}"
            yield name, verdict


LINEAR = ["extensive form", "single cut", "multiple cuts", "trust region", "run"]
AWKWARD = [
    (0, {"penalty": 1e7, "amount": 1e-2, "cap": 1e5, "rare": 1e-9}),
    (20, {"penalty": 1e8, "amount": 1e-3, "money": 0.1, "cap": 0.05}),
    (128, {"penalty": 1e5, "amount": 1e-9, "money": 0.01, "cap": 1e3}),
    (122, {"penalty": 1e5, "amount": 100, "cap": 5e3, "constant": 1e11}),
    (5, {"penalty": math.inf, "amount": 1e-8, "cap": 1e4}),
    (80, {"penalty": 1e6, "amount": 1e-3, "cap": 0.05, "whole": True}),
]


@pytest.mark.parametrize(("seed", "data"), AWKWARD)
def test_an_awkward_problem_gets_its_exact_optimum(seed, data):
    assert dict(Feed(seed, **data).verdicts(LINEAR)) == dict.fromkeys(LINEAR, "right")


@pytest.mark.filterwarnings("ignore::farmlib.twostage.ConvergenceWarning")
def test_a_penalty_that_magnifies_rounding_gives_no_wrong_verdict():
    feed = Feed(55, penalty=1e10, money=1e-9, cap=1e5, rare=1e-4)
    assert {verdict for _, verdict in feed.verdicts(LINEAR)} <= {"right", "refused"}


def test_an_optimum_of_zero_is_reached():
    data = {"penalty": 1e8, "amount": 1e-4, "cap": 1e6}
    feed = Feed(22, constant=-float(Feed(22, **data).optimum()), **data)
    assert dict(feed.verdicts(LINEAR)) == dict.fromkeys(LINEAR, "right")


@pytest.mark.filterwarnings("ignore::farmlib.twostage.ConvergenceWarning")
@pytest.mark.parametrize("data", [{"amount": 1e-4, "cap": 1e6}, {"constant": 1e7}])
def test_hedging_does_not_call_an_open_gap_optimal(data):
    assert dict(Feed(12, **data).verdicts(["hedging"]))["hedging"] in ("right", "refused")


def squeezed(low, factor, high, stage, integer=False):
    """One variable, in the first stage or the second, has ``factor * v <= high`` and a floor."""
    x, years = cp.Variable(integer=integer), []
    for _ in range(2):
        y = cp.Variable()
        v, other = (x, y) if stage == 1 else (y, x)
        rows = [factor * v <= high, v >= low, other >= 0, other <= (abs(low) or 1)]
        years.append((0.5, cp.Problem(cp.Minimize(x + y), rows)))
    return twostage.from_cvxpy([x], years)


@pytest.mark.parametrize("stage", [1, 2])
@pytest.mark.parametrize(
    ("low", "factor", "high"), [(3, 0.1, 0.3), (1e11, 1.1, 1.1e11), (0, 1, 0.3 - 0.1 - 0.2)]
)
def test_bounds_that_cross_by_rounding_meet(low, factor, high, stage):
    problem = squeezed(low, factor, high, stage)
    for solve in METHODS.values():
        result = solve(problem)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(low, rel=2e-6, abs=2e-6)
        assert problem.expected_cost(result.x) == pytest.approx(result.objective)


def test_a_large_integer_bound_is_not_lost_to_rounding():
    problem = squeezed(1e8, 1.1, 1.1e8, stage=1, integer=True)
    assert problem.extensive_form().x.tolist() == [1e8]


@pytest.mark.parametrize("stage", [1, 2])
@pytest.mark.parametrize(("low", "high"), [(2e-15, 1e-15), (0, -1e-9), (1e9 + 1, 1e9)])
def test_bounds_that_truly_cross_are_infeasible(low, high, stage):
    problem = squeezed(low, 1, high, stage)
    for solve in METHODS.values():
        with pytest.raises(fl.SolveError, match="is infeasible"):
            solve(problem)


def test_a_limit_that_a_plan_uses_up_exactly_leaves_an_integer_recourse():
    x, n, y = cp.Variable(2, boolean=True), cp.Variable(integer=True), cp.Variable(nonneg=True)
    rows = [0.1 * x[0] + 0.2 * x[1] + y <= 0.3, 2 * n >= 1]
    problem = twostage.from_cvxpy([x], [(1, cp.Problem(cp.Minimize(n + y - cp.sum(x)), rows))])
    assert problem.l_shaped().objective == pytest.approx(1 - 2)


def test_a_bound_that_a_plan_beats_proves_nothing(monkeypatch):
    propose = Master.propose

    def too_high(*args):
        return propose(*args)._replace(value=1e9)

    monkeypatch.setattr(Master, "propose", too_high)
    with pytest.warns(twostage.ConvergenceWarning):
        result = twostage.textbook_farmer().l_shaped()
    assert result.status == "stalled" and result.bound <= -108_390


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_a_search_that_disagrees_with_its_plan_is_an_error(tiny, method, monkeypatch):
    def for_less(case, plan):
        return fl.evaluate(case.replace(nitrogen_price=0.41), plan)

    for module in arrays, scip:
        monkeypatch.setattr(module, "evaluate", for_less)
    with pytest.raises(fl.SolveError, match="but its plan earns"):
        fl.solve(tiny, method, rate=200)


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e10])
def test_a_penalty_beside_a_square_and_an_integer_is_solved_or_refused(penalty):
    """The penalty holds x at 5, where the square is 16."""
    x, n = cp.Variable(), cp.Variable(integer=True)
    cost = cp.square(x - 1) + penalty * cp.pos(3.5 - 0.7 * x) + cp.abs(n)
    try:
        assert solvers.run(cp.Problem(cp.Minimize(cost))).value == pytest.approx(16, rel=1e-4)
    except fl.SolveError as error:
        assert error.status == "failed" and penalty > 1e3
