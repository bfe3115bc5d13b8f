"""The Compose file and the Dockerfile, as far as they can be checked with no container engine."""

import re
import tomllib
from urllib.parse import urlsplit

import jsonschema
import yaml
from check_jsonschema.builtin_schemas import get_builtin_schema

from hubplan_services.runtime.settings import DEFAULT_PORTS, PEER_SERVICES
from tests.deploy.manifests import (
    COMPOSE_FILE,
    DEPLOY,
    ROOT,
    compose_services,
    image_entry,
    mebibytes,
    rendered,
)

SERVICES = compose_services()
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def can_reach(source, target):
    return bool(set(SERVICES[source]["networks"]) & set(SERVICES[target]["networks"]))


def mounted(service):
    """Give the file of the repository at each path of a container."""
    mounts = [volume.split(":") for volume in SERVICES[service].get("volumes", [])]
    return {at: COMPOSE_FILE.parent / source for source, at, *_ in mounts if source[0] == "."}


def test_the_file_follows_the_compose_specification():
    content = yaml.safe_load(COMPOSE_FILE.read_text())
    jsonschema.validate(content, get_builtin_schema("vendor.compose-spec"))
    for name, service in SERVICES.items():
        assert set(service["networks"]) <= content["networks"].keys()
        assert set(service.get("depends_on", [])) <= SERVICES.keys()
        sources = [volume.split(":")[0] for volume in service.get("volumes", [])]
        assert {each for each in sources if each[0] != "."} <= content["volumes"].keys()
        assert all(path.is_file() for path in mounted(name).values())


def test_ports_are_published_on_loopback_only():
    published = {name: each["ports"] for name, each in SERVICES.items() if "ports" in each}
    assert published.keys() == {"gateway", "prometheus", "grafana"}
    assert all(port.startswith("127.0.0.1:") for ports in published.values() for port in ports)
    [port] = published["gateway"]
    assert port.endswith(":" + SERVICES["gateway"]["environment"]["HUBPLAN_PORT"])


def test_every_password_comes_from_the_user():
    passwords = [
        urlsplit(value).password if name.endswith("DATABASE_URL") else value
        for service in compose_services("from-the-user").values()
        for name, value in service.get("environment", {}).items()
        if name.endswith(("DATABASE_URL", "PASSWORD"))
    ]
    assert passwords == ["from-the-user"] * 5
    assert ".env" in (COMPOSE_FILE.parent / ".gitignore").read_text().split()


def test_every_container_is_confined():
    for service in SERVICES.values():
        assert service["read_only"]
        assert "/tmp" in service["tmpfs"]
        assert service["cap_drop"] == ["ALL"]


def test_the_gateway_reaches_its_peers():
    for peer in PEER_SERVICES:
        address = SERVICES["gateway"]["environment"][f"HUBPLAN_{peer.upper()}_ADDRESS"]
        assert address == f"{peer}:{SERVICES[peer]['environment']['HUBPLAN_PORT']}"
        assert SERVICES[peer]["command"] == ["serve", peer]
        assert can_reach("gateway", peer)


def test_only_those_that_use_the_database_reach_it():
    postgres = SERVICES["postgres"]["environment"]
    for name, service in SERVICES.items():
        if url := service.get("environment", {}).get("HUBPLAN_DATABASE_URL"):
            parts = urlsplit(url)
            assert (parts.hostname, parts.username) == ("postgres", postgres["POSTGRES_USER"])
            assert parts.path == "/" + postgres["POSTGRES_DB"]
        assert name == "postgres" or can_reach(name, "postgres") == bool(url)


def test_grace_periods_and_memory_agree_with_the_settings():
    for name in DEFAULT_PORTS:
        drain = int(SERVICES[name]["environment"]["HUBPLAN_DRAIN_SECONDS"])
        assert int(SERVICES[name]["stop_grace_period"].removesuffix("s")) >= drain + 20
    planner = SERVICES["planner"]["environment"]
    solves = int(planner["HUBPLAN_PLANNER_SLOTS"]) * int(planner["HUBPLAN_SOLVE_MEMORY_MB"])
    assert mebibytes(SERVICES["planner"]["mem_limit"]) >= solves + 1024


def test_prometheus_scrapes_every_server():
    [path] = re.findall(r"--config\.file=(\S+)", SERVICES["prometheus"]["command"][0])
    [job] = yaml.safe_load(mounted("prometheus")[path].read_text())["scrape_configs"]
    [discovery] = job["dns_sd_configs"]
    assert set(discovery["names"]) == set(DEFAULT_PORTS)
    for name in discovery["names"]:
        assert discovery["port"] == int(SERVICES[name]["environment"]["HUBPLAN_METRICS_PORT"])
        assert can_reach("prometheus", name)


def test_grafana_finds_prometheus_and_the_dashboard():
    files = mounted("grafana")

    def provisioned(kind):
        return yaml.safe_load(files[f"/etc/grafana/provisioning/{kind}/hubplan.yaml"].read_text())

    [source] = provisioned("datasources")["datasources"]
    url = urlsplit(source["url"])
    assert can_reach("grafana", url.hostname)
    assert f"--web.listen-address=0.0.0.0:{url.port}" in SERVICES[url.hostname]["command"][0]
    [provider] = provisioned("dashboards")["providers"]
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert home.startswith(provider["options"]["path"] + "/")
    assert files[home].samefile(DEPLOY / "monitoring/dashboard.json")


def test_the_image_is_built_from_all_that_the_wheel_needs_and_nothing_else():
    lines = re.findall(r"^COPY (?!--from)(.*)$", DOCKERFILE, re.MULTILINE)
    copied = {source for line in lines for source in line.split()[:-1]}
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied == {"pyproject.toml", PROJECT["project"]["readme"], *packages}
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied
    build = SERVICES["migrate"]["build"]
    assert (COMPOSE_FILE.parent / build["context"]).samefile(ROOT)
    assert (ROOT / build["dockerfile"]).samefile(DEPLOY / "Dockerfile")


def test_the_image_agrees_with_the_project_and_the_manifests():
    [extra] = re.findall(r"'\.\[(\w+)\]'", DOCKERFILE)
    assert extra in PROJECT["project"]["optional-dependencies"]
    assert image_entry() == list(PROJECT["project"]["scripts"])
    context = rendered("production").workloads["gateway"].pod["securityContext"]
    assert f"\nUSER {context['runAsUser']}:{context['runAsGroup']}\n" in DOCKERFILE
    for overlay in ("trial", "production"):
        image = rendered(overlay).workloads["gateway"].container["image"]
        assert image.endswith(":" + PROJECT["project"]["version"])
