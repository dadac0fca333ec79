"""Keep each version of a table with the forecast that it gave, and score those forecasts."""

import datetime as dt
import gzip
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from service.blocks import packed, unpacked_size
from service.errors import EpicurveError, InputError, UnavailableError
from service.forecasting.batch import Placed
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.scores import Record
from service.forecasting.settings import REFERENCE, ForecastSettings
from service.forecasting.task import Task
from service.formats.inputs.result import Reading
from service.formats.outputs import plots, writing
from service.formats.outputs.output import Output
from service.formats.outputs.settings import WriteSettings
from service.monitoring import likeness, record
from service.monitoring.archive import Archive
from service.monitoring.issued import Issued, Issuer, as_issued
from service.nowcasting.settings import LateSettings
from service.operations import sizing
from service.operations.base import Batch, Data, Operation, Progress, Result, unwatched
from service.operations.forecast import Forecasts, forecast
from service.operations.requests import MonitorRequest, beside_table
from service.pacing import need, paced
from service.series import COUNTS, Series
from service.series.failures import Failure
from service.series.sums.families import in_order
from service.storage.monitors import Head, MonitorStore, StoredVersion
from service.validation import parse, part, refuse_unknown

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

_NOT_REMEMBERED = {"as_of", "format", "accept_changes"}
_ALTERNATIVES = ({"completeness", "incomplete"}, {"threshold", "threshold_per_100k"})
_COUNT_COLUMNS = {"mapping", *(f"{count}_column" for count in COUNTS)}
_ATTEMPTS = 20


@dataclass
class Issue(Result):
    """The forecast of one version, in any format."""

    monitor: "Monitor"
    head: Head
    version: StoredVersion
    how: WriteSettings
    created: bool = False
    written: Output | None = None
    """If it has just been issued."""

    @cached_property
    def archive(self) -> Archive:
        return self.monitor.archive(self.head)

    @cached_property
    def again(self) -> Forecasts:
        return _forecasts(self.archive, self.version.as_of, self.version.settings)

    def __iter__(self) -> Iterator[Placed]:
        reply, issued = gzip.decompress(self.version.reply), Issued.unpack(self.version.quantiles)
        return as_issued(self.again, reply, issued)

    def write(self, progress: Progress = unwatched) -> Output:
        if self.written:
            return self.written
        need("output", (2 if self.how.format == "json" else 10) * unpacked_size(self.version.reply))
        if self.how.format == "json":
            return Output(gzip.decompress(self.version.reply), "json", [])
        asked = self.again.pipeline.settings
        if writing.adjust(asked, self.how) == asked or _is_weekly(self):
            past = self._record() if self.how.format in ("html", "xlsx") else None
            return writing.write(_with_codes(self), self.how, self.again.tags, past)
        raise InputError(
            "invalid_request",
            f"This forecast was not issued in the weeks that {self.how.format} takes. Set the "
            "monitor's `period` to week and its `output_kind` to incident.",
        )

    def _record(self) -> Record:
        """With this version, which may not be stored yet."""
        stored = dict(self.monitor.store.column(self.head, "quantiles"))
        stored[self.version.as_of] = self.version.quantiles
        return record.score(map(Issued.unpack, stored.values()), self.archive.truth())

    def picture(self, log_scale: bool = False) -> "Picture":
        plots.check_panels(self.version.places)
        return plots.of_forecasts(writing.successes([one for _, one in in_order(self)]), log_scale)


@dataclass(frozen=True)
class Monitor:
    store: MonitorStore
    name: str
    most_work: int | None = None

    def update(self, data: Data, fields: Mapping[str, Any]) -> Issue:
        """Store a version and its forecast. Whatever fails on the way, nothing is stored."""
        for _ in range(_ATTEMPTS):
            head = self.store.find(self.name)
            given = _with_remembered(head.settings if head else {}, fields, isinstance(data, list))
            issue = Operation("monitor", MonitorRequest, partial(self._issue, head, given))
            try:
                return issue(data, _for(given, isinstance(data, list)))
            except _Overtaken:
                continue
        raise UnavailableError("overloaded", "Others keep changing this monitor. Try again.")

    def issued(self, fields: Mapping[str, Any]) -> Issue:
        """`fields` are `as_of` and the settings of a format."""
        fields = dict(fields)
        as_of = parse(LateSettings, {"as_of": fields.pop("as_of", None)}).as_of
        if fixed := sorted(fields.keys() - WriteSettings.model_fields.keys()):
            raise InputError(
                "invalid_request",
                f"`{fixed[0]}` cannot change a forecast that has been issued. Send it with the "
                "monitor's next version.",
            )
        head = self.store.head(self.name)
        version = self.store.version(head, str(as_of) if as_of else None)
        kept = {k: v for k, v in version.settings.items() if k in WriteSettings.model_fields}
        return Issue(self, head, version, parse(WriteSettings, kept | fields))

    def table(self) -> Reading:
        archive = self.archive(self.store.head(self.name))
        return Reading(archive.table(archive.versions[-1].as_of))

    def record(self) -> Record:
        head = self.store.head(self.name)
        rounds = (Issued.unpack(data) for _, data in paced(self.store.column(head, "quantiles")))
        return record.score(rounds, self.archive(head).truth())

    def archive(self, head: Head) -> Archive:
        stored = self.store.column(head, "counts")
        need("stored", 24 * sum(unpacked_size(data) for _, data in stored))
        return Archive(stored)

    def _issue(
        self, head: Head | None, given: dict[str, Any], found: Reading, request: MonitorRequest
    ) -> Issue:
        as_of = str(request.as_of or dt.date.today())
        batch = _as_version(found.series, as_of)
        archive = self.archive(head) if head else Archive()
        if archive.versions and not request.accept_changes:
            days = [version.as_of for version in archive.versions]
            nearest = max((day for day in days if day <= as_of), default=days[0])
            old = Reading(archive.table(nearest)).good
            likeness.check(old, Reading(batch).usable().good, nearest < as_of)
        counts = archive.put(as_of, batch, request.accept_changes)
        # As the request has them, so that they are plain JSON; the reader's as they were given.
        checked = request.model_dump(mode="json", exclude_unset=True)
        settings = given | {beside_table(name): value for name, value in checked.items()}
        settings = {k: v for k, v in settings.items() if k not in _NOT_REMEMBERED}
        work = _forecasts(archive, as_of, settings)
        if self.most_work:
            sizing.check_work(
                work.weigh(), self.most_work, "Send fewer places, or run `epicurve monitor`."
            )
        issuer = Issuer()
        output = writing.write(_noted(work, issuer), work.request, work.tags)
        if output.failure:
            raise output.failure
        reply = packed(paced(output.pieces))
        version = StoredVersion(as_of, len(batch), settings, issuer.pack(), reply)
        issue = Issue(
            self, head or Head("", 0, settings), version, part(WriteSettings, request), not head
        )
        issue.archive = archive
        issue.written = output if request.format == "json" else issue.write()
        if not self.store.save(self.name, head, version, counts):
            raise _Overtaken
        return issue


class _Overtaken(Exception):
    """Another version was stored while this one was being forecast."""


def _with_remembered(
    remembered: dict[str, Any], fields: Mapping[str, Any], is_series: bool
) -> dict[str, Any]:
    """Named as beside a table. A setting that is given as null or empty is forgotten."""
    given = {beside_table(k) if is_series else k: v for k, v in fields.items()}
    if is_series:
        refuse_unknown(fields, MonitorRequest.model_fields)
    lapsed = {name for names in _ALTERNATIVES if given.keys() & names for name in names}
    if given.get("value_columns") or any(map(given.get, _COUNT_COLUMNS)):
        lapsed = lapsed | (_COUNT_COLUMNS if given.get("value_columns") else {"value_columns"})
    if given.get("model", remembered.get("model")) != remembered.get("model"):
        lapsed = lapsed | {"options", "scenario"}
    merged = {k: v for k, v in remembered.items() if k not in lapsed} | given
    return {k: v for k, v in merged.items() if v not in (None, "", [], [""])}


def _for(settings: dict[str, Any], is_series: bool) -> dict[str, Any]:
    """Series come with no reader, so `kind` is the forecast's."""
    if not is_series:
        return settings
    own = {beside_table(name): name for name in MonitorRequest.model_fields}
    return {own[name]: value for name, value in settings.items() if name in own}


def _as_version(batch: Batch, as_of: str) -> Batch:
    names = Counter(one.name for one in batch if isinstance(one, Series))
    if twice := [name for name, times in names.items() if times > 1]:
        raise InputError(
            "invalid_request",
            f"A monitor knows its places by `name`, and several are called {twice[0][:60]!r}.",
        )

    def cut(one: Series | Failure) -> Series | Failure:
        try:
            return one.as_of(dt.date.fromisoformat(as_of)) if isinstance(one, Series) else one
        except EpicurveError as error:
            return Failure.of(one, error)

    return Reading([cut(one) for one in batch]).usable().series


def _forecasts(archive: Archive, as_of: str, settings: dict[str, Any]) -> Forecasts:
    return forecast(archive.table(as_of, revisions=True), _for(settings, True) | {"as_of": as_of})


def _noted(work: Forecasts, issuer: Issuer) -> Iterator[Placed]:
    """The forecasts, while `issuer` keeps each beside the baseline's from the same counts."""
    plain = work.pipeline.settings.model_copy(update={"scenario": None})
    for slot, result in work:
        if slot.section == "series" and isinstance(result, Forecast):
            issuer.add(slot.at, result, _flat(result, plain))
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
    return all(
        (one.period, one.kind) == (wanted.period, wanted.kind)
        for _, one in issue
        if isinstance(one, Forecast)
    )


def _with_codes(issue: Issue) -> Iterator[Placed]:
    """A submission has no code for the total of all."""
    apart = set(issue.again.request.tags_apart())
    for slot, one in issue:
        of_all = slot.section != "series" and one.tags.keys() <= apart
        if not (of_all and issue.how.format in writing.CODED):
            yield slot, one
