"""Which questions each problem set and exam has. "risk.tail" is the function tail in risk.py."""

from tools.homework.paper import Paper

APPLIED = "For the applied course"
METHODS = "For the methods course"


def _set(number: int, *questions: str) -> Paper:
    return Paper(f"set-{number}", f"Problem set {number}", {"": questions})


PAPERS = [
    _set(1, "year.rate", "weather.wet_june"),
    _set(2, "scenarios.marginals", "scenarios.order"),
    _set(3, "insurance.claims", "insurance.big_m", "information.forecast"),
    _set(4, "off_farm.larger_island", "off_farm.van"),
    _set(5, "decomposition.candidates", "sampling.gap"),
    _set(6, "river.frontier", "own_farm.replay"),
    _set(7, "formulation.two_ms", "l_shaped.cuts", "hedging.hedging"),
    _set(8, "risk.tail", "robust.ball", "stages.tree"),
    _set(9, "making_scenarios.reduction", "integer_recourse.lorries", "many_stages.two_months"),
    Paper(
        "mid-term",
        "Mid-term exam",
        {
            "": [
                "weather.wet_june",
                "insurance.claims",
                "information.forecast",
                "off_farm.generators",
                "off_farm.dairy",
            ]
        },
        minutes=75,
    ),
    Paper(
        "final",
        "Final exam",
        {
            "": [
                "decomposition.candidates",
                "sampling.bias",
                "risk.tail",
                "robust.ball",
                "stages.tree",
                "stages.onions",
            ],
            APPLIED: ["river.frontier", "own_farm.replay", "scenarios.order"],
            METHODS: ["l_shaped.cuts", "hedging.hedging", "integer_recourse.lorries"],
        },
        minutes=150,
    ),
]
