"""The way in for work and for bodies, so that overload ends in 503 and not in a crash."""

import asyncio
import contextvars
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from service.api.problems import StalledError
from service.api.ticket import STALL_SECONDS, current
from service.config import BODIES_HELD, MEGABYTE, Config
from service.errors import TooLargeError, UnavailableError
from service.pacing import Abandoned

T = TypeVar("T")
_SHORT_SECONDS = 0.5


class Gate:
    """Used from the event loop only, so its counters need no lock."""

    def __init__(self, config: Config) -> None:
        self._places = config.max_running_requests + config.max_waiting_requests
        self._threads = ThreadPoolExecutor(self._places, "request")
        self._starts = asyncio.Semaphore(config.max_running_requests)
        self._max_body = config.max_body_mb * MEGABYTE
        self._room = BODIES_HELD * self._max_body

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def run(self, work: Callable[[], T]) -> T:
        """Do the work in a thread, for as long as its client waits. See `service.pacing`."""
        if not self._places:
            raise _overloaded()
        self._places -= 1
        ticket, loop = current.get(), asyncio.get_running_loop()
        watcher = asyncio.create_task(ticket.watch())
        try:
            # Work that turns out to be long lets the next in, and goes on in the ticket's lane.
            async with self._starts:
                context = contextvars.copy_context()
                running = loop.run_in_executor(self._threads, context.run, ticket.run, work)
                await asyncio.wait([running], timeout=_SHORT_SECONDS)
            try:
                result = await running
            finally:
                del running  # Or its error would refer to itself through this frame, body and all.
        except asyncio.CancelledError:
            ticket.abandoned = True
            raise
        finally:
            watcher.cancel()
            self._places += 1
        if ticket.abandoned:
            raise Abandoned
        return result

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """The request's body, which counts against the room in memory until the block ends."""
        self._check_size(int(request.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async for chunk in _arriving(request):
                size += len(chunk)
                self._room -= len(chunk)
                self._check_size(size)
                if self._room < 0:
                    raise _overloaded()
                chunks.append(chunk)
            whole = b"".join(chunks)
            chunks.clear()
            yield whole
        finally:
            self._room += size

    def _check_size(self, size: int) -> None:
        if size > self._max_body:
            raise TooLargeError(
                "body_too_large",
                f"The body is over the limit of {self._max_body // MEGABYTE} MB. Send fewer "
                "places or dates at a time.",
            )


async def _arriving(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    try:
        while chunk := await asyncio.wait_for(anext(stream), STALL_SECONDS):
            yield chunk
    except (TimeoutError, ClientDisconnect):
        raise StalledError("body_incomplete", "The body stopped arriving. Send it again.") from None


def _overloaded() -> UnavailableError:
    return UnavailableError("overloaded", "The server is busy. Try again in a few seconds.")
