"""The page, while changes come through a real Neo4j."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from threading import Event

import pytest
from playwright.sync_api import expect

from stoc.service.service import Service
from stoc_cypher.database import Database
from stoc_cypher.leases import PropertyLease
from tests.plugin.rig import TOKEN, on_one_release
from tests.plugin.writers import CLIQUE
from tests.stoc.dashboard.browser import new_tab, running_browser
from tests.stoc.service.harness import listening, parse_config

pytestmark = on_one_release
TABLES = {
    "graph": {"node_labels": ["Person"], "key": "id"},
    "labelings": {"community": {"method": "components"}},
}


@pytest.fixture(scope="module")
def browser():
    with running_browser() as running:
        yield running


@pytest.fixture
def tab(browser):
    with new_tab(browser) as opened:
        opened.page.add_init_script(f"sessionStorage.setItem('stoc.token', '{TOKEN}')")
        yield opened


@contextmanager
def stuck_in_its_next_batch(engine):
    """At a point where it holds no lock, so that the status is answered."""
    released, reserve = Event(), engine.reserve_ids
    engine.reserve_ids = lambda ids: (released.wait(), reserve(ids))
    try:
        yield
    finally:
        released.set()


@pytest.fixture(autouse=True)
def _two_groups(database):
    for name in "ab":
        database.run(CLIQUE, name=name)


def test_a_move_and_a_delete_are_told(tab, plugin_server, database):
    with plugin_server.direct_service(**TABLES) as service:
        old, new = (service.get("community", node=key)["communityId"] for key in ("a1", "b1"))
        tab.open(service, "node=a1")
        expect(tab.trail).to_contain_text(f"#{old}")
        database.run(
            "MATCH (a:Person {id: 'a1'})-[r]-() DELETE r "
            "WITH DISTINCT a MATCH (b:Person {id: 'b1'}) CREATE (a)-[:KNOWS]->(b)"
        )
        expect(tab.news).to_contain_text(re.compile(f"It moved from .*#{old} to .*#{new} at"))
        database.run("MATCH (a:Person {id: 'a1'}) DETACH DELETE a")
        expect(tab.news).to_contain_text(re.compile(f"It was deleted.* It left .*#{new} at"))
        expect(tab.card("Moves").locator(".badge")).to_contain_text(["left", "moved"])
        tab.news.get_by_role("link").click()
        expect(tab.card("All members").get_by_role("link")).to_have_count(5)


@pytest.mark.thorough
def test_lagging_and_held_up(tab, plugin_server, database, monkeypatch):
    with plugin_server.direct_service(**TABLES) as service:
        page = tab.open(service)
        expect(tab.state).to_have_text("Live")
        with stuck_in_its_next_batch(service.engine):
            database.run(CLIQUE, name="c")
            expect(tab.state).to_have_text("Lagging")
            expect(tab.vital("Lag").locator("strong")).not_to_have_text("0")
            monkeypatch.setattr("stoc.operation.health.STALL_SECONDS", 2)
            expect(tab.state).to_have_text("Held up")
            expect(page.get_by_role("alert").first).to_contain_text("No change could be applied")
            monkeypatch.undo()
        expect(tab.column(3)).to_have_text(["5", "5", "5"])
        expect(tab.state).to_have_text("Live")
        expect(tab.vital("Lag").locator("strong")).to_have_text("0")


@pytest.mark.thorough
def test_a_service_stands_by_and_takes_over(tab, plugin_server):
    config = parse_config(plugin_server.direct_tables | TABLES)
    service = Service(config)
    with (
        closing(Database(config.neo4j)) as database,
        ThreadPoolExecutor(1) as thread,
        listening(service) as standby,
    ):
        with PropertyLease(database, config.graph, config.outputs, "a service") as rival:
            rival.confirm()
            loading = thread.submit(service.load)
            tab.open(standby)
            expect(tab.heading).to_have_text("Standing by")
            expect(tab.state).to_have_text("Standing by")
        loading.result()
        expect(tab.column(3)).to_have_text(["5", "5"])
        expect(tab.vital("To write")).to_contain_text("10 values written")
