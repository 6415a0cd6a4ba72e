"""Prometheus metrics. What the status shows is read from it, so that the two cannot differ."""

import math
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from stoc import answers

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300)

_GAUGES = {
    "ready": ("stoc_ready", "Whether /readyz answers 200."),
    "lag": ("stoc_lag_offsets", "Kafka offsets not yet applied."),
    "pending_writes": ("stoc_pending_writes", "Labels and details yet to be compared with Neo4j."),
    "retuning": ("stoc_retuning", "Whether a tuning is under way."),
    "node_count": ("stoc_nodes", "Nodes in memory."),
    "relationship_count": ("stoc_relationships", "Relationships in memory."),
}
_COUNTERS = {
    "changes_applied": ("stoc_changes_applied", "Changes applied."),
    "messages_rejected": ("stoc_messages_rejected", "Bad messages in Kafka."),
    "node_properties_written": ("stoc_node_properties_written", "Properties written to Neo4j."),
    "rereads": ("stoc_rereads", "Times that Neo4j was read again after a loss."),
}


class Metrics:
    """Those of one service. Any thread may use them."""

    def __init__(self, status: Callable[[], answers.Status]) -> None:
        self.registry = registry = CollectorRegistry()
        registry.register(_StatusCollector(status))
        ProcessCollector(registry=registry)
        self.batch_seconds = Histogram(
            "stoc_batch_seconds",
            "Time to resolve and apply a batch of changes.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.request_seconds = Histogram(
            "stoc_request_seconds",
            "Time to answer over HTTP.",
            ["route", "status"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.waiting_requests = Gauge(
            "stoc_waiting_requests", "Requests that wait for changes or tuning.", registry=registry
        )
        self.event_streams = Gauge(
            "stoc_event_streams", "Open streams of server-sent events.", registry=registry
        )
        self.dead_letters = self._counter(
            "stoc_dead_letters", "Bad records, by where they went.", "file", "topic", "lost"
        )
        self.tunings = self._counter("stoc_tunings", "Tunings that ended.", "done", "failed")
        self.checkpoints = self._counter(
            "stoc_checkpoints", "Checkpoints that ended.", "done", "failed"
        )
        self.state_write_failures = self._counter(
            "stoc_state_write_failures",
            "Failed writes between checkpoints.",
            *("changes", "labels", "ids", "feed", "names", "events"),
            label="file",
        )

    def _counter(self, name: str, meaning: str, *outcomes: str, label: str = "outcome") -> Counter:
        counter = Counter(name, meaning, [label], registry=self.registry)
        for outcome in outcomes:  # an alert on a rise needs the zero before it
            counter.labels(outcome)
        return counter


class _StatusCollector(Collector):
    def __init__(self, status: Callable[[], answers.Status]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        for field, (name, meaning) in _GAUGES.items():
            yield GaugeMetricFamily(name, meaning, getattr(status, field))
        for field, (name, meaning) in _COUNTERS.items():
            yield CounterMetricFamily(name, meaning, getattr(status, field))
        meaning, age = "Time since the graph was known to lack no change.", status.feed_age_seconds
        ages = GaugeMetricFamily("stoc_feed_age_seconds", meaning, labels=["feed"])
        ages.add_metric([status.feed], math.nan if age is None else age)
        yield ages
        if made := status.checkpoint_time:
            name = "stoc_checkpoint_timestamp_seconds"
            yield GaugeMetricFamily(name, "When the newest was made.", made.timestamp())
        if events := status.events:
            yield GaugeMetricFamily("stoc_events_pending", "Not yet in Kafka.", events.pending)
            yield CounterMetricFamily("stoc_events_published", "Sent to Kafka.", events.published)
            is_up = events.problem is None
            yield GaugeMetricFamily("stoc_events_up", "Whether Kafka takes events.", is_up)
        communities = GaugeMetricFamily(
            "stoc_communities", "Communities.", labels=["labeling", "level"]
        )
        drift = GaugeMetricFamily(
            "stoc_drift", "Relative change of the graph since it was tuned.", labels=["labeling"]
        )
        for name, labeling in status.labelings.items():
            drift.add_metric([name], labeling.drift)
            for level, count in enumerate(labeling.community_counts):
                communities.add_metric([name, str(level)], count)
        yield from (communities, drift)
