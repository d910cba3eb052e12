"""Running a notebook in such a way that a hidden cell can fail, and cost it nothing."""

import ast
import copy
import textwrap
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from nbformat import NotebookNode

from tools import kernel
from tools.claims import in_kernel
from tools.editions import tags

#: The line of a failure that belongs to no one statement.
WHOLE_CELL = 0


class Failure(NamedTuple):
    """As a run finds it. ``cell`` counts only code cells, so a change of prose leaves it true."""

    cell: int
    line: int
    cause: str


class Claim(NamedTuple):
    """A statement of a hidden cell or an assertion of a solution, and where its author finds it."""

    page: str
    cell: int
    line: int
    place: str
    text: str


class FailedClaim(NamedTuple):
    claim: Claim
    cause: str

    def __str__(self) -> str:
        return f"{self.claim.place}:\n{textwrap.indent(self.claim.text, '    ')}\n{self.cause}"


def listing(failed: Sequence[FailedClaim]) -> str:
    count = "1 claim" if len(failed) == 1 else f"{len(failed)} claims"
    return "\n\n".join([f"{count} of the text did not hold.", *map(str, failed)])


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def is_hidden(cell: NotebookNode) -> bool:
    return "remove-cell" in tags(cell)


def statements(cell: NotebookNode) -> dict[int, ast.stmt]:
    """By line, what can fail by itself: each outermost statement, and each assertion in one."""
    try:
        module = ast.parse(cell.source)
    except SyntaxError:  # it may be IPython's own syntax, so the kernel is left to judge the cell
        return {}
    inner = [node for node in ast.walk(module) if isinstance(node, ast.Assert)]
    return dict(sorted({node.lineno: node for node in module.body + inner}.items()))


def assertions(cell: NotebookNode) -> dict[int, ast.stmt]:
    """By line, the cell's claims. In a cell that the reader runs, an assertion is ordinary code."""
    if not (is_hidden(cell) or "solution" in cell.metadata):
        return {}
    return {line: each for line, each in statements(cell).items() if isinstance(each, ast.Assert)}


def is_verdict(cell: NotebookNode) -> bool:
    """Whether this is the hidden cell that insists that the solution before it is right."""
    return is_hidden(cell) and "solution" in cell.metadata


def run(
    notebook: NotebookNode, environment: Mapping[str, str], stop: threading.Event | None = None
) -> Iterator[Failure]:
    """Fill in the outputs of the visible cells, and yield each claim that fails, once.

    A visible cell that fails raises :class:`kernel.CellFailed`, after the failures before it.
    """
    cells = code_cells(notebook)
    causes: dict[tuple[int, int], str] = {}
    left_out: set[int] = set()
    while True:
        trial = _prepared(notebook, left_out)
        ran, fatal = code_cells(trial), None
        try:
            kernel.run(trial, environment, stop)
        except kernel.CellFailed as error:
            fatal, at = error, [cell.id for cell in ran].index(error.cell.id)
        for failure in _failures(ran):
            causes.setdefault((failure.cell, failure.line), failure.cause)
        if not fatal or not is_hidden(cells[at]):
            break
        # The hidden cell hung or killed its kernel, so the notebook runs again without it.
        causes[at, WHOLE_CELL] = str(fatal)
        left_out.add(at)

    yield from (Failure(*where, cause) for where, cause in sorted(causes.items()))
    if fatal:
        raise kernel.CellFailed(cells[at], str(fatal))
    notebook.metadata.language_info = trial.metadata.language_info
    for cell, result in zip(cells, ran, strict=True):
        shown = [out for out in result.outputs if in_kernel.FAILURE not in out.get("data", {})]
        cell.outputs = [] if is_hidden(cell) else shown
    for number, _ in causes:
        if is_verdict(cells[number]):
            _drop_verdict(cells[number - 1])


def _prepared(notebook: NotebookNode, left_out: set[int]) -> NotebookNode:
    trial = copy.deepcopy(notebook)
    for number, cell in enumerate(code_cells(trial)):
        cell.outputs = []
        if number in left_out:
            cell.source = ""
        elif is_hidden(cell):
            cell.metadata.tags = sorted({*tags(cell), *kernel.MAY_FAIL})
            if statements(cell):
                cell.source = f"{in_kernel.IMPORT}.execute({cell.source!r}, {number}, globals())"
        elif assertions(cell):
            cell.source = in_kernel.watched(cell.source, number)
    return trial


def _failures(cells: list[NotebookNode]) -> Iterator[Failure]:
    for number, cell in enumerate(cells):
        for output in cell.outputs:
            if report := output.get("data", {}).get(in_kernel.FAILURE):
                yield Failure(**report)
        if is_hidden(cell) and (cause := kernel.fault(cell)):
            yield Failure(number, WHOLE_CELL, cause)


def _drop_verdict(solution: NotebookNode) -> None:
    """A page must not show a worked solution being told that it is wrong."""
    solution.outputs = [out for out in solution.outputs if out.output_type != "execute_result"]
