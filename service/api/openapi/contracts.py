"""What each operation takes and gives, as types."""

from dataclasses import dataclass, field
from typing import Any, NotRequired

from pydantic import BaseModel, Field, create_model
from typing_extensions import TypedDict

from service.api.openapi import examples
from service.api.parameters import Page
from service.api.routes.catalogue import DatasetEntry, ModelEntry
from service.api.routes.forecasts import ForecastQuery
from service.api.routes.jobs import JobSettings
from service.forecasting.backtest import BacktestReply
from service.forecasting.editions import Changes
from service.forecasting.fit import FitReport
from service.forecasting.forecast import ForecastReply
from service.forecasting.scores import Record
from service.formats.inputs.assembly.json_series import SeriesBody
from service.formats.inputs.result import ReadingReply, SeriesReply
from service.formats.inputs.settings import Offer
from service.formats.maps import Map, Matching
from service.formats.outputs.settings import WriteSettings
from service.models.base import Model
from service.nowcasting.result import NowcastReply
from service.operations import requests
from service.series.failures import FailureReply
from service.storage.fits import FitSummary
from service.storage.jobs import Job
from service.storage.monitors import MonitorReply, MonitorSummary
from service.surveillance.batch import AlertReply

_OF_BODIES = (401, 404, 408, 413, 422, 503)


@dataclass(frozen=True)
class Contract:
    reply: Any = None
    query: tuple[type[BaseModel], ...] = ()
    body: Any = None
    examples: dict[str, Any] = field(default_factory=dict)
    takes_file: bool = False
    writes_formats: bool = False
    creates: bool = False
    """Whether it answers 201 the first time, and 200 after that."""
    problems: tuple[int, ...] = (401, 404, 422, 503)


class _OneSeries(BaseModel):
    series: SeriesBody | None = Field(None, description="Give this or `dataset`.")
    dataset: str | None = Field(None, description="A name from GET /datasets.")


class _ManySeries(BaseModel):
    series: list[SeriesBody] | SeriesBody | None = Field(None, description="Or give `dataset`.")
    dataset: str | None = Field(None, description="A name from GET /datasets.")


class ForecastRequest(requests.BatchRequest, _ManySeries):
    pass


class NowcastRequest(requests.NowcastRequest, _ManySeries):
    pass


class AlertRequest(requests.AlertRequest, _ManySeries):
    pass


class BacktestRequest(requests.BacktestRequest, _ManySeries):
    pass


class MonitorVersion(requests.MonitorRequest, _ManySeries):
    pass


class MonitorSettings(requests.BatchRequest):
    """The settings to change. Those that are left out stay as they are."""


class GeoJson(TypedDict):
    """A FeatureCollection of polygons. It may be gzipped."""

    type: str
    features: list[dict[str, Any]]


class NowcastJob(JobSettings, NowcastRequest):
    pass


class AlertJob(JobSettings, AlertRequest):
    pass


class ForecastJob(JobSettings, MonitorVersion):
    pass


class BacktestJob(JobSettings, BacktestRequest):
    pass


class _FromFile(TypedDict):
    readings: NotRequired[list[Offer]]


class FitReply(FitReport, _FromFile):
    id: str


class Forecasts(_FromFile):
    forecasts: list[ForecastReply | FailureReply]
    total: NotRequired[ForecastReply | FailureReply]
    totals: NotRequired[list[ForecastReply | FailureReply]]
    changes: NotRequired[Changes]


class Nowcasts(_FromFile):
    nowcasts: list[NowcastReply | FailureReply]
    totals: NotRequired[list[NowcastReply | FailureReply]]


class Alerts(_FromFile):
    alerts: list[AlertReply | FailureReply]
    totals: NotRequired[list[AlertReply | FailureReply]]


class DataValueSet(TypedDict):
    """With `format=dhis2`: ready to post to DHIS2's /api/dataValueSets."""

    dataValues: list[dict[str, str]]


class _Paged(TypedDict):
    total: int
    next: str | None


class Fits(_Paged):
    fits: list[FitSummary]


class Monitors(_Paged):
    monitors: list[MonitorSummary]


class Jobs(_Paged):
    jobs: list[Job]


class Models(TypedDict):
    models: list[ModelEntry]


class Datasets(TypedDict):
    datasets: list[DatasetEntry]


class DatasetReply(DatasetEntry):
    series: SeriesReply


class Health(TypedDict):
    status: str
    version: str


def _post(reply: Any, body: Any, *query: type[BaseModel], **rest: Any) -> Contract:
    return Contract(reply, query, body, takes_file=True, problems=_OF_BODIES, **rest)


def for_fit(model: Model[Any]) -> Contract:
    options: Any = model.options_type | None
    request = create_model(
        f"{model.name.title().replace('-', '')}FitRequest",
        __base__=(requests.ModelRequest, _OneSeries),
        options=(options, None),
    )
    return _post(
        FitReply | DataValueSet,
        request,
        requests.ModelRequest,
        examples=examples.for_fit(model),
        writes_formats=True,
    )


CONTRACTS = {
    "list_fits": Contract(Fits, (Page,)),
    "get_fit": Contract(FitReply),
    "delete_fit": Contract(),
    "get_forecast": Contract(
        ForecastReply | Forecasts | DataValueSet,
        (ForecastQuery,),
        writes_formats=True,
        problems=(401, 404, 413, 422, 503),
    ),
    "post_forecast": _post(
        Forecasts | DataValueSet,
        ForecastRequest,
        requests.BatchRequest,
        examples=examples.FORECAST,
        writes_formats=True,
    ),
    "post_nowcast": _post(
        Nowcasts,
        NowcastRequest,
        requests.NowcastRequest,
        examples=examples.NOWCAST,
        writes_formats=True,
    ),
    "post_alerts": _post(
        Alerts, AlertRequest, requests.AlertRequest, examples=examples.ALERTS, writes_formats=True
    ),
    "post_backtest": _post(
        BacktestReply,
        BacktestRequest,
        requests.BacktestRequest,
        examples=examples.BACKTEST,
        writes_formats=True,
    ),
    "post_job": _post(
        Job,
        ForecastJob | BacktestJob | NowcastJob | AlertJob,
        JobSettings,
        requests.AlertRequest,
        requests.NowcastRequest,
        requests.BacktestRequest,
        requests.MonitorRequest,  # Last, as it has every `format`.
        examples=examples.JOB,
    ),
    "put_monitor": _post(
        Forecasts | DataValueSet,
        MonitorVersion,
        requests.MonitorRequest,
        examples=examples.FORECAST,
        writes_formats=True,
        creates=True,
    ),
    "patch_monitor": Contract(
        Forecasts | DataValueSet, (), MonitorSettings, writes_formats=True, problems=_OF_BODIES
    ),
    "delete_version": Contract(),
    "put_map": Contract(Matching, (), GeoJson, problems=_OF_BODIES),
    "get_map": Contract(Map),
    "delete_map": Contract(),
    "list_monitors": Contract(Monitors, (Page,)),
    "get_monitor": Contract(MonitorReply),
    "get_record": Contract(Record),
    "get_monitor_series": Contract(ReadingReply),
    "delete_monitor": Contract(),
    "list_jobs": Contract(Jobs, (Page,)),
    "get_job": Contract(Job),
    "get_job_result": Contract(
        Forecasts | Nowcasts | Alerts | BacktestReply | DataValueSet,
        (WriteSettings,),
        writes_formats=True,
        problems=(401, 404, 409, 413, 422, 503),
    ),
    "cancel_job": Contract(Job),
    "delete_job": Contract(),
    "post_series": _post(ReadingReply, None, requests.ReadRequest, writes_formats=True),
    "list_models": Contract(Models, problems=(401, 422)),
    "list_datasets": Contract(Datasets, problems=(401, 422)),
    "read_dataset": Contract(DatasetReply, problems=(401, 404, 422)),
    "health": Contract(Health, problems=()),
    "ready": Contract(Health, problems=(503,)),
    "get_metrics": Contract(problems=(401,)),
}
"""By the name of the route's function."""
