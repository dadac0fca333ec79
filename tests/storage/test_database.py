import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from service.errors import EpicurveError
from service.storage import tables
from service.storage.database import Database
from tests.api.support import answer, refusal, result_of, wave
from tests.server import app_client, connect, server_process, wait_until

OPEN_ON_CUE = """
import sys
from service.storage.database import Database
database = Database(sys.argv[1])
print(flush=True)
input()
database.open()
database.check()
"""
FIT = {"url": "/fit/baseline", "json": {"series": wave()}}


def test_the_migrations_lead_to_the_tables_in_use(database):
    with database.transaction() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_replicas_that_start_together_migrate_safely(url):
    command = [sys.executable, "-c", OPEN_ON_CUE, url]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with ExitStack() as stack:
        replicas = [stack.enter_context(subprocess.Popen(command, **pipes)) for _ in range(3)]
        for replica in replicas:
            replica.stdout.readline()
        for replica in replicas:
            replica.stdin.write(b"\n")
        assert [replica.wait() for replica in replicas] == [0, 0, 0]


def test_a_newer_releases_database_is_left_alone(database, url):
    database.change(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with closing(Database(url)) as older, pytest.raises(EpicurveError, match="newer release"):
        older.open()


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (file := tmp_path / "counts.csv").write_text(text := "date,cases\n" * 100)
    with closing(Database(f"sqlite:///{file}")) as wrong, pytest.raises(EpicurveError) as caught:
        wrong.open()
    assert "not a database" in caught.value.detail
    assert file.read_text() == text


def test_a_fit_that_got_its_201_survives_kill_9(url, tmp_path):
    with server_process(tmp_path, DATABASE_URL=url) as server, connect(server.url) as client:
        made = answer(client.post(**FIT), 201)
        server.process.kill()
    with app_client(tmp_path, database_url=url) as client:
        assert answer(client.get(f"/fits/{made['id']}")) == made
        assert answer(client.get(f"/forecast?fit_id={made['id']}")) == made["forecast"]


def test_replicas_share_fits_and_jobs(postgres_url, tmp_path):
    with (
        app_client(tmp_path, database_url=postgres_url, job_workers=0) as front,
        app_client(tmp_path, database_url=postgres_url) as back,
    ):
        made = answer(front.post(**FIT), 201)
        assert answer(back.get(f"/fits/{made['id']}")) == made
        job = answer(front.post("/jobs", json=FIT["json"]), 202)
        assert result_of(front, job).content == back.post("/forecast", json=FIT["json"]).content


def test_any_name_is_stored_as_text(url, tmp_path):
    name = "nul \0 '); DROP TABLE fits; -- %s 😷"
    with app_client(tmp_path, database_url=url.replace("postgresql:", "postgres:")) as client:
        made = answer(client.post("/fit/baseline", json={"series": wave(name)}), 201)
        assert answer(client.get("/fits"))["fits"][0]["input"]["name"] == name
        assert answer(client.get(f"/forecast?fit_id={made['id']}"))["name"] == name
        refusal(client.get("/fits/%00"), 404, "unknown_fit")
        assert client.delete(f"/fits/{made['id']}").status_code == 204


def test_an_outage_gives_503_and_ends_without_a_restart(postgres, postgres_url, tmp_path):
    def check_outage():
        for got in (client.post(**FIT), client.get("/fits"), client.get("/ready")):
            refusal(got, 503, "database_unavailable")
            assert got.headers["retry-after"]
        assert "epicurve_database_up 0" in client.get("/metrics").text
        answer(client.get("/health"))
        answer(client.post("/forecast", json={"series": wave()}))
        answer(client.get("/forecast?dataset=china-hubei"))

    postgres.stop()
    try:
        with app_client(tmp_path, database_url=postgres_url) as client:
            check_outage()
            postgres.start()
            made = answer(client.post(**FIT), 201)
            postgres.stop()
            check_outage()
            postgres.start()
            assert answer(client.get(f"/fits/{made['id']}")) == made
            job = answer(client.post("/jobs", json={"series": wave()}), 202)
            assert "points" in answer(result_of(client, job))["forecasts"][0]
    finally:
        postgres.start()


def test_only_a_retention_removes_what_is_old(database, url, tmp_path):
    def listed(client, name):
        return [each["id"] for each in answer(client.get(f"/{name}"))[name]]

    settings = {"database_url": url, "job_workers": 0}
    with app_client(tmp_path, **settings) as client:
        old, new = (answer(client.post(**FIT), 201)["id"] for _ in range(2))
        over, waiting = (
            answer(client.post("/jobs", json=FIT["json"]), 202)["id"] for _ in range(2)
        )
        client.post(f"/jobs/{over}/cancel")
    fits, jobs, long_ago = tables.fits, tables.jobs, database.now - 31 * 86_400
    database.change(sa.update(fits).where(fits.c.id == old).values(created_at=long_ago))
    database.change(sa.update(jobs).values(created_at=long_ago))
    database.change(sa.update(jobs).where(jobs.c.id == over).values(finished_at=long_ago))
    with app_client(tmp_path, **settings) as client:
        assert (listed(client, "fits"), len(listed(client, "jobs"))) == ([new, old], 2)
    with app_client(tmp_path, **settings, retention_days=30) as client:
        wait_until(lambda: listed(client, "jobs") == [waiting])
        assert listed(client, "fits") == [new]
    with database.transaction() as connection:
        assert connection.scalars(sa.select(tables.job_contents.c.id)).all() == [waiting]
