"""One job under way: the steps that are ready, those that are out, and what came back."""

import logging
import os
import pickle
import tempfile
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from service.errors import EpicurveError
from service.formats.outputs.output import Output
from service.jobs import stages
from service.jobs.pools import Pool, Step
from service.operations.issuing import Issuance, Past
from service.storage.jobs import Lease

logger = logging.getLogger(__name__)
_IN_MEMORY = 8 * 2**20
Kept = Callable[[], bytes]
Outcome = Output | Issuance | EpicurveError


@dataclass(frozen=True)
class Flight:
    """A step that is out. A `spare` one was let past the pool's capacity."""

    position: int
    share: int
    since: float
    spare: bool


class Run:
    def __init__(self, lease: Lease, owner: str) -> None:
        self.lease, self.owner = lease, owner
        self.flights: dict[Future[Any], Flight] = {}
        self.done = 0
        self.outcome: Outcome | None = None
        self.served = self.renewed = 0.0
        """When it last got a worker, and when its lease was last renewed."""
        self.refusals = 0
        """How often a database that takes other writes has refused its result."""
        self._ready: deque[tuple[int, int, Callable[[], Step]]] = deque()
        self._results: dict[int, Kept] = {}
        self._join: Kept | None = None
        # On disk, so that many jobs under way do not add up in the server's memory.
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115

    @property
    def is_ready(self) -> bool:
        return bool(self._ready)

    def begin(self, document: bytes, past: Past | None = None) -> None:
        """`past` is that of the monitor which the job updates."""
        first: Callable[..., object] = stages.issue if past else stages.begin
        kept = [*map(self._keep, [document, pickle.dumps(past)] if past else [document])]
        self._ready.append((0, 0, lambda: partial(first, *(one() for one in kept))))

    def send(self, pool: Pool, spare: bool) -> Future[Any]:
        position, share, make = self._ready.popleft()
        future = pool.submit(partial(_guarded, make()))
        self.served = time.monotonic()
        self.flights[future] = Flight(position, share, self.served, spare)
        return future

    def collect(self, pool: Pool) -> None:
        """Raises what a step raised."""
        for future in [future for future in self.flights if future.done()]:
            flight = self.flights.pop(future)
            match pool.outcome(future):
                case EpicurveError() as error:
                    raise error
                case stages.Stage() as stage:
                    self._enter(stage)
                case Output() | Issuance() as output:
                    logger.debug("A job has its result.", extra={"job": self.lease.job_id})
                    self.end(pool, output)
                case result:
                    self._results[flight.position] = self._keep(result)
                    self.done += flight.share
        if self._join and not (self._ready or self.flights):
            how, results = self._join, [self._results[at] for at in sorted(self._results)]
            self._ready.append((0, 0, lambda: partial(stages.join, how(), [r() for r in results])))
            self._join, self._results = None, {}

    def end(self, pool: Pool, outcome: Outcome | None = None) -> None:
        """Stop whatever is still out."""
        while self.flights:
            pool.drop(self.flights.popitem()[0])
        self._ready.clear()
        self._join, self.outcome = None, outcome
        self.renewed = 0  # So that the database hears of it at once.
        with suppress(OSError):  # Closing tries again to write what did not fit.
            self._file.close()

    def _enter(self, stage: stages.Stage) -> None:
        def make(own: Kept) -> Step:
            return partial(stages.step, own(), common())

        self._file.truncate(0)
        common, self._join = self._keep(stage.common), self._keep(stage.join)
        for position, (step, share) in enumerate(stage.steps):
            self._ready.append((position, share, partial(make, self._keep(step))))

    def _keep(self, data: bytes) -> Kept:
        start, size = self._file.seek(0, os.SEEK_END), len(data)
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise EpicurveError(
                "storage_full",
                f"The server could not use its temporary folder for the job: {error.strerror}. "
                "Send the job again once there is room.",
            ) from None

        def read() -> bytes:
            self._file.seek(start)
            return self._file.read(size)

        return read


def _guarded(step: Step) -> Any:
    """Runs in a worker. Errors come back as values, since Dask would log a raised one's data."""
    try:
        return step()
    except Exception as error:
        return explained(error)


def explained(error: Exception) -> EpicurveError:
    if isinstance(error, EpicurveError):
        return error
    if isinstance(error, MemoryError):
        return EpicurveError("out_of_memory", "The job ran out of memory. Send a smaller one.")
    logger.error("A job met a fault.", exc_info=error)
    return EpicurveError("internal_error", "This is a fault in epicurve; the server's log has it.")
