import pytest

from service.blocks import BLOCK_BYTES
from service.forecasting import blocks
from service.formats.inputs.assembly.json_series import read_member
from service.jobs import documents, stages
from service.models.auto import Auto
from service.operations import base, spreading
from tests.api.support import answer, ended, job_when, refusal, result_of, wave, waves
from tests.server import app_client

REPEATED = wave("repeated")
REPEATED |= {name: REPEATED[name] + REPEATED[name][-1:] for name in ("dates", "cases")}
BATCH = [*waves(6), wave("short", days=1), {"name": "empty"}, REPEATED]
FORMATS = ["json", "csv", "hubverse", "dhis2", "samples"]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("jobs"), job_workers=2) as client:
        yield client


def submit(client, **body):
    return answer(client.post("/jobs", json=body), 202)


def written(response):
    names = ("content-type", "epicurve-warnings")
    return response.status_code, response.content, [response.headers.get(name) for name in names]


def test_a_job_goes_from_202_to_its_result(client):
    response = client.post("/jobs", json={"series": BATCH})
    job = answer(response, 202)
    assert response.headers["location"] == f"/jobs/{job['id']}"
    assert (job["type"], job["status"], job["result_url"]) == ("forecast", "queued", None)
    job = ended(client, job)
    assert job["progress"] == {"done": len(BATCH), "total": len(BATCH)}
    assert answer(client.get("/jobs"))["jobs"][0] == job
    assert answer(client.post(f"/jobs/{job['id']}/cancel")) == job
    assert client.delete(f"/jobs/{job['id']}").status_code == 204
    refusal(client.get(job["result_url"]), 404, "unknown_job")


@pytest.mark.parametrize("name", [*FORMATS, "svg"])
def test_the_result_is_that_of_a_direct_request(client, name):
    asked = {"format": name, "data_element": "fbfJHSPpUQD"}
    direct = written(client.post("/forecast", json={"series": BATCH, **asked}))
    assert direct[0] == 200
    assert written(result_of(client, submit(client, series=BATCH, **asked))) == direct
    in_json = ended(client, submit(client, series=BATCH))
    assert written(client.get(in_json["result_url"], params=asked)) == direct


def in_stages(job_type, work):
    """The result as workers make it, with each stage's steps backwards; and the count of steps."""
    settings = work.request.model_dump(mode="json", exclude_unset=True)
    made, count = stages.begin(documents.dump(job_type, work.batch, settings)), 0
    while isinstance(made, stages.Stage):
        results = [stages.step(step, made.common) for step, _ in made.steps[::-1]]
        made, count = stages.join(made.join, results[::-1]), count + len(results)
    return made, count


@pytest.mark.parametrize(
    ("job_type", "fields"),
    [
        *(("forecast", {"format": name, "data_element": "fbfJHSPpUQD"}) for name in FORMATS),
        ("forecast", {"total": True, "incomplete": 2}),
        ("backtest", {"origins": 2, "horizon": 2}),
    ],
)
def test_splitting_changes_no_number(monkeypatch, job_type, fields):
    batch = [read_member(series, at) for at, series in enumerate(BATCH)]
    work = documents.OPERATIONS[job_type](batch, fields)
    monkeypatch.setattr(Auto, "sample_rows", 4)
    monkeypatch.setattr(blocks, "BLOCK_STEPS", 1)
    whole, counts = work.write(), set()
    for step_work in (0.01, 10, 1e6):
        monkeypatch.setattr(base, "_STEP_WORK", step_work)
        monkeypatch.setattr(spreading, "_LONGEST_STEP", step_work)
        output, count = in_stages(job_type, work)
        assert output == whole
        counts.add(count)
    assert len(counts) == 3


def test_a_long_result_is_stored_and_sent_in_blocks(client):
    body = {"series": waves(8), "format": "samples", "horizon": 120}
    direct, stored = client.post("/forecast", json=body), result_of(client, submit(client, **body))
    assert written(stored) == written(direct)
    assert int(stored.headers["content-length"]) == len(direct.content) > 2 * BLOCK_BYTES
    assert len(direct.text.splitlines()) == 1 + 8 * 120


def test_a_backtest_job(client):
    body = {"series": wave(), "models": ["auto", "gompertz"], "origins": 6, "horizon": 3}
    job = submit(client, **body)
    assert (job["type"], job["progress"]["total"]) == ("backtest", 18)
    assert result_of(client, job).content == client.post("/backtest", json=body).content
    refusal(
        client.get(f"/jobs/{job['id']}/result?format=dhis2"), 422, "invalid_request", "`format`"
    )
    scores = client.post("/backtest?format=csv", json=body).text
    assert client.get(f"/jobs/{job['id']}/result?format=csv").text == scores
    assert submit(client, series=wave(), type="backtest")["type"] == "backtest"


def test_a_wrong_request_is_refused_before_it_is_queued(client):
    refusal(client.post("/jobs", json={"series": BATCH, "model": "seir"}), 404, "unknown_model")
    refusal(client.post("/jobs", json={"series": BATCH, "type": "x"}), 422, "invalid_request")


def test_a_failed_job_gives_its_cause(client):
    job = ended(client, submit(client, series=[wave(days=1)], format="csv"))
    assert (job["status"], job["error"]["code"]) == ("failed", "too_few_points")
    refusal(client.get(f"/jobs/{job['id']}/result"), 409, "job_failed", "at least 3")


def test_cancelling_stops_a_job_and_frees_its_workers(client):
    long = submit(client, series=[wave()] * 1000, model="richards")
    job_when(client, long, lambda now: now["progress"]["done"])
    refusal(client.get(f"/jobs/{long['id']}/result"), 409, "job_unfinished", "running")
    assert answer(client.post(f"/jobs/{long['id']}/cancel"))["status"] == "cancelled"
    assert ended(client, submit(client, series=wave()))["status"] == "succeeded"
    assert ended(client, long)["progress"]["done"] < 1000
    refusal(client.get(f"/jobs/{long['id']}/result"), 409, "job_cancelled")
