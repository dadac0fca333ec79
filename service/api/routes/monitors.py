"""Tables that are sent again every week."""

from urllib.parse import quote

import orjson
from fastapi import APIRouter, Depends, Request, Response

from service.api.context import Owner, Shared, stored
from service.api.parameters import Page, from_query, no_query
from service.api.replies import json_reply, page_reply, result_reply
from service.api.submission import Submission, process
from service.operations.issuing import Issue
from service.operations.monitor import Monitor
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


@router.patch("/monitors/{name}", summary="Change a monitor's settings")
async def patch_monitor(name: str, request: Request, shared: Shared, owner: Owner) -> Response:
    """Issues the latest version's forecast again with them. A setting that is null is forgotten."""
    monitor = Monitor(MonitorStore(shared.database, owner), name, shared.config.max_request_work)
    issue = await process(request, shared, lambda sent: monitor.change(sent.settings_alone()))
    return result_reply(issue.answer())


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


@router.delete(
    "/monitors/{name}/versions/{as_of}",
    summary="Delete one version",
    status_code=204,
    dependencies=[Depends(no_query)],
)
async def delete_version(name: str, as_of: str, shared: Shared, owner: Owner) -> Response:
    """With the forecast that was issued from it. The only version takes its monitor along."""
    await shared.gate.run(lambda: Monitor(MonitorStore(shared.database, owner), name).delete(as_of))
    return Response(status_code=204)


@router.put(
    "/monitors/{name}/map", summary="Give a monitor a map", dependencies=[Depends(no_query)]
)
async def put_map(name: str, request: Request, shared: Shared, owner: Owner) -> Response:
    """Takes GeoJSON, whose features are matched to the places by an id, a code or a name."""
    monitor = Monitor(MonitorStore(shared.database, owner), name)
    async with shared.gate.body(request) as body:
        return json_reply(await shared.gate.run(lambda: monitor.set_map(body)))


@router.get(
    "/monitors/{name}/map", summary="Read a monitor's map", dependencies=[Depends(no_query)]
)
async def get_map(name: str, shared: Shared, owner: Owner) -> Response:
    """As SVG paths, each with the series of its place."""
    return json_reply(
        await shared.gate.run(Monitor(MonitorStore(shared.database, owner), name).map)
    )


@router.delete(
    "/monitors/{name}/map",
    summary="Delete a monitor's map",
    status_code=204,
    dependencies=[Depends(no_query)],
)
async def delete_map(name: str, shared: Shared, owner: Owner) -> Response:
    await stored(MonitorStore(shared.database, owner).set_shapes, name, None)
    return Response(status_code=204)
