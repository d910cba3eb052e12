"""Number each chapter's exercises in order, and rewrite the references to them.

Add, remove or move exercises, and leave every number as it is. Head a new exercise with a
placeholder, as in "### Exercise 11.new: its title", and cite it by that. Then run this.
"""

import argparse
import sys
from pathlib import Path

from tools import ROOT
from tools.renumber import files, plan


def renumber(root: Path, *, check: bool = False) -> None:
    texts = files.read(root)
    book = [passage for file, text in texts.items() for passage in files.passages(file, text)]
    numbers = plan.numbering(book)
    changes = plan.changes(book, numbers)
    if not changes:
        print(f"All {len(numbers)} exercises are in order, and every reference has its exercise.")
        return
    doubts = list(plan.doubts(book, numbers))
    if not check:
        try:
            files.write(root, plan.applied(texts, changes))
        except OSError as error:
            raise files.RenumberError(f"A file cannot be written: {error}") from None
    print(*changes, sep="\n")
    if doubts:
        print("\nThese are left alone. If one means an exercise, correct it by hand:")
        print(*doubts, sep="\n")
    if check:
        raise files.RenumberError("The exercises are out of order. Run `python tasks.py renumber`.")
    print("\nThe exercises are in order. Reload any changed file that is open in an editor.")


def main() -> None:
    parser = argparse.ArgumentParser("python tasks.py renumber", description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="change nothing, and fail if anything needs changing"
    )
    try:
        renumber(ROOT, check=parser.parse_args().check)
    except files.RenumberError as error:
        sys.exit(f"{error}\nNothing was changed.")


if __name__ == "__main__":
    main()
