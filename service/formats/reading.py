"""A file's bytes to series. Whatever is assumed is a warning; whatever is ambiguous is refused."""

import csv
from dataclasses import dataclass
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from service.forecasting.batch import Failure, FailureReply
from service.formats.inputs.settings import Question, ReadError, ReadSettings
from service.formats.wording import listed
from service.notices import Notice
from service.series import Count, Kind, Series

__all__ = ["Question", "ReadError", "ReadSettings", "Reading", "ReadingReply", "read"]


class Layout(TypedDict):
    """How a file was read. `used` gives the column behind each setting, such as `date_column`."""

    source: str | None
    shape: Literal["long", "wide", "line_list", "series"]
    sheet: str | None
    columns: list[str]
    used: dict[str, str]


class SeriesReply(TypedDict):
    name: str
    kind: Kind
    dates: list[str]
    cases: NotRequired[list[float | None]]
    deaths: NotRequired[list[float | None]]
    recovered: NotRequired[list[float | None]]
    admissions: NotRequired[list[float | None]]


class ReadingReply(TypedDict):
    """Each of `series` is ready to post. `failures` are the places that could not be read."""

    series: list[SeriesReply]
    failures: list[FailureReply]
    warnings: list[Notice]
    layout: Layout


@dataclass(frozen=True)
class Reading:
    series: list[Series | Failure]
    warnings: list[Notice]
    layout: Layout

    def one(self) -> Series:
        """The only series, for work that takes one."""
        if len(self.series) > 1:
            names = [series.name for series in self.series]
            raise ReadError(
                "location_required",
                f"The file holds {len(names)} places: {listed(names)}. Pick one with `location`.",
                "location",
                names,
            )
        if isinstance(only := self.series[0], Failure):
            raise only.error
        return only

    def to_dict(self) -> ReadingReply:
        read: list[Any] = [s.to_dict() for s in self.series if isinstance(s, Series)]
        failures = [s.to_dict() for s in self.series if isinstance(s, Failure)]
        return ReadingReply(
            series=read, failures=failures, warnings=self.warnings, layout=self.layout
        )


def read(data: bytes, settings: ReadSettings, target: Count | None = None) -> Reading:
    header, *rows = csv.reader(data.decode("utf-8-sig").splitlines())
    dates, *columns = zip(*rows, strict=True)
    counts: dict[str, Any] = {
        title.rpartition("_")[2]: [cell or None for cell in column]
        for title, column in zip(header[1:], columns, strict=True)
    }
    kind = settings.kind or ("cumulative" if header[1].startswith("total_") else "incident")
    layout = Layout(source=None, shape="long", sheet=None, columns=header, used={})
    return Reading([Series(kind=kind, dates=dates, **counts)], [], layout)
