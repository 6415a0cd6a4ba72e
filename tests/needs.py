"""What a test needs beyond Python. Markers say so, and `make test-fast` selects by them."""

import os

import pytest

MARKERS = {
    "server": "starts or uses a Neo4j, a Kafka or a Spark",
    "browser": "drives Chromium",
    "jar": "needs the plugin's jar",
}
_BY_FIXTURE = {
    "neo4j_server": "server",
    "kafka_server": "server",
    "site": "server",
    "spark": "server",
    "browser": "browser",
}

_running = None


def mark_by_fixtures(items):
    for item in items:
        for marker in {_BY_FIXTURE[name] for name in item.fixturenames if name in _BY_FIXTURE}:
            item.add_marker(marker)


def note_running(item):
    global _running
    _running = item


def require_marker(*any_of):
    """Keeps `make test-fast` free of what is about to be used."""
    if _running and not any(map(_running.get_closest_marker, any_of)):
        pytest.fail(f"This test {MARKERS[any_of[0]]}. Give it @pytest.mark.{any_of[0]}.")


def unavailable(reason):
    """Skip the test. In CI a skip would hide what is missing, so it fails there."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
