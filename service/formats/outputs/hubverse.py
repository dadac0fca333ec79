"""Quantile forecasts as a hubverse model-output table."""

import numpy as np

from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.forecasting.scores import HUB_LEVELS
from service.forecasting.settings import ForecastSettings
from service.formats.outputs.piece import Piece, lines, number_rows, text_cell
from service.formats.outputs.settings import WriteSettings
from service.formats.wording import listed
from service.notices import Notice, notice
from service.series import calendar

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
_TARGETS = {"cases": "case", "deaths": "death", "recovered": "recovered", "admissions": "hosp"}
_SATURDAY = 5


def adjust(asked: ForecastSettings, settings: WriteSettings) -> ForecastSettings:
    """Hubs take weeks that end on Saturday, of new counts unless the target says `cum`."""
    if asked.period not in (None, "week") or asked.week_ends not in (None, "saturday"):
        raise InputError(
            "invalid_request",
            "`format` hubverse holds weeks that end on Saturday. Leave `period` and `week_ends` "
            "out, or use `format` csv.",
        )
    words = (settings.hub_target or "").lower().split()
    named = "cumulative" if "cum" in words else "incident" if "inc" in words else None
    if named and asked.kind and named != asked.kind:
        raise InputError(
            "invalid_request",
            f"`hub_target` names {named} counts, but {asked.kind} ones were asked for.",
        )
    return asked.model_copy(update={"period": "week", "kind": asked.kind or named or "incident"})


def quantiles(forecast: Forecast, settings: WriteSettings) -> Piece:
    warnings = []
    to_saturday = (_SATURDAY - calendar.weekday(forecast.dates) + 3) % 7 - 3
    ends = forecast.dates + to_saturday
    if to_saturday.any():
        message = (
            "The data's weeks do not end on Saturday as a hub's do. Each was dated by the nearest "
            f"Saturday: the week to {forecast.dates[0]} as {ends[0]}."
        )
        warnings.append(notice("weeks_shifted", message))
    location = text_cell(settings.hub_location or forecast.name)
    if not location:
        message = "The series has no name, so `location` is empty. Set `hub_location`."
        warnings.append(notice("unnamed_location", message))
    kind = "inc" if forecast.kind == "incident" else "cum"
    target = text_cell(settings.hub_target or f"wk {kind} {_TARGETS[forecast.target]}")
    reference = np.datetime64(settings.reference_date or ends[0])
    horizons = ((ends - reference).astype(np.int64) // 7).tolist()
    rows = number_rows(forecast.quantiles(HUB_LEVELS))
    leads = [f"{reference},{target},{h},{end}" for h, end in zip(horizons, ends, strict=True)]
    text = lines(
        (lead, location, "quantile", level, value)
        for lead, row in zip(leads, rows, strict=True)
        for level, value in zip(HUB_LEVELS, row.split(","), strict=True)
    )
    return Piece(text, HEADER, warnings)


def doubt_reference_dates(pieces: list[str]) -> list[Notice]:
    if len(dates := sorted({piece.partition(",")[0] for piece in pieces})) == 1:
        return []
    message = (
        f"The series end in different weeks, which gives the reference dates {listed(dates)}. A "
        "hub takes one in a file: set `reference_date`."
    )
    return [notice("several_reference_dates", message)]
