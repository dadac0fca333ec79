"""Results as Python users want them: plain lists and dicts that also give a frame and a plot."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self, cast

from service.errors import InputError
from service.forecasting import forecast
from service.forecasting.backtest import BacktestReply
from service.forecasting.batch import Placed
from service.forecasting.editions import Changes
from service.formats.inputs.settings import Offer
from service.formats.outputs import alerts, nowcasts, plots, tables, writing
from service.formats.outputs.settings import WriteSettings
from service.formats.outputs.tables import Row
from service.formats.wording import grouped, listed
from service.notices import Notice
from service.nowcasting.result import Completed
from service.operations import outcomes
from service.operations.fit import Fitted
from service.python.shown import ByName, Modelled, Shown, with_caption
from service.series import Series
from service.series.failures import Failure
from service.series.sums.families import Slot, in_order
from service.series.tags import names_in
from service.surveillance.batch import Judged
from service.validation import checked

if TYPE_CHECKING:
    import pandas as pd

    from service.formats.outputs.plots.picture import Picture


class Places(Shown, ByName[Series]):
    """The series of a table."""

    readings: Sequence[Offer] = ()
    """Other ways to read it that are nearly as likely."""

    def _tables(self) -> dict[str, list[Row]]:
        return {"series": tables.series_rows(self)}

    def _picture(self, log_scale: bool) -> "Picture":
        return with_caption(plots.of_series(self[: plots.MAX_PANELS], log_scale), len(self))

    def _headline(self) -> str:
        return f"{len(self)} series: {self._names()}"

    def _warnings(self) -> list[Notice]:
        return grouped([(one.title, n) for one in self for n in one.notices], len(self))


class Forecast(Modelled, forecast.Forecast):
    """One place's forecast, with its sample `paths`."""

    def _tables(self) -> dict[str, list[Row]]:
        return {"forecast": tables.summary_rows(self, list(self.tags))}

    def _forecasts(self) -> Sequence[forecast.Forecast]:
        return [self]

    def _written(self, settings: dict[str, Any]) -> bytes:
        if self._writer:
            return self._writer(settings)
        return writing.write_one(self, checked(WriteSettings, settings)).body

    def _headline(self) -> str:
        return f"Forecast for {self.name!r}: {_about(self)}"

    def _warnings(self) -> list[Notice]:
        return self.warnings


class Forecasts(Modelled, ByName[Forecast | Failure]):
    """Forecasts in the order of their places. One that failed has only `name` and `error`."""

    changes: Changes | None = None
    """Of a monitor, since its version before."""

    total: Forecast | Failure | None = None
    """The sum of the places, if `total=True` asked for it."""

    totals: "Sequence[Forecast | Failure]" = ()
    """The sums that `totals` asked for. They too can be had by name."""

    @classmethod
    def of(cls, results: Iterable[Placed]) -> "Forecasts":
        placed = in_order((slot, _shown(result)) for slot, result in results)
        found, total, totals = (
            cls(one for slot, one in placed if slot.section == section)
            for section in ("series", "total", "totals")
        )
        found.total, found.totals = next(iter(total), None), totals
        return found

    @property
    def _all(self) -> list[Forecast | Failure]:
        return [*self, *filter(None, [self.total]), *self.totals]

    @property
    def warnings(self) -> list[Notice]:
        """The failed places, then one warning for each code."""
        part = writing.Part()
        for at, one in enumerate(self._all):
            part.note(Slot("series", 0, at), one)
        return writing.review([part])

    def successes(self) -> list[Forecast]:
        """Without the places that failed. Raises if all did."""
        return cast(list[Forecast], writing.successes(self))

    def _tables(self) -> dict[str, list[Row]]:
        tags = names_in(one.tags for one in self._all)
        rows = (
            [tables.failure_cells(one.to_dict(), tags)]
            if isinstance(one, Failure)
            else tables.summary_rows(one, tags)
            for one in self._all
        )
        return {"forecast": [row for some in rows for row in some]}

    def _forecasts(self) -> Sequence[forecast.Forecast]:
        sums = [one for one in (self.total, *self.totals) if isinstance(one, Forecast)]
        return [*sums, *self.successes()]

    def _headline(self) -> str:
        about = next((f": {_about(one)}" for one in self if isinstance(one, Forecast)), "")
        return f"Forecasts for {self._names()}{about}"

    def _warnings(self) -> list[Notice]:
        return self.warnings


class _Outcomes(Shown, ByName[outcomes.One | Failure]):
    totals: Sequence[outcomes.One | Failure] = ()
    """The sums that `totals` asked for. They too can be had by name."""

    @classmethod
    def of(cls, placed: list[tuple[Slot, outcomes.One | Failure]]) -> Self:
        found = cls(one for slot, one in placed if slot.section == "series")
        found.totals = cls(one for slot, one in placed if slot.section == "totals")
        return found

    @property
    def warnings(self) -> list[Notice]:
        return outcomes.review([*self, *self.totals])

    def successes(self) -> list[outcomes.One]:
        return outcomes.successes(self)

    def _warnings(self) -> list[Notice]:
        return self.warnings


class Nowcasts(_Outcomes[Completed]):
    """Each has `dates`, `known`, joint sample `paths`, `warnings` and `to_dict()`."""

    def _tables(self) -> dict[str, list[Row]]:
        every, tags = [*self, *self.totals], names_in(one.tags for one in self)
        return {"nowcast": [row for one in every for row in nowcasts.summary_rows(one, tags)]}

    def _picture(self, log_scale: bool) -> "Picture":
        good = self.successes()
        return with_caption(plots.of_nowcasts(good[: plots.MAX_PANELS], log_scale), len(good))

    def _headline(self) -> str:
        return f"Nowcasts for {self._names()}"


class Alerts(_Outcomes[Judged]):
    """Each has `points`, `is_new`, `warnings` and `to_dict()`."""

    def _tables(self) -> dict[str, list[Row]]:
        every, tags = [*self, *self.totals], names_in(one.tags for one in self)
        return {"alerts": [row for one in every for row in alerts.of(one, tags)]}

    def _picture(self, log_scale: bool) -> "Picture":
        good = self.successes()
        return with_caption(plots.of_alerts(good[: plots.MAX_PANELS], log_scale), len(good))

    def _headline(self) -> str:
        good = [one for one in self if isinstance(one, Judged)]
        alerting = [one.series.title for one in good if any(point["alert"] for point in one.points)]
        return f"Alerts in {listed(alerting, 3) or 'none'} of {len(good)} series"


class Fit(Modelled, dict[str, Any]):
    """The reply of `POST /fit/{model}`."""

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted.report)
        self._fitted = fitted

    def _tables(self) -> dict[str, list[Row]]:
        found = {
            "forecast": tables.summary_rows(one := self._fitted.forecast, list(one.tags)),
            "parameters": _estimate_rows(self["parameters"] | self["derived"]),
            "fitted": self["fitted"],
            **self["curves"],
        }
        if scenario := self.get("scenario"):
            found["scenario"] = _estimate_rows(scenario["derived"])
            found["difference"] = _estimate_rows(scenario["difference"])
        return found

    def _displayed(self) -> "pd.DataFrame":
        return self.to_frame("parameters")

    def _forecasts(self) -> Sequence[forecast.Forecast]:
        return [self._fitted.forecast]

    def _headline(self) -> str:
        data, verdict = self["input"], self["goodness"]["verdict"]
        return f"Fit of {self['model']} to {data['name']!r}, up to {data['end']}. {verdict}"

    def _warnings(self) -> list[Notice]:
        return list(self["warnings"])


class Backtest(Shown, dict[str, Any]):
    """The reply of `POST /backtest`."""

    def _tables(self) -> dict[str, list[Row]]:
        points: list[Row] = [
            {"name": run["name"], "model": run["model"], "origin": run["origin"], **point}
            for run in self["origins"]
            for point in run["points"]
        ]
        every = [*self["by_series"], *self.get("totals", ())]
        tags = names_in(one.get("tags", {}) for one in every)
        by_series: list[Row] = [
            {"name": one["name"], **tables.tag_cells(one.get("tags", {}), tags), **row}
            for one in every
            for row in tables.score_rows(one.get("scores", []))
        ]
        pooled = tables.score_rows(self["scores"])
        return {"scores": pooled, "by_series": by_series, "points": points}

    def _picture(self, log_scale: bool) -> "Picture":
        return plots.of_backtest(cast(BacktestReply, self), log_scale)

    def _headline(self) -> str:
        return f"Backtest, best first: {', '.join(score['model'] for score in self['scores'])}"

    def _warnings(self) -> list[Notice]:
        return list(self["warnings"])


class Record(Shown, dict[str, Any]):
    """The reply of `GET /monitors/{name}/record`."""

    def _tables(self) -> dict[str, list[Row]]:
        every = [*self["by_series"], *self.get("totals", ())]
        tags = names_in(one.get("tags", {}) for one in every)
        by_series: list[Row] = [
            {
                **{name: one.get(name) for name in ("name", "label")},
                **tables.tag_cells(one.get("tags", {}), tags),
                **{name: one.get(name) for name in ("sum_of", *self["scores"])},
            }
            for one in every
        ]
        return {
            "by_series": by_series,
            "by_horizon": self["by_horizon"],
            "scores": [self["scores"]],
        }

    def _picture(self, log_scale: bool) -> "Picture":
        raise InputError("invalid_request", "A record has no plot. Use `to_frame`.")

    def _headline(self) -> str:
        return f"Record of {self['scores']['points']:,} forecasts"

    def _warnings(self) -> list[Notice]:
        return []

    __repr__ = dict.__repr__


def _shown(result: forecast.Forecast | Failure) -> Forecast | Failure:
    if isinstance(result, Failure):
        return result
    shown = Forecast(**{f.name: getattr(result, f.name) for f in dataclasses.fields(Forecast)})
    # A monitor's forecast may hold other paths than its fit would now give.
    vars(shown).update(vars(result), paths=result.paths)
    return shown


def _estimate_rows(estimates: dict[str, Any]) -> list[Row]:
    columns = ("estimate", "lower", "upper", "unit", "note")
    return [{"name": n, **{c: e.get(c) for c in columns}} for n, e in estimates.items()]


def _about(one: Forecast) -> str:
    span = f"{len(one.dates)} {one.period}s from {one.dates[0]}"
    return f"{one.kind} {one.target} by {one.model}, {span}"
