import numpy as np
import pytest

import epicurve
from tests.late import as_reported, epidemic

STEPS = {"day": 1, "week": 7}


def series(values, period="week", name="", **fields):
    if period == "month":
        dates = (np.datetime64("2010-02") + np.arange(len(values))).astype(
            "M8[D]"
        ) - np.timedelta64(1, "D")
    else:
        dates = np.datetime64("2015-01-03") + STEPS[period] * np.arange(len(values))
    fields = {"kind": "incident", "cases": values} | fields
    return epicurve.Series(name=name, dates=dates, **fields)


def points(values, period="week", last=1, **fields):
    return epicurve.alerts(series(values, period, **fields), last=last)[0].points


def flags(rows, last, period="week", **settings):
    batch = [series(row, period, str(n)) for n, row in enumerate(rows)]
    found = epicurve.alerts(batch, last=last, **settings)
    return np.array([[point["alert"] for point in one.points] for one in found])


def noisy(means, rows=None, seed=0):
    rng, means = np.random.default_rng(seed), np.tile(means, (rows, 1)) if rows else means
    return rng.poisson(rng.gamma(np.asarray(means) / 0.5, 0.5)).astype(float)


def seasons(length, year=52.18, swing=1.5):
    return 30 * np.exp(swing * np.cos(2 * np.pi * np.arange(length) / year))


@pytest.mark.parametrize(
    ("period", "length"), [("day", 12), ("day", 800), ("week", 8), ("week", 300), ("month", 60)]
)
@pytest.mark.parametrize("form", ["count", "cumulative", "rate", "occupancy"])
def test_a_jump_alerts_in_any_form(period, length, form):
    for last, alert in ((100, False), (600, True)):
        values = np.append(noisy([100.0] * length), last)
        fields = {
            "count": {},
            "cumulative": {"kind": "cumulative", "cases": values.cumsum()},
            "rate": {"unit": "rate", "cases": values / 977},
            "occupancy": {"cases": None, "occupancy": values},
        }[form]
        (point,) = points(values, period, **fields)
        assert (point["alert"], point["observed"] > point["limit"]) == (alert, alert)
        assert point["expected"] == pytest.approx(point["observed"] * 100 / last, rel=0.3)


@pytest.mark.parametrize("period", ["day", "week"])
def test_a_point_depends_on_nothing_later_and_on_no_other_series(period):
    values = noisy(seasons(260))
    values[[225, 226, 227, 228, 250]] *= 6
    values[[100, 240]] = np.nan
    others = [series(noisy(seasons(900)), period, "long"), series(values, period, "own")]
    together = {p["date"]: p for p in epicurve.alerts(others, last=40)["own"].points}
    assert sum(point["alert"] for point in together.values()) >= 4
    for end in (226, 229, 230, 245, 251):
        (alone,) = points(values[:end], period)
        assert alone == together[alone["date"]] | {"p_value": pytest.approx(alone["p_value"])}
        assert alone["p_value"] == pytest.approx(together[alone["date"]]["p_value"], rel=0.01)


@pytest.mark.parametrize(("asked", "low", "high"), [(0.01, 0.003, 0.015), (0.05, 0.02, 0.075)])
def test_ordinary_seasons_alert_about_as_often_as_was_asked(asked, low, high):
    assert low < flags(noisy(seasons(330), 80), 104, false_alarms=asked).mean() < high


def test_an_alert_is_new_once_and_stays_on_until_its_outbreak_ends():
    found = points(noisy([20.0] * 200 + [90.0] * 30 + [20.0] * 6), last=37)
    assert [point["alert"] for point in found] == [False] + [True] * 30 + [False] * 6
    assert [at for at, point in enumerate(found) if point.get("new")] == [1]
    assert max(point["expected"] for point in found[:31]) < 30


def test_a_slow_outbreak_is_found():
    ramp = np.append([20.0] * 250, np.linspace(21, 60, 25))
    assert flags(noisy(ramp, 30), 5).mean() > 0.7


def test_last_years_outbreak_does_not_hide_this_years():
    means = np.full(300, 20.0)
    means[[*range(243, 252), 299]] = [300] * 9 + [70]
    assert flags(noisy(means, 30), 1).mean() > 0.9


@pytest.mark.parametrize(("period", "length"), [("day", 1100), ("week", 160), ("month", 36)])
def test_one_case_alerts_only_after_years_without(period, length):
    assert points([1, *[0] * length, 1], period)[0]["alert"]
    assert not points([0, 0, 0, 1] * (length // 4), period)[0]["alert"]
    assert points([0] * length, period)[0]["p_value"] == 1


@pytest.mark.parametrize("period", ["day", "week"])
@pytest.mark.parametrize("pause", [0, np.nan, 40])
def test_a_batch_that_makes_up_for_a_pause_is_no_alert(period, pause):
    before = [*noisy([500.0] * 120), *[pause] * 3]
    assert not any(point["alert"] for point in points([*before, 1900, 500], period, last=2))
    assert points([*before, 4000], period)[0]["alert"]


def test_a_weekday_is_compared_with_its_like():
    week = np.array([300.0, 100, 100, 100, 100, 20, 5])
    assert flags(noisy(np.tile(week, 30), 10), 70, "day").mean() < 0.02
    assert points([*noisy(np.tile(week, 30)[:-1]), 100], "day")[0]["alert"]


def test_an_incomplete_week_alerts_if_it_is_or_surely_will_be_too_high():
    def last(value, **settings):
        return epicurve.alerts(series([*noisy([50.0] * 150), value]), **settings)[0].points[0]

    assert last(200, incomplete=1)["alert"]
    assert not last(60)["alert"]
    completed = last(60, completeness=[0.25])
    assert (completed["alert"], completed["observed"]) == (True, 60)
    assert completed["completed"] > 200
    # Nine cases of a tenth may well be an ordinary week's, though ninety would not.
    assert not last(9, completeness=[0.1])["alert"]
    assert last(90)["alert"]


def test_a_past_point_is_judged_by_the_reports_of_its_time():
    one = epidemic()
    sent = epicurve.Series(**as_reported(one))
    (now,) = epicurve.alerts(sent, last=3)
    (then,) = epicurve.alerts(sent, as_of=str(sent.revisions.days.max() - np.timedelta64(14, "D")))
    assert now.points[0] == then.points[0]
    assert now.points[0]["observed"] < sent.counts["cases"][-3]


def test_a_sum_can_alert_where_none_of_its_parts_does():
    rows = noisy([30.0] * 200, 40)
    rows[:, -1] = 39
    batch = [series(row, tags={"district": str(n), "state": "A"}) for n, row in enumerate(rows)]
    found = epicurve.alerts(batch, totals=["state"])
    assert not any(one.points[0]["alert"] for one in found)
    assert (found.totals["A"].sum_of, found.totals["A"].points[0]["alert"]) == (40, True)


def test_too_short_a_series_fails_alone_and_one_that_stopped_is_stale():
    values = [*noisy([20.0] * 60), 200]
    found = epicurve.alerts(
        [series([1, 2], name="a"), series(values, name="b"), series(values * 2, name="c")]
    )
    assert found["a"].error.code == "too_few_points"
    assert [(one.stale, one.points[0]["alert"], one.is_new) for one in found[1:2]] == [
        (True, True, False)
    ]
    assert not found["c"].stale
