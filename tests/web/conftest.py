import httpx
import pytest

from tests.server import running_server
from tests.web.browser import CHROMIUM, DESKTOP, chromium, settle


@pytest.fixture(scope="session")
def url(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("web")) as url:
        yield url


@pytest.fixture
def api(url):
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        yield client


# Not for the session: Playwright keeps an event loop running, which other tests would trip over.
@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("the browser tests need Chromium or Google Chrome on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails if the page logs an error or calls anything outside it."""
    # West of Greenwich, a date taken for local midnight would show as the day before.
    context = browser.new_context(viewport=DESKTOP, timezone_id="America/Los_Angeles")
    context.set_default_timeout(60_000)
    faults = []

    def open_page(root, path="", refusals=()):
        """`refusals` are the HTTP statuses that the test provokes, which Chromium logs."""

        def logged(message):
            expected = any(f"status of {status}" in message.text for status in refusals)
            if message.type in ("error", "warning") and not expected:
                faults.append(message.text)

        def requested(request):
            if not request.url.startswith((f"{root}/", "data:", "blob:")):
                faults.append(request.url)

        page = context.new_page()
        page.on("console", logged)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", requested)
        page.goto(f"{root}/{path}")
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def page(visit, url):
    """The page with its first forecast drawn."""
    page = visit(url, refusals=[422])
    settle(page)
    return page
