"""How long work lets a server stop it, pause it, and know its memory. Elsewhere this is idle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import RLock
from typing import Literal, Protocol, TypeVar

T = TypeVar("T")
Purpose = Literal["input", "stored", "work", "sums", "output"]


class Abandoned(BaseException):
    """Nobody waits for this work any more. No `except Exception` takes it for a failed series."""


class Pacer(Protocol):
    def checkpoint(self) -> None: ...

    def need(self, purpose: Purpose, size: int, at_least: bool) -> None: ...

    def stand_aside(self) -> None: ...


pacer: ContextVar[Pacer | None] = ContextVar("pacer", default=None)


def checkpoint() -> None:
    """Call it in any loop that can last. It may wait for other work, or raise `Abandoned`."""
    if current := pacer.get():
        current.checkpoint()


@contextmanager
def holding(lock: RLock) -> Iterator[None]:
    """For a lock that is held across checkpoints, whose holder needs the turn more than we do."""
    while not lock.acquire(timeout=0.02):
        if current := pacer.get():
            current.stand_aside()
    try:
        yield
    finally:
        lock.release()


def paced(items: Iterable[T]) -> Iterator[T]:
    """With a checkpoint before each."""
    for item in items:
        checkpoint()
        yield item


def need(purpose: Purpose, size: float, *, at_least: bool = False) -> None:
    """Say how many bytes a purpose takes from now on. Waits until there is room for them.

    With `at_least`, a larger need that was stated before stands.
    """
    if current := pacer.get():
        current.need(purpose, int(size), at_least)
