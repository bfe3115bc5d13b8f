"""Create the tables of studies, their tenants, documents and dispatch, of solves and replicas."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "study_tenants",
        sa.Column("tenant", sa.Text, primary_key=True),
        sa.Column("last_number", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "studies",
        sa.Column("uid", sa.String(32), primary_key=True),
        sa.Column("tenant", sa.Text, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("study_id", sa.Text, nullable=False),
        sa.Column("request_id", sa.Text),
        sa.Column("request_hash", sa.String(64), nullable=False),
        sa.Column("display_name", sa.Text, nullable=False),
        sa.Column("state", sa.Integer, nullable=False),
        sa.Column("progress", sa.LargeBinary, nullable=False),
        sa.Column("error", sa.LargeBinary),
        sa.Column("has_operation", sa.Boolean, nullable=False),
        sa.Column("create_time", sa.BigInteger, nullable=False),
        sa.Column("update_time", sa.BigInteger, nullable=False),
        sa.Column("end_time", sa.BigInteger),
        sa.Column("parent_id", sa.Text),
        sa.Column("turn", sa.Integer, nullable=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("traceparent", sa.Text, nullable=False),
        sa.UniqueConstraint("tenant", "number", name="studies_number"),
        sa.UniqueConstraint("tenant", "study_id", name="studies_study_id"),
        sa.UniqueConstraint("tenant", "request_id", name="studies_request_id"),
        sa.ForeignKeyConstraint(
            ["tenant", "parent_id"],
            ["studies.tenant", "studies.study_id"],
            name="studies_parent",
            ondelete="CASCADE",
        ),
    )
    op.create_index("studies_state", "studies", ["state", "tenant"])
    op.create_index("studies_parent_id", "studies", ["tenant", "parent_id"])
    op.create_index("studies_end_time", "studies", ["end_time"])
    op.create_table(
        "study_documents",
        _owner(),
        sa.Column("kind", sa.String(100), primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "dispatch_series",
        _owner(),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("plan_case", sa.Integer, nullable=False),
        sa.Column("years", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "planner_line",
        sa.Column("ticket", sa.String(32), primary_key=True),
        sa.Column("replica_id", sa.String(63), nullable=False),
        sa.Column("planners", sa.Text, nullable=False),
        sa.Column("tenant", sa.Text, nullable=False),
        sa.Column("since", sa.BigInteger, nullable=False),
        sa.Column("waiting", sa.Boolean, nullable=False),
        sa.Column("alive_until", sa.Double, nullable=False),
    )
    op.create_table(
        "planner_turns",
        sa.Column("tenant", sa.Text, primary_key=True),
        sa.Column("served", sa.Double, nullable=False),
    )
    op.create_table(
        "gateway_replicas",
        sa.Column("replica_id", sa.String(63), primary_key=True),
        sa.Column("alive_until", sa.DateTime(timezone=True), nullable=False),
    )


def _owner() -> sa.Column[str]:
    return sa.Column(
        "uid", sa.String(32), sa.ForeignKey("studies.uid", ondelete="CASCADE"), primary_key=True
    )
