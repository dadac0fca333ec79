"""Turns at the processor and room in memory, so that overload ends in 503 and not in a crash."""

import asyncio
import contextvars
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from service.api.problems import StalledError
from service.config import MEGABYTE, Config
from service.errors import TooLargeError, UnavailableError

T = TypeVar("T")
_BODIES_HELD = 6  # How many bodies of the largest size may be in memory together.
_LARGE_BODY = 8 * MEGABYTE
_STALL_SECONDS = 60


class Gate:
    """Used from the event loop only, so its counters need no lock."""

    def __init__(self, config: Config) -> None:
        self._threads = ThreadPoolExecutor(config.max_running_requests, "request")
        self._places = config.max_running_requests + config.max_waiting_requests
        self._max_body = config.max_body_mb * MEGABYTE
        self._room = _BODIES_HELD * self._max_body
        self._large_turn = asyncio.Lock()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def run(self, work: Callable[[], T], size: int = 0) -> T:
        """Do the work in a thread, once it is its turn. `size` is its input's, in bytes."""
        if not self._places:
            raise _overloaded()
        self._places -= 1
        try:
            # Parsing takes some ten times a body's size, so large ones go one at a time.
            async with self._large_turn if size > _LARGE_BODY else nullcontext():
                loop, context = asyncio.get_running_loop(), contextvars.copy_context()
                return await loop.run_in_executor(self._threads, context.run, work)
        finally:
            self._places += 1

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
        while chunk := await asyncio.wait_for(anext(stream), _STALL_SECONDS):
            yield chunk
    except (TimeoutError, ClientDisconnect):
        raise StalledError("body_incomplete", "The body stopped arriving. Send it again.") from None


def _overloaded() -> UnavailableError:
    return UnavailableError("overloaded", "The server is busy. Try again in a few seconds.")
