import json
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from service.models.registry import MODELS
from tests.api.support import answer, ended, wave
from tests.server import app_client

SHIPPED = Path(__file__).parents[2] / "openapi" / "openapi.json"
DOCUMENT = json.loads(SHIPPED.read_text())
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
schema = schemathesis.openapi.from_dict(DOCUMENT)
EXAMPLES = [
    pytest.param(path, media_type, example, id=f"{path} {name}")
    for path, operations in DOCUMENT["paths"].items()
    for media_type, body in operations.get("post", {})
    .get("requestBody", {})
    .get("content", {})
    .items()
    for name, example in (
        {"file": {"value": body["example"]}} if "example" in body else body.get("examples", {})
    ).items()
]


def conforming(response, path):
    assert response.is_success, response.text
    schema[path][response.request.method].validate_response(response)
    return response.json()


def test_the_shipped_document_is_current(client):
    stale = answer(client.get("/openapi.json")) != DOCUMENT
    assert not stale, "run: python -m service.api.openapi > openapi/openapi.json"


def test_no_default_is_there_for_a_client_to_send_and_parameters_are_shared():
    assert '"default":' not in json.dumps(DOCUMENT["components"]["parameters"])
    for name in ("ForecastRequest", "MonitorVersion", "SeriesBody"):
        assert '"default":' not in json.dumps(DOCUMENT["components"]["schemas"][name])
    assert '"in": "query"' not in json.dumps(DOCUMENT["paths"])


@pytest.mark.parametrize("name", MODELS)
def test_each_model_has_a_route_with_its_own_options(name):
    def resolved(reference):
        return DOCUMENT["components"]["schemas"][reference["$ref"].rpartition("/")[2]]

    body = DOCUMENT["paths"][f"/fit/{name}"]["post"]["requestBody"]["content"]["application/json"]
    options = resolved(resolved(body["schema"])["properties"]["options"]["anyOf"][0])
    assert options["properties"].keys() == (
        MODELS[name].options_type.model_json_schema()["properties"].keys()
    )
    assert body["examples"]


@pytest.mark.parametrize(("path", "media_type", "example"), EXAMPLES)
def test_every_example_works(client, path, media_type, example):
    body = example["value"] if media_type == "text/csv" else json.dumps(example["value"])
    reply = conforming(client.post(path, content=body, headers={"content-type": media_type}), path)
    assert all("points" in forecast for forecast in reply.get("forecasts", []))
    if path == "/jobs":
        conforming(client.get(ended(client, reply)["result_url"]), "/jobs/{id}/result")


def test_what_is_stored_is_read_back_within_its_schema(client):
    fit = answer(client.post("/fit/auto", json={"series": wave(), "threshold": 9}), 201)
    job = answer(client.post("/jobs", json={"series": [wave(), {}]}), 202)
    for path, url in {
        "/fits": "/fits",
        "/fits/{id}": f"/fits/{fit['id']}",
        "/forecast": f"/forecast?fit_id={fit['id']}&format=dhis2&data_element=fbfJHSPpUQD",
        "/jobs/{id}/result": ended(client, job)["result_url"],
        "/jobs/{id}": f"/jobs/{job['id']}",
        "/jobs": "/jobs",
        "/datasets/{name}": "/datasets/china-early-deaths",
    }.items():
        conforming(client.get(url), path)


@pytest.fixture(scope="module")
def fuzzed(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("fuzzed"), job_workers=0) as client:
        yield str(client.base_url)


@schema.parametrize()
@settings(max_examples=10, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
def test_no_request_earns_a_500_or_a_reply_outside_its_schema(fuzzed, case):
    case.call_and_validate(base_url=fuzzed, checks=CHECKS)
    # A random series is nearly always refused, so the same settings go with a sound one too.
    if isinstance(case.body, dict) and case.media_type == "application/json":
        case.body, case.query = case.body | {"series": wave(), "dataset": None}, {}
        case.call_and_validate(base_url=fuzzed, checks=CHECKS)
