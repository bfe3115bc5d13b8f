"""The network policies let through the calls that the settings make, and nothing else.

The policies are evaluated here as Kubernetes documents them. Addresses are only compared.
"""

import ipaddress
import itertools
from dataclasses import dataclass, field

import pytest

from tests.deploy.manifests import OVERLAYS, matches, rendered

NAME = "kubernetes.io/metadata.name"
PORTS = [(port, "TCP") for port in (53, 80, 443, 5432, 8081, 9090, 50051)] + [(53, "UDP")]


@dataclass(frozen=True)
class Party:
    """A pod, with its labels and its namespace's, or else an address outside the cluster."""

    labels: dict = field(default_factory=dict)
    namespace: dict = field(default_factory=dict)
    address: str = ""


OTHERS = {
    "dns": Party({"k8s-app": "kube-dns"}, {NAME: "kube-system"}),
    "system pod": Party({}, {NAME: "kube-system"}),
    "prometheus": Party({"app.kubernetes.io/name": "prometheus"}, {NAME: "monitoring"}),
    "monitoring pod": Party({}, {NAME: "monitoring"}),
    "caller": Party({}, {NAME: "shop", "hubplan-access": "gateway"}),
    "another gateway": Party({"app.kubernetes.io/component": "gateway"}, {NAME: "staging"}),
    "database": Party(address="192.0.2.10"),
    "public host": Party(address="203.0.113.10"),
    "private host": Party(address="10.1.2.3"),
}


def permitted_flows(manifests):
    [home] = [{NAME: each["metadata"]["name"]} for each in manifests.of_kind("Namespace")]
    policies = [each["spec"] for each in manifests.of_kind("NetworkPolicy")]
    ours = {name: Party(each.labels, home) for name, each in manifests.workloads.items()}
    ours["stray pod"] = Party({}, home)
    parties = ours | OTHERS

    def is_named(peer, party):
        if block := peer.get("ipBlock"):
            return within(party, [block["cidr"]]) and not within(party, block.get("except", []))
        namespaces = peer.get("namespaceSelector", {"matchLabels": home})
        return (
            not party.address
            and matches(namespaces, party.namespace)
            and matches(peer.get("podSelector", {}), party.labels)
        )

    def passes(name, direction, side, other, port):
        governing = [
            policy
            for policy in policies
            if name in ours
            and direction in policy["policyTypes"]
            and matches(policy["podSelector"], ours[name].labels)
        ]
        return not governing or any(
            any(is_named(peer, parties[other]) for peer in rule[side])
            and port in [(each["port"], each.get("protocol", "TCP")) for each in rule["ports"]]
            for policy in governing
            for rule in policy.get(direction.lower(), [])
        )

    return {
        (source, target, *port)
        for source, target, port in itertools.product(parties, parties, PORTS)
        if (source in ours or target in ours)
        and passes(source, "Egress", "to", target, port)
        and passes(target, "Ingress", "from", source, port)
    }


def within(party, networks):
    return bool(party.address) and any(
        ipaddress.ip_address(party.address) in ipaddress.ip_network(each) for each in networks
    )


def needed_flows(manifests):
    workloads = manifests.workloads
    has_postgres = "postgres" in workloads
    database = manifests.behind("hubplan-postgres:5432") if has_postgres else ("database", 5432)
    flows = set()
    for name, workload in workloads.items():
        settings = workload.environment
        called = [
            manifests.behind(settings[each]) for each in settings if each.endswith("_ADDRESS")
        ]
        called += [database] if "HUBPLAN_DATABASE_URL" in settings else []
        called += [("public host", 443)] if "HUBPLAN_OIDC_ISSUER" in settings else []
        flows |= {(name, *target, "TCP") for target in called}
        if called:
            flows |= {(name, "dns", 53, "TCP"), (name, "dns", 53, "UDP")}
    # Only a gateway that authenticates may be called from other namespaces.
    if "HUBPLAN_ALLOW_UNAUTHENTICATED" not in workloads["gateway"].environment:
        flows.add(("caller", *manifests.behind("hubplan-gateway:50051"), "TCP"))
    for monitor in manifests.of_kind("PodMonitor"):
        [endpoint] = monitor["spec"]["podMetricsEndpoints"]
        for name in manifests.selected(monitor["spec"]["selector"]):
            if port := workloads[name].ports.get(endpoint["port"]):
                flows.add(("prometheus", name, port, "TCP"))
    return flows


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_exactly_the_needed_flows_are_permitted(overlay):
    manifests = rendered(overlay)
    needed = needed_flows(manifests)
    if overlay == "production-oidc":
        # The example's database has a public address, and a policy cannot tell those apart.
        needed.add(("gateway", "database", 443, "TCP"))
    assert permitted_flows(manifests) == needed


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_the_ports_that_were_tried_are_all_that_the_policies_name(overlay):
    for policy in rendered(overlay).of_kind("NetworkPolicy"):
        for rule in policy["spec"].get("ingress", []) + policy["spec"].get("egress", []):
            for port in rule["ports"]:
                assert port.keys() <= {"port", "protocol"}
                assert (port["port"], port.get("protocol", "TCP")) in PORTS
