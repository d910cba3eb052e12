"""Each chapter's one name: the prefix of its checks, as "risk" in ``check("risk.tail", ...)``.

The chapter's keys, slides and homework are in the files of that name, in book/keys, book/slides
and book/homework.
"""

import re
from pathlib import Path

from tools.editions import NOTEBOOKS, read

_CHECK = re.compile(r"""\bcheck\(\s*["'](\w+)\.\w+["']""")


def name(notebook: Path) -> str | None:
    """A notebook that checks nothing, such as the front page, has no name."""
    code = (cell.source for cell in read(notebook).cells if cell.cell_type == "code")
    prefixes = sorted({prefix for source in code for prefix in _CHECK.findall(source)})
    if len(prefixes) > 1:
        raise ValueError(
            f"{notebook.name} has checks with the prefixes {' and '.join(prefixes)}. "
            "A chapter has one name, so give all its checks the same prefix."
        )
    return prefixes[0] if prefixes else None


def by_name() -> dict[str, Path]:
    """The chapters' notebooks, in the order of their numbers."""
    found: dict[str, Path] = {}
    for notebook in NOTEBOOKS:
        if (own := name(notebook)) in found:
            raise ValueError(
                f"{found[own].name} and {notebook.name} both have checks with the prefix {own}. "
                "Give each chapter a name of its own."
            )
        if own:
            found[own] = notebook
    return found
