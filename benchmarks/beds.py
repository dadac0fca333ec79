"""Beds in use, day by day: from their own past, with admissions, and from admissions alone.

python -m benchmarks.beds DATA
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import epicurve
from service.forecasting.scores import HUB_LEVELS, covered, wis
from service.series import STOCK
from training.panels import Panel
from training.tables import read_epidemics

AHEAD = np.array([1, 3, 7, 14, 28])
FIRST_ORIGIN, EVERY, FEWEST_BEDS, STAY_FROM = 60, 19, 20, 120


def scored(panel: Panel, origin: int) -> Iterator[dict[str, object]]:
    """The mean stay is what a planner could know: bed days for each admission, of late."""
    beds, admitted = panel.values, panel.counts["admissions"]
    both = (beds + admitted)[:, max(origin - STAY_FROM, 0) : origin + 1]
    lately = slice(origin + 1 - both.shape[1], origin + 1)
    places = np.flatnonzero(
        (np.isfinite(both).mean(axis=1) > 0.8)
        & np.isfinite(both[:, -1] + beds[:, origin + AHEAD].sum(axis=1))
        & (beds[:, origin] >= FEWEST_BEDS)
        & (np.nansum(admitted[:, origin - 6 : origin + 1], axis=1) > 0)
    )
    if not len(places):
        return

    def series(place: int, *counts: str) -> epicurve.Series:
        sent = {count: panel.counts[count][place, : origin + 1] for count in counts}
        return epicurve.Series(kind="incident", dates=panel.dates[: origin + 1], **sent)

    def forecast(sent: list[epicurve.Series], **settings: object) -> list:
        return list(epicurve.forecast(sent, target=STOCK, horizon=int(AHEAD[-1]), **settings))

    stays = np.nansum(beds[:, lately], axis=1) / np.nansum(admitted[:, lately], axis=1).clip(1)
    ways = {
        "beds and admissions": forecast([series(p, "admissions", STOCK) for p in places]),
        "beds alone": forecast([series(p, STOCK) for p in places]),
        "admissions and a stay": [
            forecast([series(p, "admissions")], stay_days=stays[p].clip(1, 60))[0] for p in places
        ],
    }
    for way, forecasts in ways.items():
        for place, one in zip(places, forecasts, strict=True):
            came, quantiles = beds[place, origin + AHEAD], one.quantiles(HUB_LEVELS)[AHEAD - 1]
            columns = {
                "day": AHEAD,
                "log score": wis(np.log1p(came), np.log1p(quantiles)),
                "no change": np.abs(np.log1p(came) - np.log1p(beds[place, origin])),
                "cover50": covered(came, quantiles, 0.5),
                "cover95": covered(came, quantiles, 0.95),
            }
            for row in zip(*columns.values(), strict=True):
                yield {"table": panel.table, "from": way, **dict(zip(columns, row, strict=True))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds beds/")
    rows = pd.DataFrame(
        row
        for panel in read_epidemics(parser.parse_args().data / "beds")
        if panel.target == STOCK and panel.period == "day"
        for origin in range(FIRST_ORIGIN, len(panel.dates) - AHEAD[-1], EVERY)
        for row in scored(panel, origin)
    )
    for key in ("day", "table"):
        print(rows.groupby(["from", key]).mean(numeric_only=True).round(3).to_string())


if __name__ == "__main__":
    main()
