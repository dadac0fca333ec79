"""Samples for every place and period that CHAP asks for, however little a place has reported."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from service import pacing
from service.arrays import DAY, Dates, Floats
from service.chap import frames
from service.chap.frames import Calendar, Frame
from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.formats.outputs.piece import evenly
from service.models.base import PATHS
from service.operations import sizing
from service.operations.forecast import forecast
from service.series import PERIOD_DAYS, Series

_LONGEST_REACH_DAYS = 731
_SAME_SEASON_DAYS = 46
# The log sd by which a year with no recent reports may differ from the years that were seen.
_DRIFT = 0.5


class Options(BaseModel):
    """What a CHAP user can set. CHAP adds keys of its own, which are ignored."""

    samples: int = Field(PATHS, ge=1, le=PATHS, description="How many sample paths to give.")
    seed: int = Field(0, ge=0, lt=2**32, description="The same seed gives the same numbers.")


def predict(historic: Frame, future: Frame, options: Options, most_work: int) -> dict[str, Any]:
    """A frame with the rows of `future`, and a column for each sample."""
    calendar, asked = Calendar(), future.pick("time_period", "location")
    batch = frames.history(historic, calendar)
    if not batch:
        raise InputError("no_reports", "`historic` has no value of `disease_cases`.")
    sizing.check_output(4 * len(asked) * options.samples)  # Each becomes a Python number.
    pacing.need("output", 64 * len(asked) * options.samples)
    rows: dict[str, list[int]] = defaultdict(list)
    for at, (_, place) in enumerate(asked):
        rows[str(place)].append(at)
    dates = np.array([calendar.end(label) for label, _ in asked], "M8[D]")

    work = forecast([*batch], {"horizon": 1, "seed": options.seed})
    work.pipeline = replace(work.pipeline, far=True)
    sizing.check_work(work.weigh(), most_work, "Send fewer places at a time.")
    samples = np.full((len(asked), options.samples), np.nan)
    for _, result in pacing.paced(work):
        if (
            isinstance(result, Forecast)
            and result.period == calendar.period
            and (own := rows.get(result.name))
        ):
            samples[own] = _from_forecast(result, dates[own], options.samples)
    known, rng = {one.name: one for one in batch}, np.random.default_rng(options.seed)
    for place, own in rows.items():
        if unanswered := [at for at in own if np.isnan(samples[at, 0])]:
            models = [known[place]] if place in known else batch
            samples[unanswered] = _from_seasons(models, dates[unanswered], options.samples, rng)
    return {
        "columns": ["time_period", "location", *(f"sample_{n}" for n in range(options.samples))],
        "data": [
            [*row, *values] for row, values in zip(asked, samples.round(6).tolist(), strict=True)
        ],
    }


def _from_forecast(one: Forecast, dates: Dates, samples: int) -> Floats:
    """Dates × samples, with NaN for dates that a forecast from the last report does not reach."""
    days = (dates - one.history.dates[-1]) / DAY
    steps = np.rint(days / PERIOD_DAYS[one.period]).astype(np.int64)
    found = np.full((len(dates), samples), np.nan)
    if (reached := (steps > 0) & (days <= _LONGEST_REACH_DAYS)).any():
        paths = one.draw(int(steps[reached].max()))
        found[reached] = evenly(paths, samples)[:, steps[reached] - 1].T
    return found


def _from_seasons(
    models: list[Series], dates: Dates, samples: int, rng: np.random.Generator
) -> Floats:
    """Draws from what these series reported at the same time of year, with room for change."""
    past = np.concatenate([one.dates for one in models])
    values = np.maximum(np.nan_to_num(np.concatenate([one.counts["cases"] for one in models])), 0)
    drift, found = np.exp(_DRIFT * rng.standard_normal(samples)), []
    for date in dates:
        apart = np.abs(((date - past) / DAY + 182.6) % 365.25 - 182.6)
        alike = values[apart <= max(_SAME_SEASON_DAYS, apart.min())]
        found.append(rng.poisson((rng.choice(alike, samples) + 0.1) * drift))
    return np.array(found, np.float64)
