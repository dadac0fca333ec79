"""Forecasts as they were issued: their quantiles, and those of the baseline beside them."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import orjson

from service.arrays import Dates, Floats, Ints
from service.errors import InputError
from service.forecasting.forecast import Forecast, ForecastReply
from service.forecasting.scores import HUB_LEVELS
from service.inference.quantiles import ranks
from service.monitoring import documents
from service.series import PERIOD_DAYS
from service.series.failures import Failure


@dataclass(frozen=True)
class Issued:
    """A row for each place and date, with quantiles at the hubs' levels."""

    places: list[dict[str, Any]]
    """Each one's `name`, `target`, `kind`, number of `rows`, and the data's periods in a row."""
    dates: Dates
    quantiles: Floats
    baseline: Floats

    @classmethod
    def unpack(cls, stored: bytes) -> "Issued":
        document = documents.unpack(stored)
        own, baseline = (
            np.cumsum(
                np.array(document[name], np.float64).reshape(-1, len(HUB_LEVELS)), axis=1
            ).round(6)
            for name in ("rises", "baseline_rises")
        )
        return cls(document["places"], np.array(document["days"], "M8[D]"), own, baseline)

    @property
    def starts(self) -> Ints:
        return np.cumsum([0, *(place["rows"] for place in self.places)])


class Issuer:
    """Keeps what is to be scored later, as each forecast passes."""

    def __init__(self) -> None:
        self._places: list[dict[str, Any]] = []
        self._days: list[int] = []
        self._rises: list[Floats] = []

    def add(self, forecast: Forecast, baseline: Forecast | Failure) -> None:
        own = forecast.quantiles(HUB_LEVELS)
        flat = np.full_like(own, np.nan)
        if isinstance(baseline, Forecast):
            flat = baseline.quantiles(HUB_LEVELS).round(0 if forecast.unit == "count" else 6)
        # The rises from level to level are small numbers, which take less room.
        self._rises.append(np.diff([own, flat], prepend=0).round(6))
        self._days += forecast.dates.astype(np.int64).tolist()
        span = round(PERIOD_DAYS[forecast.period] / forecast.history.step_days)
        about = {"name": forecast.name, "target": forecast.target, "kind": forecast.kind}
        self._places.append(about | {"rows": len(own), "span": span})

    def pack(self) -> bytes:
        own, flat = map(documents.numbers, np.concatenate(self._rises, axis=1))
        return documents.pack(
            {"places": self._places, "days": self._days, "rises": own, "baseline_rises": flat}
        )


@dataclass(frozen=True, repr=False)
class _Pinned(Forecast):
    """A forecast made again that came out otherwise, held to the numbers that were issued."""

    reply: Any = None
    issued: Floats | None = None

    @cached_property
    def paths(self) -> Floats:
        made = super().paths
        paths = np.empty_like(made)
        for at, point in enumerate(self.reply["points"]):
            known = (
                {} if self.issued is None else dict(zip(HUB_LEVELS, self.issued[at], strict=True))
            )
            known |= {float(level): value for level, value in point["quantiles"].items()}
            known |= zip(
                self.band_levels, (point["median"], point["lower"], point["upper"]), strict=True
            )
            places, values = zip(
                *sorted(zip(ranks(list(known), len(made)), known.values(), strict=True)),
                strict=True,
            )
            paths[np.argsort(made[:, at], kind="stable"), at] = np.interp(
                range(len(made)), places, values
            )
        return paths

    def to_dict(self) -> ForecastReply:
        reply: ForecastReply = self.reply
        return reply


def as_issued(
    again: Iterable[Forecast | Failure], reply: bytes, issued: Issued
) -> Iterator[Forecast | Failure]:
    """Another release, or a version sent since, can change what the same table gives."""
    stored = orjson.loads(reply)
    starts = issued.starts
    rows = {
        p["name"]: issued.quantiles[starts[at] : starts[at + 1]]
        for at, p in enumerate(issued.places)
    }
    for made, then in zip(
        again, [*stored["forecasts"], *filter(None, [stored.get("total")])], strict=True
    ):
        if error := then.get("error"):
            yield Failure(then["name"], InputError(error["code"], error["message"]))
        elif isinstance(made, Failure) or made.to_dict()["points"] == then["points"]:
            yield made
        elif np.datetime_as_string(made.dates).tolist() != [p["date"] for p in then["points"]]:
            detail = "The forecast as it was issued can now be had only with `format` json."
            yield Failure(made.name, InputError("only_json", detail))
        else:
            fields = {field.name: getattr(made, field.name) for field in dataclasses.fields(made)}
            pinned = _Pinned(**fields, reply=then, issued=rows.get(made.name))
            vars(pinned).update({name: then[name] for name in ("trend", "peak") if name in then})
            yield pinned
