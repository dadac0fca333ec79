"""Scenarios, and curves as tables and pictures, are the same through every door."""

import csv
import io
import json

import pytest

import epicurve
from service.cli.app import main
from tests.api.support import answer
from tests.server import app_client

ASKED = {"options": {"measures_date": "2020-01-23"}, "scenario": {"measures_date": "2020-01-20"}}
FLAGS = ["--option", "measures_date=2020-01-23", "--scenario", "measures_date=2020-01-20"]
HUBEI = {"dataset": "china-hubei"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("scenarios")) as client:
        yield client


@pytest.fixture
def command(capfdbinary):
    def run(*words):
        with pytest.raises(SystemExit, match="0"):
            main(list(words))
        return capfdbinary.readouterr().out

    return run


def rows_of(reply):
    return list(csv.DictReader(io.StringIO(reply.text)))


def test_a_scenario(client, command):
    reply = answer(client.post("/fit/two-phase", json=HUBEI | ASKED), 201)
    scenario, stored = reply["scenario"], {"fit_id": reply.pop("id")}
    assert scenario["derived"]["final_size"]["estimate"] == pytest.approx(2131, abs=1)
    assert epicurve.fit("china-hubei", "two-phase", **ASKED) == reply
    assert json.loads(command("fit", "two-phase", "china-hubei", *FLAGS, "-f", "json")) == reply
    assert b"-1,135" in command("fit", "two-phase", "china-hubei", *FLAGS)

    body = HUBEI | ASKED | {"model": "two-phase"}
    assert answer(client.post("/forecast", json=body))["forecasts"][0]["scenario"] == scenario
    assert answer(client.get("/forecast", params=stored))["scenario"] == scenario
    assert answer(client.get("/forecast", params=stored | {"scenario": "{}"})) == reply["forecast"]
    later = stored | {"scenario": '{"measures_date": "2020-01-26"}', "format": "csv"}
    last = rows_of(client.get("/forecast", params=later))[-1]
    assert float(last["scenario_median"]) > float(last["median"])
    picture = client.get("/forecast", params=stored | {"format": "svg"})
    assert "measures_date 2020-01-20" in picture.text
    refusal = client.get("/forecast", params=stored | {"format": "samples"})
    assert "no place for a `scenario`" in answer(refusal, 422)["detail"]


def test_a_curve_as_a_table_and_a_picture(client, command):
    reply = answer(client.post("/fit/renewal", json=HUBEI), 201)
    asked = {"fit_id": reply["id"], "curve": "Rt"}
    table = client.get("/forecast", params=asked | {"format": "csv"})
    found = [(row["date"], float(row["upper"])) for row in rows_of(table)]
    assert found == [(point["date"], point["upper"]) for point in reply["curves"]["Rt"]]
    assert answer(client.get("/forecast", params=asked))["curves"] == reply["curves"]
    assert client.post("/fit/renewal?curve=Rt&format=csv", json=HUBEI).content == table.content
    assert command("fit", "renewal", "china-hubei", "--curve", "Rt", "-f", "csv") == table.content
    assert b"2020-01-27" in command("fit", "renewal", "china-hubei", "--curve", "Rt")

    picture = client.get("/forecast", params=asked | {"format": "svg"}).content
    assert b"Reproduction number (Rt)" in picture
    assert epicurve.fit("china-hubei", "renewal").plot(curve="Rt").to_bytes("svg") == picture
    frame = epicurve.forecast("china-hubei", "renewal").to_frame("Rt")
    assert frame["upper"].tolist() == [upper for _, upper in found]


def test_an_unknown_curve_is_refused_with_those_there_are(client):
    refusal = client.post("/fit/sir?curve=rt&format=csv", json=HUBEI)
    assert "I, R, Rt, fitted" in answer(refusal, 422)["detail"]


def test_the_catalogue_lists_the_levers(client):
    models = {model["name"]: model for model in answer(client.get("/models"))["models"]}
    assert models["auto"]["levers"] == []
    levers = [(lever["name"], lever["type"]) for lever in models["renewal"]["levers"]]
    assert levers == [("Rt", "number"), ("from_date", "date")]
