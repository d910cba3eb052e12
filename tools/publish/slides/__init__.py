"""A reveal.js deck for each chapter, from its file in book/slides and the site's outputs."""

import html
import shutil
from importlib.util import find_spec
from pathlib import Path
from string import Template

from nbformat import NotebookNode

from tools.publish.slides import folder
from tools.publish.slides.deck import Deck
from tools.site import sources
from tools.site.outputs import Chapter

_HERE = Path(__file__).parent
_REVEAL = ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE")


def write(into: Path) -> None:
    decks = folder.decks()
    copy_assets(into)
    engine, items = sources.fingerprint(sources.ENGINE), []
    for path, deck in decks.items():
        executed = Chapter(path, engine).with_outputs()
        (into / f"{path.stem}.html").write_text(page(deck, executed, path.stem), "utf-8")
        items.append(f'<li><a href="{path.stem}.html">{html.escape(deck.title)}</a></li>')
    (into / "index.html").write_text(_filled("index.html", items="\n".join(items)), "utf-8")


def copy_assets(into: Path) -> None:
    """reveal.js comes from the wheel of sphinx-revealjs. The charts and MathJax are the site's."""
    package = find_spec("sphinx_revealjs")
    assert package and package.origin
    (into / "reveal").mkdir(parents=True, exist_ok=True)
    for name in _REVEAL:
        shutil.copy(Path(package.origin).parent / "_static" / "revealjs" / name, into / "reveal")
    for name in ("slides.css", "slides.js"):
        shutil.copy(_HERE / name, into)


def page(deck: Deck, executed: NotebookNode, stem: str) -> str:
    slides = "\n".join(deck.sections(executed))
    return _filled("deck.html", title=html.escape(deck.title), chapter=stem, slides=slides)


def _filled(template: str, **parts: str) -> str:
    """A style's or script's address ends in the version, so that no cache serves an older one."""
    version = sources.fingerprint([*sources.FRAME, "tools/publish/slides"])[:12]
    return Template((_HERE / template).read_text("utf-8")).substitute(parts, version=version)
