"""One CVXPY problem with samples, against a generator and against an extensive form by hand."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import farmlib as fl
from farmlib import twostage
from farmlib.solvers import compiling
from farmlib.twostage import forward_selection, from_cvxpy, from_samples

DAYS = pd.Index(["Mon", "Tue", "Wed"], name="day")
SHAPES = {
    "c": (2, 3),
    "q": (4,),
    "T": (4, 2),
    "W": (4, 4),
    "h": (4,),
    "e": (),
    "top": (4,),
    "d": (),
}


def model(x, n, sense):
    """A scenario's objective and constraints. The numbers in n may be parameters."""
    y, late = cp.Variable(4, bounds=[0, n["top"]]), cp.Variable(4, nonneg=True)
    free = cp.Variable()
    cost = cp.sum(cp.multiply(n["c"], x)) + n["q"] @ y + 9 * cp.sum(late) + cp.abs(free) + n["d"]
    rows = [n["T"] @ x[:, 1] + n["W"] @ y + late >= n["h"], free + x[0, 2] == n["e"]]
    return sense * cost, [*rows, cp.sum(x) <= 8, x[1, 0] <= 1 + n["top"][0]]


def random_numbers(rng, count):
    """Some kinds of number are random, and many entries are 0 in some or all of the scenarios."""
    numbers = {}
    for name, shape in SHAPES.items():
        rows = rng.uniform(0 if name == "top" else -3, 3, (count, *shape))
        numbers[name] = rows * (rng.random(rows.shape) < 0.7) * (rng.random(shape) < 0.85)
    random = [name for name in SHAPES if rng.random() < 0.6] or ["h"]
    return {k: rows if k in random else rows[[0] * count] for k, rows in numbers.items()}, random


def generated(first_stage, problem, samples, p):
    def scenarios():
        for s, chance in enumerate(p):
            for parameter, rows in samples.items():
                parameter.value = rows[s]
            yield chance, problem

    return from_cvxpy(first_stage, scenarios())


def assert_same(one, other):
    def dense(part):
        return part.toarray() if sparse.issparse(part) else np.nan if part is None else part

    for name in ("cost", "matrix", "row_low", "row_high", "low", "high", "whole", "constant"):
        mine, theirs = (dense(getattr(each._first, name)) for each in (one, other))
        np.testing.assert_allclose(mine, theirs, atol=1e-12, err_msg=name)
    for blocks in zip(one._blocks, other._blocks, strict=True):
        for name, mine, theirs in zip(blocks[0]._fields, *blocks, strict=True):
            np.testing.assert_allclose(dense(mine), dense(theirs), atol=1e-12, err_msg=name)


@pytest.mark.parametrize("seed", range(12))
def test_random_models_agree_with_a_generator_and_with_the_extensive_form_by_hand(
    seed, monkeypatch
):
    monkeypatch.delattr(twostage.modelling, "from_cvxpy")  # the slow route
    rng = np.random.default_rng(seed)
    (numbers, random), p = random_numbers(rng, 4), rng.dirichlet(np.ones(4))
    sense, goal = (1, cp.Minimize) if seed % 2 else (-1, cp.Maximize)
    x = cp.Variable((2, 3), bounds=[0, 3], name="x", integer=seed % 3 == 0)
    symbols = {name: cp.Parameter(SHAPES[name], value=rows[0]) for name, rows in numbers.items()}
    objective, constraints = model(x, symbols, sense)
    day, samples = (
        cp.Problem(goal(objective), constraints),
        {symbols[k]: numbers[k] for k in random},
    )
    problem = from_samples([x], day, samples, probabilities=p)
    assert_same(problem, generated([x], day, samples, p))

    parts = [model(x, {k: rows[s] for k, rows in numbers.items()}, sense) for s in range(4)]
    mean = p @ cp.hstack([objective for objective, _ in parts])
    whole = cp.Problem(goal(mean), [row for _, rows in parts for row in rows])
    best = problem.l_shaped("multiple")
    assert best.objective == pytest.approx(fl.solvers.run(whole).value, abs=1e-6)
    fl.solvers.run(cp.Problem(whole.objective, [*whole.constraints, x == best.values["x"]]))
    expected = [objective.value for objective, _ in parts]
    assert problem.outcomes(best.values).objective.tolist() == pytest.approx(expected, abs=1e-5)


def newsvendor(**declared):
    order = cp.Variable(nonneg=True, name="order")
    demand, price = cp.Parameter(name="demand", **declared), cp.Parameter(name="price", nonneg=True)
    sold = cp.Variable(name="sold")
    day = cp.Problem(cp.Maximize(price * sold - order), [sold <= order, sold <= demand])
    return order, day, demand, price


def test_the_newsvendor_orders_the_critical_fractile_after_one_compilation(monkeypatch):
    order, day, demand, price = newsvendor()
    price.value, demands = 4, np.random.default_rng(0).gamma(4, 10, 101)
    made, real = [], compiling.Compiled
    monkeypatch.setattr(compiling, "Compiled", lambda *a, **k: made.append(a) or real(*a, **k))
    best = from_samples([order], day, {demand: demands}).extensive_form()
    assert best.values["order"] == pytest.approx(np.sort(demands)[75])  # 3 / 4 of 101 is 75.75
    assert len(made) == 1


SLOW = {
    "a product": lambda x, y, a, b: [y <= a * b + x],
    "a product on a variable": lambda x, y, a, b: [a * b * y <= 1 + x],
    "a divisor": lambda x, y, a, b: [y <= x / a + b],
    "a curve": lambda x, y, a, b: [y <= a**2 + b * x],
    "bounds and a product": lambda x, y, a, b: [y <= a * b * x + cp.Variable(bounds=[-a, b])],
    "bounds and a maximum": lambda x, y, a, b: [
        y + cp.maximum(a, b) <= x + cp.Variable(bounds=[-a, b])
    ],
    "a maximum": lambda x, y, a, b: [y <= cp.maximum(a, b) + x],
    "a finite set": lambda x, y, a, b: [cp.FiniteSet(y, cp.hstack([0, a, 2 * a])), y <= b + x],
    "a product as a bound": lambda x, y, a, b: [y <= a * x + b + cp.Variable(bounds=[0, a * b])],
    "a curve as a bound": lambda x, y, a, b: [y <= b * x + cp.Variable(bounds=[0, a**2])],
}


@pytest.mark.parametrize("rows", SLOW.values(), ids=SLOW)
def test_a_model_that_cannot_be_compiled_once_is_solved_rightly(rows):
    x, numbers = cp.Variable(bounds=[0, 2], name="x"), np.array([[1, 2], [3, 0.5], [2, 4]])
    y, a, b = cp.Variable(), cp.Parameter(pos=True), cp.Parameter(pos=True)
    day = cp.Problem(cp.Maximize(y - 0.4 * x), rows(x, y, a, b))
    problem = from_samples([x], day, {a: numbers[:, 0], b: numbers[:, 1]})
    each = cp.Variable(3)
    rules = [row for s in range(3) for row in rows(x, each[s], *numbers[s])]
    whole = cp.Problem(cp.Maximize(cp.sum(each) / 3 - 0.4 * x), rules)
    assert problem.extensive_form().objective == pytest.approx(fl.solvers.run(whole).value)
    assert a.value is None and b.value is None


def test_a_parameter_that_is_worked_out_from_a_sampled_one_follows_it():
    x, y, a = cp.Variable(bounds=[0, 0], name="x"), cp.Variable(), cp.Parameter()
    square = cp.CallbackParam(lambda: a.value**2)
    day = cp.Problem(cp.Maximize(y), [y <= a + square + x])
    assert from_samples([x], day, {a: [1, 3]}).outcomes([0]).objective.tolist() == [2, 12]


def test_a_symmetric_parameter_may_be_sampled_or_fixed():
    x, a = cp.Variable(bounds=[1, 1], name="x"), cp.Parameter((2, 2), symmetric=True)
    b = cp.Parameter()
    day = cp.Problem(cp.Maximize(x * (a[1, 0] + 10 * a[1, 1]) + b))
    a.value, b.value = np.array([[1, 2], [2, 3]]), 0
    for samples, expected in ({a: [a.value, 2 * a.value]}, [32, 64]), ({b: [1, 2]}, [33, 34]):
        assert from_samples([x], day, samples).outcomes([1]).objective.tolist() == expected


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        np.array,
        pd.Series,
        pd.DataFrame,
        lambda rows: pd.Series(rows, dtype="Int64"),
        lambda rows: pd.Series(rows, dtype=object),
        lambda rows: np.array(rows)[:, None],
        lambda rows: range(10, 31, 10),
    ],
)
def test_a_scalar_parameter_takes_any_one_column(form):
    order, day, demand, price = newsvendor()
    price.value = 2
    problem = from_samples([order], day, {demand: form([10, 20, 30])})
    assert problem.outcomes([20]).objective.tolist() == pytest.approx([0, 20, 20])


def test_labels_come_back_and_nothing_of_the_users_is_changed_or_kept():
    order, day, demand, price = newsvendor()
    demand.value, prices = 7, np.array([2.0, 3, 4])
    samples = {price: prices, demand: pd.Series([10, 20, 30], DAYS)}
    problem = from_samples([order], day, samples, probabilities=pd.Series([0.5, 0.3, 0.2], DAYS))
    assert (demand.value, price.value) == (7, None)
    prices[:] = 0
    expected = pd.DataFrame({"probability": [0.5, 0.3, 0.2], "objective": [0.0, 40, 60]}, DAYS)
    for each in (problem, problem.with_cvar(0.5, 0.5)):
        pd.testing.assert_frame_equal(each.outcomes({"order": 20}), expected)


def by_day(*rows):
    return pd.Series(rows, DAYS)


@pytest.mark.parametrize(
    ("demands", "prices", "p", "message"),
    [
        (by_day(1, 2, 3), [1, 2], None, r"demand has a row 2 \(labelled 'Wed'\), but price ends"),
        (by_day(1, np.nan, 3), [1] * 3, None, r"row 1 \(labelled 'Tue'\), demand has no value"),
        (by_day(1, None, 3).astype("Int64"), [1] * 3, None, r"'Tue'\), demand has no value"),
        ([1, 2, None], [1] * 3, None, "row 2, demand is None"),
        (np.ma.masked_equal([1, -999, 3], -999), [1] * 3, None, "row 1, demand is nan"),
        ([1, 2, np.inf], [1] * 3, None, "row 2, demand is inf"),
        (by_day(1, "n/a", 3), [1] * 3, None, r"'Tue'\), demand is 'n/a'"),
        ([1, "n/a", 3], [1] * 3, None, "row 1, demand is 'n/a'"),
        (pd.Series(pd.date_range("2020", periods=3)), [1] * 3, None, r"row 0 .*demand is .*2020"),
        (np.ones((3, 2)), [1] * 3, None, r"row 0, demand has shape \(2,\), and needs \(\)"),
        ([1, [2, 3], 4], [1] * 3, None, r"row 1, demand has shape \(2,\)"),
        (5, [1] * 3, None, "demand is 5. Give a row for each scenario"),
        (sparse.eye_array(3), [1] * 3, None, "(?s:.*)Give a row for each scenario"),
        ([], [], None, "Give a row for each scenario"),
        ([1] * 3, by_day(1, 1, -2), None, r"'Wed'\), price must be nonnegative"),
        (by_day(1, 2, 3), by_day(1, 2, 3)[::-1], None, r"'Mon'\) of demand and .*'Wed'\) of price"),
        (pd.Series([1, 2]), pd.Series([2, 1]).sort_values(), None, "demand and .* price disagree"),
        (by_day(1, 2, 3), [1] * 3, pd.Series([0.5, 0.25, 0.25]), "of probabilities disagree"),
        ([1, 2, 3], [1] * 3, [0.5, 0.5], "but probabilities ends"),
        ([1, 2, 3], [1] * 3, [1, 0.5, -0.5], "row 2, probabilities must be 0 or more"),
        ([1, 2, 3], [1] * 3, [0.5, 0.2, 0.2], "sum to 0.9"),
    ],
)
def test_a_bad_sample_is_named_with_its_row(demands, prices, p, message):
    order, day, demand, price = newsvendor()
    with pytest.raises(fl.CaseError, match=f"^from_samples: .*{message}"):
        from_samples([order], day, {demand: demands, price: prices}, probabilities=p)


@pytest.mark.parametrize(
    "declared", [{"integer": True}, {"bounds": [0, 1]}, {"nonpos": True}, {"boolean": True}]
)
def test_a_sample_must_be_as_its_parameter_was_declared(declared):
    order, day, demand, price = newsvendor(**declared)
    with pytest.raises(fl.CaseError, match=r"row 1.*demand"):
        from_samples([order], day, {demand: [0, 1.5], price: [2, 2]})
    assert demand.value is None


@pytest.mark.parametrize("count", [1, 2])
def test_a_series_may_hold_an_array_for_each_scenario(count):
    x, wind = cp.Variable(2), cp.Parameter(2)
    day = cp.Problem(cp.Maximize(cp.sum(x)), [x <= wind])
    problem = from_samples([x], day, {wind: pd.Series([np.array([1, 2])] * count)})
    assert problem.extensive_form().x == pytest.approx([1, 2])


def test_the_same_columns_in_another_order_are_refused():
    x, wind, price = cp.Variable(2), cp.Parameter(2, "wind"), cp.Parameter(2, "price")
    day = cp.Problem(cp.Maximize(price @ x), [x <= wind])
    table = pd.DataFrame({"am": [1, 2], "pm": [3, 4]})
    with pytest.raises(fl.CaseError, match="wind and price have their columns in different"):
        from_samples([x], day, {wind: table, price: table[["pm", "am"]]})


def test_a_mistake_in_the_model_is_named():
    order, day, demand, price = newsvendor()
    both = {demand: [1], price: [2]}
    for arguments, message in [
        (([order], day, {demand: [1]}), "price has no samples and no value"),
        (([order], day, both | {cp.Parameter(name="wind"): [1]}), "does not use wind"),
        (([cp.Variable(name="bid")], day, both), "does not use bid"),
        (([order], day, {"demand": [1]}), "must map CVXPY Parameters"),
        (([order], day, pd.DataFrame({"demand": [1]})), "must map CVXPY Parameters"),
        (([order], day, {}), "must map CVXPY Parameters"),
        (([order], day.objective, both), "not Maximize"),
        ((["order"], day, both), "not a CVXPY Variable"),
        (([order], day + cp.Problem(cp.Maximize(cp.sqrt(order))), both), "not linear"),
    ]:
        with pytest.raises(fl.CaseError, match=f"^from_samples: .*{message}"):
            from_samples(*arguments)


def test_a_stop_leaves_the_parameters_as_they_were(monkeypatch):
    order, day, demand, price = newsvendor()
    demand.value, samples = 7, {demand: [1, 2], price: [2, 3]}
    slow = day + cp.Problem(cp.Maximize(demand * price))
    for problem in (day, slow):
        with pytest.raises(fl.SolveError, match="time_limit") as stop:
            from_samples([order], problem, samples, time_limit=0)
        assert (stop.value.status, demand.value, price.value) == ("time_limit", 7, None)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(twostage.modelling, "split", interrupt)
    with pytest.raises(KeyboardInterrupt):
        from_samples([order], day, samples)
    assert (demand.value, price.value) == (7, None)


def test_forward_selection_gives_what_from_samples_takes():
    order, day, demand, price = newsvendor()
    history = pd.DataFrame({"demand": [10, 11, 12, 30], "price": 3}, list("abcd"))
    kept, p = forward_selection(history, 2, probabilities=[0.1, 0.1, 0.6, 0.2])
    assert p.to_dict() == pytest.approx({"c": 0.8, "d": 0.2})
    problem = from_samples([order], day, {demand: kept.demand, price: kept.price}, probabilities=p)
    assert problem.outcomes([20]).objective.to_dict() == pytest.approx({"c": 16, "d": 40})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("norm", [1, 2])
def test_forward_selection_agrees_with_trying_every_next_row(seed, norm):
    rng = np.random.default_rng(seed)
    rows, p, kept = rng.normal(size=(15, 3)), rng.dirichlet(np.ones(15)), []
    apart = np.linalg.norm(rows[:, None] - rows, norm, axis=2)
    for _ in range(4):
        kept.append(min(range(15), key=lambda s: p @ apart[:, [*kept, s]].min(axis=1)))
    kept.sort()
    found = forward_selection(rows, 4, probabilities=p, distance=apart if norm == 1 else None)
    assert found[0].tolist() == rows[kept].tolist()
    assert found[1] == pytest.approx(np.bincount(apart[:, kept].argmin(axis=1), p))


def test_forward_selection_keeps_a_repeated_row_once():
    rows, p = forward_selection([[1, 2], [3, 4], [1, 2], [1, 2]], 9)
    assert (rows.tolist(), p.tolist()) == ([[1, 2], [3, 4]], [0.75, 0.25])


@pytest.mark.parametrize(
    ("samples", "count", "distance", "message"),
    [
        (np.zeros(5001), 2, None, "rows is 5001.* to 5000"),
        ([1, 2], 0, None, "count is 0"),
        (by_day(1, np.nan, 2), 1, None, r"'Tue'\), samples has no value"),
        ([1, 2], 1, np.zeros((2, 3)), "distance has shape"),
        ([1, 2], 1, np.zeros((3, 2)), "distance has a row 2"),
        ([1, 2], 1, [[0, 1], [-1, 0]], "row 1, distance must be 0 or more"),
        ([1, 2], 1, [[0, 1], [1, 1]], "row 1, distance must be .* 0 on the diagonal"),
        ([1, 2], 1, "cityblock", "distance is 'cityblock'"),
    ],
)
def test_forward_selection_names_bad_input(samples, count, distance, message):
    with pytest.raises(fl.CaseError, match=f"^forward_selection: .*{message}"):
        forward_selection(samples, count, distance=distance)
