"""Other signals earn their weight in the request's own past."""

import numpy as np
import pytest

import service
from service.forecasting.scores import HUB_LEVELS, wis
from tests.models.auto.helpers import MONDAY, medians, noisy, series

WEEKS, LEAD = 130, 2


def course(seed):
    """Waves whose turns cannot be foreseen from their own past."""
    rng = np.random.default_rng(seed)
    logs, growth = [0.0], 0.0
    for _ in range(WEEKS + 8):
        growth = 0.6 * growth - 0.05 * logs[-1] + rng.normal(0, 0.15)
        logs.append(logs[-1] + growth)
    return 400 * np.exp(logs)


def place(seed, signal=None):
    means = course(seed)
    sent = series(noisy(means[:WEEKS], seed, 200), 7).replace(name=str(seed))
    return sent.replace(indicators={"visits": signal(means, seed)}) if signal else sent


def forecasts(signal=None, places=8):
    return list(service.forecast([place(seed, signal) for seed in range(places)], horizon=4))


def score(made):
    truth = [course(int(one.name))[WEEKS : WEEKS + 4] for one in made]
    quantiles = np.vstack([one.quantiles(HUB_LEVELS) for one in made])
    return wis(np.log1p(np.concatenate(truth)), np.log1p(quantiles)).mean()


def leading(means, seed):
    return means[LEAD : WEEKS + LEAD] / 1e5


def test_a_signal_that_leads_is_followed_and_its_lead_is_told():
    led = forecasts(leading)
    assert score(led) < 0.75 * score(forecasts())
    (use,) = led[0].to_dict()["indicators"]
    assert use["name"] == "visits"
    assert use["weight"] > 0.3
    assert abs(use["lead_days"] - 7 * LEAD) <= 3


def test_the_scale_of_a_signal_does_not_matter():
    small, large = forecasts(leading), forecasts(lambda *each: 1e9 * leading(*each))
    assert medians(small[0]) == pytest.approx(medians(large[0]), rel=0.01)


@pytest.mark.parametrize(
    "signal",
    [
        lambda means, seed: np.ones(WEEKS),
        lambda means, seed: np.full(WEEKS, np.nan),
        lambda means, seed: np.append(leading(means, seed)[:-10], np.full(10, np.nan)),
    ],
    ids=["constant", "empty", "stopped"],
)
def test_a_signal_that_says_nothing_now_changes_nothing(signal):
    with_it, without = forecasts(signal, 3), forecasts(None, 3)
    np.testing.assert_array_equal(with_it[0].paths, without[0].paths)
    assert with_it[0].to_dict()["indicators"] == [{"name": "visits", "weight": 0}]


def test_noise_costs_next_to_nothing():
    noise = forecasts(lambda means, seed: np.random.default_rng(seed + 100).random(WEEKS))
    assert score(noise) < 1.01 * score(forecasts())


def test_values_past_the_last_report_are_used():
    def sent(seed):
        means = course(seed)[: WEEKS + 2]
        cases = np.append(noisy(means[:WEEKS], seed, 200), [np.nan] * 2)
        return series(cases, 7).replace(name=str(seed), indicators={"visits": means})

    made = list(service.forecast([sent(seed) for seed in range(8)], horizon=4))
    assert made[0].dates[0] == MONDAY + 7 * WEEKS
    assert score(made) < 0.75 * score(forecasts())


def test_a_backtest_sees_no_value_after_its_origin():
    origin, known = (MONDAY + 7 * (WEEKS - 6)).item(), place(0, leading)
    other = known.indicators["visits"].copy()
    other[-5:] *= 50
    first, second = (
        service.backtest(one, models=["auto"], origins=[origin], horizon=4)["origins"]
        for one in (known, known.replace(indicators={"visits": other}))
    )
    assert first == second


def test_a_monitor_keeps_each_version_of_an_indicator_also_past_the_last_report(tmp_path):
    def export(weeks):
        for seed in range(8):
            means = course(seed)[: weeks + 2]
            cases = np.append(noisy(course(seed), seed, 200)[:weeks], [np.nan] * 2)
            cases[weeks - 1] = np.rint(0.9 * cases[weeks - 1])
            yield series(cases, 7).replace(name=str(seed), indicators={"visits": means * weeks})

    url, days = f"sqlite:///{tmp_path}/m.db", {w: str(MONDAY + 7 * w + 9) for w in range(126, 131)}
    for weeks, day in days.items():
        made = service.monitor("m", export(weeks), as_of=day, database=url)
    (use,) = made[0].indicators
    assert made[0].nowcast is not None
    assert use["weight"] > 0.3
    assert made[0].data.series.indicators["visits"][-1] == pytest.approx(130 * course(0)[131])
    earlier = service.monitor("m", as_of=days[126], database=url)[0].data.series
    assert earlier.indicators["visits"] == pytest.approx(126 * course(0)[:128])
