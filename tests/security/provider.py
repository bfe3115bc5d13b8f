"""A mock OpenID Connect provider on loopback."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt
from cryptography.hazmat.primitives.asymmetric import ec

from tests.gateway.rig import PATIENCE

AUDIENCE = "hubplan"
DISCOVERY = "/.well-known/openid-configuration"


class Provider:
    def __init__(self, issuer):
        self.issuer = issuer
        self.discovery = {"issuer": issuer, "jwks_uri": f"{issuer}/keys"}
        self.published = {}
        self.asked = []
        self.moved = {}
        self.broken = False
        # Clear this to hold back every answer.
        self.answering = threading.Event()
        self.answering.set()
        self._signers = {}
        self.add_key("first")

    def add_key(self, key_id, algorithm="ES256", key=None, **fields):
        key = key or ec.generate_private_key(ec.SECP256R1())
        public = key if isinstance(key, bytes) else key.public_key()
        jwk = jwt.get_algorithm_by_name(algorithm).to_jwk(public, as_dict=True)
        self._signers[key_id] = key, algorithm
        self.published[key_id] = jwk | {"kid": key_id} | fields

    def token(self, signer="first", header=None, **changes):
        """Sign a token of the tenant acme. A claim given as None is left out."""
        claims = {"iss": self.issuer, "aud": AUDIENCE, "exp": time.time() + 3600, "tenant": "acme"}
        claims = {name: value for name, value in (claims | changes).items() if value is not None}
        return jwt.encode(
            claims, *self._signers[signer], {"kid": signer} if header is None else header
        )


@contextmanager
def mock_provider():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            provider.asked.append(self.path)
            provider.answering.wait(PATIENCE)
            pages = {
                DISCOVERY: provider.discovery,
                "/keys": {"keys": [*provider.published.values()]},
            }
            if self.path in provider.moved:
                self.send_response(302)
                self.send_header("Location", provider.moved[self.path])
                return self.end_headers()
            self.send_response(503 if provider.broken else 200)
            self.end_headers()
            return self.wfile.write(json.dumps(pages[self.path]).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        provider = Provider(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield provider
        finally:
            provider.answering.set()
            server.shutdown()
