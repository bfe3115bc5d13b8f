"""Every RPC in the descriptors, and a way to call any of them."""

from importlib import import_module
from pkgutil import iter_modules

import grpc
from google.longrunning import operations_proto_pb2
from google.protobuf.json_format import ParseDict
from google.protobuf.message_factory import GetMessageClass

import hubplan.v1
from tests.gateway.rig import PATIENCE

_MODULES = [
    operations_proto_pb2,
    *(
        import_module(f"hubplan.v1.{each.name}")
        for each in iter_modules(hubplan.v1.__path__)
        if each.name.endswith("_pb2")
    ),
]
RPCS = [
    method
    for module in _MODULES
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
]


def outcome(channel, rpc, request):
    """Give a call's code, and its responses or the words of its refusal.

    The request is its fields, or the very bytes to send.
    """
    if not isinstance(request, bytes):
        request = ParseDict(request, GetMessageClass(rpc.input_type)()).SerializeToString()
    # On the wire, one response is a stream of one.
    call = channel.unary_stream(
        f"/{rpc.containing_service.full_name}/{rpc.name}",
        response_deserializer=GetMessageClass(rpc.output_type).FromString,
    )
    try:
        return "OK", list(call(request, timeout=PATIENCE))
    except grpc.RpcError as error:
        return error.code().name, error.details()
