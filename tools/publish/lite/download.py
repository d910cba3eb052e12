"""Downloading a file from a server that may be out of reach, without waiting long to learn that."""

import queue
import threading

import requests

#: The seconds that we wait for each piece of a file.
PATIENCE = 5.0
_PIECE_BYTES = 16_384


class Unreachable(Exception):
    """The server did not send the whole file. The message says why."""


def fetch(address: str) -> bytes:
    """The file at this address, however long it takes, so long as it keeps coming.

    A socket's timeout covers neither the lookup of a name nor a server that sends a byte now and
    then. So another thread does the waiting, and Python can exit while that thread still hangs.
    """
    arrivals: queue.SimpleQueue[bytes | Exception | None] = queue.SimpleQueue()

    def receive() -> None:
        try:
            with requests.get(address, stream=True, timeout=2 * PATIENCE) as response:
                response.raise_for_status()
                for piece in response.iter_content(_PIECE_BYTES):
                    arrivals.put(piece)
        except Exception as error:
            arrivals.put(error)
        else:
            arrivals.put(None)

    threading.Thread(target=receive, daemon=True).start()
    pieces = []
    try:
        while isinstance(arrival := arrivals.get(timeout=PATIENCE), bytes):
            pieces.append(arrival)
    except queue.Empty:
        raise Unreachable(f"{address} kept us waiting for {PATIENCE:g} seconds") from None
    if arrival is not None:
        raise Unreachable(str(arrival)) from arrival
    return b"".join(pieces)
