"""The stages of a full sensitivity, whose cases are planned as studies of their own."""

import asyncio
import uuid
from collections.abc import Iterator

from google.protobuf.message import Message
from google.rpc.status_pb2 import Status

from hubplan.v1.gateway_service_pb2 import ValidateStudyResponse
from hubplan.v1.planner_service_pb2 import ResolvedStudy, Solution
from hubplan.v1.sensitivity_pb2 import Sensitivity, SensitivityCase
from hubplan.v1.study_pb2 import Study, StudyResult
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.gateway import catalogs, metrics, names
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.sensitivity.cases import (
    case_without_plan,
    is_finished,
    same_design,
    valued_case,
)
from hubplan_services.gateway.sensitivity.parameters import parameters_of
from hubplan_services.gateway.sensitivity.stage import all_cases, case_title, save_sensitivity
from hubplan_services.gateway.storage.admission import Enqueue, NewStudy
from hubplan_services.gateway.storage.attempts import Attempt
from hubplan_services.gateway.storage.patience import patiently
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.storage.store import StudyGoneError, StudyStore
from hubplan_services.runtime.limits import MAX_NAME_LENGTH

_POLL_SECONDS = 0.2
_DELETED = "the child study was deleted"


def start_children(attempt: Attempt, enqueue: Enqueue, wait_for_them: Enqueue) -> None:
    """Queue a study for each case, and the parent's wait: all of them once, or none. It blocks."""
    store, uid = attempt.store, attempt.uid
    sensitivity = store.document(uid, Sensitivity)
    cases = [case for _, case in all_cases(sensitivity)]
    uids = [uuid.uuid4().hex for _ in cases]
    if any(case.study for case in cases):
        return
    for case, child in zip(cases, uids, strict=True):
        case.study = f"{names.STUDIES}/{names.default_study_id(child)}"
    spec, study = catalogs.stored_spec(store, uid), store.document(uid, ResolvedStudy)
    study.memo = store.document(uid, Solution).memo
    checks = store.document(uid, ValidateStudyResponse)
    # A child's spec has the entries spelled out, so that it can hold their varied prices.
    cited = catalogs.Expansion(catalogs=catalogs.stored_expansion(store, uid).catalogs)
    children = _children(uids, sensitivity, spec, study, [checks, cited])
    attempt.add_children(children, sensitivity, enqueue=enqueue, enqueue_parent=wait_for_them)
    metrics.STUDIES_ACCEPTED.inc(len(uids))


async def gather_children(attempt: Attempt, peers: Peers) -> None:
    """Take each child's figures as it ends. One that fails is a case with that reason."""
    store = attempt.store
    sensitivity = await patiently(store.document, attempt.uid, Sensitivity)
    while waiting := [case for _, case in all_cases(sensitivity) if not is_finished(case)]:
        records = await patiently(store.children, attempt.study)
        by_name = {f"{names.STUDIES}/{record.study_id}": record for record in records}
        for case in waiting:
            record = by_name.get(case.study)
            if record is None or record.ended:
                case.MergeFrom(await patiently(_case_of, record, store, sensitivity.base))
        if any(map(is_finished, waiting)):
            await save_sensitivity(attempt, sensitivity, "child studies")
        else:
            await asyncio.sleep(_POLL_SECONDS)


def _children(
    uids: list[str],
    sensitivity: Sensitivity,
    spec: StudySpec,
    study: ResolvedStudy,
    inherited: list[Message],
) -> Iterator[NewStudy]:
    """Make them one at a time, since each holds every series and file."""
    parameters = parameters_of(spec)
    for uid, (entry, case) in zip(uids, all_cases(sensitivity), strict=True):
        parameter = parameters[entry.name]
        own_spec = StudySpec()
        own_spec.CopyFrom(spec)
        parameter.scale_spec(own_spec, 1 + case.change)
        resolved = parameter.varied(study, case.change)
        title = _title(spec.name, case_title(entry, case))
        for each in (own_spec, resolved.spec):
            each.name = title
            each.ClearField("sensitivity")
        contents = [own_spec, resolved, resolved.timeline, *inherited]
        yield NewStudy(uid, names.default_study_id(uid), title, contents)


def _title(parent: str, case: str) -> str:
    """Shorten the parent's part, and then the start of the case's, to a name's length."""
    parent = parent[: max(MAX_NAME_LENGTH - len(case) - 2, 0)]
    return f"{parent}: {case}" if parent else case[-MAX_NAME_LENGTH:]


def _case_of(
    record: StudyRecord | None, store: StudyStore, base: SensitivityCase
) -> SensitivityCase:
    if record is None:
        return case_without_plan(_DELETED)
    if record.state != Study.SUCCEEDED:
        return case_without_plan(Status.FromString(record.error or b"").message or "it failed")
    try:
        result = store.document(record.uid, StudyResult)
    except StudyGoneError:
        return case_without_plan(_DELETED)
    case = valued_case(result.plan, result.finance, result.no_baseline_reason)
    case.builds.extend(result.plan.builds)
    case.design_changed = not same_design(result.plan.builds, base.builds)
    return case
