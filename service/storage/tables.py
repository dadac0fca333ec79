"""The tables as the newest migration leaves them. Times are seconds since 1970, UTC."""

import datetime as dt
import re
import uuid

import sqlalchemy as sa

from service.storage.text import EscapedText, JsonText

LONGEST_NAME = 100

metadata = sa.MetaData()

fits = sa.Table(
    "fits",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("owner", sa.String(64), nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("summary", JsonText, nullable=False),
    sa.Column("document", JsonText, nullable=False),
    sa.Column("reply", JsonText, nullable=False),
    sa.Index("fits_by_owner", "owner", "created_at"),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("owner", sa.String(64), nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("type", sa.String(16), nullable=False),
    sa.Column("status", sa.String(16), nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("done", sa.Integer, nullable=False),
    sa.Column("total", sa.Integer, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("lease", sa.String(32)),
    sa.Column("lease_ends_at", sa.Double),
    sa.Column("error", JsonText),
    sa.Column("monitor", EscapedText(LONGEST_NAME)),
    sa.Index("jobs_by_owner", "owner", "created_at"),
    sa.Index("jobs_by_status", "status"),
)

# Apart from `jobs`, because SQLite rewrites a whole row each time its lease is renewed.
job_contents = sa.Table(
    "job_contents",
    metadata,
    sa.Column("id", sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("document", sa.LargeBinary, nullable=False),
    sa.Column("headers", JsonText),
    sa.Column("result", sa.LargeBinary),
)

# What follows `job_contents.result` in a long result, so that it can be sent a block at a time.
job_blocks = sa.Table(
    "job_blocks",
    metadata,
    sa.Column("id", sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

monitors = sa.Table(
    "monitors",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("owner", sa.String(64), nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("name", EscapedText(LONGEST_NAME), nullable=False),
    sa.Column("updated_at", sa.Double, nullable=False),
    sa.Column("changes", sa.Integer, nullable=False),
    sa.Column("settings", sa.Text, nullable=False),
    sa.Index("monitors_by_name", "owner", "name", unique=True),
)

monitor_versions = sa.Table(
    "monitor_versions",
    metadata,
    sa.Column("id", sa.ForeignKey("monitors.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("as_of", sa.String(10), primary_key=True),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("places", sa.Integer, nullable=False),
    sa.Column("settings", sa.Text, nullable=False),
    sa.Column("counts", sa.LargeBinary, nullable=False),
    sa.Column("quantiles", sa.LargeBinary, nullable=False),
    sa.Column("reply", sa.LargeBinary, nullable=False),
    sa.Column("alerts", sa.Text),
)

monitor_maps = sa.Table(
    "monitor_maps",
    metadata,
    sa.Column("id", sa.ForeignKey("monitors.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("shapes", sa.LargeBinary, nullable=False),
)

chap_objects = sa.Table(
    "chap_objects",
    metadata,
    sa.Column("id", sa.String(26), primary_key=True),
    sa.Column("kind", sa.String(16), nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
)


def new_id() -> str:
    return uuid.uuid4().hex


def owned(table: sa.Table, owner: str, row_id: str) -> sa.ColumnElement[bool]:
    """Matches that row, if it is this owner's."""
    # PostgreSQL refuses some text, such as NUL, even in a comparison.
    if not re.fullmatch("[0-9a-f]{32}", row_id):
        return sa.false()
    return sa.and_(table.c.id == row_id, table.c.owner == owner)


def iso_time(seconds: float) -> str:
    return dt.datetime.fromtimestamp(seconds, dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
