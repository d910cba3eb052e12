"""The notebooks that a reader can get from the built site."""

import functools
import html
import re
import zipfile
from pathlib import Path
from urllib.parse import unquote, urljoin

import nbformat
import pytest
import yaml
from markdown_it import MarkdownIt

from tools import ROOT
from tools.editions import NOTEBOOKS, read, tags

pytestmark = pytest.mark.book

ADDRESS = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))["html"]["baseurl"]
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def prose(notebook):
    cells = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return "".join(map(MarkdownIt().render, cells))


def links(notebook):
    """Where each link leads, whether it has its address or is waiting for the site's."""
    found = re.findall(r'<(?:a href|cite data-page)="([^"]*)"', prose(notebook))
    return [unquote(html.unescape(link)) for link in found]


@functools.cache
def anchors(page):
    return {"", *re.findall(r' id="([^"]*)"', page.read_text("utf-8"))}


def test_no_notebook_in_the_site_has_a_hidden_cell(site):
    found = list(site.rglob("*.ipynb"))
    assert len(found) >= len(NOTEBOOKS)
    for path in found:
        cells = read(path).cells
        assert not [c for c in cells if "remove-cell" in tags(c)], path


def test_no_homework_is_on_the_site_or_in_any_archive_there(site):
    names = [path.relative_to(site).as_posix() for path in site.rglob("*")]
    for archive in [*site.rglob("farm*.whl"), *site.rglob("farm*.zip")]:
        names += zipfile.ZipFile(archive).namelist()
    assert "farmbook/keys/risk.py" in names
    assert [name for name in names if "homework" in name] == []


@every_notebook
def test_a_download_has_every_other_cell_and_its_code_unchanged(site, path):
    download = read(site / "_sources" / path.relative_to(ROOT))
    nbformat.validate(download)
    shown = [cell for cell in read(path).cells if "remove-cell" not in tags(cell)]
    for ours, hers in zip(shown, download.cells, strict=True):
        assert (ours.id, tags(ours)) == (hers.id, tags(hers))
        assert ours.source == hers.source or (ours.cell_type == "markdown" and "](" in ours.source)


@every_notebook
def test_each_link_of_a_download_finds_its_page_and_heading(site, path):
    download = read(site / "_sources" / path.relative_to(ROOT))
    assert re.findall(r'<a href="(?!https?://|mailto:|#)[^"]*"', prose(download)) == []
    for written, link in zip(links(read(path)), links(download), strict=True):
        page, _, anchor = link.removeprefix(ADDRESS).lstrip("/").partition("#")
        if re.match("https?://|mailto:", written):
            assert link == written
        elif page:
            assert Path(page).stem == Path(written.partition("#")[0]).stem
            assert anchor in anchors(site / page), link
        else:
            titles = re.findall(r"(?m)^#+ (.*)", "\n".join(c.source for c in download.cells))
            assert anchor in [title.replace(" ", "-") for title in titles]


@pytest.mark.parametrize("button", [".farm-launch a[download]", ".btn-download-source-button"])
def test_a_click_saves_a_notebook_whose_links_lead_to_the_site(visit, site, button):
    page, faults = visit("notebooks/06-decomposition")
    with page.expect_download() as saved:
        page.locator(button).first.dispatch_event("click")
    assert saved.value.suggested_filename == "06-decomposition.ipynb"
    download = read(saved.value.path())
    nbformat.validate(download)
    home = (ADDRESS or urljoin(page.url, "..")).rstrip("/")
    marked = links(read(site / "_sources" / "notebooks" / "06-decomposition.ipynb"))
    assert links(download) == [urljoin(f"{home}/", x) if x[0] != "#" else x for x in marked]
    assert f"{home}/notebooks/05-full-model.html" in links(download)
    assert "<cite" not in prose(download) and faults == []
