import json
import pickle

import numpy as np
import pytest

from service.datasets import all_datasets, get_dataset
from service.errors import InputError, NotFoundError
from service.forecasting.backtest import plan, run_units, summarise
from service.forecasting.scores import HUB_LEVELS, wis
from service.forecasting.settings import BacktestSettings
from service.operations.backtest import backtest
from service.series import Series
from tests.forecasting.helpers import codes, column, dates, forecast_of, noisy, series_of

GROWING = noisy(20 * 1.06 ** np.arange(60))


def run(series, *models, **settings):
    return backtest([series], {"models": list(models or ["baseline"]), **settings}).reply()


def origins(reply):
    return list(dict.fromkeys(column(reply["origins"], "origin").tolist()))


def day(place):
    return str(dates(place + 1)[-1])


def test_scores_are_those_of_the_forecast_that_could_have_been_made():
    reply = run(series_of(GROWING), "renewal", horizon=7, origins=[day(39)])
    own, baseline = (
        forecast_of(series_of(GROWING[:40]), model, horizon=7).quantiles(HUB_LEVELS)
        for model in ("renewal", "baseline")
    )
    later = GROWING[40:47]
    assert reply["scores"] == [
        {
            "model": "renewal",
            "wis": pytest.approx(wis(later, own).mean()),
            "relative_wis": pytest.approx(wis(later, own).sum() / wis(later, baseline).sum()),
            "mae": pytest.approx(np.abs(own[:, 11] - later).mean()),
            "coverage_50": np.mean((own[:, 6] <= later) & (later <= own[:, 16])),
            "coverage_95": np.mean((own[:, 1] <= later) & (later <= own[:, 21])),
            "failed": 0,
        }
    ]


def test_a_later_correction_does_not_reach_back_to_an_origin():
    corrected = np.where(np.arange(60) == 50, -2000, GROWING)
    first, second = (
        run(series_of(np.cumsum(new), "cumulative"), "renewal", horizon=7, origins=[day(39)])
        for new in (GROWING, corrected)
    )
    assert first["origins"] == second["origins"]


def test_the_best_model_comes_first_and_the_baseline_scores_one():
    reply = run(series_of(GROWING), "baseline", "renewal", origins=3)
    assert column(reply["scores"], "model").tolist() == ["renewal", "baseline"]
    assert reply["scores"][0]["relative_wis"] < 0.7
    assert reply["scores"][1]["relative_wis"] == 1


def test_failing_the_hard_origins_does_not_win():
    # renewal cannot fit 20 days with this window, so it answers only where little is left to miss.
    falling = series_of(noisy(5000 * 0.9 ** np.arange(60)))
    settings = {"origins": [day(19), day(45)], "options": {"renewal": {"window": 25}}}
    reply = run(falling, "renewal", "logistic", **settings)
    logistic, renewal = reply["scores"]
    assert (renewal["model"], renewal["failed"], logistic["failed"]) == ("renewal", 1, 0)
    assert renewal["wis"] < logistic["wis"]
    assert reply["origins"][0]["error"]["code"] == "too_few_points"
    assert "failed_origins" in codes(reply["warnings"])


def test_a_model_that_does_not_apply_comes_last_and_is_refused_if_alone():
    last = run(series_of(GROWING), "controlled-growth", "baseline", origins=2)["scores"][-1]
    assert (last["model"], last["failed"], last["wis"]) == ("controlled-growth", 2, None)
    with pytest.raises(InputError, match="`recovered`"):
        run(series_of(GROWING), "controlled-growth")


def test_each_origin_has_its_own_parameters():
    series, asked = get_dataset("china-outside-hubei").series, ["2020-02-20", "2020-03-06"]
    early, late = run(series, "controlled-growth", origins=asked)["origins"]
    assert early["parameters"]["rho1"] != late["parameters"]["rho1"]
    assert late["derived"]["R0"]["estimate"] == pytest.approx(2.83, abs=0.05)
    assert len(late["points"]) == 1


def test_by_default_the_origins_are_the_latest_with_a_whole_horizon_a_week_apart():
    assert origins(run(series_of([50] * 200))) == [day(185 - 7 * n) for n in range(9, -1, -1)]


def test_more_origins_than_the_series_has_are_cut_with_a_warning():
    reply = run(series_of(GROWING[:12]), origins=30)
    assert origins(reply) == [day(place) for place in range(2, 11)]
    assert "fewer_origins" in codes(reply["warnings"])


@pytest.mark.parametrize("name", all_datasets())
def test_the_bundled_tables_work_with_the_defaults(name):
    reply = backtest([get_dataset(name).series], {}).reply()
    assert json.loads(json.dumps(reply, allow_nan=False)) == reply
    assert len(origins(reply)) >= 3
    assert {(s["model"], s["failed"]) for s in reply["scores"]} == {("auto", 0), ("baseline", 0)}


def test_weeks_of_daily_data_start_from_week_ends():
    reply = run(series_of(GROWING), period="week", horizon=2, origins=2)
    assert origins(reply) == ["2021-02-06", "2021-02-13"]
    weeks = column(reply["origins"][0]["points"], "observed")
    assert weeks.tolist() == [GROWING[34:41].sum(), GROWING[41:48].sum()]


def test_an_origin_in_mid_week_counts_the_days_already_reported():
    [result] = run(series_of(GROWING), period="week", horizon=1, origins=[day(37)])["origins"]
    assert result["points"][0]["observed"] == GROWING[34:41].sum()


@pytest.mark.parametrize(
    ("calendar", "period", "horizon"),
    [(dates(20, 7), "week", 4), (np.arange("2019-01", "2020-09", dtype="M8[M]"), "month", 3)],
)
def test_weekly_and_monthly_data(calendar, period, horizon):
    reply = run(Series(kind="incident", dates=calendar, cases=GROWING[:20]), origins=4)
    assert (reply["period"], reply["horizon"]) == (period, horizon)
    last = column(reply["origins"][-1]["points"], "observed")
    assert last.tolist() == GROWING[20 - horizon : 20].tolist()


@pytest.mark.parametrize(
    ("kind", "gaps", "expected"),
    [
        ("incident", "missing", {1: 10, 3: 10, 4: 10}),
        ("incident", "zero", {1: 10, 2: 0, 3: 10, 4: 10}),
        ("incident", "accumulate", {1: 10, 3: 10, 4: 10}),
        ("cumulative", "missing", {1: 10, 3: 20, 4: 10}),
    ],
)
def test_a_gap_is_skipped_or_scored_with_the_report_that_holds_it(kind, gaps, expected):
    values = np.full(24, 10.0) if kind == "incident" else 10.0 * np.arange(24)
    values[21] = np.nan
    points = run(series_of(values, kind), gaps=gaps, origins=[day(19)])["origins"][0]["points"]
    assert {point["horizon"]: point["observed"] for point in points} == expected
    joined = kind == "cumulative" or gaps == "accumulate"
    assert points[-2]["median"] == pytest.approx(20 if joined else 10)


def test_an_origin_without_a_report_moves_back_with_a_warning():
    reply = run(series_of(GROWING[:12], step=7), origins=[day(45)])
    assert origins(reply) == [day(42)]
    assert "origins_moved" in codes(reply["warnings"])


def test_all_models_are_scored_on_the_first_ones_target():
    assert (
        run(get_dataset("china-early-deaths").series, "quadratic", origins=1)["target"] == "deaths"
    )


def test_a_perfect_baseline_has_a_relative_score():
    assert run(series_of([0] * 30))["scores"][0]["relative_wis"] == 1


def test_units_run_apart_and_in_any_order_give_the_same_reply():
    series, settings = series_of(GROWING), BacktestSettings(models=["renewal"], origins=3)
    told = []
    whole = backtest([series], settings.model_dump()).reply(lambda *step: told.append(step))
    sent = pickle.loads(pickle.dumps(plan([series], settings)))
    results = json.loads(
        json.dumps([next(run_units(sent, [unit])) for unit in reversed(sent.units)])
    )
    assert summarise(plan([series], settings), results[::-1]) == whole
    assert told == [(done, 6) for done in range(1, 7)]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"origins": [day(59)]}, "`origins` has 2021-03-04"),
        ({"origins": ["2020-01-01"]}, "`origins` has 2020-01-01"),
        ({"options": {"logistic": {}}}, "not in `models`"),
        ({"end": day(2)}, "at least 3"),
    ],
)
def test_what_cannot_be_backtested_is_refused_by_name(settings, named):
    with pytest.raises(InputError, match=named):
        run(series_of(GROWING), **settings)


def test_an_unknown_model_is_not_found():
    with pytest.raises(NotFoundError, match="Known: "):
        run(series_of(GROWING), "baseline", "oracle")
