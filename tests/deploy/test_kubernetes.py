"""The rendered overlays are valid, and their parts refer to each other rightly."""

import copy
import json
import re

import kubernetes_validate
import pytest

from hubplan_services.runtime.settings import DEFAULT_PORTS, PEER_SERVICES
from tests.deploy.manifests import COMPONENT, DEPLOY, OVERLAYS, ROOT, mebibytes, rendered

SERVERS = set(DEFAULT_PORTS)
# The oldest that the manual promises, and the newest that the validator knows.
VERSIONS = ("1.30", kubernetes_validate.latest_version())
# The Prometheus Operator's, for which the validator has no schema.
CUSTOM_KINDS = {"PodMonitor", "PrometheusRule"}


@pytest.fixture(params=OVERLAYS)
def manifests(request):
    return rendered(request.param)


def servers(manifests):
    return [manifests.workloads[name] for name in sorted(SERVERS)]


def test_no_overlay_is_left_untested():
    assert {path.name for path in (DEPLOY / "kubernetes/overlays").iterdir()} <= set(OVERLAYS)


@pytest.mark.parametrize("version", VERSIONS)
def test_every_resource_passes_strict_validation(version):
    distinct = {
        json.dumps(resource): resource
        for overlay in OVERLAYS
        for resource in rendered(overlay).resources
        if resource["kind"] not in CUSTOM_KINDS
    }
    for resource in distinct.values():
        kubernetes_validate.validate(resource, version, strict=True)


def test_strict_validation_notices_a_misspelt_field():
    planner = copy.deepcopy(rendered("trial").workloads["planner"].resource)
    planner["spec"]["template"]["spec"]["containers"][0]["livenesProbe"] = {}
    with pytest.raises(kubernetes_validate.ValidationError, match="livenesProbe"):
        kubernetes_validate.validate(planner, VERSIONS[0], strict=True)


def test_everything_is_in_one_namespace_that_enforces_the_restricted_profile(manifests):
    [namespace] = [each["metadata"] for each in manifests.of_kind("Namespace")]
    assert namespace["labels"]["pod-security.kubernetes.io/enforce"] == "restricted"
    others = [each["metadata"] for each in manifests.resources if each["kind"] != "Namespace"]
    assert {each["namespace"] for each in others} == {namespace["name"]}


def test_every_pod_meets_the_restricted_profile(manifests):
    for workload in manifests.workloads.values():
        pod, container = workload.pod, workload.container
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["runAsUser"] > 0
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        assert not [field for field in pod if field.startswith("host")]
        assert not [port for port in container.get("ports", []) if "hostPort" in port]
        assert all(volume.keys() <= {"name", "emptyDir", "secret"} for volume in pod["volumes"])
        account = manifests.find("ServiceAccount", pod["serviceAccountName"])
        assert account["automountServiceAccountToken"] is False
        assert pod["enableServiceLinks"] is False


def test_volumes_and_mounts_pair_up_and_tmp_can_be_written(manifests):
    for workload in manifests.workloads.values():
        claims = workload.resource["spec"].get("volumeClaimTemplates", [])
        volumes = [*workload.pod["volumes"], *(claim["metadata"] for claim in claims)]
        mounts = {each["mountPath"]: each["name"] for each in workload.container["volumeMounts"]}
        assert sorted(mounts.values()) == sorted(volume["name"] for volume in volumes)
        assert mounts["/tmp"] in [volume["name"] for volume in volumes if "emptyDir" in volume]


def test_secrets_are_readable_by_the_pods_group_and_by_no_other():
    for workload in servers(rendered("production")):
        assert "fsGroup" in workload.pod["securityContext"]
        for volume in workload.pod["volumes"]:
            assert "secret" not in volume or volume["secret"]["defaultMode"] == 0o440


def test_the_secrets_are_not_committed_but_listed_in_the_manual(manifests):
    assert not manifests.of_kind("Secret")
    manual = (ROOT / "docs/deployment.md").read_text()
    for workload in manifests.workloads.values():
        for name, value in workload.environment.items():
            if name.endswith(("DATABASE_URL", "PASSWORD")):
                secret, key = value
            elif name.endswith("_FILE"):
                secret, key = workload.secret_file(value)
            else:
                continue
            assert re.search(rf"^\| `{secret}` \|[^|]*`{key}`", manual, re.MULTILINE), (secret, key)


def test_the_servers_and_the_job_run_one_image_of_a_fixed_version(manifests):
    [image] = {manifests.workloads[name].container["image"] for name in [*SERVERS, "migrate"]}
    assert re.search(r":\d+\.\d+\.\d+$", image)


def test_each_controller_selects_its_own_pods_alone(manifests):
    for name, workload in manifests.workloads.items():
        if workload.resource["kind"] != "Job":
            assert manifests.selected(workload.resource["spec"]["selector"]) == {name}


def test_ports_and_probes_agree_with_the_settings(manifests):
    for server in servers(manifests):
        assert server.container["args"] == ["serve", server.component]
        assert server.ports == {
            "grpc": server.number("PORT"),
            "health": server.number("HEALTH_PORT"),
            "metrics": server.number("METRICS_PORT"),
        }
        health = {"port": server.ports["health"]}
        assert server.container["readinessProbe"]["grpc"] == health
        for probe in ("startupProbe", "livenessProbe"):
            assert server.container[probe]["grpc"] == health | {"service": "liveness"}


def test_the_gateways_addresses_lead_through_headless_services_to_its_peers(manifests):
    for peer in PEER_SERVICES:
        address = manifests.workloads["gateway"].environment[f"HUBPLAN_{peer.upper()}_ADDRESS"]
        assert manifests.behind(address) == (peer, manifests.workloads[peer].number("PORT"))
        assert manifests.find("Service", address.split(":")[0])["spec"]["clusterIP"] == "None"
    gateway = manifests.workloads["gateway"]
    assert manifests.behind("hubplan-gateway:50051") == ("gateway", gateway.number("PORT"))


def test_only_the_job_migrates(manifests):
    users = {
        name: workload.environment
        for name, workload in manifests.workloads.items()
        if "HUBPLAN_DATABASE_URL" in workload.environment
    }
    assert users.keys() == {"gateway", "catalog", "migrate"}
    assert len({environment["HUBPLAN_DATABASE_URL"] for environment in users.values()}) == 1
    assert users["gateway"]["HUBPLAN_MIGRATE"] == users["catalog"]["HUBPLAN_MIGRATE"] == "false"


def test_the_job_can_be_applied_alone_before_an_upgrade(manifests):
    job = manifests.workloads["migrate"]
    assert job.resource["metadata"]["labels"][COMPONENT] == "migrate"
    # A generated ConfigMap of the new version would not be there yet.
    assert "configMap" not in json.dumps(job.pod)


def test_the_grace_period_outlasts_the_drain(manifests):
    for server in servers(manifests):
        pause = server.container["lifecycle"]["preStop"]["sleep"]["seconds"]
        spare = server.pod["terminationGracePeriodSeconds"] - pause - server.number("DRAIN_SECONDS")
        assert 20 <= spare <= 60, server.component


def test_in_production_a_drain_outlasts_the_longest_time_limit():
    workloads = rendered("production").workloads
    longest = workloads["gateway"].number("MAX_TIME_LIMIT_SECONDS")
    for name in ("gateway", "planner"):
        assert workloads[name].number("DRAIN_SECONDS") >= longest + 60


def test_every_container_has_requests_and_limits(manifests):
    for workload in manifests.workloads.values():
        requests, limits = (
            workload.container["resources"][each] for each in ("requests", "limits")
        )
        assert requests.keys() == limits.keys() == {"cpu", "memory"}
        assert mebibytes(requests["memory"]) <= mebibytes(limits["memory"])


def test_a_planner_has_room_for_its_slots(manifests):
    planner = manifests.workloads["planner"]
    slots, limits = planner.number("PLANNER_SLOTS"), planner.container["resources"]["limits"]
    assert mebibytes(limits["memory"]) >= slots * planner.number("SOLVE_MEMORY_MB") + 1024
    assert int(limits["cpu"]) >= 2 * slots


def test_in_production_that_room_is_reserved():
    resources = rendered("production").workloads["planner"].container["resources"]
    assert resources["requests"] == resources["limits"]


def autoscalers(manifests):
    found = {}
    for scaler in manifests.of_kind("HorizontalPodAutoscaler"):
        target = scaler["spec"]["scaleTargetRef"]
        deployment = manifests.find(target["kind"], target["name"])
        found[deployment["metadata"]["labels"][COMPONENT]] = scaler["spec"]
    return found


def test_in_production_each_service_survives_the_loss_of_a_pod():
    manifests = rendered("production")
    scalers = autoscalers(manifests)
    for server in servers(manifests):
        replicas = server.resource["spec"].get("replicas")
        if server.component in scalers:
            # Or each apply would undo the autoscaler's work.
            assert replicas is None
            replicas = scalers[server.component]["minReplicas"]
        assert replicas >= 2
        constraints = server.pod["topologySpreadConstraints"]
        assert len({each["topologyKey"] for each in constraints}) == 2
        assert all(
            server.component in manifests.selected(each["labelSelector"]) for each in constraints
        )
    budgets = [each["spec"] for each in manifests.of_kind("PodDisruptionBudget")]
    assert all(budget["maxUnavailable"] == 1 for budget in budgets)
    covered = [sorted(manifests.selected(budget["selector"])) for budget in budgets]
    assert sorted(covered) == [[name] for name in sorted(SERVERS)]


def test_the_fewest_gateways_can_fill_the_most_planners():
    manifests = rendered("production")
    scalers, workloads = autoscalers(manifests), manifests.workloads
    studies = scalers["gateway"]["minReplicas"] * workloads["gateway"].number("CONCURRENT_STUDIES")
    slots = scalers["planner"]["maxReplicas"] * workloads["planner"].number("PLANNER_SLOTS")
    assert studies >= slots


def test_production_never_consents_to_run_open():
    for server in servers(rendered("production")):
        assert "HUBPLAN_ALLOW_UNAUTHENTICATED" not in server.environment
        assert "HUBPLAN_TLS_CERT_FILE" in server.environment
