"""Runs in a notebook's kernel. It executes a hidden cell so that no failure hides the next."""

import ast
import contextlib
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

#: The type of the output that reports a failure.
FAILURE = "application/x-failed-claim+json"

#: The cell and the line of each statement that is running, with the innermost last.
_running: list[tuple[int, int]] = []


def execute(source: str, cell: int, names: dict[str, Any]) -> None:
    """Run each statement among the notebook's names, and report each error and each warning."""
    names["__claim__"] = _watching
    for statement in ast.parse(source).body:
        module = ast.Module([_WatchAssertions(cell).visit(statement)], type_ignores=[])
        usual, warnings.showwarning = warnings.showwarning, _report_warning
        try:
            with _watching(cell, statement.lineno):
                exec(compile(ast.fix_missing_locations(module), "<hidden cell>", "exec"), names)
        finally:
            warnings.showwarning = usual


class _WatchAssertions(ast.NodeTransformer):
    """Puts each assertion in a ``with`` of its own, so that a loop goes on after one has failed."""

    def __init__(self, cell: int) -> None:
        self.cell, self.may_be_expected = cell, False

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        call = f"__claim__({self.cell}, {node.lineno}, {self.may_be_expected})"
        watcher = ast.withitem(ast.parse(call, mode="eval").body)
        return ast.copy_location(ast.With([watcher], [node]), node)

    def visit_Try(self, node: ast.AST) -> ast.AST:
        """In a ``try`` or a ``with``, an error may be what the author is waiting for."""
        outside, self.may_be_expected = self.may_be_expected, True
        self.generic_visit(node)
        self.may_be_expected = outside
        return node

    visit_With = visit_Try


@contextlib.contextmanager
def _watching(cell: int, line: int, may_be_expected: bool = False) -> Iterator[None]:
    _running.append((cell, line))
    try:
        yield
    except Exception as error:
        if may_be_expected and not isinstance(error, AssertionError):
            raise
        _report("".join(traceback.format_exception_only(error)).strip())
    finally:
        _running.pop()


def _report_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    _report(f"{category.__name__}: {message}")


def _report(cause: str) -> None:
    from IPython.display import display  # here, since the build itself needs no IPython

    cell, line = _running[-1]
    display({FAILURE: {"cell": cell, "line": line, "cause": cause}}, raw=True)
