"""A whole batch without its paths: what the report and the workbook both show."""

from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from service.forecasting.batch import Placed
from service.forecasting.scores import Record
from service.formats.outputs.report.course import Course
from service.formats.outputs.report.place import Place
from service.series.failures import Failure, FailureReply
from service.series.sums.families import Slot, in_order
from service.series.tags import names_in

_FEW = 3


@dataclass(frozen=True)
class Digest:
    places: list[Place]
    """Those of most concern first."""
    total: Place | None
    """The sum of everything, whether it was asked for or sent."""
    sums: list[Place]
    """The others, the widest first. No sum is ranked among the places."""
    failures: list[FailureReply]
    record: Record | None

    @classmethod
    def of(cls, results: Iterable[Placed], record: Record | None, *, charts: int) -> "Digest":
        """The first `charts` places get a course, and if any do, so does the total."""
        found: list[tuple[Slot, Place | FailureReply]] = []
        leading: list[tuple[tuple[float, ...], Slot]] = []
        widest, asked, previous = 0, None, None
        for slot, result in results:
            if isinstance(result, Failure):
                found.append((slot, result.to_dict()))
                continue
            # A sum that was both sent and asked for comes twice in a row, and is shown once.
            if not (result.sum_of and result.future is previous):
                place, widest, previous = (
                    Place.of(result),
                    max(widest, result.sum_of),
                    result.future,
                )
                # A course takes longer than the forecast, so a place that is outranked gets none.
                rank = charts if place.sum_of else bisect(leading, (place.calm, slot))
                if rank < charts:
                    leading.insert(rank, (place.calm, slot))
                if rank < charts or (
                    charts and (slot.section == "total" or place.sum_of == widest > 0)
                ):
                    place = replace(place, course=Course.of(result))
                found.append((slot, place))
            asked = place if slot.section == "total" else asked
        found = in_order(found)
        good = [one for _, one in found if isinstance(one, Place)]
        failures = [one for _, one in found if not isinstance(one, Place)]
        places = sorted((one for one in good if not one.sum_of), key=lambda one: one.calm)
        sums = sorted((one for one in good if one.sum_of), key=lambda one: -one.sum_of)
        if not places:
            return cls(sums, None, [], failures, record)
        total = asked or next((one for one in sums if one.sum_of >= len(places)), None)
        return cls(places, total, [one for one in sums if one is not total], failures, record)

    @property
    def everything(self) -> list[Place]:
        return [*filter(None, [self.total]), *self.sums, *self.places]

    @cached_property
    def tags(self) -> list[str]:
        return names_in(place.reply.get("tags", {}) for place in self.places)

    @property
    def counted(self) -> str:
        """With several tags, one place has many series."""
        return f"{len(self.places):,} {'series' if len(self.tags) > 1 else 'places'}"

    @cached_property
    def common_doubts(self) -> set[str]:
        """Those that all of several places share, and that therefore single none of them out."""
        each = [place.doubts for place in self.places]
        return set.intersection(*each) if len(each) > 1 else set()

    @cached_property
    def widely_unusual(self) -> bool:
        """Whether so many places are likely above their usual range that it singles none out."""
        return sum(place.unusual for place in self.places) > max(len(self.places) / 2, _FEW)

    @property
    def doubted(self) -> list[Place]:
        return [place for place in self.places if place.doubts - self.common_doubts]

    @property
    def data_end(self) -> str:
        return max(place.data_end for place in self.places)
