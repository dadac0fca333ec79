"""What was read from a file, and how."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from service.formats.dimensions import Dimensions, dimensions
from service.formats.inputs.settings import Offer, Option, ReadError
from service.formats.wording import grouped, listed
from service.notices import Notice
from service.series import Count, Kind, Series, Unit
from service.series.failures import Failure, FailureReply

Shape = Literal["long", "wide", "line_list", "series"]


class Layout(TypedDict):
    """How a file was read. `used` gives the column behind each setting, such as `date_column`."""

    source: str | None
    shape: Shape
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
    occupancy: NotRequired[list[float | None]]
    indicators: NotRequired[dict[str, list[float | None]]]
    threshold: NotRequired[float]
    label: NotRequired[str]
    tags: NotRequired[dict[str, str]]
    population: NotRequired[float]
    unit: NotRequired[Unit]
    incomplete: NotRequired[int]
    reported: NotRequired[list[str]]
    version: NotRequired[list[str]]


class ReadingReply(TypedDict):
    """Each of `series` is ready to post. `failures` are the places that could not be read."""

    series: list[SeriesReply]
    failures: list[FailureReply]
    warnings: list[Notice]
    layout: Layout
    dimensions: NotRequired[Dimensions]
    readings: NotRequired[list[Offer]]


@dataclass(frozen=True)
class Gist:
    """What it takes to describe a reading, and to look for others."""

    count: Count = "cases"
    measures: tuple[str, ...] = ()
    places: int = 0
    series: int = 0
    """Also those that a trial leaves out."""
    cells: int = 0
    rivals: tuple[Option, ...] = ()


@dataclass(frozen=True)
class Reading:
    series: list[Series | Failure]
    warnings: list[Notice] = field(default_factory=list)
    """About the file as a whole. Each series carries these in its `notices`, with its own."""
    layout: Layout = field(
        default_factory=lambda: Layout(source=None, shape="series", sheet=None, columns=[], used={})
    )
    readings: list[Offer] = field(default_factory=list)
    """Other ways to read the file that are nearly as likely, best first."""
    gist: Gist = Gist()

    @property
    def good(self) -> list[Series]:
        return [series for series in self.series if isinstance(series, Series)]

    @property
    def failures(self) -> list[Failure]:
        return [series for series in self.series if isinstance(series, Failure)]

    def usable(self) -> "Reading":
        """Itself, or the first place's error if no place could be read."""
        if not self.good:
            raise self.failures[0].error
        return self

    def warned(self, warning: Notice) -> "Reading":
        for series in self.good:
            series.notices.insert(0, warning)
        return replace(self, warnings=[warning, *self.warnings])

    def one(self) -> Series:
        """The only series, for work that takes one."""
        if len(self.series) > 1:
            names = [series.name for series in self.series]
            raise ReadError(
                "location_required",
                f"The file holds {len(names)} places: {listed(names)}. Pick one with `location`, "
                "or add them up by naming their column in `sum_over`.",
                "location",
                names,
            )
        return self.usable().good[0]

    def all_warnings(self) -> list[Notice]:
        """The file's warnings, then those of single places."""
        own = [
            (series.title, warning)
            for series in self.good
            for warning in (*series.notices, *series.doubt_withdrawals())
            if warning not in self.warnings
        ]
        return [*self.warnings, *grouped(own, len(self.series))]

    def to_dict(self, *, revisions: bool = False) -> ReadingReply:
        read: list[Any] = [series.to_dict(revisions=revisions) for series in self.good]
        failures = [failure.to_dict() for failure in self.failures]
        reply = ReadingReply(
            series=read, failures=failures, warnings=self.all_warnings(), layout=self.layout
        )
        tags = [series.tags for series in self.good]
        return reply | {"dimensions": dimensions(tags)} if any(tags) else reply
