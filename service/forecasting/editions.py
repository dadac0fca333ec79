"""A forecast as one of a run: when it was issued, and what has changed since the one before."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NotRequired

from typing_extensions import TypedDict

from service.forecasting.scores import Record
from service.series.sums.settings import USUALLY_APART
from service.series.tags import Tags


class Changed(TypedDict):
    name: str
    label: NotRequired[str]
    tags: NotRequired[Tags]
    sum_of: NotRequired[int]


class Moved(Changed):
    before: str
    after: str


class Revised(Changed):
    """The sum of the values from `first` to `last` that both versions have, in each of them."""

    first: str
    last: str
    before: float
    after: float


class Changes(TypedDict):
    """Since the monitor's version of the date `since`. `direction` is that of `now`."""

    since: str
    new_alerts: list[Changed]
    ended_alerts: list[Changed]
    direction: list[Moved]
    intensity: list[Moved]
    revised: list[Revised]
    stopped: list[Changed]
    returned: list[Changed]


@dataclass(frozen=True)
class Edition:
    """What a report knows beyond its forecasts. Most of it only a monitor has."""

    issued: dt.date = field(default_factory=dt.date.today)
    apart: Sequence[str] = USUALLY_APART
    title: str | None = None
    record: Record | None = None
    changes: Changes | None = None
    warned: Mapping[str, Mapping[str, str]] | None = None
    """By name, the codes of the last issue's warnings, each with its latest date if it had any."""
    shapes: bytes | None = None
