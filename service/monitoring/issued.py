"""Forecasts as they were issued: their quantiles, and those of the baseline beside them."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import orjson

from service.arrays import Dates, Floats, Ints
from service.errors import InputError
from service.forecasting.batch import Placed
from service.forecasting.forecast import Forecast, ForecastReply
from service.forecasting.scores import HUB_LEVELS
from service.inference.quantiles import ranks
from service.monitoring import documents
from service.series import PERIOD_DAYS, calendar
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
        self._kept: dict[int, tuple[dict[str, Any], list[int], Floats]] = {}

    def add(self, at: int, forecast: Forecast, baseline: Forecast | None) -> None:
        own = forecast.quantiles(HUB_LEVELS)
        flat = np.full_like(own, np.nan)
        if baseline:
            flat = baseline.quantiles(HUB_LEVELS).round(0 if forecast.unit == "count" else 6)
        # The rises from level to level are small numbers, which take less room.
        rises = np.diff([own, flat], prepend=0).round(6)
        span = round(PERIOD_DAYS[forecast.period] / forecast.history.step_days)
        about = {"name": forecast.name, "target": forecast.target, "kind": forecast.kind}
        days = forecast.dates.astype(np.int64).tolist()
        self._kept[at] = about | {"rows": len(own), "span": span}, days, rises

    def pack(self) -> bytes:
        places, days, rises = zip(*(self._kept[at] for at in sorted(self._kept)), strict=True)
        own, flat = map(documents.numbers, np.concatenate(rises, axis=1))
        return documents.pack(
            {"places": places, "days": [*chain(*days)], "rises": own, "baseline_rises": flat}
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


def as_issued(again: Iterable[Placed], reply: bytes, issued: Issued) -> Iterator[Placed]:
    """Another release, or a version sent since, can change what the same table gives."""
    stored, starts = orjson.loads(reply), issued.starts
    rows = {
        p["name"]: issued.quantiles[starts[at] : starts[at + 1]]
        for at, p in enumerate(issued.places)
    }
    totals = {one["name"]: one for one in stored.get("totals", ())}
    for slot, made in again:
        if slot.section == "series":
            yield slot, _as_then(made, stored["forecasts"][slot.at], rows.get(made.name))
        elif then := stored.get("total") if slot.section == "total" else totals.get(made.name):
            yield slot, _as_then(made, then, None)


def _as_then(made: Forecast | Failure, then: Any, quantiles: Floats | None) -> Forecast | Failure:
    if "error" in then:
        return Failure.from_dict(then)
    if isinstance(made, Failure) or made.to_dict()["points"] == then["points"]:
        return made
    if calendar.spelled(made.dates) != [p["date"] for p in then["points"]]:
        detail = "The forecast as it was issued can now be had only with `format` json."
        return Failure.of(made, InputError("only_json", detail))
    fields = {field.name: getattr(made, field.name) for field in dataclasses.fields(made)}
    pinned = _Pinned(**fields, reply=then, issued=quantiles)
    vars(pinned).update({name: then[name] for name in ("now", "trend", "peak") if name in then})
    return pinned
