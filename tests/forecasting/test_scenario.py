import json
from functools import cache

import numpy as np
import pytest

from service.datasets import get_dataset
from service.errors import InputError
from service.forecasting.fit import Fit
from service.forecasting.settings import ForecastSettings
from service.models.levers import FROM
from service.models.registry import MODELS
from tests.forecasting.helpers import codes, column, dates, fit_of, noisy, series_of

GROWTH = noisy(30 * np.exp(0.12 * np.arange(20)), size=300)
# A model and its lever, with a value that must give fewer counts and one that must give more.
LEVERS = [
    ("two-phase", "measures_date", "2020-01-20", "2020-01-26"),
    ("two-phase", "T1", 17, 23),
    ("two-phase", "lambda", 0.8, 2),
    ("sir-switch", "switch_day", 15, 25),
    ("sir-switch", "switch_date", "2021-01-19", "2021-01-29"),
    ("sir-switch", "theta1", 0.15, 0.25),
    ("sir-switch", "theta2", 0, 0.1),
    ("sir", "theta", 0.02, 0.3),
    ("controlled-growth", "T1", 8, 11),
    ("controlled-growth", "rho2", 0.3, 0.2),
    ("awareness", "alpha", 0.7, 1.05),
    ("awareness", "rho", 0.05, 2),
    ("renewal", "Rt", 0.8, 2.5),
]


@cache
def fitted(model):
    if model == "two-phase":
        hubei = get_dataset("china-hubei").series
        return fit_of(hubei, model, {"measures_date": "2020-01-23"})
    if model == "controlled-growth":
        return fit_of(get_dataset("china-outside-hubei").series, model)
    if model == "sir-switch":
        slowing = 30 * np.exp(0.12 * np.minimum(np.arange(40), 25 - 0.25 * np.arange(40)))
        return fit_of(series_of(np.cumsum(noisy(slowing, size=300)), "cumulative"), model)
    return fit_of(series_of(200 + np.cumsum(GROWTH), "cumulative"), model)


def forecast(model, scenario, **settings):
    return fitted(model).forecast(ForecastSettings(scenario=scenario, **settings))


def test_every_lever_is_tried():
    levers = {(name, lever) for name, model in MODELS.items() for lever in model.levers}
    assert {case[:2] for case in LEVERS} == {pair for pair in levers if pair[1] != FROM}


@pytest.mark.parametrize(("model", "lever", "fewer", "more"), LEVERS)
def test_each_lever_works_in_its_direction(model, lever, fewer, more):
    ends = []
    for value, sign in ((fewer, -1), (more, 1)):
        reply = forecast(model, {lever: value}).to_dict()
        scenario = reply["scenario"]
        assert json.loads(json.dumps(scenario, allow_nan=False))["changed"] == {lever: value}
        medians = [made["points"][-1]["median"] for made in (scenario["forecast"], reply)]
        assert sign * (medians[0] - medians[1]) > 0
        for name in scenario["difference"].keys() & {"total_at_horizon", "final_size"}:
            change = scenario["difference"][name]
            assert change["estimate"] is None or sign * change["estimate"] > 0
        ends.append(scenario["curve"][-1]["estimate"])
    assert ends[0] < ends[1]


def test_the_fit_is_kept_and_the_past_is_shared_up_to_the_change():
    fit = fitted("two-phase")
    plain = fit.report(ForecastSettings())
    report = fit.report(ForecastSettings(scenario={"measures_date": "2020-01-20"}))
    scenario, warnings = report.pop("scenario"), report["warnings"]
    assert report | {"warnings": plain["warnings"]} == plain
    assert "scenario_assumed" in codes(warnings)
    assert scenario["acts_after"] == "2020-02-06"
    curve, as_fitted = (column(c[:48], "estimate") for c in (scenario["curve"], plain["fitted"]))
    assert curve[:18] == pytest.approx(as_fitted[:18])
    assert np.all(curve[18:] < as_fitted[18:])
    # Fewer would have died than really did, and the difference is surer than either total.
    final, saved = scenario["derived"]["final_size"], scenario["difference"]["final_size"]
    assert final["upper"] < fit.data.target.last_total
    assert saved["upper"] < 0
    assert scenario["forecast"]["trend"]["latest"] < plain["forecast"]["trend"]["latest"]
    assert saved["upper"] - saved["lower"] < final["upper"] - final["lower"]


@pytest.mark.parametrize(
    ("model", "lever"), [("two-phase", "T1"), ("awareness", "rho"), ("sir-switch", "switch_day")]
)
def test_a_lever_left_where_it_was_changes_nothing(model, lever):
    made = forecast(model, {lever: fitted(model).state["estimate"][lever]})
    np.testing.assert_allclose(made.scenario.forecast.paths, made.paths)


@pytest.mark.parametrize(
    ("model", "change"),
    [
        ("renewal", {"Rt": 0.5}),
        ("sir", {"theta": 0.01}),
        ("awareness", {"rho": 0.1}),
        ("sir-switch", {"theta2": 0}),
    ],
)
def test_a_change_acts_only_after_its_date(model, change):
    last = fitted(model).data.target.dates[-1]
    later, earlier = (forecast(model, change | {FROM: str(last + days)}) for days in (5, -8))
    np.testing.assert_array_equal(later.scenario.forecast.paths[:, :5], later.paths[:, :5])
    assert later.scenario.forecast.paths[:, -1].mean() < later.paths[:, -1].mean()
    so_far = earlier.scenario.difference["total_so_far"]
    assert so_far["lower"] < so_far["estimate"] < 0


def test_another_rt_follows_the_renewal_equation_within_a_band_for_model_error():
    fit = fit_of(series_of([80_000] * 20), "renewal", {"serial_interval": [0, 1]})
    for rt in (0.5, 1.5):
        made = fit.forecast(ForecastSettings(scenario={"Rt": rt}, horizon=7)).scenario.forecast
        lower, median, upper = made.quantiles([0.025, 0.5, 0.975]).T
        assert median == pytest.approx(80_000 * rt ** np.arange(1, 8), rel=0.05)
        assert 1.4 * lower[-1] < median[-1] < upper[-1] / 1.4


def test_a_scenario_stops_at_the_population():
    fit = fit_of(series_of(np.cumsum(GROWTH), "cumulative", population=20_000), "renewal")
    for change in ({"Rt": 6}, {"Rt": 6, FROM: str(dates(5)[-1])}):
        made = fit.forecast(ForecastSettings(scenario=change, horizon=30)).scenario.forecast
        assert made.paths.max() == 20_000
        assert "population_reached" in codes(made.warnings)


def test_averting_nearly_everything_leaves_no_negative_total_despite_gaps():
    new = np.where(np.isin(np.arange(20), [15, 17]), np.nan, GROWTH)
    asked = ForecastSettings(scenario={"Rt": 0, FROM: str(dates(1)[0])}, kind="cumulative")
    paths = fit_of(series_of(new), "renewal").forecast(asked).scenario.forecast.paths
    assert 0 <= paths.min() <= paths.max() <= GROWTH[0]


def test_a_stored_fit_gives_the_same_scenario_and_weeks_add_up_days():
    asked = ForecastSettings(scenario={"fixed": {"lambda": 1}}, period="week", horizon=2)
    stored = Fit.from_document(json.loads(json.dumps(fitted("two-phase").to_document())))
    weeks = stored.forecast(asked).scenario.forecast
    days = forecast("two-phase", {"lambda": 1}, horizon=weeks.timeline.steps).scenario.forecast
    np.testing.assert_array_equal(weeks.paths[:, -1], days.paths[:, -1])


@pytest.mark.parametrize(
    ("model", "scenario", "named"),
    [
        ("exponential", {"r": 0.1}, "These have: renewal"),
        ("two-phase", {"beta": 0.5}, "can change: measures_date"),
        ("two-phase", {"measures_date": "soon"}, "scenario.measures_date"),
        ("two-phase", {"measures_date": "2019-01-01"}, "later date"),
        ("two-phase", {"measures_date": "2020-01-20", "T1": 3}, "give one"),
        ("renewal", {"Rt": -1}, "scenario.Rt"),
        ("renewal", {"Rt": "nan"}, "scenario.Rt"),
        ("renewal", {FROM: "2021-01-10"}, "Give it Rt"),
        ("renewal", {"Rt": 1, FROM: "2020-01-10"}, "before the first date"),
    ],
)
def test_a_wrong_scenario_is_refused_with_the_way_out(model, scenario, named):
    with pytest.raises(InputError, match=named):
        forecast(model, scenario)
