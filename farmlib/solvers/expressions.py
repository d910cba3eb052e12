"""What can be read from a CVXPY problem as it is written, before it is compiled."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.elementwise.logic import LogicExpression
from cvxpy.constraints import Equality, Inequality
from cvxpy.reductions.eliminate_pwl.canonicalizers import CANON_METHODS as PIECEWISE_LINEAR
from cvxpy.transforms.partial_optimize import PartialProblem

from farmlib.errors import CaseError

TOO_DEEP = (
    "An expression is nested too deeply for CVXPY, as when a loop builds each balance from the one "
    "before. Give each step a variable of its own, and link the steps by constraints."
)
_LINEAR = (cp.Variable, AffAtom, LogicExpression, PartialProblem, cp.transforms.indicator)
_LINEAR_CONSTRAINTS = (Inequality, Equality, cp.NonNeg, cp.NonPos, cp.Zero, cp.FiniteSet)


@contextlib.contextmanager
def within_depth(who: str) -> Iterator[None]:
    """CVXPY reads an expression by recursion, which a few hundred levels of nesting exhaust."""
    try:
        yield
    except RecursionError:
        raise CaseError(f"{who}: {TOO_DEEP}") from None


def walk(problem: cp.Problem) -> Iterator[Any]:
    """Every constraint and expression, with those inside ``partial_optimize`` and ``indicator``."""
    waiting = [problem]
    while waiting:
        part = waiting.pop()
        if isinstance(part, cp.Problem):
            waiting += [*reversed(part.constraints), part.objective.expr]
        else:
            yield part
            waiting += reversed(part.args)


def entries(parts: list[Any]) -> float:
    """Roughly how many numbers CVXPY must write for the ``parts`` that :func:`walk` gave."""
    terms: dict[int, float] = {}  # the coefficients in one entry of each part
    for part in reversed(parts):
        size = max(1, math.prod(part.shape))
        if type(part) is cp.MulExpression:
            merged = [math.prod(part.args[0].shape[-1:])] * 2
        else:  # a sum merges the entries of its argument, but a slice only picks among them
            is_slice = isinstance(part, index | special_index)
            merged = [1 if is_slice else max(1, arg.size / size) for arg in part.args]
        inner = zip(merged, part.args, strict=True)
        below = sum(n * terms.get(id(arg), 0) for n, arg in inner)
        terms[id(part)] = 1 if isinstance(part, cp.Variable) else below
    return sum(math.prod(part.shape) * max(1, terms[id(part)]) for part in parts)


def inner_variables(problem: cp.Problem) -> set[int]:
    """The ids of the variables that belong to a ``partial_optimize`` alone."""
    inner = (part for part in walk(problem) if isinstance(part, PartialProblem))
    kept = {part: {v.id for v in part.dont_opt_vars} for part in inner}
    return {v.id for part, outer in kept.items() for v in part.variables() if v.id not in outer}


def require_values(problem: cp.Problem, where: str = "The problem") -> None:
    for parameter in problem.parameters():
        if parameter.value is None:
            raise CaseError(f"{where} has the parameter {parameter.name()}, which has no value.")


def _atoms_not_affine(parts: list[Any]) -> list[cp.Expression]:
    atoms = (part for part in parts if part.args and isinstance(part, cp.Expression))
    return [atom for atom in atoms if not isinstance(atom, AffAtom)]


def has_curved_constant(parts: list[Any]) -> bool:
    """Whether one of the ``parts`` has no variable and is not affine, such as exp(parameter)."""
    return any(atom.is_constant() for atom in _atoms_not_affine(parts))


def needs_helper_variables(parts: list[Any]) -> bool:
    """Whether one of the ``parts`` is an atom such as abs, for which CVXPY adds a variable."""
    return bool(_atoms_not_affine(parts))


def curved_parts(problem: cp.Problem) -> str:
    """The names of the atoms, constraints and variables whose kind is not piecewise linear."""
    names = []
    for part in walk(problem):
        kind = type(part).__name__
        if isinstance(part, cp.Constraint):
            if type(part) not in _LINEAR_CONSTRAINTS:
                names.append(f"a {kind} constraint")
        elif not (isinstance(part, _LINEAR) or part.is_constant()):
            if type(part) not in PIECEWISE_LINEAR or part.args[0].is_complex():
                names.append(kind.removesuffix("Approx").lower())
    for variable in problem.variables():
        names += [f"a {key} variable" for key in ("PSD", "NSD") if variable.attributes[key]]
    return ", ".join(dict.fromkeys(names))


def products_of_variables(part: Any) -> Iterator[cp.Expression]:
    """The terms of an objective or a constraint that multiply or divide by a variable."""
    for term in part.args:
        if isinstance(term, cp.Expression) and not term.is_dcp():
            yield from products_of_variables(term)
            varies = [bool(factor.variables()) for factor in term.args]
            is_product = isinstance(term, cp.MulExpression) and all(varies)
            if is_product or (isinstance(term, DivExpression) and varies[1]):
                yield term
