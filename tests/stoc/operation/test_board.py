"""The Grafana board names only what the service exports."""

import json
import re
import sys
from collections import defaultdict

from prometheus_client.parser import text_string_to_metric_families

from tests import ROOT
from tests.stoc.service.harness import eventually, running_service

BOARD = json.loads((ROOT / "docs" / "boards" / "grafana.json").read_text())


def exported(service):
    """For each metric, the values of each of its labels."""
    metrics = {}
    for family in text_string_to_metric_families(service.http.get("/metrics").text):
        for sample in family.samples:
            labels = metrics.setdefault(sample.name, defaultdict(set))
            for label, value in (sample.labels | {"instance": "$instance"}).items():
                labels[label].add(value)  # Prometheus adds the instance
    return metrics


def test_each_metric_and_label_is_exported(config, kafka_server, topic):
    events = {"bootstrap_servers": list(kafka_server.bootstrap_servers), "topic": topic}
    with running_service(config | {"events": events}) as service:
        metrics = eventually(
            lambda: "stoc_request_seconds_count" in (now := exported(service)) and now
        )
    shown = set()
    for target in (target for panel in BOARD["panels"] for target in panel["targets"]):
        [(name, matchers)] = re.findall(r"(\w+)\{(.*?)\}", target["expr"])
        if name.startswith("process_") and sys.platform != "linux":
            continue
        shown.add(name)
        labels = metrics[name]
        for matcher in matchers.split(", "):
            label, value = matcher.split("=")
            assert json.loads(value) in labels.get(label, ()), target
        kept = set(labels)
        for grouping in re.findall(r"by \((.*?)\)", target["expr"]):
            kept = set(grouping.split(", "))
            assert kept <= set(labels), target
        assert set(re.findall(r"\{\{(\w+)\}\}", target["legendFormat"])) <= kept, target

    name, label = re.findall(r"\w+", BOARD["templating"]["list"][1]["query"])[1:]
    assert label in metrics[name]
    ours = {name for name in metrics if re.match(r"stoc_.*(?<!_created)(?<!_sum)$", name)}
    assert ours - shown == {"stoc_batch_seconds_count"}, "The board lacks a metric."
