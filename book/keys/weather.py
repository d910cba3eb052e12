"""The answer keys of the chapter on planning when the weather is known."""

import cvxpy as cp

from farmlib.exercises import variations
from farmlib.exercises.keys import Number, Word, exercise
from farmlib.exercises.models import Data, Model
from farmlib.exercises.variations import Formulation, wrong_models
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

WET, DROUGHT = 2, 3  # rows of the tiny case
_LINES = {"intercepts": [0.45, 0.65, 0.97], "slopes": [0.004625, 0.002125, 0.000125]}


def certain_year(row: int, **changes: float) -> Case:
    """The tiny case with one of its scenarios for certain, and any of its columns changed."""
    case = load_case("tiny")
    return case.replace(scenarios=case.scenarios.iloc[[row]].assign(probability=1.0, **changes))


@exercise
def split() -> Number:
    case = certain_year(WET)
    plan = Plan(150, "split")
    result = evaluate(case, plan)
    share = result.expected_applied / plan.rate
    all_applied = evaluate(certain_year(WET, applied_split=1), plan)
    as_sidedress = certain_year(WET, applied_split=case.scenarios.applied_sidedress.iloc[0])
    return Number(
        result.expected_profit,
        {
            "A wet spring delays planting under a split too.": (
                evaluate(certain_year(WET, wet_spring=0), plan).expected_profit
            ),
            "Not all of the planned nitrogen reaches the field.": all_applied.expected_profit,
            "She pays for the rate she planned, not just for what went on.": (
                result.expected_sales - share * result.nitrogen_cost
            ),
            "The applied share scales the nitrogen, inside the response, and not the harvest.": (
                share * all_applied.expected_sales - result.nitrogen_cost
            ),
            "That uses the share of a sidedress. A split has a share of its own.": (
                evaluate(as_sidedress, plan).expected_profit
            ),
        },
        tolerance=0.1,
    )


@exercise
def rule() -> Word:
    return Word(
        "d",
        {
            "That runs backwards: it says that if she plants on time, she must sidedress.": "a",
            "That says 'not both'. Put in a sidedress, and see which window is left.": "b",
            "That says too much. Put in fall nitrogen, and see which window is left.": "c",
        },
    )


@exercise
def envelope() -> Number:
    most = 220
    alpha = 0.75
    harvest = 150
    low = max(0, harvest - most * (1 - alpha))
    high = min(most * alpha, harvest)
    return Number(
        [low, high],
        {
            "That is the true product. The rows pin it down only when alpha is 0 or 1.": (
                [alpha * harvest] * 2
            ),
            "There are two upper bounds, and the lower of them counts.": [low, most * alpha],
            "There is a second lower bound, besides zero.": [0, high],
            "Give the lowest first.": [high, low],
            "The slack in the lower bound must be scaled by the largest harvest too.": (
                [harvest - (1 - alpha), high]
            ),
        },
    )


class Manure(Formulation):
    """The variables are the total nitrogen and the manure in it, and the rest is fertiliser.

    The response is the lowest of its lines, and so needs no variable.
    """

    def variables(self, data: Data) -> None:
        self.total = cp.Variable()
        self.manure = cp.Variable()

    def fertiliser(self) -> cp.Expression:
        return self.total - self.manure

    def lines(self, data: Data) -> cp.Expression:
        return data.intercepts + data.slopes * self.total

    @variations.rule
    def highest_rate(self, data: Data) -> cp.Constraint:
        return self.total <= data.max_rate

    @variations.rule
    def nothing_is_sold(self, data: Data) -> list[cp.Constraint]:
        return [self.manure >= 0, self.fertiliser() >= 0]

    @variations.rule
    def manure_limit(self, data: Data) -> cp.Constraint:
        return self.manure <= data.manure_limit

    def objective(self, data: Data) -> cp.Maximize:
        sales = data.full_sales * cp.min(self.lines(data))
        cost = data.fertiliser_price * self.fertiliser() + data.manure_price * self.manure
        return cp.Maximize(sales - cost)


class UnlimitedManure(Manure):
    advice = "The neighbour has only so much manure."

    def manure_limit(self, data: Data) -> list[cp.Constraint]:
        return []


class HighestRateOnFertiliserAlone(Manure):
    advice = "The highest rate limits both kinds together."

    def highest_rate(self, data: Data) -> cp.Constraint:
        return self.fertiliser() <= data.max_rate


class NitrogenSold(Manure):
    advice = "Yours sells one kind of nitrogen to buy the other."

    def nothing_is_sold(self, data: Data) -> list[cp.Constraint]:
        return []


class ResponseOnEveryLine(Manure):
    advice = "The response need not lie on every line at once."

    @variations.rule
    def lines_agree(self, data: Data) -> cp.Constraint:
        lines = self.lines(data)
        return lines == lines[0]


@exercise
def manure_model() -> Model:
    base = Data(
        full_sales=741,
        **_LINES,
        fertiliser_price=0.4,
        manure_price=0.15,
        manure_limit=60,
        max_rate=240,
    )
    return Model(
        Manure.build,
        wrong_models(
            UnlimitedManure, HighestRateOnFertiliserAlone, NitrogenSold, ResponseOnEveryLine
        ),
        trials={
            "in the example": base,
            "with a low highest rate": base.replace(max_rate=120),
            "with manure dearer than fertiliser": base.replace(manure_price=0.7, full_sales=600),
            "with two pieces and plenty of manure": base.replace(
                intercepts=[0.6, 0.9], slopes=[0.003, 0.0], manure_limit=200
            ),
        },
    )


@exercise
def missing_rows() -> Number:
    case = certain_year(WET)
    top = evaluate(case, Plan(case.response.t_max, "fall")).expected_sales
    sales = top * max(case.timing_factor.values())
    whole = solve(case, insurance="none")
    return Number(
        sales,
        {
            "That is the optimum of the whole model. Which row tied w to the nitrogen?": (
                whole.expected_profit
            ),
            "Has the broken model any reason to buy nitrogen?": (
                sales - case.nitrogen_price * case.response.t_max
            ),
            "The broken model need not keep the old rate. What does nitrogen now do for it?": (
                sales - case.nitrogen_price * whole.plan.rate
            ),
            "The broken model can still choose its timing.": top,
        },
        tolerance=0.05,
    )


def _best_sidedress(case: Case) -> Plan:
    return solve(case, timing="sidedress", insurance="none").plan


@exercise
def kink() -> Number:
    share = 0.75
    price = 1.10
    case = certain_year(DROUGHT, applied_sidedress=share).replace(nitrogen_price=price)
    rate = _best_sidedress(case).rate
    return Number(
        rate,
        {
            "That is the nitrogen that reaches the field. How much must she plan?": rate * share,
            "She must plan more than she wants applied, not less.": rate * share**2,
            "The rule for which pieces pay has the applied share in it too.": (
                _best_sidedress(case.replace(nitrogen_price=price * share)).rate
            ),
            "That would be right if all of it went on.": (
                _best_sidedress(certain_year(DROUGHT).replace(nitrogen_price=price)).rate
            ),
        },
        tolerance=0.4,
    )


class Refund(Formulation):
    """Each timing has a rate of its own, which is zero unless the timing is chosen."""

    def variables(self, data: Data) -> None:
        self.chosen = cp.Variable(len(data.share), boolean=True)
        self.rate = cp.Variable(len(data.share), nonneg=True)

    @variations.rule
    def one_timing(self, data: Data) -> cp.Constraint:
        return cp.sum(self.chosen) == 1

    @variations.rule
    def highest_rate(self, data: Data) -> cp.Constraint:
        return self.rate <= data.max_rate * self.chosen

    def response(self, data: Data, nitrogen: cp.Expression) -> cp.Expression:
        """The lowest line for each timing. It is zero for a timing that is not chosen."""
        lines = cp.outer(self.chosen, data.intercepts) + cp.outer(nitrogen, data.slopes)
        return cp.min(lines, axis=1)

    def sales(self, data: Data) -> cp.Expression:
        applied = cp.multiply(data.share, self.rate)
        return data.full_sales @ self.response(data, applied)

    def refund(self, data: Data) -> cp.Expression:
        unused = (1 - data.share) @ self.rate
        return data.refund * unused

    def objective(self, data: Data) -> cp.Maximize:
        cost = data.nitrogen_price * cp.sum(self.rate)
        return cp.Maximize(self.sales(data) + self.refund(data) - cost)


class NoRefund(Refund):
    advice = "She gets nothing back for what never went on."

    def reading(self, data: Data) -> Data:
        return data.replace(refund=0)


class RefundAtTheFullPrice(Refund):
    advice = "The refund can be less than the price."

    def reading(self, data: Data) -> Data:
        return data.replace(refund=data.nitrogen_price)


class RefundForTheNitrogenApplied(Refund):
    advice = "The refund is for the pounds that do not go on."

    def refund(self, data: Data) -> cp.Expression:
        return data.refund * (data.share @ self.rate)


class ResponseToTheWholeRate(Refund):
    advice = "The crop responds only to the share that goes on."

    def sales(self, data: Data) -> cp.Expression:
        return data.full_sales @ self.response(data, self.rate)


class ShareScalesTheHarvest(Refund):
    advice = "The share scales the nitrogen, and not the harvest."

    def sales(self, data: Data) -> cp.Expression:
        return (data.share * data.full_sales) @ self.response(data, self.rate)


class RefundForEveryTiming(Refund):
    advice = "Only the chosen timing earns a refund."

    def refund(self, data: Data) -> cp.Expression:
        return data.refund * (1 - data.share).sum() * cp.sum(self.rate)


@exercise
def refund_model() -> Model:
    base = Data(
        full_sales=[632.7, 631.688, 643.836, 708.624],
        share=[1.0, 1.0, 0.88, 0.8],
        **_LINES,
        nitrogen_price=0.4,
        refund=0.3,
        max_rate=240,
    )
    return Model(
        Refund.build,
        wrong_models(
            NoRefund,
            RefundAtTheFullPrice,
            RefundForTheNitrogenApplied,
            ResponseToTheWholeRate,
            ShareScalesTheHarvest,
            RefundForEveryTiming,
        ),
        trials={
            "in the example": base,
            "with a refund that changes the timing": base.replace(
                full_sales=[700, 720], share=[1.0, 0.7], refund=0.35
            ),
            "with a low highest rate": base.replace(
                full_sales=[600, 690, 760], share=[1.0, 0.8, 0.6], max_rate=150
            ),
            "with nitrogen too dear to use": base.replace(nitrogen_price=5.0),
        },
    )


def switch_share_key(tolerance: float) -> Number:
    """The key for the applied share at which sidedress and fall earn the same in a wet year."""
    case = certain_year(WET)
    fall = solve(case, timing="fall", insurance="none")
    sales = evaluate(certain_year(WET, applied_sidedress=1), Plan(fall.plan.rate, "sidedress"))

    def crossing(rate: float | None) -> float:
        low, high = 0.0, 1.0
        while high - low > 1e-4:
            share = (low + high) / 2
            year = certain_year(WET, applied_sidedress=share)
            best = solve(year, rate=rate, timing="sidedress", insurance="none")
            if best.expected_profit > fall.expected_profit:
                high = share
            else:
                low = share
        return (low + high) / 2

    return Number(
        crossing(None),
        {
            "At that share she would have to plan more than the highest rate allowed.": (
                sales.nitrogen_cost / (sales.expected_sales - fall.expected_profit)
            ),
            "Let her choose the sidedress rate afresh at each share.": crossing(fall.plan.rate),
        },
        tolerance=tolerance,
    )


@exercise
def switch_share() -> Number:
    key = switch_share_key(0.001)
    slips = {"That is the nearest step of the slider. Find the crossing itself.": 0.55}
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)
