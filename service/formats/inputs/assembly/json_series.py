"""A series in JSON. It is stricter than the Python API: a count is a number or null."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from service.errors import EpicurveError, InputError
from service.formats.inputs import limits
from service.formats.inputs.layout import places
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.vocabulary import key
from service.limits import LONGEST_NAME, MAX_COUNT
from service.series import Kind, Series, Unit, tags
from service.series.failures import Failure
from service.validation import parse, refuse_unknown

_Date = Annotated[str, Field(json_schema_extra={"format": "date"})]
_Dates = Annotated[list[_Date], Field(fail_fast=True)]
_Counts = Annotated[list[float | None], Field(fail_fast=True)] | None


class SeriesBody(BaseModel):
    """Dated counts for one place, one for each date. Null is "not reported", never zero."""

    model_config = ConfigDict(extra="forbid", strict=True)

    name: str = Field("", max_length=LONGEST_NAME)
    kind: Kind = Field(description="Running totals, or new counts in each period.")
    dates: list[_Date] = Field(fail_fast=True, description="Daily, weekly, monthly or uneven.")
    cases: _Counts = None
    deaths: _Counts = None
    recovered: _Counts = None
    admissions: _Counts = None
    occupancy: _Counts = Field(
        None, description="People at a moment, such as beds in use. `kind` does not apply to it."
    )
    indicators: dict[str, list[float | None]] | None = Field(
        None, description="Other signals by name, along `dates`. They are not forecast."
    )
    threshold: float | None = Field(None, description="In place of the request's `threshold`.")
    label: str | None = Field(
        None, max_length=LONGEST_NAME, description="The name to show, where `name` is a code."
    )
    tags: dict[str, str] | None = Field(
        None, description="What the series is of, such as its `disease`, `state` and `age`."
    )
    population: float | None = Field(
        None, ge=1, le=MAX_COUNT, description="Gives rates per 100,000, and a ceiling."
    )
    unit: Unit = Field(
        "count", description="A rate or proportion is forecast unrounded, and is no count to add."
    )
    reported: _Dates | None = Field(
        None, description="For each entry, the day on which its count was added to its date."
    )
    version: _Dates | None = Field(
        None, description="For each entry, the day on which its date's whole value stood so."
    )
    incomplete: int = Field(0, ge=0, le=1000, description="How many last periods are not final.")


def read_series(given: Any, where: str = "series") -> Series:
    if not isinstance(given, dict):
        raise InputError(
            "invalid_request", f"`{where}` must be an object with `kind`, `dates` and a count."
        )
    refuse_unknown(given, SeriesBody.model_fields, where)
    if "kind" not in given:
        raise InputError(
            "invalid_kind",
            f"`{where}.kind` is required: cumulative for running totals, incident for new counts.",
        )
    return Series(**vars(parse(SeriesBody, given, where)))


def read_member(given: Any, at: int) -> Series | Failure:
    try:
        return read_series(given, f"series[{at}]")
    except EpicurveError as error:
        fields, own = given if isinstance(given, dict) else {}, {}
        with suppress(InputError):
            own = tags.checked(fields.get("tags"))
        name = name[:LONGEST_NAME] if isinstance(name := fields.get("name"), str) else ""
        # A copy, since the raised one's traceback keeps the whole parsed body alive.
        return Failure(name or tags.name_of(own), InputError(error.code, error.detail), own)


def own_series(document: Any, settings: ReadSettings) -> list[Series | Failure] | None:
    """One series, a list of them, or either under `series`. None for any other document."""
    given = document.get("series", document) if isinstance(document, dict) else document
    given = given if isinstance(given, list) else [given]
    if not any(isinstance(one, dict) and "dates" in one for one in given):
        return None
    numbered = list(enumerate(given))
    if settings.location:
        names = [str(one.get("name", "")) if isinstance(one, dict) else "" for one in given]
        found = {key(name): at for at, name in enumerate(names)}
        if unknown := [name for name in settings.location if key(name) not in found]:
            raise places.unknown_location(unknown[0], names, names)
        numbered = [numbered[found[key(name)]] for name in settings.location]
    limits.check_series(len(numbered))
    return [_as_of(read_member(_with_kind(one, settings), at), settings) for at, one in numbered]


def _as_of(series: Series | Failure, settings: ReadSettings) -> Series | Failure:
    if isinstance(series, Failure) or not series.revisions or not settings.as_of:
        return series
    try:
        return series.as_of(settings.as_of)
    except InputError as error:
        return Failure.of(series, error.with_traceback(None))


def _with_kind(given: Any, settings: ReadSettings) -> Any:
    if not isinstance(given, dict) or not settings.kind:
        return given
    if given.get("kind", settings.kind) != settings.kind:
        raise ReadError(
            "conflicting_kind",
            f"`kind` is {settings.kind}, but the file's series state another. Leave `kind` out; "
            "`output_kind` sets the kind of the forecast.",
            "kind",
        )
    return {**given, "kind": settings.kind}
