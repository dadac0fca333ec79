"""Create the tables of monitors and their versions."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "monitors",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("name", sa.String(100), nullable=False),
        sa.Column("updated_at", sa.Double, nullable=False),
        sa.Column("changes", sa.Integer, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
    )
    op.create_index("monitors_by_name", "monitors", ["owner", "name"], unique=True)
    monitor = sa.ForeignKey("monitors.id", ondelete="CASCADE")
    op.create_table(
        "monitor_versions",
        sa.Column("id", sa.String(32), monitor, primary_key=True),
        sa.Column("as_of", sa.String(10), primary_key=True),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("places", sa.Integer, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("counts", sa.LargeBinary, nullable=False),
        sa.Column("quantiles", sa.LargeBinary, nullable=False),
        sa.Column("reply", sa.LargeBinary, nullable=False),
    )
