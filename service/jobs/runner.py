"""A thread in each server process that takes jobs from the database, one at a time."""

import logging
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any

from service.config import Config
from service.errors import EpicurveError, UnavailableError
from service.jobs import documents
from service.jobs.pools import ATTEMPTS, DaskPool, LocalPool, Pool, Step, worker_killed
from service.storage.jobs import JobStore, Lease, Result

logger = logging.getLogger(__name__)
_POLL_SECONDS = 1
_RENEW_SECONDS = 0.25
_IDLE_SECONDS = 120


class _Dropped(Exception):
    """The job is cancelled, deleted or another's, or the server is stopping."""


class Runner:
    def __init__(self, store: JobStore, config: Config) -> None:
        self._store, self._config = store, config
        self._pool: Pool = (
            DaskPool(config.dask_scheduler)
            if config.dask_scheduler
            else LocalPool(config.job_workers, config.log_level)
        )
        self._thread = threading.Thread(target=self._serve, name="jobs", daemon=True)
        self._wake, self._stopping = threading.Event(), False
        self._renewed = 0.0

    def start(self) -> None:
        if self._config.job_workers:
            self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def stop(self) -> None:
        """A job under way goes back to the queue."""
        self._stopping = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join(timeout=15)

    def _serve(self) -> None:
        while not self._stopping:
            self._wake.clear()
            try:
                while not self._stopping and (job_id := self._store.next_free()):
                    self._take(job_id)
            except UnavailableError as error:
                if error.code == "scheduler_unavailable":  # The database reports its own outages.
                    logger.warning("The Dask scheduler does not answer; jobs wait for it.")
            except Exception:
                logger.exception("The job runner failed, and goes on.")
            if time.monotonic() - self._renewed > _IDLE_SECONDS:
                self._pool.close()
            self._wake.wait(_POLL_SECONDS)
        self._pool.close()

    def _take(self, job_id: str) -> None:
        self._pool.open()
        if (lease := self._store.claim(job_id, self._config.job_lease_seconds)) is None:
            return
        logger.info("A job started.", extra={"job": job_id, "attempt": lease.attempt})
        try:
            lease.succeed(self._result(lease))
            logger.info("A job succeeded.", extra={"job": job_id})
        except (_Dropped, UnavailableError):
            self._pool.close()
            lease.release()
            logger.info("A job was dropped or handed back.", extra={"job": job_id})
        except Exception as raised:
            self._pool.close()
            lease.fail(error := _explained(raised))
            logger.warning("A job failed.", extra={"job": job_id, "code": error.code})

    def _result(self, lease: Lease) -> Result:
        if lease.attempt > ATTEMPTS:
            raise worker_killed()
        if (document := lease.document()) is None:
            raise _Dropped
        (split,) = self._run(lease, [(partial(documents.split, document), 0)])
        output = split.join(self._run(lease, split.steps))
        return Result(output.body, output.headers)

    def _run(self, lease: Lease, steps: Sequence[tuple[Step, int]]) -> list[Any]:
        """The steps' results in order. The lease is kept, and told the progress, meanwhile."""
        shares = {}
        for step, share in steps:
            shares[self._pool.submit(partial(_guarded, step))] = share
            self._keep(lease, 0)
        results: dict[Future[Any], Any] = {}
        done = 0
        while pending := shares.keys() - results.keys():
            wait(pending, _RENEW_SECONDS)
            for future in (future for future in pending if future.done()):
                results[future] = self._pool.outcome(future)
                if isinstance(results[future], EpicurveError):
                    raise results[future]
                done += shares[future]
            self._keep(lease, done)
        return [results[future] for future in shares]

    def _keep(self, lease: Lease, done: int) -> None:
        if self._stopping:
            raise _Dropped
        if time.monotonic() - self._renewed >= _RENEW_SECONDS:
            # Work goes on through an outage; the lease tells afterwards whether it is still ours.
            with suppress(UnavailableError):
                if not lease.renew(self._config.job_lease_seconds, done):
                    raise _Dropped
            self._renewed = time.monotonic()


def _guarded(step: Step) -> Any:
    """Runs in a worker. Errors come back as values, since Dask would log a raised one's data."""
    try:
        return step()
    except Exception as error:
        return _explained(error)


def _explained(error: Exception) -> EpicurveError:
    if isinstance(error, EpicurveError):
        return error
    if isinstance(error, MemoryError):
        return EpicurveError("out_of_memory", "The job ran out of memory. Send a smaller one.")
    logger.error("A job met a fault.", exc_info=error)
    return EpicurveError("internal_error", "This is a fault in epicurve; the server's log has it.")
