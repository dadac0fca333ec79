"""One of a model's curves, such as Rt, as a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.formats.outputs import tables
from service.formats.outputs.piece import Piece
from service.inference.results import Band, finite_or_none

FITTED = "fitted"
_ENDS = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class NamedCurve:
    name: str
    forecast: Forecast
    band: Band
    scenario: Band | None

    @classmethod
    def of(cls, forecast: Forecast, name: str) -> "NamedCurve":
        described = forecast.describe()
        offered = {**described.curves, FITTED: described.fitted}
        if name not in offered:
            raise InputError(
                "unknown_curve",
                f"`curve` is {name[:60]!r}, but {forecast.model} gives {', '.join(offered)}."
                + (" The model renewal estimates Rt." if name == "Rt" else ""),
            )
        if forecast.scenario is None:
            return cls(name, forecast, offered[name], None)
        varied = forecast.scenario
        return cls(name, forecast, offered[name], {**varied.curves, FITTED: varied.curve}[name])

    def rows(self, tags: Sequence[str]) -> list[tables.Row]:
        """A cell is empty where there is no estimate, or no bound."""
        forecast = self.forecast
        bands = {"": self.band} | ({"scenario_": self.scenario} if self.scenario else {})
        dates = np.unique(np.concatenate([band.dates for band in bands.values()]))
        columns = {}
        for prefix, band in bands.items():
            for end in _ENDS:
                values = np.full(len(dates), np.nan)
                values[np.searchsorted(dates, band.dates)] = getattr(band, end)
                columns[prefix + end] = finite_or_none(values)
        about = {"level": forecast.settings.level, "model": forecast.model, "curve": self.name}
        about |= {"warnings": " ".join(dict.fromkeys(n["code"] for n in forecast.warnings))}
        return [
            {"name": forecast.name, **tables.tag_cells(forecast.tags, tags), "date": str(date)}
            | {title: values[at] for title, values in columns.items()}
            | about
            | {"error": ""}
            for at, date in enumerate(dates)
        ]


def table(forecast: Forecast, name: str, tags: Sequence[str]) -> Piece:
    rows = NamedCurve.of(forecast, name).rows(tags)
    header, _, text = tables.csv(rows).decode().partition("\n")
    return Piece(text, header + "\n")
