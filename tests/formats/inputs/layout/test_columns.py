"""Which column holds which count, and of which kind."""

import pytest

from tests.formats.files import advice, by_name, codes, csv_of, daily, load, one, refusal

RISING, WAVY = [3, 8, 15, 21, 30, 42], [9, 4, 11, 5, 12, 6]


def table(**columns):
    rows = [",".join(map(str, cells)) for cells in zip(*columns.values(), strict=True)]
    dated = [f"2020-03-{day:02},{row}" for day, row in enumerate(rows, start=1)]
    return "\n".join([",".join(["date", *columns]), *dated])


@pytest.mark.parametrize(
    ("title", "count", "kind"),
    [
        ("total_cases", "cases", "cumulative"),
        ("Cumulative confirmed cases", "cases", "cumulative"),
        ("new_cases", "cases", "incident"),
        ("Total new cases", "cases", "incident"),
        ("Daily malaria cases", "cases", "incident"),
        ("total_confirmed_deaths", "deaths", "cumulative"),
        ("Cases per day", "cases", "incident"),
        ("Deaths to date", "deaths", "cumulative"),
        ("new_recovered", "recovered", "incident"),
        ("New hospital admissions", "admissions", "incident"),
        ("cumulative", "cases", "cumulative"),
    ],
)
def test_the_header_gives_count_and_kind(title, count, kind):
    series = one(daily(title, RISING))
    assert (series[count], series["kind"]) == (RISING, kind)


@pytest.mark.parametrize("title", ["cases", "total", "New York cases"])
def test_counts_that_never_fall_need_a_kind(title):
    error = refusal(daily(title, RISING))
    assert (error.code, error.extensions["setting"]) == ("ambiguous_kind", "kind")
    assert "`kind`" in error.detail
    assert one(daily(title, RISING), kind="incident")["kind"] == "incident"


@pytest.mark.parametrize("values", [[5000, 5200, 5110, 5260, 5400], [*RISING, 0, 0]])
def test_one_fall_does_not_make_totals_new_counts(values):
    assert refusal(daily("cases", values)).code == "ambiguous_kind"


@pytest.mark.parametrize("values", [WAVY, [1, 4, 12, 30, 14, 3]])
def test_counts_that_often_fall_are_incident(values):
    reading = load(daily("cases", values))
    assert (reading.one().kind, codes(reading)) == ("incident", {"kind_assumed"})


def test_new_deaths_do_not_settle_the_kind_of_rising_cases():
    assert refusal(table(cases=RISING, deaths=WAVY)).code == "ambiguous_kind"


def test_a_kind_against_header_and_numbers_is_refused():
    error = refusal(daily("total_cases", RISING), kind="incident")
    assert error.code == "conflicting_kind"
    assert "`output_kind`" in error.detail
    named = one(daily("total_cases", RISING), kind="incident", cases_column="total_cases")
    assert named["kind"] == "incident"


def test_a_kind_may_correct_a_misleading_header():
    reading = load(daily("total_cases", WAVY), kind="incident")
    assert (reading.one().kind, codes(reading)) == ("incident", {"kind_overridden"})


def test_with_both_kinds_of_column_kind_picks():
    file = table(new_cases=WAVY, total_cases=RISING)
    assert (one(file)["kind"], one(file)["cases"]) == ("cumulative", RISING)
    assert one(file, kind="incident")["cases"] == WAVY
    assert one(table(new_cases=WAVY, total_cases=[""] * 6))["cases"] == WAVY


def test_counts_of_different_kinds_are_converted_to_the_targets():
    file = table(new_cases=WAVY, total_deaths=RISING)
    assert one(file)["deaths"] == [None, 5, 7, 6, 9, 12]
    assert one(file, "deaths")["cases"] == [9, 13, 24, 29, 41, 47]
    assert codes(load(file)) == {"kind_converted"}


@pytest.mark.parametrize(
    "title",
    ["new_cases_smoothed", "total_cases_per_million", "cases_7day_avg", "active_cases", "cases %"],
)
def test_rates_and_means_are_not_picked(title):
    assert one(table(**{title: RISING, "cases": WAVY}))["cases"] == WAVY


def test_the_plain_column_wins_over_a_subgroup():
    assert one(table(new_cases_male=RISING, new_cases=WAVY))["cases"] == WAVY


def test_equally_good_columns_are_refused_with_the_choices():
    error = refusal(table(flu_cases=RISING, rsv_cases=WAVY))
    assert error.code == "ambiguous_column"
    assert error.extensions["choices"] == ["flu_cases", "rsv_cases"]


@pytest.mark.parametrize(
    "titles", [("total_covid_cases", "new_flu_cases"), ("visits", "total_patients")]
)
def test_kind_does_not_choose_between_different_things(titles):
    assert refusal(table(**dict.fromkeys(titles, RISING))).code == "ambiguous_column"


def test_any_table_works_by_naming_its_columns():
    file = """
        sjukhus;vecka;tid;sjuka;avlidna;platser
        Nord;9;2020-03-01;4;0;300
        Syd;9;2020-03-01;7;1;120
        Nord;10;2020-03-02;6;1;300
    """
    named = {"date_column": "TID", "location_column": "sjukhus", "kind": "incident"}
    reading = load(file, cases_column="sjuka", deaths_column="avlidna", **named)
    assert by_name(reading) == {"Nord": [4, 6], "Syd": [7]}
    assert by_name(reading, "deaths") == {"Nord": [0, 1], "Syd": [1]}
    assert reading.layout["used"]["cases_column"] == "sjuka"


def test_an_unknown_column_lists_the_known():
    error = refusal(daily("new_cases", WAVY), deaths_column="dead")
    assert error.code == "unknown_column"
    assert error.extensions["columns"] == ["date", "new_cases"]


def test_a_count_without_a_name_is_the_target():
    reading = load(daily("value", WAVY), "admissions")
    assert reading.one().to_dict()["admissions"] == WAVY
    assert "count_assumed" not in codes(reading)
    assert "count_assumed" in codes(load(daily("value", WAVY)))


def test_a_table_without_counts_gives_its_columns():
    error = refusal(daily("cases", ["few", "many"]))
    assert error.code == "missing_count_column"
    assert "'few'" in error.detail
    assert error.extensions["columns"] == ["date", "cases"]


def test_an_indicator_column_names_the_counts():
    series = one(
        """
        date,type,value
        2020-03-01,confirmed,9
        2020-03-01,death,1
        2020-03-01,tests,500
        2020-03-02,confirmed,4
        """,
        kind="incident",
    )
    assert (series["cases"], series["deaths"]) == ([9, 4], [1, None])


@pytest.mark.parametrize(
    ("title", "kind"),
    [
        ("Casos nuevos totales", "incident"),
        ("ncumul_conf", "cumulative"),
        ("kumulierte Fälle", "cumulative"),
    ],
)
def test_kinds_in_longer_words(title, kind):
    assert one(daily(title, RISING))["kind"] == kind


def test_a_target_that_was_not_found_asks_for_its_column():
    assert one(table(totalcases=RISING, numdeaths=RISING), "deaths")["deaths"] == RISING
    error = refusal(table(total_cases=RISING, avlidna=RISING), "deaths")
    assert (error.extensions["setting"], error.extensions["choices"]) == (
        "deaths_column",
        ["avlidna"],
    )


@pytest.mark.parametrize("named", ["a + b", "a, b", "a   b"])
def test_named_columns_add_up(named):
    assert one(table(a=[1, 2], b=[3, ""]), cases_column=named, kind="incident")["cases"] == [
        4,
        None,
    ]


def test_advice_is_never_cut_short():
    titles = [f"Cumulative number of {'laboratory confirmed, ' * 12}{w} cases" for w in "uv"]
    error = refusal(csv_of(["date", *titles], [("2020-03-01", 4, 5)]))
    assert advice(error) == [("cases_column", titles[0])]
