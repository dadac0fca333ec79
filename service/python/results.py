"""Results as Python users want them: plain lists and dicts that also give a frame and a plot."""

import dataclasses
from collections.abc import Iterable, Sequence
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np

from service.errors import InputError
from service.forecasting import forecast
from service.forecasting.backtest import BacktestReply
from service.forecasting.batch import Placed
from service.formats.inputs.settings import Offer
from service.formats.outputs import alerts, nowcasts, plots, tables, writing
from service.formats.outputs.curves import FITTED, NamedCurve
from service.formats.outputs.tables import Row
from service.formats.wording import grouped, listed
from service.notices import Notice
from service.nowcasting.result import Completed
from service.operations import outcomes
from service.operations.fit import Fitted
from service.series import Series
from service.series.failures import Failure
from service.series.sums.families import Slot, in_order
from service.series.tags import names_in
from service.surveillance.batch import Judged

if TYPE_CHECKING:
    import pandas as pd

    from service.formats.outputs.plots.picture import Picture

Named = TypeVar("Named", bound="Series | Forecast | Completed | Judged | Failure")


class _Shown:
    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The columns of `format=csv`, or another of the result's tables by its name."""
        import pandas as pd

        rows = self._rows(table)
        titles = tables.titles_of(rows)
        frame = pd.DataFrame(rows, columns=titles)
        for title in {"date", "origin"} & set(titles):
            frame[title] = np.array([row.get(title) for row in rows], "M8[s]")
        return frame

    def plot(
        self, path: str | PathLike[str] | None = None, *, log_scale: bool = False
    ) -> "Picture":
        """A matplotlib figure, which a notebook shows. With `path` it is also saved."""
        return _saved(self._picture(log_scale), path)

    def __repr__(self) -> str:
        codes = ", ".join(dict.fromkeys(warning["code"] for warning in self._warnings()))
        return f"<{self._headline()}{f'; warnings: {codes}' if codes else ''}>"

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(warning['message'])}</li>" for warning in self._warnings())
        table = self._displayed().to_html(max_rows=20, index=False, na_rep="")
        return f"<p><b>{escape(self._headline())}</b></p><ul>{items}</ul>{table}"

    def _displayed(self) -> "pd.DataFrame":
        return self.to_frame()

    def _rows(self, table: str | None) -> list[Row]:
        offered = self._tables()
        if table is not None and table not in offered:
            raise InputError("invalid_request", f"`table` must be one of {', '.join(offered)}.")
        return offered[table or next(iter(offered))]

    def _tables(self) -> dict[str, list[Row]]:
        raise NotImplementedError

    def _picture(self, log_scale: bool) -> "Picture":
        raise NotImplementedError

    def _headline(self) -> str:
        raise NotImplementedError

    def _warnings(self) -> list[Notice]:
        raise NotImplementedError


class _Modelled(_Shown):
    """A result whose models may have curves besides the forecast, such as Rt."""

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        log_scale: bool = False,
        curve: str | None = None,
    ) -> "Picture":
        """A matplotlib figure of the forecast, or of a `curve`. With `path` it is also saved."""
        return _saved(self._picture(log_scale, curve), path)

    def _picture(self, log_scale: bool, curve: str | None = None) -> "Picture":
        good = self._forecasts()
        return _with_caption(
            plots.of_forecasts(good[: plots.MAX_PANELS], log_scale, curve), len(good)
        )

    def _rows(self, table: str | None) -> list[Row]:
        if table is None or table in self._tables():
            return super()._rows(table)
        try:
            tags = names_in(one.tags for one in self._forecasts())
            return [r for one in self._forecasts() for r in NamedCurve.of(one, table).rows(tags)]
        except InputError:
            curves = [*self._forecasts()[0].describe().curves, FITTED]
            names = ", ".join(dict.fromkeys([*self._tables(), *curves]))
            raise InputError("invalid_request", f"`table` must be one of {names}.") from None

    def _forecasts(self) -> Sequence[forecast.Forecast]:
        raise NotImplementedError


class _ByName(list[Named]):
    """A list whose items can also be had by the name of their place."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            for item in self:
                if item.name == key:
                    return item
            raise KeyError(f"There is no place {key!r} among {self._names()}.")
        found = super().__getitem__(key)
        return type(self)(found) if isinstance(key, slice) else found

    def _ipython_key_completions_(self) -> list[str]:
        return [item.name for item in self]

    def _names(self) -> str:
        return listed([item.name for item in self], 3)


class Places(_Shown, _ByName[Series]):
    """The series of a table."""

    readings: Sequence[Offer] = ()
    """Other ways to read it that are nearly as likely."""

    def _tables(self) -> dict[str, list[Row]]:
        return {"series": tables.series_rows(self)}

    def _picture(self, log_scale: bool) -> "Picture":
        return _with_caption(plots.of_series(self[: plots.MAX_PANELS], log_scale), len(self))

    def _headline(self) -> str:
        return f"{len(self)} series: {self._names()}"

    def _warnings(self) -> list[Notice]:
        return grouped([(one.name, n) for one in self for n in one.notices], len(self))


class Forecast(_Modelled, forecast.Forecast):
    """One place's forecast, with its sample `paths`."""

    def _tables(self) -> dict[str, list[Row]]:
        return {"forecast": tables.summary_rows(self, list(self.tags))}

    def _forecasts(self) -> Sequence[forecast.Forecast]:
        return [self]

    def _headline(self) -> str:
        return f"Forecast for {self.name!r}: {_about(self)}"

    def _warnings(self) -> list[Notice]:
        return self.warnings


class Forecasts(_Modelled, _ByName[Forecast | Failure]):
    """Forecasts in the order of their places. One that failed has only `name` and `error`."""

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


class _Outcomes(_Shown, _ByName[outcomes.One | Failure]):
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
        return _with_caption(plots.of_nowcasts(good[: plots.MAX_PANELS], log_scale), len(good))

    def _headline(self) -> str:
        return f"Nowcasts for {self._names()}"


class Alerts(_Outcomes[Judged]):
    """Each has `points`, `is_new`, `warnings` and `to_dict()`."""

    def _tables(self) -> dict[str, list[Row]]:
        every, tags = [*self, *self.totals], names_in(one.tags for one in self)
        return {"alerts": [row for one in every for row in alerts.of(one, tags)]}

    def _picture(self, log_scale: bool) -> "Picture":
        good = self.successes()
        return _with_caption(plots.of_alerts(good[: plots.MAX_PANELS], log_scale), len(good))

    def _headline(self) -> str:
        good = [one for one in self if isinstance(one, Judged)]
        alerting = [one.name for one in good if any(point["alert"] for point in one.points)]
        return f"Alerts in {listed(alerting, 3) or 'none'} of {len(good)} series"


class Fit(_Modelled, dict[str, Any]):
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


class Backtest(_Shown, dict[str, Any]):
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


def _saved(picture: "Picture", path: str | PathLike[str] | None) -> "Picture":
    if path is not None:
        picture.savefig(path, dpi=160)
    return picture


def _about(one: Forecast) -> str:
    span = f"{len(one.dates)} {one.period}s from {one.dates[0]}"
    return f"{one.kind} {one.target} by {one.model}, {span}"


def _with_caption(picture: "Picture", places: int) -> "Picture":
    if places > plots.MAX_PANELS:
        picture.suptitle(f"The first {plots.MAX_PANELS} of {places} places. Slice to plot others.")
    return picture
