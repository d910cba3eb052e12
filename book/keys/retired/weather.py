"""The retired keys of the chapter on planning when the weather is known."""

from farmlib.exercises.keys import Number, exercise
from farmlib.farm.profit import evaluate
from farmlib.search.methods import solve

from ..weather import WET, certain_year, switch_share_key


@exercise
def switch() -> Number:
    return switch_share_key(0.011)


@exercise
def refund() -> Number:
    case = certain_year(WET)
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
