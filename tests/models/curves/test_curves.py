"""What holds for every curve, on outbreaks whose parameters are known."""

import numpy as np
import pytest

from benchmarks.coverage_cases import CASES, START
from service.errors import InputError
from service.inference.least_squares import Effort
from service.models.curves.base import CurveModel
from service.models.registry import MODELS
from service.series import Series
from tests.forecasting.helpers import codes, column, fit_of, noisy, series_of, wave
from tests.models.curves.helpers import estimates, report_of

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
BY_NAME = {case.name: case for case in CASES}


def assert_recovers(report, case, rel):
    found = estimates(report)
    assert {name: found[name] for name in case.truth} == pytest.approx(case.truth, rel=rel)


def test_every_curve_has_a_case():
    curves = {name for name, model in MODELS.items() if isinstance(model, CurveModel)}
    assert {case.model for case in CASES} == curves


@every_case
def test_an_exact_curve_gives_its_parameters_back(case):
    report = report_of(case.series(**case.totals), case.model, case.options)
    assert_recovers(report, case, 0.01)
    assert report["goodness"]["converged"]
    assert column(report["fitted"], "estimate") == pytest.approx(
        case.totals["cases"], rel=2e-3, abs=1e-3
    )


@every_case
def test_rates_stay_per_day_on_uneven_dates(case):
    kept = np.flatnonzero(np.isin(np.arange(case.days) % 5, (0, 1, 3)))
    totals = {count: total[kept] for count, total in case.totals.items()}
    series = Series(kind="cumulative", dates=START + kept, **totals)
    report = report_of(series, case.model, case.options)
    assert_recovers(report, case, 0.02)
    assert len(report["fitted"]) == len(kept)


@pytest.mark.parametrize("name", ["exponential", "awareness", "logistic", "sir"])
def test_rates_stay_per_day_on_weekly_dates(name):
    case, days = BY_NAME[name], 7 * np.arange(8)
    totals = case.curve(np.arange(50.0), *case.truth.values())[days]
    report = report_of(Series(kind="cumulative", dates=START + days, cases=totals), case.model)
    assert report["input"]["period"] == "week"
    assert_recovers(report, case, 0.01)


@pytest.mark.parametrize("name", ["exponential", "quadratic", "richards", "sir-switch"])
def test_new_counts_and_totals_give_one_estimate(name):
    totals = BY_NAME[name].sample(20, False, np.random.default_rng(0)).counts["cases"]
    cumulative = report_of(series_of(totals, "cumulative"), name)
    incident = report_of(series_of(np.diff(totals, prepend=0)), name)
    assert estimates(incident) == pytest.approx(estimates(cumulative))
    fitted = [column(report["fitted"], "estimate") for report in (incident, cumulative)]
    assert np.cumsum(fitted[0]) == pytest.approx(fitted[1])


@pytest.mark.parametrize("name", ["logistic", "sir-exact", "power-law", "controlled-growth"])
def test_any_parameter_can_be_fixed(name):
    case = BY_NAME[name]
    for held, value in case.truth.items():
        report = report_of(case.series(**case.totals), name, {"fixed": {held: value}})
        assert_recovers(report, case, 0.02)
        assert report["parameters"][held].items() >= {"lower": value, "fixed": True}.items()
        assert held not in report["covariance"]["names"]


def test_all_parameters_can_be_fixed():
    case = BY_NAME["logistic"]
    report = report_of(case.series(**case.totals), "logistic", {"fixed": case.truth})
    assert report["goodness"]["r_squared"] == pytest.approx(1)
    assert report["covariance"] is None


@pytest.mark.parametrize(("model", "held"), [("logistic", {"K": -1}), ("two-phase", {"beta": 2})])
def test_an_impossible_fixed_value_is_named(model, held):
    with pytest.raises(InputError, match=f"options.fixed.{next(iter(held))}"):
        fit_of(series_of(wave(60)), model, {"fixed": held})


@pytest.mark.parametrize("name", ["logistic", "generalized-logistic", "richards", "gompertz"])
def test_a_wave_has_its_peak_and_final_size(name):
    case = BY_NAME[name]
    whole = case.curve(np.arange(400.0), *case.truth.values())
    found = estimates(report_of(case.series(**case.totals), name))
    assert found["final_size"] == pytest.approx(whole[-1], rel=2e-3)
    steepest = START + np.argmax(np.gradient(whole))
    assert found["peak_date"] == str(steepest)
    assert found["peak_height"] == pytest.approx(np.diff(whole).max(), rel=0.01)


def test_the_peaks_of_two_phase_and_sir_are_those_of_their_curves():
    case = BY_NAME["two-phase"]
    report = report_of(case.series(**case.totals), case.model, case.options)
    highest = np.diff(column(report["fitted"], "estimate")).max()
    assert estimates(report)["peak_height"] == pytest.approx(highest, rel=0.01)

    case = BY_NAME["sir with population and deaths"]
    report = report_of(case.series(**case.totals), case.model, case.options, horizon=60)
    top = max(report["curves"]["I"], key=lambda point: point["estimate"])
    assert estimates(report)["peak_date"] == top["date"]
    assert estimates(report)["peak_infectious"] == pytest.approx(top["estimate"], rel=0.01)


def test_the_series_population_is_the_default_of_the_option():
    case = BY_NAME["sir with population and deaths"]
    series, options = case.series(**case.totals), dict(case.options)
    series = series.replace(population=options.pop("population"))
    assert_recovers(report_of(series, "sir", options), case, 0.01)


def test_derived_values_stop_at_the_population():
    series = series_of(noisy(20 * 1.15 ** np.arange(25)), population=6000)
    report = report_of(series, "gompertz")
    assert report["derived"]["final_size"]["upper"] == 6000
    assert "above_population" in codes(report["warnings"])


def test_early_growth_leaves_the_final_size_open():
    report = report_of(series_of(noisy(20 * 1.15 ** np.arange(25))), "logistic")
    assert report["derived"]["final_size"]["upper"] is None
    assert report["derived"]["peak_date"]["upper"] is None
    assert report["goodness"]["not_identified"] == ["K"]


def test_the_final_size_is_never_below_the_reported_total():
    new = noisy(wave(100), size=5)
    assert report_of(series_of(new), "logistic")["derived"]["final_size"]["lower"] >= new.sum()


def test_aicc_prefers_the_true_shape():
    series = BY_NAME["gompertz"].sample(50, False, np.random.default_rng(1))
    rivals = ["gompertz", "logistic", "generalized-growth"]
    goodness = {model: report_of(series, model)["goodness"] for model in rivals}
    assert min(rivals, key=lambda model: goodness[model]["aicc"]) == "gompertz"
    best = goodness["gompertz"]
    assert best["aicc"] == pytest.approx(2 * 4 + 2 * 4 * 5 / (39 - 5) - 2 * best["log_likelihood"])


def test_a_shape_that_the_model_lacks_is_reported():
    report = report_of(series_of(noisy(wave(80, peak_day=20))), "generalized-growth")
    assert report["goodness"]["at_bound"] == ["p"]
    assert {"at_bound", "poor_fit"} <= codes(report["warnings"])


def test_a_search_that_stops_early_is_reported(monkeypatch):
    monkeypatch.setattr("service.models.curves.base.FULL", Effort(1e-9, 1))
    report = report_of(series_of(noisy(wave(60))), "sir-switch")
    assert not report["goodness"]["converged"]
    assert "not_converged" in codes(report["warnings"])


def test_long_leading_zeros_restart_the_clock():
    report = report_of(
        series_of(np.append(np.zeros(200), np.diff(np.arange(20) ** 2))), "quadratic"
    )
    assert "leading_zeros" in codes(report["warnings"])
    assert estimates(report)["tau"] == pytest.approx(1)
    assert column(report["fitted"], "estimate")[:199].max() == 0


def test_a_weekday_rhythm_is_neither_noise_nor_a_wave():
    week = np.array([1.8, 1.3, 1.3, 1.3, 1.3, 0, 0])
    report = report_of(series_of(noisy(wave(56) * np.tile(week, 8))), "logistic", horizon=7)
    assert estimates(report)["r"] == pytest.approx(0.15, rel=0.05)
    assert report["goodness"]["dispersion"] < 0.06
    ahead = column(report["forecast"]["points"], "median")
    assert ahead[0] > 1.2 * ahead[1] > 100 > 10 * ahead[5:].max()


def test_a_dump_stays_in_the_totals_but_not_in_the_trend():
    plain = noisy(wave(60))
    dumped = plain + 20_000 * (np.arange(60) == 30)
    found = [estimates(report_of(series_of(new), "sir-exact")) for new in (plain, dumped)]
    assert found[1]["final_size"] == pytest.approx(found[0]["final_size"] + 20_000, rel=0.02)


@pytest.mark.parametrize(
    ("totals", "code"), [([7] * 20, "no_growth"), ([0] * 30 + [1, 159], "too_few_points")]
)
def test_a_series_without_a_curve_is_refused(totals, code):
    with pytest.raises(InputError) as refusal:
        fit_of(series_of(totals, "cumulative"), "logistic")
    assert refusal.value.code == code


def test_a_population_below_the_reported_total_is_refused():
    with pytest.raises(InputError, match="population"):
        fit_of(series_of(wave(60)), "sir", {"population": 1000})


def test_a_level_beyond_the_draws_is_reported():
    report = report_of(series_of(noisy(wave(60))), "logistic", level=0.9999)
    assert "level_unresolved" in codes(report["warnings"])
