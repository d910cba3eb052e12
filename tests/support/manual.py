"""The examples on the manual's pages."""

import doctest
import re

from tools import ROOT
from tools.editions import read


def markdown(page):
    if not page.endswith(".ipynb"):
        return (ROOT / page).read_text("utf-8")
    return "\n".join(c.source for c in read(ROOT / page).cells if c.cell_type == "markdown")


def fences(page, language):
    return re.findall(rf"```{language}\n(.*?)```", markdown(page), re.S)


def run(page):
    """Run a page's examples, which must print what they show, and give the names that they made."""
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(fences(page, "pycon")), {}, page, page, 0
    )
    result = doctest.DocTestRunner(verbose=False).run(examples, clear_globs=False)
    assert result.attempted and not result.failed
    return examples.globs
