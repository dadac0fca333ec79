import pytest

from tests.api.support import answer, refusal, wave
from tests.server import app_client

FIRST, SECOND = ({"authorization": f"Bearer {key}"} for key in ("first-key", "second-key"))
OPEN = {"/health", "/ready"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("keyed")


@pytest.fixture(scope="module")
def keyed(folder):
    origins = ["https://dhis2.example"]
    settings = {"api_keys": "first-key, second-key", "cors_origins": origins, "job_workers": 0}
    with app_client(folder, **settings) as client:
        yield client


def test_every_route_needs_a_key_but_the_open_ones(keyed):
    for path, operations in answer(keyed.get("/openapi.json"))["paths"].items():
        for method in operations.keys() if path not in OPEN else ():
            refusal(got := keyed.request(method, path), 401, "unauthorized")
            assert got.headers["www-authenticate"] == "Bearer"
    for path in [*OPEN, "/", "/docs"]:
        assert keyed.get(path).status_code == 200


@pytest.mark.parametrize(
    "header", [b"Bearer", b"Bearer first", b"Basic first-key", b"first-key", b"Bearer \xff\xfe"]
)
def test_a_wrong_key_is_as_none(keyed, header):
    refusal(keyed.get("/models", headers={"authorization": header}), 401, "unauthorized")


def test_a_fit_or_job_is_a_404_to_other_keys(keyed, folder):
    fit = answer(keyed.post("/fit/baseline", json={"series": wave()}, headers=FIRST), 201)["id"]
    job = answer(keyed.post("/jobs", json={"series": wave()}, headers=FIRST), 202)["id"]
    for name in ("fits", "jobs"):
        assert answer(keyed.get(f"/{name}", headers=FIRST))["total"] == 1
        assert answer(keyed.get(f"/{name}", headers=SECOND)) == {name: [], "total": 0, "next": None}
    for method, path, status in [
        ("GET", f"/fits/{fit}", 200),
        ("GET", f"/forecast?fit_id={fit}", 200),
        ("DELETE", f"/fits/{fit}", 204),
        ("GET", f"/jobs/{job}", 200),
        ("GET", f"/jobs/{job}/result", 409),
        ("POST", f"/jobs/{job}/cancel", 200),
        ("DELETE", f"/jobs/{job}", 204),
    ]:
        assert keyed.request(method, path, headers=SECOND).status_code == 404
        assert keyed.request(method, path, headers=FIRST).status_code == status
    assert b"first-key" not in b"".join(file.read_bytes() for file in folder.glob("*.db-wal"))


def test_cors_is_off_but_for_the_configured_origins(client, keyed):
    def allowed(server, origin):
        asking = {"access-control-request-method": "POST", "origin": origin}
        asking["access-control-request-headers"] = "authorization,content-type"
        return server.options("/forecast", headers=asking).headers.get(
            "access-control-allow-origin"
        )

    assert allowed(keyed, "https://dhis2.example") == "https://dhis2.example"
    assert allowed(keyed, "https://other.example") is None
    assert allowed(client, "https://dhis2.example") is None
