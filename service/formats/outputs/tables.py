"""Results as plain tables. A DataFrame and a CSV file get the same columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from service.arrays import Floats
from service.forecasting.batch import FailureReply
from service.forecasting.forecast import Forecast
from service.formats.outputs.piece import Piece, lines, number_rows, text_cell
from service.formats.outputs.settings import WriteSettings
from service.series import COUNTS, Series
from service.series.series import json_numbers

Row = Mapping[str, Any]
SCORES = ("wis", "relative_wis", "mae", "coverage_50", "coverage_95", "failed")


def csv(rows: Iterable[Row]) -> bytes:
    """Of rows that all have the same keys."""
    rows = list(rows)
    cells = ([_cell(value) for value in row.values()] for row in rows)
    return (lines([map(text_cell, rows[0])]) + lines(cells)).encode() if rows else b""


def score_rows(scores: Iterable[Row]) -> list[Row]:
    return [{title: score[title] for title in ("model", *SCORES)} for score in scores]


def series_rows(batch: Sequence[Series]) -> list[Row]:
    """A long table, whose titles let it be read again with no settings."""
    prefixes = {"incident": "new", "cumulative": "total"}
    found = dict.fromkeys((c, one.kind) for c in COUNTS for one in batch if c in one.counts)
    blank = dict.fromkeys(f"{prefixes[kind]}_{count}" for count, kind in found)
    rows: list[Row] = []
    for series in batch:
        columns = {
            f"{prefixes[series.kind]}_{c}": json_numbers(v) for c, v in series.counts.items()
        }
        for at, date in enumerate(np.datetime_as_string(series.dates).tolist()):
            counts = {title: values[at] for title, values in columns.items()}
            rows.append({"name": series.name, "date": date, **blank, **counts})
    return rows


def summary_rows(forecast: Forecast) -> list[Row]:
    titles, values, about = _summary(forecast)
    numbers = (dict(zip(titles, row, strict=True)) for row in np.round(values, 6).tolist())
    return [
        {"name": forecast.name, "date": str(date), "horizon": at + 1, **row, **about}
        for at, (date, row) in enumerate(zip(forecast.dates, numbers, strict=True))
    ]


def summary(forecast: Forecast, _: WriteSettings) -> Piece:
    titles, values, about = _summary(forecast)
    rows = [f"{row},{','.join(map(str, about.values()))}" for row in number_rows(values)]
    return _dated(forecast, [*titles, *about], rows)


def failure_cells(failure: FailureReply) -> Row:
    """The only cells that a failed series has in the summary: its first and its last."""
    error = failure["error"]
    return {"name": failure["name"], "error": f"{error['code']}: {error['message']}"}


def failure_row(failure: FailureReply, header: str) -> str:
    return ("," * header.count(",")).join(map(text_cell, failure_cells(failure).values())) + "\n"


def samples(forecast: Forecast, settings: WriteSettings) -> Piece:
    # A model may order its paths, so a part of them is taken evenly and not from the top.
    wanted = min(settings.samples, len(forecast.paths))
    chosen = (2 * np.arange(wanted) + 1) * len(forecast.paths) // (2 * wanted)
    titles = [f"sample_{number}" for number in range(1, wanted + 1)]
    return _dated(forecast, titles, number_rows(forecast.paths[chosen].T))


def _summary(forecast: Forecast) -> tuple[list[str], Floats, Row]:
    """The titles and values of the columns of numbers, and the cells that every row repeats."""
    asked = forecast.settings
    levels = sorted(set(asked.quantiles))
    titles = ["median", "lower", "upper", *(f"q{level}" for level in levels)]
    values = forecast.quantiles([*forecast.band_levels, *levels])
    if asked.threshold is not None:
        titles.append("threshold_probability")
        values = np.column_stack([values, forecast.chance_above(asked.threshold)])
    about = {
        "level": asked.level,
        "model": forecast.model,
        "target": forecast.target,
        "kind": forecast.kind,
        "period": forecast.period,
        "warnings": " ".join(dict.fromkeys(n["code"] for n in forecast.warnings)),
        "error": "",
    }
    return titles, values, about


def _cell(value: object) -> object:
    return text_cell(value) if isinstance(value, str) else "" if value is None else value


def _dated(forecast: Forecast, titles: list[str], rows: list[str]) -> Piece:
    name, dates = text_cell(forecast.name), np.datetime_as_string(forecast.dates).tolist()
    text = lines((name, dates[at], at + 1, row) for at, row in enumerate(rows))
    return Piece(text, header=lines([["name", "date", "horizon", *titles]]))
