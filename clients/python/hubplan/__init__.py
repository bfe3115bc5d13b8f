"""The Hubplan SDK: reads studies, and runs them on a gateway. The messages are in `hubplan.v1`."""

from importlib import import_module
from typing import TYPE_CHECKING

from hubplan._errors import (
    AlreadyExistsError,
    ConflictError,
    DeadlineExceededError,
    HubplanError,
    InvalidInputError,
    InvalidStudyError,
    NoFeasiblePlanError,
    NotFoundError,
    PermissionDeniedError,
    Problem,
    QueueFullError,
    StudyCancelledError,
    StudyFailedError,
    TlsError,
    UnauthenticatedError,
    UnavailableError,
)

__all__ = [
    "AlreadyExistsError",
    "AsyncCatalogs",
    "AsyncClient",
    "Catalogs",
    "Client",
    "ConflictError",
    "DeadlineExceededError",
    "Dispatch",
    "HubplanError",
    "InvalidInputError",
    "InvalidStudyError",
    "NoFeasiblePlanError",
    "NotFoundError",
    "PermissionDeniedError",
    "Problem",
    "QueueFullError",
    "StudyCancelledError",
    "StudyFailedError",
    "StudyFile",
    "TlsError",
    "UnauthenticatedError",
    "UnavailableError",
    "builds_frame",
    "cash_flows_frame",
    "dispatch_frame",
    "load_study",
    "parse_study",
]

# These load gRPC, protobuf or YAML, so each is imported when it is first used.
_MODULES = {
    "AsyncCatalogs": "_catalogs",
    "AsyncClient": "_async_client",
    "Catalogs": "_client",
    "Client": "_client",
    "Dispatch": "_dispatch",
    "StudyFile": "_study_file",
    "builds_frame": "_frames",
    "cash_flows_frame": "_frames",
    "dispatch_frame": "_frames",
    "load_study": "_study_file",
    "parse_study": "_study_file",
}

if TYPE_CHECKING:
    from hubplan._async_client import AsyncClient
    from hubplan._catalogs import AsyncCatalogs
    from hubplan._client import Catalogs, Client
    from hubplan._dispatch import Dispatch
    from hubplan._frames import builds_frame, cash_flows_frame, dispatch_frame
    from hubplan._study_file import StudyFile, load_study, parse_study
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
