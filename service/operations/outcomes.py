"""Results of which each series has one, or else a failure: nowcasts and alerts."""

from collections.abc import Sequence
from typing import TypeVar

from service.errors import EpicurveError
from service.formats.outputs import writing
from service.formats.wording import grouped
from service.notices import Notice
from service.nowcasting.result import Completed
from service.series.failures import Failure
from service.series.sums.families import Slot
from service.surveillance.batch import Judged

One = TypeVar("One", Completed, Judged)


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
    own = [(one.name, warning) for one in good for warning in one.warnings]
    return writing.failure_warnings(failed) + grouped(own, len(good))


def failure(results: Sequence[One | Failure]) -> EpicurveError | None:
    failed = [one.to_dict() for one in results if isinstance(one, Failure)]
    return writing.nothing_done(failed) if len(failed) == len(results) else None
