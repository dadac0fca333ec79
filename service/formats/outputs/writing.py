"""Forecasts to bytes. A batch may be written in parts, which join to the same bytes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import orjson

from service.errors import EpicurveError, InputError, TooLargeError
from service.forecasting.forecast import Forecast
from service.forecasting.scores import Record
from service.forecasting.settings import ForecastSettings
from service.formats.outputs import curves, dhis2, hubverse, plots, tables
from service.formats.outputs.output import Output
from service.formats.outputs.piece import Piece
from service.formats.outputs.settings import Format, WriteSettings
from service.formats.wording import grouped, listed
from service.notices import Notice, notice
from service.series.failures import Failure, FailureReply

MAX_OUTPUT_BYTES = 256 * 2**20


def _json(forecast: Forecast, settings: WriteSettings) -> Piece:
    reply = forecast.to_dict()
    if name := settings.curve:
        reply["curves"] = {name: curves.NamedCurve.of(forecast, name).band.points()}
    return Piece(orjson.dumps(reply).decode())


_NOTHING = Piece("")
_WRITERS: dict[Format, Callable[[Forecast, WriteSettings], Piece]] = {
    "json": _json,
    "csv": lambda forecast, how: (curves.table if how.curve else tables.summary)(forecast, how),
    "samples": tables.samples,
    "hubverse": hubverse.rows,
    "dhis2": dhis2.data_values,
}


@dataclass
class Part:
    """Some consecutive series of a batch, written."""

    pieces: list[bytes | FailureReply] = field(default_factory=list)
    header: str = ""
    warnings: list[tuple[str, Notice]] = field(default_factory=list)
    image: bytes = b""
    image_warnings: list[Notice] = field(default_factory=list)

    def note(self, result: Forecast | Failure, piece: Piece = _NOTHING) -> None:
        if isinstance(result, Failure):
            self.pieces.append(result.to_dict())
        else:
            self.pieces.append(piece.text.encode())
            self.header = piece.header
            self.warnings += [(result.name, n) for n in (*result.warnings, *piece.warnings)]
            if result.scenario:
                self.warnings += [(result.name, n) for n in result.scenario.forecast.warnings]


def adjust(forecast_settings: ForecastSettings, write_settings: WriteSettings) -> ForecastSettings:
    """The forecast settings with what the format implies, or an error if the two conflict."""
    asked = {"scenario": forecast_settings.scenario, "curve": write_settings.curve}
    for name in filter(asked.get, asked):
        if write_settings.format not in ("json", "csv", "svg", "png"):
            raise InputError(
                "invalid_request",
                f"The format {write_settings.format} has no place for a `{name}`. Set `format` to "
                "json, csv, svg or png.",
            )
    if write_settings.format == "dhis2":
        dhis2.check(write_settings)
    if write_settings.format == "hubverse":
        return hubverse.adjust(forecast_settings, write_settings)
    return forecast_settings


def write(
    results: Iterable[Forecast | Failure],
    settings: WriteSettings,
    *,
    single: bool = False,
    total: bool = False,
    record: Record | None = None,
) -> Output:
    """`single` writes one forecast by itself and not as a batch, and raises its failure.

    With `total`, the last of the results is the sum of the others. A report shows the `record`.
    """
    if single:
        (result,) = results = list(results)
        if isinstance(result, Failure):
            raise result.error
    return join(
        [write_part(results, settings, total, record)], settings, single=single, total=total
    )


def write_part(
    results: Iterable[Forecast | Failure],
    settings: WriteSettings,
    total: bool = False,
    record: Record | None = None,
) -> Part:
    if settings.format in ("html", "xlsx"):
        return _report(results, settings, total, record)
    if not settings.splittable:
        return _draw(results, settings)
    part, size = Part(), 0
    for result in results:
        result, piece = _write_one(result, settings)
        part.note(result, piece)
        _check_size(size := size + len(piece.text))
    return part


def join(
    parts: Sequence[Part], settings: WriteSettings, *, single: bool = False, total: bool = False
) -> Output:
    pieces = [piece for part in parts for piece in part.pieces]
    texts = [piece for piece in pieces if isinstance(piece, bytes)]
    failures = [piece for piece in pieces if not isinstance(piece, bytes)]
    _check_size(sum(map(len, texts)))
    warnings = review(parts)
    failure = None if texts else nothing_done(failures)
    if settings.format == "json":
        texts = [p if isinstance(p, bytes) else orjson.dumps(p) for p in pieces]
        beside = [b',"total":', texts.pop()] if total else []
        batch = [b'{"forecasts":[', *_with_commas(texts), b"]", *beside, b"}"]
        return Output(texts[0] if single else batch, "json", warnings, failure)
    if failure:
        raise failure

    header = max(part.header for part in parts)
    _check_place(len(texts), settings)
    if not settings.splittable:
        (part,) = parts
        return Output(part.image, settings.format, warnings + part.image_warnings)
    if settings.format == "dhis2":
        opening, *closing = dhis2.data_value_set([], settings).encode().rpartition(b"]")
        return Output([opening, *_with_commas(texts), *closing], "dhis2", warnings)
    if settings.format == "csv":
        texts = [
            p if isinstance(p, bytes) else tables.failure_row(p, header).encode() for p in pieces
        ]
    if settings.format == "hubverse":
        first_cells = [text.partition(b",")[0].decode() for text in texts]
        warnings = hubverse.doubt_reference_dates(first_cells) + warnings
    return Output([header.encode(), *texts], settings.format, warnings)


def review(parts: Sequence[Part]) -> list[Notice]:
    """A batch's failed series, then one warning for each code."""
    pieces = [piece for part in parts for piece in part.pieces]
    failures = [piece for piece in pieces if not isinstance(piece, bytes)]
    warnings = [pair for part in parts for pair in part.warnings]
    return failure_warnings(failures) + grouped(warnings, len(pieces) - len(failures))


def successes(results: Sequence[Forecast | Failure]) -> list[Forecast]:
    """Raises if there is none."""
    if found := [result for result in results if isinstance(result, Forecast)]:
        return found
    if len(results) == 1 and isinstance(results[0], Failure):
        raise results[0].error
    raise nothing_done([one.to_dict() for one in results if isinstance(one, Failure)])


def nothing_done(failures: list[FailureReply]) -> InputError:
    if not failures:
        return InputError("no_series", "There is no series; send at least one.")
    name, error = failures[0]["name"], failures[0]["error"]
    lead = f"Every series failed. {name}: " if len(failures) > 1 else ""
    return InputError(error["code"], lead + error["message"])


def _with_commas(texts: list[bytes]) -> list[bytes]:
    return [piece for text in texts for piece in (b",", text)][1:]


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
    first, part = list(islice(results, plots.MAX_PANELS + 1)), Part()
    plots.check_panels(len(first))
    for result in first:
        part.note(result)
    if forecasts := [result for result in first if isinstance(result, Forecast)]:
        picture = plots.of_forecasts(forecasts, settings.log_scale, settings.curve)
        part.image = picture.to_bytes(settings.format)
        part.image_warnings = picture.warnings(settings.format)
    return part


def _report(
    results: Iterable[Forecast | Failure],
    settings: WriteSettings,
    total: bool,
    record: Record | None,
) -> Part:
    from service.formats.outputs import report

    part = Part()

    def noted() -> Iterator[Forecast | Failure]:
        for result in results:
            part.note(result)
            yield result

    part.image = report.write(noted(), settings, total, record)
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


def failure_warnings(failures: list[FailureReply]) -> list[Notice]:
    by_code: dict[str, list[FailureReply]] = {}
    for failure in failures:
        by_code.setdefault(failure["error"]["code"], []).append(failure)
    return [
        notice(
            "series_failed",
            f"No result for {len(alike)} series ({code}): "
            f"{listed([failure['name'] for failure in alike], 100)}. "
            f"The first: {alike[0]['error']['message']}",
        )
        for code, alike in by_code.items()
    ]
