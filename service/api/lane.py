"""Long requests compute one at a time, in turns, which leaves the processor open to short ones.

Python runs one thread at a time anyway, so they lose nothing by it.
"""

import threading
import time
from collections import deque
from collections.abc import Callable

_TURN_SECONDS = 0.1
# Whoever is at the head may be far from a checkpoint, or waiting for a lock that another holds.
_OVERDUE_SECONDS = 1.0


class Lane:
    def __init__(self) -> None:
        self._line: deque[object] = deque()
        self._since = 0.0
        self._changed = threading.Condition()

    def take_turn(self, who: object, check: Callable[[], None]) -> None:
        """Returns when it is the turn of `who`. `check` can end the wait, by raising."""
        with self._changed:
            if who not in self._line:
                self._line.append(who)
            while True:
                allowed = _TURN_SECONDS if self._line[0] is who else _OVERDUE_SECONDS
                if time.monotonic() - self._since > allowed:
                    self._line.rotate(-1)
                    self._start_turn()
                if self._line[0] is who:
                    return
                self._changed.wait(_TURN_SECONDS)
                check()

    def leave(self, who: object) -> None:
        with self._changed:
            if who in self._line:
                if self._line[0] is who:
                    self._start_turn()
                self._line.remove(who)

    def _start_turn(self) -> None:
        self._since = time.monotonic()
        self._changed.notify_all()
