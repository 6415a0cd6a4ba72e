import os

import pytest

from stoc.demo.servers import LTS, LocalKafka, LocalNeo4j, find_java, missing_tools
from stoc.demo.servers.releases import KAFKA, Release, neo4j_release
from stoc_core.errors import ServerError
from tests.servers import NEO4J_VERSION, require


def program(folder, name, script):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return folder / name


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    """An empty cache, and a PATH with only a program that claims to be Java 99."""
    folder = program(tmp_path / "bin", "java", "echo 'openjdk version \"99.0.1\"' >&2").parent
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setenv("STOC_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    return folder


def test_java_home_wins_if_it_is_new_enough(bare_machine, tmp_path, monkeypatch):
    old = program(tmp_path / "old" / "bin", "java", "echo 'java version \"1.8.0_402\"' >&2")
    monkeypatch.setenv("JAVA_HOME", str(tmp_path / "old"))
    assert find_java(8) == old
    assert find_java(17) == bare_machine / "java"
    assert find_java(100) is None


def test_missing_tools_are_named(bare_machine, tmp_path):
    assert "needs Java 100 or later" in missing_tools(Release("Future", "1", 100, ()))
    assert "needs Maven" in missing_tools()
    with pytest.raises(ServerError, match="needs Maven"):
        LocalKafka(tmp_path / "kafka").start()
    for name in (f"neo4j-{LTS}", f"kafka-{KAFKA.version}"):
        (tmp_path / "cache" / name).mkdir(parents=True)
    assert missing_tools() is None


def test_a_broken_fetch_does_not_look_complete(bare_machine, tmp_path):
    program(bare_machine, "mvn", "/bin/mkdir lib; echo '[ERROR] No route'; exit 1")
    with pytest.raises(ServerError, match=r"could not fetch Kafka.*\.log\n.*No route"):
        LocalKafka(tmp_path / "kafka").start()
    assert [path.suffix for path in (tmp_path / "cache").iterdir()] == [".log"]


def test_neo4j_reports_nothing_to_its_vendor(neo4j):
    rows = neo4j.run(
        "SHOW SETTINGS YIELD value, name WHERE name =~ '.*(usage_report|fleet.*).enabled'"
    )
    assert {row["value"] for row in rows} == {"false"}


@pytest.mark.server
def test_a_failed_start_shows_the_cause_and_leaves_nothing(tmp_path):
    require(neo4j_release(NEO4J_VERSION))
    server = LocalNeo4j(tmp_path, NEO4J_VERSION, config={"no.such.setting": "1"})
    with pytest.raises(ServerError, match=r"(?s)did not start.*console\.log.*no\.such\.setting"):
        server.start()
    assert server.pid is None


@pytest.mark.server
def test_a_start_that_is_given_up_leaves_nothing(tmp_path):
    require(neo4j_release(NEO4J_VERSION))
    server = LocalNeo4j(tmp_path, NEO4J_VERSION)
    server.launch()
    pid = server.pid
    assert os.getsid(pid) != os.getsid(0), "Ctrl-C would reach it."
    with pytest.raises(ServerError, match="did not start within 0 seconds"):
        server.wait_ready(0)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
