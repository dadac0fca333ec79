"""The numbers have the last word on a count's unit, kind, window and dates."""

import numpy as np
import pytest

from service.formats.inputs.settings import ReadError
from service.series import Observations, Series
from tests.formats.files import by_name, codes, csv_of, dated, doubts, load, one, refusal

WAVY = [40, 55, 32, 78, 46, 90, 33, 61]


@pytest.mark.parametrize(
    "title",
    [
        *("cases_per_100k", "Taux d'incidence", "casos por 100 mil", "Konsultationsinzidenz"),
        *("SARIrate", "inc100", "7-Tage-Inzidenz", "cases per 100,000"),
    ],
)
def test_a_rate_by_its_title(title):
    series = one(dated(**{title: WAVY}))
    assert (series["unit"], series["cases"]) == ("rate", WAVY)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("percent_positive", [4, 12.5, 0.5]),
        ("Positivenanteil", [4, 12.5, 0.5]),
        ("positivity", [0.04, 0.125, 0.005]),
        ("result", ["4%", "12,5 %", "0,5%"]),
        ("value", [0.04, 0.125, 0.005]),
    ],
)
def test_shares_become_proportions(title, cells):
    reading = load(dated(**{title: cells}))
    series = reading.one().to_dict()
    assert (series["unit"], series["cases"]) == ("proportion", [0.04, 0.125, 0.005])
    assert ("percent_converted" in codes(reading)) == (cells[0] != 0.04)


def test_small_percentages_are_doubted_until_the_unit_is_given():
    file = dated(**{"% ILI": [0.4, 0.9]})
    assert (one(file)["cases"], doubts(load(file))) == ([0.004, 0.009], {"unit_assumed"})
    assert (one(file, unit="proportion")["cases"], doubts(load(file, unit="percent"))) == (
        [0.4, 0.9],
        set(),
    )


def test_a_title_row_gives_the_unit_of_fractions():
    file = b"Incidence per 100 000\n" + dated(North=[n / 10 for n in WAVY], South=WAVY[::-1])
    assert {series.unit for series in load(file).good} == {"rate"}


def test_a_rate_is_preferred_to_the_weather_but_not_to_a_count():
    assert one(dated(rain=[n / 7 for n in WAVY], deaths_per_million=WAVY))["deaths"] == WAVY
    assert "unit" not in one(dated(visits=WAVY, rate=WAVY))


def test_hub_target_picks_its_rows_and_must_fit_their_unit():
    rows = [
        ("2024-01-06", "01", "wk inc flu hosp", 70),
        ("2024-01-06", "01", "wk inc flu prop", 0.01),
    ]
    header = "target_end_date,location,target,observation"
    series = one(csv_of(header, rows), hub_target="wk inc flu prop")
    assert (series["unit"], series["cases"]) == ("proportion", [0.01])
    assert "`hub_target`" in refusal(csv_of(header, rows[:1]), hub_target="wk inc flu prop").detail
    assert "target_renamed" in doubts(load(csv_of(header, rows[:1]), hub_target="wk inc rsv hosp"))


@pytest.mark.parametrize("made", ["wk flu hosp rate change", "peak inc flu hosp"])
def test_a_hub_target_may_be_made_from_another(made):
    file = "target_end_date,location,target,observation\n2024-01-06,01,wk inc flu hosp,70"
    assert codes(load(file, hub_target=made)) == set()


def days(seed, spread=None, length=70):
    rng, level = np.random.default_rng(seed), 100 * np.exp(np.sin(np.arange(length) / 25))
    return rng.poisson(level if spread is None else rng.gamma(spread, level / spread))


def rolled(daily):
    return np.convolve(daily, np.ones(7, dtype=int), "valid")


@pytest.mark.parametrize(
    "title",
    [
        "7T_Faelle",
        "cases_last7",
        "casos últimos 7 días",
        "cas sur 7 jours",
        "weekly_cases",
        "casesRollingSum",
    ],
)
def test_of_rolling_sums_every_seventh_is_used(title):
    file = dated(**{title: rolled(days(0))})
    assert one(file)["cases"] == days(0).reshape(-1, 7).sum(axis=1).tolist()
    assert len(one(file, rolling_sum=1)["cases"]) == 64


@pytest.mark.parametrize(("spread", "length"), [(None, 70), (20, 400)])
def test_rolling_sums_are_refused_or_doubted_for_their_smoothness(spread, length):
    outcomes = []
    for seed in range(20):
        sums = rolled(days(seed, spread, length))
        try:
            outcomes += doubts(load(file := dated(new_cases=sums)))
        except ReadError:
            outcomes.append(refusal(file).code)
        assert one(file, rolling_sum=7)["cases"][-2:] == [sums[-8], sums[-1]]
    assert outcomes.count("ambiguous_rolling_sum") >= 16
    assert outcomes.count("ambiguous_rolling_sum") + outcomes.count("rolling_sums") >= 19


@pytest.mark.parametrize(
    ("title", "values", "step"),
    [
        *(("new_cases", days(seed, spread), 1) for seed in range(4) for spread in (None, 5)),
        ("new_cases", np.rint(rolled(days(0)) / 7), 1),
        ("new_cases", np.rint(9000 * np.exp(np.sin(np.arange(70) / 9))), 1),
        ("cases_7day_avg", np.rint(rolled(days(0)) / 7), 1),
        ("deaths within 7 days", days(0), 1),
        ("cases_last7", WAVY, 7),
    ],
)
def test_other_series_keep_every_value(title, values, step):
    reading = load(dated(step=step, **{title: values}))
    (counts,) = reading.one().counts.values()
    assert (counts.tolist(), doubts(reading)) == (list(values), set())


@pytest.mark.parametrize("title", ["cases_total", "Fälle gesamt", "casos totales"])
def test_a_total_that_often_falls_is_a_sum_of_groups(title):
    assert one(dated(**{title: WAVY}))["kind"] == "incident"


@pytest.mark.parametrize(
    ("title", "beds"),
    [
        ("total_hospitalized", [50, 56, 61, 58, 66, 63, 70, 64]),
        ("total_hospitalizations", [500, 530, 561, 590, 610, 604, 597, 588]),
    ],
)
def test_beds_in_use_are_no_admissions(title, beds):
    file = dated(**{title: beds}, new_cases=WAVY)
    assert "admissions" not in one(file)
    assert refusal(file, "admissions").extensions["setting"] == "admissions_column"


def test_beds_in_use_are_occupancy_and_doubted_as_anything_else():
    smooth = [50, 56, 61, 58, 66, 63, 70, 64]
    assert one(dated(beds_occupied=WAVY))["occupancy"] == WAVY
    assert one(dated(hospitalized=smooth))["occupancy"] == smooth
    assert "occupancy" not in one(dated(hospitalized=WAVY))
    assert doubts(load(dated(beds_occupied=WAVY), cases_column="beds_occupied")) == {
        "stock_as_count"
    }


def test_each_count_may_have_a_kind_of_its_own():
    file = dated(confirmed=np.cumsum(WAVY), deaths=[1, 3, 0, 2, 4, 1, 0, 3])
    assert one(file, kind="cumulative")["deaths"] == [1, 4, 4, 6, 10, 11, 11, 14]
    assert one(file, "deaths", kind="cumulative")["deaths"] == [1, 3, 0, 2, 4, 1, 0, 3]


def test_a_total_that_starts_again_each_year_gives_new_counts():
    new = days(0, length=24)
    totals = new.reshape(2, 12).cumsum(axis=1).ravel()
    rows = [(f"{2022 + n // 12}-{n % 12 + 1:02}", total) for n, total in enumerate(totals)]
    series = one(csv_of("month,cumulative_cases", rows))
    assert (series["kind"], series["cases"][1:]) == ("incident", new[1:].tolist())


def test_totals_in_a_hubs_layout_are_not_taken_for_new_counts():
    file = dated(step=7, location=["01"] * 70, observation=days(0).cumsum())
    assert refusal(file).code == "ambiguous_kind"


def test_a_total_carried_forward_beside_blanks_is_not_reported():
    new = [*WAVY, "", "", ""]
    totals = np.cumsum([n or 0 for n in new])
    reading = load(dated(step=7, new_cases=new, total_cases=totals))
    assert by_name(reading)[""][-4:] == [totals[-1], None, None, None]
    assert doubts(load(dated(step=7, total_cases=totals))) == {"reporting_stopped"}
    dying = load(dated(step=7, new_cases=[2, 1, 1, "", ""], total_cases=[2, 3, 4, 4, 4]))
    assert (by_name(dying), codes(dying)) == ({"": [2, 3, 4, 4, 4]}, set())


def cases_on(*extra):
    return csv_of(
        "onset", [[f"2024-05-{n % 20 + 1:02}"] for n in range(60)] + [[day] for day in extra]
    )


def test_a_mistyped_year_names_its_line():
    error = refusal(cases_on("2025-05-07"))
    assert (error.code, "2025-05-07 on line 62" in error.detail) == ("stray_date", True)
    assert one(cases_on("2025-05-07"), stray_dates="drop")["cases"] == [3] * 20
    counts = dated(new_cases=WAVY).replace(b"2024-01-04", b"2042-01-04")
    assert "line 5" in refusal(counts).detail


@pytest.mark.parametrize("day", ["2024-08-07", "2023-05-07"])
def test_a_far_date_that_may_be_true_is_kept_aloud(day):
    reading = load(cases_on(day))
    assert (sum(by_name(reading)[""]), "stray_date" in doubts(reading)) == (61, True)


def prepared(offsets, cases):
    series = Series(kind="incident", dates=np.datetime64("2024-01-07") + offsets, cases=cases)
    return Observations(series, "cases").target


@pytest.mark.parametrize("slip", [-5, -4, -2, 3, 4, 6])
def test_one_odd_date_leaves_weeks_weekly(slip):
    offsets = 7 * np.arange(12)
    offsets[5] += slip
    counts = prepared(offsets, np.arange(12) % 5 + 60)
    assert (counts.period, counts.known.all()) == ("week", True)
    assert counts.notices[0]["dates"] == [str(np.datetime64("2024-01-07") + offsets[5])]


@pytest.mark.parametrize(
    ("offsets", "cases"),
    [
        ([*range(14), 20, 27, 34, 41], [10] * 14 + [70] * 4),
        ([0, 7, 14, 17, 21, *range(28, 80, 7)], [70, 70, 70, 30, 40, *[70] * 8]),
    ],
)
def test_a_weeks_count_among_days_is_not_one_days(offsets, cases):
    assert prepared(np.array(offsets), cases).new[-7:].tolist() == [10] * 7
