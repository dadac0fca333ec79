"""Readings, tags from a file and beds in use, through the service."""

import io
from urllib.parse import parse_qs

import numpy as np
import pytest

import epicurve
from tests.api.support import answer, refusal
from tests.formats.files import dated
from tests.server import app_client

RNG = np.random.default_rng(0)
FLU, RSV = (RNG.poisson(mean * (2 + np.sin(np.arange(40) / 6))).tolist() for mean in (90, 30))
BEDS = np.convolve(FLU, np.ones(5), "same").astype(int).tolist()
QUICK = "model=baseline&horizon=2"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("readings")) as client:
        yield client


def table(rows=40, **columns):
    return dated(step=7, **{title: values[:rows] for title, values in columns.items()})


def test_a_monitor_remembers_the_answer_until_another_is_given(client):
    def put(rows, query=""):
        file = table(rows, flu_cases=FLU, rsv_cases=RSV)
        settings = {"as_of": f"2025-01-{rows - 20}", "model": "baseline"}
        return client.put("/monitors/m", params=parse_qs(query) | settings, content=file)

    _, both, rsv = answer(put(37), 422)["readings"]
    answer(put(37, rsv["query"]), 201)
    answer(put(38))
    assert answer(client.get("/monitors/m/series"))["series"][0]["cases"] == RSV[:38]
    reply = answer(put(39, f"{both['query']}&accept_changes=true"))
    assert [one["tags"]["measure"] for one in reply["forecasts"]] == ["flu_cases", "rsv_cases"]


@pytest.mark.parametrize(
    "path", ["/series?", f"/forecast?{QUICK}", "/fit/baseline?", "/backtest?models=baseline"]
)
def test_a_reply_with_a_near_rival_lists_it(client, path):
    reply = client.post(path, content=table(cases=FLU, cases_imported=RSV)).json()
    assert reply["readings"][-1]["query"] == "cases_column=cases_imported"
    assert "readings" not in client.post(path, content=table(cases=FLU)).json()


def test_a_submission_takes_one_series_for_each_place(client):
    query = "value_columns=flu&value_columns=rsv&format=hubverse&hub_target=wk+inc+flu"
    refusal(client.post(f"/forecast?{query}", content=table(flu=FLU, rsv=RSV)), 422, "several_rows")


def test_beds_are_neither_differenced_nor_summed_over_a_week():
    file = dated(total_cases=np.cumsum(FLU), beds_occupied=BEDS)
    (series,) = epicurve.read(io.BytesIO(file))
    daily = epicurve.forecast(series, "baseline", target="occupancy", horizon=7)
    weekly = epicurve.forecast(series, "baseline", target="occupancy", period="week", horizon=1)
    for forecast in (daily, weekly):
        assert forecast.to_dict()["points"][0]["median"] == pytest.approx(BEDS[-1], rel=0.5)


def test_a_monitor_keeps_beds_beside_other_counts(client):
    file = table(new_cases=FLU, beds_occupied=BEDS)
    answer(client.put(f"/monitors/beds?{QUICK}&target=occupancy", content=file), 201)
    (series,) = answer(client.get("/monitors/beds/series"))["series"]
    assert (series["cases"], series["occupancy"]) == (FLU, BEDS)
