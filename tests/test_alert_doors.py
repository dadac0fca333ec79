"""Alerts through every door, and at the head of the report."""

import csv
import io
import json

import numpy as np
import pytest

import epicurve
from service.cli.app import main
from tests.api.support import answer, as_csv, refusal, result_of
from tests.formats.outputs.test_report import Report
from tests.server import app_client
from tests.surveillance.test_alerts import noisy, seasons, series

CALM = [series(row, name=f"P{n}").to_dict() for n, row in enumerate(noisy(seasons(290), 6, seed=4))]
OUTBREAK = [*CALM, series([*noisy([20.0] * 289), 131], name="<b>Harbour").to_dict()]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("alerts"), job_workers=1) as client:
        yield client


def test_every_door_gives_the_same(client, tmp_path):
    direct = client.post("/alerts", json={"series": OUTBREAK, "last": 2})
    reply = answer(direct)
    assert [one["points"][-1]["alert"] for one in reply["alerts"]] == [False] * 6 + [True]
    assert answer(client.post("/alerts?last=2", content=as_csv(*OUTBREAK))) == reply
    job = answer(client.post("/jobs?type=alerts&last=2", json={"series": OUTBREAK}), 202)
    assert result_of(client, job).content == direct.content
    (source := tmp_path / "in.csv").write_bytes(as_csv(*OUTBREAK))
    with pytest.raises(SystemExit, match="0"):
        main(["alerts", str(source), "--last", "2", "-o", str(tmp_path / "out.json")])
    assert json.loads((tmp_path / "out.json").read_text()) == reply
    assert [one.to_dict() for one in epicurve.alerts(source, last=2)] == reply["alerts"]
    rows = list(
        csv.DictReader(
            io.StringIO(client.post("/alerts?format=csv", json={"series": OUTBREAK}).text)
        )
    )
    assert (rows[-1]["observed"], rows[-1]["alert"].lower()) == ("131", "true")
    assert "Alert" in client.post("/alerts?format=svg", json={"series": OUTBREAK[-1]}).text
    refusal(client.post("/alerts?false_alarms=2", json={"series": CALM}), 422, "invalid_request")


@pytest.mark.parametrize(("end", "status"), [([20], 0), ([131], 3), ([131, 140], 0)])
def test_cron_can_hear_of_a_new_alert(tmp_path, capsys, end, status):
    (source := tmp_path / "in.csv").write_bytes(
        as_csv(series([*noisy([20.0] * 99), *end], name="A").to_dict())
    )
    with pytest.raises(SystemExit) as stop:
        main(["alerts", str(source), "--fail-on-new"])
    assert stop.value.code == status
    assert ("continuing" in capsys.readouterr().out) == (len(end) == 2)


def report(client, batch):
    return client.post("/forecast?format=html", json={"series": batch}).text


def test_the_report_leads_with_an_outbreak(client):
    text = Report((page := report(client, OUTBREAK)).encode()).text
    first = text["summary"].split("\n")[3]
    assert first.startswith("AlertsThere is a new alert for <b>Harbour, with 131 new cases in the")
    assert text["places"].index("Harbour") < min(text["places"].index(one["name"]) for one in CALM)
    assert "<b>Harbour" not in page


def test_a_place_that_is_behind_is_shown_as_not_reported(client):
    behind = series([*noisy([150.0] * 288), 158], name="Behind").to_dict()
    places = Report(report(client, [*CALM, behind]).encode()).text["places"]
    assert places.count("not reported") == 1
    assert "not reported158 to" in places.replace("\n", "")


def test_a_table_that_is_high_everywhere_says_so_once(client):
    means = np.append([30.0] * 260, np.linspace(30, 150, 30))
    page = report(
        client, [series(row, name=f"P{n}").to_dict() for n, row in enumerate(noisy(means, 6))]
    )
    assert "time of year in 6 of 6 places" in Report(page.encode()).text["lead"]
    assert 'flag"' not in page
