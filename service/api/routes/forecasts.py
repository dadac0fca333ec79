"""Forecasts and backtests that are answered at once and not stored."""

from functools import partial

from fastapi import APIRouter, Request, Response
from pydantic import Field

from service.api import parameters
from service.api.context import Owner, Shared, stored
from service.api.replies import result_reply
from service.api.submission import Submission, process
from service.config import Config
from service.datasets import get_dataset
from service.errors import InputError
from service.forecasting.backtest import BacktestSettings
from service.forecasting.settings import ForecastSettings
from service.formats import writing
from service.jobs import sizing
from service.jobs.work import BacktestWork, BatchSettings, ForecastWork, Work, as_result, part
from service.storage.fits import restore
from service.storage.jobs import Result

router = APIRouter(tags=["forecasts"])


class ForecastQuery(BatchSettings):
    fit_id: str | None = Field(None, description="A stored fit. Give this or `dataset`.")
    dataset: str | None = Field(None, description="A name from GET /datasets.")


@router.get("/forecast", summary="Forecast from a stored fit or a bundled table")
async def get_forecast(request: Request, shared: Shared, owner: Owner) -> Response:
    """With `fit_id`, settings that are left out are those that the fit was made with."""
    query = parameters.from_query(ForecastQuery, request)
    if query.fit_id is not None:
        _refuse_refitting(query)
        document = await stored(shared.fits.document, owner, query.fit_id)
        return result_reply(await shared.gate.run(partial(_from_fit, document, query)))
    if query.dataset is None:
        raise InputError("invalid_request", "Give `fit_id` or `dataset`, or POST your series.")
    return result_reply(await shared.gate.run(partial(_from_dataset, query.dataset, query)))


@router.post("/forecast", summary="Forecast many series")
async def post_forecast(request: Request, shared: Shared) -> Response:
    """In request order. A series that cannot be forecast gets its own `error`."""

    def handle(submission: Submission) -> Result:
        work = forecast_work(submission)
        _check_work(work, shared.config)
        return work.run(alone=work.total == 1 and not submission.is_list)

    return result_reply(await process(request, shared, handle))


@router.post("/backtest", summary="Compare models on a series' own past")
async def post_backtest(request: Request, shared: Shared) -> Response:
    """Refits each model at past origins with only the data up to each, and scores the forecasts."""

    def handle(submission: Submission) -> Result:
        work = backtest_work(submission)
        _check_work(work, shared.config)
        return work.run()

    return result_reply(await process(request, shared, handle))


def forecast_work(submission: Submission) -> ForecastWork:
    settings = submission.settings(BatchSettings)
    return ForecastWork(settings, submission.batch(settings.target))


def backtest_work(submission: Submission) -> BacktestWork:
    settings = submission.settings(BacktestSettings)
    return BacktestWork(settings, submission.one(settings.target))


def _check_work(work: Work, config: Config) -> None:
    sizing.check_work(work.amount, config.max_request_work, "Send the same request to POST /jobs.")


def _from_dataset(name: str, query: ForecastQuery) -> Result:
    return ForecastWork(part(BatchSettings, query), [get_dataset(name).series]).run(single=True)


def _refuse_refitting(query: ForecastQuery) -> None:
    free = {"fit_id", *ForecastSettings.model_fields, *writing.WriteSettings.model_fields}
    if fixed := sorted(query.model_fields_set - free):
        raise InputError(
            "invalid_request",
            f"`{fixed[0]}` cannot go with `fit_id`, since a stored fit keeps its model and data. "
            "Leave one of them out, or fit again.",
        )


def _from_fit(document: str, query: ForecastQuery) -> Result:
    fit, earlier = restore(document)
    output = part(writing.WriteSettings, query)
    asked = writing.adjust(part(ForecastSettings, query), output)
    given = asked.model_dump(exclude_unset=True)
    counts = fit.data.target
    # A horizon of 14 days is not one of 14 weeks, nor is a threshold of totals one of new counts.
    lapsed: list[str] = []
    if asked.period not in (None, earlier.period or counts.period):
        lapsed += ["horizon", "week_ends", "threshold", "threshold_date"]
    if asked.kind not in (None, earlier.kind or counts.kind):
        lapsed += ["threshold", "threshold_date"]
    kept = earlier.model_dump(exclude_unset=True, exclude=set(lapsed))
    settings = writing.adjust(ForecastSettings(**kept | given), output)
    return as_result(writing.write([fit.forecast(settings)], output, single=True))
