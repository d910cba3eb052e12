"""The answer keys of the chapter on sampling."""

import itertools
import math

import cvxpy as cp
import numpy as np

from farmlib.common.arrays import Array
from farmlib.exercises.keys import Number, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, rule, wrong_models
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case


@exercise
def sample_size() -> Number:
    sd = 150
    margin = 2
    z = 1.96
    mistakes = {
        "That makes one standard error equal to the margin. The interval is wider.": (
            (sd / margin) ** 2
        ),
        "The error falls with the square root of the sample size.": z * sd / margin,
        "The margin is half the interval's width, not all of it.": (2 * z * sd / margin) ** 2,
        "That rounds 1.96 standard errors up to 2.": (2 * sd / margin) ** 2,
    }
    return Number((z * sd / margin) ** 2, mistakes, tolerance=10)


def mean_profit_key(demand: Array) -> Number:
    """The key for the stand's best mean profit over these days."""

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
            "That orders the median. A lost sale costs more than a spare crate.": (
                mean_profit(np.median(demand))
            ),
            "That order is one place too low. Check the ratio, and round up.": (
                mean_profit(demand[demand < best].max())
            ),
        }
    return Number(mean_profit(best), mistakes)


@exercise
def six_days() -> Number:
    return mean_profit_key(np.array([30, 160, 110, 70, 50, 150]))


@exercise
def bias() -> Number:
    safe = 700
    risky = (600, 780)

    def promise(n: int) -> float:
        return float(np.mean([max(safe, sum(s) / n) for s in itertools.product(risky, repeat=n)]))

    optimum = max(safe, sum(risky) / 2)
    mistakes = {
        "That is for one year. With two, a single plan must serve both.": promise(1) - optimum,
        "That is the expected promise. The bias is its excess over the optimum.": promise(2),
        "Measure from the true optimum. Which plan has the higher mean?": (
            promise(2) - sum(risky) / 2
        ),
        "Each plan's sample mean is unbiased, but the larger of the two is not.": 0,
    }
    return Number(promise(2) - optimum, mistakes)


class FullVan(Formulation):
    """The variables are the morning's order and what he fetches on each day.

    Every crate is first counted as sold. One that is left over loses its price, and is cleared.
    """

    def variables(self, data: Data) -> None:
        self.order = cp.Variable(len(data.price), nonneg=True)
        self.fetched = cp.Variable(data.demand.shape, nonneg=True)

    @rule
    def bicycle(self, data: Data) -> cp.Constraint:
        return cp.sum(self.fetched, axis=1) <= data.bicycle

    @rule
    def van(self, data: Data) -> cp.Constraint:
        return cp.sum(self.order) <= data.van

    def left_over(self, data: Data) -> cp.Expression:
        stocks = cp.vstack([self.order + fetched for fetched in self.fetched])
        return cp.pos(stocks - data.demand)

    def objective(self, data: Data) -> cp.Maximize:
        morning = self.order @ (data.price - data.cost)
        noon = self.fetched @ (data.price - data.rush_cost)
        unsold = self.left_over(data) @ (data.price + data.clearing)
        return cp.Maximize(morning + data.probability @ (noon - unsold))


class UnlimitedVan(FullVan):
    advice = "Yours orders more than he can carry in the morning."

    def van(self, data: Data) -> list[cp.Constraint]:
        return []


class FreeClearing(FullVan):
    advice = "The cost of clearing unsold crates is left out."

    def reading(self, data: Data) -> Data:
        return data.replace(clearing=0)


class BicycleForEachGood(FullVan):
    advice = "The goods must share the room on the trip at noon."

    def bicycle(self, data: Data) -> cp.Constraint:
        return self.fetched <= data.bicycle


class FetchesTheSameEveryDay(FullVan):
    advice = "Yours fetches the same every day. By noon he knows the demands."

    @rule
    def same_trip(self, data: Data) -> cp.Constraint:
        return self.fetched == self.fetched[:1]


@exercise
def full_van() -> Model:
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
    return Model(
        FullVan.build,
        wrong_models(UnlimitedVan, FreeClearing, BicycleForEachGood, FetchesTheSameEveryDay),
        trials={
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
        },
        random=("demand",),
    )


@exercise
def gap_limit() -> Number:
    gaps = np.array([0.8, 2.1, 0.0, 1.5, 0.6])
    t = 2.132
    mean = gaps.mean()
    sd = gaps.std(ddof=1)
    root = math.sqrt(len(gaps))
    mistakes = {
        "That is the estimate alone. Add its margin of error.": mean,
        "Use the standard error of the mean, not the SD of one batch.": mean + t * sd,
        "The sample variance divides by one less than the number of batches.": (
            mean + t * gaps.std() / root
        ),
    }
    return Number(mean + t * sd / root, mistakes)


class MeanGap(Formulation):
    """Each batch has an order of its own, so one problem solves all the batches.

    The mean gap is their mean optimum, less what the proposed order earns on the same days.
    """

    def variables(self, data: Data) -> None:
        batches = len(data.demand)
        self.order = cp.Variable((batches, 1), bounds=[0, data.van])

    def mean_profit(self, data: Data, order: cp.Expression) -> cp.Expression:
        if_all_sold = (data.price - data.cost) * cp.mean(order)
        left_over = cp.mean(cp.pos(order - data.demand))
        return if_all_sold - (data.price + data.clearing) * left_over

    def proposed_profit(self, data: Data) -> float:
        return self.mean_profit(data, cp.Constant(data.proposed)).value

    def gap(self, data: Data) -> cp.Expression:
        return self.mean_profit(data, self.order) - self.proposed_profit(data)

    def objective(self, data: Data) -> cp.Maximize:
        return cp.Maximize(self.gap(data))


class BatchesPooled(MeanGap):
    advice = "Yours pools the batches. Each has a best order of its own."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.order = cp.Variable(bounds=[0, data.van])


class OrderForEachDay(MeanGap):
    advice = "Yours sees the future: one order must serve a whole batch."

    def variables(self, data: Data) -> None:
        super().variables(data)
        self.order = cp.Variable(data.demand.shape, bounds=[0, data.van])


class ProposedOrderLeftOut(MeanGap):
    advice = "That is the mean promise. A gap is measured from the proposed order."

    def gap(self, data: Data) -> cp.Expression:
        return self.mean_profit(data, self.order)


class ProposedOrderSellsOut(MeanGap):
    advice = "The proposed order has crates left over on some days too."

    def proposed_profit(self, data: Data) -> float:
        return (data.price - data.cost) * data.proposed


class SumOfTheGaps(MeanGap):
    advice = "That is the sum of the batches' gaps, and not their mean."

    def gap(self, data: Data) -> cp.Expression:
        return len(data.demand) * super().gap(data)


@exercise
def mean_gap() -> Model:
    base = Data(
        demand=[[40, 150, 90, 120, 60], [170, 135, 55, 160, 110], [75, 30, 145, 65, 100]],
        proposed=100,
        price=25,
        cost=10,
        clearing=3,
        van=175,
    )
    return Model(
        MeanGap.build,
        wrong_models(
            BatchesPooled,
            OrderForEachDay,
            ProposedOrderLeftOut,
            ProposedOrderSellsOut,
            SumOfTheGaps,
        ),
        trials={
            "in the example": base,
            "with a small van": base.replace(van=85, proposed=50),
            "with four batches of three days": base.replace(
                demand=[[50, 80, 140], [160, 120, 95], [30, 70, 45], [110, 35, 170]],
                proposed=130,
                price=20,
                cost=13,
                clearing=5,
            ),
        },
    )


_BEST = Plan(191, "split", "revenue", 0.85)


def _profits(plan: Plan) -> tuple[Array, Array]:
    table = evaluate(load_case("iowa-corn-corn"), plan).table
    return table.probability.to_numpy(), table.profit.to_numpy()


def _variance(p: Array, values: Array) -> float:
    return float(np.cov(values, aweights=p, ddof=0))


@exercise
def common_years() -> Number:
    p, first = _profits(_BEST)
    _, second = _profits(Plan(191, "split"))

    def ratio(p: Array) -> float:
        return (_variance(p, first) + _variance(p, second)) / _variance(p, first - second)

    mistakes = {
        "That compares standard errors. Sample sizes go with variances.": ratio(p) ** 0.5,
        "The scenarios are not equally likely: weight them.": ratio(np.ones_like(p)),
        "With separate years, both plans add to the variance.": (
            _variance(p, first) / _variance(p, first - second)
        ),
    }
    return Number(ratio(p), mistakes, tolerance=0.06)


@exercise
def strata() -> Number:
    p, profit = _profits(_BEST)
    n = 100
    price = load_case("iowa-corn-corn").scenarios.price.to_numpy()
    groups = [price == level for level in np.unique(price)]
    within = np.array([_variance(p[rows], profit[rows]) for rows in groups])
    weights = np.array([p[rows].sum() for rows in groups])
    mistakes = {
        "That is plain sampling. Only the variance within each price remains.": (
            math.sqrt(_variance(p, profit) / n)
        ),
        "The prices are not equally likely: weight their variances.": math.sqrt(within.mean() / n),
        "A likelier price gets more of the years, not an equal number.": (
            math.sqrt(weights**2 @ within * len(groups) / n)
        ),
        "Each price's mean comes from its own share of the years, not all of them.": (
            math.sqrt(weights**2 @ within / n)
        ),
        "That is the variance of the estimate. Take its square root.": weights @ within / n,
    }
    return Number(math.sqrt(weights @ within / n), mistakes)
