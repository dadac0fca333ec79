import numpy as np
import pytest

from service.inference.projection import Projection
from service.inference.reports import lay_out
from service.series.table import prepare
from tests.forecasting.helpers import noisy, series_of


def projected(new, curve, steps=14):
    counts = prepare(series_of(new), "cases")
    reports = lay_out([counts], counts.dates)
    ahead = Projection(counts, reports, curve(reports.days), steps)
    return ahead.expected(curve(ahead.days)[None])[0]


def test_a_curve_that_agrees_with_the_reports_is_followed():
    assert projected(noisy(np.full(40, 100), size=5), lambda t: 100 * t) == pytest.approx(
        100, rel=0.05
    )


def test_a_curve_that_misses_the_reports_gives_only_its_shape():
    assert projected(np.full(40, 100), lambda t: 300 * t) == pytest.approx(100, rel=0.01)


def test_a_curve_that_has_ended_does_not_silence_a_running_outbreak():
    assert projected(np.full(40, 100), lambda t: -4000 * np.expm1(-t)) == pytest.approx(
        100, rel=0.01
    )


def test_a_curve_may_not_outgrow_the_recent_reports_by_far():
    def explosive(t):
        return 100 * t + np.exp(np.maximum(t - 39, 0))

    assert 300 < projected(np.full(40, 100), explosive)[-1] < 500
