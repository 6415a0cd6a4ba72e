"""A graph with more of everything than the page shows at first."""

import random

import pytest
from playwright.sync_api import expect

from tests.stoc.dashboard.towns import write_files
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import NESTED

ACCOUNTS = [f"n{number:03}" for number in range(200)]
PHONES = [f"phone {number:02}" for number in range(25)]
RING = ACCOUNTS[:70]

LINES_UNDER_DISCS = """svg => {
    const discs = [...svg.querySelectorAll("a rect")].map(each => each.getBBox())
        .map(({x, y, width}) => ({x: x + width / 2, y: y + width / 2, r: width / 2}));
    const isIn = (disc, {x, y}) => Math.hypot(disc.x - x, disc.y - y) < disc.r;
    return [...svg.querySelectorAll(".lines g")].map(({children}) => {
        const points = [...children].flatMap(leg => Array.from({length: 101}, (_, at) =>
            leg.getPointAtLength(leg.getTotalLength() * at / 100)));
        return discs.filter(disc => points.some(point => isIn(disc, point))).length;
    });
}"""


def test_lists_go_on_and_back_finds_them_as_they_were(tab, tmp_path):
    tables = {
        "files": write_files(tmp_path, [["id", ":LABEL"], [RING[0], "Account"]], []),
        "graph": {"members": ["Account"]},
        "labelings": {"ring": {"method": "components"}},
    }
    with running_service(tables) as service:
        service.post("changes", {"op": "delete-node", "id": RING[0]})
        page, table = tab.open(service), tab.card("Communities")
        expect(tab.card("Map")).to_contain_text("no community yet")
        labels = dict.fromkeys(ACCOUNTS, "Account") | dict.fromkeys(PHONES, "Phone")
        links = [(RING[0], key) for key in RING[1:]] + [(a, b) for a in RING[:2] for b in PHONES]
        service.post(
            "changes",
            [{"op": "node", "id": key, "labels": [label]} for key, label in labels.items()]
            + [{"op": "edge", "source": one, "target": other} for one, other in links],
        )
        expect(table).to_contain_text("100 of 131")
        expect(tab.card("Map").locator("svg a")).to_have_count(100)

        page.get_by_role("button", name="Id").click()
        page.get_by_role("button", name="Id").click()
        expect(tab.column(1).first).to_have_text("131")
        table.get_by_role("button", name="Show more").press("Enter")
        expect(table.get_by_role("link").nth(100)).to_be_focused()
        ring = table.get_by_role("link").last
        ring.focus()
        page.evaluate("scrollTo(0, 40)")
        scrolled = table.locator(".scrolling").evaluate("list => list.scrollTop")
        assert scrolled > 1000
        ring.press("Enter")

        held, members = tab.card("Held together by"), tab.card("All members").get_by_role("link")
        expect(held).to_contain_text("20 of 25")
        held.get_by_role("button", name="Show more").click()
        expect(held.get_by_role("link")).to_have_count(25)
        page.get_by_role("button", name="Next").click()
        expect(members).to_have_text(RING[60:])
        members.first.click()
        expect(tab.heading).to_have_text(RING[60])
        page.go_back()
        expect(members).to_have_text(RING[60:])
        expect(held.get_by_role("link")).to_have_count(25)
        service.post("changes", [{"op": "delete-node", "id": key} for key in RING[50:]])
        expect(members).to_have_text(RING[:50])

        page.go_back()
        expect(ring).to_be_focused()
        tab.settle()
        expect(tab.column(1)).to_have_text([str(each) for each in range(131, 0, -1)])
        assert table.locator(".scrolling").evaluate("list => list.scrollTop") == scrolled
        assert page.evaluate("scrollY") == 40

        page.locator("#search").fill("n1")
        options = page.get_by_role("listbox").get_by_role("option")
        expect(options).to_have_count(11)
        page.keyboard.press("ArrowUp")
        page.keyboard.press("Enter")
        expect(options).to_have_count(31)
        page.keyboard.press("Enter")
        expect(tab.heading).to_have_text("n110")


@pytest.mark.thorough
def test_no_line_of_a_crowded_map_passes_under_a_third_disc(tab, tmp_path):
    chance = random.Random(1)
    groups = [[f"{group}.{at}" for at in range(4 + group % 9)] for group in range(40)]
    edges = [(a, b) for keys in groups for a in keys for b in keys if a < b]
    edges += [(keys[at], chance.choice(groups)[3]) for keys in groups for at in range(2)]
    files = write_files(tmp_path, [["id"], *([key] for keys in groups for key in keys)], edges)
    options = NESTED | {"resolution": 4, "levels": 0}
    with running_service({"files": files, "labelings": {"group": options}}) as service:
        page = tab.open(service)
        for width in (1280, 375):
            page.set_viewport_size({"width": width, "height": 800})
            page.reload()
            tab.settle()
            drawing = tab.card("Map").locator("svg")
            touched = drawing.evaluate(LINES_UNDER_DISCS)
            assert len(touched) > 40
            assert set(touched) == {2}
            assert drawing.locator("line").count() > len(touched)  # some had to bend
