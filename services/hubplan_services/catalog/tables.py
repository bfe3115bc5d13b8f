"""The catalog's tables as they are today. Every change here needs a migration."""

from pathlib import Path

import sqlalchemy as sa

from hubplan_services.runtime.database import AnyText
from hubplan_services.runtime.schemas import Schema

metadata = sa.MetaData()
SCHEMA = Schema(metadata, Path(__file__).with_name("migrations"), "0001", "catalog_schema_version")

# A row outlasts a delete, so that a name and a revision never come to mean something else.
catalogs = sa.Table(
    "catalogs",
    metadata,
    sa.Column("uid", sa.String(32), primary_key=True),
    sa.Column("tenant", AnyText, nullable=False),
    sa.Column("catalog_id", AnyText, nullable=False),
    # The latest.
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("deleted", sa.Boolean, nullable=False),
    # The revision with which it was last created, and until a delete the id of that request.
    sa.Column("created_revision", sa.Integer, nullable=False),
    sa.Column("request_id", AnyText),
    sa.UniqueConstraint("tenant", "catalog_id", name="catalogs_tenant_catalog_id"),
    sa.UniqueConstraint("tenant", "request_id", name="catalogs_request_id"),
)

# Written once. The two blobs are parts of one `Catalog`, so that a list need not read entries.
revisions = sa.Table(
    "catalog_revisions",
    metadata,
    sa.Column("uid", sa.String(32), sa.ForeignKey("catalogs.uid"), primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("summary", sa.LargeBinary, nullable=False),
    sa.Column("entries", sa.LargeBinary, nullable=False),
)
