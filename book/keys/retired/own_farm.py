"""Retired keys of the chapter on your own farm."""

import numpy as np
import pandas as pd

import farmlib as fl
from farmlib.exercises.keys import Number, exercise


@exercise
def recent_years() -> Number:
    case = fl.load_case("tiny")
    five = {
        "year": range(2015, 2020),
        "yield": [200, 186, 156, 190, 208],
        "projected_price": [4.00, 3.50, 4.00, 5.00, 4.00],
        "harvest_price": [3.60, 3.50, 5.00, 4.75, 3.20],
    }
    table = fl.scenarios_from_history(five, case)

    def profit(weight: pd.Series | float) -> float:
        p = table["probability"] * weight
        return fl.solve(
            case.replace(scenarios=table.assign(probability=p / p.sum()))
        ).expected_profit

    weight = np.exp2((table["year"] - 2019) / 2)
    return Number(
        profit(weight),
        {
            "That gives every year the same weight.": profit(1.0),
            "That gives the oldest year the most weight.": profit(1 / weight),
            "The weights replaced the probabilities, so the odds of a wet spring changed. "
            "Multiply them instead.": profit(weight / table["probability"]),
        },
    )
