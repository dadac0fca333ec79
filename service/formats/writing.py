"""Forecasts to bytes. A batch may be written in parts, which join to the same bytes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import orjson

from service.errors import EpicurveError, InputError, TooLargeError
from service.forecasting.batch import Failure, FailureReply
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.formats.outputs import dhis2, hubverse, tables
from service.formats.outputs.piece import Piece
from service.formats.outputs.settings import Format, WriteSettings
from service.formats.wording import grouped, listed
from service.notices import Notice, notice

__all__ = [
    "MAX_OUTPUT_BYTES",
    "MAX_PANELS",
    "MEDIA_TYPES",
    "Format",
    "Output",
    "Part",
    "WriteSettings",
    "adjust",
    "check_panels",
    "join",
    "review",
    "write",
    "write_part",
]

MAX_PANELS = 60
MAX_OUTPUT_BYTES = 256 * 2**20

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "svg": "image/svg+xml",
    "png": "image/png",
}
"""By file extension."""

_NOTHING = Piece("")
_WRITERS: dict[Format, Callable[[Forecast, WriteSettings], Piece]] = {
    "json": lambda forecast, _: Piece(orjson.dumps(forecast.to_dict()).decode()),
    "csv": tables.summary,
    "samples": tables.samples,
    "hubverse": hubverse.quantiles,
    "dhis2": dhis2.data_values,
}


@dataclass(frozen=True)
class Output:
    body: bytes
    extension: str
    warnings: list[Notice]
    """What the body has no place for: failed series first, then one warning for each code."""

    @property
    def media_type(self) -> str:
        return MEDIA_TYPES[self.extension]


@dataclass
class Part:
    """Some consecutive series of a batch, written."""

    pieces: list[str | FailureReply] = field(default_factory=list)
    header: str = ""
    warnings: list[tuple[str, Notice]] = field(default_factory=list)
    image: bytes = b""

    def note(self, result: Forecast | Failure, piece: Piece = _NOTHING) -> None:
        if isinstance(result, Failure):
            self.pieces.append(result.to_dict())
        else:
            self.pieces.append(piece.text)
            self.header = piece.header
            self.warnings += [(result.name, n) for n in (*result.warnings, *piece.warnings)]

    def to_bytes(self) -> bytes:
        return orjson.dumps([self.pieces, self.header, self.warnings]) + b"\n" + self.image

    @classmethod
    def from_bytes(cls, data: bytes) -> "Part":
        text, _, image = data.partition(b"\n")
        pieces, header, warnings = orjson.loads(text)
        return cls(pieces, header, [(name, warning) for name, warning in warnings], image)


def adjust(forecast_settings: ForecastSettings, write_settings: WriteSettings) -> ForecastSettings:
    """The forecast settings with what the format implies, or an error if the two conflict."""
    if write_settings.format == "dhis2":
        dhis2.check(write_settings)
    if write_settings.format == "hubverse":
        return hubverse.adjust(forecast_settings, write_settings)
    return forecast_settings


def write(
    results: Iterable[Forecast | Failure], settings: WriteSettings, *, single: bool
) -> Output:
    """`single` writes one forecast by itself and not as a batch, and raises its failure."""
    if single:
        (result,) = results = list(results)
        if isinstance(result, Failure):
            raise result.error
    return join([write_part(results, settings)], settings, single=single)


def write_part(results: Iterable[Forecast | Failure], settings: WriteSettings) -> Part:
    if not settings.splittable:
        return _draw(results, settings)
    part, size = Part(), 0
    for result in results:
        result, piece = _write_one(result, settings)
        part.note(result, piece)
        _check_size(size := size + len(piece.text))
    if settings.format == "json":
        part.warnings.clear()  # They stand in the text.
    return part


def join(parts: Sequence[Part], settings: WriteSettings, *, single: bool = False) -> Output:
    pieces = [piece for part in parts for piece in part.pieces]
    texts = [piece for piece in pieces if isinstance(piece, str)]
    _check_size(sum(map(len, texts)))
    if settings.format == "json":
        text = ",".join(p if isinstance(p, str) else orjson.dumps(p).decode() for p in pieces)
        return Output((text if single else f'{{"forecasts":[{text}]}}').encode(), "json", [])

    warnings, header = review(parts), max(part.header for part in parts)
    _check_place(len(texts), settings)
    if not settings.splittable:
        (part,) = parts
        return Output(part.image, settings.extension, warnings)
    if settings.format == "dhis2":
        return Output(dhis2.data_value_set(texts, settings).encode(), "json", warnings)
    if settings.format == "csv":
        texts = [p if isinstance(p, str) else tables.failure_row(p, header) for p in pieces]
    if settings.format == "hubverse":
        warnings = hubverse.doubt_reference_dates(texts) + warnings
    return Output("".join([header, *texts]).encode(), "csv", warnings)


def review(parts: Sequence[Part]) -> list[Notice]:
    """A batch's failures and warnings, or an error if no series was forecast."""
    pieces = [piece for part in parts for piece in part.pieces]
    failures = [piece for piece in pieces if not isinstance(piece, str)]
    if not pieces:
        raise InputError("no_series", "There is no series to forecast; send at least one.")
    if len(failures) == len(pieces):
        name, error = failures[0]["name"], failures[0]["error"]
        lead = f"No series could be forecast. {name}: " if len(failures) > 1 else ""
        raise InputError(error["code"], lead + error["message"])
    warnings = [pair for part in parts for pair in part.warnings]
    return _failure_warnings(failures) + grouped(warnings, len(pieces) - len(failures))


def check_panels(count: int) -> None:
    if count > MAX_PANELS:
        raise TooLargeError(
            "too_many_panels",
            f"A picture holds up to {MAX_PANELS} series. Send fewer, or pick some with `location`.",
        )


def _write_one(
    result: Forecast | Failure, settings: WriteSettings
) -> tuple[Forecast | Failure, Piece]:
    if isinstance(result, Failure):
        return result, _NOTHING
    try:
        return result, _WRITERS[settings.format](result, settings)
    except EpicurveError as error:
        return Failure(result.name, error), _NOTHING


def _draw(results: Iterable[Forecast | Failure], settings: WriteSettings) -> Part:
    from service.formats import plot

    first, part = list(islice(results, MAX_PANELS + 1)), Part()
    check_panels(len(first))
    for result in first:
        part.note(result)
    if forecasts := [result for result in first if isinstance(result, Forecast)]:
        part.image = plot.draw(
            forecasts, "svg" if settings.format == "svg" else "png", log_scale=settings.log_scale
        )
    return part


def _check_size(size: int) -> None:
    if size > MAX_OUTPUT_BYTES:
        raise TooLargeError(
            "output_too_large",
            f"The output would pass the limit of {MAX_OUTPUT_BYTES // 2**20} MB. Ask for fewer "
            "series, `samples` or `quantiles`, or a shorter `horizon`.",
        )


def _check_place(written: int, settings: WriteSettings) -> None:
    place = {"hubverse": "hub_location", "dhis2": "org_unit"}.get(settings.format)
    if place and getattr(settings, place) and written > 1:
        raise InputError(
            "invalid_request",
            f"`{place}` names one place, but there are {written} series. Leave it out, and each "
            "is written under its own name.",
        )


def _failure_warnings(failures: list[FailureReply]) -> list[Notice]:
    by_code: dict[str, list[FailureReply]] = {}
    for failure in failures:
        by_code.setdefault(failure["error"]["code"], []).append(failure)
    return [
        notice(
            "series_failed",
            f"No forecast for {len(alike)} series ({code}): "
            f"{listed([failure['name'] for failure in alike], 100)}. "
            f"The first: {alike[0]['error']['message']}",
        )
        for code, alike in by_code.items()
    ]
