"""Programs with integers, and what it takes to believe a solver about them.

A solver counts 0.9999995 as whole, and a big M turns the difference into real slack. So each point
is rounded and checked, and "optimal" needs a bound that meets the checked point's value. Bad
scaling can also make a solver cut off good points, which no check of one answer can show. So the
verdict on a badly scaled program needs two solves that agree, and none that does better.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from farmlib.common.arrays import Array
from farmlib.errors import SolveError
from farmlib.solvers import clarabel, highs, linear, scip
from farmlib.solvers.loading import is_installed
from farmlib.solvers.program import NO_LIMITS, Answer, Limits, Program, failure
from farmlib.solvers.scaling import Units, is_tame

_VERDICTS = ("optimal", "gap_limit", "infeasible")
_NO_OPTIMUM = ("unbounded", "infeasible_or_unbounded")


def solve(
    program: Program,
    limits: Limits = NO_LIMITS,
    name: Callable[[int], str] = "x[{}]".format,
    *,
    highs_first: dict[str, Any] | None = None,
) -> Answer:
    """The best checked point and a bound, or why there is none.

    ``name`` words a column. SCIP is asked first, unless ``highs_first`` has options for HiGHS.
    Where SCIP is not installed, HiGHS takes its turns.
    """
    program = program.uncrossed()
    tame = is_tame(program)
    units = Units.as_given(program) if tame else Units.balanced(program)
    scaled = units.apply(program)
    best, value, bounds, nodes = None, math.inf, list[float](), 0

    for answer in _attempts(program, limits, highs_first):
        answer, nodes = units.inverse().restore(answer), nodes or answer.nodes
        if answer.status in _NO_OPTIMUM:
            if _has_ray(scaled, limits):
                found = solve(program.without_costs(), limits, name, highs_first=highs_first)
                return found if found.x is None else Answer("unbounded")
            if answer.status == "unbounded":
                continue
            answer = Answer("infeasible", bound=math.inf)
        if answer.x is not None and (x := _made_feasible(scaled, answer.x)) is not None:
            if scaled.value(x) < value:
                best, value = x, scaled.value(x)
        if answer.status == "failed":
            continue

        slack = 0 if best is None else _allowed_gap(scaled, best)
        bounds = [bound for bound in (*bounds, answer.bound) if bound <= value + slack]  # unrefuted
        if answer.status not in _VERDICTS:  # a limit
            bound = min(max(bounds, default=-math.inf), value)
            return units.restore(Answer(answer.status, best, bound, nodes=nodes))
        if len(bounds) < (1 if tame else 2):
            continue
        bound = sorted(bounds)[-1 if tame else -2]
        if best is None:
            if bound == math.inf:
                return Answer("infeasible", bound=bound, nodes=nodes)
        elif value - bound <= slack:
            return units.restore(Answer("optimal", best, value, nodes=nodes))
        elif value - bound <= limits.gap * abs(value):
            return units.restore(Answer("gap_limit", best, bound, nodes=nodes))
    raise _unproved_error(program, scaled, name)


def _allowed_gap(program: Program, x: Array) -> float:
    """How far a bound may lie from a point's value. It is less when all the terms are small."""
    terms = program.cost * x
    share = 1e-5 if program.cones else 1e-6  # a cone itself holds only to 1e-6
    return float(share * (abs(terms.sum()) + np.clip(np.abs(terms).sum(), 1e-3, 1)))


def _attempts(program: Program, limits: Limits, highs_first: Any) -> Iterator[Answer]:
    """One solve after another, each more careful than the last or by other means."""
    if highs_first is not None:
        yield highs.Highs(program, **highs_first).solve(limits)
    has_scip = bool(program.cones) or is_installed("pyscipopt")  # nothing else takes cones
    if np.abs(program.matrix.data).max(initial=0) < 1e15:  # SCIP's "huge"
        if has_scip:
            yield scip.solve(program, limits)
        else:
            yield highs.Highs(program, may_be_long=True).solve(limits)
    units = Units.balanced(program)
    scaled = units.apply(program)
    if np.abs(scaled.matrix.data).max(initial=0) < 1e15:
        if not has_scip:  # two solves by one presolve could agree on its mistake
            for options in (highs.STRICT, {}):
                yield units.restore(_without_presolve(scaled, limits, options))
            return
        if not program.cones:
            yield units.restore(highs.Highs(scaled, **highs.STRICT).solve(limits))
        yield units.restore(scip.solve(scaled, limits, scip.STRICT))
        yield units.restore(scip.solve(scaled, limits, scip.STRICT | scip.NO_PRESOLVE))


def _without_presolve(
    program: Program, limits: Limits, options: dict[str, Any], depth: int = 6
) -> Answer:
    """What HiGHS says. Where a nearly whole number leaks, we branch on it ourselves."""
    answer = highs.Highs(program, may_be_long=True, presolve="off", **options).solve(limits)
    if answer.status != "optimal" or not depth or program.holds(whole := program.snapped(answer.x)):
        return answer
    broken = program.misses(whole) > 0
    leaks = np.abs(answer.x - whole) * (program.transposes[1] @ broken) * program.whole
    j = int(leaks.argmax())
    if not leaks[j] or program.low[j] == program.high[j]:
        return answer
    parts, n = [], whole[j]
    for least, most in ((program.low[j], n - 1), (n, n), (n + 1, program.high[j])):
        if least <= most:
            low, high = program.low.copy(), program.high.copy()
            low[j], high[j] = least, most
            parts.append(
                _without_presolve(program.but(low=low, high=high), limits, options, depth - 1)
            )
    if any(part.status not in _VERDICTS for part in parts):
        return answer
    return min(parts, key=lambda part: part.bound)


def _has_ray(program: Program, limits: Limits) -> bool:
    if program.cones:
        return clarabel.solve_cones(program.relaxed()).status == "unbounded"
    return linear.ray(program, limits) is not None


def _made_feasible(program: Program, x: Array) -> Array | None:
    """The point with its integers whole, and the rest chosen again if that breaks a row."""
    x = program.snapped(x)
    if program.holds(x) and not program.costly_error(x):
        return x
    solve_rest = clarabel.solve_cones if program.cones else linear.solve
    with contextlib.suppress(SolveError):
        rest = solve_rest(program.with_integers_fixed(x)).x
        if rest is not None and program.holds(rest := program.snapped(rest)):
            return rest
    # Clarabel may fail where the integers leave a cone no interior.
    return x if program.cones and program.holds(x) else None


def _unproved_error(program: Program, scaled: Program, name: Callable[[int], str]) -> SolveError:
    """The error for solves that did not stand checking, naming the big M if there is one."""
    sizes = np.abs(scaled.matrix.data) * scaled.whole[scaled.matrix.indices]
    if sizes.max(initial=0) < 1e4:
        return failure("failed")
    worst = int(sizes.argmax())
    m = abs(program.matrix.data[worst])
    return SolveError(
        f"A big M leaks: {name(program.matrix.indices[worst])} is multiplied by {m:g}"
        f"{', which dwarfs the terms beside it' if m < 1e4 else ''}. "
        "A solver counts a value very near a whole number "
        "as whole, and this M makes the difference matter, so no answer could be proved. Use the "
        "smallest M that is safe.",
        "big_m",
    )
