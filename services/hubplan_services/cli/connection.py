"""Connects a command to a gateway, with the credentials that the environment gives."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hubplan import Client, HubplanError, QueueFullError, TlsError, UnauthenticatedError
from hubplan._endpoint import is_address
from hubplan._rpc import HUNG_UP
from hubplan_services.cli.failures import UsageError
from hubplan_services.runtime.settings import DEFAULT_PORTS, LOOPBACK

LOCAL_GATEWAY = f"{LOOPBACK}:{DEFAULT_PORTS['gateway']}"
# Each is read from HUBPLAN_ and its name in capitals.
_ARGUMENTS = ("token", "tls", "ca_file", "client_cert_file", "client_key_file")
_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True)
_SWITCHES |= dict.fromkeys(("false", "no", "off", "0"), False)
_CLIENT_CERTIFICATE = "HUBPLAN_CLIENT_CERT_FILE and HUBPLAN_CLIENT_KEY_FILE"
# By the words of the SDK's message.
_TLS_ADVICE = {
    "does not use TLS": "Check the address. To connect in plain text, token and all, set "
    "HUBPLAN_TLS=false and unset any HUBPLAN_CA_FILE and client certificate.",
    "another name": "Give the server's address by a name that its certificate lists.",
    "expired": "Ask the server's operator to renew it, or check this machine's clock.",
    "trusted authority": "Set HUBPLAN_CA_FILE to the certificate of the authority that signed it.",
    "client certificate": f"Set {_CLIENT_CERTIFICATE} to one from the server's operator.",
}


def chosen_server(option: str | None) -> str | None:
    """Give the gateway that --server names, or else HUBPLAN_SERVER. An empty one names none."""
    source, address = "--server", option
    if address is None:
        source = "HUBPLAN_SERVER"
        address = os.environ.get(source, "").strip()
    if address and not is_address(address):
        raise UsageError(f"{source}: got {address!r}; expected HOST:PORT, such as localhost:50051")
    return address or None


@contextmanager
def remote_client(address: str) -> Iterator[Client]:
    """Give a client, and add to its errors what the user can do about them."""
    arguments, faults = _read_arguments()
    try:
        client = Client(address, **arguments)
    except ValueError as error:
        faults += map(_with_variables, str(error).splitlines())
    if faults:
        raise UsageError("\n".join(faults))
    try:
        with client:
            yield client
    except HubplanError as error:
        if advice := _advice(error, arguments):
            error.add_note(advice)
        raise


def _read_arguments() -> tuple[dict[str, Any], list[str]]:
    values = {name: os.environ.get(f"HUBPLAN_{name.upper()}", "").strip() for name in _ARGUMENTS}
    arguments: dict[str, Any] = {name: value for name, value in values.items() if value}
    if text := arguments.pop("tls", None):
        if text.lower() not in _SWITCHES:
            return arguments, [f"HUBPLAN_TLS: got {text!r}; expected true or false"]
        arguments["tls"] = _SWITCHES[text.lower()]
    return arguments, []


def _with_variables(fault: str) -> str:
    """Name variables where the SDK names its arguments, but never inside what was received."""
    pattern = r"^\w+(?=:)|(?:(?<=beside )|(?<=key of ))client_\w+_file"
    return re.sub(pattern, lambda found: f"HUBPLAN_{found[0].upper()}", fault)


def _advice(error: HubplanError, arguments: dict[str, Any]) -> str | None:
    if isinstance(error, UnauthenticatedError):
        if "token" in arguments:
            return (
                "The server refused HUBPLAN_TOKEN. Check that it is whole, is for this server and "
                "has not expired, or ask the server's operator for a new key."
            )
        return "Set HUBPLAN_TOKEN to an API key or OIDC token from the server's operator."
    if isinstance(error, TlsError):
        return next((advice for words, advice in _TLS_ADVICE.items() if words in str(error)), None)
    if isinstance(error, QueueFullError):
        return f"Nothing was queued. Try again in {error.retry_delay or 0:.0f} s or later."
    if HUNG_UP in str(error):
        if "client_cert_file" in arguments:
            return f"Check that the server trusts the certificate in {_CLIENT_CERTIFICATE}."
        if arguments.get("tls", "ca_file" in arguments):
            return f"If it asks for a client certificate, set {_CLIENT_CERTIFICATE}."
        return (
            "For TLS, set HUBPLAN_TLS=true, or HUBPLAN_CA_FILE if the server has a private "
            f"authority. For a client certificate, set {_CLIENT_CERTIFICATE}."
        )
    return None
