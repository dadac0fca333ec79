"""The forecast hubs' reference: the last weekly value, plus a random walk of past changes."""

import numpy as np

from service.arrays import Floats
from service.inference.results import Band, Description, Estimate, Goodness, r_squared
from service.models.base import PATHS, Estimation, Model, Options, State
from service.notices import notice
from service.series import Counts, Observations

_FEW_CHANGES = 3


class Baseline(Model[Options]):
    name = "baseline"
    title = "No change"
    equation = "y(t+h) = max(0, y(t) + sum of h draws from the past one-week changes, either sign)"
    source = "The reference model of the CDC and European forecast hubs"
    options_type = Options
    parameter_names = ("level",)
    periods = ("day", "week", "month")
    includes_model_error = True
    estimates_at_random = False
    sample_rows = 256

    def minimum_points(self, options: Options) -> int:
        return 3

    def estimate(
        self, data: Observations, options: Options, rng: np.random.Generator, shared: State
    ) -> Estimation:
        sums = _block_sums(data.target)
        level = options.fixed["level"] * _to_block(data.target) if options.fixed else sums[-1]
        changes, notices = _changes(data.target, sums), []
        if len(changes) < _FEW_CHANGES or not changes.any():
            message = (
                "The band comes from past changes alone, and this series shows few or none, so it "
                "is too narrow. The model auto allows for what has not happened yet."
            )
            notices.append(notice("few_changes", message))
        return Estimation({"level": max(float(level), 0.0), "changes": changes}, notices)

    def describe(
        self, state: State, data: Observations, options: Options, level: float, steps: int
    ) -> Description:
        counts, last = data.target, state["level"]
        reach = float(np.quantile(np.abs(state["changes"]), level))
        # Each period's fitted value is the forecast that was made one block before it.
        lagged = np.concatenate([counts.steady[: counts.block], counts.steady])[: len(counts.new)]
        fitted = np.maximum(lagged + np.array([[0], [-reach], [reach]]) / counts.block, 0)
        if counts.kind == "cumulative":
            fitted = counts.total[0] + np.cumsum(fitted * (counts.days > 0), axis=1)
        reported = ~np.isnan(counts.observed)
        unit = f"per {'week' if counts.block > _to_block(counts) else counts.period}"
        most = 1 if counts.unit == "proportion" else np.inf
        ends = (last + np.array([0, -reach, reach])) / _to_block(counts)
        last, lower, upper = np.clip(ends, 0, most).tolist()
        return Description(
            parameters={"level": Estimate(estimate=last, lower=lower, upper=upper, unit=unit)},
            derived={},
            goodness=Goodness(
                r_squared=r_squared(counts.observed[reported], fitted[0, reported]),
                converged=True,
                verdict="Nothing is fitted: the last value is carried forward.",
            ),
            fitted=Band(counts.dates, *np.minimum(fitted, most)),
            method=[f"Carried {last:.6g} {unit} forward, with the spread of past changes."],
        )

    def simulate(
        self,
        state: State,
        data: Observations,
        options: Options,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        counts = data.target
        block = counts.block
        changes = np.asarray(state["changes"], dtype=np.float64)
        ordered = np.sort(np.concatenate([changes, -changes]))
        pool = np.interp((np.arange(PATHS) + 0.5) / PATHS, np.linspace(0, 1, len(ordered)), ordered)
        draws = rng.permuted(np.tile(pool, (-(-steps // block), 1)), axis=1)
        walk = np.cumsum(draws, axis=0).T
        middle = np.sort(walk.T)[:, PATHS // 2 - 1 : PATHS // 2 + 1].mean(axis=1)
        paths: Floats = np.maximum(state["level"] + walk - middle, 0)
        if block == 1:
            return paths
        shares = counts.rhythm / 7
        return (paths[:, :, None] * shares).reshape(PATHS, -1)[:, :steps]


def _to_block(counts: Counts) -> int:
    """From `level` to a block's sum. That of rates and proportions is a mean, not a sum."""
    return 1 if counts.unit == "count" else counts.block


def _block_sums(counts: Counts) -> Floats:
    """Sums over the weeks that end on the last date; a part of a week is scaled up to a whole."""
    new, block = counts.told, counts.block
    if len(new) < block:
        return np.array([new.mean() * block])
    sums: Floats = new[len(new) % block :].reshape(-1, block).sum(axis=1)
    return sums


def _changes(counts: Counts, sums: Floats) -> Floats:
    """With under two weeks of days, changes from day to day stand in for weekly ones."""
    return np.diff(sums) if len(sums) > 1 else np.diff(counts.told) * counts.block
