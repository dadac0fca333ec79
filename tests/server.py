"""Real servers on free loopback ports: `epicurve serve`, or the app in a thread."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import uvicorn

from service.api.app import create_app
from service.config import Config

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
        time.sleep(0.05)
    return value


def has_ended(process):
    """Of a `psutil.Process`. In a container, nobody may be there to reap an orphan."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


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
        with connect(server.url) as client:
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


@contextmanager
def app_client(folder, **settings):
    """A client of the app in a thread of this process: quicker to start, and open to patching."""
    defaults = {
        name: f.get_default(call_default_factory=True) for name, f in Config.model_fields.items()
    }
    config = Config(**defaults | {"database_url": f"sqlite:///{folder}/epicurve.db"} | settings)
    server = uvicorn.Server(uvicorn.Config(create_app(config), port=0, log_config=None, ws="none"))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_until(lambda: server.started or not thread.is_alive())
        port = server.servers[0].sockets[0].getsockname()[1]
        with connect(f"http://127.0.0.1:{port}") as client:
            yield client
    finally:
        server.should_exit = True
        thread.join()


def connect(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=120)


def _answers(client, server):
    assert server.process.poll() is None, f"the server stopped:\n{server.log.read_text()}"
    try:
        return client.get("/health").is_success
    except httpx.TransportError:
        return False


@contextmanager
def dask(folder, part, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{part}", *arguments]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (
        (folder / f"{part}.log").open("ab") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.kill()
