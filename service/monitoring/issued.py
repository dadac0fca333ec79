"""Forecasts as they were issued: their quantiles, and those of the baseline beside them."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from service.arrays import DAY, Dates, Floats, Ints
from service.forecasting.batch import Placed
from service.forecasting.forecast import Forecast, ForecastReply
from service.forecasting.scores import HUB_LEVELS
from service.inference.quantiles import ranks
from service.monitoring import documents
from service.nowcasting.result import particulars
from service.series import PERIOD_DAYS
from service.series.failures import Failure
from service.series.sums.adding import LONGEST_LAG_DAYS
from service.series.sums.families import TOTAL, Slot

Entry = dict[str, Any]
"""A place's `name`, `target`, `kind`, number of `rows`, and the data's periods in a row (`span`).

From format 3 on it also says what the place is of, how it stood `now`, and what it was `warned` of.
A total that was asked for names its `parts`.
"""
_STANDING = ("alert", "direction", "intensity", "stale")


@dataclass(frozen=True)
class Issued:
    """A row for each place and date, with quantiles at the hubs' levels."""

    places: list[Entry]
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
        self._kept: dict[Slot, tuple[Entry, list[int], Floats]] = {}
        self._ends: dict[str, np.datetime64] = {}

    def add(self, slot: Slot, forecast: Forecast, baseline: Forecast | None) -> None:
        own = forecast.quantiles(HUB_LEVELS)
        flat = np.full_like(own, np.nan)
        if baseline:
            flat = baseline.quantiles(HUB_LEVELS).round(0 if forecast.unit == "count" else 6)
        # The rises from level to level are small numbers, which take less room.
        rises = np.diff([own, flat], prepend=0).round(6)
        span = round(PERIOD_DAYS[forecast.period] / forecast.history.step_days)
        entry: Entry = {
            "name": forecast.name,
            **particulars(forecast.data.series, forecast.sum_of),
            "target": forecast.target,
            "kind": forecast.kind,
            "rows": len(own),
            "span": span,
            "now": {name: value for name, value in forecast.now.items() if name in _STANDING},
            "warned": {one["code"]: max(one.get("dates") or [""]) for one in forecast.warnings},
        }
        if slot.section == "series":
            self._ends[forecast.name] = forecast.history.dates[-1]
        else:  # Sums come after their parts, and hold none that failed or is long silent.
            since = forecast.history.dates[-1] - LONGEST_LAG_DAYS * DAY
            entry["parts"] = [n for n in forecast.parts if self._ends.get(n, since - DAY) >= since]
        self._kept[slot] = entry, forecast.dates.astype(np.int64).tolist(), rises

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
    as_made: bool = False
    """Whether its numbers are the same, and only such things as its warnings differ."""

    @cached_property
    def paths(self) -> Floats:
        made = super().paths
        if self.as_made:
            return made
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


def as_issued(again: Iterable[Placed], stored: dict[str, Any], issued: Issued) -> Iterator[Placed]:
    """Another release, or a version sent since, can change what the same table gives."""
    starts = issued.starts
    rows = {
        ("parts" in p, p["name"]): issued.quantiles[starts[at] : starts[at + 1]]
        for at, p in enumerate(issued.places)
    }
    listed = {TOTAL: stored.get("total")} | {one["name"]: one for one in stored.get("totals", ())}
    for slot, made in again:
        asked = slot.section != "series"
        if then := listed.get(made.name) if asked else stored["forecasts"][slot.at]:
            yield slot, _as_then(made, then, rows.get((asked, made.name)))


def _as_then(made: Forecast | Failure, then: Any, quantiles: Floats | None) -> Forecast | Failure:
    if "error" in then:
        return Failure.from_dict(then)
    if isinstance(made, Failure) or (reply := made.to_dict()) == then:
        return made
    fields = {field.name: getattr(made, field.name) for field in dataclasses.fields(made)}
    # Versions that came since may show periods as overdue, which the forecast then passes over.
    dates = np.array([point["date"] for point in then["points"]], "M8[D]")
    fields |= {
        "timeline": dataclasses.replace(made.timeline, dates=dates),
        "warnings": then["warnings"],
    }
    pinned = _Pinned(
        **fields, reply=then, issued=quantiles, as_made=reply["points"] == then["points"]
    )
    vars(pinned).update({name: then[name] for name in ("now", "trend", "peak") if name in then})
    return pinned
