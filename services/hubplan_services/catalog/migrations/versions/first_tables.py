"""Keep catalogs and their revisions."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "catalogs",
        sa.Column("uid", sa.String(32), primary_key=True),
        sa.Column("tenant", sa.Text, nullable=False),
        sa.Column("catalog_id", sa.Text, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("deleted", sa.Boolean, nullable=False),
        sa.Column("created_revision", sa.Integer, nullable=False),
        sa.Column("request_id", sa.Text),
        sa.UniqueConstraint("tenant", "catalog_id", name="catalogs_tenant_catalog_id"),
        sa.UniqueConstraint("tenant", "request_id", name="catalogs_request_id"),
    )
    op.create_table(
        "catalog_revisions",
        sa.Column("uid", sa.String(32), sa.ForeignKey("catalogs.uid"), primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("summary", sa.LargeBinary, nullable=False),
        sa.Column("entries", sa.LargeBinary, nullable=False),
    )
