"""A network's scores on a suite's rounds, from the paths that the service would draw."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from service.arrays import Floats
from service.forecasting.scores import HUB_LEVELS, covered, wis
from service.inference.quantiles import path_quantiles
from service.models.auto import Auto
from service.models.auto.history import MONTHS, WEEKS
from service.models.base import Options
from service.series import Observations
from training.stacking import stacked
from training.suites import TASK, Round, Suite

NEAR = {"week": 4, "month": 3}
_LARGE = 10
"""Below this median, whole numbers make a 50 % band hold well over half."""


def draw(model: Auto, batch: Sequence[Observations], blocks: int) -> Floats:
    """Series × paths × weeks or months."""
    drawn, tables = [], stacked(batch)
    states = iter(model.share(tables, blocks * tables[0].first.block))
    for table in tables:
        length = table.first.block
        for paths in model.draw(
            [next(states) for _ in table.rows], table, Options(), blocks * length, 0
        ):
            days = paths.reshape(len(paths), blocks, length)
            drawn.append(days[..., -1] if table.first.stock else days.sum(axis=2))
    return np.array(drawn)


def score_rounds(model: Auto, suite: Suite) -> dict[str, dict[str, dict[str, float]]]:
    """Rows of figures by kind: the places near, far and at peaks, and their totals."""
    horizons, rng = suite.observed.columns.to_numpy(), np.random.default_rng(0)
    tasks, quantiles, totals = [], [], []
    for origin, batch in suite.rounds:
        places = [(origin, data.series.name) for data in batch]
        paths = draw(model, batch, horizons.max())[:, :, horizons - 1]
        tasks += [(*place, horizon) for place in places for horizon in horizons]
        quantiles += [path_quantiles(own, HUB_LEVELS) for own in paths]
        truth = suite.observed.reindex(places).to_numpy(float)
        for at in range(NEAR[suite.period]) if suite.unit == "count" else ():
            totals += _totals(paths[:, :, at], truth[:, at], rng)
    index = pd.MultiIndex.from_tuples(tasks, names=TASK)
    rows = {"places": _places(suite, index, np.concatenate(quantiles))}
    if totals:
        observed, *levels = np.transpose(totals)
        rows["totals"] = {suite.name: _coverage(observed, np.transpose(levels))}
    return rows


def _places(suite: Suite, tasks: pd.MultiIndex, quantiles: Floats) -> dict[str, dict[str, float]]:
    """Disease suites are scored against their regression, and hubs against their baseline."""
    rival = suite.rivals[suite.rivals.model == ("regression" if suite.table else "baseline")]
    rival = rival.set_index(TASK).reindex(tasks)
    observed = suite.truth.set_index(TASK).observed.reindex(tasks).to_numpy(float)
    far = tasks.get_level_values("horizon") > NEAR[suite.period]
    rows = {}
    at_peak = tasks.droplevel("horizon").isin(suite.near_peaks if suite.is_hub else ())
    for reach, part in (("near", ~far), ("far", far), ("at peaks", at_peak)):
        if (scored := part & np.isfinite(observed) & rival.wis.notna().to_numpy()).any():
            y, q = observed[scored], quantiles[scored]
            rows[f"{suite.name} {reach}"] = {
                "log": wis(np.log1p(y), np.log1p(q)).sum() / rival.log_wis[scored].sum(),
                "plain": wis(y, q).sum() / rival.wis[scored].sum(),
                **_coverage(y, q),
            }
    return rows


def _coverage(observed: Floats, quantiles: Floats) -> dict[str, float]:
    half = covered(observed, quantiles, 0.5)
    return {
        "cover50": half.mean(),
        "cover50 above ten": half[quantiles[:, len(HUB_LEVELS) // 2] > _LARGE].mean(),
        "cover95": covered(observed, quantiles, 0.95).mean(),
    }


def _totals(paths: Floats, observed: Floats, rng: np.random.Generator) -> Iterator[list[float]]:
    """The outcome and then the quantiles of the sum of all places, and of four random fives."""
    places = np.flatnonzero(np.isfinite(observed))
    if len(places) > 5:
        for group in [places, *(rng.choice(places, 5, replace=False) for _ in range(4))]:
            yield [observed[group].sum(), *np.quantile(paths[group].sum(axis=0), HUB_LEVELS)]


def score_alone(model: Auto, suite: Suite) -> float:
    """The near log score, if each series is sent in a request of its own."""
    return _near(model, suite, [(origin, [one]) for origin, batch in suite.rounds for one in batch])


def score_indicators(model: Auto, suite: Suite) -> dict[str, float]:
    """On the rounds that have any, the near log score with each kind over that with none."""
    rng = np.random.default_rng(0)
    kinds = {
        "none": lambda values: values * np.nan,
        "as sent": lambda values: values,
        "noise": lambda values: rng.random(len(values)),
        "random walk": lambda values: np.exp(rng.normal(0, 0.2, len(values)).cumsum()),
        "constant": np.ones_like,
        "stopped": lambda values: np.append(values[:-8], np.full(8, np.nan))[-len(values) :],
    }
    rounds = [
        (origin, batch)
        for origin, batch in suite.rounds
        if any(np.isfinite(v).any() for data in batch for v in data.series.indicators.values())
    ]

    def changed(data: Observations, change) -> Observations:
        signals = {name: change(values) for name, values in data.series.indicators.items()}
        return data.named(data.series.replace(indicators=signals))

    scores = {
        kind: _near(model, suite, [(o, [changed(d, change) for d in batch]) for o, batch in rounds])
        for kind, change in kinds.items()
    }
    return {kind: score / scores["none"] for kind, score in scores.items() if kind != "none"}


def _near(model: Auto, suite: Suite, rounds: Sequence[Round]) -> float:
    horizons = range(1, NEAR[suite.period] + 1)
    sent = [(origin, data.series.name) for origin, batch in rounds for data in batch]
    tasks = pd.MultiIndex.from_tuples([(*one, h) for one in sent for h in horizons], names=TASK)
    paths = (own for _, batch in rounds for own in draw(model, batch, len(horizons)))
    quantiles = np.concatenate([path_quantiles(own, HUB_LEVELS) for own in paths])
    return _places(suite, tasks, quantiles)[f"{suite.name} near"]["log"]


def score_further(model: Auto, suite: Suite) -> dict[str, float]:
    """How often the 95 % band holds at the network's last horizon, and at twice that."""
    final = suite.history.set_index(["location", "date"])[suite.target].to_dict()
    last = (MONTHS if suite.period == "month" else WEEKS).ahead
    inside: dict[int, list[bool]] = {last: [], 2 * last: []}
    for _, batch in suite.rounds:
        dates = batch[0].target.future_dates(2 * last)
        for data, paths in zip(batch, draw(model, batch, 2 * last), strict=True):
            for ahead, held in inside.items():
                truth = final.get((data.series.name, str(dates[ahead - 1])), np.nan)
                lower, upper = path_quantiles(paths[:, ahead - 1 : ahead], [0.025, 0.975])[0]
                held += [lower <= truth <= upper] if np.isfinite(truth) else []
    return {"last horizon": np.mean(inside[last]), "twice that": np.mean(inside[2 * last])}


def score_peaks(model: Auto, suite: Suite, peaks: pd.DataFrame) -> dict[str, float]:
    """The height by log WIS and the week by ranked probability score, over the ensemble's."""
    first, last = np.datetime64(peaks.season_first[0]), np.datetime64(peaks.season_last[0])
    weeks = np.arange(first, last + np.timedelta64(1, "D"), np.timedelta64(7, "D"))
    heights, timing = [], []
    for origin, batch in suite.rounds:
        asked = peaks[peaks.origin == origin].set_index("location")
        if asked.empty:
            continue
        ahead = int((last - np.datetime64(origin)).astype(int)) // 7
        for data, paths in zip(batch, draw(model, batch, ahead), strict=True):
            if data.series.name in asked.index:
                task, past = asked.loc[data.series.name], np.nan_to_num(data.target.observed)
                season = np.hstack([np.tile(past, (len(paths), 1)), paths])[:, -len(weeks) :]
                heights.append([task.height, *np.quantile(season.max(axis=1), HUB_LEVELS)])
                by_then = np.mean(season.argmax(axis=1)[:, None] <= np.arange(len(weeks)), axis=0)
                timing.append(np.sum((by_then - (weeks >= np.datetime64(task.date))) ** 2))
    logs = np.log1p(heights)
    return {
        "height": wis(logs[:, 0], logs[:, 1:]).mean() / peaks.height_log_wis.mean(),
        "week": np.mean(timing) / peaks.week_rps.mean(),
        "height cover95": covered(logs[:, 0], logs[:, 1:], 0.95).mean(),
    }
