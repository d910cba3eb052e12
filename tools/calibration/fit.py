"""Least squares on the results marked "fitted". Nothing here reads the others.

A best rate or a switch point jumps as the inputs move, which gives a solver nothing to follow. So
each is replaced by a smooth condition that holds when it is right: profit is level at a printed
optimum, and two choices earn the same at a printed switch.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from farmlib.common.arrays import Array
from tools.calibration import inputs
from tools.calibration.inputs import COVERAGE, FIXED, RATES, ROTATIONS, UNKNOWNS, Values

FALL, SPRING, SPLIT, SIDEDRESS = range(4)
NONE, YIELD_80, REVENUE_80, YIELD_85, REVENUE_85 = 0, 13, 14, 15, 16  # as in Case.policies

DOLLAR = 0.2  # $/acre that count as one unit of misfit
SLOPE = 0.005  # $/acre for each lb: near an optimum, about half a pound
MARGIN = 0.03  # $/acre by which a printed choice should beat its rivals
OPTIMUM_WEIGHT = 5  # extra weight on the best rate and policy, which a few cents decide


class ProfitTables(NamedTuple):
    """One rotation's expected profit by timing, policy and whole-number rate."""

    baseline: Array
    high: Array
    headroom: Array  # by rate: how far the best year's sales stand above the 85% revenue guarantee


def profit_tables(values: Values) -> dict[str, ProfitTables]:
    """What farmlib.profit_table gives, without building a Case, in a few milliseconds.

    With weather and price averaged out, income is one convex function of v, the timing factor
    times the response: a sum of the hinges that farmlib.search.curves describes.
    """
    m, r0 = inputs.marginals(values), FIXED["projected_price"]
    rain, heat, market, days = (
        m[k] for k in ("precipitation", "temperature", "price", "field_days")
    )
    p = np.kron(np.kron(rain["probability"], heat["probability"]), market["probability"])
    most = values["max_yield"] * np.kron(rain["weather_factor"], heat["weather_factor"]).repeat(4)
    price, late = np.tile(market["price"], 16), values["late_planting_factor"]
    guarantee = values["average_yield"] * COVERAGE[:, None]
    owed = np.zeros((17, 64))
    owed[1::2], owed[2::2] = guarantee * r0, guarantee * np.maximum(price, r0)

    def income(v: Array, least: Array, most: Array) -> Array:
        b = np.tile(price * most, (17, 1))
        b[1::2] -= np.maximum((price - r0) * least, (price - r0) * most)
        kinks = np.c_[np.zeros(17), np.sort(owed / b)]
        heights = np.maximum(owed[:, None] - b[:, None] * kinks[..., None], 0) @ p
        claims = [np.interp(v, *points) for points in zip(kinks, heights, strict=True)]
        return np.array(claims) + p @ (price * most) * v

    # One row of v for each timing and share: fall, spring, six of split, six of sidedress.
    timing = np.repeat(np.arange(4), [1, 1, 6, 6])
    applied = np.r_[1, 1, days["applied_split"], days["applied_sidedress"]][:, None] * RATES
    u = np.array([np.interp(applied, RATES, inputs.response(values, r)) for r in ROTATIONS])
    v = inputs.timing_factors(values)[timing, None] * u
    earned = income(v, late * most, most)
    earned[:, :, 1:8] *= 1 - inputs.WET_SPRING
    earned[:, :, 1:8] += inputs.WET_SPRING * income(v[:, 1:8], late * most, late * most)
    weights = np.eye(4)[:, timing] * np.r_[1, 1, days["probability"], days["probability"]]
    gross = (weights @ earned).transpose(1, 2, 0, 3) - FIXED["nitrogen_price"] * RATES

    baseline, high = (
        np.r_[0, np.column_stack(list(inputs.premiums(values, h).values())).ravel()][:, None]
        for h in (False, True)
    )
    headroom = v[:, -1] * np.max(price * most) - owed[REVENUE_85].max()
    return {
        r: ProfitTables(gross[n] - baseline, gross[n] - high, headroom[n])
        for n, r in enumerate(ROTATIONS)
    }


def _lead_misfit(lead: Any, margin: float = MARGIN) -> Array:
    """The misfit of a choice that should lead by the margin: 0 if it does."""
    return np.maximum(margin - np.atleast_1d(lead), 0) / (2 * margin)


def _lead(profits: Array, *chosen: int) -> Array:
    """By how much the best of the chosen rows beats the best of the rest."""
    return profits[list(chosen)].max(axis=0) - np.delete(profits, chosen, axis=0).max(axis=0)


def _peak_misfit(curve: Array, t: int) -> Array:
    """The misfit of a curve whose top should be at t."""
    return (curve[t + 1] - curve[t - 1]) / (2 * SLOPE)


def _misfit(row: Any, farm: ProfitTables, printed: dict[str, Any]) -> Any:
    """How far a farm is from one result. ``printed`` has its rotation's other fitted results."""
    table, top = getattr(farm, row.premiums), int(printed["best_rate"])
    by_timing, by_policy = table.max(axis=1), table[SIDEDRESS]
    curve = by_timing.max(axis=0)
    match row.quantity:
        case "profit":
            return (np.interp(row.at, RATES, curve) - float(row.paper)) / DOLLAR
        case "forgone":
            return (curve[top] - curve[int(row.at)] - float(row.paper)) / DOLLAR
        case "best_profit":
            return (curve[top] - float(row.paper)) / DOLLAR
        case "lowest_profit":
            return (curve.min() - float(row.paper)) / DOLLAR
        case "lowest_uninsured":
            return (table[:, NONE, 0].max() - float(row.paper)) / DOLLAR
        case "best_uninsured":  # as a distance from the best profit, which sets it more sharply
            worth = float(printed["best_profit"]) - float(row.paper)
            return (curve.max() - table[:, NONE].max() - worth) / (DOLLAR / 4)
        case "best_rate":
            return OPTIMUM_WEIGHT * _peak_misfit(curve, top)
        case "fall_rate":  # level there, and better than living on the indemnity at 0
            t = int(row.paper)
            return np.r_[
                _peak_misfit(by_timing[FALL], t), _lead_misfit(by_timing[FALL, t] - curve[0], 0.5)
            ]
        case "best_timing":
            return _lead_misfit(_lead(by_timing[:, top], SIDEDRESS), 0.5)
        case "best_policy":
            return OPTIMUM_WEIGHT * _lead_misfit(_lead(by_policy[:, top], YIELD_85))
        case "fall_ends":  # the timings tie until some year's sales clear the guarantee
            return farm.headroom[int(row.paper) - 1 : int(row.paper) + 1].mean() / 2
        case "timing_order":
            after = by_timing[:, int(printed["fall_ends"]) + 10 :]
            return _lead_misfit(_lead(after, SIDEDRESS).min())
        case "revenue_ends":
            t = int(row.paper)
            return (by_policy[REVENUE_85] - by_policy[YIELD_85])[t : t + 2].mean() / MARGIN
        case "policy_order":
            t = int(printed["revenue_ends"])
            leads = _lead(by_policy[:, : t - 5], REVENUE_85), _lead(by_policy[:, t + 6 :], YIELD_85)
            return _lead_misfit([lead.min() for lead in leads])
        case "rate_change":
            rise = curve[top + 1] - curve[top]
            return 2 * _lead_misfit(rise if row.paper == "higher" else -rise, SLOPE / 2)
        case "timing_rank":
            return _lead_misfit(_lead(by_timing[:SIDEDRESS, top], SPLIT), 0.5)
        case "lowest_coverage":  # 80% is best somewhere, and less is best nowhere
            lower = _lead(by_policy, NONE, YIELD_80, REVENUE_80, YIELD_85, REVENUE_85).min()
            return _lead_misfit([_lead(by_policy, YIELD_80).max(), lower], MARGIN / 2)
        case "gap":  # the profit beside it, in other units
            return []
    raise ValueError(f"The fit has no condition for the result {row.quantity!r}.")


class FittedResults:
    """The fitted results, ready to be held against any values of the unknowns."""

    def __init__(self, results: pd.DataFrame) -> None:
        fitted = results[results.role == "fitted"]
        self.rows = list(fitted.itertuples())
        self.printed = {
            rotation: dict(rows.groupby("quantity").paper.first())
            for rotation, rows in fitted.groupby("rotation")
        }

    def misfits(self, values: Values) -> Array:
        """A result that names no rotation need hold in only one of them."""
        by_rotation, found = profit_tables(values), []
        for row in self.rows:
            names = ROTATIONS if row.rotation == "both" else [row.rotation]
            each = [np.ravel(_misfit(row, by_rotation[r], self.printed[r])) for r in names]
            found.append(min(each, key=lambda misfit: misfit @ misfit))
        return np.concatenate(found)


def fit(
    target: FittedResults,
    values: Values,
    free: list[str],
    jitter: np.random.Generator | None = None,
) -> tuple[float, Values]:
    """Move the free unknowns to a local minimum of misfit plus prior. Returns that sum too."""
    low, high, spread = (inputs.column(field, free) for field in ("low", "high", "spread"))
    prior = np.hstack([inputs.PRIORS.get(name, UNKNOWNS[name].start) for name in free])
    cuts = np.cumsum([len(values[name]) for name in free])[:-1]

    def unpack(x: Array) -> Values:
        return values | dict(zip(free, np.split(prior + spread * x, cuts), strict=True))

    x = (np.concatenate([values[name] for name in free]) - prior) / spread
    if jitter:
        x += jitter.normal(0, 0.3, len(x))
    bounds = (low - prior) / spread, (high - prior) / spread
    found = least_squares(
        lambda x: np.r_[target.misfits(unpack(x)), x],
        np.clip(x, bounds[0] + 1e-3, bounds[1] - 1e-3),
        bounds=bounds,
        ftol=1e-4,
        max_nfev=60,
    )
    return 2 * found.cost, unpack(found.x)


def calibrate(target: FittedResults, shapes: tuple[str, ...], starts: int, seed: int) -> Values:
    """The best of several seeded starts, rounded for reading, with the yields then fitted again."""
    free = [name for name, unknown in UNKNOWNS.items() if unknown.shape in ("", *shapes)]
    rng, start = np.random.default_rng(seed), inputs.starting_values()
    tries = [fit(target, start, free, rng if n else None) for n in range(starts)]
    _, values = min(tries, key=lambda found: found[0])
    for name in free:
        if (places := UNKNOWNS[name].places) is not None:
            values[name] = values[name].round(places)
    return fit(target, values, [name for name in free if UNKNOWNS[name].places is None])[1]
