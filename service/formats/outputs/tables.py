"""Results as plain tables. A DataFrame and a CSV file get the same columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from service.arrays import Floats
from service.forecasting.forecast import Forecast
from service.formats.outputs.piece import Piece, evenly, lines, number_rows, text_cell
from service.formats.outputs.settings import WriteSettings
from service.series import COUNTS, Series
from service.series.failures import FailureReply
from service.series.series import json_numbers

Row = Mapping[str, Any]
_BY_DATE = (
    *("usual_median", "usual_upper", "probability_above_usual"),
    *("median_per_100k", "lower_per_100k", "upper_per_100k"),
)
SCORES = ("wis", "relative_wis", "mae", "coverage_50", "coverage_95", "failed")


def titles_of(rows: Sequence[Row]) -> list[str]:
    """A failed place's row has fewer cells, and must not set their order."""
    return [*max([{}, *rows], key=lambda row: len(row))]


def csv(rows: Sequence[Row]) -> bytes:
    titles = titles_of(rows)
    cells = ([_cell(row.get(title)) for title in titles] for row in rows)
    return (lines([map(text_cell, titles)]) + lines(cells)).encode()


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
    dated = zip(forecast.dates, numbers, _outlook(forecast, values), strict=True)
    return [
        {"name": forecast.name, "date": str(date), "horizon": at + 1, **row, **about, **more}
        for at, (date, row, more) in enumerate(dated)
    ]


def summary(forecast: Forecast, _: WriteSettings) -> Piece:
    titles, values, about = _summary(forecast)
    outlook = _outlook(forecast, values)
    rows = [
        ",".join([row, *map(str, about.values()), *map(_cell, more.values())])
        for row, more in zip(number_rows(values), outlook, strict=True)
    ]
    return _dated(forecast, [*titles, *about, *outlook[0]], rows)


def failure_cells(failure: FailureReply) -> Row:
    """The only cells that a failed series has in a summary."""
    error = failure["error"]
    return {"name": failure["name"], "error": f"{error['code']}: {error['message']}"}


def failure_row(failure: FailureReply, header: str) -> str:
    cells = failure_cells(failure)
    return lines([[_cell(cells.get(title)) for title in header.strip().split(",")]])


def samples(forecast: Forecast, settings: WriteSettings) -> Piece:
    paths = evenly(forecast.paths, settings.samples)
    titles = [f"sample_{number}" for number in range(1, len(paths) + 1)]
    return _dated(forecast, titles, number_rows(paths.T))


def _summary(forecast: Forecast) -> tuple[list[str], Floats, Row]:
    """The titles and values of the columns of numbers, and the cells that every row repeats."""
    asked = forecast.settings
    levels = sorted(set(asked.quantiles))
    titles = ["median", "lower", "upper", *(f"q{level}" for level in levels)]
    values = forecast.quantiles([*forecast.band_levels, *levels])
    if asked.threshold is not None:
        titles.append("threshold_probability")
        values = np.column_stack([values, forecast.chance_above(asked.threshold)])
    if forecast.scenario:
        other = forecast.scenario.forecast
        titles += ["scenario_median", "scenario_lower", "scenario_upper"]
        values = np.column_stack([values, other.quantiles(other.band_levels)])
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


def _outlook(forecast: Forecast, values: Floats) -> list[Row]:
    """The last columns of each row. All places have them, so those that do not apply are NaN."""
    trend, nothing = forecast.trend, np.full((len(values), 3), np.nan)
    about: dict[str, Any] = {
        "label": forecast.label or "",
        "unit": forecast.unit,
        "latest": trend["latest"],
    }
    about |= {"trend": trend["direction"], "probability_higher": trend["probability_higher"]}
    if peak := forecast.peak:
        about |= {f"peak_{name}": value for name, value in peak["height"].items()}
        about |= {f"peak_date_{name}": value for name, value in peak["date"].items()}
        about["probability_peak_passed"] = peak["probability_passed"]
    rates = np.round(values[:, :3] * forecast.per_100k, 4) if forecast.per_100k else nothing
    rows = np.hstack([nothing if forecast.usual is None else forecast.usual, rates]).tolist()
    return [about | dict(zip(_BY_DATE, row, strict=True)) for row in rows]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None or value != value else str(value).removesuffix(".0")


def _dated(forecast: Forecast, titles: list[str], rows: list[str]) -> Piece:
    name, dates = text_cell(forecast.name), np.datetime_as_string(forecast.dates).tolist()
    text = lines((name, dates[at], at + 1, row) for at, row in enumerate(rows))
    return Piece(text, header=lines([["name", "date", "horizon", *titles]]))
