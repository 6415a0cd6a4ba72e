"""The page follows its service: through a start, changes, troubles and a stop."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from playwright.sync_api import expect

from stoc.service.service import Service
from stoc_cypher.database import Database
from stoc_cypher.leases import PropertyLease
from tests.stoc.dashboard.towns import BRIDGE, MARKUP, ODD_NAME, towns_config, write_files
from tests.stoc.service.harness import listening, neo4j_table, parse_config, running_service
from tests.stoc.service.planted import PLANTED_LABELING, load_planted

LINK = dict(zip(("source", "target"), BRIDGE, strict=True))
PEAK = re.compile(r",2(L|$)")
"""A point at the top of a sparkline. An idle service's lies flat at the bottom."""


def test_changes_show_as_they_arrive_unless_paused(tab, tmp_path):
    with running_service(towns_config(tmp_path)) as service:
        page = tab.open(service)
        expect(tab.card("Splits and merges")).to_contain_text("None so far")
        kept = tab.card("Communities").get_by_role("link").last
        kept.focus()
        service.post("changes", {"op": "delete-edge"} | LINK)
        expect(tab.vital("Changes a second").locator(".line")).to_have_attribute("d", PEAK)
        expect(tab.column(3)).to_have_text(["9", "7", "5"])
        expect(kept).to_be_focused()
        expect(tab.card("Splits and merges")).to_contain_text("Bergen #27 members split from Oslo")
        expect(tab.vital("Changes a second")).to_contain_text("1 applied")

        tab.card("Splits and merges").get_by_role("link", name="Bergen").click()
        tab.settle()
        expect(tab.heading).to_have_text("Bergen")
        page.get_by_role("button", name="Pause").click()
        page.wait_for_event("response", lambda response: "/v1/status" in response.url)
        tab.requests.clear()
        service.post("changes", {"op": "edge"} | LINK)
        expect(tab.vital("Changes a second")).to_contain_text("2 applied")
        assert all("/v1/status" in address for address in tab.requests)
        page.get_by_role("button", name="Resume").click()
        expect(tab.heading).to_have_text("No community 2")
        expect(tab.card("History")).to_contain_text("7 members merged into")
        expect(tab.card("Members")).to_be_hidden()


def test_given_names_and_crossings_show(tab, tmp_path):
    nodes = [
        ["id", ":LABEL"],
        *([key, "Account"] for key in "abcd"),
        [MARKUP, "Phone"],
        ["tv", "Tv"],
    ]
    files = write_files(tmp_path, nodes, [("a", "tv"), ("b", "tv"), ("a", MARKUP), ("c", MARKUP)])
    labelings = {"ring": {"method": "components", "max_degree": 2, "min_size": 2}}
    tables = {"files": files, "graph": {"members": ["Account"]}, "labelings": labelings}
    with running_service(tables) as service:
        page = tab.open(service)
        expect(tab.column(3)).to_have_text(["3"])
        service.http.put("/v1/communities/0/name", json={"name": ODD_NAME})
        expect(tab.column(2)).to_have_text([ODD_NAME])
        service.post("changes", {"op": "edge", "source": "d", "target": MARKUP})
        story = f"{MARKUP}outgrew max_degree, and no longer links {ODD_NAME}"
        expect(tab.card("Splits and merges")).to_contain_text(story)

        page.locator("#search").fill("alert(2)")
        page.get_by_role("option", name=ODD_NAME).click()
        expect(tab.heading).to_have_text(ODD_NAME)
        expect(tab.card("Ignored carriers")).to_contain_text(f"{MARKUP}3 links")
        expect(tab.card("History")).to_contain_text(story)
        tab.open(service, "node=d")
        expect(tab.card("Why it is there")).to_contain_text(f"above max_degree{MARKUP}3 links")


def test_from_the_token_through_loading_to_a_stop(tab, tmp_path):
    service = Service(parse_config(towns_config(tmp_path) | {"http": {"token": "s3cret"}}))
    with listening(service) as running:
        page = tab.open(running)
        expect(page.get_by_label("Token")).to_be_focused()
        page.keyboard.type("wrong\n")
        expect(page.get_by_text("That token is wrong")).to_be_visible()
        page.keyboard.type("s3cret\n")
        expect(tab.heading).to_have_text("Loading the graph")
        service.load()
        expect(tab.column(3)).to_have_text(["16", "5"])
        assert not any("s3cret" in address for address in tab.requests)

        service.stop()
        expect(page.get_by_role("alert").first).to_contain_text("The service is stopping")
    expect(tab.state).to_have_text("Offline")
    expect(tab.column(3)).to_have_text(["16", "5"])

    restarted = {"http": {"token": "s3cret", "port": running.http.base_url.port}}
    with running_service(towns_config(tmp_path) | restarted) as running:
        running.post("changes", {"op": "delete-node", "id": "m1"})
        expect(tab.column(3)).to_have_text(["16", "4"])
        page.get_by_role("button", name="Sign out").click()
        expect(tab.state).to_have_text("Locked")


@pytest.mark.thorough
def test_an_empty_graph_fills_beyond_the_map(tab, tmp_path):
    tables = {"labelings": {"ring": {"method": "components"}}}
    with running_service(tables | {"files": write_files(tmp_path, [["id"]], [])}) as service:
        page = tab.open(service)
        expect(tab.card("Map")).to_contain_text("no community yet")
        keys = [f"n{number:03}" for number in range(200)]
        star = [{"op": "edge", "source": keys[0], "target": key} for key in keys[1:70]]
        service.post("changes", [*({"op": "node", "id": key} for key in keys), *star])
        expect(tab.card("Communities")).to_contain_text("The 100 largest of 131")
        page.get_by_role("button", name="Show more").click()
        expect(tab.column(3)).to_have_count(131)
        expect(tab.card("Map").locator("svg a")).to_have_count(100)

        tab.column(2).first.locator("a").click()
        page.get_by_role("button", name="Next").click()
        expect(tab.card("All members").get_by_role("link")).to_have_text(keys[60:70])


def test_a_request_that_fails_is_named_and_tried_again(tab, towns):
    tab.page.route("**/v1/map?*", lambda route: route.fulfill(status=502, body="<h1>"), times=1)
    tab.open(towns)
    expect(tab.card("Map").get_by_role("alert")).to_contain_text("status 502")
    expect(tab.column(3)).to_have_text(["16", "5"])
    expect(tab.card("Map").get_by_role("alert")).to_have_count(0)


@pytest.mark.thorough
def test_a_service_stands_by_and_takes_over(tab, neo4j, neo4j_server):
    load_planted(neo4j, 2)
    tables = {"neo4j": neo4j_table(neo4j_server), "labelings": {"community": PLANTED_LABELING}}
    config = parse_config(tables | {"graph": {"key": "id"}})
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
        loading.result()
        expect(tab.column(3)).to_have_text(["8", "8"])
        expect(tab.vital("To write")).to_contain_text("16 values written")
