import csv
import datetime as dt

import numpy as np
import pytest

import epicurve
from tests.surveillance.test_alerts import noisy, seasons, series


def forecast(one, model="baseline", **settings):
    return epicurve.forecast(one, model, **settings).to_dict()


def test_the_moving_epidemic_method_gives_its_published_values(shared_file):
    header, *rows = csv.reader(shared_file("alerts/flucyl.csv").read_text().splitlines())
    firsts = [dt.date.fromisocalendar(year, 40, 7) for year in range(2001, 2010)]
    dates = [first + dt.timedelta(7 * week) for first in firsts[:-1] for week in range(len(rows))]
    values = [float(row[at]) for at in range(1, len(header)) for row in rows]
    one = epicurve.Series(
        kind="incident", unit="rate", dates=[*dates, firsts[-1]], cases=[*values, 5]
    )
    found = forecast(one)["intensity_thresholds"]
    assert list(found.values()) == pytest.approx([53.3, 249.9, 441.9, 568.5], abs=0.05)


@pytest.mark.parametrize("shift", [0, 26])
def test_the_season_is_found_at_any_time_of_year(shift):
    values = noisy(seasons(400, swing=2.5))[shift:]
    low, peak = (forecast(series(values[: end - shift])) for end in (340, 366))
    assert (low["now"]["intensity"], peak["now"]["intensity"] in ("low", "medium", "high")) == (
        "baseline",
        True,
    )
    assert 300 < peak["intensity_thresholds"]["medium"] < 400
    assert sum(peak["points"][0]["intensity"].values()) == pytest.approx(1)
    assert forecast(series([*values[: 365 - shift], 900]))["now"]["intensity"] == "very_high"


def test_the_levels_of_daily_data_follow_the_forecasts_period():
    one = series(noisy(seasons(1830, 365.25, 2.5)), "day")
    daily, weekly = (
        forecast(one, period=period)["intensity_thresholds"] for period in ("day", "week")
    )
    assert weekly["high"] == pytest.approx(7 * daily["high"])
    assert "intensity_thresholds" not in forecast(one, period="month")
    assert "intensity_thresholds" in forecast(series(noisy(seasons(80, 12)), "month"))


@pytest.mark.parametrize(
    "means", [[40.0] * 400, [0.05] * 400, np.geomspace(5, 500, 400), seasons(150)]
)
def test_without_three_seasons_there_is_no_intensity(means):
    reply = forecast(series(noisy(means)))
    assert "intensity" not in reply["now"] | reply["points"][0]
    assert "intensity_thresholds" not in reply


@pytest.mark.parametrize(
    ("end", "direction"),
    [
        ([2, 11, 85], "rising"),
        ([90, 60, 20], "falling"),
        ([20, 22, 21], "steady"),
        ([0, 0, 0], "steady"),
        ([20, 90, 80], "steady"),
    ],
)
def test_the_direction_is_that_of_the_reports(end, direction):
    assert forecast(series([*noisy([20.0] * 60), *end]))["now"]["direction"] == direction


def test_now_is_the_latest_alert_point():
    one = series([*noisy(seasons(250)), 700])
    now, (point,) = forecast(one, "auto")["now"], epicurve.alerts(one)[0].points
    assert point["alert"]
    assert point["above_usual"]
    assert {name: now[name] for name in point} == point


@pytest.mark.parametrize(("missing", "stale"), [(2, False), (3, True)])
def test_a_series_that_ends_long_before_its_table_is_stale(missing, stale):
    values = noisy([20.0] * 30)
    found = epicurve.forecast(
        [series(values, name="a"), series(values[:-missing], name="b")], "baseline"
    )
    assert [one.now["stale"] for one in found] == [False, stale]


def test_the_usual_range_follows_a_steady_trend():
    means = np.geomspace(100, 400, 420)
    usual = forecast(series(noisy(means)))["points"][0]["usual"]
    assert usual["median"] == pytest.approx(360, rel=0.15)
    assert 390 < usual["upper"] < 480


def test_a_threshold_may_be_per_head_or_a_series_own():
    values = noisy([20.0] * 30)
    batch = [
        series(values, name="a", population=2e5),
        series(values, name="b", threshold=7),
        series(values, name="c"),
    ]
    a, b, c = epicurve.forecast_many(batch, "baseline", threshold_per_100k=50)
    assert (a.to_dict()["threshold"]["value"], b.to_dict()["threshold"]["value"]) == (100, 7)
    assert "population" in c.error.detail
