"""Results as plain tables. A DataFrame and a CSV file get the same columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from service.arrays import Floats
from service.forecasting.forecast import Forecast
from service.formats.outputs.piece import Piece, evenly, lines, number_rows, text_cell
from service.series import COUNTS, STOCK, Series, calendar
from service.series.failures import FailureReply
from service.series.series import json_numbers
from service.series.tags import Tags, names_in

Row = Mapping[str, Any]
_BY_DATE = (
    *("usual_median", "usual_upper", "probability_above_usual"),
    *("median_per_100k", "lower_per_100k", "upper_per_100k"),
)
SCORES = ("wis", "relative_wis", "mae", "coverage_50", "coverage_95", "failed")
_OWN_TITLES = re.compile(
    "name|label|occupancy|date|horizon|origin|as_of|window|median|lower|upper|estimate|known"
    "|observed|latest|alert|direction|intensity|stale|threshold|expected|limit|p_value|new"
    "|completed|above_usual"
    "|level|model|target|kind|period|unit|curve|trend|sum_of|warnings|error|location|value|failed"
    "|(relative_)?wis|mae|q[0-9].*|.*_per_100k|(reference|target_end)_date|(sample|scenario|peak"
    "|usual|probability|threshold|coverage|within|output|new|total|tag)_.*",
    re.DOTALL,
)


def tag_cells(own: Tags, tags: Sequence[str]) -> dict[str, str]:
    """A cell for each tag of the batch. One named like a column of ours gets `tag_` in front."""
    return {f"tag_{tag}" if _OWN_TITLES.fullmatch(tag) else tag: own.get(tag, "") for tag in tags}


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

    def title(series: Series, count: str) -> str:
        prefix = "new" if series.kind == "incident" else "total"
        return count if count == STOCK else f"{prefix}_{count}"

    blank = dict.fromkeys(title(one, c) for c in COUNTS for one in batch if c in one.counts)
    rows: list[Row] = []
    tags = names_in(series.tags for series in batch)
    for series in batch:
        named = {"name": series.name, **tag_cells(series.tags, tags)}
        columns = {title(series, c): json_numbers(v) for c, v in series.counts.items()}
        for at, date in enumerate(calendar.spelled(series.dates)):
            counts = {title: values[at] for title, values in columns.items()}
            rows.append({**named, "date": date, **blank, **counts})
    return rows


def summary_rows(forecast: Forecast, tags: Sequence[str]) -> list[Row]:
    named = {"name": forecast.name, **tag_cells(forecast.tags, tags)}
    titles, values, about = _summary(forecast)
    numbers = (dict(zip(titles, row, strict=True)) for row in np.round(values, 6).tolist())
    dated = zip(forecast.dates, numbers, _outlook(forecast, values), strict=True)
    return [
        {**named, "date": str(date), "horizon": at + 1, **row, **about, **more}
        for at, (date, row, more) in enumerate(dated)
    ]


def summary(forecast: Forecast, tags: Sequence[str]) -> Piece:
    titles, values, about = _summary(forecast)
    outlook = _outlook(forecast, values)
    rows = [
        ",".join([row, *map(str, about.values()), *map(_cell, more.values())])
        for row, more in zip(number_rows(values), outlook, strict=True)
    ]
    return _dated(forecast, [*titles, *about, *outlook[0]], rows, tags)


def failure_cells(failure: FailureReply, tags: Sequence[str]) -> Row:
    """The only cells that a failed series has in a summary."""
    error, own = failure["error"], tag_cells(failure.get("tags", {}), tags)
    return {"name": failure["name"], **own, "error": f"{error['code']}: {error['message']}"}


def failure_row(failure: FailureReply, header: str, tags: Sequence[str]) -> str:
    """The name and the tags come first. No title holds a comma."""
    *first, (_, error) = failure_cells(failure, tags).items()
    titles = header.strip().split(",")[len(first) :]
    rest = (error if title == "error" else "" for title in titles)
    return lines([map(_cell, [*(cell for _, cell in first), *rest])])


def samples(forecast: Forecast, wanted: int, tags: Sequence[str]) -> Piece:
    paths = evenly(forecast.paths, wanted)
    titles = [f"sample_{number}" for number in range(1, len(paths) + 1)]
    return _dated(forecast, titles, number_rows(paths.T), tags)


def _summary(forecast: Forecast) -> tuple[list[str], Floats, Row]:
    """The titles and values of the columns of numbers, and the cells that every row repeats."""
    asked = forecast.settings
    levels = sorted(set(asked.quantiles))
    titles = ["median", "lower", "upper", *(f"q{level}" for level in levels)]
    values = forecast.quantiles([*forecast.band_levels, *levels])
    if asked.threshold is not None or asked.threshold_per_100k is not None:
        titles.append("threshold_probability")
        values = np.column_stack([values, forecast.chance_above(forecast.threshold or 0)])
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
    now, limit = forecast.now, forecast.threshold
    last = {
        "sum_of": forecast.sum_of or np.nan,
        "alert": now["alert"],
        "direction": now["direction"],
        "intensity": now.get("intensity", np.nan),
        "stale": now["stale"],
        "threshold": np.nan if limit is None else limit,
    }
    chances = nothing[:, 0] if limit is None else forecast.chance_above(limit)
    return [
        about
        | dict(zip(_BY_DATE, row, strict=True))
        | last
        | {"probability_past_threshold": chance}
        for row, chance in zip(rows, chances.tolist(), strict=True)
    ]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None or value != value else str(value).removesuffix(".0")


def _dated(forecast: Forecast, titles: list[str], rows: list[str], tags: Sequence[str]) -> Piece:
    own, dates = tag_cells(forecast.tags, tags), calendar.spelled(forecast.dates)
    named = ",".join(map(text_cell, [forecast.name, *own.values()]))
    text = lines((named, dates[at], at + 1, row) for at, row in enumerate(rows))
    return Piece(text, header=lines([["name", *map(text_cell, own), "date", "horizon", *titles]]))
