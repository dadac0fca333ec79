import pytest

from service.api.openapi.examples import bundled
from service.models.registry import MODELS
from tests.api.support import answer, refusal, wave
from tests.server import app_client


def fit(client, model="baseline", **body):
    return answer(client.post(f"/fit/{model}", json={"series": wave(), **body}), 201)


def test_a_fit_is_stored_until_it_is_deleted(client):
    response = client.post("/fit/baseline", json={"series": wave()})
    made, place = answer(response, 201), response.headers["location"]
    assert place == f"/fits/{made['id']}"
    assert client.get(place).content == response.content
    assert client.delete(place).status_code == 204
    refusal(client.get(place), 404, "unknown_fit", made["id"])
    refusal(client.delete(place), 404, "unknown_fit")
    refusal(client.get("/forecast", params={"fit_id": made["id"]}), 404, "unknown_fit")


def test_the_same_request_gives_the_same_numbers(client):
    first, second = fit(client, "auto"), fit(client, "auto")
    assert first.pop("id") != second.pop("id")
    assert first == second


@pytest.mark.parametrize("model", MODELS)
def test_a_stored_fit_forecasts_as_its_reply_did(client, model):
    body = bundled(model) | {"horizon": 3, "period": "week", "seed": 7}
    made = answer(client.post(f"/fit/{model}", json=body), 201)
    assert answer(client.get("/forecast", params={"fit_id": made["id"]})) == made["forecast"]


def test_a_fit_forecasts_as_a_batch_of_one_does(client):
    batch = answer(client.post("/forecast", json={"series": [wave()]}))
    assert batch["forecasts"] == [fit(client, "auto")["forecast"]]


def test_settings_left_out_are_the_fits_own_while_they_mean_the_same(client):
    made = fit(client, horizon=9, level=0.8, threshold=50)

    def forecast(**query):
        return answer(client.get("/forecast", params={"fit_id": made["id"], **query}))

    other = forecast(quantiles="0.1,0.9")
    assert (len(other["points"]), other["level"], other["threshold"]["value"]) == (9, 0.8, 50)
    assert list(other["points"][0]["quantiles"]) == ["0.1", "0.9"]
    weekly = forecast(period="week")
    assert (len(weekly["points"]), weekly["level"], "threshold" in weekly) == (4, 0.8, False)
    assert "threshold" not in forecast(kind="cumulative")
    hub = client.get("/forecast", params={"fit_id": made["id"], "format": "hubverse"})
    assert len(hub.text.splitlines()) == 1 + 4 * 23


@pytest.mark.parametrize("name", ["model", "dataset", "target"])
def test_a_stored_fit_cannot_be_given_other_data(client, name):
    query = {"fit_id": fit(client)["id"], name: "cases"}
    refusal(client.get("/forecast", params=query), 422, "invalid_request", f"`{name}`")


def test_fits_are_listed_in_pages_newest_first(tmp_path):
    with app_client(tmp_path) as client:
        ids = [fit(client)["id"] for _ in range(3)]
        first = answer(client.get("/fits?limit=2"))
        second = answer(client.get(first["next"]))
    assert [each["id"] for each in first["fits"] + second["fits"]] == ids[::-1]
    assert (first["total"], second["next"]) == (3, None)
    assert first["fits"][0]["input"]["name"] == "North"


def test_the_catalogue_describes_every_model_and_table(client):
    models = answer(client.get("/models"))["models"]
    assert [model["name"] for model in models] == list(MODELS)
    for model in models:
        assert all([model["equation"], model["source"], model["periods"]])
        assert "fixed" in model["options_schema"]["properties"]
    for table in answer(client.get("/datasets"))["datasets"]:
        series = answer(client.get(f"/datasets/{table['name']}"))["series"]
        named = answer(client.get("/forecast", params={"dataset": table["name"]}))
        assert answer(client.post("/forecast", json={"series": series}))["forecasts"] == [named]
