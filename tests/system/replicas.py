"""Gateway processes that share one PostgreSQL."""

from contextlib import ExitStack

from hubplan.v1.study_pb2 import Study
from tests.gateway.rig import Caller, connect, is_serving, wait_until
from tests.runtime.processes import served
from tests.runtime.test_hosting import metrics_of
from tests.system.postgres import PASSWORD, query

# Long enough that a busy machine does not pass for a dead one.
TIMEOUT_SECONDS = 4


class Gateway:
    def __init__(self, server, stack):
        self.server = server
        self.process = server.process
        self.channel = stack.enter_context(connect(server.address("gateway")))
        self.calls = Caller(self.channel)
        (self.replica_id,) = (event["replica"] for event in self.logged("joined"))

    def logged(self, event):
        return [each for each in self.server.events() if each["event"].startswith(event)]

    def metric(self, name):
        lines = metrics_of(self.server).splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))


class Replicas(ExitStack):
    def __init__(self, url, addresses, **settings):
        super().__init__()
        self.url = url
        self._settings = {f"{name}_address": address for name, address in addresses.items()}
        self._settings |= {"replica_timeout_seconds": TIMEOUT_SECONDS, **settings}
        self._started = []

    def alive(self, count):
        """Give so many gateways, and start new ones in the place of those that have ended."""
        running = [each for each in self._started if each.process.poll() is None]
        servers = [
            self.enter_context(
                served("gateway", database_url=self.url, metrics_port=0, **self._settings)
            )
            for _ in range(count - len(running))
        ]
        new = [Gateway(server, self) for server in servers]
        self._started += new
        wait_until(lambda: all(is_serving(each.channel) for each in running + new))
        return running + new

    def holders(self):
        """Give the gateway that is running each running study, by the study's name."""
        rows = query(
            self.url,
            "SELECT study_id, executor_id FROM studies JOIN dbos.workflow_status "
            "ON workflow_uuid = uid WHERE status = 'PENDING' AND state = %s",
            Study.RUNNING,
        )
        by_id = {each.replica_id: each for each in self._started}
        return {f"studies/{study_id}": by_id[replica_id] for study_id, replica_id in rows}

    def holder_and_other(self, name):
        pair = self.alive(2)
        wait_until(lambda: name in self.holders())
        return pair if pair[0] is self.holders()[name] else pair[::-1]

    def check_logs(self):
        for gateway in self._started:
            assert PASSWORD not in str(gateway.server.events())
            assert gateway.logged("unexpected failure") == []
