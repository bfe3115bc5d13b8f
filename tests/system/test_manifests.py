"""Starts Hubplan from the commands and variables of the production overlay, and of Compose.

Only hosts, ports, Secrets and mounted paths are changed. No container engine takes part.
"""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
import yaml
from grpc_health.v1 import health_pb2, health_pb2_grpc

from hubplan.v1.catalog_library_service_pb2 import ListCatalogsRequest
from hubplan.v1.catalog_library_service_pb2_grpc import CatalogLibraryServiceStub
from hubplan_services.runtime.settings import DEFAULT_PORTS
from tests.deploy import tools
from tests.deploy.containers import Containers
from tests.deploy.manifests import COMPOSE_FILE, compose_services, image_entry, rendered
from tests.deploy.mounts import Secrets
from tests.deploy.queries import ALERTS, ALERTS_FILE, panel_queries
from tests.system.postgres import running_postgres

DIRECT = [("grpc.enable_http_proxy", 0)]
STUDY = """
currency: USD
calendar: {year: 2025}
economics: {years: 1, discount_rate: 0}
demands:
  - {carrier: electricity, profile: 10}
connections:
  - {name: grid, carrier: electricity, buy: {price: 0.1}}
"""
COST = 10 * 8_760 * 0.1


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


def hubplan(*arguments, **settings):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("HUBPLAN_")}
    return subprocess.run(
        [Path(sys.executable).with_name("hubplan"), *arguments],
        env=inherited | {f"HUBPLAN_{name.upper()}": str(value) for name, value in settings.items()},
        capture_output=True,
        text=True,
        timeout=120,
    )


def cost_of_study(folder, address, **settings):
    (folder / "study.yaml").write_text(STUDY)
    done = hubplan("run", folder / "study.yaml", "--json", "--server", address, **settings)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["plan"]["total_cost"]


def fetch(address, path):
    with build_opener(ProxyHandler({})).open(f"http://{address}{path}", timeout=30) as response:
        return response.read().decode()


class Cluster:
    """One pod of each of the production overlay's workloads."""

    def __init__(self, containers, secrets):
        self.containers = containers
        self.secrets = secrets
        self.manifests = rendered("production")
        self.gateway = self.address("hubplan-gateway:50051")

    def address(self, service):
        return self.containers.address(*self.manifests.behind(service))

    def start(self, name):
        workload = self.manifests.workloads[name]
        command = workload.container.get("command", image_entry()) + workload.container["args"]
        self.containers.start(name, command, self.secrets.environment(workload))

    def passes(self, name, kind):
        """Make a probe as the kubelet does: with no TLS and no credentials."""
        probe = self.manifests.workloads[name].container[kind]
        request = health_pb2.HealthCheckRequest(service=probe["grpc"].get("service", ""))
        address = self.containers.address(name, probe["grpc"]["port"])
        with grpc.insecure_channel(address, DIRECT) as channel:
            try:
                health = health_pb2_grpc.HealthStub(channel).Check(request, probe["timeoutSeconds"])
            except grpc.RpcError:
                return False
        return health.status == health.SERVING

    def wait_for(self, kind, names=DEFAULT_PORTS):
        for name in names:
            self.containers.wait_until(partial(self.passes, name, kind), f"{kind} of {name}")


class TestProduction:
    @pytest.fixture(scope="class")
    @staticmethod
    def cluster(postgres, tmp_path_factory):
        folder = tmp_path_factory.mktemp("production")
        with Containers(folder, rendered("production").behind) as containers:
            cluster = Cluster(containers, Secrets(folder, postgres.new_database()))
            cluster.start("migrate")
            containers.finish("migrate")
            for name in DEFAULT_PORTS:
                cluster.start(name)
            for kind in ("startupProbe", "readinessProbe", "livenessProbe"):
                cluster.wait_for(kind)
            yield cluster
            # Idle servers do not wait out their drain, which is half an hour.
            for name in DEFAULT_PORTS:
                containers.processes[name].terminate()
            for name in DEFAULT_PORTS:
                containers.finish(name)

    def test_a_study_runs_through_tls_with_a_key_after_the_job_ran_again(self, cluster, tmp_path):
        cluster.start("migrate")
        cluster.containers.finish("migrate")
        secrets = cluster.secrets
        cost = cost_of_study(
            tmp_path, cluster.gateway, token=secrets.key, ca_file=secrets.public.ca_file
        )
        assert cost == pytest.approx(COST)

    def test_the_gateway_wants_a_key(self, cluster):
        credentials = cluster.secrets.public.credentials()
        with grpc.secure_channel(cluster.gateway, credentials, DIRECT) as channel:
            assert answer(channel, cluster.secrets.key) == grpc.StatusCode.OK
            assert answer(channel) == grpc.StatusCode.UNAUTHENTICATED

    def test_the_catalog_answers_only_to_the_gateways_certificate(self, cluster):
        authority = cluster.secrets.internal
        options = [*DIRECT, ("grpc.ssl_target_name_override", "hubplan-services")]

        def answer_to(name):
            credentials = authority.credentials(name and cluster.secrets.identities[name])
            address = cluster.address("hubplan-catalog:50051")
            with grpc.secure_channel(address, credentials, options) as channel:
                return answer(channel)

        assert answer_to("hubplan-gateway") == grpc.StatusCode.OK
        assert answer_to("hubplan-services") == grpc.StatusCode.UNAUTHENTICATED
        assert answer_to(None) == grpc.StatusCode.UNAVAILABLE

    def test_metrics_are_served_where_the_monitor_looks(self, cluster):
        [monitor] = cluster.manifests.of_kind("PodMonitor")
        [endpoint] = monitor["spec"]["podMetricsEndpoints"]
        for name in DEFAULT_PORTS:
            port = cluster.manifests.workloads[name].ports[endpoint["port"]]
            assert "hubplan_calls_total" in fetch(
                cluster.containers.address(name, port), "/metrics"
            )

    def test_without_the_database_pods_turn_unready_and_none_is_restarted(self, cluster, postgres):
        postgres.stop()
        try:
            cluster.containers.wait_until(
                lambda: (
                    not any(cluster.passes(n, "readinessProbe") for n in ("gateway", "catalog"))
                ),
                "the gateway and the catalog to turn unready",
            )
            assert all(cluster.passes(name, "livenessProbe") for name in DEFAULT_PORTS)
        finally:
            postgres.start()
        cluster.wait_for("readinessProbe")


def answer(channel, key=None):
    metadata = [("authorization", f"Bearer {key}")] if key else []
    try:
        CatalogLibraryServiceStub(channel).ListCatalogs(ListCatalogsRequest(), 30, metadata)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


def test_compose_runs_a_study_and_every_panel_of_the_dashboard_has_data(postgres, tmp_path):
    services = compose_services()
    database = {"HUBPLAN_DATABASE_URL": postgres.new_database()}
    with Containers(tmp_path, lambda address: address.split(":")) as containers:

        def start(name):
            variables = services[name]["environment"]
            variables = {key: database.get(key, value) for key, value in variables.items()}
            containers.start(name, image_entry() + services[name]["command"], variables)

        def is_healthy(name):
            return containers.execute(name, services[name]["healthcheck"]["test"][1:]) == 0

        start("migrate")
        containers.finish("migrate")
        for name in DEFAULT_PORTS:
            start(name)
        for name in DEFAULT_PORTS:
            containers.wait_until(partial(is_healthy, name), f"the health check of {name}")
        prometheus = start_prometheus(containers, services["prometheus"], tmp_path)

        [published] = services["gateway"]["ports"]
        gateway = containers.address("gateway", published.rpartition(":")[2])
        assert cost_of_study(tmp_path, gateway) == pytest.approx(COST)
        # For the panel of calls that fail.
        assert hubplan("studies", "show", "studies/absent", "--server", gateway).returncode != 0

        def has_data(expression):
            try:
                found = fetch(prometheus, "/api/v1/query?" + urlencode({"query": expression}))
            except OSError:
                return False
            return bool(json.loads(found)["data"]["result"])

        for title, expression, _ in panel_queries():
            containers.wait_until(partial(has_data, expression), f"data for {title}")
        [group] = json.loads(fetch(prometheus, "/api/v1/rules"))["data"]["groups"]
        assert [rule["name"] for rule in group["rules"]] == [rule["alert"] for rule in ALERTS]

        containers.processes["finance"].terminate()
        containers.finish("finance")
        assert not is_healthy("finance")


def start_prometheus(containers, service, folder):
    """Its own configuration, but scraping quickly, and given what Docker's DNS would answer."""
    text = (COMPOSE_FILE.parent / "prometheus.yaml").read_text()
    configuration = yaml.safe_load(text.replace("/tmp/", f"{folder}/"))
    configuration["global"]["scrape_interval"] = "1s"
    [job] = configuration["scrape_configs"]
    [discovery] = job.pop("dns_sd_configs")
    job["static_configs"] = [
        {
            "targets": [containers.address(name, discovery["port"])],
            "labels": {"__meta_dns_name": name},
        }
        for name in discovery["names"]
    ]
    (folder / "prometheus.yaml").write_text(yaml.safe_dump(configuration))
    address = containers.address("prometheus", 9090)
    script = service["command"][0]
    for inside, here in {
        "/tmp/": f"{folder}/",
        "/etc/hubplan/alerts.yaml": ALERTS_FILE,
        "/etc/hubplan/": f"{folder}/",
        "=/prometheus ": "=data ",
        "0.0.0.0:9090": address,
        "exec prometheus": f"exec {tools.prometheus('prometheus')}",
    }.items():
        assert inside in script
        script = script.replace(inside, str(here))
    containers.start("prometheus", [*service["entrypoint"], script], {})
    return address
