"""A certificate authority for tests, and the certificates that it signs."""

import ipaddress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Identity:
    cert_file: Path
    key_file: Path


class Authority:
    """Keeps its files in `folder`: `ca_file`, and NAME.crt and NAME.key for each identity."""

    def __init__(self, folder, name="Test authority"):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._name = name
        self._key = ec.generate_private_key(ec.SECP256R1())
        self.ca_file = self.folder / "ca.crt"
        self.ca_file.write_bytes(self._sign(name, self._key, 1, is_authority=True))

    def issue(self, name, hosts=LOOPBACK_NAMES, *, days=1, key=None):
        """Make a certificate for `name` and `hosts`, good for a server and for a caller."""
        key = key or ec.generate_private_key(ec.SECP256R1())
        names = x509.SubjectAlternativeName(map(_host, dict.fromkeys([name, *hosts])))
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        identity = Identity(self.folder / f"{name}.crt", self.folder / f"{name}.key")
        identity.cert_file.write_bytes(
            self._sign(name, key, days, names, x509.ExtendedKeyUsage(uses))
        )
        identity.key_file.write_bytes(
            key.private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
        )
        return identity

    def credentials(self, identity=None):
        """Give channel credentials that trust this authority, and show `identity` if given."""
        files = [self.ca_file, *([identity.key_file, identity.cert_file] if identity else [])]
        return grpc.ssl_channel_credentials(*(file.read_bytes() for file in files))

    def _sign(self, name, key, days, *extensions, is_authority=False):
        now = datetime.now(UTC)
        builder = (
            x509.CertificateBuilder()
            .subject_name(_subject(name))
            .issuer_name(_subject(self._name))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - timedelta(days=2))
            .not_valid_after(now + timedelta(days=days))
            .add_extension(x509.BasicConstraints(is_authority, None), critical=True)
        )
        for extension in extensions:
            builder = builder.add_extension(extension, critical=False)
        return builder.sign(self._key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def _subject(name):
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _host(name):
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)
