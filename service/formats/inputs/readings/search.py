"""Each doubt has answers. They are tried, the likeliest first, until whole readings come out."""

import heapq
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from service.errors import EpicurveError
from service.formats.inputs.readings import offers
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import CLEAR, Asked, Option, ReadError
from service.notices import notice

Reader = Callable[[Asked], Reading]
_MOST_OFFERS, _MOST_ANSWERS = 12, 5
_SECOND_QUESTION = 0.05
_MOST_TRIALS, _FEWEST_TRIALS = 48, 3
_CELLS_FOR_A_QUESTION, _CELLS_FOR_RIVALS = 40_000_000, 4_000_000
"""How much is read in trials. A reply that succeeds must not wait long for its rivals."""


@dataclass(frozen=True)
class _Tried:
    cost: float
    asked: Asked
    reading: Reading


def best(read: Reader, asked: Asked, *, rivals: bool) -> Reading:
    """The reading that is clearly best, with its rivals. If none is, the refusal lists them."""
    try:
        reading = read(asked)
    except ReadError as error:
        tried = _search(read, asked, error.options, _CELLS_FOR_A_QUESTION // (error.cells + 1))
        if not tried or tried[0].cost > min([0, *(one.cost for one in tried[1:2])]) - CLEAR:
            error.readings.extend(offers.offer(one.reading, one.asked, asked) for one in tried)
            raise
        answered, reading = tried[0].asked, read(tried[0].asked)
        message = f"{error.detail} The file was read with `{offers.query(answered)}`."
        reading, asked = reading.warned(notice("reading_assumed", message)), answered
    trials = _CELLS_FOR_RIVALS // (reading.gist.cells + 1)
    tried = _search(read, asked, reading.gist.rivals * rivals, trials, reading)
    return replace(reading, readings=[offers.offer(one.reading, one.asked, asked) for one in tried])


def _search(
    read: Reader, asked: Asked, options: Iterable[Option], trials: int, used: Reading | None = None
) -> list[_Tried]:
    waiting: list[tuple[float, int, int, Asked]] = []
    queries, order = {offers.query(asked)}, count()

    def add(cost: float, depth: int, before: Asked, options: Iterable[Option]) -> None:
        for option in options if depth < _MOST_ANSWERS else ():
            if (query := offers.query(after := _answered(before, option.settings))) not in queries:
                queries.add(query)
                heapq.heappush(waiting, (cost + option.cost, next(order), depth + 1, after))

    add(0, 0, asked, options)
    found: dict[Hashable, _Tried] = {}
    for _ in range(int(np.clip(trials, _FEWEST_TRIALS, _MOST_TRIALS))):
        if not waiting or len(found) == _MOST_OFFERS:
            break
        cost, _, depth, own = heapq.heappop(waiting)
        try:
            reading = read(own.model_copy(update={"trial": True}))
        except EpicurveError as error:
            add(
                cost + _SECOND_QUESTION,
                depth,
                own,
                error.options if isinstance(error, ReadError) else (),
            )
            continue
        if (flaws := _flaws(reading)) is not None and not (used and _mark(reading) == _mark(used)):
            found.setdefault(_mark(reading), _Tried(cost + flaws, own, reading))
            add(
                cost + CLEAR,
                depth,
                own,
                () if used or cost < 0 or len(found) > 1 else reading.gist.rivals,
            )
    return sorted(found.values(), key=lambda one: one.cost)


def _answered(asked: Asked, settings: dict[str, Any]) -> Asked:
    """A list grows, and any other setting is replaced."""
    own = vars(asked)
    grown = {
        name: list(dict.fromkeys([*own[name], *value])) if isinstance(value, list) else value
        for name, value in settings.items()
    }
    checked = Asked.model_validate({k: v for k, v in grown.items() if not isinstance(v, list)})
    return asked.model_copy(update=grown | checked.model_dump(exclude_unset=True))


def _flaws(reading: Reading) -> float | None:
    """What its series have against it. None if most have a single date, as patients do."""
    values = [offers.main_values(series, reading) for series in reading.good]
    if len(values) > 1 and 2 * sum(np.isfinite(own).sum() > 1 for own in values) <= len(values):
        return None
    idle = not any(np.nansum(np.abs(own)) for own in values)
    unread = sum(one.error.code != "no_reports" for one in reading.failures)
    return CLEAR * idle + _SECOND_QUESTION * unread / len(reading.series)


def _mark(reading: Reading) -> Hashable:
    """The same for two readings that differ in their settings only."""
    first = reading.good[:3]
    values = (offers.main_values(one, reading).tobytes() + one.dates.tobytes() for one in first)
    return reading.gist.series, reading.gist.count, first[0].kind, first[0].name, *values
