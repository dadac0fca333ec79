"""What operations have in common: how named values become a request, and what a result can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import BaseModel

from service.formats.inputs import reading
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import Offer, ReadError, ReadSettings
from service.formats.inputs.table import Table
from service.formats.outputs import tables, writing
from service.formats.outputs.hub import targets
from service.formats.outputs.output import Output
from service.formats.outputs.settings import PlainSettings, WriteSettings
from service.formats.wording import quoted
from service.operations import footprint
from service.operations.requests import MonitorRequest, beside_table
from service.series import Series
from service.series.failures import Failure
from service.series.sums import families
from service.series.sums.settings import SumSettings
from service.validation import SettingsT, checked, parse, refuse_unknown

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

T = TypeVar("T")
ResultT_co = TypeVar("ResultT_co", bound="Result", covariant=True)
Batch = list[Series | Failure]
Data = bytes | Table | Batch
"""A file, a DataFrame's cells, or series."""
Progress = Callable[[int, int], object]
"""Is told how much is done, and how much there is in all."""

_STEP_WORK = 250
_TABULAR = ("csv", *writing.CODED)


def unwatched(done: int, total: int) -> None:
    pass


class Result(ABC):
    """Its work is done on first use, so that a door can weigh it or hand it on before that."""

    readings: Sequence[Offer] = ()
    """Other ways to read the table that it was made from."""

    def answer(self, progress: Progress = unwatched) -> Output:
        """As written, with the `readings` if the format has a place for them."""
        return self.write(progress).with_field("readings", self.readings)

    @abstractmethod
    def write(self, progress: Progress = unwatched) -> Output:
        """In the request's format."""

    @abstractmethod
    def picture(self, log_scale: bool = False) -> "Picture": ...


@dataclass(frozen=True)
class Split:
    """Steps that can run anywhere, each with its share of the progress, and what joins them."""

    steps: list[tuple[Callable[..., Any], int]]
    join: Callable[[list[Any]], "Output | Split"]
    """Gives the result, or the next steps."""
    common: tuple[Any, ...] = ()
    """The arguments of every step, which are too large to copy into each."""

    @classmethod
    def whole(cls, write: Callable[[], Output], total: int) -> "Split":
        return cls([(write, total)], itemgetter(0))


def chunks(items: Sequence[T], work: float) -> list[Sequence[T]]:
    """Steps are short, since a job gives way to another only between two of them."""
    size = -(-len(items) // (1 + int(work / _STEP_WORK)))
    return [items[at : at + size] for at in range(0, len(items), size or 1)]


@dataclass
class Divisible(Result):
    """A result that can be long in the making, and so can be a job."""

    batch: Batch
    request: BaseModel

    @property
    @abstractmethod
    def total(self) -> int:
        """What progress counts up to."""

    @abstractmethod
    def weigh(self) -> float:
        """Its units of work. Raises if input or output are past a server's limits."""

    @abstractmethod
    def split(self) -> Split: ...


@dataclass(frozen=True)
class Operation(Generic[SettingsT, ResultT_co]):
    name: str
    request: type[SettingsT]
    function: Callable[[Reading, SettingsT], ResultT_co]

    def __call__(self, data: Data, fields: Mapping[str, Any], later: bool = False) -> ResultT_co:
        """`fields` are the request's, and with a table also the reader's.

        `later` says that the work will be a job's, and needs no memory here.
        """
        found, request = read_request(self.request, data, fields, later)
        result = self.function(found, request)
        result.readings = found.readings
        return result


def read_request(
    kind: type[SettingsT], data: Data, fields: Mapping[str, Any], later: bool
) -> tuple[Reading, SettingsT]:
    found, request = (
        (Reading(data), checked(kind, fields))
        if isinstance(data, list)
        else _read(kind, data, fields)
    )
    if isinstance(request, SumSettings):
        families.check(found.series, request)
    footprint.claim(found.series, request, later)
    return found, request


def _read(
    kind: type[SettingsT], data: bytes | Table, fields: Mapping[str, Any]
) -> tuple[Reading, SettingsT]:
    own = {beside_table(name): name for name in kind.model_fields}
    refuse_unknown(fields, [*own, *ReadSettings.model_fields])
    request = parse(kind, {own[k]: v for k, v in fields.items() if k in own})
    how = {k: v for k, v in fields.items() if k in ReadSettings.model_fields}
    sources = targets.sources(request) if isinstance(request, WriteSettings) else []
    # Tags that nothing needs would shift a table's columns, and change a monitor's series.
    written = getattr(request, "format", "json")
    plain = written in _TABULAR or isinstance(request, MonitorRequest)
    found = reading.read(
        data,
        parse(ReadSettings, how),
        getattr(request, "target", None),
        hub_targets=sources,
        level_tags=not plain or bool(getattr(request, "totals", None)),
        rivals=written == "json",
    )
    if written in writing.CODED and found.gist.series > found.gist.places * max(len(sources), 1):
        raise ReadError(
            "several_rows",
            f"The file has several series for a place, such as {quoted(found.series[0].name)}, "
            f"but {written} takes one. Pick it with `where`, `mapping` or `hub_target`.",
            "where",
        )
    return found, request


def write_plain(
    result: Result, settings: PlainSettings, reply: Any, rows: Callable[[], list[tables.Row]]
) -> Output:
    if settings.format == "json":
        return Output.of_reply(reply)
    if settings.format == "csv":
        return Output(tables.csv(rows()), "csv", reply["warnings"])
    picture, name = result.picture(settings.log_scale), settings.format
    return Output(picture.to_bytes(name), name, [*reply["warnings"], *picture.warnings(name)])
