"""What the check of a model says, on a newsvendor whose optima are worked by hand.

Papers cost 1 and sell for 3. Demand is 10 with probability 0.6, or else 20. The second ten papers
earn 0.4 * 3 - 1 each, so she orders 20 and expects 22. With room for 15 she expects 21.
"""

import sys

import cvxpy as cp
import numpy as np
import pytest

from farmlib.exercises.models import AVERAGE, FORESIGHT, UNANSWERED, UNWEIGHTED, Data, Model

STAND = Data(cost=1, price=3, room=50, demand=[10, 20], probability=[0.6, 0.4])


def newsvendor(data, *, room=True, first=(), weights=None, whole=False):
    order = cp.Variable(first, nonneg=True, integer=whole)
    sold = cp.minimum(order, data.demand)
    weights = data.probability if weights is None else weights
    profit = weights @ (data.price * sold - data.cost * order)
    return cp.Problem(cp.Maximize(profit), [order <= data.room] if room else [])


def no_integers(data, problem):
    return "It needs no integers." if problem.is_mixed_integer() else None


KEY = Model(
    newsvendor,
    {},
    trials={"with room to spare": STAND, "with a small stand": STAND.replace(room=15)},
    random=("demand",),
    demand=no_integers,
)


def fixed(objective, *rules):
    x = cp.Variable()
    return lambda data: cp.Problem(objective(x), [rule(x) for rule in rules])


def test_a_missing_rule_is_placed_but_not_given():
    assert KEY.judge(newsvendor)[0]
    assert KEY.judge(lambda data: newsvendor(data.replace(room=data.room + 1))) == (
        False,
        "Not yet. It is right on 1 of 2 sets of data. On set 2, with a small stand, yours earns "
        "21.2, which is more than is possible (21). A rule seems to be missing or too loose, or a "
        "cost left out.",
    )


@pytest.mark.parametrize(
    ("build", "said"),
    [
        (lambda data: newsvendor(data, first=2), FORESIGHT),
        (lambda data: newsvendor(data.replace(demand=[14, 14])), AVERAGE),
        (lambda data: newsvendor(data, weights=[0.5, 0.5]), UNWEIGHTED),
        (lambda data: newsvendor(data.replace(room=data.room / 5)), "too strict"),
        (lambda data: newsvendor(Data(**vars(data) | {"cost": 0})), "never reads data.cost. "),
        (lambda data: newsvendor(STAND), "Take every number from data"),
        (lambda data: newsvendor(data, whole=True), "optima are right. It needs no integers"),
        (fixed(cp.Maximize), "is unbounded"),
        (lambda data: newsvendor(data.replace(cost=-data.cost), room=data.room < 0), "its sign"),
        (lambda data: newsvendor(data.replace(price=data.price + 1)), "rules that always matter"),
        (fixed(cp.Maximize, lambda x: x <= 0, lambda x: x >= 1), "is infeasible"),
        (fixed(cp.Minimize, lambda x: x >= 1), "The story maximises"),
        (fixed(lambda x: cp.Maximize(x * x)), "product of two variables"),
        (lambda data: cp.Problem(cp.Maximize(22)), "no variables"),
        (lambda data: newsvendor(data).solve(solver="HIGHS"), "Return the cp.Problem itself"),
        (lambda data: data.demands, "Did you mean 'demand'"),
        (lambda data: newsvendor(data.replace(cost=35 / (data.room - 15))), "On set 2, with a sm"),
        (lambda: None, "TypeError"),
        (lambda data: None, UNANSWERED),
        (newsvendor(STAND), "Give the function itself"),
    ],
)
def test_each_kind_of_miss_is_named(build, said):
    right, message = KEY.judge(build)
    assert not right and said in message


def test_trouble_on_a_later_set_does_not_hide_a_miss_on_the_first():
    message = KEY.judge(lambda data: newsvendor(data.replace(cost=70 / (data.room - 15))))[1]
    assert "On set 1, with room to spare, yours earns 10," in message  # ten papers, at 3 - 2
    assert "On set 2, with a small stand: Your function stopped" in message


def test_a_model_cannot_spoil_the_data():
    def careless(data):
        problem = newsvendor(data.replace())
        data.demand *= 2
        return problem

    assert KEY.judge(careless)[0] and STAND.demand.tolist() == [10, 20]


def balance(steps):
    def compounded(x):
        for _ in range(steps):
            x = 0.99 * x + 1
        return cp.Maximize(x)

    return fixed(compounded, lambda x: x <= 1)


def with_rules(rules):
    return lambda data: cp.Problem(newsvendor(data).objective, rules())


def spread(x):
    return [x <= cp.sum(x)]  # each row holds every variable


def endless(data):
    return endless(data)


@pytest.mark.parametrize(
    ("build", "said"),
    [
        *((balance(steps), "nested too deeply") for steps in (200, 400, 3000)),
        (endless, "Your function stopped at `return endless(data)`, with RecursionError"),
        (lambda data: sys.exit(), "SystemExit"),
        (with_rules(lambda: [cp.Variable((10**5, 10**5)) >= 0]), "shape (100000, 100000)"),
        (with_rules(lambda: spread(cp.Variable(50_000))), "too large"),
        (with_rules(lambda: [cp.Variable((9000, 1)) <= cp.Variable((1, 9000))]), "(9000, 9000)"),
        (with_rules(lambda: [np.ones((500, 500)) @ cp.Variable((500, 500)) <= 1]), "too large"),
        (with_rules(lambda: [cp.Variable() <= 1] * 40_000), "100,000 expressions"),
        (with_rules(lambda: [cp.Variable() <= cp.Parameter(name="cap")]), "cap, which has no va"),
        (with_rules(lambda: [cp.Variable() ** 2 <= cp.Parameter(name="cap")]), "cap, which has no"),
        (with_rules(lambda: [cp.Variable((2, 2), integer=[(0, 0), (1, 1)]) <= 1]), "ambiguous"),
    ],
)
def test_a_model_that_cannot_be_solved_gets_a_verdict_with_the_cause(build, said):
    right, message = KEY.judge(build)
    assert not right and said in message


def test_a_roomy_model_is_still_judged():
    def roomy(data):
        spare = cp.Variable(5000, nonneg=True)
        rules = [cp.sum(spare) <= 1, *(spare[n] <= 1 for n in range(50))]
        return newsvendor(data) + cp.Problem(cp.Maximize(0), rules)

    assert KEY.judge(roomy)[0]
