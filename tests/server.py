"""A real `epicurve serve` on a free loopback port."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

COMMAND = Path(sys.executable).with_name("epicurve")


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen
    log: Path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=90):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return value


def environment(folder, **settings):
    """Settings are named without their EPICURVE_ prefix. The database defaults to `folder`."""
    settings = {"DATABASE_URL": f"sqlite:///{folder}/epicurve.db", **settings}
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("EPICURVE_")}
    return inherited | {f"EPICURVE_{name}": str(value) for name, value in settings.items()}


@contextmanager
def server_process(folder, workers=1, **settings):
    port = free_port()
    log = Path(folder) / f"server-{port}.log"
    command = [COMMAND, "serve", "--port", str(port), "--workers", str(workers)]
    with log.open("wb") as file:
        process = subprocess.Popen(
            command, env=environment(folder, **settings), stdout=file, stderr=file
        )
    server = Server(f"http://127.0.0.1:{port}", process, log)
    try:
        with httpx.Client(trust_env=False) as client:
            wait_until(lambda: _answers(client, server))
        yield server
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


@contextmanager
def running_server(folder, workers=1, **settings):
    """Yields the server's URL."""
    with server_process(folder, workers, **settings) as server:
        yield server.url


def _answers(client, server):
    assert server.process.poll() is None, f"the server stopped:\n{server.log.read_text()}"
    try:
        return client.get(f"{server.url}/health").is_success
    except httpx.TransportError:
        return False
