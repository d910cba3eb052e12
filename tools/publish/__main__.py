"""Build the site in _build/html, with JupyterLite, slides and a PDF."""

import argparse
import sys
import time

from tools import users_path
from tools.publish.assembly import publish
from tools.publish.slides.folder import decks
from tools.site.__main__ import build_or_exit
from tools.site.outputs import BuildError

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python tasks.py publish", description=__doc__)
    parser.add_argument(
        "--pyodide",
        type=users_path,
        metavar="FOLDER",
        help="Pyodide's distribution, to save a download",
    )
    folder = parser.parse_args().pyodide
    try:
        decks()
    except BuildError as error:
        sys.exit(f"Nothing was built, because of these mistakes in the slides.\n\n{error}")
    build_or_exit()
    start = time.monotonic()
    try:
        publish(folder)
    except BuildError as error:
        sys.exit(f"\nThe editions were not made, and the site is as it was.\n\n{error}")
    except KeyboardInterrupt:
        sys.exit(130)
    print(f"It has its editions ({time.monotonic() - start:.0f} s). `serve` opens it.")
