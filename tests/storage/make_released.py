"""Write the database of this release, which every later one must open.

    python -m tests.storage.make_released

Run it once for each release that changes what is stored. Never rewrite an earlier release's file.
"""

import gzip
import sqlite3
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from service.api.openapi.examples import bundled
from service.models.registry import MODELS
from tests.api.support import answer, ended, result_of, wave, waves
from tests.late import as_it_stood, as_reported, epidemic
from tests.maps import squares
from tests.server import app_client

RELEASED = Path(__file__).parent / "released"
KEY = "the key of the released databases"
JOBS = [
    {"series": [*waves(2), wave("short", days=1)], "horizon": 3},
    {"series": waves(2), "format": "hubverse"},
    {"series": wave(), "models": ["auto", "baseline"], "origins": 2},
    {"series": as_reported(epidemic()), "type": "nowcast"},
    {"series": waves(2), "type": "alerts"},
]
PLACES = [epidemic("North"), epidemic("Київ", seed=1)]
DAYS = PLACES[0]["days"][40:46, 0]


def export(day):
    return {"series": [as_it_stood(one, day) for one in PLACES], "as_of": str(day)}


def wards(days):
    """Beds in use, with admissions, an indicator and tags."""
    series = []
    for seed, name in enumerate(("North", "South")):
        admitted = wave(name, seed=seed)["cases"]
        columns = {
            "dates": wave()["dates"],
            "admissions": admitted,
            "occupancy": [sum(admitted[max(day - 5, 0) : day + 1]) for day in range(len(admitted))],
        }
        series.append(
            {"name": name, "kind": "incident", "tags": {"disease": "flu", "ward": name}}
            | {field: values[:days] for field, values in columns.items()}
            | {"indicators": {"calls": [count / 2 for count in admitted[1 : days + 1]]}}
        )
    return {"series": series, "as_of": series[0]["dates"][-1]}


def fill(folder):
    with app_client(folder, api_keys=[KEY]) as client:
        client.headers["authorization"] = f"Bearer {KEY}"
        for model in MODELS:
            answer(client.post(f"/fit/{model}", json=bundled(model)), 201)
        gappy = wave(cases=[*wave()["cases"][:-2], None, 90])
        body = {"series": gappy, "gaps": "accumulate", "period": "week", "threshold": 500}
        answer(client.post("/fit/auto", json=body), 201)
        shares = wave(cases=[count / 10_000 for count in wave()["cases"]], unit="proportion")
        for series in (as_reported(PLACES[0]), shares):
            answer(client.post("/fit/auto", json={"series": series}), 201)
        for day in DAYS[:-1]:
            client.put("/monitors/flu?total=true", json=export(day)).raise_for_status()
        beds = {"target": "occupancy", "totals": ["all"], "threshold": 900, "title": "Wards"}
        answer(client.put("/monitors/beds", json=wards(25) | beds), 201)
        client.put("/monitors/beds/map", json=squares("North", "South")).raise_for_status()
        result_of(client, answer(client.post("/jobs?monitor=beds", json=wards(32)), 202))
        for more in ({}, {"occupancy": None}):
            body = {"series": wards(32)["series"][0] | more, "target": "occupancy", "stay_days": 6}
            answer(client.post("/fit/auto", json=body), 201)
        for body in JOBS:
            ended(client, answer(client.post("/jobs", json=body), 202))
    with app_client(folder, api_keys=[KEY], job_workers=0) as client:
        for body in JOBS:
            answer(client.post("/jobs", json=body, headers={"authorization": f"Bearer {KEY}"}), 202)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        fill(folder)
        with closing(sqlite3.connect(f"{folder}/epicurve.db")) as database:
            database.execute("VACUUM INTO ?", [f"{folder}/whole.db"])
        packed = gzip.compress(Path(folder, "whole.db").read_bytes(), mtime=0)
    (RELEASED / f"{version('epicurve')}.db.gz").write_bytes(packed)
