"""Series to learn from: real tables as they are and thinned, and simulated ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from service.arrays import Floats, Mask
from service.series import PERIOD_DAYS, Period

_WIDTHS: dict[Period, int] = {"day": 800, "week": 420, "month": 130}
_ROWS = 60


@dataclass(frozen=True)
class Panel:
    values: Floats
    period: Period
    source: str


def real(shared: Path) -> list[Panel]:
    """One for each table and disease."""
    index = pd.read_csv(shared / "corpus" / "index.csv")
    files = [
        (shared / "corpus" / f"{n}.csv.gz", p, "cases") for n, p in index[["name", "period"]].values
    ]
    files += [
        (shared / "waves" / "covid-world-daily.csv.gz", "day", c) for c in ("cases", "deaths")
    ]
    files += [(shared / "beds" / f"{n}.csv.gz", "day", "occupancy") for n in ("belgium", "us-ctp")]
    panels = []
    for path, period, count in files:
        table = pd.read_csv(path, parse_dates=["date"])
        table["step"] = ((table.date - table.date.min()).dt.days / PERIOD_DAYS[period]).round()
        for _, own in table.groupby(table.get("disease", table.step * 0)):
            wide = own.pivot_table(count, "location", "step")
            values = wide.reindex(columns=np.arange(own.step.min(), own.step.max() + 1)).to_numpy()
            panels.append(
                Panel(np.where(values < 0, np.nan, values), period, path.name.split(".")[0])
            )
    return panels


def drawn(panels: list[Panel], number: int, rng: np.random.Generator) -> Iterator[Panel]:
    """A table with many diseases counts for more than one with a single one, but not as much."""
    sources = [panel.source for panel in panels]
    chances = np.array(
        [min(p.values.size, 2e4) ** 0.5 / sources.count(p.source) ** 0.4 for p in panels]
    )
    chances *= [{"day": 2, "week": 1, "month": 0.4}[panel.period] for panel in panels]
    for _ in range(number):
        if rng.random() < 0.2:
            panel = simulated(rng)
        else:
            panel = _varied(panels[rng.choice(len(panels), p=chances / chances.sum())], rng)
        yield _by_day(panel, rng) if panel.period == "week" and rng.random() < 0.1 else panel


def simulated(rng: np.random.Generator, rows: int = _ROWS) -> Panel:
    """Negative binomial counts with a trend and up to two harmonics, after Noufaily et al."""
    weeks = np.arange(_WIDTHS["week"])
    logs = rng.uniform(-2.5, 6, (rows, 1)) + rng.normal(0, 0.003, (rows, 1)) * (weeks - 200) * (
        rng.random((rows, 1)) < 0.5
    )
    for harmonic in (1, 2):
        size = rng.uniform(0, 0.9, (rows, 1)) * (rng.random((rows, 1)) < 0.7 / harmonic)
        logs += size * np.cos(2 * np.pi * (harmonic * weeks / 52.18 + rng.random((rows, 1))))
    clumps = np.exp(rng.uniform(-3, 1.8, (rows, 1)))
    counts = rng.poisson(rng.gamma(np.exp(logs) / clumps, clumps))
    return Panel(counts.astype(np.float64), "week", "simulated")


def with_outbreaks(values: Floats, rng: np.random.Generator) -> tuple[Floats, Mask]:
    """A quarter of the rows get one, so that the network learns to see past it. It is marked."""
    columns, rows = np.arange(values.shape[1]), (len(values), 1)
    start, length = rng.integers(0, len(columns), rows), np.exp(rng.uniform(0, 3.2, rows))
    during = (columns >= start) & (columns < start + length) & (rng.random(rows) < 0.25)
    level = np.take_along_axis(np.nan_to_num(values), start, axis=1) + 1
    added = rng.poisson(during * level * np.exp(rng.uniform(-0.5, 2.5, rows)))
    return values + added, during


def _varied(panel: Panel, rng: np.random.Generator) -> Panel:
    """Some rows and years, of which some are rarer, or as coarse as a rate."""
    width = min(_WIDTHS[panel.period], panel.values.shape[1])
    rows = panel.values[rng.integers(len(panel.values), size=_ROWS)]
    starts = rng.integers(rows.shape[1] - width + 1, size=(_ROWS, 1))
    values = np.rint(np.take_along_axis(rows, starts + np.arange(width), axis=1))
    how, factor = rng.random((_ROWS, 1)), np.exp(rng.uniform(0, 4.6, (_ROWS, 1)))
    thinned = rng.binomial(np.nan_to_num(values).astype(np.int64), 1 / factor) + 0 * values
    values = np.select([how < 0.2, how < 0.27], [thinned, np.rint(values * factor)], values)
    return Panel(values, panel.period, panel.source)


def _by_day(panel: Panel, rng: np.random.Generator) -> Panel:
    """Weeks dealt out to their days, with a rhythm: daily tables of endemic diseases are scarce."""
    weeks = panel.values[:20, -170:]
    rhythm = np.exp(rng.normal(0, 1, (len(weeks), 7)) * rng.uniform(0, 0.3, (len(weeks), 1)))
    rhythm[:, 5:] *= rng.choice([0, 0.3, 0.6, 1], (len(weeks), 1))
    # Part of each week goes to the days around it, so that no step marks a week's end.
    kernel, daily = np.ones(5) / 5, np.repeat(np.nan_to_num(weeks), 7, axis=1)
    means = np.array([np.convolve(row, kernel, "same") for row in daily])
    means *= np.tile(rhythm / rhythm.sum(axis=1, keepdims=True), weeks.shape[1])
    return Panel(rng.poisson(means) + 0 * np.repeat(weeks, 7, axis=1), "day", panel.source)
