"""Results of which each series has one, or else a failure: nowcasts and alerts."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from service.errors import EpicurveError
from service.formats.outputs import writing
from service.formats.wording import grouped
from service.notices import Notice
from service.nowcasting.result import Completed
from service.operations.base import Divisible, Split
from service.series.failures import Failure
from service.series.sums.families import Slot, in_order
from service.surveillance.batch import Judged

One = TypeVar("One", Completed, Judged)


class Outcomes(Divisible, Generic[One]):
    _placed: list[tuple[Slot, One | Failure]] | None = None

    @abstractmethod
    def _work_out(self) -> Iterable[tuple[Slot, One | Failure]]: ...

    @property
    def placed(self) -> list[tuple[Slot, One | Failure]]:
        # In Python 3.11 a `cached_property` has one lock for all requests.
        if self._placed is None:
            self._placed = in_order(self._work_out())
        return self._placed

    @property
    def results(self) -> list[One | Failure]:
        return [result for _, result in self.placed]

    @property
    def total(self) -> int:
        return len(self.batch)

    def split(self) -> Split:
        """One part, since learning the delays needs every place."""
        return Split.whole(self.write, self.total)


def reply(name: str, placed: Sequence[tuple[Slot, One | Failure]]) -> dict[str, list[object]]:
    found: dict[str, list[object]] = {name: []}
    for slot, one in placed:
        found.setdefault("totals" if slot.section == "totals" else name, []).append(one.to_dict())
    return found


def successes(results: Sequence[One | Failure]) -> list[One]:
    """Raises if there is none."""
    if error := failure(results):
        raise error
    return [one for one in results if not isinstance(one, Failure)]


def review(results: Sequence[One | Failure]) -> list[Notice]:
    """The failed series, then one warning for each code."""
    good = [one for one in results if not isinstance(one, Failure)]
    failed = [one.to_dict() for one in results if isinstance(one, Failure)]
    own = [(one.series.title, warning) for one in good for warning in one.warnings]
    return writing.failure_warnings(failed) + grouped(own, len(good))


def failure(results: Sequence[One | Failure]) -> EpicurveError | None:
    failed = [one.to_dict() for one in results if isinstance(one, Failure)]
    return writing.nothing_done(failed) if len(failed) == len(results) else None
