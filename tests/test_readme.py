"""The README's call gives the README's reply, and the manual's links lead somewhere."""

import json
import re
from pathlib import Path

import pytest

from tests.server import app_client

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_call_gives_the_reply_shown(tmp_path):
    readme = PAGES[0].read_text(encoding="utf-8")
    body, shown = re.search(r"-d '(.*?)'\n```\n```json\n(.*?)```", readme, re.S).groups()
    with app_client(tmp_path) as client:
        assert client.post("/forecast", json=json.loads(body)).json() == json.loads(shown)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
