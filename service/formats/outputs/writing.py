"""Forecasts to bytes. A batch may be written in parts, which join to the same bytes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import orjson

from service.errors import EpicurveError, InputError, TooLargeError
from service.forecasting.batch import Placed
from service.forecasting.editions import Edition
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.formats.outputs import curves, dhis2, plots, tables
from service.formats.outputs.hub import rounds, rows, targets
from service.formats.outputs.output import Output
from service.formats.outputs.piece import Piece
from service.formats.outputs.settings import WriteSettings
from service.formats.wording import grouped, listed, title_of
from service.notices import Notice, notice
from service.series.failures import Failure, FailureReply
from service.series.sums.families import Slot, in_order

MAX_OUTPUT_BYTES = 256 * 2**20
CODED = ("hubverse", "dhis2")
"""Formats that know a place only by its code."""


_NOTHING = Piece("")


@dataclass
class Part:
    """Some results of a batch, written."""

    pieces: list[tuple[Slot, bytes | FailureReply]] = field(default_factory=list)
    header: str = ""
    warnings: list[tuple[Slot, tuple[str, Notice]]] = field(default_factory=list)
    image: bytes = b""
    image_warnings: list[Notice] = field(default_factory=list)
    tags: Sequence[str] = ()

    def note(self, slot: Slot, result: Forecast | Failure, piece: Piece = _NOTHING) -> None:
        if isinstance(result, Failure):
            self.pieces.append((slot, result.to_dict()))
            return
        self.pieces.append((slot, piece.text.encode()))
        self.header = piece.header
        varied = result.scenario.forecast.warnings if result.scenario else []
        for said in (*result.warnings, *piece.warnings, *varied):
            self.warnings.append((slot, (result.title, said)))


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
        return rounds.adjust(forecast_settings, write_settings)
    return forecast_settings


def write(
    results: Iterable[Placed],
    settings: WriteSettings,
    tags: Sequence[str] = (),
    edition: Edition | None = None,
) -> Output:
    """A table has a column for each of `tags`. A report shows the `edition`."""
    return join([write_part(results, settings, tags, edition)], settings)


def write_one(result: Forecast | Failure, settings: WriteSettings) -> Output:
    """By itself and not as a batch. Raises its failure."""
    if isinstance(result, Failure):
        raise result.error
    part = write_part([(Slot("series"), result)], settings, list(result.tags))
    output, ((_, only),) = join([part], settings), part.pieces
    return (
        replace(output, content=only)
        if settings.format == "json" and isinstance(only, bytes)
        else output
    )


def write_part(
    results: Iterable[Placed],
    settings: WriteSettings,
    tags: Sequence[str] = (),
    edition: Edition | None = None,
) -> Part:
    if settings.format in ("html", "xlsx"):
        return _report(results, settings, edition)
    if not settings.splittable:
        return _draw(results, settings)
    part, size = Part(tags=tags), 0
    for slot, result in results:
        try:
            piece = _piece(result, settings, tags) if isinstance(result, Forecast) else _NOTHING
        except EpicurveError as error:
            result, piece = Failure.of(result, error), _NOTHING
        part.note(slot, result, piece)
        _check_size(size := size + len(piece.text))
    return part


def join(parts: Sequence[Part], settings: WriteSettings) -> Output:
    placed = in_order(piece for part in parts for piece in part.pieces)
    pieces = [piece for _, piece in placed]
    texts = [piece for piece in pieces if isinstance(piece, bytes)]
    failures = [piece for piece in pieces if not isinstance(piece, bytes)]
    _check_size(sum(map(len, texts)))
    warnings = review(parts)
    failure = None if texts else nothing_done(failures)
    if settings.format == "json":
        return Output(_json_batch(placed), "json", warnings, failure)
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
        row = partial(tables.failure_row, header=header, tags=parts[0].tags)
        texts = [p if isinstance(p, bytes) else row(p).encode() for p in pieces]
    if settings.format == "hubverse":
        first_cells = {text.partition(b",")[0].decode() for text in texts if text}
        warnings = rounds.doubt_reference_dates(first_cells) + warnings
    return Output([header.encode(), *texts], settings.format, warnings)


def review(parts: Sequence[Part]) -> list[Notice]:
    """A batch's failed series, then one warning for each code."""
    pieces = [piece for _, piece in in_order(piece for part in parts for piece in part.pieces)]
    failures = [piece for piece in pieces if not isinstance(piece, bytes)]
    warnings = [pair for _, pair in in_order(pair for part in parts for pair in part.warnings)]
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
    name, error = title_of(failures[0]), failures[0]["error"]
    lead = f"Every series failed. {name}: " if len(failures) > 1 else ""
    return InputError(error["code"], lead + error["message"])


def _with_commas(texts: list[bytes]) -> list[bytes]:
    return [piece for text in texts for piece in (b",", text)][1:]


def _piece(forecast: Forecast, settings: WriteSettings, tags: Sequence[str]) -> Piece:
    match settings.format:
        case "csv" if settings.curve:
            return curves.table(forecast, settings.curve, tags)
        case "csv":
            return tables.summary(forecast, tags)
        case "samples":
            return tables.samples(forecast, settings.samples, tags)
        case "hubverse":
            return rows.of(forecast, settings, tags)
        case "dhis2":
            return dhis2.data_values(forecast, settings)
    reply = forecast.to_dict()
    if name := settings.curve:
        reply["curves"] = {name: curves.NamedCurve.of(forecast, name).band.points()}
    return Piece(orjson.dumps(reply).decode())


def _json_batch(placed: list[tuple[Slot, bytes | FailureReply]]) -> list[bytes]:
    texts: dict[str, list[bytes]] = {"series": [], "total": [], "totals": []}
    for slot, piece in placed:
        texts[slot.section].append(piece if isinstance(piece, bytes) else orjson.dumps(piece))
    body = [b'{"forecasts":[', *_with_commas(texts["series"]), b"]"]
    body += [b',"total":', *texts["total"]] if texts["total"] else []
    body += [b',"totals":[', *_with_commas(texts["totals"]), b"]"] if texts["totals"] else []
    return [*body, b"}"]


def _draw(results: Iterable[Placed], settings: WriteSettings) -> Part:
    first, part = in_order(islice(results, plots.MAX_PANELS + 1)), Part()
    plots.check_panels(len(first))
    for placed in first:
        part.note(*placed)
    if forecasts := [result for _, result in first if isinstance(result, Forecast)]:
        picture = plots.of_forecasts(forecasts, settings.log_scale, settings.curve)
        part.image = picture.to_bytes(settings.format)
        part.image_warnings = picture.warnings(settings.format)
    return part


def _report(results: Iterable[Placed], settings: WriteSettings, edition: Edition | None) -> Part:
    from service.formats.outputs import report

    part = Part()

    def noted() -> Iterator[Placed]:
        for placed in results:
            part.note(*placed)
            yield placed

    part.image = report.write(noted(), settings, edition or Edition())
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
    if place and getattr(settings, place) and written > max(len(targets.sources(settings)), 1):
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
            f"{listed([*map(title_of, alike)], 100)}. "
            f"The first: {alike[0]['error']['message']}",
        )
        for code, alike in by_code.items()
    ]
