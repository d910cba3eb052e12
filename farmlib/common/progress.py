"""A progress bar for long work, or a few plain lines if the output goes to a log or a pipe."""

import contextlib
import io
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from farmlib.common.environment import building_site, in_browser

T = TypeVar("T")
QUIET_SECONDS, REDRAW_SECONDS = 2.0, 0.1


def progress(items: Iterable[T], label: str) -> Iterable[T]:
    """Go through the items, with a bar that appears after two seconds and leaves no trace."""
    return _bar(items, desc=label)


@contextlib.contextmanager
def status_line(label: str) -> Iterator[Callable[..., None]]:
    """The same for work of unknown length. It yields a function to call now and then, with news."""
    with _bar(desc=label, bar_format="{desc}: {elapsed}{postfix}", miniters=0) as bar:

        def tell(news: str = "") -> None:
            if news:
                bar.set_postfix_str(news, refresh=False)
            bar.update()

        yield tell


class _PlainLines(io.TextIOBase):
    """Takes a bar's drawings, and prints one whenever the time spent has tripled."""

    def __init__(self) -> None:
        self._start, self._due = time.monotonic(), 0.0

    def write(self, text: str) -> int:
        spent = time.monotonic() - self._start
        if text.strip() and spent >= self._due:
            print(text.strip(), file=sys.stderr, flush=True)
            self._due = 3 * spent
        return len(text)


def _bar(*items: Any, **look: Any) -> Any:
    from tqdm import tqdm

    if in_browser():
        tqdm.monitor_interval = 0  # its monitor is a thread
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") or in_browser():
        look["file"] = sys.stdout  # Jupyter paints stderr red
    elif not (sys.stderr and sys.stderr.isatty()):
        look |= {"file": _PlainLines(), "ncols": 0, "position": 0}
    look |= {"delay": QUIET_SECONDS, "mininterval": REDRAW_SECONDS}
    return tqdm(*items, leave=False, disable=building_site(), **look)
