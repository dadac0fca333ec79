"""Short ways to make a series, and to fit and forecast it."""

import json

import numpy as np

from service.forecasting.fit import Fit
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.task import Task
from service.series import Series

MONDAY = np.datetime64("2021-01-04")


def dates(length, step=1):
    return MONDAY + step * np.arange(length)


def series_of(cases, kind="incident", step=1, **more):
    return Series(kind=kind, dates=dates(len(cases), step), cases=cases, **more)


def noisy(expected, seed=0, size=50):
    """Negative-binomial counts around a curve."""
    return np.random.default_rng(seed).negative_binomial(size, size / (size + expected)) * 1.0


def wave(length, peak_day=40, height=1000.0, rate=0.15):
    """New counts of a logistic wave."""
    return height / np.cosh(rate * (np.arange(length) - peak_day) / 2) ** 2


def outbreak(new, kind="incident", step=1, unreported=()):
    """These new cases with the recoveries and deaths that follow, so that any model applies."""
    new = np.asarray(new, dtype=float)
    delay = np.diff(1 - np.exp(-((np.arange(len(new) + 1) * step / 14) ** 2)))
    removed = np.convolve(np.maximum(new, 0), delay)[: len(new)]
    counts = np.array([new, np.floor(0.95 * removed), np.floor(0.05 * removed)])
    if kind == "cumulative":
        counts = np.cumsum(counts, axis=1)
    counts[:, list(unreported)] = np.nan
    return series_of(counts[0], kind, step, recovered=counts[1], deaths=counts[2])


def fit_of(series, model="baseline", options=None, **data_settings):
    task = Task.of(model, options, DataSettings(**data_settings))
    return Fit.estimate(task, task.observe(series))


def forecast_of(series, model="baseline", options=None, **settings):
    return fit_of(series, model, options).forecast(ForecastSettings(**settings))


def codes(warnings):
    return {warning["code"] for warning in warnings}


def column(points, name):
    return np.array([point[name] for point in points])


def assert_sound(report, series):
    """Plain JSON, with ordered intervals and a finite, ordered forecast from the last report."""
    assert json.loads(json.dumps(report, allow_nan=False)) == report
    curves = [point for curve in report["curves"].values() for point in curve]
    curves += report["fitted"]
    for entry in [*report["parameters"].values(), *report["derived"].values(), *curves]:
        bounds = [entry[end] for end in ("lower", "estimate", "upper") if entry[end] is not None]
        assert bounds == sorted(bounds), entry
    assert all(point["estimate"] >= point["lower"] >= 0 for point in report["fitted"])

    points = report["forecast"]["points"]
    ahead = column(points, "date").tolist()
    assert [report["input"]["end"], *ahead] == sorted({report["input"]["end"], *ahead})
    assert column(points, "horizon").tolist() == list(range(1, len(points) + 1))
    band = np.array([column(points, end) for end in ("lower", "median", "upper")]).T
    for values in (band, np.array([list(point["quantiles"].values()) for point in points])):
        assert values.min() >= 0
        assert np.all(np.diff(values, axis=1) >= 0)
        if report["forecast"]["kind"] == "cumulative":
            sent = series.counts[report["target"]]
            sent = sent[~np.isnan(sent)]
            assert values.min() >= (sent[-1] if series.kind == "cumulative" else sent.sum()) - 1e-6
            assert np.all(np.diff(values, axis=0) >= 0)
