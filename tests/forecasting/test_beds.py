"""Beds in use, from their own past or from admissions and a mean stay."""

import numpy as np
import pytest
from scipy.signal import lfilter

import service
from service.errors import InputError
from tests.models.auto.helpers import medians, noisy, series


def admissions(means, step=1):
    return series(means, step, admissions=noisy(means, size=500))


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("stay", [0.5, 4, 12])
def test_steady_admissions_fill_their_rate_times_the_stay(step, stay):
    made = service.forecast(admissions(np.full(70, 200 * step), step), stay_days=stay, horizon=2)
    assert made.target == "occupancy"
    assert medians(made) == pytest.approx(200 * stay, rel=0.12)
    assert "beds_from_stay" in [warning["code"] for warning in made.warnings]


def test_beds_go_on_filling_after_admissions_have_levelled_off():
    means = np.append(20 * 1.08 ** np.arange(40), np.full(4, 20 * 1.08**40))
    made = service.forecast(admissions(means), stay_days=12, horizon=7)
    assert medians(made)[-1] > 1.25 * made.history.observed[-1]


def test_the_chance_of_being_full_grows_from_date_to_date():
    sent = admissions(20 * 1.05 ** np.arange(60))
    made = service.forecast(sent, stay_days=8, threshold=3200, horizon=21)
    chances = [point["threshold_probability"] for point in made.to_dict()["points"]]
    assert chances == sorted(chances)
    assert chances[0] < 0.1
    assert chances[-1] > 0.5


def test_beds_that_are_reported_need_no_stay():
    sent = series(np.zeros(60), admissions=noisy(np.full(60, 30)), occupancy=np.full(60, 250))
    made, plain = (
        service.forecast(sent, **asked) for asked in ({"stay_days": 2}, {"target": "occupancy"})
    )
    assert made.to_dict() == plain.to_dict()


def test_beds_are_full_on_any_day_of_a_week_on_which_they_reach_the_capacity():
    sent = series(np.zeros(60), occupancy=noisy(np.full(60, 40)))
    daily, weekly = (
        service.forecast(sent, threshold=48, **asked)
        for asked in ({"horizon": 28}, {"period": "week", "horizon": 3})
    )
    full = np.maximum.accumulate(daily.paths, axis=1) >= 48
    chances = full.mean(axis=0)[np.isin(daily.dates, weekly.dates)]
    assert weekly.chance_above(48) == pytest.approx(chances)
    assert chances[-1] > (weekly.paths >= 48).any(axis=1).mean()


def test_a_total_of_beds_is_about_the_sum_of_its_parts():
    batch = [admissions(np.full(60, size)).replace(name=str(size)) for size in (50, 90, 200)]
    made = service.forecast(batch, stay_days=6, total=True)
    assert made.total.target == "occupancy"
    assert medians(made.total) == pytest.approx(sum(map(medians, made)), rel=0.03)


def test_deaths_fill_no_beds():
    with pytest.raises(InputError, match="admissions into beds"):
        service.forecast(series(np.zeros(30), deaths=np.full(30, 9)), stay_days=5)


def test_daily_beds_start_from_the_last_report_and_follow_admissions():
    def forecast(last_week):
        admitted = noisy(np.append(np.full(113, 100), last_week), size=500)
        beds = np.rint(lfilter([1], [1, -0.9], admitted))
        sent = series(beds, admissions=admitted, occupancy=beds)
        return beds[-1], service.forecast(sent, target="occupancy", horizon=14)

    last, level = forecast(np.full(7, 100))
    lower, upper = level.quantiles([0.025, 0.975])[0]
    assert 0.85 * last < lower < last < upper < 1.15 * last
    last, rising = forecast(admitted := 100 * 1.08 ** np.arange(1, 8))
    # Where the beds would be in a week, if admissions stayed at their mean, or at their last.
    at_mean, at_last = (10 * a + (last - 10 * a) * 0.9**7 for a in (admitted.mean(), admitted[-1]))
    median, upper = rising.quantiles([0.5, 0.975])[6]
    assert at_mean < median < at_last < upper
