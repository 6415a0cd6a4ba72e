"""A shop in Neo4j with conditions and windows, for any feed to follow."""

from datetime import UTC, datetime, timedelta

from tests.stoc.service.harness import groups_of

START = datetime(2026, 1, 10, tzinfo=UTC)
RINGS = {"community": {"method": "components"}}
GRAPH = {
    "node_labels": ["Customer", "Product"],
    "members": ["Customer"],
    "key": "id",
    "attributes": {"seen": {"via": "VIEWED"}},
    "weight": {"ORDERED": "amount"},
    "where": {
        "Customer": {"active": True},
        "ORDERED": {"time": {"last": "P10D"}},
        "VIEWED": {"time": {"last": "P2D"}},
    },
}


def load_shop(neo4j, clock):
    clock.now = START
    neo4j.run(
        "CREATE (tea:Product {id: 'tea'}), (a:Customer {id: 'a', active: true}), "
        "(b:Customer {id: 'b', active: true}), (c:Customer {id: 'c', active: false}), "
        "(d:Customer {id: 'd', active: true}), "
        "(a)-[:ORDERED {time: date('2026-01-02'), amount: 5}]->(tea), "
        "(b)-[:ORDERED {time: datetime('2026-01-08T10:00[Europe/Oslo]')}]->(tea), "
        "(c)-[:ORDERED {time: localdatetime('2026-01-09T10:00'), amount: 2}]->(tea), "
        "(d)-[:ORDERED {time: datetime('2025-01-01').epochMillis}]->(tea), "
        "(d)-[:ORDERED]->(tea), (a)-[:VIEWED {time: date('2026-01-09')}]->(tea)"
    )


def follow_a_shop(service, neo4j, clock):
    def shown():
        """The groups in Neo4j, and the number of those who have seen a product."""
        service.assert_current(neo4j)
        assert service.post("verify", grace=0)["differences"] == []
        groups = sorted("".join(sorted(each)) for each in groups_of(service.stored_labels(neo4j)))
        return groups, service.engine.graph.properties.holders("seen")

    assert shown() == (["ab", "d"], 1)
    graph = service.engine.graph
    assert sorted(graph.links.arrays.weights[graph.links.rows()]) == [1, 2, 5]
    neo4j.run(
        "MATCH (b {id: 'b'}), (c {id: 'c'}), ({id: 'd'})-[r]->(tea) WHERE r.time IS NULL "
        "SET c.active = true, r.time = date('2026-01-12'), r.amount = 3 REMOVE b.active "
        "CREATE (b)-[:VIEWED {time: date('2026-01-12')}]->(tea)"
    )
    assert shown() == (["ac", "d"], 1)
    clock.now = START + timedelta(1)
    assert shown() == (["ac", "d"], 0)
    clock.now = START + timedelta(2)
    assert shown() == (["a", "cd"], 1)
