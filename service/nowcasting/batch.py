"""The nowcasts of a family: its leaves learn their delays together, and sums add up their paths."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from service.errors import EpicurveError
from service.notices import Notice
from service.nowcasting.completion import Completion, complete, known
from service.nowcasting.nowcast import Summed, middle
from service.nowcasting.result import Completed, target_of
from service.nowcasting.settings import NowcastSettings
from service.pacing import paced
from service.series import Series, calendar
from service.series.failures import Failure
from service.series.sums import adding, notices
from service.series.sums.families import Family, Slot, Sum


def nowcast_family(
    family: Family, settings: NowcastSettings, today: np.datetime64
) -> Iterator[tuple[Slot, Completed | Failure]]:
    family = family.each(partial(known, late=settings))
    leaves, sums = family.structured(partial(target_of, target=settings.target))
    completed = complete([leaf.series for leaf in leaves], settings, today)
    results = [_result(one, settings) for one in paced(completed)]
    for leaf, result in zip(leaves, results, strict=True):
        if leaf.slot and isinstance(result, Completed):
            yield leaf.slot, replace(result, sum_of=leaf.sum_of)
        elif leaf.slot:
            yield leaf.slot, result
    for one in paced(sums):
        whole = _of_sum(one, [results[leaf] for leaf in one.leaves], settings, today)
        for heading in one.headings:
            if isinstance(whole, Failure):
                yield heading.slot, Failure.of(heading, whole.error)
                continue
            series, warnings = heading.over(whole.series), heading.notices + whole.warnings
            yield heading.slot, replace(whole, series=series, warnings=warnings, sum_of=one.sum_of)


def _result(one: Completion | Failure, settings: NowcastSettings) -> Completed | Failure:
    if isinstance(one, Failure):
        return one
    try:
        return Completed.of(one, settings)
    except EpicurveError as error:
        return Failure.of(one.sent, error)


def _of_sum(
    one: Sum, results: list[Completed | Failure], settings: NowcastSettings, today: np.datetime64
) -> Completed | Failure:
    parts = [part for part in results if isinstance(part, Completed)]
    absent = [part.title for part in results if isinstance(part, Failure)]
    forms = [(p.target, p.period, p.series.unit, p.series.kind) for p in parts]
    try:
        adding.check([part.series for part in parts], forms)
        if not (one.sent and absent):
            return _added(one.sent, parts, settings, notices.incomplete(absent))
    except EpicurveError as error:
        if not one.sent:
            return Failure("", error)
    alone = one.sent.replace(notices=[notices.alone()])
    return _result(complete([alone], settings, today)[0], settings)


def _added(
    sent: Series | None, parts: list[Completed], settings: NowcastSettings, doubts: list[Notice]
) -> Completed:
    first = parts[0]
    series = sent or adding.added([part.series for part in parts], first.target, whole=False)
    late = [(part, part.nowcast) for part in parts if part.nowcast]
    own = {w["code"]: w for part in parts for w in part.warnings if w not in part.series.notices}
    if not late:
        return Completed(series, first.target, None, settings, [*own.values(), *doubts])
    dates = np.unique(np.concatenate([nowcast.dates for _, nowcast in late]))
    dates = calendar.lay_out(dates, first.period)[0]
    everyone = sum(adding.weight(part.series) for part in parts) if series.unit != "count" else 1
    coming = np.zeros((len(late[0][1].paths(settings.seed)), len(dates)))
    for part, nowcast in paced(late):
        at = np.abs(dates - nowcast.dates[:, None]).argmin(axis=1)
        more = nowcast.paths(settings.seed) - nowcast.known
        coming[:, at] += adding.weight(part.series) / everyone * more
    # A sum is as complete as its parts are, each by its size.
    ages = max(len(nowcast.completeness) for _, nowcast in late)
    shares = [[*nowcast.completeness, *[1.0] * ages][:ages] for _, nowcast in late]
    sizes = [adding.weight(part.series) * np.abs(nowcast.known).sum() + 1 for part, nowcast in late]
    completeness = np.average(shares, axis=0, weights=sizes).round(4).tolist()
    as_of = max(nowcast.as_of for _, nowcast in late)
    summed = Summed(as_of, dates, np.zeros(len(dates)), middle(coming), coming, completeness)
    return Completed(series, first.target, summed, settings, [*own.values(), *doubts])
