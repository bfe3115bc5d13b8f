import pytest

from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.tasks import in_background
from tests.gateway.rig import Caller, ScriptedPlanner, connect, running_gateway


# For a module and no longer: a process can hold only one gateway at a time.
@pytest.fixture(scope="module")
def scripted_platform(new_database):
    planner = ScriptedPlanner()
    with (
        json_logs("off"),
        in_background(running_gateway(planner, new_database())) as address,
        connect(address) as channel,
    ):
        yield Caller(channel), planner


@pytest.fixture
def planner(scripted_platform):
    return scripted_platform[1]


@pytest.fixture
def gateway(scripted_platform):
    """A gateway with no studies."""
    caller, planner = scripted_platform
    yield caller
    planner.held = False
    caller.delete_all()
    planner.reset()
