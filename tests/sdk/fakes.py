"""A scripted server on loopback, and a way to drive AsyncClient from a plain test."""

import asyncio
import inspect
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import grpc
from google.longrunning.operations_pb2 import Operation
from google.protobuf import message_factory
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo, RetryInfo
from google.rpc.status_pb2 import Status
from grpc_status import rpc_status

import hubplan
from hubplan.v1 import catalog_library_service_pb2, gateway_service_pb2
from hubplan.v1.study_pb2 import Study

METHODS = {
    f"/{service.full_name}/{method.name}": method
    for contract in (gateway_service_pb2, catalog_library_service_pb2)
    for service in contract.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}


def status(code, *details, message="as scripted"):
    made = Status(code=code_pb2.Code.Value(code), message=message)
    for detail in details:
        made.details.add().Pack(detail)
    return made


def queue_full(seconds):
    delay = RetryInfo(retry_delay=timedelta(seconds=seconds))
    return status("RESOURCE_EXHAUSTED", delay, ErrorInfo(domain="hubplan", reason="QUEUE_FULL"))


HANG = object()
LOST = status("UNAVAILABLE")
QUEUED = Study(name="studies/a", state=Study.QUEUED)
RUNNING = Study(name="studies/a", state=Study.RUNNING)
SUCCEEDED = Study(name="studies/a", state=Study.SUCCEEDED)
CREATED = Operation()
CREATED.metadata.Pack(
    gateway_service_pb2.StudyOperationMetadata(study="studies/a", state=Study.QUEUED)
)


class FakeGateway(grpc.GenericRpcHandler):
    """Each call takes the next answer that `script` has for its method; the last one repeats.

    An answer is a message, a Status to fail with, HANG, or for a stream a list of these.
    """

    def __init__(self, credentials=None):
        self.answers = {}
        self.requests = {}
        self.deadlines = []
        self.tokens = []
        self.hanging = threading.Event()
        self._credentials = credentials
        self.address = "127.0.0.1:0"
        self.start()

    def script(self, **answers):
        self.answers = answers

    def start(self):
        self._server = grpc.server(ThreadPoolExecutor(4), [self])
        if self._credentials:
            port = self._server.add_secure_port(self.address, self._credentials)
        else:
            port = self._server.add_insecure_port(self.address)
        self.address = f"127.0.0.1:{port}"
        self._server.start()

    def stop(self):
        self._server.stop(0).wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def service(self, details):
        method = METHODS[details.method]

        def unary(request, context):
            return self._give(self._next(method, request, context), context)

        def stream(request, context):
            answers = self._next(method, request, context)
            for answer in answers if isinstance(answers, list) else [answers]:
                yield self._give(answer, context)

        if method.server_streaming:
            return grpc.unary_stream_rpc_method_handler(stream)
        return grpc.unary_unary_rpc_method_handler(unary)

    def _next(self, method, request, context):
        kind = message_factory.GetMessageClass(method.input_type)
        self.requests.setdefault(method.name, []).append(kind.FromString(request))
        self.deadlines.append(context.time_remaining())
        self.tokens.append(dict(context.invocation_metadata()).get("authorization"))
        answers = self.answers[method.name]
        return answers.pop(0) if len(answers) > 1 else answers[0]

    def _give(self, answer, context):
        if answer is HANG:
            ended = threading.Event()
            self.hanging.set()
            if context.add_callback(ended.set):
                ended.wait(60)
            answer = status("DEADLINE_EXCEEDED")
        if isinstance(answer, Status):
            context.abort_with_status(rpc_status.to_status(answer))
        return answer.SerializeToString()


class Awaited:
    """Makes an AsyncClient look like a Client, so that one test covers both."""

    def __init__(self, target, loop):
        self._target, self._loop = target, loop

    def __getattr__(self, name):
        member = getattr(self._target, name)
        if isinstance(member, hubplan.AsyncCatalogs):
            return Awaited(member, self._loop)

        def call(*arguments, **options):
            result = member(*arguments, **options)
            if inspect.isasyncgen(result):
                return self._items(result)
            return self._loop.run_until_complete(result)

        return call

    def __repr__(self):
        return repr(self._target)

    def _items(self, generator):
        while (item := self._loop.run_until_complete(anext(generator, None))) is not None:
            yield item


def new_client(kind, stack, address, **options):
    if kind == "blocking":
        return stack.enter_context(hubplan.Client(address, **options))
    loop = stack.enter_context(asyncio.Runner(loop_factory=asyncio.new_event_loop)).get_loop()
    client = Awaited(hubplan.AsyncClient(address, **options), loop)
    stack.callback(client.close)
    return client
