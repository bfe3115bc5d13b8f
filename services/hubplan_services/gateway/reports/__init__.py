"""The report and the workbook of a study that has succeeded. These block, so use a thread.

Each is made when it is asked for, and its libraries are imported only then.
"""

from datetime import UTC, datetime

from hubplan.v1 import calendar_pb2
from hubplan.v1.dispatch_pb2 import PLAN, DispatchSeries
from hubplan.v1.study_pb2 import StudyResult
from hubplan_services.gateway.catalogs import stored_spec
from hubplan_services.gateway.reports.subject import Subject
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.runtime.timeline import Timeline

_HTML = "text/html; charset=utf-8"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def page_of(store: StudyStore, record: StudyRecord) -> tuple[bytes, str]:
    """Give the report's content and media type."""
    from hubplan_services.gateway.reports.page import write_page

    return write_page(_subject(store, record)), _HTML


def workbook_of(store: StudyStore, record: StudyRecord) -> tuple[bytes, str]:
    """Give the workbook's content and media type."""
    from hubplan_services.gateway.reports.workbook import write_workbook

    return write_workbook(_subject(store, record)), _XLSX


def _subject(store: StudyStore, record: StudyRecord) -> Subject:
    uid = record.uid

    def read_dispatch(year: int) -> list[DispatchSeries]:
        positions = store.dispatch_positions(uid, PLAN, year)
        series = [store.dispatch(uid, position) for position in positions]
        # Fails if the study was deleted meanwhile, which would look like an empty dispatch.
        store.document(uid, calendar_pb2.Timeline)
        return series

    return Subject(
        spec=stored_spec(store, uid),
        result=store.document(uid, StudyResult),
        timeline=Timeline.from_message(store.document(uid, calendar_pb2.Timeline)),
        read_dispatch=read_dispatch,
        finished=datetime.fromtimestamp((record.end_time or 0) // 10**9, UTC),
    )
