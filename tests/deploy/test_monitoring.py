"""The dashboard and the alerts use only metrics, labels and values that the code has."""

import importlib
import re
import subprocess
from pathlib import Path

import grpc
import promql_parser
import pytest
import yaml
from prometheus_client import REGISTRY
from prometheus_client.metrics import MetricWrapperBase

from hubplan.v1 import gateway_service_pb2
from hubplan_services.runtime.settings import DEFAULT_PORTS
from tests.deploy import tools
from tests.deploy.manifests import COMPOSE_FILE, ROOT, compose_services, rendered
from tests.deploy.queries import (
    ALERTS,
    ALERTS_FILE,
    DASHBOARD,
    alert_queries,
    children,
    panel_queries,
)

CASES = yaml.safe_load(Path(__file__).with_name("alert_cases.yaml").read_text())
SCRAPING = yaml.safe_load((COMPOSE_FILE.parent / "prometheus.yaml").read_text())["scrape_configs"][
    0
]
TARGET_LABELS = {"job", "instance", *(rule["target_label"] for rule in SCRAPING["relabel_configs"])}
SUFFIXES = {"counter": ["_total"], "gauge": [""], "histogram": ["_bucket", "_sum", "_count"]}


@pytest.fixture(scope="module")
def metrics():
    """Give each series' name its labels, and each label the values that it is known to take."""
    modules = [
        importlib.import_module(f"hubplan_services.{path.parent.name}.metrics")
        for path in ROOT.glob("services/hubplan_services/*/metrics.py")
    ]
    found = {"up": {}}
    # A metric with labels has no samples until it is used.
    for metric in (each for module in modules for each in vars(module).values()):
        if isinstance(metric, MetricWrapperBase):
            [family] = metric.describe()
            for suffix in SUFFIXES[family.type]:
                labels = [*metric._labelnames, *(["le"] if suffix == "_bucket" else [])]
                found[family.name + suffix] = {label: set() for label in labels}
    for sample in (sample for family in REGISTRY.collect() for sample in family.samples):
        labels = found.setdefault(sample.name, {})
        for label, value in sample.labels.items():
            labels.setdefault(label, set()).add(value)
    methods = gateway_service_pb2.DESCRIPTOR.services_by_name["GatewayService"].methods_by_name
    open_values = {
        "code": {code.name for code in grpc.StatusCode},
        "service": set(DEFAULT_PORTS),
        "method": set(methods),
    }
    target = {label: set() for label in TARGET_LABELS} | {
        "job": {SCRAPING["job_name"]},
        "component": set(DEFAULT_PORTS),
        "namespace": {"compose"},
    }
    assert not any(labels.keys() & TARGET_LABELS for labels in found.values())
    return {
        name: {label: open_values.get(label, values) for label, values in labels.items()} | target
        for name, labels in found.items()
    }


def labels_of(node, metrics):
    """Give the labels of an expression's result, having checked all that it names."""
    if isinstance(node, promql_parser.VectorSelector):
        assert node.name in metrics, f"no metric {node.name}"
        known = metrics[node.name]
        for matcher in node.matchers.matchers:
            assert matcher.name in known, f"no label {matcher.name}"
            # Values that only a running server shows are left to the system test.
            for value in matcher.value.split("|") if known[matcher.name] else []:
                assert value in known[matcher.name], f"no value {value}"
        return set(known)
    operands = [labels for child in children(node) if (labels := labels_of(child, metrics))]
    modifier = getattr(node, "modifier", None)
    if isinstance(node, promql_parser.AggregateExpr):
        kept = set(modifier.labels) if modifier else set()
        assert kept <= set().union(*operands), f"no label among {sorted(kept)}"
        return kept
    if isinstance(node, promql_parser.BinaryExpr) and len(operands) == 2:
        left, right = operands
        if modifier and modifier.matching:
            assert set(modifier.matching.labels) <= left & right, "no label to match on"
        else:
            assert left == right, "no label set in common"
    if isinstance(node, promql_parser.Call) and node.func.name == "histogram_quantile":
        assert "le" in operands[0], "no label le"
        return operands[0] - {"le"}
    return operands[0] if operands else set()


@pytest.mark.parametrize(
    ("expression", "shown"),
    [pytest.param(*rest, id=name) for name, *rest in panel_queries() + alert_queries()],
)
def test_a_query_uses_only_what_exists(expression, shown, metrics):
    assert shown <= labels_of(promql_parser.parse(expression), metrics)


@pytest.mark.parametrize(
    ("expression", "fault"),
    [
        ("1 + rate(hubplan_calls[5m])", "no metric"),
        ('hubplan_calls_total{tenant="acme"}', "no label"),
        ("sum by (stage) (hubplan_calls_total)", "no label"),
        ("histogram_quantile(0.5, sum(hubplan_plan_gap_bucket) by (job))", "no label"),
        ('hubplan_solves_total{outcome=~"solved|oom"}', "no value oom"),
    ],
)
def test_a_query_of_what_does_not_exist_is_noticed(expression, fault, metrics):
    with pytest.raises(AssertionError, match=fault):
        labels_of(promql_parser.parse(expression), metrics)


def test_the_dashboard_defines_its_variables_and_no_panels_overlap(metrics):
    variables = {each["name"]: each for each in DASHBOARD["templating"]["list"]}
    used = set(re.findall(r"\$\{?(\w+)", str(DASHBOARD)))
    assert used == {*variables, "__rate_interval"}
    query, label = re.fullmatch(
        r"label_values\((.*), (\w+)\)", variables["namespace"]["query"]
    ).groups()
    assert label in labels_of(promql_parser.parse(query), metrics)
    cells = [
        (box["x"] + across, box["y"] + down)
        for box in (panel["gridPos"] for panel in DASHBOARD["panels"])
        for across in range(box["w"])
        for down in range(box["h"])
    ]
    assert len(cells) == len(set(cells))


def test_kubernetes_gives_the_same_labels_as_compose():
    [monitor] = rendered("production").of_kind("PodMonitor")
    [endpoint] = monitor["spec"]["podMetricsEndpoints"]
    rules = {rule["targetLabel"]: rule for rule in endpoint["relabelings"]}
    # The operator adds `namespace`, and Prometheus `instance`.
    assert {*rules, "namespace", "instance"} == TARGET_LABELS
    assert rules["job"]["replacement"] == SCRAPING["job_name"]


def test_every_alert_has_a_case():
    tested = {alert["alertname"] for case in CASES for alert in case["firing"]}
    assert tested == {rule["alert"] for rule in ALERTS}


def test_the_alerts_fire_when_they_should_and_only_then(tmp_path):
    unpack = compose_services()["prometheus"]["command"][0].splitlines()[0]
    unpack = unpack.replace("/tmp/", "").replace("/etc/hubplan/alerts.yaml", f"'{ALERTS_FILE}'")
    subprocess.run(["sh", "-ec", unpack], cwd=tmp_path, check=True)
    tests = {"rule_files": ["alerts.yaml"], "tests": [promtool_test(case) for case in CASES]}
    (tmp_path / "tests.yaml").write_text(yaml.safe_dump(tests))
    done = subprocess.run(
        [tools.prometheus("promtool"), "test", "rules", "tests.yaml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def promtool_test(case):
    series = case["series"] | ({'up{job="hubplan"}': "1x60"} if case.get("scraped", True) else {})
    samples = [
        "{" + ", ".join(f'{label}="{value}"' for label, value in alert.items()) + "}"
        for alert in case["firing"]
    ]
    return {
        "name": case["name"],
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [
            {
                "expr": 'sum without (alertstate) (ALERTS{alertstate="firing"})',
                "eval_time": case["at"],
                "exp_samples": [{"labels": labels, "value": 1} for labels in samples],
            }
        ],
    }
