"""A nowcast with no report dates, from what the sender says about the last periods."""

import numpy as np

from service.arrays import DAY, Dates, Floats
from service.errors import InputError
from service.models.registry import MODELS
from service.notices import Notice, notice
from service.nowcasting import learning, spread
from service.nowcasting.nowcast import Nowcast
from service.nowcasting.settings import LateSettings
from service.series import Count, Counts, Observations, Series

# Of a period that is only known not to be final, at least this much more is expected.
_LEAST_TO_COME = 0.05
# A last period is doubted below this share of the trend, and this many usual errors.
_FAR_BELOW, _ERRORS_BELOW = 0.7, 2.5


def stated(series: Series, count: Count, periods: int, late: LateSettings) -> Nowcast | None:
    """From the shares in hand, or else by `auto` from the periods that are final."""
    if not (sent := ~np.isnan(series.counts[count])).any():
        return None
    if (final := int(sent.sum()) - periods) < (0 if late.completeness else 3):
        setting = "completeness" if late.completeness else "incomplete"
        raise InputError(
            "too_few_points",
            f"`{setting}` covers {periods} periods of the {sent.sum()} that `{count}` has, which "
            "leaves too few that are final. Send more data, or lower it.",
        )
    reported = series.replace(dates=series.dates[sent], counts={count: series.counts[count][sent]})
    dates, known = reported.dates[final:], np.nan_to_num(new_counts(reported, count)[final:])
    scale, nothing = learning.scale_of(series, count), np.zeros(periods)
    trend, error, to_come = nothing, nothing, np.full(periods, _LEAST_TO_COME)
    if late.completeness:
        to_come = 1 / np.array(late.completeness) - 1
    else:
        trend, error = _projected(reported.between(end=reported.dates[final - 1]), count, dates)
    # Nothing reported so far does not mean that nothing will be.
    size = np.maximum(scale * known, 0) + 0.5
    nowcast = Nowcast(
        as_of=str(late.as_of or dates[-1]),
        dates=dates,
        known=scale * known,
        coming=size * to_come,
        leaving=nothing,
        doubt=1 / (size + 0.5),
        trend=scale * trend,
        trend_error=error,
        by_trend=nothing + (not late.completeness),
        chances=spread.posterior(),
        completeness=(late.completeness or [])[::-1],
    )
    return learning.placed(nowcast, series, scale)


def _projected(series: Series, count: Count, dates: Dates) -> tuple[Floats, Floats]:
    """The median of `auto` on these dates, and its log error."""
    model, data = MODELS["auto"], Observations(series, count)
    options, rng = model.options_type(), np.random.default_rng(0)
    steps = np.maximum(
        np.rint((dates - data.target.dates[-1]) / DAY / data.target.step_days), 1
    ).astype(np.int64)
    state = model.estimate(data, options, rng, model.share([data.alone()], int(steps[-1]))[0]).state
    paths = model.simulate(state, data, options, int(steps[-1]), rng)[:, steps - 1]
    small = 0.5 / learning.scale_of(series, count)
    low, median, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=0) + small
    return median - small / 2, np.log(high / low) / 3.29


def new_counts(series: Series, count: Count) -> Floats:
    values = series.counts[count]
    return values if series.kind == "incident" else np.diff(values, prepend=np.nan)


def doubt_last(counts: Counts) -> list[Notice]:
    """A warning if the last week or month is far below what the ones before it allow."""
    block = counts.block
    recent = counts.told[-28 * block :]
    sums = recent[len(recent) % block :].reshape(-1, block).sum(axis=1)
    if len(sums) < 4 or sums[-1] >= sums[-2] or (counts.unit == "count" and sums[-2] < 30):
        return []
    logs = np.log(sums + (1 if counts.unit == "count" else 0.01 * sums[-2]))
    growth = np.diff(logs)
    if growth[-1] > growth[-2] - 0.1:
        return []  # Late reports make each period fall shorter than the one before.
    trend = np.convolve(growth, [0.5, 0.3, 0.2])[: len(growth)]
    # From one period back, and from two, since the last but one may be short as well.
    misses = [growth[1:] - 0.8 * trend[:-1], growth[2:] + growth[1:-1] - 1.4 * trend[:-2]]
    for reach, miss in enumerate(misses, start=1):
        usual = 1.48 * np.median(np.append(np.abs(miss[:-reach]), 0.08 * reach))
        noise = np.sqrt(2 / sums[-2]) if counts.unit == "count" else 0
        if miss[-1] < min(np.log(_FAR_BELOW), -_ERRORS_BELOW * max(usual, noise)):
            expected = float(f"{np.exp(logs[-1] - miss[-1]):.2g}")
            message = (
                f"The last {'month' if counts.period == 'month' else 'week'} has {sums[-1]:.6g} "
                f"`{counts.count}`, where the trend led to expect about "
                f"{expected:g}. If it is still being reported, set `incomplete` to the number of "
                "such periods, or `completeness` to their shares in hand."
            )
            return [notice("last_period_low", message, counts.dates[-1:])]
    return []
