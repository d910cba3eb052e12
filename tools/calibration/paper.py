"""Rebuild the two ``paper-*`` cases from the results that the paper prints.

    python -m tools.calibration.paper [--into FOLDER]

Each model shape is fitted from seeded starts, and the one with the least misfit is kept. Only then
are the results that were set aside looked at.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from farmlib import paper
from farmlib.farm.case import FARM, Case
from farmlib.farm.plan import TIMINGS
from farmlib.farm.response import Response
from farmlib.files.loading import DATA
from farmlib.files.saving import save_case
from tools.calibration import inputs
from tools.calibration.fit import FittedResults, calibrate
from tools.calibration.inputs import ROTATIONS, SHAPES, Values

SEED = 2022
STARTS = 2

TRIALS = {"plain": (), **{shape: (shape,) for shape in SHAPES}, "all four": SHAPES}

SOURCES = {
    "reconstruction": "fitted to the results printed by Emirhüseyinoğlu and Ryan (2022); "
    "these are not the authors' data",
    "max_yield": "fitted",
    "average_yield": "fitted",
    "projected_price": "public source: the 2020 projected price for corn (farmdoc daily, March "
    "2020); that the paper used it is assumed",
    "nitrogen_price": "printed in the paper, by implication: Table 3 loses $18.40 over the first "
    "46 lb",
    "late_planting_factor": "public source: 96% for 5 to 15 May (Iowa State University Extension); "
    "the fit was free to move it",
    "timing_factor": "fitted, with fall at 1 and the order assumed; the results only bound spring "
    "and split",
    "coverage": "public source: the federal coverage levels, 50% to 85%",
    "yield_premium": "fitted; below 80% coverage the results only bound it",
    "revenue_premium": "fitted; below 85% coverage the results only bound it",
    "precipitation": "fitted; the number of outcomes is printed in the paper",
    "temperature": "fitted; the number of outcomes is printed in the paper",
    "price": "fitted, with a pull towards the historical spread; the number of outcomes is printed "
    "in the paper",
    "spring": "assumed",
    "field_days": "probabilities fitted; the shares applied are assumed to rise in equal steps; "
    "the number of outcomes is printed in the paper",
    "response": "fitted: concave, and capped at 1",
}


def build_case(values: Values, rotation: str) -> Case:
    """The case as it is written to file."""
    # Rounding the gains, not the fractions, keeps the curve concave.
    gains = np.diff(inputs.response(values, rotation)).round(7)
    fraction = 1 - np.r_[gains[::-1].cumsum()[::-1], 0]
    fitted = {key: values[key].item() for key in FARM if key in values}
    given: dict[str, Any] = inputs.FIXED | {key: round(value, 2) for key, value in fitted.items()}
    given |= {key: schedule.round(2) for key, schedule in inputs.premiums(values).items()}
    return Case(
        name=f"The paper's farm, a reconstruction: corn after {rotation.split('-')[0]}",
        timing_factor=dict(zip(TIMINGS, inputs.timing_factors(values).round(6), strict=True)),
        response=Response(tuple(inputs.RATES), tuple(fraction.round(7))),
        coverage=list(inputs.COVERAGE),
        marginals={
            name: pd.DataFrame(table).round(6) for name, table in inputs.marginals(values).items()
        },
        sources=SOURCES,
        **given,
    )


def score(values: Values, role: str) -> dict[str, Any]:
    """The errors of the written cases on the results of one role, by farmlib's own arithmetic."""
    first, second = (build_case(values, rotation) for rotation in ROTATIONS)
    factor, results = values["high_premium"].item(), paper.results()
    high = paper.high_premiums(first, factor), paper.high_premiums(second, factor)
    table = paper.compare(first, second, high=high, rows=results[results.role == role])
    errors = paper.errors(table).loc[role]
    return {
        "role": role,
        "rms $/acre": round(errors.rms["$/acre"], 2),
        "rms lb/acre": round(errors.rms["lb/acre"], 1),
        "misses": int(errors.misses.sum()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the two paper-* cases.")
    parser.add_argument("--into", type=Path, default=DATA, help="default: farmlib's data folder")
    folder = parser.parse_args().into
    folder.mkdir(parents=True, exist_ok=True)

    target = FittedResults(paper.results())
    fits = {"start": inputs.starting_values()}
    for name, shapes in TRIALS.items():
        print(f"Fitting: {name}", flush=True)
        fits[name] = calibrate(target, shapes, STARTS, SEED)
    misfit = {name: float(np.sum(target.misfits(values) ** 2)) for name, values in fits.items()}
    chosen = min(TRIALS, key=misfit.__getitem__)

    trials = [
        {"shape": name, "chosen": name == chosen, "misfit": round(misfit[name], 1)}
        | score(values, "fitted")
        for name, values in fits.items()
    ]
    for name in ("start", chosen):
        trials.append({"shape": name, "chosen": name == chosen} | score(fits[name], "set aside"))
    record = {"high_premium_factor": fits[chosen]["high_premium"].item(), "trials": trials}
    for rotation in ROTATIONS:
        case = build_case(fits[chosen], rotation)
        save_case(case, folder / f"paper-{rotation}.toml", overwrite=True)
    text = json.dumps(record, indent=1) + "\n"
    (folder / "paper-calibration.json").write_text(text, encoding="utf-8", newline="\n")
    print(pd.DataFrame(trials).to_string(index=False, na_rep=""))
    print(f"Wrote the two cases and paper-calibration.json in {folder}")


if __name__ == "__main__":
    main()
