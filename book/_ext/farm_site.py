"""The Sphinx extension that makes the site self-contained and gives it the notebooks' outputs."""

import re
import shutil
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ConfigError

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from tools.site import answers, assets, downloads, links, markup, sources  # noqa: E402
from tools.site.outputs import Chapter, filed_outputs  # noqa: E402

WHEEL = f"farmlib-{version('farmlib')}-py3-none-any.whl"


def launch_links(docname: str, repository: str, branch: str) -> str:
    """The line under a chapter's title. Binder and Colab appear once there is a repository."""
    items = [
        answers.EDITIONS,
        f'<a href="../_sources/{docname}.ipynb" download>Download this notebook</a>',
        '<a href="../book/setup.html">How to run it</a>',
    ]
    if repository:
        match = re.fullmatch(r"https://github\.com/([\w.-]+/[\w.-]+?)(\.git)?/?", repository)
        if not match:
            raise ConfigError(
                f"repository.url in _config.yml is {repository!r}. "
                "Write https://github.com/OWNER/NAME, or leave it empty."
            )
        name, path = match[1], f"{docname}.ipynb"
        items += [
            f'<a href="https://mybinder.org/v2/gh/{name}/{branch}?labpath={path}">'
            "Open in Binder</a>",
            f'<a href="https://colab.research.google.com/github/{name}/blob/{branch}/{path}">'
            "Open in Colab</a> <small>In Colab, first run "
            f"<code>%pip install git+https://github.com/{name}@{branch}</code></small>",
        ]
    return f'<div class="farm-launch">{" ".join(items)}</div>'


def prepare_source(app: Sphinx, docname: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(docname))
    if path.suffix != ".ipynb":
        source[0] = source[0].replace("WHEEL_FILE", WHEEL)
        return
    notebook = Chapter(path, sources.fingerprint(sources.ENGINE)).with_outputs()
    theme = app.config.html_theme_options
    line = launch_links(docname, theme.get("repository_url") or "", theme["repository_branch"])
    if docname == app.config.root_doc:
        line = f'<div class="farm-launch">{answers.EDITIONS}</div>'
    title, _, rest = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\n{line}\n\n{rest}"
    answers.drop_dead_code(notebook)
    markup.write_outputs(notebook)
    source[0] = nbformat.writes(notebook)


def keep_tags(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx wraps a display of several lines in ``split``, where an equation's tag is an error."""
    for display in doctree.findall(nodes.math_block):
        if r"\tag" in display.astext() and not display["nowrap"]:
            display[:] = [nodes.Text(rf"\[{display.astext()}\]")]
            display["nowrap"] = True


def keep_stops(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """A browser would break a line between a formula and the comma or full stop that follows it."""
    for formula in list(doctree.findall(nodes.math)):
        at = formula.parent.index(formula)
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and (stop := re.match(r"[,.:;?)]+", after)):
            pair = nodes.inline("", "", formula.deepcopy(), nodes.Text(stop[0]))
            pair["classes"].append("farm-unbroken")
            formula.parent[at : at + 2] = [pair, nodes.Text(after[stop.end() :])]


def choose_scripts(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    # Thebe is unused, and its inline script is written twice, which is an error in the browser.
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body', '')}".lower()
    ]
    if doctree and any("farm-chart" in node.astext() for node in doctree.findall(nodes.raw)):
        app.add_js_file("vega-bundle.js", loading_method="defer")


def copy_assets(app: Sphinx) -> None:
    shutil.copytree(assets.folder(), Path(app.outdir, "_static"), dirs_exist_ok=True)
    Path(app.outdir, ".nojekyll").touch()  # or GitHub Pages drops the folders that start with "_"


def changed_pages(app: Sphinx, env: Any, *_: set[str]) -> list[str]:
    """Sphinx goes by a file's date, and so misses an edit that keeps it. This goes by content.

    A notebook's outputs count too, since a changed key changes them and not the notebook.
    """
    before = getattr(env, "farm_digests", {})
    paths = {name: Path(env.doc2path(name)) for name in env.found_docs}
    env.farm_digests = {
        name: sources.digest(path.read_bytes(), filed_outputs(path)) for name, path in paths.items()
    }
    return [name for name, digest in env.farm_digests.items() if before.get(name) != digest]


def note_outline(app: Sphinx, doctree: nodes.document) -> None:
    """Keep what other pages can show or link to: this page's headings, anchors and terms."""
    headings = [title.astext() for title in doctree.findall(nodes.title)]
    outlines = vars(app.env).setdefault("farm_outlines", {})
    outlines[app.env.docname] = (headings, sorted(doctree.ids), links.terms_in(doctree))


def pages_to_rewrite(app: Sphinx, env: Any) -> list[str]:
    """All of them if an outline has changed, since that can break a link on any other page."""
    before, env.farm_outlines_written = (
        vars(env).get("farm_outlines_written"),
        {**env.farm_outlines},
    )
    return [] if before == env.farm_outlines else list(env.found_docs)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", downloads.check_address)
    app.connect("builder-inited", copy_assets)
    app.connect("env-get-outdated", changed_pages)
    app.connect("doctree-read", links.add_anchors, priority=400)
    app.connect("doctree-read", note_outline)
    app.connect("doctree-resolved", links.add_links)
    app.connect("doctree-resolved", keep_stops)
    app.connect("env-updated", pages_to_rewrite)
    app.connect("source-read", prepare_source)
    app.connect("doctree-read", keep_tags)
    app.connect("html-page-context", choose_scripts, priority=900)
    app.connect("build-finished", downloads.write)
    return {"parallel_read_safe": True}
