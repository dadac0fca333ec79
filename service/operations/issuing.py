"""From a monitor's past and a new version to the forecast that is issued, without storing it."""

import datetime as dt
import gzip
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import orjson

from service.blocks import packed, unpacked_size
from service.errors import EpicurveError, InputError
from service.forecasting.batch import Placed
from service.forecasting.editions import Edition
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.settings import REFERENCE, ForecastSettings
from service.forecasting.task import Task
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import Offer
from service.formats.outputs import plots, writing
from service.formats.outputs.hub.rounds import with_round
from service.formats.outputs.output import Output
from service.formats.outputs.settings import WriteSettings
from service.formats.wording import title_of
from service.monitoring import changes, likeness, record
from service.monitoring.archive import Archive
from service.monitoring.issued import Issued, Issuer, as_issued
from service.notices import Notice, notice
from service.operations import remembering, sizing
from service.operations.base import Batch, Progress, Result, unwatched
from service.operations.forecast import Forecasts, forecast
from service.pacing import need, paced
from service.series import Series
from service.series.sums.families import in_order
from service.storage.monitors import AlertSummary, Change, Head, StoredVersion
from service.validation import parse

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

_NAMED_ALERTS = 10


@dataclass(frozen=True)
class Sent:
    """A version that has been read."""

    batch: Batch
    given: dict[str, Any]
    """The settings that came with it, as plain JSON and named as beside a table."""
    readings: Sequence[Offer] = ()

    @property
    def as_of(self) -> str:
        return str(self.given["as_of"])


@dataclass(frozen=True)
class Past:
    """What is stored of a monitor. It can travel to a worker."""

    name: str
    head: Head | None = None
    counts: list[tuple[str, bytes]] = field(default_factory=list)
    quantiles: dict[str, bytes] = field(default_factory=dict)
    shapes: bytes | None = None

    @cached_property
    def archive(self) -> Archive:
        need("stored", 24 * sum(unpacked_size(data) for _, data in self.counts))
        return Archive(self.counts)

    def rounds(self) -> record.Rounds:
        return {day: Issued.unpack(data) for day, data in paced(sorted(self.quantiles.items()))}

    def before(self, as_of: str) -> tuple[Issued, str] | None:
        """The forecast that was issued last before that day, and its date."""
        day = max((day for day in self.quantiles if day < as_of), default=None)
        return (Issued.unpack(self.quantiles[day]), day) if day else None


@dataclass(frozen=True)
class Issuance:
    change: Change
    output: Output


@dataclass
class Issue(Result):
    """The forecast of one version, in any format."""

    load: Callable[[], Past]
    version: StoredVersion
    how: WriteSettings
    created: bool = False
    written: Output | None = None
    """If it has just been issued."""
    notices: Sequence[Notice] = ()
    """About the call, and no part of what was issued."""

    @cached_property
    def past(self) -> Past:
        return self.load()

    @cached_property
    def again(self) -> Forecasts:
        as_of = self.version.as_of
        return _forecasts(
            self.past.archive.table(as_of, revisions=True), as_of, self.version.settings
        )

    @cached_property
    def reply(self) -> dict[str, Any]:
        need("output", 10 * unpacked_size(self.version.reply))
        reply: dict[str, Any] = orjson.loads(gzip.decompress(self.version.reply))
        return reply

    def __iter__(self) -> Iterator[Placed]:
        return as_issued(self.again, self.reply, Issued.unpack(self.version.quantiles))

    def write(self, progress: Progress = unwatched) -> Output:
        output = self.written or self._anew()
        return replace(output, warnings=[*output.warnings, *self.notices])

    def _anew(self) -> Output:
        if self.how.format == "json":
            need("output", 2 * unpacked_size(self.version.reply))
            return Output(gzip.decompress(self.version.reply), "json", [])
        asked, self.how = self.again.pipeline.settings, with_round(self.how, self.again.batch)
        if writing.adjust(asked, self.how) == asked or _is_weekly(self):
            edition = self._edition() if self.how.format in ("html", "xlsx") else None
            return writing.write(_with_codes(self), self.how, self.again.tags, edition)
        raise InputError(
            "invalid_request",
            f"This forecast was not issued in the weeks that {self.how.format} takes. Set the "
            "monitor's `period` to week and its `output_kind` to incident.",
        )

    def picture(self, log_scale: bool = False) -> "Picture":
        plots.check_panels(self.version.places)
        return plots.of_forecasts(writing.successes([one for _, one in in_order(self)]), log_scale)

    def _edition(self) -> Edition:
        """Its record is what could be known on the day of issue."""
        past, as_of, warned = self.past, self.version.as_of, None
        rounds = {day: one for day, one in past.rounds().items() if day <= as_of}
        if before := past.before(as_of):
            earlier = changes.forerunners(*before, rounds[as_of], as_of, past.archive)
            pairs = zip(rounds[as_of].places, earlier, strict=True)
            warned = {
                now["name"]: was.get("warned", now.get("warned")) or {} for now, was in pairs if was
            }
        return Edition(
            issued=dt.date.fromisoformat(as_of),
            apart=self.again.request.tags_apart(),
            title=past.name,
            record=record.score(rounds, past.archive),
            changes=self.reply.get("changes"),
            warned=warned,
            shapes=past.shapes,
        )


def issue(past: Past, sent: Sent, most_work: int = sizing.MAX_JOB_WORK) -> tuple[Issuance, Issue]:
    """`past` then holds the new version too."""
    as_of, archive, old = sent.as_of, past.archive, past.head.settings if past.head else {}
    latest = max(past.quantiles, default=as_of)
    difference = "" if sent.given.get("accept_changes") else _difference(archive, sent)
    counts = archive.put(as_of, sent.batch)
    if difference:
        raise _different(difference, record.orphans(past.rounds(), archive, as_of))
    settings, said = remembering.for_version(old, sent.given, archive.knows_delay(as_of))
    said += [_not_latest(as_of, latest)] if as_of < latest else []
    table = [
        one.replace(notices=one.notices + said) if isinstance(one, Series) else one
        for one in archive.table(as_of, revisions=True)
    ]
    work, issuer = _forecasts(table, as_of, settings), Issuer()
    sizing.check_work(
        work.weigh(), most_work, "Send it to POST /jobs, with `monitor` set to the name."
    )
    output = writing.write(_noted(work, issuer), work.request, work.tags)
    if output.failure:
        raise output.failure
    before, past.quantiles[as_of] = past.before(as_of), issuer.pack()
    issued = Issued.unpack(past.quantiles[as_of])
    if before:
        output = output.with_field("changes", changes.between(*before, issued, as_of, archive))
    reply = packed(paced(output.pieces))
    version = StoredVersion(
        as_of, len(table), settings, past.quantiles[as_of], reply, _alerts(issued)
    )
    how = {k: v for k, v in settings.items() if k in WriteSettings.model_fields}
    asked = parse(WriteSettings, how | {"format": sent.given.get("format") or "json"})
    made = Issue(
        lambda: past, version, asked, not past.head, output if asked.format == "json" else None
    )
    made.readings, made.written = sent.readings, made.write()
    change = Change(past.head, as_of, version, counts, old if as_of < latest else settings)
    return Issuance(change, made.written), made


def _difference(archive: Archive, sent: Sent) -> str:
    if not (days := [version.as_of for version in archive.versions]):
        return ""
    nearest = max((day for day in days if day <= sent.as_of), default=days[0])
    old, new = Reading(archive.table(nearest)).good, Reading(sent.batch).good
    return likeness.difference(old, new, (nearest < sent.as_of) - (nearest > sent.as_of))


def _different(difference: str, orphans: int) -> InputError:
    lost = (
        f", but {orphans:,} forecasts that still wait for their figures would find none in it"
        if orphans
        else " in full"
    )
    return InputError(
        "different_table",
        f"This looks like another table than the monitor's: {difference}. Nothing was stored. With "
        f"it, the record so far would be kept{lost}. If it is the right one, send it again with "
        "`accept_changes` set to true.",
    )


def _not_latest(as_of: str, latest: str) -> Notice:
    message = (
        f"This version is of {as_of}, and the monitor's latest is of {latest}. That one's forecast "
        "and settings stay in force. If either date is mistyped, delete that version."
    )
    return notice("not_latest_version", message)


def _alerts(issued: Issued) -> str:
    found = [one for one in issued.places if one["now"]["alert"] and not one["now"]["stale"]]
    titles = [*map(title_of, [one for one in found if "sum_of" not in one] or found)]
    return json.dumps(AlertSummary(count=len(titles), places=titles[:_NAMED_ALERTS]))


def _forecasts(table: Batch, as_of: str, settings: Mapping[str, Any]) -> Forecasts:
    return forecast(table, remembering.for_series(settings) | {"as_of": as_of})


def _noted(work: Forecasts, issuer: Issuer) -> Iterator[Placed]:
    """The forecasts, while `issuer` keeps each beside the baseline's from the same counts."""
    plain = work.pipeline.settings.model_copy(update={"scenario": None})
    for slot, result in work:
        if isinstance(result, Forecast):
            issuer.add(slot, result, _flat(result, plain))
        yield slot, result


def _flat(forecast: Forecast, settings: ForecastSettings) -> Forecast | None:
    try:
        fit = Fit.estimate(Task.of(REFERENCE), forecast.data, settings.seed, {})
        return replace(fit, nowcast=forecast.nowcast).forecast(settings)
    except EpicurveError:
        return None


def _is_weekly(issue: Issue) -> bool:
    """Whether what a format asks for is what was issued anyway."""
    wanted = writing.adjust(issue.again.pipeline.settings, issue.how)
    issued = (one for one in issue.reply["forecasts"] if "points" in one)
    return all((one["period"], one["kind"]) == (wanted.period, wanted.kind) for one in issued)


def _with_codes(issue: Issue) -> Iterator[Placed]:
    """A submission has no code for the total of all."""
    apart = set(issue.again.request.tags_apart())
    for slot, one in issue:
        of_all = slot.section != "series" and one.tags.keys() <= apart
        if not (of_all and issue.how.format in writing.CODED):
            yield slot, one
