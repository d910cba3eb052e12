"""Where Pyodide's files come from. A server on loopback stands in for its distribution."""

import gzip
import hashlib
import http.server
import os
import socket
import subprocess
import sys
import threading
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from tools.publish.lite import download, pyodide
from tools.site.outputs import BuildError

FILES = {"first.mjs": b"small", "second.wasm": bytes(range(256)) * 200}


def whole(handler, data, **headers):
    handler.send_response(200)
    for name, value in ({"Content-Length": len(data)} | headers).items():
        handler.send_header(name, value)
    handler.end_headers()
    handler.wfile.write(data)


def compressed(handler, data):
    whole(handler, gzip.compress(data), **{"Content-Encoding": "gzip"})


def changed(handler, data):
    whole(handler, data[::-1])


def cut_short(handler, data):
    whole(handler, data[:20_000], **{"Content-Length": len(data)})


def forbidden(handler, data):
    handler.send_error(403)


def silent(handler, data):
    handler.server.over.wait()


def stalled(handler, data):
    cut_short(handler, data)
    handler.server.over.wait()


def dripping(handler, data):
    """It sends headers without end, too often for a socket's timeout."""
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nPadding: ")
    while not handler.server.over.wait(0.05):
        handler.wfile.write(b"x")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The distribution. Set ``send`` to choose how it sends the second file."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            name = self.path.rpartition("/")[2]
            (server.send if name == "second.wasm" else whole)(self, FILES[name])

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.send, server.over = [], whole, threading.Event()
    server.address = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in FILES.items()}
    monkeypatch.setattr(pyodide, "DIGESTS", digests)
    monkeypatch.setattr(pyodide, "KEPT", tmp_path / "kept")
    monkeypatch.setattr(pyodide, "DISTRIBUTION", f"{server.address}/full")
    monkeypatch.setenv("PYODIDE_SOURCE", "official")
    monkeypatch.setenv("no_proxy", "*")
    yield server
    server.over.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def wheel(monkeypatch):
    """A stand-in for pip, which gives a wheel that holds ``files`` and counts its downloads."""
    wheel = SimpleNamespace(files=FILES, downloads=0)

    def pip(command, **_):
        wheel.downloads += 1
        with zipfile.ZipFile(f"{command[command.index('--dest') + 1]}/carrier.whl", "w") as archive:
            for name, data in wheel.files.items():
                archive.writestr(f"{pyodide.PINS['carrier']['folder']}/{name}", data)
        return SimpleNamespace(returncode=0)

    monkeypatch.setattr(subprocess, "run", pip)
    return wheel


def kept():
    return {path.name: path.read_bytes() for path in pyodide.KEPT.glob("*")}


@pytest.mark.parametrize("send", [whole, compressed])
def test_the_distribution_comes_first_and_is_asked_only_once(server, wheel, monkeypatch, send):
    monkeypatch.delenv("PYODIDE_SOURCE")
    server.send = send
    assert pyodide.files() == pyodide.files() == kept() == FILES
    assert server.asked == ["/full/first.mjs", "/full/second.wasm"] and not wheel.downloads


def test_a_mirror_takes_its_place(server, wheel, monkeypatch):
    monkeypatch.setenv("PYODIDE_SOURCE", f"{server.address}/mirror/")
    assert pyodide.files() == FILES
    assert server.asked == ["/mirror/first.mjs", "/mirror/second.wasm"] and not wheel.downloads


def test_the_setting_can_say_not_to_try(server, wheel, monkeypatch, capsys):
    monkeypatch.setenv("PYODIDE_SOURCE", "wheel")
    assert pyodide.files() == FILES and server.asked == []
    assert "unrelated wheel" in capsys.readouterr().out


def test_a_mistyped_setting_is_named_and_nothing_is_tried(server, wheel, monkeypatch):
    monkeypatch.setenv("PYODIDE_SOURCE", "weel")
    with pytest.raises(BuildError, match="PYODIDE_SOURCE is 'weel'"):
        pyodide.files()
    assert server.asked == [] and not wheel.downloads


@pytest.mark.parametrize("send", [forbidden, cut_short, silent, stalled, dripping])
def test_out_of_reach_it_takes_the_wheel_and_says_so(server, wheel, monkeypatch, capsys, send):
    monkeypatch.setattr(download, "PATIENCE", 0.3)
    server.send = send
    assert pyodide.files() == kept() == FILES and wheel.downloads == 1
    said = capsys.readouterr().out
    assert "could not be reached" in said and "unrelated wheel" in said


def test_a_lookup_that_hangs_holds_up_neither_the_download_nor_pythons_exit(server):
    program = f"""
import socket, threading, download
socket.getaddrinfo = lambda *_: threading.Event().wait()
download.PATIENCE = 0.1
download.fetch("{server.address}/first.mjs")
"""
    command = [sys.executable, "-c", program]
    folder = Path(download.__file__).parent  # to import its package would take seconds
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert "Unreachable" in done.stderr and "kept us waiting" in done.stderr


def test_a_lookup_that_fails_leads_to_the_wheel(server, wheel, monkeypatch, capsys):
    def unknown(*_):
        raise socket.gaierror("no such name")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    assert pyodide.files() == FILES and wheel.downloads == 1
    assert "no such name" in capsys.readouterr().out


def test_a_wrong_digest_is_an_error_and_not_a_reason_to_take_the_wheel(server, wheel):
    server.send = changed
    with pytest.raises(BuildError, match=f"second.wasm in {server.address}.*SHA-256 differs"):
        pyodide.files()
    assert not wheel.downloads and kept() == {}


def test_a_broken_download_and_a_wrong_wheel_leave_nothing_behind(server, wheel):
    server.send, wheel.files = cut_short, FILES | {"second.wasm": b"other"}
    with pytest.raises(BuildError, match="second.wasm .*SHA-256 differs"):
        pyodide.files()
    assert kept() == {}


def test_a_damaged_copy_is_replaced_with_a_word(server, wheel, capsys):
    pyodide.files()
    assert "damaged" not in capsys.readouterr().out
    (pyodide.KEPT / "second.wasm").write_bytes(b"half")
    assert pyodide.files() == kept() == FILES
    assert "damaged" in capsys.readouterr().out


def test_every_test_is_kept_from_the_real_distribution():
    assert os.environ["PYODIDE_SOURCE"] == "wheel"


def test_the_address_is_the_one_that_jupyterlite_gives_for_pyodide():
    theirs = pytest.importorskip("jupyterlite_pyodide_kernel.constants")
    address = theirs.PYODIDE_CDN_URL.replace(theirs.PYODIDE_VERSION, pyodide.PINS["version"])
    assert pyodide.DISTRIBUTION == address
