import numpy as np
import pytest
from scipy.stats import nbinom

from service.inference.negative_binomial import Scatter, deviance_residuals, draw_counts

COUNTS, MEAN = np.array([0.0, 3, 40, 900]), np.array([2.0, 2, 55, 700])


def log_pmf(mean, size):
    return nbinom.logpmf(COUNTS, size, size / (size + mean))


def test_the_likelihood_is_scipys():
    scatter = Scatter(COUNTS, MEAN, np.full(4, 2.0))
    assert scatter.log_likelihood(np.array([0.1]))[0] == pytest.approx(log_pmf(MEAN, 20).sum())


def test_squared_residuals_are_the_deviance():
    residuals = deviance_residuals(COUNTS, MEAN, np.array(0.1))
    assert residuals**2 == pytest.approx(2 * (log_pmf(COUNTS, 10) - log_pmf(MEAN, 10)))
    assert np.array_equal(np.sign(residuals), np.sign(COUNTS - MEAN))


def test_the_dispersion_of_drawn_counts_is_found_again():
    rng, mean = np.random.default_rng(0), np.full(2000, 80.0)
    scatter = Scatter(draw_counts(mean, np.array([[0.2]]), rng)[0], mean, np.ones(2000))
    assert scatter.likeliest_dispersion() == pytest.approx(0.2, rel=0.1)
    assert np.median(scatter.draw_dispersions(1, 100, rng)) == pytest.approx(0.2, rel=0.15)


def test_later_periods_change_no_earlier_draw():
    short, long = (
        draw_counts(np.full(steps, 50.0), np.full((9, 1), 0.1), np.random.default_rng(0))
        for steps in (3, 20)
    )
    assert np.array_equal(short, long[:, :3])
