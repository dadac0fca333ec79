"""The page's files as they are served. These tests need no browser."""

import re

import pytest


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_loads_only_its_own_files_under_a_strict_policy(api, path):
    page = api.get(path)
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|http", policy)
    links = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
    assert len(links) >= 4
    assert not [link for link in links if link.startswith("/") or ":" in link]
    assert {api.get(f"/{link}").status_code for link in links} == {200}


def test_a_module_is_javascript_and_is_revalidated(api):
    module = api.get("/static/js/main.js")
    assert module.headers["content-type"].startswith("text/javascript")
    assert module.headers["cache-control"] == "no-cache"
    again = api.get("/static/js/main.js", headers={"If-None-Match": module.headers["etag"]})
    assert again.status_code == 304


@pytest.mark.parametrize("name", ["absent.js", "js", "%2e%2e/__init__.py", "%00", "a" * 300])
def test_anything_else_is_not_found(api, name):
    reply = api.get(f"/static/{name}")
    assert (reply.status_code, reply.json()["code"]) == (404, "not_found")
