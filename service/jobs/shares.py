"""Whose step is next: keys share the workers equally, and so do the jobs of one key."""

import time
from collections.abc import Collection

from service.jobs.run import Run

_LONG_STEP_SECONDS = 2


def next_turn(runs: Collection[Run], capacity: int) -> tuple[Run, bool] | None:
    """The job that gets a worker now, if any, and whether that is a spare one."""
    flights = [flight for run in runs for flight in run.flights.values() if not flight.spare]
    ready = [run for run in runs if run.is_ready]
    if spare := len(flights) >= capacity:
        # Some work cannot be cut into short steps. Once it fills the pool, each key gets one more.
        oldest = time.monotonic() - _LONG_STEP_SECONDS
        if not capacity or any(flight.since > oldest for flight in flights):
            return None
        have = {run.owner for run in runs if any(f.spare for f in run.flights.values())}
        ready = [run for run in ready if not run.flights and run.owner not in have]

    def claim(run: Run) -> tuple[int, float, int, float]:
        own = [other for other in runs if other.owner == run.owner]
        out, served = sum(len(one.flights) for one in own), max(one.served for one in own)
        return out, served, len(run.flights), run.served

    return (min(ready, key=claim), spare) if ready else None
