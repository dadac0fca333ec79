import resource
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed

import psutil
import pytest

from service.api.routes import fits
from tests.api.support import answer, refusal, wave, waves
from tests.server import app_client, connect, server_process

MEGABYTE = 2**20


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """A server with the default limits, which may take only 400 MB more than it starts with."""
    with server_process(tmp_path_factory.mktemp("capped")) as server, connect(server.url) as client:
        process = psutil.Process(server.process.pid)
        if hasattr(process, "rlimit"):
            cap = process.memory_info().data + 400 * MEGABYTE
            process.rlimit(resource.RLIMIT_DATA, (cap, cap))
        yield client
        answer(client.post("/forecast", json={"series": waves(2)}))


def test_a_body_past_the_limit_is_refused_with_or_without_its_length(capped):
    for body in (b" " * (64 * MEGABYTE + 1), (b" " * MEGABYTE for _ in range(500))):
        refusal(capped.post("/forecast", content=body), 413, "body_too_large", "64 MB")


@pytest.mark.parametrize("depth", [40, 500, 100_000])
def test_deep_nesting(capped, depth):
    body = b'{"options":' + b"[" * depth + b"]" * depth + b"}"
    refusal(capped.post("/forecast", content=body), 413, "nesting_too_deep", "32")


@pytest.mark.parametrize(("item", "count"), [(b"[],", 20_000_000), (b"0,", 30_000_000)])
def test_json_that_swells_when_parsed(capped, item, count):
    body = b'{"series":[' + item * count + b"0]}"
    refusal(capped.post("/forecast", content=body), 413, "too_many_values", "16,000,000")


def test_settings_of_great_size(capped):
    got = capped.post("/forecast", json={"quantiles": ["x"] * 500_000})
    refusal(got, 413, "settings_too_large", "`quantiles`")


@pytest.mark.parametrize("route", ["/forecast", "/jobs"])
def test_limits_on_the_series_and_the_output(capped, route):
    def post(series, **settings):
        return capped.post(route, json={"series": series, **settings})

    short = wave(days=3)
    sparse = short | {"dates": ["1991-01-01", "1991-01-02", "2020-01-01"]}
    long = short | {"dates": ["1750-01-01", "1991-01-02", "2020-01-01"]}
    refusal(post([short] * 50_001), 413, "too_many_series", "50,000")
    refusal(post(long), 413, "series_too_long", "200 years")
    refusal(post([sparse] * 5000), 413, "too_many_points", "10,000,000")
    refusal(post([short] * 100, format="samples", horizon=700), 413, "output_too_large")


def test_too_much_work_points_to_jobs(capped):
    batch = {"series": [wave(days=20)] * 5000, "model": "richards"}
    backtest = {"series": wave(days=1500), "models": ["richards"], "origins": 1000}
    for route, body in {"/forecast": batch, "/backtest": backtest}.items():
        refusal(capped.post(route, json=body), 413, "too_much_work", "/jobs")


def test_overload_is_a_503_while_health_answers(tmp_path, monkeypatch):
    go, real = threading.Event(), fits._fit
    monkeypatch.setattr(fits, "_fit", lambda *given: go.wait(60) and real(*given))
    limits = {"max_running_requests": 1, "max_waiting_requests": 2}
    with app_client(tmp_path, **limits) as client, ThreadPoolExecutor(5) as threads:
        post = {"url": "/fit/baseline", "json": {"series": wave()}}
        replies = as_completed([threads.submit(client.post, **post) for _ in range(5)])
        for _ in range(2):
            refusal(refused := next(replies).result(), 503, "overloaded")
            assert int(refused.headers["retry-after"]) > 0
        assert answer(client.get("/health"))["status"] == "ok"
        assert answer(client.get("/ready"))["status"] == "ok"
        go.set()
        assert [reply.result().status_code for reply in replies] == [201] * 3
        answer(client.post(**post), 201)


def test_bodies_held_in_memory_are_bounded(tmp_path, monkeypatch):
    go, real = threading.Event(), fits._fit
    monkeypatch.setattr(fits, "_fit", lambda *given: go.wait(60) and real(*given))
    body = b'{"dataset": "china-hubei"}'.ljust(MEGABYTE)
    with app_client(tmp_path, max_body_mb=1) as client, ThreadPoolExecutor(7) as threads:
        sent = [threads.submit(client.post, "/fit/baseline", content=body) for _ in range(7)]
        refusal(next(as_completed(sent)).result(), 503, "overloaded")
        go.set()
        assert 201 in [reply.result().status_code for reply in sent]
        answer(client.post("/fit/baseline", content=body), 201)


def test_concurrent_clients_queue_and_get_the_same_numbers(client):
    with ThreadPoolExecutor(16) as threads:
        sent = [
            threads.submit(client.post, "/forecast", json={"series": waves(5)}) for _ in range(32)
        ]
    assert [answer(reply.result()) for reply in sent] == [answer(sent[0].result())] * 32
