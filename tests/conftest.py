import gc
import os
import shutil
import signal
import subprocess
import uuid
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

from tests import ROOT, needs
from tests.effort import EXAMPLES
from tests.lanes import arrange, compile_in_turn
from tests.servers import BRIEF_JAVA, Neo4jClient, running_kafka, running_neo4j

# The first example pays for compiling kernels, so time says nothing about a test's health.
settings.register_profile(
    "quick",
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=5 * EXAMPLES)
settings.load_profile("quick")

os.environ.setdefault("JDK_JAVA_OPTIONS", " ".join(BRIEF_JAVA))
# Idle threads of parallel kernels would spin on cores that other lanes need.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
compile_in_turn()


def pytest_configure(config):
    config.addinivalue_line("markers", "bulky: would slow the next tests, so it runs last")
    config.addinivalue_line("markers", "indexed: starts with no index, and may index labels")
    config.addinivalue_line("markers", "thorough: too slow for `make test` for what it adds")
    config.addinivalue_line("markers", "slow: too slow for `make test-fast`")
    for marker, meaning in needs.MARKERS.items():
        config.addinivalue_line("markers", f"{marker}: {meaning}")
    # The compiler makes many objects, and the collector would go through all modules for them.
    gc.set_threshold(50_000)
    # Under nohup, commands would inherit a deaf ear for SIGHUP. A handler is not passed on.
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    needs.mark_by_fixtures(items)
    arrange(items)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    needs.note_running(item)


@pytest.fixture(scope="session")
def neo4j_server(tmp_path_factory):
    with running_neo4j(tmp_path_factory.mktemp("neo4j")) as server:
        yield server


@pytest.fixture(scope="session")
def kafka_server(tmp_path_factory):
    with running_kafka(tmp_path_factory.mktemp("kafka")) as server:
        yield server


@pytest.fixture(autouse=True)
def _without_label_indexes(request):
    """Each new index makes Neo4j plan all queries again."""
    if request.node.get_closest_marker("indexed"):
        yield
    else:
        with patch("stoc.sinks.write_back.index_labels"):
            yield


@pytest.fixture
def neo4j(neo4j_server, request):
    """A database without nodes or constraints."""
    with closing(Neo4jClient(neo4j_server.settings)) as client:
        client.empty(keep_key_indexes="indexed" not in request.keywords)
        yield client


@pytest.fixture
def topic():
    """The name of a topic that does not exist yet."""
    return f"stoc.test.{uuid.uuid4().hex}"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets, which are not part of the repository."""
    folder = (ROOT / os.environ.get("STOC_DATA_DIR", "../shared/data")).resolve()
    if not folder.is_dir():
        needs.unavailable(f"No data sets in {folder}; set STOC_DATA_DIR to their folder.")
    return folder


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """One certificate that signs itself, for broker and client alike."""
    if not shutil.which("openssl"):
        needs.unavailable("Making a certificate needs openssl.")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=stoc-tests "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    certificate, key = folder / "cert.pem", folder / "key.pem"
    return {"ssl_cafile": certificate, "ssl_certfile": certificate, "ssl_keyfile": key}


@pytest.fixture
def clock(monkeypatch):
    """The time that windows go by. Set its `now`."""
    clock = SimpleNamespace(now=None)
    monkeypatch.setattr("stoc_core.graph.where.periods.time", lambda: clock.now.timestamp())
    return clock
