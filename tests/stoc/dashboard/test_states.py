"""The page follows its service: through a start, changes, troubles and a stop."""

import re

from playwright.sync_api import expect

from stoc.service.service import Service
from tests.stoc.dashboard.towns import BRIDGE, MARKUP, ODD_NAME, TOWNS, towns_config, write_files
from tests.stoc.service.harness import listening, parse_config, running_service

LINK = dict(zip(("source", "target"), BRIDGE, strict=True))
PEAK = re.compile(r",2(L|$)")
"""A point at the top of a sparkline. An idle service's lies flat at the bottom."""


def test_changes_show_as_they_arrive_unless_paused(tab, tmp_path):
    with running_service(towns_config(tmp_path)) as service:
        page = tab.open(service)
        expect(tab.card("History")).to_contain_text("None so far")
        kept = tab.card("Communities").get_by_role("link").last
        kept.focus()
        service.post("changes", {"op": "delete-edge"} | LINK)
        expect(tab.vital("Changes a second").locator(".line")).to_have_attribute("d", PEAK)
        expect(tab.column(3)).to_have_text(["9", "7", "5"])
        expect(kept).to_be_focused()
        expect(tab.card("History")).to_contain_text("Bergen #27 members split from Oslo")
        expect(tab.vital("Changes a second")).to_contain_text("1 applied")

        tab.card("History").get_by_role("link", name="Bergen").click()
        tab.settle()
        expect(tab.heading).to_have_text("Bergen")
        page.get_by_role("button", name="Pause").click()
        tab.requests.clear()
        service.post("changes", [{"op": "edge"} | LINK, {"op": "node", "id": "new"}])
        tab.await_polls(2)
        expect(tab.vital("Changes a second")).to_contain_text("1 applied")
        page.go_back()
        expect(tab.column(3)).to_have_text(["9", "7", "5"])
        expect(tab.vital("Nodes")).to_contain_text("21")
        expect(tab.state).to_have_text("Paused")
        page.go_forward()
        expect(tab.heading).to_have_text("Bergen")
        assert all("/v1/status" in address for address in tab.requests)

        page.get_by_role("button", name="Resume").click()
        expect(tab.vital("Nodes")).to_contain_text("22")
        expect(tab.news).to_contain_text(re.compile("It merged into .*#0 at .* had 7 members"))
        expect(tab.heading).to_have_text("Bergen #2")
        expect(tab.card("History")).to_contain_text("Bergen #27 members merged into")
        expect(tab.card("Members")).to_be_hidden()
        tab.news.get_by_role("link").click()
        expect(page.get_by_text("16 members", exact=True)).to_be_visible()

        tab.open(service, "node=o1")
        expect(tab.heading).to_have_text("Ada Åberg o1")
        pairs = [("o0", "o1"), *(("o1", key) for key in TOWNS["Oslo"][2:])]
        cut = [{"op": "delete-edge", "source": one, "target": other} for one, other in pairs]
        service.post("changes", [*cut, {"op": "edge", "source": "o1", "target": "m1"}])
        expect(tab.news).to_contain_text(re.compile("It moved from .*#0 to <img.* #1 at"))
        service.post("changes", [{"op": "delete-node", "id": key} for key in ("o1", "new")])
        expect(tab.news).to_contain_text("It was deleted")
        page.reload()
        expect(tab.news).to_contain_text(re.compile("It was deleted.* It left <img.* #1 at"))
        expect(tab.heading).to_have_text("Ada Åberg o1")

        tab.open(service)
        page.get_by_label("Kinds of events").select_option("Births and deaths")
        expect(tab.card("History").locator(".badge")).to_have_text(["death", "birth"])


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
        expect(tab.card("History")).to_contain_text(story)

        page.locator("#search").fill("alert(2)")
        page.get_by_role("option", name=ODD_NAME).click()
        expect(tab.heading).to_have_text(ODD_NAME)
        expect(tab.card("Ignored carriers")).to_contain_text(f"{MARKUP}3 links")
        expect(tab.card("History")).to_contain_text(story)
        tab.open(service, "node=b")
        expect(tab.card("Why it is there")).to_contain_text("its 1 link, followed through carriers")
        tab.open(service, "node=d")
        tab.card("Ignored carriers").get_by_role("link", name=MARKUP).click()
        expect(tab.heading).to_have_text(MARKUP)
        expect(tab.card("Its members").get_by_role("link")).to_have_text(list("acd"))
        holdings = tab.card("Its members' communities")
        expect(holdings).to_contain_text(f"it links nobody{ODD_NAME} #01 member")


def test_from_the_token_through_loading_to_a_stop(tab, tmp_path):
    service = Service(parse_config(towns_config(tmp_path) | {"http": {"token": "s3cret"}}))
    with listening(service) as running:
        page = tab.open(running)
        expect(page.get_by_label("Token")).to_be_focused()
        page.keyboard.type("wrong\n")
        expect(page.get_by_text("That token is wrong")).to_be_visible()
        page.keyboard.type("worse\n")
        expect(page.get_by_text("That token is wrong too")).to_be_visible()
        page.keyboard.type("s3cret\n")
        expect(tab.heading).to_have_text("Loading the graph")
        service.load()
        expect(tab.column(3)).to_have_text(["16", "5"])
        assert not any("s3cret" in address for address in tab.requests)

        service.stop()
        expect(page.get_by_role("alert").first).to_contain_text("The service is stopping")
        expect(tab.state).to_have_text("Held up")
    expect(tab.state).to_have_text("Offline")
    expect(tab.column(3)).to_have_text(["16", "5"])

    restarted = {"http": {"token": "s3cret", "port": running.http.base_url.port}}
    with running_service(towns_config(tmp_path) | restarted) as running:
        running.post("changes", {"op": "delete-node", "id": "m1"})
        expect(tab.column(3)).to_have_text(["16", "4"])
        page.get_by_role("button", name="Sign out").click()
        expect(tab.state).to_have_text("Locked")


def test_a_request_that_fails_is_named_and_tried_again(tab, towns):
    tab.page.route("**/v1/map?*", lambda route: route.fulfill(status=502, body="<h1>"), times=1)
    tab.open(towns)
    expect(tab.card("Map").get_by_role("alert")).to_contain_text("status 502")
    expect(tab.column(3)).to_have_text(["16", "5"])
    expect(tab.card("Map").get_by_role("alert")).to_have_count(0)


def test_a_service_that_falls_silent_is_not_live(tab, towns):
    page, unanswered = tab.open(towns), []
    expect(tab.state).to_have_text("Live")
    page.route("**/v1/status?*", lambda route: unanswered.append(route), times=1)
    expect(tab.state).to_have_text("No answer")  # the request gives up later, with "Offline"
    expect(page.get_by_role("alert").first).to_contain_text("the last that was seen")
    unanswered[0].continue_()
    expect(tab.state).to_have_text("Live")
