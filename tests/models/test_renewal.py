from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from service.models.serial_interval import GammaInterval, daily_probabilities
from service.series import Series
from tests.forecasting.helpers import codes, column, fit_of, series_of

FLU_INTERVAL = [0, 0.233, 0.359, 0.198, 0.103, 0.053, 0.027, 0.014, 0.007, 0.003, 0.002, 0.001]


def report(series, options=None, **settings):
    options = {"serial_interval": FLU_INTERVAL} if options is None else options
    return fit_of(series, "renewal", options).report(ForecastSettings(**settings))


def euler_lotka(growth_rate):
    return 1 / (FLU_INTERVAL @ np.exp(-growth_rate * np.arange(len(FLU_INTERVAL))))


@pytest.mark.parametrize("kind", ["incident", "cumulative"])
def test_rt_equals_that_of_epiestim_on_the_2009_school_outbreak(shared_file, kind):
    dates, cases = np.loadtxt(
        shared_file("series/flu-2009-school.csv"), str, delimiter=",", skiprows=1, unpack=True
    )
    cases = cases.astype(float) if kind == "incident" else np.cumsum(cases.astype(float))
    curve = report(Series(kind=kind, dates=dates.tolist(), cases=cases))["curves"]["Rt"]
    found = {p["date"]: (p["estimate"], p["lower"], p["upper"]) for p in curve}
    assert curve[0]["date"] == "2009-05-04"
    assert found["2009-05-04"] == pytest.approx((1.73561, 1.02863, 2.62450), abs=1e-5)
    assert found["2009-05-11"] == pytest.approx((1.61568, 1.23587, 2.04561), abs=1e-5)
    assert found["2009-05-19"] == pytest.approx((0.58941, 0.41055, 0.80011), abs=1e-5)


@pytest.mark.parametrize("rate", [-0.05, 0.0, 0.08])
@pytest.mark.parametrize("step", [1, 7])
def test_steady_growth_gives_the_euler_lotka_number_and_goes_on(rate, step):
    new = np.rint(1e5 * np.exp(rate * np.arange(70))).reshape(-1, step).sum(axis=1)
    past, ahead = new[: 56 // step], new[56 // step :]
    made = report(series_of(past, step=step), horizon=len(ahead))
    assert made["parameters"]["Rt"]["estimate"] == pytest.approx(euler_lotka(rate), rel=0.005)
    assert column(made["forecast"]["points"], "median") == pytest.approx(ahead, rel=0.03)
    assert ("weeks_spread_over_days" in codes(made["warnings"])) == (step == 7)


def test_the_window_sets_where_the_curve_starts_and_how_sure_it_is():
    short, long = (report(series_of([20] * 40), {"window": days}) for days in (3, 14))
    assert (len(short["curves"]["Rt"]), len(long["curves"]["Rt"])) == (37, 26)
    assert short["parameters"]["Rt"]["upper"] > long["parameters"]["Rt"]["upper"] > 1


def test_a_mean_and_sd_are_discretised_as_a_shifted_gamma_from_any_time_of_day():
    daily = daily_probabilities(GammaInterval(mean=2.6, sd=1.5))
    delay = stats.gamma((1.6 / 1.5) ** 2, scale=1.5**2 / 1.6, loc=1)
    by_definition = [
        delay.expect(lambda x, k=k: 1 - abs(x - k), lb=k - 1, ub=k + 1) for k in (2, 5)
    ]
    assert daily[0] == 0
    assert daily[[2, 5]] == pytest.approx(by_definition, rel=1e-4)
    assert daily @ np.arange(len(daily)) == pytest.approx(2.6, rel=1e-4)


def test_an_assumed_serial_interval_is_named():
    assert "serial_interval_assumed" in codes(report(series_of([20] * 30), {})["warnings"])
    assert "serial_interval_assumed" not in codes(report(series_of([20] * 30))["warnings"])


def test_a_fixed_rt_drives_the_forecast():
    options = {"serial_interval": [0, 1], "fixed": {"Rt": 0.5}}
    made = report(series_of([80_000] * 20), options, horizon=3)
    assert made["parameters"]["Rt"] == {"estimate": 0.5, "lower": 0.5, "upper": 0.5, "fixed": True}
    medians = column(made["forecast"]["points"], "median")
    assert medians == pytest.approx([40_000, 20_000, 10_000], rel=0.03)


def test_a_series_that_starts_in_mid_wave_is_flagged_and_does_not_explode():
    made = report(series_of([500] * 9), {})
    assert "short_history" in codes(made["warnings"])
    assert made["forecast"]["points"][-1]["median"] == pytest.approx(500, rel=0.1)


def test_a_stray_case_is_flagged_and_does_not_explode():
    made = report(series_of([3, 1] + [0] * 25 + [1, 0, 0]), horizon=28)
    assert "no_estimate" in codes(made["warnings"])
    assert made["goodness"]["not_identified"] == ["Rt"]
    assert made["forecast"]["points"][-1]["median"] <= 2


def test_a_few_cases_give_an_estimate_with_a_warning():
    made = report(series_of([1] * 20))
    assert "few_cases" in codes(made["warnings"])
    assert made["parameters"]["Rt"]["lower"] < 1 < made["parameters"]["Rt"]["upper"]


def test_once_nobody_is_infectious_the_prior_is_not_passed_off_as_an_estimate():
    made = report(series_of([2, 5, 9, 14, 18, 15, 10, 6, 3, 1] + [0] * 35))
    nothing = {"estimate": None, "lower": None, "upper": None}
    assert made["parameters"]["Rt"] == made["derived"]["probability_above_one"] == nothing
    assert "no estimate" in made["goodness"]["verdict"]
    known = [point["estimate"] for point in made["curves"]["Rt"] if point["estimate"]]
    assert 7 < len(known) < 15
    assert max(known[4:]) < 1


def test_a_leap_that_transmission_cannot_explain_is_not_projected():
    fit = fit_of(series_of([0] * 30 + [1, 158]), "renewal", {"serial_interval": FLU_INTERVAL})
    # Without model error there is no bound on growth either, which leaves the model's own cap.
    made = replace(fit, model_error=None).report(ForecastSettings(horizon=21))
    medians = column(made["forecast"]["points"], "median")
    assert "growth_capped" in codes(made["warnings"])
    assert made["parameters"]["Rt"]["estimate"] > 100
    assert medians[-1] / medians[-3] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"serial_interval": [0.5, 0.5]}, "day 0"),
        ({"serial_interval": [0, 0.2, 0.2]}, "add up to 1"),
        ({"serial_interval": {"mean": 4}}, "sd"),
        ({"serial_interval": {"mean": 0.5, "sd": 1}}, "mean"),
        ({"window": 0}, "window"),
        ({"window": 30}, "at least 31"),
        ({"fixed": {"Rt": -1}}, "fixed.Rt"),
    ],
)
def test_wrong_options_are_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        report(series_of([20] * 30), options)
