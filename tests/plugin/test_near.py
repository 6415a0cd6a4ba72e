"""`stoc.near` and `stoc.place`, called from Cypher. The queries of the manual run as they stand."""

import re
from pathlib import Path

import pytest
from neo4j.exceptions import ClientError

from tests.plugin.rig import on_one_release

MANUAL = (Path(__file__).parents[2] / "docs" / "near.md").read_text()
NEAR, PLACE, SCREEN = re.findall(r"```cypher\n(.*?)```", MANUAL, re.DOTALL)
TABLES = {
    "graph": {
        "members": ["Account"],
        "key": "id",
        "attributes": {"opened": "numeric", "at": "point"},
    },
    "labelings": {
        "segment": {"attribute_weight": 1},
        "ring": {"method": "components", "max_degree": 4, "min_size": 2},
    },
}


@on_one_release
def test_near_and_place(plugin_server, database):
    run = database.run
    run(
        "UNWIND range(0, 2) AS n CREATE (p:Phone {id: 'p' + n}) WITH n, p "
        "UNWIND range(0, n + 1) AS m CREATE (:Account {id: 'a' + n + m, fraud: n = 1 AND m = 0, "
        "opened: date({year: 2000 + 9 * n}), "
        "at: point({latitude: 20 * n, longitude: m})})-[:USES]->(p)"
    )
    with plugin_server.service(**TABLES) as service:
        served = service.get("near", node=["a10", "p1"], topK=20)["nodes"]
        found = run(NEAR, account="a10", phone="p1")
        assert [(row["id"], row["score"]) for row in found] == [
            (*each.values(),) for each in served
        ]
        assert {row["id"] for row in found[:2]} == {"a11", "a12"}
        one = "MATCH (a {id: 'a00'}) CALL stoc.near(%s, {topK: 1}) YIELD node RETURN node.id AS id"
        assert run(one % "a") == run(one % "[a, null, a]") == [{"id": "a01"}]
        assert run(one % "[]") == run(one % "null") == []
        with pytest.raises(ClientError, match="takes nodes"):
            run(one % "['a00']")

        segment = service.get("community", node="a10")["communityId"]
        [row] = run(PLACE, phone="p1", referrer="a11")
        assert (row["communityId"], row["nearest"][0], row["warnings"]) == (segment, "a11", [])
        assert run(SCREEN, phones=["p0", "p1", "unseen"]) == [
            {"fraudulent": ["a10"], "merges": 2, "ignored": []}
        ]
        assert run(SCREEN, phones=["p2"]) == [{"fraudulent": [], "merges": 0, "ignored": ["p2"]}]

        [row] = run(
            "CALL stoc.place({properties: {opened: date('2009-01-01'), tags: ['x', 1], no: null, "
            "at: point({latitude: 20, longitude: 1})}, links: ['unseen']})"
        )
        assert (row["communityId"], row["ring"]["size"]) == (segment, 1)
        assert row["ignoredLinks"] == [
            {"node": "unseen", "reason": "the graph has no such node yet"}
        ]
        assert "no property 'tags'" in row["warnings"][0]
        assert row["feedAgeSeconds"] is not None
        with pytest.raises(ClientError, match="no option 'link'"):
            run("CALL stoc.place({link: []})")
        assert service.status()["nodeCount"] == 12
