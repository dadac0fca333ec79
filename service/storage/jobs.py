"""The queue of jobs. Whoever holds a job's lease runs it, and a lapsed lease frees the job."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NotRequired, get_args

import orjson
import sqlalchemy as sa
from typing_extensions import TypedDict

from service.errors import EpicurveError, NotFoundError, UnavailableError
from service.series.failures import ErrorDetail
from service.storage.database import Database
from service.storage.tables import iso_time, job_blocks, job_contents, jobs, new_id, owned

JobType = Literal["forecast", "nowcast", "alerts", "backtest", "monitor"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
_UNFINISHED = jobs.c.status.in_(["queued", "running"])


class Progress(TypedDict):
    """In series for a forecast, and in refits for a backtest."""

    done: int
    total: int


class Job(TypedDict):
    """`held_up` says why an unfinished job cannot go on, while the server knows of a cause."""

    id: str
    type: JobType
    status: Status
    progress: Progress
    created_at: str
    started_at: str | None
    finished_at: str | None
    error: ErrorDetail | None
    result_url: str | None
    monitor: NotRequired[str]
    held_up: NotRequired[ErrorDetail]


@dataclass(frozen=True)
class Result:
    """A stored result's first block. `JobStore.block` gives the others, from 1 up to `more`."""

    first: bytes
    more: int
    size: int
    headers: dict[str, str]


@dataclass(frozen=True)
class Lease:
    """The right to run a job. Writes under a lease that has passed to another change nothing."""

    database: Database
    job_id: str
    token: str
    attempt: int
    monitor: str | None = None

    def document(self) -> bytes | None:
        with self.database.transaction() as connection:
            held = sa.select(job_contents.c.document).join(jobs).where(self._held)
            document: bytes | None = connection.scalar(held)
        return document

    def renew(self, seconds: float, done: int) -> bool:
        """False once the job is cancelled, deleted or another's."""
        return self._set(lease_ends_at=self.database.now + seconds, done=done)

    def release(self) -> None:
        """Hand the job back, through no fault of its own."""
        self._set(status="queued", attempts=jobs.c.attempts - 1, done=0, started_at=None)

    def fail(self, error: EpicurveError) -> None:
        cause = orjson.dumps(ErrorDetail(code=error.code, message=error.detail)).decode()
        self._set(status="failed", finished_at=self.database.now, error=cause)

    def succeed(self, blocks: Iterable[bytes], headers: Mapping[str, str]) -> None:
        finish = self._update(status="succeeded", finished_at=self.database.now, done=jobs.c.total)
        keep = sa.update(job_contents).where(job_contents.c.id == self.job_id)
        with self.database.transaction(adds=True) as connection:
            if connection.execute(finish).rowcount:
                first = next(blocks := iter(blocks), b"")
                connection.execute(
                    keep.values(result=first, headers=orjson.dumps(headers).decode())
                )
                for position, data in enumerate(blocks, start=1):
                    row = {"id": self.job_id, "position": position, "data": data}
                    connection.execute(sa.insert(job_blocks), row)

    @property
    def _held(self) -> sa.ColumnElement[bool]:
        return sa.and_(
            jobs.c.id == self.job_id, jobs.c.lease == self.token, jobs.c.status == "running"
        )

    def _update(self, **values: Any) -> sa.Update:
        return sa.update(jobs).where(self._held).values(values)

    def _set(self, **values: Any) -> bool:
        return self.database.change(self._update(**values)) > 0


@dataclass(frozen=True)
class JobStore:
    database: Database

    def add(
        self,
        owner: str,
        job_type: JobType,
        total: int,
        document: bytes,
        limit: int,
        monitor: str | None = None,
    ) -> Job:
        unfinished = sa.select(sa.func.count()).where(jobs.c.owner == owner, _UNFINISHED)
        row = {"id": new_id(), "owner": owner, "type": job_type, "total": total, "monitor": monitor}
        insert = sa.insert(jobs).values(
            **row, status="queued", created_at=self.database.now, done=0, attempts=0
        )
        with self.database.transaction(adds=True) as connection:
            if connection.execute(unfinished).scalar_one() >= limit:
                raise UnavailableError(
                    "too_many_jobs",
                    f"You have {limit} unfinished jobs, which is the limit. Wait for one, or "
                    "cancel one.",
                )
            connection.execute(insert)
            connection.execute(sa.insert(job_contents).values(id=row["id"], document=document))
            # Not RETURNING, which SQLite has had only since 3.35.
            return _job(connection.execute(sa.select(jobs).where(jobs.c.id == row["id"])).one())

    def get(self, owner: str, job_id: str) -> Job:
        return _job(self._read(sa.select(jobs), owner, job_id))

    def document(self, owner: str, job_id: str) -> bytes:
        row = self._read(sa.select(job_contents.c.document).join(jobs), owner, job_id)
        return bytes(row.document)

    def result(self, owner: str, job_id: str) -> Result:
        """Of a job that has succeeded."""
        sizes = sa.select(sa.func.length(job_blocks.c.data)).join(jobs)
        with self.database.transaction() as connection:
            rest = connection.scalars(sizes.where(owned(jobs, owner, job_id))).all()
        columns = sa.select(job_contents.c.result, job_contents.c.headers).join(jobs)
        row = self._read(columns, owner, job_id)
        return Result(row.result, len(rest), len(row.result) + sum(rest), orjson.loads(row.headers))

    def block(self, owner: str, job_id: str, position: int) -> bytes:
        query = sa.select(job_blocks.c.data).join(jobs).where(job_blocks.c.position == position)
        return bytes(self._read(query, owner, job_id).data)

    def page(self, owner: str, limit: int, offset: int) -> tuple[list[Job], int]:
        rows, total = self.database.page(jobs, [jobs], owner, limit, offset)
        return [_job(row) for row in rows], total

    def cancel(self, owner: str, job_id: str) -> Job:
        """A job that has already ended stays as it is."""
        running = sa.update(jobs).where(owned(jobs, owner, job_id), _UNFINISHED)
        self.database.change(running.values(status="cancelled", finished_at=self.database.now))
        return self.get(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        if not self.database.change(sa.delete(jobs).where(owned(jobs, owner, job_id))):
            raise _unknown(job_id)

    def expire(self, seconds: float) -> int:
        old = jobs.c.finished_at < self.database.now - seconds
        return self.database.change(sa.delete(jobs).where(old))

    def counts(self) -> dict[Status, int]:
        grouped = sa.select(jobs.c.status, sa.func.count().label("jobs")).group_by(jobs.c.status)
        with self.database.transaction() as connection:
            found = {row.status: row.jobs for row in connection.execute(grouped)}
        return {status: found.get(status, 0) for status in get_args(Status)}

    def free(self) -> list[tuple[str, str]]:
        """The id and owner of each job that nobody is running, oldest first.

        The versions of one monitor take turns, in the order in which they came.
        """
        other = jobs.alias()
        waits = sa.exists().where(
            other.c.owner == jobs.c.owner,
            other.c.monitor == jobs.c.monitor,
            other.c.created_at < jobs.c.created_at,
            other.c.status.in_(["queued", "running"]),
        )
        query = (
            sa.select(jobs.c.id, jobs.c.owner).where(self._free, ~waits).order_by(jobs.c.created_at)
        )
        with self.database.transaction() as connection:
            return [(row.id, row.owner) for row in connection.execute(query)]

    def claim(self, job_id: str, seconds: float) -> Lease | None:
        """One conditional update, so only one of several claimants gets the job."""
        token, now = new_id(), self.database.now
        take = sa.update(jobs).where(jobs.c.id == job_id, self._free)
        take = take.values(
            status="running",
            started_at=now,
            done=0,
            attempts=jobs.c.attempts + 1,
            lease=token,
            lease_ends_at=now + seconds,
        )
        with self.database.transaction(adds=True) as connection:
            connection.execute(take)
            ours = sa.select(jobs).where(jobs.c.id == job_id, jobs.c.lease == token)
            row = connection.execute(ours).first()
        return Lease(self.database, job_id, token, row.attempts, row.monitor) if row else None

    @property
    def _free(self) -> sa.ColumnElement[bool]:
        lapsed = sa.and_(jobs.c.status == "running", jobs.c.lease_ends_at < self.database.now)
        return sa.or_(jobs.c.status == "queued", lapsed)

    def _read(self, query: Any, owner: str, job_id: str) -> Any:
        with self.database.transaction() as connection:
            row = connection.execute(query.where(owned(jobs, owner, job_id))).first()
        if row is None:
            raise _unknown(job_id)
        return row


def _job(row: Any) -> Job:
    job = Job(
        id=row.id,
        type=row.type,
        status=row.status,
        progress=Progress(done=row.done, total=row.total),
        created_at=iso_time(row.created_at),
        started_at=row.started_at and iso_time(row.started_at),
        finished_at=row.finished_at and iso_time(row.finished_at),
        error=row.error and orjson.loads(row.error),
        result_url=f"/jobs/{row.id}/result" if row.status == "succeeded" else None,
    )
    return job | {"monitor": row.monitor} if row.monitor else job


def _unknown(job_id: str) -> NotFoundError:
    return NotFoundError("unknown_job", f"There is no job {job_id[:60]!r}. GET /jobs lists yours.")
