"""Reads certificates and keys, and again when they are replaced.

They are checked here because gRPC takes bad ones without a word, and then fails every handshake.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import structlog
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from hubplan_services.runtime.environment import SettingsError
from hubplan_services.runtime.security.files import version_of
from hubplan_services.runtime.security.settings import TlsFiles

_log = structlog.get_logger()


class Pems(NamedTuple):
    certificate: bytes | None
    key: bytes | None
    authorities: bytes | None


class TlsFilesError(SettingsError):
    """`expected` has a text for each of the three files, which is empty for a sound one."""

    def __init__(self, files: TlsFiles, expected: list[str]) -> None:
        self.expected = expected
        faults = zip(_paths(files), expected, strict=True)
        super().__init__("\n".join(f"{path}: expected {text}" for path, text in faults if text))


class WatchedPems:
    """Keeps the last sound set, since a certificate and its key are not replaced at one instant."""

    def __init__(self, files: TlsFiles) -> None:
        self._files = files
        self._version = version_of(*_paths(files))
        self._pems = read_pems(files)

    def current(self) -> Pems:
        version = version_of(*_paths(self._files))
        if version != self._version:
            self._version = version
            try:
                self._pems = read_pems(self._files)
            except TlsFilesError as error:
                _log.warning("keeping the former certificates", reason=str(error))
            else:
                _log.info("certificates reloaded")
        return self._pems


def read_pems(files: TlsFiles) -> Pems:
    checks = (_check_certificate, _check_key, _check_authorities)
    results = [_read(path, check) for path, check in zip(_paths(files), checks, strict=True)]
    pems = Pems(*(content for content, _ in results))
    expected = [text for _, text in results]
    if pems.certificate and pems.key and not _are_a_pair(pems.certificate, pems.key):
        expected[1] = f"the key of the first certificate in {files.certificate}"
    if any(expected):
        raise TlsFilesError(files, expected)
    return pems


def _paths(files: TlsFiles) -> tuple[Path | None, ...]:
    return files.certificate, files.key, files.authorities


def _read(path: Path | None, check: Callable[[bytes], str]) -> tuple[bytes | None, str]:
    """Give a sound file's content, or else what was expected of it."""
    if path is None:
        return None, ""
    try:
        content = path.read_bytes()
    except OSError as error:
        return None, f"the path of a file that can be read ({error.strerror})"
    expected = check(content)
    return None if expected else content, expected


def _check_authorities(content: bytes) -> str:
    try:
        x509.load_pem_x509_certificates(content)
    except (ValueError, x509.InvalidVersion):
        return "a file of certificates in PEM"
    return ""


def _check_certificate(content: bytes) -> str:
    if expected := _check_authorities(content):
        return expected
    end = x509.load_pem_x509_certificate(content).not_valid_after_utc
    if end < datetime.now(UTC):
        return f"a valid certificate, but this expired on {end:%Y-%m-%d at %H:%M} UTC"
    return ""


def _check_key(content: bytes) -> str:
    try:
        key = load_pem_private_key(content, password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return "a private key in PEM, with no passphrase"
    if isinstance(key, rsa.RSAPrivateKey) or (
        isinstance(key, ec.EllipticCurvePrivateKey)
        and isinstance(key.curve, ec.SECP256R1 | ec.SECP384R1)
    ):
        return ""
    return "an RSA key, or an ECDSA key on P-256 or P-384, since gRPC can use no other"


def _are_a_pair(certificate: bytes, key: bytes) -> bool:
    public = load_pem_private_key(key, password=None).public_key()
    return public == x509.load_pem_x509_certificate(certificate).public_key()
