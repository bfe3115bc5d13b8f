"""Switches the export of spans on, by OpenTelemetry's own variables."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from hubplan_services.runtime.environment import SettingsError

_PROTOCOLS = ("http/protobuf", "grpc")


@contextmanager
def exporting_spans(service: str) -> Iterator[None]:
    """Export this process's spans under this name, if a collector is named."""
    endpoint_name, endpoint = _setting("ENDPOINT")
    with ExitStack() as stack:
        if endpoint and os.environ.get("OTEL_SDK_DISABLED", "").strip().lower() != "true":
            name, protocol = _setting("PROTOCOL")
            if protocol and protocol not in _PROTOCOLS:
                raise SettingsError(f"{name}: got {protocol!r}; expected {' or '.join(_PROTOCOLS)}")
            # It is not quoted, as it may hold a password.
            if protocol != "grpc" and not endpoint.startswith(("http://", "https://")):
                raise SettingsError(f"{endpoint_name}: expected a URL with http:// or https://")
            try:
                from hubplan_services.runtime.otlp import exporting

                stack.enter_context(exporting(service, protocol))
            except ModuleNotFoundError as error:
                raise SettingsError(
                    f"{endpoint_name} is set, but OpenTelemetry is not installed; "
                    "install hubplan[tracing], or unset it"
                ) from error
        yield


def _setting(ending: str) -> tuple[str, str]:
    """Give a variable's name and text. The one for traces wins over the one for all signals."""
    for name in (f"OTEL_EXPORTER_OTLP_TRACES_{ending}", f"OTEL_EXPORTER_OTLP_{ending}"):
        if text := os.environ.get(name, "").strip():
            break
    return name, text
