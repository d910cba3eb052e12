"""Execute the notebooks that have changed, and build the site in _build/html."""

import argparse
import sys
import time

from tools.claims.running import listing
from tools.site.build import SITE, build
from tools.site.outputs import BuildError


def build_or_exit(clean: bool = False) -> bool:
    """Whether every claim holds. The site is whole even if some do not, and they are listed."""
    start = time.monotonic()
    try:
        failed = build(clean)
    except BuildError as error:
        sys.exit(f"\nThe book did not build.\n\n{str(error).rstrip()}")
    except KeyboardInterrupt:
        print("\nStopped. The next build keeps the notebooks that finished.", file=sys.stderr)
        sys.exit(130)
    print(f"The site is at {SITE / 'index.html'} ({time.monotonic() - start:.0f} s).", flush=True)
    if failed:
        print(f"\nThe site is whole, but {listing(failed)}\n", file=sys.stderr, flush=True)
    return not failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python tasks.py book", description=__doc__)
    parser.add_argument("--clean", action="store_true", help="keep nothing of earlier builds")
    sys.exit(0 if build_or_exit(parser.parse_args().clean) else 1)
