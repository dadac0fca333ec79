"""Every form of late reports gives the same archive."""

import datetime as dt
from itertools import accumulate

import pytest

from tests.formats.files import by_name, codes, csv_of, doubts, load, one, refusal

START, DATES = dt.date(2024, 3, 1), 8
SHARES = [5, 9, 3, 1]


def day(number, step=1):
    return START + dt.timedelta(number * step)


def added(date):
    """What each delay adds to a date, as far as it has been reported on the last day."""
    return [share + (date + delay) % 3 for delay, share in enumerate(SHARES[: DATES - date])]


def cells(values=added):
    return [(d, delay, n) for d in range(DATES) for delay, n in enumerate(values(d))]


def so_far(date):
    return list(accumulate(added(date)))


def known_on(last):
    return [sum(added(date)[: last - date + 1]) for date in range(last + 1)]


def long(header, values=added, step=1):
    return csv_of(header, [(day(d, step), day(d + k, step), n) for d, k, n in cells(values)])


def triangle(titles, values=added, step=1, fill=""):
    rows = [[day(d, step), *[*values(d), *[fill] * 3][:4]] for d in range(DATES)]
    return csv_of(f"date,{titles}", rows)


def matrix(title, value):
    rows = [[day(r), *(value(r, c) for c in range(DATES))] for r in range(DATES)]
    return csv_of([title, *map(day, range(DATES))], rows)


def stood(date, version):
    return known_on(version)[date] if date <= version else ""


CASES = [(day(d), day(d + k)) for d, k, n in cells() for _ in range(n)]
ADDITIONS = {
    "line list": csv_of("onset_date,report_date", CASES),
    "in German": csv_of("Erkrankungsbeginn,Meldedatum", CASES),
    "in Spanish": csv_of("fecha_inicio_sintomas,fecha_notificacion", CASES),
    "line list with delays": csv_of(
        "case_id,onset,delay", [(n, a, (b - a).days) for n, (a, b) in enumerate(CASES)]
    ),
    "both dates": long("reference_date,report_date,count"),
    "delays": csv_of("date,delay,cases", [(day(d), k, n) for d, k, n in cells()]),
    "delays before the report": csv_of(
        "report_date,delay,cases", [(day(d + k), k, n) for d, k, n in cells()]
    ),
    "triangle": triangle("d0,d1,d2,d3"),
    "triangle of bare numbers": triangle("0,1,2,3"),
    "triangle with an open end": triangle("value_0d,value_1d,value_2d,value_>2d"),
    "triangle padded with zeros": triangle("delay_0,delay_1,delay_2,delay_3", fill=0),
}
VERSIONS = {
    **{title: long(f"date,{title},cases", so_far) for title in ("as_of", "version", "issue")},
    "totals so far": long("reference_date,report_date,confirm", so_far),
    "triangle": triangle("d0,d1,d2,d3", so_far),
    "triangle padded with zeros": triangle("lag0,lag1,lag2,lag3", so_far, fill=0),
    "versions across": matrix("date", stood),
    "versions down": matrix("as_of", lambda row, column: stood(column, row)),
}
FORMS = [
    *(pytest.param(file, "reported", id=name) for name, file in ADDITIONS.items()),
    *(pytest.param(file, "version", id=f"so far: {name}") for name, file in VERSIONS.items()),
]


@pytest.mark.parametrize(("file", "form"), FORMS)
def test_each_form_tells_how_the_counts_stood_on_every_day(file, form):
    reading = load(file, kind="incident")
    series = reading.one()
    assert (series.revisions.form, doubts(reading)) == (form, set())
    assert series.to_dict()["cases"] == known_on(DATES - 1)
    assert series.revisions.days.max() == day(DATES - 1)
    for last in range(DATES):
        assert series.as_of(day(last)).to_dict()["cases"] == known_on(last)
    assert one(file, kind="incident", as_of=day(4))["cases"] == known_on(4)


@pytest.mark.parametrize(
    "file",
    [
        long("date,report_date,cases", step=7),
        triangle("value_0w,value_1w,value_2w,value_3w", step=7),
        csv_of("date,delay,cases", [(day(d, 7), k, n) for d, k, n in cells()]),
        csv_of("date,delay,cases", [(day(d, 7), 7 * k, n) for d, k, n in cells()]),
    ],
)
def test_delays_of_weekly_counts_in_weeks_or_days(file):
    assert one(file, as_of=day(4, 7))["cases"] == known_on(4)


def test_issues_as_numbered_weeks():
    rows = [(202410 + d, 202410 + d + k, k, n) for d, k, n in cells(so_far)]
    series = load(csv_of("epiweek,issue,lag,cases", rows), kind="incident").one()
    assert series.as_of(dt.date(2024, 3, 16)).to_dict()["cases"] == known_on(1)


def test_numbers_that_fit_both_meanings_need_a_decision():
    file = long("date,report_date,cases", lambda date: [10, 40][: DATES - date])
    assert refusal(file).code == "ambiguous_report_kind"
    assert one(file, report_kind="added")["cases"][0] == 50
    assert one(file, report_kind="total", kind="incident")["cases"][0] == 40


def test_a_version_that_behaves_like_additions_is_doubted():
    assert refusal(long("date,version,cases")).code == "ambiguous_report_kind"
    assert "report_kind_assumed" in doubts(load(long("date,as_of,new_cases")))


def test_a_group_that_a_version_leaves_out_keeps_its_value():
    rows = [(day(0), day(1), "F", 4), (day(0), day(1), "M", 5), (day(0), day(3), "M", 7)]
    series = load(csv_of("date,as_of,sex,new_cases", rows)).one().to_dict(revisions=True)
    assert (series["version"], series["cases"]) == (["2024-03-02", "2024-03-04"], [9, 11])


def test_counts_and_places_have_their_own_reports():
    rows = [(day(0), day(1), "A", "cases", 4), (day(0), day(2), "A", "deaths", 1)]
    rows += [(day(0), day(3), "A", "cases", 6), (day(0), day(3), "B", "cases", 2)]
    first, second = load(csv_of("date,as_of,region,type,new", rows)).to_dict(revisions=True)[
        "series"
    ]
    assert (first["cases"], first["deaths"], second["cases"]) == ([4, 4, 6], [None, 1, 1], [2])


def test_a_place_with_few_cases_keeps_the_files_calendar():
    rows = [(*case, "A") for case in CASES] + [(day(n), day(n), "B") for n in (0, 7)]
    reading = load(csv_of("onset,reported,district", rows))
    assert by_name(reading)["B"] == [1, 0, 0, 0, 0, 0, 0, 1]


def test_wards_that_report_on_different_days_are_no_versions():
    rows = [(day(d), day(d + k + 1), ward, 5) for d in range(4) for k, ward in enumerate("AB")]
    assert list(by_name(load(csv_of("date,report_date,ward,new_cases", rows)))) == ["A", "B"]


def test_a_few_reports_before_their_event_warn_and_many_are_refused():
    reading = load(csv_of("onset,report_date", [*CASES, (day(5), day(2))]))
    (warning,) = [w for w in reading.all_warnings() if w["severity"] == "warning"]
    assert f"1 of {len(CASES) + 1} rows" in warning["message"]
    assert sum(by_name(reading)[""]) == len(CASES) + 1
    assert refusal(csv_of("report_date,onset", CASES)).code == "report_before_event"


@pytest.mark.parametrize("report", ["", "2025-03-03"])
def test_a_case_without_a_usable_report_date_is_still_counted(report):
    reading = load(csv_of("onset,report_date", [*CASES, (day(2), report)]))
    assert (sum(by_name(reading)[""]), doubts(reading)) == (len(CASES) + 1, {"report_date_missing"})
    assert reading.one().revisions.days.max() == day(DATES - 1)


def test_a_death_may_follow_the_report_of_its_case():
    reading = load(csv_of("report_date,date_of_death", CASES), date_column="date_of_death")
    assert reading.one().revisions is None


def test_an_unreadable_addition_is_named_although_later_ones_follow():
    assert "'lots'" in refusal(ADDITIONS["both dates"].replace(b",5\r", b",lots\r", 1)).detail


def test_as_of_is_no_error_without_reports_and_cuts_series_in_json():
    plain = load("date,new_cases\n2024-03-01,4\n2024-03-02,6", as_of="2024-03-01")
    assert (by_name(plain), codes(plain)) == ({"": [4, 6]}, set())
    sent = load(ADDITIONS["both dates"]).to_dict(revisions=True)
    assert one(sent, as_of=day(4))["cases"] == known_on(4)


@pytest.mark.parametrize(
    ("title", "no", "yes"),
    [
        ("provisional", "0", "1"),
        ("in_reporting_delay_period", "False", "True"),
        ("vorläufig", "nein", "ja"),
        ("is_final", "yes", "no"),
        ("status", "final", "Provisional"),
        ("note", "", "données provisoires"),
    ],
)
def test_a_flag_on_the_last_rows_marks_them_incomplete(title, no, yes):
    def flagged(*flags):
        rows = [(day(n), 9 - n, flag) for n, flag in enumerate(flags)]
        return load(csv_of(["date", "new_cases", title], rows)).one().incomplete

    assert flagged(no, yes, no, yes, yes) == 2
    assert flagged(yes, yes, no) == flagged(yes, yes, yes) == 0


def test_numbers_of_cases_or_of_versions_are_not_taken_for_counts_or_places():
    file = csv_of("nu,onset,report_date", [(1000 + n, *case) for n, case in enumerate(CASES)])
    assert sum(one(file)["cases"]) == len(CASES)
    file = csv_of("date,version,new_cases", [(day(d), k, n) for d, k, n in cells(so_far)])
    assert refusal(file).code == "several_rows"


def test_numbered_places_that_join_one_by_one_are_no_triangle():
    file = "date,d1,d2,d3\n2024-03-01,4,,\n2024-03-02,5,1,\n2024-03-03,3,2,6"
    assert list(by_name(load(file, kind="incident"))) == ["d1", "d2", "d3"]
