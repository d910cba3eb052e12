"""Linear programs, with every verdict checked against its certificate.

An optimum must hold row by row, and its duals must show that nothing cheaper exists. Infeasibility
is shown by :func:`shortfall` and unboundedness by :func:`falling_ray`, whose own programs always
have an optimum.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from farmlib.common.arrays import Array
from farmlib.solvers.highs import STRICT, Highs
from farmlib.solvers.program import NO_LIMITS, ROUNDED_ZERO, Answer, Limits, Program, failure
from farmlib.solvers.scaling import Units, is_tame


def solve(program: Program, limits: Limits = NO_LIMITS) -> Answer:
    """The optimum, or a status of "infeasible" or "unbounded". Anything else is a SolveError."""
    program = program.uncrossed()
    if program.has_crossed_bounds or (program.row_low > program.row_high).any():
        return Answer("infeasible", bound=np.inf)
    if is_tame(program) and (best := again(Highs(program), program, limits)):
        return best
    units = Units.balanced(program)
    scaled = units.apply(program)
    if best := again(Highs(scaled, **STRICT), scaled, limits):
        return units.restore(best)
    if scaled.misses(shortfall(scaled, limits).x).any():
        return Answer("infeasible", bound=np.inf)
    if falling_ray(scaled, limits) is not None:
        return Answer("unbounded")
    return units.restore(_known_optimum(scaled, limits))


def again(
    highs: Highs,
    program: Program,
    limits: Limits,
    negligible: float = ROUNDED_ZERO,
    is_last_resort: bool = False,
) -> Answer | None:
    """Solve a program that HiGHS already holds. A nearly right answer gets a second try.

    As a last resort, rows that cannot be met exactly need hold only to the solver's tolerance.
    """
    answer = highs.solve(limits)
    best = _if_optimal(program, answer, negligible)
    if best is None and answer.status == "optimal":
        highs.set(**STRICT)
        best = _if_optimal(program, highs.solve(limits), negligible)
    if best is None or not (error := program.costly_error(best.x, best.duals)):
        return best
    # Iterative refinement: solve for the error, magnified until the solver's tolerance can see it.
    zoom = 1 / max(error, 1e-12)
    closer = Highs(program.magnified(best.x, zoom), presolve="off", **STRICT)
    closer.basis = highs.basis
    step = closer.solve(limits)
    if step.status == "infeasible" and is_last_resort:
        return best
    x = None if step.x is None else best.x + step.x / zoom
    return _if_optimal(program, step._replace(x=x), negligible)


def _if_optimal(program: Program, answer: Answer, negligible: float) -> Answer | None:
    """The answer, if it is an optimum. A reduced cost is ``negligible`` beside the largest cost."""
    if answer.status == "time_limit":
        raise failure("time_limit")
    if answer.status != "optimal":
        return None
    x = program.snapped(answer.x)
    # A dual that presses on a limit which is not there is a rounding error, or else a fault.
    limit = np.where(answer.duals > 0, program.row_low, program.row_high)
    duals = np.where(np.isfinite(limit), answer.duals, 0)
    reduced = program.cost - program.transposes[0] @ duals
    size = np.abs(program.cost) + program.transposes[1] @ np.abs(duals)
    can_move = np.where(reduced > 0, x > program.low, x < program.high)
    could_gain = can_move & (np.abs(reduced) > 1e-6 * size + negligible * size.max(initial=0))
    if could_gain.any() or not program.holds(x):
        return None
    return Answer("optimal", x, program.value(x), duals + 0.0)


def _known_optimum(program: Program, limits: Limits) -> Answer:
    """The optimum of a program that is known to have one, by whatever settings will find it."""
    for options in STRICT, {}, {"presolve": "off"}, {"solver": "ipm"}:
        if best := again(Highs(program, **options), program, limits, 1e-10, is_last_resort=True):
            return best
    raise failure("failed")


def shortfall(program: Program, limits: Limits = NO_LIMITS) -> Answer:
    """Phase one: the point whose rows give way least in all, with the duals of that."""
    (rows, columns), eye = program.matrix.shape, sparse.eye_array(program.matrix.shape[0])
    elastic = Program.linear(
        np.r_[np.zeros(columns), np.ones(2 * rows)],
        sparse.hstack([program.matrix, eye, -eye]),
        *(program.row_low, program.row_high),
        np.r_[program.low, np.zeros(2 * rows)],
        np.r_[program.high, np.full(2 * rows, np.inf)],
    )
    best = _known_optimum(elastic, limits)
    return best._replace(x=best.x[:columns])


def directions(program: Program) -> Program:
    """The program as seen from far away, where every limit that it has is 0."""
    names = ("row_low", "row_high", "low", "high")
    limits = {name: getattr(program, name) for name in names}
    far: Any = {name: np.where(np.isfinite(limit), 0, limit) for name, limit in limits.items()}
    return replace(program.relaxed(), constant=0.0, **far)


def falling_ray(program: Program, limits: Limits = NO_LIMITS) -> Array | None:
    """A direction that never leaves the feasible set and lowers the cost, if there is one.

    A direction has no length of its own, so holding it in the unit box loses none of them.
    """
    far = directions(program)
    boxed = replace(far, low=far.low.clip(-1), high=far.high.clip(max=1))
    ray = _known_optimum(boxed, limits).x
    if not falls(program.cost * ray) or np.abs(ray).max() <= 0.5:
        return None
    # A row that is broken by a hair is broken by any amount far enough out.
    if (far.excess(ray) > 1e-9 * (far.sizes @ np.abs(ray)) + ROUNDED_ZERO).any():
        raise failure("failed")
    return ray


def ray(program: Program, limits: Limits = NO_LIMITS) -> Array | None:
    """The same for a program in any units."""
    far = directions(program)
    units = Units.as_given(far) if is_tame(far) else Units.balanced(far)
    found = falling_ray(units.apply(far), limits)
    return None if found is None else found * units.columns


def falls(terms: Array) -> bool:
    """Whether a sum is negative by more than rounding error."""
    return bool(terms.sum() < -1e-10 * max(np.abs(terms).sum(), 1e-2))
