import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.formats import periods

DAYS = st.dates(dt.date(1990, 1, 1), dt.date(2090, 1, 1))


@given(DAYS)
def test_weeks_from_monday_are_iso_weeks(day):
    year, week, _ = day.isocalendar()
    assert periods.week_end(year, week, periods.MONDAY) == dt.date.fromisocalendar(year, week, 7)


@given(DAYS)
def test_a_week_is_found_again_by_its_number_whichever_day_it_starts_on(end):
    assert periods.week_end(*periods.week_number(end), (end.weekday() + 1) % 7) == end


@pytest.mark.parametrize("week", [0, 53])
def test_a_week_that_the_year_lacks(week):
    with pytest.raises(ValueError, match="no week"):
        periods.week_end(2021, week, periods.MONDAY)
