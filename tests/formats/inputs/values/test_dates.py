import datetime as dt

import pytest

from tests.formats.files import codes, column, doubts, load, one, refusal

MARCH = ["2020-03-12", "2020-03-13"]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2020/3/{}", "2020.03.{}", "202003{}", "{}/03/2020", "3/{}/2020", "3/{}/20", "{}.3.20"),
        *("{}-03-2020", "20-03-{}", "{}. 3. 2020", "{}-Mar-20", "{}MAR2020", "March {}, 2020"),
        *("Mar {}th 2020", "Thursday, {} March 2020", "{} mars 2020", "{} de marzo de 2020"),
        *("{}. März 2020", "{} марта 2020 г.", "2020年3月{}日", "2020-Mar-{}", "Thu 3/{}/2020"),
        *("2020-03-{}T00:00:00Z", "2020-03-{} 23:30:00+01:00", "3/{}/2020 12:00:00 AM"),
    ],
)
def test_spellings_of_a_day(spelling):
    assert one(column("date", [spelling.format(12), spelling.format(13)]))["dates"] == MARCH


@pytest.mark.parametrize(
    "cells",
    [
        ["43902", "43903"],
        ["43902.5", "43903.75"],
        ["1583971200", "1584057600"],
        ["1583971200000", "1584057600000"],
        ["2020-W11-4", "2020-W11-5"],
        ["2020-03-12", "13 March 2020"],
    ],
)
def test_days_as_numbers_or_mixed(cells):
    assert one(column("date", cells))["dates"] == MARCH


def test_serial_dates_and_dropped_times_are_reported():
    assert codes(load(column("date", ["43902", "43903"]))) == {"serial_dates"}
    assert codes(load(column("date", ["2020-03-12T17:00", "2020-03-13T17:00"]))) == {
        "times_dropped"
    }


def test_two_digit_years_reach_back_a_century():
    assert one(column("date", ["30/12/99", "31/12/99", "01/01/00"]))["dates"][::2] == [
        "1999-12-30",
        "2000-01-01",
    ]


def test_the_rest_of_the_column_settles_the_order():
    assert one(column("date", ["03/04/2020", "13/04/2020"]))["dates"][0] == "2020-04-03"
    assert one(column("date", ["03/04/2020", "03/13/2020"]))["dates"][0] == "2020-03-04"


def test_an_open_order_is_refused_until_it_is_given():
    file = column("date", ["03/04/2020", "04/04/2020", "05/04/2020"])
    error = refusal(file)
    assert error.code == "ambiguous_date_order"
    assert all(part in error.detail for part in ("'03/04/2020'", "line 2", "`date_order`"))
    assert error.extensions == {
        "setting": "date_order",
        "choices": ["dmy", "mdy"],
        "columns": ["date", "new_cases"],
        "readings": error.readings,
    }
    assert [one["query"] for one in error.readings] == ["date_order=dmy", "date_order=mdy"]
    assert one(file, date_order="dmy")["dates"][0] == "2020-04-03"
    assert one(file, date_order="MDY")["dates"][0] == "2020-03-04"


def test_dots_mean_day_first():
    reading = load(column("date", ["03.04.2020", "04.04.2020"]))
    assert reading.one().to_dict()["dates"] == ["2020-04-03", "2020-04-04"]
    assert codes(reading) == {"date_order_assumed"}


@pytest.mark.parametrize(
    "cells",
    [["13/03/2020", "03/14/2020"], ["2020-11-03", "2020-12-03", "13/03/2020", "14/03/2020"]],
    ids=["both orders", "half converted by a spreadsheet"],
)
def test_mixed_orders_are_refused(cells):
    assert refusal(column("date", cells)).code == "mixed_date_orders"


@pytest.mark.parametrize("wrong", ["2020-02-30", "2020-03-1O", "soon", ""])
def test_a_bad_date_among_counts_is_named(wrong):
    error = refusal(column("date", ["2020-02-28", wrong, "2020-03-01", "2020-03-02"]))
    assert error.code == "invalid_date"
    assert "line 3" in error.detail
    assert wrong in error.detail


def test_a_bad_last_date_is_no_footnote():
    assert (
        refusal(column("date", ["2020-02-28", "2020-02-29", "2020-02-30"])).code == "invalid_date"
    )


@pytest.mark.parametrize("spelling", ["{:%d-%b}", "{:%b-%d}", "{:%d/%m}"])
def test_dates_without_a_year_are_refused(spelling):
    days = [dt.date(2021, 1, 1) + dt.timedelta(days) for days in range(365)]
    assert "year" in refusal(column("date", map(spelling.format, days))).detail
    assert "year" in refusal(column("date", map(spelling.format, days[:9]))).detail


def test_months_as_a_spreadsheet_shows_them():
    assert one(column("month", ["Dec-23", "Jan-24", "Feb-24"]))["dates"][2] == "2024-02-29"


@pytest.mark.parametrize(
    ("title", "label", "end"),
    [
        ("week", "2020-W10", "2020-03-08"),
        ("week", "2020W10", "2020-03-08"),
        ("week", "Week 10 2020", "2020-03-08"),
        ("Woche", "KW 10/2020", "2020-03-08"),
        ("year_week", "2020-10", "2020-03-08"),
        ("iso_week", "2021-W01", "2021-01-10"),
        ("mmwr_week", "2020-W10", "2020-03-07"),
        ("epiweek", "202010", "2020-03-07"),
        ("week", "2020EW10", "2020-03-07"),
        ("week", "MMWR 2020-10", "2020-03-07"),
        ("mmwr week", "2025-W53", "2026-01-03"),
        ("week_start", "2020-03-02", "2020-03-08"),
        ("week_ending", "2020-03-07", "2020-03-07"),
        ("month", "2020-02", "2020-02-29"),
        ("date", "202002", "2020-02-29"),
        ("month", "02/2020", "2020-02-29"),
        ("mois", "février 2020", "2020-02-29"),
    ],
)
def test_weeks_and_months_are_dated_by_their_last_day(title, label, end):
    assert one(column(title, [label]))["dates"] == [end]


def test_the_week_system_is_assumed_aloud_or_given():
    file = column("week", ["2020-W10", "2020-W11"])
    assert codes(load(file)) == {"week_system_assumed"}
    given = load(file, week_system="mmwr")
    assert (given.one().to_dict()["dates"][0], codes(given)) == ("2020-03-07", set())


def test_a_week_53_that_iso_lacks_names_the_setting():
    file = column("week", ["2025-W52", "2025-W53"])
    assert (one(file)["dates"][-1], doubts(load(file))) == ("2026-01-03", {"week_system_assumed"})
    error = refusal(file, week_system="iso")
    assert error.extensions["setting"] == "week_system"


def test_numbers_past_december_are_weeks():
    assert one(column("period", ["2020-12", "2020-13", "2020-14"]))["dates"][0] == "2020-03-22"


@pytest.mark.parametrize(
    ("titles", "rows", "dates"),
    [
        ("year,month,day", ["2020,3,12", "2020,3,13"], MARCH),
        ("Year,Week", ["2020,53", "2021,1"], ["2021-01-03", "2021-01-10"]),
        ("MMWR Year,MMWR Week", ["2020,53", "2021,1"], ["2021-01-02", "2021-01-09"]),
        ("Año,Mes", ["2020,enero", ",febrero"], ["2020-01-31", "2020-02-29"]),
    ],
)
def test_a_date_in_several_columns(titles, rows, dates):
    file = f"{titles},new_cases\n{rows[0]},4\n{rows[1]},6"
    assert one(file) == {"name": "", "kind": "incident", "dates": dates, "cases": [4, 6]}


def test_mixed_or_long_periods_are_refused():
    assert refusal(column("period", ["2020W10", "202003"])).code == "mixed_periods"
    assert refusal(column("period", ["2020Q1", "2020Q2"])).code == "unsupported_period"


def test_of_two_date_columns_one_must_stand_out():
    file = "{},{},new_cases\n2020-03-01,2020-03-07,4\n2020-03-08,2020-03-14,6"
    assert one(file.format("week_start", "week_end"))["dates"][0] == "2020-03-07"
    assert one(file.format("date", "last_updated"))["dates"][0] == "2020-03-01"
    error = refusal(file.format("onset_date", "report_date"))
    assert error.extensions["choices"] == ["onset_date", "report_date"]
    chosen = one(file.format("onset_date", "report_date"), date_column="Report Date")
    assert chosen["dates"][0] == "2020-03-07"
