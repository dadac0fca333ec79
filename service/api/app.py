"""The application: its routes, its middleware, and what starts and stops with it."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI
from starlette.middleware.cors import CORSMiddleware

from service import web
from service.api import problems
from service.api.context import Services, authenticate, stored
from service.api.prefix import Prefixing
from service.api.routes import catalogue, chap, fits, forecasts, health, jobs, monitors, series
from service.api.ticket import Ticketing
from service.api.tracking import ID_HEADER, Tracking
from service.chap.registration import Registration
from service.config import Config, load_config
from service.errors import UnavailableError
from service.formats.outputs.output import WARNINGS_HEADER

logger = logging.getLogger(__name__)


def create_app(config: Config | None = None) -> FastAPI:
    """`config` defaults to the environment's."""
    shared = Services(config or load_config())
    app = FastAPI(
        title="epicurve",
        version=version("epicurve"),
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = shared
    for module in (forecasts, monitors, series, catalogue, jobs, fits):
        app.include_router(module.router, dependencies=[Depends(authenticate)])
    app.include_router(health.router)
    app.include_router(chap.router)
    web.mount(app)
    problems.install(app)
    if origins := shared.config.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "POST", "PUT", "PATCH", "DELETE"],
            allow_headers=["Authorization", ID_HEADER],
            expose_headers=["Location", "Retry-After", ID_HEADER, WARNINGS_HEADER],
        )
    app.add_middleware(Prefixing, prefix=shared.config.root_path)
    app.add_middleware(Ticketing, memory_bytes=shared.config.computing_bytes)
    app.add_middleware(Tracking, metrics=shared.metrics)
    app.openapi = cache(partial(_document, app))  # type: ignore[method-assign]
    return app


def _document(app: FastAPI) -> dict[str, Any]:
    from service.api.openapi.document import build  # Too slow to build at every start.

    return build(app)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    shared: Services = app.state.services
    await asyncio.to_thread(shared.database.open)
    shared.runner.start()
    (registration := Registration(shared.config)).start()
    expiry = asyncio.create_task(_expire(shared))
    try:
        yield
    finally:
        expiry.cancel()
        registration.stop()
        await asyncio.to_thread(shared.runner.stop)
        shared.gate.close()
        shared.database.close()


async def _expire(shared: Services) -> None:
    """Remove fits and ended jobs that are older than the retention, if one is set."""
    if shared.config.retention_days is None:
        return
    seconds = 86_400 * shared.config.retention_days
    while True:
        for name, store in (("fits", shared.fits), ("jobs", shared.jobs)):
            with suppress(UnavailableError):
                if removed := await stored(store.expire, seconds):
                    logger.info("Removed %d %s past their retention.", removed, name)
        await asyncio.sleep(min(max(seconds / 10, 1), 3600))
