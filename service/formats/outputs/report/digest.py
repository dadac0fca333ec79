"""A whole batch without its paths: what the report and the workbook both show."""

from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from service.forecasting.forecast import Forecast
from service.forecasting.scores import Record
from service.formats.outputs.report.course import Course
from service.formats.outputs.report.place import Place
from service.series.failures import Failure, FailureReply


@dataclass(frozen=True)
class Digest:
    places: list[Place]
    """Those of most concern first."""
    total: Place | None
    failures: list[FailureReply]
    record: Record | None

    @classmethod
    def of(
        cls,
        results: Iterable[Forecast | Failure],
        total: bool,
        record: Record | None,
        *,
        charts: int,
    ) -> "Digest":
        """The first `charts` places get a course, and if any do, so does the total."""
        places: list[Place] = []
        failures: list[FailureReply] = []
        leading: list[tuple[float, ...]] = []
        last = None
        for last in results:
            if isinstance(last, Failure):
                failures.append(last.to_dict())
                continue
            place = Place.of(last)
            # A course takes longer than the forecast, so a place that is outranked gets none.
            if (rank := bisect(leading, place.calm)) < charts:
                leading.insert(rank, place.calm)
                place = replace(place, course=Course.of(last))
            places.append(place)
        whole = None
        if total and isinstance(last, Forecast):
            whole = replace(places.pop(), course=Course.of(last) if charts else None)
        return cls(sorted(places, key=lambda place: place.calm), whole, failures, record)

    @property
    def everything(self) -> list[Place]:
        return [self.total, *self.places] if self.total else self.places

    @cached_property
    def common_doubts(self) -> set[str]:
        """Those that all of several places share, and that therefore single none of them out."""
        each = [place.doubts for place in self.places]
        return set.intersection(*each) if len(each) > 1 else set()

    @property
    def doubted(self) -> list[Place]:
        return [place for place in self.places if place.doubts - self.common_doubts]

    @property
    def data_end(self) -> str:
        return max(place.data_end for place in self.places)
