"""Where a job's steps run: in local processes, or on a Dask cluster. Both start on first use."""

import logging
import multiprocessing
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Protocol

from service import logs
from service.errors import EpicurveError, UnavailableError
from service.processes import exit_with_parent

logger = logging.getLogger(__name__)
Step = Callable[[], Any]
ATTEMPTS = 4  # As many as Dask's scheduler gives a task by default.


class Pool(Protocol):
    def open(self) -> None:
        """Raises `UnavailableError` if there is nowhere to run."""

    def submit(self, step: Step) -> Future[Any]:
        """A step whose worker dies is run again."""

    def outcome(self, future: Future[Any]) -> Any:
        """What a finished step returned. Raises `UnavailableError` if the pool itself is gone."""

    def close(self) -> None:
        """Drop whatever is under way. The pool can be opened again."""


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
        self._workers: list[_Worker] = []

    def open(self) -> None:
        if not self._workers:
            self._threads = ThreadPoolExecutor(self._size, "job-step")
            self._workers = [_Worker(self._log_level) for _ in range(self._size)]
            # Last in, first out: small jobs keep to the one process that is already warm.
            self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
            for worker in self._workers:
                self._idle.put(worker)

    def submit(self, step: Step) -> Future[Any]:
        return self._threads.submit(self._run, step)

    def outcome(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        if self._workers:
            while self._workers:
                self._workers.pop().retire()
            self._threads.shutdown(cancel_futures=True)

    def _run(self, step: Step) -> Any:
        worker = self._idle.get()
        try:
            return worker.run(step)
        finally:
            self._idle.put(worker)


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
    logs.configure(log_level)
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(pipe.recv()())


class DaskPool:
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None

    def open(self) -> None:
        from distributed import Client

        if self._client is not None and self._client.status == "running":
            return
        self.close()
        try:
            self._client = Client(self._address, timeout=5, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise _no_scheduler() from error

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

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=5)


def _no_scheduler() -> UnavailableError:
    return UnavailableError("scheduler_unavailable", "The Dask scheduler does not answer.")
