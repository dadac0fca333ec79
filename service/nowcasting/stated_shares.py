"""A nowcast with no report dates, from what the sender says about the last periods."""

import numpy as np

from service.arrays import DAY, Dates, Floats
from service.errors import InputError
from service.models.registry import MODELS
from service.nowcasting import learning, spread
from service.nowcasting.nowcast import Nowcast
from service.nowcasting.settings import LateSettings
from service.series import Count, Observations, Series

# Of a period that is only known not to be final, at least this much more is expected.
_LEAST_TO_COME = 0.05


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
        chances=spread.posterior()[0],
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
