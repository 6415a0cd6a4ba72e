"""Descriptions of communities and explanations of nodes, against plain counting."""

import re
from collections import Counter
from datetime import date, timedelta
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoc
from stoc.queries import Queries
from stoc_core.explain import baseline
from stoc_core.explain import community as describing
from stoc_core.graph.selection import Selection
from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of
from tests.effort import examples
from tests.model import Model, clique, linked, two_cliques

randoms = st.integers(0, 2**32).map(Random)
TWO_CLIQUES = {"method": "stoc", "tau": 0.5, "hops": 1, "sketch_size": 16}
NO_VERSIONS = {"version": None, "contentVersion": None}


def chains(properties, **options):
    """A community for each letter, whose members have the listed properties."""
    model = linked(
        (f"{letter}{place}", f"{letter}{place - 1}")
        for letter, members in properties.items()
        for place in range(1, len(members))
    )
    for letter, members in properties.items():
        model.apply(PutNode(f"{letter}{place}", (), own) for place, own in enumerate(members))
    return stoc.Live(model.graph(), method="components", **options)


def described(result, node):
    return result.describe(result.community(node))


def shares(traits):
    return [tuple(trait.values()) for trait in traits]


def shop(pairs):
    """Keys that start with a capital letter are members."""
    ends = [pair.split("-") for pair in pairs.split()]
    nodes = [PutNode(key, ("Member",), {}) for pair in ends for key in pair if key[0].isupper()]
    return Model([*nodes, *(PutEdge(*pair) for pair in ends)], Selection(members=("Member",)))


def without_versions(result):
    return [each | NO_VERSIONS for each in result.describe_all()["communities"]]


def test_a_group_is_described_by_what_sets_it_apart():
    def people(count, players):
        hobbies = (["chess", "tea"] if place < players else ["tea"] for place in range(count))
        return [{"country": "Norway", "hobbies": own} for own in hobbies]

    attributes = {"country": "categorical", "hobbies": "set"}
    result = chains(
        {"a": people(20, 18), "b": people(40, 2), "c": people(40, 2)}, attributes=attributes
    )
    club = described(result, "a0")
    assert (club["name"], shares(club["traits"])) == ("chess", [("hobbies", "chess", 0.9, 0.22)])
    assert shares(result.explain("a0")["traits"]) == shares(club["traits"])
    assert result.explain("a19")["traits"] == []
    rest = described(result, "b0")
    assert (rest["traits"], rest["name"]) == ([], f"around {rest['centralMembers'][0]['node']}")


def test_a_rare_accident_in_a_tiny_group_does_not_lead():
    tiny = [{"tags": ["go", "zither"]}, {"tags": ["go", "zither"]}, {"tags": ["go", "kites"]}]
    rest = [{"tags": ["go" if place % 5 == 0 else "tea"]} for place in range(200)]
    traits = described(chains({"a": tiny, "b": rest}), "a0")["traits"]
    assert [trait["value"] for trait in traits] == ["go", "zither"]


def day(number):
    return date(2020, 1, 1) + timedelta(number)


@pytest.mark.parametrize(
    ("kind", "own", "other", "value", "name"),
    [
        ("categorical", lambda _: "Tromsø `<b>", lambda _: "Rome", "Tromsø `<b>", "Tromsø `<b>"),
        ("categorical", lambda _: "007", lambda _: 7, "007", "x 007"),
        ("categorical", lambda _: False, lambda _: True, "false", "not x"),
        ("categorical", lambda _: day(0), day, "2020-01-01", "x 2020-01-01"),
        ("set", lambda n: [f"own {n}", 2.5], lambda _: ["tea"], "2.5", "x 2.5"),
        ("numeric", lambda n: 20 + n, lambda n: 60 + n, "20 to 29", "x 20 to 29"),
        ("numeric", lambda n: -0.1234 * n, lambda n: 9 + n, "-1.2 to 0", "x -1.2 to 0"),
        ("numeric", day, lambda n: day(99 + n), "2020-01-01 to 2020-01-10", None),
        (
            "numeric",
            lambda n: f"2020-01-01T08:0{n}",
            lambda n: day(9),
            "2020-01-01T08:00:00 to 2020-01-01T08:09:00",
            None,
        ),
        (
            "point",
            lambda n: {"x": n % 3, "y": 1},
            lambda n: {"x": 50, "y": n},
            "within 1 of (1, 1)",
            None,
        ),
        (
            "point",
            lambda n: {"latitude": 59.9 + n % 3 / 100, "longitude": 10.75},
            lambda n: {"latitude": 41.9, "longitude": n},
            "within 1.2 km of (59.91, 10.75)",
            None,
        ),
        (
            "vector",
            lambda n: [1, [0, 0.2, -0.2][min(n, 2 - n % 2)]],
            lambda n: [-1, n],
            "like a0 (cosine at least 0.98)",
            "around a2",
        ),
    ],
)
def test_each_kind_of_attribute_reads_well(kind, own, other, value, name):
    groups = {"a": [{"x": own(n)} for n in range(10)], "b": [{"x": other(n)} for n in range(1, 31)]}
    result = chains(groups, attributes={"x": kind})
    found = described(result, "a0")
    assert shares(found["traits"]) == [("x", value, 1, 0.25)]
    assert found["name"] == (name or f"x {value}")
    assert result.explain("a1")["traits"] == found["traits"]


def holds(properties, trait, model):
    """Whether a node has a trait, read from its words."""
    name, text = trait["attribute"], trait["value"]
    if (value := properties.get(name)) is None:
        return False
    if name in ("city", "tags"):
        return text == value or text in value
    if name == "taste":
        key, least = re.fullmatch(r"like (\S+) \(cosine at least (\S+)\)", text).groups()
        other = model.properties[key][name]
        dots = [
            sum(a * b for a, b in zip(*pair, strict=True))
            for pair in ((value, other), (value, value), (other, other))
        ]
        return dots[0] / (dots[1] * dots[2]) ** 0.5 >= float(least)
    numbers = [float(part) for part in re.findall(r"-?[\d.]+", text)]
    if name == "home":
        return abs(complex(value["x"], value["y"]) - complex(*numbers[1:])) <= numbers[0]
    return numbers[0] <= value <= numbers[-1]


@pytest.mark.slow
@examples(15)
@given(randoms)
def test_figures_equal_plain_counting_whatever_the_rows_and_passes(random):
    churn = Churn(random, 60)
    model = Model(churn.start(2))
    options = {"method": "stoc", "tau": 0.7, "hops": 2, "sketch_size": 64, "attributes": ATTRIBUTES}
    result = stoc.cluster(model.graph(), **options)
    labels = result.labels
    between, inward = Counter(), Counter()
    for edge in model.edges:
        for one, other in ((edge.source, edge.target), (edge.target, edge.source)):
            between[labels[one], labels[other]] += edge.weight
            inward[one] += edge.weight * (labels[one] == labels[other])

    listed = without_versions(result)
    for found in listed:
        own = found["communityId"]
        members = [key for key in labels if labels[key] == own]
        borders = {other: w for (one, other), w in between.items() if one == own != other}
        assert found["internalWeight"] == between[own, own] / 2
        assert found["externalWeight"] == sum(borders.values())
        total = between[own, own] + sum(borders.values())
        assert found["cohesion"] == pytest.approx(between[own, own] / (total or 1), abs=1e-5)
        ranked = sorted(borders.items(), key=lambda border: (-border[1], border[0]))
        assert shares(found["neighbours"]) == ranked[:10]
        central = dict(shares(found["centralMembers"]))
        assert list(central.values()) == sorted((inward[key] for key in members), reverse=True)[:5]
        assert central == {key: inward[key] for key in central}
        for trait in found["traits"]:
            holders = {key for key in labels if holds(model.properties[key], trait, model)}
            counted = len(holders.intersection(members)) / len(members), len(holders) / len(labels)
            assert shares([trait])[0][2:] == pytest.approx(counted, abs=1e-5)

    shuffled = stoc.cluster(model.graph(random), **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(describing, "_PASS_COST", 500)
        assert without_versions(shuffled) == listed
    for key in random.sample(sorted(labels), 4):
        found = result.explain(key)
        assert found | NO_VERSIONS == shuffled.explain(key) | NO_VERSIONS
        edges = [edge for edge in model.edges if key in (edge.source, edge.target)]
        inside = [edge for edge in edges if labels[edge.source] == labels[edge.target]]
        assert (found["links"], found["totalLinks"]) == (len(inside), len(edges))
        weight = sum(edge.weight for edge in edges)
        assert found["linkShare"] == pytest.approx(inward[key] / (weight or 1), abs=1e-5)
        assert all(holds(model.properties[key], trait, model) for trait in found["traits"])
        assert 0 <= found["firmness"] <= 1


def test_firmness_and_the_runner_up():
    changes = [*two_cliques({"city": "Oslo"}, {"city": "Rome"}), PutNode("z", (), {"city": "Rome"})]
    result = stoc.cluster(Model(changes).graph(), **TWO_CLIQUES)
    bridge = result.explain("a0")
    assert (bridge["links"], bridge["totalLinks"], bridge["firmness"]) == (4, 5, 0.9)
    assert bridge["runnerUp"] == {
        "communityId": result.community("b0"),
        "score": 0.1,
        "linkShare": 0.2,
        "likeness": 0,
    }
    assert result.explain("a1")["firmness"] == 1
    alone = result.explain("z")
    assert (alone["firmness"], alone["name"], alone["runnerUp"]["score"]) == (0, "around z", 0.5)
    assert alone["runnerUp"]["communityId"] == result.community("b0")

    plain = stoc.cluster(Model(two_cliques()).graph(), **TWO_CLIQUES)
    assert (plain.explain("a0")["firmness"], plain.explain("a0")["likeness"]) == (0.8, None)
    assert plain.explain("a1")["runnerUp"] is None


def test_a_ring_names_its_identifiers_but_no_hub():
    graph = shop(
        "A-phone A-phone B-phone C-phone C-mail D-mail D-own E-card F-card "
        "A-isp B-isp C-isp D-isp E-isp"
    ).graph()
    result = stoc.cluster(graph, method="components", max_degree=3)
    ring = described(result, "A")
    assert (ring["members"], ring["name"], ring["seed"]) == (list("ABCD"), "phone, mail", None)
    assert shares(ring["carriers"]) == [("phone", 3), ("mail", 2)]
    assert (ring["cohesion"], ring["neighbours"]) == (1, [])
    found = result.explain("D")
    assert shares(found["carriers"]) == [("mail", 2)]
    assert (found["links"], found["totalLinks"], found["firmness"]) == (1, 3, 1)

    assert sorted(result.labels) == list("ABCDEF")
    assert (result.summary()["memberCount"], result.summary()["unlabelledCount"]) == (6, 0)
    with pytest.raises(stoc.NotFoundError, match="'isp' only carries links"):
        result.explain("isp")
    with pytest.raises(stoc.InputError, match="has no seeds"):
        result.seed("A")


def test_links_lead_through_several_carriers():
    orders = "A-o1 o1-tea B-o2 o2-tea C-o3 o3-tea D-p p-q q-r r-s s-t t-E"
    live = stoc.Live(shop(orders).graph(), method="components")
    assert shares(described(live, "A")["carriers"]) == [("tea", 3)]
    assert described(live, "A")["internalWeight"] == 1.5
    assert [live.explain(key)["firmness"] for key in "AD"] == [1, 1]
    assert live.apply({"op": "delete-node", "id": "o3"}).keys() == {"C"}


def test_a_giant_is_sampled_by_its_keys():
    random, size = Random(1), 4000
    model = linked(
        [("hub", node) for node in range(size)] + [(-node, "b") for node in range(1, 900)]
    )
    for node in range(size):
        model.properties[str(node)] = {"plays": "chess" if node % 10 else "go"}
    results = [stoc.cluster(model.graph(order), method="components") for order in (None, random)]
    assert without_versions(results[0]) == without_versions(results[1])
    giant = described(results[0], "hub")
    assert (giant["sampleSize"], giant["name"]) == (1000, "chess")
    assert {"cohesion", "shareInside"} <= set(giant["estimates"])
    assert described(results[0], "b")["estimates"] == []
    assert giant["traits"][0]["shareInside"] == pytest.approx(0.9, abs=0.03)
    assert giant["centralMembers"][0] == {"node": "hub", "weight": size}
    assert results[0].explain("hub")["links"] == size


def test_overall_shares_follow_changes():
    live = chains({"a": [{"city": "Oslo"}] * 10, "b": [{"city": "Rome"}] * 10})
    assert described(live, "a0")["traits"][0]["shareOverall"] == 0.5
    live.apply({"op": "node", "id": "b0", "properties": {"city": "Oslo"}})
    assert described(live, "a0")["traits"][0]["shareOverall"] == 0.55


def test_a_large_graph_keeps_its_overall_shares_until_it_has_drifted(monkeypatch):
    monkeypatch.setattr(baseline, "_ALWAYS_CURRENT", 10)
    live = chains({"a": [{"city": "Oslo"}] * 100, "b": [{"city": "Rome"}] * 100})
    seen = []
    for key in ("b0", "b1", "b2", "b3"):
        found = described(live, "a0")
        seen.append((found["traits"][0]["shareOverall"], found["estimates"]))
        live.apply({"op": "node", "id": key, "properties": {"city": "Oslo"}})
    assert seen == [(0.5, []), (0.5, ["shareOverall"]), (0.5, ["shareOverall"]), (0.515, [])]


def test_a_long_list_lets_changes_in_and_stays_of_one_moment(monkeypatch):
    monkeypatch.setattr(describing, "_PASS_COST", 1)
    engine = engine_of(Model([*clique("abc"), *clique("xy")]).graph(), method="components")
    reading, batches = engine.lock.reading, iter([[], [], [], [PutEdge("a", "x")]])
    Queries(engine).communities(None)

    def reading_after_a_batch():
        apply(engine, next(batches, []))
        return reading()

    monkeypatch.setattr(engine.lock, "reading", reading_after_a_batch)
    listed = Queries(engine).communities(None).communities
    assert [(each.size, each.sample_size) for each in listed] == [(3, 3), (2, 0)]


def test_empty_graphs_and_groups_without_a_label():
    assert stoc.cluster(Model().graph(), method="stoc").describe_all()["communities"] == []
    result = stoc.cluster(Model(clique("ab")).graph(), method="components", min_size=3)
    found = result.explain("a")
    assert (found["communityId"], found["version"], found["size"]) == (None, None, 2)
    with pytest.raises(stoc.NotFoundError, match="no community 0"):
        result.describe(0)
    with pytest.raises(stoc.InputError, match="no community id"):
        result.describe(result.community("a"))
    with pytest.raises(stoc.InputError, match="only level 0"):
        result.explain("a", level=1)
