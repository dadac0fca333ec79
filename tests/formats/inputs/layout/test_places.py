"""Many places, and several rows for one place and date."""

import pickle

import pytest

from service.errors import TooLargeError
from service.formats.inputs.settings import ReadError
from tests.formats.files import by_name, codes, load, one, refusal

LONG = """
    date,country,code,new_cases
    2020-03-01,Côte d'Ivoire,CI,1
    2020-03-01,"Korea, South",KR,20
    2020-03-02,Côte d'Ivoire,CI,2
    2020-03-02,"Korea, South",KR,30
"""
BOTH = {"Côte d'Ivoire": [1, 2], "Korea, South": [20, 30]}
BY_COLUMN = """
    date,Côte d'Ivoire,"Korea, South",Total
    2020-03-01,1,20,21
    2020-03-02,2,30,32
"""
BY_ROW = """
    Weekly report
    ,2020-03-01,2020-03-02,Total
    Côte d'Ivoire,1,2,3
    "Korea, South",20,30,50
    Total,21,32,53
    * provisional
"""
BY_SERIAL = """
    Country,43891,43892,43893
    Côte d'Ivoire,1,2,
    "Korea, South",20,30,
"""
AGES = """
    date,age_group,sex,new_cases
    2020-03-01,0-64,F,1
    2020-03-01,0-64,M,1
    2020-03-01,65+,F,4
    2020-03-02,0-64,F,2
    2020-03-02,0-64,M,3
    2020-03-02,65+,F,5
"""


@pytest.mark.parametrize("file", [LONG, BY_COLUMN, BY_ROW])
def test_long_and_wide_tables_give_the_same_places(file):
    assert by_name(load(file, kind="incident")) == BOTH


def test_serial_dates_across_a_header():
    series = one(BY_SERIAL, kind="incident", location=["Korea, South"])
    assert (series["dates"][0], series["cases"]) == ("2020-03-01", [20, 30, None])


def test_state_codes_as_columns_are_all_places():
    file = "date,DE,ID,MA,NO\n2020-03-01,1,2,3,4\n2020-03-02,5,6,7,8"
    assert list(by_name(load(file, kind="incident"))) == ["DE", "ID", "MA", "NO"]


def test_a_total_is_left_out_aloud_but_can_be_asked_for():
    assert "total_skipped" in codes(load(BY_COLUMN, kind="incident"))
    assert one(BY_COLUMN, kind="incident", location=["total"])["cases"] == [21, 32]


def test_places_are_picked_in_order_in_any_case_and_accents():
    picked = by_name(load(LONG, location=["korea, south", "COTE D’IVOIRE"]))
    assert list(picked.items()) == list(BOTH.items())[::-1]


def test_a_wrong_place_gets_the_nearest_names():
    error = refusal(LONG, location=["Korea"])
    assert error.code == "unknown_location"
    assert "The nearest: 'Korea, South'." in error.detail
    assert pickle.loads(pickle.dumps(error)).extensions["choices"][0] == "Korea, South"


def test_work_on_one_series_asks_which():
    with pytest.raises(ReadError, match="`location`") as raised:
        load(LONG).one()
    assert raised.value.extensions["choices"] == list(BOTH)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("2020-03-03,Chad,TD,many", "invalid_number"),
        ("2020-03-33,Chad,TD,4", "invalid_date"),
        ("2020-03-03,Chad,TD,", "no_reports"),
        ("2020-03-03,Chad,TD,4\n2020-03-03,Chad,TD,5", "duplicate_date"),
        ("1920-03-03,Chad,TD,4\n2020-03-03,Chad,TD,5", "series_too_long"),
    ],
)
def test_one_unreadable_place_does_not_sink_the_others(row, code):
    reading = load(LONG.replace("    ", "") + row)
    (failure,) = reading.to_dict()["failures"]
    assert (failure["name"], failure["error"]["code"]) == ("Chad", code)
    assert by_name(reading) == BOTH


def test_towns_of_one_name_stay_apart_and_add_up_to_their_state():
    file = """
        date,state,county,new_cases
        2020-03-01,Ohio,Lake,1
        2020-03-01,Ohio,Stark,2
        2020-03-01,Iowa,Lake,4
        2020-03-01,Iowa,Polk,8
    """
    assert by_name(load(file))["Lake, Iowa"] == [4]
    assert by_name(load(file, location=["Ohio"])) == {"Ohio": [3]}
    assert by_name(load(file, sum_over=["county"])) == {"Ohio": [3], "Iowa": [12]}


def test_a_place_named_on_its_first_row_only():
    file = "region,date,new_cases\nN,2020-03-01,1\n,2020-03-02,2\nS,2020-03-01,3\n,2020-03-02,4"
    assert by_name(load(file)) == {"N": [1, 2], "S": [3, 4]}


def test_spellings_of_one_name_are_one_place():
    names = ["São Paulo", "SÃO PAULO", "São\xa0Paulo", "Sa\u0303o Paulo"]
    rows = [f"2020-03-0{day},{name},{day}" for day, name in enumerate(names, start=1)]
    reading = load("\n".join(["date,state,new_cases", *rows]))
    assert (by_name(reading), codes(reading)) == ({"São Paulo": [1, 2, 3, 4]}, {"spellings_merged"})


def test_ages_and_sexes_add_up_aloud():
    reading = load(AGES)
    assert (by_name(reading), codes(reading)) == ({"": [6, 10]}, {"rows_summed"})
    assert one(AGES, where=["sex=f"])["cases"] == [5, 7]


def test_rows_of_totals_are_not_added_to_their_parts():
    margins = "2020-03-01,All ages,F,5\n2020-03-01,All ages,M,1\n2020-03-01,65+,Both sexes,4\n"
    margins += "2020-03-01,0-64,Both sexes,2\n2020-03-02,Total,Total,11\n"
    assert one(AGES.replace("    ", "") + margins)["cases"] == [6, 11]


def test_a_total_behind_a_code_is_used_alone():
    reading = load(AGES + "    2020-03-01,00+,T,6\n    2020-03-02,00+,T,10")
    assert (by_name(reading), codes(reading)) == ({"": [6, 10]}, {"total_used"})


def test_a_sum_with_a_blank_part_is_not_reported():
    reading = load(AGES.replace("65+,F,5", "65+,F,"))
    assert by_name(reading) == {"": [6, None]}
    assert "incomplete_sum" in codes(reading)


def test_a_sum_that_lacks_a_row_says_so():
    reading = load(AGES.replace("    2020-03-02,65+,F,5\n", ""))
    assert by_name(reading) == {"": [6, 5]}
    assert "incomplete_sum" in codes(reading)


def test_rows_that_differ_in_an_unknown_way_are_not_added_up():
    file = "date,country,disease,new_cases\n2020-03-01,Peru,dengue,5\n2020-03-01,Peru,zika,5"
    assert by_name(load(file)) == {"Peru / dengue": [5], "Peru / zika": [5]}
    assert one(file, where=["disease=zika"])["cases"] == [5]
    assert one(file, sum_over=["disease"])["cases"] == [10]
    assert refusal(file, where=["disease=flu"]).code == "no_rows"


def test_versions_under_an_unknown_title_are_not_places():
    file = "origin,date,new_cases\n2020-03-08,2020-03-01,5\n2020-03-15,2020-03-01,6"
    assert refusal(file).extensions["choices"] == ["origin=2020-03-08", "origin=2020-03-15"]


@pytest.mark.parametrize("wards", [("East", "West"), ("1", "2")])
def test_a_column_that_tells_rows_apart_names_the_places(wards):
    rows = [f"2020-03-0{day},{ward},{day}" for day in (1, 2) for ward in wards]
    reading = load("\n".join(["date,ward,new_cases", *rows]))
    assert (by_name(reading), codes(reading)) == (
        {ward: [1, 2] for ward in wards},
        {"location_assumed"},
    )


def test_the_same_date_twice():
    file = "date,new_cases\n2020-03-01,4\n2020-03-02,6\n2020-03-01,{}"
    reading = load(file.format(4))
    assert (by_name(reading), codes(reading)) == ({"": [4, 6]}, {"duplicate_dates_merged"})
    error = refusal(file.format(5))
    assert all(part in error.detail for part in ("2020-03-01", "line 2", "line 4"))


def test_too_many_places_are_refused_unless_some_are_picked():
    file = "date,place,new_cases\n" + "".join(f"2020-03-01,p{n},1\n" for n in range(50_001))
    error = refusal(file)
    assert isinstance(error, TooLargeError)
    assert "50,000" in error.detail
    assert one(file, location=["p7"])["cases"] == [1]


def test_one_long_row_cannot_blow_up_the_table():
    assert refusal("date,cases\n" + "," * 10_000 + "\n" + "1\n" * 5000).code == "too_many_cells"


def test_where_can_leave_rows_out():
    assert by_name(load(LONG, where="code!=KR")) == {"Côte d'Ivoire": [1, 2]}
    assert refusal(LONG, where=["code!=KR", "code!=CI"]).code == "no_rows"


def test_a_code_gets_its_name_as_a_label_and_answers_to_it():
    rows = [
        f"{code},{name},2020-03-0{day},{day}"
        for day in (1, 2)
        for code, name in ((7, "Nor"), (8, "Sud"))
    ]
    file = "\n".join(["pruid,prname,date,new_cases", *rows])
    assert load(file, location="sud").one().about() == {
        "name": "8",
        "kind": "incident",
        "label": "Sud",
    }
    assert one(file, location="8", label_column="none").get("label") is None


@pytest.mark.parametrize(("sizes", "total"), [((300, 700), 1000), ((1000, 1000), 1000)])
def test_populations_add_up_with_their_groups_unless_repeated(sizes, total):
    rows = [f"2020-03-01,{sex},3,{size}" for sex, size in zip("FM", sizes, strict=True)]
    assert one("\n".join(["date,sex,new_cases,Einwohner", *rows]))["population"] == total


def test_a_population_in_thousands_is_left_out():
    reading = load("date,new_cases,population\n2020-03-01,900,83")
    assert (reading.one().population, codes(reading)) == (None, {"population_skipped"})


def test_a_stray_mark_does_not_split_a_place_and_a_typo_is_doubted():
    file = "date,district,new_cases\n2020-03-01,Harbour,1\n2020-03-02,Harbour,2\n2020-03-0{},{},3"
    assert by_name(load(file.format(3, "Harbour."))) == {"Harbour": [1, 2, 3]}
    assert codes(load(file.format(3, "Harbor"))) == {"similar_places"}
    assert len(load(file.format(2, "Harbour.")).series) == 2


def test_a_line_list_is_counted_by_one_level_of_places():
    rows = ["1,2020-03-01,Ostra,Arlania,", "2,2020-03-01,,Arlania,Corvia", "3,2020-03-02,,Borovia,"]
    file = "\n".join(["case_id,date,city,country,travel_country", *rows])
    assert by_name(load(file)) == {"Arlania": [2, 0], "Borovia": [0, 1]}
    assert by_name(load(file, location="Ostra")) == {"Ostra": [1]}
    rows = ["1,2020-03-01,A,A", "2,2020-03-01,A,B", "3,2020-03-02,B,B"]
    error = refusal("\n".join(["case_id,date,home_county,hospital_county", *rows]))
    assert error.extensions["setting"] == "location_column"


def test_the_code_of_a_place_does_not_make_a_line_list():
    file = "date,region_id,sex,visits\n2020-03-01,1,F,4\n2020-03-01,1,M,5"
    assert one(file, kind="incident")["cases"] == [9]
