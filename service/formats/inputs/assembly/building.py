"""The last step: one series for each subject. An unreadable one does not sink the others."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.errors import EpicurveError
from service.formats.inputs.assembly import histories
from service.formats.inputs.assembly.histories import History
from service.formats.inputs.assembly.sums import Findings, Tally, by_place, day_of, pack
from service.formats.inputs.layout.tags import Subjects
from service.formats.inputs.settings import ReadError, ReportKind
from service.formats.inputs.values.dates import from_dates, to_dates
from service.formats.wording import quoted
from service.notices import Notice, distinct, notice
from service.series import COUNTS, Count, Kind, Series, Unit
from service.series.failures import Failure

_TRIED = 60


@dataclass(frozen=True)
class Found:
    """All that was read of one strand. Series are known by their number."""

    subjects: Subjects
    kind: Kind
    tallies: dict[Count, Tally]
    notices: list[Notice]
    populations: dict[int, float]
    unit: Unit = "count"
    report_kind: ReportKind | None = None
    histories: dict[Count, History] = field(default_factory=dict)
    provisional_since: dict[int, int] = field(default_factory=dict)
    indicators: dict[str, Tally] = field(default_factory=dict)
    thresholds: dict[int, float] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)


def build(found: Found, *, trial: bool) -> list[Series | Failure]:
    tallies, subjects = found.tallies, found.subjects
    keys = next(iter(tallies.values())).keys
    for tally in tallies.values():
        if not np.array_equal(keys, tally.keys):
            keys = np.union1d(keys, tally.keys)
    columns = {count: tallies[count].on(keys) for count in COUNTS if count in tallies}
    days, stretches, revised = day_of(keys), dict(by_place(keys)), {}
    if found.report_kind and found.histories and len(keys):
        revised = histories.fields(found.report_kind, keys, columns, found.histories)

    def one(place: int, name: str) -> Series | Failure:
        stretch = stretches.get(place, slice(0))
        counts: dict[str, Any] = {count: values[stretch] for count, values in columns.items()}
        error = found.findings.errors.get(place)
        if error is None and all(np.isnan(values).all() for values in counts.values()):
            error = ReadError("no_reports", f"The file has no count for {quoted(name)}.")
        if error is not None:
            return Failure(name, error, subjects.tags[place])
        notices = distinct([*found.notices, *found.findings.notices[place]])
        population = found.populations.get(place)
        if (
            population
            and found.unit == "count"
            and any(np.any(v > 2 * population) for v in counts.values())
        ):
            message = f"The population, {population:.0f}, is far below the counts and was left out."
            population, notices = None, [*notices, notice("population_skipped", message)]
        fields = revised.get(place, counts | {"dates": to_dates(days[stretch])})
        own = pack(np.array(place), from_dates(fields["dates"])) if found.indicators else keys
        try:
            return Series(
                name=name,
                kind=found.kind,
                unit=found.unit,
                label=subjects.labels[place],
                tags=subjects.tags[place],
                threshold=found.thresholds.get(place),
                indicators={title: tally.at(own) for title, tally in found.indicators.items()},
                population=population,
                incomplete=min(int(np.sum(days[stretch] >= since)), 1000)
                if (since := found.provisional_since.get(place))
                else 0,
                notices=notices,
                **fields,
            )
        except EpicurveError as refusal:
            return Failure(name, refusal.with_traceback(None), subjects.tags[place])

    return [
        one(place, name) for place, name in enumerate(subjects.names[: _TRIED if trial else None])
    ]
