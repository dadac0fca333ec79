import json

import pytest

from service.errors import TooLargeError
from tests.formats.files import by_name, codes, load, one, refusal

CASES, DEATHS, BO, KONO = "fbfJHSPpUQD", "cYeuwXTCPkU", "O6uvpzGd5pu", "Vth0fbpFcsO"
MAPPING = [f"{CASES}:cases", f"{DEATHS}:deaths"]
SERIES = {
    "name": "A",
    "kind": "incident",
    "dates": ["2020-03-01", "2020-03-02"],
    "cases": [1, None],
}


def value(period, number, element=CASES, unit=BO, combo="under5years", **more):
    fields = {"dataElement": element, "period": period, "orgUnit": unit}
    return {**fields, "categoryOptionCombo": combo, "value": str(number), **more}


def analytics(names, rows, **metadata):
    return {"headers": [{"name": name} for name in names], "rows": rows, "metaData": metadata}


def test_data_values_sum_categories_and_skip_the_deleted():
    values = [
        value("2020W11", 7),
        value("2020W10", 5),
        value("2020W10", 5, combo="over5years0"),
        value("2020W10", 90, combo="unknownage0", deleted=True),
        value("2020W10", 1, DEATHS, deleted=False),
        value("2020W10", "yes", "stockedOut0"),
        value("2020W11", 3, unit=KONO),
    ]
    reading = load({"dataValues": values}, mapping=MAPPING)
    assert reading.to_dict()["series"][0] == {
        "name": BO,
        "kind": "incident",
        "dates": ["2020-03-08", "2020-03-15"],
        "cases": [10, 7],
        "deaths": [1, None],
    }
    assert by_name(reading)[KONO] == [3]


def test_period_and_unit_may_sit_on_the_outer_object():
    inner = [
        {"dataElement": CASES, "value": "4"},
        {"dataElement": CASES, "value": "6", "period": "202004"},
    ]
    series = one({"period": "202003", "orgUnit": BO, "dataValues": inner}, "deaths")
    assert (series["name"], series["dates"], series["deaths"]) == (
        BO,
        ["2020-03-31", "2020-04-30"],
        [4, 6],
    )


@pytest.mark.parametrize(
    ("period", "end"),
    [
        ("20200301", "2020-03-01"),
        ("2020W10", "2020-03-08"),
        ("2020SunW10", "2020-03-07"),
        ("202003", "2020-03-31"),
        ("2026W1", "2026-01-04"),
        ("2026SunW1", "2026-01-10"),
        ("2015WedW5", "2015-02-03"),
    ],
)
def test_periods(period, end):
    reading = load({"dataValues": [value(period, 1)]}, mapping=MAPPING[:1])
    assert (reading.one().to_dict()["dates"], codes(reading)) == ([end], set())


@pytest.mark.parametrize(
    ("periods", "absent"),
    [
        (["2020W10", "2020W11", "2020W13"], "2020-03-22"),
        (["202001", "202002", "202004"], "2020-03-31"),
    ],
)
def test_absent_periods_may_be_zeros(periods, absent):
    file = {"dataValues": [value(period, 2) for period in periods]}
    (warning,) = load(file, mapping=MAPPING[:1]).one().notices
    assert (warning["code"], warning["dates"]) == ("zeros_not_stored", [absent])
    assert "`gaps`" in warning["message"]


def test_absent_periods_as_zeros_run_to_the_end_of_the_file():
    file = {"dataValues": [value("2020W10", 5), value("2020W13", 2, unit=KONO)]}
    assert by_name(load(file, absent_as_zero=True)) == {BO: [5, 0, 0, 0], KONO: [0, 0, 0, 2]}
    assert one(file, absent_as_zero=True, location=[BO])["cases"] == [5, 0, 0, 0]
    assert refusal(file, absent_as_zero=True, kind="cumulative").code == "invalid_request"


def test_several_elements_are_read_apart_and_a_mapping_may_add_them_up():
    file = {"dataValues": [value("2020W10", 5), value("2020W10", 5, DEATHS)]}
    assert [series.tags["measure"] for series in load(file).good] == [CASES, DEATHS]
    assert one(file, mapping=[f"{CASES}:cases", f"{DEATHS}=cases"])["cases"] == [10]
    assert refusal(file, mapping=["nothingHere:cases"]).code == "unknown_element"


def test_analytics_rows_are_unsorted_strings():
    rows = [[CASES, "202002", BO, "12.0"], [DEATHS, "202001", BO, "1"], [CASES, "202001", BO, "9"]]
    items = {
        CASES: {"name": "Malaria cases"},
        DEATHS: {"name": "Malaria deaths"},
        BO: {"name": "Bo"},
    }
    series = one(analytics(["dx", "pe", "ou", "value"], rows, items=items), location=["Bo"])
    assert (series["name"], series["cases"], series["deaths"]) == (BO, [9, 12], [1, None])


def test_analytics_without_ou_take_it_from_the_filter():
    rows = [["2020W10", "female00000", CASES, "2"], ["2020W10", "male0000000", CASES, "2"]]
    file = analytics(["pe", "sexDimensio", "dx", "value"], rows, dimensions={"ou": [BO]})
    assert by_name(load(file)) == {BO: [4]}
    del file["metaData"]
    assert by_name(load(file)) == {"": [4]}


def test_a_dhis2_export_as_csv():
    file = f"""
        dataelement,period,orgunit,categoryoptioncombo,attributeoptioncombo,value,lastupdated,deleted
        {CASES},202003,{BO},under5years,default0000,4,2020-04-02T10:00:00.000,false
        {CASES},202003,{BO},over5years0,default0000,4,2020-04-03T10:00:00.000,false
        {CASES},202004,{BO},over5years0,default0000,9,2020-05-03T10:00:00.000,true
    """
    assert by_name(load(file)) == {BO: [8]}


@pytest.mark.parametrize("file", [SERIES, [SERIES], {"series": SERIES}, {"series": [SERIES]}])
def test_our_own_series(file):
    assert one(file) == SERIES
    assert one(json.dumps(file).encode("utf-16")) == SERIES


def test_what_was_read_can_be_read_again():
    assert one(load("date,new_cases\n2020-03-01,4").to_dict())["cases"] == [4]


def test_a_bad_series_fails_alone_and_places_can_be_picked():
    file = [SERIES, {**SERIES, "name": "B", "death": [0, 0]}]
    (failure,) = load(file).to_dict()["failures"]
    assert "death" in failure["error"]["message"]
    assert one(file, location=["a"]) == SERIES
    assert refusal(file, location=["C"]).code == "unknown_location"


def test_the_kind_of_a_json_series_is_never_guessed():
    file = {name: part for name, part in SERIES.items() if name != "kind"}
    assert refusal(file).code == "invalid_kind"
    assert one(file, kind="incident") == SERIES
    assert refusal(SERIES, kind="cumulative").code == "conflicting_kind"


def test_a_list_of_records_is_a_table():
    records = [
        {"date": "2020-03-01", "new_cases": 1.234},
        {"date": "2020-03-02", "new_cases": None},
    ]
    assert one({"records": records})["cases"] == [1.234, None]


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ('{"dataValues": [', "invalid_json"),
        ("// exported\n" + json.dumps(SERIES, indent=1), "invalid_json"),
        ({"dataValues": 5}, "invalid_json"),
        ({"dataValues": []}, "empty_file"),
        ({"dataValues": [value("2020W10", "many")]}, "invalid_number"),
        ({"dataValues": [value("2020Q1", 1)]}, "unsupported_period"),
        ({"dataValues": [value("2020W10", 1), value("2020SunW11", 1)]}, "mixed_periods"),
        (analytics(["dx", "ou", "value"], []), "missing_date_column"),
        (analytics(["pe", "value"], [["202001"]]), "invalid_json"),
        ({"hello": "world"}, "unsupported_file"),
    ],
)
def test_broken_documents(file, code):
    assert refusal(file).code == code


@pytest.mark.parametrize("depth", [33, 1000, 100_000])
def test_deep_nesting_is_past_a_limit(depth):
    error = refusal('{"dataValues": [{"value": ' + "[" * depth + "]" * depth + "}]}")
    assert isinstance(error, TooLargeError)
    assert "32 levels" in error.detail


def test_brackets_in_a_name_are_no_nesting():
    name = '\\"' + "[" * 50 + "\\"
    assert one({**SERIES, "name": name})["name"] == name


def test_absent_periods_run_to_the_last_that_was_asked_for_and_has_ended():
    periods = {"pe": ["2020W10", "2020W11", "2020W12", "2400W1"]}
    file = analytics(["pe", "value"], [["2020W10", "5"]], dimensions=periods)
    assert one(file, absent_as_zero=True)["cases"] == [5, 0, 0]
    assert "zeros_not_stored" in codes(load(file))
