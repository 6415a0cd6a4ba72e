import uuid
from contextlib import ExitStack, closing

import pytest

from stoc.demo.servers import CURRENT, LTS
from tests.plugin.rig import Records, create_topic, running_plugin
from tests.servers import BRIEF_JAVA


@pytest.fixture(scope="session", params=[LTS, CURRENT])
def plugin_server(request, kafka_server, tmp_path_factory):
    """A Neo4j that captures everything: the LTS with Cypher 5, the current one with Cypher 25."""
    topic, brokers = f"stoc.test.{uuid.uuid4().hex}", kafka_server.bootstrap_servers
    create_topic(brokers, topic)
    home = tmp_path_factory.mktemp("plugin")
    with ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            # Unlike the other servers, these verify that the jar's classes fit the release.
            patch.setenv("JDK_JAVA_OPTIONS", " ".join([*BRIEF_JAVA, "-Xverify:remote"]))
            server = stack.enter_context(running_plugin(home, request.param, brokers, topic))
        yield server


@pytest.fixture
def database(plugin_server, request):
    """A client of that Neo4j, which is empty."""
    with plugin_server.client() as client:
        client.empty(keep_key_indexes="indexed" not in request.keywords)
        yield client


@pytest.fixture
def records(plugin_server, database):
    with closing(Records(plugin_server, database)) as reader:
        yield reader
