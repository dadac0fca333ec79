"""Late reports correct a series only as far as its own record shows, and holidays are no fall."""

import numpy as np
import pytest

import epicurve
from tests.late import as_it_stood, as_reported, as_versions, epidemic


def versions(one, count=20, step=1):
    return epicurve.Series(**as_versions(one, one["days"][:, 0][::-step][:count][::-1]))


def last(batch, name="North"):
    return epicurve.nowcast(batch)[name].to_dict()["points"][-1]


def test_a_place_that_is_late_but_complete_delays_no_other_and_is_not_filled_in():
    prompt, late = epidemic(shares=(1.0,)), epidemic("Late", shares=(1.0,), seed=1)
    late["days"] = late["days"] + np.timedelta64(7, "D")
    batch = [versions(prompt), epicurve.Series(**as_versions(late, prompt["days"][-20:, 0]))]
    point = last(batch)
    assert point["median"] == point["upper"] == point["known"]
    found = epicurve.forecast(batch, "baseline")["Late"]
    assert (found.now["date"], found.trend["latest"]) == (
        str(late["dates"][-2]),
        late["added"][-2, 0],
    )
    assert "not_reported" in {warning["code"] for warning in found.warnings}
    assert found.dates[0] == late["dates"][-1] + np.timedelta64(7, "D")


@pytest.mark.parametrize(
    ("step", "period", "behind"), [(7, "week", 2), (1, "day", 3), (1, "week", 10)]
)
def test_a_forecast_passes_over_periods_that_are_not_reported(step, period, behind):
    prompt, late = (epidemic(name, 90, step, shares=(1.0,), lag=0) for name in ("North", "Late"))
    late["days"] = late["days"] + np.timedelta64(step * behind, "D")
    batch = [versions(prompt), epicurve.Series(**as_versions(late, prompt["days"][-20:, 0]))]
    asked = {"model": "baseline", "period": period, "kind": "cumulative"}
    own, other = epicurve.forecast(batch, horizon=2, **asked)[::-1]
    plain = epicurve.forecast(
        epicurve.Series(**as_it_stood(late, prompt["days"][-1, 0])), horizon=8, **asked
    )
    assert own.dates.tolist() == other.dates.tolist()
    expected = plain.quantiles([0.5])[np.isin(plain.dates, own.dates)]
    assert own.quantiles([0.5]) == pytest.approx(expected, rel=0.01)


def test_daily_counts_that_come_whole_once_a_week_stay_as_they_are():
    one = epidemic(periods=150, step=1, shares=(1.0,), lag=0)
    sent = versions(one, 12, 7)
    assert epicurve.forecast(sent).history.new[-7:].tolist() == one["added"][-7:, 0].tolist()


def test_a_figure_that_is_usually_final_stays_among_others_that_are_not():
    rare = epidemic(shares=(1.0, 0.0))
    rare["added"][::7, 1] = rare["added"][::7, 0]
    batch = [versions(rare), *(versions(epidemic(f"P{n}", seed=n)) for n in range(1, 6))]
    own, other = last(batch), last(batch, "P1")
    assert own["median"] == own["known"] < own["upper"]
    assert other["median"] > 1.8 * other["known"]


@pytest.mark.parametrize("step", [2, 3])
def test_weeks_that_are_sent_less_often_are_completed(step):
    one = epidemic(size=2000)
    assert last(versions(one, step=step))["median"] == pytest.approx(
        one["added"][-1].sum(), rel=0.06
    )


@pytest.mark.parametrize("back", [1, 3])
def test_the_rewrite_of_a_short_series_is_no_delay(back):
    one = epidemic(periods=8)
    sent, since = as_versions(one, one["days"][-6:, 0]), str(one["days"][-back, 0])
    sent["cases"] = [
        n * (1 + (day >= since)) for n, day in zip(sent["cases"], sent["version"], strict=True)
    ]
    assert last(epicurve.Series(**sent))["median"] == pytest.approx(
        2 * one["added"][-1].sum(), rel=0.1
    )


def test_steady_withdrawals_leave_the_lower_bound_well_above_zero():
    one = epidemic(periods=70, step=1, size=100, shares=(0.6, 0.35, 0.2, 0.22), lag=0)
    one["added"][:, -1] *= -1
    points = epicurve.nowcast(epicurve.Series(**as_reported(one)))[0].to_dict()["points"]
    assert all(point["lower"] > 0.5 * point["median"] for point in points)


def test_withdrawals_below_zero_are_warned_of_before_any_forecast():
    one = epidemic()
    one["added"][10, 2] = -5000
    (found,) = epicurve.nowcast(epicurve.Series(**as_reported(one)))
    assert [n["dates"] for n in found.warnings if n["code"] == "negative_count"] == [
        [str(one["dates"][10])]
    ]


def test_a_trickle_of_reports_over_a_holiday_is_no_fall():
    one = epidemic(periods=70, step=1, size=100, lag=0)
    final = one["added"][-1].sum()
    one["added"][one["days"] > one["dates"][-4]] //= 10
    (found,) = epicurve.nowcast(epicurve.Series(**as_reported(one)))
    assert found.to_dict()["points"][-1]["median"] == pytest.approx(final, rel=0.3)
    assert "release_skipped" in {warning["code"] for warning in found.warnings}


def counts(values, step=1, start="2019-01-06"):
    dates = np.datetime64(start) + step * np.arange(len(values))
    return epicurve.Series(kind="incident", dates=dates, cases=values)


@pytest.mark.parametrize("step", [1, 7])
def test_a_catch_up_is_shared_out_over_its_pause(step):
    reply = epicurve.forecast(
        counts([*np.random.default_rng(0).poisson(500, 56), 0, 0, 0, 2000], step)
    ).to_dict()
    assert reply["points"][0]["median"] == pytest.approx(500, rel=0.15)
    assert [(n["code"], len(n["dates"])) for n in reply["warnings"]] == [("missed_report", 3)]
    assert not reply["now"]["alert"]


@pytest.mark.parametrize(("step", "after"), [(7, 0), (7, 1), (1, 0), (1, 3)])
def test_a_dip_that_comes_every_year_is_neither_a_fall_nor_followed_by_an_alert(step, after):
    days = step * np.arange(1500 // step)
    dips = (days + 100) % 365.25 < 7
    values = np.random.default_rng(0).poisson(np.where(dips, 220, 500))
    end = np.flatnonzero(dips)[-1] + after + 1
    reply = epicurve.forecast(counts(values[:end], step)).to_dict()
    assert (reply["now"]["direction"], reply["now"]["alert"], reply["warnings"]) == (
        "steady",
        False,
        [],
    )
    if not after:
        first_time = epicurve.forecast(counts(values[end - 300 // step : end], step)).to_dict()
        assert first_time["now"]["direction"] == "falling"


def test_a_plateau_after_a_steep_rise_is_not_doubted():
    values = [99, 110, 104, 99, 110, 101, 106, 110, 150, 210, 260, 480, 1400, 1650]
    for end, doubted in ((1600, False), (500, True)):
        codes = {
            warning["code"] for warning in epicurve.forecast(counts([*values, end], 7)).warnings
        }
        assert ("last_period_low" in codes) == doubted


def test_the_interval_of_rt_allows_for_the_nowcast():
    one = epidemic(periods=70, step=1, shares=0.1 * 0.85 ** np.arange(20), lag=0)
    late = epicurve.fit(epicurve.Series(**as_reported(one)), "renewal")
    final = epicurve.fit(epicurve.Series(**as_it_stood(one, one["days"].max())), "renewal")
    own, exact = (fit["parameters"]["Rt"] for fit in (late, final))
    assert own["lower"] < exact["estimate"] < own["upper"]
    assert own["upper"] - own["lower"] > 1.5 * (exact["upper"] - exact["lower"])
    assert late["curves"]["Rt"][-1]["upper"] == pytest.approx(own["upper"])
    assert late["curves"]["Rt"][20] == final["curves"]["Rt"][20]
