"""Answer keys for chapter 10, on sampling. Chapter 18 sets ``keep_two``."""

import itertools
import math
from functools import partial

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.farm.reduction import forward_selection
from farmlib.files.loading import load_case

_BEST = Plan(191, "split", "revenue", 0.85)


@exercise
def sample_size() -> Number:
    sd, margin, z = 150, 2, 1.96
    mistakes = {
        "That makes one standard error equal to the margin. The interval is wider.": (sd / margin)
        ** 2,
        "The error falls with the square root of the sample size.": z * sd / margin,
        "The margin is half the interval's width, not all of it.": (2 * z * sd / margin) ** 2,
        "That rounds 1.96 standard errors up to 2.": (2 * sd / margin) ** 2,
    }
    return Number((z * sd / margin) ** 2, mistakes, tolerance=10)


def _stand(demand: Array) -> Number:
    def mean_profit(order: float | np.ndarray, disposal: float = 3) -> float:
        sold = np.minimum(order, demand)
        return float(np.mean(25 * sold - 10 * order - disposal * (order - sold)))

    best = max(demand, key=mean_profit)
    mistakes = {
        "That is the best order. The question asks for its mean profit.": best,
        "That orders the mean demand, which is not the best order.": mean_profit(demand.mean()),
        "The cost of clearing unsold crates is left out.": mean_profit(best, disposal=0),
        "That sells every crate. On some days demand falls short.": (25 - 10) * best,
        "One order must serve all the days.": mean_profit(demand),
    }
    if len(demand) % 2 == 0:  # an odd number of days can have its best order in the middle
        mistakes |= {
            "That orders the median. A lost sale costs more than a spare crate.": mean_profit(
                np.median(demand)
            ),
            "That order is one place too low. Check the ratio, and round up.": mean_profit(
                demand[demand < best].max()
            ),
        }
    return Number(mean_profit(best), mistakes)


@exercise
def five_days() -> Number:
    """Serves copies of the released notebook."""
    return _stand(np.array([40, 150, 90, 120, 60]))


@exercise
def six_days() -> Number:
    return _stand(np.array([30, 160, 110, 70, 50, 150]))


@exercise
def bias() -> Number:
    safe, risky = 700, (600, 780)

    def promise(n: int) -> float:
        return float(np.mean([max(safe, sum(s) / n) for s in itertools.product(risky, repeat=n)]))

    optimum = max(safe, sum(risky) / 2)
    mistakes = {
        "That is for one year. With two, a single plan must serve both.": promise(1) - optimum,
        "That is the expected promise. The bias is its excess over the optimum.": promise(2),
        "Measure from the true optimum. Which plan has the higher mean?": promise(2)
        - sum(risky) / 2,
        "Each plan's sample mean is unbiased, but the larger of the two is not.": 0,
    }
    return Number(promise(2) - optimum, mistakes)


def _van(
    data: Data, *, van: bool = True, clearing: bool = True, each: bool = False, early: bool = False
) -> cp.Problem:
    order = cp.Variable(len(data.price), nonneg=True)
    fetched = cp.Variable(data.demand.shape, nonneg=True)
    left = cp.vstack([cp.pos(order + fetched[s] - day) for s, day in enumerate(data.demand)])
    bill = fetched @ (data.rush_cost - data.price) + left @ (data.price + data.clearing * clearing)
    rows = [(fetched if each else cp.sum(fetched, axis=1)) <= data.bicycle]
    rows += [cp.sum(order) <= data.van] * van + [fetched == fetched[:1]] * early
    return cp.Problem(cp.Maximize((data.price - data.cost) @ order - data.probability @ bill), rows)


@exercise
def full_van() -> Model:
    mistakes = {
        "Yours orders more than he can carry in the morning.": partial(_van, van=False),
        "The cost of clearing unsold crates is left out.": partial(_van, clearing=False),
        "The goods must share the room on the trip at noon.": partial(_van, each=True),
        "Yours fetches the same every day. By noon he knows the demands.": partial(
            _van, early=True
        ),
    }
    base = Data(
        probability=[0.2, 0.4, 0.2, 0.2],
        demand=[[40, 50], [90, 20], [120, 60], [150, 30]],
        price=[25, 30],
        cost=[10, 12],
        rush_cost=[18, 24],
        clearing=3,
        van=110,
        bicycle=20,
    )
    trials = {
        "in the example": base,
        "with room to spare in the van": base.replace(van=300, clearing=6),
        "with three goods, one of them barely worth its room": Data(
            probability=[0.5, 0.3, 0.2],
            demand=[[60, 30, 10], [20, 70, 25], [100, 45, 5]],
            price=[25, 30, 9],
            cost=[10, 12, 8],
            rush_cost=[14, 20, 11],
            clearing=2,
            van=70,
            bicycle=15,
        ),
    }
    return Model(_van, mistakes, trials=trials, random=("demand",))


def _gap(
    data: Data,
    *,
    orders: str = "batch",
    subtract: bool = True,
    sells_out: bool = False,
    summed: bool = False,
) -> cp.Problem:
    batches, days = data.demand.shape
    shape = {"batch": (batches, 1), "day": (batches, days), "all": (1, 1)}[orders]

    def mean_profit(order: cp.Expression) -> cp.Expression:
        left = cp.mean(cp.pos(order - data.demand))
        return (data.price - data.cost) * cp.mean(order) - (data.price + data.clearing) * left

    proposed = mean_profit(cp.Constant(data.proposed)).value
    if sells_out:
        proposed = (data.price - data.cost) * data.proposed
    best = mean_profit(cp.Variable(shape, bounds=[0, data.van]))
    return cp.Problem(cp.Maximize((best - proposed * subtract) * (batches if summed else 1)))


@exercise
def mean_gap() -> Model:
    mistakes = {
        "Yours pools the batches. Each has a best order of its own.": partial(_gap, orders="all"),
        "Yours sees the future: one order must serve a whole batch.": partial(_gap, orders="day"),
        "That is the mean promise. A gap is measured from the proposed order.": partial(
            _gap, subtract=False
        ),
        "The proposed order has crates left over on some days too.": partial(_gap, sells_out=True),
        "That is the sum of the batches' gaps, and not their mean.": partial(_gap, summed=True),
    }
    base = Data(
        demand=[[40, 150, 90, 120, 60], [170, 135, 55, 160, 110], [75, 30, 145, 65, 100]],
        proposed=100,
        price=25,
        cost=10,
        clearing=3,
        van=175,
    )
    trials = {
        "in the example": base,
        "with a small van": base.replace(van=85, proposed=50),
        "with four batches of three days": base.replace(
            demand=[[50, 80, 140], [160, 120, 95], [30, 70, 45], [110, 35, 170]],
            proposed=130,
            price=20,
            cost=13,
            clearing=5,
        ),
    }
    return Model(_gap, mistakes, trials=trials)


@exercise
def gap_limit() -> Number:
    gaps, t = np.array([0.8, 2.1, 0.0, 1.5, 0.6]), 2.132
    mean, sd, root = gaps.mean(), gaps.std(ddof=1), math.sqrt(len(gaps))
    mistakes = {
        "That is the estimate alone. Add its margin of error.": mean,
        "Use the standard error of the mean, not the SD of one batch.": mean + t * sd,
        "The sample variance divides by one less than the number of batches.": mean
        + t * gaps.std() / root,
    }
    return Number(mean + t * sd / root, mistakes)


@exercise
def keep_two() -> Number:
    profit, p = np.array([400, 620, 700, 740, 880]), np.array([0.1, 0.2, 0.3, 0.25, 0.15])
    distance = np.abs(profit[:, None] - profit).astype(float)

    def moved(kept: list[int]) -> Array:
        return distance[:, kept].min(axis=1)

    one, two = (forward_selection(distance, p, count)[0] for count in (1, 2))
    mistakes = {
        "That is the distance after one step. Keep a second scenario.": p @ moved(one),
        "Weight each distance by its probability.": moved(two).mean(),
        "The most probable scenarios are not the best to keep.": p @ moved([*np.argsort(p)[-2:]]),
    }
    return Number(p @ moved(two), mistakes)


def _profits(plan: Plan) -> tuple[Array, Array]:
    table = evaluate(load_case("iowa-corn-corn"), plan).table
    return table.probability.to_numpy(), table.profit.to_numpy()


def _variance(p: Array, values: Array) -> float:
    return float(np.cov(values, aweights=p, ddof=0))


@exercise
def common_years() -> Number:
    (p, first), (_, second) = _profits(_BEST), _profits(Plan(191, "split"))

    def ratio(p: Array) -> float:
        return (_variance(p, first) + _variance(p, second)) / _variance(p, first - second)

    mistakes = {
        "That compares standard errors. Sample sizes go with variances.": ratio(p) ** 0.5,
        "The scenarios are not equally likely: weight them.": ratio(np.ones_like(p)),
        "With separate years, both plans add to the variance.": _variance(p, first)
        / _variance(p, first - second),
    }
    return Number(ratio(p), mistakes, tolerance=0.06)


@exercise
def strata() -> Number:
    (p, profit), n = _profits(_BEST), 100
    price = load_case("iowa-corn-corn").scenarios.price.to_numpy()
    groups = [price == level for level in np.unique(price)]
    within = np.array([_variance(p[rows], profit[rows]) for rows in groups])
    weights = np.array([p[rows].sum() for rows in groups])
    mistakes = {
        "That is plain sampling. Only the variance within each price remains.": math.sqrt(
            _variance(p, profit) / n
        ),
        "The prices are not equally likely: weight their variances.": math.sqrt(within.mean() / n),
        "A likelier price gets more of the years, not an equal number.": math.sqrt(
            weights**2 @ within * len(groups) / n
        ),
        "Each price's mean comes from its own share of the years, not all of them.": math.sqrt(
            weights**2 @ within / n
        ),
        "That is the variance of the estimate. Take its square root.": weights @ within / n,
    }
    return Number(math.sqrt(weights @ within / n), mistakes)
