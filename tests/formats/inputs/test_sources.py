"""Each publisher's header, with made-up numbers."""

import pytest

from tests.formats.files import by_name, codes, load, one, refusal

JHU = """
    Province/State,Country/Region,Lat,Long,{}
    ,Italy,41.87,12.56,10,20,30
    Hubei,China,30.97,112.27,100,200,300
    Anhui,China,31.82,117.22,1,2,3
    ,"Korea, South",35.9,127.7,5,5,6
    Reunion,France,-21.1,55.2,0,1,1
    ,France,46.2,2.2,7,8,9
"""
JHU_US = """
    UID,iso2,iso3,code3,FIPS,Admin2,Province_State,Country_Region,Lat,Long_,Combined_Key,\
Population,1/22/20,1/23/20
    84001001,US,USA,840,1001.0,Autauga,Alabama,US,32.5,-86.6,"Autauga, Alabama, US",55869,1,2
    84001003,US,USA,840,1003.0,Baldwin,Alabama,US,30.7,-87.7,"Baldwin, Alabama, US",223234,3,5
"""
OWID = """
    iso_code,continent,{},date,total_cases,new_cases,new_cases_smoothed,total_deaths,new_deaths,\
total_cases_per_million,weekly_hosp_admissions,median_age
    ITA,Europe,Italy,2020-03-01,10,10,,,,0.165,,47.9
    ITA,Europe,Italy,2020-03-02,25,15,3.571,1,1,0.413,70,47.9
    OWID_WRL,,World,2020-03-01,900,900,,30,30,0.115,,30.9
"""
WHO = """
    \ufeffDate_reported,Country_code,Country,WHO_region,New_cases,Cumulative_cases,New_deaths,\
Cumulative_deaths
    2020-03-01,NA,Namibia,AFRO,5,5,,0
    2020-03-02,NA,Namibia,AFRO,,5,,0
    2020-03-03,NA,Namibia,AFRO,-1,4,1,1
    2020-03-01,NP,Nepal,SEARO,2,2,,0
"""
ECDC = """
    dateRep,day,month,year,cases,deaths,countriesAndTerritories,geoId,countryterritoryCode,\
popData2019,Cumulative_number_for_14_days_of_COVID-19_cases_per_100000
    03/04/2020,3,4,2020,30,3,San_Marino,SM,SMR,34453,174.1
    02/04/2020,2,4,2020,20,2,San_Marino,SM,SMR,34453,87.0
    01/04/2020,1,4,2020,10,1,San_Marino,SM,SMR,34453,29.0
"""
VERSIONS = """
    target_end_date,observation,location,as_of,target
    2024-01-06,90,01,2024-01-10,wk inc flu hosp
    2024-01-06,100,01,2024-01-17,wk inc flu hosp
    2024-01-13,120,01,2024-01-17,wk inc flu hosp
    2024-01-06,95,01,2024-01-12,wk inc flu hosp
    2024-01-13,0.031,01,2024-01-17,wk inc flu prop ed visits
"""


@pytest.mark.parametrize(
    "dates", ["2/1/20,2/2/20,2/3/20", "2/1/2020,2/2/2020,2/3/2020", "02/01/20,02/02/20,02/03/20"]
)
def test_jhu_is_wide_cumulative_and_month_first(dates):
    reading = load(JHU.format(dates))
    assert reading.layout["source"] == "jhu"
    assert by_name(reading) == {
        "Italy": [10, 20, 30],
        "China": [101, 202, 303],
        "Korea, South": [5, 5, 6],
        "France": [7, 9, 10],
    }
    italy = reading.to_dict()["series"][0]
    assert (italy["kind"], italy["dates"][2]) == ("cumulative", "2020-02-03")
    assert codes(reading) == {"count_assumed"}


def test_jhu_takes_the_target_and_knows_provinces():
    series = one(JHU.format("1/22/20,1/23/20,1/24/20"), "deaths", location=["Hubei"])
    assert (series["name"], series["deaths"]) == ("Hubei", [100, 200, 300])


def test_jhu_with_a_row_of_units_and_one_of_totals():
    file = JHU.format("1/22/20,1/23/20,1/24/20\n,,deg,deg,n,n,n") + "Total,,,,123,236,349"
    assert list(by_name(load(file))) == ["Italy", "China", "Korea, South", "France"]


def test_jhu_saved_again_day_first():
    series = one(JHU.format("12/02/2020,13/02/2020,14/02/2020"), location=["Italy"])
    assert series["dates"][0] == "2020-02-12"


def test_a_mistyped_date_in_the_header_is_named():
    assert "'1/32/20'" in refusal(JHU.format("1/30/20,1/32/20,2/1/20")).detail


def test_jhu_counties_add_up_to_their_state():
    assert by_name(load(JHU_US)) == {"Autauga, Alabama, US": [1, 2], "Baldwin, Alabama, US": [3, 5]}
    assert by_name(load(JHU_US, location=["Alabama"])) == {"Alabama": [4, 7]}


@pytest.mark.parametrize("place", ["location", "country"])
def test_owid(place):
    assert one(OWID.format(place), location=["ITA"]) == {
        "name": "Italy",
        "kind": "cumulative",
        "dates": ["2020-03-01", "2020-03-02"],
        "cases": [10, 25],
        "deaths": [None, 1],
    }
    assert one(OWID.format(place), location=["Italy"], kind="incident")["cases"] == [10, 15]


def test_who_keeps_namibia_blanks_and_negatives():
    assert by_name(load(WHO)) == {"Namibia": [5, 5, 4], "Nepal": [2]}
    assert by_name(load(WHO, location=["NA"], kind="incident")) == {"Namibia": [5, None, -1]}


def test_ecdc_is_new_counts_day_first_and_newest_first():
    assert one(ECDC, location=["San Marino"]) == {
        "name": "San_Marino",
        "population": 34453,
        "kind": "incident",
        "dates": ["2020-04-01", "2020-04-02", "2020-04-03"],
        "cases": [10, 20, 30],
        "deaths": [1, 2, 3],
    }


def test_nyt_is_cumulative():
    states = "date,state,fips,cases,deaths\n2020-03-01,Ohio,39,3,0\n2020-03-02,Ohio,39,5,1"
    series = one(states, location=["39"])
    assert (series["name"], series["kind"], series["cases"]) == ("Ohio", "cumulative", [3, 5])
    counties = """
        date,county,state,fips,cases,deaths
        2020-03-01,Lake,Ohio,39085,3,0
        2020-03-01,Unknown,Ohio,,1,0
        2020-03-01,Lake,Indiana,18089,7,0
    """
    assert list(by_name(load(counties))) == ["Lake, Ohio", "Unknown, Ohio", "Lake, Indiana"]
    assert one(counties, location=["Ohio"])["cases"] == [4]


def test_hub_locations_stay_text():
    file = """
        "date","location","location_name","value","weekly_rate"
        2024-01-06,"01","Alabama",100,1.975
        2024-01-06,"US","US",9000,2.701
        2024-01-13,"01","Alabama",NA,NA
    """
    assert by_name(load(file, "admissions"), "admissions") == {"01": [100, None], "US": [9000]}
    series = one(file, location=["Alabama"])
    assert (series["name"], series["kind"]) == ("01", "incident")


def test_hub_versions_give_the_latest_or_the_one_asked_for():
    reading = load(VERSIONS)
    assert by_name(reading, "admissions") == {"01": [100, 120]}
    assert "latest_version" in codes(reading)
    assert one(VERSIONS, as_of="2024-01-13")["admissions"] == [95]
    assert refusal(VERSIONS, as_of="2023-01-01").code == "no_rows"


def test_two_hub_targets_of_one_count_are_read_apart():
    file = VERSIONS.replace("flu prop ed visits", "rsv hosp").replace("0.031", "7")
    assert {one.tags["measure"] for one in load(file).good} == {
        "wk inc flu hosp",
        "wk inc rsv hosp",
    }
    assert one(file, mapping=["wk inc rsv hosp:admissions"])["admissions"] == [7]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("% WEIGHTED ILI,AGE 0-4,ILITOTAL,TOTAL PATIENTS", "1.2,5,30,900"),
        ("TOTAL SPECIMENS,TOTAL A,TOTAL B,PERCENT POSITIVE", "900,20,10,3.3"),
        ("TOTAL SPECIMENS,A (H3),A (Subtyping not Performed),B", "900,15,5,10"),
    ],
)
def test_fluview_is_new_counts_in_mmwr_weeks(titles, cells):
    reading = load(f"A title\nREGION TYPE,REGION,YEAR,WEEK,{titles}\nNational,X,2020,40,{cells}")
    series = reading.one().to_dict()
    assert (series["label"], series["dates"], series["cases"]) == ("National", ["2020-10-03"], [30])
    assert (series["kind"], codes(reading)) == ("incident", set())


def test_dhis2_analytics_as_csv_adds_up_categories():
    rows = [f"element0001,{combo},2026FriW10,unit0000001,4" for combo in ("under5", "over5")]
    file = "\n".join(["Data,Category option combo,Period,Organisation unit,Value", *rows])
    assert by_name(load(file)) == {"unit0000001": [8]}
    assert one(file)["dates"] == ["2026-03-12"]
