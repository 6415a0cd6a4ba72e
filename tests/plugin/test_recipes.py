"""The configurations and queries of docs/recipes.md, as they stand on the page."""

import re
import tomllib
from itertools import combinations, product
from random import Random

from tests import ROOT
from tests.plugin.rig import on_one_release
from tests.stoc.service.harness import eventually, groups_of, stored_labels

pytestmark = on_one_release

PAGE = ROOT / "docs" / "recipes.md"


def recipe(title):
    """Its tables, and then its queries."""
    [section] = [part for part in PAGE.read_text().split("\n## ") if part.startswith(title)]
    [tables] = re.findall(r"(?s)```toml\n(.*?)```", section)
    return tomllib.loads(tables), *re.findall(r"(?s)```cypher\n(.*?)```", section)


def test_customer_segments(plugin_server, database):
    tables, segments, rename, recommendations = recipe("Customer segments")
    cities = ["Lima", "Oslo", "Rome"]

    def order(email, city, items, amount=2000, months=1):
        database.run(
            "MERGE (customer:Customer {email: $email}) ON CREATE SET customer.active = true "
            "WITH customer UNWIND $items AS item MERGE (product:Product {sku: $city + item % 4}) "
            "CREATE (customer)-[:ORDERED {amount: $amount + item, time: datetime() - "
            "duration({months: $months})}]->(product)",
            email=email,
            city=city,
            items=items,
            amount=amount,
            months=months,
        )

    def named(email):
        service.wait()
        eventually(lambda: not service.status()["pendingWrites"])
        query = "MATCH (c:Customer {email: $email}) RETURN c.segment_name AS name"
        return database.run(query, email=email)[0]["name"]

    for city, n in product(cities, range(12)):
        order(f"{city}{n}", city, [n, n + 1, n + 2], amount=10**7 if n == 5 else 2000 + 99 * n)
    database.run(
        "MATCH (c:Customer) MERGE (city:City {name: left(c.email, 4)}) "
        "CREATE (c)-[:LIVES_IN]->(city) SET c.active = c.email <> 'Rome0'"
    )
    order("spends in Oslo", "Oslo", [0], amount=9000)
    order("spends in Oslo", "Rome", [0, 1], amount=20)
    order("left Oslo", "Oslo", [0, 1, 2, 3], months=13)
    order("left Oslo", "Lima", [0], months=11)
    order("likes Lima", "Rome", [0])
    database.run(
        "MATCH (c {email: 'likes Lima'}), (p:Product) WHERE p.sku STARTS WITH 'Lima' "
        "CREATE (c)-[:LIKES]->(p)"
    )
    with plugin_server.service(**tables) as service:
        found = {row["name"]: row for row in database.run(segments)}
        sizes = {name: row["size"] for name, row in found.items()}
        assert sizes == {"Lima": 14, "Oslo": 13, "Rome": 11}
        emails = "Oslo5", "spends in Oslo", "left Oslo", "likes Lima", "Rome0"
        assert [*map(named, emails)] == ["Oslo", "Oslo", "Lima", "Lima", None]
        assert database.run(recommendations, email="Oslo0")[0] == {"sku": "Oslo3", "buyers": 9}

        database.run(rename, communityId=found["Rome"]["communityId"], name="Gourmets")
        assert named("Rome1") == "Gourmets"
        database.run(
            "MATCH (c:Customer) WHERE c.email IN ['Rome0', 'Rome1'] SET c.active = NOT c.active"
        )
        assert (named("Rome0"), named("Rome1")) == ("Gourmets", None)
        database.run(
            "MATCH ({email: 'left Oslo'})-[order:ORDERED]->(product) SET order.time = datetime() - "
            "duration(CASE product.sku WHEN 'Lima0' THEN 'P13M' ELSE 'P1D' END)"
        )
        assert named("left Oslo") == "Oslo"


def test_fraud_rings(plugin_server, database):
    tables, rings, screening, outgrown, harmless = recipe("Fraud rings")

    def use(kind, shared, accounts):
        database.run(
            "UNWIND $accounts AS id MERGE (a:Account {id: id}) SET a.fraud = id IN ['a', 'z'] "
            f"MERGE (shared:{kind} {{id: $shared}}) CREATE (a)-[:USES]->(shared)",
            shared=shared,
            accounts=list(accounts),
        )

    def screen(account):
        [row] = database.run(screening, id=account)
        return row["verdict"], row["fraudulent"] + row["ignored"]

    use("Phone", "phone", "ab")
    use("Device", "laptop", "bc")
    use("Device", "own tablet", "a")
    use("Phone", "call centre", "opqrstuvwxyz")
    database.run(
        "UNWIND range(0, 7) AS n MATCH (account:Account {id: substring('aopqbrst', n, 1)}) "
        "MERGE (product:Product {id: 'product ' + n / 4}) "
        "CREATE (account)<-[:OWNS]-(:Customer {id: n})-[:ORDERED]->(product)"
    )
    with plugin_server.service(**tables) as service:
        assert groups_of(service.stored_labels(database, "ring")) == {frozenset("abc")}
        segments = groups_of(service.stored_labels(database, "segment"))
        assert segments == {frozenset("0123"), frozenset("4567")}
        [ring] = database.run(rings)
        assert (ring["size"], sorted(ring["identifiers"])) == (3, ["laptop", "phone"])
        use("Device", "laptop", ["new"])
        use("Device", "new tablet", ["honest"])
        assert (screen("new"), screen("honest")) == (("fraud", ["a"]), ("pass", []))
        assert database.run(screening, id="nobody") == []

        use("Phone", "phone", "defghijk")
        assert screen("k") == ("fraud", ["a"])
        assert database.run(outgrown, since=None) == []
        use("Phone", "phone", ["eleventh"])
        assert screen("eleventh") == screen("new") == ("review", ["phone"])
        [event] = database.run(outgrown, since=None)
        assert (event["carrier"], event["ring"], event["size"]) == (
            "phone",
            ring["communityId"],
            12,
        )
        assert database.run(outgrown, since=event["version"]) == []

        assert screen("y") == ("review", ["call centre"])
        database.run(harmless, id="call centre")
        assert screen("y") == ("pass", [])
        both = database.run("CALL stoc.history({labeling: 'ring', kind: ['outgrown', 'restored']})")
        assert [(row["kind"], row["communityId"]) for row in both[1:]] == [("restored", None)]


def add_entities(database, tenant, names, links):
    """A name is that of a theme, a subject within it and a number, as in `012`."""

    def entity(name):
        noise, theme, subject = Random(name), int(name[0]), 4 + 3 * int(name[0]) + int(name[1])
        vector = [noise.gauss(2 * (axis == theme) + (axis == subject), 0.1) for axis in range(16)]
        return {"group_id": tenant, "name": name, "description": tenant + name, "embedding": vector}

    rows = [*map(entity, names)]
    database.run("UNWIND $rows AS row CREATE (entity:Entity) SET entity = row", rows=rows)
    link(database, "RELATED", [[tenant + one, tenant + other] for one, other in links])


def link(database, kind, pairs):
    database.run(
        "UNWIND $pairs AS pair MATCH (a:Entity {description: pair[0]}), "
        f"(b:Entity {{description: pair[1]}}) CREATE (a)-[:{kind}]->(b)",
        pairs=pairs,
    )


def test_graph_rag_redoes_only_what_changed(plugin_server, database):
    tables, clear, fetch, store = recipe("GraphRAG")
    names = [f"{theme}{subject}{n}" for theme in range(4) for subject in range(3) for n in range(8)]
    links = [[a, b] for a, b in combinations(names, 2) if a[:2] == b[:2] or a[::2] == b[::2]]
    for tenant in "AB":
        add_entities(database, tenant, names, links)
    link(database, "RELATED", [[f"A{name}", f"B{name}"] for name in names])
    since = {0: None, 1: None}

    def summaries(level):
        query = "MATCH (s:Summary {level: $level}) RETURN s.text AS text, s.group_id AS tenant"
        rows = database.run(query, level=level)
        assert all({word[0] for word in row["text"].split()} == {row["tenant"]} for row in rows)
        return {frozenset(row["text"].split()) for row in rows}

    def summarise(service):
        """Returns, for each level, how many summaries it wrote."""
        service.wait()
        written = []
        for level, name in enumerate(["topic", "topic_1"]):
            [answer] = database.run(clear, level=level, since=since[level])
            since[level] = answer["since"]
            work = database.run(fetch, level=level)
            for row in work:
                database.run(store, level=level, text=" ".join(row.pop("descriptions")), **row)
            written.append(len(work))
            assert summaries(level) == groups_of(stored_labels(database, "description", name))
        return written

    with plugin_server.service(**tables) as service:
        assert summarise(service) == [8, 24]
        assert summarise(service) == [0, 0]
        add_entities(database, "A", ["008"], [["008", name] for name in names[:8]])
        assert summarise(service) == [1, 1]

        link(database, "SAME_AS", [["A008", "A100"]])
        assert summarise(service) == [2, 2]
        for level in range(2):
            assert any({"A008", "A100"} <= summary for summary in summaries(level))
        database.run("MATCH (e:Entity) WHERE e.description STARTS WITH 'B3' DETACH DELETE e")
        assert summarise(service) == [0, 0]
