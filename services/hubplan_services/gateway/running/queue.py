"""The workflows of studies as dbos stores them, whichever replica runs them.

A workflow takes only a study's uid, and a step returns only whether to go on. All else is in the
gateway's own tables, so dbos's stay small and hold no customer data.

A study with a full sensitivity has two workflows. The first ends once it has queued the children,
which frees its place for them. The second waits for them, on a queue that has no limit.
"""

from collections.abc import Collection
from contextlib import suppress

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer
from dbos import error as dbos_errors

from hubplan.v1.sensitivity_pb2 import SensitivitySettings
from hubplan.v1.study_spec_pb2 import StudySpec

# These names and the order of the stages are stored with every unfinished study. The version is
# fixed, as dbos's default would strand those at any edit; guard a new order with DBOS.patch.
APPLICATION = "hubplan"
VERSION = "1"
PLAIN, QUICK, FULL, WAIT = "run_study", "vary_study", "branch_study", "gather_study"
STAGES = {
    PLAIN: ("plan", "value"),
    QUICK: ("plan", "vary", "value"),
    FULL: ("plan", "vary", "branch"),
    WAIT: ("gather", "value"),
}
_QUEUE = "studies"
_WAITING_QUEUE = "waiting_studies"
_WAIT_SUFFIX = "-wait"

_POLL_SECONDS = 0.05
_WAITING_POLL_SECONDS = 0.25


class Queue:
    """Every method blocks, so call it from a thread."""

    def __init__(self, engine: sa.Engine) -> None:
        self._client = DBOSClient(
            system_database_engine=engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
        )

    def declare(self, concurrent_studies: int) -> None:
        """dbos stores the limit, so it is every replica's until another declares its own."""
        self._client.register_queue(
            _QUEUE, worker_concurrency=concurrent_studies, polling_interval_sec=_POLL_SECONDS
        )
        self._client.register_queue(_WAITING_QUEUE, polling_interval_sec=_WAITING_POLL_SECONDS)

    def enqueue(self, workflow: str, connection: sa.Connection, uid: str, turn: int) -> None:
        self._client.enqueue_in_transaction(
            connection,
            {
                "workflow_name": workflow,
                "queue_name": _WAITING_QUEUE if workflow == WAIT else _QUEUE,
                "workflow_id": workflow_id_of(workflow, uid),
                "app_version": VERSION,
                "priority": turn,
            },
            uid,
        )

    def cancel(self, uids: Collection[str]) -> None:
        self._client.cancel_workflows(_workflow_ids(uids))

    def delete(self, uids: Collection[str]) -> None:
        self._client.delete_workflows(_workflow_ids(uids))

    def taken(self, workflow_id: str | None = None) -> dict[str, str]:
        """Give the replica of each workflow that one has taken and not finished."""
        workflows = self._client.list_workflows(
            workflow_ids=[workflow_id] if workflow_id else None,
            status="PENDING",
            load_input=False,
            load_output=False,
        )
        return {each.workflow_id: each.executor_id or "" for each in workflows}

    def given_up(self) -> list[str]:
        """Give the uids of the studies whose workflows dbos will not run again."""
        workflows = self._client.list_workflows(
            status=["ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"], load_input=False, load_output=False
        )
        return [each.workflow_id.removesuffix(_WAIT_SUFFIX) for each in workflows]

    def hand_back(self, workflow_id: str) -> None:
        """Queue a workflow again in its old turn. Unlike a recovery, this counts as no failure."""
        with suppress(dbos_errors.DBOSNonExistentWorkflowError):
            self._client.resume_workflows([workflow_id])


def workflow_for(spec: StudySpec) -> str:
    if not spec.HasField("sensitivity"):
        return PLAIN
    return FULL if spec.sensitivity.mode == SensitivitySettings.FULL else QUICK


def workflow_id_of(workflow: str, uid: str) -> str:
    return uid + _WAIT_SUFFIX if workflow == WAIT else uid


def _workflow_ids(uids: Collection[str]) -> list[str]:
    return [uid + suffix for uid in uids for suffix in ("", _WAIT_SUFFIX)]
