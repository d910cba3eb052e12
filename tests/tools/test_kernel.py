"""Starting a kernel, and calling off a notebook's run at each moment of the kernel's life."""

import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools import ROOT, kernel

PROGRAM = """
import asyncio, threading
from concurrent.futures import ThreadPoolExecutor
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from tools import kernel

stop, usual = threading.Event(), {moment}

async def called_off(*args, **options):
    stop.set()
    await asyncio.sleep(0.5)
    return await usual(*args, **options)

{moment} = called_off
notebook = new_notebook(cells=[new_code_cell({code!r})])
with ThreadPoolExecutor() as pool:
    print(repr(pool.submit(kernel.run, notebook, None, stop).exception()))
"""
LONG = "import time; time.sleep(250)"


@pytest.mark.parametrize(
    ("moment", "code"),
    [
        ("AsyncKernelManager.start_kernel", LONG),
        ("NotebookClient._async_poll_for_reply", LONG),
        ("AsyncKernelManager.shutdown_kernel", "pass"),
    ],
    ids=["as it starts", "in a cell", "as it ends"],
)
def test_a_run_that_is_called_off_ends_without_a_word(moment, code):
    command = [sys.executable, "-c", PROGRAM.format(moment=moment, code=code)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("Stopped()\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no socket files")
@pytest.mark.parametrize("name", ["long" * 30, "a b%s*", "ñ"], ids=["long", "odd", "accented"])
def test_a_kernel_takes_no_port_and_leaves_no_file_whatever_the_temporary_folder(monkeypatch, name):
    code = "import ipykernel\ninfo = ipykernel.get_connection_info(unpack=True)\n"
    notebook = new_notebook(cells=[new_code_cell(code + "print(info['transport'], info['ip'])")])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(Path(folder, name)))
        kernel.run(notebook)
        assert list(Path(folder, name).iterdir()) == []
    transport, _, path = notebook.cells[0].outputs[0].text.strip().partition(" ")
    assert transport == "ipc" and not Path(path).parent.exists()


# As on Windows. The first few kernels find that their shell's port has been taken.
LOSES_ITS_PORT = """
from jupyter_client.connect import LocalPortCache
from nbformat.v4 import new_code_cell, new_notebook
from tools import kernel

kernel._HAS_SOCKET_FILES, kernel.ATTEMPTS = False, 2
usual, ports = LocalPortCache.find_available_port, []

def find(cache, ip):
    is_lost = len(ports) % 5 == 0 and len(ports) // 5 < {losses}
    ports.append({port} if is_lost else usual(cache, ip))
    return ports[-1]

LocalPortCache.find_available_port = find
notebook = new_notebook(cells=[new_code_cell({code!r})])
try:
    kernel.run(notebook)
    print(len(ports) // 5, "started:", notebook.cells[0].outputs[0].text)
except (kernel.DidNotStart, kernel.CellFailed) as error:
    print(len(ports) // 5, "started:", repr(error))
"""


@pytest.mark.parametrize(
    ("losses", "code", "start", "words"),
    [
        (1, "print(6 * 7)", "2 started: 42", ""),
        (2, "print(6 * 7)", "2 started: DidNotStart", "ZMQError"),
        (0, "import os; os._exit(1)", "1 started: CellFailed", "The kernel died"),
    ],
    ids=["once", "every time", "not once a cell has started"],
)
def test_over_tcp_a_kernel_that_loses_its_port_is_started_again(losses, code, start, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        program = LOSES_ITS_PORT.format(losses=losses, port=taken.getsockname()[1], code=code)
        command = [sys.executable, "-c", program]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=200)
    assert done.stdout.startswith(start) and words in done.stdout and done.stderr == ""
