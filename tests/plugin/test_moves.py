"""`stoc.moves`, and the kinds of `stoc.history`."""

import pytest
from neo4j.exceptions import ClientError

from tests.plugin.rig import mostly_on_one_release, on_one_release

RINGS = {"ring": {"method": "components", "min_size": 2}}
MOVES = (
    "CALL stoc.moves($options) YIELD node, key, fromId, toId, version, cursor "
    "RETURN node.id AS id, key, fromId, toId, version, cursor"
)


def brief(rows):
    return {(row["id"], row["key"], row["fromId"], row["toId"]) for row in rows}


@mostly_on_one_release
def test_yields_who_has_moved_and_the_key_of_who_is_gone(plugin_server, database):
    database.run(
        "CREATE (:P {id: 1})-[:R]->(:P {id: 2})-[:R]->(:P {id: 3}), (:P {id: 4})-[:R]->(:P {id: 5})"
    )
    with plugin_server.direct_service(graph={"key": "id"}, labelings=RINGS):
        labels = database.run(MOVES, options={"since": 0})
        assert brief(labels) == {(n, str(n), None, int(n > 3)) for n in range(1, 6)}
        since = labels[0]["version"]
        assert database.run(MOVES, options={"since": since}) == []
        database.run(
            "MATCH (gone {id: 1}), (a {id: 3}), (b {id: 4}) DETACH DELETE gone CREATE (a)-[:R]->(b)"
        )
        database.run("CALL stoc.await()")
        rows = database.run(MOVES, options={"since": since})
        assert brief(rows) == {(None, "1", 0, None), (4, "4", 1, 0), (5, "5", 1, 0)}
        assert database.run(MOVES, options={}) == rows
        assert database.run(MOVES, options={"since": since, "limit": 2}) == rows[:2]
        assert database.run(MOVES, options={"since": rows[0]["cursor"]}) == rows[1:]
        for options, words in [({"since": 1}, "has expired"), ({"since": "x"}, "Give the cursor")]:
            with pytest.raises(ClientError, match=words):
                database.run(MOVES, options=options)
        history = "CALL stoc.history({kind: $kind}) YIELD kind RETURN kind"
        assert database.run(history, kind="merge") == [{"kind": "merge"}]
        assert database.run(history, kind=["birth", "split"]) == []


@pytest.mark.thorough
@pytest.mark.bulky
@on_one_release
def test_yields_more_than_a_page(plugin_server, database):
    database.run("UNWIND range(1, 10500) AS n CREATE (:P)-[:R]->(:P)")
    with plugin_server.direct_service(labelings=RINGS):
        count = "CALL stoc.moves($options) YIELD node RETURN count(DISTINCT node) AS n"
        assert database.run(count, options={"since": 0}) == [{"n": 21_000}]
        assert database.run(count, options={"since": 0, "limit": 10_001}) == [{"n": 10_001}]
