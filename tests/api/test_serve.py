"""The command itself: its start, its logs, and several workers."""

import json
import logging
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from service import logs
from service.api import server
from service.errors import EpicurveError
from tests.api.support import answer, wave
from tests.server import (
    COMMAND,
    connect,
    environment,
    free_port,
    has_ended,
    server_process,
    wait_until,
)

KEY = "a-secret-key"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """`serve` up to the point where it would listen."""
    monkeypatch.setattr(server.uvicorn, "run", lambda *_, **__: None)
    monkeypatch.setattr(server.logs, "configure", lambda _: None)
    monkeypatch.setattr(server, "use_one_blas_thread", lambda: None)

    def start(host="127.0.0.1", port=0, **settings):
        for name, value in environment(tmp_path, **settings).items():
            monkeypatch.setenv(name, value)
        server.serve(host, port)

    return start


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("API_KEYS", " , "),
        ("NAMED_KEYS", "secret"),
        ("NAMED_KEYS", "secret=="),
        ("NAMED_KEYS", "north=secret,south=secret"),
        ("ROOT_PATH", "https://secret.example/epicurve"),
        ("MAX_MEMORY_MB", "500"),
        ("RETENTION_DAYS", "-1"),
        ("JOB_WORKERS", "many"),
        ("LOG_LEVEL", "loud"),
        ("DATABASE_URL", "mysql://user:secret@localhost/db"),
        ("DATABASE_URL", "secret"),
        ("DATABASE_URL", "sqlite://"),
        ("DATABASE_URL", f"sqlite:///{__file__}/epicurve.db"),
    ],
)
def test_a_bad_setting_is_named_without_its_secret(start, name, value):
    with pytest.raises(EpicurveError, match=f"^EPICURVE_{name}: [^\n]+$") as caught:
        start(**{name: value})
    assert "secret" not in caught.value.detail


def test_a_misspelt_setting_warns(start, caplog):
    start(API_KEY=KEY)
    assert "EPICURVE_API_KEY" in caplog.text
    assert KEY not in caplog.text


def test_a_busy_port_is_named(start):
    with (
        socket.create_server(("127.0.0.1", 0)) as busy,
        pytest.raises(EpicurveError, match="--port"),
    ):
        start(port=busy.getsockname()[1])


@pytest.mark.parametrize(
    ("address", "keys", "warned"),
    [("0.0.0.0", "", True), ("0.0.0.0", KEY, False), ("::1", "", False)],
)
def test_listening_beyond_loopback_with_no_keys_warns(
    start, monkeypatch, caplog, address, keys, warned
):
    monkeypatch.setattr(server, "_try_address", lambda host, _: host)
    start(address, API_KEYS=keys)
    assert ("EPICURVE_NAMED_KEYS" in caplog.text) is warned


def test_the_command_gives_one_line_for_a_bad_setting(tmp_path):
    ran = subprocess.run(
        [COMMAND, "serve", "--port", str(free_port())],
        env=environment(tmp_path, MAX_BODY_MB="lots"),
        capture_output=True,
        text=True,
    )
    (line,) = ran.stderr.splitlines()
    assert ran.returncode != 0
    assert "EPICURVE_MAX_BODY_MB" in line


def test_the_start_loads_no_slow_library():
    script = "import sys, service.cli, service.api.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy.stats", "pandas", "matplotlib", "dask", "distributed"} & set(loaded)


@pytest.mark.parametrize(("given", "expected"), [({}, "1 1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_blas_gets_one_thread_unless_the_user_chose(given, expected):
    script = (
        "import os, numpy, threadpoolctl, service.processes as p; p.use_one_blas_thread();"
        "print(os.getenv('OPENBLAS_NUM_THREADS'),"
        " max((pool['num_threads'] for pool in threadpoolctl.threadpool_info()), default=1))"
    )
    env = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")} | given
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert printed.startswith(expected)


def test_an_exception_is_logged_without_its_text():
    try:
        int("count 4711")
    except ValueError:
        record = logging.makeLogRecord({"msg": "failed", "exc_info": sys.exc_info()})
    line = json.loads(logs.JsonFormatter().format(record))
    assert line["exception"] == "ValueError"
    assert "test_serve.py" in line["traceback"][0]
    assert "4711" not in str(line["traceback"]) + line["message"]


def test_two_workers_share_fits_and_metrics_and_log_no_secret(tmp_path):
    headers = {"authorization": f"Bearer {KEY}", "connection": "close"}
    settings = {"API_KEYS": KEY, "LOG_LEVEL": "DEBUG"}
    with server_process(tmp_path, 2, **settings) as running, connect(running.url) as client:
        client.headers.update(headers)

        def lines():
            return [json.loads(line) for line in running.log.read_text().split("\n")[:-1]]

        def readers():
            with ThreadPoolExecutor(8) as threads:
                assert list(threads.map(answer, threads.map(client.get, [place] * 8))) == [fit] * 8
            return [line["process"] for line in lines() if line.get("route") == "/fits/{id}"]

        body = {"series": wave(cases=[98765432] * 40)}
        made = client.post("/fit/baseline", json=body, headers={"x-request-id": "trace-1"})
        fit, place = answer(made, 201), made.headers["location"]
        client.post("/forecast", json={"series": wave(cases=[-98765432, "x"])})
        client.get(f"/forecast?threshold=98765432&key={KEY}")
        client.request("PURGE", f"/{KEY}")
        wait_until(lambda: len(set(readers())) == 2)
        reads = len(readers())
        for _ in range(4):
            families = text_string_to_metric_families(client.get("/metrics").text)
            totals = next(f.samples for f in families if f.name == "epicurve_requests")
            counted = {(s.labels["method"], s.labels["route"]): s.value for s in totals}
            assert (counted["GET", "/fits/{id}"], counted["other", "other"]) == (reads, 1)

        assert made.headers["x-request-id"] == "trace-1"
        traced = [line for line in lines() if line.get("request_id") == "trace-1"]
        assert [line["status"] for line in traced if line["level"].lower() != "debug"] == [201]
        assert not any(secret in running.log.read_text() for secret in (KEY, "98765432"))

        children = psutil.Process(running.process.pid).children(recursive=True)
        running.process.kill()
        wait_until(lambda: all(map(has_ended, children)))
