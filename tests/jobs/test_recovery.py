"""Jobs whose workers, server or scheduler are killed."""

import os
from contextlib import ExitStack, closing
from functools import partial

import psutil
import pytest

from service.errors import EpicurveError
from service.jobs.pools import ATTEMPTS, LocalPool
from service.storage.database import Database
from service.storage.jobs import JobStore
from tests.api.support import answer, ended, job_when, result_of, waves
from tests.server import app_client, connect, dask, free_port, has_ended, server_process, wait_until

BODY = {"series": waves(300, days=60), "horizon": 120, "quantiles": []}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("undisturbed")) as client:
        return client.post("/forecast", json=BODY).raise_for_status().content


def under_way(client, job=None):
    job = job or answer(client.post("/jobs", json=BODY), 202)
    job = job_when(client, job, lambda now: now["progress"]["done"])
    assert job["status"] == "running"
    return job


def test_a_job_outlives_its_workers_and_its_server(tmp_path, undisturbed):
    settings = {"JOB_LEASE_SECONDS": 1, "JOB_WORKERS": 2}
    with server_process(tmp_path, **settings) as server, connect(server.url) as client:
        parent = psutil.Process(server.process.pid)
        assert parent.children() == []
        job = under_way(client)
        children = parent.children()
        parent.kill()
        wait_until(lambda: all(map(has_ended, children)))
    with server_process(tmp_path, **settings) as server, connect(server.url) as client:
        job_when(client, job, lambda now: now["started_at"] != job["started_at"])
        under_way(client, job)
        for child in psutil.Process(server.process.pid).children():
            child.kill()
        assert result_of(client, job).content == undisturbed
    assert "A job worker died" in server.log.read_text()


def test_a_server_that_stops_hands_its_job_back(tmp_path):
    with app_client(tmp_path, job_workers=1) as client:
        job = under_way(client)
    with closing(Database(f"sqlite:///{tmp_path}/epicurve.db")) as database:
        assert JobStore(database).claim(job["id"], 60).attempt == 1


def test_a_step_that_keeps_killing_its_worker_fails_with_a_cause():
    with closing(LocalPool(1, "error")) as pool:
        with pytest.raises(EpicurveError, match=f"died {ATTEMPTS} times"):
            pool.outcome(pool.submit(partial(os._exit, 1)))
        assert pool.outcome(pool.submit(os.getpid)) != os.getpid()


def test_a_job_that_keeps_killing_its_server_fails_with_a_cause(tmp_path):
    with app_client(tmp_path, job_workers=0) as client:
        job = answer(client.post("/jobs", json={"series": waves(1)}), 202)
    with closing(Database(f"sqlite:///{tmp_path}/epicurve.db")) as database:
        for _ in range(ATTEMPTS):
            JobStore(database).claim(job["id"], seconds=-1)
    with app_client(tmp_path) as client:
        assert ended(client, job)["error"]["code"] == "worker_killed"


def test_a_job_on_dask_outlives_a_worker(tmp_path, undisturbed):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    worker = ["worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
    with ExitStack() as stack:
        server = stack.enter_context(server_process(tmp_path, DASK_SCHEDULER=address))
        client = stack.enter_context(connect(server.url))
        early = answer(client.post("/jobs", json={"series": waves(1)}), 202)
        assert answer(client.get(f"/jobs/{early['id']}"))["status"] == "queued"
        stack.enter_context(dask(tmp_path, "scheduler", "--port", str(port)))
        first, _ = (stack.enter_context(dask(tmp_path, *worker)) for _ in range(2))
        wait_until(lambda: (tmp_path / "worker.log").read_text().count("Registered to") == 2)
        assert ended(client, early)["status"] == "succeeded"
        job = under_way(client)
        first.kill()
        assert result_of(client, job).content == undisturbed
        assert psutil.Process(server.process.pid).children() == []
