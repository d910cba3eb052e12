"""Questions on a farm's own records."""

from random import Random

import cvxpy as cp
import numpy as np

from tools.homework.question import (
    Pairs,
    Part,
    Parts,
    Question,
    StatedAnswer,
    Written,
    need,
    one_of,
    pick,
    show,
    table,
    yes,
)


def replay(random: Random) -> Question:
    slope, middle = pick(random, 1.5, 3, 0.5), pick(random, 140, 180, 5)
    years = 2000 + pick(random, 0, 5) + 5 * np.arange(3)
    target, dip = years[1] + pick(random, 12, 18, 2), pick(random, 10, 20, 5)
    yields = middle + slope * (years - years[1]) + dip * np.array([1, -2, 1])
    trend = middle + slope * (target - years[1])
    spring, autumn = random.choice([2, 2.5]), pick(random, 2.75, 3.5, 0.25)
    projected = pick(random, 4, 5, 0.2)

    def again() -> list[float]:
        line = np.polynomial.Polynomial.fit(years, yields, 1)
        return [
            line(target),
            np.exp(np.log(yields[1]) + np.log(line(target)) - np.log(line(years[1]))),
            projected * (1 + (autumn - spring) / spring),
        ]

    story = (
        f"A farmer plans for {target:.0f} from a very short record."
        + table([f"{year:.0f}" for year in years], {"Yield (bu/acre)": yields})
        + f"In {years[1]:.0f} the projected price was ${spring:.2f} and the harvest price "
        f"${autumn:.2f}. For {target:.0f} the projected price is ${projected:.2f}. She replays "
        "each past surprise in proportion."
    )
    parts: Parts = [
        Part(
            f"What does the least-squares trend give for {target:.0f}?",
            3,
            trend,
            f"It passes through the mean, {show(middle)}, with a slope of {show(slope)}.",
            {"goes on from the last yield": yields[2] + slope * (target - years[2])},
        ),
        Part(
            f"What yield does {years[1]:.0f} become?",
            3,
            yields[1] / middle * trend,
            f"{show(yields[1])} / {show(middle)} × {show(trend)}.",
            {"replays the difference": trend - 2 * dip, "does not detrend": yields[1]},
        ),
        Part(
            "What price goes with it?",
            2,
            projected * autumn / spring,
            f"{show(projected)} × {show(autumn)} / {show(spring)}.",
            {"replays the difference": projected + autumn - spring, "keeps the old price": autumn},
        ),
        _replay_in_words(random, years, yields, target, trend, autumn / spring),
    ]
    return Question("Replaying a year", story, parts, again)


def _replay_in_words(
    random: Random, years: np.ndarray, yields: np.ndarray, target: float, trend: float, rise: float
) -> Written:
    """``rise`` is the middle year's harvest price over its projected price."""
    coverage, middle = pick(random, 0.7, 0.85, 0.05), yields.mean()
    short = (coverage - yields[1] / middle) * trend
    need(abs(short) > 1)

    def fitted() -> tuple[float, np.ndarray]:
        line = np.polynomial.Polynomial.fit(years, yields, 1)
        return line(target), yields / line(years) * line(target)

    def insured(said: StatedAnswer) -> Pairs:
        normal, replayed = fitted()
        yield said.guarantee, coverage * normal
        yield said.verdict, yes(max(rise, 1) * coverage * normal > rise * replayed[1])

    def misled(said: StatedAnswer) -> Pairs:
        normal, replayed = fitted()
        raw, fair = (np.maximum(0.85 * normal - each, 0).mean() for each in (yields, replayed))
        yield from [(said.mean, np.average(yields)), (said.trend, normal), (raw > fair, True)]

    return one_of(
        random,
        Written(
            "Why keep each year's yield and price together?",
            [
                "They are not independent: a poor harvest tends to bring a high price.",
                "Expected sales and claims depend on how the two move together.",
            ],
        ),
        Written(
            f"She buys revenue protection on {coverage:.0%} of the yield in (a). Does the "
            "replayed year bring a claim? Say why.",
            [
                "The price rose, and the guarantee rises with it. So only the yield matters.",
                "{verdict}: {guarantee} bushels are guaranteed, and (b) is "
                + ("less." if short > 0 else "more."),
            ],
            StatedAnswer(verdict=yes(short > 0), guarantee=coverage * trend),
            insured,
        ),
        Written(
            "A neighbour is offered yield protection on 85% of the yield in (a). He takes the "
            "three yields as they stand for his scenarios. How does that mislead him about the "
            "policy, and why?",
            [
                "His scenarios average {mean}, where the trend gives {trend}: he takes the lower "
                "yields of the past for bad luck.",
                "So he expects too much in claims, and overvalues the policy.",
            ],
            StatedAnswer(mean=middle, trend=trend),
            misled,
        ),
    )
