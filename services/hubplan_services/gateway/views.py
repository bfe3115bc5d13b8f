"""Makes the API's messages from what is stored. What takes a store blocks, unless it is async."""

import asyncio

from google.longrunning.operations_proto_pb2 import Operation

from hubplan.v1.gateway_service_pb2 import BASIC, FULL, RESULT, StudyOperationMetadata
from hubplan.v1.study_pb2 import Study, StudyResult
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.gateway.names import OPERATIONS, STUDIES
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.storage.store import StudyStore


def basic_study(record: StudyRecord) -> Study:
    """Give the BASIC view, which needs no database and so does not block."""
    study = Study(
        name=f"{STUDIES}/{record.study_id}",
        display_name=record.display_name,
        state=record.state,
        operation=f"{OPERATIONS}/{record.uid}" if record.has_operation else "",
        parent=f"{STUDIES}/{record.parent_id}" if record.parent_id else "",
    )
    study.progress.ParseFromString(record.progress)
    study.create_time.FromNanoseconds(record.create_time)
    study.update_time.FromNanoseconds(record.update_time)
    if record.end_time is not None:
        study.end_time.FromNanoseconds(record.end_time)
    if record.error is not None:
        study.error.ParseFromString(record.error)
    return study


def study_in_view(store: StudyStore, record: StudyRecord, view: int = RESULT) -> Study:
    study = basic_study(record)
    if view != BASIC and record.state == Study.SUCCEEDED:
        study.result.CopyFrom(store.document(record.uid, StudyResult))
    if view == FULL:
        study.spec.CopyFrom(store.document(record.uid, StudySpec))
    return study


async def viewed(store: StudyStore, record: StudyRecord, view: int = RESULT) -> Study:
    """The same for the event loop. Most polls need no document, and so no thread."""
    if view == BASIC or (view != FULL and record.state != Study.SUCCEEDED):
        return basic_study(record)
    return await asyncio.to_thread(study_in_view, store, record, view)


def operation_of(store: StudyStore, record: StudyRecord) -> Operation:
    study = study_in_view(store, record)
    operation = Operation(name=f"{OPERATIONS}/{record.uid}", done=record.ended)
    operation.metadata.Pack(
        StudyOperationMetadata(study=study.name, state=study.state, progress=study.progress)
    )
    if study.HasField("error"):
        operation.error.CopyFrom(study.error)
    elif record.ended:
        operation.response.Pack(study)
    return operation
