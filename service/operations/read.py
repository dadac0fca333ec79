"""Read a table, and say how it was read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from service.formats.inputs.result import Reading
from service.formats.outputs import plots, tables
from service.formats.outputs.output import Output
from service.operations.base import Operation, Progress, Result, unwatched, write_plain
from service.operations.requests import ReadRequest

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture


@dataclass
class Read(Result):
    reading: Reading
    request: ReadRequest

    def write(self, progress: Progress = unwatched) -> Output:
        reply = self.reading.to_dict(revisions=self.request.revisions)
        return write_plain(self, self.request, reply, lambda: tables.series_rows(self.reading.good))

    def picture(self, log_scale: bool = False) -> "Picture":
        return plots.of_series(self.reading.good, log_scale)


read = Operation("read", ReadRequest, Read)
