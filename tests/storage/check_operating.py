"""Backups, and disks that fill up, with the real tools. `make check-operations`."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.api.support import answer, ended, job_when, refusal, result_of, wave, waves
from tests.server import app_client, connect, server_process, wait_until
from tests.storage.conftest import administer
from tests.storage.things import read_things, store_things

PAGE = Path(__file__).parents[2] / "docs" / "operations.md"
FIT = {"url": "/fit/baseline", "json": {"series": wave()}}
# Some megabytes of result for each series.
BULKY = {"format": "samples", "horizon": 731, "kind": "cumulative"}


def documented(database):
    """The commands to back up and to restore, from the table in the docs."""
    (row,) = re.findall(rf"^\| {database} \|(.*\|.*)\|$", PAGE.read_text(), re.MULTILINE)
    return [re.search("`(.*?)`", cell)[1] for cell in row.split("|")]


def test_the_documented_backup_and_restore(url, tmp_path, postgres):
    environment = os.environ.copy()
    if url.startswith("sqlite"):
        if not shutil.which("sqlite3"):
            pytest.skip("the sqlite3 command is not installed")
        folder, commands = Path(url.removeprefix("sqlite:///")).parent, documented("SQLite")
    else:
        about = psycopg.conninfo.conninfo_to_dict(url)
        environment |= {"PGHOST": about["host"], "PGUSER": about["user"]}
        environment["PATH"] = f"{postgres.bin_path}{os.pathsep}{environment['PATH']}"
        folder = tmp_path
        commands = [one.replace("epicurve", about["dbname"]) for one in documented("PostgreSQL")]

    def run(command):
        subprocess.run(command, shell=True, check=True, cwd=folder, env=environment)

    key = {"authorization": "Bearer key"}
    with (
        server_process(tmp_path, DATABASE_URL=url, NAMED_KEYS="north=key") as server,
        connect(server.url) as client,
    ):
        client.headers.update(key)
        paths = store_things(client)
        long = ended(client, answer(client.post("/jobs", json={"series": wave(), **BULKY}), 202))
        before = read_things(client, paths := [*paths, long["result_url"]])
        run(commands[0])
        for path in (paths[1], paths[5], f"/jobs/{long['id']}"):
            assert client.delete(path).status_code == 204
        answer(client.post(**FIT), 201)
        server.process.kill()  # Which leaves SQLite's log behind, as a crash would.
    run(commands[1])
    with app_client(tmp_path, database_url=url, named_keys="north=new") as client:
        client.headers["authorization"] = "Bearer new"
        assert read_things(client, paths) == before
        answer(client.post(**FIT), 201)


@contextmanager
def disk(megabytes):
    with tempfile.TemporaryDirectory(prefix="epicurve-disk-") as folder:
        mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
        if subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("a small disk needs the right to mount one")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(params=["sqlite", "postgresql"])
def small(request):
    """A database's URL, and the folder of the small disk that it is on."""
    with disk(32) as folder:
        if request.param == "sqlite":
            yield f"sqlite:///{folder}/epicurve.db", folder
            return
        postgres, name = request.getfixturevalue("postgres"), folder.name.replace("-", "_")
        (space := folder / "space").mkdir()
        shutil.chown(space, postgres.pgdata.stat().st_uid)
        administer(postgres, f"CREATE TABLESPACE {name} LOCATION '{space}'")
        administer(postgres, f"CREATE DATABASE {name} TABLESPACE {name}")
        yield postgres.get_uri(name), folder
        administer(postgres, f"DROP DATABASE {name} WITH (FORCE)")
        administer(postgres, f"DROP TABLESPACE {name}")


def fill(folder, but=0):
    (filler := folder / "filler").write_bytes(bytes(shutil.disk_usage(folder).free - but))
    return filler


def test_a_result_that_does_not_fit_fails_its_job_once_and_harms_nothing(small, tmp_path):
    url, folder = small
    noisy = wave(cases=[10**6 * count for count in wave()["cases"]])
    with server_process(tmp_path, DATABASE_URL=url) as server, connect(server.url) as client:
        answer(client.post(**FIT), 201)
        filler = fill(folder, but=2 * 2**20)
        job = answer(client.post("/jobs", json={"series": [noisy] * 2, **BULKY}), 202)
        assert ended(client, job)["error"]["code"] == "storage_full"
        assert server.log.read_text().count("A job started") == 1
        if url.startswith("postgresql"):  # Which keeps the room that the attempt took.
            refusal(client.get("/ready"), 503, "database_unavailable", "full")
            filler.unlink()
        answer(client.get("/ready"))
        answer(client.post(**FIT), 201)


def test_a_full_disk_shows_and_jobs_can_still_be_cancelled(small, tmp_path):
    url, folder = small
    with server_process(tmp_path, DATABASE_URL=url) as server, connect(server.url) as client:
        kept = answer(client.post(**FIT), 201)
        body = {"series": waves(1) * 1000, "model": "generalized-logistic"}
        job = answer(client.post("/jobs", json=body), 202)
        job_when(client, job, lambda now: now["progress"]["done"])
        filler = fill(folder)
        wait_until(lambda: client.post(**FIT).status_code != 201)
        for got in (client.post(**FIT), client.get("/ready")):
            refusal(got, 503, "database_unavailable", "full")
        assert "epicurve_database_up 0" in client.get("/metrics").text
        assert answer(client.post(f"/jobs/{job['id']}/cancel"))["status"] == "cancelled"
        assert client.delete(f"/jobs/{job['id']}").status_code == 204
        assert answer(client.get(f"/fits/{kept['id']}")) == kept
    with app_client(tmp_path, database_url=url) as client:
        assert answer(client.get(f"/fits/{kept['id']}")) == kept
        filler.unlink()
        answer(client.get("/ready"))
        assert result_of(client, answer(client.post("/jobs", json=FIT["json"]), 202)).is_success


def test_a_result_waits_for_a_database_that_is_down(postgres, postgres_url, tmp_path):
    settings = {"DATABASE_URL": postgres_url, "JOB_LEASE_SECONDS": 1, "LOG_LEVEL": "debug"}
    with server_process(tmp_path, **settings) as server, connect(server.url) as client:
        job = answer(client.post("/jobs", json={"series": waves(20)}), 202)
        wait_until(lambda: "A job worker started" in server.log.read_text())
        postgres.stop()
        try:
            wait_until(lambda: "epicurve_jobs_held_up 1" in client.get("/metrics").text)
            wait_until(lambda: "A job has its result" in server.log.read_text())
        finally:
            postgres.start()
        assert len(answer(result_of(client, job))["forecasts"]) == 20
        assert server.log.read_text().count("A job started") == 1
