"""A real server behind nginx, and told to stop. `make check-operations`."""

import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from tests.api.support import answer, ended, hanging_up, refusal, wave, waves
from tests.server import connect, free_port, server_process, wait_until

PAGE = Path(__file__).parents[2] / "docs" / "operations.md"
LONG = {"series": waves(1) * 1500, "model": "generalized-logistic"}
AROUND = """
daemon off; master_process off; pid nginx.pid; error_log error.log; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path other; uwsgi_temp_path other; scgi_temp_path other;
    server { listen 127.0.0.1:PORT; LOCATION }
}
"""


@contextmanager
def nginx(folder, upstream):
    """With the block that the docs give."""
    if not (program := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")):
        pytest.skip("nginx is not installed")
    (block,) = re.findall(r"```nginx\n(.*?)```", PAGE.read_text(), re.DOTALL)
    assert "http://127.0.0.1:8000" in block
    port, block = free_port(), block.replace("http://127.0.0.1:8000", upstream)
    (folder / "nginx.conf").write_text(AROUND.replace("PORT", str(port)).replace("LOCATION", block))
    with subprocess.Popen(
        [program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]
    ) as process:
        try:
            wait_until(lambda: process.poll() or (folder / "nginx.pid").exists())
            assert process.poll() is None, (folder / "error.log").read_text()
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxied")
    with (
        server_process(folder, ROOT_PATH="/epicurve") as server,
        nginx(folder, server.url) as url,
        connect(url) as client,
    ):
        yield server, client


@contextmanager
def at_work(server):
    """Ends once the server has computed for a while since the block began."""
    process = psutil.Process(server.process.pid)
    before = process.cpu_times().user
    yield
    wait_until(lambda: process.cpu_times().user > before + 1)


def test_every_address_in_a_reply_leads_back_through_the_proxy(proxied):
    _, client = proxied
    body = {"series": wave(), "model": "baseline"}
    for name, method, paths in [
        ("fits", "POST", ["fit/baseline"] * 2),
        ("jobs", "POST", ["jobs"] * 2),
        ("monitors", "PUT", ["monitors/flu", "monitors/грип"]),
    ]:
        for path in paths:
            made = client.request(method, f"/epicurve/{path}", json=body)
            answer(client.get(made.headers["location"]))
        following = answer(client.get(f"/epicurve/{name}?limit=1"))["next"]
        assert len(answer(client.get(following))[name]) == 1
    job = answer(client.get("/epicurve/jobs"))["jobs"][0]
    with connect(f"{client.base_url}/epicurve") as below:
        assert answer(client.get(ended(below, job)["result_url"]))["forecasts"]
    assert client.get("/epicurve/fits/?limit=1").headers["location"] == "/epicurve/fits?limit=1"
    assert answer(client.get("/epicurve/openapi.json"))["servers"] == [{"url": "/epicurve"}]
    for path in ("", "/", "/docs", "/docs/", "/static/js/api.js"):
        assert client.get(f"/epicurve{path}", follow_redirects=True).status_code == 200
    assert client.put("/epicurve/forecast").headers["allow"] == "GET, POST"


def test_probes_still_reach_the_server_directly(proxied):
    with connect(proxied[0].url) as direct:
        answer(direct.get("/ready"))


def test_the_limits_that_a_client_meets_are_ours_and_not_the_proxys(proxied):
    _, client = proxied
    body = b'{"dataset": "china-hubei"}'
    answer(client.post("/epicurve/forecast", content=body.ljust(64 * 2**20)))
    got = client.post("/epicurve/forecast", content=body.ljust(64 * 2**20 + 1))
    refusal(got, 413, "body_too_large")


def test_a_hang_up_at_the_proxy_stops_the_work(proxied):
    server, client = proxied
    with hanging_up(client, "/epicurve/forecast", LONG), at_work(server):
        pass
    wait_until(lambda: '"status":499,"code":"client_left"' in server.log.read_text(), 20)


def test_a_stop_lets_short_work_finish_and_tells_long_work_to_retry(tmp_path):
    with (
        server_process(tmp_path, SHUTDOWN_SECONDS=6) as server,
        connect(server.url) as client,
        ThreadPoolExecutor(2) as threads,
    ):
        with at_work(server):
            short, long = (
                threads.submit(client.post, "/forecast", json=body)
                for body in ({"series": waves(1) * 300}, LONG)
            )
        server.process.send_signal(signal.SIGTERM)
        assert len(answer(short.result())["forecasts"]) == 300
        refusal(long.result(), 503, "shutting_down")
        assert int(long.result().headers["retry-after"]) > 0
        server.process.wait(20)
        with pytest.raises(httpx.ConnectError):
            client.get("/health")
