"""The gateway's methods, and the names of its studies."""

from google.longrunning.operations_proto_pb2 import Operation
from google.protobuf.empty_pb2 import Empty

from hubplan._caller import Method
from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.study_pb2 import Study

_SERVICE = "GatewayService"
CREATE = Method(_SERVICE, "CreateStudy", Operation)
VALIDATE = Method(_SERVICE, "ValidateStudy", api.ValidateStudyResponse)
GET = Method(_SERVICE, "GetStudy", Study)
LIST = Method(_SERVICE, "ListStudies", api.ListStudiesResponse)
WATCH = Method(_SERVICE, "WatchStudy", Study)
CANCEL = Method(_SERVICE, "CancelStudy", Study)
DELETE = Method(_SERVICE, "DeleteStudy", Empty)
DISPATCH = Method(_SERVICE, "StreamDispatch", api.StreamDispatchResponse)
REPORT = Method(_SERVICE, "StreamReport", api.StreamReportResponse)

FINAL_STATES = (Study.SUCCEEDED, Study.FAILED, Study.CANCELLED)


def full_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"name: got a {type(name).__name__}; expected text, such as study.name")
    return name if "/" in name else f"studies/{name}"
