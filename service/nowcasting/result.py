"""One place's nowcast as it is reported."""

from dataclasses import dataclass
from functools import cached_property
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Dates, Floats
from service.errors import InputError
from service.inference.quantiles import NowcastPoint, nowcast_points
from service.notices import Notice, distinct
from service.nowcasting.completion import Completion, latest_report
from service.nowcasting.nowcast import Nowcast, Summed
from service.nowcasting.settings import NowcastSettings
from service.nowcasting.stated_shares import new_counts
from service.series import STOCK, Count, Period, Series, Unit, calendar
from service.series.tags import Tags


class Share(TypedDict):
    """The share of the final count that is usually in hand `delay` periods after the first."""

    delay: int
    share: float


class NowcastReply(TypedDict):
    """`points` hold new counts, summed over the `window` periods up to each date."""

    name: str
    label: NotRequired[str]
    tags: NotRequired[Tags]
    sum_of: NotRequired[int]
    unit: NotRequired[Unit]
    target: Count
    period: Period
    as_of: str
    window: int
    level: float
    points: list[NowcastPoint]
    completeness: list[Share]
    warnings: list[Notice]


class Particulars(TypedDict, total=False):
    label: str
    tags: Tags
    sum_of: int
    unit: Unit


def particulars(series: Series, sum_of: int) -> Particulars:
    """What a reply says of its series only where it applies."""
    found = Particulars()
    if series.label:
        found["label"] = series.label
    if series.tags:
        found["tags"] = series.tags
    if sum_of:
        found["sum_of"] = sum_of
    if series.unit != "count":
        found["unit"] = series.unit
    return found


def target_of(series: Series, target: Count | None) -> Count:
    given = list(series.counts)
    if (target := target or given[0]) not in given:
        raise InputError(
            "missing_count", f"The series has no `{target}`. Set `target` to {' or '.join(given)}."
        )
    return target


@dataclass(frozen=True, repr=False)
class Completed:
    series: Series
    target: Count
    nowcast: Nowcast | Summed | None
    """None where there was too little to learn from."""
    settings: NowcastSettings
    warnings: list[Notice]
    sum_of: int = 0

    @classmethod
    def of(cls, one: Completion, settings: NowcastSettings) -> "Completed":
        series, target = one.sent, target_of(one.sent, settings.target)
        if series.revisions is None and not one.nowcasts:
            raise InputError(
                "no_report_dates",
                "A nowcast needs to know when counts were reported. Send `reported` or `version` "
                "with the series, or a table with both dates; or else set `completeness` or "
                "`incomplete`.",
            )
        if settings.window > 1 and (series.unit != "count" or target == STOCK):
            what = f"`{STOCK}`" if target == STOCK else f"A {series.unit}"
            raise InputError("invalid_request", f"{what} is not added up over a `window`.")
        warnings = distinct([*series.notices, *series.doubt_withdrawals(), *one.notices])
        return cls(series, target, one.nowcasts.get(target), settings, warnings)

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def tags(self) -> Tags:
        return self.series.tags

    @property
    def period(self) -> Period:
        past = self.series.revisions
        return past.period if past else calendar.infer_period(self.series.dates)

    @cached_property
    def dates(self) -> Dates:
        if self.nowcast is None:
            return self.series.dates[-1 - (self.settings.max_delay or 0) :]
        return self.nowcast.dates[
            self.nowcast.dates >= calendar.period_starts(self.series.dates[:1], self.period)
        ]

    @cached_property
    def history(self) -> tuple[Dates, Floats]:
        """Every period's new count as it stands, summed over the window."""
        sent = self.series.dates
        dates, places = calendar.lay_out(
            np.append(
                sent,
                self.dates[
                    self.dates > sent[-1] + 3 * (self.period != "day") * np.timedelta64(1, "D")
                ],
            ),
            self.period,
        )
        new = np.zeros(len(dates))
        new[places[: len(sent)]] = np.nan_to_num(new_counts(self.series, self.target))
        inside = dates <= self.dates[-1]
        return dates[inside], self._summed(new[None, inside])[0]

    @property
    def known(self) -> Floats:
        dates, sums = self.history
        return sums[np.minimum(np.searchsorted(dates, self.dates), len(dates) - 1)]

    @property
    def paths(self) -> Floats:
        """Paths × periods: joint draws of the final counts."""
        if self.nowcast is None:
            return self.known[None, :]
        coming = self.nowcast.paths(self.settings.seed) - self.nowcast.known
        return self.known + self._summed(coming)[:, -len(self.dates) :]

    def to_dict(self) -> NowcastReply:
        asked, shares = self.settings, self.nowcast.completeness if self.nowcast else []
        reply = NowcastReply(
            name=self.name,
            target=self.target,
            period=self.period,
            as_of=self.nowcast.as_of if self.nowcast else str(latest_report([self.series], asked)),
            window=asked.window,
            level=asked.level,
            points=nowcast_points(self.dates, self.known, self.paths, asked.level, asked.quantiles),
            completeness=[Share(delay=delay, share=share) for delay, share in enumerate(shares)],
            warnings=self.warnings,
        )
        return {**reply, **particulars(self.series, self.sum_of)}

    def _summed(self, rows: Floats) -> Floats:
        if (window := self.settings.window) == 1:
            return rows
        sums = np.cumsum(rows, axis=1)
        sums[:, window:] -= sums[:, :-window].copy()
        return sums
