"""The settings of what the gateway and the catalog keep in their database."""

from dataclasses import dataclass

from hubplan_services.runtime.environment import Reader

MOST_DAYS = 36_500


@dataclass(frozen=True)
class Keeping:
    migrate: bool = True
    # For each tenant.
    max_queued_studies: int = 1_000
    # None keeps them for ever.
    keep_studies_days: int | None = None
    replica_timeout_seconds: int = 30


def read_keeping(reader: Reader) -> Keeping:
    queued = reader.integer("MAX_QUEUED_STUDIES", None, 1, 1_000_000)
    timeout = reader.integer("REPLICA_TIMEOUT_SECONDS", None, 2, 3_600)
    return Keeping(
        migrate=reader.boolean("MIGRATE", default=Keeping.migrate),
        max_queued_studies=queued or Keeping.max_queued_studies,
        keep_studies_days=read_keep_days(reader),
        replica_timeout_seconds=timeout or Keeping.replica_timeout_seconds,
    )


def read_keep_days(reader: Reader) -> int | None:
    return reader.integer("KEEP_STUDIES_DAYS", None, 1, MOST_DAYS)
