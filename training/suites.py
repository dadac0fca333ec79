"""Past forecasting rounds: the data as known at each origin, the truth, and the rivals' scores."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from service.arrays import Dates
from service.series import Count, Observations, Period, Series, Unit, calendar
from service.series.terms import COUNTS
from training.panels import Panel, as_counts
from training.tables import laid_out, read_csv

TASK = ["origin", "location", "horizon"]
_SMALLEST_PEAK = 20
Round = tuple[str, list[Observations]]
"""An origin, and the series of one request."""


class Suite:
    """A hub suite keeps each round's own history. Any other has one, of final figures."""

    def __init__(self, folder: Path) -> None:
        about = json.loads((folder / "suite.json").read_text())
        self.name = folder.name
        self.target: Count = about["target"]
        self.period: Period = about.get("period", "week")
        self.unit: Unit = about.get("unit", "count")
        self.table: str | None = about.get("corpus")
        self.indicators: list[str] = about.get("indicators", [])
        self.history, self.truth, self.rivals = (
            read_csv(folder / f"{name}.csv.gz") for name in ("history", "truth", "rivals")
        )
        peaks = folder / "peaks.csv.gz"
        self.peaks = read_csv(peaks) if peaks.exists() else None
        self.is_hub = "origin" in self.history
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
            signals = {name: rows[name].to_numpy(float) for name in self.indicators}
            series = Series(
                kind="incident",
                name=first["location"],
                unit=self.unit,
                dates=dates,
                indicators=signals,
                **counts,
            )
            reported = dates[~np.isnan(counts[self.target])]
            for origin in [first["origin"]] if "origin" in keys else origins:
                if (day := np.datetime64(origin)) in reported:
                    data = Observations(
                        series if self.is_hub else series.between(end=day), self.target
                    )
                    requests.setdefault((origin, first.get("disease", "")), []).append(data)
        return [(origin, batch) for (origin, _), batch in sorted(requests.items())]

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The truth, with a row for each origin and place, and a column for each horizon."""
        return self.truth.pivot(index=TASK[:2], columns="horizon", values="observed")

    @cached_property
    def near_peaks(self) -> set[tuple[str, str]]:
        """The origins and places within two weeks of the peak of a wave.

        A peak is the highest week of the eight on either side, and twice the lowest before it.
        """
        ahead = pd.to_timedelta(7 * self.truth.horizon, "D")
        weeks = self.truth.assign(date=pd.to_datetime(self.truth.origin) + ahead)
        final = weeks.pivot_table("observed", "date", "location").asfreq("7D")
        highest = final.rolling(17, 6, center=True).max()
        peaks = (
            (final == highest)
            & (final >= 2 * final.rolling(9, 3).min())
            & (final >= _SMALLEST_PEAK)
        )
        near = (peaks & final.shift(-2).notna()).rolling(5, 1, center=True).max().stack()
        return {(f"{date:%F}", place) for date, place in near.index[near > 0]}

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
            laid = {name: laid_out(rows, name, calendar.infer_period(part)) for name in self.counts}
            counts = {name: as_counts(values) for name, (_, values) in laid.items()}
            yield Panel(laid[self.target][0], counts, self.target, self.name)
