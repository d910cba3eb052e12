"""Runs in a notebook's kernel. It watches each claim, so that no failure hides the next."""

import ast
import contextlib
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

#: The type of the output that reports a failure.
FAILURE = "application/x-failed-claim+json"
#: An expression for this module, which adds no name to the notebook's.
IMPORT = f"__import__('importlib').import_module({__name__!r})"

#: The cell and the line of each statement that is running, with the innermost last.
_running: list[tuple[int, int]] = []


def execute(source: str, cell: int, names: dict[str, Any]) -> None:
    """Run each statement among the notebook's names, and report each error and each warning."""
    for statement in ast.parse(source).body:
        module = ast.Module([_WatchAssertions(cell).visit(statement)], type_ignores=[])
        usual, warnings.showwarning = warnings.showwarning, _report_warning
        try:
            with _watching(cell, statement.lineno):
                exec(compile(ast.fix_missing_locations(module), "<hidden cell>", "exec"), names)
        finally:
            warnings.showwarning = usual


def watched(source: str, cell: int) -> str:
    """A worked solution's code, changed to report a failed assertion and go on."""
    return ast.unparse(_WatchAssertions(cell, may_be_expected=True).visit(ast.parse(source)))


class _WatchAssertions(ast.NodeTransformer):
    """Puts each assertion in a ``with`` of its own, so that a loop goes on after one has failed."""

    def __init__(self, cell: int, may_be_expected: bool = False) -> None:
        self.cell, self.may_be_expected = cell, may_be_expected

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        call = f"{IMPORT}._watching({self.cell}, {node.lineno}, {self.may_be_expected})"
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
