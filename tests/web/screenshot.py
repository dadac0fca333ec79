"""Retake the README's picture, of made-up regions: python -m tests.web.screenshot"""

import tempfile
from pathlib import Path

import numpy as np

from tests.server import running_server
from tests.web.browser import DESKTOP, chromium, settle, upload
from tests.web.tables import as_text

PICTURE = Path(__file__).parents[2] / "docs/images/page.png"
# Each region's population, the weeks by which its last wave is early, and that wave's size.
REGIONS = {
    "Capital": (2_400_000, 1, 1.0),
    "Coast": (900_000, 2, 1.9),
    "Highlands": (300_000, -2, 0.9),
    "Islands": (120_000, 11, 0.6),
    "Lakes": (650_000, 0, 0.8),
    "Plains": (1_100_000, 5, 0.7),
    "Valley": (800_000, 10, 0.6),
}


def admissions():
    rng = np.random.default_rng(1)
    weeks = np.arange(-4 * 52 - 20, 1)
    dates = np.datetime64("2025-12-13") + 7 * weeks
    for region, (population, early, size) in REGIONS.items():
        waves = [(6 - early, size), *((5 - 52 * back, 1.0) for back in range(1, 5))]
        rate = 0.4 + sum(9 * s * np.exp(-0.5 * ((weeks - top) / 5.5) ** 2) for top, s in waves)
        counts = rng.poisson(rate * population / 1e5 * rng.lognormal(0, 0.05, len(weeks)))
        yield from ((region, population, *row) for row in zip(dates, counts, strict=True))


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder) as url,
        chromium() as browser,
    ):
        page = browser.new_page(viewport=DESKTOP)
        page.goto(url)
        settle(page)
        table = as_text(("region", "population", "date", "new_admissions"), admissions())
        upload(page, table, "made-up-regions.csv")
        settle(page)
        page.mouse.move(0, 0)
        page.screenshot(path=PICTURE, animations="disabled")


if __name__ == "__main__":
    main()
