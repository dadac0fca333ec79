"""Tables of several diseases, measures, ages and levels, and what stands beside their counts."""

import datetime as dt

import numpy as np
import pytest

from tests.formats.files import by_name, codes, csv_of, dated, load, one, refusal

WAVY = [31, 44, 28, 39, 52, 35, 41, 30, 47, 38]
DAYS = [dt.date(2024, 1, 6) + dt.timedelta(7 * n) for n in range(10)]
WARDS = [("North", "Arlen"), ("North", "Borvik"), ("South", "Calder")]
TABLE = csv_of(
    "date,state,district,disease,age_group,new_cases",
    [
        (day, *ward, disease, age, count + 100 * at + 1000 * (age == "65+"))
        for at, ward in enumerate(WARDS)
        for disease in ("measles", "mumps")
        for age in ("0-64", "65+")
        for day, count in zip(DAYS, WAVY, strict=True)
    ],
)


def test_diseases_and_levels_become_tags_and_ages_add_up():
    first, *others = load(TABLE).good
    assert (first.name, len(others)) == ("Arlen / measles", 5)
    assert first.tags == {"state": "North", "district": "Arlen", "disease": "measles"}
    assert first.counts["cases"].tolist() == [2 * n + 1000 for n in WAVY]


def test_by_keeps_ages_apart_and_a_parent_sums_its_places():
    assert by_name(load(TABLE, by="age_group"))["Arlen / 0-64 / mumps"] == WAVY
    north = load(TABLE, location="North", where="age_group=0-64").good[0]
    assert north.tags == {"state": "North", "disease": "measles"}
    assert north.counts["cases"].tolist() == [2 * n + 100 for n in WAVY]


def test_each_value_column_has_its_own_kind_and_unit_and_fails_alone():
    file = dated(new=WAVY, total_tests=np.cumsum(WAVY), positivity=WAVY, rising=sorted(WAVY))
    reading = load(file, value_columns=["new", "total_tests", "positivity", "rising"])
    assert [(s.tags["measure"], s.kind, s.unit) for s in reading.good] == [
        ("new", "incident", "count"),
        ("total_tests", "cumulative", "count"),
        ("positivity", "incident", "proportion"),
    ]
    assert [(f.name, f.error.code) for f in reading.failures] == [("rising", "ambiguous_kind")]


def test_a_place_that_one_measure_lacks_is_still_read():
    rows = [(d, p, m, n) for p, m in ("Ax", "Ay", "By") for d, n in zip(DAYS, WAVY, strict=True)]
    file = csv_of("date,region,indicator,value", rows)
    assert list(by_name(load(file, location=["A", "B"]))) == ["A / x", "A / y", "B / y"]
    assert refusal(file, location="C").code == "unknown_location"


def test_rows_that_a_label_calls_new_or_cumulative_have_that_kind():
    forms = {"New": WAVY, "Cumulative": np.cumsum(WAVY)}
    rows = [(d, "A", form, n) for form in forms for d, n in zip(DAYS, forms[form], strict=True)]
    found = {s.name: s.kind for s in load(csv_of("date,region,form,cases", rows)).good}
    assert found == {"A / New": "incident", "A / Cumulative": "cumulative"}


def test_beds_indicators_and_a_threshold_stand_beside_the_counts():
    beds, visits = [90 + n for n in WAVY], [n / 100 for n in WAVY]
    file = dated(
        total_cases=[*np.cumsum(WAVY[:9]), ""], ward=beds, ed=visits, limit=[150] * 9 + [160]
    )
    series = one(file, occupancy_column="ward", indicator_columns="ed", threshold_column="limit")
    assert (series["kind"], series["cases"][-1], series["occupancy"]) == ("cumulative", None, beds)
    assert (series["indicators"], series["threshold"]) == ({"ed": visits}, 160)


@pytest.mark.parametrize("title", ["beds_in_use", "Beds used", "occupied_beds"])
def test_beds_that_are_taken_are_known_by_their_title_and_all_beds_are_not(title):
    taken = [90 + n for n in WAVY]
    others = {"beds": [200] * 5 + [210] * 5, "hospital_beds_available": [110 - n for n in WAVY]}
    file = dated(new_admissions=WAVY, **others, **{title: taken})
    assert one(file, target="occupancy")["occupancy"] == taken


def periods(*rows):
    return csv_of("start_date,end_date,cases", rows)


def test_the_year_to_date_becomes_new_counts_and_a_gap_stays_unknown():
    ends = [
        "2022-01-07",
        "2022-01-14",
        "2022-01-21",
        "2022-02-11",
        "2023-01-07",
        "2023-01-14",
        "2023-01-21",
    ]
    rows = [
        (f"{end[:4]}-01-01", end, n) for end, n in zip(ends, [2, 5, 9, 30, 1, 1, 8], strict=True)
    ]
    assert one(periods(*rows))["cases"] == [2, 3, 4, None, 1, 0, 7]
    assert one(periods(*rows[:4]))["kind"] == "cumulative"


def test_starts_that_are_a_year_apart_are_no_yearly_table():
    rows = [
        (f"{y}-01-01", f"{y}-01-{7 * n:02}", n * n) for y in range(2015, 2020) for n in (1, 2, 3)
    ]
    assert one(periods(*rows))["cases"] == [1, 3, 5] * 5


def test_a_series_keeps_to_its_latest_length_of_period():
    weeks = [(day - dt.timedelta(6), day, n) for day, n in zip(DAYS, WAVY, strict=True)]
    weeks[0] = (dt.date(2024, 1, 1), *weeks[0][1:])
    reading = load(
        periods(("2022-01-01", "2022-12-31", 2000), ("2023-11-01", "2023-11-30", 170), *weeks)
    )
    assert (by_name(reading), "mixed_periods" in codes(reading)) == ({"": WAVY}, True)


def test_an_end_that_a_flag_marks_as_carried_forward_is_not_reported():
    file = dated(new_cases=[*WAVY, 0, 0], again=["False"] * 10 + ["True"] * 2)
    assert one(file)["cases"] == [*WAVY, None, None]
