"""Checks for chapter 2, if we knew the weather."""

from functools import partial

import cvxpy as cp
import numpy as np

from farmlib.exercises.keys import Number, Word, exercise
from farmlib.exercises.models import Data, Model
from farmlib.farm.case import Case
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate
from farmlib.files.loading import load_case
from farmlib.search.methods import solve

WET, DROUGHT = 2, 3  # rows of the tiny case
_LINES = {"intercepts": [0.45, 0.65, 0.97], "slopes": [0.004625, 0.002125, 0.000125]}


def _certain(row: int, **changes: float) -> Case:
    case = load_case("tiny")
    return case.replace(scenarios=case.scenarios.iloc[[row]].assign(probability=1.0, **changes))


def _best_sidedress(case: Case) -> Plan:
    return solve(case, timing="sidedress", insurance="none").plan


@exercise
def split() -> Number:
    case, plan = _certain(WET), Plan(150, "split")
    result = evaluate(case, plan)
    share = result.expected_applied / plan.rate
    all_applied = evaluate(_certain(WET, applied_split=1), plan)
    as_sidedress = _certain(WET, applied_split=case.scenarios.applied_sidedress.iloc[0])
    return Number(
        result.expected_profit,
        {
            "A wet spring delays planting under a split too.": (
                evaluate(_certain(WET, wet_spring=0), plan).expected_profit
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
    most, alpha, harvest = 220, 0.75, 150
    low, high = max(0, harvest - most * (1 - alpha)), min(most * alpha, harvest)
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


@exercise
def kink() -> Number:
    share, price = 0.75, 1.10
    case = _certain(DROUGHT, applied_sidedress=share).replace(nitrogen_price=price)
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
                _best_sidedress(_certain(DROUGHT).replace(nitrogen_price=price)).rate
            ),
        },
        tolerance=0.4,
    )


@exercise
def missing_rows() -> Number:
    case = _certain(WET)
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


def _switch(tolerance: float) -> Number:
    case = _certain(WET)
    fall = solve(case, timing="fall", insurance="none")
    sales = evaluate(_certain(WET, applied_sidedress=1), Plan(fall.plan.rate, "sidedress"))

    def crossing(rate: float | None) -> float:
        low, high = 0.0, 1.0
        while high - low > 1e-4:
            share = (low + high) / 2
            year = _certain(WET, applied_sidedress=share)
            best = solve(year, rate=rate, timing="sidedress", insurance="none")
            low, high = (
                (low, share) if best.expected_profit > fall.expected_profit else (share, high)
            )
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
    key = _switch(0.001)
    slips = {"That is the nearest step of the slider. Find the crossing itself.": 0.55}
    return Number(key.right, {**key.mistakes, **slips}, key.tolerance)


@exercise
def switch() -> Number:
    """Serves copies of the released notebook."""
    return _switch(0.011)


@exercise
def refund() -> Number:
    case = _certain(WET)
    best = solve(case, insurance="none")
    share = evaluate(case, best.plan).expected_applied / best.plan.rate

    def at(price: float) -> float:
        return solve(case.replace(nitrogen_price=price), insurance="none").expected_profit

    return Number(
        at(share * case.nitrogen_price),  # the best timing stays sidedress
        {
            "She is still paying for the nitrogen that never went on.": best.expected_profit,
            "Her nitrogen has become free. The solver wants this product small: which row "
            "stops it?": at(0),
        },
        tolerance=0.05,
    )


def _manure(
    data: Data,
    *,
    limit: bool = True,
    counted: bool = True,
    sells: bool = False,
    on_all: bool = False,
) -> cp.Problem:
    total, manure = cp.Variable(), cp.Variable()
    lines = data.intercepts + data.slopes * total
    sales = data.full_sales * cp.min(lines)
    cost = data.fertiliser_price * (total - manure) + data.manure_price * manure
    rows = [(total if counted else total - manure) <= data.max_rate]
    if not sells:
        rows += [manure >= 0, manure <= total]
    if on_all:
        rows.append(lines == lines[0])
    if limit:
        rows.append(manure <= data.manure_limit)
    return cp.Problem(cp.Maximize(sales - cost), rows)


@exercise
def manure_model() -> Model:
    prices = {"fertiliser_price": 0.4, "manure_price": 0.15}
    base = Data(full_sales=741, **_LINES, **prices, manure_limit=60, max_rate=240)
    return Model(
        _manure,
        {
            "The neighbour has only so much manure.": partial(_manure, limit=False),
            "The highest rate limits both kinds together.": partial(_manure, counted=False),
            "Yours sells one kind of nitrogen to buy the other.": partial(_manure, sells=True),
            "The response need not lie on every line at once.": partial(_manure, on_all=True),
        },
        trials={
            "in the example": base,
            "with a low highest rate": base.replace(max_rate=120),
            "with manure dearer than fertiliser": base.replace(manure_price=0.7, full_sales=600),
            "with two pieces and plenty of manure": base.replace(
                intercepts=[0.6, 0.9], slopes=[0.003, 0.0], manure_limit=200
            ),
        },
    )


def _refund(data: Data, *, paid: str = "unused", lost: str = "nitrogen") -> cp.Problem:
    """Each timing has a rate of its own, which is zero unless the timing is chosen."""
    chosen = cp.Variable(len(data.share), boolean=True)
    rate = cp.Variable(len(data.share), nonneg=True)
    applied = cp.multiply(data.share if lost == "nitrogen" else 1, rate)
    crop = cp.min(cp.outer(chosen, data.intercepts) + cp.outer(applied, data.slopes), axis=1)
    back = {
        "unused": data.refund * (1 - data.share),
        "in full": data.nitrogen_price * (1 - data.share),
        "used": data.refund * data.share,
        "every timing": np.full(len(data.share), data.refund * (1 - data.share).sum()),
        "never": np.zeros(len(data.share)),
    }[paid]
    full_sales = data.full_sales * (data.share if lost == "corn" else 1)
    profit = full_sales @ crop + (back - data.nitrogen_price) @ rate
    return cp.Problem(cp.Maximize(profit), [cp.sum(chosen) == 1, rate <= data.max_rate * chosen])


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
        _refund,
        {
            "She gets nothing back for what never went on.": partial(_refund, paid="never"),
            "The refund can be less than the price.": partial(_refund, paid="in full"),
            "The refund is for the pounds that do not go on.": partial(_refund, paid="used"),
            "The crop responds only to the share that goes on.": partial(_refund, lost="none"),
            "The share scales the nitrogen, and not the harvest.": partial(_refund, lost="corn"),
            "Only the chosen timing earns a refund.": partial(_refund, paid="every timing"),
        },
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
