"""The weekly routine, on both databases."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import epicurve
from service.cli import main
from service.forecasting.scores import HUB_LEVELS, wis
from tests.api.support import answer, as_csv, refusal
from tests.late import as_it_stood, epidemic
from tests.server import app_client, connect, server_process

PLACES = [epidemic(name, seed=seed) for seed, name in enumerate(["North", "=South", "Київ"])]
DAYS = PLACES[0]["days"][:, 0]


def export(week, places=PLACES):
    return [as_it_stood(one, DAYS[week]) for one in places]


def put(client, week, name="flu", body=None, **settings):
    params = {"as_of": str(DAYS[week]), **settings}
    return client.put(f"/monitors/{name}", params=params, content=body or as_csv(*export(week)))


@pytest.fixture
def client(url, tmp_path):
    with app_client(tmp_path, database_url=url, job_workers=0) as client:
        yield client


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("monitors"), job_workers=0) as client:
        yield client


def test_versions_are_kept_delays_are_learned_and_forecasts_are_scored(client):
    first = put(client, 40, horizon=2, total="true", quantiles=",".join(map(str, HUB_LEVELS)))
    assert (first.status_code, first.headers["location"]) == (201, "/monitors/flu")
    asked = {"horizon": 2, "total": True, "quantiles": HUB_LEVELS, "series": export(40)}
    assert first.json() == answer(client.post("/forecast", json=asked))
    assert answer(client.get("/monitors/flu/record"))["scores"]["points"] == 0
    replies = [first.json(), *(answer(put(client, week)) for week in range(41, 46))]

    latest = replies[-1]["forecasts"][0]["nowcast"][-1]
    final = PLACES[0]["added"][45].sum()
    assert latest["known"] < 0.6 * final
    assert latest["median"] == pytest.approx(final, rel=0.12)
    assert answer(client.get("/forecast?monitor=flu")) == replies[-1]
    assert answer(client.get(f"/forecast?monitor=flu&as_of={DAYS[42] + 3}")) == replies[2]
    assert answer(client.get("/monitors/flu/series"))["series"] == export(45)
    about = answer(client.get("/monitors/flu"))
    assert [one["as_of"] for one in about["versions"]] == list(map(str, DAYS[40:46]))
    assert about["settings"]["horizon"] == 2

    truth = {
        (s["name"], d): n for s in export(45) for d, n in zip(s["dates"], s["cases"], strict=True)
    }
    points = [
        (truth[one["name"], point["date"]], list(point["quantiles"].values()))
        for reply in replies
        for one in reply["forecasts"]
        for point in one["points"]
        if (one["name"], point["date"]) in truth
    ]
    record = answer(client.get("/monitors/flu/record"))
    assert record["scores"]["points"] == len(points) == 27
    assert record["scores"]["wis"] == pytest.approx(
        wis(*map(np.array, zip(*points, strict=True))).mean()
    )
    assert [one["points"] for one in record["by_horizon"]] == [15, 12]
    assert [one["name"] for one in record["by_series"]] == ["North", "=South", "Київ"]

    assert client.delete("/monitors/flu").status_code == 204
    refusal(client.get("/forecast?monitor=flu"), 404, "unknown_monitor")


def test_versions_sent_at_once_are_all_kept(client):
    weeks = [44, 41, 43, 42, 42]
    with ThreadPoolExecutor(5) as threads:
        replies = list(threads.map(lambda week: put(client, week, model="baseline"), weeks))
    assert sorted(reply.status_code for reply in replies) == [200] * 4 + [201]
    assert len(answer(client.get("/monitors/flu"))["versions"]) == 4
    assert answer(client.get("/monitors/flu/series"))["series"] == export(44)


OTHERS = {
    "other places": [one | {"name": f"x{one['name']}"} for one in export(41)],
    "other numbers": [one | {"cases": [3 * n for n in one["cases"]]} for one in export(41)],
    "an old export": export(30),
    "other periods": [as_it_stood(epidemic(one["name"], step=1), DAYS[40]) for one in PLACES],
}


@pytest.mark.parametrize("what", OTHERS)
def test_another_table_changes_nothing_unless_it_is_accepted(plain, what):
    before = answer(put(plain, 40, what), 201), answer(plain.get(f"/monitors/{what}"))
    body = as_csv(*OTHERS[what])
    refusal(put(plain, 41, what, body, horizon=9), 422, "different_table", "`accept_changes`")
    refusal(put(plain, 41, what, b"date,cases\nsoon,3\n"), 422, "invalid_date")
    refusal(put(plain, 41, what, format="hubverse", period="day"), 422, "period_unavailable")
    after = answer(plain.get("/forecast", params={"monitor": what}))
    assert (after, answer(plain.get(f"/monitors/{what}"))) == before
    answer(put(plain, 41, what, body, accept_changes="true"))


def test_a_forecast_stays_as_issued_in_every_format_after_an_earlier_version_is_added(plain):
    for week in (40, 41, 45):
        issued = put(plain, week, "gappy", total="true").json()
    for week in (43, 44):
        answer(put(plain, week, "gappy"))
    assert answer(plain.get("/forecast?monitor=gappy")) == issued
    assert answer(plain.get("/monitors/gappy/series"))["series"] == export(45)
    rows = list(csv.DictReader(io.StringIO(plain.get("/forecast?monitor=gappy&format=csv").text)))
    points = [point for one in [*issued["forecasts"], issued["total"]] for point in one["points"]]
    for name in ("median", "lower", "upper"):
        assert [float(row[name]) for row in rows] == [point[name] for point in points]
    hub = plain.get("/forecast?monitor=gappy&format=hubverse").text
    assert f"North,quantile,0.5,{points[0]['median']:.0f}\n" in hub
    assert "Total" not in hub
    refusal(plain.get("/forecast?monitor=gappy&horizon=9"), 422, "invalid_request", "`horizon`")


def test_a_setting_is_remembered_until_it_is_emptied(plain):
    answer(put(plain, 40, "kept", location="North", threshold=500), 201)
    (one,) = answer(put(plain, 41, "kept"))["forecasts"]
    assert one["threshold"]["value"] == 500
    body = {"series": export(42)[0], "as_of": str(DAYS[42]), "threshold": None}
    (one,) = answer(plain.put("/monitors/kept", json=body))["forecasts"]
    assert "threshold" not in one
    assert len(answer(put(plain, 43, "kept", location=""))["forecasts"]) == 3


def test_monitors_belong_to_their_key_and_outlive_a_kill(tmp_path):
    with server_process(tmp_path, API_KEYS="one,two") as server, connect(server.url) as client:
        client.headers["authorization"] = "Bearer one"
        issued = answer(put(client, 40), 201)
        server.process.kill()
    with app_client(tmp_path, api_keys=["one", "two"], job_workers=0) as client:
        client.headers["authorization"] = "Bearer two"
        assert answer(client.get("/monitors"))["monitors"] == []
        refusal(client.delete("/monitors/flu"), 404, "unknown_monitor")
        client.headers["authorization"] = "Bearer one"
        assert answer(client.get("/forecast?monitor=flu")) == issued


def test_the_command_line_and_python_share_a_monitor_with_no_server(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EPICURVE_DATABASE_URL", f"sqlite:///{tmp_path}/cron.db")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(list(words))
        assert stop.value.code == 0, capsys.readouterr().err
        return capsys.readouterr().out

    (tmp_path / "export.csv").write_bytes(as_csv(*export(40)))
    assert "North" in run(
        "monitor", "flu", str(tmp_path / "export.csv"), "--as-of", str(DAYS[40]), "--horizon", "1"
    )
    second = epicurve.monitor("flu", io.BytesIO(as_csv(*export(41))), as_of=str(DAYS[41]))
    assert json.loads(run("monitor", "flu", "-f", "json"))["forecasts"] == [
        f.to_dict() for f in second
    ]
    assert json.loads(run("record", "flu", "--json")) == epicurve.record("flu")
    assert epicurve.record("flu")["scores"]["points"] == 3
    assert str(DAYS[41]) in run("monitors")
    assert "flu" not in run("monitors", "--delete", "flu")
