"""Size, name and strength beside the label, and the index on it."""

import csv
import json
from collections import Counter, defaultdict
from random import Random

import networkx
import pytest

import stoc
from stoc.sinks.write_back import corrections, details, strengths
from stoc_cypher import indexes
from tests.core.methods.papers.problems import planted_options
from tests.model import BATCH_METHODS
from tests.stoc.service.application import Application
from tests.stoc.service.command import call
from tests.stoc.service.harness import config_of, eventually, running_service, write_config
from tests.stoc.service.planted import (
    GROUP_SIZE,
    NESTED,
    load_planted,
    properties_of,
    write_planted,
)

ALL = {"write_size": True, "write_name": True, "write_strength": True}
GRAPH = {"node_labels": ["Person"], "key": "id"}
RINGS = {"community": {"method": "components", "min_size": 2} | ALL}


@pytest.fixture
def application(neo4j):
    return Application(neo4j)


def stored(neo4j, name="community"):
    """By key, the label, size, name and strength of every node that has any of them."""
    rows = neo4j.run(
        "MATCH (n) RETURN n.id AS id, [end IN $ends | n[$name + end]] AS held",
        name=name,
        ends=["", "_size", "_name", "_strength"],
    )
    return {row["id"]: tuple(row["held"]) for row in rows if row["held"] != [None] * 4}


def settle(service, stream=None, application=None):
    """Announce what the application did. Returns how many properties that set."""
    before = service.status()["nodePropertiesWritten"]
    if application:
        stream.send([application.take_outbox()])
    service.wait()
    status = eventually(lambda: not (now := service.status())["pendingWrites"] and now)
    return status["nodePropertiesWritten"] - before


def add_stars(neo4j, **sizes):
    """For each city a hub with the id `CITY 0`, and others that know it."""
    neo4j.run(
        "UNWIND keys($sizes) AS city CREATE (hub:Person {id: city + ' 0', city: city}) "
        "WITH hub, city UNWIND range(1, $sizes[city] - 1) AS n "
        "CREATE (:Person {id: city + ' ' + n, city: city})-[:KNOWS]->(hub)",
        sizes=sizes,
    )


def captions(neo4j):
    return Counter((name, size) for _, size, name, _ in stored(neo4j).values())


def label_indexes(neo4j):
    rows = neo4j.run("SHOW RANGE INDEXES YIELD name, labelsOrTypes, properties")
    return {
        (*row["labelsOrTypes"], *row["properties"])
        for row in rows
        if row["name"].startswith("stoc_label_")
    }


@pytest.mark.indexed
def test_details_are_written_sparingly_and_mended(neo4j, stream, servers, application, tmp_path):
    add_stars(neo4j, Oslo=40, Rome=40, Lima=4)
    config = servers | {"graph": GRAPH, "labelings": RINGS, "state_dir": tmp_path}

    def join(number, city="Oslo"):
        application.create(f"{city} {number}", city=city)
        application.link(f"{city} {number}", f"{city} 0")
        return settle(service, stream, application)

    with running_service(config) as service:
        settle(service)
        assert captions(neo4j) == {("Oslo", 40): 40, ("Rome", 40): 40, ("Lima", 4): 4}
        assert label_indexes(neo4j) == {("Person", "community")}

        # A newcomer gets its own four properties, until the size is off by more than a tenth.
        assert [join(number) for number in range(40, 44)] == [4] * 4
        assert captions(neo4j)["Oslo", 40] == 44
        assert [join(44), join(45), join(4, "Lima")] == [4 + 2 * 44, 4, 4 + 2 * 4]
        assert captions(neo4j) == {("Oslo", 45): 46, ("Rome", 40): 40, ("Lima", 5): 5}

        # Our writes come back as changes, as from a sender that does not know them for ours.
        state = "RETURN 'node' AS op, n.id AS id, properties(n) AS properties"
        application.outbox = neo4j.run(f"MATCH (n) {state}")
        assert settle(service, stream, application) == 0
        attributes = service.post("retune")["labelings"]["community"]["attributes"]
        assert list(attributes) == ["city"]
        settle(service)
        assert captions(neo4j)["Oslo", 46] == 46

        before = stored(neo4j)
        application.replace_properties("Rome 1", city="Rome")
        application.outbox += neo4j.run(
            f"MATCH (n {{id: 'Rome 2'}}) SET n.community_name = 'mine', n.community_strength = .1 "
            f"{state}"
        )
        assert settle(service, stream, application) == 4 + 3
        assert stored(neo4j) == before

        application.outbox = neo4j.run(f"MATCH (n {{city: 'Rome'}}) SET n.city = 'Roma' {state}")
        application.relabel("Lima 1", "Guest")
        application.unlink("Lima 2")  # falls below min_size
        settle(service, stream, application)
        assert captions(neo4j) == {("Oslo", 46): 46, ("Roma", 40): 40, ("Lima", 3): 3}
        assert join(46) == 4

    neo4j.run("MATCH (n {id: 'Rome 3'}) REMOVE n.community_size, n.community_strength")
    application.relabel("Lima 3", "Guest")
    stream.send([application.take_outbox()])
    with running_service(config) as service:
        settle(service)
        assert service.status()["resumed"]
        lima = service.get("explain", node="Lima 0")["name"]
        assert captions(neo4j) == {("Oslo", 47): 47, ("Roma", 40): 40, (lima, 2): 2}
        assert {strength for *_, strength in stored(neo4j).values()} == {1}


@pytest.mark.thorough
def test_details_stay_within_their_tolerance(neo4j, stream, servers, application, monkeypatch):
    monkeypatch.setattr(details, "STEP_SIZE", 20)
    load_planted(neo4j, 6)
    random, nodes = Random(1), list(range(6 * GROUP_SIZE))
    labelings = {"community": NESTED | ALL | {"min_size": 2}}
    with running_service(servers | {"graph": GRAPH, "labelings": labelings}) as service:
        for _ in range(3):
            for node in random.sample(nodes, 3):
                application.unlink(node)
                application.link(node, random.choice(nodes))
            application.create(new := max(nodes) + 1, **properties_of(random.choice(nodes)))
            application.link(new, random.choice(nodes))
            application.relabel(nodes.pop(random.randrange(len(nodes))), "Guest")
            nodes.append(new)
            settle(service, stream, application)
            for name in ("community", "community_1"):
                assert_within_tolerance(neo4j, name)


def assert_within_tolerance(neo4j, name):
    held, members = stored(neo4j, name), defaultdict(list)
    for label, size, title, _ in held.values():
        members[label].append((size, title))
    assert members
    assert None not in members
    for alike in members.values():
        [(size, title)] = set(alike)
        assert abs(size - len(alike)) <= len(alike) / 10
        assert title
    rows = neo4j.run(
        "MATCH (n:Person) WHERE n[$name] IS NOT NULL OPTIONAL MATCH (n)--(m:Person) WHERE m <> n "
        "RETURN n.id AS id, avg(CASE WHEN m[$name] = n[$name] THEN 1 ELSE 0 END) AS share",
        name=name,
    )
    expected = {row["id"]: pytest.approx(row["share"], abs=0.0551) for row in rows}
    assert {key: strength for key, (*_, strength) in held.items()} == expected


@pytest.mark.thorough
def test_a_change_between_carriers_reaches_strengths_later(
    neo4j, stream, servers, application, monkeypatch
):
    neo4j.run(
        "UNWIND [0, 1] AS side CREATE (shop:Shop {id: 'shop ' + side}) WITH shop, side "
        "UNWIND range(0, 3) AS n CREATE (:Person {id: side * 4 + n})-[:VISITS]->(shop)"
    )
    graph = {"members": ["Person"], "key": "id"}
    labelings = {"community": {"write_strength": True}}
    with running_service(servers | {"graph": graph, "labelings": labelings}) as service:
        settle(service)
        before = stored(neo4j)
        assert Counter(before.values()) == {(0, None, None, 1): 4, (1, None, None, 1): 4}
        application.link("shop 0", "shop 1")
        assert settle(service, stream, application) == 0
        monkeypatch.setattr(strengths, "REVIEW_SECONDS", 0)
        after = {key: (*held[:3], 0.75) for key, held in before.items()}
        eventually(lambda: stored(neo4j) == after)
        assert service.get("explain", node=0)["linkShare"] == 0.75


@pytest.mark.thorough
def test_labels_go_first_and_a_fight_over_details_pauses(
    neo4j, stream, servers, application, monkeypatch
):
    monkeypatch.setattr(corrections, "MOST_CORRECTIONS", 2)
    add_stars(neo4j, Oslo=3)
    labelings = {"community": {"method": "components", "write_size": True}}

    def size_after_setting():
        application.outbox = neo4j.run(
            "MATCH (n {id: 'Oslo 1'}) SET n.community_size = 77 "
            "RETURN 'node' AS op, n.id AS id, properties(n) AS properties"
        )
        settle(service, stream, application)
        return stored(neo4j)["Oslo 1"][1]

    step = details.DetailLedger.step
    monkeypatch.setattr(details.DetailLedger, "step", lambda *_: 0)  # a backlog that never ends
    with running_service(servers | {"graph": GRAPH, "labelings": labelings}) as service:
        application.create("Lima 0")
        stream.send(application.take_outbox())
        status = service.wait()
        assert (status["ready"], status["pendingWrites"]) == (True, 4)
        assert stored(neo4j)["Lima 0"] == (1, None, None, None)

        monkeypatch.setattr(details.DetailLedger, "step", step)
        settle(service)
        assert [size_after_setting() for _ in range(3)] == [3, 3, 77]
        assert "keeps overwriting 'community_size'" in str(service.status()["warnings"])


@pytest.mark.indexed
def test_the_command_writes_details_and_indexes(neo4j, servers, tmp_path, monkeypatch, capsys):
    load_planted(neo4j, 3)
    out = tmp_path / "labels.csv"

    def cluster(*flags, create_indexes=True):
        tables = {
            "neo4j": servers["neo4j"] | {"create_indexes": create_indexes},
            "graph": {"key": "id"},
            "labelings": {"community": NESTED | ALL},
        }
        path = write_config(tmp_path / "stoc.toml", tables)
        done = call(capsys, "cluster", "--config", path, "--json", *flags)
        assert done.status == 0, done.err
        return json.loads(done.out), " ".join(done.err.split())

    cluster("--out", str(out))
    assert (stored(neo4j), label_indexes(neo4j)) == ({}, set())
    assert cluster("--write", create_indexes=False)[0]["nodePropertiesWritten"] == 24 * 8
    assert label_indexes(neo4j) == set()
    for name in ("community", "community_1"):
        assert_within_tolerance(neo4j, name)
        columns = {name: int, f"{name}_size": int, f"{name}_name": str, f"{name}_strength": float}
        assert stored(neo4j, name) == {
            int(row["id"]): tuple(read(row[title]) for title, read in columns.items())
            for row in csv.DictReader(out.read_text().splitlines())
        }

    with neo4j.driver.session() as session, session.begin_transaction() as other:
        other.run("CREATE (:Person {id: 99})").consume()
        assert "in the way. Run: CREATE INDEX stoc_label_Person_" in cluster("--write")[1]
        other.rollback()
    monkeypatch.setattr(indexes, "LOCK_SECONDS", 60)
    summary, _ = cluster("--write")
    assert (summary["nodePropertiesWritten"], set(summary["attributes"])) == (
        0,
        {*properties_of(0)},
    )
    assert label_indexes(neo4j) == {("Person", "community"), ("Person", "community_1")}


@pytest.mark.parametrize("method", ["stoc", *BATCH_METHODS])
def test_every_method_has_details(method, tmp_path):
    options = planted_options(method, 3) if method in BATCH_METHODS else {"method": method}
    result = stoc.cluster(stoc.read_files(*write_planted(tmp_path, 3).values()), **options, **ALL)
    result.to_csv(tmp_path / "out.jsonl")
    rows = list(map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines()))
    assert len(rows) == 3 * GROUP_SIZE
    for row in rows:
        why = result.explain(row["id"])
        assert (row["community_size"], row["community_name"]) == (why["size"], why["name"])
        assert row["community_strength"] == pytest.approx(why["linkShare"], abs=0.0051)


def test_a_frame_has_details_where_there_is_a_label():
    graph = networkx.Graph([(1, 2)])
    graph.add_node(3)
    frame = stoc.cluster(stoc.from_networkx(graph), **RINGS["community"]).to_pandas()
    assert frame.loc[1].tolist() in ([0, 2, "around 1", 1], [0, 2, "around 2", 1])
    assert frame.loc[3].isna().all()


def test_a_detail_may_not_overwrite_an_attribute():
    tables = {
        "neo4j": {},
        "graph": {"attributes": {"team_1_size": "numeric"}},
        "labelings": {"team": {"levels": 1, "write_size": True}},
    }
    with pytest.raises(stoc.InputError, match="an attribute, the property 'team_1_size'"):
        config_of(tables)
