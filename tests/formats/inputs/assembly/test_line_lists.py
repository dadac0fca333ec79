import pytest

from tests.formats.files import by_name, codes, load, one, refusal

DAYS = ["2020-03-01", "2020-03-04", "2020-03-01", "2020-03-02"]
COUNTED = [2, 1, 0, 1]


def line_list(header, row):
    return "\n".join([header, *(row.format(n=n, day=day, odd=n % 2) for n, day in enumerate(DAYS))])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("onset", "{day}"),
        ("case_id,date_of_onset,age,sex", "{n},{day},4{n},F"),
        ("id,date,date_of_birth,outcome", "{n},{day},1950-01-1{n},recovered"),
        ("Patient number,date,ct_value,died", "10{n},{day},2{n}.5,{odd}"),
        ("case_id,name,date", "{n},Person {n},{day}"),
        ("date,age,sex", "{day},40,F"),
        ("date,cases", "{day},1"),
    ],
)
def test_rows_are_counted_by_date_with_zeros_between(header, row):
    reading = load(line_list(header, row))
    series = reading.one().to_dict()
    assert (series["kind"], series["cases"]) == ("incident", COUNTED)
    assert (reading.layout["shape"], codes(reading)) == ("line_list", {"line_list_counted"})


def test_places_share_one_calendar_and_can_be_added_up():
    file = line_list("case_id,date,district", "{n},{day},D{odd}")
    assert by_name(load(file)) == {"D0": [2, 0, 0, 0], "D1": [0, 1, 0, 1]}
    assert one(file, sum_over=["district"])["cases"] == COUNTED


def test_undated_and_repeated_cases_are_reported():
    reading = load(line_list("case_id,date", "{n},{day}") + "\n9,\n0,2020-03-04")
    assert by_name(reading) == {"": [2, 1, 0, 2]}
    assert {"rows_skipped", "repeated_identifiers"} <= codes(reading)


def test_a_number_that_may_be_a_count_needs_a_decision():
    file = line_list("id,date,sjuka", "{n},{day},1{n}")
    assert refusal(file).extensions["setting"] == "line_list"
    assert one(file, line_list=True)["cases"] == COUNTED


def test_cases_do_not_become_deaths_because_deaths_are_wanted():
    file = line_list("case_id,onset,outcome", "{n},{day},kind {odd}")
    assert "deaths" not in one(file, "deaths")
    assert one(file, "deaths", where=["outcome=kind 0"])["deaths"] == [2]


def test_small_counts_by_sex_are_no_line_list():
    file = "date,sex,deaths\n2020-03-01,F,0\n2020-03-01,M,1\n2020-03-02,F,0\n2020-03-02,M,0"
    assert one(file, kind="incident")["deaths"] == [1, 0]


def test_deaths_by_their_own_date():
    file = """
        case_id,onset,date_of_death
        1,2020-03-01,2020-03-09
        2,2020-03-01,
        3,2020-03-02,2020-03-11
    """
    assert one(file, date_column="date_of_death")["deaths"] == [1, 0, 1]


@pytest.mark.parametrize(
    "periods", [["2020-W10", "2020-W10", "2020-W12"], ["2020-01", "2020-01", "2020-03"]]
)
def test_cases_by_week_or_month(periods):
    assert one("\n".join(["period", *periods]))["cases"] == [2, 0, 1]
