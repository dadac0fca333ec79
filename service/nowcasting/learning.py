"""Nowcasts of several places that have one period and one count, from their revisions."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.arrays import Array
from service.limits import MAX_VALUE
from service.notices import Notice, name_dates, notice
from service.nowcasting import delays, spread, triangle
from service.nowcasting.delays import Pool
from service.nowcasting.levels import levels
from service.nowcasting.nowcast import Nowcast
from service.nowcasting.triangle import Triangles
from service.pacing import paced
from service.series import Count, Period, Series

_NEGLIGIBLE = 0.01
_FEWEST_RELEASES, _ENOUGH_RELEASES = 3, 8
_RATE_SIZE = 1000


def learn(
    batch: Sequence[Series], count: Count, as_of: np.datetime64, max_delay: int | None
) -> list[tuple[Nowcast | None, list[Notice]]]:
    """None where there is too little to learn from. Each series must have revisions."""
    pasts = [series.revisions for series in batch if series.revisions]
    period = pasts[0].period
    releases = np.unique(np.concatenate([np.unique(past.days) for past in pasts]))
    days, cycle = triangle.snapshots(releases, period, as_of), 7 if period == "day" else 1
    if releases[-1] < days[len(days) // 2]:
        return _as_of_last(batch, count, releases[-1], as_of, max_delay)
    if (useful := len(np.unique(np.searchsorted(days, releases)))) < _FEWEST_RELEASES:
        message = (
            f"`{count}` has reports from only {useful} recent {period}s, and it takes "
            f"{_FEWEST_RELEASES} to learn the delay. The counts were used as they stand. If the "
            "last ones are not final, set `completeness` or `incomplete`."
        )
        return [(None, [notice("too_few_versions", message)]) for _ in batch]

    scales = [scale_of(series, count) for series in batch]
    ages = (max_delay or triangle.SETTLED[period]) + 1 + 3 * cycle
    wide = triangle.lay_out(batch, np.array(scales), count, days, as_of, ages)
    delay = max_delay or _delay(
        Pool.of([one.up_to(triangle.SETTLED[period]) for one in wide], cycle)
    )
    # A place that is a little behind keeps its last report, and so its place in the calendar.
    awaited = np.concatenate([one.awaited for one in wide])
    reach = int(awaited.max(initial=delay, where=awaited <= 2 * cycle))
    pool = Pool.of(narrow := [one.up_to(reach) for one in wide], cycle)
    if pool.skipped[-1] > 3 * cycle and releases[-1] < as_of:
        return _as_of_last(batch, count, releases[-1], as_of, max_delay)
    found = _estimate(wide, narrow, pool, str(as_of))
    doubts = _doubts(pool, useful, delay, period)
    return [_reported(one, doubts) for one in map(placed, found, batch, scales)]


def _reported(nowcast: Nowcast, doubts: list[Notice]) -> tuple[Nowcast | None, list[Notice]]:
    """Without the periods that no version has held. Those are for a forecast to tell."""
    if not (awaited := nowcast.awaited):
        return nowcast, doubts
    sent, absent = nowcast.dates[:-awaited], nowcast.dates[-awaited:]
    message = f"Nothing has been reported yet for {name_dates(absent)}."
    said = [one for one in doubts if one["code"] != "release_skipped"]
    said.append(notice("not_reported", message, absent, severity="info"))
    kept = nowcast.within(sent) if len(sent) else None
    return (kept and replace(kept, awaited=awaited)), said


def _as_of_last(
    batch: Sequence[Series],
    count: Count,
    last: np.datetime64,
    as_of: np.datetime64,
    max_delay: int | None,
) -> list[tuple[Nowcast | None, list[Notice]]]:
    message = (
        f"Nothing has been reported since {last}, long before `as_of`, {as_of}. The counts were "
        "taken as they stood on that day."
    )
    earlier = learn(batch, count, last, max_delay)
    return [(one, [notice("reports_stopped", message), *notes]) for one, notes in earlier]


def scale_of(series: Series, count: Count) -> float:
    if series.unit == "count":
        return 1.0
    return _RATE_SIZE / (float(np.nan_to_num(np.abs(series.counts[count][-26:])).mean()) or 1)


def placed(nowcast: Nowcast, series: Series, scale: float) -> Nowcast:
    """With the series' own random numbers, and back in its unit."""
    sizes = {n: getattr(nowcast, n) / scale for n in ("known", "coming", "leaving", "trend")}
    ceiling = 1.0 if series.unit == "proportion" else MAX_VALUE[series.unit]
    stream = zlib.crc32(series.name.encode(errors="replace"))
    return replace(nowcast, **sizes, stream=stream, scale=scale, ceiling=ceiling)


def _delay(pool: Pool) -> int:
    """The age after which next to nothing changes."""
    changing = (pool.plain + pool.leaving)[-pool.cycle :].mean(axis=0)
    return max(int(np.count_nonzero(np.cumsum(changing[:0:-1]) > _NEGLIGIBLE)), 1)


def _estimate(
    wide: list[Triangles], narrow: list[Triangles], pool: Pool, as_of: str
) -> list[Nowcast]:
    runs = [_today(whole, own, pool) for whole, own in paced(zip(wide, narrow, strict=True))]
    rows = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    seen = np.vstack([own.seen for own in narrow]).any(axis=0)
    chance, error = spread.freak(*rows.pop("newest").sum(axis=0)[:, seen])
    latest = np.arange(rows["dates"].shape[1])[::-1] < pool.cycle
    rows["chances"] = spread.posterior(rows["chances"])
    plain = {name: rows.pop(name).tolist() for name in ("awaited", "completeness")}
    plain["stays"] = spread.staying(rows.pop("record")).tolist()
    return [
        Nowcast(
            as_of=as_of,
            trend_error=np.where(latest, error, 0),
            by_trend=np.where(latest, chance, 0),
            waves=pool.waves,
            **{name: values[row] for name, values in (rows | plain).items()},
        )
        for row in range(len(rows["dates"]))
    ]


def _today(whole: Triangles, own: Triangles, pool: Pool) -> dict[str, Array]:
    """What each row's nowcast holds by itself, and what it adds to the evidence of all."""
    shares = delays.shares(own, pool)
    level = levels(whole, shares.complete, pool.cycle, shares.grain)
    known, complete, leaving, expected, doubt, trend = (
        values[:, -1, ::-1].copy()
        for values in (own.stood, shares.complete, shares.leaving, *vars(level).values())
    )
    chances, record = spread.evidence(own, pool, shares, level)
    return {
        "dates": own.dates[:, ::-1],
        "known": known,
        "coming": np.where(complete > 0, expected * (1 - complete), (expected - known).clip(0)),
        "leaving": expected * leaving,
        "doubt": doubt,
        "trend": trend,
        "awaited": own.awaited,
        "completeness": shares.curves[:, -1].mean(axis=1).round(4),
        "chances": chances,
        "record": record,
        "newest": np.stack([level.expected[..., 0], level.trend[..., 0]], axis=1),
    }


def _doubts(pool: Pool, releases: int, delay: int, period: Period) -> list[Notice]:
    doubts = []
    if pool.depth < delay or releases < _ENOUGH_RELEASES:
        message = (
            f"The delay was learned from only {releases} {period}s of reports, which show delays "
            f"of up to {pool.depth} {period}s. If longer ones are common, the nowcast is too low."
        )
        doubts.append(notice("short_report_history", message))
    if skipped := int(pool.skipped[-1]):
        message = (
            f"Little or nothing was reported in the last {skipped} {period}(s), as happens on "
            "holidays. The latest counts follow the trend, and were not taken for a fall."
        )
        doubts.append(notice("release_skipped", message))
    return doubts
