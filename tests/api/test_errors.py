import json

import pytest

from service.api.routes import fits
from tests.api.support import answer, as_csv, refusal, wave

JSON = {"content-type": "application/json"}
POSTS = ["/fit/baseline", "/forecast", "/backtest", "/jobs"]


def with_count(text):
    """JSON text, since no encoder writes some of these."""
    return json.dumps({"series": wave(cases=[1, 2, "HERE"] + [3] * 37)}).replace('"HERE"', text)


@pytest.mark.parametrize("route", POSTS)
@pytest.mark.parametrize("text", ["NaN", "-Infinity", "1e400", "9" * 5000, "true", '"7"', "[1]"])
def test_a_count_is_a_finite_number_or_null(client, route, text):
    problem = answer(client.post(route, content=with_count(text), headers=JSON), 422)
    assert "series.cases" in problem["detail"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("level", -5),
        ("level", 95),
        ("horizon", 1_000_000),
        ("quantiles", [0.5, 2]),
        ("target", "infections"),
        ("start", "yesterday"),
        ("options", {"window": 3}),
        ("options", 7),
    ],
)
def test_a_wrong_setting_is_named(client, field, value):
    got = client.post("/fit/baseline", json={"series": wave(), field: value})
    refusal(got, 422, "invalid_request", f"`{field}")


@pytest.mark.parametrize("route", POSTS)
def test_unknown_fields_are_refused_by_name(client, route):
    for sent in (
        {"json": {"series": wave(), "horizn": 3}},
        {"json": {"series": wave()}, "params": {"horizn": 3}},
        {"content": as_csv(wave()), "params": {"horizn": 3}},
    ):
        refusal(client.post(route, **sent), 422, "unknown_field", "`horizn`", "mean `horizon`")
    for_files = client.post(f"{route}?location=North", json={"series": wave()})
    refusal(for_files, 422, "unknown_field", "`location`")


@pytest.mark.parametrize("route", ["/forecast", "/fits", "/fits/x", "/jobs", "/jobs/x", "/models"])
def test_unknown_parameters_are_refused_by_name(client, route):
    refusal(client.get(f"{route}?colour=red"), 422, "unknown_field", "`colour`")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b'{"series": ', "invalid_json"),
        (b'{"series": "\xff"}', "invalid_json"),
        (b'{"\\ud800": 1}', "invalid_json"),
        (b"[1]", "invalid_request"),
        (b"", "invalid_request"),
        (b'{"series": []}', "no_series"),
        (b'{"series": [], "dataset": "china-hubei"}', "invalid_request"),
    ],
)
def test_a_body_that_is_no_request(client, body, code):
    refusal(client.post("/forecast", content=body, headers=JSON), 422, code)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_is_read_as_windows_tools_write_it(client, encoding):
    body = json.dumps({"series": wave("Łódź")}, ensure_ascii=False).encode(encoding)
    reply = answer(client.post("/forecast", content=body, headers=JSON))
    assert reply["forecasts"][0]["name"] == "Łódź"


def test_half_a_surrogate_pair_in_a_name_is_refused(client):
    got = client.post("/fit/baseline", content=json.dumps({"series": wave("\ud800")}))
    refusal(got, 422, "invalid_json", "`series.name`")


def test_what_does_not_exist(client):
    refusal(client.post("/fit/seir", json={}), 404, "unknown_model", "baseline")
    refusal(client.get("/forecast?dataset=china-hubei&model=seir"), 404, "unknown_model", "auto")
    refusal(client.get("/datasets/mars"), 404, "unknown_dataset", "china-hubei")
    refusal(client.get("/jobs/%00"), 404, "unknown_job")
    refusal(client.get("/nowhere"), 404, "not_found")
    refusal(client.get("/static/nowhere.js"), 404, "not_found")
    refusal(got := client.put("/forecast"), 405, "method_not_allowed")
    assert got.headers["allow"] == "GET, POST"
    assert client.post("/monitors/flu").headers["allow"] == "GET, PUT, PATCH, DELETE"
    assert client.head("/health").status_code == 200


@pytest.mark.parametrize(
    ("error", "status", "code"),
    [(KeyError("count 4711"), 500, "internal_error"), (MemoryError(), 503, "out_of_memory")],
)
def test_a_fault_of_ours_is_a_problem_too(client, monkeypatch, error, status, code):
    def fail(*_):
        raise error

    monkeypatch.setattr(fits, "_fit", fail)
    got = client.post("/fit/baseline", json={})
    assert "4711" not in str(refusal(got, status, code))
