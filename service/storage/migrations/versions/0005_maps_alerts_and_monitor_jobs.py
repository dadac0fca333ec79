"""Give monitors a map and a summary of their alerts, and let a job belong to a monitor."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    name = sa.String(100).with_variant(sa.Text, "postgresql")
    op.add_column("jobs", sa.Column("monitor", name))
    op.add_column("monitor_versions", sa.Column("alerts", sa.Text))
    op.create_table(
        "monitor_maps",
        sa.Column(
            "id", sa.String(32), sa.ForeignKey("monitors.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("shapes", sa.LargeBinary, nullable=False),
    )
