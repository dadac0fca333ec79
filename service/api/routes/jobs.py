"""Forecasts, nowcasts and backtests that run in the background."""

from collections.abc import AsyncIterator
from functools import partial

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from service import pacing
from service.api.context import Owner, Services, Shared, stored
from service.api.parameters import Page, from_query, no_query
from service.api.prefix import public
from service.api.problems import ConflictError
from service.api.replies import json_reply, page_reply, result_reply, streamed_reply
from service.api.submission import Submission, process
from service.blocks import unpacked_size
from service.errors import InputError
from service.formats.outputs.output import Output
from service.formats.outputs.settings import WriteSettings
from service.jobs import documents
from service.operations import sizing
from service.operations.monitor import Monitor
from service.series.failures import error_detail
from service.storage.jobs import Job, JobType
from service.storage.monitors import MonitorStore
from service.validation import checked

router = APIRouter(tags=["jobs"])


class JobSettings(BaseModel):
    type: JobType | None = Field(
        None, description="Default: backtest if `models` or `origins` is given, else forecast."
    )
    monitor: str | None = Field(None, description="Store the table as this monitor's new version.")


@router.post("/jobs", summary="Start a job", status_code=202)
async def post_job(request: Request, shared: Shared, owner: Owner) -> Response:
    """Takes what POST /forecast, /nowcast, /alerts or /backtest takes, with the same result.

    With `monitor`, it takes what PUT /monitors/{name} does.
    """
    accept = partial(_accept, MonitorStore(shared.database, owner))
    job_type, total, document, monitor = await process(request, shared, accept)
    limit = shared.config.max_waiting_jobs
    job = await stored(shared.jobs.add, owner, job_type, total, document, limit, monitor)
    shared.runner.wake()
    return json_reply(_shown(job, request, shared), 202, f"/jobs/{job['id']}")


@router.get("/jobs", summary="List your jobs")
async def list_jobs(request: Request, shared: Shared, owner: Owner) -> Response:
    page = from_query(Page, request)
    jobs, total = await stored(shared.jobs.page, owner, page.limit, page.offset)
    return page_reply(request, "jobs", page, [_shown(job, request, shared) for job in jobs], total)


@router.get("/jobs/{id}", summary="Read a job's progress", dependencies=[Depends(no_query)])
async def get_job(id: str, request: Request, shared: Shared, owner: Owner) -> Response:
    return json_reply(_shown(await stored(shared.jobs.get, owner, id), request, shared))


@router.get("/jobs/{id}/result", summary="Fetch a job's result")
async def get_job_result(id: str, request: Request, shared: Shared, owner: Owner) -> Response:
    """In the job's own format. Another is worked out anew, within the limit of one request."""
    wanted = from_query(WriteSettings, request)
    _require_success(job := await stored(shared.jobs.get, owner, id))
    if wanted.model_fields_set:
        rewritten = await shared.gate.run(partial(_rewrite, shared, owner, job, wanted))
        if rewritten:
            return result_reply(rewritten)
    result = await stored(shared.jobs.result, owner, id)

    async def blocks() -> AsyncIterator[bytes]:
        yield result.first
        for position in range(1, result.more + 1):
            yield await stored(shared.jobs.block, owner, id, position)

    return streamed_reply(blocks(), result.size, result.headers)


@router.post("/jobs/{id}/cancel", summary="Cancel a job", dependencies=[Depends(no_query)])
async def cancel_job(id: str, request: Request, shared: Shared, owner: Owner) -> Response:
    """A job that has already ended stays as it is."""
    return json_reply(_shown(await stored(shared.jobs.cancel, owner, id), request, shared))


@router.delete(
    "/jobs/{id}", summary="Delete a job", status_code=204, dependencies=[Depends(no_query)]
)
async def delete_job(id: str, shared: Shared, owner: Owner) -> Response:
    """Stops it if it is running, and removes its input and its result."""
    await stored(shared.jobs.delete, owner, id)
    return Response(status_code=204)


def _accept(store: MonitorStore, submission: Submission) -> tuple[JobType, int, bytes, str | None]:
    fields = submission.fields
    asked = checked(
        JobSettings, {name: fields.pop(name, None) for name in JobSettings.model_fields}
    )
    if (asked.monitor is None) == (asked.type == "monitor") and asked.type:
        raise InputError(
            "invalid_request", "A job of `type` monitor, and no other, names its `monitor`."
        )
    if asked.monitor is not None:
        sent = Monitor(store, asked.monitor).read(submission.data(), fields, later=True)
        return (
            "monitor",
            len(sent.batch),
            documents.dump("monitor", sent.batch, sent.given),
            asked.monitor,
        )
    job_type = asked.type or ("backtest" if fields.keys() & {"models", "origins"} else "forecast")
    work = submission.to(documents.OPERATIONS[job_type], later=True)
    sizing.check_work(work.weigh(), sizing.MAX_JOB_WORK, "Split it into several jobs.")
    settings = work.request.model_dump(mode="json", exclude_unset=True)
    return job_type, work.total, documents.dump(job_type, work.batch, settings), None


def _shown(job: Job, request: Request, shared: Services) -> Job:
    if job["result_url"]:
        job["result_url"] = public(request, job["result_url"])
    if (obstacle := shared.runner.obstacle) and not job["finished_at"]:
        job["held_up"] = error_detail(obstacle)
    return job


def _require_success(job: Job) -> None:
    if error := job["error"]:
        raise ConflictError("job_failed", f"The job failed ({error['code']}): {error['message']}")
    if job["status"] == "cancelled":
        raise ConflictError("job_cancelled", "The job was cancelled, so it has no result.")
    if job["status"] != "succeeded":
        raise ConflictError(
            "job_unfinished", f"The job is {job['status']}. Follow it at GET /jobs/{job['id']}."
        )


def _rewrite(shared: Services, owner: str, job: Job, wanted: WriteSettings) -> Output | None:
    """The result as `wanted`, or None if that is how it is stored."""
    document, limit = shared.jobs.document(owner, job["id"]), shared.config.max_request_work
    pacing.need("input", len(document) + 9 * unpacked_size(document))
    if name := job.get("monitor"):
        asked = wanted.model_dump(exclude_unset=True) | {
            "as_of": documents.load_version(document).as_of
        }
        return Monitor(MonitorStore(shared.database, owner), name).issued(asked).write()
    operation, batch, fields = documents.load(document)
    changes = wanted.model_dump(include=set(operation.request.model_fields), exclude_unset=True)
    if (
        checked(operation.request, fields | changes).model_dump()
        == operation.request(**fields).model_dump()
    ):
        return None
    work = operation(batch, fields | changes)
    sizing.check_work(work.weigh(), limit, "Send the job to POST /jobs again with this `format`.")
    return work.write()
