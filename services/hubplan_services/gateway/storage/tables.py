"""The gateway's tables as they are today. Every change here needs a migration."""

from pathlib import Path

import sqlalchemy as sa

from hubplan_services.runtime.database import AnyText
from hubplan_services.runtime.schemas import Schema

metadata = sa.MetaData()
SCHEMA = Schema(metadata, Path(__file__).with_name("migrations"), "0001", "gateway_schema_version")

# A tenant's row is locked while it adds studies, which keeps its queue's limit and order exact.
tenants = sa.Table(
    "study_tenants",
    metadata,
    sa.Column("tenant", AnyText, primary_key=True),
    sa.Column("last_number", sa.BigInteger, nullable=False),
)

# Small rows that change often. Times are nanoseconds since 1970, and blobs are protobuf.
studies = sa.Table(
    "studies",
    metadata,
    # Names the workflow and the operation. A `study_id` cannot: it is free again after a delete.
    sa.Column("uid", sa.String(32), primary_key=True),
    sa.Column("tenant", AnyText, nullable=False),
    # Rises with each of the tenant's studies and is never reused, which gives lists a stable order.
    sa.Column("number", sa.BigInteger, nullable=False),
    sa.Column("study_id", AnyText, nullable=False),
    sa.Column("request_id", AnyText),
    sa.Column("request_hash", sa.String(64), nullable=False),
    sa.Column("display_name", AnyText, nullable=False),
    sa.Column("state", sa.Integer, nullable=False),
    sa.Column("progress", sa.LargeBinary, nullable=False),
    sa.Column("error", sa.LargeBinary),
    sa.Column("has_operation", sa.Boolean, nullable=False),
    sa.Column("create_time", sa.BigInteger, nullable=False),
    sa.Column("update_time", sa.BigInteger, nullable=False),
    sa.Column("end_time", sa.BigInteger),
    # The `study_id` of the study that this one is a case of, and is deleted with.
    sa.Column("parent_id", AnyText),
    # The round of the queue in which it starts.
    sa.Column("turn", sa.Integer, nullable=False),
    # Only the attempt with this number may write. A new attempt or a cancel raises it.
    sa.Column("attempt", sa.Integer, nullable=False),
    # The W3C trace context of the call that made it.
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
    sa.Index("studies_state", "state", "tenant"),
    sa.Index("studies_parent_id", "tenant", "parent_id"),
    sa.Index("studies_end_time", "end_time"),
)

# The large messages of a study, at most one of each type.
documents = sa.Table(
    "study_documents",
    metadata,
    sa.Column(
        "uid", sa.String(32), sa.ForeignKey("studies.uid", ondelete="CASCADE"), primary_key=True
    ),
    # The full name of the message's type.
    sa.Column("kind", sa.String(100), primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

dispatch_series = sa.Table(
    "dispatch_series",
    metadata,
    sa.Column(
        "uid", sa.String(32), sa.ForeignKey("studies.uid", ondelete="CASCADE"), primary_key=True
    ),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("plan_case", sa.Integer, nullable=False),
    # Such as ",1,2,3,", so that any database can filter by year with LIKE.
    sa.Column("years", sa.Text, nullable=False),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# The solves that gateways have running or waiting. The times that are not whole numbers are seconds
# since 1970, by the database's clock.
planner_line = sa.Table(
    "planner_line",
    metadata,
    sa.Column("ticket", sa.String(32), primary_key=True),
    sa.Column("replica_id", sa.String(63), nullable=False),
    # The addresses of the planners that it is for.
    sa.Column("planners", sa.Text, nullable=False),
    sa.Column("tenant", AnyText, nullable=False),
    sa.Column("since", sa.BigInteger, nullable=False),
    sa.Column("waiting", sa.Boolean, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),
)

# When each tenant was last given a planner's slot.
planner_turns = sa.Table(
    "planner_turns",
    metadata,
    sa.Column("tenant", AnyText, primary_key=True),
    sa.Column("served", sa.Double, nullable=False),
)

# Used on PostgreSQL only.
replicas = sa.Table(
    "gateway_replicas",
    metadata,
    sa.Column("replica_id", sa.String(63), primary_key=True),
    # By the database's clock: when it is to be taken for dead, unless it is heard from again.
    sa.Column("alive_until", sa.DateTime(timezone=True), nullable=False),
)
