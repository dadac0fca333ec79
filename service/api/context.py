"""What the routes of one server process share, and how a route gets at it."""

import asyncio
from collections.abc import Callable
from typing import Annotated, ParamSpec, TypeVar

from fastapi import Depends, Request

from service.api.gate import Gate
from service.api.keys import Keys
from service.api.metrics import Metrics
from service.config import Config
from service.jobs.runner import Runner
from service.storage.database import Database, outage
from service.storage.fits import FitStore
from service.storage.jobs import JobStore

P = ParamSpec("P")
T = TypeVar("T")
_DATABASE_SECONDS = 20


class Services:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.keys = Keys(config.api_keys, config.named_keys)
        self.gate = Gate(config)
        self.metrics = Metrics()
        self.database = Database(config.database_url, self.keys.heirs)
        self.fits = FitStore(self.database)
        self.jobs = JobStore(self.database)
        self.runner = Runner(self.jobs, config)


async def stored(call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Call the database off the event loop. One that hangs is as good as down."""
    try:
        return await asyncio.wait_for(asyncio.to_thread(call, *args, **kwargs), _DATABASE_SECONDS)
    except TimeoutError:
        raise outage() from None


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


Shared = Annotated[Services, Depends(_services)]


async def authenticate(request: Request, shared: Shared) -> str:
    return shared.keys.owner(request.headers.get("authorization", ""))


Owner = Annotated[str, Depends(authenticate)]
