"""How files reach the reader. What it makes of them is tested with the formats."""

import numpy as np
import pytest

from tests.api.support import answer, as_csv, refusal, result_of, wave

KOREA, NORTH = wave("Korea, South"), wave("North", seed=1)
WAYS = {
    "curl": lambda file: {
        "content": file,
        "headers": {"content-type": "application/x-www-form-urlencoded"},
    },
    "csv": lambda file: {"content": file, "headers": {"content-type": "text/csv"}},
    "untyped": lambda file: {"content": file},
    "chunked": lambda file: {"content": iter([file[:99], file[99:]])},
    "upload": lambda file: {"files": {"file": ("counts.csv", file)}},
    "form field": lambda file: {"files": {"file": (None, file)}},
}


@pytest.mark.parametrize("way", WAYS)
def test_a_file_gives_what_its_json_gives(client, way):
    for route, status in {"/fit/baseline": 201, "/forecast": 200, "/backtest": 200}.items():
        sent = answer(client.post(f"{route}?horizon=3", **WAYS[way](as_csv(NORTH))), status)
        plain = answer(client.post(route, json={"series": NORTH, "horizon": 3}), status)
        assert sent | {"id": ""} == plain | {"id": ""}
    assert answer(client.post("/series", **WAYS[way](as_csv(NORTH))))["series"] == [NORTH]


def test_a_file_whose_lines_curl_has_joined(client):
    joined = WAYS["curl"](as_csv(NORTH).replace(b"\n", b""))
    refusal(client.post("/forecast", **joined), 422, "empty_file", "--data-binary")


def test_a_job_takes_a_file(client):
    for route, query in {
        "/forecast": "horizon=2",
        "/backtest": "models=baseline&origins=2",
    }.items():
        job = answer(client.post(f"/jobs?{query}", content=as_csv(NORTH)), 202)
        direct = client.post(f"{route}?{query}", content=as_csv(NORTH))
        assert result_of(client, job).content == direct.content


def test_kind_is_the_files_and_output_kind_the_forecasts(client):
    totals = wave(cases=np.cumsum(NORTH["cases"]).tolist())
    file = as_csv(totals, header="location,date,cases")
    problem = refusal(client.post("/forecast", content=file), 422, "ambiguous_kind", "`kind`")
    assert problem["setting"] == "kind"
    for query, kind in {"": "cumulative", "&output_kind=incident": "incident"}.items():
        reply = answer(client.post(f"/fit/baseline?kind=cumulative{query}", content=file), 201)
        assert (reply["input"]["kind"], reply["forecast"]["kind"]) == ("cumulative", kind)


def test_work_on_one_series_needs_a_location(client):
    route, file = "/fit/baseline", as_csv(KOREA, NORTH)
    problem = refusal(client.post(route, content=file), 422, "location_required", "`location`")
    assert problem["choices"] == ["Korea, South", "North"]
    assert client.post(route, params={"location": "Korea, South"}, content=file).is_success


def test_an_upload_may_carry_its_settings_as_fields(client):
    fields = {"location": "North", "quantiles": "0.1,0.9", "horizon": "2"}
    got = client.post("/forecast", data=fields, files={"file": ("a.csv", as_csv(KOREA, NORTH))})
    (forecast,) = answer(got)["forecasts"]
    assert [list(point["quantiles"]) for point in forecast["points"]] == [["0.1", "0.9"]] * 2


def test_dhis2_json_is_a_file_and_not_a_request(client):
    values = [
        {"dataElement": "a", "period": f"2024W{week}", "orgUnit": "b", "value": str(50 - week)}
        for week in range(1, 9)
    ]
    query = "mapping=a:cases&kind=incident"
    (read,) = answer(client.post(f"/series?{query}", json={"dataValues": values}))["series"]
    assert read["cases"] == list(range(49, 41, -1))
    reply = answer(client.post(f"/forecast?{query}", json={"dataValues": values}))
    assert reply["forecasts"][0]["period"] == "week"


@pytest.mark.parametrize(
    "sent",
    [
        {"files": [("file", ("a.csv", b"a")), ("file", ("b.csv", b"b"))]},
        {"files": {"horizon": (None, "3")}},
        {"content": b"junk", "headers": {"content-type": "multipart/form-data; boundary=x"}},
        {"content": b"junk", "headers": {"content-type": "multipart/form-data"}},
        {
            "content": b'--x\r\nContent-Disposition: form-data; name="file"\r\n\r\ncut short',
            "headers": {"content-type": "multipart/form-data; boundary=x"},
        },
    ],
)
def test_an_upload_holds_one_whole_file(client, sent):
    refusal(client.post("/series", **sent), 422, "invalid_upload")
