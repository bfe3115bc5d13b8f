"""Two gateways that run more studies than the planners have slots."""

from contextlib import ExitStack

import pytest

from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.security.settings import Security, TlsFiles
from hubplan_services.runtime.tasks import in_background
from tests.gateway import rig
from tests.security.support import add_key, bearer, showing
from tests.system.certificates import Authority
from tests.system.postgres import query, running_postgres
from tests.system.replicas import Replicas


@pytest.mark.parametrize("slots", [1, 2])
def test_the_next_slot_goes_to_the_tenant_that_has_had_none(slots, tmp_path):
    planner = rig.SlottedPlanner(0)
    keys = [add_key(tmp_path / "keys", tenant) for tenant in ("acme", "beta")]
    authority = Authority(tmp_path)
    identity = authority.issue("services")
    security = Security(tls=TlsFiles(identity.cert_file, identity.key_file, authority.ca_file))
    settings = {
        "concurrent_studies": 4,
        "api_keys_file": tmp_path / "keys",
        "peer_ca_file": authority.ca_file,
        "peer_cert_file": identity.cert_file,
        "peer_key_file": identity.key_file,
    }
    with ExitStack() as stack:
        stack.enter_context(json_logs("off"))
        url = stack.enter_context(running_postgres()).new_database()
        peers = stack.enter_context(in_background(rig.running_peers(planner, security=security)))
        replicas = stack.enter_context(Replicas(url, peers, **settings))
        gateway = replicas.alive(2)[0]
        acme, beta = (rig.Caller(showing(gateway.channel, bearer(key))) for key in keys)

        def wait_for_line(count):
            waiting = "SELECT count(*) FROM planner_line WHERE waiting"
            rig.wait_until(lambda: query(url, waiting) == [(count,)])

        backlog = [f"acme {number}" for number in range(7)]
        owners = {acme.create(rig.spec(name=name)): acme for name in backlog}
        wait_for_line(7)
        planner.slots = slots
        wait_for_line(7 - slots)
        owners[beta.create(rig.spec(name="beta"))] = beta
        wait_for_line(8 - slots)
        assert len(set(replicas.holders().values())) == 2
        rig.wait_until(lambda: gateway.metric('hubplan_queue_depth{state="waiting"}') == 8 - slots)
        planner.released.add(backlog[0])
        rig.wait_until(lambda: len(planner.started) > slots)
        planner.released |= {*backlog, "beta"}
        assert {owner.finish(name).state for name, owner in owners.items()} == {Study.SUCCEEDED}
        assert planner.started == [*backlog[:slots], "beta", *backlog[slots:]]
        replicas.check_logs()
        assert gateway.metric('hubplan_studies_ended_total{code="INTERNAL",state="FAILED"}') == 0
