"""`stoc init` writes a configuration that runs as it is."""

import json
import os
import re
import subprocess
import tomllib
from random import Random

import pytest

import stoc
from stoc.setup.init import neo4j_survey
from stoc_cypher.syntax import quote
from tests.core.attributes.text.library import blurb, title
from tests.stoc.service.command import STOC, call
from tests.stoc.service.harness import write_config

PEOPLE = """
UNWIND range(0, 59) AS i
CREATE (:Person {id: 'p' + i, name: 'Person ' + i, age: 20 + i % 7, income: 1000 + 13 * i,
                 city: ['Oslo', 'Lima'][i % 2], tags: ['a', 't' + i % 3],
                 born: date('2000-01-01') + duration({days: i % 9}),
                 home: point({latitude: i % 5, longitude: 3}), embedding: [0.5, i / 7.0]})
WITH collect(i) AS _ MATCH (a:Person), (b:Person) WHERE b.income = a.income + 26
CREATE (a)-[:KNOWS]->(b)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE", "STOC_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def init(neo4j, folder, capsys, monkeypatch):
    """Runs the command on Neo4j, and gives the file's tables and text."""
    monkeypatch.setenv("NEO4J_PASSWORD", neo4j.settings.password.get_secret_value())

    def run(*arguments):
        outcome = call(capsys, "init", "--uri", neo4j.settings.uri, *arguments)
        assert outcome.status == 0, outcome.err
        assert outcome.out.endswith("stoc serve --config stoc.toml\n")
        text = (folder / "stoc.toml").read_text()
        return tomllib.loads(text), text

    return run


def cluster(capsys, config="stoc.toml"):
    outcome = call(capsys, "cluster", "--config", config, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def test_it_describes_a_database_as_the_engine_would(neo4j, init, capsys):
    neo4j.run(PEOPLE)
    tables, text = init()
    kinds = {
        "age": "numeric",
        "born": "numeric",
        "city": "categorical",
        "embedding": "vector",
        "home": "point",
        "income": "numeric",
        "tags": "set",
    }
    assert tables["graph"] == {"key": "id", "attributes": kinds}
    assert '# caption = "name"' in text
    assert "60  Person" in text
    assert "58  KNOWS" in text
    assert "# Left out: name, since it looks like an identifier" in text
    assert neo4j.settings.password.get_secret_value() not in text
    assert "NEO4J_PASSWORD" in text
    assert "kafka" not in tables
    summary = cluster(capsys)
    assert (summary["nodeCount"], summary["relationshipCount"]) == (60, 58)
    assert {name: each["kind"] for name, each in summary["attributes"].items()} == kinds


@pytest.mark.parametrize(
    ("nodes", "constraint", "key"),
    [
        ("(:A {id: 1, no: 5}), (:A {id: 2, no: 9})", "no", "no"),
        ("(:A {id: 1, no: 5}), (:A {id: 2})", "no", "id"),
        ("(:A {id: 1, no: 7}), (:A {id: 2, no: '7'})", "no", "id"),
        ("(:A {id: 1}), (:B {id: 2})", None, "id"),
        ("(:A {id: 1}), (:B {id: 1})", None, {"A": "id", "B": "id"}),
        ("(:A {id: 1}), (:B {name: 'x'}), (:B {name: 'y'})", None, {"A": "id", "B": "name"}),
        ("(:A {id: 1}), (:A:B {id: 2})", None, "id"),
        ("(:A {id: 1}), (:A {id: '1'})", None, None),
        ("(:A {income: 10}), (:A {income: 25})", None, None),
        ("(:A {id: 1}), (:B)", None, None),
        ("(:A {id: 1}), ({id: 2})", None, None),
    ],
)
def test_the_key_loses_no_node(neo4j, init, capsys, nodes, constraint, key):
    if constraint:
        neo4j.run(f"CREATE CONSTRAINT FOR (n:A) REQUIRE n.{constraint} IS UNIQUE")
    neo4j.run(f"CREATE {nodes}")
    tables, text = init()
    assert tables["graph"].get("key") == key
    assert ("element ids" in text) == (key is None)
    assert cluster(capsys)["nodeCount"] == nodes.count("(")


def test_a_sample_is_borne_out_by_the_whole_database(neo4j, init, monkeypatch):
    monkeypatch.setattr(neo4j_survey, "SAMPLE_SIZE", 100)
    neo4j.run(
        "UNWIND range(0, 2999) AS i CREATE (:A {id: i % 2999, row: i, income: 7 * i, "
        "late: CASE WHEN i > 2500 THEN i % 3 END})"
    )
    neo4j.run("CREATE (:A:Rare {id: -1, row: 3000, colour: 'red'})")
    tables, text = init()
    assert tables["graph"]["key"] == "row"
    assert set(tables["graph"]["attributes"]) == {"colour", "income", "late"}
    assert "3,001  A" in text
    assert int(text.split("a sample of ")[1].split()[0]) < 300


def test_labels_narrow_the_graph(neo4j, init, capsys):
    neo4j.run("CREATE (a:Person {id: 1})-[:KNOWS]->(:Person {id: 2}), (a)-[:OWNS]->(:Car {hp: 9})")
    tables, text = init("--label", "Person")
    assert tables["graph"] == {"node_labels": ["Person"], "key": "id"}
    assert "OWNS" not in text
    outcome = call(capsys, "init", "--uri", neo4j.settings.uri, "--label", "Persn", "--force")
    assert outcome.status == 2
    assert "Did you mean 'Person'?" in outcome.err


def test_an_empty_database(neo4j, init, capsys):
    tables, _ = init()
    assert tables["graph"] == {}
    assert cluster(capsys)["nodeCount"] == 0
    neo4j.run("CREATE CONSTRAINT FOR (n:Person) REQUIRE n.email IS UNIQUE")
    tables, _ = init("--label", "Person", "--force")
    assert tables["graph"] == {"node_labels": ["Person"], "key": "email"}


def test_odd_names_stay_text(neo4j, init, capsys):
    odd = ['a "b" \\u0041', "x\n[files]\r\nedges = 'e'", "名前 ключ", "t`\t\x7f\x1b\u2028.#"]
    for position, name in enumerate(odd):
        kind, key, prose = quote(name), quote(f"{name} id"), quote(f"{name} text")
        neo4j.run(
            f"UNWIND range(0, 3) AS i CREATE (n:{kind} {{{key}: i, {kind}: 'same', "
            f"{prose}: 'text ' + i + $position}})-[:{kind}]->(n)",
            position=position,
        )
    tables, text = init(*(part for name in odd for part in ("--label", name)))
    assert set(tables) == {"neo4j", "graph", "http", "labelings"}
    assert tables["graph"] == {
        "node_labels": odd,
        "key": {name: f"{name} id" for name in odd},
        "caption": "名前 ключ text",
        "attributes": dict.fromkeys(odd, "categorical"),
    }
    assert "名前 ключ" in text
    assert cluster(capsys)["nodeCount"] == 16


@pytest.mark.parametrize(
    ("held", "labeling", "attributes"),
    [(3, "community", None), ("north", "community_id", {"community": "categorical"})],
)
def test_the_labeling_spares_other_data(neo4j, init, capsys, held, labeling, attributes):
    neo4j.run("CREATE (:A {community: $held}), (:A {community: $held})", held=held)
    tables, text = init()
    assert list(tables["labelings"]) == [labeling]
    assert tables["graph"].get("attributes") == attributes
    assert ("overwritten" in text) == (labeling == "community")
    assert cluster(capsys)["nodeCount"] == 2


def test_what_was_written_beside_a_label_is_no_attribute(neo4j, init):
    neo4j.run(
        "UNWIND [0, 0, 1, 1] AS n CREATE (:A {city: 'city ' + n, community: n, community_1: n, "
        "community_name: 'name ' + n, community_1_strength: n / 2.0})"
    )
    assert init()[0]["graph"]["attributes"] == {"city": "categorical"}


@pytest.mark.thorough
@pytest.mark.indexed
def test_what_other_labelings_wrote_is_no_attribute(neo4j, init, capsys, folder):
    """`floor` is as well linked as the communities are, and `children` is numbered by size."""
    neo4j.run(
        "UNWIND range(0, 5) AS floor UNWIND range(0, 3 + floor) AS i "
        "CREATE (:A {floor: floor, floor_name: 'floor ' + floor, children: toInteger(sqrt(i))}) "
        "WITH count(*) AS _ MATCH (a), (b) WHERE a.floor = b.floor AND a < b CREATE (a)-[:R]->(b)"
    )
    login = {"uri": neo4j.settings.uri, "user": neo4j.settings.user}
    graph = stoc.from_neo4j(**login)
    stoc.cluster(graph, "components", write_name=True).to_neo4j("once")
    stoc.cluster(graph, communities=2, write_strength=True).to_neo4j("half")
    labelings = {"team": {"communities": 2, "levels": 1, "write_size": True}}
    path = write_config(folder / "other.toml", {"neo4j": login, "labelings": labelings})
    assert call(capsys, "cluster", "--config", path, "--write").status == 0

    tables, text = init()
    assert set(tables["graph"]["attributes"]) == {"children", "floor", "floor_name"}
    assert len(tables["graph"]["exclude_properties"]) == 8
    assert "# Left out: team_1_size, since it goes with team." in text
    neo4j.run("MATCH (n) REMOVE n.floor, n.floor_name, n.children")
    init("--force")
    assert cluster(capsys)["attributes"] == {}


def test_without_a_terminal_it_asks_for_no_password(neo4j, folder):
    done = subprocess.run(
        [*STOC, "init"],
        env=os.environ | {"NEO4J_URI": neo4j.settings.uri},
        input=neo4j.settings.password.get_secret_value() + "\n",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "NEO4J_PASSWORD" in done.stderr
    assert not (folder / "stoc.toml").exists()


@pytest.fixture
def files(folder):
    (folder / "n.csv").write_text("id,:LABEL,age,community\na,P,30,1\nb,P,31,1\nc,Q,50,2\n")
    (folder / "e.csv").write_text("source,target\na,b\nb,c\n")
    return "--nodes", "n.csv", "--edges", "e.csv"


@pytest.mark.parametrize("config", ["stoc.toml", "else where/stoc.toml"])
def test_files_are_found_from_the_configuration(files, folder, capsys, config):
    (folder / config).parent.mkdir(exist_ok=True)
    assert call(capsys, "init", *files, "--config", config).status == 0
    summary = cluster(capsys, config)
    assert (summary["nodeCount"], list(summary["attributes"])) == (3, ["age"])


def test_the_second_labeling_works_once_uncommented(files, folder, capsys):
    assert call(capsys, "init", *files).status == 0
    path = folder / "stoc.toml"
    path.write_text(re.sub(r"(?m)^# (\[labelings|method)", r"\1", path.read_text()))
    methods = {name: each["method"] for name, each in cluster(capsys)["labelings"].items()}
    assert methods == {"community": "blend", "circle": "stoc"}


def test_of_many_types_it_says_that_only_some_are_listed(folder, capsys):
    rows = "".join(f"a,b,T{number}\n" for number in range(25))
    (folder / "edges.csv").write_text(f"source,target,type\n{rows}")
    assert call(capsys, "init", "--edges", "edges.csv").status == 0
    assert "# default: all 25, not only these" in (folder / "stoc.toml").read_text()
    assert "and 9 more" in call(capsys, "cluster", "--config", "stoc.toml").out


def test_it_overwrites_only_with_force(files, folder, capsys):
    (folder / "stoc.toml").write_text("# mine")
    outcome = call(capsys, "init", *files)
    assert (outcome.status, (folder / "stoc.toml").read_text()) == (2, "# mine")
    assert "--force" in outcome.err
    assert call(capsys, "init", *files, "--force").status == 0
    assert "[files]" in (folder / "stoc.toml").read_text()


def test_bad_usage_is_named(files, capsys):
    for arguments, words in [
        (("--user", "neo4j"), "two sources"),
        (("--config", "absent/stoc.toml"), "Cannot write"),
    ]:
        outcome = call(capsys, "init", *files, *arguments)
        assert outcome.status == 2
        assert words in outcome.err


def test_prose_is_declared_and_only_a_title_may_be_the_key(neo4j, init, capsys):
    random = Random(0)
    rows = [{"title": title(random, n % 3), "plot": blurb(random, n % 3)[:150]} for n in range(20)]
    neo4j.run("UNWIND $rows AS row CREATE (n:Book) SET n = row", rows=rows)
    tables, _ = init()
    assert tables["graph"] == {"key": "title", "attributes": {"plot": "text", "title": "text"}}
    assert cluster(capsys)["attributes"]["title"]["usable"] == 20
    neo4j.run("MATCH (n) REMOVE n.title")
    assert init("--force")[0]["graph"] == {"attributes": {"plot": "text"}}
