import json
import os
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import stoc
from stoc.cli import app
from stoc.cli.spark import _request
from stoc.config import load_config
from stoc.operation.memory import TooLargeError
from stoc.spark import neo4j as spark_neo4j
from stoc.spark.clustering import find_communities
from stoc.spark.graph import Keys, Stored
from stoc.spark.options import Request, revised
from stoc.spark.preparation import prepare
from stoc_core.attributes.inference import infer_attributes
from stoc_core.graph.selection import Selection
from stoc_core.storage.runs import strings_of_runs
from stoc_cypher.database import Database
from stoc_cypher.leases import PropertyLease, PropertyTakenError
from tests.effort import thorough
from tests.stoc.spark.graphs import groups_of, labels_on_one_machine
from tests.stoc.spark.sessions import JAVA_OPTIONS, LocalFrame, LocalJob, prepared_locally
from tests.stoc.spark.test_preparation import entries_of

EDGES = "source,target\na,b\nb,c\nx,y\n"


def command(*arguments):
    app(["cluster", *map(str, arguments)], standalone_mode=False)


@pytest.fixture
def on_spark(spark, monkeypatch, capsys):
    """The command in this process, on the session that the tests share."""
    monkeypatch.setattr("stoc.cli.spark.start_session", lambda *_: nullcontext(spark))

    def run(*arguments):
        command("--spark", "local", "--json", *arguments)
        return json.loads(capsys.readouterr().out)

    return run


def labels_in(folder):
    return dict(zip(*parquet.read_table(folder).to_pydict().values(), strict=True))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--spark local", "--spark needs --out FOLDER"),
        ("--spark local --write", "--write needs Neo4j"),
        ("--spark local --out o --report r.html", "Spark cannot honour --report"),
        ("--spark local --out o --set partition_by=a", "cannot honour the option partition_by"),
        ("--spark local --out o --set partitions=0", "partitions: Input should be greater"),
        ("--spark local --out o --spark-conf a", "--spark-conf a has no value"),
        ("--spark submit --out o", "is for a run under spark-submit"),
        ("--spark-conf a=b", "--spark-conf needs --spark"),
    ],
)
def test_what_is_wrong_is_named_before_spark_starts(flags, message):
    with pytest.raises(stoc.InputError, match=message):
        command("--edges", "edges.csv", "--method", "components", *flags.split())


def test_the_key_of_the_graph_table_names_a_column_as_on_one_machine(save):
    def request(graph, files=""):
        config = save("stoc.toml", f'[graph]\n{graph}\n[files]\nnodes = "nodes.csv"\n{files}')
        return _request(load_config(config), {})[1]

    save("nodes.csv", "id,name,code\n1,a,x\n")
    assert request('key = "name"').columns.key == "name"
    assert request('key = "name"', 'key = "code"').columns.key == "code"
    with pytest.raises(stoc.InputError, match="cannot honour a key for each label"):
        request('key = { Person = "name" }')


@pytest.mark.parametrize(
    ("lapses", "expected"),
    [([], "b"), ([True], "ab"), ([False, True], "bab"), ([True] * 3, None)],
    ids=["never", "before writing", "in the last wave", "again and again"],
)
def test_after_a_lapse_of_the_lease_every_label_is_written(monkeypatch, lapses, expected):
    edges = pa.table({"source": ["a"], "target": ["b"]})
    job, graph, request = prepared_locally(None, edges, method="wcc", partitions=1)
    communities, written, answers = find_communities(job, graph, request), [], iter(lapses)

    def store(block, inbox):
        is_a = np.array(strings_of_runs(inbox.one(Keys).texts).to_pylist()) == "a"
        yield block, Stored(np.where(is_a, 0, 1), np.where(is_a, 0, -1)[None])

    def note(*arguments):
        for due in arguments[-1].each(spark_neo4j.Assignments):
            written.extend(strings_of_runs(due.keys).to_pylist())
        return []

    monkeypatch.setattr(spark_neo4j, "_write", note)
    graph = replace(graph, rows=job.keep(graph.rows, job.step(store, graph.rows)))
    lease = SimpleNamespace(confirm=lambda: next(answers, False))
    with nullcontext() if expected else pytest.raises(stoc.ServerError, match="keeps lapsing"):
        spark_neo4j.write_labels(job, graph, communities, None, ["home"], lease, False)
    assert "".join(written) == (expected or "")


def test_the_memory_refusal_points_to_spark(save):
    save("edges.csv", EDGES)
    config = save("stoc.toml", 'memory_limit = "1MB"\n[files]\nedges = "edges.csv"')
    with pytest.raises(TooLargeError, match="Or run on Spark: add --spark"):
        command("--config", config)


@pytest.mark.thorough
def test_csv_is_read_as_on_one_machine(on_spark, save, tmp_path):
    nodes = save(
        "a b.csv", '\ufeffid:ID,note,:LABEL\n007,"two\nlines, ""quoted""",P\n b ,,P\n7,,Q\n'
    )
    save("edges/one.tsv", "from\tto\n007\tb\n")
    save("edges/two.tsv", "from\tto\n7\tb\n")
    files = "--nodes", nodes, "--edges", f"file://{tmp_path}/edges", "--method", "components"
    summary = on_spark(*files, "--set", 'members=["P"]', "--out", tmp_path / "out")
    assert (summary["nodeCount"], summary["relationshipCount"], summary["warnings"]) == (3, 2, [])
    assert labels_in(tmp_path / "out") == {"007": 0, "b": 0}
    with pytest.raises(stoc.InputError, match="exists already"):
        on_spark(*files, "--out", tmp_path / "out")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("long.csv", "source,target\na,b\nc,d,e\n", "cannot read a CSV file.*c,d,e"),
        ("semicolons.csv", "source;target\na;b\n", "Spark needs commas or tabs"),
        ("edges.graphml", "<graphml/>", "is neither"),
        ("false.parquet", EDGES, "Parquet"),
        ("absent.csv", None, "does not exist"),
    ],
)
def test_a_bad_file_is_named(on_spark, save, tmp_path, name, text, message):
    path = save(name, text) if text else tmp_path / name
    with pytest.raises(stoc.InputError, match=message):
        on_spark("--edges", path, "--method", "components", "--out", tmp_path / "out")


@pytest.mark.thorough
@pytest.mark.server
def test_it_runs_under_spark_submit(save, tmp_path):
    script = save("run.py", "from stoc.cli import main\n\nmain()\n")
    programs = Path(sys.executable).parent
    settings = ["driver.bindAddress=127.0.0.1", "driver.host=127.0.0.1", "ui.enabled=false"]
    submit = [programs / "spark-submit", "--master", "local[1]"]
    submit += [part for each in settings for part in ("--conf", f"spark.{each}")]
    flags = ["--spark", "submit", "--method", "wcc", "--edges", save("edges.csv", EDGES)]
    variables = {"PATH": f"{programs}:{os.environ['PATH']}", "SPARK_LOCAL_IP": "127.0.0.1"}
    done = subprocess.run(
        [*submit, script, "cluster", *flags, "--out", tmp_path / "out"],
        env=os.environ | JAVA_OPTIONS | variables,
        capture_output=True,
        text=True,
    )
    assert "Preparing the graph (2 of 5)" in done.stdout + done.stderr, done.stderr[-3000:]
    assert labels_in(tmp_path / "out") == {"a": 0, "b": 0, "c": 0, "x": 1, "y": 1}


@pytest.fixture
def people(neo4j, save, monkeypatch):
    """Four households, joined by phones, and a configuration for them."""
    monkeypatch.setattr(spark_neo4j, "RANGE", 8)
    monkeypatch.setattr(spark_neo4j, "WAVE", 6)
    neo4j.run(
        "UNWIND range(1, 4) AS home CREATE (phone:Phone {name: 'phone' + home}) WITH * "
        "UNWIND range(0, home) AS at CREATE (:Person {name: 10 * home + at, age: 20 * home + at, "
        "born: date({year: 1950 + at}), at: point({latitude: home, longitude: at}), "
        "tags: ['t' + home, 'x'], taste: [0.5, 0.1 * home]})-[:USES {weight: at + 1}]->(phone)"
    )
    neo4j.run("MATCH (phone {name: 'phone1'}) CREATE (:Person)-[:USES]->(phone)")
    settings = neo4j.settings
    return save(
        "stoc.toml",
        f'[neo4j]\nuri = "{settings.uri}"\npassword = "{settings.password.get_secret_value()}"\n'
        '[graph]\nkey = "name"\nmembers = ["Person"]\n[labelings.home]\nmethod = "components"\n',
    )


def homes(neo4j):
    rows = neo4j.run("MATCH (n) WHERE n.home IS NOT NULL RETURN n.name AS name, n.home AS home")
    return {str(row["name"]): row["home"] for row in rows}


def graph_in(neo4j, key="name"):
    settings = neo4j.settings
    password = settings.password.get_secret_value()
    return stoc.from_neo4j(settings.uri, password=password, key=key, members=["Person"])


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore:Skipped 1")
def test_labels_go_to_neo4j_and_keep_their_ids(on_spark, neo4j, people):
    summary = on_spark("--config", people, "--write", "--set", "partitions=2")
    first = homes(neo4j)
    assert groups_of(first) == groups_of(labels_on_one_machine(graph_in(neo4j), method="wcc"))
    assert summary["nodePropertiesWritten"] == 14
    assert summary["warnings"] == ["Skipped 1 nodes with no text or number as key."]

    neo4j.run("MATCH (one {name: 10}), (other {name: 20}) CREATE (one)-[:KNOWS]->(other)")
    neo4j.run("CREATE (:Person {name: 'new'})")
    assert on_spark("--config", people, "--write")["nodePropertiesWritten"] == 3
    assert homes(neo4j) == first | {"10": first["20"], "11": first["20"], "new": 4}


@pytest.mark.thorough
def test_neither_a_rival_writer_nor_foreign_data_is_overwritten(on_spark, neo4j, people):
    with (
        Database(neo4j.settings) as other,
        PropertyLease(other, Selection(), ["home"], "rival") as lease,
    ):
        lease.confirm()
        with pytest.raises(PropertyTakenError, match="by rival"):
            on_spark("--config", people, "--write")
    neo4j.run("MATCH (n {name: 21}) SET n.home = 'Oslo'")
    with pytest.raises(stoc.InputError, match="such as 'Oslo' on the node '21'"):
        on_spark("--config", people, "--write")
    assert homes(neo4j) == {"21": "Oslo"}


@pytest.mark.thorough
def test_an_executor_writes_with_our_metadata_while_the_driver_holds_the_lease(
    on_spark, neo4j, people
):
    """A lock makes the write wait, so that it can be seen."""
    seen = []

    def watch(transaction):
        deadline = time.monotonic() + 200
        while not seen and time.monotonic() < deadline:
            rows = neo4j.run("SHOW TRANSACTIONS YIELD currentQuery AS query, metaData AS tags")
            if writes := [row["tags"] for row in rows if "SET n.`home`" in row["query"]]:
                seen.extend([writes[0], any("claim" in row["tags"] for row in rows)])
            time.sleep(0.1)
        transaction.commit()

    with neo4j.driver.session() as session:
        transaction = session.begin_transaction()
        transaction.run("MATCH (n {name: 21}) SET n.age = 1").consume()
        watcher = threading.Thread(target=watch, args=[transaction])
        watcher.start()
        on_spark("--config", people, "--write")
        watcher.join()
    assert (seen[0]["app"], seen[1], len(homes(neo4j))) == ("stoc", True, 14)


@pytest.mark.filterwarnings("ignore:Skipped 1")
@pytest.mark.parametrize("key", ["name", thorough({"Person": ["name", "age"], "Phone": "name"})])
def test_the_graph_comes_from_neo4j_as_on_one_machine(neo4j, people, key):
    request, job = Request.parse({"members": ["Person"]}), LocalJob(3)
    request = replace(request, selection=revised(request.selection, {"key": key}))
    tasks = SimpleNamespace(range=lambda *_: LocalFrame(pa.table({"id": range(3)})))
    with Database(neo4j.settings) as database:
        source = spark_neo4j.Neo4jInput(tasks, database, request, ["home"], will_write=False)
        blocks = prepare(job, source, request, source.count()[1])
    graph = graph_in(neo4j, key)
    assert blocks.layout.attributes == infer_attributes(graph, None).attributes
    assert len(blocks.layout.attributes) >= 4
    links = graph.links.arrays
    expected = [
        (*graph.keys.texts(links.ends[row]), links.weights[row]) for row in graph.links.rows()
    ]
    found = [(*entry[:2], entry[3]) for entry in entries_of(job, blocks)[1] if entry[4]]
    assert (sorted(found), len(found)) == (sorted(expected), 14)
