"""CHAP's contract, as its client goes through it. `make check-chap` runs the real client."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from service.chap import prediction, registration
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


def samples_of(client, historic, future, **options):
    job = answer(predict(client, trained(client, **options), historic, future), 202)
    data = answer(client.get(f"{API}/artifacts/{job['artifact_id']}"))["data"]
    return np.array([row[2:] for row in data["content"]["data"]]), data["metadata"]


@pytest.mark.parametrize("labels", [MONTHS, WEEKS], ids=["months", "weeks"])
@pytest.mark.parametrize("every", [2, 4])
def test_a_null_is_never_held_by_the_next_report_and_warnings_are_kept(client, labels, every):
    past = [[label, "a", None if at % every else 50] for at, label in enumerate(labels[:-3])]
    historic = {"columns": ["time_period", "location", "disease_cases"], "data": past}
    future = {"columns": ["time_period", "location"], "data": [[labels[-3], "a"]]}
    samples, metadata = samples_of(client, historic, future)
    assert np.median(samples) == pytest.approx(50, abs=5)
    assert "gaps: " in metadata["stderr"]


def test_a_covariate_that_leads_is_used(client):
    ahead = np.exp(np.random.default_rng(0).normal(0, 0.5, (6, len(WEEKS))))
    ahead[:, -2] = 3
    past = [
        [label, f"p{place}", round(500 * own[at - 1]), own[at], "text"]
        for place, own in enumerate(ahead)
        for at, label in enumerate(WEEKS[:-1])
    ]
    columns = ["time_period", "location", "disease_cases", "rainfall", "note"]
    future = {"columns": ["time_period", "location"], "data": [[WEEKS[-1], "p0"]]}
    samples, _ = samples_of(client, {"columns": columns, "data": past}, future)
    assert np.median(samples) == pytest.approx(1500, rel=0.3)


def test_a_country_of_districts_is_answered_and_a_larger_one_with_fewer_samples(
    client, monkeypatch
):
    places = [f"d{number}" for number in range(420)]
    past = [[label, place, 20 + at % 7] for place in places for at, label in enumerate(WEEKS[:20])]
    historic = {"columns": ["time_period", "location", "disease_cases"], "data": past}
    ahead = [[label, place] for place in places for label in WEEKS[20:32]]
    future = {"columns": ["time_period", "location"], "data": ahead}
    assert samples_of(client, historic, future)[0].shape == (5040, 1000)
    monkeypatch.setattr(prediction, "_MOST_VALUES", 24_000)
    samples, metadata = samples_of(client, historic, future | {"data": ahead[:120]})
    assert (samples.shape[1], "fewer_samples" in metadata["stderr"]) == (200, True)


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
