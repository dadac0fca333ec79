"""A fitted model: it reports on itself, forecasts, and travels as plain JSON."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NotRequired

import numpy as np
import orjson
from typing_extensions import TypedDict

from service.arrays import Floats
from service.errors import InputError
from service.forecasting import timeline
from service.forecasting.bounds import track_record
from service.forecasting.bounds.contradictions import doubt_derived
from service.forecasting.bounds.model_error import ModelError
from service.forecasting.bounds.reach import doubt_reach
from service.forecasting.forecast import Forecast, ForecastReply, ScenarioReply
from service.forecasting.paths import Simulation
from service.forecasting.scenarios import running
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.stays import in_beds
from service.forecasting.summaries import outlook
from service.forecasting.task import Task
from service.guard import numerical_guard
from service.inference.results import (
    CurvePoint,
    Description,
    Estimate,
    Goodness,
    Matrix,
    finite_or_none,
)
from service.models.base import State
from service.notices import Notice, aged, distinct, notice
from service.nowcasting import lateness
from service.nowcasting.nowcast import Nowcast, Summed
from service.series import Count, Kind, Observations, Period, Series

DOCUMENT_VERSION = 1
_UNUSED = np.random.default_rng(0)


class InputSummary(TypedDict):
    name: str
    kind: Kind
    period: Period
    start: str
    end: str
    points: int


class FittedPoint(CurvePoint):
    observed: float | None


class FitReport(TypedDict):
    model: str
    target: Count
    input: InputSummary
    options: dict[str, Any]
    method: list[str]
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    goodness: Goodness
    covariance: Matrix | None
    correlation: Matrix | None
    fitted: list[FittedPoint]
    curves: dict[str, list[CurvePoint]]
    forecast: ForecastReply
    scenario: NotRequired[ScenarioReply]
    warnings: list[Notice]


@dataclass(frozen=True)
class Fit:
    task: Task
    data: Observations
    state: State
    warnings: list[Notice]
    model_error: ModelError | None = None
    """None where the model's own paths allow for it."""
    nowcast: Nowcast | Summed | None = None
    """Of the last periods of `data`, if those were completed."""

    @classmethod
    def estimate(
        cls, task: Task, data: Observations, seed: int = 0, shared: State | None = None
    ) -> "Fit":
        """`shared` is what the series learned from its batch; without it, it stands alone."""
        model = task.model
        rng = np.random.default_rng([seed, 0]) if model.estimates_at_random else _UNUSED
        with numerical_guard(model.name):
            if shared is None:
                (shared,) = model.share([data.alone()])
            estimation = model.estimate(data, task.options, rng, shared)
            warnings = distinct([*data.notices, *task.doubts(data), *estimation.notices])
            if model.includes_model_error:
                return cls(task, data, estimation.state, warnings)
            record = track_record.measure(task, data, estimation.state)
            error = ModelError.estimate(data.target, record)
        return cls(task, data, estimation.state, warnings + record.doubts(model.name), error)

    def forecast(self, settings: ForecastSettings, drawn: Floats | None = None) -> Forecast:
        """`drawn` has the model's paths, if they were drawn with those of other rows."""
        model, counts = self.task.model, self.data.target
        awaited = self.nowcast.awaited if self.nowcast else 0
        line = timeline.plan(counts, settings, awaited)
        shifts = lateness.shifts_of(counts, self.nowcast, settings.seed) if self.nowcast else None
        steps = outlook.steps_needed(counts, settings, awaited) if drawn is None else drawn.shape[1]
        simulation = Simulation(
            self.task, self.data, self.state, self.model_error, shifts, settings.seed, steps, drawn
        )
        future, limits = simulation.paths(steps if settings.season_end else line.steps)
        # A curve is fitted to all of the past, while the other models go by the latest of it.
        own = aged(self.warnings, counts.lately) if model.includes_model_error else self.warnings
        forecast = Forecast(
            data=self.data,
            model=model.name,
            history=counts,
            settings=settings,
            timeline=line,
            future=future,
            warnings=own + limits + doubt_reach(counts, line, model),
            describe=partial(self._describe, settings.level, line.steps),
            draw=simulation.drawer(),
            nowcast=self.nowcast,
            shifts=shifts,
            indicators=self.state.get("indicators", ()),
        )
        if not settings.scenario:
            return forecast
        with numerical_guard(model.name):
            return replace(forecast, scenario=running.run(simulation, forecast))

    def _describe(self, level: float, steps: int) -> Description:
        model = self.task.model
        with numerical_guard(model.name):
            describe = partial(
                model.describe, self.state, options=self.task.options, level=level, steps=steps
            )
            if self.nowcast and model.describes_latest:
                return lateness.described(describe, self.data, self.nowcast, level)
            return describe(self.data)

    def report(self, settings: ForecastSettings) -> FitReport:
        model, counts = self.task.model, self.data.target
        own = self.forecast(settings)
        forecast, described = in_beds(own), own.describe()
        observed = counts.observed[np.searchsorted(counts.dates, described.fitted.dates)]
        report = FitReport(
            model=model.name,
            target=counts.count,
            input=InputSummary(
                name=self.data.series.name,
                kind=counts.kind,
                period=counts.period,
                start=str(counts.dates[0]),
                end=str(counts.dates[-1]),
                points=counts.points,
            ),
            options=self.task.options.model_dump(mode="json"),
            method=described.method + ([self.model_error.describe()] if self.model_error else []),
            parameters=described.parameters,
            derived=described.derived,
            goodness=described.goodness,
            covariance=described.covariance,
            correlation=described.correlation,
            fitted=[
                FittedPoint(observed=value, **point)
                for point, value in zip(
                    described.fitted.points(), finite_or_none(observed), strict=True
                )
            ],
            curves={name: band.points() for name, band in described.curves.items()},
            forecast=forecast.to_dict(),
            warnings=distinct(
                [
                    *forecast.warnings,
                    *described.notices,
                    *doubt_derived(described.derived, own),
                ]
            ),
        )
        if forecast.scenario:
            report["scenario"] = report["forecast"].pop("scenario")
            report["warnings"] = distinct(report["warnings"] + forecast.scenario.forecast.warnings)
        return report

    def to_document(self) -> dict[str, Any]:
        """All that is needed to forecast again without refitting, as plain JSON."""
        return {
            "version": DOCUMENT_VERSION,
            "model": self.task.model.name,
            "options": self.task.options.model_dump(mode="json"),
            "series": self.data.series.to_dict(),
            "target": self.data.target.count,
            "gaps": self.data.gaps,
            "state": orjson.loads(orjson.dumps(self.state, default=lambda array: array.tolist())),
            "warnings": self.warnings,
            "model_error": self.model_error and asdict(self.model_error),
            "nowcast": self.nowcast.to_document() if isinstance(self.nowcast, Nowcast) else None,
        }

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Fit":
        if document["version"] > DOCUMENT_VERSION:
            raise InputError(
                "newer_format", "This fit was stored by a newer release; upgrade epicurve."
            )
        settings = DataSettings(target=document["target"], gaps=document["gaps"])
        task = Task.of(document["model"], document["options"], settings)
        data = Observations(Series(**document["series"]), document["target"], document["gaps"])
        error = ModelError(**stored) if (stored := document.get("model_error")) else None
        nowcast = Nowcast.from_document(late) if (late := document.get("nowcast")) else None
        warnings: list[Notice] = [notice(n["code"], n["message"]) | n for n in document["warnings"]]
        return cls(task, data, document["state"], warnings, error, nowcast)
