"""Forecasts as a hubverse model-output table."""

import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from service.arrays import DAY, Dates, Floats
from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.forecasting.summaries import outlook
from service.formats.inputs.vocabulary import count_of, words
from service.formats.outputs import hub_tasks
from service.formats.outputs.hub_tasks import HubTask
from service.formats.outputs.piece import Piece, evenly, lines, number_rows, text_cell
from service.formats.outputs.settings import WriteSettings
from service.formats.outputs.tables import tag_cells
from service.formats.wording import listed, quoted
from service.inference.quantiles import path_quantiles
from service.models.base import PATHS
from service.notices import Notice, notice
from service.series import Series, calendar

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
_TARGETS = {"cases": "case", "deaths": "death", "admissions": "hosp"}
HowT = TypeVar("HowT", bound=WriteSettings)
_SATURDAY = 5
_USUAL_HORIZONS = range(-1, 4)
_PREFIX = re.compile(r"^(?:peak week|peak|wk) ")


def weekly_target(target: str) -> str:
    """The target whose data a peak target is about."""
    return _PREFIX.sub("wk ", target)


def adjust(asked: ForecastSettings, settings: WriteSettings) -> ForecastSettings:
    """Hubs take weeks that end on Saturday, of new counts unless the target says `cum`."""
    if asked.period not in (None, "week") or asked.week_ends not in (None, "saturday"):
        raise InputError(
            "invalid_request",
            "`format` hubverse holds weeks that end on Saturday. Leave `period` and `week_ends` "
            "out, or use `format` csv.",
        )
    target = settings.hub_target or ""
    said = target.lower().split()
    named = "cumulative" if "cum" in said else "incident" if "inc" in said else None
    if named and asked.kind and named != asked.kind:
        raise InputError(
            "invalid_request",
            f"`hub_target` names {named} counts, but {asked.kind} ones were asked for.",
        )
    changes: dict[str, object] = {"period": "week", "kind": asked.kind or named or "incident"}
    if settings.hub_tasks is not None:
        date = str(settings.reference_date) if settings.reference_date else None
        task = hub_tasks.read(settings.hub_tasks, target, date)
        _check_reference(task, date)
        if task.horizons and not asked.horizon:
            changes["horizon"] = min(max(max(task.horizons), 0) + 1, 105)
    if (settings.hub_peaks or "peak" in said) and not (asked.season_start or asked.season_end):
        changes |= _season(settings)
    return asked.model_copy(update=changes)


def with_round(settings: HowT, batch: Sequence[Series]) -> HowT:
    """A file for a hub has one reference date: the Saturday after the batch's last whole week."""
    if (
        settings.format != "hubverse"
        or settings.hub_tasks is None
        or settings.reference_date
        or not batch
    ):
        return settings
    latest = max(batch, key=lambda series: series.dates[-1])
    last = latest.dates[-1:]
    if calendar.infer_period(latest.dates) == "day":
        last = last - (calendar.weekday(last) - _SATURDAY) % 7 * DAY
    return settings.model_copy(update={"reference_date": (_on_saturdays(last)[0] + 7 * DAY).item()})


def rows(forecast: Forecast, settings: WriteSettings, tags: Sequence[str]) -> Piece:
    """Tags are further task ids, unless the hub's own tasks say which columns there are."""
    own = tag_cells(forecast.tags, tags if settings.hub_tasks is None else ())
    warnings: list[Notice] = []
    ends = _on_saturdays(forecast.dates)
    if (ends != forecast.dates).any():
        message = (
            "The data's weeks do not end on Saturday as a hub's do. Each was dated by the nearest "
            f"Saturday: the week to {forecast.dates[0]} as {ends[0]}."
        )
        warnings.append(notice("weeks_shifted", message))
    kind = "inc" if forecast.kind == "incident" else "cum"
    main = settings.hub_target or f"wk {kind} {_TARGETS.get(forecast.target, forecast.target)}"
    reference = np.datetime64(settings.reference_date or ends[0])
    text = ""
    for target in dict.fromkeys([main, *(_peak_targets(main) if settings.hub_peaks else ())]):
        task = hub_tasks.read(settings.hub_tasks, target, str(reference))
        _check_reference(task, str(reference))
        warnings += _check_subject(forecast, task)
        location = _location(forecast, settings, task, warnings)
        if "peak" in words(target):
            found = [("NA,NA", *row) for row in _peak(forecast, task)]
        else:
            found = _weeks(forecast, settings, task, reference, location, warnings)
        lead, place = (
            f"{reference},{text_cell(target)}",
            ",".join(map(text_cell, [location, *own.values()])),
        )
        text += lines((lead, when, place, *rest) for when, *rest in found)
    return Piece(
        text, HEADER.replace("location", ",".join(["location", *map(text_cell, own)])), warnings
    )


def doubt_reference_dates(pieces: list[str]) -> list[Notice]:
    if len(dates := sorted({piece.partition(",")[0] for piece in pieces})) == 1:
        return []
    message = (
        f"The series end in different weeks, which gives the reference dates {listed(dates)}. A "
        "hub takes one in a file: set `reference_date`."
    )
    return [notice("several_reference_dates", message)]


def _weeks(
    forecast: Forecast,
    settings: WriteSettings,
    task: HubTask,
    reference: np.datetime64,
    location: str,
    warnings: list[Notice],
) -> list[tuple[str, str, object, str]]:
    ends = _on_saturdays(forecast.dates)
    horizons = ((ends - reference).astype(np.int64) // 7).tolist()
    kept = [
        at
        for at, horizon in enumerate(horizons)
        if horizon in (task.horizons or horizons)
        and str(ends[at]) in (task.end_dates or [str(ends[at])])
    ]
    if not kept:
        raise InputError(
            "hub_horizons",
            f"The forecast has the horizons {horizons[0]} to {horizons[-1]}, of which the hub "
            "takes none. Check `reference_date` against the data's last week.",
        )
    warnings += _doubt_horizons(task, horizons, kept, reference)
    outputs: list[tuple[str, list[object], Floats]] = []
    if task.levels:
        outputs.append(("quantile", [*task.levels], forecast.quantiles(task.levels)))
    if count := _sample_count(task, settings):
        outputs.append(
            ("sample", _sample_ids(task, location, count), evenly(forecast.paths, count).T)
        )
    if not outputs:
        raise InputError(
            "unsupported_hub",
            f"The hub takes neither quantiles nor samples of {quoted(task.target)}. Set another "
            "`hub_target`.",
        )
    return [
        (f"{horizons[at]},{ends[at]}", output_type, one, value)
        for output_type, ids, values in outputs
        for at, row in zip(kept, _cells(values[kept], forecast, task), strict=True)
        for one, value in zip(ids, row.split(","), strict=True)
    ]


def _peak(forecast: Forecast, task: HubTask) -> list[tuple[str, object, str]]:
    season = outlook.season_paths(
        forecast.history, forecast.future, forecast.shifts, forecast.settings
    )
    if season is None:
        raise _no_season()
    dates, paths = season
    if "week" not in words(task.target):
        (row,) = _cells(
            path_quantiles(paths.max(axis=1, keepdims=True), task.levels), forecast, task
        )
        return [("quantile", *pair) for pair in zip(task.levels, row.split(","), strict=True)]
    peaks = np.datetime_as_string(_on_saturdays(dates))[paths.argmax(axis=1)]
    weeks = task.categories or np.datetime_as_string(_on_saturdays(dates)).tolist()
    # Hubs score the logarithm, so a week that is still to come never gets a chance of zero.
    shares = np.array(
        [np.sum(peaks == week) + 0.5 * (week > str(forecast.history.dates[-1])) for week in weeks]
    )
    if not shares.any():
        raise _no_season()
    millionths = np.floor(1e6 * shares / shares.sum())
    millionths[shares.argmax()] += 1e6 - millionths.sum()
    return [
        ("pmf", text_cell(week), f"{n / 1e6:.6f}")
        for week, n in zip(weeks, millionths, strict=True)
    ]


def _cells(values: Floats, forecast: Forecast, task: HubTask) -> list[str]:
    whole = forecast.unit == "count" and not np.any(forecast.history.observed % 1 > 0)
    return number_rows(
        np.minimum(np.rint(values) if whole or task.units == "count" else values, task.highest)
    )


def _location(
    forecast: Forecast, settings: WriteSettings, task: HubTask, warnings: list[Notice]
) -> str:
    name = settings.hub_location or forecast.name
    if (location := task.location(name, forecast.label or "")) is None:
        raise InputError(
            "unknown_hub_location",
            f"The hub has no location {quoted(name)}. Its codes are "
            f"{listed(task.locations or [], 5)}; `hub_location` gives one to a single series.",
        )
    if not location:
        message = "The series has no name, so `location` is empty. Set `hub_location`."
        warnings.append(notice("unnamed_location", message))
    return location


def _check_subject(forecast: Forecast, task: HubTask) -> list[Notice]:
    """A target's name is no mere label: it says what the numbers are."""
    said = words(task.units) or words(task.target)
    unit = "proportion" if said & {"prop", "proportion"} else "rate" if "rate" in said else "count"
    if unit != forecast.unit and (unit != "count" or task.units == "count" or "hosp" in said):
        raise InputError(
            "hub_target_mismatch",
            f"`hub_target` is {quoted(task.target)}, a {unit}, but the series is a "
            f"{forecast.unit}. Send that target's own data, or set `unit` if the values are such.",
        )
    named = count_of(task.target)
    if named and forecast.target not in (named, "cases"):
        message = f"`hub_target` is {quoted(task.target)}, but `{forecast.target}` were forecast."
        return [notice("hub_target_mismatch", message)]
    return []


def _check_reference(task: HubTask, date: str | None) -> None:
    if date and task.reference_dates and date not in task.reference_dates:
        nearest = sorted(task.reference_dates, key=lambda other: other < date)[0]
        raise InputError(
            "unknown_hub_round",
            f"The hub has no round of {date}. Set `reference_date` to one that it has, such as "
            f"{nearest if nearest > date else task.reference_dates[-1]}.",
        )


def _doubt_horizons(
    task: HubTask, horizons: list[int], kept: list[int], reference: np.datetime64
) -> list[Notice]:
    doubts = []
    if task.horizons is None and not set(horizons) <= set(_USUAL_HORIZONS):
        message = (
            f"From the `reference_date` {reference}, the horizons run from {horizons[0]} to "
            f"{horizons[-1]}, where most hubs take -1 to 3. Check that date, or give `hub_tasks`."
        )
        doubts.append(notice("unusual_horizons", message))
    if dropped := [str(h) for at, h in enumerate(horizons) if at not in kept]:
        message = f"The horizons {', '.join(dropped)} were left out, as the hub does not take them."
        doubts.append(notice("horizons_left_out", message))
    if lacking := [str(h) for h in task.horizons or () if h > horizons[-1]]:
        message = (
            f"The hub also takes the horizons {', '.join(lacking)}. Raise `horizon` to reach them."
        )
        doubts.append(notice("horizons_lacking", message))
    return doubts


def _sample_count(task: HubTask, settings: WriteSettings) -> int:
    rules, count = task.samples, settings.hub_samples or 0
    if rules is None and count:
        raise InputError(
            "invalid_request",
            f"The hub takes no samples of {quoted(task.target)}. Leave `hub_samples` out.",
        )
    if not rules:
        return count
    least, most = rules["min_samples_per_task"], rules["max_samples_per_task"]
    count = count or (least if task.needs_samples or not task.levels else 0)
    if count and not least <= count <= min(most, PATHS):
        wanted = str(least) if least == most else f"{least} to {most}"
        raise InputError(
            "invalid_request", f"The hub takes {wanted} samples. Set `hub_samples` to that."
        )
    return count


def _sample_ids(task: HubTask, location: str, count: int) -> list[object]:
    """Rows with one id are one path: of one place, or of all, as the hub has it."""
    rules = task.samples or {}
    if "location" not in rules.get("compound_taskid_set", ["location"]):
        return [*range(1, count + 1)]
    if task.locations:
        first = task.locations.index(location) * count
        return [*range(first + 1, first + count + 1)]
    return [text_cell(f"{location}_{number}") for number in range(1, count + 1)]


def _peak_targets(target: str) -> tuple[str, str]:
    subject = _PREFIX.sub("", target)
    return f"peak {subject}", f"peak week {subject}"


def _season(settings: WriteSettings) -> dict[str, object]:
    """The weeks that the hub lets the peak fall in."""
    _, week_target = _peak_targets(settings.hub_target or "")
    try:
        weeks = np.array(hub_tasks.read(settings.hub_tasks, week_target).categories or [], "M8[D]")
        return {
            "season_start": (weeks.min() - 3 * DAY).item(),
            "season_end": (weeks.max() + 3 * DAY).item(),
        }
    except ValueError:
        raise _no_season() from None


def _no_season() -> InputError:
    return InputError(
        "invalid_request",
        "A peak needs its season. Set `season_start` and `season_end`, or give `hub_tasks` that "
        "list this season's weeks.",
    )


def _on_saturdays(dates: Dates) -> Dates:
    return dates + (_SATURDAY - calendar.weekday(dates) + 3) % 7 * DAY - 3 * DAY
