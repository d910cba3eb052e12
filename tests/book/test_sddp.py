"""The SDDP cells of the chapter on many stages, copied out as a reader would copy them."""

import re
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

from farmlib.solvers import run
from tools.chapters import by_name
from tools.editions import read


@pytest.fixture(scope="module")
def copied():
    """The imports that the text lists and the numbered cells, with nothing else of the chapter."""
    cells = [cell.source for cell in read(by_name()["many_stages"]).cells]
    (advice,) = [text for text in cells if text.startswith("## SDDP for your own problem")]
    general = [text for text in cells if text.startswith("# General SDDP code")]
    titles = [text.partition("\n")[0] for text in general]
    assert titles == [f"# General SDDP code, cell {k} of 7" for k in range(1, 8)]
    names = {"__name__": __name__}
    for source in [re.search(r"```python\n(.*?)```", advice, re.S)[1], *general]:
        exec(source, names)
    return SimpleNamespace(**names)


def tree_optimum(write_stage, outcomes, start):
    """The extensive form: a copy of the stage at every node, with no cut and no dual price."""
    costs = []
    constraints = []
    parents = [(cp.Constant(start), 1.0)]
    for t, pairs in enumerate(outcomes):
        children = []
        for state, reached in parents:
            for outcome, probability in pairs:
                problem, outgoing = write_stage(t, state, outcome)
                costs.append(reached * probability * problem.objective.expr)
                constraints += problem.constraints
                children.append((outgoing, reached * probability))
        parents = children
    return run(cp.Problem(cp.Minimize(sum(costs)), constraints)).value


def three_products(t, incoming, demand):
    made = cp.Variable(3, nonneg=True)
    short = cp.Variable(3, nonneg=True)
    stock = cp.Variable(3, nonneg=True)
    balance = stock == incoming + made + short - np.array(demand)
    machine = np.array([1, 2, 1.5]) @ made <= 11
    cost = cp.sum(made) + np.array([9, 14, 12]) @ short + 0.3 * cp.sum(stock)
    return cp.Problem(cp.Minimize(cost), [balance, machine]), stock


def random_matrix(t, incoming, outcome):
    """The outcome multiplies both the incoming state and a decision."""
    bought = cp.Variable(bounds=[0, 9])
    short = cp.Variable(nonneg=True)
    stock = cp.Variable(1, nonneg=True)
    balance = stock == outcome["kept"] * incoming + outcome["yield"] * bought + short - 6
    return cp.Problem(cp.Minimize(2 * bought + 11 * short), [balance]), stock


def trader(t, incoming, price):
    """It earns money, so its cost-to-go is negative."""
    charge = cp.Variable(1, bounds=[0, 5])
    bought = cp.sum(charge - incoming)
    return cp.Problem(cp.Minimize(price * bought), [cp.abs(bought) <= 3]), charge


def changing_size(t, incoming, demand):
    """One state comes in, then three, then two. The last two are not plain variables."""
    if t == 0:
        built = cp.Variable(3, nonneg=True)
        cost = np.array([3, 2, 1]) @ built
        return cp.Problem(cp.Minimize(cost), [cp.sum(built) <= incoming[0]]), built
    if t == 1:
        added = cp.Variable(nonneg=True)
        cost = 2.5 * added + 4 * cp.pos(demand - np.array([2, 1, 0.2]) @ incoming)
        outgoing = cp.hstack([incoming[0] + added, incoming[1] + incoming[2]])
        return cp.Problem(cp.Minimize(cost)), outgoing
    return cp.Problem(cp.Minimize(5 * cp.pos(demand - np.array([1, 0.7]) @ incoming))), incoming


def quadratic(t, incoming, demand):
    made = cp.Variable(nonneg=True)
    stock = cp.Variable(1, nonneg=True)
    balance = stock == incoming + made - demand
    return cp.Problem(cp.Minimize(cp.square(made) + 0.5 * stock[0]), [balance]), stock


ORDERS = [((1, 2, 1), 0.5), ((5, 1, 4), 0.3), ((2, 6, 3), 0.2)]
HARVESTS = [({"kept": 0.9, "yield": 1.2}, 0.7), ({"kept": 0.6, "yield": 0.3}, 0.3)]
PRICES = [(2, 0.35), (9, 0.65)]
DEMANDS = [(2, 0.1), (5, 0.6), (9, 0.3)]
PROBLEMS = {
    "three states": (three_products, [[((1, 1, 1), 1)], ORDERS, ORDERS], [1, 0, 2], 0),
    "random matrix": (random_matrix, [HARVESTS] * 3, [2], 0),
    "random costs": (trader, [[(5, 1)], PRICES, PRICES, PRICES], [1], -100),
    "stages of different sizes": (changing_size, [[(0, 1)], DEMANDS, PRICES], [6], 0),
    "quadratic cost": (quadratic, [[(1, 1)], DEMANDS, DEMANDS], [0], 0),
    "one stage": (trader, [PRICES], [4], -100),
}


def strategy_cost(copied, model, cuts, t, state):
    """The exact expected cost, from stage t on, of doing as the cuts say."""
    if t == len(model.stages):
        return 0
    total = 0
    for stage in model.stages[t]:
        solved = copied.solve_stage(stage, state, cuts[t])
        later = strategy_cost(copied, model, cuts, t + 1, solved.outgoing)
        total += stage.probability * (solved.cost + later)
    return total


@pytest.mark.parametrize("name", PROBLEMS)
def test_both_bounds_reach_the_optimum_of_the_full_tree(copied, name):
    write_stage, outcomes, start, floor = PROBLEMS[name]
    optimum = tree_optimum(write_stage, outcomes, start)
    model = copied.multistage(write_stage, outcomes, start, floor)
    close = pytest.approx(optimum, rel=1e-3 if write_stage is quadratic else 1e-6)
    for iterations in (6, 15, 50, 300):  # as many as this machine's dual prices need
        cuts, lower = copied.sddp(model, iterations, seed=1)
        assert lower.max() <= optimum + 1e-6 * abs(optimum)
        bounds = [lower.iloc[-1], strategy_cost(copied, model, cuts, 0, model.start)]
        if bounds == [close, close]:
            break
    assert bounds == [close, close]


def shop(t, incoming, demand, **kind):
    """It has no slack, so a demand above the stock and 4 more cannot be met."""
    bought = cp.Variable(name="bought", **kind)
    stock = incoming + bought - demand
    return cp.Problem(cp.Minimize(3 * bought), [bought >= 0, bought <= 4, stock >= 0]), stock


def test_a_solved_stage_gives_its_decisions_and_the_slope_with_its_sign(copied):
    (stage,) = copied.multistage(shop, [[(5, 1)]], [0], 0).stages[0]
    solved = copied.solve_stage(stage, [2], [])
    assert solved.decisions["bought"] == pytest.approx(3)
    assert solved.cost == pytest.approx(9)
    assert solved.slope == pytest.approx([-3])


def test_a_scaled_product_inside_an_absolute_value_keeps_its_range(copied):
    """CVXPY 1.9 infers that this absolute value is 0, if the solver takes bounds."""

    def write_stage(t, incoming, target):
        x = cp.Variable(2)
        cost = cp.abs(2 * (np.array([1, 2]) @ x - target)) - 3 * x[0]
        return cp.Problem(cp.Minimize(cost), [x[0] <= 9, x[1] == incoming[0]]), x

    _, lower = copied.sddp(copied.multistage(write_stage, [[(5, 1)]], [0], 0), 1, seed=0)
    assert lower[1] == pytest.approx(2 * (9 - 5) - 3 * 9)


def test_cuts_beyond_the_room_count_and_none_is_left_behind(copied):
    (stage,) = copied.multistage(shop, [[(0, 1)], [(0, 1)]], [0], floor=-7).stages[0]
    for count in [*range(1, 30), 200, 2]:
        cuts = [(height, [0]) for height in range(1, count + 1)]
        assert copied.solve_stage(stage, [0], cuts).value == pytest.approx(count)
    assert copied.solve_stage(stage, [0], []).value == pytest.approx(-7)


def test_a_stage_is_not_compiled_again_for_a_new_state_or_cut(copied):
    (stage,) = copied.multistage(shop, [[(0, 1)]], [0], 0).stages[0]
    copied.solve_stage(stage, [0], [])
    first = stage.compiled
    copied.solve_stage(stage, [1], [(5, [-1])])
    problem, _, _ = first.solve([1], [])
    assert stage.compiled is first and problem.is_dpp()


def test_an_infeasible_stage_is_named_with_its_outcome_and_state(copied):
    model = copied.multistage(shop, [[(1, 1)], [(2, 0.5), (17, 0.5)]], [3.5], 0)
    words = r"(?s)t=1 is infeasible for the outcome 17 and the incoming state \[2.5\].*slack"
    with pytest.raises(ValueError, match=words):
        copied.sddp(model, iterations=1, seed=0)


def test_an_unbounded_stage_is_named_with_its_outcome_and_state(copied):
    def unlimited(t, incoming, price):
        bought = cp.Variable(nonneg=True)
        return cp.Problem(cp.Minimize(price * bought)), incoming + bought

    model = copied.multistage(unlimited, [[(1, 1)], [(2, 0.5), (-3, 0.5)]], [1.5], 0)
    words = r"(?s)t=1 is unbounded for the outcome -3 and the incoming state \[1.5\].*limits"
    with pytest.raises(ValueError, match=words):
        copied.sddp(model, iterations=1, seed=0)


def maximising(problem, stock):
    return cp.Problem(cp.Maximize(-problem.objective.expr), problem.constraints), stock


def concave(problem, stock):
    return cp.Problem(cp.Minimize(cp.sqrt(stock[0])), problem.constraints), stock


def from_a_list(problem, stock):
    listed = cp.FiniteSet(problem.var_dict["bought"], [0, 4])
    return cp.Problem(problem.objective, [*problem.constraints, listed]), stock


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (maximising, "maximises"),
        (concave, "must be convex"),
        (from_a_list, "has integer variables"),
        (lambda *_: shop(1, np.ones(1), 1, integer=True), "has integer variables"),
        (lambda *_: shop(1, np.ones(1), 1, boolean=True), "has integer variables"),
        (lambda problem, _: (problem, cp.Variable(1, integer=True)), "has integer variables"),
        (lambda problem, stock: (problem, cp.pos(stock)), "outgoing state affine"),
        (lambda problem, stock: (problem, stock[0]), "must pass on a vector"),
        (lambda problem, stock: (problem, [stock]), "must pass on a vector"),
    ],
)
def test_a_stage_that_cuts_cannot_handle_is_refused(copied, spoil, words):
    def write_stage(t, incoming, demand):
        written = shop(t, incoming, demand)
        return spoil(*written) if demand == 2 else written

    with pytest.raises(ValueError, match=f"t=1 .*{words}"):
        copied.multistage(write_stage, [[(1, 1)], [(1, 0.5), (2, 0.5)]], [0], 0)


@pytest.mark.parametrize("chances", [[0.5, 0.4], [1, 1], [1.5, -0.5], [1, np.nan], []])
def test_wrong_probabilities_are_refused(copied, chances):
    with pytest.raises(ValueError, match="t=1 must be nonnegative and sum to 1"):
        copied.multistage(shop, [[(1, 1)], list(enumerate(chances))], [0], 0)


def test_an_infinite_floor_is_refused(copied):
    with pytest.raises(ValueError, match="floor must be a finite"):
        copied.multistage(shop, [[(1, 1)]] * 2, [0], -np.inf)
