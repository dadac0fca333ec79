"""A worker's memory, shared out among requests by what each says that it will need.

A request learns its needs as it goes, so two could each hold a part and wait for the other's. To
rule that out, most of the memory is one room for one request at a time, and whoever has the room
never waits again. The rest is common, and a request may take half of what is free there, so
there is always some left for a smaller one.
"""

import threading
from collections.abc import Callable

from service.config import MEGABYTE, PREFIX
from service.errors import TooLargeError


class Memory:
    def __init__(self, size: int) -> None:
        self._common = size * 2 // 11
        self._room = size - self._common
        self._held: dict[object, int] = {}
        self._line: list[object] = []  # The first has the room, and the others wait for it.
        self._changed = threading.Condition()

    def hold(self, who: object, size: int, while_waiting: Callable[[], None]) -> None:
        """From now on `who` holds this many bytes. `while_waiting` can end a wait, by raising."""
        if size > self._room:
            raise TooLargeError(
                "too_much_memory",
                f"This would take {size // MEGABYTE:,} MB of memory, and the limit is "
                f"{self._room // MEGABYTE:,} MB. Send fewer places or dates at a time, or have "
                f"{PREFIX}MAX_MEMORY_MB raised.",
            )
        with self._changed:
            while not self._grant(who, size):
                while_waiting()
                self._changed.wait(0.1)

    def release(self, who: object) -> None:
        with self._changed:
            self._held.pop(who, None)
            self._leave_line(who)

    def _grant(self, who: object, size: int) -> bool:
        own = self._held.get(who, 0)
        if size <= max(own, (self._common - sum(self._held.values()) + own) // 2):
            self._held[who] = size
            self._leave_line(who)
            return True
        if who not in self._line:
            self._line.append(who)
        if self._line[0] is who:
            self._held.pop(who, None)
        return self._line[0] is who

    def _leave_line(self, who: object) -> None:
        if who in self._line:
            self._line.remove(who)
            self._changed.notify_all()
