"""Jobs on workers that are all taken, or not there. `make check-operations`."""

from contextlib import ExitStack

from distributed import Client

from tests.api.support import answer, ended, job_when, result_of, waves
from tests.jobs.test_recovery import BODY, under_way
from tests.server import app_client, connect, dask, free_port, server_process, wait_until


def test_a_small_job_does_not_wait_for_another_keys_long_one(tmp_path):
    def submit(key, count):
        client.headers["authorization"] = f"Bearer {key}"
        body = {"series": waves(1) * count, "model": "generalized-logistic"}
        return answer(client.post("/jobs", json=body), 202)

    with app_client(tmp_path, api_keys="first,second", job_workers=1) as client:
        job_when(client, long := submit("first", 600), lambda now: now["started_at"])
        assert ended(client, submit("second", 1))["status"] == "succeeded"
        client.headers["authorization"] = "Bearer first"
        assert answer(client.get(f"/jobs/{long['id']}"))["status"] == "running"


def test_a_job_that_cannot_be_split_keeps_no_other_waiting(tmp_path):
    """For a report, a job's fits are one step, which here takes the only worker."""

    def submit(key, count, **fields):
        client.headers["authorization"] = f"Bearer {key}"
        return answer(client.post("/jobs", json={"series": waves(1) * count, **fields}), 202)

    with app_client(tmp_path, api_keys="first,second", job_workers=1) as client:
        long = submit("first", 1000, model="generalized-logistic", format="html")
        job_when(client, long, lambda now: now["started_at"])
        for key in ("second", "second", "second", "first"):
            assert ended(client, submit(key, 1))["status"] == "succeeded"
        assert answer(client.get(f"/jobs/{long['id']}"))["status"] == "running"


def test_a_cluster_without_workers_says_so_and_loses_nothing(tmp_path):
    def held_up(job, code):
        return job_when(client, job, lambda now: now.get("held_up", {}).get("code") == code)

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    worker = ["worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
    with ExitStack() as stack:
        server = stack.enter_context(server_process(tmp_path, DASK_SCHEDULER=address))
        client = stack.enter_context(connect(server.url))
        job = answer(client.post("/jobs", json=BODY), 202)
        assert held_up(job, "scheduler_unavailable")["status"] == "queued"
        stack.enter_context(dask(tmp_path, "scheduler", "--port", str(port)))
        assert held_up(job, "no_workers")["status"] == "queued"
        assert "epicurve_jobs_held_up 1" in client.get("/metrics").text
        assert server.log.read_text().count("has no workers") == 1
        with Client(address, set_as_default=False) as cluster:
            wait_until(lambda: cluster.sync(cluster.scheduler.adaptive_target))
        with dask(tmp_path, *worker):
            started = under_way(client, job)["started_at"]
        held_up(job, "no_workers")
        with dask(tmp_path, *worker):
            assert result_of(client, job).content == client.post("/forecast", json=BODY).content
            assert ended(client, job)["started_at"] == started
            assert "epicurve_jobs_held_up 0" in client.get("/metrics").text
