"""The product as pip installs it, in a new environment outside the checkout."""

import os
import re
import shutil
import signal
import subprocess
import venv
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from stoc.demo.servers import LocalNeo4j
from tests.conftest import ROOT
from tests.install.building import build
from tests.servers import Neo4jClient
from tests.stoc.dashboard.browser import Tab, running_browser
from tests.stoc.demo.test_demo import Demo
from tests.stoc.service.harness import write_config
from tests.stoc.service.planted import write_planted

pytestmark = [
    pytest.mark.skipif(not os.environ.get("STOC_TEST_INSTALL"), reason="Run make test-install."),
    pytest.mark.timeout(1800),
    pytest.mark.server,
    pytest.mark.browser,
]


def wheel(folder):
    """By way of the source archive, as release tools build it."""
    shutil.unpack_archive(build("sdist", folder / "sdist"), folder / "source")
    return build("wheel", folder / "wheel", *(folder / "source").iterdir())


def git_url(_):
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module", params=[wheel, git_url])
def programs(request, tmp_path_factory):
    """The folder of the environment's commands."""
    folder = tmp_path_factory.mktemp("installed")
    venv.create(folder / "venv", with_pip=True)
    with pytest.MonkeyPatch.context() as patch:
        for name in "PYTHONPATH", "NUMBA_CACHE_DIR", "STOC_SKIP_JAR":
            patch.delenv(name, raising=False)
        run(folder / "venv/bin/pip", "install", "--quiet", request.param(folder))
        yield folder / "venv/bin"
    shutil.rmtree(folder)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_dashboard_shows(address, communities):
    with running_browser() as browser:
        tab = Tab(browser.new_page())
        tab.open(SimpleNamespace(http=SimpleNamespace(base_url=address)))
        expect(tab.card("Map").get_by_role("link")).to_have_count(communities)
        tab.settle()
    assert tab.faults == []


def test_the_demo_runs_on_real_servers(programs, tmp_path):
    with closing(Demo(tmp_path, programs / "python")) as demo:
        demo.start("--stay").read_until("Press Ctrl-C")
        assert demo.move()[1] == "Neo4j"
        assert_dashboard_shows(re.search(r"Dashboard +(\S+)", demo.output)[1], communities=4)
        demo.stop(signal.SIGINT, 0)


def test_the_service_and_its_dashboard(programs, tmp_path):
    write_config(tmp_path / "stoc.toml", {"files": write_planted(tmp_path, 3), "http": {"port": 0}})
    with subprocess.Popen([programs / "stoc", "serve"], stderr=subprocess.PIPE, text=True) as serve:
        try:
            ready = next(line for line in serve.stderr if "Ready" in line)
            address = re.search(r"http://[\d.:]+", ready)[0]
            assert_dashboard_shows(address, communities=3)
            assert httpx.get(f"{address}/docs", trust_env=False).status_code == 200
            serve.terminate()
            assert serve.wait() == 0
        finally:
            serve.kill()


def test_neo4j_loads_the_installed_plugin(programs, tmp_path):
    def install(home):
        run(programs / "stoc", "plugin", "install", "--neo4j-home", home)

    with (
        LocalNeo4j(tmp_path / "neo4j", customize=install) as server,
        closing(Neo4jClient(server.settings)) as neo4j,
    ):
        assert "stoc.similar" in {row["name"] for row in neo4j.run("SHOW PROCEDURES YIELD name")}


def test_a_report(programs, tmp_path):
    write_planted(tmp_path, 3)
    flags = "--nodes nodes.csv --edges edges.csv --report report.html"
    run(programs / "stoc", "cluster", *flags.split())
    assert "24 nodes and 86 edges" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_extras_are_left_out_until_asked_for(programs):
    script = "import stoc; print(stoc.cluster(stoc.from_scipy([[0, 1], [1, 0]])).to_pandas())"
    refused = subprocess.run([programs / "python", "-c", script], capture_output=True, text=True)
    assert "to_pandas needs pandas, which is not installed" in refused.stderr
    assert not re.search("(?m)^(networkx|fastavro|matplotlib) ", run(programs / "pip", "list"))
    run(programs / "pip", "install", "--quiet", "stoc[pandas,networkx]")
    assert "community" in run(programs / "python", "-c", script + "; import networkx")
