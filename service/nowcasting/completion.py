"""Series with their late counts filled in, which is what every model is fitted to."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from service.arrays import DAY, Floats, Mask
from service.errors import EpicurveError
from service.guard import numerical_guard
from service.notices import Notice, notice, rounded
from service.nowcasting import learning
from service.nowcasting.nowcast import Nowcast, Summed
from service.nowcasting.settings import LateSettings
from service.nowcasting.stated_shares import stated
from service.series import Count, Series, calendar
from service.series.failures import Failure


@dataclass(frozen=True)
class Completion:
    sent: Series
    """As it stood on the day."""
    nowcasts: dict[Count, Nowcast] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def completed(self) -> Series:
        series = self.sent
        if self.notices:
            series = series.replace(notices=series.notices + self.notices)
        if not self.nowcasts:
            return series
        past = series.revisions
        period = past.period if past else calendar.infer_period(series.dates)
        # The nowcast's dates stand in for any that slipped by a day, and add those still absent.
        slip = 3 * DAY * (period != "day")
        late = np.unique(np.concatenate([one.dates for one in self.nowcasts.values()]))
        if not len(late := late[late >= series.dates[0] - slip]):
            return series
        steps = np.arange(1, max((late[0] - series.dates[-1]) // DAY, 0) + 1)
        between = calendar.shift(series.dates[-1], period, steps, series.dates)
        earlier = np.append(series.dates, between)
        dates = np.append(earlier[earlier < late[0] - slip], late)
        # A period that has not ended is left to the forecast.
        places = np.searchsorted(dates, series.dates - slip)
        ended, counts = places < len(dates), {}
        for count, sent in series.counts.items():
            values = np.full(len(dates), 0 if past and past.form == "reported" else np.nan, float)
            values[places[ended]] = sent[ended]
            if nowcast := self.nowcasts.get(count):
                values = _filled(values, np.isin(dates, nowcast.dates), nowcast, series)
            counts[count] = values
        # Indicators may run on past the last period that is completed.
        later = series.dates[~ended & bool(series.indicators)]
        counts = {c: np.append(own, np.full(len(later), np.nan)) for c, own in counts.items()}
        return series.replace(dates=np.append(dates, later), counts=counts, revisions=None)


def complete(
    batch: Sequence[Series | Failure], late: LateSettings, today: np.datetime64
) -> list[Completion | Failure]:
    """Of series as they were `known`. Those with revisions learn their delays together.

    A share that is stated overrules them.
    """
    found = [one if isinstance(one, Failure) else Completion(one) for one in batch]
    groups: dict[tuple[Count, str, bool], list[Completion]] = defaultdict(list)
    for one in found:
        if isinstance(one, Failure) or late.max_delay == 0:
            continue
        if (past := one.sent.revisions) and late.completeness is None and late.incomplete is None:
            for count in one.sent.counts:
                groups[count, past.period, one.sent.unit == "count"].append(one)
    for (count, *_), group in groups.items():
        with numerical_guard("the nowcast"):
            learned = learning.learn([one.sent for one in group], count, today, late.max_delay)
        for one, (nowcast, notices) in zip(group, learned, strict=True):
            one.nowcasts.update({count: nowcast} if nowcast else {})
            one.notices.extend(notices)
    return [_as_stated(one, late) for one in found]


def latest_report(batch: Sequence[Series | Failure], late: LateSettings) -> np.datetime64:
    days = [o.revisions.days.max() for o in batch if isinstance(o, Series) and o.revisions]
    return np.datetime64(late.as_of or max(days, default="NaT"), "D")


def latest_date(batch: Sequence[Series | Failure], *bounds: dt.date | None) -> np.datetime64:
    """The last date that any series has, but none after these."""
    last = max((one.dates[-1] for one in batch if isinstance(one, Series)), default="NaT")
    return min(np.datetime64(day, "D") for day in (last, *filter(None, bounds)))


def known(series: Series | Failure, late: LateSettings) -> Series | Failure:
    """As it stood on the day."""
    if isinstance(series, Failure) or not late.as_of:
        return series
    try:
        return series.as_of(late.as_of)
    except EpicurveError as error:
        return Failure.of(series, error)


def _filled(values: Floats, late: Mask, nowcast: Nowcast, series: Series) -> Floats:
    """A gap amid the reports stays a gap, but periods after the last report are filled."""
    sizes = slice(len(nowcast.dates) - int(late.sum()), None)
    final, in_hand = nowcast.final[sizes], nowcast.known[sizes]
    awaited = np.cumprod(np.isnan(values)[::-1])[::-1] > 0
    if series.kind == "incident":
        values[late] = np.where(np.isnan(values) & ~awaited, np.nan, 1)[late] * final
    elif not awaited.all():
        values[awaited & late] = values[~awaited][-1]
        values[late] += np.cumsum(final - in_hand)
    return values


def _as_stated(one: Completion | Failure, late: LateSettings) -> Completion | Failure:
    if isinstance(one, Failure) or one.nowcasts:
        return one
    series = one.sent
    flagged = (
        series.incomplete if late.incomplete is None and late.max_delay != 0 else late.incomplete
    )
    if not (periods := len(late.completeness or ()) or flagged):
        return one
    try:
        with numerical_guard("the nowcast"):
            found = {count: stated(series, count, periods, late) for count in series.counts}
    except EpicurveError as error:
        return Failure.of(series, error)
    return Completion(series, {count: one for count, one in found.items() if one})


def describe(nowcast: Nowcast | Summed, count: Count) -> Notice:
    in_hand, coming = nowcast.known.sum(), (nowcast.final - nowcast.known).sum()
    message = (
        f"Reports of `{count}` from {nowcast.dates[0]} on are still arriving. To the "
        f"{rounded(in_hand)} in hand, {rounded(coming)} were added, and the band allows for that "
        "being wrong."
    )
    return notice("counts_completed", message, severity="info")
