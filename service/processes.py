"""The server's processes: one BLAS thread and one heap each, and none outlives its parent."""

import ctypes
import gc
import multiprocessing
import os
import platform
import threading
from multiprocessing.process import BaseProcess

from threadpoolctl import threadpool_limits

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_M_ARENA_MAX = -8


def use_one_blas_thread() -> None:
    """Our matrices are small, so more threads only spin. A setting of the user's own stands."""
    if not any(name in os.environ for name in _THREAD_SETTINGS):
        # The variables reach children and libraries yet to load; the call, those already loaded.
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
        threadpool_limits(1)


def share_one_heap() -> None:
    """So that what one request frees serves the next. glibc's threads and Arrow keep their own."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def collect_less_often() -> None:
    """By default, Python's collector walks a request's long lists again and again."""
    gc.set_threshold(20_000)


def exit_with_parent() -> None:
    """In a child process, end when the parent does, even if that is by `kill -9`."""

    def watch(parent: BaseProcess) -> None:
        parent.join()
        os._exit(1)

    if parent := multiprocessing.parent_process():
        threading.Thread(target=watch, args=[parent], name="parent-watch", daemon=True).start()
