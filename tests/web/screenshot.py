"""Retake the README's picture: python -m tests.web.screenshot"""

import tempfile
from pathlib import Path

from tests.server import running_server
from tests.web.browser import DESKTOP, chromium, settle

PICTURE = Path(__file__).parents[2] / "docs/images/page.png"


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder) as url,
        chromium() as browser,
    ):
        page = browser.new_page(viewport=DESKTOP)
        page.goto(url)
        settle(page)
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
