"""Where a job's steps run: in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Protocol

from service import logs
from service.errors import EpicurveError, UnavailableError
from service.processes import collect_less_often, exit_with_parent

logger = logging.getLogger(__name__)
Step = Callable[[], Any]
ATTEMPTS = 4  # As many as Dask's scheduler gives a task by default.
_MOST_PROCESSES = 1024
_SILENCE_SECONDS = 60


class Pool(Protocol):
    def capacity(self) -> int:
        """How many steps to have out at once. Raises `UnavailableError` if the pool is gone."""

    def ask_for_workers(self) -> None:
        """Jobs are waiting, and there is no capacity."""

    def submit(self, step: Step) -> Future[Any]:
        """A step whose worker dies is run again."""

    def outcome(self, future: Future[Any]) -> Any:
        """What a finished step returned. Raises `UnavailableError` if the pool itself is gone."""

    def drop(self, future: Future[Any]) -> None:
        """Nobody will ask for this step's outcome."""

    def rest(self) -> None:
        """There has been no step for a while."""

    def close(self) -> None: ...


def worker_killed() -> EpicurveError:
    return EpicurveError(
        "worker_killed",
        f"The job's worker died {ATTEMPTS} times, most likely for lack of memory. Send a smaller "
        "job, or give the workers more memory.",
    )


class LocalPool:
    """A pipe to each process. With the shared queue of `ProcessPoolExecutor`, one death fails
    every step, and a death in the middle of a result hangs the pool."""

    def __init__(self, size: int, log_level: str) -> None:
        self._size, self._log_level = size, log_level
        self._threads = ThreadPoolExecutor(_MOST_PROCESSES, "job-step")
        self._idle: list[_Worker] = []
        self._busy: dict[Future[Any], _Worker] = {}

    def capacity(self) -> int:
        return self._size

    def ask_for_workers(self) -> None:
        """They start when a step needs one."""

    def submit(self, step: Step) -> Future[Any]:
        # Last in, first out: small jobs keep to the one process that is already warm.
        worker = self._idle.pop() if self._idle else _Worker(self._log_level)
        self._busy[future := self._threads.submit(worker.run, step)] = worker
        return future

    def outcome(self, future: Future[Any]) -> Any:
        self._idle.append(self._busy.pop(future))
        return future.result()

    def drop(self, future: Future[Any]) -> None:
        if future.done():
            self._idle.append(self._busy.pop(future))
        else:
            self._busy.pop(future).retire()

    def rest(self) -> None:
        while self._idle:
            self._idle.pop().retire()

    def close(self) -> None:
        for future in list(self._busy):
            self.drop(future)
        self.rest()
        self._threads.shutdown()


class _Worker:
    """A process that starts when it is first needed, and again after it has died."""

    def __init__(self, log_level: str) -> None:
        self._log_level = log_level
        self._process: BaseProcess | None = None
        self._retired = False
        self._changing = threading.Lock()

    def run(self, step: Step) -> Any:
        for _ in range(ATTEMPTS):
            with self._changing:
                if self._retired:
                    break
                if self._process is None:
                    self._start()
            try:
                self._pipe.send(step)
                return self._pipe.recv()
            except (EOFError, OSError):
                if self._stop():
                    logger.warning("A job worker died.")
        raise worker_killed()

    def retire(self) -> None:
        self._retired = True
        self._stop()

    def _start(self) -> None:
        # Not fork, which would copy the server's sockets and the locks that its threads hold.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs, self._log_level), daemon=True)
        with theirs:
            process.start()
        self._process = process
        logger.info("A job worker started.", extra={"worker": process.pid})

    def _stop(self) -> bool:
        """Whether there was a process to stop."""
        with self._changing:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.join()
        return process is not None


def _work(pipe: "Connection[Any, Step]", log_level: str) -> None:
    # Ctrl-C reaches the whole process group, and it is for the server to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_with_parent()
    collect_less_often()
    logs.configure(log_level)
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(pipe.recv()())


class DaskPool:
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._demand: Any = None
        self._threads, self._answered = 0, 0.0

    def capacity(self) -> int:
        from distributed import Client

        try:
            if self._client is None or self._client.status != "running":
                self.close()
                self._client = Client(self._address, timeout=5, set_as_default=False)  # type: ignore[no-untyped-call]
            self._count_threads()
        except (OSError, ValueError) as error:
            self.close()
            raise _no_scheduler() from error
        # Twice, so that a worker has its next step in hand while a result travels.
        return 2 * self._threads

    def _count_threads(self) -> None:
        try:
            each = self._client.sync(self._client.scheduler.ncores, callback_timeout=2)
            self._threads, self._answered = sum(each.values()), time.monotonic()
        except TimeoutError:
            # A scheduler that is only busy must not cost the jobs their progress.
            if time.monotonic() - self._answered > _SILENCE_SECONDS:
                raise

    def ask_for_workers(self) -> None:
        """An adaptive cluster starts its first worker only for a task."""
        if self._client is not None and (self._demand is None or self._demand.done()):
            self._demand = self._client.submit(int, pure=False)

    def submit(self, step: Step) -> Future[Any]:
        if self._client.status != "running":
            raise _no_scheduler()
        future: Future[Any] = self._client.get_executor(pure=False).submit(step)
        return future

    def outcome(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        if future.cancelled() or isinstance(future.exception(), OSError):
            raise _no_scheduler()
        if isinstance(future.exception(), KilledWorker):
            raise worker_killed()
        return future.result()

    def drop(self, future: Future[Any]) -> None:
        future.cancel()

    def rest(self) -> None:
        """The cluster's workers are not ours to stop."""

    def close(self) -> None:
        self._demand = None
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=5)


def _no_scheduler() -> UnavailableError:
    return UnavailableError("scheduler_unavailable", "The Dask scheduler does not answer.")
