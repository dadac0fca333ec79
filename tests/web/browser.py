"""Headless Chromium, as installed on the machine."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
DESKTOP = {"width": 1360, "height": 900}
PHONE = {"width": 360, "height": 740}

expect.set_options(timeout=60_000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


def settle(page):
    """Wait until the tab in view shows a chart, and nothing is being worked on."""
    expect(page.locator(".output[aria-busy=false] .plot:visible").first).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def upload(page, text, name="counts.csv"):
    content = text if isinstance(text, bytes) else text.encode()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a file").click()
    with page.expect_response("**/series*"):
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})


def choose(page, **settings):
    """Open a place or set fields under Settings, one by one, as a user would."""
    for name, value in settings.items():
        if name == "place":
            page.locator("#overview").get_by_role("button", name=value, exact=True).click()
            continue
        field = page.locator(f"#settings [name={name}]")
        expect(field).to_be_enabled()
        for fold in field.locator("xpath=ancestor::details[not(@open)]/summary").all():
            fold.click()
        if name in ("target", "model", "period"):
            field.select_option(value)
        else:
            field.fill(str(value))
            field.blur()


def last_values(page):
    """What the first chart in view says of its last date, read by keyboard."""
    settle(page)
    page.locator(".plot:visible").first.press("End")
    return page.locator(".tip:visible").inner_text().splitlines()


def shown(page, layer, back=0):
    """A layer's value in the first chart in view, so many dates before its last."""
    last_values(page)
    for _ in range(back):
        page.keyboard.press("ArrowLeft")
    lines = page.locator(".tip:visible").inner_text().splitlines()
    return float(lines[lines.index(layer) + 1].replace(",", ""))


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name, exact=True).click()
    return started.value.path().read_bytes()


def run_curl(page, folder, **env):
    command = page.locator("pre").text_content()
    env = {"PATH": os.environ["PATH"], **env}
    ran = subprocess.run(["sh", "-c", command], cwd=folder, env=env, capture_output=True)
    return json.loads(ran.stdout)
