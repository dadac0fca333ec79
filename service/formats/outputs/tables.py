"""Forecasts as plain CSV: their summary, or their sample paths."""

import numpy as np

from service.forecasting.batch import FailureReply
from service.forecasting.forecast import Forecast
from service.formats.outputs.piece import Piece, lines, number_rows, text_cell
from service.formats.outputs.settings import WriteSettings


def summary(forecast: Forecast, _: WriteSettings) -> Piece:
    asked = forecast.settings
    tail, levels = (1 - asked.level) / 2, sorted(set(asked.quantiles))
    titles = ["median", "lower", "upper", *(f"q{level}" for level in levels)]
    values = forecast.quantiles([0.5, tail, 1 - tail, *levels])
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
    rows = [f"{row},{','.join(map(str, about.values()))}" for row in number_rows(values)]
    return _dated(forecast, [*titles, *about], rows)


def failure_row(failure: FailureReply, header: str) -> str:
    """A row of the summary with only its first and last cells, `name` and `error`."""
    cause = f"{failure['error']['code']}: {failure['error']['message']}"
    return f"{text_cell(failure['name'])}{',' * header.count(',')}{text_cell(cause)}\n"


def samples(forecast: Forecast, settings: WriteSettings) -> Piece:
    # A model may order its paths, so a part of them is taken evenly and not from the top.
    wanted = min(settings.samples, len(forecast.paths))
    chosen = (2 * np.arange(wanted) + 1) * len(forecast.paths) // (2 * wanted)
    titles = [f"sample_{number}" for number in range(1, wanted + 1)]
    return _dated(forecast, titles, number_rows(forecast.paths[chosen].T))


def _dated(forecast: Forecast, titles: list[str], rows: list[str]) -> Piece:
    name, dates = text_cell(forecast.name), np.datetime_as_string(forecast.dates).tolist()
    text = lines((name, dates[at], at + 1, row) for at, row in enumerate(rows))
    return Piece(text, header=lines([["name", "date", "horizon", *titles]]))
