"""Why a caller is turned away."""

from google.rpc import code_pb2

from hubplan_services.runtime.errors import StatusError


class RefusedError(StatusError):
    """Its message is logged as well as sent, so it never quotes what the caller sent."""

    def __init__(self, message: str, code: int = code_pb2.UNAUTHENTICATED) -> None:
        super().__init__(code, message)
