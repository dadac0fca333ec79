"""Create the tables of fits and jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_owned(
        "fits",
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.Column("reply", sa.Text, nullable=False),
    )
    _create_owned(
        "jobs",
        sa.Column("type", sa.String(16), nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("done", sa.Integer, nullable=False),
        sa.Column("total", sa.Integer, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("lease", sa.String(32)),
        sa.Column("lease_ends_at", sa.Double),
        sa.Column("error", sa.Text),
    )
    op.create_index("jobs_by_status", "jobs", ["status"])
    op.create_table(
        "job_contents",
        sa.Column(
            "id", sa.String(32), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("document", sa.LargeBinary, nullable=False),
        sa.Column("headers", sa.Text),
        sa.Column("result", sa.LargeBinary),
    )


def _create_owned(table: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        *columns,
    )
    op.create_index(f"{table}_by_owner", table, ["owner", "created_at"])
