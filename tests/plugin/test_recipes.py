"""The configurations and queries of docs/recipes.md, as they stand on the page."""

import re
import tomllib
from itertools import combinations
from random import Random

from tests import ROOT
from tests.plugin.rig import on_one_release
from tests.stoc.service.harness import groups_of

pytestmark = on_one_release

PAGE = ROOT / "docs" / "recipes.md"


def recipe(title):
    """Its tables, and then its queries."""
    [section] = [part for part in PAGE.read_text().split("\n## ") if part.startswith(title)]
    [tables] = re.findall(r"(?s)```toml\n(.*?)```", section)
    return tomllib.loads(tables), *re.findall(r"(?s)```cypher\n(.*?)```", section)


def test_customer_segments(plugin_server, database):
    tables, segments, recommendations = recipe("Customer segments")
    cities = ["Oslo", "Rome", "Lima"]
    database.run(
        "UNWIND $cities AS name CREATE (city:City {name: name}) "
        "WITH city, name UNWIND range(0, 11) AS n "
        "CREATE (city)<-[:LIVES_IN]-(:Customer {email: name + n})"
        "-[:PLACED]->(o:Order {number: name + n}) "
        "WITH o, name, n UNWIND range(n, n + 2) AS item "
        "MERGE (product:Product {sku: name + item % 4}) CREATE (o)-[:CONTAINS]->(product)",
        cities=cities,
    )
    with plugin_server.service(**tables):
        found = database.run(segments)
        assert sorted((row["name"], row["size"]) for row in found) == [
            (city, 12) for city in sorted(cities)
        ]
        assert database.run(recommendations, email="Oslo0") == [{"sku": "Oslo3", "buyers": 9}]


def test_fraud_rings(plugin_server, database):
    tables, rings, screening = recipe("Fraud rings")
    uses = (
        "UNWIND $accounts AS id MERGE (a:Account {id: id}) SET a.fraud = id IN ['a', 'z'] "
        "MERGE (shared:%s {id: $shared}) CREATE (a)-[:USES]->(shared)"
    )
    database.run(uses % "Phone", accounts=list("ab"), shared="phone")
    database.run(uses % "Device", accounts=list("bc"), shared="laptop")
    database.run(uses % "Device", accounts=list("a"), shared="own tablet")
    database.run(uses % "Phone", accounts=list("apqrstuvwxyz"), shared="call centre")
    with plugin_server.service(**tables):
        [ring] = database.run(rings)
        assert (ring["size"], sorted(ring["identifiers"])) == (3, ["laptop", "phone"])
        database.run(uses % "Device", accounts=["new"], shared="laptop")
        assert database.run(screening, id="new") == [{"fraudulent": "a"}]
        assert database.run(screening, id="y") == []


def add_entities(database, names, links):
    """A name is that of a theme, a subject within it and a number, as in `012`."""

    def embedding(name):
        noise, theme, subject = Random(name), int(name[0]), 4 + 3 * int(name[0]) + int(name[1])
        return [noise.gauss(2 * (axis == theme) + (axis == subject), 0.1) for axis in range(16)]

    database.run(
        "UNWIND $rows AS row CREATE (entity:Entity) SET entity = row",
        rows=[{"name": name, "description": name, "embedding": embedding(name)} for name in names],
    )
    database.run(
        "UNWIND $links AS link MATCH (a:Entity {name: link[0]}), (b:Entity {name: link[1]}) "
        "CREATE (a)-[:RELATED]->(b)",
        links=links,
    )


def test_graph_rag_redoes_only_what_changed(plugin_server, database):
    tables, clear, fetch, store = recipe("GraphRAG")
    names = [f"{theme}{subject}{n}" for theme in range(4) for subject in range(3) for n in range(8)]
    links = [[a, b] for a, b in combinations(names, 2) if a[:2] == b[:2] or a[::2] == b[::2]]
    add_entities(database, names, links)
    since = {0: None, 1: None}

    def summarise(service):
        """Returns, for each level, how many summaries it wrote."""
        service.wait()
        written = []
        for level, name in enumerate(["topic", "topic_1"]):
            [answer] = database.run(clear, level=level, since=since[level])
            since[level] = answer["since"]
            work = database.run(fetch, level=level)
            for row in work:
                text = " ".join(row["descriptions"])
                database.run(store, level=level, communityId=row["communityId"], text=text)
            written.append(len(work))
            rows = database.run("MATCH (s:Summary {level: $level}) RETURN s.text", level=level)
            summarised = {frozenset(row["s.text"].split()) for row in rows}
            assert summarised == groups_of(service.stored_labels(database, name))
        return written

    with plugin_server.service(**tables) as service:
        assert summarise(service) == [4, 12]
        assert summarise(service) == [0, 0]
        add_entities(database, ["008"], [["008", name] for name in names[:8]])
        assert summarise(service) == [1, 1]
        database.run("MATCH (entity:Entity) WHERE entity.name STARTS WITH '3' DETACH DELETE entity")
        assert summarise(service) == [0, 0]
