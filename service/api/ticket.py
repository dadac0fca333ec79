"""One request's hold on the processor and on memory, from its arrival until its reply is sent."""

import asyncio
import logging
import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import pacing
from service.api.lane import Lane
from service.api.memory import Memory
from service.config import MEGABYTE

logger = logging.getLogger(__name__)
T = TypeVar("T")
STALL_SECONDS = 60
_LONG_SECONDS = 0.1
_LONG_BYTES = 128 * MEGABYTE


class Ticket:
    """The `pacing.Pacer` of a request."""

    def __init__(self, lane: Lane, memory: Memory, receive: Receive) -> None:
        self._lane, self._memory, self._receive = lane, memory, receive
        self._needs: dict[pacing.Purpose, int] = {}
        self._began = 0.0
        self.abandoned = False

    def run(self, work: Callable[[], T]) -> T:
        """In the thread that is to do the work."""
        pacing.pacer.set(self)
        self._began = time.thread_time()
        try:
            self._check()
            return work()
        except BaseException as error:
            # An error can outlive its request, and must not keep the work's memory with it.
            traceback.clear_frames(error.__traceback__)
            raise
        finally:
            self._lane.leave(self)

    def checkpoint(self) -> None:
        self._check()
        spent = time.thread_time() - self._began
        if spent > _LONG_SECONDS or sum(self._needs.values()) > _LONG_BYTES:
            self._lane.take_turn(self, self._check)

    def need(self, purpose: pacing.Purpose, size: int, at_least: bool) -> None:
        if not at_least or size > self._needs.get(purpose, 0):
            self._needs[purpose] = size
            whole = sum(self._needs.values())
            logger.debug("A request needs memory.", extra={"megabytes": whole // MEGABYTE})
            self._memory.hold(self, whole, self.stand_aside)
        self.checkpoint()

    def stand_aside(self) -> None:
        self._lane.leave(self)
        self._check()

    async def watch(self) -> None:
        """Abandon the work when the client hangs up. Any body must have been read."""
        while (await self._receive())["type"] != "http.disconnect":
            pass
        self.abandoned = True

    def _check(self) -> None:
        if self.abandoned:
            raise pacing.Abandoned


current: ContextVar[Ticket] = ContextVar("ticket")


class Ticketing:
    """Middleware. A reply is in memory until it is sent, so a client may not leave it unread."""

    def __init__(self, app: ASGIApp, memory_bytes: int) -> None:
        self._app, self._lane, self._memory = app, Lane(), Memory(memory_bytes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_or_give_up(message: Message) -> None:
            try:
                async with asyncio.timeout(STALL_SECONDS):
                    await send(message)
            except TimeoutError:
                logger.warning("A client stopped reading its reply.")
                raise pacing.Abandoned from None

        current.set(ticket := Ticket(self._lane, self._memory, receive))
        try:
            await self._app(scope, receive, send_or_give_up)
        finally:
            self._memory.release(ticket)
