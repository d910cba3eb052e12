"""Running one notebook in a new kernel and an empty folder."""

import asyncio
import contextlib
import logging
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping

from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from traitlets.config import Config

from tools import ROOT

CELL_SECONDS = 300
ATTEMPTS = 3
#: A cell with these tags may raise an error or give a warning. Either stays in its outputs.
MAY_FAIL = ("raises-exception", "gives-warning")

_HAS_SOCKET_FILES = sys.platform != "win32"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: nbclient logs each failure before it raises it, even one that the next attempt mends.
_NO_LOG = logging.Logger(__name__, logging.CRITICAL)


class CellFailed(Exception):
    """A cell raised an error, gave a warning, ran out of time or killed its kernel."""

    def __init__(self, cell: NotebookNode, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


class DidNotStart(Exception):
    """The kernel failed before it was given a cell."""


class Stopped(Exception):
    """The run was called off."""


def run(
    notebook: NotebookNode,
    environment: Mapping[str, str] | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Fill in the notebook's outputs. Whatever a cell writes to stderr counts as a warning.

    A kernel that fails before its first cell, as when it loses a TCP port, is started again.
    """
    # Kernels run side by side, so each keeps to one core. They import this checkout's farmlib.
    env = {**os.environ, **_ONE_THREAD, "PYTHONPATH": str(ROOT), **(environment or {})}
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with _transport() as transport:
                return _attempt(notebook, env, stop or threading.Event(), transport)
        except DidNotStart:
            if attempt == ATTEMPTS:
                raise


def fault(cell: NotebookNode) -> str:
    """The error in a cell's outputs, or else its warning, or else nothing."""
    for output in cell.outputs:
        if output.output_type == "error":
            return re.sub(r"\x1b\[[\d;]*m", "", "\n".join(output.traceback)).lstrip("-\n")
    return _warning(cell)


def _warning(cell: NotebookNode) -> str:
    words = "".join(output.text for output in cell.outputs if output.get("name") == "stderr")
    return words and f"It gave a warning:\n{words}"


@contextlib.contextmanager
def _transport() -> Iterator[dict[str, str]]:
    """Socket files in a folder of the kernel's own, or TCP where there can be none.

    A TCP port is chosen some time before the kernel binds it, and so another kernel can take it.
    """
    for parent in (tempfile.gettempdir(), "/tmp") if _HAS_SOCKET_FILES else ():
        with contextlib.ExitStack() as stack:
            try:
                folder = stack.enter_context(tempfile.TemporaryDirectory(dir=parent))
                # A socket's path may have about 100 bytes, and some file systems allow no socket.
                with socket.socket(socket.AF_UNIX) as trial:
                    trial.bind(os.path.join(folder, "trial").encode("ascii"))
            except (OSError, UnicodeError):
                continue
            yield {"transport": "ipc", "ip": os.path.join(folder, "k")}
            return
    yield {"transport": "tcp"}


def _attempt(
    notebook: NotebookNode, env: dict[str, str], stop: threading.Event, transport: dict[str, str]
) -> None:
    started: list[NotebookNode] = []

    def before(cell: NotebookNode, **_: object) -> None:
        if stop.is_set():
            raise Stopped
        started.append(cell)

    def after(cell: NotebookNode, **_: object) -> None:
        if _warning(cell) and not set(MAY_FAIL) <= set(cell.metadata.get("tags", ())):
            raise CellFailed(cell, _warning(cell))

    client = NotebookClient(
        notebook,
        config=Config(KernelManager={"transport_encryption": "auto", **transport}),
        log=_NO_LOG,
        timeout=CELL_SECONDS,
        startup_timeout=CELL_SECONDS,
        shutdown_kernel="immediate",
        record_timing=False,
        coalesce_streams=True,  # or a page would depend on how the kernel chunked its printing
        on_cell_execute=before,
        on_cell_executed=after,
    )

    async def start_and_execute() -> None:
        # If async_execute started it and failed, nbclient would raise again as Python exits.
        client.km = client.create_kernel_manager()
        streams = {"stdout": subprocess.DEVNULL, "stderr": log}
        await client.async_start_new_kernel(cwd=folder, env=env, **streams)
        await client.async_start_new_kernel_client()
        await client.async_execute()

    async def watch() -> None:
        work = asyncio.create_task(start_and_execute())
        while not (await asyncio.wait([work], timeout=0.2))[0]:
            # nbclient tidies up after a dead kernel, but not after being cancelled.
            if stop.is_set() and started and client.km and client.km.provisioner:
                await client.km.provisioner.kill()
        if stop.is_set():
            raise Stopped from work.exception()
        work.result()

    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as log,
    ):
        try:
            run_sync(watch)()
        except CellExecutionError:
            raise CellFailed(started[-1], fault(started[-1])) from None
        except CellTimeoutError:
            raise CellFailed(started[-1], f"It was still running after {CELL_SECONDS} s.") from None
        except RuntimeError as error:
            log.seek(0)
            last_words = log.read()[-2000:].decode(errors="replace")
            if not started:
                raise DidNotStart(f"{error}\n{last_words}".strip()) from None
            if isinstance(error, DeadKernelError):
                cause = f"The kernel died while running it.\n{last_words}".strip()
                raise CellFailed(started[-1], cause) from None
            raise
