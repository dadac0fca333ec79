import numpy as np

from service import Series

MONDAY = np.datetime64("2021-01-04")


def series(values, step=1, start=MONDAY, unit="count", **counts):
    dates = start + step * np.arange(len(values))
    return Series(kind="incident", dates=dates, unit=unit, **(counts or {"cases": values}))


def noisy(means, seed=0, size=60):
    return np.random.default_rng(seed).negative_binomial(size, size / (size + np.asarray(means)))


def medians(forecast):
    return forecast.quantiles([0.5])[:, 0]


def seasonal(weeks):
    return 20 + 800 * np.exp(4 * (np.cos(2 * np.pi * (weeks - 14) / 52.18) - 1))


def waves(seed):
    growth = np.convolve(np.random.default_rng(seed).normal(0, 0.04, 85), np.ones(6), "valid")
    return 300 * np.exp(np.cumsum(growth) - np.cumsum(growth).mean())
