"""A fresh real server for each measurement, a stopwatch, and Markdown tables."""

import statistics
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import orjson
import psutil

from tests.api.support import answer
from tests.server import connect, dask, free_port, server_process

JSON = {"content-type": "application/json"}


class Service:
    def __init__(self, server, client):
        self.url, self._client = server.url, client
        self._process = psutil.Process(server.process.pid)

    def poster(self, path, **body):
        """A function that sends this request, whose body is encoded beforehand."""
        content = orjson.dumps(body)
        return lambda: self._client.post(path, content=content, headers=JSON).raise_for_status()

    def job(self, content):
        """From sending it until it has succeeded."""
        job = answer(self._client.post("/jobs", content=content, headers=JSON), 202)
        # Asking more often would take a share of the cores from the workers.
        while not (job := answer(self._client.get(f"/jobs/{job['id']}")))["finished_at"]:
            time.sleep(0.2)
        assert job["status"] == "succeeded"

    def megabytes(self):
        """Resident memory of the server with its child processes."""
        family = [self._process, *self._process.children(recursive=True)]
        return sum(process.memory_info().rss for process in family) / 2**20

    @contextmanager
    def watching_memory(self):
        """Yields a list that gets a reading every 50 ms."""
        readings, done = [self.megabytes()], threading.Event()

        def watch():
            while not done.wait(0.05):
                readings.append(self.megabytes())

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield readings
        finally:
            done.set()
            watcher.join()


@contextmanager
def fresh_service(**settings):
    """One worker with the default settings, on an empty SQLite database."""
    with (
        tempfile.TemporaryDirectory() as folder,
        server_process(folder, **settings) as server,
        connect(server.url) as client,
    ):
        yield Service(server, client)


@contextmanager
def dask_service(workers):
    """With a cluster on the same machine, whose workers have one thread each."""
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    worker = ["worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        for command in (["scheduler", "--port", str(port)], *[worker] * workers):
            stack.enter_context(dask(Path(folder), *command))
        yield stack.enter_context(fresh_service(DASK_SCHEDULER=address))


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_ms(work, repeats=7):
    """After one call that warms up."""
    work()
    return 1000 * statistics.median(seconds(work) for _ in range(repeats))


def table(title, header, rows):
    lines = [f"| {' | '.join(map(str, cells))} |" for cells in (header, *rows)]
    return "\n".join([f"### {title}", "", lines[0], "|---" * len(header) + "|", *lines[1:]])
