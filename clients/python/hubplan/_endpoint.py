"""Where a client connects, and how the connection is secured."""

import os
import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import grpc

from hubplan._rpc import is_loopback

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Endpoint:
    address: str
    # None for plain text.
    credentials: grpc.ChannelCredentials | None


def is_address(text: str) -> bool:
    match = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})", text)
    return match is not None and 0 < int(match[1]) < 2**16


def read_endpoint(
    address: str,
    faults: list[str],
    *,
    tls: bool | None = None,
    ca_file: FilePath | None = None,
    client_cert_file: FilePath | None = None,
    client_key_file: FilePath | None = None,
) -> Endpoint:
    """Check the arguments, adding to `faults`. gRPC itself would only fail to connect, later."""
    if not isinstance(address, str) or not is_address(address):
        faults.append(f"address: got {address!r}; expected HOST:PORT, such as localhost:50051")
    if tls is not None and not isinstance(tls, bool):
        faults.append(f"tls: got {tls!r}; expected True, False or None")
    has_files = any(file is not None for file in (ca_file, client_cert_file, client_key_file))
    if tls is False and has_files:
        faults.append("tls: got false beside a certificate file; expected one or the other")
    if tls is None:
        tls = has_files or not is_loopback(str(address))
    if not tls:
        return Endpoint(address, None)
    roots = _system_roots() if ca_file is None else _certificates("ca_file", ca_file, faults)
    key, chain = _identity(client_cert_file, client_key_file, faults)
    return Endpoint(address, grpc.ssl_channel_credentials(roots, key, chain))


def _system_roots() -> bytes | None:
    """gRPC's default is a list of its own, without the authorities that a company has added."""
    roots = ssl.create_default_context().get_ca_certs(binary_form=True)
    return "".join(map(ssl.DER_cert_to_PEM_cert, roots)).encode() or None


def _identity(
    cert_file: FilePath | None, key_file: FilePath | None, faults: list[str]
) -> tuple[bytes | None, bytes | None]:
    if cert_file is None and key_file is None:
        return None, None
    if cert_file is None or key_file is None:
        given, missing = ("key", "cert") if cert_file is None else ("cert", "key")
        faults.append(f"client_{missing}_file: is missing; expected it beside client_{given}_file")
        return None, None
    chain = _certificates("client_cert_file", cert_file, faults)
    if chain is None:
        return None, None
    key = _read(
        "client_key_file",
        key_file,
        "the private key of client_cert_file, in PEM and with no password",
        # With no password given, OpenSSL would ask for one at the terminal.
        lambda context: context.load_cert_chain(cert_file, key_file, password=""),
        faults,
    )
    return key, chain


def _certificates(argument: str, file: FilePath, faults: list[str]) -> bytes | None:
    expected = "a file of certificates in PEM"
    return _read(argument, file, expected, lambda each: each.load_verify_locations(file), faults)


def _read(
    argument: str,
    file: FilePath,
    expected: str,
    check: Callable[[ssl.SSLContext], None],
    faults: list[str],
) -> bytes | None:
    if isinstance(file, bytes) or "-----BEGIN" in str(file):  # It may be a key: do not quote it.
        faults.append(f"{argument}: got the content of a file; expected its path")
        return None
    try:
        check(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
        return Path(file).read_bytes()
    except ssl.SSLError:
        cause = ""
    except OSError as error:
        cause = f" ({error.strerror})"
    faults.append(f"{argument}: got {os.fspath(file)!r}{cause}; expected {expected}")
    return None
