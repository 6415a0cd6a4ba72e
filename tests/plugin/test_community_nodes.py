"""Community nodes beside a capture of everything, and the queries of their page."""

import re
import tomllib

import pytest

from tests import ROOT
from tests.plugin.rig import position
from tests.stoc.sinks.community_nodes.helpers import add_cliques, assert_current, link, node_of

PAGE = (ROOT / "docs/community-nodes.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.thorough
def test_only_stale_summaries_are_written_again(plugin_server, database):
    members, fetch, store, remove = blocks("cypher")
    themes = {name: {"description": f"About {name}"} for name in "abc"}
    add_cliques(database, "__Entity__", **themes)

    def summarise():
        database.run("CALL stoc.await()")
        work = database.run(fetch)
        for row in work:
            database.run(store, summary=" ".join(row.pop("descriptions")), **row)
        return sorted(row["id"] for row in work)

    with plugin_server.direct_service(**tomllib.loads(blocks("toml")[0])) as service:
        assert len(summarise()) == len(database.run(members)) == 6
        assert summarise() == []
        [row] = database.run("CALL stoc.communities({content: true, limit: 1})")
        database.run("MATCH (n {id: 'a1'}) SET n.description = 'Edited'")
        start = position(database)["next"]
        database.run("CALL stoc.await()")
        assert position(database)["next"] == start
        assert len(summarise()) == 2
        assert "Edited" in node_of(database, "a0")["summary"]
        news = "CALL stoc.communities({since: $since, content: true, level: 1})"
        [row] = database.run(news, since=row["currentVersion"])
        assert row["contentVersion"] == node_of(database, "a0")["contentVersion"] > row["version"]

        link(database, "b1", "b0")
        database.run("MATCH (n:__Entity__) WHERE n.id STARTS WITH 'c' DETACH DELETE n")
        assert len(summarise()) == 2
        assert_current(service, database)
        assert service.post("verify", grace=0)["differenceCount"] == 0
    database.run(remove, labeling="community")
    assert database.run("MATCH (c:__Community__) RETURN c") == []
