from contextlib import closing

import pytest

from tests.stoc.service.application import Topic
from tests.stoc.service.harness import neo4j_table
from tests.stoc.service.planted import STOC_LABELING


@pytest.fixture
def stream(kafka_server, topic):
    with closing(Topic(kafka_server, topic)) as opened:
        yield opened


@pytest.fixture
def servers(neo4j, neo4j_server, stream):
    """The tables of a configuration with an empty database, a new topic and SToC."""
    return {
        "neo4j": neo4j_table(neo4j_server),
        "kafka": stream.table,
        "labelings": {"community": STOC_LABELING},
    }
