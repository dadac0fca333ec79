"""Databases that earlier releases wrote still open, whole."""

import gzip
import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.api.support import answer, result_of
from tests.server import app_client
from tests.storage.make_released import DAYS, KEY, RELEASED, export, wards

FILES = sorted(RELEASED.glob("*.db.gz"))


@pytest.fixture(scope="module", params=FILES, ids=lambda file: file.name)
def released(request, tmp_path_factory):
    """A client of a copy, and the replies and results that the copy held before it was opened."""
    copy = tmp_path_factory.mktemp("released") / "epicurve.db"
    copy.write_bytes(gzip.decompress(request.param.read_bytes()))
    with closing(sqlite3.connect(copy)) as database:
        replies = dict(database.execute("SELECT id, reply FROM fits"))
        results = dict(database.execute("SELECT id, result FROM job_contents"))
    with app_client(copy.parent, api_keys=[KEY]) as client:
        client.headers["authorization"] = f"Bearer {KEY}"
        yield client, replies, results


def bands(forecast):
    return [[point[name] for name in ("lower", "median", "upper")] for point in forecast["points"]]


def test_there_is_a_released_database():
    assert FILES


def test_each_fit_is_read_whole_and_forecasts_again(released):
    client, replies, _ = released
    assert {fit["id"] for fit in answer(client.get("/fits"))["fits"]} == replies.keys()
    for fit_id, text in replies.items():
        reply = json.loads(text)
        assert answer(client.get(f"/fits/{fit_id}")) == reply
        again, then = answer(client.get(f"/forecast?fit_id={fit_id}")), reply["forecast"]
        assert [p["date"] for p in again["points"]] == [p["date"] for p in then["points"]]
        # numpy does not promise the same random numbers across versions or processors.
        medians = np.array([bands(again), bands(then)])[:, :, 1]
        width = np.ptp(bands(then), axis=1)
        assert np.all(np.abs(medians[0] - medians[1]) <= 0.05 * width + 1), reply["model"]
        longer = answer(client.get(f"/forecast?fit_id={fit_id}&horizon=30&kind=incident"))
        assert len(longer["points"]) == 30


def test_ended_jobs_keep_their_results_and_waiting_ones_run(released):
    client, _, results = released
    jobs = answer(client.get("/jobs"))["jobs"]
    assert len(jobs) == len(results) > 0
    for job in jobs:
        got = result_of(client, job)
        assert got.status_code == 200
        assert results[job["id"]] in (None, got.content)


@pytest.mark.parametrize("released", FILES[1:], indirect=True, ids=lambda file: file.name)
def test_a_monitor_keeps_its_versions_and_takes_the_next(released):
    """The first release had no monitors."""
    client = released[0]
    assert len(answer(client.get("/monitors/flu"))["versions"]) == len(DAYS) - 1
    stored = answer(client.get("/monitors/flu/series"))["series"]
    assert [one["cases"] for one in stored] == [one["cases"] for one in export(DAYS[-2])["series"]]
    for day in DAYS[:-1]:
        issued = answer(client.get(f"/forecast?monitor=flu&as_of={day}"))
        assert len(issued["total"]["points"]) == 4
    assert answer(client.get("/monitors/flu/record"))["scores"]["points"] > 0
    assert "Київ" in client.get("/forecast?monitor=flu&format=html").text
    assert answer(client.put("/monitors/flu", json=export(DAYS[-1])))["forecasts"][0]["nowcast"]


@pytest.mark.parametrize("released", FILES[2:], indirect=True, ids=lambda file: file.name)
def test_a_monitor_keeps_its_beds_tags_indicators_and_map(released):
    """The third release was the first with these."""
    client = released[0]
    stored = answer(client.get("/monitors/beds/series"))["series"]
    for kept, sent in zip(stored, wards(32)["series"], strict=True):
        assert {field: kept[field] for field in sent} == sent
    assert answer(client.get("/monitors/beds/record"))["scores"]["points"] > 0
    outlines = client.get("/monitors/beds/map")
    assert outlines.status_code == 200
    assert "North" in outlines.text
    reply = answer(client.put("/monitors/beds", json=wards(39)))
    assert reply["changes"]["since"] == wards(32)["as_of"]
    assert [one["target"] for one in reply["forecasts"] + reply["totals"]] == ["occupancy"] * 3
