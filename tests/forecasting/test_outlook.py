"""The trend, the peak, the usual range and the total, each read off the paths."""

import numpy as np
import pytest

import epicurve

WEEKS = np.datetime64("2019-01-05") + 7 * np.arange(300)
SEASON = 60 * np.exp(1.2 * np.cos(2 * np.pi * (np.arange(310) - 4) / 52.18))


def place(name="A", size=1, seed=0, weeks=slice(None), **more):
    cases = np.random.default_rng(seed).poisson(size * SEASON[:300])
    return epicurve.Series(
        name=name, kind="incident", dates=WEEKS[weeks], cases=cases[weeks], **more
    )


def daily(cases):
    dates = np.datetime64("2024-01-01") + np.arange(len(cases))
    return epicurve.Series(kind="incident", dates=dates, cases=np.rint(cases))


@pytest.mark.parametrize(
    ("rate", "direction"), [(0.06, "rising"), (-0.06, "falling"), (0, "unclear")]
)
def test_the_trend_compares_the_second_week_ahead_with_the_latest(rate, direction):
    series = daily(np.random.default_rng(0).poisson(3000 * np.exp(rate * np.arange(42))))
    forecast, latest = epicurve.forecast(series), series.counts["cases"][-7:].sum()
    higher = np.mean(forecast.paths[:, 7:].sum(axis=1) > latest)
    assert forecast.trend == {
        "direction": direction,
        "probability_higher": higher,
        "latest": latest,
    }
    assert epicurve.forecast(series, horizon=1).trend == forecast.trend


def test_nothing_is_neither_rising_nor_falling():
    assert epicurve.forecast(daily([0] * 40)).trend["direction"] == "unclear"


def test_the_peak_is_of_reported_and_coming_weeks_whatever_the_horizon():
    series = place(weeks=slice(262))
    season = {"season_start": "2023-10-01", "season_end": "2024-03-31"}
    forecast = epicurve.forecast(series, horizon=12, **season)
    past = series.between(start=np.datetime64("2023-10-01")).counts["cases"].max()
    highest = forecast.paths.max(axis=1)
    assert forecast.peak["height"]["median"] == np.sort(np.maximum(highest, past))[500]
    assert forecast.peak["probability_passed"] == np.mean(highest <= past)
    assert epicurve.forecast(series, horizon=1, **season).peak == forecast.peak
    over = epicurve.forecast(place(), **season).peak
    assert (over["probability_passed"], over["date"]["lower"]) == (1, over["date"]["upper"])
    with pytest.raises(epicurve.InputError, match="both"):
        epicurve.forecast(series, season_end="2024-03-31")


def test_the_usual_range_needs_three_years_and_ignores_a_past_outbreak():
    def usual(series):
        return epicurve.forecast(series, "baseline").to_dict()["points"][0].get("usual")

    calm, struck = place(), place()
    struck.counts["cases"][235:260] *= 10
    assert usual(calm)["median"] == pytest.approx(SEASON[300], rel=0.15)
    assert 1.2 * SEASON[300] < usual(calm)["upper"] < 2 * SEASON[300]
    assert usual(struck)["upper"] == pytest.approx(usual(calm)["upper"], rel=0.35)
    assert usual(place(weeks=slice(-150, None))) is None


def test_the_chance_of_exceeding_the_usual_and_the_rate_come_from_the_paths():
    series = place(population=200_000)
    series.counts["cases"][-5:] *= 4
    forecast = epicurve.forecast(series)
    point = forecast.to_dict()["points"][0]
    assert point["probability_above_usual"] == np.mean(
        forecast.paths[:, 0] > point["usual"]["upper"]
    )
    assert point["probability_above_usual"] > 0.7
    assert point["per_100k"]["upper"] == point["upper"] / 2


def places():
    return [
        place(name, size, seed, population=1e6)
        for seed, (name, size) in enumerate(zip("ABC", (1, 2, 5), strict=True))
    ]


def codes(forecast):
    return {warning["code"] for warning in forecast.warnings}


def test_a_last_week_that_is_low_everywhere_is_doubted_in_the_total_too():
    late = [
        one.replace(counts={"cases": np.rint(one.counts["cases"] * np.r_[np.ones(299), 0.3])})
        for one in places()
    ]
    assert codes(epicurve.forecast(late, total=True).total) == {"last_period_low"}
    assert not codes(epicurve.forecast(late, total=True, incomplete=0).total)


def test_the_total_is_the_sum_of_the_paths_without_a_series_that_sums_the_others():
    parts = places()
    nation = epicurve.Series(
        name="All", kind="incident", dates=WEEKS, cases=sum(p.counts["cases"] for p in parts)
    )
    forecasts = epicurve.forecast([nation, *parts], total=True)
    assert np.array_equal(forecasts.total.paths, sum(one.paths for one in forecasts[1:]))
    assert forecasts.total.trend["latest"] == nation.counts["cases"][-1]
    assert (forecasts.total.population, codes(forecasts.total)) == (3e6, {"sum_left_out"})
    assert forecasts.to_frame().name.iloc[-1] == "Total"


def test_a_place_that_lags_is_forecast_up_to_the_others_and_one_that_fails_is_named():
    batch = [place(), place("B", weeks=slice(-2)), place("Tiny", weeks=slice(-1, None))]
    forecasts = epicurve.forecast(batch, total=True)
    longer = epicurve.forecast(batch, horizon=6)
    assert np.array_equal(
        forecasts.total.paths, longer["A"].paths[:, :4] + longer["B"].paths[:, 2:]
    )
    assert codes(forecasts.total) == {"places_lag", "total_incomplete"}


def test_rates_are_never_added_up():
    rates = [place(name, unit="rate") for name in "AB"]
    assert epicurve.forecast(rates, total=True).total.error.code == "total_unavailable"
    with pytest.raises(epicurve.InputError, match="not added up"):
        epicurve.forecast(rates, kind="cumulative")


def test_a_backtest_sees_the_places_together():
    batch = [
        *(place(name, seed=seed) for seed, name in enumerate("ABC")),
        place("Tiny", weeks=slice(2)),
    ]
    reply = epicurve.backtest(batch, "auto", origins=[str(WEEKS[280])], horizon=2)
    then = epicurve.forecast(batch[:3], end=str(WEEKS[280]), horizon=2)
    assert [[p["median"] for p in run["points"]] for run in reply["origins"]] == [
        one.quantiles([0.5])[:, 0].tolist() for one in then
    ]
    *each, tiny = reply["by_series"]
    assert reply["scores"][0]["wis"] == pytest.approx(
        np.mean([s["scores"][0]["wis"] for s in each])
    )
    assert tiny["error"]["code"] == "too_few_points"
