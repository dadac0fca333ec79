"""Short ways to make a series, and to fit and forecast it."""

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


def fit_of(series, model="baseline", options=None, **data_settings):
    task = Task.of(model, options, DataSettings(**data_settings))
    return Fit.estimate(task, task.observe(series))


def forecast_of(series, model="baseline", options=None, **settings):
    return fit_of(series, model, options).forecast(ForecastSettings(**settings))


def codes(warnings):
    return {warning["code"] for warning in warnings}


def column(points, name):
    return np.array([point[name] for point in points])
