import socket
import subprocess
import sys

import pytest
from neo4j.exceptions import Neo4jError
from pydantic import SecretStr

from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_cypher import database as database_module
from stoc_cypher.database import Database
from stoc_cypher.settings import Neo4jSettings


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_unreachable_server_is_named(scheme):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        uri = f"{scheme}://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(UnreachableError, match=f"Cannot reach Neo4j at {uri}: .*neo4j.uri"):
            Database(Neo4jSettings(uri=uri))


def test_server_that_never_answers_is_given_up_on(monkeypatch):
    monkeypatch.setattr(database_module, "CONNECT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        uri = f"bolt://127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(UnreachableError, match="Cannot reach Neo4j"):
            Database(Neo4jSettings(uri=uri))


def test_wrong_password_is_named_but_not_shown(neo4j):
    settings = neo4j.settings.model_copy(update={"password": SecretStr("not-the-one")})
    with pytest.raises(ServerError, match="refused the password of user 'neo4j'") as raised:
        Database(settings)
    assert not isinstance(raised.value, UnreachableError)
    assert "not-the-one" not in str(raised.value)


def test_unknown_database_is_named(neo4j):
    with pytest.raises(ServerError, match=r"no database 'moveis'\. Check neo4j\.database"):
        Database(neo4j.settings.model_copy(update={"database": "moveis"}))


@pytest.mark.parametrize(
    "form", ["ftp://{}", "{}", "bolt://me:hunter2@{}", "me:hunter2@{}", "bolt://{}x"]
)
def test_malformed_address_is_bad_input(neo4j, form):
    uri = form.format(neo4j.settings.uri.removeprefix("bolt://"))
    with pytest.raises(InputError, match=r"Write neo4j\.uri like") as raised:
        Database(Neo4jSettings(uri=uri))
    assert "hunter2" not in str(raised.value)


def test_refused_statement_gives_the_reason_in_one_line(database):
    with pytest.raises(ServerError, match="refused a request on database 'neo4j': / by zero"):
        database.rows("RETURN 1 / $zero", zero=0)


def test_transactions_are_tagged(database):
    own = "SHOW TRANSACTIONS YIELD metaData, currentQuery WHERE currentQuery STARTS WITH 'SHOW'"
    assert database.column(own) == [{"app": "stoc"}]


def test_lasting_conflict_is_retried_and_then_reported(database, monkeypatch):
    monkeypatch.setattr(database_module, "RETRY_SECONDS", 0.05)
    database.rows("CREATE (:A {id: 1})")
    database.statements.clear()
    with pytest.raises(UnreachableError, match="too busy") as raised:
        database.rows("MATCH (n:A) DELETE n RETURN n.id")
    assert isinstance(raised.value.__cause__, Neo4jError)
    assert database.column("MATCH (n:A) RETURN n.id") == [1]


def test_settings_are_light_to_import():
    heavy = "{'neo4j', 'numba', 'pyarrow'}"
    program = f"import sys, stoc_cypher.settings; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
