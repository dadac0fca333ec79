"""What is read off sample paths: periods, totals, quantiles and threshold chances."""

import dataclasses

import numpy as np
import pytest

from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from tests.forecasting.helpers import codes, column, fit_of, forecast_of, noisy, series_of, wave

# Monday 4 January to Wednesday 3 February 2021.
NEW = noisy(wave(31))


@pytest.fixture(scope="module")
def fit():
    return fit_of(series_of(NEW), "renewal")


def ask(fit, **settings):
    return fit.forecast(ForecastSettings(**settings))


def with_paths(new, **settings):
    forecast = forecast_of(series_of([10, 10, 10]), horizon=len(new[0]), **settings)
    return dataclasses.replace(
        forecast, future=np.pad(np.array(new, dtype=float), ((0, 0), (0, 14)))
    )


def test_weeks_are_sums_of_paths_and_count_the_days_already_reported(fit):
    days, weeks = ask(fit, horizon=10), ask(fit, period="week", horizon=2)
    assert weeks.dates.astype(str).tolist() == ["2021-02-06", "2021-02-13"]
    assert weeks.paths[:, 0] == pytest.approx(NEW[-4:].sum() + days.paths[:, :3].sum(axis=1))
    assert weeks.paths[:, 1] == pytest.approx(days.paths[:, 3:].sum(axis=1))


def test_a_weeks_band_is_narrower_than_the_sum_of_its_days_bands(fit):
    days = ask(fit, horizon=7).quantiles([0.025, 0.975]).sum(axis=0)
    week = ask(fit, period="week", week_ends="wednesday").quantiles([0.025, 0.975])[0]
    assert days[0] < week[0] < week[1] < days[1]


def test_months_are_summed_to_their_last_day(fit):
    days, months = ask(fit, horizon=25 + 31), ask(fit, period="month", horizon=2)
    assert months.dates.astype(str).tolist() == ["2021-02-28", "2021-03-31"]
    assert months.paths.sum(axis=1) == pytest.approx(NEW[-3:].sum() + days.paths.sum(axis=1))


def test_totals_start_from_the_last_and_count_no_day_twice(fit):
    days = ask(fit, kind="cumulative", horizon=10)
    weeks = ask(fit, kind="cumulative", period="week", horizon=2)
    assert days.paths[:, 0] == pytest.approx(NEW.sum() + days.new[:, 0])
    assert weeks.paths == pytest.approx(days.paths[:, [2, 9]])


def test_rounding_never_takes_a_total_below_the_last():
    totals = np.array([1, 1, 8, 8]) / 7
    assert forecast_of(series_of(totals, "cumulative")).quantiles([0.01]).min() == 8 / 7


def test_weekly_data_keep_their_weekday_and_cannot_be_split():
    weekly = series_of([5, 9, 7, 8], step=7)
    assert str(forecast_of(weekly, period="week").dates[0]) == "2021-02-01"
    with pytest.raises(InputError, match="own weekday, monday"):
        forecast_of(weekly, week_ends="saturday")
    with pytest.raises(InputError, match="once a week"):
        forecast_of(weekly, period="day")


def test_the_horizon_is_limited_in_the_period_asked_for(fit):
    with pytest.raises(InputError, match="106 weeks"):
        ask(fit, period="week", horizon=106)


def test_a_path_that_has_passed_the_threshold_stays_counted():
    paths = [[9, 1, 1], [1, 9, 1], [1, 1, 5], [1, 1, 1]]
    reply = with_paths(paths, threshold=5).to_dict()
    assert column(reply["points"], "threshold_probability").tolist() == [0.25, 0.5, 0.5]
    assert reply["threshold"] == {"value": 5, "date": "2021-01-09", "probability": 0.5}


def test_a_threshold_is_in_the_forecasts_kind_and_has_a_date():
    paths = [[9, 1, 1], [1, 1, 9], [1, 1, 1], [1, 1, 1]]
    settings = {"kind": "cumulative", "threshold": 39, "threshold_date": "2021-01-08"}
    chance = with_paths(paths, **settings).to_dict()["threshold"]
    assert chance == {"value": 39, "date": "2021-01-08", "probability": 0.25}


@pytest.mark.parametrize(
    "settings", [{"threshold_date": "2021-02-05"}, {"threshold": 5, "threshold_date": "2022-01-01"}]
)
def test_a_threshold_date_needs_a_threshold_and_must_be_forecast(fit, settings):
    with pytest.raises(InputError, match="`threshold_date`"):
        ask(fit, **settings)


def test_the_band_is_the_quantiles_at_its_level(fit):
    point = ask(fit, level=0.8, quantiles=[0.9, 0.5, 0.1]).to_dict()["points"][-1]
    expected = {"0.1": point["lower"], "0.5": point["median"], "0.9": point["upper"]}
    assert list(point["quantiles"].items()) == list(expected.items())


def test_the_fitted_curve_is_that_of_the_report(fit):
    reported = column(fit.report(ForecastSettings())["fitted"], "estimate")
    assert ask(fit).fitted.estimate.tolist() == reported.tolist()


@pytest.mark.parametrize(
    ("model", "horizon", "expected"),
    [
        ("renewal", 28, set()),
        ("renewal", 29, {"beyond_validated_horizon"}),
        ("renewal", 32, {"beyond_validated_horizon", "far_extrapolation"}),
        ("auto", 29, set()),
        ("auto", 182, {"far_extrapolation"}),
        ("auto", 183, {"beyond_validated_horizon", "far_extrapolation"}),
    ],
)
def test_forecasts_that_outrun_their_evidence_say_so(model, horizon, expected):
    found = codes(forecast_of(series_of(NEW), model, horizon=horizon).warnings)
    assert found & {"beyond_validated_horizon", "far_extrapolation"} == expected
