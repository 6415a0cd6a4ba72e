import os
from contextlib import ExitStack, closing

import pytest

from stoc.demo.servers.releases import KAFKA
from tests.faults.broker import Broker
from tests.faults.crowd import populate
from tests.faults.disk import small_disk
from tests.faults.trial import GRAPH, LONG_RUN, Trial
from tests.plugin.rig import running_plugin
from tests.servers import BRIEF_JAVA, NEO4J_VERSION, require

# Python would report a lock of numba's for each process that was killed.
os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")

HEAP = "160m"
_CONF = {
    "db.memory.transaction.max": "12m",
    # Now and then Neo4j leaves a client's statement unanswered. Its driver would wait 2 minutes.
    "server.bolt.connection_keep_alive": "3s",
    "server.bolt.connection_keep_alive_probes": "5",
}


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    """A Kafka, and a Neo4j with the plugin and a small heap, which the tests may kill."""
    require(KAFKA)
    with ExitStack() as stack:
        options = [each for each in BRIEF_JAVA if not each.startswith(("-Xms", "-Xmn"))]
        stack.enter_context(pytest.MonkeyPatch.context()).setenv(
            "JDK_JAVA_OPTIONS", " ".join(options)
        )
        kafka = stack.enter_context(closing(Broker(tmp_path_factory.mktemp("kafka"))))
        kafka.launch()
        plugin = running_plugin(
            tmp_path_factory.mktemp("neo4j"),
            NEO4J_VERSION,
            kafka.bootstrap_servers,
            "stoc.faults",
            graph=GRAPH,
            settings={"kafka.bootstrap_servers": kafka.cable_address},
            conf=_CONF,
            heap=HEAP,
        )
        server = stack.enter_context(plugin)
        kafka.wait_ready()
        yield server, kafka


@pytest.fixture(scope="package")
def disk(tmp_path_factory):
    with small_disk(tmp_path_factory.mktemp("disk")) as path:
        yield path


@pytest.fixture(
    scope="package",
    params=[None, "id"] if LONG_RUN else [None],
    ids=lambda key: "by key" if key else "by element id",
)
def running_trial(site, disk, tmp_path_factory, request):
    """A service that has made its first load under random writes. One fault follows another."""
    server, kafka = site
    folder = tmp_path_factory.mktemp("service")
    with server.client() as client:
        populate(client)
    with closing(Trial(server, kafka, folder, (disk or folder) / "state", request.param)) as opened:
        opened.start()
        opened.assert_nothing_lost()
        yield opened


@pytest.fixture
def trial(running_trial):
    return running_trial.following("kafka")


@pytest.fixture
def direct_trial(running_trial):
    return running_trial.following("direct")
