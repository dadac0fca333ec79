"""Past forecasting rounds: the data as known at each origin, the truth, and the rivals' scores."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from service.arrays import Dates, Floats
from service.forecasting.scores import covered, wis
from service.models.auto.history import AHEAD, History
from service.series import Count, Observations, Series
from training.examples import Examples, Panel

_TASK = ["origin", "location", "horizon"]


class Suite:
    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self.target: Count = json.loads((folder / "suite.json").read_text())["target"]
        self.history, self.truth, self.rivals = (
            pd.read_csv(
                folder / f"{name}.csv.gz",
                dtype={"origin": str, "location": str, "date": str},
                keep_default_na=False,
                na_values=[""],
            )
            for name in ("history", "truth", "rivals")
        )
        self.counts = [c for c in self.history if c not in ("origin", "location", "date")]

    @cached_property
    def rounds(self) -> Examples:
        """The real rounds, with the data as they were known then."""
        truth = self.truth.pivot(index=_TASK[:2], columns="horizon", values="observed")
        parts = []
        for origin, known in self.history.groupby("origin"):
            places, batch = [], []
            for place, rows in known.groupby("location"):
                counts = {c: rows[c].to_numpy(float) for c in self.counts}
                series = Series(kind="incident", dates=rows.date.tolist(), **counts)
                data = Observations(series, self.target)
                if data.target.dates[-1] == np.datetime64(origin):
                    places.append(place)
                    batch.append(data)
            observed = truth.reindex([(origin, place) for place in places]).to_numpy(float)
            origins = np.repeat(np.datetime64(origin), len(places))
            parts.append(Examples(History.of(batch), observed, origins, np.array(places)))
        return Examples.join(parts)

    @property
    def scored_days(self) -> Dates:
        return np.unique(self.rounds.origin[:, None] + np.arange(1, 7 * AHEAD + 1))

    def panels(self) -> Iterator[Panel]:
        """The latest known version of all counts. Outbreaks of other times stand apart."""
        latest = self.history.sort_values("origin", kind="stable")
        latest = latest.drop_duplicates(["location", "date"], keep="last")
        dates = np.unique(latest.date.to_numpy("datetime64[D]"))
        for part in np.split(dates, np.flatnonzero(np.diff(dates).astype(int) > 60) + 1):
            rows = latest[latest.date.between(str(part[0]), str(part[-1]))]
            table = rows.pivot(index="location", columns="date", values=self.counts)
            counts = {count: table[count].to_numpy(float) for count in self.counts}
            yield Panel(part, counts, self.target, table.index.to_numpy(str))

    def score(self, quantiles: Floats) -> dict[str, float]:
        """Rounds × weeks × the hubs' levels, scored against the baseline on the same tasks."""
        rounds = self.rounds
        tasks = [
            (str(origin), place, week)
            for origin, place in zip(rounds.origin, rounds.place, strict=True)
            for week in range(1, AHEAD + 1)
        ]
        baseline = self.rivals[self.rivals.model == "baseline"].set_index(_TASK).reindex(tasks)
        scored = np.isfinite(rounds.observed.ravel()) & baseline.wis.notna().to_numpy()
        y, q = rounds.observed.ravel()[scored], quantiles.reshape(len(tasks), -1)[scored]
        return {
            "log": wis(np.log1p(y), np.log1p(q)).sum() / baseline.log_wis[scored].sum(),
            "plain": wis(y, q).sum() / baseline.wis[scored].sum(),
            "cover50": covered(y, q, 0.5).mean(),
            "cover95": covered(y, q, 0.95).mean(),
        }
