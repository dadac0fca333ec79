"""Named keys, and handing over what a lost key owned."""

import gzip

import pytest
from typer.testing import CliRunner

from service.cli import monitors
from service.cli.app import app
from tests.api.support import answer, refusal, wave
from tests.server import app_client, environment
from tests.storage.make_released import KEY, RELEASED
from tests.storage.things import MONITOR, read_things, store_things


def holding(client, key):
    client.headers["authorization"] = f"Bearer {key}"
    return client


def totals(client):
    return [answer(client.get(f"/{name}"))["total"] for name in ("fits", "jobs", "monitors")]


@pytest.fixture
def configure(monkeypatch, tmp_path):
    def configure(**settings):
        for name, value in environment(tmp_path, **settings).items():
            monkeypatch.setenv(name, value)

    return configure


def test_a_key_that_gets_a_name_can_be_replaced_and_nothing_is_lost(url, tmp_path, configure):
    settings = {"database_url": url, "job_workers": 0}
    with app_client(tmp_path, api_keys=["old==", "other"], **settings) as client:
        before = read_things(client, paths := store_things(holding(client, "old=="), jobs=False))
    with app_client(tmp_path, named_keys="north=old==, north=new", **settings) as client:
        for key in ("old==", "new"):
            assert read_things(holding(client, key), paths) == before
    with app_client(
        tmp_path, named_keys="north=new,south=s", api_keys="other", **settings
    ) as client:
        assert read_things(holding(client, "new"), paths) == before
        for key in ("old==", "north", "north=new"):
            refusal(holding(client, key).get("/fits"), 401, "unauthorized")
        assert totals(holding(client, "s")) == totals(holding(client, "other")) == [0, 0, 0]
    configure(DATABASE_URL=url, NAMED_KEYS="north=newer")
    with monitors.opened("newer") as store:
        assert store.describe(MONITOR)["name"] == MONITOR


def test_the_key_of_the_first_release_can_get_a_name(tmp_path):
    (tmp_path / "epicurve.db").write_bytes(gzip.decompress((RELEASED / "0.1.0.db.gz").read_bytes()))
    with app_client(tmp_path, api_keys=[KEY], job_workers=0) as client:
        before = totals(holding(client, KEY))
    with app_client(tmp_path, named_keys=[f"a={KEY}", "a=new"], job_workers=0) as client:
        assert totals(holding(client, "new")) == before
    assert before[0] > 0


def test_the_command_hands_over_what_a_lost_key_or_no_key_made(tmp_path, configure):
    def put(client, days):
        answer(client.put("/monitors/flu", json={"series": wave(days=days)}), 201)

    def run(*words):
        return CliRunner().invoke(app, ["owners", *words])

    with app_client(tmp_path, job_workers=0) as client:
        store_things(client, jobs=False)
    with app_client(tmp_path, api_keys="lost", named_keys="north=n", job_workers=0) as client:
        put(holding(client, "lost"), 30)
        put(holding(client, "n"), 40)
        configure(NAMED_KEYS="north=n")
        rows = {line.split()[0]: line.split()[-4:] for line in run().output.splitlines()[1:]}
        assert rows.pop("name:north") == ["0", "0", "1", "yes"]
        assert rows.pop("(no") == ["1", "1", "1", "no"]
        (lost,) = rows
        assert "NAMED_KEYS" in str(run("--move", lost, "--to", "nort").exception)
        assert "Nothing belongs" in str(run("--move", "nobody", "--to", "north").exception)
        for owner in (lost, "(no key)"):
            assert run("--move", owner, "--to", "north").exit_code == 0
        assert totals(client) == [1, 1, 3]
        for name, days in {"flu": 40, "flu (2)": 30}.items():
            assert len(answer(client.get(f"/monitors/{name}/series"))["series"][0]["dates"]) == days
