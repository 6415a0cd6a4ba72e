"""What a reader sees and does, on a graph that stays as it is."""

import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.stoc.dashboard.browser import WINDOW, new_tab
from tests.stoc.dashboard.towns import MARKUP, ODD_KEY, ODD_NAME, TOWNS

CUT_OFF = """elements => elements
    .filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.textContent)"""


@pytest.fixture(scope="module")
def shared_tab(browser, towns):
    with new_tab(browser) as opened:
        yield opened


@pytest.fixture
def tab(shared_tab, towns):
    """Loading the page takes longer than most of these tests, so they share it."""
    shared_tab.page.set_viewport_size(WINDOW)
    shared_tab.open(towns, "level=9")
    expect(shared_tab.heading).to_have_text("Nothing is at this address")
    yield shared_tab
    assert shared_tab.faults == []


def test_labelings_levels_and_the_sorted_table(tab, towns):
    page = tab.open(towns)
    expect(tab.column(3)).to_have_text(["16", "5"])
    expect(tab.vital("Nodes")).to_contain_text("21")
    expect(tab.state).to_have_text("Live")

    page.get_by_label("Level").select_option("1")
    expect(tab.column(2)).to_have_text(["Oslo", "Bergen", MARKUP])
    discs = tab.card("Map").get_by_role("link")
    widths = [disc.bounding_box()["width"] for disc in discs.all()]
    assert [round(9 * (width / widths[0]) ** 2) for width in widths] == [9, 7, 5]
    expect(tab.card("Map").locator("line")).to_have_count(1)

    for column, sizes in (("Name", "579"), ("Name", "975"), ("Cohesion", "597")):
        page.get_by_role("button", name=column).click()
        expect(tab.column(3)).to_have_text(list(sizes))
    expect(page.get_by_role("button", name="Cohesion")).to_be_focused()

    page.get_by_label("Labeling").select_option("parts")
    expect(tab.column(3)).to_have_text(["16"])
    expect(page.get_by_label("Level")).to_be_hidden()
    page.go_back()
    expect(tab.column(3)).to_have_text(["5", "9", "7"])


def test_from_the_map_down_to_a_member(tab, towns):
    page = tab.open(towns)
    tab.card("Map").get_by_role("link", name="16 members").click()
    expect(tab.column(2, "Its parts at level 1")).to_have_text(["Oslo", "Bergen"])
    tab.card("Map of its parts").get_by_role("link", name="Bergen").click()
    expect(tab.heading).to_have_text("Bergen")
    expect(tab.card("Members").get_by_role("link")).to_have_count(7)
    expect(tab.card("Members").locator("line")).to_have_count(21)
    expect(tab.card("What sets it apart")).to_contain_text("<b>town</b> Bergen100% vs 33%")
    expect(tab.card("Neighbours").get_by_role("link")).to_have_text(["Oslo #0"])
    listed = ["007", "7", "9007199254740993", "Nadal b0", "b1", "b2", "b3"]
    expect(tab.card("All members").get_by_role("link")).to_have_text(listed)

    tab.card("Members").get_by_role("link", name="Nadal").click()
    expect(tab.card("Why it is there")).to_contain_text("6 of 7 links lead inside")
    expect(tab.card("Why it is there").get_by_role("link")).to_have_text(["Oslo #0"])
    steps = ["All communities", re.compile("Oslo.* #0"), "Bergen #1"]
    expect(tab.trail.get_by_role("link")).to_have_text(steps)
    expect(tab.trail.get_by_role("link").first).to_have_attribute("href", "#/")
    page.go_back()
    for key in ("007", "9007199254740993"):
        tab.card("All members").get_by_role("link", name=key, exact=True).click()
        expect(tab.card("Properties")).to_contain_text("Bergen")
        expect(tab.heading).to_have_text(key)
        page.go_back()


def test_markup_stays_text_and_odd_keys_survive_the_address(tab, towns):
    page = tab.open(towns, "level=1")
    tab.card("Map").get_by_role("link", name=MARKUP).hover()
    expect(page.locator("#tooltip")).to_contain_text(MARKUP)
    tab.card("Communities").get_by_role("link", name=MARKUP).click()
    expect(tab.card("All members")).to_contain_text(ODD_KEY)
    assert page.title() == f"{MARKUP} · stoc"
    expect(tab.trail.get_by_role("link").first).to_have_attribute("href", "#/?level=1")

    page.get_by_role("combobox", name="Find a node").fill("<img")
    page.get_by_role("option", name=ODD_NAME).click()
    page.reload()
    expect(tab.heading).to_have_text(f"{ODD_NAME} {ODD_KEY}")
    expect(tab.card("Properties").locator("dt, dd")).to_have_text(
        ["<b>town</b>", MARKUP, "name", ODD_NAME]
    )
    tab.settle()
    expect(page.locator("main :is(img, script, b)")).to_have_count(0)


def test_the_circle_follows_the_slider(tab, towns):
    page = tab.open(towns, "node=o3")
    circle = tab.card("Its circle")

    def expect_circle(**tau):
        keys = [each["node"] for each in towns.get("around", node="o3", **tau)["nodes"][1:]]
        expect(circle.get_by_role("link")).to_have_text([re.compile(f"{key}$") for key in keys])
        expect(circle.locator("svg a")).to_have_count(len(keys) + 1)
        return len(keys)

    expect_circle()
    page.get_by_role("slider", name="tau").press("End")
    assert expect_circle(tau=1) == 15
    expect(page).to_have_url(re.compile("tau=1$"))
    page.get_by_role("slider", name="tau").press("Home")
    assert expect_circle(tau=0) < 15
    page.get_by_role("button", name="As tuned").click()
    expect(page).to_have_url(re.compile("node=o3$"))
    expect_circle()

    expect(circle).to_contain_text("only nodes that are reached through near ones")

    for route, title in {"similar": "Similar nodes", "near": "Near it"}.items():
        keys = [each["node"] for each in towns.get(route, node="o3", topK=10)["nodes"]]
        assert keys
        links = tab.card(title).get_by_role("link")
        expect(links).to_have_text([re.compile(f"{key}$") for key in keys])

    for text, shown in {"1.0": "1.00", ".3": "0.30"}.items():
        tab.open(towns, f"node=o3&tau={text}")
        expect(circle).to_contain_text(f"within {shown}")


def test_the_keyboard_is_enough(tab, towns):
    page = tab.open(towns, "level=1")
    tab.settle()
    tab.heading.focus()
    page.keyboard.press("Tab")
    discs = tab.card("Map").get_by_role("link")
    expect(discs.first).to_be_focused()
    reached = set()
    for key in ["ArrowLeft"] * 2 + ["ArrowRight"] * 2 + ["ArrowUp"] * 2 + ["ArrowDown"] * 2:
        page.keyboard.press(key)
        reached.add(name := page.locator("#tooltip strong").inner_text())
    assert reached == set(TOWNS)
    before = discs.first.bounding_box()["width"]
    page.keyboard.press("+")
    assert discs.first.bounding_box()["width"] > 1.4 * before
    page.keyboard.press("Enter")
    expect(tab.heading).to_have_text(name)
    expect(tab.heading).to_be_focused()

    page.keyboard.type("/ada")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(3)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(tab.heading).to_have_text("Ada Åberg o1")
    page.keyboard.type("/#1\n")
    expect(tab.heading).to_have_text("Bergen")
    page.keyboard.type("/nobody")
    expect(page.get_by_text("No node has that")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_text("No node has that")).to_be_hidden()


def test_a_narrow_window_and_both_themes(tab, towns):
    page = tab.page
    page.set_viewport_size({"width": 340, "height": 640})
    page.emulate_media(color_scheme="dark")
    for place in ("level=1", "community=1", urlencode({"node": ODD_KEY})):
        tab.open(towns, place)
        tab.settle()
        assert page.evaluate("document.documentElement.scrollWidth") == 340
        assert page.locator("main :is(a, .clipped):not(svg *)").evaluate_all(CUT_OFF) == []

    def brightness():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(re.search(r"\d+", colour)[0])

    assert brightness() < 64
    page.get_by_role("button", name="Light").click()
    page.reload()
    assert brightness() > 192


def test_addresses_that_lead_nowhere(tab, towns):
    for place, words in {
        "labeling=constructor": "no labeling 'constructor'",
        "level=2": "no such level",
        "level=length": "no such level",
        "community=../status": "id is a number",
        "community=99": "No community has ever had this id",
        "node=o3&tau=far": "tau as a number",
        "node=nobody": towns.http.get("/v1/community?node=nobody").json()["error"],
        "labeling=parts&node=m1": "too small for a label",
    }.items():
        expect(tab.open(towns, place).get_by_role("main")).to_contain_text(words)
