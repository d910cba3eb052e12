import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

import farmlib as fl
from tools import browser as browsing
from tools.site import build as builder
from tools.site.serve import serve

CAN_PUBLISH = find_spec("jupyterlite_core") is not None
os.environ["PYODIDE_SOURCE"] = "wheel"  # no test, nor its subprocess, tries Pyodide's own server

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def tiny():
    return fl.load_case(Path(__file__).parent / "cases" / "tiny.toml")


@pytest.fixture(scope="session")
def failed_claims():
    """Builds the site, which executes every notebook, solutions and widget extremes too."""
    return builder.build()


@pytest.fixture(scope="session")
def site(failed_claims):
    """The built site. It is whole even if a claim has failed."""
    if CAN_PUBLISH:
        from tools.publish.assembly import publish

        publish()
    return builder.SITE


@pytest.fixture(scope="session")
def published(request):
    """The site with its editions."""
    if not CAN_PUBLISH:
        stop = pytest.fail if os.environ.get("REQUIRE_EDITIONS") else pytest.skip
        stop("The editions' packages are not installed. Run `python tasks.py publish` once.")
    return request.getfixturevalue("site")


@pytest.fixture(scope="module")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="module")
def browser(playwright):
    chromium = browsing.launch(playwright)
    if chromium is None:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(browsing.NO_BROWSER)
    yield chromium
    chromium.close()


@pytest.fixture(scope="module")
def visit(browser, site):
    """Opens a page of the site, and returns it with the list that collects its faults."""
    with serve(site) as address:

        def open_it(name, **options):
            for context in browser.contexts:
                context.close()
            faults = []
            return browsing.open_page(browser, f"{address}/{name}.html", faults, **options), faults

        yield open_it
