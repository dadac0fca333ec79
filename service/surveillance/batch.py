"""The alerts of a family of series and of its sums, each period as it stood at the time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import DAY
from service.errors import EpicurveError, InputError
from service.notices import Notice, distinct, notice
from service.nowcasting import completion
from service.nowcasting.completion import Completion
from service.nowcasting.nowcast import Summed
from service.nowcasting.result import particulars, target_of
from service.nowcasting.stated_shares import new_counts
from service.pacing import paced
from service.series import PERIOD_DAYS, Count, Counts, Period, Series, Unit, calendar
from service.series.failures import Failure
from service.series.sums import adding, notices
from service.series.sums.families import Family, Slot, Sum
from service.series.table import tabulate
from service.series.tags import Tags
from service.surveillance import points
from service.surveillance.evidence import FEWEST_REPORTS, LONGEST_RUN
from service.surveillance.now import is_stale
from service.surveillance.points import AlertPoint, Late
from service.surveillance.settings import AlertSettings

_CELLS = 60_000
"""Rows times periods that are judged at once."""


class AlertReply(TypedDict):
    """`stale` says that the series ends long before the table does."""

    name: str
    label: NotRequired[str]
    tags: NotRequired[Tags]
    sum_of: NotRequired[int]
    unit: NotRequired[Unit]
    target: Count
    period: Period
    stale: bool
    points: list[AlertPoint]
    warnings: list[Notice]


@dataclass(frozen=True, repr=False)
class Judged:
    series: Series
    counts: Counts
    points: list[AlertPoint]
    warnings: list[Notice]
    sum_of: int = 0
    stale: bool = False

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def tags(self) -> Tags:
        return self.series.tags

    @property
    def is_new(self) -> bool:
        """Whether an outbreak begins among its points."""
        return not self.stale and any(point.get("new") for point in self.points)

    def to_dict(self) -> AlertReply:
        reply = AlertReply(
            name=self.name,
            target=self.counts.count,
            period=self.counts.period,
            stale=self.stale,
            points=self.points,
            warnings=self.warnings,
        )
        return {**reply, **particulars(self.series, self.sum_of)}


@dataclass(frozen=True)
class _Entry:
    slot: Slot
    series: Series | Failure
    late: Late = None
    sum_of: int = 0


def alerts_of(
    family: Family, settings: AlertSettings, today: np.datetime64, newest: np.datetime64
) -> dict[Slot, Judged | Failure]:
    """With dates of report, each earlier period is judged again as of the time when it was new."""
    found = _on_day(family, settings, today)
    revised = [
        one.revisions
        for one in family.members.values()
        if isinstance(one, Series) and one.revisions
    ]
    for back in paced(range(1, settings.last if revised else 0)):
        day = today - round(back * min(PERIOD_DAYS[past.period] for past in revised)) * DAY
        if day < min(past.days.min() for past in revised):
            break
        then = settings.model_copy(update={"as_of": day.item(), "last": settings.last - back})
        for slot, earlier in _on_day(family, then, day).items():
            if isinstance(own := found.get(slot), Judged) and isinstance(earlier, Judged):
                known = {point["date"]: point for point in earlier.points}
                own.points[:-1] = [known.get(point["date"], point) for point in own.points[:-1]]
    return {
        slot: replace(one, stale=is_stale(one.counts, newest)) if isinstance(one, Judged) else one
        for slot, one in found.items()
    }


def _on_day(
    family: Family, settings: AlertSettings, today: np.datetime64
) -> dict[Slot, Judged | Failure]:
    entries = list(_entries(family, settings, today))
    found: dict[Slot, Judged | Failure] = {}
    good: list[tuple[_Entry, Series, Count]] = []
    for entry in entries:
        try:
            if isinstance(entry.series, Failure):
                found[entry.slot] = entry.series
            else:
                good.append((entry, entry.series, target_of(entry.series, settings.target)))
        except EpicurveError as error:
            found[entry.slot] = Failure.of(entry.series, error)
    size = max(_CELLS // max((_width(series) for _, series, _ in good), default=1), 1)
    for start in paced(range(0, len(good), size)):
        some = good[start : start + size]
        tables, errors = tabulate([one[1:] for one in some], settings.gaps or "missing")
        found |= {some[at][0].slot: Failure.of(some[at][1], e) for at, e in errors.items()}
        for places, table in tables:
            late = [some[at][0].late for at in places]
            each = points.judged(table, late, settings.last, settings.false_alarms)
            for at, counts, own in zip(places, table.rows, each, strict=True):
                found[some[at][0].slot] = _result(*some[at][:2], counts, own)
    return found


def _width(series: Series) -> int:
    first, last = series.dates[[0, -1]]
    return int((last - first) / DAY / PERIOD_DAYS[calendar.infer_period(series.dates[-9:])]) + 60


def _result(
    entry: _Entry, series: Series, counts: Counts, own: list[AlertPoint]
) -> Judged | Failure:
    if not own and counts.points <= FEWEST_REPORTS + (counts.kind == "cumulative"):
        detail = f"An alert needs {FEWEST_REPORTS} new counts before the period that it judges."
        return Failure.of(series, InputError("too_few_points", detail))
    # A jump is what an alert is about, and it is judged as it was sent.
    said = [one for one in (*series.notices, *counts.notices) if one["code"] != "reporting_jump"]
    if entry.late:
        said.append(completion.describe(entry.late, counts.count))
    if not own or own[-1]["date"] != str(counts.dates[-1]):
        said.append(notice("not_judged", f"{counts.dates[-1]} has no usable new count to judge."))
    return Judged(series, counts, own, distinct(said), entry.sum_of)


def _entries(family: Family, settings: AlertSettings, today: np.datetime64) -> Iterator[_Entry]:
    """A sum that was sent is judged by its own reports."""
    family = family.each(partial(completion.known, late=settings))
    leaves, sums = family.structured(partial(target_of, target=settings.target))
    sent = [one.sent for one in sums if one.sent]
    completed = completion.complete([*(leaf.series for leaf in leaves), *sent], settings, today)
    made = [_completed(one, settings) for one in completed]
    for leaf, own in zip(leaves, made, strict=False):
        if leaf.slot:
            yield _Entry(leaf.slot, *own, leaf.sum_of)
    wholes = iter(made[len(leaves) :])
    for one in sums:
        whole, late = next(wholes) if one.sent else _added(one, made, settings)
        for heading in one.headings:
            named: Series | Failure
            if isinstance(whole, Failure):
                named = Failure.of(heading, whole.error)
            else:
                said = [n for n in heading.notices if n["code"] != "sum_of_parts"]
                named = heading.over(whole).replace(notices=whole.notices + said)
            yield _Entry(heading.slot, named, late, one.sum_of)


def _completed(one: Completion | Failure, settings: AlertSettings) -> tuple[Series | Failure, Late]:
    if isinstance(one, Failure):
        return one, None
    return one.completed(), one.nowcasts.get(settings.target or next(iter(one.sent.counts)))


def _added(
    one: Sum, made: Sequence[tuple[Series | Failure, Late]], settings: AlertSettings
) -> tuple[Series | Failure, Late]:
    own = [made[leaf] for leaf in one.leaves]
    parts = [(part, late) for part, late in own if isinstance(part, Series)]
    try:
        forms = [
            (target_of(p, settings.target), calendar.infer_period(p.dates), p.unit, p.kind)
            for p, _ in parts
        ]
        adding.check([part for part, _ in parts], forms)
        whole = adding.added([part for part, _ in parts], count := forms[0][0], whole=True)
    except EpicurveError as error:
        return Failure("", error), None
    absent = [part.name for part, _ in own if isinstance(part, Failure)]
    whole, dates = whole.replace(notices=notices.incomplete(absent)), whole.dates[-LONGEST_RUN:]
    everyone = 1 if whole.unit == "count" else sum(adding.weight(part) for part, _ in parts)
    coming, shifts = np.zeros(len(dates)), np.zeros((1, len(dates)))
    for part, late in parts:
        if late:
            onto = (late.dates[:, None] == dates) * adding.weight(part) / everyone
            coming, shifts = (
                coming + (late.final - late.known) @ onto,
                shifts + (late.paths() - late.final) @ onto,
            )
    if len(shifts) == 1:
        return whole, None
    final = np.nan_to_num(new_counts(whole, count)[-len(dates) :])
    return whole, Summed("", dates, final - coming, final, final + shifts, [])
