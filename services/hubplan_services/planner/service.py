"""Puts the planner together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import structlog

from hubplan.v1.planner_service_pb2_grpc import add_PlannerServiceServicer_to_server
from hubplan_services.planner.servicer import PlannerServicer
from hubplan_services.planner.slots import Slots
from hubplan_services.planner.workers.memory import MEGABYTE, MemoryLimits
from hubplan_services.planner.workers.pool import WorkerPool
from hubplan_services.planner.workers.resources import Resources
from hubplan_services.runtime.server import WHOLE_SERVER, Service
from hubplan_services.runtime.settings import Settings
from hubplan_services.runtime.tasks import repeating

_API = "hubplan.v1.PlannerService"
_CORES_FOR_A_SOLVE = 2
# So that servers on the same cores answer at once, while solvers take whatever is left.
_NICENESS = 15
_TENDING_SECONDS = 2.0

_log = structlog.get_logger()


def default_slots(cores: float) -> int:
    return max(1, int(cores / _CORES_FOR_A_SOLVE))


@asynccontextmanager
async def open_planner(
    settings: Settings, *, beside_gateway: bool = False, for_command: bool = False
) -> AsyncIterator[Service]:
    """One `beside_gateway` shares its process, and by default has room for all its studies."""
    resources, capacity = Resources(), settings.capacity
    count = capacity.slots or (
        settings.concurrent_studies if beside_gateway else default_slots(resources.cores())
    )
    limits = MemoryLimits.of(capacity.solve_memory_mb, resources.memory_bytes())
    _log.info(
        "capacity",
        slots=count,
        solve_memory_mb=limits.each_solve and limits.each_solve // MEGABYTE,
        planner_memory_mb=limits.together and limits.together // MEGABYTE,
    )
    workers = WorkerPool(limits, niceness=0 if for_command else _NICENESS, on_demand=for_command)
    slots = Slots(workers, count, only_planner=beside_gateway)

    async def probe() -> dict[str, bool]:
        return dict.fromkeys((WHOLE_SERVER, _API), slots.ready)

    service = Service(
        "planner",
        [_API],
        partial(add_PlannerServiceServicer_to_server, PlannerServicer(slots)),
        probe,
        # A gateway in this process has drained by then, and has had that time.
        finish=partial(slots.drain, 0 if beside_gateway else settings.drain_seconds),
    )
    try:
        if for_command:
            # Its last worker would be replaced for nothing.
            yield service
            return
        if not beside_gateway:
            # A release that cannot solve must never look ready, or a rollout would go on with it.
            await workers.keep_one_ready()
        async with repeating(workers.keep_one_ready, _TENDING_SECONDS):
            yield service
    finally:
        await slots.drain(0)
