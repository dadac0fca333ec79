"""The same table gives the same numbers through every door."""

import io
import json
import subprocess

import pandas as pd
import pytest

import epicurve
from tests.api.support import answer, as_csv, result_of, waves
from tests.late import as_reported, epidemic
from tests.server import COMMAND, app_client

SERIES = waves(3)
TABLE = as_csv(*SERIES)
TEXTS = ("warnings", "error", "label")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("doors"), job_workers=1) as client:
        yield client


def command(*words, table=TABLE, **settings):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    done = subprocess.run([COMMAND, *words, "-", *flags], input=table, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def frame():
    return pd.read_csv(io.BytesIO(TABLE), parse_dates=["date"])


def job(client, table=TABLE, **settings):
    return result_of(client, answer(client.post("/jobs", params=settings, content=table), 202))


def test_forecast(client, tmp_path):
    asked = {"horizon": 2, "period": "week", "seed": 7, "threshold": 900}
    reply = answer(client.post("/forecast", params=asked, content=TABLE))
    assert [len(one["points"]) for one in reply["forecasts"]] == [2] * 3
    assert answer(client.post("/forecast", json={"series": SERIES, **asked})) == reply
    assert answer(client.post("/forecast", params=asked, files={"file": TABLE})) == reply
    assert job(client, **asked).json() == reply
    assert json.loads(command("forecast", format="json", **asked)) == reply
    (path := tmp_path / "table.csv").write_bytes(TABLE)
    for given in (frame(), path, io.BytesIO(TABLE), [epicurve.Series(**one) for one in SERIES]):
        assert [one.to_dict() for one in epicurve.forecast(given, **asked)] == reply["forecasts"]


def test_a_frame_has_what_the_csv_has(client):
    text = client.post("/forecast?format=csv&output_kind=cumulative", content=TABLE).content
    assert command("forecast", format="csv", output_kind="cumulative") == text
    written = pd.read_csv(
        io.BytesIO(text),
        parse_dates=["date"],
    )
    written = written.astype(dict.fromkeys(TEXTS, object)).fillna(dict.fromkeys(TEXTS, ""))
    made = epicurve.forecast(frame(), output_kind="cumulative").to_frame()
    pd.testing.assert_frame_equal(made, written, check_dtype=False)


def test_fit(client):
    asked = {"location": "place 1", "horizon": 3}
    reply = answer(client.post("/fit/logistic", params=asked, content=TABLE), 201)
    assert answer(client.get("/forecast", params={"fit_id": reply.pop("id")})) == reply["forecast"]
    assert json.loads(command("fit", "logistic", format="json", **asked)) == reply
    assert epicurve.fit(frame(), "logistic", **asked) == reply
    table = client.post("/fit/logistic", params=asked | {"format": "csv"}, content=TABLE)
    assert table.content == command("fit", "logistic", format="csv", **asked)
    assert answer(client.get(table.headers["location"]))["forecast"] == reply["forecast"]


def test_backtest(client):
    asked = {"location": "place 2", "horizon": 3, "origins": 3}
    reply = answer(client.post("/backtest", params=asked, content=TABLE))
    assert job(client, **asked).json() == reply
    assert json.loads(command("backtest", format="json", **asked)) == reply
    assert epicurve.backtest(frame(), **asked) == reply


def test_nowcast(client):
    late = [as_reported(epidemic(name, seed=seed)) for seed, name in enumerate("AB")]
    rows = [
        f"{one['name']},{date},{day},{count}"
        for one in late
        for date, day, count in zip(one["dates"], one["reported"], one["cases"], strict=True)
    ]
    table = "\n".join(["location,date,report_date,new_cases", *rows]).encode()
    asked = {"window": 2, "as_of": "2024-01-04"}
    reply = answer(client.post("/nowcast", params=asked, content=table))
    assert [len(one["points"]) for one in reply["nowcasts"]] == [4, 4]
    as_json = answer(client.post("/nowcast", json={"series": late, **asked}))
    assert [one["points"] for one in as_json["nowcasts"]] == [
        one["points"] for one in reply["nowcasts"]
    ]
    assert job(client, table, type="nowcast", **asked).json() == reply
    assert json.loads(command("nowcast", table=table, format="json", **asked)) == reply
    found = epicurve.nowcast(pd.read_csv(io.BytesIO(table)), **asked)
    assert [one.to_dict() for one in found] == reply["nowcasts"]


def test_read(client):
    reply = answer(client.post("/series", content=TABLE))
    assert reply["series"] == SERIES
    assert json.loads(command("series", format="json")) == reply
    assert [one.to_dict() for one in epicurve.read(frame())] == SERIES
    tidy = client.post("/series?format=csv", content=TABLE).content
    assert answer(client.post("/series", content=tidy))["series"] == SERIES
