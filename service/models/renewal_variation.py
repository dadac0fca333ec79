"""A scenario of the renewal equation: R_t takes another value after some date."""

import numpy as np

from service.arrays import DAY, Floats
from service.inference.intervals import bounds
from service.inference.results import Band
from service.models.levers import FROM, Changes, Variation, day_of
from service.models.renewal_equation import Course


def vary(
    course: Course,
    rt: Floats,
    estimated: Band,
    dispersion: float,
    changes: Changes,
    level: float,
    steps: int,
    rng: np.random.Generator,
) -> Variation:
    """`rt` holds the value of each of the forecast's paths, and `estimated` those of the past."""
    counts, to = course.counts, float(str(changes["Rt"]))
    after = int(day_of(changes, FROM, counts.dates) if FROM in changes else counts.days[-1])
    acts_after = counts.dates[0] + after * DAY
    dates = np.concatenate([counts.dates, counts.future_dates(steps)])

    # The course counts days from the start of the first period, and a date names a period's end.
    day, known = after + course.step - 1, len(course.daily)
    future = np.arange(known, known + steps * course.step)[:, None]
    past = course.rewrite(to, day)
    changed = course.renew(np.where(future > day, to, rt), steps, past).T

    # All that follows is in proportion to those infectious at the change, whom the reports of the
    # week before it show only roughly.
    week = course.daily[: day + 1][-7:].sum()
    variance = 1 / (week + 1) + dispersion / counts.block
    doubt = rng.gamma(1 / variance, variance, (len(rt), 1))
    rewritten = counts.days > after
    new = np.where(rewritten, course.per_period(past[-known:]), counts.new)
    doubted = changed * np.where(dates[-steps:] > acts_after, doubt, 1)
    curve = np.hstack([new * np.where(rewritten, _band(doubt, level), 1), _band(doubted, level)])
    if counts.kind == "cumulative":
        curve = counts.total[0] + np.cumsum(curve * (dates > dates[0]), axis=1)

    held = np.tile(_band(rt[:, None], level), steps)
    rts = np.hstack([[estimated.estimate, estimated.lower, estimated.upper], held])
    rt_dates = dates[-rts.shape[1] :]
    return Variation(
        acts_after=acts_after,
        derived={},
        differences={},
        curve=Band(dates, *curve),
        curves={"Rt": Band(rt_dates, *np.where(rt_dates > acts_after, to, rts))},
        fitted=course.renew(rt, steps).T,
        changed=doubted if rewritten.any() else changed,
        dispersion=dispersion,
        shifts=doubt * new[rewritten] - counts.new[rewritten],
    )


def _band(draws: Floats, level: float) -> Floats:
    return bounds(np.vstack([np.median(draws, axis=0), draws]), level)
