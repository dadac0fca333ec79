import json

import pytest

from tests.api.support import answer, refusal, wave, waves

SHORT = {"dates": ["2024-01-01"], "cases": [1]}
NO_KIND = {name: value for name, value in wave("bad").items() if name != "kind"}


@pytest.mark.parametrize(
    ("bad", "code", "word"),
    [
        (wave("bad", cases=[1, 2]), "unequal_lengths", "`cases`"),
        (wave("bad", dates=["2024-13-01"] * 40), "invalid_date", "dates[0]"),
        (wave("bad", case=[1]), "unknown_field", "`series[1].case`"),
        (wave("bad", cases=["7"] * 40), "invalid_request", "series[1].cases"),
        (wave("bad", **SHORT), "too_few_points", "at least 3"),
        (NO_KIND, "invalid_kind", "`series[1].kind`"),
        ("bad", "invalid_request", "`series[1]`"),
    ],
)
def test_one_bad_series_never_sinks_the_others(client, bad, code, word):
    good = waves(2)
    alone = answer(client.post("/forecast", json={"series": good}))["forecasts"]
    mixed = answer(client.post("/forecast", json={"series": [good[0], bad, good[1]]}))["forecasts"]
    failure = mixed.pop(1)
    assert mixed == alone
    assert failure["name"] == ("bad" if isinstance(bad, dict) else "")
    assert failure["error"]["code"] == code
    assert word in failure["error"]["message"]


def test_the_failure_of_a_series_sent_by_itself_is_the_requests(client):
    refusal(client.post("/forecast", json={"series": wave(**SHORT)}), 422, "too_few_points")
    listed = answer(client.post("/forecast", json={"series": [wave(**SHORT)]}))
    assert listed["forecasts"][0]["error"]["code"] == "too_few_points"


def test_a_bundled_table_takes_the_settings_of_a_posted_one(client):
    settings = {
        "dataset": "china-hubei",
        "model": "baseline",
        "target": "deaths",
        "start": "2020-01-25",
        "end": "2020-02-20",
        "kind": "incident",
        "threshold": 90,
        "seed": 3,
    }
    options = {"fixed": {"level": 700}}
    got = answer(client.get("/forecast", params=settings | {"options": json.dumps(options)}))
    posted = answer(client.post("/forecast", json=settings | {"options": options}))
    assert posted["forecasts"] == [got]
    assert (got["target"], got["points"][0]["date"]) == ("deaths", "2020-02-21")
    assert 0 < got["threshold"]["probability"] <= 1


@pytest.mark.parametrize(
    ("query", "media_type", "start"),
    [
        ("format=csv", "text/csv", b"name,date,horizon,median"),
        ("format=samples&samples=5", "text/csv", b"name,date,horizon,sample_1"),
        ("format=hubverse", "text/csv", b"reference_date,target"),
        ("format=dhis2&data_element=fbfJHSPpUQD", "application/json", b'{"dataValues"'),
        ("format=svg", "image/svg+xml", b"<"),
        ("format=png", "image/png", b"\x89PNG"),
    ],
)
def test_each_format_has_its_media_type_and_keeps_the_warnings(client, query, media_type, start):
    got = client.get(f"/forecast?dataset=china-hubei&{query}")
    assert got.headers["content-type"].startswith(media_type)
    assert got.content.startswith(start)
    assert "reporting_jump" in [n["code"] for n in json.loads(got.headers["epicurve-warnings"])]


def test_a_setting_goes_in_the_body_or_the_query(client):
    body = {"series": waves(2)}
    in_query = client.post("/forecast?format=csv&horizon=2", json=body)
    in_body = client.post("/forecast", json=body | {"format": "csv", "horizon": 2})
    assert in_query.text == in_body.text
    assert len(in_body.text.splitlines()) == 5
    both = client.post("/forecast?horizon=3", json=body | {"horizon": 2})
    refusal(both, 422, "invalid_request", "`horizon`")


def test_names_stay_text_in_the_header_of_warnings(client):
    bad = [wave(f"Żółć\r\nSet-Cookie: {'x' * 150}{n}", **SHORT) for n in range(50)]
    got = client.post("/forecast?format=csv", json={"series": [wave(), *bad]})
    assert "set-cookie" not in got.headers
    assert len(got.headers["epicurve-warnings"]) <= 3000
    assert json.loads(got.headers["epicurve-warnings"])[0]["code"] == "series_failed"


def test_a_backtest_ranks_the_models(client):
    body = {"series": wave(), "models": ["baseline", "auto"], "horizon": 5, "origins": 3}
    reply = answer(client.post("/backtest", json=body))
    assert {score["model"] for score in reply["scores"]} == {"auto", "baseline"}
    assert reply["scores"][0]["wis"] <= reply["scores"][1]["wis"]
    assert len(reply["origins"]) == 6
