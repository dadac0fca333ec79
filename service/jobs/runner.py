"""A thread in each server process that takes jobs from the database and sees them to their end."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from service.blocks import blocks
from service.config import Config
from service.errors import EpicurveError, UnavailableError
from service.formats.outputs.output import Output
from service.jobs import shares
from service.jobs.pools import ATTEMPTS, DaskPool, LocalPool, Pool, worker_killed
from service.jobs.run import Run, explained
from service.operations.issuing import Issuance
from service.operations.monitor import Monitor
from service.storage.database import OutageError
from service.storage.jobs import JobStore
from service.storage.monitors import MonitorStore

logger = logging.getLogger(__name__)
JOBS_OF_A_KEY = 4
_POLL_SECONDS = 0.5
_RENEW_SECONDS = 0.25
_IDLE_SECONDS = 120
# A busy server leaves a job for this long, so that an idle one can take it first.
_DEFERENCE_SECONDS = 0.75


class Runner:
    def __init__(self, store: JobStore, config: Config) -> None:
        self._store, self._config = store, config
        self._pool: Pool = (
            DaskPool(config.dask_scheduler)
            if config.dask_scheduler
            else LocalPool(config.job_workers, config.log_level)
        )
        self._thread = threading.Thread(target=self._serve, name="jobs", daemon=True)
        self._stir, self._stopping = threading.Event(), False
        self._runs: dict[str, Run] = {}
        self._first_seen: dict[str, float] = {}
        self._capacity = 0
        self._polled = self._busy = 0.0
        self._pool_fault: UnavailableError | None = None
        self._database_fault: UnavailableError | None = None

    @property
    def obstacle(self) -> UnavailableError | None:
        """What keeps jobs from going on just now."""
        return self._pool_fault or self._database_fault

    def start(self) -> None:
        if self._config.job_workers:
            self._thread.start()

    def wake(self) -> None:
        """Look for jobs now."""
        self._polled = 0
        self._stir.set()

    def stop(self) -> None:
        """Jobs under way go back to the queue."""
        self._stopping = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join(timeout=15)

    def _serve(self) -> None:
        while not self._stopping:
            self._stir.clear()
            try:
                self._tick()
            except Exception:
                logger.exception("The job runner failed, and goes on.")
            self._stir.wait(_RENEW_SECONDS if self._runs else _POLL_SECONDS)
        for run in list(self._runs.values()):
            self._hand_back(run)
        self._pool.close()

    def _tick(self) -> None:
        for run in list(self._runs.values()):
            with self._minding(run):
                run.collect(self._pool)
        if time.monotonic() - self._polled >= _POLL_SECONDS:
            self._polled = time.monotonic()
            self._poll()
        while turn := shares.next_turn(self._runs.values(), self._capacity):
            run, spare = turn
            with self._minding(run):
                run.send(self._pool, spare).add_done_callback(lambda _: self._stir.set())
        for run in list(self._runs.values()):
            self._busy = time.monotonic()
            if self._busy - run.renewed >= _RENEW_SECONDS:
                with self._minding(run):
                    self._report(run)
        if time.monotonic() - self._busy > _IDLE_SECONDS:
            self._pool.rest()

    @contextmanager
    def _minding(self, run: Run) -> Iterator[None]:
        """What goes wrong with one job leaves the others alone."""
        try:
            yield
        except UnavailableError:
            self._hand_back(run)
        except Exception as error:
            run.end(self._pool, explained(error))

    def _poll(self) -> None:
        self._size_up()
        try:
            free = [(job, owner) for job, owner in self._store.free() if job not in self._runs]
            if free and not self._capacity:
                self._pool.ask_for_workers()
            self._take(free if self._capacity else [])
        except UnavailableError as error:
            self._database_fault = error
        else:
            if not self._runs:
                self._database_fault = None

    def _size_up(self) -> None:
        fault = None
        try:
            if not (capacity := self._pool.capacity()):
                fault = UnavailableError("no_workers", "The Dask cluster has no workers.")
        except UnavailableError as error:
            capacity, fault = 0, error
            for run in list(self._runs.values()):
                if run.outcome is None:
                    self._hand_back(run)
        if fault and str(fault) != str(self._pool_fault):
            logger.warning("Jobs have to wait. %s", fault.detail, extra={"code": fault.code})
        self._capacity, self._pool_fault = capacity, fault

    def _take(self, free: list[tuple[str, str]]) -> None:
        now = time.monotonic()
        self._first_seen = {job: self._first_seen.get(job, now) for job, _ in free}
        for job, owner in free:
            deferring = self._runs and now - self._first_seen[job] < _DEFERENCE_SECONDS
            if deferring or sum(r.owner == owner for r in self._runs.values()) >= JOBS_OF_A_KEY:
                continue
            if (lease := self._store.claim(job, self._config.job_lease_seconds)) is None:
                continue
            logger.info("A job started.", extra={"job": job, "attempt": lease.attempt})
            with self._minding(run := self._runs.setdefault(job, Run(lease, owner))):
                if lease.attempt > ATTEMPTS:
                    raise worker_killed()
                if document := lease.document():  # Otherwise the next renewal ends it.
                    run.begin(document, self._monitor(run).past() if lease.monitor else None)

    def _report(self, run: Run) -> None:
        """Work goes on through an outage, and its result waits. The lease tells if it is ours."""
        run.renewed = time.monotonic()
        try:
            if not run.lease.renew(self._config.job_lease_seconds, run.done):
                self._forget(run, "A job was cancelled, or passed to another server.")
            elif isinstance(run.outcome, Output | Issuance):
                self._store_result(run, run.outcome)
            elif run.outcome:
                run.lease.fail(run.outcome)
                self._forget(run, "A job failed.", run.outcome.code)
            self._database_fault = None
        except UnavailableError as error:
            self._database_fault = error

    def _monitor(self, run: Run) -> Monitor:
        return Monitor(MonitorStore(self._store.database, run.owner), run.lease.monitor or "")

    def _store_result(self, run: Run, output: Output | Issuance) -> None:
        try:
            if isinstance(output, Issuance):
                if not self._monitor(run).save(output.change):
                    return self._hand_back(run)  # It starts again from the monitor as it now is.
                run.outcome = output = output.output
            run.lease.succeed(blocks(output.pieces), output.headers)
        except OutageError as error:
            run.refusals += 1
            if error.fault == "full" or run.refusals >= ATTEMPTS:
                detail = "The database had no room for the result. Send the job again once it has."
                run.end(self._pool, EpicurveError("storage_full", detail))
        else:
            self._forget(run, "A job succeeded.")
            self.wake()

    def _hand_back(self, run: Run) -> None:
        with suppress(UnavailableError):  # Then the lease lapses.
            run.lease.release()
        self._forget(run, "A job was handed back.")

    def _forget(self, run: Run, why: str, code: str | None = None) -> None:
        run.end(self._pool)
        del self._runs[run.lease.job_id]
        level = logging.WARNING if code else logging.INFO
        logger.log(level, why, extra={"job": run.lease.job_id, "code": code})
