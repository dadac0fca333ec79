"""What a hub's round implies for a request: its weeks, its horizon and its season."""

import datetime as dt
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from service.arrays import DAY, Dates
from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from service.formats.outputs.hub import targets, tasks
from service.formats.outputs.settings import WriteSettings
from service.formats.wording import listed, quoted
from service.notices import Notice, notice
from service.nowcasting.completion import latest_date
from service.series import Series, calendar
from service.series.failures import Failure

HowT = TypeVar("HowT", bound=WriteSettings)
_SATURDAY = 5
_YEAR = 365.25


def on_saturdays(dates: Dates) -> Dates:
    return dates + (_SATURDAY - calendar.weekday(dates) + 3) % 7 * DAY - 3 * DAY


def around(first: np.datetime64, last: np.datetime64) -> dict[str, object]:
    """The season of the weeks that end on these Saturdays, or on a day near them."""
    return {"season_start": (first - 3 * DAY).item(), "season_end": (last + 3 * DAY).item()}


def with_round(settings: HowT, batch: Sequence[Series | Failure]) -> HowT:
    """A file for a hub has one reference date: the Saturday after the batch's last whole week."""
    good = [one for one in batch if isinstance(one, Series)]
    if settings.format != "hubverse" or not good:
        return settings
    _check_data(settings, good)
    if settings.hub_tasks is None or settings.reference_date:
        return settings
    latest = max(good, key=lambda series: series.dates[-1])
    cut = latest_date(good, *(getattr(settings, name, None) for name in ("as_of", "end")))
    last = latest.dates[: max(int(np.sum(latest.dates <= cut)), 1)][-1:]
    if calendar.infer_period(latest.dates) == "day":
        last = last - (calendar.weekday(last) - _SATURDAY) % 7 * DAY
    return settings.model_copy(update={"reference_date": (on_saturdays(last)[0] + 7 * DAY).item()})


def adjust(asked: ForecastSettings, settings: WriteSettings) -> ForecastSettings:
    """Hubs take weeks that end on Saturday, of new counts unless the target says `cum`."""
    if asked.period not in (None, "week") or asked.week_ends not in (None, "saturday"):
        raise InputError(
            "invalid_request",
            "`format` hubverse holds weeks that end on Saturday. Leave `period` and `week_ends` "
            "out, or use `format` csv.",
        )
    every = targets.asked(settings, settings.hub_targets or [""])
    changes: dict[str, object] = {"period": "week", "kind": _kind(asked, every)}
    date = str(settings.reference_date) if settings.reference_date else None
    horizons = [
        h for one in every for h in tasks.read(settings.hub_tasks, one, date).horizons or ()
    ]
    if horizons and not asked.horizon:
        changes["horizon"] = min(max(*horizons, 0) + 1, 105)
    if (peaks := [*filter(targets.is_peak, every)]) and not (
        asked.season_start or asked.season_end
    ):
        changes |= _season(settings, targets.peak_week(peaks[0]), settings.reference_date)
    return asked.model_copy(update=changes)


def doubt_reference_dates(dates: set[str]) -> list[Notice]:
    if len(dates) <= 1:
        return []
    message = (
        f"The series end in different weeks, which gives the reference dates "
        f"{listed(sorted(dates))}. A hub takes one in a file: set `reference_date`."
    )
    return [notice("several_reference_dates", message)]


def no_season() -> InputError:
    return InputError(
        "invalid_request",
        "A peak needs its season. Set `season_start` and `season_end`, or give `hub_tasks` that "
        "list a season's weeks.",
    )


def _kind(asked: ForecastSettings, every: list[str]) -> str:
    said = {word for one in every for word in targets.source(one).lower().split()}
    named = [kind for kind, word in (("cumulative", "cum"), ("incident", "inc")) if word in said]
    if len(kinds := list(dict.fromkeys([*named, *filter(None, [asked.kind])]))) > 1:
        raise InputError(
            "invalid_request",
            f"`hub_target` names {kinds[0]} counts, but {kinds[1]} ones were asked for.",
        )
    return kinds[0] if kinds else "incident"


def _check_data(settings: WriteSettings, batch: list[Series]) -> None:
    """A target that is missing from a submission would not be noticed."""
    if len(sources := targets.sources(settings)) > 1:
        count = getattr(settings, "target", None)
        found = {targets.source_of(series, count, sources) for series in batch}
        if lacking := [one for one in sources if one not in found]:
            raise InputError(
                "hub_target_mismatch",
                f"There is no series for {quoted(lacking[0])}. Send its data too, or leave it out "
                "of `hub_target`.",
            )
    changes = settings.hub_rate_change or any(map(targets.is_change, settings.hub_targets))
    if changes and not any(series.population for series in batch):
        raise InputError(
            "invalid_request",
            "A rate change is per 100,000 people, and no series has a `population`. Give each one, "
            "or name its column with `population_column`.",
        )


def _season(settings: WriteSettings, target: str, reference: dt.date | None) -> dict[str, object]:
    """A hub lists only its latest season's weeks. A replayed round has those of its own year."""
    try:
        listed_weeks = tasks.read(
            settings.hub_tasks, target, str(reference) if reference else None
        ).categories
        weeks = np.array(listed_weeks or [], "M8[D]")
        first, last = weeks.min(), weeks.max()
    except ValueError:
        raise no_season() from None
    middle = first + (last - first) // 2
    years = round((np.datetime64(reference) - middle) / DAY / _YEAR) if reference else 0
    moved = round(years * _YEAR / 7) * 7 * DAY
    return around(first + moved, last + moved)
