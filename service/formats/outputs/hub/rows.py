"""One forecast as rows of a hubverse model-output table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import DAY, Dates, Floats
from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.forecasting.summaries import outlook
from service.formats.dimensions import without
from service.formats.inputs.vocabulary import count_of, words
from service.formats.outputs.hub import categories, rounds, targets, tasks
from service.formats.outputs.hub.tasks import HubTask
from service.formats.outputs.piece import Piece, evenly, lines, number_rows, text_cell
from service.formats.outputs.settings import WriteSettings
from service.formats.outputs.tables import tag_cells
from service.formats.wording import listed, quoted
from service.inference.quantiles import path_quantiles
from service.models.base import PATHS
from service.notices import Notice, distinct, notice
from service.nowcasting.revisions import revised
from service.series.sums.settings import USUALLY_APART

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
_TARGETS = {"cases": "case", "deaths": "death", "admissions": "hosp"}
_USUAL_HORIZONS = range(-1, 4)
_CLOSE = 0.8
"""A revision may yet make the peak of a week with this share of the highest."""
_UNDATED = "NA,NA"
Row = tuple[str, str, object, str]
"""The horizon and its date, the type of output, its id and the value."""


def of(forecast: Forecast, settings: WriteSettings, tags: Sequence[str]) -> Piece:
    """Tags are further task ids, unless they name the target or the hub lists its columns."""
    warnings, ends = list[Notice](), rounds.on_saturdays(forecast.dates)
    if (ends != forecast.dates).any():
        message = (
            "The data's weeks do not end on Saturday as a hub's do. Each was dated by the nearest "
            f"Saturday: the week to {forecast.dates[0]} as {ends[0]}."
        )
        warnings.append(notice("weeks_shifted", message))
    kind = "inc" if forecast.kind == "incident" else "cum"
    named = settings.hub_targets or [f"wk {kind} {_TARGETS.get(forecast.target, forecast.target)}"]
    sources = targets.sources(settings) or named
    source = targets.source_of(forecast.data.series, forecast.target, sources)
    naming = USUALLY_APART if len(sources) > 1 else ()
    shown = [tag for tag in tags if tag not in naming and settings.hub_tasks is None]
    own = tag_cells(forecast.tags, shown)
    reference, text = np.datetime64(settings.reference_date or ends[0]), ""
    for target in targets.asked(settings, named):
        if targets.source(target) != source:
            continue
        task = tasks.read(settings.hub_tasks, target, str(reference))
        location = _location(forecast, settings, task, naming, warnings)
        rows = _Rows(forecast, settings, task, reference, location, sources.index(source), warnings)
        lead = f"{reference},{text_cell(target)}"
        place = ",".join(map(text_cell, [location, *own.values()]))
        text += lines((lead, when, place, *rest) for when, *rest in rows)
    header = HEADER.replace("location", ",".join(["location", *map(text_cell, own)]))
    return Piece(text, header, distinct(warnings))


@dataclass(frozen=True)
class _Rows:
    """Of one place and one target."""

    forecast: Forecast
    settings: WriteSettings
    task: HubTask
    reference: np.datetime64
    location: str
    rank: int
    """Of the target among those of the file."""
    warnings: list[Notice]

    def __iter__(self) -> Iterator[Row]:
        target = self.task.target
        self._check_subject()
        if targets.is_peak(target):
            return self._peak_week() if "week" in words(target) else self._peak_height()
        return self._changes() if targets.is_change(target) else self._weeks()

    def _weeks(self) -> Iterator[Row]:
        forecast, task, (horizons, kept) = self.forecast, self.task, self._horizons()
        count, paths = _sample_count(task, self.settings), forecast.paths[:, kept]
        if not (task.levels or count):
            raise InputError(
                "unsupported_hub",
                f"The hub takes neither quantiles nor samples of {quoted(task.target)}. Set "
                "another `hub_target`.",
            )
        quantiles = forecast.quantiles(task.levels)[kept] if task.levels else paths.T[:, :0]
        ahead = [horizons[at] for at in kept]
        reported = [h for h in task.horizons or () if h < min(horizons[0], 0)]
        for horizon in sorted(reported * (forecast.kind == "incident"), reverse=True):
            if (week := self._week(horizon)) is not None and self._is_taken(horizon):
                ahead, paths = [horizon, *ahead], np.hstack([week, paths])
                quantiles = np.vstack([path_quantiles(week, task.levels), quantiles])
        outputs: list[tuple[str, Sequence[object], Floats]] = []
        outputs += [("quantile", task.levels, quantiles)] if task.levels else []
        outputs += [("sample", self._sample_ids(count), evenly(paths, count).T)] if count else []
        for output_type, ids, values in outputs:
            for horizon, row in zip(ahead, self._cells(values), strict=True):
                for one, value in zip(ids, row.split(","), strict=True):
                    yield self._when(horizon), output_type, one, value

    def _changes(self) -> Iterator[Row]:
        """From the week before the reference date, path by path."""
        forecast, before = self.forecast, self._week(-1)
        if not forecast.per_100k or before is None:
            message = "The rate change was left out: it needs a `population` and the last week."
            self.warnings.append(notice("rate_change_left_out", message))
            return
        if set(self.task.categories or categories.CHANGES) != set(categories.CHANGES):
            detail = f"The categories of {quoted(self.task.target)} are not FluSight's five."
            raise InputError("unsupported_hub", detail)
        horizons, kept = self._horizons()
        for at in (at for at in kept if horizons[at] in categories.BOUNDS):
            change = forecast.paths[:, at] - before[:, 0]
            found = categories.of_change(change, forecast.per_100k, horizons[at])
            each = categories.chances(np.bincount(found, minlength=5).tolist(), [True] * 5)
            for name, chance in zip(categories.CHANGES, each, strict=True):
                yield self._when(horizons[at]), "pmf", name, chance

    def _peak_height(self) -> Iterator[Row]:
        one = self.forecast
        season = self._season(one.settings)
        heights = outlook.heights(one.history, *season, one.shifts)
        (row,) = self._cells(path_quantiles(heights, self.task.levels))
        for level, value in zip(self.task.levels, row.split(","), strict=True):
            yield _UNDATED, "quantile", level, value

    def _peak_week(self) -> Iterator[Row]:
        dates, paths = self._season(self.forecast.settings)
        own = np.datetime_as_string(rounds.on_saturdays(dates))
        peaks, weeks = own[paths.argmax(axis=1)].tolist(), self.task.categories or own.tolist()
        if not set(peaks) & set(weeks):
            message = (
                f"The hub lists the weeks from {weeks[0]}, which are another season's. The peak is "
                f"that of {own[0]} to {own[-1]}, and is valid only by the hub's tasks of that time."
            )
            self.warnings.append(notice("earlier_season", message))
            weeks = own.tolist()
        last, usual = str(self.forecast.history.dates[-1]), np.median(paths, axis=0)
        close = own[usual >= _CLOSE * usual.max()].tolist()
        possible = [week > last or week in close for week in weeks]
        each = categories.chances([*map(peaks.count, weeks)], possible)
        for week, chance in zip(weeks, each, strict=True):
            yield _UNDATED, "pmf", text_cell(week), chance

    def _season(self, asked: ForecastSettings) -> tuple[Dates, Floats]:
        one = self.forecast
        if (season := outlook.season_paths(one.history, one.future, one.shifts, asked)) is None:
            raise rounds.no_season()
        return season

    def _week(self, horizon: int) -> Floats | None:
        """Paths × 1: what a week's count will come to, also if it has been reported."""
        forecast, end = self.forecast, self.reference + 7 * horizon * DAY
        if (ahead := rounds.on_saturdays(forecast.dates) == end).any():
            return forecast.paths[:, ahead]
        if not forecast.history.dates[0] + 6 * DAY <= end < forecast.dates[0]:
            return None
        asked = forecast.settings.model_copy(update=rounds.around(end, end))
        dates, week = self._season(asked)
        dates, first = dates.repeat(len(week)), forecast.paths[:, 0]
        return revised(week[:, 0], dates, forecast.history, forecast.shifts, first)[:, None]

    def _when(self, horizon: int) -> str:
        return f"{horizon},{self.reference + 7 * horizon * DAY}"

    def _is_taken(self, horizon: int) -> bool:
        task, end = self.task, str(self.reference + 7 * horizon * DAY)
        return horizon in (task.horizons or [horizon]) and end in (task.end_dates or [end])

    def _horizons(self) -> tuple[list[int], list[int]]:
        """Those of the forecast, and the positions of the ones that the hub takes."""
        ends = rounds.on_saturdays(self.forecast.dates)
        horizons = ((ends - self.reference).astype(np.int64) // 7).tolist()
        if not (kept := [at for at, horizon in enumerate(horizons) if self._is_taken(horizon)]):
            raise InputError(
                "hub_horizons",
                f"The forecast has the horizons {horizons[0]} to {horizons[-1]}, of which the hub "
                "takes none. Check `reference_date` against the data's last week.",
            )
        self.warnings.extend(_doubt_horizons(self.task, horizons, kept, self.reference))
        return horizons, kept

    def _cells(self, values: Floats) -> list[str]:
        one, task = self.forecast, self.task
        whole = task.units == "count" or one.history.whole
        return number_rows(np.minimum(np.rint(values) if whole else values, task.highest))

    def _sample_ids(self, count: int) -> list[object]:
        """Rows with one id are one path of one target, in one place or in all, as the hub says."""
        task, first = self.task, self.rank * PATHS + 1
        if "location" not in (task.samples or {}).get("compound_taskid_set", ["location"]):
            return [*range(first, first + count)]
        if task.locations:
            first = self.rank * PATHS * tasks.most_locations(self.settings.hub_tasks) + 1
            first += task.locations.index(self.location) * count
            return [*range(first, first + count)]
        return [text_cell(f"{self.location}_{number}") for number in range(first, first + count)]

    def _check_subject(self) -> None:
        """A target's name is no mere label: it says what the numbers are."""
        forecast, task = self.forecast, self.task
        said = targets.source(task.target) if targets.is_change(task.target) else task.units
        unit = targets.unit_of(said := said or task.target)
        if unit != forecast.unit and (unit != "count" or words(said) & {"count", "hosp"}):
            raise InputError(
                "hub_target_mismatch",
                f"`hub_target` is {quoted(task.target)}, a {unit}, but the series is a "
                f"{forecast.unit}. Send that target's own data, or set `unit` if the values are "
                "such.",
            )
        named = count_of(targets.source(task.target))
        if unit != forecast.unit:
            message = f"The values of {quoted(task.target)} are a {forecast.unit}, and no counts."
            self.warnings.append(notice("hub_target_mismatch", message))
        elif named and forecast.target not in (named, "cases"):
            message = (
                f"`hub_target` is {quoted(task.target)}, but `{forecast.target}` were forecast."
            )
            self.warnings.append(notice("hub_target_mismatch", message))


def _location(
    forecast: Forecast,
    settings: WriteSettings,
    task: HubTask,
    naming: Sequence[str],
    warnings: list[Notice],
) -> str:
    name, label = (
        without(one or "", forecast.tags, naming) for one in (forecast.name, forecast.label)
    )
    name = settings.hub_location or name
    if (location := task.location(name, label)) is None:
        raise InputError(
            "unknown_hub_location",
            f"The hub has no location {quoted(name)}. Its codes are "
            f"{listed(task.locations or [], 5)}; `hub_location` gives one to a single series.",
        )
    if not location:
        message = "The series has no name, so `location` is empty. Set `hub_location`."
        warnings.append(notice("unnamed_location", message))
    return location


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
