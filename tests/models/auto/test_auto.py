import numpy as np
import pytest
from scipy.signal import lfilter

import service
from service import Series
from service.models.auto import reconciling
from tests.models.auto.helpers import MONDAY, medians, noisy, seasonal, series, waves


@pytest.mark.parametrize(("rate", "name"), [(0.07, "doubling_time"), (-0.07, "halving_time")])
@pytest.mark.parametrize("step", [1, 7])
def test_the_fit_gives_the_growth_per_day(rate, name, step):
    days = np.arange(0, 56, step)
    derived = service.fit(series(noisy(50000 * np.exp(rate * days), size=2000), step))["derived"]
    assert derived["growth_rate"]["estimate"] == pytest.approx(rate, abs=0.01)
    assert derived[name]["lower"] < np.log(2) / 0.07 < derived[name]["upper"]
    assert derived["probability_rising"]["estimate"] == pytest.approx(float(rate > 0), abs=0.02)


def test_the_growth_rate_follows_a_turn():
    days = np.arange(40)
    fit = service.fit(series(noisy(3000 * np.exp(-0.004 * (days - 32) ** 2), size=500)))
    assert fit["derived"]["probability_rising"]["estimate"] < 0.2


def test_a_fast_outbreak_is_seen_in_its_first_ten_days():
    curve = 20 * np.exp(0.25 * np.arange(17))
    forecast = service.forecast(series(noisy(curve[:10])), horizon=7, kind="cumulative")
    lower, median, upper = forecast.quantiles([0.025, 0.5, 0.975])[-1]
    assert median > curve[:10].sum() + 7 * curve[9]
    assert lower < curve.sum() < upper


def test_cases_lead_deaths():
    deaths = noisy(np.full(70, 40))

    def ahead(rate):
        cases = noisy(4000 * np.exp(rate * np.maximum(np.arange(70) - 52, 0)), seed=1)
        both = series(deaths, cases=cases, deaths=deaths)
        return medians(service.forecast(both, target="deaths", period="week"))[-1]

    assert ahead(0.06) > 1.2 * ahead(0) > 1.2**2 * ahead(-0.06)


def test_cases_after_the_last_report_of_deaths_are_not_used():
    deaths = [*noisy(np.full(63, 40)), *[None] * 7]
    cases = noisy(np.full(70, 4000), seed=1)
    surge = np.where(np.arange(70) < 63, cases, 5 * cases)
    calm, wild = (
        service.forecast(series(deaths, cases=c, deaths=deaths), target="deaths").paths
        for c in (cases, surge)
    )
    assert np.array_equal(calm, wild)


def test_earlier_years_foretell_a_turn_and_the_next_season():
    values = noisy(seasonal(np.arange(4 * 52 + 15)))
    fit = service.fit(series(values, 7), horizon=52)
    ahead = [point["median"] for point in fit["forecast"]["points"]]
    assert ahead[3] < medians(service.forecast(series(values[-20:], 7)))[3]
    assert ahead[51] > 5 * ahead[25]
    assert any("earlier years" in sentence for sentence in fit["method"])


def test_monthly_seasons_are_followed():
    months = np.arange(72)
    means = 500 * np.exp(np.sin(months * np.pi / 6))
    dates = (np.datetime64("2018-01") + months[:60]).astype("datetime64[D]")
    forecast = service.forecast(
        Series(kind="incident", dates=dates, cases=noisy(means[:60])), horizon=12
    )
    assert medians(forecast) == pytest.approx(means[60:], rel=0.35)


def test_related_series_correct_an_odd_last_week():
    others = [series(noisy(waves(0), seed), 7) for seed in range(1, 12)]
    values = noisy(waves(0))
    usual, odd = series(values, 7), series([*values[:-1], values[-1] // 2], 7)
    expected = medians(service.forecast(usual))[0]
    alone = medians(service.forecast(odd))[0]
    together = medians(service.forecast_many([odd, *others])[0])[0]
    assert alone < together < 1.2 * expected


def test_a_surge_in_unrelated_series_barely_matters():
    values = [noisy(waves(seed), seed) for seed in range(30)]
    surged = [np.rint(v * np.r_[np.ones(78), 1.4, 2]) for v in values[10:]]
    calm, wild = (
        [medians(one) for one in service.forecast_many([series(v, 7) for v in batch])[:10]]
        for batch in (values, values[:10] + surged)
    )
    assert np.abs(np.log1p(calm) - np.log1p(wild)).mean() < 0.03


def test_a_calm_whole_does_not_hide_one_places_outbreak(monkeypatch):
    calm = np.random.default_rng(0).poisson(90, (100, 12))
    batch = [series(values, 7) for values in (np.rint(30 * 1.4 ** np.arange(12)), *calm)]
    reconciled = service.forecast_many(batch)[0]
    monkeypatch.setattr(reconciling, "wholes", lambda tables: [])
    assert reconciled.trend["direction"] == "rising"
    assert 0.75 < min(medians(reconciled) / medians(service.forecast_many(batch)[0])) < 1


def test_series_that_run_later_are_no_peers():
    own = series(noisy(waves(0))[:-2], 7)
    later = [series(noisy(waves(0), seed), 7) for seed in range(1, 9)]
    together = service.forecast_many([own, *later])[0]
    assert together.paths == pytest.approx(service.forecast(own).paths, abs=1)


def test_name_and_year_do_not_matter():
    values = noisy(waves(3))
    moved = Series(name="US", kind="incident", dates=MONDAY + 7 * np.arange(900, 980), cases=values)
    assert np.array_equal(service.forecast(moved).paths, service.forecast(series(values, 7)).paths)


def test_paths_are_joint_and_days_add_up_to_weeks():
    daily = series(noisy(np.full(56, 200)))
    weeks = service.forecast(daily, period="week", week_ends="sunday").paths
    days = service.forecast(daily, horizon=28).paths
    assert np.array_equal(days.reshape(-1, 4, 7).sum(axis=2), weeks)
    assert np.array_equal(days, np.rint(days))
    assert np.corrcoef(np.log(weeks[:, 2:]).T)[0, 1] > 0.7


def test_bands_widen_for_two_years_with_a_warning_after_half_of_one():
    weekly = series(noisy(np.full(30, 500)), 7)
    far = service.forecast(weekly, horizon=104)
    lower, median, upper = far.quantiles([0.025, 0.5, 0.975]).T
    assert np.all(np.diff((upper - lower)[[0, 3, 7, 12, 25, 51, 103]]) > 0)
    assert 250 < median[-1] < 1000
    assert upper[-1] < 100 * 500
    assert [w["code"] for w in far.warnings].count("beyond_validated_horizon") == 1
    assert np.array_equal(far.paths[:, :4], service.forecast(weekly).paths)
    assert not service.forecast(weekly, horizon=26).warnings


def test_an_unconfirmed_jump_moves_the_upper_tail_but_not_the_median():
    values = noisy(np.full(42, 100))
    calm, jumped = (
        service.forecast(series(v), period="week", week_ends="sunday").quantiles([0.5, 0.99])[0]
        for v in (values, [*values[:-1], 3000])
    )
    assert jumped[0] == pytest.approx(calm[0], rel=0.1)
    assert jumped[1] > 3000


def missed_reports(forecast):
    return [w["dates"] for w in forecast.warnings if w["code"] == "missed_report"]


@pytest.mark.parametrize("ending", [[0], [0, 1000]])
def test_a_week_of_zero_among_high_counts_is_a_missed_report(ending):
    forecast = service.forecast(series([*noisy(np.full(30, 500)), *ending], 7))
    assert 350 < medians(forecast)[1] < 750
    assert missed_reports(forecast) == [["2021-08-02"]]


def test_a_zero_that_ends_a_fast_fall_is_believed():
    forecast = service.forecast(series([4000, 900, 200, 45, 0], 7))
    assert medians(forecast).max() < 10
    assert not missed_reports(forecast)


def test_a_disease_that_comes_every_second_year_is_expected_in_its_turn():
    weeks = np.arange(11 * 52)
    values = noisy(20 + (seasonal(weeks) - 20) * np.where((weeks + 12) // 52.18 % 2, 1, 0.1))
    big, small = (
        medians(service.forecast(series(values[:end], 7), horizon=26)).max()
        for end in (9 * 52 - 5, 10 * 52 - 5)
    )
    assert big > 3 * small


def test_a_long_past_teaches_how_this_disease_behaves():
    """Both series end alike, but only one has always come straight back from a rise."""

    def after_a_rise(memory, seed):
        past = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(0, 0.25, 400))
        logs = [*(past - memory * past[-1]), 0, 0, 0, 0, 0, 0, 0.6]
        return medians(service.forecast(series(np.rint(5000 * np.exp(logs)), 7)))[1]

    back, stays = (np.median([after_a_rise(m, seed) for seed in range(9)]) for m in (0, 0.97))
    assert back < 6500
    assert stays > 7500


def test_an_outbreak_that_is_over_gets_a_band_below_its_peak(shared_file):
    (forecast,) = service.forecast(shared_file("series/flu-2009-school.csv"), horizon=28)
    assert forecast.quantiles([0.975]).max() < 13


def test_two_centuries_of_weeks_are_forecast_from_their_latest_years():
    values = noisy(seasonal(np.arange(10_000)))
    long, short = (service.forecast(series(v, 7), horizon=60) for v in (values, values[-700:]))
    assert np.array_equal(long.paths, short.paths)


def test_weeks_and_months_share_a_request():
    dates = np.arange("2020-01", "2023-01", dtype="datetime64[M]").astype("datetime64[D]")
    batch = [Series(kind="incident", dates=dates, cases=noisy([900] * 36)), series([20] * 9, 7)]
    for one, together in zip(batch, service.forecast_many(batch), strict=True):
        assert np.array_equal(medians(together), medians(service.forecast(one)))


@pytest.mark.parametrize("places", [1, 12])
@pytest.mark.parametrize("usual", [np.full(558, 100.0), 5 * seasonal(np.arange(558))])
def test_ten_calm_years_do_not_hide_an_outbreak_or_a_collapse(usual, places):
    def band(ending):
        means = usual * np.r_[np.ones(555), ending]
        batch = [series(noisy(means, seed), 7) for seed in range(places)]
        return service.forecast_many(batch)[0].quantiles([0.025, 0.975]) / means[-1]

    assert np.all(band([2, 4, 8])[:, 1] > 2), "the outbreak may double again"
    assert np.all(band([0.5, 0.25, 0.12])[:, 0] < 1), "the collapse may last"
