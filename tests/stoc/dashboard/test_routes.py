"""The routes that the dashboard draws from, and its files."""

import re
from itertools import chain, combinations, pairwise

import pytest

from stoc.queries import search
from stoc.queries.browsing import browsing, carriers
from tests.stoc.dashboard.towns import BRIDGE, MARKUP, ODD_KEY, TOWNS, towns_config, write_files
from tests.stoc.operation.helpers import assert_refused
from tests.stoc.service.harness import running_service

SPOKES = [["hub", *(f"{spoke}.{step}" for step in range(40))] for spoke in range(40)]
STAR = [pair for spoke in SPOKES for pair in pairwise(spoke)]


def pairs_of(links):
    return {frozenset((link["source"], link["target"])) for link in links}


def test_the_map_has_the_largest_with_their_links_and_the_sizes_of_all(towns):
    whole = towns.get("map", level=1)
    described = towns.get("communities", level=1)["communities"]
    fields = "communityId", "name", "size", "cohesion"
    assert whole["communities"] == [{name: each[name] for name in fields} for each in described]
    assert [each["size"] for each in whole["communities"]] == [9, 7, 5]
    assert whole["links"] == [{"source": 0, "target": 1, "weight": 1}]
    assert [list(band.values()) for band in whole["sizeBands"]] == [[4, 7, 2, 12], [8, 15, 1, 9]]

    cut = towns.get("map", level=1, limit=1)
    assert cut == whole | {"communities": whole["communities"][:1], "links": []}
    assert (cut["communityCount"], cut["memberCount"]) == (3, 21)


def test_the_map_narrows_to_a_parent_or_to_ids(towns):
    def ids(**narrowing):
        return [each["communityId"] for each in towns.get("map", **narrowing)["communities"]]

    assert (ids(level=1, parentId=0), ids(level=1, parentId=1)) == ([0, 1], [2])
    assert ids(level=1, communityId=[2, 0, 2, 99, -1, 10**30]) == [0, 2]
    assert ids(communityId=99) == []
    assert_refused(towns.http.get("/v1/map?parentId=0"), 400, "no parent")
    assert_refused(towns.http.get("/v1/map?parentId=9&level=1"), 404, "no community 9")
    assert_refused(towns.http.get("/v1/map?limit=100001"), 400, "limit")


def test_the_map_is_sorted_before_it_is_cut(towns, monkeypatch):
    def sizes(sort, descending):
        found = towns.get("map", level=1, limit=2, sort=sort, descending=descending)
        return [each["size"] for each in found["communities"]]

    monkeypatch.setattr(browsing, "_DESCRIBED_AT_ONCE", 1)
    assert sizes("size", False) == sizes("name", False) == sizes("communityId", True) == [5, 7]
    assert sizes("name", True) == sizes("communityId", False) == [9, 7]
    assert (sizes("cohesion", True), sizes("cohesion", False)) == ([5, 9], [7, 9])
    assert_refused(towns.http.get("/v1/map?sort=colour"), 400, "'cohesion'")


def test_the_path_names_all_parents(towns):
    assert towns.get("communities/1/path", level=1)["steps"] == [
        {"level": 0, "communityId": 0, "name": towns.get("communities/0")["name"]},
        {"level": 1, "communityId": 1, "name": "Bergen"},
    ]
    assert_refused(towns.http.get("/v1/communities/9/path"), 404, "no community 9")


def test_an_id_is_followed_through_merges_to_its_end(tmp_path):
    groups = ["abcdefgh", "ijk", "lm"]
    nodes = [["id"], *([key] for key in "".join(groups))]
    files = write_files(tmp_path, nodes, [pair for keys in groups for pair in pairwise(keys)])
    with running_service({"files": files, "labelings": {"r": {"method": "components"}}}) as service:

        def fate(community):
            found = service.get(f"communities/{community}/fate")
            ends = [each["otherId"] for each in found["endings"]]
            return found["outcome"], ends, found["successorId"]

        service.http.put("/v1/communities/2/name", json={"name": "Pair"})
        service.get("map", communityId=2)
        assert (fate(2), fate(3)) == (("current", [], 2), ("unused", [], None))
        for source, target in ("li", "ia"):
            service.post("changes", {"op": "edge", "source": source, "target": target})
        assert fate(2) == ("merged", [1, 0], 0)
        assert service.get("names", communityId=[2, 9])["communities"] == [
            {"communityId": 2, "name": "Pair", "ended": True}
        ]
        [never_shown] = service.get("names", communityId=1)["communities"]
        assert re.fullmatch("[i-m], [i-m] and 3 more", never_shown["name"])
        service.post("changes", [{"op": "delete-node", "id": key} for key in "".join(groups)])
        assert (fate(2), fate(0)) == (("merged", [1, 0, None], None), ("ended", [None], None))


def test_a_small_community_is_drawn_whole(towns):
    drawn = towns.get("communities/1/graph", level=1)
    members = {each.pop("node"): each for each in drawn["members"]}
    assert members.keys() == set(TOWNS["Bergen"])
    assert {each.pop("estimated") for each in members.values()} == {False}
    assert members["b0"] == {"caption": "Nadal", "weight": 6, "linkShare": pytest.approx(6 / 7)}
    assert members["007"] == {"caption": None, "weight": 6, "linkShare": 1}
    assert pairs_of(drawn["links"]) == set(map(frozenset, combinations(members, 2)))
    assert len(drawn["links"]) == 21
    assert_refused(towns.http.get("/v1/communities/9/graph"), 404, "no community 9")


@pytest.fixture(scope="module")
def rings(tmp_path_factory):
    """A star of long spokes, and four accounts that carriers join."""
    labels = {"Account": {*"abcd", *chain(*SPOKES)}, "Phone": ["phone"], "Step": "xyz"}
    nodes = [["id", ":LABEL", "name"]] + [
        [key, label, {"phone": "Hotline"}.get(key)] for label in labels for key in labels[label]
    ]
    edges = [*STAR, *((key, "phone") for key in "abc"), *pairwise("cxyzd")]
    tables = {
        "files": write_files(tmp_path_factory.mktemp("rings"), nodes, edges),
        "graph": {"members": ["Account"]},
        "labelings": {"ring": {"method": "components"}},
        "http": {"token": "s3cret"},
    }
    with running_service(tables) as service:
        yield service


def test_of_a_large_community_a_linked_part_is_drawn(rings):
    assert len(rings.get("communities/0/graph", limit=1)["members"]) == 1
    drawn = rings.get("communities/0/graph", limit=60)
    keys = {each["node"] for each in drawn["members"]}
    assert (drawn["size"], len(keys), len(drawn["members"])) == (1601, 60, 60)
    assert pairs_of(drawn["links"]) == {frozenset(pair) for pair in STAR if keys >= set(pair)}
    assert set().union(*pairs_of(drawn["links"])) == keys  # of 60 at random, few would have a link


def test_carriers_are_drawn_and_ways_through_others_are_links(rings):
    assert rings.get("explain", node="a", details=True)["captions"] == ["Hotline"]
    assert rings.get("search", text="phone")["matchCount"] == 0
    [match] = rings.get("search", text="hotline", carriers=True)["matches"]
    assert (match["matched"], match["exact"], match["member"]) == ("caption", True, False)
    drawn = rings.get("communities/1/graph")
    assert {each["node"]: each["memberCount"] for each in drawn["carriers"]} == {"phone": 3, "y": 2}
    assert pairs_of(link for link in drawn["links"] if link["direct"]) == {
        frozenset((key, "phone")) for key in "abc"
    }
    assert pairs_of(link for link in drawn["links"] if not link["direct"]) == {
        frozenset("cy"),
        frozenset("dy"),
    }


def test_a_carrier_has_members_within_two_links(rings, monkeypatch):
    def keys(found, field):
        return "".join(each["node"] for each in found[field])

    roles = [rings.get("node", node=key, anyRole=True)["role"] for key in "ax"]
    assert roles == ["member", "carrier"]
    assert_refused(rings.http.get("/v1/node?node=x"), 404, "only carries links")
    assert_refused(rings.http.get("/v1/carrier?node=a"), 400, "is a member")
    assert_refused(rings.http.get("/v1/carrier?node=nobody"), 404, "No node has")
    phone = rings.get("carrier", node="phone", limit=2)
    assert (keys(phone, "members"), phone["memberCount"], phone["links"]) == ("ab", 3, 3)
    assert phone["communities"] == [{"communityId": 1, "memberCount": 3}]
    step = rings.get("carrier", node="y")
    assert (keys(step, "neighbours"), keys(step, "members"), step["complete"]) == ("xz", "cd", True)
    monkeypatch.setattr(carriers, "_MOST_SECOND_LINKS", 2)
    step = rings.get("carrier", node="y")
    assert (step["memberCount"], step["complete"]) == (1, False)


def test_a_shared_carrier_shows_one_partition(tmp_path):
    nodes = [["id", ":LABEL", "tenant"], ["phone", "Phone", None]]
    nodes += [[key, "Account", key[0]] for key in ("a1", "a2", "a3", "b1", "b2")]
    tables = {
        "files": write_files(tmp_path, nodes, [(row[0], "phone") for row in nodes[2:]]),
        "graph": {"members": ["Account"]},
        "labelings": {"ring": {"method": "components", "partition_by": "tenant"}},
    }
    with running_service(tables) as service:
        assert service.get("node", node="phone", anyRole=True)["role"] == "carrier"
        found = service.get("carrier", node="phone", communityId=1)
        assert [each["node"] for each in found["neighbours"]] == ["b1", "b2"]
        assert_refused(service.http.get("/v1/carrier?node=phone"), 400, "several partitions")


@pytest.mark.parametrize("stretch", [4, 1000])
def test_search_finds_keys_and_captions_best_first(towns, monkeypatch, stretch):
    monkeypatch.setattr(search, "_SLOTS_AT_ONCE", stretch)

    def keys(text, **more):
        return [each["node"] for each in towns.get("search", text=text, **more)["nodes"]]

    assert keys("7") == ["7", "o7", "007", "9007199254740993", ODD_KEY]
    assert keys("ADA") == ["o2", "o1", "b0"]
    assert keys("åBERG") == ["o1"]
    assert keys(ODD_KEY) == keys("%") == [ODD_KEY]
    assert keys(".*") == keys("\\E(") == keys("\0") == []
    assert towns.get("search", text="nadal", level=1)["nodes"] == [
        {"node": "b0", "caption": "Nadal", "communityId": 1}
    ]
    assert towns.get("search", text="7", limit=2)["matchCount"] == 5
    assert keys("7", limit=2) == ["7", "o7"]
    assert_refused(towns.http.get("/v1/search?text="), 400, "text")


def test_details_go_with_each_listed_node(towns):
    for route in ("around", "similar"):
        plain = towns.get(route, node=ODD_KEY, labeling="parts")
        detailed = towns.get(route, node=ODD_KEY, labeling="parts", details=True)
        keys = [each["node"] for each in plain["nodes"]]
        assert keys
        assert detailed == plain | {
            "captions": [towns.get("node", node=key)["caption"] for key in keys],
            "communityIds": [None if key in TOWNS[MARKUP] else 0 for key in keys],
        }
        assert "captions" not in plain
    assert towns.get("similar", node="7", topK=0, details=True)["captions"] == []


def test_a_circle_is_sought_no_further_than_asked(towns):
    def keys(**more):
        return {each["node"] for each in towns.get("around", node="o3", tau=1, **more)["nodes"]}

    assert keys(stopAt=1) == {"o3"}
    assert len(keys(stopAt=5) & set(TOWNS["Oslo"])) == len(keys(stopAt=5)) == 5
    assert keys(stopAt=16) == keys() == {*TOWNS["Oslo"], *TOWNS["Bergen"]}


def test_properties_as_text_and_history_by_kind(tmp_path):
    given = {"zip": "007", "age": 36, "born": "1990-02-01", "tags": ["a", 2], "long": "x" * 300}
    with running_service(towns_config(tmp_path)) as service:
        new = {"op": "node", "id": "n", "labels": ["P"], "properties": given | {"Title": "Dr"}}
        service.post("changes", [new, {"op": "delete-edge", "source": "o0", "target": BRIDGE[1]}])
        profile = service.get("node", node="n")
        assert (profile["labels"], profile["caption"]) == (["P"], "Dr")
        shown = {"age": "36", "tags": "a, 2", "long": "x" * 200 + "…", "Title": "Dr"}
        assert profile["properties"] == given | shown

        def kinds(**wanted):
            return sorted(event["kind"] for event in service.get("history", **wanted)["events"])

        assert (kinds(), kinds(kind=["split", "merge"])) == (["birth", "split"], ["split"])
        assert_refused(service.http.get("/v1/history?kind=schism"), 400, "'split'")


def test_the_files_need_no_token_and_open_no_way_to_data(rings):
    def get(path):
        return rings.http.get(path, headers={"Authorization": ""})

    for path in ("/", "/dashboard/scripts/main.js"):
        policy = get(path).raise_for_status().headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
    assert get("/v1/map").status_code == 401
    for path in ("/dashboard/%2e%2e/v1/status", "/dashboard/%2e%2e/config.py"):
        assert get(path).status_code == 404
