"""For whoever runs the service. None of these waits for a turn at the processor."""

from contextlib import suppress

from fastapi import APIRouter, Depends, Request, Response

from service.api import metrics
from service.api.context import Shared, authenticate, stored
from service.api.replies import json_reply
from service.errors import UnavailableError

router = APIRouter(tags=["operations"])


@router.head("/health", include_in_schema=False)
@router.get("/health", summary="Whether the process answers")
async def health(request: Request) -> Response:
    return json_reply({"status": "ok", "version": request.app.version})


@router.head("/ready", include_in_schema=False)
@router.get("/ready", summary="Whether the database can store a fit too")
async def ready(request: Request, shared: Shared) -> Response:
    await stored(shared.database.check)
    return await health(request)


@router.get("/metrics", summary="Prometheus metrics", dependencies=[Depends(authenticate)])
async def get_metrics(shared: Shared) -> Response:
    state = metrics.State(held_up=shared.runner.obstacle is not None)
    with suppress(UnavailableError):
        state.jobs = await stored(shared.jobs.counts)
        await stored(shared.database.check)
        state.database_up = True
    return Response(shared.metrics.render(state), media_type=metrics.MEDIA_TYPE)
