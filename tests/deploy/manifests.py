"""Renders the Kustomize overlays and reads the Compose file."""

import functools
import os
import re
import subprocess
import tempfile
from pathlib import Path

import yaml

from tests.deploy import tools

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE_FILE = DEPLOY / "compose/compose.yaml"
# The last is production with the OIDC component added.
OVERLAYS = ("trial", "production", "production-oidc")
COMPONENT = "app.kubernetes.io/component"


class Manifests:
    def __init__(self, text):
        self.resources = list(yaml.load_all(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
        self.workloads = {
            workload.component: workload
            for workload in (
                Workload(resource, self)
                for resource in self.of_kind("Deployment", "StatefulSet", "Job")
            )
        }

    def of_kind(self, *kinds):
        return [resource for resource in self.resources if resource["kind"] in kinds]

    def find(self, kind, name):
        found = [each for each in self.of_kind(kind) if each["metadata"]["name"] == name]
        assert len(found) == 1, f"{len(found)} of {kind} {name}"
        return found[0]

    def selected(self, selector):
        return {name for name, each in self.workloads.items() if matches(selector, each.labels)}

    def behind(self, address):
        """Follow HOST:PORT through a Service, to a component and its container's port."""
        host, port = address.rsplit(":", 1)
        service = self.find("Service", host)["spec"]
        [component] = self.selected({"matchLabels": service["selector"]})
        [target] = [each["targetPort"] for each in service["ports"] if each["port"] == int(port)]
        return component, self.workloads[component].ports[target]


class Workload:
    def __init__(self, resource, manifests):
        self.resource = resource
        self.labels = resource["spec"]["template"]["metadata"]["labels"]
        self.component = self.labels[COMPONENT]
        self.pod = resource["spec"]["template"]["spec"]
        [self.container] = self.pod["containers"]
        self.ports = {
            port["name"]: port["containerPort"] for port in self.container.get("ports", [])
        }
        # Texts, but a (Secret, key) pair for what comes from a Secret.
        self.environment = {}
        for source in self.container.get("envFrom", []):
            self.environment |= manifests.find("ConfigMap", source["configMapRef"]["name"])["data"]
        for entry in self.container["env"]:
            secret = entry.get("valueFrom", {}).get("secretKeyRef")
            value = (secret["name"], secret["key"]) if secret else entry["value"]
            self.environment[entry["name"]] = value

    def number(self, setting):
        return int(self.environment[f"HUBPLAN_{setting}"])

    def secret_file(self, path):
        """Give the (Secret, key) pair that is mounted at a path."""
        folder, key = path.rsplit("/", 1)
        [mount] = [each for each in self.container["volumeMounts"] if each["mountPath"] == folder]
        [volume] = [each for each in self.pod["volumes"] if each["name"] == mount["name"]]
        return volume["secret"]["secretName"], key


@functools.cache
def rendered(overlay):
    if overlay != "production-oidc":
        return _render(DEPLOY / "kubernetes/overlays" / overlay)
    with tempfile.TemporaryDirectory() as folder:
        kubernetes = os.path.relpath(DEPLOY / "kubernetes", Path(folder).resolve())
        kustomization = {
            "namespace": "hubplan",
            "resources": [f"{kubernetes}/overlays/production"],
            "components": [f"{kubernetes}/components/oidc"],
        }
        Path(folder, "kustomization.yaml").write_text(yaml.safe_dump(kustomization))
        return _render(folder)


def _render(folder):
    done = subprocess.run([tools.kubectl(), "kustomize", folder], capture_output=True, text=True)
    # A field that Kustomize has deprecated gives only a warning.
    assert (done.returncode, done.stderr) == (0, "")
    return Manifests(done.stdout)


def matches(selector, labels):
    expressions = selector.get("matchExpressions", [])
    assert all(expression["operator"] == "In" for expression in expressions)
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(expression["key"]) in expression["values"] for expression in expressions
    )


def compose_services(password="not-a-secret"):
    """Give Compose's services, with `password` for each variable that it asks of the user."""
    text = re.sub(r"\$\{\w+:\?[^}]*\}", password, COMPOSE_FILE.read_text())
    return yaml.safe_load(text)["services"]


def image_entry():
    """Give the image's command, without the init process that stands before it."""
    [entry] = re.findall(r"^ENTRYPOINT (.*)$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    words = yaml.safe_load(entry)
    return words[words.index("--") + 1 :]


def mebibytes(quantity):
    number, unit = re.fullmatch(r"(\d+)(Mi|Gi|g)", quantity).groups()
    return int(number) * (1 if unit == "Mi" else 1024)
