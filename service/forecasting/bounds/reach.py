"""Warnings about forecasts that reach further than the evidence for them."""

from typing import Any

from service.forecasting.bounds.model_error import VALIDATED_DAYS
from service.forecasting.timeline import Timeline
from service.models.base import Model
from service.notices import Notice, notice
from service.series import Counts


def doubt_reach(counts: Counts, line: Timeline, model: Model[Any]) -> list[Notice]:
    validated_days = model.validated_days if model.includes_model_error else VALIDATED_DAYS
    reach, history = (round(n * counts.step_days) for n in (line.steps, len(counts.dates)))
    doubts = []
    if reach > history:
        message = (
            f"The forecast runs {reach} days ahead, to {line.dates[-1]}, from only {history} days "
            "of data. So far out, the median only shows what happens if nothing changes, and such "
            "forecasts have often been wrong several times over. Plan with the whole band."
        )
        doubts.append(notice("far_extrapolation", message))
    if validated_days is not None and reach > validated_days:
        message = (
            f"The forecast runs {reach} days ahead, but its accuracy was validated only up to "
            f"{validated_days / 7:g} weeks. The bands beyond that are extrapolated."
        )
        doubts.append(notice("beyond_validated_horizon", message))
    return doubts
