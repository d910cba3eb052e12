"""The notebooks that the site offers for download, with links that work far from the site.

Such a file has no neighbours, so a link in it must give a page's whole address. If _config.yml does
not give the site's, the link is left as its words, in a ``cite`` element that names the page.
downloads.js makes that a link as the reader downloads the file, since her browser has the address.
"""

import posixpath
import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote, unquote

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import ConfigError

from tools.editions import read, without

#: For each page, the anchor and the title of each heading, under the name that an author links to.
Headings = Mapping[str, Mapping[str, tuple[str, str]]]

_LINK = re.compile(
    r"\[(?P<words>(?:[^][]|\[[^][]*\])+)\]"
    r"\((?=[^)])(?:(?P<page>[\w./-]+)\.(?:md|ipynb))?(?:#(?P<heading>[^)\s]+))?\)"
)


def for_download(notebook: NotebookNode, page: str, site: str, headings: Headings) -> NotebookNode:
    def relink(link: re.Match[str]) -> str:
        words, heading = link["words"], unquote(link["heading"] or "")
        target = page
        if link["page"]:
            target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link["page"]))
        anchor, title = headings.get(target, {}).get(heading, (heading, ""))
        if target == page and title:  # Jupyter has its own way to name a heading
            return f"[{words}](#{quote(title.replace(' ', '-'))})"
        address = quote(f"{target}.html") + (f"#{quote(anchor)}" if anchor else "")
        if site:
            return f"[{words}]({site.rstrip('/')}/{address})"
        return f'<cite data-page="{address}">{words}</cite>'

    edition = without(notebook, "remove-cell")
    for cell in edition.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(relink, cell.source)
    return edition


def check_address(app: Sphinx) -> None:
    site = app.config.html_baseurl
    if site and not re.fullmatch(r"https?://[^\s()?#]+", site):
        raise ConfigError(
            f"html.baseurl in _config.yml is {site!r}. "
            "Write the site's whole address, from https:// on, or leave it empty."
        )


def write(app: Sphinx, error: Exception | None) -> None:
    """Replace the notebooks that Sphinx has copied into the site as their authors wrote them."""
    headings = {
        page: {name: (anchor, title) for name, (_, anchor, title) in about["myst_slugs"].items()}
        for page, about in app.env.metadata.items()
        if "myst_slugs" in about
    }
    for page in app.env.found_docs:
        copy = Path(app.outdir, "_sources", f"{page}.ipynb")
        if copy.exists() and error:
            copy.unlink()
        elif copy.exists():
            notebook = read(Path(app.env.doc2path(page)))
            nbformat.write(for_download(notebook, page, app.config.html_baseurl, headings), copy)
