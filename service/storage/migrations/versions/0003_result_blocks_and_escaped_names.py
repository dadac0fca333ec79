"""Keep long results in blocks, and monitors' names in ASCII."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "job_blocks",
        sa.Column(
            "id", sa.String(32), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":  # SQLite holds any length in any column.
        op.alter_column("monitors", "name", type_=sa.Text)
    monitors = sa.table("monitors", sa.column("id"), sa.column("name"))
    rows = connection.execute(sa.select(monitors)).all()
    # Escapes only lengthen, so with the longest first no name meets one that is yet to change.
    for monitor_id, name in sorted(rows, key=lambda row: -len(row.name)):
        escaped = name.encode("unicode_escape").decode()
        op.execute(sa.update(monitors).where(monitors.c.id == monitor_id).values(name=escaped))
