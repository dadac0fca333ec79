"""A whole batch without its paths: what the report and the workbook both show."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from service.forecasting.failures import Failure, FailureReply
from service.forecasting.forecast import Forecast
from service.forecasting.scores import Record
from service.formats.outputs.report.place import Place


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
        charted: bool,
    ) -> "Digest":
        kept = [
            one.to_dict() if isinstance(one, Failure) else Place.of(one, charted) for one in results
        ]
        whole = last if total and isinstance(last := kept[-1], Place) else None
        places = [one for one in kept if isinstance(one, Place) and one is not whole]
        failures = [one for one in kept if not isinstance(one, Place)]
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
