"""One of each thing that is stored, for the tests that must find them all again."""

from urllib.parse import quote

from tests.api.support import answer, ended, wave

NAME = "Київ 北京 😷 \\u0041"
MONITOR = "грип " * 19 + "\\x41"


def store_things(client, jobs=True):
    """Returns the paths that read them. Without `jobs` running, the job is left waiting."""
    body = {"series": wave(NAME), "model": "baseline"}
    fit = answer(client.post("/fit/baseline", json=body), 201)["id"]
    answer(client.put(monitor := f"/monitors/{quote(MONITOR)}", json=body), 201)
    job = answer(client.post("/jobs", json=body), 202)
    paths = ["/fits", f"/fits/{fit}", f"/forecast?fit_id={fit}", "/jobs", "/monitors", monitor]
    paths += [f"/forecast?monitor={quote(MONITOR)}", f"{monitor}/series"]
    return [*paths, ended(client, job)["result_url"]] if jobs else paths


def read_things(client, paths):
    return {path: client.get(path).raise_for_status().content for path in paths}
