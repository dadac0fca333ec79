"""Numbers as users really send them, through every model."""

from functools import cache

import numpy as np
import pytest

from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.models.registry import MODELS
from service.series import Series
from service.validation import parse
from tests.forecasting.helpers import (
    assert_sound,
    codes,
    column,
    dates,
    fit_of,
    noisy,
    outbreak,
    series_of,
    wave,
)

every_model = pytest.mark.parametrize("model", MODELS)

NEW = noisy(wave(35, peak_day=30, height=400), size=200)
TOTALS = np.cumsum(NEW)
ALWAYS_ANSWER = ("auto", "baseline")
REASONS = {"no_growth", "too_few_points", "measures_date_needed"}


def report(series, model, gaps=None, **settings):
    # Without the date of its measures, two-phase refuses series that show no turn.
    options = {"measures_date": str(series.dates[0])} if model == "two-phase" else {}
    fit = fit_of(series, model, options | {"gaps": gaps}, target="cases")
    made = fit.report(ForecastSettings(**{"kind": "incident"} | settings))
    assert_sound(made, series)
    return made


def report_unless_refused(series, model, **settings):
    """None if the model says why it does not apply, which auto and baseline may not."""
    try:
        return report(series, model, **settings)
    except InputError as error:
        if model in ALWAYS_ANSWER or error.code not in REASONS:
            raise
        return None


def medians(made):
    return column(made["forecast"]["points"], "median")


def suits(made):
    """A rigid curve cannot follow every series (an exponential is never flat), but must say so."""
    return "worse_than_baseline" not in codes(made["warnings"])


def warning(made, code):
    return next(w for w in made["warnings"] if w["code"] == code)


def with_totals(changes):
    series = outbreak(NEW, "cumulative")
    for at, value in changes.items():
        series.counts["cases"][at] = value
    return series


@cache
def clean_fortnight(model):
    return medians(report(outbreak(NEW, "cumulative"), model)).sum()


@every_model
def test_a_total_that_falls_is_a_correction_that_keeps_the_final_total(model):
    made = report(with_totals({20: TOTALS[19] - 40}), model, kind="cumulative")
    assert warning(made, "correction")["dates"] == [str(dates(35)[20])]
    assert warning(made, "correction")["values"] == [-40]
    assert medians(made)[-1] - TOTALS[-1] == pytest.approx(clean_fortnight(model), rel=0.35)


@every_model
def test_a_negative_daily_count_is_a_correction(model):
    made = report(outbreak(np.where(np.arange(35) == 32, -60, NEW)), model)
    assert warning(made, "correction")["values"] == [-60]
    assert medians(made).sum() == pytest.approx(clean_fortnight(model), rel=0.35)


@every_model
def test_nulls_inside_a_series_are_not_zeros_unless_asked(model):
    series = outbreak(NEW, unreported=[30, 32, 33])
    missing, zero = (report(series, model, gaps) for gaps in (None, "zero"))
    assert warning(missing, "gaps")["dates"] == [str(dates(35)[at]) for at in (30, 32, 33)]
    assert medians(missing).sum() == pytest.approx(clean_fortnight(model), rel=0.35)
    assert medians(zero)[:7].sum() < medians(missing)[:7].sum()


@every_model
def test_a_report_can_hold_the_absent_dates_before_it(model):
    kept = np.setdiff1d(np.arange(35), [29, 30])
    totals = outbreak(NEW, "cumulative").counts
    held = {count: np.diff(values[kept], prepend=0) for count, values in totals.items()}
    made = report(Series(kind="incident", dates=dates(35)[kept], **held), model, "accumulate")
    assert "reporting_jump" not in codes(made["warnings"])
    assert medians(made).sum() == pytest.approx(clean_fortnight(model), rel=0.25)


@every_model
def test_nulls_at_the_end_move_the_forecast_back_to_the_last_report(model):
    made = report(outbreak([*NEW, 0, 0], "cumulative", unreported=[35, 36]), model)
    assert "unreported_end" in codes(made["warnings"])
    assert made["forecast"]["points"][0]["date"] == str(dates(36)[-1])
    assert medians(made).sum() == clean_fortnight(model)


@every_model
def test_dates_seven_days_apart_are_weekly_data(model):
    weeks = noisy(wave(84, peak_day=70, rate=0.08).reshape(-1, 7).sum(axis=1), size=200)
    made = report(outbreak(weeks, step=7), model)
    points = made["forecast"]["points"]
    assert (made["input"]["period"], made["forecast"]["period"]) == ("week", "week")
    assert column(points, "date").tolist() == dates(16, 7)[12:].astype(str).tolist()
    assert points[0]["lower"] < weeks[-1] < points[0]["upper"]
    assert weeks[-1] / 2 < points[0]["median"] < weeks[-1] * 2 or not suits(made)


@pytest.mark.parametrize(("model", "name"), [("exponential", "r"), ("logistic", "r")])
def test_rates_of_weekly_data_are_per_day(model, name):
    weeks = np.rint(1000 * np.exp(0.03 * np.arange(0, 84, 7)))
    made = report(series_of(weeks, "cumulative", step=7), model)
    assert made["parameters"][name]["estimate"] == pytest.approx(0.03, rel=0.05)


@every_model
def test_monthly_data_work_or_are_refused_by_name(model):
    months = np.arange("2019-01", "2021-01", dtype="datetime64[M]").astype("datetime64[D]")
    series = Series(kind="incident", dates=months, **outbreak(noisy(np.full(24, 300.0))).counts)
    if model in ALWAYS_ANSWER:
        made = report(series, model)
        assert made["forecast"]["points"][1]["date"] == "2021-02-01"
        assert medians(made) == pytest.approx([300] * 3, rel=0.35)
    else:
        with pytest.raises(InputError, match=r"monthly.*auto"):
            report(series, model)


@every_model
def test_a_weekday_rhythm_is_not_a_wave(model):
    series = outbreak([300, 100, 100, 100, 100, 0, 0] * 8)
    made = report(series, model, horizon=7)
    week = medians(made)
    assert week.sum() == pytest.approx(700, rel=0.1 if suits(made) else 0.3)
    assert week[0] > 2 * week[1:5].max()
    assert week[5:].max() < 20


@every_model
def test_a_typo_in_a_total_is_flagged_and_barely_moves_the_forecast(model):
    made = report(with_totals({31: TOTALS[31] * 10}), model)
    assert warning(made, "reporting_jump")["dates"] == [str(dates(35)[31])]
    assert medians(made).sum() == pytest.approx(clean_fortnight(model), rel=0.15)


@every_model
def test_a_backlog_dump_is_flagged_and_barely_moves_the_forecast(model):
    made = report(with_totals({at: TOTALS[at] + 3000 for at in range(31, 35)}), model)
    assert warning(made, "reporting_jump")["dates"] == [str(dates(35)[31])]
    assert medians(made).sum() == pytest.approx(clean_fortnight(model), rel=0.35)


@every_model
def test_a_dying_outbreak_stays_small(model):
    if made := report_unless_refused(outbreak([20, 9, 4, 2, 1, 0, 0, 1, 0, 0]), model):
        assert medians(made).max() <= 2
        assert column(made["forecast"]["points"], "upper").max() <= 25


@every_model
@pytest.mark.parametrize(
    ("new", "lowest", "highest"),
    [([0] * 30, 0, 0), ([50] * 30, 35, 70), ([0] * 30 + [1, 158], 1, 2000)],
    ids=["zeros", "constant", "sudden start"],
)
def test_degenerate_series_get_a_sensible_forecast_or_a_reason(model, new, lowest, highest):
    if made := report_unless_refused(outbreak(new), model, horizon=7):
        assert lowest <= medians(made).mean() <= highest or not suits(made)


@every_model
def test_too_few_points_are_refused_with_the_minimum(model):
    task = Task.of(model)
    minimum = task.model.minimum_points(task.options)
    with pytest.raises(InputError, match=f"at least {minimum} "):
        report(outbreak(NEW[10 : 9 + minimum]), model)


@pytest.mark.parametrize("model", ALWAYS_ANSWER)
def test_three_points_are_enough_for_the_general_models(model):
    assert 3 < medians(report(series_of([5, 8, 12]), model))[0] < 30


@every_model
def test_new_counts_sent_as_totals_are_refused_by_name(model):
    daily = noisy(np.full(35, 20.0))
    with pytest.raises(InputError, match=r"`cases`.*incident"):
        report(series_of(daily, "cumulative"), model)
    with pytest.raises(InputError, match=r"`deaths`.*incident"):
        report(series_of(TOTALS, "cumulative", deaths=daily), model)


@every_model
def test_totals_sent_as_new_counts_are_answered_with_a_warning(model):
    assert "looks_cumulative" in codes(report(outbreak(TOTALS), model)["warnings"])


@every_model
def test_fractions_are_answered_with_a_warning(model):
    made = report(outbreak(NEW + 1 / 7), model)
    assert "fractional_counts" in codes(made["warnings"])
    assert medians(made).sum() == pytest.approx(clean_fortnight(model), rel=0.35)


def test_a_repeated_date_is_merged_if_equal_and_else_refused():
    twice = [*dates(35), dates(35)[3]]
    merged = report(Series(kind="incident", dates=twice, cases=[*NEW, NEW[3]]), "baseline")
    assert "duplicate_dates_merged" in codes(merged["warnings"])
    assert merged["input"]["points"] == 35
    with pytest.raises(InputError, match=str(twice[-1])):
        Series(kind="incident", dates=twice, cases=[*NEW, NEW[3] + 1])


@pytest.mark.parametrize("cases", [[1, 2], [1, 2, float("inf")], [1, 2, 10**400]])
def test_impossible_counts_are_refused_by_name(cases):
    with pytest.raises(InputError, match="`cases`"):
        Series(kind="incident", dates=dates(3), cases=cases)


@pytest.mark.parametrize(
    ("field", "value"), [("level", -5), ("level", 95), ("level", np.nan), ("horizon", 10**6)]
)
def test_impossible_settings_are_refused_by_name(field, value):
    with pytest.raises(InputError, match=f"`{field}`"):
        parse(ForecastSettings, {field: value})


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if model.needs])
def test_a_missing_count_is_named_with_the_models_that_do_without(model):
    with pytest.raises(InputError, match=r"`recovered`.*auto.*logistic"):
        report(series_of(NEW), model)


@pytest.mark.parametrize("model", ["logistic", "generalized-logistic", "richards"])
def test_a_final_size_that_the_data_do_not_show_is_said_twice(model):
    made = report(series_of(noisy(10 * np.exp(0.15 * np.arange(25)))), model)
    goodness = made["goodness"]
    assert "K" in goodness["not_identified"] + goodness["at_bound"]
    assert any("K" in w["message"] for w in made["warnings"])
