"""Past forecasting rounds: the data as known at each origin, the truth, and the rivals' scores."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from service.arrays import Dates
from service.series import Count, Observations, Period, Series
from service.series.terms import COUNTS
from training.panels import Panel
from training.tables import read_csv

TASK = ["origin", "location", "horizon"]
Round = tuple[str, list[Observations]]
"""An origin, and the series of one request."""


class Suite:
    """A hub suite keeps each round's own history. A disease suite has one, of final figures."""

    def __init__(self, folder: Path) -> None:
        about = json.loads((folder / "suite.json").read_text())
        self.name = folder.name
        self.target: Count = about["target"]
        self.period: Period = about.get("period", "week")
        self.table: str | None = about.get("corpus")
        self.history, self.truth, self.rivals = (
            read_csv(folder / f"{name}.csv.gz") for name in ("history", "truth", "rivals")
        )
        peaks = folder / "peaks.csv.gz"
        self.peaks = read_csv(peaks) if peaks.exists() else None
        self.counts = [count for count in COUNTS if count in self.history]

    @cached_property
    def rounds(self) -> list[Round]:
        """One request for each origin and disease, of the places that reported on the origin."""
        keys = [key for key in ("origin", "disease", "location") if key in self.history]
        origins = self.truth.origin.unique().tolist()
        requests: dict[tuple[str, str], list[Observations]] = {}
        for key, rows in self.history.groupby(keys):
            first = dict(zip(keys, key, strict=True))
            counts = {count: rows[count].to_numpy(float) for count in self.counts}
            dates = rows.date.to_numpy("datetime64[D]")
            series = Series(kind="incident", name=first["location"], dates=dates, **counts)
            reported = dates[~np.isnan(counts[self.target])]
            for origin in [first["origin"]] if "origin" in keys else origins:
                if (day := np.datetime64(origin)) in reported:
                    data = Observations(series.between(end=day), self.target)
                    requests.setdefault((origin, first.get("disease", "")), []).append(data)
        return [(origin, batch) for (origin, _), batch in sorted(requests.items())]

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The truth, with a row for each origin and place, and a column for each horizon."""
        return self.truth.pivot(index=TASK[:2], columns="horizon", values="observed")

    @property
    def scored_days(self) -> Dates:
        origins = np.unique(self.truth.origin.to_numpy("datetime64[D]"))
        return np.unique(origins[:, None] + np.arange(1, 7 * self.truth.horizon.max() + 1))

    def panels(self) -> Iterator[Panel]:
        """The latest known version of a hub's counts. Outbreaks of other times stand apart."""
        latest = self.history.sort_values("origin", kind="stable")
        latest = latest.drop_duplicates(["location", "date"], keep="last")
        dates = np.unique(latest.date.to_numpy("datetime64[D]"))
        for part in np.split(dates, np.flatnonzero(np.diff(dates).astype(int) > 60) + 1):
            rows = latest[latest.date.between(str(part[0]), str(part[-1]))]
            table = rows.pivot(index="location", columns="date", values=self.counts)
            counts = {count: table[count].to_numpy(float) for count in self.counts}
            yield Panel(part, counts, self.target, self.name)
