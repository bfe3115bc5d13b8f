"""The PromQL of the dashboard and the alerts."""

import json
import re

import promql_parser
import yaml

from tests.deploy.manifests import DEPLOY

DASHBOARD = json.loads((DEPLOY / "monitoring/dashboard.json").read_text())
ALERTS_FILE = DEPLOY / "monitoring/alerts.yaml"
ALERTS = [
    rule
    for group in yaml.safe_load(ALERTS_FILE.read_text())["spec"]["groups"]
    for rule in group["rules"]
]


def panel_queries(namespace="compose"):
    """Give the title, the expression and the labels that are shown, for each of the panels'."""
    return [
        (
            panel["title"],
            target["expr"].replace("$namespace", namespace).replace("$__rate_interval", "5m"),
            set(re.findall(r"{{(\w+)}}", target["legendFormat"])),
        )
        for panel in DASHBOARD["panels"]
        for target in panel.get("targets", [])
    ]


def alert_queries():
    return [
        (rule["alert"], rule["expr"], set(re.findall(r"\$labels\.(\w+)", str(rule["annotations"]))))
        for rule in ALERTS
    ]


def selectors(node):
    if isinstance(node, promql_parser.VectorSelector):
        return [node]
    return [selector for child in children(node) for selector in selectors(child)]


def children(node):
    single = [getattr(node, name, None) for name in ("expr", "lhs", "rhs", "vector_selector")]
    return [child for child in [*single, *getattr(node, "args", [])] if child is not None]
