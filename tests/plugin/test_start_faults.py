"""Neo4j starts whatever is wrong with the plugin, and the cause can be read."""

import pytest
from neo4j.exceptions import ClientError

from tests.plugin.rig import position, running_plugin, unused_address
from tests.servers import NEO4J_VERSION


def plugin_in(home, **settings):
    return running_plugin(home, NEO4J_VERSION, [unused_address()], "unused", settings=settings)


def test_an_unsupported_release_starts_without_capture(tmp_path, monkeypatch):
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-Dinternal.neo4j.custom.version=5.20.0")
    with plugin_in(tmp_path) as server, server.client() as client:
        client.run("CREATE ()")
        now = position(client)
        assert (now["capturing"], now["stream"], now["next"]) == (False, None, 0)
        assert "Neo4j 5.20.0 is not supported" in now["problem"]
        assert now["problem"] in server.log()


def test_procedures_refuse_another_database(tmp_path):
    with plugin_in(tmp_path, database="movies") as server, server.client() as client:
        for procedure in ("capture.position", "status", "await", "communities", "cluster.stats"):
            with pytest.raises(ClientError, match="serves the database 'movies', and this is"):
                client.run(f"CALL stoc.{procedure}()")
