"""Databases that are not as we would have made them."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from ctypes.util import find_library

import psycopg
import pytest
import sqlalchemy as sa
from alembic import command

from service.errors import InputError
from service.storage import database as module
from service.storage.database import Database
from service.storage.jobs import JobStore
from service.storage.monitors import MonitorStore
from tests.api.support import answer, refusal, wave
from tests.server import app_client
from tests.storage.conftest import administer
from tests.storage.things import MONITOR, NAME, read_things, store_things

ON_OLD_SQLITE = """
import sqlite3, sys
from service.storage.database import Database
from service.storage.jobs import JobStore
from service.storage.monitors import Change, MonitorStore, StoredVersion
database = Database(sys.argv[1], {"me": "heir"})
database.open()
database.check()
jobs, monitors = JobStore(database), MonitorStore(database, "me")
job = jobs.add("me", "forecast", 1, b"input", 10)["id"]
jobs.claim(job, 60).succeed([b"a", b"b"], {})
version = StoredVersion("2024-01-01", 1, {}, b"", b"")
change = Change(None, version.as_of, version, {version.as_of: b""}, {})
saved = [monitors.save("flu", change) for _ in range(2)]
jobs.free(), monitors.describe("flu")
print(sqlite3.sqlite_version, jobs.result("me", job).size, *saved)
"""


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_any_name_is_kept_in_any_encoding(new_postgres_url, tmp_path, encoding):
    url = new_postgres_url(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    with app_client(tmp_path, database_url=url, job_workers=0) as client:
        found = read_things(client, store_things(client, jobs=False))
        assert sum("Київ 北京 😷".encode() in reply for reply in found.values()) == 5
        made = client.post("/fit/baseline", json={"series": wave(NAME)})
        assert client.get(made.headers["location"]).content == made.content
        assert answer(client.get("/monitors"))["monitors"][0]["name"] == MONITOR
        (job,) = answer(client.get("/jobs"))["jobs"]
        with closing(Database(url)) as database:
            JobStore(database).claim(job["id"], 60).fail(InputError("no_dates", NAME))
        assert answer(client.get(f"/jobs/{job['id']}"))["error"]["message"] == NAME


def test_monitors_keep_their_names_through_the_migration_that_escapes_them(url, monkeypatch):
    names, upgrade = ["é", "\\xe9", "flu"], command.upgrade
    with monkeypatch.context() as patch, closing(Database(url)) as older:
        patch.setattr(module.command, "upgrade", lambda settings, _: upgrade(settings, "0002"))
        for at, name in enumerate(names):
            insert = sa.text("INSERT INTO monitors VALUES (:id, '', 0, :name, 0, 0, '{}')")
            older.change(insert.bindparams(id=str(at), name=name))
    with closing(Database(url)) as database:
        assert [MonitorStore(database, "").head(name).id for name in names] == ["0", "1", "2"]


def test_an_old_sqlite_does_all_that_a_new_one_does(tmp_path):
    """Debian's SQLCipher 3 is SQLite 3.15 for a file that has no password."""
    if (library := find_library("sqlcipher")) != "libsqlcipher.so.0":
        pytest.skip("no old SQLite: install Debian's libsqlcipher0")
    command = [sys.executable, "-c", ON_OLD_SQLITE, f"sqlite:///{tmp_path}/old.db"]
    printed = subprocess.check_output(command, env=os.environ | {"LD_PRELOAD": library}, text=True)
    assert printed.split() == ["3.15.2", "2", "True", "False"]
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        assert database.execute("SELECT status FROM jobs").fetchall() == [("succeeded",)]


def test_a_read_only_database_is_not_ready_but_can_be_read(postgres, postgres_url, tmp_path):
    def set_read_only(value):
        name = psycopg.conninfo.conninfo_to_dict(postgres_url)["dbname"]
        administer(postgres, f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")

    settings = {"database_url": postgres_url, "job_workers": 0, "named_keys": "north=key"}
    with app_client(tmp_path, **settings) as client:
        client.headers["authorization"] = "Bearer key"
        before = read_things(client, paths := store_things(client, jobs=False))
    set_read_only("on")
    with app_client(tmp_path, **settings) as client:
        client.headers["authorization"] = "Bearer key"
        for got in (client.get("/ready"), client.post("/fit/baseline", json={"series": wave()})):
            refusal(got, 503, "database_unavailable", "read-only")
        assert "epicurve_database_up 0" in client.get("/metrics").text
        assert read_things(client, paths) == before
        set_read_only("off")
        client.get("/ready")  # It may still have a connection from before.
        answer(client.get("/ready"))
        assert "epicurve_database_up 1" in client.get("/metrics").text
        assert read_things(client, paths) == before
