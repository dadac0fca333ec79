"""A program written for a release keeps working: the surface may grow, but never shrink.

Each VERSION.txt beside this file is that release's surface. Mend the code, never the snapshot.
"""

from pathlib import Path

import pytest

import service
from tests.promises import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
FIRST = surface.loads(Path(__file__).with_name("0.1.0.txt").read_text())


def test_nothing_that_a_release_offered_is_gone():
    today = surface.extract()
    found = [
        f"{release.stem}: {breach}"
        for release in RELEASES
        for breach in surface.breaches(surface.loads(release.read_text()), today)
    ]
    assert not found, "\n".join(found)


def test_a_removal_from_the_running_code_is_caught(monkeypatch):
    def forecast(series, model, *, options=None, **settings):
        if "horizon" in settings:
            raise TypeError("horizon")
        return whole(series, model, options=options, **settings)

    def routes(document):
        del document["paths"]["/fits/{id}"]["delete"]
        for schema in document["components"]["schemas"].values():
            schema.get("properties", {}).pop("median", None)
        return read_routes(document)

    whole, read_routes = service.forecast, surface._routes
    monkeypatch.setitem(vars(service), "forecast", forecast)
    monkeypatch.setattr(surface, "_routes", routes)
    monkeypatch.setattr(surface, "_files", lambda *_: [])  # The slow part.
    monkeypatch.delitem(surface.Config.model_fields, "job_lease_seconds")
    assert {
        "DELETE /fits/{id} is gone",
        "POST /forecast: lost `reply.forecasts[].points[].median`",
        "environment: lost `EPICURVE_JOB_LEASE_SECONDS`",
        "service.forecast: lost `keyword horizon`",
        "service.forecast: now `keyword model is required`",
    } <= set(surface.breaches(FIRST, surface.extract()))


@pytest.mark.parametrize(
    ("owner", "fact"),
    [
        ("GET /forecast", "query.format = hubverse"),
        ("POST /fit/sir", "body.options.recovery_days"),
        ("POST /fit/richards", "reply.id is always there"),
        ("epicurve forecast", "-o"),
        ("output of epicurve forecast", "hubverse column output_type_id"),
        ("models", "model = two-phase"),
        ("a Python forecast", "chance_above"),
    ],
)
def test_each_kind_of_loss_is_named(owner, fact):
    shrunk = FIRST | {owner: FIRST[owner] - {fact}}
    assert surface.breaches(FIRST, shrunk) == [f"{owner}: lost `{fact}`"]


@pytest.mark.parametrize(
    ("added", "breaks"),
    [
        ({"query.horizon is required"}, True),
        ({"body.region", "body.region is required"}, True),
        ({"body.series[].name is required"}, True),
        ({"body.region", "query.period = year"}, False),
        ({"body.region", "body.region.code", "body.region.code is required"}, False),
    ],
)
def test_only_a_new_demand_on_old_requests_is_a_breach(added, breaks):
    grown = FIRST | {"POST /forecast": FIRST["POST /forecast"] | added}
    assert bool(surface.breaches(FIRST, grown)) == breaks


def test_a_snapshot_keeps_every_fact():
    assert surface.loads(surface.dumps(FIRST)) == FIRST
