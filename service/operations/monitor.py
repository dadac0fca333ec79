"""Keep each version of a table with the forecast that it gave, and score those forecasts."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from service.errors import EpicurveError, InputError, NotFoundError, UnavailableError
from service.forecasting.scores import Record
from service.formats import maps
from service.formats.inputs.result import Reading
from service.formats.outputs.settings import WriteSettings
from service.monitoring import record
from service.monitoring.archive import Archive
from service.nowcasting.settings import LateSettings
from service.operations import issuing, remembering, sizing
from service.operations.base import Batch, Data, read_request
from service.operations.issuing import Issue, Past, Sent
from service.operations.requests import BatchRequest, MonitorRequest, beside_table
from service.series import Series
from service.series.failures import Failure
from service.storage.monitors import Change, Head, MonitorStore
from service.validation import parse, refuse_unknown

_ATTEMPTS = 20
_LONGEST_LAG = dt.timedelta(days=90)


@dataclass(frozen=True)
class Monitor:
    store: MonitorStore
    name: str
    most_work: int = sizing.MAX_JOB_WORK

    def read(self, data: Data, fields: Mapping[str, Any], later: bool = False) -> Sent:
        """A version, read with the remembered settings and these."""
        head, is_series = self.store.find(self.name), isinstance(data, list)
        if is_series:
            refuse_unknown(fields, MonitorRequest.model_fields)
        given = {beside_table(k) if is_series else k: v for k, v in fields.items()}
        merged = remembering.merged(head.settings if head else {}, given)
        asked = remembering.for_series(merged) if is_series else merged
        found, request = read_request(MonitorRequest, data, asked, later)
        # As the request has them, so that they are plain JSON; the reader's as they were given.
        checked = request.model_dump(mode="json", exclude_unset=True)
        given |= {beside_table(k): v for k, v in checked.items() if beside_table(k) in given}
        as_of = request.as_of or dt.date.today()
        batch = _as_version(found.series, as_of)
        if not request.accept_changes:
            _check_date(batch, as_of)
        return Sent(batch, given | {"as_of": str(as_of)}, found.readings)

    def update(self, data: Data, fields: Mapping[str, Any]) -> Issue:
        """Store a version and its forecast. Whatever fails on the way, nothing is stored."""
        sent = self.read(data, fields)
        for past in self._attempts():
            issuance, made = issuing.issue(past, sent, self.most_work)
            if self.save(issuance.change):
                break
        return made

    def visit(self, data: Data | None, fields: Mapping[str, Any], geojson: bytes | None) -> Issue:
        """For a door that takes a table, a map, both or neither. A bad map stores nothing."""
        if geojson is None:
            return self.issued(fields) if data is None else self.update(data, fields)
        series = self.table() if data is None else Reading(self.read(data, fields).batch)
        matching = maps.matching(shapes := maps.read(geojson), series.good)
        if data is not None:
            as_of = self.update(data, {**fields, "format": "json"}).version.as_of
            fields = {k: v for k, v in fields.items() if k == "format"} | {"as_of": as_of}
        self.store.set_shapes(self.name, shapes)
        (issue := self.issued(fields)).notices = maps.doubts(matching)
        return issue

    def change(self, fields: Mapping[str, Any]) -> Issue:
        """Issue the latest version again, with other settings."""
        refuse_unknown(fields, BatchRequest.model_fields)
        as_of = (archive := self._archive()).versions[-1].as_of
        if fields.get("as_of") not in (None, as_of):
            raise InputError("invalid_request", "Only the latest version can be issued again.")
        return self.update(archive.table(as_of), {**fields, "as_of": as_of, "accept_changes": True})

    def delete(self, as_of: str) -> None:
        """One version. The remembered settings stay."""
        for past in self._attempts():
            if as_of not in past.quantiles:
                self.store.head(self.name)
                detail = (
                    f"The monitor has no version of {as_of[:60]!r}. GET /monitors/{{name}} "
                    "lists them."
                )
                raise NotFoundError("unknown_version", detail)
            remembered = past.head.settings if past.head else {}
            if self.save(Change(past.head, as_of, None, past.archive.put(as_of, None), remembered)):
                break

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
        return Issue(partial(self._past, head), version, parse(WriteSettings, kept | fields))

    def table(self) -> Reading:
        archive = self._archive()
        return Reading(archive.table(archive.versions[-1].as_of))

    def record(self) -> Record:
        past = self._past(self.store.head(self.name))
        return record.score(past.rounds(), past.archive)

    def set_map(self, geojson: bytes) -> maps.Matching:
        series, shapes = self.table().good, maps.read(geojson)
        matching = maps.matching(shapes, series)
        self.store.set_shapes(self.name, shapes)
        return matching

    def map(self) -> maps.Map:
        if (shapes := self.store.shapes(self.store.head(self.name))) is None:
            raise NotFoundError("unknown_map", "The monitor has no map. Send GeoJSON with PUT.")
        return maps.drawn(shapes, self.table().good)

    def past(self) -> Past:
        head = self.store.find(self.name)
        return self._past(head) if head else Past(self.name)

    def save(self, change: Change) -> bool:
        return self.store.save(self.name, change)

    def _past(self, head: Head) -> Past:
        counts, quantiles = self.store.columns(head, "counts", "quantiles")
        return Past(self.name, head, list(counts.items()), quantiles, self.store.shapes(head))

    def _archive(self) -> Archive:
        (counts,) = self.store.columns(head := self.store.head(self.name), "counts")
        return Past(self.name, head, list(counts.items())).archive

    def _attempts(self) -> Iterator[Past]:
        """Another version may be stored while this one is being worked on."""
        for _ in range(_ATTEMPTS):
            yield self.past()
        raise UnavailableError("overloaded", "Others keep changing this monitor. Try again.")


def _as_version(batch: Batch, as_of: dt.date) -> Batch:
    names = Counter(one.name for one in batch if isinstance(one, Series))
    if twice := [name for name, times in names.items() if times > 1]:
        raise InputError(
            "invalid_request",
            f"A monitor knows its places by `name`, and several are called {twice[0][:60]!r}.",
        )

    def cut(one: Series | Failure) -> Series | Failure:
        try:
            return one.as_of(as_of) if isinstance(one, Series) else one
        except EpicurveError as error:
            return Failure.of(one, error)

    return Reading([cut(one) for one in batch]).usable().series


def _check_date(batch: Batch, as_of: dt.date) -> None:
    """A version in the future would stay the latest, whatever came after it."""
    end = max(one.dates[-1] for one in Reading(batch).good).item()
    if as_of > max(dt.date.today() + dt.timedelta(days=1), end + _LONGEST_LAG):
        raise InputError(
            "future_version",
            f"`as_of` is {as_of}, which is in the future and over {_LONGEST_LAG.days} days after "
            f"the table's end, {end}. Nothing was stored. If it is the right date, send it again "
            "with `accept_changes` set to true.",
        )
