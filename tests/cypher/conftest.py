import pytest

from stoc_cypher.database import Database


class WatchedDatabase(Database):
    """A real connection that keeps its statements, and lets a test act between them."""

    def __init__(self, settings):
        self.statements = []
        self.before_statement = lambda statement: None
        super().__init__(settings)

    def run(self, statement, parameters, read, **options):
        self.before_statement(statement)
        self.statements.append((statement, parameters))
        return super().run(statement, parameters, read, **options)


@pytest.fixture
def database(neo4j):
    with WatchedDatabase(neo4j.settings) as connection:
        yield connection
