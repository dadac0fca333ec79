import numpy as np
import pytest

from service.formats.inputs.settings import ReadError
from tests.formats.files import chosen, codes, csv_of, dated, load, one, refusal

RNG = np.random.default_rng(0)
FLU, RSV, TESTS = (
    RNG.poisson(mean * (2 + np.sin(np.arange(80) / 6))).tolist() for mean in (90, 30, 900)
)


def test_several_measures_are_a_question_whose_answers_all_work():
    file = dated(step=7, flu=FLU, rsv=RSV, flu_tests=TESTS, week_number=range(80))
    file = file.replace(b"flu,rsv", b"flu_cases,rsv_cases")
    offers = refusal(file).readings
    assert offers[0]["description"] == "Weekly new flu_cases"
    assert offers[0]["preview"] | {"recent": []} == {
        "series": 1,
        "first": "2024-01-01",
        "last": "2025-07-07",
        "name": "",
        "latest": FLU[-3:],
        "recent": [],
    }
    read = [[s.counts["cases"].tolist() for s in chosen(file, offer).good] for offer in offers]
    assert read == [[FLU], [FLU, RSV], [RSV]]


def test_a_query_answers_every_question_and_keeps_what_the_user_set():
    rows = [(f"0{n}/03/2020", place, n**3, n * n) for n in range(1, 6) for place in "AB"]
    offers = refusal(file := csv_of("date,region,a,b", rows), location="B").readings
    assert {"date_order", "kind", "cases_column"} <= {
        p.split("=")[0] for p in offers[0]["query"].split("&")
    }
    assert {series.name[0] for offer in offers for series in chosen(file, offer).good} == {"B"}
    assert len({offer["description"] for offer in offers}) == len(offers) > 4


def test_a_near_rival_is_warned_of_and_offered():
    reading = load(file := dated(cases=FLU, cases_imported=RSV))
    assert "column_assumed" in codes(reading)
    assert chosen(file, reading.readings[-1]).one().counts["cases"].tolist() == RSV
    assert load(file, cases_column="cases").readings == []


def test_a_total_that_has_risen_for_months_needs_no_question():
    totals = np.cumsum(FLU)
    totals[40] *= 10
    assert one(dated(cases=totals))["kind"] == "cumulative"
    assert [o["query"] for o in refusal(dated(cases=totals[:9])).readings] == [
        "kind=cumulative",
        "kind=incident",
    ]


@pytest.mark.parametrize(
    "decoy",
    [range(1, 81), [50_000] * 80, np.cumsum(FLU), np.round(np.divide(FLU, 7.3), 2), FLU],
    ids=["counter", "population", "total", "rate", "copy"],
)
def test_a_column_that_adds_nothing_is_known_without_a_title(decoy):
    series = one(dated(ა=decoy, ბ=FLU))
    assert FLU in (series["cases"], np.diff(series["cases"], prepend=0).tolist())


def test_a_title_that_may_mean_an_identifier_gives_way_to_the_values():
    assert one(dated(step=7, case=FLU))["cases"] == FLU
    assert set(one(dated(case=range(101, 141)))["cases"]) == {1}


def test_columns_may_be_lined_up_with_both_tabs_and_spaces():
    rows = [f"1990{week:02}\t{count}\t  0" for week, count in enumerate(FLU[:20], start=1)]
    assert one("\n".join(["week    observed state", *rows]))["cases"] == FLU[:20]


def test_a_line_list_whose_families_repeat_is_no_table_of_places():
    rng = np.random.default_rng(1)
    rows = [
        (
            f"Secret{rng.integers(40)}",
            rng.integers(15),
            f"2024-03-{rng.integers(1, 29):02}",
            rng.integers(9),
            "" if n % 9 else n / 7,
        )
        for n in range(90)
    ]
    error = refusal(file := csv_of("name,age,onset,rooms,days_to_death", rows))
    assert "Secret" not in str(error.extensions)
    assert chosen(file, error.readings[0]).one().counts["cases"].sum() == 90


def test_a_total_that_mostly_rises_but_often_dips_is_a_question():
    file = dated(step=7, total_positive=[3, 5, 9, 8, 14, 22, 31, 30, 45, 61, 80, 96, 91])
    assert refusal(file).readings[0]["query"] == "kind=incident"


def test_the_first_numbered_periods_of_a_year_may_be_weeks():
    reading = load(
        file := csv_of("time_value,cases", zip(range(202401, 202413), FLU, strict=False))
    )
    assert str(chosen(file, reading.readings[0]).one().dates[0]) == "2024-01-07"


def test_the_error_in_python_spells_each_reading_as_keywords():
    with pytest.raises(ReadError, match=r"\n1. Daily new a_cases: cases_column='a_cases'\n2. "):
        load(dated(a_cases=FLU, b_cases=RSV))


@pytest.mark.parametrize("title", ["name", "patient", "სახელი"])
@pytest.mark.parametrize("fault", ["", "soon", "2024-13-45", "2042-03-04", "2024-03-04,9,9"])
def test_no_patient_reaches_a_message_or_a_preview(title, fault):
    rows = [f"Secret{n % 39} Person,{20 + n * 7 % 50},2024-03-{n % 9 + 1:02}" for n in range(40)]
    rows.insert(20, f"Secret Person,33,{fault}")
    for third in ("age", "ასაკი"):
        try:
            reading = load("\n".join([f"{title},{third},onset_date", *rows]))
            said = reading.to_dict(), reading.readings
        except ReadError as error:
            said = error.detail, error.extensions
        assert "Secret" not in str(said)
