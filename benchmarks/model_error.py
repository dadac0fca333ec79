"""How often each model's prediction bands held what was reported, with and without model error.

python -m benchmarks.model_error SUITE_FOLDER [--every N] [--models NAME ...] [--bound]

The folder holds past forecasting rounds (see docs/contributing.md). Weeks 1 to 4 are scored. With
--bound, it tells instead how often the later reports passed the bound on growth.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from service.errors import InputError
from service.forecasting import timeline
from service.forecasting.bounds.growth_bound import GrowthBound
from service.forecasting.fit import Fit
from service.forecasting.scores import HUB_LEVELS, covered, wis
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.inference.quantiles import path_quantiles
from service.models.base import PATHS
from service.models.registry import MODELS
from service.series import Series
from training.suites import Suite

WEEKS = ForecastSettings(period="week", horizon=4)


def past_forecasts(suite, every):
    """Each is a series as known at an origin, with the later truth and the baseline's score."""
    baseline = suite.rivals[suite.rivals.model == "baseline"]
    truth = suite.truth.merge(baseline, on=["origin", "location", "horizon"])
    known = suite.history.groupby(["origin", "location"])
    for (origin, place), later in list(truth.groupby(["origin", "location"]))[::every]:
        rows = known.get_group((origin, place))
        counts = {suite.target: rows[suite.target].to_numpy(float)}
        ends = np.datetime64(origin) + 7 * later.horizon.to_numpy()
        yield Series(kind="incident", dates=rows.date.tolist(), **counts), ends, later


def score(fit, ends, later):
    """Weeks × (within 50 %, within 95 %, WIS, on the log scale, the baseline's two, bounded)."""
    forecast = fit.forecast(WEEKS)
    later = later[np.isin(ends, forecast.dates)]
    quantiles = forecast.quantiles(HUB_LEVELS)[np.isin(forecast.dates, ends)]
    observed = later.observed.to_numpy(float)
    inside = [covered(observed, quantiles, coverage) for coverage in (0.5, 0.95)]
    scores = [wis(observed, quantiles), wis(np.log1p(observed), np.log1p(quantiles))]
    bounded = any(warning["code"] == "growth_bounded" for warning in forecast.warnings)
    return np.column_stack([*inside, *scores, later.wis, later.log_wis, [bounded] * len(later)])


def table_row(model, forecasts):
    task, own, widened = Task.of(model), [], []
    for series, ends, later in forecasts:
        try:
            fit = Fit.estimate(task, task.observe(series))
            widened.append(score(fit, ends, later))
            own.append(score(replace(fit, model_error=None), ends, later))
        except InputError:
            continue
    cells = [f"`{model}`", f"{len(own) / len(forecasts):.0%}"]
    half, most, plain, log, plain_reference, log_reference, bounded = np.vstack(widened).mean(0)
    cells += [f"{v:.2f}" for v in (half, most, plain / plain_reference, log / log_reference)]
    half, most, _, log, *_ = np.vstack(own).mean(axis=0)
    cells += [f"{bounded:.0%}", *(f"{v:.2f}" for v in (half, most, log / log_reference))]
    return f"| {' | '.join(cells)} |"


def bound_passed(forecasts):
    """The shares of weeks above the bound's median and above its 97.5 % quantile."""
    passed = []
    for series, ends, later in forecasts:
        try:
            counts = Task.of("baseline").observe(series).target
        except InputError:
            continue
        line = timeline.plan(counts, WEEKS)
        highest = GrowthBound.of(counts, line.steps).hold(np.full((PATHS, line.steps), np.inf))
        limits = path_quantiles(line.sum(highest), [0.5, 0.975])[np.isin(line.dates, ends)]
        passed.append(later.observed.to_numpy()[np.isin(ends, line.dates), None] > limits)
    return np.vstack(passed).mean(axis=0)


def main():
    usual = [n for n, m in MODELS.items() if not m.needs and not m.includes_model_error]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--every", type=int, default=1, help="score every Nth forecast only")
    parser.add_argument("--models", nargs="+", default=usual)
    parser.add_argument("--bound", action="store_true", help="measure the bound on growth")
    asked = parser.parse_args()
    forecasts = list(past_forecasts(Suite(asked.suite), asked.every))
    if asked.bound:
        median, upper = bound_passed(forecasts)
        print(f"Passed the bound's median in {median:.1%} of weeks, and its 97.5 % in {upper:.1%}.")
        return
    print(f"{len(forecasts)} forecasts. Brackets: without model error and bound.\n")
    print(
        "| model | answered | 50 % | 95 % | WIS | log WIS | bounded | (50 %) | (95 %) | (log WIS) |"
    )
    print("|---" * 10 + "|")
    for model in asked.models:
        print(table_row(model, forecasts), flush=True)


if __name__ == "__main__":
    main()
