"""Check the files in book/slides against their chapters. This runs no notebook."""

import argparse
import sys

from tools.publish.slides import folder, moving
from tools.site.outputs import BuildError


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("python -m tools.publish.slides", description=__doc__)
    parser.add_argument(
        "--move",
        action="store_true",
        help="first move any slides in the cells' metadata to book/slides, overwriting no file",
    )
    try:
        if parser.parse_args(arguments).move:
            for notebook, file in folder.files().items():
                if target := moving.move(notebook, file):
                    print(f"The slides of {folder.short(notebook)} are in {folder.short(target)}.")
        decks = folder.decks().values()
    except (BuildError, OSError) as error:
        sys.exit(str(error))
    print(f"All {sum(len(deck.slides) for deck in decks)} slides fit their chapters.")


if __name__ == "__main__":
    main(sys.argv[1:])
