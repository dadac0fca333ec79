"""A real request, and seeded, made-up series that look like what users send."""

import numpy as np
import pandas as pd

from service.series import Series
from tests.forecasting.helpers import noisy, outbreak, series_of, wave
from tests.shared import SHARED


def flu_round():
    """The last round of FluSight's 2024 season, or nothing if the hub's data are absent."""
    if not (path := SHARED / "scoreboard/flu-2024/history.csv.gz").exists():
        return []
    rows = pd.read_csv(path, dtype={"location": str}).query("origin == origin.max()")
    return [
        Series(name=name, kind="incident", dates=own.date, cases=own.admissions).to_dict()
        for name, own in rows.groupby("location")
    ]


def diseases_in_districts(diseases=20, districts=400, weeks=156):
    """Three years of weeks, from rare diseases to common ones, each with a season of its own."""
    rng, batch = np.random.default_rng(0), []
    sizes = rng.lognormal(0, 0.7, (districts, 1))
    for disease, level in enumerate(np.geomspace(0.1, 50, diseases)):
        phase = 2 * np.pi * (np.arange(weeks) - rng.uniform(0, 52)) / 52
        expected = level * sizes * np.exp(rng.uniform(0, 2) * np.cos(phase))
        for at, counts in enumerate(noisy(expected, size=20)):
            tags = {"disease": f"disease {disease}", "state": str(at % 16), "district": str(at)}
            batch.append(series_of(counts, step=7).to_dict() | {"name": "", "tags": tags})
    return batch


def seasonal_weeks(places, weeks=104):
    """Two winters of weekly admissions that peak at about the same time everywhere."""
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * (np.arange(weeks) - rng.normal(0, 2, (places, 1))) / 52
    expected = rng.lognormal(4, 1, (places, 1)) * np.exp(2 * np.cos(phase))
    return [
        series_of(counts, step=7, name=f"place {at}").to_dict()
        for at, counts in enumerate(noisy(expected))
    ]


def daily_waves(places, days=365):
    """Irregular waves of daily cases, with fewer reports at weekends."""
    rng = np.random.default_rng(0)
    phase = np.arange(days) / rng.uniform(15, 40, (places, 1)) + rng.uniform(0, 7, (places, 1))
    rhythm = np.resize([1.3, 1.1, 1.1, 1.1, 1.1, 0.7, 0.6], days)
    expected = rng.lognormal(3, 1.5, (places, 1)) * np.exp(1.5 * np.sin(phase)) * rhythm
    return [
        series_of(counts, name=f"place {at}").to_dict()
        for at, counts in enumerate(noisy(expected, size=20))
    ]


def one_wave(days):
    """Totals of cases, recoveries and deaths, up to a little after the peak."""
    new = noisy(wave(days, peak_day=0.7 * days, rate=9 / days), size=20)
    return outbreak(new, "cumulative").to_dict()
