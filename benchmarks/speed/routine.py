"""The weekly routine: a nowcast, a backtest of many places, and a monitor after three years."""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.speed import workloads
from benchmarks.speed.harness import fresh_service, median_ms, seconds, table
from service.operations.monitor import Monitor
from service.series import Series
from service.storage.database import Database
from service.storage.monitors import Change, MonitorStore
from tests.late import as_it_stood, as_reported, epidemic
from tests.server import connect, running_server


def routine():
    shares = 0.1 * 0.9 ** np.arange(41)
    late = [as_reported(epidemic(str(n), 200, 1, shares=shares, seed=n, lag=0)) for n in range(17)]
    with fresh_service() as service:
        nowcast = median_ms(service.poster("/nowcast", series=late, max_delay=40), 3) / len(late)
        backtest = median_ms(
            service.poster("/backtest", series=workloads.seasonal_weeks(52), origins=30), 3
        )
    rows = [
        [
            "A nowcast of 200 days with delays up to 40, for each of 17 series",
            f"{nowcast:.0f}",
            "ms",
        ],
        [
            "A backtest of `auto` and `baseline`, 52 weekly series at 30 origins",
            f"{backtest / 1000:.1f}",
            "s",
        ],
    ]
    return table("The weekly routine", ["job", "takes", "unit"], rows + _old_monitor())


def _old_monitor(count=500, versions=156):
    places = [epidemic(f"place {n}", 104 + versions, seed=n) for n in range(count)]
    *earlier, today = places[0]["days"][-versions:, 0]
    with tempfile.TemporaryDirectory() as folder:
        _fill(folder, places, earlier)
        body = {"series": [as_it_stood(one, today) for one in places], "as_of": str(today)}
        with running_server(folder) as url, connect(url) as client:
            calls = {
                f"A monitor's version {versions}, of {count} places": lambda: client.put(
                    "/monitors/m", json=body
                ),
                "Its latest forecast": lambda: client.get("/forecast?monitor=m"),
                "Its record": lambda: client.get("/monitors/m/record"),
                "Its report": lambda: client.get("/forecast?monitor=m&format=html"),
            }
            rows = [
                [job, f"{seconds(lambda c=call: c().raise_for_status()):.2f}", "s"]
                for job, call in calls.items()
            ]
        size = sum(file.stat().st_size for file in Path(folder).glob("epicurve.db*"))
    return [*rows, ["Its database", f"{size / 2**20:.0f}", "MB"]]


def _fill(folder, places, days):
    """Every earlier version gets its own counts. To save minutes, they share one forecast."""

    def export(day):
        return [Series(**as_it_stood(one, day)) for one in places]

    with closing(Database(f"sqlite:///{folder}/epicurve.db")) as database:
        store = MonitorStore(database, "")
        for day in days[:3]:
            issued = Monitor(store, "m").update(export(day), {"as_of": str(day)}).version
        archive = Monitor(store, "m").past().archive
        for day in days[3:]:
            counts = archive.put(str(day), export(day))
            version = replace(issued, as_of=str(day))
            store.save("m", Change(store.head("m"), str(day), version, counts, {}))
