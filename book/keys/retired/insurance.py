"""The retired keys of the chapter on crop insurance and big-M constraints."""

import numpy as np

from farmlib.exercises.keys import Number, exercise
from farmlib.farm.plan import Plan
from farmlib.farm.profit import evaluate, indemnity
from farmlib.files.loading import load_case


@exercise
def smallest_m() -> Number:
    case = load_case("tiny")
    harvest = np.array([200, 120])
    price = np.array([3.5, 6.6])
    # Going uninsured stretches a row furthest: by the crop's value, at one price or the other.
    return Number(
        (np.maximum(case.projected_price, price) * harvest).max(),
        {
            "That covers the largest claim. The rows of a policy not bought need more.": (
                indemnity(case, "revenue", 0.85, harvest, price).max()
            ),
            "That is enough for the yield protection rows. Try the revenue rows too.": (
                case.projected_price * harvest.max()
            ),
            "That is safe, but it pairs one scenario's price with another's harvest.": (
                price.max() * harvest.max()
            ),
        },
    )


@exercise
def exclusion() -> Number:
    case = load_case("tiny")
    premiums = np.array([3, 8])
    table = evaluate(case, Plan(80, "fall")).table
    p, harvest, price = table[["probability", "harvest", "price"]].to_numpy().T
    guarantees = case.average_yield * case.projected_price * np.array(case.coverage)
    paid = np.maximum(guarantees[:, None] - price * harvest, 0)
    usual = np.array([indemnity(case, "revenue", f, harvest, price) for f in case.coverage])
    return Number(
        max(paid @ p - premiums),
        {
            "The premium is left out.": max(paid @ p),
            "Your guarantee still rises with the harvest price.": max(usual @ p - premiums),
            "The scenarios are not equally likely.": max(paid.mean(axis=1) - premiums),
        },
    )
