"""What a backtest will do: its models, its one target, and its origins."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from service.arrays import DAY, Dates, Ints
from service.errors import EpicurveError, InputError
from service.forecasting import timeline
from service.forecasting.backtest.truth import Truth
from service.forecasting.settings import (
    REFERENCE,
    USUAL_ORIGINS,
    BacktestSettings,
    DataSettings,
    ForecastSettings,
    PathSettings,
)
from service.forecasting.task import Task
from service.notices import Notice, name_dates, notice
from service.nowcasting import triangle
from service.nowcasting.completion import Completion, complete, known, latest_report
from service.nowcasting.settings import LateSettings
from service.series import PERIOD_DAYS, Count, Period, Series
from service.series.failures import Failure
from service.series.sums import adding
from service.series.sums.families import Family, Slot, families, in_order
from service.series.sums.settings import SumSettings

T = TypeVar("T")
_FEWEST_ORIGINS = 3
_SETTLED = 0.03


class Unit(NamedTuple):
    """One model's forecasts of all the places from one origin."""

    model: str
    origin: str


@dataclass(frozen=True)
class Place:
    sent: Series
    truth: Truth
    warnings: list[Notice]
    sum_of: int = 0


@dataclass(frozen=True)
class Plan:
    listed: list[str]
    tasks: dict[str, Task]
    """Of the listed models and the reference."""
    places: list[Place | Failure]
    totals: list[Place | Failure]
    sums: SumSettings
    target: Count
    period: Period
    horizon: int
    forecast: ForecastSettings
    origins: list[str]
    warnings: list[Notice]
    late: LateSettings
    lag: np.timedelta64
    """How long after a period's end its forecast is made, going by today."""

    @cached_property
    def units(self) -> list[Unit]:
        return [Unit(model, origin) for origin in self.origins for model in self.tasks]

    @property
    def good(self) -> list[Place]:
        return [place for place in self.places if isinstance(place, Place)]

    @property
    def scored(self) -> list[Place]:
        return [*self.good, *(total for total in self.totals if isinstance(total, Place))]


def plan(batch: Sequence[Series | Failure], settings: BacktestSettings) -> Plan:
    """Raises `InputError` for wrong settings, or if no listed model can use any series."""
    listed = list(dict.fromkeys(settings.models))
    batch = [known(one, settings) for one in batch]
    tasks, today = _tasks(_first(batch, Series), listed, settings), latest_report(batch, settings)
    found = in_order(
        placed
        for family in families(batch, settings)
        for placed in _places(family, tasks[REFERENCE], settings, today)
    )
    places, totals = ([p for at, p in found if at.section == s] for s in ("series", "totals"))
    _first(places, Place)
    # The origins are those of the place that reports last, and of those the one that starts first.
    lead = max(
        (place for place in places if isinstance(place, Place)),
        key=lambda place: (place.truth.report_dates[-1], len(place.truth.report_dates)),
    )
    truth, counts = lead.truth, lead.truth.counts
    able = _able([tasks[name] for name in listed], lead.sent)
    asked = ForecastSettings(**settings.model_dump(include=set(PathSettings.model_fields)))
    line = timeline.plan(counts, asked)
    forecast = asked.model_copy(update={"period": line.period, "kind": "incident"})
    warnings = list(lead.warnings) if len(places) == 1 else []
    lag, on_record = _lateness(lead.sent, settings)
    if isinstance(settings.origins, list):
        origins = _given_origins(truth, settings.origins, warnings)
    else:
        needs = [task.model.minimum_points(task.options) for task in (*able, tasks[REFERENCE])]
        # Origins from before the first version are a last resort.
        hidden = int(np.searchsorted(truth.report_dates, on_record)) + 1
        needed = max(*needs, hidden if hidden < len(truth.report_dates) - 1 else 0)
        origins = _recent_origins(truth, forecast, needed, settings.origins, warnings)
    if len(early := origins[origins < on_record]):
        message = (
            f"No version tells what was known on {name_dates(early)}. The first one stands in, "
            "which flatters the scores if counts were revised."
        )
        warnings.append(notice("later_figures_used", message, early))
    dates, late = (
        np.datetime_as_string(origins).tolist(),
        LateSettings(max_delay=settings.max_delay),
    )
    return Plan(
        listed,
        tasks,
        places,
        totals,
        SumSettings(apart=settings.apart, totals=settings.totals),
        counts.count,
        line.period,
        len(line.dates),
        forecast,
        dates,
        warnings,
        late,
        lag,
    )


def _first(items: Sequence[T | Failure], kind: type[T]) -> T:
    for item in items:
        if isinstance(item, kind):
            return item
    failures = [item.error for item in items if isinstance(item, Failure)]
    raise failures[0] if failures else InputError("no_series", "Send at least one series.")


def _places(
    family: Family, task: Task, late: LateSettings, today: np.datetime64
) -> Iterator[tuple[Slot, Place | Failure]]:
    """A sum that was sent is scored on its own figures, and a total on those of its parts."""
    leaves, sums = family.structured(task.target)
    sent = [
        (h.slot, family.members[h.slot.at], one.sum_of)
        for one in sums
        for h in one.headings
        if h.slot.section == "series"
    ]
    rows = [(leaf.slot, leaf.series, leaf.sum_of) for leaf in leaves] + sent
    completed = complete([series for _, series, _ in rows], late, today)
    places = [_place(one, task, row[2]) for one, row in zip(completed, rows, strict=True)]
    yield from ((row[0], place) for row, place in zip(rows, places, strict=True) if row[0])
    by_slot = {row[0]: place for row, place in zip(rows, places, strict=True)}
    for one in sums:
        first = by_slot.get(one.headings[0].slot)
        parts = [first] if isinstance(first, Place) else [places[leaf] for leaf in one.leaves]
        for heading in (h for h in one.headings if h.slot.section == "totals"):
            try:
                series = heading.over(_added([p for p in parts if isinstance(p, Place)], task))
                yield heading.slot, _place(Completion(series), task, one.sum_of)
            except EpicurveError as error:
                yield heading.slot, Failure.of(heading, error)


def _added(parts: list[Place], task: Task) -> Series:
    finals, counts = [part.truth.series for part in parts], [part.truth.counts for part in parts]
    adding.check(finals, [(c.count, c.period, c.unit, c.kind) for c in counts])
    return adding.added(finals, counts[0].count, whole=True, absent_is_zero=task.gaps == "zero")


def _place(one: Completion | Failure, task: Task, sum_of: int) -> Place | Failure:
    """Periods that are still being reported are no truth to score against."""
    if isinstance(one, Failure):
        return one
    try:
        final = one.sent
        if nowcast := one.nowcasts.get(task.target(final)):
            unsettled = np.abs(nowcast.coming) > _SETTLED * np.maximum(
                nowcast.known, 1 / nowcast.scale
            )
            if (unsettled := unsettled | (nowcast.by_trend == 1)).any():
                final = final.between(end=nowcast.dates[unsettled.argmax()] - DAY)
        data = task.observe(final)
        return Place(one.sent, Truth(data), data.notices, sum_of)
    except EpicurveError as error:
        return Failure.of(one.sent, error)


def _lateness(series: Series, late: LateSettings) -> tuple[np.timedelta64, np.datetime64]:
    """The days from a period's date to its forecast, and the first origin that is on record."""
    if (past := series.revisions) is None:
        return 0 * DAY, series.dates[0]
    today = latest_report([series], late)
    lag = today - triangle.ended(series, past.period, today, 1)[0]
    return lag, past.days.min() - lag


def _tasks(series: Series, listed: list[str], settings: BacktestSettings) -> dict[str, Task]:
    """Scores compare only on one target with one reading of its gaps: the first model's."""
    names = list(dict.fromkeys([*listed, REFERENCE]))
    if stray := [name for name in settings.options if name not in names]:
        raise InputError(
            "invalid_request",
            f"`options` has {stray[0][:60]!r}, which is not in `models`. Put each model's options "
            f'under its name, as in {{"{listed[0][:60]}": {{…}}}}.',
        )
    chosen = DataSettings(
        **settings.model_dump(
            include=DataSettings.model_fields.keys() - LateSettings.model_fields.keys()
        )
    )
    first = Task.of(names[0], settings.options.get(names[0]), chosen)
    common = chosen.model_copy(update={"target": first.target(series), "gaps": first.gaps})
    return {name: Task.of(name, settings.options.get(name), common) for name in names}


def _able(tasks: list[Task], series: Series) -> list[Task]:
    able, errors = [], []
    for task in tasks:
        try:
            task.observe(series)
            able.append(task)
        except InputError as error:
            errors.append(error)
    if not able:
        raise errors[0]
    return able


def _given_origins(truth: Truth, given: list[dt.date], warnings: list[Notice]) -> Dates:
    reports, wanted = truth.report_dates, np.array(given, dtype="datetime64[D]")
    if len(outside := wanted[(wanted < reports[0]) | (wanted >= reports[-1])]):
        raise InputError(
            "invalid_origin",
            f"`origins` has {outside[0]}. An origin needs data up to it and after it, so it must "
            f"lie from {reports[0]} to {reports[-1] - DAY}.",
        )
    origins = reports[np.searchsorted(reports, wanted, side="right") - 1]
    if len(moved := np.unique(wanted[origins != wanted])):
        message = f"Origins without a report moved back to the last one: {name_dates(moved)}."
        warnings.append(notice("origins_moved", message, moved))
    return np.unique(origins)


def _recent_origins(
    truth: Truth, forecast: ForecastSettings, needed: int, count: int | None, warnings: list[Notice]
) -> Dates:
    """The latest origins whose whole horizon has been reported; later ones if those are too few."""
    counts = truth.counts
    rounds = _round_starts(truth, forecast)
    rounds = rounds[rounds >= needed - 1]
    if not len(rounds):
        raise InputError(
            "too_few_points",
            f"This backtest needs at least {needed} reported values of `{counts.count}` to fit and "
            f"one more {forecast.period} to score, and there are {counts.points} values. Send more "
            "data, or list only models that need less.",
        )
    line = timeline.plan(counts, forecast)
    reach = int(len(line.dates) * PERIOD_DAYS[line.period] / counts.step_days + 1e-9)
    whole = rounds[truth.report_places[rounds] + reach < len(counts.dates)]
    wanted = count or int(np.clip(len(whole), _FEWEST_ORIGINS, USUAL_ORIGINS))
    if count and count > len(rounds):
        message = f"`origins` asks for {count}, but the series allows only {len(rounds)}."
        warnings.append(notice("fewer_origins", message))
    if wanted >= len(whole):
        return truth.report_dates[rounds[:wanted]]
    # Spread out over at most the last two thirds: fits to the first few points say little.
    widest = 7 if forecast.period == "day" else 1
    stride = int(np.clip(2 * len(whole) // (3 * wanted), 1, widest))
    return truth.report_dates[whole[::-stride][:wanted][::-1]]


def _round_starts(truth: Truth, forecast: ForecastSettings) -> Ints:
    """Which reports can be origins: the last of each forecast period that has ended."""
    counts = truth.counts
    if forecast.period == counts.period:
        return np.arange(len(truth.report_dates) - 1)
    ends = timeline.period_ends(truth.report_dates, forecast)
    lasts = np.flatnonzero(ends[1:] > ends[:-1])
    starts: Ints = lasts[ends[lasts + 1] <= counts.dates[-1]]
    return starts
