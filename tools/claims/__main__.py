"""Check the notebooks' claims under an older processor's arithmetic. This writes no file."""

import argparse
import sys
import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tools.claims import arithmetic, undrawn
from tools.site import build
from tools.site.outputs import BuildError, Chapter


def faults(chapter: Chapter, variables: Mapping[str, str], stop: threading.Event) -> list[str]:
    found, start = [], time.monotonic()
    try:
        for failure in chapter.run({**variables, "PYTHONSTARTUP": undrawn.__file__}, stop):
            found.append(str(chapter.described(failure)))
    except BuildError as error:
        found.append(f"{str(error).rstrip()}\nThe notebook was not run beyond this point.")
    seconds = time.monotonic() - start
    print(f"  {chapter.path.stem:<28}{seconds:4.0f} s  {len(found) or 'none'} failed", flush=True)
    return found


def recheck(paths: list[Path]) -> list[str]:
    variables = arithmetic.older()
    for library, changed in arithmetic.changes(variables).items():
        print(f"The arithmetic of {library} {'has changed' if changed else 'is as usual'}.")
    print("Running with", *(f'{name}="{value}"' for name, value in variables.items()), flush=True)
    chapters = [Chapter(path, engine="") for path in paths]  # nothing is filed under it
    stop = threading.Event()
    with ThreadPoolExecutor(build.cores()) as pool:
        longest_first = sorted(chapters, key=lambda chapter: chapter.seconds, reverse=True)
        runs = {each: pool.submit(faults, each, variables, stop) for each in longest_first}
        try:
            for run in as_completed(runs.values()):
                run.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return [fault for chapter in chapters for fault in runs[chapter].result()]


def main() -> None:
    parser = argparse.ArgumentParser("python tasks.py recheck", description=__doc__)
    parser.add_argument("names", nargs="*", help="how their names start, as 03; default: all")
    names, paths = parser.parse_args().names, build.notebooks()
    if unknown := [name for name in names if not any(p.name.startswith(name) for p in paths)]:
        parser.error(f"no notebook's name starts with {unknown[0]!r}")
    if found := recheck([path for path in paths if path.name.startswith(tuple(names or [""]))]):
        sys.exit("\n\n".join([f"\nUnder the older arithmetic, {len(found)} failed.", *found]))
    print("Every claim holds under the older arithmetic.")


if __name__ == "__main__":
    try:
        main()
    except arithmetic.NothingOlder as reason:
        print(f"{reason} No notebook was run: `book` checks the claims under its own arithmetic.")
    except (arithmetic.NotImitated, BuildError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
