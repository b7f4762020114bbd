"""One server and one browser for all browser tests. `visit` opens the page as a new visitor."""

import os

import pytest
from browser.driver import HOW_TO, Dashboard, find_browser, launch, serve

# Pages live for seconds, so optimising their code and collecting their garbage would not pay.
BRIEF = (
    "--js-flags=--no-turbofan --min-semi-space-size=64 --initial-old-space-size=512",
    "--enable-features=NetworkServiceInProcess2",
    "--in-process-gpu",
)


def pytest_collection_modifyitems(items):
    """A wait that times out on a busy machine gets one more try, which the summary lists."""
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.flaky(reruns=1, only_rerun=["TimeoutError"]))


@pytest.fixture(scope="session")
def browser():
    if find_browser() is None:
        (pytest.fail if os.environ.get("FESMC_REQUIRE_BROWSER") == "1" else pytest.skip)(HOW_TO)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield launch(playwright, *BRIEF)


@pytest.fixture(scope="session")
def server(browser):
    """The dashboard under plain `panel serve app`."""
    with serve() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Open a `Dashboard` with a link's query. Keywords go to Playwright's `new_context`.

    The test fails on a console error, a request to another host or a traceback on the server.
    """
    opened = []
    server.new_output()

    def open_page(query="", url=server.url, **context):
        opened.append(Dashboard(browser, url, **context))
        return opened[-1].open(query)

    yield open_page
    for dashboard in opened:
        dashboard.close()
    assert [problem for dashboard in opened for problem in dashboard.problems] == []
    output = server.new_output()
    assert "Traceback" not in output, output
