"""What can be told of the Docker files without an engine: that they agree with the product."""

import os
import re
import subprocess
from pathlib import PurePosixPath

import pytest
import yaml

from stoc.cli.serve import STOP_SECONDS
from stoc.config import load_config
from stoc.demo.servers.neo4j import private_settings
from stoc.demo.servers.releases import CURRENT
from stoc_core.errors import InputError
from tests import ROOT

DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
STAGES = {
    re.match(r"\S+ AS (\w+)", stage)[1]: stage for stage in re.split(r"(?m)^FROM ", DOCKERFILE)[1:]
}
NEO4J_SETTINGS = {
    name.removeprefix("NEO4J_").replace("_", ".").replace("..", "_"): value
    for name, value in SERVICES["neo4j"]["environment"].items()
}


@pytest.fixture
def config(monkeypatch):
    for name in SERVICES["stoc"]["environment"]:
        monkeypatch.setenv(name, f"value-of-{name}")
    return load_config(ROOT / "docker" / "stoc.toml")


def test_secrets_come_from_the_environment_and_have_no_default(config):
    assert config.neo4j.password.get_secret_value() == "value-of-NEO4J_PASSWORD"
    assert config.http.token.get_secret_value() == "value-of-STOC_TOKEN"
    for name, value in SERVICES["stoc"]["environment"].items():
        assert value.startswith(f"${{{name}:?")
    assert NEO4J_SETTINGS["AUTH"].startswith(f"{config.neo4j.user}/${{NEO4J_PASSWORD:?")
    assert NEO4J_SETTINGS["dbms.stoc.service.token"].startswith("${STOC_TOKEN:?")


def test_the_service_does_not_start_without_a_token(monkeypatch):
    monkeypatch.delenv("STOC_TOKEN", raising=False)
    with pytest.raises(InputError, match="needs a token"):
        load_config(ROOT / "docker" / "stoc.toml")


def test_the_jar_declares_each_of_our_settings():
    source = next(ROOT.glob("plugin/java/src/**/StocSettings.java")).read_text()
    declared = set(re.findall(r'(?:text\("|"dbms\.stoc\.)([\w.]+)"', source))
    used = {name.removeprefix("dbms.stoc.") for name in NEO4J_SETTINGS if "stoc" in name}
    assert used
    assert used <= declared


def test_the_addresses_agree(config):
    assert NEO4J_SETTINGS["dbms.stoc.service.url"] == f"http://stoc:{config.http.port}"
    assert f"{config.http.port}); c.request('GET', '/readyz')" in STAGES["service"]
    assert re.search(r"//(\w+)", config.neo4j.uri)[1] in SERVICES


def test_neo4j_is_the_tested_release_and_reports_to_nobody():
    assert STAGES["neo4j"].startswith(f"neo4j:{CURRENT} ")
    assert private_settings(CURRENT).items() <= NEO4J_SETTINGS.items()


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_has_a_health_check(name):
    service = SERVICES[name]
    assert "healthcheck" in service or "HEALTHCHECK" in STAGES[service["build"]["target"]]


def test_the_service_is_not_root_and_owns_the_folders_that_it_writes(config):
    stage = STAGES["service"]
    assert int(re.search(r"(?m)^USER (\d+)", stage)[1]) == int(re.search(r"--uid (\d+)", stage)[1])
    owned = re.search(r"--owner stoc --group stoc (.*)", stage)[1].split()
    assert {str(config.state_dir), re.search(r"NUMBA_CACHE_DIR=(\S+)", stage)[1]} <= set(owned)
    folder = re.search(r"(?m)^WORKDIR (\S+)", stage)[1]
    assert f"./stoc.toml:{folder}/stoc.toml:ro" in SERVICES["stoc"]["volumes"]


def test_the_state_outlasts_the_container_which_gets_time_to_save_it(config):
    assert f"state:{config.state_dir}" in SERVICES["stoc"]["volumes"]
    assert f"\nVOLUME {config.state_dir}\n" in STAGES["service"]
    assert int(SERVICES["stoc"]["stop_grace_period"].removesuffix("s")) > STOP_SECONDS


def test_all_that_is_copied_exists_and_is_in_the_build_context():
    allowed = re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text())
    copies = re.findall(r"(?m)^COPY (?!--from)(.*) \S+$", DOCKERFILE)
    sources = [source for copy in copies for source in copy.split()]
    assert "pyproject.toml" in sources
    for source in sources:
        assert (ROOT / source).exists()
        assert source in allowed or PurePosixPath(source).parts[0] in allowed


def test_a_volume_for_plugins_gets_the_jar_before_neo4j_starts(tmp_path):
    def start(folder):
        script, volume = ROOT / "docker" / "place-jar.sh", tmp_path / folder
        variables = {"NEO4J_HOME": str(tmp_path), "NEO4J_server_directories_plugins": str(volume)}
        command = ["sh", script, "cat", volume / "stoc.jar"]
        return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)

    for folder, jar in (("plugins", "new"), ("volume", "old")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "stoc.jar").write_text(jar)
    assert '"/startup/place-jar.sh", "/startup/docker-entrypoint.sh"]' in STAGES["neo4j"]
    assert start("volume").stdout == start("plugins").stdout == "new"
    refused = start("missing")
    assert (refused.returncode, "Cannot put the stoc plugin" in refused.stderr) == (1, True)
