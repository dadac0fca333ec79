"""Tables that are sent again every week."""

from urllib.parse import quote

import orjson
from fastapi import APIRouter, Depends, Request, Response

from service.api.context import Owner, Shared, stored
from service.api.parameters import Page, from_query, no_query
from service.api.replies import json_reply, page_reply, result_reply
from service.api.submission import Submission, process
from service.operations.monitor import Issue, Monitor
from service.storage.monitors import MonitorStore

router = APIRouter(tags=["monitors"])


@router.put("/monitors/{name}", summary="Send a new version of a table")
async def put_monitor(name: str, request: Request, shared: Shared, owner: Owner) -> Response:
    """Stores the version and its forecast, and replies as POST /forecast: 201 the first time."""
    monitor = Monitor(MonitorStore(shared.database, owner), name, shared.config.max_request_work)

    def handle(submission: Submission) -> Issue:
        return monitor.update(submission.data(), submission.fields)

    issue = await process(request, shared, handle)
    where = {"Location": f"/monitors/{quote(name, safe='')}"} if issue.created else {}
    return result_reply(issue.answer(), 201 if issue.created else 200, **where)


@router.get("/monitors", summary="List your monitors")
async def list_monitors(request: Request, shared: Shared, owner: Owner) -> Response:
    page, store = from_query(Page, request), MonitorStore(shared.database, owner)
    return page_reply(request, "monitors", page, *await stored(store.page, page.limit, page.offset))


@router.get("/monitors/{name}", summary="Read a monitor", dependencies=[Depends(no_query)])
async def get_monitor(name: str, shared: Shared, owner: Owner) -> Response:
    """Its settings and versions. GET /forecast?monitor= gives its forecasts."""
    return json_reply(await stored(MonitorStore(shared.database, owner).describe, name))


@router.get(
    "/monitors/{name}/record", summary="Score past forecasts", dependencies=[Depends(no_query)]
)
async def get_record(name: str, shared: Shared, owner: Owner) -> Response:
    """The forecasts that were issued, scored against the latest version."""
    return json_reply(
        await shared.gate.run(Monitor(MonitorStore(shared.database, owner), name).record)
    )


@router.get(
    "/monitors/{name}/series", summary="Read a monitor's table", dependencies=[Depends(no_query)]
)
async def get_monitor_series(name: str, shared: Shared, owner: Owner) -> Response:
    """The latest version, as POST /series would give it."""
    monitor = Monitor(MonitorStore(shared.database, owner), name)
    return json_reply(
        await shared.gate.run(lambda: orjson.dumps(monitor.table().to_dict()).decode())
    )


@router.delete(
    "/monitors/{name}",
    summary="Delete a monitor",
    status_code=204,
    dependencies=[Depends(no_query)],
)
async def delete_monitor(name: str, shared: Shared, owner: Owner) -> Response:
    """With all its versions and forecasts."""
    await stored(MonitorStore(shared.database, owner).delete, name)
    return Response(status_code=204)
