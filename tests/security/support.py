"""A server that says whose call it was, and the callers of it."""

import json
from contextlib import contextmanager

import grpc

from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.security.api_keys import editing_keys, new_key
from hubplan_services.runtime.server import Service, serving
from hubplan_services.runtime.settings import LOOPBACK
from hubplan_services.runtime.tasks import in_background
from hubplan_services.runtime.tenants import current_tenant
from tests.gateway.rig import PATIENCE

# Each channel connects afresh, so that none rides on another's handshake.
_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]


def mirror(probe=None):
    async def who(request, context):
        return current_tenant().encode()

    methods = {"Who": grpc.unary_unary_rpc_method_handler(who, request_deserializer=bytes)}
    handlers = [grpc.method_handlers_generic_handler("test.Mirror", methods)]
    return Service("mirror", [], lambda server: server.add_generic_rpc_handlers(handlers), probe)


@contextmanager
def running(security, *, probe=None, **options):
    server = serving(mirror(probe), LOOPBACK, 0, security=security, **options)
    with json_logs("info"), in_background(server) as address:
        yield address


def open_channel(address, credentials=None):
    if credentials is None:
        return grpc.insecure_channel(address, _OPTIONS)
    return grpc.secure_channel(address, credentials, _OPTIONS)


def bearer(credential):
    return ("authorization", f"Bearer {credential}")


def stating(tenant):
    return ("hubplan-tenant", tenant)


def who(address, *headers, tls=None):
    """Give the tenant that the server takes a caller for, or the code and words of its refusal."""
    with open_channel(address, tls) as channel:
        try:
            call = channel.unary_unary("/test.Mirror/Who")
            return call(b"", metadata=headers, timeout=PATIENCE).decode()
        except grpc.RpcError as error:
            return f"{error.code().name}: {error.details()}"


def add_key(path, tenant):
    key, record = new_key(tenant)
    with editing_keys(path, create=True) as records:
        records.append(record)
    return key


def events(log):
    return [json.loads(line) for line in log.splitlines() if line.startswith("{")]


class _Showing(grpc.UnaryUnaryClientInterceptor, grpc.UnaryStreamClientInterceptor):
    def __init__(self, headers):
        self._headers = headers

    def intercept_unary_unary(self, continuation, details, request):
        return continuation(details._replace(metadata=self._headers), request)

    intercept_unary_stream = intercept_unary_unary


def showing(channel, *headers):
    """Give a channel whose every call has these headers."""
    return grpc.intercept_channel(channel, _Showing(headers))
