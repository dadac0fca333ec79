"""Room that is kept back beside a SQLite file, since even cancelling and deleting need some."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

SIZE = 8 * 2**20  # Twice what SQLite writes to its log before it starts over.
_LEAST_FREE = 2**20


class Reserve:
    """A file that only takes up room, and that any process may give up or make again."""

    def __init__(self, database: Path) -> None:
        self._file = database.with_name(f"{database.name}-reserve")

    def leaves_room(self) -> bool:
        """Whether new things may be stored. Makes the reserve, once there is room for it."""
        kept = self._file.exists()
        with suppress(OSError):  # Whatever else is wrong with the folder, SQLite will say.
            disk = shutil.disk_usage(self._file.parent)
            if disk.total and disk.free < _LEAST_FREE + (0 if kept else SIZE):
                return False
            if not kept:
                self._make()
        return True

    def spend(self) -> None:
        with suppress(OSError):
            self._file.unlink()

    def _make(self) -> None:
        with self._file.open("xb") as file:
            if sys.platform == "linux":
                os.posix_fallocate(file.fileno(), 0, SIZE)
            else:
                file.write(os.urandom(SIZE))
