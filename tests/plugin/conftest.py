import uuid
from contextlib import closing

import pytest

from stoc.servers import CURRENT, LTS
from tests.plugin.rig import Records, create_topic, running_plugin


@pytest.fixture(scope="session", params=[LTS, CURRENT])
def plugin_server(request, kafka_server, tmp_path_factory):
    """A Neo4j that captures everything: the LTS with Cypher 5, the current one with Cypher 25."""
    topic = f"stoc.test.{uuid.uuid4().hex}"
    create_topic(kafka_server.bootstrap_servers, topic)
    home = tmp_path_factory.mktemp("plugin")
    with running_plugin(home, request.param, kafka_server.bootstrap_servers, topic) as server:
        yield server


@pytest.fixture
def database(plugin_server):
    """A client of that Neo4j, which is empty."""
    with plugin_server.client() as client:
        client.empty()
        yield client


@pytest.fixture
def records(plugin_server, database):
    with closing(Records(plugin_server, database)) as reader:
        yield reader
