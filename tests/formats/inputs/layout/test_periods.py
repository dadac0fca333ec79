"""Ranges, weeks without a year, and which of several columns dates the rows."""

import pytest

from tests.formats.files import by_name, codes, column, csv_of, dated, doubts, load, one, refusal


@pytest.mark.parametrize(
    "label",
    [
        *("2024-03-11/2024-03-17", "2024-03-11 to 2024-03-17", "2024-03-11-2024-03-17"),
        *(
            "Week 11 - 2024-03-11 - 2024-03-17",
            "W11 (11/03/2024 - 17/03/2024)",
            "20240311_20240317",
        ),
        *("11.03.-17.03.2024", "11-17 March 2024", "Mar 11 - Mar 17, 2024"),
        *("du 11/03/2024 au 17/03/2024", "11 al 17 de marzo de 2024", "2024MonW11"),
    ],
)
def test_a_range_is_dated_by_its_last_day(label):
    assert one(column("period", [label]))["dates"] == ["2024-03-17"]


@pytest.mark.parametrize(
    "labels",
    [
        ["2012Oct", "2013Oct", "2014Oct"],
        ["2024-01-01/2024-03-31"],
        ["Oct 2012 to Sep 2013"],
        [f"{year}-12-31" for year in range(2010, 2015)],
    ],
)
def test_years_and_quarters_are_no_months(labels):
    assert refusal(column("period", labels)).code == "unsupported_period"


@pytest.mark.parametrize("title", ["data_iniSE", "Wochenbeginn", "w/c", "start_date", "Week of"])
def test_the_start_of_a_week_in_other_words(title):
    mondays = ["2024-03-04", "2024-03-11", "2024-03-18"]
    assert one(column(title, mondays))["dates"][0] == "2024-03-10"
    assert one(column(title, ["2024-03-04", "2024-03-05"]))["dates"][0] == "2024-03-04"


YEARLESS = {
    "across": "Season 2023\ntown,Semana 51,Semana 52,Semana 01,Total\nA,9,4,6,19",
    "down": "week,cases\n51,9\n52,4\n1,6",
    "newest first": "KW,Fälle\nKW 1,6\nKW 52,4\nKW 51,9",
}


@pytest.mark.parametrize("file", YEARLESS.values(), ids=YEARLESS)
def test_weeks_without_a_year_run_on_from_the_year_given(file):
    assert refusal(file).extensions["setting"] == "year"
    series = one(file, year=2023, kind="incident")
    assert (series["dates"][::2], series["cases"]) == (["2023-12-24", "2024-01-07"], [9, 4, 6])


@pytest.mark.parametrize(
    ("cells", "last"), [(["Dec", "Jan"], "2024-01-31"), (["31 Dec", "1 Jan"], "2024-01-01")]
)
def test_months_and_days_without_a_year(cells, last):
    assert one(column("date", cells), year=2023)["dates"][-1] == last


@pytest.mark.parametrize(
    "file",
    [
        "Year,Jan,Feb,Mar,Total\n2023,9,4,6,19\n2024,5,,,5",
        "month,2023,2024\nJan,9,5\nFeb,4,\nMar,6,",
    ],
)
def test_years_against_months(file):
    series = one(file, kind="incident")
    assert (series["dates"][-2:], series["cases"]) == (["2023-03-31", "2024-01-31"], [9, 4, 6, 5])


def test_wards_named_like_weeks_stay_places():
    assert list(by_name(load(dated(W1=[1], W2=[2], W3=[3]), kind="incident"))) == ["W1", "W2", "W3"]


def test_dashes_are_zero_where_the_totals_prove_it():
    file = "town,2024-W01,2024-W02,Total\nA,4,-,4\nB,-,{},2"
    assert by_name(load(file.format(2), kind="incident")) == {"A": [4, 0], "B": [0, 2]}
    assert by_name(load(file.format(0), kind="incident"))["A"] == [4, None]


@pytest.mark.parametrize("named", ["aar, uke", "uke,aar"])
def test_a_year_and_a_week_can_be_named(named):
    reading = load("aar,uke,new_cases\n2024,13,6\n2024,14,5", date_column=named)
    assert reading.one().to_dict()["dates"][0] == "2024-03-31"
    assert reading.layout["used"]["date_column"] == "aar, uke"


@pytest.mark.parametrize("stamp", ["Date_of_report", "date", "model_version"])
def test_an_exports_stamp_is_not_the_date(stamp):
    rows = [("2024-04-01 09:00", f"2024-03-{day:02}", day) for day in (4, 11, 18)]
    reading = load(csv_of([stamp, "week_start", "new_cases"], rows))
    assert (reading.one().to_dict()["dates"][0], doubts(reading)) == ("2024-03-10", set())


def test_the_same_weeks_in_two_spellings_need_no_choice():
    assert one("week,week_label,new_cases\n202410,2024-10,4")["dates"] == ["2024-03-10"]


def test_a_comment_with_commas_and_a_date_is_no_header():
    file = '# @source="a, b", @x=[1,2], @date=2024-03-01\nweek,inc\n202402,7\n202401,4'
    reading = load(file, "cases", week_system="iso")
    assert (by_name(reading), codes(reading)) == ({"": [4, 7]}, set())
