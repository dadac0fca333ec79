"""Samples for every place and period that CHAP asks for, however little a place has reported."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel, Field

from service import pacing
from service.arrays import DAY, Dates, Floats
from service.chap import frames
from service.chap.frames import Calendar, Frame
from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.formats.outputs.piece import evenly, number_rows
from service.formats.wording import grouped
from service.models.base import PATHS
from service.notices import Notice, notice
from service.operations import sizing
from service.operations.forecast import forecast
from service.series import PERIOD_DAYS, Series

_LONGEST_REACH_DAYS = 731
_SAME_SEASON_DAYS = 46
_MOST_VALUES, _FEWEST_SAMPLES = 10_000_000, 100
# The log sd by which a year with no recent reports may differ from the years that were seen.
_DRIFT = 0.5


class Options(BaseModel):
    """What a CHAP user can set. CHAP adds keys of its own, which are ignored."""

    samples: int = Field(PATHS, ge=1, le=PATHS, description="How many sample paths to give.")
    seed: int = Field(0, ge=0, lt=2**32, description="The same seed gives the same numbers.")


def predict(
    historic: Frame, future: Frame, options: Options, most_work: int
) -> tuple[dict[str, Any], list[Notice]]:
    """A frame with the rows of `future` and a column for each sample, and what was doubted."""
    calendar, asked = Calendar(), future.pick("time_period", "location")
    batch = frames.history(historic, calendar)
    if not batch:
        raise InputError("no_reports", "`historic` has no value of `disease_cases`.")
    size = min(options.samples, max(_MOST_VALUES // max(len(asked), 1), _FEWEST_SAMPLES))
    sizing.check_output(len(asked) * size)
    pacing.need("output", 40 * len(asked) * size)
    rows: dict[str, list[int]] = defaultdict(list)
    for at, (_, place) in enumerate(asked):
        rows[str(place)].append(at)
    dates = np.array([calendar.end(label) for label, _ in asked], "M8[D]")

    work = forecast([*batch], {"horizon": 1, "seed": options.seed, "gaps": "unreported"})
    work.pipeline = replace(work.pipeline, far=True)
    sizing.check_work(work.weigh(), most_work, "Send fewer places at a time.")
    samples, said = np.full((len(asked), size), np.nan), list[tuple[str, Notice]]()
    for _, result in pacing.paced(work):
        if (
            isinstance(result, Forecast)
            and result.period == calendar.period
            and (own := rows.get(result.name))
        ):
            samples[own] = _from_forecast(result, dates[own], size)
            said += [(result.name, warning) for warning in result.warnings]
    known, rng = {one.name: one for one in batch}, np.random.default_rng(options.seed)
    for place, own in rows.items():
        if unanswered := [at for at in own if np.isnan(samples[at, 0])]:
            models = [known[place]] if place in known else batch
            samples[unanswered] = _from_seasons(models, dates[unanswered], size, rng)
            message = "There are too few recent reports, so samples were drawn from earlier years."
            said.append((place, notice("drawn_from_seasons", message)))
    warnings = grouped(said, len(rows))
    if size < options.samples:
        message = (
            f"There are {size} samples for each of the {len(asked):,} rows, to keep the "
            "reply small."
        )
        warnings.append(notice("fewer_samples", message, severity="info"))
    # As text, since a Python number for each sample would take several times the memory.
    data = [
        orjson.Fragment(orjson.dumps(row)[:-1] + f",{number_rows(values[None])[0]}]".encode())
        for row, values in zip(pacing.paced(asked), samples, strict=True)
    ]
    columns = ["time_period", "location", *(f"sample_{n}" for n in range(size))]
    return {"columns": columns, "data": data}, warnings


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
    values = np.concatenate([one.counts["cases"] for one in models])
    past, values = past[~np.isnan(values)], np.maximum(values[~np.isnan(values)], 0)
    drift, found = np.exp(_DRIFT * rng.standard_normal(samples)), []
    for date in dates:
        apart = np.abs(((date - past) / DAY + 182.6) % 365.25 - 182.6)
        alike = values[apart <= max(_SAME_SEASON_DAYS, apart.min())]
        found.append(rng.poisson((rng.choice(alike, samples) + 0.1) * drift))
    return np.array(found, np.float64)
