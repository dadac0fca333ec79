"""CHAP's contract, as its client goes through it. `make check-chap` runs the real client."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from service.chap import registration
from service.storage import chap
from tests.api.support import answer, refusal
from tests.server import app_client, wait_until

API = "/chap/api/v1"
MONTHS = [f"{year}-{month:02}" for year in range(2005, 2013) for month in range(1, 13)]
WEEKS = [
    f"{year}-W{week:02}" for year in range(2016, 2021) for week in range(1, 53 + (year == 2020))
]


def frames(labels, year):
    cases = np.random.default_rng(0).poisson(
        60 + 40 * np.sin(2 * np.pi * np.arange(len(labels)) / year)
    )
    ends = {"steady": len(labels), "late": len(labels) - 5, "silent": year, "one": 1, "never": 0}
    past = [
        ["-", int(cases[at]) if at < end else None, place, label]
        for place, end in ends.items()
        for at, label in enumerate(labels[:-3])
    ]
    future = [[label, place] for place in ends for label in labels[-3:]]
    return (
        {"columns": ["parent", "disease_cases", "location", "time_period"], "data": past},
        {"columns": ["time_period", "location"], "data": future},
    )


def trained(client, **options):
    config = answer(client.post(f"{API}/configs", json={"name": "c", "data": options}), 201)
    assert config["data"] == options
    assert config in answer(client.get(f"{API}/configs"))
    job = answer(client.post(f"{API}/ml/$train", json={"config_id": config["id"], "data": {}}), 202)
    assert answer(client.get(f"{API}/jobs/{job['job_id']}"))["status"] == "completed"
    return job["artifact_id"]


def predict(client, artifact, historic, future):
    body = {"artifact_id": artifact, "historic": historic, "future": future, "run_info": {}}
    return client.post(f"{API}/ml/$predict", json=body)


@pytest.mark.parametrize(("labels", "year"), [(MONTHS, 12), (WEEKS, 52)], ids=["months", "weeks"])
def test_every_place_and_period_is_answered_by_any_replica(tmp_path, labels, year):
    historic, future = frames(labels, year)
    with app_client(tmp_path, job_workers=0) as one, app_client(tmp_path, job_workers=0) as other:
        assert answer(one.get(f"{API}/info"))["period_type"] == "any"
        assert "samples" in answer(one.get(f"{API}/configs/$schema"))["properties"]
        job = answer(
            predict(other, trained(one, samples=50, prediction_periods=3), historic, future), 202
        )
        data = answer(one.get(f"{API}/artifacts/{job['artifact_id']}"))["data"]
    assert (data["type"], data["metadata"]["status"]) == ("ml_prediction", "success")
    assert data["content"]["columns"] == [
        "time_period",
        "location",
        *(f"sample_{n}" for n in range(50)),
    ]
    assert [row[:2] for row in data["content"]["data"]] == future["data"]
    medians = np.median([row[2:] for row in data["content"]["data"]], axis=1)
    assert np.all((medians > 15) & (medians < 130))


def test_bad_requests_say_why_and_only_the_newest_are_kept(client, monkeypatch):
    historic, future = frames(MONTHS, 12)
    first = trained(client)
    refusal(
        predict(client, first, historic, future | {"data": [["2012Q1", "a"]]}), 422, "invalid_date"
    )
    refusal(predict(client, first, future, future), 422, "invalid_request", "disease_cases")
    refusal(
        client.post(f"{API}/configs", json={"name": "c", "data": {"samples": 0}}),
        422,
        "invalid_request",
    )
    monkeypatch.setitem(chap.MOST, "training", 2)
    for _ in range(2):
        trained(client)
    refusal(predict(client, first, historic, future), 404, "unknown_chap_object")


def test_keys_close_it_unless_it_is_opened(tmp_path):
    with app_client(tmp_path, api_keys=["k"], job_workers=0) as client:
        refusal(client.get(f"{API}/info"), 404, "chap_closed", "EPICURVE_CHAP_OPEN")
    with app_client(tmp_path, api_keys=["k"], chap_open=True, job_workers=0) as client:
        assert answer(client.get("/chap/health")) == {"status": "healthy"}
        refusal(client.get("/fits"), 401, "unauthorized")


def test_it_registers_pings_and_registers_again_once_forgotten(tmp_path, monkeypatch):
    calls = []

    class Mock(BaseHTTPRequestHandler):
        def reply(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            calls.append((self.command, self.path, self.headers["x-service-key"], body))
            self.send_response(404 if len(calls) == 3 else 200)
            self.end_headers()

        do_POST = do_PUT = reply

        def log_message(self, *_):
            pass

    monkeypatch.setattr(registration, "PING_SECONDS", 0.01)
    with HTTPServer(("127.0.0.1", 0), Mock) as mock:
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        settings = {"chap_own_url": "http://127.0.0.1:1/chap", "chap_revision": "a" * 40}
        settings |= {"chap_server": f"http://127.0.0.1:{mock.server_port}", "chap_service_key": "s"}
        with app_client(tmp_path, job_workers=0, **settings):
            wait_until(lambda: len(calls) > 3)
        mock.shutdown()
    register, ping = (
        ("POST", "/v2/services/$register", "s"),
        ("PUT", "/v2/services/epicurve/$ping", "s"),
    )
    assert [call[:3] for call in calls[:4]] == [register, ping, ping, register]
    sent = json.loads(calls[0][3])
    assert (sent["url"], sent["info"]["git_revision"]) == (settings["chap_own_url"], "a" * 40)
