import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.datasets import get_dataset
from service.errors import InputError
from service.series import Observations, Series
from service.series.rhythm import weekday_factors
from service.series.table import prepare

WEEK = [300, 100, 100, 100, 100, 0, 0]
MONDAY = np.datetime64("2021-01-04")


def counts(values, kind="incident", gaps="missing", step=1):
    dates = MONDAY + step * np.arange(len(values))
    return prepare(Series(kind=kind, dates=dates, cases=values), "cases", gaps)


def warned(prepared):
    return {notice["code"]: notice for notice in prepared.notices}


def test_a_falling_total_is_spread_back():
    prepared = counts([5000, 5100, 5200, 5110, 5260], "cumulative")
    assert prepared.total[-2:] == pytest.approx([5110, 5260])
    assert np.all(np.diff(prepared.total) >= 0)
    assert warned(prepared)["correction"]["dates"] == ["2021-01-07"]
    assert warned(prepared)["correction"]["values"] == [-90]


def test_a_negative_day_keeps_the_sum_and_is_no_trough():
    prepared = counts([100, 100, 100, -30, 100])
    assert prepared.new == pytest.approx([90, 90, 90, 0, 100])
    assert prepared.steady[3] == pytest.approx(95)


@pytest.mark.parametrize(
    ("gaps", "new"),
    [("missing", [10, 20, 30, 40]), ("zero", [10, 0, 30, 40]), ("accumulate", [10, 15, 15, 40])],
)
def test_gap_policies(gaps, new):
    prepared = counts([10, None, 30, 40], gaps=gaps)
    assert prepared.new.tolist() == new
    assert prepared.last_total == 80
    assert warned(prepared)["gaps"]["dates"] == ["2021-01-05"]


def test_a_missing_monday_is_filled_in_as_a_monday():
    values = WEEK * 6
    values[28] = None
    assert counts(values).new[28] == pytest.approx(300, rel=0.15)


def test_weekly_reports_in_a_daily_frame_are_weekly():
    prepared = counts(([None] * 6 + [700]) * 4)
    assert prepared.period == "week"
    assert "period_assumed" in warned(prepared)


def test_fortnightly_counts_hold_two_weeks():
    prepared = counts([200] * 5, step=14)
    assert prepared.new.tolist() == [100] * 9
    assert "every 2 weeks" in warned(prepared)["gaps"]["message"]


@pytest.mark.parametrize("typo", [15000, 150])
def test_a_mistyped_total_is_left_out(typo):
    prepared = counts([1100, 1200, 1300, 1400, typo, 1600, 1700], "cumulative")
    assert prepared.new.tolist() == [100] * 7
    assert warned(prepared)["reporting_jump"]["values"] == [typo]


@pytest.mark.parametrize("place", [10, 27])
def test_a_dump_stays_in_the_total_but_not_in_the_trend(place):
    values = [100] * 28
    values[place] = 2000
    prepared = counts(values)
    assert prepared.total[-1] == 4700
    assert prepared.steady == pytest.approx(100)


def test_hubeis_change_of_definition_is_the_only_jump():
    prepared = prepare(get_dataset("china-hubei").series, "cases")
    assert prepared.dates[prepared.dumps].astype(str).tolist() == ["2020-02-12"]


@pytest.mark.parametrize(
    "values",
    [WEEK * 4, [0, 0, 0, 0, 0, 0, 700] * 4, [100] * 14 + [0, 0, 0, 400], [0] * 30 + [1, 158]],
)
def test_rhythms_catching_up_and_new_outbreaks_are_no_dumps(values):
    assert not counts(values).dumps.any()


@pytest.mark.parametrize(
    "values", [WEEK * 3, [20, 9, 4, 2, 1, 0, 0, 1, 0, 0], [100, 120, 140, 160, 0]]
)
def test_new_counts_sent_as_totals_are_refused(values):
    with pytest.raises(InputError, match=r"`cases`.*incident"):
        counts(values, "cumulative")


def test_nothing_after_the_origin_enters_the_repairs():
    series = Series(kind="incident", dates=MONDAY + np.arange(5), cases=[10, 12, 10, 10, -30])
    assert Observations(series, "cases").until(series.dates[3]).target.new.tolist() == [
        10,
        12,
        10,
        10,
    ]


def test_weekday_factors_find_a_rhythm_and_ignore_noise():
    rows = np.array([WEEK * 8, np.random.default_rng(0).poisson(50, 56)], float)
    rhythm, noise = weekday_factors(rows, rows >= 0, np.zeros(2, int))
    assert rhythm == pytest.approx(np.array(WEEK) / 100, abs=1e-6)
    assert noise == pytest.approx(1, abs=0.1)


@given(
    st.lists(st.none() | st.integers(-50, 10**6), min_size=1, max_size=40),
    st.sampled_from(["incident", "cumulative"]),
    st.sampled_from(["missing", "zero", "accumulate"]),
    st.sampled_from([1, 3, 7]),
    st.booleans(),
)
def test_any_series_is_refused_or_repaired_into_finite_counts(values, kind, gaps, step, add_up):
    if add_up:
        totals = np.cumsum([value or 0 for value in values]).tolist()
        values = [None if v is None else t for v, t in zip(values, totals, strict=True)]
    try:
        prepared = counts(values, kind, gaps, step)
    except InputError:
        return
    for array in (prepared.new, prepared.steady, prepared.total):
        assert array.shape == prepared.dates.shape
        assert np.all(array >= 0)
    if kind == "cumulative":
        assert prepared.total[-1] == pytest.approx(prepared.last_total, abs=1e-6)
