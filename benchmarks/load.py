"""Sends many small studies to a deployment on loopback, and measures how it bears them.

    python -m benchmarks.load [--studies 200] [--clients 20] [--time-limit 900]

The clients never retry, so a call that fails is a study lost. The exit status is 1 if any study
is lost or has the wrong cost, or any probe fails.
"""

import argparse
import math
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import grpc
from google.protobuf.json_format import ParseDict
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.deployment import Server, deployment
from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.gateway_service_pb2_grpc import GatewayServiceStub
from hubplan.v1.study_pb2 import Study

_TARGET_MILLISECONDS = 50
_PROBE_PAUSE_SECONDS = 0.1
_PROBE_DEADLINE_SECONDS = 10
# So that the first reading of memory follows what the servers load at first use.
_WARM_UP_STUDIES = 4


def small_study(number: int) -> tuple[Study, float]:
    """Give a synthetic study of 8,760 hours, and its cost by hand, which no other study has.

    A boiler for 1,000 makes heat at 0.05, which costs 0.10 to buy, over two years at 10%.
    """
    load = 10 + number
    boiler = {
        "name": "boiler",
        "lifetime": 2,
        "variable_cost": 0.05,
        "converter": {"outputs": {"heat": {"value": 1}}},
        "options": [{"name": "only", "capacity": load, "cost": 1000}],
    }
    spec = {
        "name": f"Load {number}",
        "currency": "EUR",
        "calendar": {"year": 2023},
        "economics": {"years": 2, "discount_rate": 0.1},
        "demands": [{"carrier": "heat", "profile": {"value": load}}],
        "connections": [{"name": "network", "carrier": "heat", "buy": {"price": {"value": 0.1}}}],
        "technologies": [boiler],
    }
    return ParseDict({"spec": spec}, Study()), 1000 + load * 8760 * 0.05 * (1 / 1.1 + 1 / 1.21)


class Load:
    def __init__(self, gateways: Sequence[grpc.Channel], time_limit: float) -> None:
        self._channels = gateways
        self._gateways = [GatewayServiceStub(each) for each in gateways]
        self._deadline = time.monotonic() + time_limit
        self._latest = ""
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.faults: list[str] = []

    def submit(self, number: int) -> float | None:
        """Give the seconds from submitting a study to its right result, or else note the fault."""
        study, cost = small_study(number)
        gateway = self._gateways[number % len(self._gateways)]
        request = api.CreateStudyRequest(study=study, study_id=f"load-{number}")
        name = f"studies/{request.study_id}"
        started = time.perf_counter()
        try:
            gateway.CreateStudy(request, timeout=self._deadline - time.monotonic())
            self._latest = name
            *_, last = gateway.WatchStudy(
                api.WatchStudyRequest(name=name), timeout=self._deadline - time.monotonic()
            )
        except grpc.RpcError as error:
            self.faults.append(f"study lost: {error.code().name}: {error.details()}")
            return None
        if last.state != Study.SUCCEEDED:
            self.faults.append(f"study {Study.State.Name(last.state)}: {last.error.message}")
        elif not math.isclose(last.result.plan.total_cost, cost, rel_tol=1e-6):
            self.faults.append(f"{name} cost {last.result.plan.total_cost}; expected {cost}")
        else:
            return time.perf_counter() - started
        return None

    @contextmanager
    def probing(self) -> Iterator[None]:
        """Probe at a steady rate. To wait for each answer would hide most of a stall."""
        stop = threading.Event()
        checks = [health_pb2_grpc.HealthStub(each).Check for each in self._channels]
        with ThreadPoolExecutor(64) as callers:

            def keep_probing() -> None:
                while not stop.is_set():
                    for gateway, check in zip(self._gateways, checks, strict=True):
                        for probe in (
                            ("GetStudy", gateway.GetStudy, api.GetStudyRequest(name=self._latest)),
                            ("health", check, health_pb2.HealthCheckRequest()),
                        ):
                            callers.submit(self._probe, time.perf_counter(), *probe)
                            stop.wait(_PROBE_PAUSE_SECONDS / (2 * len(checks)))

            prober = threading.Thread(target=keep_probing)
            prober.start()
            try:
                yield
            finally:
                stop.set()
                prober.join()

    def _probe(self, started: float, name: str, method: Callable[..., Any], request: Any) -> None:
        try:
            answer = method(request, timeout=_PROBE_DEADLINE_SECONDS)
            if name == "health" and answer.status != answer.SERVING:
                self.faults.append("health was not SERVING")
        except grpc.RpcError as error:
            self.faults.append(f"{name} failed: {error.code().name}")
        self.seconds[name].append(time.perf_counter() - started)


def percentile(values: Sequence[float], percent: int) -> float:
    """By nearest rank, so that it is a time that was measured."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def run(servers: Sequence[Server], studies: int, clients: int, time_limit: float) -> bool:
    with ExitStack() as stack:
        channels = [
            stack.enter_context(
                grpc.insecure_channel(each.address, options=[("grpc.enable_http_proxy", 0)])
            )
            for each in servers
            if each.service == "gateway"
        ]
        load = Load(channels, time_limit)
        threads = ThreadPoolExecutor(clients)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        list(threads.map(load.submit, range(studies, studies + _WARM_UP_STUDIES)))
        memory = [[each.megabytes() for each in servers]]
        started = time.perf_counter()
        with load.probing():
            results = as_completed([threads.submit(load.submit, each) for each in range(studies)])
            for count, result in enumerate(results, 1):
                if (seconds := result.result()) is not None:
                    load.seconds["submit to result"].append(seconds)
                if count == math.ceil(studies / 2):
                    memory.append([each.megabytes() for each in servers])
            elapsed = time.perf_counter() - started
        memory.append([each.megabytes() for each in servers])

    right = len(load.seconds["submit to result"])
    print(f"{right} of {studies} studies from {clients} clients ended with the right cost")
    print(f"in {elapsed:.1f} s: {right / elapsed:.2f} a second. PostgreSQL ran without fsync.\n")
    _print_times(load.seconds)
    _print_memory(servers, memory)
    for fault, count in Counter(load.faults).items():
        print(f"{count} times: {fault}", file=sys.stderr)
    return not load.faults


def _print_times(seconds: dict[str, list[float]]) -> None:
    print(f"| call | count | p50, ms | p99, ms | most, ms | p99 within {_TARGET_MILLISECONDS} ms |")
    print("|---|--:|--:|--:|--:|---|")
    for name in ("submit to result", "GetStudy", "health"):
        if times := seconds[name]:
            p50, p99, most = (1000 * percentile(times, percent) for percent in (50, 99, 100))
            met = "yes" if p99 <= _TARGET_MILLISECONDS else "NO"
            verdict = "" if name == "submit to result" else met
            print(f"| {name} | {len(times)} | {p50:,.1f} | {p99:,.1f} | {most:,.1f} | {verdict} |")


def _print_memory(servers: Sequence[Server], memory: list[list[tuple[float, float]]]) -> None:
    print("\n| resident MB | start | middle | end |\n|---|--:|--:|--:|")
    for server, readings in zip(servers, zip(*memory, strict=True), strict=True):
        own, workers = zip(*readings, strict=True)
        for name, sizes in ((server.service, own), ("its workers", workers)):
            if any(sizes):
                print(f"| {name} | {' | '.join(f'{size:.0f}' for size in sizes)} |")


def _count(most: int, text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= most:
        raise argparse.ArgumentTypeError(f"got {text!r}; expected a whole number from 1 to {most}")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--studies", type=partial(_count, 10_000), default=200)
    parser.add_argument("--clients", type=partial(_count, 200), default=20)
    parser.add_argument("--time-limit", type=partial(_count, 7_200), default=900, metavar="SECONDS")
    options = parser.parse_args()
    with deployment() as servers:
        sound = run(servers, options.studies, options.clients, options.time_limit)
    sys.exit(0 if sound else 1)


if __name__ == "__main__":
    main()
