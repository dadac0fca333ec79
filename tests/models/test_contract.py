"""What every registered model promises, whatever its equations."""

import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.datasets import get_dataset
from service.errors import InputError
from service.forecasting.fit import Fit
from service.forecasting.scores import HUB_LEVELS
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.limits import MAX_HORIZON
from service.models.base import PATHS
from service.models.registry import MODELS
from tests.forecasting.helpers import (
    assert_sound,
    codes,
    column,
    fit_of,
    noisy,
    outbreak,
    series_of,
    wave,
)

pytestmark = pytest.mark.parametrize("model", MODELS)

ASKED = ForecastSettings(quantiles=list(HUB_LEVELS))


def ordinary_series():
    return outbreak(noisy(wave(42, peak_day=24, rate=0.2)), kind="cumulative")


@cache
def ordinary_fit(model):
    return fit_of(ordinary_series(), model, target="cases")


def test_the_model_says_what_it_is(model):
    recipe = MODELS[model]
    assert recipe.name == model
    assert all([recipe.title, recipe.equation, recipe.source])
    assert "fixed" in recipe.options_type.model_json_schema()["properties"]


def test_an_ordinary_outbreak_gets_a_sound_report(model):
    report = ordinary_fit(model).report(ASKED)
    assert_sound(report, ordinary_series())
    assert len(report["forecast"]["points"]) == 14
    assert set(MODELS[model].parameter_names) <= set(report["parameters"])
    assert report["goodness"]["verdict"]


def test_the_same_request_gives_the_same_answer(model):
    again = fit_of(ordinary_series(), model, target="cases")
    assert again.report(ASKED) == ordinary_fit(model).report(ASKED)


def test_another_seed_gives_other_paths(model):
    first, second = (ordinary_fit(model).forecast(ForecastSettings(seed=s)).paths for s in (0, 1))
    assert not np.array_equal(first, second)


def test_a_stored_fit_answers_as_the_fresh_one(model):
    fit = ordinary_fit(model)
    stored = Fit.from_document(json.loads(json.dumps(fit.to_document(), allow_nan=False)))
    assert stored.report(ASKED) == fit.report(ASKED)


def test_a_forecast_can_be_sent_to_another_process(model):
    forecast = ordinary_fit(model).forecast(ASKED)
    sent = pickle.loads(pickle.dumps(forecast))
    assert sent.fitted.points() == forecast.fitted.points()


def test_the_longest_horizon_is_finite_and_leaves_the_first_periods_as_they_were(model):
    short, long = (
        ordinary_fit(model).forecast(ForecastSettings(horizon=days)).new
        for days in (14, MAX_HORIZON["day"])
    )
    assert long.shape == (PATHS, MAX_HORIZON["day"])
    assert np.isfinite(long).all()
    assert long.min() >= 0
    np.testing.assert_allclose(long[:, :14], short)


def test_a_higher_level_gives_wider_bands(model):
    narrow, wide = (ordinary_fit(model).report(ForecastSettings(level=p)) for p in (0.5, 0.99))
    inner, outer = narrow["forecast"]["points"], wide["forecast"]["points"]
    assert np.all(column(outer, "lower") <= column(inner, "lower"))
    assert np.all(column(outer, "upper") > column(inner, "upper"))


@st.composite
def any_series(draw):
    """From a trickle to millions, in any phase of a wave, with gaps and wild reports."""
    length = draw(st.integers(3, 50))
    curve = wave(
        length,
        peak_day=draw(st.integers(-10, 80)),
        height=10.0 ** draw(st.integers(0, 8)),
        rate=draw(st.sampled_from([0.02, 0.15, 0.6])),
    )
    new = noisy(curve, seed=draw(st.integers(0, 99)), size=draw(st.sampled_from([1, 20])))
    places = st.lists(st.integers(0, length - 1), max_size=3)
    new[draw(places)] *= draw(st.sampled_from([0, -0.3, 30]))
    kind = draw(st.sampled_from(["incident", "cumulative"]))
    return outbreak(new, kind, step=draw(st.sampled_from([1, 7])), unreported=draw(places))


@settings(max_examples=8)
@given(series=any_series(), kind=st.sampled_from(["incident", "cumulative"]))
def test_any_series_gets_a_sound_report_or_a_reason(model, series, kind):
    try:
        report = fit_of(series, model, target="cases").report(
            ASKED.model_copy(update={"kind": kind})
        )
    except InputError as error:
        reason = error
    else:
        assert_sound(report, series)
        assert_verdict_is_true(report)
        return
    assert reason.code not in ("numerical_failure", "forecast_failed")


def assert_verdict_is_true(report):
    """Whatever has a wide interval is named in the verdict, and whatever is named has one."""
    goodness = report["goodness"]
    for name, entry in (report["parameters"] | report["derived"]).items():
        lower, upper, unit = entry["lower"], entry["upper"], entry.get("unit")
        if lower == upper or unit in ("date", "days"):
            continue
        wide = upper is None or lower * upper <= 0 or not 0.1 <= upper / lower <= 10
        if "determine" in goodness["verdict"]:
            assert not wide, name
        if report["covariance"]:
            assert not wide or f"`{name}`" in goodness["verdict"], name
        if name in goodness.get("not_identified", []) and name not in ("Rt", "lambda"):
            assert wide, name


def test_the_verdict_agrees_with_the_intervals(model):
    assert_verdict_is_true(ordinary_fit(model).report(ASKED))


def test_the_verdict_is_true_of_the_first_reports_from_china(model):
    series = get_dataset("china-mainland").series.between(end=np.datetime64("2020-02-09"))
    options = {"measures_date": "2020-01-23"} if model == "two-phase" else {}
    assert_verdict_is_true(fit_of(series, model, options, target="cases").report(ASKED))


def test_no_path_passes_the_population(model):
    fit = ordinary_fit(model)
    free = fit.forecast(ForecastSettings(horizon=60)).paths
    population = float(np.median(free[:, -1]))
    series = fit.data.series.replace(population=population)
    held = replace(fit, data=fit.task.observe(series)).forecast(ForecastSettings(horizon=60))
    assert held.paths.max() == pytest.approx(population)
    assert "population_reached" in codes(held.warnings)


def test_a_model_of_counts_refuses_a_proportion_and_doubts_a_rate(model):
    task, series = Task.of(model), ordinary_series()
    rate = task.observe(series.replace(unit="rate"))
    if model in ("auto", "baseline"):
        assert task.observe(series_of([0.1, 0.2, 0.3], unit="proportion"))
        assert not task.doubts(rate)
        return
    with pytest.raises(InputError, match=f"{model} .*proportion.*auto"):
        task.observe(series.replace(unit="proportion"))
    assert codes(task.doubts(rate)) == {"rate_as_counts"}
