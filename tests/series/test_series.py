import datetime as dt

import numpy as np
import pandas as pd
import pytest

from service.errors import InputError, TooLargeError
from service.series import Series, calendar
from service.series.table import prepare

DAYS = ["2020-03-01", "2020-03-02", "2020-03-03"]


def test_dates_are_sorted_with_their_counts():
    series = Series(kind="incident", dates=DAYS[::-1], cases=[3, None, 1])
    assert series.to_dict() == {
        "name": "",
        "kind": "incident",
        "dates": DAYS,
        "cases": [1, None, 3],
    }


@pytest.mark.parametrize(
    "dates",
    [
        [dt.date(2020, 3, day) for day in (1, 2, 3)],
        np.array(DAYS, dtype="datetime64[ns]"),
        pd.Series(pd.to_datetime(DAYS)),
        pd.date_range("2020-03-01", periods=3, tz="Asia/Tokyo"),
        pd.Series(DAYS),
    ],
)
def test_dates_come_in_a_notebooks_types(dates):
    assert Series(kind="incident", dates=dates, cases=[1, 2, 3]).to_dict()["dates"] == DAYS


@pytest.mark.parametrize(
    "date", ["2020", "today", "2020-02-30", "20200304", "2020-W10-3", "NaT", "9999-01-01", 5, None]
)
def test_a_bad_date_is_named(date):
    with pytest.raises(InputError, match=r"dates\[2\]"):
        Series(kind="incident", dates=[*DAYS[:2], date], cases=[1, 2, 3])


def test_a_repeated_date_is_merged_if_the_values_agree():
    series = Series(kind="incident", dates=[*DAYS, DAYS[1]], cases=[1, 2, 3, 2])
    assert series.counts["cases"].tolist() == [1, 2, 3]
    assert series.notices[0]["dates"] == [DAYS[1]]
    with pytest.raises(InputError, match=DAYS[1]):
        Series(kind="incident", dates=[*DAYS, DAYS[1]], cases=[1, 2, 3, 9])


@pytest.mark.parametrize("cases", [[1, 2], [1, 2, float("inf")], [1, 2, "many"], [1, 2, 10**400]])
def test_bad_counts_name_the_field(cases):
    with pytest.raises(InputError, match="`cases`"):
        Series(kind="incident", dates=DAYS, cases=cases)


def test_a_mistyped_year_meets_the_length_limit():
    with pytest.raises(TooLargeError, match="30 years"):
        prepare(Series(kind="incident", dates=[*DAYS[:2], "2220-03-03"], cases=[1, 2, 3]), "cases")


def test_an_empty_range_names_the_dates_there_are():
    with pytest.raises(InputError, match="2020-03-01 to 2020-03-03"):
        Series(kind="incident", dates=DAYS, cases=[1, 2, 3]).between(dt.date(2021, 1, 1))


@pytest.mark.parametrize(
    ("offsets", "period"),
    [
        ([0, 1, 2, 5, 9], "day"),
        ([0, 3, 7, 10, 14], "day"),
        ([0, 7, 14, 28], "week"),
        ([0, 7, 15, 21, 28], "week"),
        ([0, 28, 56, 84, 112], "week"),
        ([0, 31, 60, 91, 152], "month"),
        ([30, 59, 90, 120], "month"),
    ],
)
def test_period(offsets, period):
    assert calendar.infer_period(np.datetime64("2020-01-01") + np.array(offsets)) == period


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (["2021-01-31", "2021-02-28"], ["2021-03-31", "2021-04-30"]),
        (["2021-01-01", "2021-02-01"], ["2021-03-01", "2021-04-01"]),
    ],
)
def test_months_keep_their_day(dates, following):
    dates = np.array(dates, dtype="datetime64[D]")
    assert calendar.shift(dates[-1], "month", np.array([1, 2]), dates).astype(str).tolist() == (
        following
    )
