"""Forecasts and backtests that are answered at once and not stored."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from service.api import parameters
from service.api.context import Owner, Shared, stored
from service.api.replies import result_reply
from service.api.submission import Submission, process
from service.datasets import get_dataset
from service.errors import InputError
from service.formats.outputs import writing
from service.formats.outputs.output import Output
from service.operations import fit, footprint, sizing
from service.operations.alerts import alerts
from service.operations.backtest import backtest
from service.operations.base import Divisible, Operation
from service.operations.forecast import forecast
from service.operations.monitor import Monitor
from service.operations.nowcast import nowcast
from service.operations.requests import ForecastRequest
from service.storage.fits import restore
from service.storage.monitors import MonitorStore
from service.validation import part

router = APIRouter(tags=["forecasts"])


class ForecastQuery(ForecastRequest):
    fit_id: str | None = Field(None, description="A stored fit. Give this or `dataset`.")
    dataset: str | None = Field(None, description="A name from GET /datasets.")
    monitor: str | None = Field(
        None, description="A monitor, whose forecast comes as it was issued, on `as_of` or last."
    )


@router.post("/forecast", summary="Forecast many series")
async def post_forecast(request: Request, shared: Shared) -> Response:
    """In request order. A series that cannot be forecast gets its own `error`."""
    return await _at_once(forecast, request, shared)


@router.post("/nowcast", summary="Complete counts that are still being reported")
async def post_nowcast(request: Request, shared: Shared) -> Response:
    """Learns the reporting delay from `reported` or `version`, and gives the final counts."""
    return await _at_once(nowcast, request, shared)


@router.post("/alerts", summary="Look for outbreaks in the latest periods")
async def post_alerts(request: Request, shared: Shared) -> Response:
    """Each period is judged only from what was known up to its date."""
    return await _at_once(alerts, request, shared)


@router.get("/forecast", summary="Forecast from a stored fit, a monitor or a bundled table")
async def get_forecast(request: Request, shared: Shared, owner: Owner) -> Response:
    """With `fit_id`, settings that are left out are those that the fit was made with."""
    query = parameters.from_query(ForecastQuery, request)
    asked = part(ForecastRequest, query)
    if [query.fit_id, query.dataset, query.monitor].count(None) != 2:
        raise InputError(
            "invalid_request", "Give `fit_id` or `dataset` or `monitor`, or POST your series."
        )
    document = ""
    if query.fit_id is not None:
        document = await stored(shared.fits.document, owner, query.fit_id)

    def handle() -> Output:
        if document:
            again = fit.again(*restore(document), asked)
            footprint.claim([again.fit.data.series], asked.model_copy(update=vars(again.asked)))
            return again.write_forecast()
        if query.monitor is not None:
            monitor = Monitor(MonitorStore(shared.database, owner), query.monitor)
            return monitor.issued(asked.model_dump(exclude_unset=True)).write()
        table = get_dataset(str(query.dataset)).series
        work = forecast([table], asked.model_dump(exclude_unset=True))
        ((_, only),) = work
        return writing.write_one(only, work.request)

    return result_reply(await shared.gate.run(handle))


@router.post("/backtest", summary="Compare models on the places' own past")
async def post_backtest(request: Request, shared: Shared) -> Response:
    """Refits each model at past origins with only the data up to each, and scores the forecasts."""
    return await _at_once(backtest, request, shared)


async def _at_once(
    operation: Operation[Any, Divisible], request: Request, shared: Shared
) -> Response:
    def handle(submission: Submission) -> Output:
        work, limit = submission.to(operation), shared.config.max_request_work
        sizing.check_work(work.weigh(), limit, "Send the same request to POST /jobs.")
        output = work.answer()
        if output.failure and len(work.batch) == 1 and not submission.is_list:
            raise output.failure
        return output

    return result_reply(await process(request, shared, handle))
