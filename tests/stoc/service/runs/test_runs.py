import pytest

from tests.stoc.service.harness import groups_of, running_service, stored_labels

TWO_KINDS = """
UNWIND ['Person', 'Firm'] AS kind UNWIND range(0, 4) AS number
CREATE (:$(kind) {id: kind + number, size: 1}) WITH count(*) AS _
MATCH (a), (b) WHERE labels(a) = labels(b) AND a.id < b.id CREATE (a)-[:KNOWS]->(b)
WITH count(*) AS _
MATCH (a {id: 'Person0'}), (b {id: 'Firm0'}) CREATE (a)-[:OWNS]->(b), (:Person {id: 'alone'})
"""
PEOPLE, FIRMS = (frozenset(f"{kind}{n}" for n in range(5)) for kind in ("Person", "Firm"))


@pytest.fixture
def service(neo4j, servers):
    neo4j.run(TWO_KINDS)
    with running_service(servers | {"graph": {"key": "id"}}) as running:
        yield running


def groups(run):
    return groups_of(dict(zip(run["nodes"], run["communityIds"], strict=True)))


def test_options_and_narrowing(service):
    assert groups(service.post("runs", {"minCommunitySize": 2})) == {PEOPLE, FIRMS}
    assert max(map(len, groups(service.post("runs", {"maxCommunitySize": 2})))) == 2
    widest = {"method": "stoc", "tau": 1}
    assert groups(service.post("runs", widest | {"minSize": 2})) == {PEOPLE | FIRMS}
    assert groups(service.post("runs", widest | {"nodeLabels": ["Firm"]})) == {FIRMS}
    apart = service.post("runs", widest | {"relationshipTypes": ["KNOWS"], "nodeLabels": ["*"]})
    assert groups(apart) == {PEOPLE, FIRMS, frozenset(["alone"])}

    stats = service.post("runs", {"output": "stats", "method": "stoc", "mode": "sc"})
    assert (stats["communityCount"], "nodes" in stats) == (2, False)
    assert service.post("runs", stats["configuration"])["configuration"] == stats["configuration"]


def test_a_written_property_never_becomes_an_attribute(service, neo4j, stream):
    order = {"output": "write", "writeProperty": "my group", "minCommunitySize": 2}
    assert service.post("runs", order)["nodePropertiesWritten"] == 10
    assert groups_of(stored_labels(neo4j, "id", "my group")) == {PEOPLE, FIRMS}
    assert service.post("runs", order)["nodePropertiesWritten"] == 0

    stream.send([{"op": "node", "id": "Firm1", "properties": {"size": 1, "my group": 0}}])
    assert list(service.post("retune")["labelings"]["community"]["attributes"]) == ["size"]


def test_bad_orders_name_their_cause(service):
    for order, cause in [
        ({"method": "labelPropagation"}, "unknown method"),
        ({"alphas": 1}, "Did you mean 'alpha_s'"),
        ({"nodeLabels": ["Persn"]}, "Did you mean 'Person'"),
        ({"output": "write"}, "writeProperty"),
        ({"output": "write", "writeProperty": "community"}, "keeps 'community' current"),
        ({"output": "write", "writeProperty": "size"}, "a key, an attribute"),
    ]:
        response = service.http.post("/v1/runs", json=order)
        assert (response.status_code, cause in response.json()["error"]) == (400, True), order


def test_nodes_by_element(service, neo4j):
    rows = neo4j.run("MATCH (n:Firm) RETURN elementId(n) AS text, id(n) AS number ORDER BY n.id")
    found = service.get("members", node=rows[2]["text"], by="element")
    assert found["members"] == sorted(FIRMS)
    assert (found["elements"], found["keyProperties"]) == ([row["number"] for row in rows], ["id"])
    assert "elements" not in service.get("members", node="Firm2")


def test_a_page_of_another_origin_cannot_start_one(service):
    def status_from(origin):
        return service.http.post("/v1/runs", json={}, headers={"Origin": origin}).status_code

    assert status_from("https://pages.example") == 403
    assert status_from(str(service.http.base_url).rstrip("/")) == 200


PAYMENTS = """
UNWIND ['a', 'b', 'c', 'd', 'e', 'f'] AS id CREATE (n:Person {id: id}) WITH collect(n) AS n
WITH n[0] AS a, n[1] AS b, n[2] AS c, n[3] AS d, n[4] AS e, n[5] AS f
CREATE (a)-[:PAID {sum: 9, weight: 0}]->(b), (b)-[:PAID {sum: 2}]->(c), (c)-[:PAID {sum: 9}]->(d),
       (d)-[:PAID]->(e), (e)-[:PAID {sum: 'much'}]->(f), (f)-[:OWNS]->(:Phone {id: 'p'})
SET a.old = 8, b.old = 5
"""


@pytest.fixture
def payments(neo4j, servers):
    """The service holds neither `sum` nor `old`, nor the edge whose `weight` is 0."""
    neo4j.run(PAYMENTS)
    graph = {"key": "id", "members": ["Person"], "attributes": {}}
    with running_service(servers | {"graph": graph}) as running:
        yield running


def named(run):
    return sorted("".join(sorted(group)) for group in groups(run))


def test_gds_methods_see_what_the_service_does_not_hold(payments):
    assert named(payments.post("runs", {"method": "wcc"})) == ["abcdefp"]
    order = {"method": "wcc", "relationshipWeightProperty": "sum", "threshold": 2}
    run = payments.post("runs", order | {"seedProperty": "old", "relationshipTypes": ["PAID"]})
    assert named(run) == ["ab", "cd", "e", "f", "p"]
    assert run["communityIds"][run["nodes"].index("a")] == 5
    assert run["warnings"] == [
        "Relationships without 'sum' connect nothing: 1.",
        "Relationships whose 'sum' is no finite number of at least 0 are left out: 1.",
    ]
    run = payments.post("runs", {"relationshipWeightProperty": "sum"})
    assert named(run) == ["ab", "cde", "f"]

    for wrong, cause in [
        ({"relationshipWeightProperty": "summ"}, "Did you mean 'sum'"),
        ({"relationshipWeightProperty": "old"}, "No relationship of this run has"),
        ({"seedProperty": "oldd"}, "Did you mean 'old'"),
    ]:
        assert cause in payments.http.post("/v1/runs", json=order | wrong).json()["error"]


@pytest.mark.thorough
def test_intermediate_communities_are_written_as_a_list(payments, neo4j):
    order = {"method": "louvain", "includeIntermediateCommunities": True}
    run = payments.post("runs", order)
    write = {"output": "write", "writeProperty": "levels"}
    assert payments.post("runs", {"method": "wcc"} | write)["nodePropertiesWritten"] == 7
    assert payments.post("runs", order | write)["nodePropertiesWritten"] == 7
    lists = dict(zip(run["nodes"], run["intermediateCommunityIds"], strict=True))
    assert stored_labels(neo4j, "id", "levels") == lists

    neo4j.run("MATCH (n:Phone) SET n.levels = 'mine'")
    assert "'mine'" in payments.http.post("/v1/runs", json=order | write).json()["error"]
    payments.post("runs", order | write | {"overwrite": True, "minCommunitySize": 8})
    assert stored_labels(neo4j, "id", "levels") == {}
