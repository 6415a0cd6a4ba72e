"""`stoc demo`, run as a user runs it."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest

from stoc.config import load_config
from stoc.demo.editing import GraphEditor, Relationship
from stoc.demo.graph import DemoGraph
from stoc.demo.servers.releases import KAFKA, LTS, neo4j_release
from stoc.sources.files import read_tables
from stoc_core.graph.selection import Selection
from stoc_cypher.database import Database
from stoc_cypher.snapshot import read_snapshot
from tests.effort import thorough
from tests.servers import Neo4jClient, require

NODES = """id,:LABEL,team,score,born,tags,embedding,place,code
007,Spy;Odd `label,red,1.5,1999-12-31,a;b,0.5;1,"{latitude: 38.7, longitude: -9.1}",01
7,,red,2,2001-02-03T04:05:06Z,a;7,1;2,"{x: 1, y: 2}",02
o'b ж,Spy,blue,,,,,,
d&e=f,Spy,blue,9007199254740993,2020-01-01,c,0.25;3,"{x: 1, y: 2, z: 3}",true
"""
EDGES = """source,target,type,weight
007,7,KNOWS,2.5
007,7,KNOWS,
o'b ж,d&e=f,,
d&e=f,unlisted,odd `type,1
"""


class Demo:
    """The command, with a temporary folder of its own."""

    def __init__(self, folder, python=sys.executable):
        self.folder, self.scratch, self.python = folder, folder / "scratch", python
        self.scratch.mkdir()
        self.environment = {**os.environ, "TMPDIR": str(self.scratch), "PYTHONUTF8": "1"}
        self.process, self.output = None, ""

    def hide_java(self):
        self.environment |= {"PATH": str(self.folder), "JAVA_HOME": "", "STOC_JAVA_HOMES": ""}

    def start(self, *arguments, **files):
        for name, text in files.items():
            (self.folder / f"{name}.csv").write_text(text, encoding="utf-8")
            arguments += (f"--{name}", f"{name}.csv")
        self.process = subprocess.Popen(
            [self.python, "-m", "stoc", "demo", *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        return self

    def read_until(self, text):
        while text not in self.output:
            line = self.process.stdout.readline()
            assert line, self.output
            self.output += line

    def children(self, having=""):
        listing = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,args="], text=True)
        # Asking Java for its version ends by itself, and is no process to be stopped.
        lines = (
            line for line in listing.splitlines() if not line.endswith(("-version", "<defunct>"))
        )
        rows = (line.split() for line in lines if having in line)
        return {int(row[0]) for row in rows if int(row[1]) == self.process.pid}

    def wait_for_child(self, having):
        while not self.children(having):
            assert self.process.poll() is None, self.process.stdout.read()
            time.sleep(0.02)

    def finish(self, status=0, children=()):
        self.output += self.process.stdout.read()
        assert self.process.wait() == status, self.output
        assert "Traceback" not in self.output
        assert list(self.scratch.iterdir()) == []
        for pid in children:
            with pytest.raises(ProcessLookupError):
                os.kill(pid, 0)

    def stop(self, number, status):
        children = self.children()
        assert children
        self.process.send_signal(number)
        self.finish(status, children)

    def move(self):
        """The last node shown, where its labels were read, and its community before and after."""
        ids = r" +(\d+) \(.+?\) +(\d+) .*"
        shown = rf"labels of (.+), read back from (.+):\n.*\n +before{ids}\n +after{ids}"
        key, witness, before, old_circle, after, circle = re.findall(shown, self.output)[-1]
        assert (before, old_circle) != (after, circle)
        assert f"Why {key} is in community {after}," in self.output
        return key, witness, int(before), int(after)

    def close(self):
        if self.process:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(60)
            self.process.kill()
            self.process.stdout.close()


@pytest.fixture
def demo(tmp_path):
    with closing(Demo(tmp_path)) as command:
        yield command


@pytest.fixture
def _java():
    require(neo4j_release(LTS))
    require(KAFKA)


@pytest.mark.usefixtures("_java")
@pytest.mark.server
def test_a_node_moves_in_neo4j_and_all_stays_up_until_ctrl_c(demo):
    demo.start("--stay").read_until("Press Ctrl-C")
    key, witness, before, after = demo.move()
    assert witness == "Neo4j"
    config = load_config(Path(re.search(r"Config +(.+)", demo.output)[1]))
    assert config.neo4j.uri in demo.output
    assert re.search(rf"Dashboard +http://127.0.0.1:{config.http.port}/\n", demo.output)
    assert config.kafka.bootstrap_servers[0] in demo.output

    with closing(Neo4jClient(config.neo4j)) as neo4j:
        [moved] = neo4j.run("MATCH (n:Person {id: $key}) RETURN n", key=key)
        groups = neo4j.run("MATCH (n) RETURN n.community AS id, n.city AS city, count(*) AS size")
        sizes, similar = map(neo4j.run, re.findall(r"In Cypher: (.+)", demo.output))
    assert (sizes[0]["id"], len(similar)) == (after, 3)
    assert moved["n"]["community"] == after
    cities = {group["id"]: group["city"] for group in groups if group["size"] > 40}
    assert len(set(cities.values())) == 4
    assert cities[before] != cities[after] == moved["n"]["city"]
    assert re.search(rf"after +{after} \(\d+ members\) +{moved['n']['circle']} ", demo.output)
    for community, city in cities.items():
        assert re.search(rf"(?m)^ +{community} +\d+ .*{city}", demo.output)
    assert re.search(r"It learned .*city \d+%", demo.output)

    targets = re.findall(rf"curl '?http://127.0.0.1:{config.http.port}([^'\n]+)", demo.output)
    answers = {}
    for target in targets:
        with closing(HTTPConnection("127.0.0.1", config.http.port)) as connection:
            connection.request("GET", target)
            response = connection.getresponse()
            assert response.status == 200
            answers[target] = json.load(response)
    announced = int(re.search(r"(\d+) changes made in Cypher", demo.output)[1])
    assert answers["/v1/status"]["changesApplied"] == announced
    demo.stop(signal.SIGINT, 0)


@pytest.mark.thorough
@pytest.mark.usefixtures("_java")
@pytest.mark.parametrize(
    ("number", "child"),
    [
        thorough(signal.SIGINT, "kafka.Kafka"),
        (signal.SIGTERM, "neo4j.server"),
        thorough(signal.SIGHUP, "warm_up"),
    ],
)
@pytest.mark.server
def test_a_signal_while_servers_start_leaves_nothing(demo, number, child):
    demo.start().wait_for_child(child)
    demo.stop(number, 128 + number)


@pytest.mark.thorough
def test_without_java_the_story_runs_on_files(demo):
    demo.hide_java()
    demo.start().finish()
    assert "needs Java" in demo.output
    _, witness, before, after = demo.move()
    assert witness == "the service"
    assert before != after


@pytest.mark.thorough
@pytest.mark.slow
def test_a_service_that_dies_is_reported(demo):
    demo.hide_java()
    demo.start().wait_for_child("serve --config")
    os.kill(demo.children("serve --config").pop(), signal.SIGKILL)
    demo.finish(1)
    assert "Error: The service stopped" in demo.output
    assert str(demo.scratch) not in demo.output


@pytest.mark.thorough
@pytest.mark.slow
@pytest.mark.parametrize(
    "files",
    [
        {"nodes": NODES, "edges": EDGES},
        thorough({"nodes": "id\na\nb\n"}),
        thorough({"edges": "source,target\na,b\nb,c\nc,a\n"}),
    ],
    ids=["all kinds", "no edges", "one community"],
)
def test_given_files(demo, files):
    demo.hide_java()
    demo.start(**files).finish()
    assert demo.move()[0] in re.split(r"[,\n]", "".join(files.values()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "cause"), [("id\nalone\n", "has 1 node"), thorough("id\na\na\n", "is not unique")]
)
def test_useless_files_are_refused_before_anything_starts(demo, nodes, cause):
    demo.start(nodes=nodes).finish(2)
    assert cause in demo.output
    assert "Starting" not in demo.output


def test_files_mean_the_same_once_loaded_into_neo4j(neo4j, tmp_path):
    for name, text in (("nodes.csv", NODES), ("edges.csv", EDGES)):
        (tmp_path / name).write_text(text, encoding="utf-8")
    tables = read_tables(tmp_path / "nodes.csv", tmp_path / "edges.csv", Selection())
    graph = DemoGraph(tables, "Node", "LINKS_TO")
    with Database(neo4j.settings) as database:
        editor = GraphEditor(database, graph.labels)
        editor.load(map(graph.node, graph.keys), graph.links(), lambda _: None)
        stored = DemoGraph(read_snapshot(database, Selection(key="id"), []).tables)
        assert sorted(map(stored.node, stored.keys)) == sorted(map(graph.node, graph.keys))
        assert sorted(stored.links()) == sorted(graph.links())
        types = "valueType(n.born) AS born, n.place.latitude AS latitude, n.code AS code"
        assert neo4j.run(f"MATCH (n:Spy {{id: '007'}}) RETURN {types}") == [
            {"born": "DATE NOT NULL", "latitude": 38.7, "code": "01"}
        ]

        editor.unlink([Relationship("007", "7", "KNOWS")])
        editor.link([Relationship("7", "o'b ж", "odd `type", 3)])
        editor.set_properties("7", {"team": None, "score": 4})
        assert (editor.property_of("7", "team"), editor.property_of("7", "score")) == (None, 4)
    assert neo4j.run("MATCH (:Node {id: '7'})-[r]-(n) RETURN n.id AS id, r.weight AS weight") == [
        {"id": "o'b ж", "weight": 3}
    ]
