"""Finding nodes by their keys, captions, codes and attributes."""

import networkx as nx
import pytest

import stoc
from stoc.queries import search
from stoc_core.graph.search.matching import Query

AIRPORTS = {
    "1": ("London Heathrow Airport", "LHR", "United Kingdom"),
    "2": ("Zürich Airport", "ZRH", "Switzerland"),
    "3": ("Chicago O'Hare International Airport", "ORD", "United States"),
    "4": ("Ordos Airport", "DSN", "China"),
    "5": ("Oxford Airport", "OXF", "United Kingdom"),
    "6": ("Tromsø Lufthavn", "TOS", "Norway"),
    "7": ("Norway House Airport", "YNE", "Canada"),
    "8": ("北京首都国际机场", "PEK", "China"),
    "9": ("Victor Diaz Field", "VDF", "United States"),
    "10": ("Łódź-Lublinek", "LCJ", "Poland"),
}
REMARK = "Closed for a year. " * 10 + "A glacier lies beside the runway, and words fail. " * 4


def airports(**settings):
    graph = nx.path_graph(AIRPORTS)
    for key, (name, code, country) in AIRPORTS.items():
        graph.nodes[key].update(name=name, iata=code, country=country, kind="Airport")
        graph.nodes[key].update(password=f"Hunter{'I' * int(key)}", gateNo=100 + int(key))
    graph.nodes["6"].update(remark=REMARK, tags=["arctic", "duty free"])
    graph.add_node("Airline:SK", name="Scandinavian", kind="Airline")
    graph.add_edges_from(("Airline:SK", key) for key in "16")
    return stoc.from_networkx(graph, labels="kind", members=["Airport"], **settings)


@pytest.fixture(scope="module", params=["inferred", "declared"])
def result(request):
    declared = {"country": "categorical", "remark": "text", "tags": "set"}
    graph = airports(attributes=declared if request.param == "declared" else None)
    return stoc.cluster(graph, "components")


def keys(result, text, **options):
    return [each["node"] for each in result.search(text, **options)["nodes"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("LHR", ["1"]),
        ("heathrow, london", ["1"]),
        ("ZURICH", ["2"]),
        ("Zu\u0308rich", ["2"]),
        ("tromso", ["6"]),
        ("lodz lublinek", ["10"]),
        ("lodzlublinek", ["10"]),
        ("ORD", ["3", "4", "5"]),
        ("ord", ["3", "4", "5"]),
        ("ohare", ["3"]),
        ("O\u2019Hare", ["3"]),
        ("Norway", ["6", "7"]),
        ("oxford united", ["5"]),
        ("首都", ["8"]),
        ("都首", []),
        ("duty-free", ["6"]),
        ("1", ["1", "10"]),
        ("sk", ["Airline:SK"]),
        ("london zurich", []),
        ("HunterI", []),
        (" ", []),
        ("\ud800", []),
    ],
)
def test_it_ignores_case_accents_punctuation_and_order(result, text, expected):
    assert keys(result, text) == expected


def test_it_says_what_matched(result):
    def first(text):
        return list(result.search(text)["matches"][0].values())

    assert first("lhr") == ["property", "iata", "LHR", True, True, ["Airport"]]
    assert first("scandi") == ["caption", None, "Scandinavian", False, False, ["Airline"]]
    assert first("10")[:4] == ["key", None, "10", True]
    matched, name, excerpt, *_ = first("glacier")
    assert (matched, name) == ("property", "remark")
    assert excerpt.startswith("…for a year. A glacier lies")
    assert result.search("scandi")["nodes"] == [
        {"node": "Airline:SK", "caption": "Scandinavian", "communityId": None}
    ]


def test_among_equals_a_node_with_a_name_comes_first():
    graph = nx.path_graph(["1", "2", "3"])
    nx.set_node_attributes(graph, "Norway", "country")
    nx.set_node_attributes(graph, {"2": "Tromsø Lufthavn", "3": "Alta"}, "name")
    assert keys(stoc.cluster(stoc.from_networkx(graph), "components"), "norway") == ["3", "2", "1"]


def test_a_number_is_found_where_it_is_a_code():
    result = stoc.cluster(airports(attributes={}, search_properties=["gateNo"]), "components")
    assert [each["property"] for each in result.search("104")["matches"]] == ["gateNo"]
    assert keys(result, "LHR") == []


@pytest.mark.parametrize("stretch", [2, 1000])
def test_pages_join_up(result, monkeypatch, stretch):
    monkeypatch.setattr(search, "_SLOTS_AT_ONCE", stretch)
    pages = [keys(result, "airport", limit=1, offset=offset) for offset in range(7)]
    assert pages == [["4"], ["2"], ["5"], ["7"], ["1"], ["3"], []]
    assert (
        result.search("airport", 0)["matchCount"] == len(keys(result, "airport", limit=None)) == 6
    )


def test_it_follows_changes_and_finds_named_communities():
    live = stoc.Live(airports(attributes={"country": "categorical"}), "components")
    assert [keys(live, text) for text in ("lgw", "heathrow")] == [[], ["1"]]
    renamed = {"op": "node", "id": "1", "properties": {"name": "Gatwick", "iata": "LGW"}}
    live.apply([renamed, {"op": "delete-node", "id": "2"}])
    assert [keys(live, text) for text in ("lgw", "heathrow", "zurich")] == [["1"], [], []]
    assert live.captions(["1", "Airline:SK"]) == {"1": "Gatwick", "Airline:SK": "Scandinavian"}
    live.rename(0, "Öresund hubs")
    assert live.search("hubs oresund")["communities"] == [
        {"communityId": 0, "name": "Öresund hubs"}
    ]


def test_a_change_during_a_search_is_found_by_the_next(monkeypatch):
    live, add = stoc.Live(airports(), "components"), search._Best.add

    def add_and_rename(*arguments):
        add(*arguments)
        live.apply([{"op": "node", "id": "1", "properties": {"name": "Gatwick"}}])

    with monkeypatch.context() as patch:
        patch.setattr(search._Best, "add", add_and_rename)
        assert keys(live, "gatwick") == []
    assert keys(live, "gatwick") == ["1"]
    wanted = Query.of("gatwick").signature()
    assert live._engine.graph.signatures.may_have(wanted, 0, 11).sum() == 1


def test_it_keeps_to_the_labelings_graph_and_lists_a_shared_carrier_once():
    where = {"Airport": {"country": ["Norway", "United Kingdom"]}}
    with pytest.warns(UserWarning, match="differ in 'country'"):
        result = stoc.cluster(airports(where=where), "components", partition_by="country")
    assert keys(result, "ord") == ["5"]
    assert keys(result, "scandinavian") == ["Airline:SK"]
